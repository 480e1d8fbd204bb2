"""The report of generated cases under every rule."""

from contextlib import suppress

import pytest

import fleetfit
from fleetfit.report.page import report_html
from fleetfit.report.route_data import route_data
from fleetfit.report.sheets import sheets
from support.amounts import reconcile, saved_ledger
from support.generated import covering_sets, generated


def solved(features):
    for seed in range(20):
        with suppress(fleetfit.NoPlanError):
            problem = generated(features, seed, stops=4)
            return problem, fleetfit.solve(problem, method="rmh", iterations=5, workers=1)
    raise AssertionError("no case has a plan")


@pytest.mark.parametrize("features", covering_sets(6)[::5], ids=lambda features: features[0].name)
def test_the_money_reconciles_no_trip_is_overfull_and_reloads_lie_between_their_stops(features, tmp_path):
    problem, plan = solved(features)
    found = reconcile(report_html(problem, plan), saved_ledger(tmp_path, problem, plan))
    assert found["plan cost"] == sheets(problem, plan)["summary"].rows[0][2] == round(plan.cost, 2)
    for route in (route for day in route_data(problem, plan)["days"] for route in day["routes"]):
        assert all(0 <= share <= 1 for share, _ in route["fills"])
        for trip, (starts, ends) in enumerate(route.get("reloads", ()), 2):
            first = route["trips"].index(trip)
            assert route["arrivals"][first - 1] <= starts <= ends <= route["arrivals"][first]
