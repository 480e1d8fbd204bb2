"""Many routes as one table. An ng-route among them may visit a stop twice, or break a relaxed rule."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.tour import Tour, make_tour
from fleetfit.core.problem.day import Day


@dataclass(frozen=True)
class Routes:
    """Row r of `nodes` lists a route's stops and then at least one 0. `ways` says how each is reached."""

    day: Ints
    kind: Ints
    cost: Floats
    nodes: NDArray[np.int16]
    ways: NDArray[np.int16]

    @classmethod
    def of(cls, day: int, tours: Sequence[Tour]) -> "Routes":
        """The tours of one day."""
        nodes = np.zeros((len(tours), 1 + max((len(tour.nodes) for tour in tours), default=0)), dtype=np.int16)
        ways = np.zeros_like(nodes)
        for row, tour in enumerate(tours):
            nodes[row, : len(tour.nodes)], ways[row, : len(tour.ways)] = tour.nodes, tour.ways
        kinds = np.array([tour.vehicle for tour in tours], dtype=np.int64)
        return cls(np.full(len(tours), day), kinds, np.array([tour.cost for tour in tours]), nodes, ways)

    @classmethod
    def joined(cls, parts: Iterable["Routes"]) -> "Routes":
        """The routes of all parts, in order."""
        filled = [part for part in parts if len(part)]
        if len(filled) < 2:
            return filled[0] if filled else cls.of(0, ())
        nodes = np.zeros((sum(map(len, filled)), max(part.nodes.shape[1] for part in filled)), dtype=np.int16)
        ways, row = np.zeros_like(nodes), 0
        for part in filled:
            block = np.s_[row : row + len(part), : part.nodes.shape[1]]
            nodes[block], ways[block] = part.nodes, part.ways
            row += len(part)
        day, kind, cost = (np.concatenate([getattr(part, f) for part in filled]) for f in ("day", "kind", "cost"))
        return cls(day, kind, cost, nodes, ways)

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, rows: Any) -> "Routes":
        nodes = self.nodes[rows]
        width = 1 + int(nodes.any(axis=0).sum())
        return Routes(self.day[rows], self.kind[rows], self.cost[rows], nodes[:, :width], self.ways[rows][:, :width])

    def visits(self, size: int) -> Floats:
        """[route, node]: the number of visits, with none at the depot."""
        places = (np.arange(len(self))[:, None] * size + self.nodes)[self.nodes > 0]
        return np.bincount(places, minlength=len(self) * size).reshape(len(self), size).astype(np.float64)

    def tour(self, row: int, day: Day) -> Tour | None:
        """One route as the checker prices it, or None if it breaks a rule."""
        nodes = self.nodes[row][self.nodes[row] > 0].tolist()
        ways = self.ways[row, : len(nodes) + 1]
        if len(set(nodes)) < len(nodes):
            return None
        try:
            return make_tour(day, self.kind[row], nodes, ways if ways.any() else ())
        except InvalidPlanError:
            return None
