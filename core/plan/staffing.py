"""The drivers of a plan: how many each day needs at each base, how many are employed, and what that costs.

A base is a depot, or the only one. With R_db the drivers that the routes of day d need at base b, and D_b employed:

    cost = horizon * cost_per_day * sum_b D_b + agency_per_day * sum_db w_d max(0, R_db - D_b),    sum_b D_b <= max

Without an agency, R_db <= D_b must hold.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Ints
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import DayPlan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import at_most

_TIE = 1e-11
"""A driver who saves less than this share of the wage beyond it is not employed."""


class Staffing(NamedTuple):
    """The employed drivers by base, their wages over the horizon, and the agency's driver-days and their price."""

    employed: tuple[int, ...]
    wages: float
    agency_days: float
    agency_cost: float


def drivers_needed(problem: Problem, days: Sequence[DayPlan]) -> Ints:
    """R by [day of the problem, base], for checked routes. A day that is not among `days` needs none."""
    routes = {entry.day: entry.routes for entry in days}
    needed = np.zeros((len(problem.days), problem.days[0].bases), dtype=np.int64)
    for number, day in enumerate(problem.days):
        for route in routes.get(day.name, ()):
            kind = day.kind_of(route.vehicle, route.depot, route.hired)
            needed[number, day.roles[kind].home] += day.vehicles[kind].drivers(hired=route.hired)
    return needed


def checked_staffing(problem: Problem, plan: Plan) -> Staffing:
    """The drivers that a plan states or, as far as it does not, the cheapest for its routes, which must be valid."""
    if (terms := problem.drivers) is None:
        return Staffing((), 0.0, 0.0, 0.0)
    needed = drivers_needed(problem, plan.days)
    employed = _stated(problem, plan) if plan.driver_bases else _cheapest(problem, needed, _total(plan))
    if sum(employed) > at_most(terms.max):
        raise InvalidPlanError(f"the plan employs {sum(employed)} drivers, but drivers.max is {terms.max}")
    lacking = np.maximum(needed - employed, 0)
    if terms.agency_per_day is None and lacking.any():
        day, base = np.argwhere(lacking)[0].tolist()
        where = f" at {problem.depots[base].name!r}" if problem.depots else ""
        raise InvalidPlanError(
            f"day {problem.days[day].name}: the routes need {needed[day, base]} drivers{where}, but only "
            f"{employed[base]} are employed, and there is no agency"
        )
    agency_days = float(lacking.sum(axis=1) @ [day.weight for day in problem.days])
    return Staffing(employed, wages(problem, employed), agency_days, agency_days * (terms.agency_per_day or 0.0))


def wages(problem: Problem, employed: Sequence[int]) -> float:
    """What the employed drivers cost over the horizon."""
    return problem.horizon * problem.drivers.cost_per_day * sum(employed) if problem.drivers else 0.0


def driver_counts(problem: Problem, plan: Plan) -> tuple[int, ...]:
    """A plan's drivers by base. It is empty if the problem has none, or if the plan does not say."""
    if problem.drivers is None or plan.drivers is None or (problem.depots and not plan.driver_bases):
        return ()
    return tuple(int(plan.driver_bases.get(depot.name, 0)) for depot in problem.depots) or (int(plan.drivers),)


def _total(plan: Plan) -> int | None:
    return None if plan.drivers is None else _whole(plan.drivers)


def _whole(count: float) -> int:
    if not float(count).is_integer() or count < 0:
        raise InvalidPlanError(f"the plan has {count} drivers, not a whole number from 0")
    return int(count)


def _stated(problem: Problem, plan: Plan) -> tuple[int, ...]:
    names = [depot.name for depot in problem.depots]
    for name in plan.driver_bases:
        if name not in names:
            raise InvalidPlanError(f"the plan has drivers at {name!r}, which is no depot")
    employed = tuple(_whole(plan.driver_bases.get(name, 0)) for name in names)
    if _total(plan) not in (None, sum(employed)):
        raise InvalidPlanError(f"the plan has {plan.drivers} drivers, but its depots have {sum(employed)}")
    return employed


def _cheapest(problem: Problem, needed: Ints, total: int | None) -> tuple[int, ...]:
    """Each further driver at a base works on fewer days, so taking the busiest first is exact.

    With `total`, just so many are employed, and those whom no day needs go to the first base.
    """
    terms, weights = problem.drivers, np.array([day.weight for day in problem.days])
    assert terms is not None
    posts = [
        (float(weights[needed[:, base] > rank].sum()), base)
        for base, most in enumerate(needed.max(axis=0).tolist())
        for rank in range(most)
    ]
    posts.sort(key=lambda post: -post[0])
    if total is None:
        wage, agency = (1 + _TIE) * wages(problem, [1]), terms.agency_per_day
        worthwhile = sum(agency is None or agency * days_worked > wage for days_worked, _ in posts)
        total = int(min(worthwhile, at_most(terms.max)))
    employed = [0] * needed.shape[1]
    for _, base in posts[:total]:
        employed[base] += 1
    employed[0] += total - sum(employed)
    return tuple(employed)
