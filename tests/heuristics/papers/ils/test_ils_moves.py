"""Each neighbourhood, insertion criterion and perturbation against a plain reading of it, priced by the checker."""

import math
from itertools import combinations, permutations, product

import numpy as np
import pytest
from numba import njit

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import make_tour
from fleetfit.generate import golden
from fleetfit.heuristics.common.chance import random_state
from fleetfit.heuristics.papers.ils.instance import build_instance, longest_route
from fleetfit.heuristics.papers.ils.kernels import between, within
from fleetfit.heuristics.papers.ils.kernels.construct import Recipe, best_insertion, construct
from fleetfit.heuristics.papers.ils.kernels.descent import best_move, descend, new_workspace
from fleetfit.heuristics.papers.ils.kernels.perturb import MULTIPLE_SHIFT, MULTIPLE_SWAP, SPLIT, perturb
from fleetfit.heuristics.papers.ils.kernels.state import new_solution
from support.tiny import random_switches, tiny_problem

FEATURES = ("products", "access", "shifts", "hourly", "speeds", "asymmetric", "end_depot", "empty", "fractions")
INTER = ("SHIFT_1_0", "SWAP_1_1", "SHIFT_2_0", "SWAP_2_1", "SWAP_2_2", "CROSS", "K_SHIFT")
INTRA = ("OR_OPT_1", "OR_OPT_2", "OR_OPT_3", "TWO_OPT", "EXCHANGE")


@njit
def make_best_trade(day, s, work, neighbourhood):
    exchange = best_move(day, s, work, neighbourhood)
    if exchange.delta < 0:
        between.make_exchange(day, s, exchange, work.scratch)
    return exchange.delta


@njit
def make_best_reorder(day, s, neighbourhood, r):
    move = within.best_within(day, s, neighbourhood, r)
    if move.delta < 0:
        within.make_reorder(day, s, neighbourhood, r, move)
    return move.delta


run_descent = njit(lambda day, s, work: descend(day, s, work))
run_perturbation = njit(lambda day, source, s, work, mechanism: perturb(day, source, s, work, mechanism))
find_insertion = njit(lambda day, s, r, waiting, recipe: best_insertion(day, s, r, waiting, recipe))


class Case:
    """A tiny day with a random feasible solution."""

    def __init__(self, seed, customers=12):
        switches = random_switches(seed, among=FEATURES, chance=0.35)
        (self.day,) = tiny_problem(seed, customers=customers, days=1, types=3, **switches).days
        self.offers = [Offer(k, None, vehicle.fixed_cost) for k, vehicle in enumerate(self.day.vehicles)]
        self.instance = build_instance(self.day, self.offers)
        longest = longest_route(self.instance)
        self.s, self.other = (new_solution(customers + 4, longest) for _ in range(2))
        self.work = new_workspace(longest)
        self.work.random[:] = random_state(seed)
        rng, routes = np.random.default_rng(seed), []
        for node in (rng.permutation(customers) + 1).tolist():
            options = [*rng.permutation(len(routes)).tolist(), *(-1 - k for k in rng.permutation(3).tolist())]
            for r in options:
                offer, nodes = routes[r] if r >= 0 else (-1 - r, [])
                if self.cost(offer, [*nodes, node]) < math.inf:
                    nodes.append(node)
                    routes += [] if r >= 0 else [(offer, nodes)]
                    break
        self.lay_down(routes)

    def lay_down(self, routes):
        given = np.array([entry for offer, nodes in routes if nodes for entry in (offer, *nodes, 0)])
        nobody = np.zeros(len(self.day.stops) + 1, np.bool_)
        construct(self.instance, self.s, given, nobody, Recipe(False, False, 0.0), self.work.random)

    def routes(self, s=None):
        s = s or self.s
        return [(int(s.offer[r]), s.nodes[r, 1 : s.size[r] + 1].tolist()) for r in range(s.routes[0])]

    def cost(self, offer, nodes):
        try:
            return self.offers[offer].price + make_tour(self.day, offer, nodes).cost if nodes else 0.0
        except InvalidPlanError:
            return math.inf

    def total(self, s=None):
        return sum(self.cost(*route) for route in self.routes(s))

    def served(self, s=None):
        return sorted(node for _, nodes in self.routes(s) for node in nodes)


def exchanges(name, one, other, cheaper):
    if name == "CROSS":
        for i, j in product(range(len(one) + 1), range(len(other) + 1)):
            yield one[:i] + other[j:], other[:j] + one[i:]
    elif name == "K_SHIFT":
        for i, j in combinations(range(len(one) + 1), 2) if cheaper else ():
            yield one[:i] + one[j:], other + one[i:j]
    else:
        a, b = int(name[-3]), int(name[-1])
        for i, j in product(range(len(one) - a + 1), range(len(other) - b + 1)):
            for given, taken in product(permutations(one[i : i + a]), permutations(other[j : j + b])):
                yield [*one[:i], *taken, *one[i + a :]], [*other[:j], *given, *other[j + b :]]


def reorders(name, nodes):
    if name.startswith("OR_OPT"):
        length = int(name[-1])
        for i in range(len(nodes) - length + 1):
            rest = nodes[:i] + nodes[i + length :]
            yield from (rest[:j] + nodes[i : i + length] + rest[j:] for j in range(len(rest) + 1))
        return
    for i, j in combinations(range(len(nodes)), 2):
        middle = nodes[i + 1 : j]
        yield [*nodes[:i], nodes[j], *(middle[::-1] if name == "TWO_OPT" else middle), nodes[i], *nodes[j + 1 :]]


