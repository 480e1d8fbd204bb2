"""A run that contradicts one of its own proofs keeps its plan, drops its claims, warns, and saves the case."""

import json
import math
import os
from pathlib import Path

import pytest

import fleetfit
from fleetfit import InfeasibleError, InputWarning, generate
from fleetfit.decomposition.bounds import schedule
from fleetfit.decomposition.bounds.optimality_cut import OptimalityCut
from fleetfit.decomposition.methods.provers import Enumeration
from fleetfit.decomposition.methods.turns import Turns
from fleetfit.decomposition.routing.day_solver import default_day_solver
from fleetfit.decomposition.runtime.checkpoint import Checkpoint
from support.commands import invoke, write_small_case

pytestmark = pytest.mark.contradicts
SETTINGS = {"iterations": 300, "workers": 1}
PROBLEM = generate.bertoli(days=2, stops=30)


def false_bound(monkeypatch):
    honest = schedule.cheap_cuts
    monkeypatch.setattr(schedule, "cheap_cuts", lambda *given: (1e9, honest(*given)[1]))


def false_cut(monkeypatch):
    """The bound itself stays true, so only a day's routes show the fault."""
    honest = schedule.cheap_cuts

    def cheap_cuts(*given):
        bound, cuts = honest(*given)
        return bound, [[*cuts[0], OptimalityCut(1e7, 0 * cuts[0][0].slopes)], *cuts[1:]]

    monkeypatch.setattr(schedule, "cheap_cuts", cheap_cuts)


def assert_claims_nothing(problem, plan):
    fleetfit.check(problem, plan)
    assert (plan.status, plan.lower_bound, dict(plan.fleet_ranges)) == ("feasible", None, {})
    assert all(step.lower_bound is None for step in plan.history) and not any(step.proven for step in plan.trace)
    assert any("a proof failed its check" in note for note in plan.notes)


@pytest.mark.parametrize("fault", [false_bound, false_cut])
@pytest.mark.parametrize("call", ["auto", "exact", "gap"])
def test_the_plan_is_kept_and_the_case_is_saved(call, fault, monkeypatch):
    given = fleetfit.solve(PROBLEM, method="rmh", **SETTINGS)
    fault(monkeypatch)
    with pytest.warns(InputWarning, match="saved in"):
        if call == "gap":
            plan = fleetfit.gap(PROBLEM, given, iterations=1, workers=1)
        else:
            plan = fleetfit.solve(PROBLEM, method=call, start=given, **{**SETTINGS, "iterations": 1})
    assert_claims_nothing(PROBLEM, plan)
    assert plan.cost <= given.cost + 1e-6
    (folder,) = Path(os.environ["FLEETFIT_REPORTS"]).iterdir()
    assert fleetfit.check(fleetfit.read(folder / "case"), fleetfit.read_plan(folder / "plan.json"))
    assert json.loads((folder / "contradiction.json").read_text())["settings"]["method"] == call


def test_a_false_proof_that_no_plan_exists_does_not_lose_the_start(monkeypatch):
    def impossible(*_):
        raise InfeasibleError("no plan exists")

    given = fleetfit.solve(PROBLEM, method="rmh", **SETTINGS)
    monkeypatch.setattr(Turns, "prove", impossible)
    with pytest.warns(InputWarning, match="that no plan exists"):
        plan = fleetfit.solve(PROBLEM, method="exact", start=given, **SETTINGS)
    assert_claims_nothing(PROBLEM, plan)


def test_a_day_solvers_proof_is_held_against_columns_found_under_other_prices():
    calls = []

    def boastful(day, offers, start, budget, pool):
        """Its first answer sends a vehicle to each stop, and is said to be the best."""
        calls.append(day)
        if len(calls) > 1:
            return default_day_solver(day, offers, start, budget, pool)
        largest = max(range(len(day.vehicles)), key=lambda k: day.types.allowed[k].sum() * day.vehicles[k].capacity)
        return fleetfit.DayResult(tuple(fleetfit.make_tour(day, largest, [i]) for i in range(1, 31)), proven=True)

    problem = fleetfit.Problem(
        [fleetfit.VehicleType("van", 10, fixed_cost=5, hire_cost=9, cost_per_km=1)],
        [fleetfit.Order(day, f"c{i}", 1) for day in "12" for i in range(30)],
        {"depot": (0, 0)} | {f"c{i}": (20 + i % 5, i) for i in range(30)},
    )
    with pytest.warns(InputWarning, match="a day solver's proof"):
        plan = fleetfit.solve(problem, method="bap", day_solver=boastful, iterations=3000, workers=1)
    assert_claims_nothing(problem, plan)


def test_a_refuted_bound_leaves_the_checkpoint(tmp_path):
    file = tmp_path / "checkpoint.json"
    first = fleetfit.solve(PROBLEM, checkpoint=file, **SETTINGS)
    Checkpoint(file, PROBLEM).record_bound(2 * first.cost)
    with pytest.warns(InputWarning, match="failed its check"):
        assert_claims_nothing(PROBLEM, fleetfit.solve(PROBLEM, checkpoint=file, resume=True, **SETTINGS))
    assert 0 < fleetfit.solve(PROBLEM, checkpoint=file, resume=True, **SETTINGS).lower_bound <= first.cost


def test_the_command_writes_the_plan_even_if_the_case_cannot_be_saved(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FLEETFIT_REPORTS", str(tmp_path / "file"))
    honest = Enumeration.take_turn
    monkeypatch.setattr(Enumeration, "take_turn", lambda *given: (honest(*given)[0], 1e6))
    result = invoke("plan", write_small_case(tmp_path / "case"), "--iterations", 50, "--out", tmp_path / "out")
    assert "could not be saved" in " ".join(result.output.split()) and "Proven" not in result.output
    plan = fleetfit.read_plan(tmp_path / "out" / "plan.json")
    assert math.isclose(plan.cost, 195) and plan.lower_bound is None
