"""Cases in which two rules once met in a false proof, and searches that have no time."""

import json
import random
import threading
from itertools import count
from unittest.mock import patch

import pytest

import fleetfit
from fleetfit import DayPlan, Order, Plan, Problem, Route, VehicleType, Visit
from fleetfit.core.budget import CLOCK, Budget
from fleetfit.core.problem.features import Feature as F
from fleetfit.core.run import Run
from fleetfit.decomposition.methods.exact import ExactParameters, by_search
from fleetfit.decomposition.runtime.checkpoint import Checkpoint
from support import known_cases, soundness
from support.generated import generated

STOPS = [
    *((9, 13, 6), (-7, 25, 20), (11, -2, 20), (5, 34, 11), (24, -23, 14), (-23, -28, 24), (-8, 28, 27), (37, -22, 14)),
    *((-28, -31, 26), (2, 20, 22), (-28, 5, 18), (0, 38, 25), (-14, 30, 20), (16, 26, 13), (-33, 30, 5), (-29, 11, 27)),
    *((40, -40, 24), (23, 2, 12), (1, -32, 11), (32, -12, 12), (-22, 29, 19), (-29, -30, 15), (25, 22, 8)),
]


def vans_for(stops, days=1, **settings):
    van = VehicleType("van", 100, fixed_cost=30, hire_cost=60, cost_per_km=1)
    places = {"depot": (0, 0)} | {f"c{i}": (x, y) for i, (x, y, _) in enumerate(stops)}
    orders = [Order(str(day), f"c{i}", quantity) for day in range(days) for i, (_, _, quantity) in enumerate(stops)]
    return Problem([van], orders, places, **settings)


def steel_and_foam():
    sizes = {"flatbed": (100, 10, 10), "box": (10, 100, 10), "big": (110, 110, 100)}
    vehicles = [
        VehicleType(name, weight, capacities={"volume": volume}, fixed_cost=cost, cost_per_km=1)
        for name, (weight, volume, cost) in sizes.items()
    ]
    orders = [
        Order("1", "a", 100, product="steel", loads={"volume": 10}),
        Order("1", "a", 10, product="foam", loads={"volume": 100}),
    ]
    return Problem(vehicles, orders, {"depot": (0, 0), "a": (10, 0)}, split_deliveries=True)


@pytest.mark.parametrize("days", [1, 2])
def test_max_fleet_does_not_limit_the_hired_vehicles_of_a_bound(days):
    problem = vans_for(STOPS, days, max_fleet=1)
    plan = fleetfit.solve(problem, iterations=20_000, workers=1, gap=0)
    assert plan.cost == pytest.approx(days * 701.51, abs=0.01 if days == 1 else 5)
    assert 0.95 * plan.cost < plan.lower_bound <= days * 701.515


def test_the_products_of_a_split_stop_keep_their_densities():
    problem = steel_and_foam()
    poor = Plan(fleet={"big": 1}, days=[DayPlan("1", [Route("big", [Visit("a")])])], cost=120)
    bounded = fleetfit.gap(problem, poor, iterations=12, workers=1)
    assert bounded.status == "feasible" and 0 < bounded.lower_bound <= 60
    assert all(low <= (name != "big") <= high for name, (low, high) in bounded.fleet_ranges.items())
    assert fleetfit.solve(problem, iterations=2000, workers=1, gap=0).cost == pytest.approx(60)


@pytest.mark.parametrize(
    ("problem", "trusted"),
    [(vans_for(STOPS), True), (vans_for(STOPS, max_fleet=1), False), (steel_and_foam(), False)],
)
def test_a_saved_bound_of_an_unsound_revision_is_not_read(problem, trusted, tmp_path):
    checkpoint = Checkpoint(tmp_path / "checkpoint.json", problem)
    checkpoint.record_bound(50.0)
    assert checkpoint.saved_bound() == 50
    content = json.loads(checkpoint.path.read_text())
    del content["proofs"]
    checkpoint.path.write_text(json.dumps(content))
    assert checkpoint.load().bound == (50 if trusted else None)


@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize("options", [{}, {"gap": 1}, {"method": "rmh"}, {"method": "bap"}, {"method": "exact"}])
def test_a_run_without_time_still_gives_a_plan(days, stopped, options):
    rng, stop = random.Random(0), threading.Event()
    problem = vans_for([(rng.randint(-50, 50), rng.randint(-50, 50), rng.randint(1, 30)) for _ in range(200)], days)
    if stopped:
        stop.set()
    plan = fleetfit.solve(problem, time_limit=60 if stopped else 1e-9, stop=stop, **options)
    fleetfit.check(problem, plan)
    assert not plan.unserved


@pytest.mark.parametrize("gap", [float("nan"), -5, float("inf")])
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_gap_must_be_a_percentage(method, gap):
    with pytest.raises(fleetfit.InputError, match="gap"):
        fleetfit.solve(vans_for(STOPS[:3]), method=method, gap=gap)


def test_a_master_with_huge_duals_does_not_take_the_same_route_for_ever():
    problem = known_cases.tiny((F.MAX_FLEET, F.FLEET_ROWS, F.DIMENSIONS), 171).problem
    for search in soundness.SEARCHES:
        with patch.object(CLOCK, "source", count().__next__):
            budget = Budget.of(20_000)
            plan, _ = by_search(problem, None, Run(budget=budget), ExactParameters(search=search))
            assert plan is None and not budget.expired()


def test_a_type_that_may_no_longer_be_owned_is_still_priced_in_todays_fleet():
    van = fleetfit.VehicleType("van", 10, fixed_cost=1, owned=1)
    truck = fleetfit.VehicleType("truck", 10, fixed_cost=5, owned=1, max_owned=0, depots=["south"])
    places, depots = {"north": (0, 1), "south": (0, -1), "a": (3, 0)}, map(fleetfit.Depot, ("north", "south"))
    problem = fleetfit.Problem([van, truck], [fleetfit.Order("1", "a", 5)], places, depots=list(depots))
    plan = fleetfit.solve(problem, iterations=50, workers=1)
    assert (plan.cost, plan.estimates["existing_fleet_cost"]) == pytest.approx((1, 6))


def test_the_evaluation_of_one_fleet_rules_out_no_other():
    problem = generated([F.OVERTIME], 0, twists=(), stops=18)
    plan = fleetfit.solve(problem, method="rmh", iterations=200, workers=1)
    fixed = fleetfit.evaluate(problem, plan.fleet, method="exact", iterations=1, workers=1, start=plan)
    assert fixed.lower_bound is not None and not fixed.fleet_ranges
