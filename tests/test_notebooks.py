"""Runs the cells of each notebook in order, and checks what it ends with against the enumerated optima."""

import csv
import json
import re

import pytest

import fleetfit
from fleetfit.core.budget import Budget
from support.commands import TINY
from support.shared import ROOT

with (TINY / "optima.csv").open(encoding="utf-8") as file:
    OPTIMA = {row[0]: float(row[1]) for row in list(csv.reader(file))[1:]}


@pytest.fixture
def run(monkeypatch):
    monkeypatch.chdir(ROOT / "notebooks")
    monkeypatch.setattr(
        Budget, "of", lambda *_, iterations=None, seed=0: Budget(iterations=iterations or 20_000, seed=seed)
    )

    def cells(name):
        namespace = {}
        for cell in json.loads((ROOT / "notebooks" / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                exec(compile("".join(cell["source"]), name, "exec"), namespace)
        return namespace

    return cells


def test_an_exact_solve_with_a_warm_start_and_an_added_constraint(run):
    seen = run("extend-a-model")
    plain, extended = seen["plain"], seen["extended"]
    assert (plain.status, plain.relative_to, plain.cost) == ("optimal", "", pytest.approx(OPTIMA["products"], abs=0.01))
    assert (extended.status, extended.relative_to) == ("optimal", "the extended model")
    assert extended.cost > plain.cost
    assert extended.notes == ("The start was repaired, as it breaks narrow_street.",)
    medium = [route for day in extended.days for route in day.routes if route.vehicle == "medium"]
    assert seen["customer"] not in {visit.customer for route in medium for visit in route.stops}


def test_column_generation_by_hand_ends_at_the_optimum_of_branch_and_price(run):
    seen = run("column-generation")
    assert seen["proof"].status == "optimal"
    assert seen["plan"].cost == pytest.approx(seen["proof"].cost) == pytest.approx(OPTIMA["no-hire"], abs=0.01)
    assert seen["dual"].objective == pytest.approx(seen["bound"])
    assert seen["bound"] <= seen["plan"].cost + 1e-6


def test_the_gap_of_a_users_own_heuristic(run):
    seen = run("gap-of-a-heuristic")
    cost = fleetfit.check(seen["problem"], seen["own"].plan)
    assert seen["own"].gap_to_bound == pytest.approx(1 - OPTIMA["no-hire"] / cost, abs=1e-5)


def test_a_branch_and_price_in_under_100_lines_of_public_api_proves_the_optimum(run):
    seen = run("branch-and-price")
    assert seen["proof"].status == "optimal"
    assert fleetfit.check(seen["problem"], seen["best"]) == pytest.approx(seen["proof"].cost)
    if seen["file"].exists():
        assert (len(seen["day"].stops), seen["best"].cost) == (20, pytest.approx(961.03, abs=0.01))
    cells = json.loads((ROOT / "notebooks" / "branch-and-price.ipynb").read_text(encoding="utf-8"))["cells"]
    lines = [line for cell in cells if cell["cell_type"] == "code" for line in cell["source"]]
    assert len(lines) < 100
    assert {name for line in lines for name in re.findall(r"fleetfit\.(\w+)", line)} <= set(fleetfit.__all__)


def test_a_row_and_a_rule_of_ones_own_agree_with_an_enumeration(run):
    seen = run("own-row-and-rule")
    assert fleetfit.check(seen["problem"], seen["plan"]) == pytest.approx(seen["enumerated"])
    assert max(seen["root_bound"], seen["without_row"], seen["without_rule"]) < seen["enumerated"] - 1
    assert seen["plan"].costs.surcharges > 0
