"""The sums of money in the report, the summary and the workbook, against plan.json and against each other."""

import random
import re
from dataclasses import replace

import openpyxl
import pytest

from fleetfit.analysis.baseline import baseline_if_any
from fleetfit.analysis.driven.calibration import Calibration, Comparison
from fleetfit.analysis.driven.misstated import Misstated
from fleetfit.cli.summary import print_summary
from fleetfit.core.problem.finance import Finance
from fleetfit.report.outputs import write_outputs
from fleetfit.report.page import report_html
from fleetfit.report.rounding import apportioned
from support.amounts import PARTS, reconcile, saved_ledger, shown, untagged
from support.cases import flat_case
from support.commands import invoke
from support.report_cases import AWKWARD_NAMES, renewal

VARIANTS = [
    {},
    {"currency": "", "horizon_days": 11},
    {"finance": Finance(years=0.1)},
    {"finance": Finance()},
    {"staffed": True},
    {"driven": True, "finance": Finance()},
    {"staffed": True, "driven": True},
]
ORDERS = "date,customer,x,y,quantity\n2025-06-09,A,10,0,1000\n"
FINANCE = "finance = { years = 5, days_per_year = 250 }\n"


def page_of(problem, plan, rows):
    return report_html(problem, plan, rows, baseline=baseline_if_any(problem))


@pytest.mark.parametrize("changes", VARIANTS)
def test_every_amount_on_the_page_is_in_the_saved_plan_and_they_add_up(changes, tmp_path):
    case = renewal(**changes)
    found = reconcile(page_of(*case), saved_ledger(tmp_path, *case))
    assert len(found) > 40
    compared = " a year" if case[0].finance.years else ""
    before = "driven" if changes.get("driven") else "today"
    for column, period in {("plan", ""), *((column, compared) for column in ("plan", "today", before, "change"))}:
        parts = [found.get(f"{column} {part}{period}", 0) for part in PARTS]
        assert sum(parts) == pytest.approx(found[f"{column} cost{period}"], abs=1e-6)
    saving = found.get(f"saving{compared}") or -found[f"extra cost{compared}"]
    assert saving == pytest.approx(found[f"{before} cost{compared}"] - found[f"plan cost{compared}"], abs=1e-6)
    if before == "driven":
        assert saving == pytest.approx(found[f"routes saving{compared}"] + found[f"fleet saving{compared}"], abs=1e-6)
    assert found["what-if 2 cost"] - found["plan cost"] == pytest.approx(found["what-if 2 difference"], abs=1e-6)


@pytest.mark.parametrize("changes", VARIANTS)
def test_no_amount_escapes_that_check(changes):
    """Whatever changes with the prices is money, and so must be tagged."""
    assert untagged(page_of(*renewal(**changes))) == untagged(page_of(*renewal(7, **changes)))


def test_rounded_parts_add_up_and_stay_within_a_digit():
    chance = random.Random(1)
    for _ in range(300):
        parts = [chance.choice([0, 5, chance.uniform(-9, 99)]) for _ in range(chance.randint(1, 9))]
        rounded = apportioned(parts, decimals := chance.choice([0, 2]))
        assert sum(rounded) == pytest.approx(round(sum(parts), decimals), abs=1e-9)
        assert all(abs(a - b) < 10**-decimals for a, b in zip(parts, rounded, strict=True))


def planned_outputs(folder, vehicles, orders=ORDERS):
    case = flat_case(folder, FINANCE + 'currency = "EUR"', orders=orders, vehicles=vehicles)
    said = invoke("plan", case, "--iterations", 20, "--workers", 1, "--out", out := folder / "out").stdout
    page = (out / "report.html").read_text(encoding="utf-8")
    return " ".join(said.split()), page, openpyxl.load_workbook(out / "routes.xlsx")


def test_swapping_a_lease_for_a_purchase_saves_only_the_difference(tmp_path):
    """A lease of 20,000 a year gives way to 99,000 over five years. Driving costs 2,500 a year either way."""
    head = "type,capacity,owned,fixed_cost_per_year,purchase_cost,cost_per_km\n"
    said, page, book = planned_outputs(tmp_path, f"{head}bought,8000,0,0,99000,0.5\nleased,8000,1,20000,0,0.5\n")
    assert "The plan saves EUR 0.80 (0.9%), net of purchases and sales: about EUR 200 a year." in said
    assert re.search(r"Net saving a year.*>EUR.200<.*\s*0\.9% less", page)
    assert not any("88.9%" in text for text in (said, page))
    assert {("Net saving", "a year", 200, "EUR"), ("Cash to spend", "once", 99_000, "EUR")} < {*book["summary"].values}
    assert list(book["costs"].values)[-1] == ("a year", "Total", 22_500, 22_300, -200)


