"""The pricing problem of the route master: one day's single routes of negative reduced cost.

    reduced cost of r = w (cost of r + use cost of its kind k) + q_k - sum over its visits of pi_i + charges on r

Here w is the day's weight, q is `Duals.prices` and pi is `Duals.stop_values`. The charges are those of a user's rows
(`changes`), and the costs that the caller adds. A day of n_d stops has at most n_d routes, so with z the master's
value, no plan costs less than the Lagrangian bound (Luebbecke and Desrosiers 2005)

    z + sum_d n_d min(0, least reduced cost on day d)
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InputError, UnsupportedError
from fleetfit.core.plan.tour import CARRIER, Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import day_features
from fleetfit.core.problem.problem import Problem
from fleetfit.decomposition.exact.parameters import PricingParameters
from fleetfit.decomposition.exact.route_search import (
    HONOURED,
    RouteCosts,
    RouteSearch,
    RouteSearchParameters,
    needing_more_paths,
)
from fleetfit.heuristics.common.pool import identity_of
from fleetfit.methods import require_known
from fleetfit.modelling.changes import Changes
from fleetfit.modelling.columns import find_day
from fleetfit.modelling.duals import Duals, changes_behind, is_as_solved
from fleetfit.modelling.route_terms import Terms, arc_of, listed, weights_of
from fleetfit.models.masters.route_weights import RouteWeights
from fleetfit.running import require_problem, seconds_allowed

_ROUNDING = 1e-9
"""A reduced cost is negative if it is below this share of the summed values of the day's stops."""

_MOST_NEIGHBOURS = 12
"""Labelling keeps a table with an entry for each subset of an ng-set."""


@dataclass(frozen=True, kw_only=True)
class RoutePricing:
    """The routes of negative reduced cost that were found for a day.

    Attributes:
        routes: Checked tours, the best first, for `columns.routes[day].add`.
        reduced_costs: That of each, over the horizon.
        proven: No elementary route has a lower reduced cost than the first or, without routes, a negative one.
        bound: The Lagrangian bound, for a problem of one day. It holds for the plans that keep to the model's rows and
            to `forbid` and `force`, with any added costs. None if it is not proven, or if there are more days.
        bound_term: The day's part of that bound, at most 0, or None. With several days, the bound is
            `duals.objective` plus the terms of all of them.
        cause: Why it is not `proven`, with the name of any row at fault. Otherwise it is empty.
    """

    routes: tuple[Tour, ...] = field(repr=False)
    reduced_costs: tuple[float, ...] = field(repr=False)
    proven: bool
    bound: float | None
    bound_term: float | None
    cause: str

    @property
    def reduced_cost(self) -> float:
        """That of the best route, or 0 without one."""
        return min(self.reduced_costs, default=0.0)


def price_routes(
    problem: Problem,
    day: str | Day,
    duals: Duals | Mapping[Any, float],
    *,
    exact: bool = True,
    ng: int | None = None,
    forbid: Iterable[Any] = (),
    force: Iterable[Any] = (),
    arc_costs: Mapping[Any, float] | None = None,
    stop_costs: Mapping[Any, float] | None = None,
    type_costs: Mapping[Any, float] | None = None,
    priced_rows: Collection[str] = (),
    max_routes: int = 200,
    time_limit: float | None = None,
) -> RoutePricing:
    """Finds single routes of negative reduced cost, under the duals of "set-partitioning" and of any rows added to it.

    Arcs, stops and types are named as for `route_sum`. Unless costs are added, the model's own routes are not returned.

    Args:
        problem: The problem.
        day: One of its days, or that day's name.
        duals: From `solve_relaxation`, or the values of this day's stops in a master of your own, which give no bound.
        exact: False is quicker, and proves nothing.
        ng: None for elementary routes. With a number up to 12, a route may visit a stop again once it has left the
            stops that have it among so many nearest neighbours.
        forbid: Arcs that no route may drive.
        force: Arcs that a route must drive if it visits a stop at either end.
        arc_costs: Added to a route's reduced cost each time that it drives an arc. Costs are over the horizon.
        stop_costs: Added for each visit.
        type_costs: Added once for a route of that type.
        priced_rows: The names of rows whose duals you have put into those costs yourself. They are then left to you.
        max_routes: The most routes to return.
        time_limit: In seconds. None: a fixed limit on work, so that the answer repeats.

    Returns:
        The routes, whether it is proven that none is better, and the Lagrangian bound.

    Raises:
        InputError: The day, the duals, a node, a type, a row or a figure is not valid.
        UnsupportedError: The day has split deliveries or reloads.
    """
    today = find_day(require_problem(problem), day)
    if missing := day_features(today, beyond=HONOURED):
        raise UnsupportedError(f"price_routes cannot honour {'; '.join(sorted(missing))}. Use price_day, which can.")
    _check_settings(ng, max_routes)
    budget = Budget.of(None if time_limit is None else seconds_allowed(time_limit, None))
    values = _dual_weights(today, duals)
    added = weights_of(today, arc_costs or {}, stop_costs or {}, type_costs or {})
    has_costs = bool(added.arcs or added.stops or added.kinds)
    changes = changes_behind(duals, problem)
    charges, doubts = _row_terms(today, changes, _row_names(duals, priced_rows), has_costs)
    if features := needing_more_paths(today):
        doubts.append(
            f"under {' and '.join(sorted(features))}, a route may need a path through junctions that is not kept"
        )
    costs = _restricted(today, _as_arrays(today, [values, added, *charges]), forbid, force)
    # The master has priced its own routes, unless the caller has changed their costs or the duals.
    optimal = isinstance(duals, Duals) and is_as_solved(duals)
    own = (changes.columns if optimal and not has_costs else changes.excluded)[today.name]
    skipped = {identity_of(today, tour) for (tour,) in own}
    size = sum(abs(values.stops.get((CARRIER, node), 0.0)) for node in range(1, len(today.stops) + 1))
    pricing = PricingParameters() if ng is None else PricingParameters(ng_size=ng)
    search = RouteSearch(
        today,
        costs,
        _ROUNDING * size,
        lambda tour: identity_of(today, tour) in skipped,
        budget,
        elementary=ng is None,
        parameters=RouteSearchParameters(pricing=pricing),
    )
    search.run(exact=exact)
    term = len(today.stops) * search.least if optimal and not doubts and search.least > -math.inf else None
    if not search.proven:
        doubts.append(
            "the search was cut short; allow it a time_limit, or use ng" if exact else "pricing was heuristic"
        )
    routes = sorted(search.found, key=search.found.__getitem__)[:max_routes]
    return RoutePricing(
        routes=tuple(routes),
        reduced_costs=tuple(search.found[tour] for tour in routes),
        proven=not doubts,
        bound=duals.objective + term
        if isinstance(duals, Duals) and term is not None and len(problem.days) == 1
        else None,
        bound_term=term,
        cause=". ".join(doubts),
    )


