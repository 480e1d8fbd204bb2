"""The set partitioning phase of ILS-RVND-SP against the plain model, and the control flow of Algorithm 1."""

import math

import numpy as np
import pytest

from fleetfit.core.budget import CLOCK, Budget
from fleetfit.core.plan.offers import standalone_offers
from fleetfit.core.plan.tour import count_types
from fleetfit.decomposition.methods.ils_rvnd_sp import IlsSolver, ils_day_solver
from fleetfit.decomposition.routing.ils_partitioning import Partitioning
from fleetfit.decomposition.routing.parameters import IlsParameters
from fleetfit.decomposition.routing.sifting import Sifting
from fleetfit.generate import golden
from fleetfit.heuristics.papers.ils import search as ils
from fleetfit.models.masters.set_partitioning import SetPartitioning
from support.tiny import tiny_problem


def after_restarts(problem, restarts=12, iterations=1):
    """A search with a poor best solution and a varied pool."""
    (day,) = problem.days
    search = ils.IteratedLocalSearch(day, standalone_offers(problem, day))
    for number in range(restarts):
        search.restart_until(number + 1, Budget(iterations=iterations))
    return search, search.routes.tours()


def problems():
    yield from (golden(22, seed, types=3) for seed in range(8))
    yield from (tiny_problem(seed, customers=18, days=1, types=3, hiring=True, max_fleet=True) for seed in range(6))


def test_defaults_are_the_papers():
    assert (ils_day_solver.restarts, ils_day_solver.mip_seconds, ils_day_solver.max_root_gap) == (30, 60, 0.02)


@pytest.mark.parametrize("fixed", [False, True])
def test_the_sifted_relaxation_equals_the_models(fixed):
    for problem in problems():
        search, routes = after_restarts(problem)
        plain = SetPartitioning(search.day, search.offers, routes)
        sifted = Sifting(search.day, search.offers, routes, IlsParameters(most_loaded=20))
        upper = np.array([99 if offer.count is None else offer.count for offer in search.offers])
        sifted.solve(0 * upper, upper, math.inf, Budget())
        for model in (plain, sifted) if fixed else ():
            model.fix_fleet(count_types(search.day, search.tours))
        relaxed = sifted.solve(0 * upper, upper, math.inf, Budget())
        assert relaxed.bound == pytest.approx(plain.link.relax(Budget()).objective)
        assert relaxed.reduced.min() > -1e-5


@pytest.mark.parametrize("fixed", [False, True])
def test_without_the_callback_it_finds_the_models_optimum(fixed):
    improved = 0
    for problem in problems():
        search, routes = after_restarts(problem)
        search.improve = lambda tours, budget, search=search: search.consider(tours)
        plain = SetPartitioning(search.day, search.offers, routes)
        model = Partitioning(search, routes, IlsParameters(first_core=20))
        before, fleet = search.cost, count_types(search.day, search.tours)
        if fixed:
            plain.fix_fleet(fleet)
            model.fix_fleet()
        assert model.solve(Budget(), 60, math.inf) == "optimal"
        assert search.cost == pytest.approx(plain.solve(Budget())[1].objective)
        assert not fixed or count_types(search.day, search.tours) == fleet
        improved += search.cost < before - 1e-6
    assert improved >= (1 if fixed else 2)


def test_each_incumbent_is_handed_to_ils_which_lowers_the_cutoff_and_leaves_the_pool():
    gained = 0
    for problem in problems():
        search, routes = after_restarts(problem)
        best_in_pool = SetPartitioning(search.day, search.offers, routes).solve(Budget())[1].objective
        Partitioning(search, routes).solve(Budget(), 60, math.inf)
        assert search.cost <= best_in_pool + 1e-6
        assert search.routes.tours() == routes
        gained += search.cost < best_in_pool - 1e-6
    assert gained >= 2


def test_the_root_gap_and_time_stops():
    small = IlsParameters(first_core=2)
    hard = next(p for p in problems() if Partitioning(*after_restarts(p), small).solve(Budget(), 60, 0.0) == "root gap")
    assert Partitioning(*after_restarts(hard), small).solve(Budget(), 60, math.inf) == "optimal"
    search, routes = after_restarts(hard)
    assert Partitioning(search, routes, small).solve(Budget(), 0.001, math.inf) == "time"
    assert Partitioning(search, routes, small).solve(Budget.of(1000), 0.0, math.inf) == "time"


@pytest.mark.parametrize(("stop", "solves"), [("optimal", 1), ("root gap", 2), ("time", 2)])
def test_the_fleet_is_fixed_only_after_an_interrupted_solve(stop, solves, monkeypatch):
    calls = []
    monkeypatch.setattr(Partitioning, "solve", lambda self, budget, seconds, gap: calls.append(gap) or stop)
    monkeypatch.setattr(Partitioning, "fix_fleet", lambda self: calls.append("(4)"))
    problem = golden(12, 0)
    (day,) = problem.days
    IlsSolver(restarts=1).route(day, standalone_offers(problem, day), (), Budget())
    assert calls == [0.02, "(4)", math.inf][: 2 * solves - 1]


def test_a_short_time_limit_still_leaves_time_for_set_partitioning(monkeypatch):
    """The clock is a counter that only the local search advances."""
    ticks, left, iterate = [0.0], [], ils.iterate
    monkeypatch.setattr(CLOCK, "source", lambda: ticks[0])
    monkeypatch.setattr(ils, "iterate", lambda *arguments: ticks.__setitem__(0, ticks[0] + 1) or iterate(*arguments))
    monkeypatch.setattr(Partitioning, "solve", lambda self, budget, *_: left.append(budget.remaining()) or "optimal")
    problem = golden(12, 0)
    (day,) = problem.days
    ils_day_solver.route(day, standalone_offers(problem, day), (), Budget.of(10))
    assert left[0] > 1
    assert ticks[0] <= 10


def test_a_restart_returns_its_best_solution_and_not_its_last():
    """As printed, Algorithm 2 keeps whatever the last descent found, so a longer run could end worse."""
    problem = golden(40, 5)
    (day,) = problem.days
    costs = []
    for iterations in range(1, 40):
        search = ils.IteratedLocalSearch(day, standalone_offers(problem, day))
        search.restart_until(1, Budget(iterations=iterations))
        costs.append(search.cost)
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[0]
