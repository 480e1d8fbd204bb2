"""A day solver whose first calls end without a proof, as when it has to load its kernels, still leads to one."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

import fleetfit
from fleetfit.decomposition.exact.day_solver import exact_day_solver
from support.enumeration import optimum
from support.tiny import tiny_problem

NO_HIRE = Path(__file__).parents[3] / "instances" / "tiny" / "no-hire"


def solved(problem, unproven, **options):
    """The plan if the day solver proves nothing in the calls with these numbers."""
    calls = count()

    def solver(*arguments):
        result = exact_day_solver(*arguments)
        return replace(result, proven=result.proven and next(calls) not in unproven)

    return fleetfit.solve(problem, day_solver=solver, iterations=1000, workers=1, **options)


@pytest.mark.parametrize("unproven", [range(1), range(4), range(12), range(6, 9)])
def test_rmh_closes_the_root_gap_with_the_budget_that_is_left(unproven):
    plan = solved(fleetfit.read(NO_HIRE), unproven, method="rmh")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(2007.51, abs=0.01))


@pytest.mark.parametrize("unproven", [range(1), range(12), range(20), range(9, 15)])
@pytest.mark.parametrize("seed", [1, 2])
def test_bap_takes_up_again_the_nodes_that_it_closed_on_an_estimate(seed, unproven):
    problem = tiny_problem(seed, customers=4, days=3)
    plan = solved(problem, unproven, method="bap")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum(problem)))


@pytest.mark.parametrize("method", ["rmh", "bap"])
def test_so_do_the_printed_forms(method):
    assert solved(fleetfit.read(NO_HIRE), range(1), method=method, printed=True).status == "optimal"
