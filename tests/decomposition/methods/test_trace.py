"""The trace is a tree with every node that was solved, and no global bound in it passes the optimum."""

from dataclasses import replace

import pytest

import fleetfit
from fleetfit import Node, Round
from fleetfit.core.budget import Budget
from fleetfit.core.plan.check import without_claims
from fleetfit.core.run import Run
from fleetfit.decomposition.exact.parameters import CutParameters
from fleetfit.decomposition.exact.search import BranchAndCut
from fleetfit.decomposition.methods.exact import by_search
from support.all_plans import AllPlans
from support.enumeration import optimum
from support.search import searching
from support.tiny import tiny_problem

ONLY_BRANCHING = searching(ng_size=0, max_enumerated=0, cuts=CutParameters(rounds=0))


def nodes_of(trace, best):
    """The nodes of a finished proof's trace, once its shape and its bounds are checked."""
    nodes = []
    for step in trace:
        if isinstance(step, Round):
            assert step.node in (None, len(nodes))
            continue
        assert step.number == len(nodes)
        assert (step.parent is None) == (step.number == 0) == (step.branch == "root")
        if step.parent is not None:
            parent = nodes[step.parent]
            assert (parent.outcome, parent.depth) == ("branched", step.depth - 1)
            assert step.bound is None or step.bound >= parent.bound - 1e-6
        nodes.append(step)
    bounds = [step.global_bound for step in trace if step.global_bound is not None]
    assert bounds == sorted(bounds)
    assert bounds[-1] == pytest.approx(best)
    return nodes


@pytest.mark.parametrize("days", [1, 3])
def test_exact_lists_every_node_that_it_solves(days, monkeypatch):
    divide, solved, branches = BranchAndCut._divide, [], []
    monkeypatch.setattr(BranchAndCut, "_divide", lambda *given: solved.append(given[1].branch) or divide(*given))
    for seed in range(4):
        problem, run = tiny_problem(seed, days=days), Run(budget=Budget())
        by_search(problem, None, run, ONLY_BRANCHING)
        branches += [node.branch for node in nodes_of(run.monitor.trace, optimum(problem))]
    assert branches == solved
    assert len(branches) > 4
    assert any(branch.startswith("day ") for branch in branches) == (days > 1)


def test_a_bound_above_the_optimum_names_its_node_beside_the_global_bound():
    problem = fleetfit.generate.mardaneh(8, 4, 4, seed=1)
    plan = fleetfit.solve(problem, method="bap", iterations=1000, workers=1)
    nodes = nodes_of(plan.trace, fleetfit.solve(problem, method="exact", workers=1).cost)
    rounds = [step for step in plan.trace if isinstance(step, Round)]
    above = [step for step in rounds if step.node_bound and step.node_bound > plan.cost + 1]
    assert above
    assert max(step.bound for step in rounds if step.proven) <= plan.cost
    assert all(nodes[step.node].parent is not None and step.global_bound <= plan.cost for step in above)
    assert {(step.proven, step.global_bound) for step in without_claims(plan).trace} == {(False, None)}


def test_a_node_with_one_fleet_has_that_fleets_cost_as_its_bound():
    known = AllPlans(fleetfit.generate.mardaneh(4, 2, 2, seed=1))
    fleet = max(known.fleets, key=known.fleets.get)
    fixed = [replace(v, min_owned=n, max_owned=n) for v, n in zip(known.problem.vehicles, fleet, strict=True)]
    plan = fleetfit.solve(replace(known.problem, vehicles=fixed), method="bap", iterations=300, workers=1)
    assert (plan.trace[-1].proven, plan.trace[-1].bound) == (True, pytest.approx(known.fleets[fleet]))


def test_without_proofs_there_is_no_global_bound():
    plan = fleetfit.solve(tiny_problem(1, days=3), method="bap", day_solver="default", iterations=300, workers=1)
    assert any(isinstance(step, Node) for step in plan.trace)
    assert all(step.global_bound is None and not (step.proven and step.bound) for step in plan.trace)
