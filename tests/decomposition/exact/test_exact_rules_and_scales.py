"""Every path to a proof, under the network rules and under any unit of money."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import fleetfit
from fleetfit import TravelMatrix
from fleetfit.core.budget import Budget
from fleetfit.core.plan.check import with_bound
from fleetfit.core.problem.features import Feature
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds.schedule import BoundSchedule
from fleetfit.decomposition.methods.exact import by_search
from support.enumeration import optimum
from support.generated import generated
from support.rules import rule_case, rule_optimum, some_rules
from support.search import searching
from support.shared import shared_path
from support.tiny import tiny_problem

HONOURED = ("depots", "range", "stops", "carriers", "hire_rates", "emissions", "windows", "hiring", "hire_limit")
HONOURED += ("trade", "finance", "fleet_limit", "volume")
ENUMERATED = ("pickups", "overtime", "break", "several_windows")
MONEY = ("fixed_cost", "use_cost", "hire_cost", "cost_per_km", "cost_per_hour")


def searched(parameters):
    def prove(problem):
        plan, bound = by_search(problem, None, Run(budget=Budget()), parameters)
        if plan is None:
            assert bound == math.inf
            raise fleetfit.InfeasibleError
        return with_bound(plan, bound)

    return prove


def scheduled(problem):
    plan = fleetfit.solve(problem, method="rmh", iterations=3000, workers=1)
    schedule = BoundSchedule(problem, Run(budget=Budget()))
    schedule.improve(plan, Budget(iterations=4))
    return schedule.bounded(plan)


PATHS = {
    "columns": lambda problem: fleetfit.solve(problem, method="exact", iterations=1000, workers=1),
    "enumeration": searched(searching(ng_size=1)),
    "branching": searched(searching(ng_size=2, max_enumerated=0)),
    "bap": lambda problem: fleetfit.solve(problem, method="bap", iterations=1000, workers=1),
}


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("seed", range(20))
def test_network_rules_agree_with_enumeration(seed, path):
    problem = rule_case(seed, some_rules(seed, HONOURED), days=1 + seed % 2)
    if (best := rule_optimum(problem)) == math.inf:
        with pytest.raises(fleetfit.InfeasibleError):
            PATHS[path](problem)
    else:
        plan = PATHS[path](problem)
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("method", ["exact", "auto"])
@pytest.mark.parametrize("rules", [*([rule] for rule in ENUMERATED), ENUMERATED], ids=" ".join)
def test_rules_of_small_days_agree_with_enumeration(rules, method):
    problem = rule_case(1, rules)
    plan = fleetfit.solve(problem, method=method, iterations=100, workers=1)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(rule_optimum(problem)))


@pytest.mark.parametrize("feature", [Feature.RELOADS, Feature.OVERTIME])
def test_a_large_day_with_such_rules_gets_a_plan_and_the_route_bound(feature):
    plan = fleetfit.solve(generated([feature], 0, twists=(), stops=18), method="exact", iterations=2, workers=1)
    assert 0.7 * plan.cost < plan.lower_bound <= plan.cost


@pytest.mark.parametrize("path", [*PATHS, "schedule"])
@pytest.mark.parametrize("seed", range(18))
def test_no_unit_of_money_and_no_outlier_gives_a_false_proof(seed, path):
    rng, money = random.Random(seed), 10.0 ** (seed - 8)
    problem = tiny_problem(seed, days=1 + seed % 2, hiring=True, asymmetric=True, hourly=seed % 3 == 0)
    kinds = [replace(v, **{f: getattr(v, f) and money * getattr(v, f) for f in MONEY}) for v in problem.vehicles]
    if seed % 3:
        kinds[0] = replace(kinds[0], hire_cost=min(1e12, 1e11 * money))
    km = np.array(problem.travel.km)
    km[tuple(rng.sample(range(1, len(km)), 2))] = 2147483647
    problem = replace(problem, vehicles=kinds, travel=TravelMatrix(problem.travel.places, km, problem.travel.minutes))
    plan, best = PATHS.get(path, scheduled)(problem), optimum(problem)
    assert plan.lower_bound <= best * (1 + 2e-7)
    assert path == "schedule" or plan.cost == pytest.approx(best, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("case", "method", "best"), [("big-number", "auto", 581.94), ("tiny-costs-exact", "exact", 1.2138e-5)]
)
def test_the_reported_false_proofs_are_gone(case, method, best):
    problem = fleetfit.read(shared_path("faults", case))
    plan = fleetfit.solve(problem, method=method, iterations=100, workers=1)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(best, rel=1e-4, abs=0))


def test_an_unserved_day_turns_no_customer_into_a_junction():
    plan = fleetfit.evaluate(fleetfit.read(shared_path("faults", "partial-arcs")), {"van": 1}, iterations=100)
    assert (plan.status, len(plan.unserved), plan.days[0].routes[0].arcs) == ("partial", 1, ("1", "2"))
