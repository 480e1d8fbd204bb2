import math
from dataclasses import replace
from itertools import product

import pytest

import fleetfit
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, InputError, NoPlanError
from fleetfit.core.plan.assemble import assemble
from fleetfit.core.plan.check import check
from fleetfit.core.plan.fleet_terms import DayColumn
from fleetfit.core.plan.tour import make_tour
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.run import Monitor, Run
from fleetfit.decomposition.fleet.capacity import cheapest_cover
from fleetfit.decomposition.fleet.column_generation import ColumnGeneration, variation
from fleetfit.decomposition.fleet.columns import ColumnPool
from fleetfit.decomposition.fleet.fixed_fleet import route_with_fleet
from fleetfit.decomposition.fleet.horizon import open_horizon
from fleetfit.decomposition.fleet.parameters import FleetParameters, SampleParameters
from fleetfit.decomposition.fleet.sampling import stratified
from fleetfit.decomposition.methods.rmh import initialise, rmh
from fleetfit.heuristics.common.protocol import DayResult
from support.brute_solver import all_options, brute_solver, modest_solver
from support.enumeration import optimum
from support.tiny import random_switches, tiny_problem

SWITCHES = ("hiring", "hire_limits", "max_fleet", "max_owned", "min_owned", "weights", "trade", "products", "shifts")


def mixed(seed):
    return tiny_problem(seed, customers=4, days=3, **random_switches(seed, among=SWITCHES, chance=0.4))


def run(iterations=1000, **settings):
    return Run(budget=Budget(iterations=iterations, seed=1), **settings)


def line_problem(vehicles, loads, **settings):
    """Day d has one customer for each quantity in loads[d], all 1 km from the depot."""
    orders = [Order(str(d), f"c{n}", quantity) for d, day in enumerate(loads, 1) for n, quantity in enumerate(day)]
    return Problem(vehicles, orders, {"depot": (0, 0)} | {o.customer: (1, 0) for o in orders}, **settings)


@pytest.mark.parametrize("seed", range(25))
def test_tiny_problems_get_their_optimum_or_no_plan(seed):
    problem = mixed(seed)
    if (best := optimum(problem)) is None:
        with pytest.raises(NoPlanError):
            rmh(problem, run(), day_solver=brute_solver)
        return
    plan = rmh(problem, run(), day_solver=brute_solver)
    assert check(problem, plan) == pytest.approx(best)
    assert plan.lower_bound <= best + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_the_column_pool_prices_every_fleet_as_the_checker_does(seed):
    problem = tiny_problem(seed, customers=4, days=2, hire_limits=True, weights=True, trade=True)
    cheap_hire = replace(problem.vehicles[0], use_cost=9, hire_cost=2)
    problem = replace(problem, vehicles=[cheap_hire, problem.vehicles[1]]) if seed % 2 else problem
    with open_horizon(problem, run(), brute_solver) as horizon:
        for number, day in enumerate(problem.days):
            for tours in all_options(day):
                horizon.columns.add(number, tours)
        for horizon.best.fleet in product(range(3), repeat=2):
            plan = horizon.best.plan()
            assert horizon.best.cost == (math.inf if plan.unserved else pytest.approx(plan.cost))


def test_heuristic_pricing_gives_estimates_and_no_bound():
    problem = tiny_problem(3, customers=4, days=3, hiring=True)
    plan = rmh(problem, run(), day_solver=modest_solver)
    assert (plan.status, plan.lower_bound) == ("feasible", None)
    assert set(plan.estimates) == {"lagrangian_estimate", "linear_master_estimate"}
    assert plan.estimates["linear_master_estimate"] <= plan.cost + 1e-6


def test_the_peak_day_pays_for_the_fleet():
    problem = line_problem([VehicleType("van", 10, fixed_cost=7)], [[10], [10, 10, 10], [10]], day_weights={"2": 2})
    plan = rmh(problem, run(), day_solver=brute_solver)
    assert {day: prices["van"] for day, prices in plan.day_prices.items()} == {"1": 0, "2": pytest.approx(28), "3": 0}
    assert plan.status == "optimal"


def test_a_vehicle_is_owned_only_if_it_is_needed_often_enough():
    van = VehicleType("van", 10, fixed_cost=10, hire_cost=25)
    plan = rmh(line_problem([van], [[10], [10, 10], [10, 10], [10, 10, 10]]), run(), day_solver=modest_solver)
    assert (plan.fleet, plan.cost) == ({"van": 2}, 2 * 4 * 10 + 25)


