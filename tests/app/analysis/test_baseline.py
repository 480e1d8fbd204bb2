"""The routes as driven: priced by hand, and held against the checker on random routes under every rule."""

import json
import random
from collections import Counter
from dataclasses import replace

import pytest

import fleetfit
from fleetfit import Depot, InputError, InvalidPlanError, Order, Problem, Tariff, TravelMatrix, VehicleType, baseline
from fleetfit.analysis.baseline import has_driven_routes
from fleetfit.core.plan.route_check import price_route
from fleetfit.core.problem.terms import Drivers
from fleetfit.decomposition.runtime.fingerprint import fingerprint
from support.generated import covering_sets, generated
from support.shared import shared_path

LINE = {"depot": (0, 0), "a": (10, 0), "b": (20, 0), "c": (30, 0), "d": (40, 0), "w": (-10, 0)}
"""At 60 km/h a km takes a minute."""
VAN = VehicleType("van", 10, fixed_cost=30, use_cost=5, hire_cost=100, cost_per_km=1, owned=1)
TRUCK = VehicleType("truck", 30, fixed_cost=70, hire_cost=200, cost_per_km=2, owned=1)


def order(customer, route="", stop=None, quantity=1, day="1", **terms):
    return Order(day, customer, quantity, route=route, stop=stop, **terms)


def driven(*orders, vehicles=(VAN,), places=LINE, **settings):
    return baseline(Problem(vehicles, orders, places, **settings))


def tours(found):
    return {each.name: "".join(visit.customer for visit in each.route.stops) for each in found.routes}


def rules(found):
    return [(breach.route, breach.rule) for breach in found.breaches]


def noted(found, words):
    return any(words in note for note in found.notes)


def test_a_companys_real_routes():
    found = baseline(fleetfit.read(shared_path("data", "as-driven")))
    assert (found.cost, found.km) == (pytest.approx(62586.96, abs=0.005), pytest.approx(22533.597))
    assert (len(found.routes), Counter(breach.rule for breach in found.breaches)) == (212, {"capacity": 30})


def test_todays_fleet_goes_first_even_where_a_hire_is_cheaper():
    van = replace(VAN, use_cost=150)
    found = driven(
        order("b", "R1", 1), order("a", "R1", 2), order("w", "R2", 1), order("a", "R1", day="2"), vehicles=[van]
    )
    assert (found.costs.fixed, found.costs.use, found.costs.hire, found.km) == (60, 300, 100, 80)
    assert (found.cost, found.breaches) == (540, ())


def test_a_day_counts_with_its_weight():
    found = driven(order("a", "R"), day_weights={"1": 3})
    assert (found.cost, found.km, found.hours) == (3 * (30 + 5 + 20), 60, 1)


def test_records_change_neither_a_problem_nor_its_fingerprint():
    plain = Problem([VAN], [Order("1", "a", 1, route=None)], LINE)
    recorded = replace(plain, orders=[order("a", "R", 1, vehicle="AB 12", arrived=480, route_km=25)])
    assert (plain, fingerprint(plain)) == (recorded, fingerprint(recorded))
    assert (has_driven_routes(plain), has_driven_routes(recorded)) == (False, True)
    with pytest.raises(InputError, match="add a column route"):
        baseline(plain)


def test_each_broken_rule_of_a_route_is_listed_and_the_route_is_priced_as_driven():
    van = replace(VAN, max_km=50, max_hours=0.5, max_stops=1, cost_per_hour=60)
    found = driven(order("c", "R", 1, 8), order("a", "R", 2, 4, latest=40), vehicles=[van], depot_closes=55)
    figures = {breach.rule: (breach.value, breach.limit) for breach in found.breaches}
    assert figures == {
        "capacity": (12, 10),
        "max_stops": (2, 1),
        "window": (10, 0),
        "max_km": (60, 50),
        "max_hours": (1, 0.5),
        "shift_end": (60, 55),
    }
    assert (found.cost, found.broken_routes) == (30 + 5 + 60 + 60, 1)


