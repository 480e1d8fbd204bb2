"""Each operational feature, on a case small enough to solve by hand.

Unless a case says otherwise, a lies 10 km and b 20 km along one road, a km takes a minute and costs 1, and a van
holds 10 and costs 100 a day. So a day costs 140 if one van serves both, and 260 if each has its own.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import pytest

import fleetfit
from fleetfit import Arc, ArcNetwork, InvalidPlanError, Order, Problem, TravelMatrix, VehicleType

TOGETHER, APART = 100 + 40, 2 * 100 + 20 + 40
PLACES = {"depot": (0, 0), "a": (10, 0), "b": (20, 0), "c": (10, 0), "d": (10, 0)}


def van(name="van", capacity=10, **fields):
    return VehicleType(name, capacity, **{"fixed_cost": 100, "cost_per_km": 1} | fields)


def truck(**fields):
    return van("truck", 20, fixed_cost=150, **fields)


def order(customer, quantity=4, **fields):
    return Order("1", customer, quantity, **fields)


def two_days(*vehicles, orders=None, **settings):
    """Two equal days."""
    orders = [replace(each, day=day) for day in "12" for each in orders or (order("a"), order("b"))]
    return Problem(vehicles or [van()], orders, PLACES, **settings)


def matrix(km, minutes=None):
    return TravelMatrix(["depot", "a", "b"], km, minutes)


def toll_road(*vehicles, **toll):
    """One customer, with a free road of 30 minutes and a toll road of 10 in each direction."""
    arcs = []
    for ends in (("depot", "a"), ("a", "depot")):
        arcs += [Arc(f"free from {ends[0]}", *ends, 10, 30), Arc(f"toll from {ends[0]}", *ends, 10, 10, toll=7, **toll)]
    return two_days(*vehicles, orders=[order("a")], travel=ArcNetwork(arcs))


class Case(NamedTuple):
    """Two problems that differ in one feature. The optimal plan of `loose` breaks `rule` in `tight`."""

    loose: Problem
    loose_cost: float
    tight: Problem
    tight_cost: float
    rule: str


ROAD = [[0, 10, 20], [10, 0, 10], [20, 10, 0]]
FULL = [order("a", 8), order("b", 8)]
FUELS = [order("a", 6, product="diesel"), order("b", 4, product="petrol")]
MIXED = [order("a", product="dry"), order("a", product="cold")]
SPECIALISTS = van(), van("dry", fixed_cost=30, products=["dry"]), van("cold", fixed_cost=40, products=["cold"])
SIXES = [order(customer, 6) for customer in "acd"]
PEAK = Problem([van(hire_cost=250)], [*FULL, Order("2", "a", 8)], PLACES)

CASES = {
    # Five minutes at a make the van late for b, and b first makes it late for a.
    "order windows": Case(
        two_days(service_minutes=5),
        2 * TOGETHER,
        two_days(orders=[order("a", latest=10), order("b", latest=20)], service_minutes=5),
        2 * APART,
        "minutes late",
    ),
    # Leaving at 100 reaches a as late as it may, waits for b until 200, and is back at 220. Two vans would cost 320.
    "paid waiting": Case(
        two_days(van(cost_per_hour=60), orders=[order("a", latest=10), order("b")]),
        2 * (TOGETHER + 40),
        two_days(van(cost_per_hour=60), orders=[order("a", earliest=50, latest=110), order("b", earliest=200)]),
        2 * (TOGETHER + 120),
        "the plan costs",
    ),
    # Both stops take 50 minutes, and b alone takes 45.
    "depot hours": Case(
        two_days(service_minutes=5),
        2 * TOGETHER,
        two_days(service_minutes=5, depot_opens=480, depot_closes=525),
        2 * APART,
        "after the depot closes",
    ),
    "shift hours": Case(
        two_days(van(), truck(), service_minutes=5),
        2 * TOGETHER,
        two_days(van(shift_start=480, shift_end=525), truck(), service_minutes=5),
        2 * (150 + 40),
        "its shift ends",
    ),
    "speed by type": Case(
        two_days(van(max_hours=0.75, speed_kmh=80), service_minutes=5),
        2 * TOGETHER,
        two_days(van(max_hours=0.75), service_minutes=5),
        2 * APART,
        "shift limit",
    ),
    "service by quantity": Case(
        two_days(van(max_hours=0.75)),
        2 * TOGETHER,
        two_days(van(max_hours=0.75), service_minutes_per_unit=1),
        2 * APART,
        "shift limit",
    ),
    "customer access": Case(
        two_days(van(), truck()),
        2 * TOGETHER,
        two_days(van(), truck(), orders=[order("a"), order("b", vehicles=["truck"])]),
        2 * (150 + 40),
        "does not admit",
    ),
    "volume": Case(
        two_days(),
        2 * TOGETHER,
        two_days(van(capacities={"volume": 5}), orders=[order(c, loads={"volume": 3}) for c in "ab"]),
        2 * APART,
        "its volume is 6",
    ),
    # The diesel fills one compartment and spills into the other, which leaves none for the petrol.
    "compartments": Case(
        two_days(van(compartments=[6, 4]), orders=FUELS),
        2 * TOGETHER,
        two_days(van(compartments=[5, 5]), orders=FUELS),
        2 * APART,
        "compartment 1 cannot hold 6",
    ),
    "compartment size by product": Case(
        two_days(van(compartments=[6, 4]), orders=FUELS),
        2 * TOGETHER,
        two_days(van(compartments=[{"diesel": 5, "petrol": 6}, 4]), orders=FUELS),
        2 * APART,
        "compartment 1 cannot hold 6",
    ),
    # Three orders of 6 at one spot fill two vans of 9 only if one of them is shared.
    "splits": Case(
        two_days(van(capacity=9), orders=SIXES, split_deliveries=True),
        2 * 2 * 120,
        two_days(van(capacity=9), orders=SIXES),
        2 * 3 * 120,
        "is served 2 times",
    ),
    "splits by product": Case(
        two_days(*SPECIALISTS, orders=MIXED, split_deliveries=True),
        2 * (30 + 20 + 40 + 20),
        two_days(*SPECIALISTS, orders=MIXED),
        2 * 120,
        "is served 2 times",
    ),
    "reloads": Case(
        two_days(van(max_trips=2), orders=FULL), 2 * (100 + 20 + 40), two_days(orders=FULL), 2 * APART, "makes 2 trips"
    ),
    # Two trips drive for 60 of the shift's 75 minutes.
    "reload time": Case(
        two_days(van(max_trips=2, max_hours=1.25, reload_minutes=15), orders=FULL),
        2 * (100 + 20 + 40),
        two_days(van(max_trips=2, max_hours=1.25, reload_minutes=16), orders=FULL),
        2 * APART,
        "shift limit",
    ),
    # The way home from b is long, so the van calls at b first.
    "distance matrix": Case(
        two_days(),
        2 * TOGETHER,
        two_days(travel=matrix([[0, 10, 20], [10, 0, 10], [50, 15, 0]])),
        2 * (100 + 20 + 15 + 10),
        "the plan costs",
    ),
    "time matrix": Case(
        two_days(van(max_hours=0.75), travel=matrix(ROAD)),
        2 * TOGETHER,
        two_days(van(max_hours=0.75), travel=matrix(ROAD, [[0, 10, 20], [10, 0, 16], [20, 16, 0]])),
        2 * APART,
        "shift limit",
    ),
    "missing legs": Case(
        two_days(travel=matrix(ROAD)),
        2 * TOGETHER,
        two_days(travel=matrix([[0, 10, 20], [10, 0, math.inf], [20, math.inf, 0]])),
        2 * APART,
        "no way from",
    ),
    # A shift of 45 minutes needs the toll road in one direction only.
    "tolls": Case(toll_road(van()), 2 * 120, toll_road(van(max_hours=0.75)), 2 * (120 + 7), "shift limit"),
    "closures": Case(
        toll_road(van(max_hours=0.75), truck()),
        2 * (120 + 7),
        toll_road(van(max_hours=0.75), truck(), closed_to=["van"]),
        2 * (150 + 20),
        "closed to this type",
    ),
    # A van saves 100 over the two days and costs 120 to buy, so the truck goes only if it fetches more than 20.
    "existing fleet": Case(
        two_days(van(), truck()),
        2 * TOGETHER,
        two_days(van(purchase_cost=120), truck(owned=1, sale_value=10)),
        2 * (150 + 40),
        "the plan costs",
    ),
    "sale value": Case(
        two_days(van(purchase_cost=120), truck(owned=1, sale_value=60)),
        2 * TOGETHER + 120 - 60,
        two_days(van(purchase_cost=120), truck(owned=1, sale_value=10)),
        2 * (150 + 40),
        "the plan costs",
    ),
    "hire limit": Case(
        two_days(van(hire_cost=60), orders=FULL),
        2 * (60 + 60 + 20 + 40),
        two_days(van(hire_cost=60), orders=FULL, max_hired=1),
        2 * (60 + 100 + 20 + 40),
        "max_hired is 1",
    ),
    # The second van is needed on day 1 only. Owning it beats one hire of 250 over two days, but not over four.
    "day weights": Case(
        PEAK, 2 * 200 + 60 + 20, replace(PEAK, day_weights={"2": 3}), 400 + 250 + 60 + 3 * 20, "the plan costs"
    ),
}


def solve(problem, method="auto"):
    return fleetfit.solve(problem, method=method, iterations=2000, workers=1)


def as_one_day(problem):
    return replace(problem, orders=[each for each in problem.orders if each.day == "1"], day_weights={"1": 2})


@pytest.mark.parametrize("method", ["auto", "rmh", "bap"])
@pytest.mark.parametrize("name", CASES)
def test_the_feature_changes_the_optimum(name, method):
    case = CASES[name]
    assert case.loose_cost != case.tight_cost
    assert solve(case.loose, method).cost == pytest.approx(case.loose_cost)
    assert solve(case.tight, method).cost == pytest.approx(case.tight_cost)


@pytest.mark.parametrize("name", [name for name in CASES if name != "day weights"])
def test_one_day_that_stands_for_two_has_the_same_optimum(name):
    case = CASES[name]
    assert solve(as_one_day(case.loose)).cost == pytest.approx(case.loose_cost)
    assert solve(as_one_day(case.tight)).cost == pytest.approx(case.tight_cost)


@pytest.mark.parametrize("name", CASES)
def test_the_checker_rejects_a_plan_that_ignores_the_feature(name):
    case = CASES[name]
    plan = solve(case.loose, "rmh")
    assert fleetfit.check(case.loose, plan) == pytest.approx(case.loose_cost)
    with pytest.raises(InvalidPlanError, match=case.rule):
        fleetfit.check(case.tight, plan)


def test_the_van_leaves_as_late_as_helps():
    figures = solve(CASES["paid waiting"].tight).days[0].routes[0].figures
    assert (figures.departure, figures.arrivals, figures.starts) == (100, (110, 120), (110, 200))


def test_the_plan_says_what_each_compartment_holds():
    (route,) = solve(CASES["compartments"].loose).days[0].routes
    assert route.compartments == ((("diesel", 6), ("petrol", 4)),)


@pytest.mark.parametrize(("name", "fleet"), [("loose", {"van": 1, "truck": 0}), ("tight", {"van": 0, "truck": 1})])
def test_the_truck_is_sold_only_at_a_good_price(name, fleet):
    assert solve(getattr(CASES["sale value"], name)).fleet == fleet


@pytest.mark.parametrize("method", ["auto", "rmh", "bap"])
@pytest.mark.parametrize(("trips", "cost"), [(1, 3 * 100 + 60), (2, 2 * 100 + 60), (3, 100 + 60)])
def test_an_order_larger_than_any_vehicle_takes_three_loads(trips, cost, method):
    problem = two_days(van(max_trips=trips), orders=[order("a", 25)], split_deliveries=True)
    plan = solve(problem, method)
    assert plan.cost == pytest.approx(2 * cost)
    assert sum(visit.quantities[""] for route in plan.days[0].routes for visit in route.stops) == pytest.approx(25)


def test_an_order_larger_than_any_vehicle_needs_splits():
    with pytest.raises(fleetfit.InfeasibleError):
        solve(two_days(orders=[order("a", 25)]))


def test_an_order_is_split_when_unloading_it_would_outlast_the_shift():
    """After 20 minutes on the road, a shift of 30 leaves time to unload 5."""
    problem = two_days(van(max_hours=0.5), orders=[order("a", 9)], split_deliveries=True, service_minutes_per_unit=2)
    assert solve(problem).cost == pytest.approx(2 * 2 * 120)


def test_the_checker_rejects_a_split_that_falls_short():
    problem = CASES["splits"].loose
    plan = solve(problem)
    first, *others = plan.days[0].routes
    short = replace(first, stops=[replace(visit, quantities={"": 1.0}) for visit in first.stops])
    with pytest.raises(InvalidPlanError, match="but ordered 6"):
        fleetfit.check(problem, replace(plan, days=[replace(plan.days[0], routes=[short, *others]), plan.days[1]]))
