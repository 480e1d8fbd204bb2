import csv
import threading
from dataclasses import replace

import pytest

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, UnsupportedError
from fleetfit.core.plan.assemble import assemble
from fleetfit.core.plan.check import check, with_bound
from fleetfit.core.plan.tour import make_tour
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.run import Monitor, Run
from fleetfit.decomposition.methods.exact import ExactParameters, by_search, exact, is_small, supports
from fleetfit.formats.reading import read
from fleetfit.generate import golden, mardaneh
from support.enumeration import optimum
from support.shared import ROOT, shared_path
from support.tiny import SWITCHES, random_switches, tiny_problem

HONOURED = list(SWITCHES)
TINY = ROOT / "instances" / "tiny"


def prove(problem, start, run):
    """The tree alone, with no heuristic to improve the start."""
    return with_bound(*by_search(problem, start, run, ExactParameters()))


def one_stop_a_route(problem):
    largest = max(range(len(problem.vehicles)), key=lambda k: problem.vehicles[k].capacity)
    return assemble(problem, [[make_tour(d, largest, [n + 1]) for n in range(len(d.stops))] for d in problem.days])


def assert_agrees_with_enumeration(problem):
    if (truth := optimum(problem)) is None:
        with pytest.raises(InfeasibleError):
            exact(problem, Run(budget=Budget()))
        return
    plan = exact(problem, Run(budget=Budget()))
    assert plan.status == "optimal"
    assert check(problem, plan) == pytest.approx(truth) == plan.lower_bound


@pytest.mark.parametrize("switch", HONOURED)
def test_each_feature_alone(switch):
    for seed in range(2):
        assert_agrees_with_enumeration(tiny_problem(seed, **{switch: True}))


@pytest.mark.parametrize("seed", range(60))
def test_features_together(seed):
    switches = random_switches(seed, among=HONOURED)
    assert_agrees_with_enumeration(tiny_problem(seed, days=1 + seed % 3, types=2 + seed % 2, **switches))


@pytest.mark.parametrize("case", ["hire", "no-hire", "products", "tolls", "tolls-days"])
def test_known_optima(case):
    with (TINY / "optima.csv").open(newline="") as file:
        known = {row["case"]: float(row["optimum"]) for row in csv.DictReader(file)}
    plan = exact(read(TINY / case), Run(budget=Budget()))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(known[case], abs=1e-3))


@pytest.mark.parametrize(("name", "published"), [("c20_3fsmf", 961.03), ("c20_5fsmd", 742.87)])
def test_published_optima_from_a_poor_plan(name, published):
    problem = read(shared_path("data", "golden", f"{name}.txt"))
    plan = prove(problem, one_stop_a_route(problem), Run(budget=Budget()))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(published, abs=0.011))


def test_infeasible_although_the_fleet_holds_the_total_quantity():
    orders = [Order("1", name, 6) for name in "abc"]
    places = {"depot": (0, 0), "a": (1, 0), "b": (0, 1), "c": (1, 1)}
    problem = Problem([VehicleType("van", 10, cost_per_km=1, max_owned=2)], orders, places)
    with pytest.raises(InfeasibleError):
        exact(problem, Run(budget=Budget()))


def test_a_day_without_stops_still_pays_for_the_fleet():
    problem = tiny_problem(3, hiring=True)
    assert_agrees_with_enumeration(replace(problem, orders=[*problem.orders, Order("9", "c1", 0)]))


def test_refuses_by_name():
    problem = replace(tiny_problem(0), split_deliveries=True)
    assert not supports(problem)
    assert not is_small(problem)
    with pytest.raises(UnsupportedError, match="split deliveries"):
        exact(problem, Run(budget=Budget()))


def test_vehicles_that_cost_nothing_are_owned_only_if_used():
    problem = tiny_problem(2, days=1)
    plan = exact(replace(problem, vehicles=[replace(v, fixed_cost=0) for v in problem.vehicles]), Run(budget=Budget()))
    assert sum(plan.fleet.values()) == len(plan.days[0].routes)


def test_is_small():
    assert is_small(mardaneh(6, 6, 6))
    assert is_small(golden(20))
    assert not is_small(golden(50))
    assert not is_small(mardaneh(20, 10, 5))


def test_a_budget_that_ends_early_gives_a_bound_and_no_claim():
    problem = mardaneh(17, 2, 2)
    monitor = Monitor()
    early = prove(problem, one_stop_a_route(problem), Run(budget=Budget(iterations=1), monitor=monitor))
    best = prove(problem, early, Run(budget=Budget()))
    assert (early.status, best.status) == ("feasible", "optimal")
    assert 0.9 * best.cost < early.lower_bound <= best.cost
    assert all(entry.lower_bound is None or entry.lower_bound <= best.cost for entry in monitor.history)


def test_a_stop_returns_the_start_without_its_claims():
    problem = tiny_problem(1)
    start = replace(one_stop_a_route(problem), status="optimal", lower_bound=1e9)
    stop = threading.Event()
    stop.set()
    plan = exact(problem, Run(budget=Budget(stop=stop), start=start))
    assert (plan.status, plan.lower_bound, plan.cost) == ("feasible", None, start.cost)


def test_iterations_repeat_on_any_number_of_workers():
    problem = golden(32, seed=2, types=2)
    start = one_stop_a_route(problem)
    first, second = (prove(problem, start, Run(budget=Budget(iterations=1), workers=n)) for n in (1, 2))
    assert first == second
    assert first.lower_bound is not None