def least_delta(case, name):
    def rates(offer):
        vehicle = case.day.vehicles[offer]
        return np.array([vehicle.fixed_cost, vehicle.cost_per_km, vehicle.cost_per_hour])

    least = 0.0
    for (a, one), (b, other) in permutations(case.routes(), 2):
        before = case.cost(a, one) + case.cost(b, other)
        for first, second in exchanges(name, one, other, (rates(b) < rates(a)).any()):
            if (cost := case.cost(a, first)) < math.inf:
                least = min(least, cost + case.cost(b, second) - before)
    return least


@pytest.mark.parametrize("name", INTER)
def test_inter_route_delta_is_the_best_and_matches_recomputation(name):
    improved = 0
    for seed in range(14):
        case = Case(seed, customers=10)
        for _ in range(2):  # the second move meets remembered pairs
            before, served, expected = case.total(), case.served(), least_delta(case, name)
            delta = make_best_trade(case.instance, case.s, case.work, getattr(between, name))
            assert delta == pytest.approx(expected, abs=1e-7), seed
            assert case.total() - before == pytest.approx(delta, abs=1e-7), seed
            assert case.s.cost[: case.s.routes[0]].sum() == pytest.approx(case.total())
            assert case.served() == served
            improved += delta < -1e-6
            case.lay_down(case.routes())
    assert improved >= 5


@pytest.mark.parametrize("name", INTRA)
def test_intra_route_delta_is_the_best_and_matches_recomputation(name):
    improved = 0
    for seed in range(30):
        case = Case(seed, customers=14)
        for r, (offer, nodes) in enumerate(case.routes()):
            before = case.cost(offer, nodes)
            expected = min([0.0, *(case.cost(offer, order) - before for order in reorders(name, nodes))])
            delta = make_best_reorder(case.instance, case.s, getattr(within, name), r)
            assert delta == pytest.approx(expected, abs=1e-7), seed
            assert case.cost(*case.routes()[r]) - before == pytest.approx(delta, abs=1e-7), seed
            assert sorted(case.routes()[r][1]) == sorted(nodes)
            improved += delta < -1e-6
    assert improved >= 5


@pytest.mark.parametrize("seed", range(4))
def test_descent_ends_at_a_local_optimum_with_one_empty_vehicle_of_each_type(seed):
    case = Case(seed, customers=10)
    before = case.total()
    assert run_descent(case.instance, case.s, case.work)
    assert case.total() < before
    assert min(least_delta(case, name) for name in INTER) > -1e-6
    for (offer, nodes), name in product(case.routes(), INTRA):
        assert all(case.cost(offer, order) > case.cost(offer, nodes) - 1e-6 for order in reorders(name, nodes))
    assert [offer for offer, nodes in case.routes() if not nodes] == [0, 1, 2]


@pytest.mark.parametrize("mechanism", [MULTIPLE_SWAP, MULTIPLE_SHIFT, SPLIT])
def test_perturbations_keep_feasibility_and_do_what_they_are_named_for(mechanism):
    changed = splits = 0
    for seed in range(20):
        case = Case(seed)
        run_perturbation(case.instance, case.s, case.other, case.work, mechanism)
        assert case.total(case.other) < math.inf
        assert case.served(case.other) == case.served()
        old, new = case.routes(), case.routes(case.other)
        changed += old != new
        if [(offer, len(nodes)) for offer, nodes in old] != [(offer, len(nodes)) for offer, nodes in new]:
            splits += 1
            ((offer, _),) = (route for route in old if route not in new)
            capacity = case.day.types.capacity
            assert all(capacity[route[0]] < capacity[offer] for route in new if route not in old)
    assert changed >= 17
    assert splits >= 12 if mechanism == SPLIT else splits == 0


@pytest.mark.parametrize(("nearest", "gamma"), [(True, 0.0), (False, 0.0), (False, 1.7)])
def test_insertion_criteria_follow_equations_5_and_6(nearest, gamma):
    (day,) = tiny_problem(3, customers=9, days=1, types=3).days
    instance = build_instance(day, [Offer(2, None, 0.0)])
    s, c = new_solution(12, 9), day.vehicles[2].cost_per_km * instance.km
    seed = 1 + int(day.nodes.demand[1:].argmin())
    waiting = ~np.isin(np.arange(10), [0, seed])
    construct(instance, s, np.array([0, seed, 0]), waiting & False, Recipe(False, False, 0.0), random_state(0))
    scores = [
        c[i, k] if nearest else c[i, k] + c[k, j] - c[i, j] - gamma * (c[0, k] + c[k, 0])
        for k in np.flatnonzero(waiting)
        for i, j in ((0, seed), (seed, 0))
    ]
    assert find_insertion(instance, s, 0, waiting, Recipe(nearest, True, gamma)).score == pytest.approx(min(scores))


def test_the_four_constructions_are_feasible_and_differ():
    (day,) = golden(20, 1, types=3).days
    instance, built = build_instance(day, [Offer(k, None, 10.0) for k in range(3)]), set()
    for nearest, parallel in product((False, True), repeat=2):
        s, waiting = new_solution(24, 20), np.arange(21) > 0
        construct(instance, s, np.zeros(0, np.int64), waiting, Recipe(nearest, parallel, 0.5), random_state(4))
        tours = [make_tour(day, s.offer[r], s.nodes[r, 1 : s.size[r] + 1]) for r in range(s.routes[0]) if s.size[r]]
        assert sorted(node for tour in tours for node in tour.nodes) == list(range(1, 21))
        built.add(tuple(tours))
    assert len(built) == 4