def test_a_tight_max_fleet_is_met_although_free_vehicles_break_it():
    kinds = [VehicleType(name, 10, products=[name], cost_per_km=1, fixed_cost=1) for name in "ab"]
    kinds.append(VehicleType("both", 10, cost_per_km=50, fixed_cost=90))
    orders = [Order("1", "c", 5, product="a"), Order("2", "c", 5, product="b")]
    problem = Problem(kinds, orders, {"depot": (0, 0), "c": (1, 0)}, max_fleet=1)
    assert rmh(problem, run(), day_solver=modest_solver).fleet == {"a": 0, "b": 0, "both": 1}


def test_an_impossible_day_is_named_and_a_failed_search_is_not_called_infeasible():
    problem = line_problem([VehicleType("van", 10, max_owned=2)], [[5], [10, 10, 10]])
    with pytest.raises(InfeasibleError, match="day 2"):
        rmh(problem, run(), day_solver=modest_solver)
    with pytest.raises(NoPlanError) as caught:
        rmh(line_problem([VehicleType("van", 10)], [[5], [5]]), run(), day_solver=lambda *_: DayResult(None))
    assert not isinstance(caught.value, InfeasibleError)


def test_a_cheaper_column_replaces_a_dearer_one():
    problem = tiny_problem(1, customers=3, days=1)
    problem = replace(problem, vehicles=[VehicleType("big", 1000, cost_per_km=1)])
    tours = sorted((make_tour(problem.days[0], 0, order) for order in [(1, 2, 3), (2, 1, 3)]), key=lambda t: t.cost)
    columns = ColumnPool(problem)
    assert [columns.add(0, [tour]) for tour in (tours[1], tours[0], tours[1])] == [True, True, False]
    assert [column.tours for column in columns.of(0)] == [(tours[0],)]


def test_days_with_zero_prices_are_not_priced():
    calls = []

    def spy(day, *rest):
        calls.append(day.name)
        return modest_solver(day, *rest)

    kinds = [VehicleType("van", 10, fixed_cost=7, cost_per_km=1), VehicleType("big", 20, fixed_cost=30, cost_per_km=3)]
    with open_horizon(line_problem(kinds, [[3], [10, 10, 10, 10], [4]]), run(), spy) as horizon:
        generation = ColumnGeneration(horizon)
        initialise(horizon, generation)
        calls.clear()
        generation.run(horizon.terms.limits, 0.01, 1.0)
    assert set(calls) == {"2"}


def test_quick_pricing_makes_a_column_from_the_pool_alone():
    kinds = [VehicleType("van", 10, cost_per_km=1), VehicleType("big", 20, cost_per_km=1)]
    problem = line_problem(kinds, [[10, 10]])
    day = problem.days[0]
    with open_horizon(problem, run(), lambda *_: DayResult(None)) as horizon:
        horizon.columns.routes[0].update([make_tour(day, 0, [1]), make_tour(day, 0, [2]), make_tour(day, 1, [1, 2])])
        assert horizon.router.recombine(horizon.under((2, 0)), 0.1) == ([0], [0])
        assert [column.counts for column in horizon.columns.of(0)] == [(2, 0)]


def test_the_variation_score():
    columns = [DayColumn((3, 1), 0.0, prices=(1.0, 2.0)), DayColumn((0, 2), 0.0)]
    assert variation([3.0, 6.0], columns) == pytest.approx(((4 * 3 + 16 * 1) / 4 + 36) / 2)


@pytest.mark.parametrize("demand", [0, 1, 17, 40, 93])
def test_the_capacity_estimate_is_the_cheapest_cover(demand):
    prices, sizes = (5, 8, 14), (7, 12, 22)
    covers = [n for n in product(range(15), repeat=3) if sum(a * b for a, b in zip(n, sizes, strict=True)) >= demand]
    assert cheapest_cover(prices, sizes, demand) == min(5 * a + 8 * b + 14 * c for a, b, c in covers)


def test_a_stop_before_the_start_still_gives_a_plan():
    problem, budget = tiny_problem(2, customers=4, days=4), Budget.of(1000)
    budget.stop.set()
    plan = rmh(problem, Run(budget=budget), day_solver=modest_solver)
    assert check(problem, plan) == pytest.approx(plan.cost)


