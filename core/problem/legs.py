"""Travel between the nodes of one day, as arrays. Only the days in use are kept in memory."""

from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.memo import per_day
from fleetfit.core.travel.direct import StraightLine, TravelMatrix, straight_km
from fleetfit.core.travel.roads import Path, Roads

_BLOCK = 256
"""Rows worked out at a time, so that the working copies stay small."""


class Matrices(NamedTuple):
    """[from node, to node], infinite where there is no way. With parallel arcs, each holds its own minimum."""

    km: Floats
    minutes: Floats


class Ways(NamedTuple):
    """Every way between two nodes. Those from a to b are `first[a * nodes + b]` up to `first[a * nodes + b + 1]`."""

    first: Ints
    km: Floats
    minutes: Floats
    toll: Floats
    """[kind, way], infinite where the way is closed to the kind."""


def matrices(day: Day) -> Matrices:
    """The day's distance and time matrices. Callers share them, and must not write to them.

    Args:
        day: One of a problem's `days`. With several depots, pass `day.based(home)` for a depot other than the first.

    Returns:
        A named tuple of `km` and `minutes`, each as [from node, to node] and infinite where there is no way. Row 0
        leaves the start depot and column 0 enters the end depot. Minutes are at the problem's speed. With parallel
        arcs, each matrix holds its own minimum.
    """
    return _build_matrices(day)


def direct(day: Day, origins: Ints, targets: Ints) -> Matrices:
    """Distance and time between nodes, whose arrays broadcast, on a day without an arc network."""
    if isinstance(day.travel, StraightLine):
        ends = day.points[np.where(targets == 0, -1, targets)]
        km = straight_km(day.travel, day.points[origins], ends, day.geographic)
        return Matrices(km, km * (60 / day.speed_kmh))
    assert isinstance(day.travel, TravelMatrix)
    rows = day.travel.rows([place(day, node) for node in origins.ravel().tolist()]).reshape(origins.shape)
    columns = day.travel.rows([place(day, node, end=True) for node in targets.ravel().tolist()]).reshape(targets.shape)
    km = day.travel.km[rows, columns]
    minutes = km * (60 / day.speed_kmh) if day.travel.minutes is None else day.travel.minutes[rows, columns]
    closed = np.isinf(km) | np.isinf(minutes)
    return Matrices(np.where(closed, np.inf, km), np.where(closed, np.inf, minutes))


def place(day: Day, node: int, *, end: bool = False) -> str:
    """The name of a node. Node 0 is the end depot when it ends a leg."""
    return day.stops[node - 1].customer if node else day.end_depot if end else day.start_depot


def paths(day: Day, origin: int, target: int) -> list[Path]:
    """The arcs of each way between two nodes of a day with an arc network, in the order of `ways`."""
    assert isinstance(day.travel, Roads)
    if origin == target:
        return []
    return list(day.travel.ways_from(place(day, origin)).get(place(day, target, end=True), ()))


@per_day
def ways(day: Day) -> Ways:
    """The day's ways, for any kind of travel. No way leads from a node to itself."""
    size = len(day.stops) + 1
    if not isinstance(day.travel, Roads):
        km, minutes = matrices(day)
        exists = (np.isfinite(km) & ~np.eye(size, dtype=np.bool_)).ravel()
        first = np.concatenate(([0], np.cumsum(exists)))
        no_tolls = np.broadcast_to(0.0, (len(day.vehicles), first[-1]))  # a view, which takes no memory
        return Ways(first, km.ravel()[exists], minutes.ravel()[exists], no_tolls)
    pairs = [paths(day, origin, target) for origin in range(size) for target in range(size)]
    flat = [path for pair in pairs for path in pair]
    names = {vehicle.name for vehicle in day.vehicles}
    tolls = {name: np.array([sum(arc.toll_for(name) for arc in path) for path in flat], np.float64) for name in names}
    return Ways(
        np.cumsum([0, *map(len, pairs)]),
        np.array([sum(arc.km for arc in path) for path in flat], dtype=np.float64),
        np.array([sum(arc.minutes for arc in path) for path in flat], dtype=np.float64),
        np.array([tolls[vehicle.name] for vehicle in day.vehicles]),
    )


@per_day
def _build_matrices(day: Day) -> Matrices:
    size = len(day.stops) + 1
    if isinstance(day.travel, Roads):
        found = ways(day)
        pair = np.repeat(np.arange(size * size), np.diff(found.first))
        result = Matrices(np.full((size, size), np.inf), np.full((size, size), np.inf))
        np.minimum.at(result.km.reshape(-1), pair, found.km)
        np.minimum.at(result.minutes.reshape(-1), pair, found.minutes)
    else:
        nodes = np.arange(size)
        result = Matrices(np.empty((size, size)), np.empty((size, size)))
        for first in range(0, size, _BLOCK):
            rows = slice(first, first + _BLOCK)
            result.km[rows], result.minutes[rows] = direct(day, nodes[rows, None], nodes[None, :])
    for matrix in result:
        np.fill_diagonal(matrix, 0.0)
    return result
