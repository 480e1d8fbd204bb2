"""The output folder. It holds the files of one run: they are replaced together, and only once there is a plan."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from fleetfit.analysis import what_if
from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.locks import Lock, folder_lock
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.atomic import WriteError, drafted, remove, remove_scratch, restored_on_failure
from fleetfit.formats.plan_file import read_plan, write_plan
from fleetfit.formats.source_file import SOURCE, write_source
from fleetfit.report.outputs import VIEWS

PLAN = "plan.json"
CHECKPOINT = "checkpoint.json"
_DESCRIPTIONS = (SOURCE, what_if.FILE, *VIEWS)
"""The files that describe the plan, and that are wrong beside any other."""


def prepare_folder(folder: Path, *files: str) -> None:
    """Creates the folder, and raises InputError unless `files` can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to the output folder {folder}: {reason}; choose another with --out") from None
    for name in files:
        if (folder / name).is_dir():
            raise InputError(f"cannot write {folder / name}: it is a folder; move it, or choose another --out")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps other runs out of the folder, and clears away what a killed run has left."""
    with folder_lock(folder) as lock:
        if lock is Lock.TAKEN:
            raise InputError(f"another run is writing to {folder}; wait for it, or choose another --out")
        if lock is Lock.HELD:
            clear_scratch(folder)
        yield


def clear_scratch(folder: Path) -> None:
    """Removes the drafts and backups of a run's files."""
    for name in (PLAN, CHECKPOINT, *_DESCRIPTIONS):
        remove_scratch(folder / name)


def valid_plan(problem: Problem, folder: Path) -> Plan | None:
    """The folder's plan at the problem's prices, if it serves every day and breaks no rule."""
    with suppress(InputError, InvalidPlanError):
        plan = read_plan(folder / PLAN)
        if not plan.unserved:
            return priced(problem, plan)
    return None


@contextmanager
def all_or_nothing(folder: Path, new_plan: Plan | None = None) -> Iterator[None]:
    """If the block cannot write one of its files, the folder gets back those of its earlier run.

    Without an earlier run, what was written stays. A new plan that is not in the folder in the end is saved elsewhere.
    """
    had_run = (folder / PLAN).is_file()
    try:
        with restored_on_failure([folder / name for name in (PLAN, *_DESCRIPTIONS)]) if had_run else nullcontext():
            yield
    except WriteError as error:
        if not had_run and (folder / PLAN).is_file():
            source = "" if (folder / SOURCE).is_file() else "INPUT "
            outcome = f"the plan is saved; for the other files, run: fleetfit report {source}{folder}"
        elif new_plan is None:
            outcome = f"{folder} is as it was"
        else:
            outcome = f"{folder} is as it was, and {_save_elsewhere(new_plan)}"
        raise InputError(*error.faults, outcome) from None


def save_plan(plan: Plan, folder: Path, source: Path, reading: Mapping[str, Any]) -> None:
    """Writes the plan and where its input was. Call it within `all_or_nothing`.

    The files that describe the earlier plan go before that is replaced, so a kill never leaves a mixture of two runs.
    """
    with drafted(folder / PLAN) as draft:
        write_plan(plan, draft)
        for name in _DESCRIPTIONS:
            try:
                remove(folder / name)
            except WriteError as error:
                if not error.is_blocked:  # writing its successor reports a blocked one
                    raise
    write_source(folder, source, reading)


def _save_elsewhere(plan: Plan) -> str:
    """Tries the temporary folder, which is often on another disk. Returns what came of it, in words."""
    try:
        folder = Path(tempfile.mkdtemp(prefix="fleetfit-"))
    except OSError:
        return "the new plan could not be saved"
    try:
        write_plan(plan, folder / PLAN)
    except InputError:
        with suppress(OSError):
            folder.rmdir()
        return "the new plan could not be saved"
    return f"the new plan is saved as {folder / PLAN}, which --start and fleetfit report take"
