"""The rounded capacity inequality against every small vector of entries."""

import itertools

import numpy as np

from fleetfit.decomposition.exact.kernels.rounded_capacity import round_sets


def inequalities(totals, holds, divisor):
    needed, weights = np.empty(len(totals)), np.empty((len(totals), len(holds)))
    round_sets(np.array(totals, float), np.array(holds, float), float(divisor), needed, weights)
    return needed, weights


def test_one_kind_gives_the_textbook_inequality():
    needed, weights = inequalities([4, 10, 11, 25], [10], 10)
    assert (needed.tolist(), weights.ravel().tolist()) == ([1, 1, 2, 3], [1, 1, 1, 1])


def test_it_holds_for_all_entries_that_can_carry_the_load():
    rng, entries = np.random.default_rng(0), np.array(list(itertools.product(range(9), repeat=3)))
    for _ in range(50):
        holds, totals = rng.integers(5, 30, 3), np.arange(1, 41)
        for divisor in holds:
            needed, weights = inequalities(totals, holds, divisor)
            assert needed.tolist() == np.ceil(totals / divisor).tolist()
            assert ((entries @ weights.T >= needed) | ((entries @ holds)[:, None] < totals)).all()
