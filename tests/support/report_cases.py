"""Small plans written out route by route, so that a test knows every figure that a report should show."""

from dataclasses import replace

from fleetfit.analysis.evaluation import beside_today
from fleetfit.analysis.what_if import WhatIf
from fleetfit.core.plan.assemble import assemble
from fleetfit.core.plan.check import priced, with_bound
from fleetfit.core.plan.plan import Plan, Progress
from fleetfit.core.plan.route import DayPlan, Route, Visit
from fleetfit.core.plan.tour import make_tour
from fleetfit.core.problem.finance import Finance
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.terms import Depot, Drivers
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.network import Arc, ArcNetwork

AWKWARD_NAMES = [
    "</script><script>document.title='run'</script>",
    "=1+1",
    "<img src=x onerror=alert(1)>",
    "@SUM(A1)",
    '<r>"a", & b</r>',
    "007",
    "Café {{ 7*7 }}",
]


def planned(problem, routes, fleet=None):
    """The problem and its plan. `routes` lists the arguments of `make_tour` for each day, or None if it is unserved."""
    days = zip(problem.days, routes, strict=True)
    tours = [None if found is None else [make_tour(day, *route) for route in found] for day, found in days]
    return problem, assemble(problem, tours, fleet)


def three_days(**van):
    """One van is owned and one is hired on day 3. Each route is 10 km, and the plan costs 90 + 65 + 40."""
    vehicles = [VehicleType("van", 10, fixed_cost=30, hire_cost=65, cost_per_km=1, **van), VehicleType("bus", 5)]
    orders = [Order("1", "a", 8), Order("2", "b", 4), Order("3", "a", 8), Order("3", "b", 8)]
    problem = Problem(vehicles, orders, {"depot": (0, 0), "a": (3, 4), "b": (0, 5)}, name="Bakery", depot_opens=480)
    return planned(problem, [[(0, [1])], [(0, [1])], [(0, [1]), (0, [2])]], [1, 0])


def fuel_day():
    """A tanker with compartments makes two trips, and waits for the second customer's window."""
    tanker = VehicleType("tanker", 10, compartments=[6, 4], max_trips=2, reload_minutes=15, cost_per_km=1)
    orders = [
        Order("1", "north", 6, product="diesel", latest=480),
        Order("1", "north", 3, product="petrol"),
        Order("1", "east", 5, product="petrol", earliest=600, latest=660),
    ]
    problem = Problem([tanker], orders, {"depot": (0, 0), "north": (0, 30), "east": (20, 0)}, depot_opens=360)
    return planned(problem, [[(0, [1, 0, 2])]])


def split_tankers():
    """Three loads of diesel for one mine. A compartment holds 88% as much diesel as petrol, and a leg is 30 minutes."""
    sizes = [{"diesel": 5280, "petrol": 6000}, {"diesel": 3520, "petrol": 4000}]
    tanker = VehicleType(
        "tanker", 10_000, compartments=sizes, max_trips=2, reload_minutes=20, speed_kmh=30, cost_per_km=1
    )
    orders, places = [Order("1", "mine", 18_120, product="diesel")], {"depot": (0, 0), "mine": (0, 15)}
    problem = Problem([tanker], orders, places, depot_opens=360, split_deliveries=True)
    visit, full = Visit("mine", quantities={"diesel": 8800}), [("diesel", 5280), ("diesel", 3520)]
    rest = Visit("mine", quantities={"diesel": 520}, trip=2)
    routes = [
        Route("tanker", [visit, rest], compartments=[full, [("diesel", 520), None]]),
        Route("tanker", [visit], compartments=[full]),
    ]
    return problem, priced(problem, Plan(fleet={"tanker": 2}, days=[DayPlan("1", routes)], cost=0))


def toll_day():
    """An arc table and no coordinates."""
    arcs = [
        Arc("out", "depot", "a", 10, 30),
        Arc("bridge", "depot", "a", 8, 10, toll=4),
        Arc("in", "a", "depot", 9, 20),
    ]
    problem = Problem([VehicleType("van", 5, cost_per_km=1)], [Order("1", "a", 2)], travel=ArcNetwork(arcs))
    return planned(problem, [[(0, [1], [1, 0])]])


def awkward_names():
    """A geographic case in which every name could pass for markup or a formula."""
    script, formula, image = AWKWARD_NAMES[:3]
    places = {name: (52 + n / 100, 5 + n * n / 100) for n, name in enumerate(["depot", *AWKWARD_NAMES])}
    orders = [Order(day, name, 1, product=image) for day in (script, formula) for name in AWKWARD_NAMES]
    vehicles = [
        VehicleType(script, 9, fixed_cost=1, owned=2),
        VehicleType(formula, 9, hire_cost=2),
        VehicleType(image, 1),
    ]
    problem = Problem(vehicles, orders, places, geographic=True, name=script)
    problem, plan = planned(problem, [[(0, range(1, 8))], [(1, range(1, 8))]], [1, 0, 0])
    return problem, replace(plan, method=image, day_prices={script: {script: 2.0}})


