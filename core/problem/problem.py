"""The one problem that every method takes."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np
from frozendict import frozendict

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.problem.consistency import inconsistencies
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.finance import Finance, checked_currency, working_days_per_year
from fleetfit.core.problem.inspection import Inspection
from fleetfit.core.problem.kinds import FleetRow, Role, kinds_of, net_of_residual, rows_of
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.route_rule import RouteRule
from fleetfit.core.problem.stop import merge_orders
from fleetfit.core.problem.terms import Depot, Drivers, FleetLimit, Tariff
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.daily import DailyMatrices
from fleetfit.core.travel.direct import DEPOT, StraightLine, TravelMatrix
from fleetfit.core.travel.network import ArcNetwork
from fleetfit.core.travel.roads import Roads


@dataclass(frozen=True, repr=False)
class Problem:
    """Vehicle types, orders over any number of days, and how to travel. Vary one with `dataclasses.replace`.

    Attributes:
        vehicles: The vehicle types.
        orders: The orders of all days.
        name: What reports call the problem.
        travel: Straight lines, a matrix, a matrix for each day, or an arc network.
        locations: The coordinates of "depot" and each customer. Straight-line travel needs them all.
        geographic: Whether locations are (latitude, longitude) rather than (x, y) in kilometres.
        speed_kmh: The speed on straight lines, and the speed that a matrix's or an arc's minutes assume.
        service_minutes: The service time at a stop whose orders give none.
        service_minutes_per_unit: Service time for each unit delivered, on top of `service_minutes`.
        max_fleet: The most vehicles owned, over all types.
        max_hired: The most vehicles hired on one day, over all types.
        horizon_days: The days on which fixed costs are paid. None: the sum of the day weights.
        day_weights: How many days a day stands for. Its routes cost that many times. The default is 1.
        depot_opens: The earliest departure, in minutes after midnight.
        depot_closes: The latest return.
        split_deliveries: Whether several visits may share one stop's quantities.
        end_depot: The place where routes end.
        depots: Several depots, in place of the one called "depot". A route ends where it began.
        pickups_last: Whether a trip makes all its deliveries before it collects anything.
        carrier: The price of sending a stop by carrier, where its orders have no price of their own.
        break_after_hours: A longer route takes a paid break of `break_minutes` at a stop, starting within this time.
        break_minutes: The length of that break.
        co2_price: Charged for each unit of the vehicles' `co2_per_km`.
        fleet_limits: Linear rows on the owned fleet.
        finance: How purchases and sales are spread over the years.
        drivers: What drivers cost, and how many there can be. None: every vehicle has one, paid in its own costs.
        currency: What reports call the money, such as "EUR" or "$". Nothing is converted.
        route_rule: A function of an `Itinerary`. It returns 0 or None to allow the route, a positive surcharge for one
            such day, or `math.inf` to veto it. The same route must always get the same answer.
        inspection: How the problem was read from its files. It has no effect on any plan.

    Raises:
        InputError: A figure is out of range, or the parts do not fit together.
    """

    vehicles: Sequence[VehicleType]
    orders: Sequence[Order]
    locations: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    _: KW_ONLY
    name: str = ""
    travel: StraightLine | TravelMatrix | DailyMatrices | ArcNetwork = field(default_factory=StraightLine)
    geographic: bool = False
    speed_kmh: float = 60.0
    service_minutes: float = 0.0
    service_minutes_per_unit: float = 0.0
    max_fleet: int | None = None
    max_hired: int | None = None
    horizon_days: float | None = None
    day_weights: Mapping[str, float] = field(default_factory=dict)
    depot_opens: float = 0.0
    depot_closes: float | None = None
    split_deliveries: bool = False
    end_depot: str = DEPOT
    depots: Sequence[Depot] = ()
    pickups_last: bool = False
    carrier: Tariff | None = None
    break_after_hours: float | None = None
    break_minutes: float = 0.0
    co2_price: float = 0.0
    fleet_limits: Sequence[FleetLimit] = ()
    finance: Finance = Finance()
    drivers: Drivers | None = None
    currency: str = ""
    route_rule: RouteRule | None = None
    inspection: Inspection | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        who = "problem"
        if not isinstance(self.drivers, Drivers | None):
            raise InputError(f"{who}: drivers is {self.drivers!r}; give Drivers, such as Drivers(180, max=12)")
        weights = {str(d): validate.amount(f"day {d}", "weight", w, positive=True) for d, w in self.day_weights.items()}
        validate.settle(
            self,
            vehicles=tuple(self.vehicles),
            orders=tuple(self.orders),
            depots=tuple(self.depots),
            currency=checked_currency(self.currency),
            fleet_limits=tuple(self.fleet_limits),
            break_after_hours=validate.optional_amount(who, "break_after_hours", self.break_after_hours, positive=True),
            locations=frozendict({str(p): _point(p, at, self.geographic) for p, at in self.locations.items()}),
            travel=ArcNetwork.from_networkx(self.travel) if hasattr(self.travel, "is_multigraph") else self.travel,
            day_weights=frozendict(weights),
            speed_kmh=validate.amount(who, "speed_kmh", self.speed_kmh, positive=True),
            horizon_days=validate.optional_amount(who, "horizon_days", self.horizon_days, positive=True),
            depot_closes=validate.optional_amount(who, "depot_closes", self.depot_closes, positive=True),
            **{f: validate.optional_count(who, f, getattr(self, f)) for f in ("max_fleet", "max_hired")},
            **{
                f: validate.amount(who, f, getattr(self, f))
                for f in ("service_minutes", "service_minutes_per_unit", "depot_opens", "break_minutes", "co2_price")
            },
        )
        if faults := inconsistencies(self):
            raise InputError(*faults)
        for label, count in Counter(role.label for role in self.roles).items():
            if count > 1:
                raise InputError(f"vehicle type {label!r} is named like another type at a depot or on hire; rename it")

    def __repr__(self) -> str:
        days = len({order.day for order in self.orders})
        return f"Problem({self.name!r}, {days} days, {len(self.orders)} orders, {len(self.vehicles)} vehicle types)"

    def __deepcopy__(self, memo: dict[int, object]) -> "Problem":
        """A problem never changes, so the clone of a model shares it."""
        return self

    @cached_property
    def days(self) -> tuple[Day, ...]:
        """The days in order of name, with numbers in numeric order. A day's stops keep the order of the input."""
        grouped: dict[str, dict[str, list[Order]]] = defaultdict(dict)
        for order in self.orders:
            stops = grouped[order.day]
            if order.needs_visit:
                stops.setdefault(order.customer, []).append(order)
        roads = None
        if isinstance(self.travel, ArcNetwork):
            places = frozenset({*self.depot_names, *(order.customer for order in self.orders)})
            without_range = {kind.name for kind in self.kinds if kind.max_km is None}
            roads = Roads(self.travel, places, [(kind.name, kind.cost_per_km) for kind in self.kinds], without_range)
        straight = isinstance(self.travel, StraightLine)
        start, end = (self.depots[0].name,) * 2 if self.depots else (DEPOT, self.end_depot)
        products = tuple(sorted({order.product for order in self.orders if order.needs_visit})) or ("",)
        dimensions = tuple(sorted({dimension for vehicle in self.vehicles for dimension in vehicle.capacities}))
        return tuple(
            Day(
                name=name,
                weight=self.day_weights.get(name, 1.0),
                stops=tuple(
                    merge_orders(orders, self.service_minutes, self.carrier) for orders in grouped[name].values()
                ),
                vehicles=self.kinds,
                roles=self.roles,
                products=products,
                dimensions=dimensions,
                travel=roads or self._direct_travel(name),
                points=np.array([self.locations[place] for place in (start, *grouped[name], end)] if straight else []),
                depots=tuple(depot.name for depot in self.depots),
                depot_points=tuple(self.locations[depot.name] for depot in self.depots if straight),
                start_depot=start,
                geographic=self.geographic,
                speed_kmh=self.speed_kmh,
                end_depot=end,
                depot_opens=self.depot_opens,
                depot_closes=self.depot_closes or math.inf,
                service_minutes_per_unit=self.service_minutes_per_unit,
                split_deliveries=self.split_deliveries,
                max_fleet=self.max_fleet,
                max_hired=self.max_hired,
                pickups_last=self.pickups_last,
                break_after=60 * (self.break_after_hours or math.inf),
                break_minutes=self.break_minutes,
                co2_price=self.co2_price,
                drivers=self.drivers,
                route_rule=self.route_rule,
            )
            for name in sorted(grouped, key=lambda name: (len(name) if name.isdigit() else math.inf, name))
        )

    @cached_property
    def horizon(self) -> float:
        """The number of days on which fixed costs are paid."""
        return self.horizon_days or sum(day.weight for day in self.days)

    @cached_property
    def days_per_year(self) -> float:
        """The working days in a year, as given or from the weekdays in the orders."""
        return self.finance.days_per_year or working_days_per_year(order.day for order in self.orders)

    @cached_property
    def capital_share(self) -> float:
        """The part of a purchase or a sale that the horizon bears: its share of a year's annuity, or else all."""
        if (annuity := self.finance.annuity) is None:
            return 1.0
        days = self.horizon_days or sum(self.day_weights.get(day, 1.0) for day in sorted({o.day for o in self.orders}))
        return annuity * days / self.days_per_year

    @property
    def depot_names(self) -> tuple[str, ...]:
        """Every place where a route starts or ends."""
        return tuple(dict.fromkeys([depot.name for depot in self.depots] or [DEPOT, self.end_depot]))

    @cached_property
    def kinds(self) -> tuple[VehicleType, ...]:
        """The vehicle types as solvers number and price them: see `fleetfit.core.problem.kinds`."""
        return tuple(kind for kind, _ in self._kinds)

    @cached_property
    def roles(self) -> tuple[Role, ...]:
        """The label, the type and the depot of each kind."""
        return tuple(role for _, role in self._kinds)

    @cached_property
    def fleet_rows(self) -> tuple[FleetRow, ...]:
        """The rows over the counts by kind, beyond each kind's own limits and `max_fleet`."""
        return tuple(rows_of(self._net_vehicles, self.depots, self.roles, self.fleet_limits, self.capital_share))

    @cached_property
    def _kinds(self) -> list[tuple[VehicleType, Role]]:
        return kinds_of(self._net_vehicles, self.depots, self.co2_price, self.capital_share)

    @property
    def _net_vehicles(self) -> list[VehicleType]:
        return [net_of_residual(vehicle, self.finance.discount) for vehicle in self.vehicles]

    def _direct_travel(self, day: str) -> StraightLine | TravelMatrix:
        travel = self.travel.on(day) if isinstance(self.travel, DailyMatrices) else self.travel
        assert isinstance(travel, StraightLine | TravelMatrix)
        return travel


def _point(place: str, at: Sequence[float], geographic: bool) -> tuple[float, float]:
    limits = (90, 180) if geographic else (validate.LARGEST, validate.LARGEST)
    try:
        first, second = map(float, at)
    except (TypeError, ValueError):
        first = second = math.nan
    if not (abs(first) <= limits[0] and abs(second) <= limits[1]):
        wanted = "a latitude within 90 and a longitude within 180 degrees" if geographic else "two finite numbers"
        raise InputError(f"location of {place!r} is {at!r}; give {wanted}")
    return first, second
