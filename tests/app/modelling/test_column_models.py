"""The masters, their columns and their duals, from the public API alone."""

import math
from dataclasses import replace
from itertools import combinations, permutations

import pyomo.core as pyo
import pytest

import fleetfit
from fleetfit import Columns, InputError, InvalidPlanError, NoPlanError, build_model, price_day, solve_relaxation
from support.commands import write_small_case
from support.enumeration import optimum
from support.rules import rule_case, rule_optimum
from support.tiny import random_switches, tiny_problem

SURE = {"iterations": 10**6, "workers": 1}
FLEET_SWITCHES = ("hiring", "hire_limits", "max_owned", "min_owned", "weights", "trade", "products")
NETWORKS = [["fleet_limit", "hiring"], ["depots", "trade", "hire_limit"], ["hire_rates", "carriers"], ["reloads"]]


def every_column(problem):
    """By enumeration: every valid route without a reload, and every way to serve a day with them."""
    columns = Columns(problem)
    for day in problem.days:
        nodes, pool = range(1, len(day.stops) + 1), columns.routes[day.name]
        for order in (order for size in nodes for order in permutations(nodes, size)):
            for vehicle in range(-1, len(day.vehicles)):
                try:
                    pool.add(fleetfit.make_tour(day, vehicle, order))
                except InvalidPlanError:
                    continue
        for tours in partitions(list(pool), frozenset(nodes)):
            columns.add(tours, day=day)
    return columns


def partitions(tours, left):
    if not left:
        yield []
    for tour in (t for t in tours if left and min(left) in t.nodes and left.issuperset(t.nodes)):
        yield from ([tour, *rest] for rest in partitions(tours, left.difference(tour.nodes)))


@pytest.fixture
def small(tmp_path):
    return fleetfit.read(write_small_case(tmp_path))


@pytest.mark.parametrize("rules", NETWORKS[:3])
@pytest.mark.parametrize("seed", [0, 2])
def test_over_every_column_both_masters_give_the_optimum_and_never_claim_it(rules, seed):
    problem = rule_case(seed, rules, days=2, stops=3)
    columns, best = every_column(problem), rule_optimum(problem)
    for name in ("master", "set-partitioning"):
        model = build_model(problem, name, columns=columns)
        plan = fleetfit.solve_model(model, **SURE)
        assert fleetfit.check(problem, plan) == pytest.approx(best) == plan.estimates["restricted_bound"]
        assert (plan.status, plan.lower_bound, plan.relative_to) == ("feasible", None, "")
        assert all(step.lower_bound is None for step in plan.history)
        fresh = build_model(problem, name, columns=columns)
        fleetfit.set_start(fresh, plan)
        assert pyo.value(fresh.cost) == pytest.approx(best)
        assert fleetfit.plan_from_model(fresh) == plan
        assert solve_relaxation(model).objective <= best + 1e-6


@pytest.mark.parametrize("rules", NETWORKS)
def test_the_linear_master_and_the_dual_have_equal_optima_over_a_short_search(rules):
    problem = rule_case(2, rules, days=3)
    primal, dual = (solve_relaxation(build_model(problem, name)) for name in ("linear-master", "dual"))
    assert primal.objective == pytest.approx(dual.objective)
    assert min(dual.fleet.values()) >= -1e-9


@pytest.mark.parametrize("name", ["linear-master", "dual"])
@pytest.mark.parametrize("seed", range(6))
def test_column_generation_by_hand_reaches_the_optimum_over_every_column(name, seed):
    problem = tiny_problem(seed, customers=4, days=2, **random_switches(seed, among=FLEET_SWITCHES, chance=0.5))
    columns = Columns(problem)
    for _ in range(50):
        duals = solve_relaxation(build_model(problem, name, columns=columns, unserved_cost=1e5))
        priced = [price_day(problem, day, duals, day_solver="exact") for day in problem.days]
        assert all(each.proven for each in priced)
        if not columns.add(each.column for each in priced if each.reduced_cost < -1e-6):
            break
    assert min(each.reduced_cost for each in priced) > -1e-6
    whole = solve_relaxation(build_model(problem, name, columns=every_column(problem)))
    assert whole.objective - 1e-6 <= duals.objective <= optimum(problem) + 1e-6
    if all(v.max_owned is None for v in problem.vehicles):
        assert duals.objective == pytest.approx(whole.objective)


@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_the_unit_of_money_does_not_matter(factor):
    plain = tiny_problem(3, customers=4, days=3)
    money = ("fixed_cost", "use_cost", "cost_per_km")
    problem = replace(
        plain, vehicles=[replace(v, **{f: factor * getattr(v, f) for f in money}) for v in plain.vehicles]
    )
    columns = every_column(plain)
    expected = solve_relaxation(build_model(plain, "dual", columns=columns)).objective
    for name in ("linear-master", "dual"):
        assert solve_relaxation(build_model(problem, name, columns=columns)).objective / factor == pytest.approx(
            expected
        )
    plan = fleetfit.solve_model(build_model(problem, "master", columns=columns), **SURE)
    assert plan.cost / factor == pytest.approx(optimum(plain))


def test_the_duals_of_set_partitioning_price_every_route():
    problem = tiny_problem(1, customers=4, days=2, hiring=True, weights=True)
    columns = every_column(problem)
    duals = solve_relaxation(build_model(problem, "set-partitioning", columns=columns))
    for day in problem.days:
        reduced = [
            day.weight * (tour.cost + day.vehicles[tour.vehicle].use_cost)
            + duals.prices[day.name][day.vehicles[tour.vehicle].name]
            - sum(duals.stop_values[day.name][day.stops[node - 1].customer] for node in tour.nodes)
            for tour in columns.routes[day.name]
        ]
        assert min(reduced) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("name", ["master", "set-partitioning"])