def test_proofs_end_a_timed_run_early():
    calls = []

    def spy(*arguments):
        calls.append(1)
        return brute_solver(*arguments)

    rmh(tiny_problem(5, customers=4, days=3, hiring=True), Run(budget=Budget.of(3600)), day_solver=spy)
    assert len(calls) < 100


def test_a_start_is_kept_if_nothing_beats_it():
    problem = tiny_problem(4, customers=4, days=2)
    start = assemble(problem, [all_options(day)[0] for day in problem.days])
    assert rmh(problem, run(start=start), day_solver=lambda *_: DayResult(None)).cost == pytest.approx(start.cost)


def test_the_default_day_solver_repeats_for_any_number_of_workers():
    problem = tiny_problem(7, customers=30, days=5, types=3, hiring=True)
    monitor = Monitor()
    plan = rmh(problem, run(3000, monitor=monitor))
    assert plan == rmh(problem, run(3000, workers=3))
    assert monitor.history[-1].cost == pytest.approx(check(problem, plan))


def test_a_given_fleet_is_routed_and_its_unserved_days_are_listed():
    problem = line_problem([VehicleType("van", 10, fixed_cost=7, cost_per_km=1)], [[10], [6, 6, 6], [4, 4]])
    plan = route_with_fleet(problem, [2], run(), day_solver=modest_solver)
    assert (plan.status, plan.unserved, plan.fleet, plan.cost) == ("partial", ("2",), {"van": 2}, 2 * 3 * 7 + 4)


@pytest.mark.parametrize("fleet", [[1, 1], [-1], [1.5], [4]])
def test_a_fleet_that_is_not_allowed_is_refused(fleet):
    with pytest.raises(InputError, match="the fleet has"):
        route_with_fleet(line_problem([VehicleType("van", 10, max_owned=3)], [[5]]), fleet, run())


@pytest.mark.parametrize(("hire_cost", "vans"), [(22, 2), (None, 4)])
def test_a_thin_budget_chooses_the_fleet_on_a_sample_and_fits_it_to_all_days(hire_cost, vans):
    # The last day has the least demand, so no sample holds it, but it needs the most vehicles.
    loads = [[10, 10, 10]] * 20 + [[10, 10, 9]] * 5 + [[10, 10]] * 54 + [[1, 1, 1, 1]]
    van = VehicleType("van", 10, fixed_cost=10, hire_cost=hire_cost, max_hours=1)
    problem, stages = line_problem([van], loads, service_minutes=40), []
    monitor = Monitor(lambda progress: stages.append(progress.stage))
    plan = rmh(problem, run(20, monitor=monitor), day_solver=modest_solver)
    assert "choosing the fleet on 16 days" in stages
    assert (plan.fleet, check(problem, plan)) == ({"van": vans}, pytest.approx(optimum(problem)))
    assert len(plan.day_prices) == 80


def test_parameters_reach_their_stage_and_are_no_option_of_the_method():
    problem, stages = line_problem([VehicleType("van", 10, fixed_cost=10)], [[10]] * 20), []
    monitor = Monitor(lambda progress: stages.append(progress.stage))
    small_sample = FleetParameters(sample=SampleParameters(fewest_days=4))
    rmh(problem, run(20, monitor=monitor), small_sample, day_solver=modest_solver)
    assert "choosing the fleet on 4 days" in stages
    with pytest.raises(InputError, match="does not take the option parameters"):
        fleetfit.solve(problem, method="rmh", parameters=small_sample)


def test_a_sample_keeps_the_total_weight_and_the_peak_days():
    problem = line_problem([VehicleType("van", 100)], [[n] for n in range(1, 31)], day_weights={"3": 5})
    weights = stratified(problem, 6, 2)
    assert (len(weights), sum(weights.values()), weights["30"], weights["29"]) == (6, 34, 1, 1)


def test_the_first_fleet_grows_from_the_largest_day_and_is_not_the_union():
    kinds = [VehicleType("van", 10, fixed_cost=10, cost_per_km=1), VehicleType("big", 30, fixed_cost=18, cost_per_km=4)]
    with open_horizon(line_problem(kinds, [[9], [9, 9, 9], [8]]), run(), modest_solver) as horizon:
        initialise(horizon, ColumnGeneration(horizon))
    assert horizon.best.fleet == (0, 1)
