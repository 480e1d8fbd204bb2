"""Infers what a row over the columns themselves would give a column that the model lacks.

Such a row holds numbers, and not the rule that gave them. It is read as the simplest `RouteWeights` that reproduce all
of its coefficients: by types, by stops, or by arcs. A reading by types has few weights. It is *settled* if the columns
leave none of them open, none rests on one column alone, and the columns vary in all else. The others are never settled:
a row of almost any meaning can fit that many weights on the columns at hand.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.plan.tour import CARRIER, Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE
from fleetfit.models.masters.route_weights import RouteWeights
from fleetfit.models.solvers.highs import Program

_ROUNDING = 1e-9
"""A fit is exact if it misses no coefficient by more than this share of the largest."""

Observed = Mapping[Day, Sequence[tuple[Sequence[Tour], float]]]
"""For every day, the tours of each column with its coefficient."""

_Routes = Sequence[tuple[Tour, float]]


class Reading(NamedTuple):
    """A row's weights by the name of the day, and whether they go `by` "types", "stops" or "arcs"."""

    by: str
    weights: Mapping[str, RouteWeights]
    settled: bool


def read_over_days(observed: Observed) -> Reading | None:
    """A row of the fleet master as weights on the vehicles that go out: the same on all of its days, or else by day."""
    counts = {
        day: np.array([count_types(day, tours) for tours, _ in found], np.float64).reshape(-1, len(day.vehicles))
        for day, found in observed.items()
    }
    values = {day: np.array([value for _, value in found]) for day, found in observed.items()}
    touched = [day for day in observed if values[day].any()]
    shared = _fit(np.vstack([counts[day] for day in touched]), np.concatenate([values[day] for day in touched]))
    weights, settled, weighed = {}, True, set[int]()
    for day in touched:
        if (fit := shared or _fit(counts[day], values[day])) is None:
            return None
        weights[day.name] = RouteWeights(kinds={k: weight for k, weight in enumerate(fit.weights.tolist()) if weight})
        settled &= fit.confirmed and fit.rank == len(day.vehicles)
        weighed.update(weights[day.name].kinds)
    # A day whose columns never send out a kind does not show whether the row would count that kind there.
    others = [counts[day][:, sorted(weighed)] for day in observed if day.stops and day not in touched]
    return Reading("types", weights, settled and all(found.any(axis=0).all() for found in others))


def read_over_routes(observed: Observed, *, dual: float) -> Reading | None:
    """A row of the route master. By arcs, a weight that may belong to another arc is kept only where it is a gain."""
    routes = {day: [(tour, value) for (tour,), value in found] for day, found in observed.items()}
    readings = {}
    for day, found in routes.items():
        if (reading := _by_types(day, found) or _by_stops(day, found) or _by_arcs(day, found, dual)) is None:
            return None
        readings[day.name] = reading
    by = max((reading.by for reading in readings.values()), key=("types", "stops", "arcs").index)
    weights = {name: reading.weights[name] for name, reading in readings.items()}
    return Reading(by, weights, all(reading.settled for reading in readings.values()))


class _Fit(NamedTuple):
    """Exact weights. They are `confirmed` if the other columns predict each coefficient that is not 0."""

    weights: Floats
    rank: int
    confirmed: bool


def _fit(features: Floats, values: Floats) -> _Fit | None:
    inverse, slack = np.linalg.pinv(features, rcond=_ROUNDING), _ROUNDING * np.abs(values).max()
    weights = inverse @ values
    if np.abs(features @ weights - values).max() > slack:
        return None
    leverage = np.einsum("ij,ji->i", features, inverse)  # 1 for a column that the others say nothing about
    confirmed = bool((leverage[values != 0] < 1 - math.sqrt(_ROUNDING)).all())
    return _Fit(np.where(np.abs(weights) > slack, weights, 0.0), round(leverage.sum()), confirmed)


def _by_types(day: Day, routes: _Routes) -> Reading | None:
    weights, settled = RouteWeights(), _varied(day, routes)
    for kind, found in _by_kind(routes).items():
        values = [value for _, value in found]
        if max(values) - min(values) > _ROUNDING * abs(values[0]):
            return None
        weights.kinds[kind] = values[0]
        settled &= len(values) > 1 or not values[0]
    return Reading("types", {day.name: weights}, settled)


