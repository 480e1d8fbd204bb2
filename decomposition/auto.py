"""The default method."""

from pathlib import Path
from typing import Any

from fleetfit.core.plan import Plan
from fleetfit.core.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.one_day import solve_one_day
from fleetfit.decomposition.rmh import rmh
from fleetfit.heuristics.protocol import DaySolver


def auto(
    problem: Problem,
    run: Run,
    *,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
    checkpoint: Path | None = None,
    resume: bool = False,
) -> Plan:
    """The day solver for one day, and the restricted master heuristic for many."""
    if len(problem.days) == 1 and scheduler is None:
        return solve_one_day(problem, run, day_solver=day_solver, checkpoint=checkpoint, resume=resume)
    return rmh(problem, run, day_solver=day_solver, scheduler=scheduler, checkpoint=checkpoint, resume=resume)
