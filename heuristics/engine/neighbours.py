"""The neighbour lists of a granular search (Toth and Vigo 2003): which customers best come next to each other."""

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.legs import matrices
from fleetfit.core.problem.memo import per_day
from fleetfit.heuristics.common.offer_table import windows_bind

NEAREST = 100
"""The length of a list. It is a constant, as the lists are kept with the day and shared by all of its searches."""

_WAITING, _WARP = 0.2, 1.0
"""What a minute of waiting or of time warp between two windows counts for, beside a minute of driving."""
_BLOCK = 256
"""Rows worked out at a time, so that the working copies stay small."""


@per_day
def nearest(day: Day) -> Ints:
    """[customer]: itself, and then the other customers from the best neighbour on."""
    km, minutes = matrices(day)
    width = min(NEAREST, len(day.stops))
    near = np.zeros((len(km), width), dtype=np.int64)
    windows, stops = windows_bind(day), np.arange(1, len(km))
    for first in range(1, len(km), _BLOCK):
        rows = np.arange(first, min(first + _BLOCK, len(km)))
        if windows:
            onward = _proximity(day, minutes[rows, 1:], rows[:, None], stops)
            apart = np.minimum(onward, _proximity(day, minutes[1:, rows].T, stops, rows[:, None]))
        else:
            apart = km[rows, 1:] + km[1:, rows].T
        apart[np.arange(len(rows)), rows - 1] = -1.0
        chosen = np.argpartition(apart, width - 1, axis=1)[:, :width]
        order = np.argsort(np.take_along_axis(apart, chosen, axis=1), axis=1, kind="stable")
        near[rows] = np.take_along_axis(chosen, order, axis=1) + 1
    return near


def _proximity(day: Day, drive: Floats, origin: Ints, target: Ints) -> Floats:
    """The drive, with the least waiting and time warp that the two windows force (Vidal et al., 2013)."""
    nodes, drive = day.nodes, np.minimum(drive, 1e15)
    lead = drive + nodes.service[origin]
    waiting = np.maximum(nodes.earliest[target] - lead - nodes.latest[origin], 0.0)
    warp = np.maximum(nodes.earliest[origin] + lead - nodes.latest[target], 0.0)
    return np.asarray(drive + _WAITING * waiting + _WARP * warp)
