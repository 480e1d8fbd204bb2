"""The one checker. It prices a plan from its routes and trusts none of its figures."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import astuple, replace

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.fleets import checked_counts, fixed_cost, named_fleet, trade_cost
from fleetfit.core.plan.load_check import delivery
from fleetfit.core.plan.plan import Costs, Plan
from fleetfit.core.plan.route import DayPlan, Route
from fleetfit.core.plan.route_check import price_route
from fleetfit.core.plan.staffing import checked_staffing
from fleetfit.core.plan.trace import Node, Round
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.validate import TOLERANCE

OPTIMAL_WITHIN = 1e-7
"""The share of its cost by which a bound may fall short of a plan that is called optimal."""

SAME_COST = 1e-9
"""Two costs that differ by less than this share are the same sum, added in another order."""


def check(problem: Problem, plan: Plan) -> float:
    """Checks a plan against every rule of its problem, and prices it from its routes.

    Args:
        problem: The rules and prices.
        plan: Anyone's plan. None of its figures is trusted, but its lower bound is not proven again.

    Returns:
        The plan's true cost.

    Raises:
        InvalidPlanError: At the first broken rule, unserved day, or misstated cost, bound or status.
    """
    if plan.unserved:
        raise InvalidPlanError(f"the plan leaves days unserved: {', '.join(plan.unserved)}")
    true = priced(problem, plan)
    cost, slack = true.cost, _claim_slack(true)
    check_stated_cost(plan, cost)
    if plan.lower_bound is not None and not plan.lower_bound <= cost + slack:
        raise InvalidPlanError(f"the lower bound {_figure(plan.lower_bound)} is above the cost {_figure(cost)}")
    if plan.status == "optimal" and plan.lower_bound is None:
        raise InvalidPlanError('the plan is called optimal, but has no lower bound; call it "feasible"')
    if plan.status == "optimal" and plan.lower_bound is not None and plan.lower_bound < cost - slack:
        raise InvalidPlanError(f"the plan is called optimal, but its lower bound is only {_figure(plan.lower_bound)}")
    return cost


def check_stated_cost(plan: Plan, cost: float) -> None:
    """Raises InvalidPlanError unless the plan states `cost`, to the cent that a file may round away or a millionth."""
    if not abs(cost - plan.cost) <= max(0.01, 1e-6 * abs(cost)):
        raise InvalidPlanError(f"the plan costs {cost:.2f}, not the {plan.cost:.2f} that it states")


def priced(problem: Problem, plan: Plan) -> Plan:
    """The plan, checked against every rule, with its cost and all figures recomputed from its routes."""
    counts = checked_counts(problem, plan)
    _check_day_names(problem, [*(entry.day for entry in plan.days), *plan.unserved])
    entries = {entry.day: entry for entry in plan.days}
    days: list[DayPlan] = []
    parts = dict.fromkeys(("use", "hire", "distance", "time", "tolls", "overtime", "carrier", "emissions"), 0.0)
    co2 = surcharges = 0.0
    for day in problem.days:
        if day.name not in entries:
            continue
        routes, carried = [], entries[day.name].carried
        for route in entries[day.name].routes:
            figures = price_route(day, route)
            routes.append(replace(route, figures=figures))
            parts["hire" if route.hired else "use"] += day.weight * figures.dispatch_cost
            parts["distance"] += day.weight * figures.distance_cost
            parts["time"] += day.weight * figures.time_cost
            parts["tolls"] += day.weight * figures.tolls
            parts["overtime"] += day.weight * figures.overtime_cost
            parts["emissions"] += day.weight * figures.emission_cost
            surcharges += day.weight * figures.surcharge
            co2 += day.weight * figures.co2
        parts["carrier"] += day.weight * sum(carrier_cost(day, customer) for customer in carried)
        check_deliveries(day, routes, carried)
        _check_vehicles(day, routes, counts)
        days.append(DayPlan(day.name, routes, carried))
    fleet, bases = named_fleet(problem, counts)
    staff = checked_staffing(problem, plan)
    parts |= {"drivers": staff.wages, "agency": staff.agency_cost}
    if problem.drivers is not None or plan.drivers is not None or plan.driver_bases:
        based = {depot.name: count for depot, count in zip(problem.depots, staff.employed, strict=False)}
        employed = sum(staff.employed) if problem.drivers else None
        plan = replace(plan, drivers=employed, driver_bases=based, agency_days=staff.agency_days)
    costs = Costs(fixed=fixed_cost(problem, counts), trade=trade_cost(problem, counts), surcharges=surcharges, **parts)
    left_out = problem.inspection.left_out if problem.inspection else plan.left_out
    plan = replace(plan, draft=problem.inspection.draft) if problem.inspection else plan
    return replace(plan, fleet=fleet, bases=bases, days=days, cost=costs.total, costs=costs, co2=co2, left_out=left_out)


def cost_scale(plan: Plan) -> float:
    """The size of a plan's cost, against which rounding is judged. Sales that cancel other costs do not shrink it."""
    return abs(plan.cost) if plan.costs is None else sum(map(abs, astuple(plan.costs)))


def refutes(plan: Plan, bound: float) -> bool:
    """Whether a valid plan costs less than a bound, by more than rounding."""
    return bound > plan.cost + max(_claim_slack(plan), 0.0 if cost_scale(plan) else OPTIMAL_WITHIN)


