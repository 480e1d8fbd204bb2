"""Whatever a user's parameters, branching rule or callback do, no claim is false and the best plan is kept."""

import math
import random
import threading
import warnings
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import cache

import pytest

import fleetfit
from fleetfit import (
    Branch,
    DayResult,
    ExactParameters,
    FleetParameters,
    InfeasibleError,
    InputError,
    InputWarning,
    InvalidPlanError,
    Node,
    NoPlanError,
    Round,
    Tour,
    make_tour,
)
from fleetfit.core.parameters import Count, Positive, Share
from fleetfit.core.plan.assemble import tours_of
from fleetfit.core.problem.features import Feature as F
from support.all_plans import AllPlans
from support.brute_solver import brute_solver
from support.generated import generated
from support.soundness import hold_bound, hold_plan

FEATURES = [
    (),
    (F.MANY_DAYS, F.HIRING),
    (F.CARRIERS, F.TIME_WINDOWS),
    (F.MANY_DAYS, F.DAY_WEIGHTS, F.FLEET_ROWS),
    (F.HIRE_LIMIT, F.COMPARTMENTS),
    (F.MANY_DAYS, F.DEPOTS, F.TRADE),
    (F.MAX_FLEET, F.HOURLY_COST),
    (F.MANY_DAYS, F.CARRIERS, F.MAX_FLEET),
]
CASES = range(len(FEATURES))
POOR = {"heuristic_iterations": (1, 0)}
DEEP = {**POOR, "search": {**POOR, "max_enumerated": 0, "cuts": {"rounds": 0}, "pricing": {"ng_size": 1}}}
"""Without good heuristics, cuts and enumeration, even a tiny case needs a tree."""
SETTINGS = {"bap": {"iterations": 300}, "exact": {"iterations": 3000, "parameters": DEEP}}
both_methods = pytest.mark.parametrize("method", SETTINGS)


@cache
def case(number):
    return AllPlans(generated(FEATURES[number % len(FEATURES)], number, stops=4))


def held(known, method, start=None, **options):
    """The method's plan, once its claims are held against all plans. None if it found none."""
    settings = {**SETTINGS[method], "workers": 1, "start": start, **options}
    try:
        plan = fleetfit.solve(known.problem, method=method, **settings)
    except InfeasibleError:
        hold_bound(known, math.inf, method)
        return None
    except NoPlanError:
        assert start is None
        return None
    hold_plan(known, plan, method)
    assert not any("failed its check" in note for note in plan.notes)
    seen = [step.cost for step in plan.history if step.cost is not None] + ([start.cost] if start else [])
    assert known.optimum - 1e-6 * known.scale <= fleetfit.check(known.problem, plan) <= min(seen) + 1e-6 * known.scale
    return plan


def assert_proves(known, plan):
    if known.fleets:
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(known.optimum))


def any_split(rng, chosen):
    def rule(candidates, search):
        branch = rng.choice(candidates)
        chosen.append(branch)
        return rng.choice([branch, branch, replace(branch, value=rng.choice([-7, 0, 1.5, 1e30])), None])

    return rule


@both_methods
def test_any_choice_of_branches_proves_the_optimum(method):
    chosen = []
    for number in CASES:
        known = case(number)
        assert_proves(known, held(known, method, branching=any_split(random.Random(number), chosen)))
    assert {branch.on for branch in chosen} >= ({"owned"} if method == "bap" else {"owned", "sent"})


@both_methods
def test_a_count_without_an_upper_limit_is_not_split_at_a_huge_value(method):
    problem = case(0).problem
    no_limit = [replace(vehicle, max_owned=None) for vehicle in problem.vehicles]
    mixed = fleetfit.FleetLimit("mixed", {"van": 2, "truck": -3}, at_least=1, at_most=1.5)
    known = AllPlans(replace(problem, vehicles=no_limit, fleet_limits=[mixed]))
    assert held(known, method, iterations=20, branching=lambda candidates, _: replace(candidates[0], value=1e30))


@pytest.mark.parametrize("on", ["adjacent", "together"])
def test_branching_on_pairs_alone_proves_the_optimum(on):
    branches = []
    for seed in range(3):
        problem = fleetfit.generate.golden(customers=6, types=2, seed=seed)
        settings = {**SETTINGS["exact"], "method": "exact", "workers": 1}
        plan = fleetfit.solve(
            problem, branching=lambda all_, _: next((b for b in all_ if b.on == on), None), **settings
        )
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(fleetfit.solve(problem, method="exact").cost))
        branches += [step.branch for step in plan.trace if isinstance(step, Node) and step.parent == 0]
    assert any(branch.endswith("adjacent" if on == "adjacent" else "route") for branch in branches)


