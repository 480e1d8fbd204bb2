"""Seeded tiny problems with any mix of rules, and their optima by enumeration.

The enumeration reads only the problem's own fields. It shares no code with the checker or with any solver.
"""

import math
import random
from collections import Counter
from itertools import combinations, pairwise, permutations, product
from operator import le

from fleetfit import Depot, Drivers, Finance, FleetLimit, Order, Problem, Tariff, VehicleType

NETWORK_RULES = (
    "depots",
    "pickups",
    "pickups_last",
    "range",
    "stops",
    "carriers",
    "overtime",
    "break",
    "several_windows",
    "hire_rates",
    "emissions",
)
RULES = (*NETWORK_RULES, "windows", "hiring", "hire_limit", "trade", "finance", "fleet_limit", "reloads", "volume")
STAFF_RULES = ("drivers", "min_paid")
EPS = 1e-6


def some_rules(seed, among=RULES):
    """About two fifths of the rules."""
    rng = random.Random(f"rules {seed}")
    return [rule for rule in among if rng.random() < 0.4]


def rule_case(seed, rules, *, days=1, stops=4):
    """Two types and `stops` customers a day. Most seeds have a plan, but not all."""
    rng, rules = random.Random(seed), set(rules)
    assert rules <= {*RULES, *STAFF_RULES}, rules
    homes = ["north", "south"] if "depots" in rules else ["depot"]
    customers = [f"c{n}" for n in range(1, stops + 2)]
    places = {name: (rng.randint(-25, 25), rng.randint(-25, 25)) for name in (*homes, *customers)}
    vehicles = [_vehicle(rng, rules, name, size) for name, size in (("van", 1.0), ("truck", 1.8))]
    orders = [_order(rng, rules, str(d), c) for d in range(1, days + 1) for c in rng.sample(customers, stops)]
    settings = {"service_minutes": 15, "pickups_last": "pickups_last" in rules}
    if "depots" in rules:
        settings["depots"] = [Depot("north"), Depot("south", opens=rng.choice([0, 60]), closes=rng.choice([None, 500]))]
    if "carriers" in rules and rng.random() < 0.5:
        settings["carrier"] = Tariff(per_stop=rng.randint(20, 50), per_unit=3, max_quantity=5)
    if "break" in rules:
        settings |= {"break_after_hours": rng.choice([1.25, 1.5, 2]), "break_minutes": 30}
    if "emissions" in rules:
        settings["co2_price"] = 0.8
    if "finance" in rules:
        settings["finance"] = Finance(days_per_year=10, years=2, interest=0.1)
    if "fleet_limit" in rules:
        limits = [
            FleetLimit("budget", {"van": 2, "truck": 5}, at_most=rng.choice([4, 6, 7])),
            FleetLimit("share", {"van": 1}, at_least=0.6, share=True),
            FleetLimit("yard", {"van": 1, "truck": 2}, at_most=2, depot="north" if "depots" in rules else None),
        ]
        settings["fleet_limits"] = [rng.choice(limits)]
    if "drivers" in rules:
        most, agency = rng.choice([None, 1, 2, 3]), rng.choice([None, rng.randint(15, 90)])
        settings["drivers"] = Drivers(rng.randint(5, 45), max=most, agency_per_day=agency)
    return Problem(vehicles, orders, places, name=f"rules {seed}", **settings)


