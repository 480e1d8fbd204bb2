"""The generator and the enumeration, on which the soundness tests rest."""

import math
from itertools import combinations

import pytest

import fleetfit
from fleetfit.core.problem.features import DAY_TESTS, FLEET_TESTS, Feature, features
from fleetfit.decomposition.methods.exact import HONOURED
from support import relations
from support.all_plans import AllPlans
from support.enumeration import optimum
from support.generated import CLASHES, PAIRS, SWITCHES, TRIPLES, covering_sets, generated
from support.rules import rule_case, rule_optimum, some_rules
from support.soak import features_of
from support.tiny import random_switches, tiny_problem


def test_every_feature_has_a_switch():
    assert set(SWITCHES) == set(Feature) == {*DAY_TESTS, *FLEET_TESTS}


def test_every_pair_and_common_triple_is_generated():
    assert len(PAIRS) == math.comb(len(Feature), 2) - len(CLASHES)
    for wanted in (*PAIRS, *TRIPLES):
        assert any(set(wanted) <= features(generated(wanted, seed)) for seed in range(8)), wanted


def test_the_quick_share_and_the_soak_cover_every_pair():
    pairs = set(map(frozenset, PAIRS))
    assert pairs <= {frozenset(pair) for chosen in covering_sets(6) for pair in combinations(chosen, 2)}
    assert {*PAIRS, *TRIPLES} <= set(map(features_of, range(3 * len([*PAIRS, *TRIPLES]) // 2 + 1)))


@pytest.mark.parametrize("seed", range(10))
def test_the_enumeration_agrees_with_two_that_do_not_use_the_checker(seed):
    older = tiny_problem(seed, customers=3, days=1 + seed % 2, **random_switches(seed, chance=0.3))
    newer = rule_case(seed, some_rules(seed), days=1 + seed % 2, stops=3)
    for problem, best in ((older, optimum(older)), (newer, rule_optimum(newer))):
        assert AllPlans(problem).optimum == pytest.approx(math.inf if best is None else best)


@pytest.mark.parametrize("chosen", covering_sets(4)[::6], ids=lambda chosen: "-".join(each.name for each in chosen))
def test_renaming_and_rescaling_change_nothing(chosen):
    """Too large for the tests' enumeration, so where the optimum is proven, it is held against itself."""
    problem = generated(set(chosen) & HONOURED, 0, twists=(), stops=8)
    variants = [
        (relations.renamed(problem, 1), 1),
        (relations.in_other_money(problem, 1e-5), 1e-5),
        (relations.in_other_loads(problem, 907.18), 1),
    ]
    best = proven_optimum(problem)
    assert [proven_optimum(variant) / factor for variant, factor in variants] == pytest.approx([best] * 3, rel=1e-6)


def proven_optimum(problem):
    try:
        plan = fleetfit.solve(problem, method="exact", iterations=1000, workers=1)
    except fleetfit.InfeasibleError:
        return math.inf
    assert plan.status == "optimal"
    return plan.cost
