"""How quickly, or in how few km, each stop can be reached from the depot, and the depot from it."""

import math
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.travel.direct import StraightLine
from fleetfit.core.travel.roads import Roads

_Lengths = Mapping[str, float]


class Drives(NamedTuple):
    """Km, or minutes at the problem's speed, by [kind, node], infinite where there is no way."""

    out: Floats
    back: Floats


class Reach:
    """Driving times or distances on the days of one problem. What holds for every day is worked out once."""

    def __init__(self, measure: Literal["minutes", "km"] = "minutes") -> None:
        self._measure = attrgetter(measure)
        self._graphs: dict[frozenset[str], Any] = {}
        self._graph_of: dict[str, Any] = {}
        self._searches: dict[str, dict[Any, tuple[_Lengths, _Lengths]]] = {}

    def direct(self, day: Day) -> Drives:
        """The drives with no other stop on the way."""
        return _from_each_home(day, self._direct)

    def shortest(self, day: Day) -> Drives:
        """The drives that no route can beat. They differ from `direct` where the triangle inequality fails."""
        return _from_each_home(day, self._shortest)

    def _direct(self, day: Day) -> Drives:
        if not isinstance(day.travel, Roads):
            nodes = np.arange(len(day.stops) + 1)
            depot = np.zeros_like(nodes)
            out, back = legs.direct(day, depot, nodes), legs.direct(day, nodes, depot)
            return _for_all_kinds(day, self._measure(out), self._measure(back))
        if day.travel.has_junctions:
            return self._shortest(day)
        places = [legs.place(day, node) for node in range(len(day.stops) + 1)]
        graphs = [self._graph(day, vehicle.name) for vehicle in day.vehicles]
        return Drives(
            np.array([[_length(graph, day.start_depot, place) for place in places] for graph in graphs]),
            np.array([[_length(graph, place, day.end_depot) for place in places] for graph in graphs]),
        )

    def _shortest(self, day: Day) -> Drives:
        if isinstance(day.travel, StraightLine) and not day.travel.rounded:
            return self._direct(day)
        if not isinstance(day.travel, Roads):
            from scipy.sparse import csgraph  # slow to import, and seldom needed

            graph = csgraph.csgraph_from_dense(self._measure(legs.matrices(day)), null_value=np.inf)
            return _for_all_kinds(day, csgraph.dijkstra(graph, indices=0), csgraph.dijkstra(graph.T, indices=0))
        places = [legs.place(day, node) for node in range(len(day.stops) + 1)]
        graphs = [self._graph(day, vehicle.name) for vehicle in day.vehicles]
        if day.travel.has_junctions:
            searches = self._searches.setdefault(day.start_depot, {})
            searches.update({graph: _search(graph, day) for graph in set(graphs) - set(searches)})
        else:
            searches = {g: _search(g.subgraph([*places, day.end_depot]), day) for g in set(graphs)}
        return Drives(
            *(np.array([[searches[g][way].get(place, math.inf) for place in places] for g in graphs]) for way in (0, 1))
        )

    def _graph(self, day: Day, vehicle: str) -> Any:
        """The least arc between each two places that the kind may use. Kinds with the same closures share it."""
        import networkx as nx  # slow to import, and most problems have no arcs

        assert isinstance(day.travel, Roads)
        if vehicle not in self._graph_of:
            arcs = day.travel.network.arcs
            closed = frozenset(arc.id for arc in arcs if vehicle in arc.closed_to)
            if closed not in self._graphs:
                graph: Any = nx.DiGraph()
                graph.add_nodes_from((day.start_depot, day.end_depot, *day.depots))
                longest_first = sorted((arc for arc in arcs if arc.id not in closed), key=self._measure, reverse=True)
                graph.add_weighted_edges_from((arc.origin, arc.target, self._measure(arc)) for arc in longest_first)
                self._graphs[closed] = graph
            self._graph_of[vehicle] = self._graphs[closed]
        return self._graph_of[vehicle]


def _from_each_home(day: Day, drives: Callable[[Day], Drives]) -> Drives:
    if len(day.depots) < 2:
        return drives(day)
    out, back = np.empty((2, len(day.vehicles), len(day.stops) + 1))
    for home in np.unique(day.types.home).tolist():
        found, kinds = drives(day.based(home)), day.types.home == home
        out[kinds], back[kinds] = found.out[kinds], found.back[kinds]
    return Drives(out, back)


def _for_all_kinds(day: Day, out: Floats, back: Floats) -> Drives:
    shape = (len(day.vehicles), len(out))
    return Drives(np.broadcast_to(out, shape), np.broadcast_to(back, shape))


def _length(graph: Any, origin: str, target: str) -> float:
    return graph.get_edge_data(origin, target, {"weight": math.inf})["weight"]


def _search(graph: Any, day: Day) -> tuple[_Lengths, _Lengths]:
    import networkx as nx

    lengths = nx.single_source_dijkstra_path_length
    return lengths(graph, day.start_depot), lengths(graph.reverse(copy=False), day.end_depot)
