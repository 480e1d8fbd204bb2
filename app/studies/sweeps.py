"""How the answer changes with demand, hire prices, shift lengths, capacities, CO2's price, drivers or the fleet."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from fleetfit.analysis.evaluation import checked_fleet, evaluate, fleet_of
from fleetfit.analysis.usage import type_usage
from fleetfit.analysis.what_if import PARAMETERS, WhatIf
from fleetfit.api import solve
from fleetfit.core import validate
from fleetfit.core.errors import InputError, InvalidPlanError, NoPlanError
from fleetfit.core.plan.assemble import assemble, tours_of
from fleetfit.core.plan.check import OPTIMAL_WITHIN, check, cost_scale, priced, repriced
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.methods import require_known
from fleetfit.running import require_problem, series

_DRIVER_FIELDS = {"driver_cost": "cost_per_day", "agency_cost": "agency_per_day", "max_drivers": "max"}


def sweep(
    problem: Problem, parameter: str, factors: Iterable[float], *, plan: Plan | None = None, **settings: Any
) -> tuple[WhatIf, ...]:
    """Plans again with one parameter times each factor.

    Each solve starts from its neighbour's plan, outwards from the factor 1.

    Args:
        problem: The unchanged problem.
        parameter: "demand", "hire_cost", "max_hours", "capacity" or "co2_price". For drivers, "driver_cost",
            "agency_cost" or "max_drivers", which is rounded down.
        factors: Numbers above 0.
        plan: A plan of the unchanged problem. None: it is solved first.
        **settings: Those of `solve`. They apply to each solve.

    Returns:
        A row for each factor and for 1, in order of factor. After Ctrl-C, the finished rows.

    Raises:
        InputError: The problem has nothing for the factors to change, or `plan` is not a plan of it.
        NoPlanError: No plan was found for the unchanged problem.
    """
    wanted = checked_factors(problem, parameter, factors)
    with series(settings) as stop:
        plans = {1.0: solve(problem, **settings) if plan is None else _fitting(problem, plan)}
        settings.pop("start", None)
        problems, rows = {1.0: problem}, {}
        for outwards in ([f for f in wanted if f > 1], [f for f in reversed(wanted) if f < 1]):
            last = plans[1.0]
            for factor in outwards:
                if stop.is_set():
                    break
                problems[factor] = scaled(problem, parameter, factor)
                try:
                    found = solve(problems[factor], start=last, **settings)
                except NoPlanError as error:
                    rows[factor] = WhatIf(parameter, factor, note=str(error).splitlines()[0])
                else:
                    plans[factor] = last = found
                if stop.is_set():
                    del problems[factor]
    order = sorted(problems)
    for source, target in [*pairwise(order), *pairwise(reversed(order))]:
        _lend(plans, source, target, problems[target])
    return tuple(
        _row(WhatIf(parameter, f), problems[f], plans[f], plans[1.0]) if f in plans else rows[f] for f in order
    )


def fleet_margins(problem: Problem, plan: Plan, **settings: Any) -> tuple[WhatIf, ...]:
    """The cost with one vehicle more and one fewer of each type, with every day routed again from the plan's routes.

    With several depots, that is at each depot, and the other vehicles stay where they are. Each fleet chooses its
    own drivers.

    Args:
        problem: The plan's problem.
        plan: The plan whose fleet is varied.
        **settings: Those of `evaluate`. They apply to each fleet.

    Returns:
        A row for each fleet. The first is the plan's own, routed again with the same effort so that the differences are
        fair.

    Raises:
        InputError: `plan` is not a plan of the problem, or a setting is wrong.
    """
    require_problem(problem)
    plan = _fitting(problem, plan)
    rows, based = [], fleet_of(problem, plan)
    with series(settings) as stop:
        again = evaluate(problem, based, **{**settings, "start": plan})
        base = plan if again.unserved or again.cost > plan.cost else again
        for name, change in ((name, change) for name, n in based.items() for change in (1, -1) if n + change >= 0):
            if stop.is_set():
                break
            type_name = problem.kinds[problem.days[0].type_of[name]].name
            row = WhatIf("fleet", change, vehicle=name, fleet={**plan.fleet, type_name: plan.fleet[type_name] + change})
            row = _margin(row, {**based, name: based[name] + change}, problem, base, settings)
            if not stop.is_set():
                rows.append(row)
    return (_row(WhatIf("fleet", 0), problem, base, base), *rows)


def checked_factors(problem: Problem, parameter: str, factors: Iterable[float]) -> list[float]:
    """The factors in rising order. Raises InputError if the problem has nothing for them to change."""
    require_problem(problem)
    require_known("what-if parameter", parameter, PARAMETERS)
    if parameter == "co2_price":
        if not (problem.co2_price and any(vehicle.co2_per_km for vehicle in problem.vehicles)):
            raise InputError("emissions have no price to vary; give co2_price and co2_per_km first")
    elif field := _DRIVER_FIELDS.get(parameter):
        if not getattr(problem.drivers, field, None):
            raise InputError(f"the case has no drivers.{field} above 0, so there is nothing to vary; give one first")
    elif parameter != "demand" and all(getattr(vehicle, parameter) is None for vehicle in problem.vehicles):
        raise InputError(f"no vehicle type has a {parameter}, so there is nothing to vary; give one first")
    return sorted({validate.amount("what-if", f"a factor on {parameter}", f, positive=True) for f in factors})


def scaled(problem: Problem, parameter: str, factor: float) -> Problem:
    """The problem with one parameter times `factor`. Demand includes pickups, and loads scale in every dimension."""

    def times(sizes: Mapping[str, float]) -> dict[str, float]:
        return {name: factor * size for name, size in sizes.items()}

    def grown(o: Order) -> Order:
        sizes: dict[str, Any] = {"loads": times(o.loads), "pickup_loads": times(o.pickup_loads)}
        return replace(o, quantity=factor * o.quantity, pickup=factor * o.pickup, **sizes)

    def changed(v: VehicleType) -> VehicleType:
        if parameter == "capacity":
            compartments = [times(size) if isinstance(size, Mapping) else factor * size for size in v.compartments]
            return replace(v, capacity=factor * v.capacity, capacities=times(v.capacities), compartments=compartments)
        value = getattr(v, parameter)
        return v if value is None else replace(v, **{parameter: factor * value})

    if parameter == "demand":
        return replace(problem, orders=[grown(order) for order in problem.orders])
    if parameter == "co2_price":
        return replace(problem, co2_price=factor * problem.co2_price)
    if problem.drivers is not None and (field := _DRIVER_FIELDS.get(parameter)):
        value = factor * getattr(problem.drivers, field)
        value = math.floor(value + validate.TOLERANCE) if field == "max" else value
        return replace(problem, drivers=replace(problem.drivers, **{field: value}))
    return replace(problem, vehicles=[changed(vehicle) for vehicle in problem.vehicles])


def is_cheaper(plan: Plan, other: Plan) -> bool:
    """Whether a priced plan costs less than another by more than rounding."""
    return plan.cost < other.cost - 10 * OPTIMAL_WITHIN * cost_scale(other)


def against(rows: Iterable[WhatIf], problem: Problem, plan: Plan) -> list[WhatIf]:
    """The rows with `plan` as the unchanged one of each group."""
    return [
        _row(row, problem, plan, plan)
        if row.change == (0 if row.parameter == "fleet" else 1)
        else replace(row, difference=None if row.cost is None else row.cost - plan.cost)
        for row in rows
    ]


def _fitting(problem: Problem, plan: Plan) -> Plan:
    try:
        check(problem, plan)
    except InvalidPlanError as fault:
        raise InputError(f"the plan is not a plan of this problem: {fault}") from None
    return priced(problem, plan)


def _lend(plans: dict[float, Plan], source: float, target: float, problem: Problem) -> None:
    """A neighbour's routes replace a row's own if they are valid there and cheaper: luck must not pass for a trend.

    They are tried with the neighbour's fleet, and with the best fleet for them at the row's prices.
    """
    if (given := plans.get(source)) is None:
        return
    lent = []
    with suppress(InvalidPlanError):
        lent.append(repriced(problem, given))
        lent.append(assemble(problem, tours_of(problem, given)))
    for plan in lent:
        if target not in plans or is_cheaper(plan, plans[target]):
            plans[target] = plan


def _margin(row: WhatIf, fleet: Mapping[str, int], problem: Problem, base: Plan, settings: Mapping[str, Any]) -> WhatIf:
    try:
        checked_fleet(problem, fleet)
    except InputError as error:
        return replace(row, note=error.faults[0])
    try:
        plan = evaluate(problem, fleet, **{**settings, "start": base})
    except NoPlanError as error:
        return replace(row, note=str(error).splitlines()[0])
    if plan.unserved:
        return replace(row, note=f"no routes found for {len(plan.unserved)} of {len(problem.days)} days", plan=plan)
    return _row(row, problem, plan, base)


def _row(row: WhatIf, problem: Problem, plan: Plan, base: Plan) -> WhatIf:
    hired = sum(use.hired_days for use in type_usage(problem, plan))
    row = replace(row, co2=plan.co2 if any(vehicle.co2_per_km for vehicle in problem.vehicles) else None)
    row = replace(row, drivers=plan.drivers)
    return replace(row, cost=plan.cost, difference=plan.cost - base.cost, fleet=plan.fleet, hired_days=hired, plan=plan)
