"""What the compact methods claim: under fleet rows, at any scale of costs, and of a model that was extended."""

import math
import random
import shutil
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
import pytest

import fleetfit
from support.commands import write_small_case
from support.enumeration import optimum
from support.rules import RULES, rule_case, rule_optimum
from support.shared import shared_path
from support.tiny import tiny_problem

METHODS = ("milp-hire", "milp-abs", "multigraph-mip")
MONEY = ("fixed_cost", "use_cost", "hire_cost", "cost_per_km", "cost_per_hour", "sale_value", "purchase_cost")
COLD = {"iterations": 10**6, "workers": 1, "warm_start": False}


@pytest.mark.parametrize("method", METHODS)
def test_fleet_rows_give_the_enumerated_optimum(method):
    many, binding = method != "multigraph-mip", 0
    for seed in range(8):
        problem = rule_case(seed, ["fleet_limit", "trade", *["hiring"] * many], days=1 + many)
        if (best := rule_optimum(problem)) == math.inf:
            with pytest.raises(fleetfit.InfeasibleError):
                fleetfit.solve(problem, method=method, **COLD)
            continue
        plan = fleetfit.solve(problem, method=method, **COLD)
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(best))
        binding += best > rule_optimum(replace(problem, fleet_limits=())) + 1e-6
    assert binding


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_is_honoured_or_refused(rule):
    problem = rule_case(3, [rule])
    if rule in {"emissions", "hiring", "hire_limit", "trade", "finance", "fleet_limit", "volume"}:
        assert fleetfit.solve(problem, method="milp-hire", **COLD).cost == pytest.approx(rule_optimum(problem))
        return
    for method in METHODS:
        with pytest.raises(fleetfit.UnsupportedError, match=f"{method} cannot honour"):
            fleetfit.solve(problem, method=method, **COLD)


def scaled(problem, factor):
    def dearer(v):
        return replace(v, **{f: factor * getattr(v, f) for f in MONEY if getattr(v, f) is not None})

    return replace(problem, vehicles=[dearer(v) for v in problem.vehicles])


def with_outlier(problem, outlier, rng):
    first, *others = problem.vehicles
    if outlier == "way":
        km = np.array(problem.travel.km)
        km[tuple(rng.sample(range(len(km)), 2))] = 2147483647
        return replace(problem, travel=fleetfit.TravelMatrix(problem.travel.places, km))
    if outlier == "all":
        return replace(
            problem, vehicles=[replace(v, fixed_cost=min(1e12, 1e6 * v.fixed_cost)) for v in problem.vehicles]
        )
    huge = min(1e12, 1e9 * first.fixed_cost)
    changes = {"hire": {"hire_cost": huge}, "own": {"fixed_cost": huge}, "sale": {"owned": 1, "purchase_cost": huge}}
    return replace(problem, vehicles=[replace(first, **changes.get(outlier, {})), *others])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("power", [-8, -5, 0, 4, 9])
def test_no_scale_and_no_outlier_gives_a_false_claim(method, power):
    many = method != "multigraph-mip"
    for seed, outlier in enumerate(["none", "way", "own", "sale", "all", *["hire"] * many], 10 * (power + 8)):
        plain = tiny_problem(seed, customers=4, days=1 + many, hiring=many, asymmetric=True)
        problem = with_outlier(scaled(plain, 10.0**power), outlier, random.Random(seed))
        best, plan = optimum(problem), fleetfit.solve(problem, method=method, **COLD)
        if (method, outlier) == ("milp-abs", "hire") and plan.lower_bound is None:
            assert "differ too much in size" in plan.notes[0]
        else:
            assert (outlier, plan.status, plan.cost) == (outlier, "optimal", pytest.approx(best, rel=1e-7, abs=0))


