"""The cheapest fleet for routes that are given: the program of `fleet_program` with each day's counts n fixed."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.plan.fleet_program import FleetProgram
from fleetfit.core.plan.fleet_terms import FleetRange, FleetTerms
from fleetfit.core.plan.linear_program import Variable
from fleetfit.core.problem.problem import Problem

_TIE = 1e-9
"""Among fleets of one cost, this makes the smallest win."""


def best_fleet(
    problem: Problem, counts: Sequence[Sequence[int]], max_nodes: int = 10_000, *, vehicles: Sequence[int] | None = None
) -> tuple[int, ...] | None:
    """The cheapest fleet, with its drivers, when day d runs `counts[d][k]` vehicles of kind k. None if none is found.

    With `vehicles`, which are given, only the drivers are chosen.
    """
    terms = FleetTerms.of(problem)
    needs = np.array(counts, dtype=np.int64).reshape(len(problem.days), len(problem.kinds))
    unhired = needs.max(axis=0) - np.minimum(terms.hire_limit, terms.max_hired)
    least = [int(n) for n in np.maximum(terms.limits.least, unhired)]
    if vehicles is not None:
        fleet = _by_program(terms, needs, FleetRange(tuple(vehicles), tuple(vehicles)), max_nodes)
    elif terms.rows or any(row.family != "max_hired" for row in terms.daily_rows):
        fleet = _by_program(terms, needs, FleetRange(tuple(least), terms.limits.most), max_nodes)
    else:
        fleet = _by_margins(terms, needs, least)
    return fleet if fleet is not None and terms.allows(fleet) else None


def _by_margins(terms: FleetTerms, needs: Ints, fleet: list[int]) -> tuple[int, ...] | None:
    """The cost is separable and convex, so buying by marginal saving is exact.

    Only `max_hired` links the kinds. Where it binds, the fleet is repaired greedily and may not be the cheapest.
    """
    kinds, weights = range(len(fleet)), np.array(terms.weights)

    def marginal(k: int) -> float:
        if fleet[k] >= terms.limits.most[k]:
            return math.inf
        saving = max(0.0, terms.premium[k]) * float(weights[needs[:, k] > fleet[k]].sum())
        buying = terms.markup[k] if fleet[k] >= terms.owned[k] else 0.0
        return terms.fixed[k] + buying - (1 - 1e-11) * saving  # a tie buys nothing

    while True:
        hired = np.maximum(needs - fleet, 0)
        relieves = (hired[hired.sum(axis=1) > terms.max_hired] > 0).sum(axis=0)
        if not relieves.any():
            break
        price, k = min((max(marginal(k), 0.0) / relieves[k], k) for k in kinds if relieves[k])
        if price == math.inf:
            return None
        fleet[k] += 1
    while sum(fleet) < terms.max_fleet and marginal(k := min(kinds, key=marginal)) < 0:
        fleet[k] += 1
    return tuple(fleet)


def _by_program(terms: FleetTerms, needs: Ints, limits: FleetRange, max_nodes: int) -> tuple[int, ...] | None:
    """Rows link the kinds, so this is a small integer program. Days with the same counts are one day in it."""
    from scipy import optimize  # slow to import, and most problems have no rows

    needs, pattern = np.unique(needs, axis=0, return_inverse=True)
    weights: Floats = np.bincount(pattern.ravel(), terms.weights).astype(np.float64)
    program = FleetProgram(replace(terms, weights=tuple(weights.tolist())))
    program.add_owning(limits).add_days()
    for (day, k), count in np.ndenumerate(needs):
        program.variables["sent", day, k] = Variable(0.0, int(count), int(count))
    cost, lower, upper, *rows = program.arrays()
    if (lower > upper).any():
        return None
    owned = np.isin(np.arange(len(cost)), [*program.columns("fleet"), *program.columns("drivers")])
    # With crews of one, the rows on hires form two nested families, so whole fleets have whole cheapest hires.
    whole = owned | np.isin(np.arange(len(cost)), program.columns("hired") if (terms.crews > 1).any() else [])
    typical = float(np.median(cost[cost > 0])) if cost.max() > 0 else 1.0
    found = optimize.milp(
        cost / typical + _TIE * owned,
        constraints=optimize.LinearConstraint(*rows),
        bounds=optimize.Bounds(lower, upper),
        integrality=whole,
        options={"mip_rel_gap": 0, "node_limit": max_nodes},
    )
    return None if found.x is None else tuple(round(count) for count in found.x[owned])
