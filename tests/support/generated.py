"""Seeded cases with any set of features. Each `Feature` has a switch here, which makes it matter in a plain case."""

import math
import random
from itertools import combinations, permutations

from fleetfit import (
    Arc,
    ArcNetwork,
    Depot,
    Drivers,
    Finance,
    FleetLimit,
    Order,
    Problem,
    StraightLine,
    Tariff,
    TravelMatrix,
    VehicleType,
)
from fleetfit.core.problem.features import Feature as F
from fleetfit.core.travel.daily import DailyMatrices

TWISTS = ("ties", "zero costs", "rounded", "junctions", "far", "globe", "daily travel", "odd orders", "hire only")
"""Ways to make a case awkward that are no features. `support.relations` adds limits that are met exactly."""

CLASHES = [{F.END_DEPOT, other} for other in (F.RELOADS, F.DEPOTS, F.SHARED_HIRE_LIMIT)]
"""Features that no problem can have together."""


class Draft:
    """A case in the making: the arguments of its two vehicle types, of its orders and of the problem."""

    def __init__(self, features, seed, twists, stops):
        self.rng, self.features, self.twists = random.Random(seed), set(features), set(twists)
        self.van, self.truck = self.vehicles = [self._vehicle("van", 1), self._vehicle("truck", 2)]
        self.customers = [f"c{number}" for number in range(1, stops + 1)]
        self.orders = self.orders_of("1")
        self.settings = {"service_minutes": self.pick(0, 10, 20)}
        self.depots = ["depot"]
        self.reach = 1 + stops // 4
        """About the vehicles that a day needs, which scales the limits on their number."""

    def pick(self, *values):
        return self.rng.choice(values)

    def number(self, low, high):
        """With ties, there are only two values."""
        return self.pick(low, high) if "ties" in self.twists else self.rng.randint(low, high)

    def money(self, low, high):
        return 0 if "zero costs" in self.twists and self.rng.random() < 0.5 else self.number(low, high)

    def some(self, items):
        """The first, and each other by an even chance."""
        return [items[0], *(item for item in items[1:] if self.rng.random() < 0.5)]

    def some_vehicles(self):
        return self.some(self.rng.sample(self.vehicles, 2))

    def orders_of(self, day):
        return [{"day": day, "customer": customer, "quantity": self.number(2, 9)} for customer in self.customers]

    def second_product(self):
        """Gives every order a product, and the first customer of each day two."""
        if "product" not in self.orders[0]:
            for order in list(self.orders):
                order["product"] = self.pick("dry", "cold")
                if order["customer"] == "c1":
                    order["product"] = "dry"
                    self.orders.append({**order, "product": "cold", "quantity": self.number(1, 5)})

    def _vehicle(self, name, size):
        costs = {"fixed_cost": size * self.money(10, 60), "use_cost": self.pick(0, self.money(2, 20))}
        return {"name": name, "capacity": 10 * size, "cost_per_km": self.money(4, 8 * size) / 10, **costs}


def _many_days(case):
    case.orders += case.orders_of("2")[: case.pick(-1, None)]


def _day_weights(case):
    case.settings |= {"day_weights": {"1": case.pick(0.5, 3, 40)}, "horizon_days": case.pick(None, None, 5)}


def _compatibility(case):
    if case.pick(True, False):
        case.second_product()
        case.van["products"] = [case.pick("dry", "cold")]
    else:
        case.orders[0]["vehicles"] = [case.pick("van", "truck")]


def _compartments(case):
    case.second_product()
    case.truck["compartments"] = case.pick([10, 10], [9, 6, 5], [{"dry": 12, "cold": 9}, {"cold": 10}])
    case.van["compartments"] = case.pick([], [10], [5, 5])


def _splits(case):
    case.settings["split_deliveries"] = True
    if F.DIMENSIONS in case.features or case.pick(True, False):
        case.second_product()
    case.orders[0]["quantity"] = case.pick(8, 12, 20, 24)


def _dimensions(case):
    """A product's density is light or heavy, so that parts of a split stop differ."""
    for vehicle in case.vehicles:
        vehicle["capacities"] = {"volume": case.pick(12, 16, 40)}
    for order in case.orders:
        order["loads"] = {"volume": case.pick(1, case.number(6, 12))}


def _pickups(case):
    case.settings["pickups_last"] = case.pick(True, False)
    for order in case.some([order for order in case.orders if order["customer"] != "c1"]):
        order |= {"pickup": case.number(3, 10), "quantity": case.pick(0, order["quantity"])}
        if "loads" in order:
            order["pickup_loads"] = {"volume": case.number(1, 10)}


def _empty_visits(case):
    case.orders[len(case.customers) - 1] |= {"quantity": 0, "must_visit": True}


