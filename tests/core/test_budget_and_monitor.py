"""Budgets and progress, on a clock that the test moves."""

import math
from types import SimpleNamespace

import pytest

from fleetfit.core.budget import CLOCK, Budget, Clock
from fleetfit.core.run import Monitor


@pytest.fixture
def time(monkeypatch):
    state = SimpleNamespace(now=0.0)
    monkeypatch.setattr(CLOCK, "source", lambda: state.now)
    return state


def test_a_deadline_and_its_shares(time):
    budget = Budget.of(10, iterations=100)
    time.now = 2
    half = budget.share(0.5)
    assert (budget.remaining(), half.remaining(), half.iterations) == pytest.approx((8, 4, 50))
    assert [budget.within(seconds).remaining() for seconds in (3, 30)] == pytest.approx([3, 8])
    time.now = 7
    assert (half.expired(), budget.expired()) == (True, False)


def test_a_budget_without_a_deadline_never_gains_one():
    budget = Budget.of(iterations=3).share(0.1).within(5)
    assert (budget.timed, budget.remaining(), budget.iterations) == (False, math.inf, 1)


def test_a_stop_reaches_derived_budgets_only():
    budget, other = Budget(), Budget()
    derived = budget.share(0.5).reseeded(1)
    budget.stop.set()
    assert (derived.expired(), other.expired()) == (True, False)


def test_reseeding_depends_on_the_seed_and_the_keys_alone():
    seeds = {Budget(seed=seed).reseeded(a, b).seed for seed in range(5) for a in range(5) for b in range(5)}
    assert len(seeds) == 125
    assert Budget.of(5, seed=3).reseeded(1, 2).seed == Budget(seed=3).reseeded(1, 2).seed


def test_the_clock_stands_still_until_every_pause_ends():
    clock, readings = Clock(), []
    for second, action in enumerate([clock.now, clock.pause, clock.pause, clock.resume, clock.resume, clock.now]):
        clock.source = lambda second=second: second
        action()
        readings.append(clock.now())
    assert readings == [0, 1, 1, 1, 1, 2]


def test_the_monitor_records_only_improvements(time):
    heard = []
    monitor = Monitor(heard.append)
    for time.now, report in enumerate([{"cost": 9}, {"cost": 10}, {"bound": 4}, {"cost": math.inf, "bound": 3}]):
        monitor.report("search", **report)
    assert [(round(p.seconds), p.cost, p.lower_bound) for p in monitor.history] == [(0, 9, None), (2, 9, 4)]
    assert len(heard) == 4
