import math
import random
from dataclasses import replace
from itertools import product

import pyomo.core as pyo
import pytest

from fleetfit.core.budget import Budget
from fleetfit.core.plan.daily_rows import DailyRow
from fleetfit.core.plan.fleet_terms import DayColumn, FleetRange, FleetTerms
from fleetfit.core.plan.tour import count_types
from fleetfit.models.masters.fleet_dual import PersistentDual, build_dual
from fleetfit.models.masters.fleet_master import build_master, solve_master
from fleetfit.models.solvers.link import Link
from support.brute_solver import all_options
from support.enumeration import optimum
from support.tiny import random_switches, tiny_problem

FLEET_SWITCHES = ("hiring", "hire_limits", "max_fleet", "max_owned", "min_owned", "weights", "trade")


def plain_terms(fixed, days, most=None):
    types = len(fixed)
    zeros = (0,) * types
    limits = FleetRange(zeros, most or (math.inf,) * types)
    return FleetTerms((1.0,) * days, fixed, zeros, zeros, 0.0, zeros, zeros, zeros, limits, math.inf, math.inf)


def random_master(seed):
    rng = random.Random(seed)

    def each(draw, count=3):
        return tuple(draw() for _ in range(count))

    hire_limit = each(lambda: rng.choice([0, 1, math.inf]))
    least = each(lambda: rng.choice([0, 0, 1]))
    terms = FleetTerms(
        weights=each(lambda: rng.choice([0.5, 1, 3]), 4),
        fixed=each(lambda: rng.uniform(10, 90)),
        markup=each(lambda: rng.choice([0, 25])),
        owned=each(lambda: rng.randint(0, 2)),
        constant=-rng.uniform(0, 50),
        use=each(lambda: rng.uniform(5, 9)),
        premium=tuple(rng.uniform(-5, 25) if limit else 0.0 for limit in hire_limit),
        hire_limit=hire_limit,
        limits=FleetRange(least, each(lambda: rng.choice([1, 3, math.inf]))),
        max_fleet=rng.choice([3, 5, math.inf]),
        max_hired=rng.choice([1, 2, math.inf]),
    )
    if terms.max_hired < math.inf:
        terms = replace(terms, daily_rows=(DailyRow("max_hired", {}, dict.fromkeys(range(3), 1), terms.max_hired),))
    days = [dict.fromkeys(each(lambda: each(lambda: rng.randint(0, 3)), 5)) for _ in range(4)]
    return terms, [[DayColumn(counts, rng.uniform(20, 60)) for counts in day] for day in days]


def value(model):
    outcome = Link(model).solve(Budget())
    assert outcome.status == "optimal"
    return outcome.objective


def test_without_extensions_the_models_are_the_papers():
    terms, options = plain_terms((5.0, 7.0), 3), [[DayColumn((1, 2), 3.0), DayColumn((2, 0), 4.0)]] * 3

    def sizes(model, kind):
        return {part.name: len(part) for part in model.component_objects(kind) if len(part)}

    assert sizes(build_master(terms, options), pyo.Var) == {"fleet": 2, "chosen": 6}
    assert sizes(build_master(terms, options), pyo.Constraint) == {"one_option": 3, "cover": 6}
    assert sizes(build_dual(terms, options), pyo.Var) == {"day_value": 3, "price": 6}
    assert sizes(build_dual(terms, options), pyo.Constraint) == {"fixed_cost": 2, "option_cost": 6}


@pytest.mark.parametrize("seed", range(40))
def test_strong_duality_with_every_extension(seed):
    terms, options = random_master(seed)
    primal = value(build_master(terms, options, relaxed=True, unserved_cost=5000))
    assert value(build_dual(terms, options, unserved_cost=5000)) == pytest.approx(primal, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_the_persistent_dual_follows_new_options_cheaper_options_and_bounds(seed):
    terms, options = random_master(seed)
    dual = PersistentDual(terms, 5000)
    cheaper = [[option._replace(cost=option.cost - 7 * j) for j, option in enumerate(day)] for day in options]
    narrow = FleetRange((1, 0, 1), (1, 2, math.inf))
    for columns, limits in product(([day[:2] for day in options], options, cheaper), (terms.limits, narrow)):

        def usable(option, limits=limits):
            hired = [max(0, n - most) for n, most in zip(option.counts, limits.most, strict=True)]
            return sum(hired) <= terms.max_hired and all(h <= m for h, m in zip(hired, terms.hire_limit, strict=True))

        kept = [list(filter(usable, day)) for day in columns]
        found = dual.solve(columns, limits, Budget())
        master = build_master(terms, kept, relaxed=True, limits=limits, unserved_cost=5000)
        assert found.value == pytest.approx(value(master), abs=1e-5)
        for t, count in enumerate(found.fleet):
            master.fleet[t].setlb(count - 1e-7)
            master.fleet[t].setub(count + 1e-7)
        assert found.value == pytest.approx(value(master), abs=1e-2)


@pytest.mark.parametrize("seed", range(15))
def test_the_master_over_all_options_gives_the_optimum(seed):
    problem = tiny_problem(seed, customers=4, days=3, **random_switches(seed, among=FLEET_SWITCHES, chance=0.5))
    options = [
        [DayColumn(count_types(day, tours), sum(tour.cost for tour in tours)) for tours in all_options(day)]
        for day in problem.days
    ]
    outcome = Link(build_master(FleetTerms.of(problem), options)).solve(Budget())
    expected = optimum(problem)
    assert outcome.objective == (math.inf if expected is None else pytest.approx(expected))


def test_an_integer_fleet_does_not_make_the_options_integer():
    options = [[DayColumn((2, 0), 0.0), DayColumn((0, 2), 0.0)], [DayColumn((1, 1), 0.0)]]
    terms = plain_terms((10.0, 10.0), 2)
    found = PersistentDual(terms, 1000).solve(options, terms.limits, Budget())
    assert list(found.fleet) == pytest.approx([1, 1])
    assert sorted(counts for day, counts in found.chosen if day == 0) == [(0, 2), (2, 0)]
    assert sum(solve_master(terms, options, Budget())) == 3


def test_one_option_a_day_is_not_enough_under_an_upper_bound():
    assert solve_master(plain_terms((10.0,), 1, most=(1,)), [[DayColumn((2,), 0.0)]], Budget()) is None
