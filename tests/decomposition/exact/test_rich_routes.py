"""Small days under pickups, overtime, breaks, several windows and reloads, against every route's checked price."""

import math
from dataclasses import replace

import pytest

from fleetfit import InvalidPlanError, make_tour
from fleetfit.core.budget import Budget
from fleetfit.core.plan import route_check
from fleetfit.core.plan.offers import Offer
from fleetfit.core.problem.features import Feature as F
from fleetfit.decomposition.exact import day_columns, rich_routes
from fleetfit.decomposition.exact.day_columns import enumerate_columns
from fleetfit.decomposition.exact.day_solver import exact_day_solver
from fleetfit.heuristics.common.pool import RoutePool
from support.all_plans import AllPlans
from support.generated import generated
from support.rich_routes import rich_case, valid_tours


def cheapest_by_set(day, kind):
    best = {}
    for tour in valid_tours(day, kind):
        served = sum(1 << (node - 1) for node in tour.nodes if node)
        best[served] = min(tour.cost, best.get(served, math.inf))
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
