"""A quick share of `make soak`: every check on cases that hold each pair of features at least once."""

import pytest

from support import known_cases
from support.generated import covering_sets
from support.soundness import CHECKS

SETS = covering_sets(6)
CASES = [(known_cases.tiny, chosen) for chosen in SETS] + [(known_cases.related, chosen) for chosen in SETS[::12]]


@pytest.mark.parametrize("seed", range(len(CASES)), ids=["-".join(each.name for each in c) for _, c in CASES])
def test_no_known_plan_refutes_a_claim(seed):
    make, chosen = CASES[seed]
    cases = (make(chosen, attempt) for attempt in range(seed, seed + 5000, 1000))
    known = next((each for each in cases if each.fleets), None) or make(chosen, seed)
    for check in CHECKS:
        check(known, seed)


@pytest.mark.parametrize("seed", range(6))
def test_a_case_without_a_plan_gets_none(seed):
    cases = (known_cases.tiny(chosen, seed) for chosen in SETS[seed:])
    known = next(each for each in cases if not each.fleets and not each.problem.split_deliveries)
    for check in CHECKS:
        check(known, seed)
