"""Every term of the cost, and the timing of a route, against values worked out by hand or by brute force."""

import math
import random
from dataclasses import asdict, replace

import pytest

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.check import check, priced, with_bound
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import DayPlan, Route, Visit
from fleetfit.core.plan.route_check import price_route
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import StraightLine, TravelMatrix
from fleetfit.core.travel.network import Arc, ArcNetwork

PLACES = {"depot": (0, 0), "a": (30, 0), "b": (30, 40)}
VAN = VehicleType("van", 10, fixed_cost=100, use_cost=7, hire_cost=150, cost_per_km=2, cost_per_hour=30)
ORDERS = [Order(1, "a", 4), Order(1, "b", 6)]


def route(customers, **fields):
    return Route("van", [Visit(customer) for customer in customers], **fields)


def figures(customers="ab", vehicle=VAN, orders=ORDERS, places=PLACES, arcs=None, **settings):
    return price_route(Problem([vehicle], orders, places, **settings).days[0], route(customers, arcs=arcs))


def two_days(vehicle=VAN, **settings):
    """An own van drives 120 km on day 1. On day 2 an own van drives 60 km and a hired one 100 km."""
    orders = [*ORDERS, Order(2, "a", 9), Order(2, "b", 9)]
    problem = Problem([vehicle], orders, PLACES, service_minutes=10, **settings)
    days = [DayPlan("1", [route("ab")]), DayPlan("2", [route("a"), route("b", hired=True)])]
    return problem, priced(problem, Plan(fleet={"van": 1}, days=days, cost=0))


def test_every_term_of_a_plan():
    problem, plan = two_days()
    parts = {"fixed": 200, "trade": 0, "use": 14, "hire": 150, "distance": 560, "time": 160, "tolls": 0}
    unused = dict.fromkeys(("overtime", "carrier", "emissions", "surcharges", "drivers", "agency"), 0)
    assert asdict(plan.costs) == pytest.approx(parts | unused)
    assert check(problem, plan) == plan.cost == pytest.approx(1084)


def test_day_weights_scale_routes_and_the_horizon_scales_fixed_costs():
    first, second = 7 + 240 + 70, 157 + 320 + 90
    assert two_days(day_weights={"2": 4})[1].cost == pytest.approx(500 + first + 4 * second)
    assert two_days(day_weights={"2": 4}, horizon_days=30)[1].cost == pytest.approx(3000 + first + 4 * second)


@pytest.mark.parametrize(("owned", "purchase", "trade"), [(0, 80, 80), (0, None, 50), (1, 80, 0), (3, 80, -100)])
def test_purchases_and_sales(owned, purchase, trade):
    plan = two_days(replace(VAN, owned=owned, sale_value=50, purchase_cost=purchase))[1]
    assert (plan.costs.trade, plan.cost) == (trade, pytest.approx(1084 + trade))


def test_a_day_with_only_empty_orders_pays_fixed_costs():
    problem = Problem([VAN], [*ORDERS, Order(2, "a", 0)], PLACES)
    assert (problem.horizon, problem.days[1].stops) == (2, ())


def test_speed_detour_and_service_that_grows_with_quantity():
    orders = [Order(1, "a", 4, service_minutes=3), Order(1, "b", 6)]
    settings = {"travel": StraightLine(detour=1.5), "speed_kmh": 90, "service_minutes": 10}
    found = figures(vehicle=replace(VAN, speed_kmh=45), orders=orders, service_minutes_per_unit=2, **settings)
    assert (found.km, 60 * found.hours, found.load) == pytest.approx((180, 240 + 13 + 20, 10))
    assert found.arrivals == pytest.approx((60, 60 + 11 + 80))


def test_great_circle_and_rounded_distances():
    globe = {"depot": (0, 179.5), "a": (0, -179.5), "b": (90, 0)}
    assert figures(places=globe, geographic=True).km == pytest.approx(181 * 6371.0088 * math.pi / 180)
    plane = {"depot": (0, 0), "a": (2.5, 0), "b": (2.5, 1.4)}
    assert figures(places=plane, travel=StraightLine(rounded=True)).km == 3 + 1 + 3


