"""How full a trip is."""

from dataclasses import replace

import pytest

from fleetfit.analysis.fill import trip_fills
from fleetfit.analysis.usage import type_usage
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from support.report_cases import planned, split_tankers

VAN = VehicleType("van", 10, capacities={"pallets": 4})


@pytest.mark.parametrize(
    ("first", "second", "fill"),
    [
        ({"loads": {"pallets": 1}}, {}, (0.5, "")),
        ({"loads": {"pallets": 1}}, {"loads": {"pallets": 3}}, (1, "pallets")),
        ({"pickup": 6}, {}, (0.9, "")),  # the 3 of the second stop are still on board
        ({}, {"pickup": 6}, (0.6, "")),
        ({"pickup": 1, "pickup_loads": {"pallets": 2}}, {"loads": {"pallets": 1}}, (0.75, "pallets")),
    ],
)
def test_a_trip_is_as_full_as_its_tightest_limit_at_its_fullest(first, second, fill):
    orders = [replace(Order("1", "a", 2), **first), replace(Order("1", "b", 3), **second)]
    problem, plan = planned(Problem([VAN], orders, {"depot": (0, 0), "a": (0, 1), "b": (1, 1)}), [[(0, [1, 2])]])
    assert trip_fills(problem.days[0], VAN, plan.days[0].routes[0]) == [fill]


def test_a_compartment_holds_as_much_as_its_product_allows():
    assert type_usage(*split_tankers())[0].fill == pytest.approx((1 + 1 + 520 / (5280 + 4000)) / 3)
