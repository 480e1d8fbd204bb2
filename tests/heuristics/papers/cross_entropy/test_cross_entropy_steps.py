"""Algorithms 3.1, 3.3 and 3.4 of Mardaneh et al., one at a time."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import TravelMatrix
from fleetfit.generate import mardaneh
from fleetfit.heuristics.papers.cross_entropy.instance import instance_of, uniform_probabilities
from fleetfit.heuristics.papers.cross_entropy.kernels.sampling import learn
from fleetfit.heuristics.papers.cross_entropy.samples import draw, evaluate, plan_of
from support.tiny import random_switches, tiny_problem

SMALL = VehicleType("small", 10, fixed_cost=10, hire_cost=40, cost_per_km=1)
LARGE = VehicleType("large", 20, fixed_cost=15, hire_cost=60, cost_per_km=1)


def instance(*days, vehicles=(LARGE,), missing=()):
    """Customer i orders `days[t][i - 1]` on day t. Every leg is 1 km, except the `missing` ones."""
    size = max(map(len, days)) + 1
    km = 1 - np.eye(size)
    for leg in missing:
        km[leg] = math.inf
    orders = [Order(t, i, quantity) for t, day in enumerate(days) for i, quantity in enumerate(day, 1)]
    return instance_of(Problem(vehicles, orders, travel=TravelMatrix(["depot", *range(1, size)], km)))


def along(case, *paths, reassign=True):
    """The one sample in which day t follows `paths[t]`."""
    before, after = np.zeros((2, 1, len(case.network.demand)), np.int64)
    for low, path in zip(case.network.first, paths, strict=False):
        for a, b in pairwise(path):
            before[0, low + b], after[0, low + a] = a, b
    return evaluate(case, before, after, reassign=reassign)


def routes(case, samples):
    plan = plan_of(case, samples, 0)
    return sorted([int(visit.customer) for visit in route.stops] for day in plan.days for route in day.routes)


def sampled(case, probabilities, count):
    return draw(case, probabilities, count, np.random.default_rng(0), reassign=True)


def test_the_first_probabilities_are_uniform_over_entering_arcs():
    probabilities = uniform_probabilities(instance([1, 1, 1], missing=[(2, 1), (0, 3), (1, 3)]).network).reshape(4, 4)
    assert probabilities[1:] == pytest.approx(np.array([[1 / 2, 0, 0, 1 / 2], [1 / 3, 1 / 3, 0, 1 / 3], [0, 0, 1, 0]]))


def test_paths_are_drawn_with_the_probabilities_of_algorithm_3_1():
    case = instance([1, 1, 1, 1])
    probabilities = np.random.default_rng(1).random((5, 5)) * (1 - np.eye(5))

    def outcomes(chosen):
        i = len(chosen) + 1
        if i == 5:
            return {chosen: 1.0}
        path = [i]
        while path[-1] in chosen:
            path.append(chosen.index(path[-1]) + 1)
        free = [j for j in range(5) if j == 0 or (j not in chosen and j not in path)]
        total = probabilities[i, free].sum()
        return {z: p * probabilities[i, j] / total for j in free for z, p in outcomes((*chosen, j)).items()}

    expected, count = outcomes(()), 40_000
    seen = Counter(map(tuple, sampled(case, probabilities.ravel(), count).before[:, 1:].tolist()))
    assert len(expected) == 73  # the ways to arrange four customers in unordered lists
    assert set(seen) <= set(expected)
    for z, p in expected.items():
        assert abs(seen[z] - count * p) <= 1 + 4.5 * math.sqrt(count * p)


def test_a_customer_whose_predecessors_are_all_taken_follows_the_depot():
    probabilities = np.zeros((4, 4))
    probabilities[1, 3] = probabilities[2, 3] = probabilities[3, 1] = 1
    assert sampled(instance([1, 1, 1]), probabilities.ravel(), 5).before[:, 1:].tolist() == [[3, 0, 0]] * 5


def test_probabilities_move_towards_the_elite():
    case = instance([1, 1])
    probabilities = uniform_probabilities(case.network)
    learn(case.network, probabilities, np.array([[0, 0, 1], [0, 0, 1], [0, 0, 0], [0, 2, 0]]), 0.4)
    assert probabilities.reshape(3, 3)[1:] == pytest.approx(np.array([[0.6, 0, 0.4], [0.5, 0.5, 0]]))


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        ([5, 5, 5, 5], [[1, 2, 3, 4]]),
        ([9, 9, 9, 9], [[1, 2], [3, 4]]),
        ([10, 10, 1, 1], [[1, 2], [3, 4]]),
        ([20, 1, 19, 20], [[1], [2, 3], [4]]),  # as printed, step 7 never ends here
    ],
)
def test_a_path_is_split_where_the_largest_vehicle_is_full(demand, expected):
    case = instance(demand, vehicles=[SMALL, LARGE])
    samples = along(case, [1, 2, 3, 4])
    assert routes(case, samples) == expected
    assert samples.routes.tally.tolist() == [[1, len(expected) > 1, 0]]


@pytest.mark.parametrize("missing", [(2, 0), (0, 3)])
def test_a_split_never_uses_a_missing_depot_arc(missing):
    case = instance([9, 9, 9], missing=[missing])
    assert routes(case, along(case, [1, 2, 3])) == [[1], [2, 3]]


def test_a_path_that_cannot_reach_the_depot_is_invalid_and_ranks_last():
    case = instance([9, 9], missing=[(2, 0)])
    stuck, fine = along(case, [1, 2]).assignment, along(case, [2, 1]).assignment
    assert (stuck.valid[0], fine.valid[0]) == (False, True)
    assert stuck.costs[0] > fine.costs[0]


def test_a_route_moves_to_an_idle_owned_vehicle():
    case = instance([20], [20], [20], [20], [5], vehicles=[SMALL, LARGE])
    without, moved = (along(case, reassign=reassign).assignment for reassign in (False, True))
    assert (without.owned.tolist(), without.costs[0]) == ([[0, 1]], 10 + 75 + 40)
    assert (moved.owned.tolist(), moved.costs[0]) == ([[0, 1]], 10 + 75)


def test_a_reassignment_that_costs_more_is_discarded():
    thirsty = VehicleType("large", 20, fixed_cost=15, hire_cost=60, cost_per_km=30)
    case = instance([20], [20], [20], [20], [5], vehicles=[SMALL, thirsty])
    assert along(case).assignment.costs[0] == 4 * 60 + 2 + 75 + 40


def test_the_checker_agrees_with_the_cost_of_every_valid_sample():
    among = "hiring max_fleet max_owned weights products access hourly speeds empty asymmetric missing tolls end_depot"
    problems = [tiny_problem(seed, days=3, **random_switches(seed, among=among.split())) for seed in range(40)]
    problems += [tiny_problem(seed, shifts=True, hourly=True, speeds=True, min_owned=True) for seed in range(5)]
    checked = 0
    for problem in [*problems, mardaneh(9, 4, 3, density=0.4)]:
        case = instance_of(problem)
        samples = sampled(case, uniform_probabilities(case.network), 10)
        for sample in np.flatnonzero(samples.assignment.valid):
            assert plan_of(case, samples, sample).cost == pytest.approx(samples.assignment.costs[sample])
            checked += 1
    assert checked > 200
