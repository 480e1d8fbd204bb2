"""What is worked out for each depot takes memory in proportion to the depots, and not to their square."""

import tracemalloc

import pytest

from fleetfit import Depot, Order, Problem, VehicleType
from fleetfit.core.problem import legs
from fleetfit.core.problem.feasibility import require_feasible
from fleetfit.decomposition.exact.supply import fleet_supply


def with_depots(count):
    depots, customers = [f"d{n}" for n in range(count)], [f"c{n}" for n in range(10)]
    places = {name: (n % 20, n // 20) for n, name in enumerate([*depots, *customers])}
    types = [VehicleType(name=f"t{n}", capacity=10 + n, fixed_cost=40, cost_per_km=1) for n in range(2)]
    orders = [Order(day="1", customer=name, quantity=3) for name in customers]
    return Problem(types, orders, places, depots=list(map(Depot, depots)))


def from_every_depot(problem):
    days = [problem.days[0].based(home) for home in range(len(problem.depots))]
    return [(legs.ways(day), day.types) for day in days]


def supply_with_totals(problem):
    return fleet_supply(problem, totals=True)


def peak_bytes(work, problem):
    tracemalloc.start()
    try:
        work(problem)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("work", [require_feasible, from_every_depot, supply_with_totals])
def test_four_times_the_depots_take_about_four_times_the_memory(work):
    work(with_depots(2))  # imports what it needs
    assert peak_bytes(work, with_depots(200)) < 6 * peak_bytes(work, with_depots(50))