@both_methods
def test_the_rule_decides_the_split(method):
    problem, asked = fleetfit.generate.mardaneh(4, 3, 2, seed=1), []

    def last_count_at_zero(candidates, search):
        asked.append(candidates[-1])
        assert search.fleet[asked[0].names[0]] == pytest.approx(asked[0].value) or len(asked) > 1
        return replace(candidates[-1], value=0)

    plan = fleetfit.solve(problem, method=method, workers=1, branching=last_count_at_zero, **SETTINGS[method])
    children = [step.branch for step in plan.trace if isinstance(step, Node) and step.parent == 0]
    sides = ("<= 0", ">= 1") if method == "bap" else ("owned from 0 to 0", "owned from 1 to 4")
    assert children
    assert set(children) <= {f"{asked[0].names[0]} {side}" for side in sides}
    assert plan.status == "optimal"


@both_methods
@pytest.mark.parametrize(
    "answer",
    [
        lambda candidates: [candidates[0]],
        lambda candidates: "van <= 1",
        lambda candidates: replace(candidates[0], value=math.nan),
        lambda candidates: Branch("owned", ("no such kind",), None, 0.5),
        lambda candidates: 1 / 0,
    ],
)
def test_a_rule_that_names_no_whole_split_ends_the_search_with_its_plan(method, answer):
    problem = fleetfit.generate.mardaneh(4, 3, 2, seed=1)
    best = fleetfit.solve(problem, method="exact", workers=1).cost
    with pytest.warns(InputWarning, match="Your function failed"):
        plan = fleetfit.solve(problem, method=method, workers=1, branching=lambda c, _: answer(c), **SETTINGS[method])
    assert plan.lower_bound <= best + 1e-6 <= plan.cost + 2e-6
    assert any("branching rule failed" in note for note in plan.notes)


def ending_at(last, raises, heard):
    def callback(step, search):
        heard.append(step)
        if len(heard) > last:
            if raises:
                raise KeyError("a slip")
            search.stop()

    return callback


@both_methods
@pytest.mark.parametrize("number", CASES)
def test_a_callback_hears_every_step_and_may_stop_or_fail_at_any(method, number):
    known, steps, stop = case(number), [], threading.Event()
    start = known.poor_plan(number) if known.fleets and number % 3 else None
    plan = held(known, method, start, callback=lambda step, search: steps.append(step))
    assert_proves(known, plan)
    assert plan is None or steps == [s for s in plan.trace if isinstance(s, Node) or s.node is not None]
    for last in random.Random(number).sample(range(len(steps)), min(len(steps), 2)):
        heard, raises = [], last % 2
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            plan = held(known, method, start, callback=ending_at(last, raises, heard), stop=stop)
        assert len(heard) == last + 1
        assert plan is None or sum("KeyError: 'a slip'" in str(each.message) for each in caught) == raises
        assert plan is None or sum(isinstance(s, Node) for s in plan.trace) <= 1 + sum(
            isinstance(s, Node) for s in heard
        )
    assert not stop.is_set()


def test_the_callers_own_stop_still_ends_a_steered_search():
    stop, heard = threading.Event(), []
    held(case(1), "exact", stop=stop, callback=lambda step, search: (heard.append(step), stop.set()))
    assert len(heard) == 1


def any_columns(rng, known):
    """A callback that adds valid tours, tours that misstate their cost, and nonsense."""

    def callback(step, search):
        number, day = rng.choice(list(enumerate(known.problem.days)))
        tours = list(tours_of(known.problem, known.poor_plan(rng.random()))[number])
        search.add(day.name, [tour._replace(cost=rng.choice([-1e9, 0.0, math.nan])) for tour in tours])
        nodes = tuple(rng.randint(-1, len(day.stops) + 1) for _ in range(rng.randint(0, 4)))
        for bad in ([Tour(rng.randint(-2, 3), nodes, 0.0)], tours[1:], tours * 2, [nodes]):
            with suppress(InvalidPlanError):
                search.add(day.name, bad)
        for duals in search.stop_duals.values():
            duals[:] = 1e9

    return callback


@both_methods
@pytest.mark.parametrize("number", CASES)
def test_bad_columns_spoil_no_proof(method, number):
    if (known := case(number)).fleets:
        assert_proves(known, held(known, method, callback=any_columns(random.Random(number), known)))


@both_methods
def test_an_invalid_column_is_an_error_that_names_its_fault(method):
    def callback(step, search):
        search.add(case(0).problem.days[0].name, [Tour(0, (1, 1), 0.0)])

    with pytest.warns(InputWarning, match="InvalidPlanError: day "):
        assert held(case(0), method, callback=callback) is not None


