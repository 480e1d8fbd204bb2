"""The two simple methods that Bertoli, Kilby and Urli compare with, and their approximate lower bound."""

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
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Monitor, Run
from fleetfit.decomposition.fleet.capacity import daily_capacity, demand_groups
from fleetfit.decomposition.fleet.fixed_fleet import route_with_fleet
from fleetfit.decomposition.fleet.horizon import Horizon, open_horizon
from fleetfit.decomposition.fleet.sampling import restricted
from fleetfit.decomposition.methods.rmh import rmh, serve_every_day
from fleetfit.heuristics.common.protocol import DaySolver
from fleetfit.models.masters.fleet_cover import cheapest_covering_fleet


def union(problem: Problem, run: Run, *, day_solver: DaySolver | None = None, scheduler: Any = None) -> Plan:
    """The union fleet: each day is solved alone with its share of the fixed costs, and the fleet covers them all."""
    offers = standalone_offers(problem, problem.days[0])
    with open_horizon(problem, replace(run, monitor=Monitor()), day_solver, scheduler) as horizon:
        for note in horizon.monitor.notes:
            run.monitor.note(note)
        run.monitor.report("routing each day")
        options = _route_alone(horizon, offers)
    alone = [owned_fleet(day, offers, option.counts) or () for day, option in zip(problem.days, options, strict=True)]
    fleet = [max(counts) for counts in zip(*alone, strict=True)]
    for fault in fleet_faults(problem, fleet):
        raise UnsupportedError(
            f"union cannot honour the limits on the fleet here: {fault}. Use the method auto, which can."
        )
    plan = assemble(problem, [option.tours for option in options], fleet)
    run.monitor.report(cost=plan.cost)
    return plan


def subset(
    problem: Problem,
    run: Run,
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
        design = replace(budget.share(max(0.2, m / len(problem.days) / 2)), iterations=budget.iterations)
        largest = largest_days(problem, m)
        try:
            first = rmh(largest, replace(part, budget=design), day_solver=day_solver, scheduler=scheduler)
        except NoPlanError as failure:
            if type(failure) is not NoPlanError:
                raise
            continue
        for note in part.monitor.notes:
            run.monitor.note(note)
        fleet = repair_compatibility(problem, fleet_counts(problem, first))
        if fleet_allowed(problem, fleet):
            rest = replace(part, start=first, monitor=Monitor())
            plan = route_with_fleet(problem, fleet, rest, day_solver=day_solver, scheduler=scheduler)
            if not plan.unserved:
                plans[m] = plan
                run.monitor.report(cost=plan.cost)
    if not plans:
        raise NoPlanError("no fleet designed for the largest days was found to serve every day. Use the method auto.")
    best = min(plans, key=lambda m: plans[m].cost)
    return replace(plans[best], estimates={f"cost_with_{m}_largest_days": plan.cost for m, plan in plans.items()})


def repair_compatibility(problem: Problem, fleet: Sequence[int]) -> list[int]:
    """Step 7: adds the fewest vehicles that give enough capacity to the orders that only some types may serve."""
    terms, repaired = FleetTerms.of(problem), list(fleet)
    for day in problem.days:
        capacity = daily_capacity(day)
        for kinds, demand in demand_groups(day)[:-1]:
            while sum(capacity[t] * (repaired[t] + terms.hire_limit[t]) for t in kinds) < max(demand - 1e-6, 1e-9):
                if not (open_kinds := [t for t in kinds if repaired[t] < terms.limits.most[t]]):
                    break
                lacking = demand - sum(capacity[t] * (repaired[t] + terms.hire_limit[t]) for t in kinds)
                repaired[min((-min(capacity[t], lacking), terms.fixed[t], t) for t in open_kinds)[2]] += 1
    return repaired


def approximate_lower_bound(
    problem: Problem, run: Run, *, day_solver: DaySolver | None = None, scheduler: Any = None
) -> float:
    """An estimate of the cheapest plan, and no proven bound, because its routes come from a heuristic.

    It adds each day's cheapest routing with free vehicles to the least that enough capacity for every day costs.
    """
    terms, days = FleetTerms.of(problem), problem.days
    offers = priced_offers(days[0], [0.0] * len(problem.kinds))
    with open_horizon(problem, replace(run, monitor=Monitor()), day_solver, scheduler) as horizon:
        options = _route_alone(horizon, offers)
    base = np.add(terms.use, np.minimum(terms.premium, 0))
    routing = sum(day.weight * (o.cost + float(base @ o.counts)) for day, o in zip(days, options, strict=True))
    owning = cheapest_covering_fleet(terms, daily_capacity(days[0]).tolist(), [demand_groups(day) for day in days])
    return routing + (owning if math.isfinite(owning) else fleet_cost(problem, terms.limits.least))


def _route_alone(horizon: Horizon, offers: list[Offer]) -> list[DayColumn]:
    """Each day's best option under the same offers, with the whole budget."""
    days = range(len(horizon.days))
    serve_every_day(horizon, offers, 0.05)
    horizon.route(dict.fromkeys(days, offers), 1.0)
    return [option for day in days if (option := horizon.columns.cheapest(day, offers)[0]) is not None]


def largest_days(problem: Problem, count: int) -> Problem:
    """Steps 1 to 4: the days of most demand alone. Scaling their weights up is the same as scaling fixed costs down."""
    days = sorted(problem.days, key=lambda day: -day.nodes.demand.sum())[:count]
    scale = sum(day.weight for day in problem.days) / sum(day.weight for day in days)
    return restricted(problem, {day.name: day.weight * scale for day in days})
