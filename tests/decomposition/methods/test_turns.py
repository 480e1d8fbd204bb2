"""The schedule of search and bound, on a simulated clock and with simulated work."""

import math
from dataclasses import replace

import pytest

import fleetfit
from fleetfit import NoPlanError, generate
from fleetfit.core.budget import CLOCK, Budget
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds.schedule import BoundSchedule
from fleetfit.decomposition.methods.auto import AutoParameters
from fleetfit.decomposition.methods.turns import TurnParameters, Turns

SECONDS = 100.0
PROBLEM = generate.golden(4)


@pytest.fixture(scope="module")
def some_plan():
    return fleetfit.solve(PROBLEM, method="rmh", iterations=10, workers=1)


class Simulation:
    """After t seconds in all, the plan costs `cost(t)`. After t seconds of its own, the prover has `bound(t)`."""

    def __init__(self, plan, cost, bound):
        self.plan, self.cost, self.bound = plan, cost, bound
        self.searched, self.proved, self.searches = 0.0, 0.0, 0

    def run(self, monkeypatch, parameters=AutoParameters.turns, gap=None):
        monkeypatch.setattr(CLOCK, "source", lambda: self.searched + self.proved)
        run = Run(budget=Budget.of(SECONDS))
        self.monitor = run.monitor
        turns = Turns(run, BoundSchedule(PROBLEM, run), self.search, gap=gap, parameters=parameters)
        turns.search(run.budget.share(0.1))
        turns.take_turns([self])
        return turns.plan

    def search(self, budget, start):
        self.searches += 1
        for step in [budget.remaining() / 10] * 10:
            self.searched += step
            self.monitor.report(cost=self.cost(self.searched))
        if self.cost(self.searched) == math.inf:
            raise NoPlanError("none yet")
        return replace(self.plan, cost=self.cost(self.searched), status="feasible", lower_bound=None)

    def can_go_on(self, plan, seconds):
        return plan is not None

    def take_turn(self, plan, budget, seconds):
        self.proved += min(2.0, budget.remaining())
        return plan, self.bound(self.proved)


def steady(seconds):
    return 800 + 2 * seconds


def test_a_search_that_has_settled_leaves_its_time_to_the_bound(some_plan, monkeypatch):
    (work := Simulation(some_plan, lambda _: 1000, steady)).run(monkeypatch)
    assert work.proved == pytest.approx(AutoParameters.turns.most_proving * SECONDS, abs=2)


@pytest.mark.parametrize("excess", [10, 30, 100])
def test_the_bound_makes_the_plan_at_most_a_little_dearer(excess, some_plan, monkeypatch):
    def cost(seconds):
        return 1000 + excess / math.sqrt(seconds)

    plan = (work := Simulation(some_plan, cost, steady)).run(monkeypatch)
    assert cost(SECONDS) < plan.cost <= 1.003 * cost(SECONDS)
    assert work.searches == 2


def test_a_bound_that_stalls_gives_its_time_back(some_plan, monkeypatch):
    (work := Simulation(some_plan, lambda t: 1000 + 100 / math.sqrt(t), lambda _: 950)).run(monkeypatch)
    assert 0 < work.proved < AutoParameters.turns.least_proving * SECONDS
    assert work.searched + work.proved == pytest.approx(SECONDS)


def test_a_run_ends_once_a_better_plan_meets_the_gap(some_plan, monkeypatch):
    work = Simulation(some_plan, lambda t: 1000 + 300 / math.sqrt(t), lambda _: 1000)
    assert work.run(monkeypatch, TurnParameters(), gap=6).cost <= 1000 / 0.94
    assert work.searched + work.proved < 0.6 * SECONDS


def test_a_search_that_finds_nothing_at_first_gets_all_the_time(some_plan, monkeypatch):
    work = Simulation(some_plan, lambda t: 1000 if t > 90 else math.inf, steady)
    assert work.run(monkeypatch).cost == 1000


def test_a_short_last_search_that_gains_nothing_leaves_a_settled_plan_settled(some_plan):
    run = Run(budget=Budget.of(SECONDS))
    cheaper = replace(some_plan, cost=0.9 * some_plan.cost, unsettled="cost")
    found = iter([replace(some_plan, unsettled=""), replace(some_plan, unsettled="cost"), cheaper])
    turns, verdicts = Turns(run, BoundSchedule(PROBLEM, run), lambda *_: next(found)), []
    for _ in range(3):
        turns.search(run.budget)
        verdicts.append(turns.plan.unsettled)
    assert verdicts == ["", "", "cost"]
