"""When and how soon one kind can be at each stop, which rules out arcs and makes some waiting unavoidable.

Windows are tightened by predecessors and successors. A stop's earliest start is that of the quickest
path from the depot that keeps all windows on its way, and its latest start is the same backwards. Between stops i and j
with windows a and b, a route then waits at least

    min over (a, b) with opens[i, a] + t <= closes[j, b]  of  max(0, opens[j, b] - closes[i, a] - t)

where t is the service at i and the drive. The arc is ruled out if there is no such pair. Travel need not obey the
triangle inequality.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE

_SLACK = 2 * TOLERANCE
_NEVER = 1e12
"""Stands for no closing time, as infinity could meet a missing leg in a difference."""
_ROUNDING = 1e-10
"""A path that gains less than this is no better."""
_MOST_WINDOWS = 4
"""A stop with more windows has its last ones joined, as every pair of two stops' windows is tried."""


class Windows(NamedTuple):
    """[node, window]: when service can start, in order. An empty window opens at infinity, and closes at minus that."""

    opens: Floats
    closes: Floats

    @classmethod
    def of(cls, day: Day, k: int, drive: Floats, service: Floats, allowed: Flags) -> "Windows":
        """The tightened windows of kind k, which takes at least `drive[i, j]` and `service[i]` minutes."""
        given, types = _given(day), day.types
        given.opens[~allowed], given.closes[~allowed] = math.inf, -math.inf
        leaves, returns = types.opens[k], min(types.closes[k] + _SLACK, _NEVER)
        earliest = _soonest(leaves, drive, service, given.first_from)
        backwards = cls(-given.closes - service[:, None], -given.opens - service[:, None])
        latest = -_soonest(-returns, drive.T, service, backwards.first_from) - service
        opens, closes = np.maximum(given.opens, earliest[:, None]), np.minimum(given.closes, latest[:, None])
        opens[0], closes[0] = leaves, returns
        return cls(np.where(opens <= closes, opens, math.inf), np.where(opens <= closes, closes, -math.inf))

    @property
    def earliest(self) -> Floats:
        """By node. It is infinite where the kind cannot be in time."""
        return np.asarray(self.opens.min(axis=1))

    @property
    def latest(self) -> Floats:
        """By node."""
        return np.asarray(self.closes.max(axis=1))

    def first_from(self, arrival: Floats) -> Floats:
        """By node, the first start after an arrival, or infinity."""
        starts = np.maximum(self.opens, arrival[:, None])
        return np.asarray(starts.min(axis=1, where=starts <= self.closes, initial=math.inf))

    def least_wait(self, origin: Ints, target: Ints, minutes: Floats) -> Floats:
        """By arc, if it takes at least `minutes` from start to start. Infinite if the windows rule the arc out."""
        least = np.full(minutes.shape, math.inf)
        for a, b in product(range(self.opens.shape[1]), repeat=2):
            in_time = self.opens[origin, a] + minutes <= self.closes[target, b]
            np.minimum(least, self.opens[target, b] - self.closes[origin, a] - minutes, out=least, where=in_time)
        return np.maximum(least, 0.0)


class Detours(NamedTuple):
    """By node, the least time or distance from the depot to the middle of its service, and from there back."""

    out: Floats
    home: Floats

    @classmethod
    def of(cls, lengths: Floats, service: Floats) -> "Detours":
        """From the shortest paths, on which each stop adds its `service`."""
        out, home = (_soonest(0.0, matrix, service, np.copy) + service / 2 for matrix in (lengths, lengths.T))
        out[0] = home[0] = 0.0
        return cls(out, home)

    def around(self, origin: Ints, target: Ints) -> Floats:
        """By arc, the least that a trip over it takes on its other arcs."""
        return np.asarray(self.out[origin] + self.home[target])


def _given(day: Day) -> Windows:
    listed = [stop.windows or ((stop.earliest, stop.latest),) for stop in day.stops]
    shape = len(listed) + 1, min(max(map(len, listed), default=1), _MOST_WINDOWS)
    opens, closes = np.full(shape, math.inf), np.full(shape, -math.inf)
    for node, windows in enumerate(listed, 1):
        for number, (first, last) in enumerate(windows):
            at = node, min(number, _MOST_WINDOWS - 1)
            opens[at], closes[at] = min(opens[at], first), max(closes[at], min(last + _SLACK, _NEVER))
    return Windows(opens, closes)


def _soonest(leaves: float, lengths: Floats, service: Floats, start_after: Callable[[Floats], Floats]) -> Floats:
    """By stop, the soonest start on any path from the depot (Bellman-Ford). `start_after` maps arrivals to starts."""
    best = start_after(leaves + lengths[0])
    improved = np.flatnonzero(np.isfinite(best[1:])) + 1
    while len(improved):
        starts = start_after(((best + service)[improved, None] + lengths[improved]).min(axis=0))
        improved = np.flatnonzero(starts[1:] < best[1:] - _ROUNDING) + 1
        best = np.minimum(best, starts)
    return best
