"""The drivers of the routes as driven."""

import pytest

from fleetfit import Order, Problem, VehicleType, baseline
from fleetfit.core.problem.terms import Drivers


@pytest.mark.parametrize(("agency", "costs"), [(None, (200, 0)), (150, (100, 150))])
def test_routes_that_took_more_drivers_than_may_be_employed_are_still_priced(agency, costs):
    orders = [Order("1", "a", 1, route="R1"), Order("1", "b", 1, route="R2")]
    places, drivers = {"depot": (0, 0), "a": (1, 0), "b": (2, 0)}, Drivers(100, max=1, agency_per_day=agency)
    found = baseline(Problem([VehicleType("van", 9, owned=2)], orders, places, drivers=drivers))
    assert (found.costs.drivers, found.costs.agency) == costs
