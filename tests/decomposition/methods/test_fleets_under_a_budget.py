"""The search for a first fleet, where a budget allows only a few fleets and most of those fail."""

import pytest

import fleetfit
from fleetfit.core.problem.features import Feature as F
from support.all_plans import AllPlans
from support.generated import generated

ONE_TRUCK = [F.DAY_WEIGHTS, F.END_DEPOT, F.FLEET_ROWS, F.HIRE_RATES, F.MISSING_LEGS, F.OVERTIME]
"""Vans have more capacity for the money, but cannot serve the day."""
TWO_VANS = [F.FLEET_ROWS, F.HIRE_RATES, F.MIN_OWNED, F.PICKUPS, F.SEVERAL_WINDOWS, F.SHARED_HIRE_LIMIT]
"""One row calls for a van at either depot, and the budget leaves room for the second that the day needs."""


@pytest.mark.parametrize(
    "recipe", [(ONE_TRUCK, 0, ["ties", "junctions"]), (ONE_TRUCK, 48, ["ties"]), (TWO_VANS, 58, ["zero costs"])]
)
@pytest.mark.parametrize("seed", range(3))
def test_the_only_fleet_that_serves_the_day_is_found(recipe, seed):
    problem = generated(*recipe)
    plan = fleetfit.solve(problem, iterations=2000, workers=1, seed=seed)
    assert plan.cost == pytest.approx(AllPlans(problem).optimum)
