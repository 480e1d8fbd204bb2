"""The one plan that every method returns."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from frozendict import frozendict

from fleetfit.core import validate


@dataclass(frozen=True, slots=True)
class Visit:
    """A call at a customer.

    Attributes:
        quantities: What is delivered of each product. None: the whole stop.
        trip: Which load of the shift it belongs to, from 1. The vehicle reloads at the depot between trips.
    """

    customer: str
    _: KW_ONLY
    quantities: Mapping[str, float] | None = None
    trip: int = 1

    def __post_init__(self) -> None:
        if self.quantities is not None:
            validate.settle(self, quantities=frozendict(self.quantities))


@dataclass(frozen=True, slots=True, kw_only=True)
class RouteFigures:
    """What the checker measured on one route. Times are minutes after midnight.

    Attributes:
        load: The quantity delivered, over all trips.
        delivered: The quantity delivered at each visit.
        arrivals: When the vehicle reaches each visit.
        starts: When service starts at each visit.
        dispatch_cost: The use cost, or the hire cost.
    """

    km: float
    hours: float
    load: float
    departure: float
    delivered: tuple[float, ...]
    arrivals: tuple[float, ...]
    starts: tuple[float, ...]
    dispatch_cost: float
    distance_cost: float
    time_cost: float
    tolls: float

    @property
    def running_cost(self) -> float:
        """The cost that does not depend on who owns the vehicle."""
        return self.distance_cost + self.time_cost + self.tolls

    @property
    def cost(self) -> float:
        """The whole cost of the route."""
        return self.dispatch_cost + self.running_cost


@dataclass(frozen=True, slots=True)
class Route:
    """One vehicle's work on one day.

    Attributes:
        arcs: The ids of the arcs driven, in order, if the problem has an arc network.
        compartments: For each trip, the (product, quantity) in each compartment, or None where it is empty.
        figures: Set on every route that fleetfit returns. The checker never trusts it.
    """

    vehicle: str
    stops: Sequence[Visit]
    _: KW_ONLY
    hired: bool = False
    arcs: Sequence[str] | None = None
    compartments: Sequence[Sequence[tuple[str, float] | None]] | None = None
    figures: RouteFigures | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        validate.settle(
            self,
            stops=tuple(self.stops),
            arcs=None if self.arcs is None else tuple(self.arcs),
            compartments=None if self.compartments is None else tuple(map(tuple, self.compartments)),
        )


@dataclass(frozen=True, slots=True)
class DayPlan:
    """The routes of one day."""

    day: str
    routes: Sequence[Route]

    def __post_init__(self) -> None:
        validate.settle(self, routes=tuple(self.routes))


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The parts of a plan's cost over the horizon. `trade` is purchases less sales."""

    fixed: float
    trade: float
    use: float
    hire: float
    distance: float
    time: float
    tolls: float

    @property
    def total(self) -> float:
        """The sum of the parts."""
        return self.fixed + self.trade + self.use + self.hire + self.distance + self.time + self.tolls


@dataclass(frozen=True)
class Progress:
    """The state of a run after `seconds`: its activity, its best cost and its best proven bound."""

    seconds: float
    stage: str
    cost: float | None = None
    lower_bound: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan:
    """A fleet, and the routes of every day.

    Attributes:
        status: "optimal" only with a proof. "partial" only from `evaluate`, when `unserved` is not empty.
        lower_bound: A proven bound on the cost of any plan, or None.
        unserved: Days for which no routes were found with a given fleet. They are not in `days` or `cost`.
        history: Each improvement of the cost or the bound.
        estimates: Named figures from the method. None of them is a proven bound.
        day_prices: By day and type, what one more owned vehicle on that day would save: the duals of [D].
    """

    fleet: Mapping[str, int]
    days: Sequence[DayPlan]
    cost: float
    status: Literal["optimal", "feasible", "partial"] = "feasible"
    lower_bound: float | None = None
    unserved: Sequence[str] = ()
    costs: Costs | None = field(default=None, compare=False)
    method: str = field(default="", compare=False)
    seconds: float | None = field(default=None, compare=False)
    history: Sequence[Progress] = field(default=(), compare=False)
    estimates: Mapping[str, float] = field(default_factory=dict, compare=False)
    day_prices: Mapping[str, Mapping[str, float]] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        validate.settle(
            self,
            **{f: frozendict(getattr(self, f)) for f in ("fleet", "estimates")},
            **{f: tuple(getattr(self, f)) for f in ("days", "unserved", "history")},
            day_prices=frozendict({day: frozendict(prices) for day, prices in self.day_prices.items()}),
        )

    def __repr__(self) -> str:
        return f"Plan({self.status}, cost={self.cost:.2f}, fleet={dict(self.fleet)}, {len(self.days)} days)"

    @property
    def gap(self) -> float | None:
        """The share of the cost by which a better plan could be cheaper, or None without a proven bound."""
        if self.lower_bound is None:
            return None
        return max(0.0, self.cost - self.lower_bound) / abs(self.cost) if self.cost else 0.0

    def to_frames(self) -> dict[str, Any]:
        """pandas data frames named "fleet", "routes" and "stops"."""
        from fleetfit.core.tables import frames

        return frames(self)

    def _repr_html_(self) -> str:
        from fleetfit.core.tables import notebook_html

        return notebook_html(self)
