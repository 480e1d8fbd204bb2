"""The ways through a road network, against enumeration of its simple paths."""

import itertools
import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from fleetfit.core.plan.route import Route, Visit
from fleetfit.core.plan.route_check import price_route
from fleetfit.core.plan.tour import from_route, make_tour, to_route
from fleetfit.core.problem import legs
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.network import Arc, ArcNetwork

VEHICLES = [VehicleType("van", 9, cost_per_km=1, cost_per_hour=60), VehicleType("truck", 9, cost_per_km=3)]
STOPS = ["depot", "a", "b"]


def random_day(seed, vehicles=VEHICLES):
    rng = random.Random(seed)
    arcs = [Arc("spur", "depot", "x", 1, 1)]
    for number in range(20):
        extra = rng.choice([{}, {}, {"toll": 4}, {"toll": 2, "tolls": {"truck": 9}}, {"closed_to": "truck"}])
        arcs.append(Arc(number, *rng.sample([*STOPS, *"xyz"], 2), rng.randint(0, 9), rng.randint(0, 9), **extra))
    return Problem(vehicles, [Order(1, "a", 1), Order(1, "b", 1)], travel=ArcNetwork(arcs)).days[0], arcs


def simple_paths(arcs, origin, target, seen=()):
    if origin == target:
        return [()]
    onward = [arc for arc in arcs if arc.origin == origin and arc.target not in seen]
    return [(arc, *rest) for arc in onward for rest in simple_paths(arcs, arc.target, target, (*seen, origin))]


def frontier(points):
    points = {point for point in points if point[1] < math.inf}
    return {p for p in points if not any(q != p and np.less_equal(q, p).all() for q in points)}


@pytest.mark.parametrize("seed", range(30))
def test_the_ways_hold_every_undominated_path_of_each_type(seed):
    day, arcs = random_day(seed)
    ways, (km, minutes) = legs.ways(day), legs.matrices(day)
    for a, b in itertools.permutations(range(3), 2):
        paths, found = simple_paths(arcs, STOPS[a], STOPS[b]), slice(*ways.first[3 * a + b :][:2])
        assert set(legs.paths(day, a, b)) <= set(paths)
        for k, v in enumerate(VEHICLES):
            truth = [
                (sum(arc.minutes for arc in path), sum(v.cost_per_km * arc.km + arc.toll_for(v.name) for arc in path))
                for path in paths
            ]
            costs = v.cost_per_km * ways.km[found] + ways.toll[k, found]
            assert frontier(zip(ways.minutes[found], costs, strict=True)) == frontier(truth)
        assert minutes[a, b] == min((sum(arc.minutes for arc in path) for path in paths), default=math.inf)
        assert km[a, b] == min(ways.km[found], default=math.inf)


@pytest.mark.parametrize("per_km", [0, 0.25])
def test_under_a_range_the_ways_hold_every_path_that_is_shorter_too(per_km):
    vehicles = [replace(vehicle, cost_per_km=per_km, max_km=99) for vehicle in VEHICLES]

    def figures(paths, name):
        terms = [[(arc.minutes, per_km * arc.km + arc.toll_for(name), arc.km) for arc in path] for path in paths]
        return frontier(tuple(map(sum, zip(*path, strict=True))) for path in terms)

    merely_shorter = 0
    for seed, (a, b), v in itertools.product(range(30), [(0, 1), (1, 2), (2, 0)], vehicles):
        day, arcs = random_day(seed, vehicles)
        truth = figures(simple_paths(arcs, STOPS[a], STOPS[b]), v.name)
        assert figures(legs.paths(day, a, b), v.name) == truth
        merely_shorter += len(truth) - len(frontier(point[:2] for point in truth))
    assert merely_shorter > 5


def test_a_path_that_is_no_way_of_the_day_is_replaced_within_the_range():
    arcs = [Arc("out", "depot", "j", 1, 1), Arc("back", "a", "depot", 10, 10), Arc("free", "j", "a", 25, 10)]
    arcs += [Arc("short", "j", "a", 9, 15, toll=20), Arc("worse", "j", "a", 10, 16, toll=20)]
    van = VehicleType("van", 9, cost_per_km=1, max_km=30)
    day = Problem([van], [Order(1, "a", 1)], travel=ArcNetwork(arcs)).days[0]
    tour = from_route(day, Route("van", [Visit("a")], arcs=["out", "worse", "back"]))
    assert (tour.cost, to_route(day, tour).arcs) == (40, ("out", "short", "back"))


def test_any_path_in_a_plan_becomes_a_tour_that_is_no_worse():
    checked = 0
    for day, arcs in map(random_day, range(15)):
        for out, back in itertools.product(simple_paths(arcs, "depot", "a")[:5], simple_paths(arcs, "a", "depot")[:5]):
            route = Route("van", [Visit("a")], arcs=[arc.id for arc in out + back])
            given, tour = price_route(day, route), from_route(day, route)
            assert given.running_cost == pytest.approx(sum(arc.km + arc.minutes + arc.toll for arc in out + back))
            assert tour.cost <= given.running_cost + 1e-9
            assert price_route(day, to_route(day, tour)).hours <= given.hours + 1e-9
            checked += 1
    assert checked > 100


def test_without_junctions_a_leg_is_one_arc():
    arcs = [Arc(1, "depot", "a", 1, 1), Arc(2, "a", "b", 1, 1), Arc(3, "b", "depot", 5, 9), Arc(4, "b", "depot", 8, 2)]
    day = Problem(VEHICLES, [Order(1, "a", 1), Order(1, "b", 1)], travel=ArcNetwork(arcs)).days[0]
    km, minutes = legs.matrices(day)
    assert (km[0, 2], km[2, 0], minutes[2, 0]) == (math.inf, 5, 2)
    assert [make_tour(day, 1, [1, 2], [0, 0, way]).cost for way in (0, 1)] == [21, 30]


def test_a_networkx_graph_is_an_arc_network():
    graph = nx.MultiDiGraph()
    graph.add_edge("depot", "a", km=2, minutes=3, toll=4, id="out")
    graph.add_edge("a", "depot", km=5, minutes=6)
    day = Problem(VEHICLES, [Order(1, "a", 1)], travel=graph).days[0]
    tour = make_tour(day, 0, [1])
    assert (tour.cost, to_route(day, tour).arcs) == (pytest.approx(20), ("out", "a-depot-0"))


def test_column_0_of_a_matrix_enters_the_end_depot():
    places = {"depot": (0, 0), "a": (3, 4), "yard": (3, 5)}
    day = Problem(VEHICLES, [Order(1, "a", 1)], places, end_depot="yard", speed_kmh=30).days[0]
    assert np.array(legs.matrices(day)).tolist() == [[[0, 5], [1, 0]], [[0, 10], [2, 0]]]