def _check_settings(ng: Any, max_routes: Any) -> None:
    if ng is not None and (
        isinstance(ng, bool) or not isinstance(ng, Integral) or not 0 <= int(ng) <= _MOST_NEIGHBOURS
    ):
        raise InputError(f"ng is {ng!r}; give a number of neighbours from 0 to {_MOST_NEIGHBOURS}, such as 8, or None")
    if not isinstance(max_routes, Integral) or int(max_routes) < 1:
        raise InputError(f"max_routes is {max_routes!r}; give a whole number from 1")


def _dual_weights(day: Day, duals: Duals | Terms) -> RouteWeights:
    """The use costs and the duals of the master's own rows, as what they add to a route's reduced cost."""
    prices: Mapping[str, float] = {}
    if isinstance(duals, Duals):
        if day.name not in duals.stop_values:
            raise InputError(
                f"the duals have no values for the stops of day {day.name}; give those of set-partitioning"
            )
        prices, duals = duals.prices.get(day.name, {}), duals.stop_values[day.name]
    elif not isinstance(duals, Mapping):
        raise InputError(f"duals is a {type(duals).__name__}; give those of solve_relaxation, or values by stop")
    weights = weights_of(day, (), duals, ()).times(-1)
    for kind, (vehicle, role) in enumerate(zip(day.vehicles, day.roles, strict=True)):
        weights.kinds[kind] = day.weight * vehicle.use_cost + prices.get(role.label, 0.0)
    return weights


def _row_names(duals: Duals | Terms, names: Collection[str]) -> set[str]:
    for name in listed("priced_rows", names):
        require_known("row", name, duals.multipliers if isinstance(duals, Duals) else ())
    return set(names)


def _row_terms(day: Day, changes: Changes, priced: set[str], has_costs: bool) -> tuple[list[RouteWeights], list[str]]:
    """The charges of the rows that are left to us, and the doubts about them."""
    charges = [charge for charge in changes.charges if charge.day == day.name and charge.row not in priced]
    doubts = {name: doubt for name, doubt in changes.doubts.items() if name not in priced}
    for name in (charge.row for charge in charges if has_costs and charge.row in changes.inferred):
        doubts[name] = f"the added costs may count {name} twice; list it in priced_rows, or write it with route_sum"
    return [charge.weights for charge in charges], list(doubts.values())


def _as_arrays(day: Day, parts: Iterable[RouteWeights]) -> RouteCosts:
    """The sum of the weights. A kind's goes on the arcs out of the depot, and a stop's on the arcs into it."""
    size = len(day.stops) + 1
    arcs, carrier = np.zeros((len(day.vehicles), size, size)), np.zeros(size)
    for weights in parts:
        for kind, weight in weights.kinds.items():
            (carrier if kind == CARRIER else arcs[kind, 0])[:] += weight
        for (kind, node), weight in weights.stops.items():
            (carrier if kind == CARRIER else arcs[kind])[..., node] += weight
        for arc, weight in weights.arcs.items():
            arcs[arc] += weight
    return RouteCosts(arcs, carrier)


def _restricted(day: Day, costs: RouteCosts, forbid: Iterable[Any], force: Iterable[Any]) -> RouteCosts:
    """The costs, infinite where an arc is forbidden, or is another way into or out of a stop of a forced one."""
    for arc in listed("forbid", forbid):
        costs.arcs[arc_of(day, arc)] = math.inf
    for arc in listed("force", force):
        kinds, origin, target = arc_of(day, arc)
        kept = costs.arcs[kinds, origin, target]
        if origin:
            costs.arcs[:, origin, :] = costs.carrier[origin] = math.inf
        if target:
            costs.arcs[:, :, target] = costs.carrier[target] = math.inf
        costs.arcs[kinds, origin, target] = kept
    return costs
