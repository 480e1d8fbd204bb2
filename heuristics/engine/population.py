"""A small population of whole solutions that stays diverse, and its crossover.

The distance between two solutions is the broken-pairs distance of HGS (Vidal 2022): the share of stops whose successor
in one is not next to them in the other. The crossover is a selective route exchange, after Nagata and Kobayashi (2010).
"""

from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Ints
from fleetfit.core.plan.tour import CARRIER, Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.legs import matrices
from fleetfit.heuristics.engine.tuning import Evolution


class Member(NamedTuple):
    """A solution, with the node after and the node before each node."""

    cost: float
    tours: tuple[Tour, ...]
    after: Ints
    before: Ints
    mix: int


class Population:
    """Solutions of one day. Where a stop has several visits, one of them stands for it in comparing solutions."""

    def __init__(self, day: Day, size: int, seed: int, parameters: Evolution = Evolution()) -> None:
        self.day, self.size, self._parameters = day, size, parameters
        self.members: list[Member] = []
        self._random = np.random.default_rng(seed)

    def add(self, tours: tuple[Tour, ...], cost: float, min_distance: float) -> None:
        """Takes a solution in. One member then leaves if there are too many.

        It is the dearer of the closest pair if their distance is at most `min_distance`, and
        otherwise the dearest of all.
        """
        path = np.array([0, *(node for tour in tours for node in (*tour.nodes, 0))])
        after, before = np.zeros((2, len(self.day.stops) + 1), dtype=np.int64)
        after[path[:-1]], before[path[1:]] = path[1:], path[:-1]
        self.members.append(Member(cost, tours, after[1:], before[1:], hash(count_types(self.day, tours))))
        self.members.sort(key=lambda member: member.cost)
        if len(self.members) > self.size:
            afters, befores = np.array([m.after for m in self.members]), np.array([m.before for m in self.members])
            broken = ((afters[:, None] != afters) & (afters[:, None] != befores)).mean(axis=2)
            mixes = np.array([member.mix for member in self.members])
            broken += self._parameters.mix_distance * (mixes[:, None] != mixes)
            broken[np.triu_indices(len(broken))] = np.inf
            nearest = broken.min(axis=1)
            del self.members[int(nearest.argmin()) if nearest.min() <= min_distance else -1]

    def breed(self) -> tuple[list[Tour], list[int]]:
        """A child and its changed stops: one parent's tours around a random stop, put into another parent.

        The receiving parent wins a binary tournament. It inherits up to two thirds of the tours that it lacks.
        """
        count = len(self.members)
        first = int(self._random.integers(count, size=2).min())
        second = (first + 1 + int(self._random.integers(count - 1))) % count
        host, donor = self.members[first].tours, self.members[second].tours
        shared = {frozenset(tour.nodes) for tour in host}
        routes = [tour for tour in donor if tour.vehicle != CARRIER] or list(donor)
        novel = [tour for tour in routes if frozenset(tour.nodes) not in shared] or routes
        centre = self._random.choice(novel[self._random.integers(len(novel))].nodes)
        distance = matrices(self.day).km[centre].tolist()
        novel.sort(key=lambda tour: sum(distance[node] for node in tour.nodes) / len(tour.nodes))
        most = max(1, min(self._parameters.most_inherited, (2 * len(novel) + 2) // 3))
        return exchange_routes(host, novel[: 1 + self._random.integers(most)])


def exchange_routes(host: Sequence[Tour], inherited: Sequence[Tour]) -> tuple[list[Tour], list[int]]:
    """The inherited tours with the host's tours less their stops, and the stops of every host tour that lost some.

    A host tour that loses half of its stops or more gives up its vehicle, and its other stops are left to be inserted.
    """
    taken = {node for tour in inherited for node in tour.nodes if node}
    child, region = list(inherited), {}
    for tour in host:
        if taken.isdisjoint(tour.nodes):
            child.append(tour)
            continue
        region.update(dict.fromkeys(node for node in tour.nodes if node))
        if 2 * len((rest := _without(tour, taken)).nodes) > len(tour.nodes):
            child.append(rest)
    return child, list(region)


def _without(tour: Tour, taken: Container[int]) -> Tour:
    """The tour less some stops, and less the reloads that then begin no trip. Its cost is no longer true."""
    kept: list[int] = []
    for position, node in enumerate(tour.nodes):
        if node not in taken and (node or (kept and tour.nodes[kept[-1]])):
            kept.append(position)
    if kept and not tour.nodes[kept[-1]]:
        kept.pop()
    amounts = tuple(tour.amounts[position] for position in kept) if tour.amounts else ()
    return Tour(tour.vehicle, tuple(tour.nodes[position] for position in kept), tour.cost, (), amounts)
