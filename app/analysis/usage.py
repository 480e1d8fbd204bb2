"""How a plan uses its vehicles, and where its money goes."""

from dataclasses import asdict, dataclass, field

from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import Route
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
}


@dataclass
class Usage:
    """One type over the days that a plan serves. Sums are weighted by day.

    Attributes:
        own: The owned vehicles that go out, on each of the problem's days.
        hired: The hired ones.
        load: What the trips delivered or, where that is more, collected.
        room: What the trips made could have carried.
    """

    vehicle: VehicleType
    owned: int
    own: list[int] = field(default_factory=list)
    hired: list[int] = field(default_factory=list)
    days: float = 0.0
    own_days: float = 0.0
    hired_days: float = 0.0
    load: float = 0.0
    room: float = 0.0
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
        """How full the trips are."""
        return self.load / self.room if self.room else None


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
            use.load += day.weight * trip_loads(route)
            use.room += day.weight * use.vehicle.capacity * route.stops[-1].trip
            use.km += day.weight * route.figures.km
            use.hours += day.weight * route.figures.hours
    return list(usage.values())


def trip_loads(route: Route) -> float:
    """What each trip of a priced route delivers or, where that is more, collects, summed over its trips."""
    assert route.figures is not None
    if not route.figures.collected:
        return route.figures.load
    totals = [[0.0, 0.0] for _ in range(route.stops[-1].trip)]
    for visit, delivered, collected in zip(route.stops, route.figures.delivered, route.figures.collected, strict=True):
        totals[visit.trip - 1][0] += delivered
        totals[visit.trip - 1][1] += collected
    return sum(map(max, totals))


def fullest_share(problem: Problem, plan: Plan) -> float | None:
    """How full the average trip is, in the load dimension that fills it most. None if nothing is carried."""
    days, shares, trips = {day.name: day for day in problem.days}, 0.0, 0
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicles}
    for day, route in ((days[entry.day], route) for entry in plan.days for route in entry.routes):
        vehicle, nodes = vehicles[route.vehicle], [day.node_of[visit.customer] for visit in route.stops]
        share = trip_loads(route) / vehicle.capacity
        for d, dimension in enumerate(day.dimensions):
            if room := vehicle.capacities.get(dimension):
                loads = day.nodes.extra_demand[nodes, :, d].sum(), day.nodes.extra_pickup[nodes, d].sum()
                share = max(share, float(max(loads)) / room)
        shares, trips = shares + share, trips + route.stops[-1].trip
    return shares / trips if shares else None


def cost_parts(plan: Plan) -> list[tuple[str, float]]:
    """The name and amount of each part of the cost that is not zero."""
    parts = {} if plan.costs is None else asdict(plan.costs)
    return [(COST_LABELS[part], cost) for part, cost in parts.items() if cost]
