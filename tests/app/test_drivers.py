"""Drivers are chosen with the fleet: by hand, against an enumeration, and on cases too large for one."""

import json
import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import fleetfit
from fleetfit import (
    Budget,
    Depot,
    Drivers,
    InfeasibleError,
    InputError,
    InvalidPlanError,
    NoPlanError,
    Order,
    Problem,
    RoutePool,
    UnsupportedError,
    VehicleType,
)
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.core.plan.offers import day_cost, fleet_offers, offer_rows, offers_price, take_offers
from fleetfit.core.run import Run
from fleetfit.decomposition.methods.heuristic import heuristic_plan
from fleetfit.decomposition.routing.day_solver import improve
from fleetfit.heuristics.common.incumbent import Incumbent
from fleetfit.methods import METHODS
from support.rules import rule_case, rule_optimum, some_rules

QUICK = {"iterations": 300, "workers": 1}
FLEET_RULES = ("depots", "hiring", "hire_limit", "hire_rates", "trade", "carriers")
VAN = VehicleType("van", 1, fixed_cost=10)


def loads(by_day, vehicle=VAN, drivers=Drivers(100), **settings):
    """Each order fills a van, and driving is free."""
    orders = [Order(str(day), f"c{n}", 1) for day, count in enumerate(by_day, 1) for n in range(count)]
    places = {"depot": (0, 0)} | {order.customer: (30, 0) for order in orders}
    return Problem([vehicle], orders, places, drivers=drivers, **settings)


def cost_of(function, *arguments, **settings):
    try:
        plan = function(*arguments, **settings)
    except NoPlanError:
        return math.inf
    return math.inf if plan.unserved else plan.cost


@pytest.mark.parametrize(
    ("terms", "drivers", "owned", "employed", "parts"),
    [
        ({}, Drivers(100), 3, 3, {"drivers": 900, "agency": 0}),
        ({}, Drivers(100, agency_per_day=200), 3, 2, {"drivers": 600, "agency": 200}),
        ({}, Drivers(100, max=1, agency_per_day=200), 3, 1, {"drivers": 300, "agency": 600}),
        ({}, Drivers(100, agency_per_day=90), 3, 0, {"drivers": 0, "agency": 540}),
        ({"crew": 2}, Drivers(100), 3, 6, {"drivers": 1800}),
        ({"hire_cost": 200}, Drivers(100), 2, 2, {"drivers": 600, "hire": 200}),
        ({"hire_cost": 20, "hire_with_driver": False}, Drivers(100), 2, 3, {"drivers": 900, "hire": 20}),
    ],
)
def test_by_hand(terms, drivers, owned, employed, parts):
    plan = fleetfit.solve(loads([1, 2, 3], replace(VAN, **terms), drivers), **QUICK)
    assert (plan.fleet["van"], plan.drivers, plan.status) == (owned, employed, "optimal")
    assert {name: getattr(plan.costs, name) for name in parts} == parts
    assert plan.cost == 30 * owned + sum(parts.values())


def test_wages_run_for_the_horizon_and_the_agency_for_the_days_weight():
    problem = loads([1, 2], drivers=Drivers(100, agency_per_day=200), day_weights={"1": 5, "2": 2}, horizon_days=10)
    plan = fleetfit.solve(problem, **QUICK)
    assert (plan.drivers, plan.agency_days, plan.costs.drivers, plan.costs.agency) == (1, 2, 1000, 400)


@pytest.mark.parametrize(("least", "cost"), [(0.5, 30), (4, 120)])
def test_a_route_is_paid_for_at_least_so_long(least, cost):
    plan = fleetfit.solve(loads([1], replace(VAN, cost_per_hour=30, min_paid_hours=least), None), **QUICK)
    assert (plan.costs.time, plan.drivers) == (cost, None)


@pytest.mark.parametrize("seed", range(12))
def test_tiny_cases_agree_with_an_enumeration(seed):
    problem = rule_case(seed, ["drivers", *some_rules(seed, FLEET_RULES)], days=1 + seed % 3, stops=3 + seed % 2)
    best = pytest.approx(rule_optimum(problem))
    in_a_tree = {"method": "exact", "parameters": {"enumeration": {"max_stops": 0}}}
    for settings in ({}, {"method": "rmh"}, {"method": "exact"}, in_a_tree):
        assert cost_of(fleetfit.solve, problem, **QUICK, **settings) == best, settings
    fleet = {"van": 2, "truck": seed % 2}
    assert cost_of(fleetfit.evaluate, problem, fleet, **QUICK) == pytest.approx(rule_optimum(problem, fleet))


