"""A trial that is yet to be run, and running it in this process."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fleetfit.api import solve
from fleetfit.core.budget import now
from fleetfit.core.errors import InfeasibleError, InputError, InvalidPlanError, NoPlanError, UnsupportedError
from fleetfit.core.problem.problem import Problem
from fleetfit.methods import load_method
from fleetfit.running import seconds_allowed
from fleetfit.studies.outsiders import Entry, FunctionError, outside_plan
from fleetfit.studies.provenance import environment
from fleetfit.studies.trial import Trial

EFFORT = ("time_limit", "iterations", "workers")
STOPPED = "stopped early"


@dataclass(frozen=True)
class Task:
    """What one trial needs beside its problem.

    Attributes:
        blank: The trial with its names, its seed and its recorded settings, and no result.
        entry: What to run.
        arguments: For `solve`, beside the method, the seed and `stop`.
    """

    blank: Trial
    entry: Entry
    arguments: Mapping[str, Any]

    @property
    def is_given(self) -> bool:
        """Whether the entry is a plan or its file, so that there is nothing to run."""
        return not isinstance(self.entry, str) and not callable(self.entry)

    def failed(self, reason: str) -> Trial:
        """The trial of a run that never answered."""
        return replace(self.blank, status="failed", note=reason)


def run_task(task: Task, problem: Problem, stop: threading.Event) -> Trial | None:
    """The task's trial. If `stop` cuts it short, its note says so, or it is None if there was no plan by then."""
    if stop.is_set():
        return None
    trial = (
        _own_trial(task, task.entry, problem, stop) if isinstance(task.entry, str) else _outside_trial(task, problem)
    )
    trial = replace(trial, environment=dict(environment()))
    if stop.is_set():
        return None if trial.plan is None else replace(trial, note=STOPPED)
    return trial


def _own_trial(task: Task, method: str, problem: Problem, stop: threading.Event) -> Trial:
    load_method(method)  # importing it is no part of its time
    began, blank = now(), task.blank
    try:
        plan = solve(problem, method=method, seed=blank.seed, stop=stop, **task.arguments)
    except (UnsupportedError, NoPlanError) as error:
        status = "refused" if isinstance(error, UnsupportedError) else "no plan"
        status = "infeasible" if isinstance(error, InfeasibleError) else status
        return replace(blank, status=status, seconds=now() - began, note=str(error).splitlines()[0])
    seconds, bound = plan.seconds or 0.0, plan.lower_bound
    return replace(blank, status=plan.status, cost=plan.cost, seconds=seconds, lower_bound=bound, plan=plan)


def _outside_trial(task: Task, problem: Problem) -> Trial:
    effort = {name: task.arguments.get(name) for name in EFFORT}
    effort["time_limit"] = seconds_allowed(effort["time_limit"], effort["iterations"])
    began = now()
    try:
        plan = outside_plan(problem, task.entry, {**effort, "seed": task.blank.seed})
        trial = replace(task.blank, status="feasible", cost=plan.cost, plan=plan)
    except (InputError, InvalidPlanError, FunctionError) as error:
        status = "failed" if isinstance(error, FunctionError) else "invalid"
        trial = replace(task.blank, status=status, note=str(error).splitlines()[0])
    return replace(trial, seconds=None if task.is_given else now() - began)