def _vehicle(rng, rules, name, size):
    terms = {
        "fixed_cost": round(size * rng.randint(15, 35)),
        "use_cost": rng.choice([0, 5]),
        "cost_per_km": round(rng.uniform(0.5, 0.6 * size + 0.2), 2),
        "cost_per_hour": rng.choice([0, 12]) + 6 * ("break" in rules),
        "max_hours": rng.choice([None, 4.5]),
    }
    if rules & {"hiring", "hire_rates", "hire_limit"}:
        terms["hire_cost"] = round(size * rng.randint(20, 50))
    if "hire_limit" in rules:
        terms["max_hired"] = 1
    if "hire_rates" in rules:
        terms |= {"hire_cost_per_km": rng.choice([0.1, 0.3, 1.1]), "hire_cost_per_hour": rng.choice([None, 0, 20])}
    if "depots" in rules:
        terms |= {"depots": rng.choice([None, None, ["north"], ["south"]]), "max_owned": rng.choice([None, 2, 3])}
    if "range" in rules:
        terms["max_km"] = rng.choice([70, 90]) if name == "van" else rng.choice([None, 120])
    if "stops" in rules:
        terms["max_stops"] = rng.choice([1, 2, 3])
    if "overtime" in rules:
        terms |= {"overtime_after_hours": rng.choice([1, 1.5]), "overtime_per_hour": rng.choice([20, 60])}
    if "emissions" in rules:
        terms["co2_per_km"] = rng.choice([0, 0.3, 0.9]) * size
    if rules & {"trade", "finance"}:
        terms |= {"owned": rng.randint(0, 2), "sale_value": rng.choice([0, 10]), "purchase_cost": rng.choice([10, 40])}
    if "reloads" in rules and name == "van":
        terms |= {"max_trips": 2, "reload_minutes": 10}
    if "volume" in rules:
        terms["capacities"] = {"volume": 6 * size}
    if "drivers" in rules:
        terms |= {"crew": rng.choice([1, round(size)]), "hire_with_driver": rng.random() < 0.7}
    if "min_paid" in rules:
        terms |= {"cost_per_hour": rng.choice([12, 40]), "min_paid_hours": rng.choice([1, 2, 3])}
    return VehicleType(name, 10 * size, **terms)


def _order(rng, rules, day, customer):
    quantity, terms = rng.randint(2, 7), {}
    if rules & {"pickups", "pickups_last"} and rng.random() < 0.6:
        quantity, terms["pickup"] = rng.choice([0, quantity]), rng.randint(3, 9)
    if "volume" in rules:
        terms["loads"] = {"volume": rng.randint(1, 4) * (quantity > 0)}
        terms["pickup_loads"] = {"volume": rng.randint(1, 5)} if "pickup" in terms else {}
    start = rng.randint(60, 150)
    if "several_windows" in rules and rng.random() < 0.7:
        terms["windows"] = [(start, start + 25), (start + 90, start + 120)]
    elif "windows" in rules and rng.random() < 0.7:
        terms |= {"earliest": start, "latest": start + 70}
    if "depots" in rules and rng.random() < 0.25:
        terms["depots"] = [rng.choice(["north", "south"])]
    if "carriers" in rules and rng.random() < 0.5:
        terms["carrier_cost"] = rng.randint(10, 60)
    return Order(day, customer, quantity, **terms)


def rule_optimum(problem, fleet=None):
    """The least cost of a `rule_case`, or infinity if it has no plan. `fleet` fixes the totals by type."""
    homes = [depot.name for depot in problem.depots] or ["depot"]
    slots = [(v, home) for v in problem.vehicles for home in homes if v.depots is None or home in v.depots]
    names = sorted({order.day for order in problem.orders})
    days = [_day_costs(problem, slots, [o for o in problem.orders if o.day == name]) for name in names]
    most = max(Counter(order.day for order in problem.orders).values())
    best, staffs = math.inf, list(_staffs(problem, homes, most))
    for counts in product(range(most + 2), repeat=len(slots)):
        based = {(v.name, home): n for (v, home), n in zip(slots, counts, strict=True)}
        if (owning := _owning(problem, based, len(names), fleet)) >= best:
            continue
        fitting = [[(crews, c) for (own, crews), c in costs.items() if all(map(le, own, counts))] for costs in days]
        for employed, wages in staffs:
            daily = [min((c + _agency(problem, crews, employed) for crews, c in f), default=math.inf) for f in fitting]
            best = min(best, owning + len(names) * wages + sum(daily))
    return best


def _staffs(problem, homes, routes):
    """Each way to employ drivers by depot, with its wages for one day."""
    if problem.drivers is None:
        yield {}, 0.0
        return
    for counts in product(range(routes * max(v.crew for v in problem.vehicles) + 1), repeat=len(homes)):
        if problem.drivers.max is None or sum(counts) <= problem.drivers.max:
            yield dict(zip(homes, counts, strict=True)), sum(counts) * problem.drivers.cost_per_day


