"""Whatever a user does to a master, pricing reaches the optimum over all columns, or proves nothing and says why."""

import random

import pyomo.environ as pyo
import pytest

import fleetfit
from fleetfit import Columns, InputError, NoPlanError, build_model, price_day, price_routes, route_sum, solve_relaxation
from fleetfit.core.problem.features import Feature as F
from support.all_plans import AllPlans
from support.all_routes import all_routes, bound_of, generate_routes, legs_of, with_all_routes
from support.commands import TINY
from support.generated import generated

UNSERVED = 1e4
FEATURES = [F.MANY_DAYS, F.DAY_WEIGHTS, F.HIRING, F.HIRE_LIMIT, F.MAX_FLEET, F.MAX_OWNED, F.TRADE, F.FLEET_ROWS]
FEATURES += [F.CARRIERS, F.DEPOTS, F.HIRE_RATES, F.TIME_WINDOWS, F.COMPATIBILITY, F.ASYMMETRIC]


def case(seed, stops=4):
    return generated(random.Random(seed).sample(FEATURES, seed % 4), seed, twists=[], stops=stops)


def over(model, columns, weight):
    """A sum over the first day's routes themselves, as a user writes it."""
    return sum(float(weight(tour)) * model.choose["1", j] for j, tour in enumerate(columns.routes["1"]))


def limit(model, total, sign, level):
    """The row `mine`, with a slack of its own that keeps it feasible."""
    model.slack = pyo.Var(within=pyo.NonNegativeReals)
    model.mine = pyo.Constraint(expr=sign * total + model.slack >= sign * level)
    model.cost.expr += 300 * model.slack


def raw(weight, sign, level):
    return lambda model, columns: limit(model, over(model, columns, weight), sign, level)


def summed(sign, level, **weights):
    return lambda model, _: limit(model, route_sum(model, "1", **weights), sign, level)


def first_label(model):
    return model.problem.roles[0].label


def exclude_pairs(model, columns):
    for j, tour in enumerate(columns.routes["1"]):
        if len(tour.nodes) == 2:
            model.choose["1", j].fix(0)


def in_a_block(model, _):
    model.part = pyo.Block()
    model.part.mine = pyo.Constraint(expr=route_sum(model, "1", arcs=[(0, 1), (1, 2)]) >= 1.5)


def cover_instead(model, _):
    row = model.served_once["1", "c1"]
    row.set_value(row.body >= 2)


def surcharged(weight):
    return lambda model, columns: model.cost.set_value(model.total_cost + over(model, columns, weight))


EXACT = {
    "fleet": lambda model, _: limit(model, model.owned[first_label(model)], 1, 2),
    "routes driven": lambda model, _: model.required["1", first_label(model)].setlb(1),
    "arc": summed(1, 1, arcs=[("c1", "c3")]),
    "no edge": summed(-1, 0, arcs=[(1, 2), (2, 1), (3, 4), (4, 3)]),
    "cut": summed(1, 3, arcs=[(i, j) for i in (0, 4) for j in (1, 2, 3)]),
    "mixed": summed(-1, -1, arcs={(2, 0, 0): -2}, stops={("c1", 1): 1, 3: -0.5}, types={"truck": 0.5}),
    "block": in_a_block,
    "excluded": exclude_pairs,
    "dear fleet": lambda model, _: model.cost.set_value(model.total_cost + 40 * model.owned[first_label(model)]),
}
"""Changes that pricing knows in full."""

INFERRED = {
    "few of a kind": raw(lambda tour: tour.vehicle == 1, -1, 0.5),
    "many of a kind": raw(lambda tour: tour.vehicle == 0, 1, 2),
    "dear kind": surcharged(lambda tour: 30 * (tour.vehicle == 1)),
}
"""Changes that go by types, written over the routes themselves."""