def test_a_late_route_still_pays_for_waiting():
    orders = order("a", "R", 1, latest=10), order("b", "R", 2, earliest=100), order("c", "R", 3, latest=50)
    found = driven(*orders, vehicles=[replace(VAN, cost_per_hour=60)])
    assert (found.costs.time, rules(found)) == (pytest.approx(140), [("R", "window")])


def test_gaps_and_ties_in_the_stops():
    found = driven(order("c", "R", 70), order("b", "R", 10, arrived=500), order("d", "R", 10, arrived=490))
    assert tours(found) == {"R": "dbc"}
    assert noted(found, "share a stop number")


def test_without_stops_the_times_give_the_order_also_through_a_night():
    found = driven(order("a", "R", arrived=20), order("b", "R", arrived=1400), order("c", "R", arrived=50))
    assert tours(found) == {"R": "bac"}
    assert noted(found, "arrival times")


def test_without_stops_or_times_a_good_order_is_found():
    found = driven(*(order(customer, "R") for customer in "cadwb"))
    assert found.km == 100
    assert noted(found, "we found a good order")


def test_a_stop_without_a_number_goes_where_it_adds_the_least():
    assert tours(driven(order("c", "R", 1), order("w", "R", 2), order("a", "R", 3), order("d", "R"))) == {"R": "dcwa"}


def test_several_rows_of_a_stop_are_one_visit():
    found = driven(order("a", "R", 1, 4), order("a", "R", 2, 4), order("b", "R", 3), order("b", "", None, 2))
    assert (tours(found), [(b.rule, b.value) for b in found.breaches]) == ({"R": "ab"}, [("capacity", 11)])


@pytest.mark.parametrize("may_split", [False, True])
def test_a_customer_on_two_routes_gives_each_its_own_load(may_split):
    found = driven(order("a", "R1", 1, 9), order("a", "R2", 1, 8), split_deliveries=may_split)
    assert [each.route.figures.load for each in found.routes] == [9, 8]
    assert rules(found) == ([] if may_split else [("R1", "split_deliveries"), ("R2", "split_deliveries")])


@pytest.mark.parametrize(
    "records",
    [
        [{"route": "9", "vehicle": "AB 12"}] * 2 + [{"route": "10", "vehicle": "AB 12"}],
        [{"route": "R", "trip": "1"}] * 2 + [{"route": "R", "trip": "2"}],
        [{"vehicle": "AB 12", "trip": "1"}] * 2 + [{"vehicle": "AB 12", "trip": "2"}],
        [{"route": "R"}] * 3,
    ],
)
def test_two_trips_of_one_vehicle_are_one_shift(records):
    orders = [order(c, stop=s, quantity=5, **each) for c, s, each in zip("abw", (1, 2, 1), records, strict=True)]
    found = driven(*orders)
    assert [[(v.customer, v.trip) for v in each.route.stops] for each in found.routes] == [
        [("a", 1), ("b", 1), ("w", 2)]
    ]
    assert (found.cost, [breach.rule for breach in found.breaches]) == (30 + 5 + 60, ["max_trips"])


@pytest.mark.parametrize(("name", "times"), [("Sprinter", [None] * 3), ("7.5t", [None] * 3), ("X 1", [500, 560, 530])])
def test_routes_that_share_a_kind_of_vehicle_or_an_hour_are_not_one_vehicles_trips(name, times):
    found = driven(
        *(order(c, route, vehicle=name, arrived=time) for c, route, time in zip("abw", "112", times, strict=True))
    )
    assert (found.costs.hire, found.breaches) == (100, ())
    assert noted(found, "2 routes share a name")


def test_a_trips_number_names_the_route_where_nothing_else_does():
    found = driven(order("a", trip="81", vehicle="7.5t"), order("b", trip="82", vehicle="7.5t"), order("c", trip="83"))
    assert tours(found) == {"81": "a", "82": "b", "83": "c"}


