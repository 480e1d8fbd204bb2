"""Linear functions of a route: the coefficients that a row or an added cost can have, and that pricing can honour.

weight(r) = kinds[k] + sum over its visits i of stops[k, i] + sum over its legs (i, j) of arcs[k, i, j]

Here k is the route's kind, and node 0 is its depot. A stop that goes by carrier has the kind CARRIER, and no legs.
"""

from dataclasses import dataclass, field
from itertools import pairwise

from fleetfit.core.plan.tour import CARRIER, Tour


@dataclass(frozen=True)
class RouteWeights:
    """The weights on one day. Those that are absent are 0."""

    kinds: dict[int, float] = field(default_factory=dict)
    stops: dict[tuple[int, int], float] = field(default_factory=dict)
    arcs: dict[tuple[int, int, int], float] = field(default_factory=dict)

    def of(self, tour: Tour) -> float:
        """A tour's weight."""
        k = tour.vehicle
        total = self.kinds.get(k, 0.0)
        if self.stops:
            total += sum(self.stops.get((k, node), 0.0) for node in tour.nodes)
        if self.arcs and k != CARRIER:
            total += sum(self.arcs.get((k, i, j), 0.0) for i, j in pairwise((0, *tour.nodes, 0)))
        return total

    def times(self, factor: float) -> "RouteWeights":
        """Every weight multiplied by a factor."""
        return RouteWeights(
            {key: factor * weight for key, weight in self.kinds.items()},
            {key: factor * weight for key, weight in self.stops.items()},
            {key: factor * weight for key, weight in self.arcs.items()},
        )