def test_a_callback_can_do_the_pricing_of_bap():
    def one_stop_each(day, offers, start, budget, pool):
        return DayResult(tuple(make_tour(day, len(day.vehicles) - 1, [n + 1]) for n in range(len(day.stops))))

    def price(step, search):
        for day in problem.days:
            found = brute_solver(day, search.offers[day.name], (), fleetfit.Budget(), fleetfit.RoutePool())
            if found.tours is not None:
                search.add(day.name, found.tours)

    problem = fleetfit.generate.mardaneh(4, 2, 2, seed=1)
    settings = {"method": "bap", "day_solver": one_stop_each, "iterations": 300, "workers": 1}
    alone, helped = fleetfit.solve(problem, **settings), fleetfit.solve(problem, callback=price, **settings)
    assert alone.cost > helped.cost == pytest.approx(AllPlans(problem).optimum)
    assert helped.lower_bound is None


def test_routes_reach_the_master_of_exact_and_its_duals_price_them():
    problem = fleetfit.generate.golden(customers=7, types=2, seed=1)
    (day,), reduced = problem.days, []
    (tours,) = tours_of(problem, best := fleetfit.solve(problem, method="exact", workers=1))

    def callback(step, search):
        offers, duals = search.offers[day.name], search.stop_duals[day.name]
        reduced.append(min(t.cost + offers[t.vehicle].price - duals[list(t.nodes)].sum() for t in tours))
        search.add(day.name, tours)
        if len(reduced) == 2:
            search.stop()

    plan = fleetfit.solve(problem, method="exact", iterations=50, workers=1, parameters=DEEP, callback=callback)
    assert reduced[0] < -1 < -1e-6 < reduced[1]
    assert [step for step in plan.trace if isinstance(step, Round)][1].objective <= best.cost + 1e-6


def test_a_problem_too_large_for_the_tree_says_that_nothing_was_called():
    plan = held(case(0), "exact", parameters={"max_total_stops": 0}, callback=lambda step, search: 1 / 0)
    assert any("No tree was searched" in note for note in plan.notes)


EXTREMES = {Share: (0.0, 1.0), Positive: (1e-3, 1, 50), Count: (1, 2, 12), int: (0, 1, 12), float: (0.0, 1.0, 1e3)}


def any_parameters(rng, default, chance):
    """The fields that differ: with this chance each, a value from the ends of its range."""
    changes = {}
    for field in fields(default):
        usual = getattr(default, field.name)
        if is_dataclass(usual) and field.name != "schedule":
            changes[field.name] = any_parameters(rng, usual, chance)
        elif rng.random() < chance and field.type in (*EXTREMES, tuple[int, int], tuple[float, float]):
            value = rng.choice(EXTREMES.get(field.type) or [(0, 0), (1, 0), (0, 1), (1, 1), (3, 1)])
            with suppress(InputError):
                replace(default, **{field.name: value})
                changes[field.name] = value
    return changes


@both_methods
@pytest.mark.parametrize("number", CASES)
def test_no_parameters_make_a_claim_false(method, number):
    rng, known = random.Random(number), case(number)
    parameters = any_parameters(rng, FleetParameters() if method == "bap" else ExactParameters(), 0.2)
    start = known.poor_plan(number) if known.fleets and number % 2 else None
    held(known, method, start, parameters=parameters, iterations=40, callback=lambda step, search: None)


def test_parameters_are_objects_or_their_fields_that_differ():
    problem, usual = case(0).problem, ExactParameters()
    tree = replace(usual, enumeration=replace(usual.enumeration, max_stops=0))
    given = (usual, tree, {"enumeration": {"max_stops": 0}}, ExactParameters(enumeration={"max_stops": 0}))
    plans = [fleetfit.solve(problem, method="exact", iterations=50, workers=1, parameters=each) for each in given]
    assert [any(isinstance(step, Node) for step in plan.trace) for plan in plans] == [False, True, True, True]
    plan = held(case(1), "bap", parameters=FleetParameters(stages={"tree_until": 0.0}))
    assert len([step for step in plan.trace if isinstance(step, Node)]) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": FleetParameters()}, "not FleetParameters"),
        ({"parameters": {"serch": {}}}, "did you mean search"),
        ({"parameters": {"search": 3}}, "parameters.search takes SearchParameters"),
        ({"parameters": {"heuristic_share": 2}}, "a number from 0 to 1"),
        ({"parameters": {"heuristic_seconds": math.inf}}, "a finite number"),
        ({"parameters": {"heuristic_iterations": 5}}, r"a tuple like \(1000, 100\)"),
        ({"parameters": {"heuristic_iterations": (5, -1)}}, "a number from 0"),
        ({"parameters": {"search": {"pricing": {"ng_size": 64}}}}, "at most 16"),
        ({"parameters": {"search": {"columns": {"penalty_growth": 1}}}}, "above 1"),
        ({"parameters": {"schedule": {"cheap": {"shares": {"nearest": 1}}}}}, "schedule cannot be changed"),
        ({"callback": "print"}, "callback is 'print'; give a function"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fleetfit.solve(case(0).problem, method="exact", **options)
