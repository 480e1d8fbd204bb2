import pytest

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, NoPlanError
from fleetfit.core.plan.check import check
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.run import Monitor, Run
from fleetfit.core.travel.network import Arc, ArcNetwork
from fleetfit.decomposition.fleet.column_generation import ColumnGeneration
from fleetfit.decomposition.fleet.horizon import open_horizon
from fleetfit.decomposition.methods.bap import bap
from fleetfit.decomposition.methods.rmh import initialise
from fleetfit.heuristics.common.protocol import DayResult
from support.brute_solver import brute_solver, modest_solver
from support.enumeration import optimum
from support.tiny import random_switches, tiny_problem

SWITCHES = ("hiring", "hire_limits", "max_fleet", "max_owned", "min_owned", "weights", "trade", "products", "shifts")


def run(**settings):
    return Run(budget=Budget(iterations=1000), **settings)


@pytest.mark.parametrize("seed", range(60))
def test_exact_pricing_proves_the_optimum_or_infeasibility(seed):
    problem = tiny_problem(seed, customers=4, days=3, types=3, **random_switches(seed, among=SWITCHES, chance=0.4))
    if (best := optimum(problem)) is None:
        with pytest.raises(InfeasibleError):
            bap(problem, run(), day_solver=brute_solver)
        return
    monitor = Monitor()
    plan = bap(problem, run(monitor=monitor), day_solver=brute_solver)
    assert (plan.status, check(problem, plan)) == ("optimal", pytest.approx(best))
    assert all(step.lower_bound is None or step.lower_bound <= best + 1e-6 for step in monitor.history)


@pytest.mark.parametrize("seed", range(6))
def test_small_days_get_exact_pricing_by_default(seed):
    problem = tiny_problem(seed, customers=5, days=3, hiring=True, tolls=seed % 2 == 1)
    plan = bap(problem, run())
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum(problem)))


@pytest.mark.parametrize("seed", range(6))
def test_heuristic_pricing_is_no_proof(seed):
    problem = tiny_problem(seed, customers=4, days=3, hiring=seed % 2 == 1)
    plan = bap(problem, run(), day_solver=modest_solver)
    assert (plan.status, plan.lower_bound, plan.cost) == ("feasible", None, pytest.approx(optimum(problem)))


def test_one_unproven_day_is_enough_to_withhold_the_bound():
    def solver(day, *rest):
        return DayResult(brute_solver(day, *rest).tours, proven=day.name != "2")

    assert bap(tiny_problem(1, customers=4, days=3), run(), day_solver=solver).lower_bound is None


def test_branching_goes_on_when_the_fleet_is_integer_and_the_columns_are_not():
    # Day 1 is a square of stops. An a can pair them only across and a b only down, so one of each does not do.
    # Day 2 needs one of each, so the relaxation owns just that, and gives day 1 half of two a and half of two b.
    kinds = [VehicleType(name, 10, fixed_cost=50, cost_per_km=1) for name in "ab"]
    arcs = [Arc(f"{x}>{y}", x, y, 1, 1) for stop in "pqrs" for x, y in (("depot", stop), (stop, "depot"))]
    arcs += [Arc(x + y, x, y, 1, 1, closed_to=[closed]) for x, y, closed in ("pqb", "rsb", "pra", "qsa")]
    orders = [Order("1", stop, 5) for stop in "pqrs"]
    orders += [Order("2", "p", 5, vehicles=["a"]), Order("2", "q", 5, vehicles=["b"])]
    problem = Problem(kinds, orders, travel=ArcNetwork(arcs))
    with open_horizon(problem, run(), brute_solver) as horizon:
        generation = ColumnGeneration(horizon)
        initialise(horizon, generation)
        root = generation.run(horizon.terms.limits, 0.1, 1.0).relaxation
    assert list(root.fleet) == pytest.approx([1, 1])
    assert sorted(counts for day, counts in root.chosen if day == 0) == [(0, 2), (2, 0)]
    plan = bap(problem, run(), day_solver=brute_solver)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum(problem)))
    assert plan.cost > root.value + 1


def test_a_fleet_cap_that_each_day_alone_could_meet_is_proven_infeasible():
    kinds = [VehicleType(name, 10, fixed_cost=1) for name in "ab"]
    orders = [Order("1", "c", 5, vehicles=["a"]), Order("2", "c", 5, vehicles=["b"])]
    problem = Problem(kinds, orders, {"depot": (0, 0), "c": (1, 0)}, max_fleet=1)
    with pytest.raises(InfeasibleError, match="max_fleet"):
        bap(problem, run(), day_solver=brute_solver)
    with pytest.raises(NoPlanError):
        bap(problem, run(), day_solver=modest_solver)
