"""Travel over a directed multigraph of arcs."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from frozendict import frozendict

from fleetfit.core import validate
from fleetfit.core.errors import InputError


@dataclass(frozen=True)
class Arc:
    """A one-way link of an `ArcNetwork`.

    Attributes:
        id: A name that no other arc has. Plans list it.
        origin: The place where it starts.
        target: The place where it ends.
        km: Its length.
        minutes: Its driving time, at the problem's speed.
        toll: Paid each time that it is driven.
        tolls: Replaces `toll` for the vehicle types that it names.
        closed_to: The vehicle types that may not use it.

    Raises:
        InputError: A length, time or toll is negative or not a number.
    """

    id: str
    origin: str
    target: str
    km: float
    minutes: float
    _: KW_ONLY
    toll: float = 0.0
    tolls: Mapping[str, float] = field(default_factory=dict)
    closed_to: Collection[str] = frozenset()

    def __post_init__(self) -> None:
        who = f"arc {self.id!r}"
        validate.settle(
            self,
            **{f: str(getattr(self, f)) for f in ("id", "origin", "target")},
            **{f: validate.amount(who, f, getattr(self, f)) for f in ("km", "minutes", "toll")},
            tolls=frozendict({str(k): validate.amount(who, f"toll for {k!r}", v) for k, v in self.tolls.items()}),
            closed_to=validate.names(self.closed_to) or frozenset(),
        )

    def toll_for(self, vehicle: str) -> float:
        """What a vehicle type pays on this arc.

        Args:
            vehicle: The type's name.

        Returns:
            Its toll, or infinity if the arc is closed to it.
        """
        return float("inf") if vehicle in self.closed_to else self.tolls.get(vehicle, self.toll)


@dataclass(frozen=True)
class ArcNetwork:
    """Arcs between places. Arcs with the same ends are parallel, and a plan says which it takes.

    If the arcs join only customers and depots, each leg of a route is exactly one arc. If any other place appears,
    the arcs are a road network and a leg is a path through it.

    Attributes:
        arcs: The arcs, kept as a tuple.

    Raises:
        InputError: Two arcs have the same id.
    """

    arcs: Sequence[Arc]

    def __post_init__(self) -> None:
        validate.settle(self, arcs=tuple(self.arcs))
        if len(self.by_id) < len(self.arcs):
            twice = next(arc.id for arc in self.arcs if self.by_id[arc.id] is not arc or self.arcs.count(arc) > 1)
            raise InputError(f"arc {twice!r} is listed twice; give each arc its own id")

    @classmethod
    def from_networkx(cls, graph: Any) -> "ArcNetwork":
        """The arcs of a networkx graph.

        Args:
            graph: A MultiDiGraph or DiGraph. Edges need `km` and `minutes`, and may have `id`, `toll`, `tolls` and
                `closed_to`.

        Returns:
            A network with an arc for each edge. An edge without an `id` is called "origin-target-key".

        Raises:
            InputError: The graph is undirected, an edge lacks a figure or has a bad one, an id is repeated, or two
                nodes read the same as text.
        """
        if not graph.is_directed():
            raise InputError("the graph is undirected; pass graph.to_directed()")
        for name, count in Counter(map(str, graph.nodes)).items():
            if count > 1:
                raise InputError(f"the graph has {count} nodes that read {name!r} as text; give each its own name")
        if graph.is_multigraph():
            edges = graph.edges(keys=True, data=True)
        else:
            edges = ((a, b, 0, data) for a, b, data in graph.edges(data=True))
        arcs = []
        for a, b, key, data in edges:
            options = {name: data[name] for name in ("toll", "tolls", "closed_to") if name in data}
            arcs.append(Arc(data.get("id", f"{a}-{b}-{key}"), a, b, data.get("km"), data.get("minutes"), **options))
        return cls(arcs)

    @cached_property
    def by_id(self) -> Mapping[str, Arc]:
        """Each arc under its id."""
        return {arc.id: arc for arc in self.arcs}

    @cached_property
    def places(self) -> frozenset[str]:
        """Every place that an arc touches."""
        return frozenset(place for arc in self.arcs for place in (arc.origin, arc.target))
