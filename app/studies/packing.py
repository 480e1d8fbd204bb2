"""Tasks on their way to another process."""

import pickle
import threading
from collections.abc import Mapping
from typing import Any

import cloudpickle

from fleetfit.core.errors import InputError
from fleetfit.core.problem.problem import Problem
from fleetfit.studies.tasks import Task, run_task
from fleetfit.studies.trial import Trial


def pack(tasks: Mapping[int, Task], problems: Mapping[str, Problem]) -> tuple[dict[int, bytes], dict[str, bytes]]:
    """The tasks and their problems as bytes. cloudpickle also carries lambdas and the functions of a notebook."""
    names = {task.blank.problem for task in tasks.values()}
    packed = {position: _packed(task, task.blank.method) for position, task in tasks.items()}
    return packed, {name: _packed(problems[name], name) for name in names}


def run_packed(task: bytes, problem: bytes, stop: threading.Event) -> Trial | None:
    """`run_task` on what `pack` made."""
    try:
        arguments = pickle.loads(task), pickle.loads(problem)
    except (ImportError, AttributeError) as error:
        fix = "install the same fleetfit and your own modules wherever trials run"
        raise InputError(f"a trial cannot be loaded in another process ({error}); {fix}") from None
    return run_task(*arguments, stop)


def _packed(value: Any, name: str) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:  # an object's own pickling may raise anything
        fix = "let it refer only to what can be pickled, or run without jobs and cluster"
        raise InputError(f"{name} cannot be sent to another process ({error}); {fix}") from None
