"""The pricing problem of the fleet master: one day's cheapest column at given prices.

    reduced cost = min_j (r_ij + sum_k q_ik F_ijk) - p_i

Column j of day i costs r_ij over the horizon, and sends out F_ijk vehicles of kind k. The duals of [LM] are q_ik
(`Duals.prices`) and p_i (`Duals.day_values`). The day solver finds the minimum, with each vehicle offered at its use
cost plus q_ik over the day's weight. A column of negative reduced cost violates its row of [D], and where no day has
one, [LM] is solved. Source: Bertoli, Kilby and Urli, sections 5.1 and 5.2.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, NamedTuple

from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.plan.offers import Offer, day_cost, priced_offers
from fleetfit.core.plan.tour import check_cover
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.decomposition.methods.rmh import rmh
from fleetfit.decomposition.runtime.receipt import checked_call, is_built_in
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.methods import checked_options, require_known
from fleetfit.modelling.build import SHORT_SEARCH
from fleetfit.modelling.columns import Column, Columns, column_of, find_day
from fleetfit.modelling.duals import Duals, changes_behind
from fleetfit.modelling.route_list import repriced
from fleetfit.running import require_problem, running


class _Found(NamedTuple):
    column: Column | None
    reduced_cost: float
    proven: bool


class Pricing(_Found):
    """The best column found for a day, or None. It unpacks into its first three attributes.

    Attributes:
        column: The column, or None if no routes were found.
        reduced_cost: Its cost over the horizon at the prices, less the day's value. Below 0, it improves the master.
        proven: No column has a lower reduced cost or, without a column, there is none.
        cause: Why it is not `proven`, with the name of any row at fault. Otherwise it is empty.
    """

    cause = ""

    def __new__(cls, column: Column | None, reduced_cost: float, proven: bool, cause: str = "") -> "Pricing":
        pricing = super().__new__(cls, column, reduced_cost, proven)
        pricing.cause = cause
        return pricing

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, cause={self.cause!r})"


def price_day(
    problem: Problem,
    day: str | Day,
    duals: Duals | Mapping[str, float] | None = None,
    *,
    most: Mapping[str, int] | None = None,
    columns: Columns | None = None,
    day_solver: Any = "default",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> Pricing:
    """Routes one day, with each vehicle that goes out at its use cost plus its price.

    That price includes the duals of any rows that were added to the master, as far as they count vehicles.

    Args:
        problem: The problem.
        day: One of its days, or that day's name.
        duals: From `solve_relaxation`, or this day's prices by type, with the day's value taken as 0. None: no prices.
        most: The most that may be owned of some types, as in a node of a tree.
        columns: The search starts from the best of these, and adds the single routes that it meets to their pool.
        day_solver: A name or a function, as for `solve`. "exact" proves its answer where the effort suffices.
        time_limit: In seconds.
        iterations: Those of the day solver: 2,000 if neither limit is given.
        seed: For the day solver.

    Returns:
        The best column found, its reduced cost, and whether that is proven to be the least.

    Raises:
        InputError: The day, a vehicle type or a figure is not valid, or `columns` belong to another problem.
        InvalidPlanError: The day solver's answer breaks a rule.
    """
    today = find_day(require_problem(problem), day)
    solver = checked_options("price_day", rmh, {"day_solver": day_solver or "default"})["day_solver"]
    if columns is not None and not (isinstance(columns, Columns) and columns.problem == problem):
        raise InputError("columns are not those of this problem; give fleetfit.Columns(problem, columns)")
    changes = changes_behind(duals, problem)
    if isinstance(duals, Duals):
        if today.name not in duals.day_values:
            raise InputError(f"the duals have no value for day {today.name}; give those of linear-master or dual")
        prices = dict(duals.prices[today.name])
        for charge in (charge for charge in changes.charges if charge.day == today.name):
            for kind, weight in charge.weights.kinds.items():
                prices[today.roles[kind].label] += weight
        offers, value = _offers(today, prices, most or {}), duals.day_values[today.name]
    else:
        offers, value = _offers(today, duals or {}, most or {}), 0.0
    known = [column.tours for column in columns.of(today)] if columns is not None else []
    if not is_built_in(solver):  # the master's own columns may refute its proof too
        known += changes.columns[today.name]
    start = min(known, key=lambda tours: day_cost(today, offers, tours), default=())
    iterations = SHORT_SEARCH if time_limit is None and iterations is None else iterations
    pool = RoutePool(() if columns is None else columns.routes[today.name])
    with running(time_limit, iterations, 1, seed, None, False, None) as run:
        result = checked_call(solver, today, offers, start, run.budget, pool)
    if columns is not None:
        columns.routes[today.name].keep(pool)
    cause = ". ".join([*changes.doubts.values(), *([] if result.proven else ["the day solver gave no valid proof"])])
    if result.tours is None:
        return Pricing(None, math.inf, not cause, cause)
    tours = [repriced(today, tour) for tour in result.tours]
    check_cover(today, tours)
    if (cost := day_cost(today, offers, tours)) == math.inf:
        raise InvalidPlanError(f"day {today.name}: the day solver used more vehicles than it was offered")
    return Pricing(column_of(today, tours), today.weight * cost - value, not cause, cause)


def _offers(day: Day, prices: Mapping[str, float], most: Mapping[str, int]) -> list[Offer]:
    """The offers at these prices. A hired vehicle costs the same as an owned one, as the master decides on hire."""
    labels = [role.label for role in day.roles]
    for what, given, cls, wanted in (("price", prices, Real, "a number"), ("most", most, Integral, "a count from 0")):
        if not isinstance(given, Mapping):
            raise InputError(f"{what} is {given!r}; give {wanted} by type, as a dictionary")
        for label, figure in given.items():
            require_known("vehicle type", label, labels)
            if not isinstance(figure, cls) or not math.isfinite(figure) or (what == "most" and figure < 0):
                raise InputError(f"{what} of {label!r} is {figure!r}; give {wanted}")
    limits = [
        [n for n in (v.max_owned, most.get(k)) if n is not None] for k, v in zip(labels, day.vehicles, strict=True)
    ]
    daily = [v.use_cost + prices.get(k, 0.0) / day.weight for k, v in zip(labels, day.vehicles, strict=True)]
    offers = priced_offers(day, [0.0] * len(labels), [min(each, default=None) for each in limits])
    return [replace(offer, price=daily[offer.vehicle]) for offer in offers]
