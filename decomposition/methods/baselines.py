"""The two simple methods that Bertoli, Kilby and Urli compare with, and their approximate lower bound.

    approximate bound = sum_i w_i r_i0 + min {c(F) : F, with what can be hired, has the capacity for every day}

r_i0 is day i's cheapest routing with free vehicles (`routing` is the sum), and the minimum is `owning`. No plan routes
or owns more cheaply, but r_i0 comes from a heuristic, so the sum is an estimate. Source: section 7.1 of their paper.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fleetfit.core.errors import InputError, NoPlanError, UnsupportedError
from fleetfit.core.plan.assemble import assemble
from fleetfit.core.plan.fleet_terms import DayColumn, FleetTerms
from fleetfit.core.plan.fleets import fleet_allowed, fleet_cost, fleet_counts, fleet_faults
from fleetfit.core.plan.offers import Offer, owned_fleet, priced_offers, standalone_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.features import refuse_drivers
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Monitor, Run
from fleetfit.decomposition.fleet.capacity import NOTHING, daily_capacity, demand_groups
from fleetfit.decomposition.fleet.fixed_fleet import route_with_fleet
from fleetfit.decomposition.fleet.horizon import open_horizon
from fleetfit.decomposition.fleet.parameters import FleetParameters
from fleetfit.decomposition.fleet.sampling import restricted
from fleetfit.decomposition.methods.rmh import rmh, serve_every_day
from fleetfit.heuristics.common.protocol import DaySolver
from fleetfit.models.masters.fleet_cover import cheapest_covering_fleet


def union(
    problem: Problem,
    run: Run,
    parameters: FleetParameters = FleetParameters(),
    *,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
) -> Plan:
    """The union fleet: each day is solved alone with its share of the fixed costs, and the fleet covers them all.

    Its cost varies with the seed far more than the days' own costs do, because a day has several nearly equal mixes
    and the fleet takes the largest count of each kind. Letting the days agree on a mix would be another method.
    """
    refuse_drivers("union", problem)
    offers = standalone_offers(problem, problem.days[0])
    columns = _route_alone(problem, run, offers, parameters, day_solver, scheduler)
    alone = [owned_fleet(day, offers, column.counts) or () for day, column in zip(problem.days, columns, strict=True)]
    fleet = [max(counts) for counts in zip(*alone, strict=True)]
    if faults := list(fleet_faults(problem, fleet)):
        raise UnsupportedError(
            f"union cannot honour the limits on the fleet here: {faults[0]}. Use the method auto, which can."
        )
    plan = assemble(problem, [column.tours for column in columns], fleet)
    run.monitor.report(cost=plan.cost)
    return plan


def subset(
    problem: Problem,
    run: Run,
    parameters: FleetParameters = FleetParameters(),
    *,
    sizes: Sequence[int] = (1, 2, 3, 4, 5),
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
) -> Plan:
    """The subset algorithm: a fleet designed for the m days of most demand routes all days.

    Each m in `sizes` gets an equal part of the budget, and the cheapest plan that serves every day is returned.
    """
    if not sizes or any(not isinstance(m, int) or m < 1 for m in sizes):
        raise InputError(f"sizes is {sizes!r}; give whole numbers of days from 1")
    distinct = sorted({min(m, len(problem.days)) for m in sizes})
    plans: dict[int, Plan] = {}
    for position, m in enumerate(distinct):
        if plans and run.budget.expired():
            break
        run.monitor.report(f"designing for the {m} largest days")
        budget = run.budget.share(1 / (len(distinct) - position)).reseeded(m)
        budget = replace(budget, iterations=run.budget.share(1 / len(distinct)).iterations)
        part = Run(budget=budget, workers=run.workers, start=run.start)
        # The paper gives every day the same time, whether it is in the subset or not.
        share = max(parameters.stages.least_subset_share, m / len(problem.days) / 2)
        design = replace(part, budget=replace(budget.share(share), iterations=budget.iterations))
        try:
            first = rmh(largest_days(problem, m), design, parameters, day_solver=day_solver, scheduler=scheduler)
        except NoPlanError as failure:
            if type(failure) is not NoPlanError:
                raise
            continue
        for note in part.monitor.notes:
            run.monitor.note(note)
        fleet = repair_compatibility(problem, fleet_counts(problem, first))
        if fleet_allowed(problem, fleet):
            rest = replace(part, start=first, monitor=Monitor())
            plan = route_with_fleet(problem, fleet, rest, parameters, day_solver=day_solver, scheduler=scheduler)
            if not plan.unserved:
                plans[m] = plan
                run.monitor.report(cost=plan.cost)
    if not plans:
        raise NoPlanError("no fleet designed for the largest days was found to serve every day. Use the method auto.")
    best = min(plans, key=lambda m: plans[m].cost)
    return replace(plans[best], estimates={f"cost_with_{m}_largest_days": plan.cost for m, plan in plans.items()})


def repair_compatibility(problem: Problem, fleet: Sequence[int]) -> list[int]:
    """Step 7: adds the fewest vehicles that give enough capacity to the orders that only some kinds may serve."""
    terms, repaired = FleetTerms.of(problem), list(fleet)
    for day in problem.days:
        capacity = daily_capacity(day)
        for kinds, demand in demand_groups(day)[:-1]:
            while open_kinds := [k for k in kinds if repaired[k] < terms.limits.most[k]]:
                available = sum(capacity[k] * (repaired[k] + terms.hire_limit[k]) for k in kinds)
                if available > 0 and available >= demand - NOTHING:  # even an empty order needs a vehicle
                    break
                *_, best = min((-min(capacity[k], demand - available), terms.fixed[k], k) for k in open_kinds)
                repaired[best] += 1  # the kind that covers most of the shortfall, and among those the cheapest
    return repaired


def approximate_lower_bound(
    problem: Problem, run: Run, parameters: FleetParameters = FleetParameters(), *, day_solver: DaySolver | None = None
) -> float:
    """An estimate of the cheapest plan, and no proven bound, because its routes come from a heuristic.

    It adds each day's cheapest routing with free vehicles to the least that enough capacity for every day costs.
    """
    terms, days = FleetTerms.of(problem), problem.days
    offers = priced_offers(days[0], [0.0] * len(problem.kinds))
    columns = _route_alone(problem, run, offers, parameters, day_solver, scheduler=None)
    base = np.add(terms.use, np.minimum(terms.premium, 0))
    routing = sum(day.weight * (c.cost + float(base @ c.counts)) for day, c in zip(days, columns, strict=True))
    owning = cheapest_covering_fleet(terms, daily_capacity(days[0]).tolist(), [demand_groups(day) for day in days])
    return routing + (owning if math.isfinite(owning) else fleet_cost(problem, terms.limits.least))


def _route_alone(
    problem: Problem, run: Run, offers: list[Offer], parameters: FleetParameters, solver: Any, scheduler: Any
) -> list[DayColumn]:
    """Each day's best column under the same offers, with the whole budget. The costs met on the way go unreported."""
    days, quiet = range(len(problem.days)), replace(run, monitor=Monitor())
    with open_horizon(problem, quiet, solver, scheduler, parameters=parameters) as horizon:
        for note in horizon.monitor.notes:
            run.monitor.note(note)
        run.monitor.report("routing each day")
        serve_every_day(horizon, offers, parameters.stages.alone_length)
        horizon.router.route(dict.fromkeys(days, offers), 1.0)
        return horizon.columns.cheapest_of(days, offers)


def largest_days(problem: Problem, count: int) -> Problem:
    """Steps 1 to 4: the days of most demand alone. Scaling their weights up is the same as scaling fixed costs down."""
    days = sorted(problem.days, key=lambda day: -day.nodes.demand.sum())[:count]
    scale = sum(day.weight for day in problem.days) / sum(day.weight for day in days)
    return restricted(problem, {day.name: day.weight * scale for day in days})