def _agency(problem, crews, employed):
    """`crews` has a depot's name for each driver who is needed there."""
    if not (lacking := sum(max(0, crews.count(home) - n) for home, n in employed.items())):
        return 0.0
    return math.inf if problem.drivers.agency_per_day is None else lacking * problem.drivers.agency_per_day


def _owning(problem, based, days, fleet):
    finance, cost, share = problem.finance, 0.0, 1.0
    if finance.years:
        share = (
            days / finance.days_per_year / sum((1 + finance.interest) ** -y for y in range(1, int(finance.years) + 1))
        )
    for v in problem.vehicles:
        n = sum(count for (name, _), count in based.items() if name == v.name)
        if not v.min_owned <= n <= (math.inf if v.max_owned is None else v.max_owned):
            return math.inf
        if fleet is not None and n != fleet.get(v.name, 0):
            return math.inf
        price = v.sale_value if n < v.owned or v.purchase_cost is None else v.purchase_cost
        cost += days * v.fixed_cost * n + share * price * (n - v.owned)
    for limit in problem.fleet_limits:
        counted = [(name, n) for (name, home), n in based.items() if limit.depot in (None, home)]
        total = sum(limit.weights.get(name, 0) * n for name, n in counted)
        base = sum(n for _, n in counted) if limit.share else 1
        if limit.at_most is not None and total > limit.at_most * base + EPS:
            return math.inf
        if limit.at_least is not None and total < limit.at_least * base - EPS:
            return math.inf
    return math.inf if problem.max_fleet is not None and sum(based.values()) > problem.max_fleet else cost


def _day_costs(problem, slots, orders):
    """The least cost of the day for each count of owned vehicles out, by slot, with the drivers that it needs."""
    kinds = [(s, hired) for s, (v, _) in enumerate(slots) for hired in (False, True)[: 1 + (v.hire_cost is not None)]]
    everyone = frozenset(range(len(orders)))
    groups = [frozenset(g) for size in everyone for g in combinations(everyone, size + 1)]
    routes = {}
    for s, (v, home) in enumerate(slots):
        for group in groups:
            drives = [d for o in permutations(group) for d in _drives(problem, v, home, [orders[i] for i in o])]
            for hired in (h for slot, h in kinds if slot == s and drives):
                routes[group, s, hired] = min(_price(problem, v, hired, *drive) for drive in drives)
    table = {frozenset(): {(): 0.0}}
    for group in groups:
        first, found = min(group), {}
        options = [(part, ((s, h),), cost) for (part, s, h), cost in routes.items() if first in part and part <= group]
        for part, used, cost in [*options, (frozenset([first]), (), _carrier(problem, orders[first]))]:
            for others, rest in table[group - part].items():
                key = tuple(sorted((*others, *used)))
                found[key] = min(found.get(key, math.inf), cost + rest)
        table[group] = found
    costs = {}
    for used, cost in table[everyone].items():
        hires = Counter(slots[s][0] for s, hired in used if hired)
        within = problem.max_hired is None or hires.total() <= problem.max_hired
        if within and all(v.max_hired is None or n <= v.max_hired for v, n in hires.items()):
            own = tuple(used.count((s, False)) for s in range(len(slots)))
            driven = [slots[s] for s, hired in used if problem.drivers and not (hired and slots[s][0].hire_with_driver)]
            key = own, tuple(sorted(home for v, home in driven for _ in range(v.crew)))
            costs[key] = min(costs.get(key, math.inf), cost)
    return costs


def _carrier(problem, order):
    tariff, size = problem.carrier, order.quantity + order.pickup
    if order.carrier_cost is not None:
        return order.carrier_cost
    if tariff is None or (tariff.max_quantity is not None and size > tariff.max_quantity):
        return math.inf
    return tariff.per_stop + tariff.per_unit * size