def test_a_users_row_holds_in_a_clone_and_has_a_dual(small, name):
    model = build_model(small, name).clone()
    best = fleetfit.solve_model(model, **SURE)
    model.two = pyo.Constraint(expr=model.owned["van"] >= 3)
    plan = fleetfit.solve_model(model, start=best, **SURE)
    assert (best.cost, plan.fleet["van"], plan.relative_to) == (195, 3, "the extended model")
    assert plan.notes[0] == "The start was repaired, as it breaks two."
    assert solve_relaxation(model).multipliers["two"] == pytest.approx(3 * 30)
    model.none = pyo.Constraint(expr=model.owned["van"] <= 1)
    with pytest.raises(NoPlanError, match="of the columns") as failure:
        fleetfit.solve_model(model, **SURE)
    assert not isinstance(failure.value, fleetfit.InfeasibleError)


def test_split_deliveries_and_arcs_survive_saving(tmp_path):
    for problem in (replace(tiny_problem(1), split_deliveries=True), tiny_problem(2, tolls=True, shifts=True)):
        columns = fleetfit.find_columns(problem, iterations=200, workers=1)
        columns.save(tmp_path / "columns.json")
        again = Columns.load(tmp_path / "columns.json", problem)
        assert [(c.day, c.vehicles, c.routes) for c in again] == [(c.day, c.vehicles, c.routes) for c in columns]
        plans = [
            fleetfit.solve_model(build_model(problem, "set-partitioning", columns=c), **SURE) for c in (columns, again)
        ]
        assert plans[0].cost == pytest.approx(plans[1].cost)


def test_columns_and_duals_become_tables(small, tmp_path):
    pytest.importorskip("pandas")
    columns = fleetfit.find_columns(small, iterations=100, workers=1)
    frames = columns.to_frames()
    assert frames["columns"]["van"].tolist() == [column.vehicles["van"] for column in columns]
    assert len(frames["routes"]) == sum(map(len, columns.routes.values()))
    duals = solve_relaxation(build_model(small, "linear-master", columns=columns))
    assert duals.to_frame().query("kind == 'price'")["value"].sum() == pytest.approx(3 * 30)
    duals.save(tmp_path / "duals.csv")
    assert (tmp_path / "duals.csv").read_text().startswith("kind,day,name,value\nobjective,,,195")


def test_a_stated_cost_is_never_trusted():
    problem = tiny_problem(1, customers=4, days=1)
    (day,) = problem.days
    tours = [fleetfit.make_tour(day, 1, [node]) for node in range(1, 5)]
    honest, cheap = (
        solve_relaxation(build_model(problem, "set-partitioning", columns=given)).objective
        for given in (fleetfit.RoutePool(tours), [tour._replace(cost=0.0) for tour in tours])
    )
    assert honest == cheap
    with pytest.raises(InvalidPlanError, match="is not served"):
        Columns(problem).add(tours[1:], day="1")
    with pytest.raises(InputError, match="no route serves 'c1'"):
        build_model(problem, "set-partitioning", columns=tours[1:])
    with pytest.raises(InvalidPlanError, match="is not served"):
        price_day(problem, day, day_solver=lambda *_: fleetfit.DayResult(tuple(tours[1:])))


def test_pricing_keeps_to_the_limits_of_a_node():
    problem = tiny_problem(1, customers=4, days=1)
    for a, b in combinations(range(3), 2):
        column = price_day(problem, "1", {"t1": 5.0}, most={"t1": a, "t2": b + 1}, day_solver="exact").column
        assert column.vehicles["t1"] <= a
        assert column.vehicles["t2"] <= b + 1
    assert price_day(problem, "1", most={"t1": 0, "t2": 0}, day_solver="exact") == (None, math.inf, True)


def test_mistakes_are_named(small, tmp_path):
    (tmp_path / "bad.json").write_text("{")
    plan = fleetfit.solve(small, method="rmh", iterations=50, workers=1)
    other = tiny_problem(1, customers=4, days=1)
    singles = [fleetfit.make_tour(other.days[0], 1, [node]) for node in range(1, 5)]
    for call, message in [
        (lambda: build_model(small, "linear_master"), "did you mean linear-master"),
        (lambda: build_model(small, "milp-hire", columns=plan), "does not take the option columns"),
        (lambda: build_model(small, "master", columns=[]), "has no column"),
        (lambda: build_model(small, "master", columns="columns.json"), "expected columns"),
        (lambda: fleetfit.solve_model(build_model(small, "dual", columns=plan)), "solve_relaxation"),
        (lambda: fleetfit.set_start(build_model(small, "linear-master", columns=plan), plan), "describes no plan"),
        (lambda: solve_relaxation(build_model(small)), "expected the model master"),
        (lambda: price_day(small, "never"), "has no day 'never'"),
        (lambda: price_day(small, small.days[0], {"vna": 1}), "did you mean van"),
        (lambda: price_day(small, small.days[0], most={"van": -1}), "give a count"),
        (lambda: Columns.load(tmp_path / "bad.json", small), "bad.json: this is not valid JSON"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    best = fleetfit.solve(other, method="insertion", iterations=50)
    with pytest.raises(InvalidPlanError, match="add the plan to the columns"):
        fleetfit.set_start(build_model(other, "set-partitioning", columns=singles), best)
