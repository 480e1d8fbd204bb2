"""What `solve_model` passes to the solver, what it reports of it, and how it makes a start fit."""

import shutil
from functools import cache

import pyomo.environ as pyo
import pytest

import fleetfit
from fleetfit import InfeasibleError, InputError, NoPlanError
from fleetfit.core.budget import Budget
from fleetfit.core.run import Run
from fleetfit.decomposition.methods.model_search import ModelParameters
from fleetfit.decomposition.methods.model_start import load_start
from fleetfit.models.parts.extensions import first_breach
from fleetfit.models.solvers.highs import Program
from support.all_plans import AllPlans
from support.relations import in_other_money

COLD = {"iterations": 10**6, "workers": 1, "warm_start": False}
FORMULATIONS = ["milp-hire", "milp-abs", "multigraph-mip", "master", "set-partitioning"]


@cache
def case(factor=1):
    return AllPlans(in_other_money(fleetfit.generate.golden(customers=5, types=2, seed=3), factor))


@cache
def columns():
    found = fleetfit.find_columns(case().problem, iterations=200, workers=1)
    for seed in range(6):
        found.add(case().poor_plan(seed))
    return found


def model_of(formulation="milp-hire"):
    options = {"columns": columns()} if formulation in FORMULATIONS[3:] else {}
    return fleetfit.build_model(case().problem, formulation, **options)


@pytest.fixture(params=["highs", "cbc"])
def solver(request):
    if request.param != "highs" and shutil.which(request.param) is None:
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.mark.parametrize("factor", [1e-6, 1])
def test_the_report_is_in_the_units_of_the_cost(factor, solver):
    known = case(factor)
    plan = fleetfit.solve(known.problem, method="milp-hire", solver=solver, start=known.poor_plan(), **COLD)
    report = plan.solver
    assert (report.name, report.status, report.ending.lower()) == (solver, "optimal", "optimal")
    assert (report.objective, report.bound) == pytest.approx((known.optimum, known.optimum), rel=1e-6, abs=0)
    assert (report.start, report.start_accepted) == ("as given", True)
    assert report.nodes >= 0
    assert 0 < report.seconds <= plan.seconds


@pytest.mark.parametrize("sign", [1, -1])
def test_a_users_objective_has_the_solvers_status_and_bound(sign, solver):
    model = model_of()
    model.cost.set_value(sign * (model.total_cost + 100 * sum(model.owned.values())))
    model.cost.sense = pyo.minimize if sign > 0 else pyo.maximize
    plan = fleetfit.solve_model(model, solver=solver, **COLD)
    best = sign * min(cost + 100 * sum(fleet) for fleet, cost in case().fleets.items())
    assert (plan.solver.status, plan.solver.objective, plan.solver.bound) == ("optimal", *[pytest.approx(best)] * 2)
    assert (plan.status, plan.lower_bound, plan.solver.start, plan.solver.start_accepted) == (
        "feasible",
        None,
        "none",
        None,
    )


def test_a_gap_that_the_user_allows_is_no_proof():
    model = fleetfit.build_model(case().problem, "milp-hire", tighten=False)
    plan = fleetfit.solve_model(model, start=case().poor_plan(), solver_options={"mip_rel_gap": 0.9}, **COLD)
    assert (plan.status, plan.solver.status, plan.solver.ending) == ("feasible", "feasible", "Optimal")
    assert plan.lower_bound == pytest.approx(plan.solver.bound)
    assert plan.lower_bound < case().optimum < plan.cost


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_abs_gap": 1e6}),
        ("highs", {"objective_bound": 1.0}),
        ("highs", {"objective_target": 1e6}),
        ("highs", {"dual_feasibility_tolerance": 10.0}),
        ("cbc", {"ratio": 0.9}),
        ("cbc", {"cutoff": 1}),
    ],
    indirect=["solver"],
)
def test_a_tolerance_or_a_cutoff_leaves_the_plan_without_claims(solver, options):
    plan = fleetfit.solve_model(model_of(), start=case().poor_plan(), solver=solver, solver_options=options, **COLD)
    assert (plan.status, plan.lower_bound) == ("feasible", None)
    assert all(step.lower_bound is None for step in plan.history)
    assert next(iter(options)) in plan.notes[0]


def test_a_cutoff_does_not_prove_that_there_is_no_plan():
    with pytest.raises(NoPlanError) as failure:
        fleetfit.solve_model(model_of(), solver_options={"objective_bound": 1.0}, **COLD)
    assert not isinstance(failure.value, InfeasibleError)


@pytest.mark.parametrize("options", [{"no_such": 1}, {"presolve": [1]}, "gap=1", {"solve_relaxation": True}])
def test_a_wrong_option_is_an_input_error(options):
    with pytest.raises(InputError, match="option"):
        fleetfit.solve_model(model_of(), solver_options=options, **COLD)


def test_highs_says_whether_it_took_a_start():
    program = Program()
    program.add_columns([-3.0, -4.0, -5.0], 0, 1, integer=True)
    program.add_rows(0, 6, [[2.0, 3.0, 4.0]])
    starts = ([1, 0, 0], [1, 1, 1], [5, 0, 0], None)
    assert [program.solve(Budget(), start=start).start_accepted for start in starts] == [True, False, False, None]


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_start_is_completed_for_new_variables(formulation):
    model, start = model_of(formulation), case().best_plan()
    assert fleetfit.solve_model(model, start=start, **COLD).solver.start == "as given"
    model.n, model.spare = pyo.Var(), pyo.Var(within=pyo.Integers, bounds=(2, 5))
    model.count = pyo.Constraint(expr=model.n == sum(model.owned.values()) + model.spare)
    for _ in range(2):  # the second time, the new variables hold the values of another plan
        plan = fleetfit.solve_model(model, start=start, **COLD)
        assert (plan.solver.start, plan.solver.start_accepted) == ("completed", True)
        assert not any("start" in note for note in plan.notes)
        model.n.set_value(99)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_row_on_the_fleet_is_repaired_without_touching_the_routes(formulation):
    model, start = model_of(formulation), case().best_plan()
    name = next(iter(start.fleet))
    model.more = pyo.Constraint(expr=model.owned[name] >= start.fleet[name] + 2)
    mended = load_start(model, Run(budget=Budget()), start, ModelParameters())
    assert (mended.use, mended.plan.fleet) == ("repaired", {**start.fleet, name: start.fleet[name] + 2})
    assert mended.plan.costs.distance == pytest.approx(start.costs.distance)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_routes_that_a_row_rules_out_give_way_to_others(formulation, solver):
    model, start = model_of(formulation), case().best_plan()
    place, name = max(enumerate(start.fleet), key=lambda pair: start.fleet[pair[1]])
    model.fewer = pyo.Constraint(expr=model.owned[name] <= start.fleet[name] - 1)
    assert load_start(model, Run(budget=Budget()), start, ModelParameters()).plan.fleet[name] < start.fleet[name]
    assert first_breach(model) is None
    plan = fleetfit.solve_model(model, start=start, solver=solver, **COLD)
    assert (plan.solver.start, plan.solver.start_accepted) == ("repaired", True)
    assert plan.notes[0] == "The start was repaired, as it breaks fewer."
    if formulation in FORMULATIONS[:3]:
        best = min(cost for fleet, cost in case().fleets.items() if fleet[place] < start.fleet[name])
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(best))


def test_a_start_that_cannot_be_repaired_is_never_returned():
    model = model_of()
    model.none = pyo.Constraint(expr=sum(model.owned.values()) <= 0)
    with pytest.raises(InfeasibleError):
        fleetfit.solve_model(model, start=case().best_plan(), **COLD)
