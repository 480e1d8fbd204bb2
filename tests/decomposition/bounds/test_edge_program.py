"""The edge program and its separation, against linear programs that list every set of stops."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from fleetfit import Order, Problem, VehicleType
from fleetfit.core.budget import Budget
from fleetfit.core.plan.tour import make_tour
from fleetfit.core.problem.legs import matrices
from fleetfit.decomposition.bounds.all_arcs import AllArcs, PricedCuts
from fleetfit.decomposition.bounds.capacity_cuts import CapacityCuts
from fleetfit.decomposition.bounds.dual_ascent import AscentParameters, DualAscent
from fleetfit.decomposition.bounds.edge_program import EdgeParameters
from fleetfit.decomposition.bounds.kernels.subgradient import TrialPoint
from fleetfit.decomposition.bounds.relaxed_day import RelaxedDay
from fleetfit.decomposition.bounds.resolution import Resolution

CAPACITY = 30
FREE = TrialPoint(np.zeros(1), np.zeros(1), np.zeros(1))


def clustered_day(seed, stops):
    rng = np.random.default_rng(seed)
    centres = rng.uniform(-50, 50, (3, 2))
    places = {str(n): tuple(centres[n % 3] + rng.normal(0, 8, 2)) for n in range(stops)}
    orders = [Order("1", name, int(rng.integers(1, 15))) for name in places]
    return Problem([VehicleType("van", CAPACITY, cost_per_km=1)], orders, {"depot": (0, 0), **places}).days[0]


def ascent(day, **named):
    tours = tuple(make_tour(day, 0, [stop]) for stop in range(1, len(day.stops) + 1))
    return DualAscent(FREE, Resolution(64, 30), np.zeros(1), None, tours, **named)


def with_every_set(day):
    """The optimum of the two-index relaxation with all rounded capacity inequalities."""
    km, stops = matrices(day).km, range(1, len(day.stops) + 1)
    edges = list(itertools.combinations(range(len(km)), 2))
    sets = [each for size in stops for each in itertools.combinations(stops, size)]
    across = np.array([[(a in each) != (b in each) for a, b in edges] for each in sets], dtype=float)
    needed = np.array([2 * math.ceil(day.nodes.demand[list(each)].sum() / CAPACITY) for each in sets])
    return linprog([km[edge] for edge in edges], -across, -needed, across[: len(stops)], needed[: len(stops)]).fun


@pytest.mark.parametrize("seed", range(6))
def test_the_edge_program_reaches_the_linear_program_and_the_ascent_keeps_that(seed):
    day = clustered_day(seed, 10)
    edges = EdgeParameters(min_stops=0, neighbours=2, min_gain=1e-5, min_pace=0)
    _, (by_edges, *by_routes) = ascent(day, parameters=AscentParameters(edges=edges))(day, Budget())
    best = with_every_set(day)
    assert 0.99 * best < by_edges.constant <= best + 1e-6
    assert max(cut.at(np.array([len(day.stops) / 3])) for cut in by_routes) > 0.99 * best


@pytest.mark.parametrize("stops", [12, 100])
def test_a_call_without_time_gives_a_cut_and_a_later_one_goes_on(stops):
    day = clustered_day(0, stops)
    task = ascent(day)
    state, (first,) = task(day, Budget.of(0))
    state, (second,) = replace(task, state=state, tours=())(day, Budget.of(0))
    assert len(state.edges.gaps) == 2
    state, cuts = replace(task, state=state, tours=(), resolution=Resolution(64, 9))(day, Budget())
    assert max(first.constant, second.constant) < max(cut.constant for cut in cuts)


def test_an_arc_earns_half_of_each_cut_that_it_crosses():
    rng, day = np.random.default_rng(0), RelaxedDay(clustered_day(0, 9))
    members = (rng.random((6, day.size)) < 0.5) & (np.arange(day.size) > 0)
    cuts, multipliers = CapacityCuts(members, rng.random((6, 1)), np.ones(6)), np.array([3.0, 0, 1, 2, 0, 5])
    arcs, reduced, (leaving, reaching) = AllArcs(day), np.full((day.size,) * 2, np.inf), rng.random((2, day.size))
    arcs.lower(reduced, arcs.legs(0), 0, (leaving, reaching), PricedCuts.of(cuts, multipliers), np.array([7.0]))
    for origin, target in itertools.permutations(range(day.size), 2):
        leg, crossed = day.legs(0, np.array([origin]), np.array([target])), members[:, origin] != members[:, target]
        earned = leaving[origin] + reaching[target] + (multipliers * cuts.weights[:, 0]) @ crossed / 2
        assert reduced[origin, target] == pytest.approx(leg.cost[0] + 7 * leg.use[0, 0] - earned)
        assert (cuts.crossings(np.array([origin]), np.array([target])).toarray()[:, 0] == crossed).all()
