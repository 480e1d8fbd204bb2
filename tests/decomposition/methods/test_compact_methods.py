"""The compact methods: starts, budgets, users' additions and other solvers."""

import shutil
from dataclasses import replace

import pytest
from pyomo.core import Constraint, Objective

import fleetfit
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, InputError, NoPlanError
from fleetfit.core.plan.check import check
from fleetfit.core.run import Run
from fleetfit.decomposition.methods.compact import build_model, milp_abs, milp_hire, multigraph_mip, solve_model
from fleetfit.formats.reading import read
from support.commands import TINY, write_small_case
from support.enumeration import optimum
from support.tiny import tiny_problem


@pytest.fixture
def small(tmp_path):
    return read(write_small_case(tmp_path))


def unlimited(**settings):
    return Run(budget=Budget(), **settings)


def stopped():
    budget = Budget()
    budget.stop.set()
    return budget


@pytest.mark.parametrize(
    ("method", "case", "cost"), [(milp_hire, "products", 1822.1985), (multigraph_mip, "tolls", 525.85)]
)
def test_known_optima_are_proved_from_a_heuristic_start(method, case, cost):
    problem, run = read(TINY / case), unlimited()
    plan = method(problem, run)
    assert (plan.status, check(problem, plan)) == ("optimal", pytest.approx(cost, abs=1e-3))
    assert run.monitor.history[0].lower_bound is None
    assert run.monitor.history[-1].lower_bound == pytest.approx(cost, abs=1e-3)


def test_a_node_limit_gives_a_plan_and_a_valid_bound_that_repeat():
    problem = tiny_problem(5, customers=6, days=2, types=3, hiring=True)
    plans = [milp_abs(problem, Run(budget=Budget(iterations=1), workers=workers), tighten=False) for workers in (1, 2)]
    assert plans[0] == plans[1]
    assert plans[0].lower_bound <= optimum(problem) + 1e-6 <= check(problem, plans[0]) + 2e-6


def test_when_time_ends_during_the_build_the_start_is_the_answer(small):
    start = milp_hire(small, unlimited(), warm_start=False)
    plan = milp_hire(small, Run(budget=stopped(), start=start))
    assert (plan.days, plan.status, plan.lower_bound) == (start.days, "feasible", None)
    with pytest.raises(NoPlanError, match="time ran out while the model was built"):
        milp_hire(small, Run(budget=stopped()), warm_start=False)


def test_a_start_that_does_not_fit_is_set_aside(small):
    start = milp_hire(replace(small, orders=small.orders[:2]), unlimited(), warm_start=False)
    assert milp_hire(small, unlimited(start=start), warm_start=False).cost == 195


@pytest.mark.parametrize("name", ["milp-hire", "milp-abs"])
def test_an_added_constraint_is_honoured_though_the_start_breaks_it(small, name):
    model = build_model(small, name)
    best = solve_model(model, unlimited(), warm_start=False)
    assert (best.fleet["van"], best.cost) == (1, 195)
    model.no_hiring = Constraint(expr=sum(model.hired.values()) == 0)
    plan = solve_model(model, unlimited(start=best))
    assert (plan.fleet["van"], plan.cost, plan.status) == (2, 220, "optimal")
    model.one_van = Constraint(expr=model.owned["van"] <= 1)
    with pytest.raises(InfeasibleError):
        solve_model(model, unlimited(start=best))


def test_a_clone_takes_a_fixed_variable(small):
    model = build_model(small).clone()
    model.owned["van"].fix(0)
    assert solve_model(model, unlimited(), warm_start=False).cost == 4 * 65 + 40


def test_another_objective_proves_nothing_about_cost(small):
    model = build_model(small)
    model.cost.deactivate()
    model.fewest_owned = Objective(expr=model.owned["van"])
    plan = solve_model(model, unlimited(), warm_start=False)
    assert (plan.fleet["van"], plan.status, plan.lower_bound) == (0, "feasible", None)


@pytest.mark.parametrize(("solver", "program"), [("appsi_highs", None), ("cbc", "cbc"), ("glpk", "glpsol")])
def test_another_solver_can_be_named(small, solver, program):
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    plan = milp_hire(small, Run(budget=Budget.of(600)), solver=solver, warm_start=False)
    assert (plan.cost, plan.status) == (195, "optimal")
    assert milp_abs(small, unlimited(start=plan), solver=solver).status == "optimal"
    no_hiring = replace(small, max_fleet=1, max_hired=0)
    with pytest.raises(InfeasibleError):
        milp_hire(no_hiring, unlimited(), solver=solver, warm_start=False)


def test_unknown_names_are_refused_quietly(small, capfd):
    with pytest.raises(InputError, match="no solver called 'no-such-solver'"):
        milp_hire(small, unlimited(), solver="no-such-solver")
    with pytest.raises(InputError, match="Use one of milp-hire, milp-abs, multigraph-mip"):
        fleetfit.build_model(small, "milp")
    assert capfd.readouterr() == ("", "")
