from dataclasses import replace

import pytest

from fleetfit import Arc, ArcNetwork, InfeasibleError, Order, Problem, TravelMatrix, VehicleType
from fleetfit.core.problem.feasibility import MOST_LISTED, obstacles, require_feasible
from fleetfit.core.problem.features import Feature
from support.all_plans import AllPlans
from support.enumeration import optimum
from support.generated import generated
from support.tiny import random_switches, tiny_problem

PLACES = {"depot": (0, 0), "a": (30, 0), "b": (0, 30)}
INF = float("inf")
BREAK = {"break_after_hours": 0.5, "break_minutes": 15}
DETOUR = TravelMatrix(["depot", "a", "b"], [[0, 50, 10], [20, 0, 50], [10, 30, 0]])


def problem(van=None, order=None, quantity=5, **settings):
    orders = [Order("mon", "a", quantity, **(order or {})), Order("mon", "b", 5)]
    return Problem([VehicleType("van", 10, **(van or {}))], orders, PLACES, **settings)


def refusal(case):
    with pytest.raises(InfeasibleError) as caught:
        require_feasible(case)
    return str(caught.value)


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (problem(quantity=11), "the quantity 11 is over its capacity of 10"),
        (problem({"products": ["", "dry"]}, {"product": "ice"}), "cannot carry the product 'ice'"),
        (problem({"capacities": {"volume": 2}}, {"loads": {"volume": 3}}), "the volume 3 is over its capacity of 2"),
        (problem({"compartments": [3, 3]}, quantity=7), "does not fit its compartments"),
        (problem(order={"latest": 29}), "cannot arrive before 00:30, and the time window closes at 00:29"),
        (problem({"shift_end": 100}, {"earliest": 80}), "cannot be back before 01:50, and must be by 01:40"),
        (problem({"max_hours": 1}, {"service_minutes": 6}), "at least 1.10 h, over its shift limit of 1 h"),
        (problem({"speed_kmh": 30}, {"latest": 45}), "cannot arrive before 01:00"),
        (problem({"shift_end": 100}, {"windows": [(0, 29), (80, 90)]}), "cannot be back before 01:50"),
        (problem({"max_km": 59}, travel=DETOUR), "the round trip is 60.0 km, over its range of 59 km"),
        (problem({"max_hours": 1.3}, {"service_minutes": 6}, **BREAK), "with the break of 15 minutes, the round trip"),
        (problem(order={"service_minutes": 1, "latest": 44}, **BREAK), "15 minutes, cannot arrive before 00:45"),
        (problem({"products": [""]}, {"product": "ice"}, split_deliveries=True), "cannot carry the product 'ice'"),
    ],
)
def test_names_the_order_and_the_reason(case, reason):
    (line,) = refusal(case).splitlines()
    assert "'a' on mon" in line
    assert reason in line


def far_and_near(near=None, **van):
    orders = [Order("mon", "far", 6)] + ([Order("mon", "near", near)] if near else [])
    places = {"depot": (0, 0), "far": (300, 0), "near": (200, 0)}
    return Problem([VehicleType("van", 10, **van)], orders, places, break_after_hours=4.5, break_minutes=30)


@pytest.mark.parametrize("case", [far_and_near(max_hours=13), far_and_near(5), far_and_near(4, max_stops=1)])
def test_names_an_order_that_is_further_than_the_drive_before_a_break(case):
    assert "'far' on mon (van: it is 5.00 h away, but the break of 30 minutes is due within 4.5 h" in refusal(case)


@pytest.mark.parametrize("case", [far_and_near(4), far_and_near(5, max_trips=2)])
def test_the_break_may_be_taken_at_another_stop(case):
    assert obstacles(case) == {}


def test_each_type_has_its_own_reason():
    vehicles = [VehicleType("van", 10), VehicleType("truck", 50, max_owned=0), VehicleType("lorry", 50)]
    message = refusal(Problem(vehicles, [Order("mon", "a", 20, vehicles=["van", "truck"])], PLACES))
    assert "truck: can be neither owned nor hired; lorry: the customer does not admit it" in message


def test_a_long_list_is_cut_short():
    orders = [Order(str(day), "a", 11) for day in range(MOST_LISTED + 7)]
    assert refusal(replace(problem(), orders=orders)).splitlines()[MOST_LISTED:] == ["and 7 more"]