def _price(problem, v, hired, km, hours):
    per_km = v.hire_cost_per_km if hired and v.hire_cost_per_km is not None else v.cost_per_km
    per_hour = v.hire_cost_per_hour if hired and v.hire_cost_per_hour is not None else v.cost_per_hour
    overtime = v.overtime_per_hour * max(0.0, hours - (v.overtime_after_hours or 0))
    return (
        (v.hire_cost if hired else v.use_cost)
        + km * (per_km + problem.co2_price * v.co2_per_km)
        + max(hours, v.min_paid_hours) * per_hour
        + overtime
    )


def _drives(problem, v, home, orders):
    """(km, hours) of the orders in this sequence, for each way to cut them into trips that is allowed."""
    if len(orders) > (v.max_stops or math.inf) or any(o.depots and home not in o.depots for o in orders):
        return
    for cuts in (c for n in range(v.max_trips) for c in combinations(range(1, len(orders)), n)):
        trips = [orders[a:b] for a, b in pairwise((0, *cuts, len(orders)))]
        if not all(_fits(problem, v, trip) for trip in trips):
            continue
        calls = [call for trip in trips for call in (*trip, None)]
        points = [problem.locations[home if call is None else call.customer] for call in (None, *calls)]
        legs = [math.dist(a, b) for a, b in pairwise(points)]
        minutes = shortest_minutes(problem, v, home, calls, [60 * km / problem.speed_kmh for km in legs])
        if sum(legs) <= (v.max_km or math.inf) + EPS and minutes <= 60 * (v.max_hours or 1e9) + EPS:
            yield sum(legs), minutes / 60


def _fits(problem, v, trip):
    if problem.pickups_last and any(a.pickup and b.quantity for a, b in combinations(trip, 2)):
        return False
    sizes = [(v.capacity, [(o.quantity, o.pickup) for o in trip])]
    sizes += [(n, [(o.loads.get(d, 0), o.pickup_loads.get(d, 0)) for o in trip]) for d, n in v.capacities.items()]
    return all(
        sum(back for _, back in loads[:done]) + sum(out for out, _ in loads[done:]) <= limit + EPS
        for limit, loads in sizes
        for done in range(len(trip) + 1)
    )


def shortest_minutes(problem, v, home, calls, drives):
    """Tries every window at every stop and every place for the break. A call is an order, or None for the depot."""
    depot = next((d for d in problem.depots if d.name == home), Depot(home))
    opens = max(problem.depot_opens, v.shift_start, depot.opens)
    closes = min(problem.depot_closes or math.inf, v.shift_end or math.inf, depot.closes or math.inf)
    choices = [
        [(0, math.inf)] if o is None else o.windows or [(o.earliest or 0, math.inf if o.latest is None else o.latest)]
        for o in calls
    ]
    choices[-1] = [(0, closes)]
    stays = [v.reload_minutes if o is None else problem.service_minutes for o in calls[:-1]] + [0]
    limit = 60 * (problem.break_after_hours or math.inf)

    def best(rests):
        found = math.inf
        for windows, rest in product(product(*choices), rests):
            steps = []
            for n, (drive, window, stay) in enumerate(zip(drives, windows, stays, strict=True)):
                pause = [(0, (0, math.inf), problem.break_minutes, True)]
                steps += [(drive, (0, math.inf), 0, False), *pause * (rest == (n, 0))]
                steps += [(0, window, stay, False), *pause * (rest == (n, 1))]
            found = min(found, _leaving_last(opens, steps, limit))
        return found

    plain = best([None])
    if plain <= limit + EPS or plain == math.inf:
        return plain
    return best([(n, after) for n, call in enumerate(calls) if call is not None for after in (0, 1)])


def _leaving_last(opens, steps, limit):
    """The duration when leaving as late as the windows allow, which is never longer and never delays the break."""
    leave = 1e5
    for drive, (_, latest), stay, _ in reversed(steps):
        leave = min(leave - stay, latest) - drive
    clock = leave
    for drive, (earliest, latest), stay, is_break in steps:
        clock = max(clock + drive, earliest)
        if clock > latest + EPS or leave < opens - EPS or (is_break and clock - leave > limit + EPS):
            return math.inf
        clock += stay
    return clock - leave