def test_one_name_on_two_vehicles_is_two_routes():
    found = driven(order("a", "1", 1, vehicle="X 1"), order("b", "1", 2), order("w", "1", 1, vehicle="X 2"))
    assert tours(found) == {"1 (X 1)": "ab", "1 (X 2)": "w"}


def test_a_type_on_record_stands_and_an_open_one_suits_the_load():
    orders = order("a", "big", quantity=25), order("w", "small"), order("a", "R", quantity=25, day="2", vehicle="van")
    found = driven(*orders, vehicles=[VAN, TRUCK])
    assert [(each.name, each.route.vehicle) for each in found.routes] == [
        ("big", "truck"),
        ("small", "van"),
        ("R", "van"),
    ]
    assert rules(found) == [("R", "capacity")]


@pytest.mark.parametrize(("load", "vehicle", "hired"), [(11, "van", False), (20, "truck", True)])
def test_a_slight_overload_is_likelier_than_a_hire(load, vehicle, hired):
    (found,) = driven(order("a", "R", quantity=load), vehicles=[VAN, replace(TRUCK, owned=0)]).routes
    assert (found.route.vehicle, found.route.hired) == (vehicle, hired)


def test_a_plate_has_one_type_on_all_days():
    orders = order("a", vehicle="X 1"), order("a", quantity=25, day="2", vehicle="X 1")
    assert {each.route.vehicle for each in driven(*orders, vehicles=[VAN, TRUCK]).routes} == {"truck"}


def test_vehicles_beyond_the_fleet_and_the_hires_are_paid_and_listed():
    orders = order("a", "1"), order("b", "2"), order("c", "3")
    unhired = driven(*orders, vehicles=[replace(VAN, hire_cost=None, purchase_cost=9000, max_owned=1)])
    assert (unhired.cost, unhired.fleet) == (3 * 35 + 120, {"van": 3})
    assert [breach.rule for breach in unhired.breaches] == ["owned", "owned"]
    limited = driven(*orders, max_hired=1)
    assert (limited.cost, [breach.rule for breach in limited.breaches]) == (35 + 200 + 120, ["max_hired"])


@pytest.mark.parametrize(("agency", "broken"), [(None, [("2", "drivers")]), (150, [])])
def test_a_driver_too_many_is_a_breach_unless_an_agency_has_one(agency, broken):
    drivers = Drivers(100, max=1, agency_per_day=agency)
    found = driven(order("a", "1"), order("b", "2"), vehicles=[replace(VAN, owned=2)], drivers=drivers)
    assert rules(found) == broken
    assert noted(found, "1 employed driver" if agency else "2 employed drivers")


def test_no_order_is_dropped_for_want_of_a_route():
    orders = order("a", "R", 1, 8), order("c", "R", 2), order("b"), order("w", quantity=5), order("a", day="2")
    found = driven(*orders)
    assert [(each.day, len(each.route.stops)) for each in found.routes] == [("1", 3), ("1", 1), ("2", 1)]
    assert (found.cost, found.breaches) == (60 + 10 + 100 + 60 + 20 + 20, ())
    assert noted(found, "No route is given for 1 stop.")
    assert noted(found, "No route is given for 2 stops")
    assert driven(*orders[:3], carrier=Tariff(per_stop=7)).costs.carrier == 7


def test_several_depots():
    places = {"east": (50, 0), "west": (-20, 0), **LINE}
    terms = {"places": places, "depots": [Depot("east"), Depot("west")], "vehicles": [replace(VAN, owned=2)]}
    free = driven(order("d", "1", 1), order("w", "2", 1), **terms)
    assert [(each.route.depot, each.route.hired) for each in free.routes] == [("east", False), ("west", False)]
    namesakes = driven(order("w", "1", 1, depots=["east"]), order("d", "1", 1, depots=["west"]), **terms)
    assert (namesakes.km, namesakes.breaches) == (240, ())
    mixed = driven(order("d", "1", 1, depots=["east"]), order("c", "1", 2, depots=["west"]), **terms)
    assert rules(mixed) == [("1", "depot")]


