"""Pricing and enumeration against the list of all routes, at random duals and with random cuts."""

import math

import numpy as np
import pytest

from fleetfit.core.budget import Budget
from fleetfit.decomposition.exact.cuts import Entries, SubsetRow
from fleetfit.decomposition.exact.master import RouteRows
from fleetfit.decomposition.exact.parameters import PricingParameters
from fleetfit.decomposition.exact.pricing import Pricer, PricingLevel
from fleetfit.decomposition.exact.supply import fleet_supply
from support.tiny import random_switches, tiny_problem

ROUTING = ["shifts", "hourly", "windows", "dimensions", "empty", "fractions", "asymmetric", "missing", "tolls"]
STOPS = 9


def setting(seed, *, order_matters):
    """A pricer, its duals, and a function that takes reduced costs from the master's own columns."""
    rng = np.random.default_rng(seed)
    problem = tiny_problem(seed, customers=STOPS, days=1, types=1, **random_switches(seed, among=ROUTING))
    cuts, duals = [], [0.0, *rng.uniform(0, 60, STOPS)]
    for _ in range(11):
        members = np.isin(np.arange(STOPS + 1), 1 + rng.choice(STOPS, 3, replace=False))
        memory = members | (rng.random(STOPS + 1) < (0.5 if order_matters else 1))
        cuts += [SubsetRow(0, members, memory, primed=rng.random() < 0.3), Entries(0, members, np.ones(1), lower=1.0)]
        duals += [-rng.uniform(0, 8), rng.uniform(0, 5) * order_matters]
    rows, duals = RouteRows(fleet_supply(problem), cuts), np.array(duals)

    def reduced(routes):
        return rows.costs(routes) - rows.matrix(routes)[-len(duals) :].T @ duals

    return Pricer(problem.days[0], 0, PricingParameters(ng_size=seed % 5)), rows.pricing_duals(duals, 0)[0], reduced


@pytest.mark.parametrize("seed", range(60))
def test_no_route_is_below_the_least_reduced_cost_and_one_attains_it(seed):
    pricer, pricing_duals, reduced = setting(seed, order_matters=True)
    priced = pricer.price(pricing_duals, PricingLevel.EXACT, 5, math.inf, Budget())
    assert priced.finished
    assert priced.least <= reduced(pricer.all_routes(Budget())).min(initial=0.0) + 1e-9
    assert priced.least == pytest.approx(reduced(priced.routes).min(initial=0.0))


@pytest.mark.parametrize("seed", range(60))
def test_enumeration_misses_no_route_below_the_threshold(seed):
    pricer, pricing_duals, reduced = setting(seed, order_matters=False)
    day, every = pricer.day, pricer.all_routes(Budget())
    # The cost of waiting is not part of the kernel's reduced cost, so it may list more routes than these.
    wanted = every[reduced(every) < -1e-9]
    found = pricer.within(pricing_duals, 10**6, math.inf, Budget())
    costs = {frozenset(nodes): cost for nodes, cost in zip(found.nodes.tolist(), found.cost, strict=True)}
    assert [costs[frozenset(nodes)] for nodes in wanted.nodes.tolist()] == pytest.approx(wanted.cost.tolist())
    assert [found.tour(row, day).cost for row in range(len(found))[:20]] == pytest.approx(found.cost[:20].tolist())