UNKNOWN = {
    "stop on a kind": raw(lambda tour: tour.vehicle == 1 and 2 in tour.nodes, -1, 0),
    "stops on a kind": raw(lambda tour: len(tour.nodes) * (tour.vehicle == 0), 1, 3),
    "no arc": raw(lambda tour: sum({1, 2} == set(leg) for leg in legs_of(tour)), -1, 0),
    "not first": raw(lambda tour: tour.vehicle == 1 and tour.nodes[0] in (1, 2), -1, 0),
    "together": raw(lambda tour: {1, 3} <= set(tour.nodes), 1, 1),
    "apart": raw(lambda tour: {1, 2} <= set(tour.nodes), -1, 0),
    "subset row": raw(lambda tour: len({1, 2, 3} & set(tour.nodes)) // 2, -1, 0.5),
    "short": raw(lambda tour: len(tour.nodes) <= 2, -1, 0.5),
    "long": raw(lambda tour: len(tour.nodes) >= 3, -1, 0),
    "dear pairs": surcharged(lambda tour: 25 * (len(tour.nodes) == 2)),
    "half the cost": lambda model, _: model.cost.set_value(model.total_cost / 2),
    "served twice": cover_instead,
    "not served": lambda model, _: model.served_once["1", "c2"].deactivate(),
    "no departures": lambda model, _: model.del_component("departures"),
}
ROUTE_CHANGES = EXACT | INFERRED | UNKNOWN


def check_routes(name, seed, stops=4, first_length=1):
    """No round's bound passes the optimum over all routes. Returns that optimum, and the last round."""
    problem = case(seed, stops)

    def relax(columns):
        model = build_model(problem, "set-partitioning", columns=columns, unserved_cost=UNSERVED)
        ROUTE_CHANGES[name](model, columns)
        return solve_relaxation(model.clone() if seed % 2 else model)

    whole, columns = relax(with_all_routes(problem)).objective, Columns(problem)
    for day in problem.days:
        columns.routes[day].add(tour for tour in all_routes(day) if len(tour.nodes) <= first_length)
    for duals, found in generate_routes(problem, relax, columns):
        bound = bound_of(duals, found)
        assert bound is None or bound <= whole + 1e-4
        assert all(each.proven == (each.bound_term is not None) == (not each.cause) for each in found)
    return whole, duals, found


@pytest.mark.parametrize(("seed", "name"), list(enumerate([*EXACT, *EXACT])))
def test_a_row_over_the_fleet_or_a_route_sum_is_priced_and_proven(seed, name):
    whole, duals, found = check_routes(name, seed)
    assert bound_of(duals, found) == pytest.approx(whole)


@pytest.mark.parametrize("name", INFERRED)
def test_a_row_over_the_routes_by_types_is_priced_and_proven(name):
    whole, duals, found = check_routes(name, 0, stops=5)
    assert bound_of(duals, found) == pytest.approx(whole)
    assert set(duals.inferred.values()) == {"types"}


@pytest.mark.parametrize(("seed", "name"), list(enumerate([*UNKNOWN, *UNKNOWN])))
def test_any_other_change_is_named_or_leaves_the_bound_true(seed, name):
    whole, duals, found = check_routes(name, seed)
    if all(each.proven for each in found):
        assert duals.objective == pytest.approx(whole)
    else:
        assert any(word in found[0].cause for word in ("row mine", "objective", "served_once", "departures"))


@pytest.mark.parametrize(("name", "by"), [("no arc", "arcs"), ("stop on a kind", "stops")])
def test_a_row_over_the_routes_by_arcs_or_stops_is_priced_though_not_proven(name, by):
    whole, duals, (found,) = check_routes(name, 4, stops=5, first_length=2)
    assert (duals.inferred, duals.objective) == ({"mine": by}, pytest.approx(whole))
    assert (found.proven, found.bound) == (False, None)
    assert f"row mine seems to go by {by}" in found.cause


@pytest.mark.parametrize(("name", "seed", "stops"), [("apart", 17, 5), ("long", 2, 4)])
def test_a_row_that_fits_weights_on_stops_by_chance_proves_nothing(name, seed, stops):
    assert not check_routes(name, seed, stops)[2][0].proven


def test_a_row_whose_dual_the_caller_prices_counts_once():
    problem = case(0)
    columns = with_all_routes(problem)
    model = build_model(problem, "set-partitioning", columns=columns)
    model.cut = pyo.Constraint(expr=over(model, columns, lambda tour: legs_of(tour).count((1, 2))) >= 0.25)
    model.more = pyo.Constraint(expr=over(model, columns, lambda tour: tour.vehicle == 1) >= 2)
    duals = solve_relaxation(model)
    costs = {"arc_costs": {(1, 2): -duals.multipliers["cut"]}, "type_costs": {1: -duals.multipliers["more"]}}
    found = price_routes(problem, "1", duals, **costs, priced_rows=["cut", "more"])
    assert (found.routes, found.proven, found.bound) == ((), True, duals.objective)
    assert "may count more twice" in price_routes(problem, "1", duals, **costs, priced_rows=["cut"]).cause


def test_a_column_held_at_one_and_a_sum_without_terms_are_named():
    problem = case(0)
    model = build_model(problem, "set-partitioning", columns=with_all_routes(problem))
    model.choose["1", 0].fix(1)
    limit(model, 0, 1, 1)
    cause = price_routes(problem, "1", solve_relaxation(model)).cause
    assert "choose['1',0] is held away from 0" in cause
    assert "the row mine does not show what it gives a new column" in cause


def test_changes_that_no_column_shows_yet_are_named():
    problem = case(0)
    model = build_model(problem, "set-partitioning", columns=[], unserved_cost=UNSERVED)
    model.cost.set_value(model.total_cost / 2)
    assert "objective has been changed" in price_routes(problem, "1", solve_relaxation(model)).cause
    columns = Columns(problem, [tour for tour in all_routes(problem.days[0]) if len(tour.nodes) == 1])
    model = build_model(problem, "set-partitioning", columns=columns)
    model.mine = pyo.Constraint(expr=over(model, columns, lambda tour: len(tour.nodes) > 1) + model.owned["van"] >= 9)
    assert "row mine does not show" in price_routes(problem, "1", solve_relaxation(model)).cause


def vehicles(model, columns, weight, days=None):
    """A sum over the columns themselves, as a user writes it."""
    listed = list(enumerate(columns.problem.days))[:days]
    return sum(
        float(weight(column)) * model.chosen[i, j] for i, day in listed for j, column in enumerate(columns.of(day))
    )


def count(column, kind):
    return list(column.vehicles.values())[kind]


def no_limits(model, _):
    for name in ("max_fleet", "max_hired", "shared_hire_limit"):
        model.del_component(name)
    for variable in (*model.fleet.values(), *model.hired.values()):
        variable.setub(None)


DAY_CHANGES = {
    "fleet": lambda m, _: limit(m, m.owned[first_label(m)], 1, 2),
    "sum": lambda m, _: limit(m, route_sum(m, "1", types={"van": 1, "truck": -1}), 1, 2),
    "many": lambda m, columns: limit(m, vehicles(m, columns, lambda c: count(c, 0)), 1, 3),
    "few on a day": lambda m, columns: limit(m, vehicles(m, columns, lambda c: count(c, -1), 1), -1, 0.5),
    "pure": lambda m, columns: limit(m, vehicles(m, columns, lambda c: max(c.vehicles.values()) > 1), 1, 1),
    "cheap": lambda m, columns: limit(m, vehicles(m, columns, lambda c: c.cost), -1, 20),
    "half the cost": lambda m, _: m.cost.set_value(m.cost.expr / 2),
    "no limits": no_limits,
    "no cover": lambda m, _: m.cover[0, 0].deactivate(),
}


def check_days(name, seed):
    """The truth is the master over the cheapest column of each count of vehicles."""
    problem, formulation = case(seed), "master" if seed % 2 else "linear-master"
    known, every, columns = AllPlans(problem), Columns(problem), Columns(problem)
    for day, found in zip(problem.days, known.columns, strict=True):
        every.add(fleetfit.DayPlan(day.name, [r for _, r in each.routes], each.carried) for each in found.values())

    def relax(columns):
        model = build_model(problem, formulation, columns=columns)
        DAY_CHANGES[name](model, columns)
        return solve_relaxation(model)

    columns.add(known.poor_plan(seed))
    whole = relax(every).objective
    while True:
        duals = relax(columns)
        found = [price_day(problem, day, duals, day_solver="exact") for day in problem.days]
        assert all(each.proven == (not each.cause) for each in found)
        if proven := all(each.proven for each in found):
            bound = duals.objective + sum(min(0, each.reduced_cost) for each in found)
            # Pricing keeps to the problem's limits on vehicles, which fractions of columns can evade.
            limited = (
                any(v.max_owned or v.max_hired for v in problem.vehicles) or problem.max_fleet or problem.max_hired
            )
            assert bound <= whole + 1e-4 or (limited and name != "no limits")
        if not columns.add(each.column for each in found if each.reduced_cost < -1e-6):
            return proven, found[0].cause


@pytest.mark.parametrize(("seed", "name"), list(enumerate([*DAY_CHANGES, *DAY_CHANGES])))
def test_the_pricing_of_days_is_true_or_names_the_cause(seed, name):
    proven, cause = check_days(name, seed)
    assert proven or name not in ("fleet", "sum")
    assert name != "no cover" or "cover[0,0] has been changed or removed" in cause


def test_a_row_on_the_vehicles_of_all_days_is_priced_and_proven():
    problem = fleetfit.read(TINY / "no-hire")
    columns, names = Columns(problem), [vehicle.name for vehicle in problem.vehicles]
    for prices in (None, *({other: 1e4 for other in names if other != name} for name in names)):
        columns.add(price_day(problem, day, prices, day_solver="exact").column for day in problem.days)
    while True:
        model = build_model(problem, "linear-master", columns=columns)
        model.mine = pyo.Constraint(expr=vehicles(model, columns, lambda column: column.vehicles["medium"]) >= 6)
        duals = solve_relaxation(model)
        found = [price_day(problem, day, duals, day_solver="exact") for day in problem.days]
        if not columns.add(each.column for each in found if each.reduced_cost < -1e-6):
            break
    assert all(each.proven for each in found)
    assert (duals.inferred, duals.objective) == ({"mine": "types"}, pytest.approx(2122.99, abs=0.01))


def test_a_loosened_dual_proves_nothing():
    problem = case(0)
    model = build_model(problem, "dual", columns=[], unserved_cost=UNSERVED)
    model.box = pyo.Constraint(expr=model.price[0, 0] <= 5)
    assert price_day(problem, "1", solve_relaxation(model), day_solver="exact").proven
    model.fixed_cost[0].deactivate()
    assert "fixed_cost[0]" in price_day(problem, "1", solve_relaxation(model), day_solver="exact").cause


def test_a_route_sum_holds_in_the_integer_master_and_takes_its_value_from_a_start():
    problem = case(0)
    model = build_model(problem, "set-partitioning", columns=with_all_routes(problem), unserved_cost=1e-3)
    total = route_sum(model, "1", arcs=[("c3", "c1")])
    model.mine = pyo.Constraint(expr=total >= 1)
    solve_relaxation(model)
    with pytest.raises(NoPlanError, match="artificial columns"):
        fleetfit.plan_from_model(model)
    plan = fleetfit.solve_model(model, iterations=1000, workers=1)
    assert any("c3 c1" in " ".join(visit.customer for visit in route.stops) for route in plan.days[0].routes)
    total.value = None
    fleetfit.set_start(model, plan)
    assert (total.value, pyo.value(model.cost)) == (1, pytest.approx(plan.cost))
    with pytest.raises(InputError, match="prices only vehicles"):
        route_sum(build_model(problem, "master", columns=plan), "1", stops=["c1"])