def test_a_leg_without_a_distance_is_named():
    km = [[0, 1, 1], [1, 0, float("inf")], [1, 1, 0]]
    with pytest.raises(InputError, match=r"route 'R' on 1 cannot be priced: there is no way from 'a' to 'b'"):
        driven(order("a", "R", 1), order("b", "R", 2), travel=TravelMatrix(["depot", "a", "b"], km))


def randomly_driven(problem, seed):
    """Each customer of each day gets one of two routes, a trip and a place. Some routes have their type on record."""
    rng, records = random.Random(seed), {}
    for day in problem.days:
        types = {route: rng.choice(["", *(v.name for v in problem.vehicles)]) for route in "AB"}
        for stop, place in zip(day.stops, rng.sample(range(20), len(day.stops)), strict=True):
            route = rng.choice("AAB")
            trip = rng.choice("1112")
            records[day.name, stop.customer] = {"route": route, "trip": trip, "stop": place, "vehicle": types[route]}
    return replace(problem, orders=[replace(o, **records.get((o.day, o.customer), {})) for o in problem.orders])


@pytest.mark.parametrize("features", covering_sets(6), ids=lambda features: features[0].name)
def test_a_route_has_a_breach_just_if_the_checker_refuses_it(features):
    for seed in range(3):
        problem = randomly_driven(generated(features, seed, stops=4), seed)
        try:
            found = baseline(problem)
        except InputError as error:
            assert "there is no way" in str(error)
            continue
        days = {day.name: day for day in problem.days}
        served = {(each.day, visit.customer) for each in found.routes for visit in each.route.stops}
        assert served == {(day.name, stop.customer) for day in problem.days for stop in day.stops}
        assert "other" not in {breach.rule for breach in found.breaches}
        for each in found.routes:
            broken = {b.rule for b in found.breaches if (b.day, b.route) == (each.day, each.name)}
            if broken - {"owned", "max_hired", "drivers"}:
                with pytest.raises(InvalidPlanError):
                    price_route(days[each.day], each.route)
            else:
                assert price_route(days[each.day], each.route).cost == pytest.approx(each.route.figures.cost)


def untidily_driven(problem, seed):
    """Each order is halved, and each half has its own records, of which any may be empty or at odds with the rest."""
    rng, types = random.Random(seed), [vehicle.name for vehicle in problem.vehicles]
    choices = {
        "route": ["", "A", "A", "B"],
        "trip": ["", "", "", "1", "2"],
        "stop": [None, 1, 1, 2, 5],
        "vehicle": ["", "", "X 1", "X 2", *types],
        "arrived": [None, 10, 500, 530, 1430],
        "route_km": [None, 50, 70],
        "route_hours": [None, 2],
    }
    used = [name for name in choices if name == "route" or rng.random() < 0.6]
    halves = [replace(order, quantity=order.quantity / 2) for order in problem.orders for _ in range(2)]
    orders = [replace(order, **{name: rng.choice(choices[name]) for name in used}) for order in halves]
    return replace(problem, orders=[replace(orders[0], route="A"), *orders[1:]])


def check_untidy(features, seed):
    problem = untidily_driven(generated(features, seed, stops=4), seed)
    try:
        found = baseline(problem)
    except InputError as error:
        assert "there is no way" in str(error)
        return
    ordered = sum(order.quantity for order in problem.orders)
    carried = ordered - sum(each.route.figures.load for each in found.routes)
    assert carried == pytest.approx(0) or (carried > 0 and noted(found, "No route is given"))
    assert "other" not in {breach.rule for breach in found.breaches}
    assert len({(each.day, each.name) for each in found.routes}) == len(found.routes)
    assert len({(b.day, b.route, b.rule) for b in found.breaches}) == len(found.breaches)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["cost"] == found.cost


@pytest.mark.parametrize("features", covering_sets(10), ids=lambda features: features[0].name)
def test_any_records_are_priced_with_every_order(features):
    for seed in range(2):
        check_untidy(features, seed)
