"""`price_routes` against the enumeration of all routes."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import fleetfit
from fleetfit import Columns, InputError, UnsupportedError, build_model, price_routes, solve_relaxation
from fleetfit.core.problem.features import Feature as F
from support.all_plans import AllPlans
from support.all_routes import CARRIER, all_routes, bound_of, generate_routes, legs_of, reduced_cost, with_all_routes
from support.generated import compatible, covering_sets, generated
from support.relations import in_other_money
from support.soundness import stopped_early

SINGLE_TRIPS = [[f for f in features if f not in (F.SPLITS, F.RELOADS)] for features in covering_sets(10)]
UNSERVED = 1e5


def relaxed(columns, unserved_cost=UNSERVED):
    model = build_model(columns.problem, "set-partitioning", columns=columns, unserved_cost=unserved_cost)
    return solve_relaxation(model)


@pytest.mark.parametrize("seed", [0, 1, 22])
def test_column_generation_by_hand_reaches_the_linear_program_over_all_routes(seed):
    """That program is written here, with the master's two rows on the number and the capacity of the vehicles."""
    problem = fleetfit.generate.golden(customers=5, types=3, seed=seed)
    (day,) = problem.days
    routes, total = all_routes(day), day.nodes.demand.sum()
    kinds = [day.vehicles[tour.vehicle] for tour in routes]
    whole = linprog(
        [tour.cost + kind.fixed_cost + kind.use_cost for tour, kind in zip(routes, kinds, strict=True)],
        A_eq=[[node in tour.nodes for tour in routes] for node in range(1, 6)],
        b_eq=np.ones(5),
        A_ub=[[-1] * len(routes), [-min(total, kind.capacity) for kind in kinds]],
        b_ub=[-math.ceil(total / day.types.capacity.max()), -total],
    )
    singles = Columns(problem, [tour for tour in routes if len(tour.nodes) == 1])
    rounds = list(generate_routes(problem, lambda columns: relaxed(columns, None), singles))
    assert all(found.proven and found.bound <= whole.fun + 1e-6 for _, (found,) in rounds)
    duals, (last,) = rounds[-1]
    assert last.bound == duals.objective == pytest.approx(whole.fun)


def check_generation(features, seed, stops=4):
    problem = generated(features, seed, stops=stops)
    every = with_all_routes(problem)
    whole = relaxed(every).objective
    for duals, found in generate_routes(problem, relaxed):
        for day, each in zip(problem.days, found, strict=True):
            costs = [reduced_cost(day, duals, tour) for tour in every.routes[day]]
            assert each.proven or "through junctions" in each.cause
            assert each.reduced_cost == pytest.approx(min([0, *costs]), abs=1e-3)
            assert each.reduced_costs == pytest.approx([reduced_cost(day, duals, tour) for tour in each.routes])
            assert set(each.routes) <= set(every.routes[day])
        bound = bound_of(duals, found)
        assert bound is None or bound <= whole + 1e-3
    assert duals.objective == pytest.approx(whole)
    return problem, bound


@pytest.mark.parametrize(("seed", "features"), list(enumerate(SINGLE_TRIPS)))
def test_under_every_pair_of_features_each_round_finds_the_least_reduced_cost(seed, features):
    stops = 3 + seed % 2
    while F.FLEET_ROWS in features and not AllPlans(generated(features, seed, stops=stops)).fleets:
        seed += 100  # no artificial column makes up for a fleet that may not be owned
    problem, bound = check_generation(features, seed, stops=stops)
    if seed % 2 == 0:
        assert bound is None or bound <= AllPlans(problem).optimum + 1e-3


def check_options(seed):
    rng = random.Random(seed)
    while not compatible(features := rng.sample([f for f in F if f not in (F.SPLITS, F.RELOADS)], 4)):
        pass
    problem = generated(features, seed, twists=["far"] * (seed % 2), stops=4 if F.ARCS in features else 5)
    day = problem.days[0]
    nodes, kinds, routes = range(len(day.stops) + 1), range(len(day.vehicles)), all_routes(day)
    arcs = [(i, j) for i in nodes for j in nodes if i != j]
    values = {node: day.weight * rng.uniform(0, 60) for node in nodes[1:]}
    forbid, force = rng.sample(arcs, rng.randint(0, 4)), rng.sample(arcs, rng.randint(0, 2))
    arc_costs = {(*arc, rng.choice(kinds)): rng.uniform(-60, 30) for arc in rng.sample(arcs, 5)}
    stop, kind, extra = rng.choice(nodes[1:]), rng.choice(kinds), rng.uniform(-30, 30)

    def true(tour):
        driven, k = legs_of(tour), tour.vehicle
        strays = [a for a in force if any(n and tour.nodes.count(n) != driven.count(a) for n in a)]
        if strays or set(forbid) & set(driven):
            return math.inf
        cost = day.weight * (tour.cost + (k != CARRIER) * day.vehicles[k].use_cost)
        cost += sum(arc_costs.get((*arc, k), 0) for arc in driven)
        return cost + extra * (tour.nodes.count(stop) - (k == kind)) - sum(map(values.get, tour.nodes))

    least = min([0, *map(true, routes)])
    options = {"forbid": forbid, "force": force, "arc_costs": arc_costs}
    options |= {"stop_costs": {day.stops[stop - 1].customer: extra}, "type_costs": {day.roles[kind].label: -extra}}
    exact, rough, ng = (
        price_routes(problem, day, values, **options, **more)
        for more in ({}, {"exact": False}, {"ng": rng.choice([0, 1, 8])})
    )
    with stopped_early(rng, 60):
        short = price_routes(problem, day, values, **options, time_limit=rng.randint(1, 30))
    assert (exact.proven, rough.proven, ng.proven, exact.bound) == (True, False, True, None)
    assert exact.reduced_cost == pytest.approx(least, abs=1e-5)
    assert ng.reduced_cost - 1e-5 <= least <= rough.reduced_cost + 1e-5
    assert not short.proven or short.reduced_cost == pytest.approx(least, abs=1e-5)
    for found in (exact, rough, ng, short):
        assert found.reduced_costs == pytest.approx([true(tour) for tour in found.routes])
    assert {*exact.routes, *rough.routes} <= set(routes)


