"""One day of a problem, with its stops and vehicle kinds numbered and their figures in arrays, as solvers need them.

Node 0 is the depot and node i is `stops[i - 1]`. In every matrix, row 0 leaves the start depot and column 0 enters
the end depot. With several depots, node 0 is the first of them, and `Day.based` gives the day from any other.
Kinds (see `fleetfit.core.problem.kinds`), products and load dimensions are numbered in the order of the day's tuples.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core import validate
from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.problem.kinds import Role
from fleetfit.core.problem.route_rule import RouteRule
from fleetfit.core.problem.stop import Stop
from fleetfit.core.problem.terms import Drivers
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import DEPOT, StraightLine, TravelMatrix
from fleetfit.core.travel.roads import Roads


class NodeArrays(NamedTuple):
    """The figures of each node. Times are minutes.

    Attributes:
        demand: The quantity to deliver, over all products.
        service: The service time of one visit that delivers everything.
        base_service: The part of `service` that does not grow with the quantity.
        earliest: The start of the time window. That of the depot is its opening time.
        latest: The end of the time window.
        product_demand: [node, product]: the quantity to deliver.
        extra_demand: [node, product, further dimension]: the load to deliver.
        pickup: The quantity to collect.
        extra_pickup: [node, further dimension]: the load to collect.
        carrier: What a carrier charges for the stop. Infinite where none takes it.
    """

    demand: Floats
    service: Floats
    base_service: Floats
    earliest: Floats
    latest: Floats
    product_demand: Floats
    extra_demand: Floats
    pickup: Floats
    extra_pickup: Floats
    carrier: Floats


class TypeArrays(NamedTuple):
    """The figures of each kind. Times are minutes, and infinity means no limit.

    Attributes:
        capacity: The most quantity on one trip.
        per_km: The cost of a km, with emissions.
        per_minute: The cost of a minute of a route's duration.
        max_minutes: The longest duration of a route.
        pace: The factor on driving times: the problem's speed over the kind's own.
        opens: The earliest departure, from the depot's hours and the shift.
        closes: The latest return, from the same.
        extra_capacity: [kind, further dimension]: the most load on one trip.
        carries: [kind, product]: whether the kind takes the product.
        access: [kind, node]: whether the customer admits the kind's type and its depot.
        allowed: [kind, node]: whether it has access, and also carries all of the customer's products.
        home: The index of the kind's depot.
        max_km: The longest distance of a route.
        max_stops: The most stops on a route.
        overtime_after: The duration beyond which overtime is paid.
        overtime_per_minute: What a minute of overtime costs on top of `per_minute`.
        min_paid: The least duration for which `per_minute` is paid.
    """

    capacity: Floats
    per_km: Floats
    per_minute: Floats
    max_minutes: Floats
    pace: Floats
    opens: Floats
    closes: Floats
    extra_capacity: Floats
    carries: Flags
    access: Flags
    allowed: Flags
    home: Ints
    max_km: Floats
    max_stops: Floats
    overtime_after: Floats
    overtime_per_minute: Floats
    min_paid: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Day:
    """The routing problem of one day. It holds no reference to its `Problem`, so it is cheap to send to a worker.

    Attributes:
        name: The day's name in the orders.
        weight: How many days of the horizon it stands for.
        stops: Each customer's orders of the day, merged.
        vehicles: The problem's kinds: each vehicle type at each of its depots, owned and hired apart if costs differ.
        roles: The label, type and depot of each kind.
        products: The names of all products of the problem.
        dimensions: The names of the load dimensions beyond quantity, such as volume.
        travel: Straight lines, the day's matrix, or the ways through an arc network.
        points: The coordinates of each node and then of the end depot, for straight-line travel.
        geographic: Whether coordinates are (latitude, longitude) rather than (x, y) in kilometres.
        speed_kmh: The speed on straight lines, and the speed that a matrix's or an arc's minutes assume.
        end_depot: The name of the place where routes end.
        depot_opens: The earliest departure, in minutes after midnight.
        depot_closes: The latest return, or infinity.
        service_minutes_per_unit: The service time for each unit delivered.
        split_deliveries: Whether several visits may share one stop's quantities.
        max_fleet: The most routes on vehicles that are not hired.
        max_hired: The most routes on hired vehicles.
        start_depot: The name of the place where routes start.
        depots: The names of the depots, where the problem lists them.
        depot_points: The coordinates of each of `depots`, for straight-line travel.
        pickups_last: Whether a trip makes all its deliveries before it collects anything.
        break_after: The minutes beyond which a route takes a break.
        break_minutes: The length of that break.
        co2_price: The price of a unit of emissions. The kinds' costs per km include it already.
        drivers: Those of the problem. What they cost a day solver is in its offers.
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
    drivers: Drivers | None = None
    route_rule: RouteRule | None = None

    def __repr__(self) -> str:
        return f"Day({self.name!r}, {len(self.stops)} stops)"

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone. The cached arrays are quicker to build again than to send."""
        return {f.name: getattr(self, f.name) for f in fields(self)}

    @cached_property
    def node_of(self) -> Mapping[str, int]:
        """The node of each customer."""
        return {stop.customer: node for node, stop in enumerate(self.stops, 1)}

    @cached_property
    def type_of(self) -> Mapping[str, int]:
        """The index of each kind, by its label."""
        return {role.label: number for number, role in enumerate(self.roles)}

    def kind_of(self, vehicle: str, depot: str | None, hired: bool) -> int:
        """The index of the kind that drives a plan's route.

        Args:
            vehicle: The name of the route's vehicle type.
            depot: The name of its depot. It may be None for a type that has only one.
            hired: Whether the vehicle is hired.

        Returns:
            An index into `vehicles`.

        Raises:
            InvalidPlanError: There is no such type, or the depot is missing or is not one of the type's.
        """
        if vehicle not in self._kinds_by_name:
            raise InvalidPlanError("there is no such vehicle type")
        based = self._kinds_by_name[vehicle]
        if depot is None and len(based) > 1:
            raise InvalidPlanError("it does not say which depot it leaves from")
        if depot is not None and depot not in based:
            raise InvalidPlanError(f"this type cannot be based at {depot!r}")
        kinds = next(iter(based.values())) if depot is None else based[depot]
        return kinds[-1] if hired else kinds[0]

    def based(self, home: int) -> "Day":
        """This day as seen from one of its depots.

        Args:
            home: An index into `depots`.

        Returns:
            The day with that depot as node 0. Stops and kinds keep their numbers.
        """
        if not self.depots or self.depots[home] == self.start_depot:
            return self
        if home not in self._by_depot:
            self._by_depot.setdefault(home, self._from_depot(home))  # of two threads, the first one's day is kept
        return self._by_depot[home]

    def driven_by(self, vehicle: int) -> "Day":
        """This day as seen from the depot of one kind, for that kind's matrices and ways.

        Args:
            vehicle: An index into `vehicles`.

        Returns:
            The day with that kind's depot as node 0.
        """
        return self.based(self.roles[vehicle].home)

    @property
    def bases(self) -> int:
        """The number of places where drivers are based: each depot, or none if the problem has no drivers."""
        return 0 if self.drivers is None else max(1, len(self.depots))

    @cached_property
    def has_pickups(self) -> bool:
        """Whether anything goes back to the depot."""
        return any(stop.collects for stop in self.stops)

    @cached_property
    def hire_groups(self) -> tuple[tuple[tuple[int, ...], int], ...]:
        """Pairs of kinds and their joint limit: a type's `max_hired` holds for its kinds at all depots together."""
        groups: dict[tuple[int, int], list[int]] = {}
        for number, (vehicle, role) in enumerate(zip(self.vehicles, self.roles, strict=True)):
            if vehicle.can_hire and vehicle.max_hired is not None:
                groups.setdefault((role.family, vehicle.max_hired), []).append(number)
        return tuple((tuple(kinds), most) for (_, most), kinds in groups.items() if len(kinds) > 1)

    @cached_property
    def _kinds_by_name(self) -> Mapping[str, Mapping[str, list[int]]]:
        """By type name and depot name, the index of the owned kind, and then that of the hired kind if there is one."""
        found: dict[str, dict[str, list[int]]] = {}
        for number, (vehicle, role) in enumerate(zip(self.vehicles, self.roles, strict=True)):
            depot = self.depots[role.home] if self.depots else DEPOT
            found.setdefault(vehicle.name, {}).setdefault(depot, []).append(number)
        return found

    @cached_property
    def _by_depot(self) -> "dict[int, Day]":
        """The results of `based` so far."""
        return {}

    def _from_depot(self, home: int) -> "Day":
        points = self.points.copy()
        if self.depot_points:
            points[0] = points[-1] = self.depot_points[home]
        day = replace(self, start_depot=self.depots[home], end_depot=self.depots[home], points=points)
        # These do not depend on the depot. A copy for each would take memory in the square of the depots.
        validate.settle(day, nodes=self.nodes, types=self.types, node_of=self.node_of)
        return day

    @cached_property
    def nodes(self) -> NodeArrays:
        """The figures of the depot and the stops, as arrays by node."""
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
        base_service = np.array([0.0, *(stop.service_minutes for stop in self.stops)])
        return NodeArrays(
            demand=demand,
            service=base_service + self.service_minutes_per_unit * demand,
            base_service=base_service,
            earliest=np.array([self.depot_opens, *(stop.earliest for stop in self.stops)]),
            latest=np.array([self.depot_closes, *(stop.latest for stop in self.stops)]),
            product_demand=by_product,
            extra_demand=extra,
            pickup=np.array([0.0, *(stop.pickup for stop in self.stops)]),
            extra_pickup=extra_pickup,
            carrier=np.array([math.inf, *(stop.carrier_cost for stop in self.stops)]),
        )

    @cached_property
    def types(self) -> TypeArrays:
        """The figures of the kinds, as arrays by kind."""
        kinds = self.vehicles
        carries = np.array([[v.carries(p) for p in self.products] for v in kinds], dtype=np.bool_)
        home = np.array([role.home for role in self.roles], dtype=np.int64)
        access = np.ones((len(kinds), len(self.stops) + 1), dtype=np.bool_)
        carries_all = np.ones_like(access)
        for node, stop in enumerate(self.stops, 1):
            if stop.vehicles is not None:
                access[:, node] = [v.name in stop.vehicles for v in kinds]
            if stop.depots is not None and self.depots:
                access[:, node] &= np.array([depot in stop.depots for depot in self.depots])[home]
            for product in stop.quantities:
                carries_all[:, node] &= carries[:, self.products.index(product)]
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
            allowed=access & carries_all,
            home=home,
            max_km=np.array([v.max_km or math.inf for v in kinds]),
            max_stops=np.array([v.max_stops or math.inf for v in kinds], dtype=np.float64),
            overtime_after=np.array(
                [60 * (v.overtime_after_hours or 0.0) if v.overtime_per_hour else math.inf for v in kinds]
            ),
            overtime_per_minute=np.array([v.overtime_per_hour / 60 for v in kinds]),
            min_paid=np.array([60 * v.min_paid_hours for v in kinds]),
        )