def long_horizon(days, stops, length=15):
    """Days of about `stops` customers on a grid, served in runs of `length`."""
    places = {f"c{n}": (4.6 + n % length / 200, -74.1 + n // length / 200) for n in range(stops)}
    counts = [stops - 7 * day % max(1, stops // 3) for day in range(days)]
    orders = [Order(str(day + 1), f"c{n}", 1 + n % 3) for day, count in enumerate(counts) for n in range(count)]
    van = VehicleType("van", 3 * length, fixed_cost=50, hire_cost=90, cost_per_km=1)
    problem = Problem([van], orders, {"depot": (4.58, -74.05), **places}, geographic=True)
    runs = [[(0, range(n + 1, min(n + length, count) + 1)) for n in range(0, count, length)] for count in counts]
    return planned(problem, runs)


def network_day(**changes):
    """Two depots, at 60 km/h. The van drives 60 km from west with a break, and the e_van 10 km from east.

    The van costs 60 for distance, 10 for an hour of overtime and 6 for 12 kg of CO2. The carrier takes "far" for 25.
    """
    van = VehicleType("van", 10, cost_per_km=1, co2_per_km=0.2, overtime_after_hours=1.5, overtime_per_hour=10)
    vehicles = [replace(van, owned_at={"east": 1}), VehicleType("e_van", 10, fixed_cost=7, depots=["east"])]
    orders = [
        Order("1", "a", 2, pickup=9, windows=[(0, 10), (510, 540)], service_minutes=60),
        Order("1", "b", 5),
        Order("1", "far", 1, carrier_cost=25),
    ]
    places = {"west": (0, 0), "east": (100, 0), "a": (0, 30), "b": (103, 4), "far": (50, 90)}
    rules = {"depots": [Depot("west"), Depot("east")], "break_after_hours": 1, "break_minutes": 30, "co2_price": 0.5}
    problem = Problem(vehicles, orders, places, depot_opens=480, **rules | changes)
    routes = [Route("van", [Visit("a")], depot="west"), Route("e_van", [Visit("b")], depot="east")]
    bases = {"west": {"van": 1}, "east": {"e_van": 1}}
    plan = Plan(fleet={"van": 1, "e_van": 1}, bases=bases, days=[DayPlan("1", routes, ["far"])], cost=0)
    return problem, priced(problem, plan)


def renewal(money=1.0, *, staffed=False, driven=False, **changes):
    """A plan with every section of the report, and its what-if rows. All prices are times `money`.

    It sells two of three old vans, buys an e_van, hires a van on the second day, and sends "far" by carrier.
    If `staffed`, it has drivers, and the hired van takes one from the agency. If `driven`, the orders record a route
    for each stop, but one overloaded route for both on the first day.
    """

    def prices(**given):
        return {name: money * price for name, price in given.items()}

    old = prices(fixed_cost=31.37, use_cost=7.77, hire_cost=83.1, cost_per_km=0.913, cost_per_hour=21.3)
    old |= prices(overtime_per_hour=9.7, sale_value=4100, purchase_cost=30_000)
    new = prices(fixed_cost=6.01, cost_per_km=0.117, purchase_cost=27_300, residual_value=5000)
    vehicles = [
        VehicleType("van", 10, co2_per_km=0.2, overtime_after_hours=0.5, owned_at={"west": 3}, **old),
        VehicleType("e_van", 10, **new),
    ]
    days = [f"2025-03-{day}" for day in (10, 11, 12)]
    orders = [Order(day, name, 8) for day in days for name in "ab"]
    orders += [Order(days[1], "c", 8), Order(days[1], "far", 1, carrier_cost=25.55 * money)]
    if driven:
        orders = [replace(o, route="both" if o.day == days[0] else o.customer, stop=n) for n, o in enumerate(orders)]
    places = {"west": (0, 0), "east": (40, 0), "a": (7, 30), "b": (43, 14), "c": (-9, 4), "far": (50, 90)}
    rules = {"depots": [Depot("west"), Depot("east")], "co2_price": 0.31 * money, "day_weights": {days[2]: 5}}
    rules |= {"finance": Finance(years=6, interest=0.05), "currency": "€", "depot_opens": 480}
    if staffed:
        rules["drivers"] = Drivers(**prices(cost_per_day=131.31, agency_per_day=207.7), max=2)
        vehicles[0] = replace(vehicles[0], hire_with_driver=False)
    problem = Problem(vehicles, orders, places, **rules | changes)

    def plan_with(second, bases):
        usual = [Route("van", [Visit("a")], depot="west"), second]
        busy = DayPlan(days[1], [*usual, Route("van", [Visit("c")], depot="west", hired=True)], ["far"])
        fleet = {v.name: sum(counts.get(v.name, 0) for counts in bases.values()) for v in vehicles}
        entries = [DayPlan(days[0], usual), busy, DayPlan(days[2], usual)]
        return priced(problem, Plan(fleet=fleet, bases=bases, days=entries, cost=0))

    today = plan_with(Route("van", [Visit("b")], depot="west"), {"west": {"van": 3}})
    plan = plan_with(Route("e_van", [Visit("b")], depot="east"), {"west": {"van": 1}, "east": {"e_van": 1}})
    plan = replace(
        beside_today(with_bound(plan, plan.cost - 51.234 * money), today),
        alternatives=[({"van": 2, "e_van": 1}, plan.cost + 17.777 * money)],
        day_prices={day: {"van@west": money * (100 + n)} for n, day in enumerate(days)},
        history=[Progress(1, "search", plan.cost)],
    )

    def row(parameter, change, difference, **more):
        costs = {"cost": plan.cost + money * difference, "difference": money * difference}
        return WhatIf(parameter, change, fleet=plan.fleet, hired_days=3, co2=90, drivers=plan.drivers, **costs, **more)

    rows = [row("demand", 0.9, -40.404), row("demand", 1, 0), row("demand", 1.2, 121.212), row("fleet", 0, 0)]
    rows.append(row("fleet", 1, 60.606, vehicle="van@west"))
    rows.append(WhatIf("fleet", -1, vehicle="e_van@east", note="the fleet has 0 e_van@east, but min_owned is 1"))
    return problem, plan, rows