def _time_windows(case):
    for order in case.some(case.orders[: len(case.customers)]):
        opens = case.number(40, 160)
        order |= {"earliest": opens, "latest": opens + case.pick(0, 20, 90)}
    case.settings |= {"depot_opens": case.pick(0, 10), "depot_closes": case.pick(None, 420)}
    case.van |= case.pick({}, {"shift_start": 30}, {"shift_end": 200})


def _several_windows(case):
    for order in case.some(case.orders[: len(case.customers)]):
        opens = case.number(20, 100)
        order |= {"earliest": None, "latest": None, "windows": [(opens, opens + 20), (opens + 90, opens + 130)]}


def _hourly_cost(case):
    case.settings["service_minutes_per_unit"] = case.pick(0, 2)
    for vehicle in case.some_vehicles():
        vehicle["cost_per_hour"] = case.number(6, 40)


def _breaks(case):
    case.settings |= {"break_after_hours": case.pick(0.75, 1, 1.5), "break_minutes": 30}
    case.van.setdefault("cost_per_hour", 12)


def _emissions(case):
    case.settings["co2_price"] = 0.8
    for vehicle in case.some_vehicles():
        vehicle["co2_per_km"] = case.pick(0.2, 1.5)


def _carriers(case):
    if case.pick(True, False):
        case.settings["carrier"] = Tariff(per_stop=case.money(10, 60), per_unit=2, max_quantity=case.pick(None, 6))
    for order in case.some([order for order in case.orders if order["customer"] != "c1"]):
        order["carrier_cost"] = case.money(10, 80)


def _end_depot(case):
    case.depots.append("yard")
    case.settings["end_depot"] = "yard"


def _depots(case):
    case.depots = ["north", "south"]
    case.settings["depots"] = [Depot("north"), Depot("south", opens=case.pick(0, 20), closes=case.pick(None, 400))]
    case.truck["depots"] = case.pick(None, ["north"], ["south"])
    if case.pick(True, False):
        case.orders[0]["depots"] = [case.pick(*case.truck["depots"] or case.depots)]


def _hiring(case):
    """Hiring may cost less than sending out an owned vehicle."""
    for vehicle in (case.van, *case.pick([], [case.truck])):
        vehicle.setdefault("hire_cost", case.money(5, 120))


def _hire_rates(case):
    _hiring(case)
    case.van |= {"hire_cost_per_km": case.pick(0, 0.2, 1.5), "hire_cost_per_hour": case.pick(None, 0, 20)}


def _hire_limit(case):
    _hiring(case)
    case.pick(case.settings, case.van)["max_hired"] = case.reach


def _shared_hire_limit(case):
    _depots(case)
    _hiring(case)
    case.van["max_hired"] = case.reach


def _trade(case):
    case.settings["finance"] = case.pick(Finance(), Finance(days_per_year=4, years=2, interest=0.1))
    for vehicle in case.some_vehicles():
        sale = case.pick(0, case.number(5, 90))
        vehicle |= {"owned": case.pick(0, 1, 2), "sale_value": sale, "purchase_cost": sale + case.number(5, 60)}


def _fleet_rows(case):
    yard = "north" if "north" in case.depots else None
    limit = case.pick(
        FleetLimit("budget", {"van": 2, "truck": 5}, at_most=case.reach * case.pick(5, 6, 7)),
        FleetLimit("share", {"van": 1}, at_least=0.5, share=True),
        FleetLimit("least", {"van": 1, "truck": 2}, at_least=case.pick(2, 3)),
        FleetLimit("yard", {"van": 1, "truck": 2}, at_most=2 * case.reach, depot=yard),
    )
    case.settings["fleet_limits"] = [limit]


def _drivers(case):
    """An agency driver may cost less than an employed one, and a crew may be too large to be had."""
    most = case.pick(None, case.reach, case.reach + 1, 2 * case.reach + 1)
    agency = case.pick(None, case.money(10, 120))
    case.settings["drivers"] = Drivers(case.money(5, 70), max=most, agency_per_day=agency)
    case.truck["crew"] = case.pick(1, 2)
    for vehicle in case.vehicles:
        vehicle["hire_with_driver"] = case.pick(True, True, False)


def _min_paid(case):
    for vehicle in case.some_vehicles():
        vehicle.setdefault("cost_per_hour", case.number(6, 40))
        vehicle["min_paid_hours"] = case.pick(0.75, 1.5, 4)


def heavy_first(route):
    """A rule on the order of the stops, which holds in any units and under any names."""
    return math.inf if route.delivered[0] < route.delivered[-1] else 0


def dear_first_hour(route):
    """A surcharge that is no sum over arcs, and falls as a route grows."""
    return 25 * max(0, 1 - route.hours) + 9 * (len(route.customers) == 2)


