"""Routes every day with a fleet that is given."""

import math
import os
from collections.abc import Sequence
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.core.plan.fleets import fleet_faults
from fleetfit.core.plan.offers import fleet_offers, with_drivers_by_the_day
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.fleet.allowed import fully_staffed
from fleetfit.decomposition.fleet.fleet_search import polish, try_neighbours
from fleetfit.decomposition.fleet.horizon import Horizon, open_horizon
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

    Its drivers are chosen. Days for which no routes were found are listed in `Plan.unserved`. The keyword arguments
    are those of `rmh`.
    """
    _check_fleet(problem, fleet)
    fleet = tuple(map(int, fleet))
    with open_horizon(problem, run, day_solver, scheduler, checkpoint, resume, parameters, fleet) as horizon:
        run.monitor.report("routing the given fleet")
        best, has_drivers = horizon.best, problem.drivers is not None
        if has_drivers:
            _choose_drivers(horizon)
        for length, until in parameters.feasibility.given_fleet:
            horizon.router.route(horizon.under(best.fleet, horizon.columns.unserved(best.fleet)), length, until)
        polish(horizon, refit=has_drivers)
        horizon.router.rush(horizon.under(best.fleet, horizon.columns.unserved(best.fleet)))
        return best.plan()


def _choose_drivers(horizon: Horizon) -> None:
    """Routes each day with drivers at their daily wage, fits their number to that, and tries the numbers next to it."""
    effort, router, best, vehicles = horizon.effort, horizon.router, horizon.best, horizon.limits.least
    offers = with_drivers_by_the_day(horizon.problem, fleet_offers(horizon.days[0], vehicles))
    until = horizon.parameters.feasibility.drivers_until
    router.route(dict.fromkeys(range(len(horizon.days)), offers), effort.trial_length)
    router.rush(dict.fromkeys(range(len(horizon.days)), offers))
    for length, end in horizon.parameters.feasibility.given_fleet:
        best.refit(vehicles)
        router.route(dict.fromkeys(horizon.columns.unserved(best.fleet), offers), length, end * until)
    best.refit(vehicles)
    if best.cost == math.inf and horizon.terms.bases > 1:  # each day may have taken the drivers to another base
        everyone = fully_staffed(horizon.terms, best.fleet, max(len(day.stops) for day in horizon.days))
        for other in [everyone, *horizon.local_search.swaps(everyone)]:
            if best.cost == math.inf:
                router.route(horizon.under(other, horizon.columns.unserved(other)), effort.trial_length, until)
                best.refit(other)
    if best.cost < math.inf:
        try_neighbours(horizon, effort.trial_length, until)


def _check_fleet(problem: Problem, fleet: Sequence[int]) -> None:
    if len(fleet) != len(problem.kinds):
        raise InputError(f"the fleet has {len(fleet)} counts; give one for each of {len(problem.kinds)} types")
    if not all(float(count).is_integer() and count >= 0 for count in fleet):
        raise InputError(f"the fleet has {list(fleet)}; give whole numbers from 0")
    if faults := list(fleet_faults(problem, fleet)):
        raise InputError(*faults)
