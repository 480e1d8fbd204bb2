"""`check` and `compare` on plans that come from elsewhere."""

import csv
import math
import re
from dataclasses import replace

import pytest

import fleetfit
from fleetfit import DayPlan, Plan, Route, Visit
from support.commands import invoke, write_small_case
from support.shared import SHARED

QUICK = {"iterations": 100, "workers": 1}
SOLUTIONS = sorted(SHARED.glob("data/families/*/*.sol"))
VRP = """NAME : two
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 10 10
3 20 3
DEMAND_SECTION
1 0
2 4
3 4
DEPOT_SECTION
1
-1
EOF
"""
OWN = """
import math
from fleetfit import DayPlan, Plan, Route, Visit

def hire_all(problem):
    days = [DayPlan(d.name, [Route("van", [Visit(s.customer)], hired=True) for s in d.stops]) for d in problem.days]
    return Plan(fleet={}, days=days, cost=math.nan, status="optimal", lower_bound=300)
"""


@pytest.fixture
def case(tmp_path):
    return write_small_case(tmp_path / "case")


@pytest.fixture
def vrp(tmp_path):
    (tmp_path / "two.vrp").write_text(VRP)
    return tmp_path / "two.vrp"


@pytest.mark.parametrize("solution", SOLUTIONS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_published_solutions_check_at_their_published_costs(solution):
    scale = {"PCVRPTW": 10, "MDVRPTW": 1000, "SDVRPTW": 1000}.get(solution.parent.name, 1)
    published = float(re.search(r"Cost:?\s+(\S+)", solution.read_text())[1]) / scale
    said = invoke("check", solution.with_suffix(".vrp"), solution).stdout
    assert float(said.split()[-1]) == pytest.approx(published, abs=0.0051)


@pytest.mark.parametrize(
    ("stated", "flags", "cost", "warning"),
    [
        ("46", [], "46.00", None),
        ("465", [], "46.50", "that of --rounding dimacs, so that is used"),
        ("46.5", ["--rounding", "round"], "46.00", "it states the cost 46.5"),
        ("40", [], "46.00", "it states the cost 40"),
    ],
)
def test_the_stated_cost_chooses_the_rounding_unless_one_is_given(vrp, stated, flags, cost, warning):
    (solution := vrp.with_suffix(".sol")).write_text(f"Route #1: 1 2\nCost {stated}\n")
    said = invoke("check", vrp, solution, *flags)
    assert said.stdout == f"The plan is valid and costs {cost}\n"
    assert warning in said.stderr if warning else not said.stderr


def test_a_solution_that_misses_a_customer_fails(vrp):
    (solution := vrp.with_suffix(".sol")).write_text("Route #1: 1\nCost 28\n")
    assert "is not served" in invoke("check", vrp, solution, code=1).output


def test_check_says_what_a_claim_is_relative_to(case, tmp_path):
    model = fleetfit.build_model(fleetfit.read(case))
    fleetfit.write_plan(fleetfit.solve_model(model, warm_start=False), path := tmp_path / "plan.json")
    assert "does not prove again" in invoke("check", case, path).stderr
    model.owned["van"].fix(2)
    fleetfit.write_plan(fleetfit.solve_model(model, warm_start=False), path)
    assert "optimal relative to the extended model, and not for the problem" in invoke("check", case, path).stdout


def test_compare_trusts_nothing_that_it_did_not_make(case):
    problem, heard = fleetfit.read(case), []

    def hire_all(problem, seed, iterations):
        heard.append((seed, iterations))
        days = [DayPlan(d.name, [Route("van", [Visit(s.customer)], hired=True) for s in d.stops]) for d in problem.days]
        return Plan(fleet={}, days=days, cost=math.nan)

    boastful = replace(hire_all(problem, 0, 0), cost=300, status="optimal", lower_bound=300)
    entries = {
        "ours": "rmh",
        "function": hire_all,
        "boastful": boastful,
        "cheap": replace(boastful, cost=1),
        "short": replace(boastful, days=boastful.days[1:]),
        "nothing": lambda problem: None,
        "broken": lambda problem: 1 / 0,
    }
    trials = fleetfit.compare(problem, entries, seeds=[1, 2], **QUICK)
    rows = {trial.method: trial for trial in trials}
    assert (len(trials), heard[1:]) == (11, [(1, 100), (2, 100)])
    for name in ("function", "boastful"):
        assert (rows[name].status, rows[name].cost, rows[name].lower_bound) == ("feasible", 300, None)
        assert (rows[name].gap_to_best, rows[name].gap_to_bound) == (pytest.approx(105 / 195), None)
    reasons = {"cheap": "not the 1.00", "short": "is missing", "nothing": "not a Plan", "broken": "ZeroDivisionError"}
    for name, reason in reasons.items():
        assert (rows[name].status, rows[name].cost) == ("failed" if name == "broken" else "invalid", None)
        assert reason in rows[name].note


def test_the_command_takes_files_and_functions(case, vrp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "cut.json").write_text('{"fleet": ')
    fleetfit.write_plan(fleetfit.solve(fleetfit.read(case), method="rmh", **QUICK), tmp_path / "a,b" / "plan.json")
    said = invoke("compare", case, "--methods", "own.py:hire_all,cut.json", "--plan", "a,b")
    with open("out/compare/compare.csv") as file:
        rows = [(row["method"], row["status"], row["cost"][:3]) for row in csv.DictReader(file)]
    assert rows == [("hire_all", "feasible", "300"), ("cut.json", "invalid", ""), ("a,b", "feasible", "195")]
    assert "not valid JSON" in said.stdout
    (tmp_path / "apart.sol").write_text("Route #1: 1\nRoute #2: 2\n")
    assert "47.83%" in invoke("compare", vrp, "--methods", "insertion,apart.sol", "--iterations", 20).stdout
    for entry, message in [("own.py:other", "no function called"), ("gone.py:f", "cannot load"), ("x.sol", "no such")]:
        assert message in invoke("compare", case, "--methods", entry, code=2).output


def test_printed_reaches_each_method_that_has_a_printed_form(case, tmp_path, monkeypatch):
    seen, solve = {}, fleetfit.solve

    def spy(problem, **settings):
        seen[settings["method"]] = settings.get("printed"), settings.get("tighten")
        return solve(problem, **settings)

    monkeypatch.setattr("fleetfit.studies.tasks.solve", spy)
    flags = ["--printed", "--iterations", 50, "--workers", 1, "--out", tmp_path / "out"]
    invoke("compare", case, "--methods", "rmh,milp-hire,union", *flags)
    assert seen == {"rmh": (True, None), "milp-hire": (None, False), "union": (None, None)}
    assert "takes the option printed" in invoke("compare", case, "--methods", "union", *flags, code=2).output