def test_a_start_that_pays_a_prohibitive_price_does_not_set_the_scale():
    plain = tiny_problem(3, customers=4, days=2, hiring=True)
    problem = replace(plain, vehicles=[replace(v, hire_cost=1e12) for v in plain.vehicles])
    start = fleetfit.evaluate(problem, {"t1": 0, "t2": 0}, iterations=50, workers=1)
    plan = fleetfit.solve(problem, method="milp-hire", start=start, **COLD)
    assert start.cost > 1e12
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum(problem), rel=1e-9))
    assert max(step.lower_bound or 0 for step in plan.history) <= plan.cost + 1e-6


def test_a_huge_driving_time_in_the_rows_withholds_the_proof():
    problem = with_outlier(tiny_problem(1, customers=4, days=1, asymmetric=True), "way", random.Random(1))
    problem = replace(problem, vehicles=[replace(problem.vehicles[0], max_hours=9), problem.vehicles[1]])
    start = fleetfit.solve(problem, method="insertion", iterations=20)
    plan = fleetfit.solve(problem, method="milp-hire", start=start, **COLD)
    assert (plan.status, plan.lower_bound) == ("feasible", None)
    assert all(step.lower_bound is None for step in plan.history)
    assert "huge number" in plan.notes[0]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize(
    ("case", "method", "cost"), [("milp", "milp-hire", 5.95816e-4), ("multigraph", "multigraph-mip", 2.8271e-4)]
)
def test_cases_with_tiny_costs(case, method, cost, solver):
    if solver == "cbc" and (case == "milp" or not shutil.which("cbc")):
        pytest.skip("cbc is tried on the smaller case, where it is installed")
    problem = fleetfit.read(shared_path("faults", f"tiny-costs-{case}"))
    plan = fleetfit.solve(problem, method=method, solver=solver, **COLD)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(cost, rel=2e-5))


CHANGES = {
    "row": lambda m: m.add_component("two", pyo.Constraint(expr=m.owned["van"] >= 2)),
    "fixed": lambda m: m.owned["van"].fix(2),
    "bound": lambda m: m.owned["van"].setlb(2),
    "rewritten": lambda m: next(iter(m.hire_for_use.values())).set_value(m.owned["van"] >= 2),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_optimum_of_a_changed_model_says_what_it_is_relative_to(tmp_path, change):
    model = fleetfit.build_model(fleetfit.read(write_small_case(tmp_path)))
    plain = fleetfit.solve_model(model, **COLD)
    model = model.clone()
    assert (plain.relative_to, fleetfit.solve_model(model, **COLD).relative_to) == ("", "")
    CHANGES[change](model)
    plan = fleetfit.solve_model(model, start=plain, **COLD)
    assert (plan.cost, plan.status, plan.relative_to) == (220, "optimal", "the extended model")
    assert plan.notes[0].startswith("The start was repaired, as ")


def test_a_changed_cost_proves_nothing(tmp_path):
    model = fleetfit.build_model(fleetfit.read(write_small_case(tmp_path)))
    model.total_cost.set_value(model.total_cost.expr + 1000 * model.owned["van"])
    plan = fleetfit.solve_model(model, **COLD)
    assert (plan.fleet["van"], plan.status, plan.lower_bound) == (0, "feasible", None)


@pytest.mark.parametrize("method", [*METHODS, "cross-entropy", "insertion", "tabu", "ils-rvnd-sp"])
def test_a_start_that_cannot_be_used_is_reported_with_its_reason(method):
    problem = tiny_problem(2, customers=4, days=1)
    start = fleetfit.solve(problem, method="insertion", iterations=5)
    renamed = replace(problem, vehicles=[replace(v, name=f"new {v.name}") for v in problem.vehicles])
    settings = COLD if method in METHODS else {"iterations": 5, "workers": 1}
    assert fleetfit.solve(problem, method=method, start=start, **settings).notes == ()
    (note,) = fleetfit.solve(renamed, method=method, start=start, **settings).notes
    assert "start" in note
    assert "vehicle type" in note
