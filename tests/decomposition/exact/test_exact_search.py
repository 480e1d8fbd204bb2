"""Branch, cut and price, forced onto problems that the subset method would take."""

import math
from dataclasses import replace

import pytest

from fleetfit.core.budget import Budget
from fleetfit.core.plan.check import check
from fleetfit.core.problem.order import Order
from fleetfit.core.run import Monitor, Run
from fleetfit.decomposition.exact.parameters import CutParameters
from fleetfit.decomposition.exact.relaxation import Relaxation
from fleetfit.decomposition.methods.exact import by_search, exact
from support.enumeration import optimum
from support.search import searching
from support.tiny import SWITCHES, random_switches, tiny_problem

HONOURED = [name for name in SWITCHES if name != "reloads"]
DEVICES = {
    "enumeration": searching(ng_size=1),
    "cuts": searching(ng_size=2, max_enumerated=0),
    "branching": searching(ng_size=0, max_enumerated=0, cuts=CutParameters(rounds=0)),
    "capacity cuts only": searching(ng_size=2, max_enumerated=0, cuts=CutParameters(max_work=0)),
}


def assert_proves(problem, parameters, truth):
    monitor = Monitor()
    plan, bound = by_search(problem, None, Run(budget=Budget(), monitor=monitor), parameters)
    if truth is None:
        assert (plan, bound) == (None, math.inf)
        return
    assert check(problem, plan) == pytest.approx(truth)
    assert bound == pytest.approx(truth)
    assert all(entry.lower_bound is None or entry.lower_bound <= truth * (1 + 1e-6) for entry in monitor.history)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_enumeration(seed, device):
    problem = tiny_problem(seed, days=1 + (seed % 3 == 0), **random_switches(seed, among=HONOURED, chance=0.25))
    assert_proves(problem, DEVICES[device], optimum(problem))


@pytest.mark.parametrize("device", ["enumeration", "cuts"])
@pytest.mark.parametrize(
    "switches", ["fractions empty", "windows hourly shifts", "tolls shifts", "dimensions access", "compartments"]
)
def test_agrees_with_the_subset_method_on_ten_stops(switches, device):
    problem = tiny_problem(5, customers=10, days=1, **dict.fromkeys(switches.split(), True))
    assert_proves(problem, DEVICES[device], exact(problem, Run(budget=Budget())).cost)


def test_shedding_a_type_that_is_slow_to_price_loses_no_plan(monkeypatch):
    costly_kind, shed = Relaxation.costly_kind, []

    def with_slow_pricing(relaxation):
        """Tiny days are never slow, so the least used type that is still priced is made to seem so."""
        kinds = [kind for _, kind in relaxation.pairs]
        relaxation._kind_work[min(kinds, key=relaxation.solution.supply.__getitem__)] = 1e12
        shed.append(costly_kind(relaxation))
        return shed[-1]

    monkeypatch.setattr(Relaxation, "costly_kind", with_slow_pricing)
    for seed in range(24):
        problem = tiny_problem(seed, days=1, customers=6, types=3)
        assert_proves(problem, DEVICES["branching"], optimum(problem))
    assert any(kind is not None for kind in shed)


@pytest.mark.parametrize("money", [1e-3, 1e6])
def test_the_unit_of_money_does_not_matter(money):
    problem = tiny_problem(4, hiring=True)
    fields = ("fixed_cost", "use_cost", "hire_cost", "cost_per_km")
    kinds = [replace(v, **{f: getattr(v, f) and money * getattr(v, f) for f in fields}) for v in problem.vehicles]
    assert_proves(replace(problem, vehicles=kinds), searching(), money * optimum(problem))


@pytest.mark.parametrize("seed", range(6))
def test_a_labelling_that_is_given_up_leaves_a_valid_bound(seed):
    problem = tiny_problem(seed, days=1, customers=6)
    _, bound = by_search(problem, None, Run(budget=Budget()), searching(max_work=0))
    assert -math.inf < bound <= optimum(problem) + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_day_without_stops(seed):
    problem = tiny_problem(seed, hiring=bool(seed))
    problem = replace(problem, orders=[Order("0", "c1", 0), *problem.orders])
    assert_proves(problem, DEVICES["branching"], optimum(problem))
