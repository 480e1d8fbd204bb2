"""A depot that the graph lacks is an input error, and one depot of any name is planned like the one called "depot"."""

from dataclasses import replace

import networkx as nx
import pytest

import fleetfit
from fleetfit import Depot, InputError, Order, Problem, VehicleType
from fleetfit.methods import METHODS
from support.enumeration import optimum
from support.tiny import tiny_problem


def on_a_path(graph=None, **terms):
    graph = nx.MultiDiGraph(nx.path_graph(3)) if graph is None else graph
    nx.set_edge_attributes(graph, 1.0, "km")
    nx.set_edge_attributes(graph, 1.0, "minutes")
    return Problem([VehicleType("van", 10, fixed_cost=5, cost_per_km=1)], [Order("d", 2, 3)], travel=graph, **terms)


@pytest.mark.parametrize(
    ("terms", "missing"),
    [({}, "depot"), ({"depots": [Depot("9")]}, "9"), ({"depots": [Depot("0"), Depot("9")]}, "9")],
)
def test_a_depot_that_the_graph_lacks_is_an_input_error(terms, missing):
    with pytest.raises(InputError, match=f"the graph has no node '{missing}'"):
        on_a_path(**terms)


def test_so_is_an_end_depot():
    with pytest.raises(InputError, match="the graph has no node 'yard'"):
        on_a_path(nx.MultiDiGraph([("depot", 2), (2, "depot")]), end_depot="yard")


def test_two_nodes_with_one_name_are_not_merged():
    with pytest.raises(InputError, match="2 nodes that read '1'"):
        on_a_path(nx.MultiDiGraph([("depot", 1), ("1", 2), (2, "depot")]))


@pytest.mark.parametrize("method", ["multigraph-mip", "exact", "tabu"])
def test_any_node_can_be_the_depot(method):
    assert fleetfit.solve(on_a_path(depots=[Depot(0)]), method=method, iterations=30, workers=1).cost == 9


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_one_named_depot(method):
    plain = tiny_problem(1, customers=4, days=1)
    names = {"depot": "yard", plain.orders[0].customer: "depot"}
    problem = replace(
        plain,
        depots=[Depot("yard")],
        orders=[replace(order, customer=names.get(order.customer, order.customer)) for order in plain.orders],
        locations={names.get(place, place): point for place, point in plain.locations.items()},
    )
    plan, usual = (fleetfit.solve(each, method=method, iterations=30, workers=1) for each in (problem, plain))
    assert (plan.cost, plan.status) == (pytest.approx(usual.cost), usual.status)
    assert plan.status != "optimal" or plan.cost == pytest.approx(optimum(plain))
    assert plan.bases == {"yard": plan.fleet}
