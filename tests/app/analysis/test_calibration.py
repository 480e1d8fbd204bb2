"""Known detours, speeds, service times and limits are recovered from routes that were generated with them."""

import math
import random
from dataclasses import replace

import pytest

from fleetfit import Order, Problem, StraightLine, TravelMatrix, VehicleType, baseline

DETOUR, SPEED, SERVICE = 1.45, 36, 13
VAN = VehicleType("van", 100, hire_cost=50, cost_per_km=1)


def recorded(fields, *, routes=30, noise=0.0, seed=0, vehicle=VAN, sizes=(2, 9)):
    """A case that assumes straight lines, 60 km/h and 5 minutes a stop, with some records of what really happened."""
    rng, places, orders = random.Random(seed), {"depot": (0, 0)}, []
    for route in range(routes):
        reach, at, clock, km, calls = rng.uniform(4, 25), (0, 0), 480.0, 0.0, []
        for stop in range(rng.randint(*sizes)):
            places[name := f"c{route}-{stop}"] = to = rng.uniform(-reach, reach), rng.uniform(-reach, reach)
            leg = DETOUR * math.dist(at, to) * rng.gauss(1, noise)
            at, km, clock = to, km + leg, clock + 60 * leg / SPEED
            calls.append((name, {"stop": stop, "arrived": clock, "leg_km": leg}))
            clock += SERVICE * rng.gauss(1, noise)
        home = DETOUR * math.hypot(*at)
        totals = {"route_km": km + home, "route_hours": (clock - 480) / 60 + home / SPEED}
        for name, own in calls:
            orders.append(Order(str(route), name, 1, route="R", **{field: (own | totals)[field] for field in fields}))
    return Problem([vehicle], orders, places, service_minutes=5)


def proposed(problem):
    return {each.setting: each.value for each in baseline(problem).calibration.proposals}


TRUTH = {"travel.detour": DETOUR, "travel.speed_kmh": SPEED, "service_minutes": SERVICE}


@pytest.mark.parametrize(
    "fields",
    [("stop", "route_km", "route_hours"), ("arrived", "leg_km"), ("stop", "arrived", "route_km", "route_hours")],
)
def test_exact_records_give_the_exact_values(fields):
    problem = recorded(fields, routes=12)
    assert proposed(problem) == pytest.approx(TRUTH)
    fitted = replace(problem, travel=StraightLine(detour=DETOUR), speed_kmh=SPEED, service_minutes=SERVICE)
    before, after = baseline(problem).calibration, baseline(fitted).calibration
    assert min(each.error for each in before.comparisons) > 0.3
    assert max(each.fitted_error for each in before.comparisons) < 1e-6
    assert max(each.error for each in after.comparisons) < 1e-6


@pytest.mark.parametrize("times", ["route_hours", "arrived"])
def test_noisy_records_give_the_values_within_their_margins_despite_slips(times):
    problem = recorded(("stop", "route_km", times), routes=60, noise=0.15)
    slip = {"route_km": 9999} | ({"route_hours": 80} if times == "route_hours" else {})
    found = baseline(replace(problem, orders=[replace(o, **slip) if o.day == "3" else o for o in problem.orders]))
    for each in found.calibration.proposals:
        assert abs(each.value - TRUTH[each.setting]) <= 1.5 * each.margin < 0.3 * each.value
    assert "Set aside as far off the rest: 1 real distance." in found.calibration.notes


def test_without_real_km_the_speed_goes_with_the_detour_as_it_is():
    expected = {"travel.speed_kmh": SPEED / DETOUR, "service_minutes": SERVICE}
    assert proposed(recorded(("stop", "route_hours"), routes=8)) == pytest.approx(expected)


def test_a_types_own_speed_is_the_one_proposed():
    problem = recorded(("stop", "route_km", "route_hours"), routes=8, vehicle=replace(VAN, speed_kmh=80))
    assert proposed(problem) == pytest.approx(
        {"travel.detour": DETOUR, "speed_kmh of van": SPEED, "service_minutes": 13}
    )


def test_a_matrix_has_no_detour_to_set():
    problem = recorded(("stop", "route_km", "route_hours"), routes=8)
    km = [[math.dist(a, b) for b in problem.locations.values()] for a in problem.locations.values()]
    by_matrix = replace(problem, travel=TravelMatrix(list(problem.locations), km, km))
    assert proposed(by_matrix) == pytest.approx({"speed_kmh of van": SPEED / DETOUR, "service_minutes": SERVICE})
    assert "1.450 times the case's distances" in baseline(by_matrix).calibration.notes[0]


def test_waiting_for_a_window_is_not_taken_for_driving():
    problem = recorded(("stop", "arrived", "route_km"), routes=12, sizes=(5, 6))
    later = [replace(o, arrived=o.arrived + 90) if o.stop >= 3 else o for o in problem.orders]
    orders = [replace(o, earliest=o.arrived) if o.stop == 3 else o for o in later]
    found = baseline(replace(problem, orders=orders)).calibration
    assert ({each.setting: each.value for each in found.proposals}, found.notes) == (pytest.approx(TRUTH), ())


def test_too_few_or_too_alike_records_are_not_overread():
    assert baseline(recorded(("stop",), routes=6)).calibration is None
    few = baseline(recorded(("stop", "route_km"), routes=3)).calibration
    assert (few.proposals, few.comparisons[0].real / few.comparisons[0].ours) == ((), pytest.approx(DETOUR))
    one = recorded(("stop", "route_hours"), routes=1)
    daily = replace(one, orders=[replace(order, day=str(day)) for day in range(9) for order in one.orders])
    assert list(proposed(daily)) == ["travel.speed_kmh"]
    assert "cannot tell driving from service" in baseline(daily).calibration.notes[0]


@pytest.mark.parametrize(("overloads", "suggested"), [([101, 102, 103], None), ([104, 108, 116, 120, 150, 300], 120)])
def test_a_limit_that_is_often_broken_gets_the_value_that_most_routes_keep(overloads, suggested):
    loads = [*overloads, *[90] * (40 - len(overloads))]
    orders = [Order(str(day), "a", load, route="R") for day, load in enumerate(loads)]
    found = baseline(Problem([VAN], orders, {"depot": (0, 0), "a": (1, 0)}))
    expected = [("van", "capacity", 6, 40, 100, suggested)] if suggested else []
    assert ([each[:-1] for each in found.misstated], len(found.breaches)) == (expected, len(overloads))
