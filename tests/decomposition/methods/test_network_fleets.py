"""Fleets under depots, carriers, limits and the other rules, against enumeration."""

import math
from dataclasses import replace

import pytest

import fleetfit
from fleetfit import FleetLimit
from fleetfit.core.plan.trace import Node, Round
from fleetfit.decomposition.fleet.incumbent import Step
from fleetfit.decomposition.fleet.stability import unsettled
from support.commands import TINY
from support.rules import rule_case, rule_optimum, some_rules


@pytest.mark.parametrize("method", ["auto", "rmh", "bap"])
@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_rules_reaches_the_enumerated_optimum(seed, method):
    problem = rule_case(seed, some_rules(seed), days=1 + seed % 2)
    if (best := rule_optimum(problem)) == math.inf:
        with pytest.raises(fleetfit.NoPlanError):
            fleetfit.solve(problem, method=method, iterations=2000, workers=1)
    else:
        plan = fleetfit.solve(problem, method=method, iterations=10_000, workers=1)
        assert plan.cost == pytest.approx(best)
        assert (plan.lower_bound or 0) <= best + 1e-6


def test_limits_that_contradict_each_other_are_named():
    limits = [FleetLimit("yard", {"van": 1, "truck": 1}, at_most=1), FleetLimit("green", {"van": 1}, at_least=2)]
    with pytest.raises(fleetfit.InfeasibleError, match="yard, green"):
        fleetfit.solve(replace(rule_case(0, []), fleet_limits=limits), method="rmh", iterations=10)


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_a_given_fleet_is_based_where_it_is_best_unless_that_is_given(seed):
    problem = rule_case(seed, ["depots", "hiring"], days=2)
    problem = replace(problem, vehicles=[replace(v, depots=None, max_owned=None) for v in problem.vehicles])
    plan = fleetfit.evaluate(problem, {"van": 1, "truck": 1}, iterations=20_000, workers=1)
    assert plan.cost == pytest.approx(rule_optimum(problem, {"van": 1, "truck": 1}))
    placed = fleetfit.evaluate(problem, {"van@south": 1, "truck@south": 1}, iterations=500, workers=1)
    assert placed.bases == {"north": {"van": 0, "truck": 0}, "south": {"van": 1, "truck": 1}}


def test_the_trace_has_each_round_and_node():
    plan = fleetfit.solve(fleetfit.read(TINY / "no-hire"), method="bap", iterations=1000, workers=1)
    rounds, nodes = ([step for step in plan.trace if isinstance(step, kind)] for kind in (Round, Node))
    assert sum(step.columns_added for step in rounds) > 0
    assert all(step.bound <= step.objective + 1e-6 for step in rounds if step.proven)
    assert nodes[0].branch == "root"


@pytest.mark.parametrize("method", ["rmh", "bap"])
def test_the_printed_forms_try_no_nearby_fleets(method):
    stages, problem = set(), fleetfit.generate.bertoli(days=3, stops=25)
    settings = {"iterations": 3000, "workers": 1, "progress": lambda progress: stages.add(progress.stage)}
    fleetfit.solve(problem, method=method, printed=True, **settings)
    assert "trying nearby fleets" not in stages
    fleetfit.solve(problem, method=method, **settings)
    assert "trying nearby fleets" in stages


def test_days_that_tie_share_the_price_whatever_the_seed():
    one = rule_case(1, [])
    problem = replace(one, orders=[replace(order, day=day) for day in "abc" for order in one.orders])
    for seed in range(3):
        plan = fleetfit.solve(problem, method="rmh", iterations=20_000, workers=1, seed=seed)
        shares = [share for _, share in fleetfit.critical_days(plan)]
        assert shares == pytest.approx([sum(shares) / 3] * 3, rel=1e-4)


@pytest.mark.parametrize(
    ("steps", "verdict"),
    [
        ([(0.1, 9, 150), (0.4, 8, 100.2), (1, 8, 100)], ""),
        ([(0.1, 9, 150), (0.6, 8, 102), (1, 8, 100)], "fleet"),
        ([(0.1, 8, 150), (0.6, 8, 102), (1, 8, 100)], "cost"),
    ],
)
def test_a_run_says_what_was_still_moving(steps, verdict):
    assert unsettled([Step(spent, (count,), cost) for spent, count, cost in steps]) == verdict
