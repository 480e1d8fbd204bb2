"""ils-rvnd-sp, insertion and tabu, as methods and as day solvers, against enumeration."""

import math
import pickle
from dataclasses import replace

import pytest

import fleetfit
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InputError, NoPlanError, UnsupportedError
from fleetfit.core.plan.assemble import tours_of
from fleetfit.core.plan.check import check
from fleetfit.core.plan.offers import Offer, day_cost, standalone_offers
from fleetfit.core.plan.tour import make_tour
from fleetfit.core.run import Run
from fleetfit.decomposition.methods.ils_rvnd_sp import IlsSolver, ils_rvnd_sp
from fleetfit.decomposition.methods.lai import insertion, tabu
from fleetfit.formats.plan_file import write_plan
from fleetfit.generate import golden, lai
from fleetfit.heuristics.common.incumbent import serves
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.papers.lai.solvers import InsertionSolver, TabuSolver
from support.enumeration import optimum
from support.shared import referee, shared_path
from support.tiny import random_switches, tiny_problem

FLEET = ("hiring", "hire_limits", "max_fleet", "max_owned", "weights", "trade")
ROUTING = ("products", "access", "shifts", "hourly", "speeds", "empty", "fractions", "asymmetric", "end_depot")
METHODS = {"ils-rvnd-sp": ils_rvnd_sp, "insertion": insertion, "tabu": tabu}
SOLVERS = {"ils": IlsSolver(restarts=3), "insertion": InsertionSolver(starts=50), "tabu": TabuSolver()}

each_method = pytest.mark.parametrize("name", METHODS)
each_solver = pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)


def run(**budget):
    return Run(budget=Budget(**budget))


@each_method
def test_tiny_problems_with_every_supported_feature_reach_the_enumerated_optimum(name):
    among = (*FLEET, *ROUTING, *(() if name == "ils-rvnd-sp" else ("tolls", "missing")))
    feasible = optimal = 0
    for seed in range(60):
        switches = random_switches(seed, among=among)
        switches["min_owned"] = "max_fleet" not in switches and seed % 3 == 0
        problem = tiny_problem(seed, customers=6, days=1, types=2 + seed % 2, **switches)
        if (best := optimum(problem)) is None:
            with pytest.raises(NoPlanError):
                METHODS[name](problem, run(iterations=50))
            continue
        plan = METHODS[name](problem, run(seed=seed))
        assert check(problem, plan) >= best - 1e-6
        assert plan.status == "feasible" and plan.lower_bound is None
        feasible, optimal = feasible + 1, optimal + (plan.cost <= best + 1e-6)
    assert feasible > 35
    assert optimal >= 0.9 * feasible


@each_method
@pytest.mark.parametrize(
    ("switches", "words"),
    [
        ({"windows": True}, "time windows"),
        ({"dimensions": True}, "load dimensions"),
        ({"compartments": True}, "compartments"),
        ({"reloads": True}, "reloads"),
        ({"days": 2}, "more than one day. Use the method rmh with the day solver"),
    ],
)
def test_other_features_are_refused_by_name(name, switches, words):
    with pytest.raises(UnsupportedError, match=f"{name} cannot honour .*{words}"):
        METHODS[name](tiny_problem(0, **{"days": 1, **switches}), run())


def test_ils_refuses_an_arc_table():
    with pytest.raises(UnsupportedError, match="an arc table"):
        ils_rvnd_sp(lai(6), run())


@each_method
def test_vehicles_that_must_be_owned_under_max_fleet_are_refused_unless_the_fleet_is_given(name):
    problem = tiny_problem(0, days=1)
    some = [replace(vehicle, min_owned=2) for vehicle in problem.vehicles]
    with pytest.raises(UnsupportedError, match="max_fleet together with min_owned"):
        METHODS[name](replace(problem, vehicles=some, max_fleet=5), run())
    given = replace(problem, vehicles=[replace(vehicle, max_owned=2) for vehicle in some], max_fleet=5)
    assert METHODS[name](given, run()).cost == pytest.approx(optimum(given))


@each_method
def test_depot_hours_limit_the_routes(name):
    problem = tiny_problem(2, customers=6, days=1)
    furthest = max(math.dist(problem.locations["depot"], at) for at in problem.locations.values())
    closing = replace(problem, depot_opens=100, depot_closes=100 + 2 * furthest + 1)
    assert METHODS[name](closing, run()).cost == pytest.approx(optimum(closing))
    assert optimum(closing) > optimum(problem)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (ils_rvnd_sp, {"restarts": 0}),
        (ils_rvnd_sp, {"max_root_gap": -1}),
        (insertion, {"starts": 0}),
        (tabu, {"tenure": 1.5}),
        (tabu, {"weight_step": "big"}),
    ],
)
def test_bad_options_are_named(method, options):
    with pytest.raises(InputError, match=f"{next(iter(options))} is"):
        method(tiny_problem(0, days=1), run(), **options)


