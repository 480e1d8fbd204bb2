"""The routes of a plan, under the names of their customers."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from frozendict import frozendict

from fleetfit.core import validate


@dataclass(frozen=True, slots=True)
class Visit:
    """A call at a customer.

    Attributes:
        customer: Who is visited.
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
        km: The distance driven.
        hours: The time from departure to return.
        load: The quantity delivered, over all trips.
        departure: When it leaves the depot.
        delivered: The quantity delivered at each visit.
        arrivals: When the vehicle reaches each visit.
        starts: When service starts at each visit.
        dispatch_cost: The use cost, or the hire cost.
        distance_cost: The cost of the distance, without emissions.
        time_cost: The cost of the hours.
        tolls: The tolls of the arcs driven.
        overtime_cost: The surcharge on hours of overtime.
        emission_cost: What it emits, at the price of CO2.
        co2: What it emits, in kg.
        collected: The quantity collected at each visit. Empty on a route without pickups.
        break_start: When the driver's break starts, if the route takes one.
        surcharge: What the problem's `route_rule` adds.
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
    overtime_cost: float = 0.0
    emission_cost: float = 0.0
    co2: float = 0.0
    collected: tuple[float, ...] = ()
    break_start: float | None = None
    surcharge: float = 0.0

    @property
    def running_cost(self) -> float:
        """The cost beyond the price of the vehicle for the day."""
        return (
            self.distance_cost + self.time_cost + self.tolls + self.overtime_cost + self.emission_cost + self.surcharge
        )

    @property
    def cost(self) -> float:
        """The whole cost of the route."""
        return self.dispatch_cost + self.running_cost


@dataclass(frozen=True, slots=True)
class Route:
    """One vehicle's work on one day.

    Attributes:
        vehicle: The name of the vehicle type.
        stops: The visits, in order.
        hired: Whether the vehicle is hired for the day.
        arcs: The ids of the arcs driven, in order, if the problem has an arc network.
        compartments: For each trip, the (product, quantity) in each compartment, or None where it is empty.
        depot: Where it starts and ends, if the problem has several depots.
        figures: Set on every route that fleetfit returns. The checker never trusts it.
    """

    vehicle: str
    stops: Sequence[Visit]
    _: KW_ONLY
    hired: bool = False
    arcs: Sequence[str] | None = None
    compartments: Sequence[Sequence[tuple[str, float] | None]] | None = None
    depot: str | None = None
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
    """The work of one day.

    Attributes:
        day: The day's name.
        routes: A route for each vehicle that goes out.
        carried: The customers whose stops go by carrier.
    """

    day: str
    routes: Sequence[Route]
    carried: Sequence[str] = ()

    def __post_init__(self) -> None:
        validate.settle(self, routes=tuple(self.routes), carried=tuple(self.carried))