def _on_vehicles(**terms):
    """A switch that gives one type or both a value of each term."""

    def switch(case):
        for vehicle in case.some_vehicles():
            vehicle |= {name: case.pick(*values) for name, values in terms.items()}

    return switch


def _by_travel(case):
    """These features are made by `_travel`, once all places are known."""


SWITCHES = {
    F.MANY_DAYS: _many_days,
    F.DAY_WEIGHTS: _day_weights,
    F.COMPATIBILITY: _compatibility,
    F.COMPARTMENTS: _compartments,
    F.SPLITS: _splits,
    F.DIMENSIONS: _dimensions,
    F.PICKUPS: _pickups,
    F.EMPTY_VISITS: _empty_visits,
    F.TIME_WINDOWS: _time_windows,
    F.SEVERAL_WINDOWS: _several_windows,
    F.SHIFT_LIMITS: _on_vehicles(max_hours=(1.5, 2, 3)),
    F.TYPE_SPEEDS: _on_vehicles(speed_kmh=(45, 90)),
    F.RANGE: _on_vehicles(max_km=(60, 80, 110)),
    F.STOP_LIMIT: _on_vehicles(max_stops=(1, 2)),
    F.OVERTIME: _on_vehicles(overtime_after_hours=(0, 0.75, 1.5), overtime_per_hour=(20, 90)),
    F.RELOADS: _on_vehicles(max_trips=(2, 3), reload_minutes=(0, 15)),
    F.HOURLY_COST: _hourly_cost,
    F.BREAKS: _breaks,
    F.EMISSIONS: _emissions,
    F.CARRIERS: _carriers,
    F.END_DEPOT: _end_depot,
    F.DEPOTS: _depots,
    F.HIRING: _hiring,
    F.HIRE_RATES: _hire_rates,
    F.HIRE_LIMIT: _hire_limit,
    F.SHARED_HIRE_LIMIT: _shared_hire_limit,
    F.MAX_FLEET: lambda case: case.settings.update(max_fleet=case.reach + case.pick(0, 0, 1)),
    F.MAX_OWNED: lambda case: case.pick(*case.vehicles).update(max_owned=case.reach),
    F.MIN_OWNED: lambda case: case.pick(*case.vehicles).update(min_owned=1),
    F.TRADE: _trade,
    F.FLEET_ROWS: _fleet_rows,
    F.ROUTE_RULE: lambda case: case.settings.update(route_rule=case.pick(heavy_first, dear_first_hour)),
    F.MIN_PAID: _min_paid,
    F.DRIVERS: _drivers,
    F.ASYMMETRIC: _by_travel,
    F.MISSING_LEGS: _by_travel,
    F.ARCS: _by_travel,
}
"""In the order in which they are applied."""


def _odd_orders(case):
    """A quantity that is not whole, a stop's own service time, a product that only takes room, and an idle day."""
    case.orders[0]["quantity"] *= case.pick(1, 1 / 3, 0.01)
    case.orders[1]["service_minutes"] = case.pick(0, 45)
    if "loads" in case.orders[0] and "product" in case.orders[0] and F.COMPARTMENTS not in case.features:
        case.pick(*case.orders[:2]).update(quantity=0, loads={"volume": case.number(2, 12)})
    if F.MANY_DAYS in case.features:
        case.orders.append({"day": "3", "customer": "c1", "quantity": 0})


def _hire_only(case):
    """The van cannot be owned, where the case allows that."""
    if "hire_cost" in case.van and not case.features & {F.MIN_OWNED, F.TRADE, F.MAX_OWNED, F.FLEET_ROWS}:
        case.van["max_owned"] = 0


def _on_the_globe(places):
    """About the same distances, in the far north and across the date line."""
    return {name: (66 + y / 111, (360 + x / 45) % 360 - 180) for name, (x, y) in places.items()}


def _travel(case, places):
    """Matrices and arcs need not obey the triangle inequality, and their times need not follow their lengths."""
    if not case.features & {F.ASYMMETRIC, F.MISSING_LEGS, F.ARCS}:
        return StraightLine(rounded="rounded" in case.twists, detour=1.3 if "globe" in case.twists else 1.0)
    km, minutes = {}, {}
    for a, b in permutations(places, 2):
        if (b, a) in km and F.ASYMMETRIC not in case.features:
            km[a, b], minutes[a, b] = km[b, a], minutes[b, a]
        else:
            km[a, b] = math.dist(places[a], places[b]) * case.pick(1, 1, 1.3, 2)
            minutes[a, b] = km[a, b] * case.pick(0.6, 1, 1.4)
    if F.ASYMMETRIC in case.features:
        km["c1", "c2"] = km["c2", "c1"] + 7
    if F.MISSING_LEGS in case.features:
        for leg in case.some([("c2", "c3"), ("c3", "c2"), (case.depots[0], "c2"), ("c1", case.depots[-1])]):
            del km[leg]
    if F.ARCS in case.features:
        return ArcNetwork(list(_arcs(case, km, minutes)))
    tables = (
        [[t[a, b] if (a, b) in km else 0 if a == b else math.inf for b in places] for a in places]
        for t in (km, minutes)
    )
    return TravelMatrix(list(places), *tables)


