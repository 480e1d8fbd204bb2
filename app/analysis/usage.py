"""How a plan uses its vehicles, and where its money goes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fleetfit.analysis.fill import trip_fills
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType

COST_LABELS = {
    "fixed": "Owning",
    "trade": "Purchases less sales",
    "use": "Using own vehicles",
    "hire": "Hiring",
    "distance": "Distance",
    "time": "Time",
    "tolls": "Tolls",
    "overtime": "Overtime",
    "carrier": "Carriers",
    "emissions": "Emissions",
    "surcharges": "Surcharges",
    "drivers": "Employed drivers",
    "agency": "Agency drivers",
}


@dataclass
class Usage:
    """One type over the days that a plan serves. Sums are weighted by day.

    Attributes:
        own: The owned vehicles that go out, on each of the problem's days.
        hired: The hired ones.
        filled: The sum of the shares to which its trips are full.
    """

    vehicle: VehicleType
    owned: int
    own: list[int] = field(default_factory=list)
    hired: list[int] = field(default_factory=list)
    days: float = 0.0
    own_days: float = 0.0
    hired_days: float = 0.0
    trips: float = 0.0
    filled: float = 0.0
    km: float = 0.0
    hours: float = 0.0

    @property
    def kept(self) -> int:
        """How many of today's vehicles stay."""
        return min(self.owned, self.vehicle.owned)

    @property
    def bought(self) -> int:
        """How many are added."""
        return self.owned - self.kept

    @property
    def sold(self) -> int:
        """How many of today's vehicles go."""
        return self.vehicle.owned - self.kept

    @property
    def route_days(self) -> float:
        """Vehicle-days on the road, owned or hired."""
        return self.own_days + self.hired_days

    @property
    def utilisation(self) -> float | None:
        """The share of owned vehicle-days on the road."""
        return self.own_days / (self.days * self.owned) if self.days and self.owned else None

    @property
    def fill(self) -> float | None:
        """How full the average trip is, by its tightest limit."""
        return self.filled / self.trips if self.trips else None


def type_usage(problem: Problem, plan: Plan) -> list[Usage]:
    """The usage of each type in a priced plan."""
    usage = {vehicle.name: Usage(vehicle, plan.fleet.get(vehicle.name, 0)) for vehicle in problem.vehicles}
    routes_on = {entry.day: entry.routes for entry in plan.days}
    for day in problem.days:
        for use in usage.values():
            use.own.append(0)
            use.hired.append(0)
            use.days += day.weight if day.name in routes_on else 0.0
        for route in routes_on.get(day.name, ()):
            assert route.figures is not None
            use = usage[route.vehicle]
            if route.hired:
                use.hired[-1] += 1
                use.hired_days += day.weight
            else:
                use.own[-1] += 1
                use.own_days += day.weight
            use.trips += day.weight * route.stops[-1].trip
            use.filled += day.weight * sum(fill.share for fill in trip_fills(day, use.vehicle, route))
            use.km += day.weight * route.figures.km
            use.hours += day.weight * route.figures.hours
    return list(usage.values())


def average_fill(usage: Sequence[Usage]) -> float | None:
    """How full the average trip of any type is. None if nothing is carried."""
    filled = sum(use.filled for use in usage)
    return filled / sum(use.trips for use in usage) if filled else None
