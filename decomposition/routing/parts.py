"""Routes a very large day region by region, so that time and memory grow with its stops and not with their square."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer, roster_rows, take_offers
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.routing.parameters import RoutingParameters
from fleetfit.heuristics.common.incumbent import Incumbent

PartSolver = Callable[[Incumbent, Sequence[Tour], Budget], None]


def improve_in_parts(best: Incumbent, budget: Budget, route: PartSolver, parameters: RoutingParameters) -> None:
    """The first pass divides the stops. Each later one divides the routes, along other lines.

    `best` stays without tours if the offers are too tight to be shared out.
    """
    affordable = budget.remaining() / parameters.pass_seconds if budget.timed else 1
    passes = int(np.clip(affordable, 1, parameters.most_passes))
    for number in range(passes):
        if best.tours is not None and budget.expired():
            return
        share = budget.share(1 / (passes - number)).reseeded(number)
        best.consider(_one_pass(best, share, route, parameters.part_stops))
        if best.tours is None:
            return


def _one_pass(best: Incumbent, budget: Budget, route: PartSolver, part_stops: int) -> list[Tour] | None:
    day, done = best.day, list[Tour]()
    known = () if day.split_deliveries else best.tours or ()
    units = [[node for node in tour.nodes if node] for tour in known] or [[n + 1] for n in range(len(day.stops))]
    angle = np.random.default_rng(budget.seed).uniform(0, math.pi)
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    centres = np.array([day.points[nodes].mean(axis=0) for nodes in units]) @ turn
    regions = list(_regions(np.arange(len(units)), centres, np.array([len(nodes) for nodes in units]), part_stops))
    stops_left, demand_left = len(day.stops), float(day.nodes.demand.sum())
    for number, region in enumerate(regions):
        start = [known[unit] for unit in region] if known else []
        later = [known[unit] for rest in regions[number + 1 :] for unit in rest] if known else []
        if known and budget.expired():
            return [*done, *start, *later]
        nodes = [0, *sorted(node for unit in region for node in units[unit])]
        local, demand = {node: n for n, node in enumerate(nodes)}, float(day.nodes.demand[nodes].sum())
        fair = 1.0 if known or demand >= demand_left else demand / demand_left
        iterations = budget.share((len(nodes) - 1) / len(day.stops)).iterations
        for share in dict.fromkeys((fair, 1.0)):  # its fair share of the vehicles, and failing that all of them
            if (part := _part(day, best.offers, nodes, [*done, *later], share)) is None:
                return None
            effort = replace(budget.share((len(nodes) - 1) / stops_left), iterations=iterations)
            route(part, [tour._replace(nodes=tuple(local[n] for n in tour.nodes)) for tour in start], effort)
            if part.tours is not None:
                break
        else:
            return None
        done += [tour._replace(nodes=tuple(nodes[n] for n in tour.nodes)) for tour in part.tours]
        stops_left, demand_left = stops_left - len(nodes) + 1, demand_left - demand
    return done


def _regions(units: Ints, centres: Floats, sizes: Ints, part_stops: int) -> Iterator[Ints]:
    """Cuts across the longer side until no region has many more than `part_stops`."""
    count = math.ceil(sizes[units].sum() / part_stops)
    if count <= 1 or len(units) == 1:
        yield units
        return
    order = units[np.argsort(centres[units, np.ptp(centres[units], axis=0).argmax()], kind="stable")]
    reached = np.cumsum(sizes[order])
    cut = int(np.clip(np.searchsorted(reached, reached[-1] * (count // 2) / count), 1, len(units) - 1))
    for half in (order[:cut], order[cut:]):
        yield from _regions(half, centres, sizes, part_stops)


def _part(day: Day, offers: Sequence[Offer], nodes: list[int], others: list[Tour], share: float) -> Incumbent | None:
    """An empty search of some nodes, with a share of the vehicles and drivers that the other tours leave."""
    if (taken := take_offers(day, offers, count_types(day, others))) is None:
        return None

    def left(most: int | None, used: int) -> int | None:
        return None if most is None else math.ceil(share * (most - used))

    hired = sum(n for offer, n in zip(offers, taken, strict=True) if offer.hired)
    part = replace(
        day,
        stops=tuple(day.stops[node - 1] for node in nodes[1:]),
        points=day.points[[*nodes, -1]],
        max_fleet=left(day.max_fleet, sum(taken) - hired),
        max_hired=left(day.max_hired, hired),
    )
    rosters = {
        roster: roster._replace(free=max(0, left(roster.free, sum(c * taken[o] for o, c in crews.items())) or 0))
        for crews, roster in roster_rows(offers)
    }
    spare = [
        replace(offer, count=left(offer.count, n), roster=offer.roster and rosters[offer.roster])
        for offer, n in zip(offers, taken, strict=True)
    ]
    return Incumbent(part, [offer for offer in spare if not offer.roster or offer.roster.cost(offer.crew) < math.inf])