@pytest.mark.parametrize(
    "case",
    [
        problem(quantity=10),
        problem(quantity=25, split_deliveries=True),
        problem({"max_hours": 1}, {"latest": 30}),
        problem({"max_km": 60}, travel=DETOUR),
        problem({"max_hours": 1.25}, {"latest": 30}, **BREAK),
        problem({"shift_end": 90}, {"earliest": 60}, **BREAK),
        problem({"max_owned": 0, "hire_cost": 1}),
        problem({"max_owned": 1, "max_trips": 2}, quantity=10),
        problem({"max_owned": 1, "hire_cost": 1, "max_hired": 1}, quantity=10),
        problem({"max_hours": 1.2}, quantity=20, split_deliveries=True, service_minutes_per_unit=1),
    ],
)
def test_accepts_what_only_just_works(case):
    assert obstacles(case) == {}


def test_products_may_arrive_on_different_types_only_if_deliveries_are_split():
    vehicles = [VehicleType("dry", 10, products=["dry"]), VehicleType("cold", 10, products=["ice"])]
    case = Problem(vehicles, [Order("mon", "a", 1, product="dry"), Order("mon", "a", 1, product="ice")], PLACES)
    assert list(obstacles(case)) == ["mon"]
    assert obstacles(replace(case, split_deliveries=True)) == {}


@pytest.mark.parametrize("direct", [500, INF])
def test_a_detour_may_be_the_only_quick_way(direct):
    km = [[0, direct, 10], [10, 0, direct], [direct, 0, 0]]
    case = problem({"max_hours": 0.5}, travel=TravelMatrix(["depot", "a", "b"], km))
    assert obstacles(case) == {}
    assert "'a' on mon" in refusal(replace(case, orders=case.orders[:1]))


def arcs(*pairs, **closed):
    return ArcNetwork([Arc(f"{a}{b}", a, b, 1, 1, closed_to=closed.get(f"{a}{b}", ())) for a, b in pairs])


def test_reachability_in_an_arc_table_uses_only_the_stops_of_the_day():
    ring = problem(travel=arcs(("depot", "a"), ("a", "b"), ("b", "depot")))
    assert obstacles(ring) == {}
    first, second = refusal(replace(ring, orders=[Order("mon", "a", 1), Order("tue", "b", 1)])).splitlines()
    assert "'a' on mon (van: cannot reach the depot from it)" in first
    assert second.endswith("'b' on tue (van: cannot reach it from the depot)")


def test_reachability_through_junctions_heeds_closures():
    star = [pair for place in PLACES for pair in ((place, "j"), ("j", place))]
    assert obstacles(problem(travel=arcs(*star))) == {}
    assert "'a' on mon (van: cannot reach it from the depot)" in refusal(problem(travel=arcs(*star, ja="van")))


@pytest.mark.parametrize(
    "case",
    [
        problem({"max_owned": 1}, quantity=6),
        problem(quantity=6, max_fleet=1),
        problem({"hire_cost": 1}, quantity=6, max_fleet=0, max_hired=1),
    ],
)
def test_a_fleet_that_is_too_small(case):
    assert refusal(case).startswith("day mon needs a quantity of 11")
    assert refusal(case).endswith("a capacity of 10")


def test_too_few_vehicles_for_one_product():
    vehicles = [VehicleType("dry", 10, products=["dry"]), VehicleType("cold", 10, max_owned=1)]
    orders = [Order("mon", customer, 6, product="ice") for customer in "ab"]
    assert "'ice' in a quantity of 12" in refusal(Problem(vehicles, orders, PLACES))


def test_min_owned_above_max_fleet():
    assert "min_owned adds up to 3" in refusal(problem({"min_owned": 3}, max_fleet=2))


def test_never_rejects_a_problem_that_enumeration_solves():
    cases = [tiny_problem(seed, customers=4, **random_switches(seed, chance=0.45)) for seed in range(400)]
    rejected = [case for case in cases if obstacles(case)]
    assert 10 < len(rejected) < 300
    assert all(optimum(case) is None for case in rejected)


def test_never_rejects_a_problem_with_breaks_or_a_range_that_has_a_plan():
    pairs = [(rule, other) for rule in (Feature.BREAKS, Feature.RANGE) for other in Feature]
    cases = [generated({*pair, Feature.SHIFT_LIMITS}, seed, ["far"]) for pair in pairs for seed in range(4)]
    cases = [replace(case, break_after_hours=0.5) if case.break_after_hours else case for case in cases]
    rejected = [case for case in cases if obstacles(case)]
    assert len(rejected) > 10
    assert [case.name for case in rejected if AllPlans(case).optimum < INF] == []
