"""Columns and routes keep their index, take in only what is valid, and are priced at or above 0 once they are known."""

import math
import random
from dataclasses import replace

import pyomo.core as pyo
import pytest

import fleetfit
from fleetfit import Columns, InputWarning, InvalidPlanError, build_model, make_tour, price_day, solve_relaxation
from fleetfit.core.problem.features import Feature as F
from support.all_plans import AllPlans
from support.all_routes import all_routes, reduced_cost
from support.generated import generated

SETS = [[], [F.CARRIERS, F.MANY_DAYS], [F.ARCS, F.HIRING], [F.SPLITS], [F.DEPOTS, F.ROUTE_RULE]]


def listed(columns):
    days = columns.problem.days
    return [columns.of(day) for day in days] + [list(columns.routes[day]) for day in days]


@pytest.mark.parametrize(("seed", "features"), list(enumerate(SETS)))
def test_whatever_is_added_leaves_every_index_as_it_was(seed, features, tmp_path):
    problem, rng = generated(features, seed, twists=[]), random.Random(seed)
    known, day, columns = AllPlans(problem), problem.days[0], Columns(problem)
    routes = all_routes(day)
    alone = [min((t for t in routes if t.nodes == (n,)), key=lambda t: t.cost, default=None) for n in (1, 2, 3)]
    steps = [
        lambda: columns.add(known.poor_plan(rng.randrange(5))),
        lambda: columns.add(known.best_plan()),
        lambda: columns.routes[day].add(rng.sample(routes, 3)),
        lambda: columns.add(filter(None, alone), day=day) if None not in alone else None,
        lambda: columns.add(price_day(problem, day, columns=columns, iterations=30).column),
    ]
    for step in rng.sample(steps * 2, 10):
        before = listed(columns)
        step()
        assert [now[: len(then)] for then, now in zip(before, listed(columns), strict=True)] == before
    columns.save(tmp_path / "columns.json")
    for again in (Columns.load(tmp_path / "columns.json", problem), Columns(problem, columns)):
        assert [(c.day, c.routes, c.carried) for c in again] == [(c.day, c.routes, c.carried) for c in columns]
        assert [t[:2] for t in again.routes[day]] == [t[:2] for t in columns.routes[day]]


def test_a_cheaper_column_and_another_order_are_appended_and_a_start_takes_its_own():
    problem = fleetfit.generate.golden(customers=4, types=2, seed=1)
    (day,), columns = problem.days, Columns(problem)
    tours = sorted((t for t in all_routes(day) if len(t.nodes) == 4 and t.vehicle == 1), key=lambda t: t.cost)
    assert [columns.add([tour], day=day) for tour in (tours[-1], tours[0], tours[10])] == [1, 1, 0]
    assert [column.tours[0] for column in columns] == [tours[-1], tours[0]]
    assert list(columns.routes[day]) == [tours[-1], tours[0], tours[10]]
    dear = fleetfit.solve_model(build_model(problem, "set-partitioning", columns=tours[-1:]), iterations=9, workers=1)
    for name in ("master", "set-partitioning"):
        fleetfit.set_start(model := build_model(problem, name, columns=columns), dear)
        assert pyo.value(model.cost) == pytest.approx(dear.cost)


def test_the_route_list_applies_the_problems_rule():
    plain = generated([], 1)
    problem = replace(plain, route_rule=lambda route: math.inf if route.customers == ("c1",) else 4)
    routes = Columns(problem).routes["1"]
    routes.add(tour := make_tour(plain.days[0], 1, [2]))
    assert routes[0].cost == pytest.approx(tour.cost + 4)
    with pytest.raises(InvalidPlanError, match="vetoes"):
        routes.add(make_tour(plain.days[0], 1, [1]))
    found = fleetfit.find_columns(problem, iterations=100, workers=1).routes["1"]
    assert [tour.cost for tour in found] == pytest.approx([make_tour(problem.days[0], *t[:2]).cost for t in found])


@pytest.mark.parametrize("seed", range(8))
def test_no_column_of_a_solved_master_has_a_negative_reduced_cost(seed):
    problem, rng = fleetfit.generate.golden(customers=5, types=3, seed=seed), random.Random(seed)
    (day,) = problem.days
    routes = [tour for tour in all_routes(day) if len(tour.nodes) == 1 or rng.random() < 0.03]
    duals = solve_relaxation(build_model(problem, "set-partitioning", columns=routes))
    assert min(reduced_cost(day, duals, tour) for tour in routes) == pytest.approx(0, abs=1e-6)
    columns = Columns(problem, [price_day(problem, day, {v.name: 999}, iterations=9).column for v in day.vehicles])
    duals = solve_relaxation(build_model(problem, "master", columns=columns))
    prices = [v.use_cost + duals.prices[day.name][v.name] for v in day.vehicles]
    costs = [c.cost + sum(n * price for n, price in zip(c.vehicles.values(), prices, strict=True)) for c in columns]
    assert min(costs) == pytest.approx(duals.day_values[day.name])


@pytest.mark.parametrize("by_duals", [False, True])
@pytest.mark.parametrize("gives_tours", [False, True])
def test_a_day_solvers_refuted_proof_and_invalid_tours_are_dropped(by_duals, gives_tours):
    problem = generated([], 1, twists=["far"])
    columns = Columns(problem, AllPlans(problem).best_plan())

    def lazy(day, offers, start, budget, pool):
        pool.add(fleetfit.Tour(1, (1, 99), 0.0))
        return fleetfit.DayResult(tuple(make_tour(day, 1, [n]) for n in (1, 2, 3)) if gives_tours else None, True)

    duals = solve_relaxation(build_model(problem, "master", columns=columns))
    with pytest.warns(InputWarning) as caught:
        found = price_day(problem, "1", day_solver=lazy, **({"duals": duals} if by_duals else {"columns": columns}))
    assert (found.proven, found.cause) == (False, "the day solver gave no valid proof")
    assert "proof is ignored" in str(caught[-1].message)
    assert all(99 not in tour.nodes for tour in columns.routes["1"])
