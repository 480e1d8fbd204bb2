"""Each stop's share of the travel of any trip that serves it, such that a trip's shares never exceed its length.

Give each stop a radius r, with 0 at the depots. For a weight b from 0 to 1, a leg splits into `b * |r[i] - r[j]|` and a
rest. Over a trip, the first parts add up to at least `2 b` times its largest radius. So for any fractions f[i] that add
up to at most 1 on a trip, such as each stop's part of the capacity,

    length of the trip >= sum over its stops of (radial[i] * f[i] + local[i]),      radial[i] = 2 b r[i]

where `local[i]` is half of the stop's two smallest rests, with a leg to the depot in full. With b = 1 the first term is
the radial bound of Haimovich and Rinnooy Kan (1985). With b = 0 the second is the bound from each stop's two shortest
legs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from scipy.spatial import KDTree

from fleetfit.core.arrays import Floats
from fleetfit.core.parameters import Count, Parameters
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.travel.direct import StraightLine, straight_km


@dataclass(frozen=True, kw_only=True)
class ShareParameters(Parameters):
    """The numbers that steer the travel shares. Any values are valid.

    Attributes:
        weights: The radial weights b that are tried, from 0 to 1.
        large_weights: The same on a large matrix.
        large_matrix: A matrix is large with more stops than this.
        nearest: The neighbours of a stop that are measured, where travel follows from positions.
    """

    weights: tuple[float, ...] = (0.0, 0.4, 0.7, 0.85, 0.95, 1.0)
    large_weights: tuple[float, ...] = (0.0, 0.85)
    large_matrix: int = 1000
    nearest: Count = 24


class Shares(NamedTuple):
    """By [radial weight, stop]."""

    radial: Floats
    local: Floats


def travel_shares(day: Day, parameters: ShareParameters = ShareParameters()) -> tuple[Shares, Shares]:
    """The shares of distance, and of driving time at the problem's speed."""
    if isinstance(day.travel, StraightLine):
        km = _by_position(day, day.travel, parameters)
        return km, Shares(km.radial * (60 / day.speed_kmh), km.local * (60 / day.speed_kmh))
    matrices, splits = legs.matrices(day), day.split_deliveries
    weights = np.array(parameters.weights if len(day.stops) <= parameters.large_matrix else parameters.large_weights)
    return _by_matrix(matrices.km, weights, splits), _by_matrix(matrices.minutes, weights, splits)


def no_shares(day: Day) -> tuple[Shares, Shares]:
    """Shares that are valid and take no time."""
    zeros = np.zeros((1, len(day.stops)))
    return Shares(zeros, zeros), Shares(zeros, zeros)


def _by_position(day: Day, travel: StraightLine, parameters: ShareParameters) -> Shares:
    """Only a stop's nearest neighbours are measured: no other leg has a rest below `1 - b` times the last of them."""
    exact, points = StraightLine(detour=travel.detour), day.points[1:-1]
    radius = straight_km(exact, points[:, None], day.points[None, [0, -1]], day.geographic).min(axis=1)
    count = min(max(parameters.nearest, 2), len(points))  # a column for each of two legs
    space = _unit_vectors(points) if day.geographic else points
    nearest = KDTree(space).query(space, k=list(range(1, count + 1)))[1]
    km = straight_km(exact, points[:, None], points[nearest], day.geographic)
    farther = km.max(axis=1) if count < len(points) else None
    km[nearest == np.arange(len(points))[:, None]] = np.inf
    rounding = 0.5 if travel.rounded else 0.0
    # Rounding can make a rest negative, and a stop with many visits would then owe less than its share.
    weights = np.zeros(1) if travel.rounded and day.split_deliveries else np.array(parameters.weights)
    home = np.floor(radius + 0.5) if travel.rounded else radius
    km = np.floor(km + 0.5) if travel.rounded else km
    local = []
    for b in weights:
        rests = km - b * np.abs(radius[:, None] - radius[nearest])
        if farther is not None:
            rests = np.minimum(rests, ((1 - b) * farther - rounding)[:, None])
        local.append(_owed(rests, home - b * radius, day.split_deliveries))
    return Shares(2 * weights[:, None] * radius, np.array(local))


def _by_matrix(matrix: Floats, weights: Floats, splits: bool) -> Shares:
    """The radius is the shortest path from a depot, in either direction, so no rest is negative."""
    either = np.minimum(matrix, matrix.T)
    radius = dijkstra(csgraph_from_dense(either, null_value=np.inf), indices=0)[1:]
    radius[np.isinf(radius)] = 0.0
    between, steps = either[1:, 1:].copy(), np.abs(radius[:, None] - radius)
    np.fill_diagonal(between, np.inf)
    local = [_owed(between - b * steps, either[0, 1:] - b * radius, splits) for b in weights]
    return Shares(2 * weights[:, None] * radius, np.nan_to_num(np.array(local), posinf=0.0))


def _owed(rests: Floats, home: Floats, splits: bool) -> Floats:
    """Half of the rests of a stop's two legs, where a leg to the depot is all its own.

    With split deliveries, both legs may join the same neighbour.
    """
    halves = np.column_stack((rests / 2, home, home))
    if splits:
        return np.asarray(2 * np.maximum(halves.min(axis=1), 0.0))
    return np.asarray(np.partition(halves, 1, axis=1)[:, :2].sum(axis=1))


def _unit_vectors(degrees: Floats) -> Floats:
    lat, lon = np.radians(degrees).T
    return np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))
