"""One day of a problem, numbered for solvers.

Node 0 is the depot and node i is `stops[i - 1]`. In every matrix, row 0 leaves the start depot and column 0 enters
the end depot. Vehicle types, products and load dimensions are numbered in the order of the day's tuples.
A day's vehicle types are the problem's kinds. With several depots, node 0 is the first, and `based` gives the others.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.problem.kinds import Role
from fleetfit.core.problem.route_rule import RouteRule
from fleetfit.core.problem.stop import Stop
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import DEPOT, StraightLine, TravelMatrix
from fleetfit.core.travel.roads import Roads


class NodeArrays(NamedTuple):
    """Figures by node. Times are minutes. The depot's window is its opening hours."""

    demand: Floats
    service: Floats
    """The time of one visit that delivers everything."""
    base_service: Floats
    """The part of `service` that does not grow with quantity."""
    earliest: Floats
    latest: Floats
    product_demand: Floats
    """[node, product]"""
    extra_demand: Floats
    """[node, product, further dimension]"""
    pickup: Floats
    extra_pickup: Floats
    """[node, further dimension]"""
    carrier: Floats
    """What a carrier charges for the stop. Infinite where none takes it."""


class TypeArrays(NamedTuple):
    """Figures by vehicle type. Times are minutes, and infinity means no limit."""

    capacity: Floats
    per_km: Floats
    per_minute: Floats
    max_minutes: Floats
    pace: Floats
    """The factor on driving times."""
    opens: Floats
    """The earliest departure, from the depot's hours and the shift."""
    closes: Floats
    extra_capacity: Floats
    """[type, further dimension]"""
    carries: Flags
    """[type, product]"""
    access: Flags
    """[type, node]: the customer admits the type and its depot."""
    allowed: Flags
    """[type, node]: the customer admits the type, and the type carries all of its products."""
    home: Ints
    """The number of the type's depot."""
    max_km: Floats
    max_stops: Floats
    overtime_after: Floats
    overtime_per_minute: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Day:
    """All that is needed to route one day. It holds no reference to its problem, so it is cheap to send.

    Attributes:
        weight: How many days of the horizon it stands for.
        max_fleet: The most routes on vehicles that are not hired.
        max_hired: The most routes on hired vehicles.
        points: The coordinates of each node and then of the end depot, for straight-line travel.
        depots: The names of the depots, where the problem lists them.
        break_after: The minutes beyond which a route takes a break.
        route_rule: That of the problem. `make_tour` applies it.
    """

    name: str
    weight: float
    stops: tuple[Stop, ...]
    vehicles: tuple[VehicleType, ...]
    roles: tuple[Role, ...]
    products: tuple[str, ...]
    dimensions: tuple[str, ...]
    travel: StraightLine | TravelMatrix | Roads
    points: Floats = field(default_factory=lambda: np.empty((0, 2)))
    geographic: bool
    speed_kmh: float
    end_depot: str
    depot_opens: float
    depot_closes: float
    service_minutes_per_unit: float
    split_deliveries: bool
    max_fleet: int | None
    max_hired: int | None
    start_depot: str = DEPOT
    depots: tuple[str, ...] = ()
    depot_points: tuple[tuple[float, float], ...] = ()
    pickups_last: bool = False
    break_after: float = math.inf
    break_minutes: float = 0.0
    co2_price: float = 0.0
    route_rule: RouteRule | None = None

    def __repr__(self) -> str:
        return f"Day({self.name!r}, {len(self.stops)} stops)"

    def __getstate__(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}

    @cached_property
    def node_of(self) -> Mapping[str, int]:
        """The node of each customer."""
        return {stop.customer: node for node, stop in enumerate(self.stops, 1)}

    @cached_property
    def type_of(self) -> Mapping[str, int]:
        """The number of each vehicle type, by the label of its role."""
        return {role.label: number for number, role in enumerate(self.roles)}

    def kind_of(self, vehicle: str, depot: str | None, hired: bool) -> int:
        """The number of the type that drives a plan's route. Raises InvalidPlanError if there is none."""
        if vehicle not in self._kinds_by_name:
            raise InvalidPlanError("there is no such vehicle type")
        based = self._kinds_by_name[vehicle]
        if depot is None and len(based) > 1:
            raise InvalidPlanError("it does not say which depot it leaves from")
        if depot is not None and depot not in based:
            raise InvalidPlanError(f"this type cannot be based at {depot!r}")
        return (next(iter(based.values())) if depot is None else based[depot])[-1 if hired else 0]

    def based(self, home: int) -> "Day":
        """This day with depot number `home` as node 0. Stops and types keep their numbers."""
        return self if not self.depots or self.depots[home] == self.start_depot else self._by_depot[home]

    def driven_by(self, vehicle: int) -> "Day":
        """This day with the depot of type number `vehicle` as node 0, for that type's matrices and ways."""
        return self.based(self.roles[vehicle].home)

    @cached_property
    def has_pickups(self) -> bool:
        """Whether anything goes back to the depot."""
        return any(stop.collects for stop in self.stops)

    @cached_property
    def hire_groups(self) -> tuple[tuple[tuple[int, ...], int], ...]:
        """The types that share one `max_hired`, as they are one type at several depots, each with that limit."""
        groups: dict[tuple[int, int], list[int]] = {}
        for number, (vehicle, role) in enumerate(zip(self.vehicles, self.roles, strict=True)):
            if vehicle.can_hire and vehicle.max_hired is not None:
                groups.setdefault((role.family, vehicle.max_hired), []).append(number)
        return tuple((tuple(kinds), most) for (_, most), kinds in groups.items() if len(kinds) > 1)

    @cached_property
    def _kinds_by_name(self) -> Mapping[str, Mapping[str, list[int]]]:
        """By name and depot: the owned kind, and then the hired kind if that is another."""
        found: dict[str, dict[str, list[int]]] = {}
        for number, (vehicle, role) in enumerate(zip(self.vehicles, self.roles, strict=True)):
            depot = self.depots[role.home] if self.depots else DEPOT
            found.setdefault(vehicle.name, {}).setdefault(depot, []).append(number)
        return found

    @cached_property
    def _by_depot(self) -> "tuple[Day, ...]":
        days = []
        for home, name in enumerate(self.depots):
            points = self.points.copy()
            if self.depot_points:
                points[[0, -1]] = self.depot_points[home]
            days.append(replace(self, start_depot=name, end_depot=name, points=points))
        return tuple(days)

    @cached_property
    def nodes(self) -> NodeArrays:
        """The stops as arrays."""
        size = len(self.stops) + 1
        by_product = np.zeros((size, len(self.products)))
        extra = np.zeros((size, len(self.products), len(self.dimensions)))
        extra_pickup = np.zeros((size, len(self.dimensions)))
        column = {product: number for number, product in enumerate(self.products)}
        for node, stop in enumerate(self.stops, 1):
            for product, quantity in stop.quantities.items():
                by_product[node, column[product]] = quantity
            for (product, dimension), load in stop.loads.items():
                if dimension in self.dimensions:
                    extra[node, column[product], self.dimensions.index(dimension)] = load
            for dimension, load in stop.pickup_loads.items():
                extra_pickup[node, self.dimensions.index(dimension)] = load
        demand = by_product.sum(axis=1)
        base = np.array([0.0, *(stop.service_minutes for stop in self.stops)])
        earliest = np.array([self.depot_opens, *(stop.earliest for stop in self.stops)])
        latest = np.array([self.depot_closes, *(stop.latest for stop in self.stops)])
        service = base + self.service_minutes_per_unit * demand
        pickup = np.array([0.0, *(stop.pickup for stop in self.stops)])
        carrier = np.array([math.inf, *(stop.carrier_cost for stop in self.stops)])
        return NodeArrays(demand, service, base, earliest, latest, by_product, extra, pickup, extra_pickup, carrier)

    @cached_property
    def types(self) -> TypeArrays:
        """The vehicle types as arrays."""
        kinds = self.vehicles
        carries = np.array([[v.carries(p) for p in self.products] for v in kinds], dtype=np.bool_)
        access = np.array([[True, *(s.vehicles is None or v.name in s.vehicles for s in self.stops)] for v in kinds])
        home = np.array([role.home for role in self.roles], dtype=np.int64)
        if self.depots:
            access[:, 1:] &= np.array(
                [[s.depots is None or d in s.depots for s in self.stops] for d in self.depots], np.bool_
            )[home]
        fits = np.array([[True, *(all(map(v.carries, s.quantities)) for s in self.stops)] for v in kinds])
        return TypeArrays(
            capacity=np.array([v.capacity for v in kinds]),
            per_km=np.array([v.cost_per_km for v in kinds]),
            per_minute=np.array([v.cost_per_hour / 60 for v in kinds]),
            max_minutes=np.array([60 * (v.max_hours or math.inf) for v in kinds]),
            pace=np.array([self.speed_kmh / (v.speed_kmh or self.speed_kmh) for v in kinds]),
            opens=np.array([max(self.depot_opens, v.shift_start) for v in kinds]),
            closes=np.array([min(self.depot_closes, v.shift_end or math.inf) for v in kinds]),
            extra_capacity=np.array([[v.capacities.get(d, math.inf) for d in self.dimensions] for v in kinds]),
            carries=carries,
            access=access,
            allowed=access & fits,
            home=home,
            max_km=np.array([v.max_km or math.inf for v in kinds]),
            max_stops=np.array([v.max_stops or math.inf for v in kinds], dtype=np.float64),
            overtime_after=np.array(
                [60 * (v.overtime_after_hours or 0.0) if v.overtime_per_hour else math.inf for v in kinds]
            ),
            overtime_per_minute=np.array([v.overtime_per_hour / 60 for v in kinds]),
        )