def with_bound(plan: Plan, bound: float | None) -> Plan:
    """The plan with a proven bound added. It becomes "optimal" if the bound meets its cost to within rounding.

    A bound that the plan refutes stays as it is, for the run's audit to find. `check` refuses such a plan.
    """
    if bound is None or not math.isfinite(bound) or plan.unserved:
        return plan
    bound = max(bound, -math.inf if plan.lower_bound is None else plan.lower_bound)
    if bound >= plan.cost - OPTIMAL_WITHIN * cost_scale(plan) and not refutes(plan, bound):
        return replace(plan, status="optimal", lower_bound=plan.cost)
    return replace(plan, status="feasible", lower_bound=bound)


def repriced(problem: Problem, plan: Plan) -> Plan:
    """A plan's fleet and routes, checked and priced for any problem, with the cheapest drivers and no claims.

    Raises InvalidPlanError if they break one of its rules.
    """
    return priced(problem, Plan(fleet=plan.fleet, bases=plan.bases, days=plan.days, cost=0.0))


def without_claims(plan: Plan) -> Plan:
    """The plan with nothing said to be proven: no bound in itself, its history or its trace, and no fleet ranges."""
    return replace(
        plan,
        status="partial" if plan.unserved else "feasible",
        lower_bound=None,
        fleet_ranges={},
        history=[replace(step, lower_bound=None) for step in plan.history],
        trace=list(map(_unproven, plan.trace)),
    )


def _unproven(step: Round | Node) -> Round | Node:
    if isinstance(step, Round):
        step = replace(step, node_bound=None)
    return replace(step, proven=False, global_bound=None)


def carrier_cost(day: Day, customer: str) -> float:
    """What a carrier charges for a stop. Raises InvalidPlanError if none takes it."""
    if customer not in day.node_of:
        raise InvalidPlanError(f"day {day.name}: {customer!r} goes by carrier, but has no order on this day")
    if math.isinf(cost := day.stops[day.node_of[customer] - 1].carrier_cost):
        raise InvalidPlanError(f"day {day.name}: no carrier takes the order of {customer!r}")
    return cost


def check_deliveries(day: Day, routes: Sequence[Route], carried: Sequence[str] = ()) -> None:
    """Checks that every stop gets what it ordered, in one visit unless deliveries may be split."""
    visits = defaultdict(list)
    for route in routes:
        for visit in route.stops:
            visits[visit.customer].append(visit)
    sent = Counter(carried)
    for stop in day.stops:
        calls = visits[stop.customer]
        if stop.customer in sent:
            if calls or sent[stop.customer] > 1:
                raise InvalidPlanError(f"day {day.name}: {stop.customer!r} goes by carrier, and is served again")
            continue
        if not calls:
            raise InvalidPlanError(f"day {day.name}: {stop.customer!r} is not served")
        if len(calls) > 1 and not day.split_deliveries:
            raise InvalidPlanError(f"day {day.name}: {stop.customer!r} is served {len(calls)} times")
        if len(calls) == 1 and calls[0].quantities is None:
            continue
        for product, ordered in stop.quantities.items():
            parts = [given[product] for visit in calls if product in (given := delivery(day, visit))]
            if not parts or not math.isclose(sum(parts), ordered, rel_tol=1e-9, abs_tol=TOLERANCE):
                what = f" of {product!r}" if product else ""
                raise InvalidPlanError(
                    f"day {day.name}: {stop.customer!r} gets {sum(parts):g}{what}, but ordered {ordered:g}"
                )


def _check_day_names(problem: Problem, names: Sequence[str]) -> None:
    listed, wanted = Counter(names), Counter(day.name for day in problem.days)
    if (name := next(iter(wanted - listed), None)) is not None:
        raise InvalidPlanError(f"day {name} is missing from the plan")
    if (name := next(iter(listed - wanted), None)) is not None:
        raise InvalidPlanError(f"day {name} is " + ("listed twice" if name in wanted else "not in the problem"))


def _claim_slack(plan: Plan) -> float:
    """By how much a stated bound may miss: the cents that a file rounds away, unless the costs are that small."""
    return max(1e-6 * cost_scale(plan), min(0.01, 1e-4 * cost_scale(plan)))


def _figure(value: float) -> str:
    return f"{value:.2f}" if abs(value) >= 1 else f"{value:.6g}"


def _check_vehicles(day: Day, routes: Sequence[Route], fleet: Sequence[int]) -> None:
    for k, own in Counter(day.kind_of(r.vehicle, r.depot, False) for r in routes if not r.hired).items():
        if own > fleet[k]:
            raise InvalidPlanError(
                f"day {day.name}: {own} own {day.roles[k].label} go out, but the fleet has {fleet[k]}"
            )
    hires = Counter(route.vehicle for route in routes if route.hired)
    for vehicle in day.vehicles:
        if vehicle.max_hired is not None and (hired := hires[vehicle.name]) > vehicle.max_hired:
            raise InvalidPlanError(f"day {day.name}: {hired} {vehicle.name} are hired, over {vehicle.max_hired}")
    if day.max_hired is not None and (hired := hires.total()) > day.max_hired:
        raise InvalidPlanError(f"day {day.name}: {hired} vehicles are hired, and max_hired is {day.max_hired}")
