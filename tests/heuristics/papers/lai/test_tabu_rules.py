"""The rules of the tabu search, watched one iteration at a time, and its schedule."""

import math

import numpy as np
import pytest

from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import standalone_offers
from fleetfit.core.problem import legs
from fleetfit.generate import lai
from fleetfit.heuristics.common.chance import random_state
from fleetfit.heuristics.papers.lai.instance import build_instance
from fleetfit.heuristics.papers.lai.kernels.insertion import insert_all
from fleetfit.heuristics.papers.lai.kernels.routes import COST, OVERLOAD, OVERTIME, new_solution, new_workspace
from fleetfit.heuristics.papers.lai.kernels.tabu import GREATEST_WEIGHT, LEAST_WEIGHT, new_memory, search
from fleetfit.heuristics.papers.lai.search import MultigraphSearch
from fleetfit.heuristics.papers.lai.solvers import TabuSolver, insertion_day_solver, tabu_day_solver


def watch(problem, solver, iterations, seed=0):
    """Yields the state before and after each iteration."""
    (day,) = problem.days
    instance, stops = build_instance(day, standalone_offers(problem, day)), len(day.stops)
    s, least, best = (new_solution(len(instance.vehicles), stops) for _ in range(3))
    best.parts[0] = math.inf
    work, memory = new_workspace(stops, random_state(seed)), new_memory(len(instance.vehicles), stops)
    insert_all(instance, s, least, best, work, np.zeros(0, np.int64), np.arange(1, stops + 1), 1)

    def state():
        homes = {int(node): r for r, size in enumerate(s.size) for node in s.nodes[r, 1 : size + 1]}
        record = math.inf if best.parts[:, OVERLOAD:].any() else best.parts[:, COST].sum()
        return {"homes": homes, "weights": work.weights.copy(), "record": record, "s": s, "instance": instance}

    for iteration in range(iterations):
        before, work.rows[0] = state(), 0
        search(instance, s, best, work, memory, solver.rules(stops), iteration + 1)
        yield before, state()


def moved(before, after):
    ((node, target),) = after["homes"].items() - before["homes"].items()
    return node, before["homes"][node], target


def test_defaults_are_table_1():
    assert tabu_day_solver.rules(100) == (1e-4, 0.5, 10)
    assert tabu_day_solver.rules(15).tenure == 6
    assert insertion_day_solver.starts == 1000


def test_the_parts_of_the_penalised_objective_match_the_arcs_driven():
    problem = lai(14, 1, capacity_ratio=0.6)
    (day,), faults = problem.days, np.zeros(2)
    for _, after in watch(problem, tabu_day_solver, 60):
        s = after["s"]
        for r in np.flatnonzero(s.size):
            vehicle, nodes = day.vehicles[after["instance"].vehicles[r].kind], s.nodes[r, : s.size[r] + 2].tolist()
            arcs = [legs.paths(day, *nodes[p : p + 2])[s.ways[r, p]][0] for p in range(len(nodes) - 1)]
            cost = vehicle.fixed_cost + sum(arc.km * vehicle.cost_per_km + arc.toll_for(vehicle.name) for arc in arcs)
            minutes = sum(arc.minutes for arc in arcs) + day.nodes.service[nodes].sum()
            excess = np.maximum([day.nodes.demand[nodes].sum() - vehicle.capacity, minutes - 250], 0)
            assert s.parts[r] == pytest.approx([cost, *excess], abs=1e-6)
            faults += excess > 0
    assert faults.all()


def test_weights_rise_after_a_broken_limit_and_fall_otherwise():
    for before, after in watch(lai(14, 1, capacity_ratio=0.6), tabu_day_solver, 150):
        broken = after["s"].parts[:, [OVERLOAD, OVERTIME]].any(axis=0)
        expected = np.clip(before["weights"] * np.where(broken, 1.5, 1 / 1.5), LEAST_WEIGHT, GREATEST_WEIGHT)
        assert after["weights"] == pytest.approx(expected)


def test_a_customer_returns_within_the_tenure_only_for_a_new_record():
    aspirations = returns = 0
    for seed in range(6):
        left = {}
        for iteration, (before, after) in enumerate(watch(lai(20, seed), TabuSolver(tenure=15), 200)):
            if before["homes"] == after["homes"]:
                continue
            node, source, target = moved(before, after)
            returns += (node, target) in left
            if iteration < left.get((node, target), -math.inf) + 15:
                assert after["record"] < before["record"]
                aspirations += 1
            left[node, source] = iteration
    assert 0 < aspirations < returns


def test_the_frequency_penalty_spreads_the_moves():
    def variety(diversification):
        states = watch(lai(20, 2), TabuSolver(diversification=diversification), 400)
        return len({moved(before, after)[::2] for before, after in states})

    assert variety(0.01) > 1.2 * variety(0.0)


@pytest.mark.parametrize(("iterations", "lengths"), [(None, [100] * 5 + [1000]), (150, [10] * 5 + [100])])
def test_the_schedule_shrinks_in_proportion(monkeypatch, iterations, lengths):
    asked, tabu = [], MultigraphSearch.tabu
    monkeypatch.setattr(
        MultigraphSearch, "tabu", lambda self, rules, n, budget: (asked.append(n), tabu(self, rules, n, budget))
    )
    problem = lai(10, 0)
    (day,) = problem.days
    assert tabu_day_solver.route(day, standalone_offers(problem, day), (), Budget(iterations=iterations))
    assert asked == lengths


def test_the_starts_differ_in_their_mix_of_vehicles():
    problem = lai(17, 17001)
    (day,) = problem.days
    search, mixes = MultigraphSearch(day, standalone_offers(problem, day), 0), set()
    assert all(search.insert_unlike(mixes, 200, Budget(), 1.0) for _ in range(4))
    assert len(mixes) == 4
