import math
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from fleetfit.core.budget import Budget
from fleetfit.core.problem import legs
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import StraightLine
from fleetfit.decomposition.bounds.cheap import cheap_bound
from fleetfit.decomposition.bounds.shares import travel_shares
from fleetfit.formats.reading import read
from support.enumeration import optimum
from support.shared import shared_path
from support.tiny import random_switches, tiny_problem


@pytest.mark.parametrize("seed", range(90))
def test_never_above_the_optimum(seed):
    cases = (tiny_problem(s, days=1 + s % 3, **random_switches(s, chance=0.25)) for s in count(seed, 1000))
    problem, truth = next((case, truth) for case in cases if (truth := optimum(case)) is not None)
    assert 0.1 * truth < cheap_bound(problem, Budget()) <= truth


@pytest.mark.parametrize("seed", range(20))
def test_with_splits_never_above_the_optimum_of_halved_orders(seed):
    switches = random_switches(seed, among=["hiring", "products", "shifts", "hourly", "dimensions"])
    problem = tiny_problem(seed, customers=3, days=1, **switches)
    halves = [
        replace(o, customer=o.customer + tag, quantity=o.quantity / 2, loads={k: v / 2 for k, v in o.loads.items()})
        for o in problem.orders
        for tag in "ab"
    ]
    places = {**problem.locations, **{name + tag: at for name, at in problem.locations.items() for tag in "ab"}}
    truth = optimum(replace(problem, orders=halves, locations=places))
    assert cheap_bound(replace(problem, split_deliveries=True), Budget()) <= truth


@pytest.mark.parametrize(("splits", "trips", "vehicles"), [(False, 1, 1), (True, 1, 4), (True, 2, 2)])
def test_exact_for_full_loads_to_one_place(splits, trips, vehicles):
    van = VehicleType("van", 10, fixed_cost=50, cost_per_km=2, max_trips=trips)
    order = Order("1", "a", 10 * trips * vehicles)
    problem = Problem([van], [order], {"depot": (0, 0), "a": (3, 4)}, split_deliveries=splits)
    assert cheap_bound(problem, Budget()) == pytest.approx(vehicles * (50 + trips * 2 * 10), rel=1e-5)


@pytest.mark.parametrize(("rounded", "geographic"), [(False, False), (True, False), (False, True)])
def test_shares_never_exceed_a_route_on_a_large_day(rounded, geographic):
    rng = np.random.default_rng(1)
    places = {name: tuple(rng.uniform(0, 30, 2)) for name in ["depot", "yard", *map(str, range(80))]}
    orders = [Order("1", str(n), 1) for n in range(80)]
    travel = StraightLine(rounded=rounded, detour=1.3)
    problem = Problem([VehicleType("van", 9)], orders, places, travel=travel, geographic=geographic, end_depot="yard")
    shares, km = travel_shares(problem.days[0])[0], legs.matrices(problem.days[0]).km
    for first in range(1, 81):
        route = [first]
        for _ in range(8):
            stops = np.array(route) - 1
            owed = shares.radial[:, stops].max(axis=1) + shares.local[:, stops].sum(axis=1)
            assert owed.max() <= km[[0, *route], [*route, 0]].sum() + 1e-9
            route.append(min(set(range(1, 81)) - set(route), key=lambda node: km[route[-1], node]))


@pytest.mark.parametrize(("name", "best"), [("c50_14fsmf", 9119.03), ("c100_20fsmfd", 4153.02)])
def test_within_a_sixth_of_published_optima(name, best):
    assert best * 5 / 6 < cheap_bound(read(shared_path("data", "golden", f"{name}.txt")), Budget()) < best


def test_none_without_time_or_without_a_plan():
    problem = tiny_problem(0)
    assert math.isfinite(cheap_bound(problem, Budget()))
    assert cheap_bound(problem, Budget.of(0)) is None
    assert cheap_bound(replace(problem, max_fleet=0), Budget()) is None


def test_pickups_fill_vehicles_also_if_only_one_day_has_them():
    orders = [Order("1", "a", 1, pickup=9), Order("1", "b", 1, pickup=9), Order("2", "a", 1)]
    problem = Problem([VehicleType("van", 10, fixed_cost=50)], orders, {"depot": (0, 0), "a": (1, 0), "b": (2, 0)})
    assert 1.75 * 2 * 50 < cheap_bound(problem, Budget()) <= 2 * 2 * 50  # 1.8 vans for two days