@pytest.mark.parametrize("seed", range(6))
def test_the_least_paid_time_agrees_with_an_enumeration(seed):
    problem = rule_case(
        seed, ["min_paid", *some_rules(seed, ("drivers", "hire_rates", "overtime", "windows"))], stops=3
    )
    plan, best = fleetfit.solve(problem, **QUICK), rule_optimum(problem)
    assert plan.cost == pytest.approx(best)
    assert plan.lower_bound <= best + 1e-6


@pytest.mark.parametrize("seed", range(40))
def test_the_cheapest_offers_are_taken(seed):
    """Against every choice. The search over fleets may price a column too high, but never too low."""
    rng = random.Random(seed)
    problem = rule_case(seed, ["drivers", "hiring", *some_rules(seed, ("depots", "hire_limit"))])
    problem = replace(problem, max_hired=rng.choice([None, 2]))
    day, terms = problem.days[0], FleetTerms.of(problem)
    fleet = [rng.randint(1, 2) for _ in range(len(day.vehicles) + day.bases)]
    offers, counts = fleet_offers(day, fleet), [rng.randint(0, 2) for _ in day.vehicles]
    best, rows = math.inf, list(offer_rows(day, offers))
    for taken in product(*(range(min(counts[o.vehicle], 2 if o.count is None else o.count) + 1) for o in offers)):
        sent = [sum(n for n, o in zip(taken, offers, strict=True) if o.vehicle == k) for k in range(len(counts))]
        if sent == counts and all(sum(w * taken[o] for o, w in weights.items()) <= most for weights, most in rows):
            best = min(best, offers_price(offers, taken))
    taken = take_offers(day, offers, counts)
    assert (math.inf if taken is None else offers_price(offers, taken)) == pytest.approx(best)
    (cost,), (lacking,) = terms.dispatch_costs(np.array([counts], dtype=float), fleet)
    assert lacking or cost >= best - 1e-9


@pytest.mark.parametrize("rich", [False, True])
@pytest.mark.parametrize(("agency", "routes"), [(None, 3), (500, 3), (1, 12)])
def test_the_day_solver_feels_the_drivers(rich, agency, routes):
    """Twelve bikes would be cheapest, and three lorries need the fewest drivers."""
    places = {f"c{n}": (10 * math.cos(n / 2), 10 * math.sin(n / 2)) for n in range(12)}
    vehicles = [VehicleType("bike", 1, cost_per_km=0.01), VehicleType("lorry", 4, cost_per_km=2)]
    orders, drivers = [Order("1", name, 1) for name in places], Drivers(agency_per_day=agency)
    (day,) = Problem(vehicles, orders, places | {"depot": (0, 0)}, drivers=drivers).days
    best = Incumbent(day, fleet_offers(day, (12, 12, 3)))
    improve(best, (), Budget(iterations=1500), RoutePool(capacity=0), rich=rich)
    assert len(best.tours) == routes
    assert day_cost(day, best.offers, best.tours) < math.inf


@pytest.fixture
def two_bases():
    """The north is busy on one day and the south on the other, and no driver can work for both."""
    orders = [Order(day, f"{depot}{n}", 1, depots=[depot]) for day, depot in (("1", "n"), ("2", "s")) for n in (1, 2)]
    places = dict.fromkeys(("n", "s", *(order.customer for order in orders)), (0, 0))
    problem = Problem([VAN], orders, places, depots=[Depot("n"), Depot("s")], drivers=Drivers(100, max=5))
    return problem, fleetfit.solve(problem, **QUICK)


def test_each_driver_has_a_base_in_the_saved_plan(two_bases, tmp_path):
    problem, plan = two_bases
    fleetfit.write_plan(plan, tmp_path / "plan.json")
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert (saved["drivers"], saved["driver_bases"], saved["costs"]["drivers"]) == (4, {"n": 2, "s": 2}, 800)
    assert fleetfit.read_plan(tmp_path) == plan
    with pytest.raises(InfeasibleError):
        fleetfit.solve(replace(problem, drivers=Drivers(100, max=3)), **QUICK)


def test_the_checker_takes_the_stated_drivers_or_else_the_cheapest(two_bases):
    problem, plan = two_bases
    plan = replace(plan, status="feasible", lower_bound=None)
    assert fleetfit.check(problem, replace(plan, drivers=None, driver_bases={})) == 880
    assert fleetfit.check(problem, more := replace(plan, drivers=5, driver_bases={}, cost=1080)) == 1080
    assert fleetfit.gap(problem, more, iterations=1, workers=1).drivers == 5
    for drivers, bases, words in [
        (4, {"n": 3, "s": 1}, "day 2: the routes need 2 drivers at 's'"),
        (3, {}, "only 1 are employed"),
        (6, {}, "drivers.max is 5"),
        (5, {"n": 2, "s": 2}, "its depots have 4"),
        (4, {"n": 2, "w": 2}, "no depot"),
        (4.5, {}, "whole number"),
    ]:
        with pytest.raises(InvalidPlanError, match=words):
            fleetfit.check(problem, replace(plan, drivers=drivers, driver_bases=bases))


