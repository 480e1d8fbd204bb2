"""The ways between places in an arc network: single arcs, or undominated paths through junctions."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

from fleetfit.core.travel.network import Arc, ArcNetwork

Path = tuple[Arc, ...]

_ROUNDING = 1e-12
"""A path that saves less than this is no cheaper, or no shorter."""


class Roads:
    """Finds, and remembers across days, the ways out of each place."""

    def __init__(
        self,
        network: ArcNetwork,
        stops: frozenset[str],
        rates: Sequence[tuple[str, float]],
        without_range: Collection[str] = (),
    ) -> None:
        """`rates` holds the name and the cost per km of each vehicle type.

        The types in `without_range` have no limit on distance, so a path that is merely shorter is of no use to them.
        """
        self.network = network
        self.has_junctions = not network.places <= stops
        self._stops = stops
        self._rates = list(dict.fromkeys(rates))
        self._without_range = without_range
        self._ways: dict[str, dict[str, list[Path]]] = {}

    @cached_property
    def _graph(self) -> Any:
        import networkx as nx  # slow to import, and most problems have no arcs

        graph: Any = nx.MultiDiGraph()
        graph.add_nodes_from(self._stops)
        graph.add_edges_from((arc.origin, arc.target, {"arc": arc}) for arc in self.network.arcs)
        return graph

    def ways_from(self, origin: str) -> Mapping[str, Sequence[Path]]:
        """For each stop that `origin` leads to, the ways that some vehicle type could want to take.

        Checkpoints name a way by its position. So those that only a range needs come last, and move no other.
        """
        if origin not in self._ways:
            ways: dict[str, list[Path]] = {}
            if self.has_junctions:
                searches = [(vehicle, per_km, False) for vehicle, per_km in self._rates]
                searches += [(name, per_km, True) for name, per_km in self._rates if name not in self._without_range]
                for vehicle, per_km, ranged in searches:
                    for target, path in self._undominated(origin, vehicle, per_km, ranged):
                        if path not in ways.setdefault(target, []):
                            ways[target].append(path)
            else:
                for _, target, arc in self._graph.out_edges(origin, data="arc"):
                    ways.setdefault(target, []).append((arc,))
            self._ways[origin] = ways
        return self._ways[origin]

    def _undominated(self, origin: str, vehicle: str, per_km: float, ranged: bool) -> list[tuple[str, Path]]:
        """The Pareto-optimal paths in time, cost and, if `ranged`, distance, by label setting in order of time.

        No rule or price of a route depends on its paths in any other way, and none gains from more of one of the three.
        So some optimal plan takes only these paths, and a bound over them holds for all. The hourly cost is not part of
        the cost here: time saved on the road may be lost again in waiting.
        """
        fronts: dict[str, _Front] = defaultdict(_Front)
        found: list[tuple[str, Path]] = []
        queue: list[tuple[float, float, float, int, str, Any]] = [(0.0, 0.0, 0.0, 0, origin, None)]
        pushed = 0
        while queue:
            minutes, cost, km, _, place, trail = heapq.heappop(queue)
            if fronts[place].dominates(cost, km):
                continue
            fronts[place].add(cost, km)
            if place in self._stops and place != origin:
                found.append((place, _unwind(trail)))
            for _, target, arc in self._graph.out_edges(place, data="arc"):
                further = cost + arc.km * per_km + arc.toll_for(vehicle), km + arc.km if ranged else 0.0
                if further[0] < math.inf and not fronts[target].dominates(*further):
                    pushed += 1
                    heapq.heappush(queue, (minutes + arc.minutes, *further, pushed, target, (trail, arc)))
        return found


class _Front:
    """The undominated pairs of cost and distance among the paths to one place so far."""

    def __init__(self) -> None:
        self._pairs: list[tuple[float, float]] = []

    def dominates(self, cost: float, km: float) -> bool:
        return any(c <= cost + _ROUNDING and k <= km + _ROUNDING for c, k in self._pairs)

    def add(self, cost: float, km: float) -> None:
        self._pairs = [(c, k) for c, k in self._pairs if c < cost or k < km]
        self._pairs.append((cost, km))


def _unwind(trail: Any) -> Path:
    arcs = []
    while trail is not None:
        trail, arc = trail
        arcs.append(arc)
    return tuple(reversed(arcs))