def _by_stops(day: Day, routes: _Routes) -> Reading | None:
    weights = RouteWeights()
    for kind, found in _by_kind(routes).items():
        if not any(value for _, value in found):
            continue
        nodes = sorted({node for tour, _ in found for node in tour.nodes if node})
        visits = np.array([[tour.nodes.count(node) for node in nodes] for tour, _ in found], np.float64)
        values, constant = np.array([value for _, value in found]), np.ones((len(found), 1))
        if (fit := _fit(visits, values) or _fit(np.hstack((visits, constant)), values)) is None:
            return None
        weighed = {node: weight for node, weight in zip(nodes, fit.weights.tolist(), strict=False) if weight}
        weights.stops.update({(kind, node): weight for node, weight in weighed.items()})
        weights.kinds[kind] = float(fit.weights[len(nodes) :].sum())
        # The weight of a stop that is always reached, or always left, by one arc may be that arc's.
        arcs = {arc for tour, _ in found for arc in pairwise((0, *tour.nodes, 0))}
        leaving, entering = Counter(i for i, _ in arcs), Counter(j for _, j in arcs)
        if kind != CARRIER and any(min(leaving[node], entering[node]) < 2 for node in weighed):
            return None
    return Reading("stops", {day.name: weights}, False)


def _by_arcs(day: Day, routes: _Routes, dual: float) -> Reading | None:
    """The weights of least absolute sum, which are few: the same for all kinds if that fits, or else for each."""
    weights = RouteWeights(stops={(CARRIER, t.nodes[0]): value for t, value in routes if t.vehicle == CARRIER})
    driven = [(tour, value) for tour, value in routes if tour.vehicle != CARRIER]
    if (shared := _sparse_arcs(driven, dual)) is not None:
        weights.arcs.update({(k, *arc): weight for arc, weight in shared.items() for k in range(len(day.vehicles))})
        return Reading("arcs", {day.name: weights}, False)
    for kind, found in _by_kind(driven).items():
        if (own := _sparse_arcs(found, dual)) is None:
            return None
        weights.arcs.update({(kind, *arc): weight for arc, weight in own.items()})
    return Reading("arcs", {day.name: weights}, False)


def _sparse_arcs(routes: _Routes, dual: float) -> dict[tuple[int, int], float] | None:
    values = np.array([value for _, value in routes])
    if not values.any():
        return {}
    users: dict[tuple[int, int], list[int]] = defaultdict(list)
    for number, (tour, _) in enumerate(routes):
        for arc in pairwise((0, *tour.nodes, 0)):
            users[arc].append(number)
    rows, columns = zip(*((row, column) for column, found in enumerate(users.values()) for row in found), strict=True)
    uses, size = sparse.csc_array((np.ones(len(rows)), (rows, columns))), np.abs(values).max()
    program = Program()
    program.add_rows(values / size, values / size)
    program.add_columns(np.ones(2 * len(users)), 0.0, math.inf, sparse.hstack((uses, -uses)))
    if (parts := program.relax(Budget()).values) is None:
        return None
    alike = Counter(map(tuple, users.values()))
    found = zip(users.items(), (size * (parts[: len(users)] - parts[len(users) :])).tolist(), strict=True)
    return {arc: weight for (arc, on), weight in found if weight and (alike[tuple(on)] == 1 or dual * weight > 0)}


def _by_kind(routes: _Routes) -> dict[int, list[tuple[Tour, float]]]:
    found = defaultdict(list)
    for tour, value in routes:
        found[tour.vehicle].append((tour, value))
    return found


def _varied(day: Day, routes: _Routes) -> bool:
    """Whether each kind visits every stop that it may, on routes of two lengths if it has room for two stops."""
    by_kind, demand = _by_kind(routes), day.nodes.demand
    for kind in range(CARRIER, len(day.vehicles)):
        tours = [tour for tour, _ in by_kind[kind]]
        if kind == CARRIER:
            admitted, has_room = np.isfinite(day.nodes.carrier), False
        else:
            room = day.types.capacity[kind] + TOLERANCE
            admitted = day.types.allowed[kind] & (demand <= room) & (np.arange(len(demand)) > 0)
            has_room = admitted.sum() > 1 and np.sort(demand[admitted])[:2].sum() <= room
            has_room = has_room and day.types.max_stops[kind] > 1
        if set(np.flatnonzero(admitted).tolist()).difference(*(tour.nodes for tour in tours)):
            return False
        if has_room and len({len(tour.nodes) for tour in tours}) < 2:
            return False
    return True