def _arcs(case, km, minutes):
    """Some legs have a toll road beside them, which is quicker and may be shorter or longer.

    With junctions, only a few legs are kept, and two ways lead to and from the first customer.
    """
    legs = list(km)
    if "junctions" in case.twists and F.MISSING_LEGS not in case.features:
        legs = [leg for leg in legs if set(leg) & set(case.depots) or leg in (("c1", "c2"), ("c2", "c3"))]
        for a, b in ((case.depots[0], "c1"), ("c1", case.depots[-1])):
            half = km[a, b] * case.pick(0.3, 0.8), minutes[a, b] * case.pick(0.2, 0.9)
            yield Arc(f"{a} on", a, f"past {a}", *half, toll=case.money(1, 30))
            yield Arc(f"{a} off", f"past {a}", b, *half)
        tolled = []
    else:
        tolled = case.rng.sample(legs, max(3, len(legs) // 4))
    for a, b in legs:
        yield Arc(f"{a}-{b}", a, b, km[a, b], minutes[a, b])
    for a, b in tolled:
        terms = case.pick({}, {"tolls": {"van": 0}}, {"closed_to": ["truck"]})
        far = km[a, b] * case.pick(0.6, 1.3)
        yield Arc(f"{a}-{b} toll", a, b, far, minutes[a, b] / 2, toll=case.money(1, 30), **terms)


def generated(features, seed, twists=None, stops=3):
    """A problem of two types and `stops` customers that uses `features`, and maybe others that those imply.

    Most seeds have a plan, but not all. By default the seed also chooses some of the `TWISTS`.
    """
    key = f"{sorted(feature.name for feature in features)} {seed}"
    if twists is None:
        chance = random.Random(f"twists {key}")
        twists = [twist for twist in TWISTS if chance.random() < 0.25]
    case = Draft(features, key, twists, stops)
    assert case.features <= SWITCHES.keys(), f"write a switch for {case.features - SWITCHES.keys()}"
    for feature, switch in SWITCHES.items():
        if feature in case.features:
            switch(case)
    for twist, switch in (("odd orders", _odd_orders), ("hire only", _hire_only)):
        if twist in case.twists:
            switch(case)
    east = 22 if "far" in case.twists else 0
    places = {name: (case.number(-12, 12), case.number(-12, 12)) for name in case.depots}
    places |= {name: (east + case.number(-12, 12), case.number(-18, 18)) for name in case.customers}
    vehicles, orders = [VehicleType(**v) for v in case.vehicles], [Order(**order) for order in case.orders]
    travel = _travel(case, places)
    if "daily travel" in case.twists and isinstance(travel, TravelMatrix):
        travel = DailyMatrices({day: _travel(case, places) for day in sorted({order.day for order in orders})})
    if "globe" in case.twists:
        places, case.settings["geographic"] = _on_the_globe(places), True
    return Problem(vehicles, orders, places, name=key, travel=travel, **case.settings)


def compatible(features):
    return not any(clash <= set(features) for clash in CLASHES)


COMMON = (
    *(F.MANY_DAYS, F.HIRING, F.HIRE_LIMIT, F.MAX_FLEET, F.TRADE, F.FLEET_ROWS, F.DEPOTS, F.CARRIERS, F.TIME_WINDOWS),
    *(F.SHIFT_LIMITS, F.HOURLY_COST, F.DIMENSIONS, F.COMPARTMENTS, F.SPLITS, F.RELOADS, F.PICKUPS, F.BREAKS),
)
PAIRS = [pair for pair in combinations(F, 2) if compatible(pair)]
TRIPLES = list(combinations(COMMON, 3))


def covering_sets(size):
    """Sets of about `size` features, chosen greedily, such that each of the `PAIRS` is in one."""
    missing, sets = {frozenset(pair) for pair in PAIRS}, []
    while missing:
        chosen = list(next(pair for pair in PAIRS if frozenset(pair) in missing))
        while len(chosen) < size:
            others = [feature for feature in F if feature not in chosen and compatible([*chosen, feature])]
            chosen.append(max(others, key=lambda new: sum(frozenset((new, old)) in missing for old in chosen)))
        missing -= set(map(frozenset, combinations(chosen, 2)))
        sets.append(tuple(chosen))
    return sets
