"""A day's travel as flat tables over places: node 0 is the first depot, and further depots follow the stops."""

from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.travel.direct import StraightLine
from fleetfit.core.travel.roads import Roads


class Travel(NamedTuple):
    """The fields of `Tables` of these names. Driving times are `minutes` times `ratio`."""

    km: Floats
    minutes: Floats
    other: Ints
    pair: Ints
    toll: Floats
    width: int
    ratio: float = 1.0


def place_of(day: Day, home: int) -> int:
    """The place of a depot."""
    return len(day.stops) + home if home else 0


def travel_tables(day: Day) -> Travel:
    """Two places without a way between them get a closed one of average length."""
    width = len(day.stops) + max(1, len(day.depots))
    return _by_arcs(day, width) if isinstance(day.travel, Roads) else _by_matrix(day, width)


def _by_matrix(day: Day, width: int) -> Travel:
    km, minutes = legs.matrices(day)
    if len(day.depots) > 1:
        km, minutes = (np.pad(matrix, (0, width - len(matrix))) for matrix in (km, minutes))
        stops = np.arange(1, len(day.stops) + 1)
        for home in range(1, len(day.depots)):
            place, based = place_of(day, home), day.based(home)
            km[place, stops], minutes[place, stops] = legs.direct(based, np.zeros_like(stops), stops)
            km[stops, place], minutes[stops, place] = legs.direct(based, stops, np.zeros_like(stops))
    km, minutes = (np.require(matrix.ravel(), np.float64, ["C", "W"]) for matrix in (km, minutes))
    single, missing = np.empty(0, dtype=np.int64), np.isinf(km)
    if missing.any():
        closed = np.where(missing, np.inf, 0.0)[None, :]
        km, minutes = np.where(missing, km[~missing].mean(), km), np.where(missing, 0.0, minutes)
        return Travel(km, minutes, single, single, closed, width)
    ratio = 60 / day.speed_kmh
    if isinstance(day.travel, StraightLine) or np.array_equal(km * ratio, minutes):
        return Travel(km, km, single, single, np.empty((0, 0)), width, ratio)
    return Travel(km, minutes, single, single, np.empty((0, 0)), width)


def _by_arcs(day: Day, width: int) -> Travel:
    size, parts = len(day.stops) + 1, []
    for home in range(max(1, len(day.depots))):
        ways, places = legs.ways(day.based(home)), np.array([place_of(day, home), *range(1, size)])
        origin, target = np.divmod(np.repeat(np.arange(size * size), np.diff(ways.first)), size)
        new = (origin * target == 0) | (home == 0)
        columns = (places[origin] * width + places[target], ways.km, ways.minutes)
        parts.append(np.vstack((*columns, ways.toll.reshape(len(day.vehicles), -1)))[:, new])
    table = np.hstack(parts)
    table = table[:, np.argsort(table[0], kind="stable")]
    pair = table[0].astype(np.int64)
    further = np.diff(pair, prepend=-1) == 0
    number = np.where(further, width * width + np.cumsum(further) - 1, pair)

    filled = np.full((len(table), width * width + int(further.sum())), np.inf)
    filled[1], filled[2] = table[1].mean() if len(pair) else 0.0, 0.0
    filled[:, number] = table
    other, first = np.full(filled.shape[1], -1), np.concatenate((np.arange(width * width), pair[further]))
    other[number[:-1][further[1:]]] = number[further]
    if not further.any():
        other = first = np.empty(0, dtype=np.int64)
    return Travel(filled[1].copy(), filled[2].copy(), other, first, filled[3:].copy(), width)