def test_a_matrix_is_read_from_row_to_column():
    km = [[0, 1, 2], [4, 0, 8], [16, 32, 0]]
    travel = TravelMatrix(["depot", "a", "b"], km, [[3 * x for x in row] for row in km])
    assert [figures(order, travel=travel).km for order in ("ab", "ba")] == [1 + 8 + 16, 2 + 32 + 4]
    assert 60 * figures(travel=travel).hours == pytest.approx(75)
    assert 60 * figures(travel=TravelMatrix(["depot", "a", "b"], km), speed_kmh=30).hours == pytest.approx(50)


def test_a_route_ends_at_the_end_depot():
    assert figures(places={**PLACES, "yard": (30, 45)}, end_depot="yard").km == 75


def test_tolls_are_those_of_the_arcs_taken_and_the_type():
    arcs = [
        Arc("free", "depot", "a", 10, 30),
        Arc("toll", "depot", "a", 12, 10, toll=5, tolls={"van": 3}),
        Arc("back", "a", "depot", 10, 20, toll=1),
    ]
    free, toll = (
        figures("a", travel=ArcNetwork(arcs), orders=ORDERS[:1], arcs=[arc, "back"]) for arc in ("free", "toll")
    )
    assert (free.tolls, free.cost) == (1, pytest.approx(7 + 40 + 25 + 1))
    assert (toll.tolls, toll.cost) == (4, pytest.approx(7 + 44 + 15 + 4))


def test_a_reload_takes_time_and_the_vehicle_is_paid_once():
    day = Problem([replace(VAN, capacity=6, max_trips=2, reload_minutes=20)], ORDERS, PLACES).days[0]
    found = price_route(day, Route("van", [Visit("a"), Visit("b", trip=2)]))
    assert (found.km, found.hours, found.cost) == pytest.approx((160, 3, 7 + 320 + 90))
    assert found.arrivals == pytest.approx((30, 130))


def test_a_vehicle_leaves_late_and_is_paid_for_waiting_that_it_cannot_avoid():
    found = figures(orders=[Order(1, "a", 4, earliest=100, latest=120), Order(1, "b", 6, earliest=200)])
    assert (found.departure, found.arrivals, found.starts) == (90, (120, 160), (120, 200))
    assert found.time_cost == pytest.approx(160 / 2)


def test_the_departure_is_the_best_of_a_scan_over_every_minute():
    feasible = 0
    for seed in range(300):
        rng = random.Random(seed)
        names = "abcd"[: rng.randint(1, 4)]
        x = {"depot": 0, **{name: rng.randint(-20, 20) for name in names}}
        opens = [rng.randint(0, 60) + 30 * i for i in range(len(names))]
        orders = [Order(1, c, 1, earliest=t, latest=t + rng.randint(0, 70)) for c, t in zip(names, opens, strict=True)]
        vehicle = replace(VAN, shift_start=rng.randint(0, 20), shift_end=rng.randint(120, 260), max_hours=2)
        settings = {"depot_opens": rng.randint(0, 20), "depot_closes": rng.randint(120, 260), "service_minutes": 5}
        options = []
        for departure in range(int(max(vehicle.shift_start, settings["depot_opens"])), 260):
            clock, at, late = departure, 0, False
            for order in orders:
                clock = max(clock + abs(x[order.customer] - at), order.earliest)
                late |= clock > order.latest
                clock, at = clock + 5, x[order.customer]
            clock += abs(at)
            if not late and clock <= min(vehicle.shift_end, settings["depot_closes"], departure + 120):
                options.append((clock - departure, departure))
        arguments = (names, vehicle, orders, {place: (at, 0) for place, at in x.items()})
        if options:
            found = figures(*arguments, **settings)
            assert (60 * found.hours, found.departure) == pytest.approx(min(options)), seed
            feasible += 1
        else:
            with pytest.raises(InvalidPlanError):
                figures(*arguments, **settings)
    assert 100 < feasible < 280


def test_only_a_bound_that_meets_the_cost_makes_a_plan_optimal():
    plan = two_days()[1]
    near, met = with_bound(plan, 1083.99), with_bound(plan, 1084 - 1e-7)
    assert (near.status, near.gap) == ("feasible", pytest.approx(0.01 / 1084))
    assert (met.status, met.lower_bound, met.gap) == ("optimal", plan.cost, 0)
    assert with_bound(near, 500).lower_bound == 1083.99
    assert [with_bound(plan, bound).gap for bound in (None, -math.inf, math.nan)] == [None] * 3
    refuted = with_bound(plan, 1085)
    assert refuted.status == "feasible"
    with pytest.raises(InvalidPlanError, match="above the cost"):
        check(two_days()[0], refuted)