def test_a_residual_value_lowers_the_cost_but_not_the_cash(tmp_path):
    head = "type,capacity,fixed_cost_per_year,purchase_cost,residual_value,cost_per_km\n"
    said, page, _ = planned_outputs(tmp_path, f"{head}bought,8000,0,125000,50000,0.5\nleased,8000,20000,0,0,0.5\n")
    found = {name: value for name, value, _ in shown(page)}
    names = ("plan cost", "plan trade a year", "cash spent", "residual of bought")
    assert [found[name] for name in names] == [70, 15_000, 125_000, 50_000]
    assert "Total 70.00" in said
    assert "less the residual value" in page


def test_the_saving_on_the_routes_as_driven_is_split_into_routes_and_fleet(tmp_path):
    """Two trucks drove 20 and 40 km, for 2 x 50 + 60. One could do it for 2 x 50 + 40, and a van for 30 + 40."""
    orders = "date,customer,x,y,quantity,route,stop\n2025-06-09,A,10,0,1,R1,1\n2025-06-09,B,20,0,1,R2,1\n"
    vehicles = "type,capacity,owned,fixed_cost,cost_per_km\ntruck,9,2,50,1\nvan,2,0,30,1\n"
    said, page, book = planned_outputs(tmp_path, vehicles, orders)
    assert "As driven, the 2 routes cost EUR 160.00. The plan saves EUR 90.00 (56.2%): about EUR 22,500 a year." in said
    assert "better routes: EUR 20.00, or about EUR 5,000 a year. - Saving from a better fleet: EUR 70.00" in said
    found = {name: value for name, value, _ in shown(page[: page.index('id="premises"')])}
    assert [found[f"{name} a year"] for name in ("routes saving", "fleet saving", "saving")] == [5000, 17_500, 22_500]
    assert 'id="as-driven"' in page
    assert ("Saving from better routes", "a year", 5000, "EUR") in book["summary"].values
    assert list(book["costs"].values)[-1] == ("a year", "Total", 40_000, 35_000, 17_500, -22_500)


def test_a_saving_that_rests_on_a_doubtful_baseline_comes_with_a_warning():
    problem, plan, _ = renewal(driven=True)
    found = baseline_if_any(problem)
    assert "Before you decide" not in report_html(problem, plan, baseline=found)
    assert "Saving from routes that keep every rule" in report_html(problem, plan, baseline=replace(found, cost=1))
    assert "a better fleet is overstated" in report_html(problem, plan, baseline=replace(found, cost=1, breaches=()))
    assert "Check the column owned" in report_html(problem, plan, baseline=replace(found, fleet={"van": 4}))
    assert "not split into routes and fleet" in report_html(problem, replace(plan, estimates={}), baseline=found)


def test_the_first_page_tells_what_the_real_routes_say_of_the_input():
    problem, plan, _ = renewal(driven=True)
    fit = Calibration([Comparison("Distance", 9, 100, 88, 0.12, None)], [], [])
    limit = Misstated("van", "capacity", 5, 6, 10, 16, "Too heavy.")
    page = report_html(problem, plan, baseline=replace(baseline_if_any(problem), calibration=fit, misstated=[limit]))
    first = page[: page.index('id="as-driven"')]
    assert "differ from the real ones on record by up to 12% on average" in first
    assert "so often that it may be misstated" in first


def test_drivers_are_in_the_decision_the_costs_and_the_workbook(tmp_path, capsys):
    """Two are paid for 7 days. On the second day the hired van needs a third."""
    problem, plan, _ = renewal(staffed=True)
    write_outputs(problem, plan, tmp_path)
    print_summary(problem, plan)
    said, page = " ".join(capsys.readouterr().out.split()), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Employ 2 drivers (1 at west, 1 at east). The agency supplies 1 driver-day." in said
    assert re.search(r"Employed drivers 1,838.34 \d+% Agency drivers 207.70", said)
    words = " ".join(untagged(page))
    for text in ("Employ 2 drivers.", "Book 1 day of agency drivers", "2025-03-11: 2 employed, 1 from the agency"):
        assert text in words
    book = openpyxl.load_workbook(tmp_path / "routes.xlsx")
    assert ("Employed drivers at east", None, 1, "drivers") in book["summary"].values
    assert ("7 days", "Employed drivers", 1838.34, 1838.34, 0) in book["costs"].values


@pytest.mark.parametrize("currency", ["<i>$", AWKWARD_NAMES[1]])
def test_a_currency_stays_text(currency, tmp_path):
    problem, plan, rows = renewal()
    write_outputs(replace(problem, currency=currency), plan, tmp_path, what_ifs=rows)
    assert "<i>$" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    cell = openpyxl.load_workbook(tmp_path / "routes.xlsx")["summary"]["D2"]
    assert (cell.value, cell.data_type) == (currency, "s")
