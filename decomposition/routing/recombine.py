"""Set partitioning on a large pool, kept small by reduced-cost fixing."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer, day_cost
from fleetfit.core.plan.tour import CARRIER, Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.heuristics.common.incumbent import serves
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.models.masters.set_partitioning import SetPartitioning
from fleetfit.models.solvers.highs import MipSettings

_MOST_COLUMNS = 1000
"""So many tours of least reduced cost enter the integer model."""

_WIDE_GAP = 0.01
"""The fleet mix is fixed if the relaxation is this share of the start's cost below it."""

_OPTIONS = {
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pool_soft_limit": 100,
    "mip_detect_symmetry": False,
}
_MOST_NODES, _FREE_NODES = 200, 1
"""The limits on the search when there is no deadline. With a free mix, each node is slow and seldom pays."""


def recombine(
    day: Day,
    offers: Sequence[Offer],
    tours: Iterable[Tour],
    start: Sequence[Tour] | None,
    budget: Budget,
    *,
    free_mix: bool = False,
) -> tuple[Tour, ...] | None:
    """The cheapest way found to serve the day from `tours`, and never worse than `start` if that is feasible.

    Fixed costs make the relaxation weak, as it takes fractions of vehicles. Where it is far below the start, the
    start's fleet mix is fixed before the reduced costs are taken, unless `free_mix` is set.
    """
    if not day.stops:
        return ()
    start = tuple(start or ())
    cutoff = day_cost(day, offers, start) if serves(day, start) else math.inf
    fallback = start if cutoff < math.inf else None
    offered = {offer.vehicle for offer in offers if offer.count != 0}
    columns = [tour for tour in RoutePool([*tours, *start], capacity=10**9) if tour.vehicle in offered]
    columns += [Tour(CARRIER, (node,), cost) for node, cost in enumerate(day.nodes.carrier.tolist()) if cost < math.inf]
    if budget.expired() or not columns:
        return fallback
    whole = SetPartitioning(day, offers, columns)
    if (relaxed := whole.reduced_costs(budget)) is None:
        return fallback
    mix = None
    if fallback is not None and not free_mix and cutoff - relaxed[0] > _WIDE_GAP * abs(cutoff):
        whole.fix_fleet(mix := count_types(day, start))
        if (relaxed := whole.reduced_costs(budget)) is None:
            return fallback
    bound, reduced = relaxed
    if bound >= cutoff - 1e-9 * abs(bound):
        return fallback
    promising = [j for j in np.argsort(reduced, kind="stable")[:_MOST_COLUMNS] if reduced[j] < cutoff - bound]
    core = SetPartitioning(day, offers, RoutePool([*(columns[j] for j in promising), *(fallback or ())]))
    if mix is not None:
        core.fix_fleet(mix)
    settings = MipSettings(
        max_nodes=None if budget.timed else _FREE_NODES if free_mix else _MOST_NODES, options=_OPTIONS
    )
    found, _ = core.solve(budget, settings, fallback or ())
    better = found is not None and day_cost(day, offers, found) < cutoff and serves(day, found)
    return found if better else fallback
