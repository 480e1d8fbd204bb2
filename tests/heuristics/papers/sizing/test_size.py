"""Every sizing method against enumeration, the Pyomo model and the tables of Loxton and Lin."""

import itertools
import math
import pickle
import random

import pytest

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, InputError, UnsupportedError
from fleetfit.generate import loxton
from fleetfit.heuristics.papers.sizing import METHODS, Requirements, size
from fleetfit.heuristics.papers.sizing.counts import RATIO, evaluation_bound, feasible_points
from fleetfit.models.compact.problem_p import problem_p_model
from fleetfit.models.solvers.link import Link


def type_cost(r, k, owned):
    """The cheapest way to meet each period's need, found by trying every number of own vehicles."""
    total = r.periods * r.fixed_cost[k] * owned
    for need in r.needed[k].tolist():
        total += min(
            r.use_cost[k] * own + (r.hire_cost[k] * (need - own) if own < need else 0)
            for own in range(min(need, owned) + 1)
        )
    return total


def fleets(r):
    ranges = [range(low, int(min(high, 8)) + 1) for low, high in zip(r.min_owned, r.max_owned, strict=True)]
    return [fleet for fleet in itertools.product(*ranges) if r.max_fleet is None or sum(fleet) <= r.max_fleet]


def enumerated(r):
    costs = [[type_cost(r, k, owned) for owned in range(9)] for k in range(len(r.types))]
    return min((sum(costs[k][n] for k, n in enumerate(fleet)) for fleet in fleets(r)), default=math.inf)


def awkward(seed):
    """Small whole costs, so that ties, free vehicles and hiring that undercuts owning are all common."""
    rng = random.Random(seed)
    types, periods = range(rng.randint(1, 3)), range(rng.randint(1, 6))
    return Requirements(
        [f"t{k}" for k in types],
        [[rng.randint(0, 7) for _ in periods] for _ in types],
        fixed_cost=[rng.randint(0, 3) for _ in types],
        use_cost=[rng.randint(0, 3) for _ in types],
        hire_cost=[rng.choice([None, *range(10)]) for _ in types],
        min_owned=[rng.choice([0, 0, 0, 2]) for _ in types],
        max_owned=[rng.choice([None, None, 2, 5]) for _ in types],
        max_fleet=rng.choice([None, None, *range(14)]),
    )


def methods_for(r):
    return [method for method in METHODS if method != "golden" or len(r.types) == 1]


@pytest.mark.parametrize("draw", [awkward, lambda seed: loxton(1 + seed % 3, 1 + seed % 11, seed % 9, seed)])
def test_every_method_agrees_with_enumeration(draw):
    for seed in range(300):
        r = draw(seed)
        optimum = enumerated(r)
        for method in methods_for(r):
            if optimum == math.inf:
                with pytest.raises(InfeasibleError):
                    size(r, method=method)
                continue
            found = size(r, method=method)
            fleet = tuple(found.fleet.values())
            assert fleet in fleets(r), (seed, method)
            assert found.cost == pytest.approx(optimum), (seed, method)
            assert sum(type_cost(r, k, n) for k, n in enumerate(fleet)) == pytest.approx(optimum), (seed, method)


@pytest.mark.parametrize("draw", [awkward, lambda seed: loxton(1 + seed % 6, 12, 7 * seed, seed)])
def test_every_method_agrees_with_the_pyomo_model(draw):
    for seed in range(30):
        r = draw(seed)
        outcome = Link(problem_p_model(r)).solve(Budget())
        if outcome.status == "infeasible":
            assert enumerated(r) == math.inf
            continue
        assert outcome.status == "optimal"
        for method in methods_for(r):
            assert size(r, method=method).cost == pytest.approx(outcome.objective), (seed, method)


def test_a_small_case_by_hand():
    # A van costs 40 to own and saves 25 in each period that needs it: the third is needed twice, the fourth once.
    found = size(Requirements(["van"], [[1, 2, 3, 5]], fixed_cost=10, use_cost=5, hire_cost=30))
    assert (found.fleet, found.hired) == ({"van": 3}, {"van": 2})
    assert (found.fixed_cost, found.use_cost, found.hire_cost, found.cost) == (120, 45, 60, 225)
    assert (found.one_more, found.one_fewer) == ({"van": 15}, {"van": 10})
    assert pickle.loads(pickle.dumps(found)) == found


def test_one_more_and_one_fewer_are_the_true_differences():
    for r in (r for r in map(awkward, range(100)) if enumerated(r) < math.inf):
        found = size(r)
        for k, (name, n) in enumerate(found.fleet.items()):
            assert found.one_more[name] == pytest.approx(type_cost(r, k, n + 1) - type_cost(r, k, n))
            fewer = type_cost(r, k, n - 1) - type_cost(r, k, n) if n else math.inf
            assert found.one_fewer[name] == (None if fewer == math.inf else pytest.approx(fewer))


