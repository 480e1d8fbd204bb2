import pytest

import fleetfit
from fleetfit.core.errors import UnsupportedError
from support.enumeration import optimum
from support.tiny import random_switches, tiny_problem

pytest.importorskip("pyvrp")

HONOURED = ("hiring", "products", "access", "shifts", "hourly", "speeds", "windows", "dimensions", "reloads")


@pytest.mark.parametrize("seed", range(12))
def test_pyvrp_is_given_the_same_problem_that_enumeration_solves(seed):
    problem = tiny_problem(seed, customers=4, days=1, **random_switches(seed, among=HONOURED, chance=0.4))
    if (expected := optimum(problem)) is None:
        with pytest.raises(fleetfit.NoPlanError):
            fleetfit.solve(problem, day_solver="pyvrp", iterations=300)
    else:
        assert fleetfit.solve(problem, day_solver="pyvrp", iterations=1500).cost == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("method", ["rmh", "bap"])
def test_it_prices_columns_and_proves_nothing(method):
    problem = tiny_problem(3, customers=5, days=3, hiring=True)
    plan = fleetfit.solve(problem, method=method, day_solver="pyvrp", iterations=3000)
    assert plan.cost == pytest.approx(optimum(problem), rel=0.01)
    assert plan.status == "feasible"


def test_it_refuses_a_feature_by_name():
    with pytest.raises(UnsupportedError, match="an arc table"):
        fleetfit.solve(tiny_problem(0, days=1, tolls=True), day_solver="pyvrp", iterations=10)