@pytest.mark.parametrize("seed", range(20))
def test_costs_and_branches_on_arcs_hold_in_every_mode(seed):
    check_options(seed)


def test_ng_routes_enter_the_master_with_a_term_for_each_visit_and_give_a_weaker_bound(tmp_path):
    problem = fleetfit.generate.golden(customers=9, types=2, seed=3)
    (day,), columns = problem.days, Columns(problem)
    *_, (_, (ng,)) = generate_routes(problem, relaxed, columns, ng=0)
    *_, (_, (elementary,)) = generate_routes(problem, relaxed)
    assert any(len(set(tour.nodes)) < len(tour.nodes) for tour in columns.routes[day])
    assert ng.bound < elementary.bound - 1e-3
    plan = fleetfit.solve_model(build_model(problem, "set-partitioning", columns=columns), iterations=100, workers=1)
    assert fleetfit.check(problem, plan) >= elementary.bound
    columns.save(tmp_path / "columns.json")
    assert list(Columns.load(tmp_path / "columns.json", problem).routes[day]) == list(columns.routes[day])


@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_the_unit_of_money_does_not_matter(factor):
    plain = generated([F.HIRING, F.HOURLY_COST], 1, stops=4)
    *_, (_, (found,)) = generate_routes(in_other_money(plain, factor), lambda columns: relaxed(columns, factor * 1e3))
    assert found.bound / factor == pytest.approx(relaxed(with_all_routes(plain)).objective)


def test_a_bound_needs_the_optimal_duals_of_this_very_problem():
    problem = generated([], 1)
    duals = relaxed(Columns(problem))
    smoothed = replace(duals, stop_values={"1": {name: value / 2 for name, value in duals.stop_values["1"].items()}})
    assert price_routes(problem, "1", duals).bound is not None
    assert (price_routes(problem, "1", smoothed).proven, price_routes(problem, "1", smoothed).bound) == (True, None)
    other = price_routes(replace(problem, max_fleet=9), "1", duals)
    assert (other.proven, other.bound, other.cause) == (False, None, "the duals are those of another problem")


def test_nothing_is_proven_where_a_rule_may_need_a_path_that_is_not_kept():
    problem = generated([F.ARCS, F.ROUTE_RULE], 0, twists=["junctions"])
    found = price_routes(problem, "1", relaxed(Columns(problem)))
    assert (found.proven, found.bound, "route_rule" in found.cause, bool(found.routes)) == (False, None, True, True)


@pytest.mark.parametrize("feature", [F.SPLITS, F.RELOADS])
def test_splits_and_reloads_are_refused_by_name(feature):
    with pytest.raises(UnsupportedError, match=feature):
        price_routes(generated([feature], 0), "1", {})


def test_limits_that_no_routes_could_meet_are_not_blamed_on_the_columns():
    with pytest.raises(fleetfit.NoPlanError, match="even with artificial columns"):
        relaxed(Columns(replace(generated([], 1, stops=12), max_fleet=1)))


def test_mistakes_are_named():
    problem = generated([], 1)
    duals = relaxed(Columns(problem))
    by_days = solve_relaxation(build_model(problem, "linear-master", columns=[], unserved_cost=UNSERVED))
    for options, message in [
        ({"duals": by_days}, "give those of set-partitioning"),
        ({"duals": None}, "give those of solve_relaxation"),
        ({"forbid": (1, 2)}, r"is not \(from, to\)"),
        ({"forbid": [(1, 9)]}, "has no node 9"),
        ({"force": [("c1", "c11")]}, "has no stop 'c11'"),
        ({"force": [("depot", 0)]}, "ends where it starts"),
        ({"stop_costs": {"depot": 1}}, "is a depot"),
        ({"type_costs": {"vna": 1}}, "no vehicle type is called 'vna'"),
        ({"arc_costs": {(1, 2): math.nan}}, "give a finite number"),
        ({"priced_rows": ["cut"]}, "no row is called 'cut'"),
        ({"ng": True}, "give a number of neighbours"),
        ({"max_routes": 0}, "give a whole number"),
    ]:
        with pytest.raises(InputError, match=message):
            price_routes(problem, "1", **{"duals": duals} | options)
