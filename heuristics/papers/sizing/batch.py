"""Solves many cases of Problem P that differ only in their needs."""

from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.errors import InfeasibleError, UnsupportedError
from fleetfit.heuristics.papers.sizing.counts import evaluation_bound
from fleetfit.heuristics.papers.sizing.kernels.algorithms import DYNAMIC, MARGINAL, Stages, solve_all
from fleetfit.heuristics.papers.sizing.kernels.curves import Curves, Rates

UNLIMITED = 2**53
"""Stands for no limit on a number of vehicles."""

_MOST_ENTRIES = 50_000_000
_MOST_EVALUATIONS = 10**10


class Fleets(NamedTuple):
    """The best fleet of each case as [case, type], its cost, and the evaluations of (1) over all cases."""

    owned: Ints
    costs: Floats
    evaluations: int


def best_fleets(needed: Ints, weights: Floats, rates: Rates, max_fleet: int | None, algorithm: int) -> Fleets:
    """Solves each case of `needed[case, type, period]`, where period t counts `weights[t]` times."""
    cases, types, _ = needed.shape
    peaks = np.maximum(0, np.minimum(needed.max(axis=(0, 2)), rates.most) - rates.least)
    useful, least = int(peaks.sum()), int(rates.least.sum())
    if max_fleet is not None and least > max_fleet:
        raise InfeasibleError(f"{least} vehicles must be owned, and max_fleet is {max_fleet}; raise it or allow hiring")
    room = useful if max_fleet is None else max_fleet - least
    width = 1 if algorithm == MARGINAL or types == 1 else min(room, useful) + 1
    if types * (peaks.max() + 1) > _MOST_ENTRIES:
        raise UnsupportedError(f"{types} types with needs up to {peaks.max():,} are too many; size fewer at a time")
    too_slow = algorithm == DYNAMIC and evaluation_bound(types, width - 1) > _MOST_EVALUATIONS
    if types * width > _MOST_ENTRIES or too_slow:
        raise UnsupportedError(f"a fleet of {width - 1:,} is too large for a dynamic program; use the method marginal")
    curves = Curves(np.empty((types, peaks.max() + 1)), np.empty(types, np.int64), rates.fixed, np.zeros(1, np.int64))
    stages = Stages(np.zeros((types + 1, width)), np.empty((types, width), np.int64))
    owned, costs = np.empty((cases, types), np.int64), np.empty(cases)
    solve_all(needed, weights, rates, room, algorithm, curves, stages, owned, costs)
    return Fleets(owned, costs, int(curves.evaluations[0]))
