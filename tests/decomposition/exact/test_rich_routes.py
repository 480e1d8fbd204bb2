"""Small days under pickups, overtime, breaks, several windows and reloads, against every route's checked price."""

import math
import random
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pytest

from fleetfit import InvalidPlanError, make_tour
from fleetfit.core.budget import Budget
from fleetfit.core.plan import route_check
from fleetfit.core.plan.offers import Offer
from fleetfit.core.problem import legs
from fleetfit.core.problem.features import Feature as F
from fleetfit.decomposition.exact import day_columns, rich_routes
from fleetfit.decomposition.exact.day_columns import enumerate_columns
from fleetfit.decomposition.exact.day_solver import exact_day_solver
from fleetfit.decomposition.exact.honoured import ENUMERATED, LABELLED
from fleetfit.heuristics.common.pool import RoutePool
from support.all_plans import AllPlans
from support.generated import compatible, generated

RICH = sorted(ENUMERATED - LABELLED)
INTERACTING = [F.TIME_WINDOWS, F.HOURLY_COST, F.SHIFT_LIMITS, F.COMPARTMENTS, F.DIMENSIONS, F.RANGE, F.ARCS]


def rich_case(seed, stops):
    rng = random.Random(seed)
    while True:
        features = {*rng.sample(RICH, rng.randint(1, 4)), *rng.sample(INTERACTING, 3), rng.choice(sorted(LABELLED))}
        if compatible(features):
            return generated(features, seed, stops=stops)


def cheapest_by_set(day, kind):
    """Each order of each set, with a reload or none between any two stops, on each of the ways."""
    best, nodes = {}, range(1, len(day.stops) + 1)
    for order in (order for size in nodes for order in permutations(nodes, size)):
        for gaps in product([(), (0,)], repeat=len(order) - 1):
            if gaps.count((0,)) >= day.vehicles[kind].max_trips:
                continue
            visits = (order[0], *(node for gap, stop in zip(gaps, order[1:], strict=True) for node in (*gap, stop)))
            counts = np.diff(legs.ways(day.driven_by(kind)).first).reshape(len(nodes) + 1, -1)
            for ways in product(*(range(counts[leg]) for leg in pairwise((0, *visits, 0)))):
                with suppress(InvalidPlanError):
                    served = sum(1 << (node - 1) for node in order)
                    best[served] = min(make_tour(day, kind, visits, ways).cost, best.get(served, math.inf))
    return best


def assert_cheapest_routes(day):
    for kind in range(len(day.vehicles)):
        found, best = rich_routes.rich_routes(day, kind, Budget()), {}
        for row, served in enumerate(found.sets.tolist()):
            tour = found.tour(row)
            assert make_tour(day, kind, tour.nodes, tour.ways).cost == pytest.approx(tour.cost)
            best[served] = min(tour.cost, best.get(served, math.inf))
        assert best == pytest.approx(cheapest_by_set(day, kind))


def assert_best_columns(problem):
    found = enumerate_columns(problem.days[0], Budget())
    truth = {counts: served.cost for counts, served in AllPlans(problem).columns[0].items()}
    for counts, cost in zip(found.counts.tolist(), found.cost, strict=True):
        assert cost >= truth[tuple(counts)] - 1e-6
    for counts, cost in truth.items():
        assert found.cost[(found.counts <= counts).all(axis=1)].min() <= cost + 1e-6


@pytest.mark.parametrize("seed", range(40))
def test_each_set_gets_its_cheapest_route(seed):
    assert_cheapest_routes(rich_case(seed, stops=4).days[0])


@pytest.mark.parametrize("seed", range(40, 60))
def test_columns_agree_with_all_plans(seed):
    assert_best_columns(rich_case(seed, stops=3))


@pytest.mark.parametrize("seed", range(60, 70))
def test_any_price_of_duration_comes_from_the_checker(seed, monkeypatch):
    price = route_check._price

    def in_started_hours(day, route):
        figures = price(day, route)
        return replace(figures, time_cost=figures.time_cost + 30 * math.ceil(figures.hours - 1e-6))

    monkeypatch.setattr(route_check, "_price", in_started_hours)
    assert_best_columns(rich_case(seed, stops=3))


def test_nothing_is_proven_if_the_checker_rejects_a_route(monkeypatch):
    def reject(*_):
        raise InvalidPlanError("an unknown rule")

    monkeypatch.setattr(day_columns, "make_tour", reject)
    assert enumerate_columns(generated([F.OVERTIME], 0, twists=()).days[0], Budget()) is None


def test_labels_outgrow_their_room_up_to_a_limit(monkeypatch):
    day = generated([F.RELOADS, F.BREAKS], 0, twists=(), stops=4).days[0]
    monkeypatch.setattr(rich_routes, "_FIRST_ROOM", 1)
    assert_cheapest_routes(day)
    monkeypatch.setattr(rich_routes, "_MOST_VALUES", 100)
    assert rich_routes.rich_routes(day, 1, Budget()) is None


def test_the_day_solver_claims_no_proof_on_a_large_day():
    day = generated([F.RELOADS], 0, twists=(), stops=18).days[0]
    result = exact_day_solver(day, [Offer(1, None, 5.0)], (), Budget(iterations=50), RoutePool())
    assert result.tours
    assert not result.proven
