"""Each relaxation of the bound schedule against enumeration."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import fleetfit
from fleetfit import Order, Problem, VehicleType, generate
from fleetfit.core.budget import CLOCK, Budget
from fleetfit.core.plan.assemble import tours_of
from fleetfit.core.plan.tour import count_types
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds import schedule as schedules
from fleetfit.decomposition.bounds.cheap import cheap_bound
from fleetfit.decomposition.bounds.dual_ascent import DualAscent
from fleetfit.decomposition.bounds.exact_subproblems import SubproblemParameters
from fleetfit.decomposition.bounds.kernels.subgradient import TrialPoint
from fleetfit.decomposition.bounds.resolution import Resolution
from fleetfit.decomposition.bounds.schedule import BoundSchedule, ScheduleParameters
from fleetfit.decomposition.exact.parameters import SearchParameters
from fleetfit.decomposition.methods import auto
from fleetfit.decomposition.methods.exact import ExactParameters
from support.enumeration import optimum
from support.rules import rule_case, rule_optimum, some_rules
from support.split_optimum import split_case, split_optimum
from support.tiny import random_switches, tiny_problem

RESOLUTIONS = Resolution(24, 8), Resolution(128, 12, 6)
QUICK = ScheduleParameters(resolutions=RESOLUTIONS, count_resolutions=RESOLUTIONS)


def feasible(make, truth, seed):
    """The first case from this seed on that has a plan, and its optimum."""
    cases = ((problem, truth(problem)) for problem in map(make, itertools.count(seed, 1000)))
    return next((problem, best) for problem, best in cases if best not in (None, math.inf))


def old_rules(seed):
    return feasible(lambda s: tiny_problem(s, days=1 + s % 2, **random_switches(s, chance=0.3)), optimum, seed)


def new_rules(seed):
    return feasible(lambda s: rule_case(s, some_rules(s), days=1 + s % 2), rule_optimum, seed)


def scheduled(problem, budget, parameters=QUICK):
    """The schedule after passes from a rough plan, with a cost so high that no bound is cut off by it."""
    plan = fleetfit.solve(problem, method="rmh", iterations=3000, workers=1)
    schedule = BoundSchedule(problem, Run(budget=budget), parameters=parameters)
    schedule.improve(replace(plan, cost=plan.cost + abs(plan.cost) + 1), budget)
    return schedule


@pytest.mark.parametrize("cases", [old_rules, new_rules])
@pytest.mark.parametrize("seed", range(30))
def test_no_relaxation_passes_the_optimum(seed, cases, monkeypatch):
    problem, best = cases(seed)
    if seed % 3 == 0:
        monkeypatch.setattr(schedules, "table_shapes", lambda *_: None)
    parameters = QUICK if seed % 6 else replace(QUICK, few_routes=0)
    assert best - 0.6 * abs(best) - 50 < scheduled(problem, Budget(iterations=9), parameters).bound <= best + 1e-9


@pytest.mark.parametrize("ticks", [40, 90, 150, 300, 700])
def test_a_pass_that_is_cut_short_is_still_valid(ticks, monkeypatch):
    problem, best = old_rules(ticks)
    plan = fleetfit.solve(problem, method="rmh", iterations=3000, workers=1)
    monkeypatch.setattr(CLOCK, "source", itertools.count().__next__)
    schedule = BoundSchedule(problem, Run(budget=Budget()), parameters=QUICK)
    schedule.cheap(Budget())
    schedule.improve(replace(plan, cost=2 * abs(plan.cost)), Budget.of(ticks))
    assert -math.inf < schedule.bound <= best + 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_every_optimality_cut_holds_for_good_routes_of_a_larger_day(seed):
    """Enumeration cannot reach days with cuts, few arcs or splits that matter, but any valid routes test a cut."""
    rules = some_rules(seed)
    problem = rule_case(seed, [rule for rule in rules if rule != "fleet_limit"], stops=22)
    orders = [replace(order, carrier_cost=order.carrier_cost or 400) for order in problem.orders]
    problem = replace(problem, orders=orders if "carriers" in rules or seed % 2 else problem.orders)
    vehicles = [
        replace(v, depots=None, max_owned=None, max_km=v.max_km and 160, max_hours=v.max_hours and 8)
        for v in problem.vehicles
    ]
    problem = replace(
        problem, vehicles=vehicles, split_deliveries=seed % 3 == 0, break_after_hours=None, break_minutes=0
    )
    (day,) = problem.days
    (tours,) = tours_of(problem, fleetfit.solve(problem, method="rmh", iterations=20_000, workers=1))
    counts, cost = np.array(count_types(day, tours), dtype=float), sum(tour.cost for tour in tours)
    point = TrialPoint(counts, 0 * counts, 0 * counts + 1e4)
    _, cuts = DualAscent(point, Resolution(128, 25, 2 + seed % 4 * 5), 0 * counts + 20, None, tours)(day, Budget())
    share = 0.25 if problem.split_deliveries else 0.45
    assert share * cost < max(cut.at(counts) for cut in cuts) <= cost + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_branching_closes_what_multipliers_leave_open(seed):
    problem, best = feasible(
        lambda s: tiny_problem(s, customers=6, hiring=True, shifts=True, hourly=True), optimum, seed
    )
    assert scheduled(problem, Budget(iterations=80)).bound == pytest.approx(best, rel=1e-6)


def test_splits_and_reloads_get_a_bound_that_sees_routes():
    van = VehicleType("van", 10, fixed_cost=50, cost_per_km=2, max_trips=2)
    places = {"depot": (0, 0), "a": (30, 0), "b": (0, 30), "c": (-30, 0)}
    problem = Problem([van], [Order("1", name, 11) for name in "abc"], places, split_deliveries=True)
    best = fleetfit.solve(problem, method="rmh", iterations=20_000, workers=1).cost
    assert cheap_bound(problem, Budget()) + 0.1 * best < scheduled(problem, Budget(iterations=9)).bound <= best


@pytest.mark.parametrize("seed", range(8))
def test_a_split_day_is_bounded_closely_from_below(seed):
    problem = split_case(seed)
    best = split_optimum(problem)
    assert 0.75 * best < scheduled(problem, Budget(iterations=9)).bound <= best + 1e-6


def test_the_fleets_that_are_ruled_out_are_truly_worse():
    problem = rule_case(3, ["hiring"], days=2)
    plan = fleetfit.solve(problem, method="rmh", iterations=5000, workers=1)
    no_branching = replace(QUICK, subproblems=SubproblemParameters(search=SearchParameters(max_stops=0)))
    schedule = BoundSchedule(problem, Run(budget=Budget()), parameters=no_branching)
    schedule.improve(plan, Budget(iterations=6))
    ranges = schedule.bounded(plan).fleet_ranges
    assert set(ranges) == {"van", "truck"}
    for vans, trucks in itertools.product(range(4), repeat=2):
        if not (ranges["van"][0] <= vans <= ranges["van"][1] and ranges["truck"][0] <= trucks <= ranges["truck"][1]):
            assert rule_optimum(problem, {"van": vans, "truck": trucks}) > plan.cost


def test_auto_stops_at_a_gap_and_keeps_its_bound_for_a_resume(tmp_path, monkeypatch):
    monkeypatch.setattr(auto, "AutoParameters", partial(auto.AutoParameters, exact=ExactParameters(schedule=QUICK)))
    problem, file = generate.bertoli(days=3, stops=30), tmp_path / "checkpoint.json"
    first = fleetfit.solve(problem, iterations=3000, workers=1, gap=0, checkpoint=file)
    cheap = fleetfit.solve(problem, iterations=3000, workers=1)
    assert cheap.lower_bound < first.lower_bound
    assert fleetfit.solve(problem, iterations=10, checkpoint=file, resume=True).lower_bound == first.lower_bound
    stages = set()
    loose = fleetfit.solve(problem, iterations=3000, workers=1, gap=90, progress=lambda step: stages.add(step.stage))
    assert loose.gap <= 0.9
    assert "bounding by routes" not in stages