def test_a_day_shares_its_most_drivers_between_the_bases():
    """Each depot would rather send out two vans than its lorry, but only one of them can."""
    orders = [Order("1", f"{depot}{n}", 1, depots=[depot]) for depot in "ns" for n in (1, 2)]
    places = dict.fromkeys(("n", "s", *(order.customer for order in orders)), (0, 0))
    vehicles, depots = [VAN, VehicleType("lorry", 2, fixed_cost=90)], [Depot("n"), Depot("s")]
    problem = Problem(vehicles, orders, places, depots=depots, drivers=Drivers(1, max=3))
    plan = heuristic_plan(problem, Run(budget=Budget(iterations=300)))
    assert (plan.fleet, sorted(plan.driver_bases.values())) == ({"van": 2, "lorry": 1}, [1, 2])


def test_too_few_drivers_are_named_before_any_search():
    problem = loads([1, 3], drivers=Drivers(100, max=2))
    with pytest.raises(InfeasibleError, match=r"day 2 .* raise drivers\.max"):
        fleetfit.solve(problem, **QUICK)
    given = fleetfit.evaluate(problem, {"van": 3}, **QUICK)
    assert (given.unserved, given.drivers) == (("2",), 1)


def test_a_vehicle_whose_crew_cannot_be_had_is_not_counted_on():
    """The bike has room for the load, but only the van may call."""
    vehicles = [replace(VAN, crew=2), VehicleType("bike", 1, hire_cost=1)]
    problem = replace(loads([1, 1]), vehicles=vehicles, drivers=Drivers(100, max=1))
    problem = replace(problem, orders=[replace(order, vehicles=["van"]) for order in problem.orders])
    with pytest.raises(InfeasibleError, match=r"van: needs a crew of 2, and drivers\.max is 1"):
        fleetfit.solve(problem, method="rmh", **QUICK)


def test_what_if_varies_the_drivers_and_each_fleet_chooses_its_own():
    problem = loads([1, 2, 3], replace(VAN, hire_cost=400), Drivers(100, max=4, agency_per_day=200))

    def swept(parameter, factor):
        rows = fleetfit.sweep(problem, parameter, [factor], **QUICK)
        return next((row.drivers, row.cost) for row in rows if row.change == factor)

    assert swept("driver_cost", 0.5) == (3, 90 + 450)
    assert swept("agency_cost", 0.25) == (0, 90 + 300)
    assert swept("max_drivers", 0.4) == (1, 90 + 300 + 600)
    rows = fleetfit.fleet_margins(problem, fleetfit.solve(problem, **QUICK), **QUICK)
    assert [(row.change, row.drivers, row.cost) for row in rows] == [(0, 2, 890), (1, 2, 920), (-1, 2, 1060)]
    with pytest.raises(InputError, match=r"no drivers\.max"):
        fleetfit.sweep(replace(problem, drivers=None), "max_drivers", [2])


@pytest.mark.parametrize("days", [[2], [1, 2]])
def test_a_checkpoint_keeps_the_drivers(tmp_path, days):
    problem, settings = loads(days), {"checkpoint": tmp_path / "saved.json", **QUICK}
    first = fleetfit.solve(problem, **settings)
    assert fleetfit.solve(problem, resume=True, **settings) == first


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"auto", "rmh", "exact", "subset"}))
def test_other_methods_refuse_drivers_by_name(method):
    with pytest.raises(UnsupportedError, match="drivers"):
        fleetfit.solve(loads([2]), method=method, **QUICK)


def test_the_models_over_columns_have_the_drivers():
    problem = loads([1, 2, 3], replace(VAN, crew=2), Drivers(100, max=3, agency_per_day=200))
    columns, best = fleetfit.find_columns(problem, **QUICK), 90 + 900 + 800
    for name in ("master", "set-partitioning"):
        plan = fleetfit.solve_model(fleetfit.build_model(problem, name, columns=columns), iterations=10)
        assert (plan.cost, plan.drivers) == (best, 3)
    for name in ("linear-master", "dual"):
        duals = fleetfit.solve_relaxation(fleetfit.build_model(problem, name, columns=columns))
        assert duals.objective == pytest.approx(best)
        for day in problem.days:
            assert fleetfit.price_day(problem, day.name, duals, iterations=50).reduced_cost == pytest.approx(
                0, abs=1e-6
            )
