"""The Pyomo route master is the program that `exact` holds in arrays."""

import math
from itertools import combinations, permutations

import numpy as np
import pytest
from pyomo.repn import generate_standard_repn

from fleetfit import Budget, InvalidPlanError, make_tour
from fleetfit.decomposition.exact.cuts import Entries, SubsetRow
from fleetfit.decomposition.exact.master import RouteRows
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.supply import fleet_supply
from fleetfit.models.masters.route_master import add_capacity_cut, add_subset_row, route_master_model
from fleetfit.models.solvers.link import Link
from support.rules import rule_case
from support.tiny import random_switches, tiny_problem

SWITCHES = ("hiring", "hire_limits", "max_fleet", "max_owned", "min_owned", "weights", "trade", "products", "shifts")


def valid_tours(day):
    nodes = range(1, len(day.stops) + 1)
    for order in (order for size in nodes for order in permutations(nodes, size)):
        for vehicle in range(len(day.vehicles)):
            try:
                yield make_tour(day, vehicle, order)
            except InvalidPlanError:
                continue


def with_cuts(model, problem):
    """Adds some cuts of each kind to the model, and returns them as `exact` states them."""
    cuts = []
    for number, day in enumerate(problem.days):
        names = ["", *day.node_of]
        for triple in combinations(names[1:], 3):
            members = np.isin(names, triple)
            weights = 1 + np.arange(len(day.vehicles)) / 4
            needed = math.ceil(day.nodes.demand[members].sum() / day.types.capacity.max())
            add_capacity_cut(model, day.name, triple, dict(zip(model.types, weights, strict=True)), needed)
            add_subset_row(model, day.name, triple, memory=triple)
            cuts += [Entries(number, members, weights, needed), SubsetRow(number, members, members)]
    return cuts


def compare(problem):
    tours = [list(valid_tours(day)) for day in problem.days]
    model, supply = route_master_model(problem, tours), fleet_supply(problem)
    rows = RouteRows(supply, with_cuts(model, problem))
    routes = Routes.joined(Routes.of(day, found) for day, found in enumerate(tours))
    matrix = rows.matrix(routes)

    def weights(expression):
        terms = generate_standard_repn(expression)
        found = {id(variable): weight for variable, weight in zip(terms.linear_vars, terms.linear_coefs, strict=True)}
        return np.array([found.get(id(variable), 0.0) for variable in model.choose.values()])

    readable = [-weights(row.body) for row in model.departures.values()]
    readable += [weights(row.body) for part in (model.served_once, model.cuts) for row in part.values()]
    assert np.array_equal(readable, matrix.toarray()[len(supply.row_lower) :])
    assert weights(model.cost.expr) == pytest.approx(rows.costs(routes))
    program = rows.program(supply.lower, supply.upper, integer=True)
    program.add_columns(rows.costs(routes), 0.0, math.inf, matrix, integer=True)
    link = Link(model)
    assert link.relax(Budget()).objective == pytest.approx(program.relax(Budget()).objective)
    assert link.solve(Budget()).objective == pytest.approx(program.solve(Budget()).objective)


@pytest.mark.parametrize("seed", range(8))
def test_rows_costs_and_optima_equal_those_of_the_arrays(seed):
    compare(tiny_problem(seed, customers=4, days=2, **random_switches(seed, among=SWITCHES, chance=0.4)))


@pytest.mark.parametrize("rules", [["fleet_limit", "hiring"], ["depots", "trade", "hire_limit"], ["hire_rates"]])
def test_they_are_equal_under_depots_and_fleet_rows(rules):
    compare(rule_case(2, rules, days=2))