@pytest.mark.parametrize(
    ("max_fleet", "count"), [(10, 6), (100, 11), (10**3, 16), (10**4, 21), (10**5, 25), (10**6, 30)]
)
def test_table_1(max_fleet, count):
    r = loxton(1, 50, max_fleet)
    found = size(r, method="golden")
    assert found.evaluations == count
    assert found.cost == pytest.approx(size(r).cost, rel=1e-12)


@pytest.mark.parametrize(
    ("types", "periods", "max_fleet", "average", "bound", "points"),
    [
        (1, 50, 300, 13, 13, 301),
        (1, 100, 500, 14, 14, 501),
        (2, 20, 50, 86, 112, 1_326),
        (2, 50, 100, 161, 213, 5_151),
        (3, 30, 80, 3453, 6734, 91_881),
        (3, 50, 100, 5313, 10414, 176_851),
        (4, 50, 30, 1048, 1993, 46_376),
        (4, 50, 50, 2739, 5314, 316_251),
        (5, 60, 20, 733, 1373, 53_130),
        (5, 100, 30, 1543, 2954, 324_632),
    ],
)
def test_table_2(types, periods, max_fleet, average, bound, points):
    assert (evaluation_bound(types, max_fleet), feasible_points(types, max_fleet)) == (bound, points)
    counts = [size(loxton(types, periods, max_fleet, seed), method="dp").evaluations for seed in range(200)]
    assert max(counts) <= bound
    assert sum(counts) / len(counts) == pytest.approx(average, rel=0.04)


def test_the_count_of_feasible_points_is_that_of_enumeration():
    assert feasible_points(3, 7) == len(fleets(loxton(3, 5, 7)))


def test_golden_section_saves_evaluations_in_the_recursion():
    r = loxton(5, 50, 200)
    assert size(r, method="golden-dp").evaluations < size(r, method="dp").evaluations / 5
    assert size(r).evaluations is None


@pytest.mark.parametrize("max_fleet", [0, 1])
def test_golden_section_handles_the_fleet_limits_that_break_its_printed_iteration_count(max_fleet):
    assert math.ceil(-math.log(1) / math.log(RATIO)) == 0
    r = Requirements(["van"], [[3, 3]], fixed_cost=1, hire_cost=10, max_fleet=max_fleet)
    assert size(r, method="golden").fleet == {"van": max_fleet}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hire_cost", [15, 12, 2, 0])
def test_none_is_owned_where_hiring_is_no_dearer(method, hire_cost):
    found = size(Requirements("van", [4, 4, 4], fixed_cost=10, use_cost=5, hire_cost=hire_cost), method=method)
    assert (found.fleet, found.cost) == ({"van": 0}, 12 * hire_cost)


def test_methods_refuse_what_they_cannot_do():
    with pytest.raises(UnsupportedError, match="more than one vehicle type"):
        size(loxton(2), method="golden")
    with pytest.raises(InputError, match="use one of marginal"):
        size(loxton(), method="simplex")
    with pytest.raises(InputError, match="takes Requirements"):
        size("requirements.csv")
    huge = loxton(3, 5, 500_000)
    with pytest.raises(UnsupportedError, match="use the method marginal"):
        size(huge, method="dp")
    assert sum(size(huge).fleet.values()) <= 500_000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"types": ["a", "a"]}, "each type once"),
        ({"needed": [[1, 2], [3]]}, "give 2 rows"),
        ({"needed": [[], []]}, "give 2 rows"),
        ({"needed": [[1, 2], [3, 0.5]]}, "'b': the need in period 2 is 0.5"),
        ({"needed": [[-1, 2], [3, 4]]}, "'a': the need in period 1 is -1"),
        ({"needed": [[math.nan, 2], [3, 4]]}, "is nan"),
        ({"fixed_cost": [1, None]}, "'b': fixed_cost"),
        ({"hire_cost": [1, 2, 3]}, "one number, or as 2"),
        ({"use_cost": -1}, "'a': use_cost is -1"),
        ({"max_owned": [None, 1.5]}, "whole number"),
        ({"min_owned": 2, "max_owned": 1}, "min_owned is above"),
        ({"max_fleet": -1}, "max_fleet"),
    ],
)
def test_bad_requirements_are_named(change, message):
    with pytest.raises(InputError, match=message):
        Requirements(**{"types": ["a", "b"], "needed": [[1, 2], [3, 4]], "fixed_cost": 1, **change})
