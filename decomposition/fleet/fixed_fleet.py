"""Routes every day with a fleet that is given."""

import os
from collections.abc import Sequence
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.core.plan.fleets import fleet_faults
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.fleet.fleet_search import polish
from fleetfit.decomposition.fleet.horizon import open_horizon
from fleetfit.decomposition.fleet.parameters import FleetParameters
from fleetfit.heuristics.common.protocol import DaySolver


def route_with_fleet(
    problem: Problem,
    fleet: Sequence[int],
    run: Run,
    parameters: FleetParameters = FleetParameters(),
    *,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Plan:
    """The cheapest routes found with `fleet`, a count for each kind, and with hiring where the problem allows it.

    Days for which no routes were found are listed in `Plan.unserved`. The keyword arguments are those of `rmh`.
    """
    _check_fleet(problem, fleet)
    with open_horizon(problem, run, day_solver, scheduler, checkpoint, resume, parameters) as horizon:
        horizon.best.fleet = fleet = tuple(map(int, fleet))
        run.monitor.report("routing the given fleet")
        for length, until in parameters.feasibility.given_fleet:
            horizon.router.route(horizon.under(fleet, horizon.columns.unserved(fleet)), length, until)
        polish(horizon, refit=False)
        horizon.router.rush(horizon.under(fleet, horizon.columns.unserved(fleet)))
        return horizon.best.plan()


def _check_fleet(problem: Problem, fleet: Sequence[int]) -> None:
    if len(fleet) != len(problem.kinds):
        raise InputError(f"the fleet has {len(fleet)} counts; give one for each of {len(problem.kinds)} types")
    if not all(float(count).is_integer() and count >= 0 for count in fleet):
        raise InputError(f"the fleet has {list(fleet)}; give whole numbers from 0")
    if faults := list(fleet_faults(problem, fleet)):
        raise InputError(*faults)
