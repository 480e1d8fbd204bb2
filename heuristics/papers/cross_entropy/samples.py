"""Steps 3 to 10 of Algorithm 3.5: draws sets of routes, and prices each with its best fleet."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.plan.assemble import assemble
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import Tour, make_tour
from fleetfit.core.problem import legs
from fleetfit.core.travel.roads import Roads
from fleetfit.heuristics.papers.cross_entropy.instance import Instance, cheapest_ways
from fleetfit.heuristics.papers.cross_entropy.kernels.arrays import STRANDED, Routes
from fleetfit.heuristics.papers.cross_entropy.kernels.routing import assign_kinds, split_paths
from fleetfit.heuristics.papers.cross_entropy.kernels.sampling import draw_paths
from fleetfit.heuristics.papers.sizing.batch import best_fleets
from fleetfit.heuristics.papers.sizing.kernels.algorithms import GOLDEN_RECURSION


class Assignment(NamedTuple):
    """For each sample: each route's kind, the fleet, the cost with penalties, and whether it has no penalty."""

    kind: Ints
    owned: Ints
    costs: Floats
    valid: Flags


class Samples(NamedTuple):
    """Sets of routes for the whole horizon. `before` and `after` are the drawn paths, as [sample, node]."""

    before: Ints
    after: Ints
    routes: Routes
    assignment: Assignment


def draw(instance: Instance, probabilities: Floats, count: int, rng: np.random.Generator, *, reassign: bool) -> Samples:
    """`count` priced samples. Without `reassign`, these are steps 3 to 5 of Algorithm 3.2."""
    shape = (count, len(instance.network.demand))
    before, after = np.empty(shape, np.int64), np.empty(shape, np.int64)
    draw_paths(instance.network, probabilities, rng.random(shape), before, after, np.empty(shape[1]))
    return evaluate(instance, before, after, reassign=reassign)


def evaluate(instance: Instance, before: Ints, after: Ints, *, reassign: bool) -> Samples:
    """Splits paths into routes, and keeps the cheaper of the assignments of Algorithms 3.3 and 3.4."""
    count, kinds = len(before), len(instance.can_hire)
    routes = Routes(
        per_day=np.empty((count, len(instance.network.weight)), np.int64),
        head=np.empty_like(before),
        length=np.empty_like(before),
        load=np.empty(before.shape),
        price=np.empty((*before.shape, kinds)),
        tally=np.empty((count, 3), np.int64),
    )
    split_paths(instance.network, instance.kinds, before, after, routes)
    kept = _assign(instance, routes, np.zeros((count, kinds), np.int64))
    if reassign:
        other = _assign(instance, routes, kept.owned)
        better = other.costs < kept.costs
        for mine, theirs in zip(kept, other, strict=True):
            mine[better] = theirs[better]
    return Samples(before, after, routes, kept)


def _assign(instance: Instance, routes: Routes, owned: Ints) -> Assignment:
    """Gives each route a kind, preferring `owned` vehicles, and then solves the inner problem (20)."""
    network = instance.network
    kind, travel = np.empty_like(routes.head), np.empty(len(owned))
    needed = np.empty((*owned.shape, len(network.weight)), np.int64)
    assign_kinds(network, instance.kinds, routes, owned, kind, needed, travel)
    fleets = best_fleets(needed, network.weight, instance.rates, instance.problem.max_fleet, GOLDEN_RECURSION)
    stranded = routes.tally[:, STRANDED]
    unhired = ~instance.can_hire
    short = (needed[:, unhired] > fleets.owned[:, unhired, None]).any(axis=(1, 2))
    costs = travel + fleets.costs + 2 * instance.penalty * max(1.0, network.weight.max()) * stranded
    return Assignment(kind, fleets.owned, costs, (stranded == 0) & ~short)


def plan_of(instance: Instance, samples: Samples, sample: int) -> Plan:
    """One valid sample as a checked plan."""
    days = [_tours(instance, samples, sample, day) for day in range(len(instance.problem.days))]
    return assemble(instance.problem, days, samples.assignment.owned[sample].tolist())


def _tours(instance: Instance, samples: Samples, sample: int, number: int) -> list[Tour]:
    day, low, routes = instance.problem.days[number], instance.network.first[number], samples.routes
    chosen = cheapest_ways(day) - legs.ways(day).first[:-1] if isinstance(day.travel, Roads) else None
    tours = []
    for route in range(low, low + routes.per_day[sample, number]):
        nodes, k = [routes.head[sample, route]], samples.assignment.kind[sample, route]
        while len(nodes) < routes.length[sample, route]:
            nodes.append(samples.after[sample, low + nodes[-1]])
        pairs = [a * (len(day.stops) + 1) + b for a, b in pairwise([0, *nodes, 0])]
        tours.append(make_tour(day, k, nodes, () if chosen is None else chosen[k, pairs]))
    return tours
