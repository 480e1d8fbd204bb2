import math
import pickle
import random
from dataclasses import replace

import pytest

from fleetfit.core.budget import Budget
from fleetfit.core.errors import UnsupportedError
from fleetfit.core.plan.offers import Offer, day_cost, take_offers
from fleetfit.decomposition.exact.day_columns import EnumerationParameters, can_enumerate
from fleetfit.decomposition.exact.day_solver import DaySolverParameters, exact_day_solver
from fleetfit.generate import golden
from fleetfit.heuristics.common.pool import RoutePool
from support.enumeration import day_options
from support.tiny import random_switches, tiny_problem

AMONG = ["products", "shifts", "hourly", "tolls", "windows", "max_fleet", "hire_limits", "missing"]


@pytest.mark.parametrize(("seed", "by_subsets"), [*((s, True) for s in range(30)), *((s, False) for s in range(8))])
def test_agrees_with_enumeration_under_random_offers(seed, by_subsets):
    limits = EnumerationParameters() if by_subsets else EnumerationParameters(max_day_work=0)
    rng = random.Random(seed)
    problem = tiny_problem(seed, days=1, types=3, **random_switches(seed, among=AMONG))
    day, pool = problem.days[0], RoutePool()
    offers = [Offer(rng.randrange(3), rng.choice([1, 2, None]), rng.uniform(0, 60), o == 0) for o in range(4)]
    truth = math.inf
    for counts, cost in day_options(problem, day.name).items():
        if (taken := take_offers(day, offers, counts)) is not None:
            truth = min(truth, cost + sum(n * offer.price for n, offer in zip(taken, offers, strict=True)))
    result = exact_day_solver(day, offers, (), Budget(), pool, DaySolverParameters(enumeration=limits))
    assert result.proven
    assert (math.inf if result.tours is None else day_cost(day, offers, result.tours)) == pytest.approx(truth)
    assert len(pool) >= len(result.tours or ())


def test_claims_no_proof_without_time():
    result = exact_day_solver(tiny_problem(0).days[0], [Offer(1, None, 5.0)], (), Budget.of(0), RoutePool())
    assert not result.proven


def test_enumerates_only_small_days_and_refuses_splits():
    assert can_enumerate(golden(10, types=3).days, EnumerationParameters())
    assert not can_enumerate(golden(30).days, EnumerationParameters())
    split = replace(tiny_problem(0), split_deliveries=True)
    assert not can_enumerate(split.days, EnumerationParameters())
    with pytest.raises(UnsupportedError, match="split deliveries"):
        exact_day_solver(split.days[0], [], (), Budget(), RoutePool())


def test_can_be_sent_to_a_worker():
    assert pickle.loads(pickle.dumps(exact_day_solver)) is exact_day_solver
