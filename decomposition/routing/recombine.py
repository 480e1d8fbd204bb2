"""Set partitioning on a large pool, kept small by reduced-cost fixing.

Let z be the value of the linear relaxation (`bound`), and d_j the reduced cost of tour j (`reduced`). Any solution
with tour j costs at least z + d_j, so only tours with d_j < `cutoff` - z can beat the start. Of those, the integer
model gets the ones of least d_j. The result is therefore no proof. The model is `models/masters/set_partitioning.py`.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer, day_cost
from fleetfit.core.plan.tour import CARRIER, Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.routing.parameters import RoutingParameters
from fleetfit.heuristics.common.incumbent import serves
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.models.masters.set_partitioning import SetPartitioning
from fleetfit.models.solvers.highs import MipSettings

_ROUNDING = 1e-9
"""A bound within this share of the cutoff leaves nothing to gain."""

_OPTIONS = {
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pool_soft_limit": 100,
    "mip_detect_symmetry": False,
}


def recombine(
    day: Day,
    offers: Sequence[Offer],
    tours: Iterable[Tour],
    start: Sequence[Tour] | None,
    budget: Budget,
    parameters: RoutingParameters = RoutingParameters(),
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
    if fallback is not None and not free_mix and cutoff - relaxed[0] > parameters.wide_gap * abs(cutoff):
        mix = count_types(day, start)
        whole.fix_fleet(mix)
        if (relaxed := whole.reduced_costs(budget)) is None:
            return fallback
    bound, reduced = relaxed
    if bound >= cutoff - _ROUNDING * abs(bound):
        return fallback
    least = np.argsort(reduced, kind="stable")[: parameters.core_tours]
    promising = [columns[j] for j in least if reduced[j] < cutoff - bound]
    core = SetPartitioning(day, offers, RoutePool([*promising, *(fallback or ())]))
    if mix is not None:
        core.fix_fleet(mix)
    nodes = parameters.free_mix_nodes if free_mix else parameters.most_nodes
    settings = MipSettings(max_nodes=None if budget.timed else nodes, options=_OPTIONS)
    found, _ = core.solve(budget, settings, fallback or ())
    better = found is not None and day_cost(day, offers, found) < cutoff and serves(day, found)
    return found if better else fallback
