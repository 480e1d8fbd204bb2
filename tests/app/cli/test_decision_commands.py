"""evaluate, what-if and compare, and the flags for a method's own options."""

import csv
from pathlib import Path

import pytest

import fleetfit
from fleetfit.analysis.what_if import read_what_ifs
from support.commands import TINY, invoke, write_small_case
from support.shared import referee

QUICK = ("--iterations", 300, "--workers", 1)
NO_HIRING = "type,capacity,fixed_cost,cost_per_km\nvan,10,30,1\n"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_small_case(tmp_path / "case")


def rows(result):
    return [line.split() for line in result.stdout.splitlines()]


def test_evaluate_prices_a_given_fleet():
    assert ["Total", "220.00"] in rows(invoke("evaluate", "case", "--fleet", "van=2", *QUICK))
    assert referee("case", "out/case-evaluate/plan.json") == 220


def test_evaluate_takes_the_fleet_of_a_plan():
    invoke("plan", "case", *QUICK)
    assert ["Total", "195.00"] in rows(invoke("evaluate", "case", "--fleet", "out/case/plan.json", *QUICK))


def test_evaluate_exits_3_but_writes_the_days_that_it_served(tmp_path):
    result = invoke("evaluate", write_small_case(tmp_path / "case", NO_HIRING), "--fleet", "van=1", *QUICK, code=3)
    assert "Not served, and not in the cost: 1 of 3 days (3)" in result.stdout
    assert "day 3 needs a quantity of 16" in result.stderr
    plan = fleetfit.read_plan("out/case-evaluate/plan.json")
    assert (plan.status, plan.unserved, len(plan.days)) == ("partial", ("3",), 2)
    assert "unserved" in invoke("check", "case", "out/case-evaluate/plan.json", code=1).stderr


@pytest.mark.parametrize(
    ("fleet", "message"),
    [("van", "TYPE=COUNT"), ("van=-1", "TYPE=COUNT"), ("van=1,van=2", "twice"), ("lorry=1", "use one of van")],
)
def test_a_bad_fleet_exits_2(fleet, message):
    assert message in invoke("evaluate", "case", "--fleet", fleet, code=2).stderr


def test_with_an_existing_fleet_the_answer_reads_keep_buy_sell(tmp_path):
    write_small_case(tmp_path / "case", "type,capacity,fixed_cost,cost_per_km,owned,sale_value\nvan,10,30,1,3,5\n")
    result = invoke("plan", "case", "--method", "rmh", *QUICK)
    assert ["Type", "Own", "Keep", "Buy", "Sell"] in [row[:5] for row in rows(result)]
    assert ["van", "2", "2", "0", "1"] in [row[:5] for row in rows(result)]
    assert "Today's fleet costs 310.00. The plan saves 95.00 (30.6%), net of purchases and sales." in result.stdout
    assert "Cash raised, once: 5.00." in result.stdout
    assert "Critical days, which size the fleet: 3." in result.stdout


def test_what_if_plans_first_adds_rows_and_forgets_them_with_the_plan():
    result = invoke("what-if", "case", "--hire-cost", "0.2,2", *QUICK)
    assert ["hire", "price", "+100%", "2", "van", "0", "220.00", "+25.00"] in rows(result)
    assert fleetfit.read_plan("out/case/plan.json").cost == pytest.approx(195)
    assert "Wrote plan.json, what-if.json" in result.stdout
    again = invoke("what-if", "case", "--demand", "1.5", "--fleet-margins", *QUICK).stdout
    assert "over its capacity" in again and "Wrote what-if.json" in again
    assert [row.parameter for row in read_what_ifs("out/case")] == ["hire_cost"] * 3 + ["demand"] * 2 + ["fleet"] * 3
    assert "one van more" in Path("out/case/report.html").read_text(encoding="utf-8").lower()
    invoke("plan", "case", *QUICK)
    assert read_what_ifs("out/case") == ()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([], "give --demand"), (["--demand", "1,x"], "'x' is not a valid"), (["--max-hours", "2"], "nothing to vary")],
)
def test_a_bad_what_if_exits_2(arguments, message):
    assert message in invoke("what-if", "case", *arguments, code=2).stderr


def test_compare_prints_and_saves_every_run(tmp_path):
    other = write_small_case(tmp_path / "=1+1", NO_HIRING)
    result = invoke("compare", "case", other, "--methods", "exact,union,tabu", "--seeds", "1,2", *QUICK)
    with open("out/compare/compare.csv", encoding="utf-8", newline="") as file:
        saved = {(row["problem"], row["method"], row["seed"]): row for row in csv.DictReader(file)}
    assert len(saved) == 12
    assert saved["case", "tabu", "1"]["status"] == "refused"
    assert float(saved["'=1+1", "exact", "2"]["lower_bound"]) == pytest.approx(220)
    union = saved["case", "union", "2"]
    assert (float(union["gap_to_best"]), float(union["gap_to_bound"])) == pytest.approx((25 / 195, 25 / 220))
    assert ["case", "union", "feasible", "2", "220.00", "12.82%", "11.36%"] in [r[:5] + r[6:] for r in rows(result)]
    assert ["tabu", "0/4", "0", "0", "-", "-", "-", "-"] in rows(result)
    assert referee("case", "out/compare/plans/case-union-2.json") == 220


def test_compare_exits_3_if_no_method_gives_a_plan():
    assert "more than one day" in invoke("compare", "case", "--methods", "tabu", code=3).stdout


def test_flags_reach_the_method(monkeypatch):
    seen, plan = {}, fleetfit.solve(fleetfit.read("case"), iterations=5)
    fleetfit.write_plan(plan, "first.json")

    def method(problem, run, *, solver="highs", tighten=True, warm_start=True, max_gap=0.0, exact=True, scheduler=None):
        seen.update(locals())
        return run.start

    monkeypatch.setattr("fleetfit.api.load_method", lambda name: method)
    flags = "--solver cbc --printed --warm-start none -o max-gap=0.5 -o exact=False --scheduler here --start first.json"
    invoke("plan", "case", "--method", "milp-hire", "--seed", 7, "--workers", 3, *flags.split())
    wanted = {"solver": "cbc", "tighten": False, "warm_start": False, "max_gap": 0.5, "exact": False}
    assert {name: seen[name] for name in wanted} == wanted
    assert (seen["scheduler"], seen["run"].budget.seed, seen["run"].workers) == ("here", 7, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solver", "cbc"], "auto does not take the option solver"),
        (["--method", "milp-abs", "--resume"], "does not take the option resume"),
        (["-o", "m"], "NAME=VALUE"),
        (["-o", "seed=1"], "not an option of a method"),
        (["--method", "tabu"], "more than one day"),
    ],
)
def test_a_flag_or_a_problem_that_the_method_does_not_take_exits_2(arguments, message):
    assert message in invoke("plan", "case", *arguments, code=2).stderr


def test_a_proof_is_stated():
    assert "Proven optimal." in invoke("plan", TINY / "hire", "--method", "exact", "--time-limit", 300).stdout
