"""The cheapest q-routes against all orders of all sets of stops, at random reduced costs."""

import itertools
import math

import numpy as np
import pytest

from fleetfit import Order, Problem, VehicleType
from fleetfit.core.budget import Budget
from fleetfit.core.problem.legs import matrices
from fleetfit.decomposition.bounds.all_arcs import AllArcs
from fleetfit.decomposition.bounds.ng_sets import NgSets
from fleetfit.decomposition.bounds.q_route_pricing import CompletePricer, QRoutePricer
from fleetfit.decomposition.bounds.relaxed_day import RelaxedDay

STOPS, CAPACITY = 6, 14
NODES = range(1, STOPS + 1)
EVERY_CYCLE = [(stop, *(other for other in NODES if other != stop), stop) for stop in NODES]


class Priced:
    """A day of one type. Its arcs have random reduced costs, which are the same both ways."""

    def __init__(self, seed, splits=False):
        rng = np.random.default_rng(seed)
        self.loads = np.append(0, rng.integers(2, 9 if splits else 6, STOPS))
        places = {"depot": (0, 0), **{str(n): tuple(rng.uniform(-9, 9, 2)) for n in NODES}}
        orders = [Order("1", str(n), int(self.loads[n])) for n in NODES]
        (day,) = Problem([VehicleType("van", CAPACITY, cost_per_km=1)], orders, places, split_deliveries=splits).days
        self.day, self.blank = RelaxedDay(day), NgSets.blank(matrices(day).km)
        self.gains = np.append(0, rng.uniform(-2, 12, STOPS)) * splits
        self.cost = rng.uniform(-2 if splits else -5, 3, (STOPS + 1, STOPS + 1))
        self.cost += self.cost.T

    def q_routes(self, memory, labels, units=2 * CAPACITY):
        origin, target = np.divmod(np.arange((STOPS + 1) ** 2), STOPS + 1)
        pricer = QRoutePricer(self.day, 0, origin, target, self.day.legs(0, origin, target), units, memory)
        return pricer.price(self.cost.ravel(), self.gains, labels, Budget(), proves=True)

    def price(self, stops):
        return sum(self.cost[leg] for leg in itertools.pairwise((0, *stops, 0)))

    def best_loading(self, stops):
        room, gain = CAPACITY, 0.0
        for stop in sorted(stops, key=lambda stop: -self.gains[stop] / self.loads[stop]):
            taken = min(room, self.loads[stop]) * (self.gains[stop] > 0)
            room, gain = room - taken, gain + self.gains[stop] * taken / self.loads[stop]
        return gain

    def cheapest(self, through=None):
        orders = itertools.chain.from_iterable(itertools.permutations(NODES, size) for size in NODES)
        fitting = (stops for stops in orders if self.day.splits or self.loads[list(stops)].sum() <= CAPACITY)
        return min(self.price(s) - self.best_loading(s) for s in fitting if through is None or through in s)


@pytest.mark.parametrize("seed", range(8))
def test_full_memory_finds_the_cheapest_route_through_each_stop(seed):
    case = Priced(seed)
    found = case.q_routes(case.blank.widened(EVERY_CYCLE, 30), 200)
    for stop in NODES:
        path = found.paths[stop][found.paths[stop] > 0].tolist()
        assert stop in path
        assert len(set(path)) == len(path)
        assert found.costs[stop] == pytest.approx(case.price(path)) == pytest.approx(case.cheapest(stop))


@pytest.mark.parametrize("labels", [2, 3, 5])
def test_few_labels_and_little_memory_only_lower_the_costs(labels):
    lowered = 0
    for seed in range(8):
        case = Priced(seed)
        truth = np.array([case.cheapest(stop) for stop in NODES])
        for most in (0, 2, 30):
            found = case.q_routes(case.blank.widened(EVERY_CYCLE, most), labels)
            assert (found.costs[1:] <= truth + 1e-9).all()
            lowered += (found.costs[1:] < truth - 1e-6).any()
    assert lowered


def test_memory_is_only_added_along_cycles():
    memory = Priced(0).blank.widened([(1, 2, 3, 1, 4), (5, 6, 4)], 30)
    assert [sorted(set(row) - {0}) for row in memory.members.tolist()] == [[], [1], [1, 2], [1, 3], [4], [5], [6]]


def test_stops_that_share_a_bit_are_never_mistaken_for_each_other():
    size = 150
    blank = NgSets.blank(np.abs(np.arange(size)[:, None] - np.arange(size)).astype(float))
    first, twin = np.flatnonzero(blank.own == blank.own[1])[:2].tolist()
    memory = blank.widened([(first, 5, first), (twin, 5, twin), (twin, 6, twin)], 30)
    assert twin not in memory.members[5]
    assert memory.kept(np.array([5, 5, 6]), np.array([6, first, twin])).tolist() == [0, blank.own[1], blank.own[1]]


@pytest.mark.parametrize("seed", range(8))
def test_split_q_routes_come_close_to_the_best_loading_and_never_pass_it(seed):
    case = Priced(seed, splits=True)
    memory, truth = case.blank.widened(EVERY_CYCLE, 30), case.cheapest()
    assert -math.inf < case.q_routes(memory, 2, units=9).costs.min() <= truth + 1e-9
    assert truth - 0.3 < case.q_routes(memory, 200, units=2000).costs.min() <= truth + 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_pricing_from_few_arcs_and_by_tables_agree_with_labels_on_all_arcs(seed):
    rng, size = np.random.default_rng(seed), 30
    places = {str(n): tuple(rng.uniform(-30, 30, 2)) for n in range(1, size)}
    windows = [{"earliest": at, "latest": at + 90} if seed % 2 else {} for at in rng.uniform(60, 400, size)]
    orders = [Order("1", name, int(rng.integers(1, 30)), **windows[int(name)]) for name in places]
    van = VehicleType("van", 120, cost_per_km=1, max_hours=9)
    (day,) = Problem([van], orders, {"depot": (0, 0), **places}, service_minutes=10).days
    relaxed, blank = RelaxedDay(day), NgSets.blank(matrices(day).km)
    legs, gains, stops = AllArcs(relaxed).legs(0), np.zeros(size), np.append(0, rng.uniform(5, 25, size - 1))
    reduced = legs.cost - (stops[:, None] + stops) / 2

    def priced(memory, labels, used):
        pricer = CompletePricer(relaxed, 0, legs, 70, np.full((size, size), used), max_used=1)
        return pricer.price(reduced, gains, memory, labels, Budget()), pricer.used

    # A 2-cycle is ruled out anyway, so these sets change only which kernel runs.
    truth = priced(blank.widened([(1, 2, 1)], 30), 4, True)[0].costs
    assert priced(blank, 2, True)[0].costs == pytest.approx(truth)
    found, used = priced(blank, 2, False)
    assert found.costs.min() == pytest.approx(truth.min())
    assert not used[1:, 1:][np.isfinite(reduced[1:, 1:])].all()
    for stop in range(1, size):
        path = [0, *found.paths[stop][found.paths[stop] > 0], 0]
        assert stop in path
        assert all(a != b for a, b in zip(path[1:-1], path[3:-1], strict=False))
        assert sum(reduced[leg] for leg in itertools.pairwise(path)) == pytest.approx(found.costs[stop])
    memory = blank.widened(
        [(stop, *np.argsort(matrices(day).km[stop, 1:])[1:4] + 1, stop) for stop in range(1, size)], 30
    )
    assert priced(memory, 200, False)[0].costs.min() == pytest.approx(priced(memory, 200, True)[0].costs.min())