@each_method
def test_a_seed_repeats_and_another_differs(name):
    first, again, other = (METHODS[name](golden(40, 1), run(iterations=30, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_ils_gives_the_same_plan_on_any_number_of_workers():
    plans = [ils_rvnd_sp(golden(25, 2), Run(budget=Budget(), workers=n), restarts=5, mip_seconds=2) for n in (1, 3)]
    assert plans[0] == plans[1]


@each_method
def test_a_stopped_run_keeps_its_start_and_reports_it(name):
    problem = golden(30, 3)
    start = ils_rvnd_sp(problem, run(), restarts=3, mip_seconds=0)
    stopped = Run(budget=Budget(), start=start)
    stopped.budget.stop.set()
    plan = METHODS[name](problem, stopped)
    assert plan.cost <= start.cost + 1e-9
    assert stopped.monitor.history[-1].cost == pytest.approx(plan.cost)


@each_solver
@pytest.mark.parametrize("seed", range(3))
def test_day_solvers_keep_to_offers_and_fill_the_pool_with_true_tours(solver, seed):
    problem = tiny_problem(seed, customers=12, days=1, types=3, hiring=True, hourly=True, products=True)
    (day,) = replace(problem, max_fleet=3, max_hired=3).days
    offers = [Offer(0, 1, 0.0), Offer(2, 1, 5.0), Offer(2, None, 40.0), Offer(1, 0, 0.0), Offer(2, 4, 90.0, hired=True)]
    singles = [make_tour(day, 2, [node]) for node in range(1, 10)]  # too many vehicles, and three stops missing
    pool = RoutePool()
    result = pickle.loads(pickle.dumps(solver))(day, offers, singles, Budget(seed=seed), pool)
    assert serves(day, result.tours) and day_cost(day, offers, result.tours) < math.inf and not result.proven
    assert len(pool) > 2 * len(result.tours)
    for tour in [*pool, *result.tours]:
        assert tour.cost == pytest.approx(make_tour(day, tour.vehicle, tour.nodes, tour.ways).cost)


@each_solver
@pytest.mark.parametrize("offers", [[], [Offer(0, 0, 1.0)], [Offer(0, 1, 1.0)]])
def test_day_solvers_answer_none_when_the_offers_fall_short(solver, offers):
    (day,) = tiny_problem(0, customers=8, days=1).days
    assert solver(day, offers, (), Budget(iterations=30), RoutePool()).tours is None


@pytest.mark.parametrize("solver", ["insertion", "tabu"])
def test_pooled_tours_name_their_arcs(solver):
    problem, pool = lai(14, 0), RoutePool()
    (day,) = problem.days
    SOLVERS[solver](day, standalone_offers(problem, day), (), Budget(), pool)
    assert any(any(tour.ways) for tour in pool)
    for tour in pool:
        assert tour.cost == pytest.approx(make_tour(day, tour.vehicle, tour.nodes, tour.ways).cost)


@pytest.mark.parametrize("method", ["rmh", "bap"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_each_serves_as_pricing(method, solver):
    problem = tiny_problem(4, customers=6, days=3, hiring=True, shifts=True, hourly=True, products=True)
    plan = fleetfit.solve(problem, method=method, day_solver=solver, iterations=600, workers=1)
    assert optimum(problem) - 1e-6 <= plan.cost <= 1.02 * optimum(problem)


def test_tabu_beats_insertion_on_a_multigraph_and_both_use_both_kinds_of_arc():
    problem = lai(30, 0)
    rough, fine = insertion(problem, run()), tabu(problem, run())
    assert fine.cost < rough.cost
    for plan in (rough, fine):
        assert any(any(tour.ways) and not all(tour.ways) for tour in tours_of(problem, plan)[0])


@pytest.mark.parametrize(("name", "known"), [("c20_3fsmfd", 1144.22), ("c20_4fsmf", 6437.33), ("c20_5fsmd", 742.87)])
def test_ils_reaches_published_optima(name, known, tmp_path):
    source = shared_path("data", "golden", f"{name}.txt")
    write_plan(fleetfit.solve(fleetfit.read(source), method="ils-rvnd-sp", iterations=10**6), tmp_path / "plan.json")
    assert referee(source, tmp_path / "plan.json") == pytest.approx(known, abs=0.011)
