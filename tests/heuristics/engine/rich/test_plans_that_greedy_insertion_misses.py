"""Plans that no run of cheapest insertions leads to, and generated cases against their enumerated optima."""

import math
from dataclasses import replace

import pytest

import fleetfit
from fleetfit import Arc, ArcNetwork, Order, Problem, VehicleType
from fleetfit.core.problem.features import Feature
from support.all_plans import AllPlans
from support.generated import TRIPLES, covering_sets, generated


def cost(problem, iterations=2000, **options):
    try:
        return fleetfit.solve(problem, iterations=iterations, workers=1, **options).cost
    except fleetfit.NoPlanError:
        return math.inf


@pytest.mark.parametrize("stops", [1, 40])
def test_only_the_toll_road_arrives_before_the_break_is_due(stops):
    town = [f"c{number}" for number in range(stops)]
    arcs = [Arc(f"{a}-{b}", a, b, 0, 0) for a in town for b in town if a != b]
    for c in town:
        arcs += [Arc(f"free {c}", "depot", c, 300, 280), Arc(f"toll {c}", "depot", c, 300, 200, toll=40)]
        arcs += [Arc(f"back {c}", c, "depot", 300, 280)]
    van, orders = VehicleType("van", 10, cost_per_km=1), [Order(1, c, 1) for c in town]
    problem = Problem([van], orders, travel=ArcNetwork(arcs), break_after_hours=4.5, break_minutes=45)
    assert cost(problem) == pytest.approx(640 * math.ceil(stops / 10))


def test_only_a_slower_and_dearer_path_through_a_junction_is_within_range():
    arcs = [Arc("out", "depot", "j", 1, 1), Arc("back", "a", "depot", 10, 10)]
    arcs += [Arc("free", "j", "a", 25, 10), Arc("short", "j", "a", 9, 15, toll=20)]
    van = VehicleType("van", 10, cost_per_km=1, max_km=30)
    assert cost(Problem([van], [Order(1, "a", 1)], travel=ArcNetwork(arcs))) == pytest.approx(40)


def test_a_range_does_not_renumber_the_ways_that_a_checkpoint_names():
    arcs = [Arc("out", "depot", "j", 1, 1), Arc("back", "a", "depot", 10, 10), Arc("free", "j", "a", 25, 20)]
    arcs += [Arc("short", "j", "a", 9, 15, toll=40), Arc("fast", "j", "a", 25, 10, toll=1)]

    def last_arcs(max_km):
        van = VehicleType("van", 10, cost_per_km=1, max_km=max_km)
        (day,) = Problem([van], [Order(1, "a", 1)], travel=ArcNetwork(arcs)).days
        return [way[-1].id for way in day.travel.ways_from("depot")["a"]]

    assert (last_arcs(None), last_arcs(60)) == (["fast", "free"], ["fast", "free", "short"])


VAN = VehicleType("van", 40, fixed_cost=100, cost_per_km=1)
TWO_TRIPS = replace(VAN, capacity=20, cost_per_km=0.5, max_trips=2)


def distant_town(van, days=1):
    """Carriers charge 660 a day. A van costs 200, and pays only with 37 stops or more."""
    orders = [Order(day, f"c{number}", 1, carrier_cost=5.5) for day in range(days) for number in range(120)]
    return Problem([van], orders, {"depot": (0, 0)} | {order.customer: (50, 0) for order in orders})


@pytest.mark.parametrize("van", [VAN, TWO_TRIPS])
@pytest.mark.parametrize("days", [1, 5])
def test_vans_pay_only_when_nearly_full(van, days):
    assert cost(distant_town(van, days)) == pytest.approx(600 * days)


@pytest.mark.parametrize("van", [VAN, TWO_TRIPS])
def test_a_town_is_taken_back_from_carriers_while_a_remote_order_stays_with_them(van):
    town = distant_town(van)
    orders = [*town.orders, Order(0, "island", 1, carrier_cost=30)]
    problem = replace(town, orders=orders, locations={**town.locations, "island": (-900, 0)})
    assert cost(problem, 5000) == pytest.approx(630)


def test_the_default_method_finds_a_plan_near_the_optimum_whenever_there_is_one():
    cases = [generated(features, seed) for features in covering_sets(6) for seed in (0, 1)]
    cases += [generated(features, 0) for features in TRIPLES[::16]]
    optima = [AllPlans(case).optimum for case in cases]
    assert sum(map(math.isfinite, optima)) > 0.8 * len(cases)
    missed = [c.name for c, best in zip(cases, optima, strict=True) if cost(c) > best + 0.02 * abs(best) + 1e-6]
    assert missed == []


@pytest.mark.parametrize("other", [Feature.RANGE, Feature.SEVERAL_WINDOWS, Feature.SHIFT_LIMITS, Feature.RELOADS])
def test_the_search_alone_chooses_ways_and_breaks_as_well_as_enumeration(other):
    for seed in range(10):
        case = generated([Feature.ARCS, Feature.BREAKS, other], seed)
        assert cost(case, day_solver="default") == pytest.approx(AllPlans(case).optimum), case.name


def test_a_small_day_does_not_stay_among_plans_that_break_one_rule_or_another():
    """One truck is overloaded, and a van is out of range, but either saves much more than its first penalty."""
    van = VehicleType("van", 10, fixed_cost=27, cost_per_km=0.8, max_km=80)
    truck = VehicleType("truck", 20, fixed_cost=104, cost_per_km=1.2, max_km=110)
    places = {"depot": (-12, 6), "a": (31, -1), "b": (25, -11), "c": (30, 7)}
    problem = Problem([van, truck], [Order(1, "a", 4), Order(1, "b", 9), Order(1, "c", 9)], places)
    assert cost(problem, 300, day_solver="default") == pytest.approx(AllPlans(problem).optimum)
