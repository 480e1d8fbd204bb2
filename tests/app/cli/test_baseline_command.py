"""`fleetfit baseline`, its file, and its part of the report."""

import json
from importlib.resources import files

import jinja2
import pytest

import fleetfit
from fleetfit.formats import wording
from support.commands import DEMO, invoke, write_small_case
from support.shared import ROOT

DRINKS = ROOT / "instances" / "drinks"
FLEET = "type,capacity,fixed_cost,hire_cost,cost_per_km,owned\nvan,10,30,65,1,1\n"
ORDERS = "date,route,stop,customer,x,y,quantity\n1,<b>A,1,a,3,4,8\n1,<b>A,2,b,6,8,8\n1,B,1,c,0,5,8\n2,B,1,c,0,5,8\n"


def section(baseline):
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters.update(number=wording.number, some=wording.some)
    template = files("fleetfit.report").joinpath("as_driven.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(baseline=baseline)


def test_a_breach_is_a_finding_and_no_error(tmp_path):
    case = write_small_case(tmp_path / "case", FLEET, ORDERS)
    output = invoke("baseline", case, "--out", tmp_path / "out").output
    saved = json.loads((tmp_path / "out" / "baseline.json").read_text(encoding="utf-8"))
    assert (saved["cost"], saved["km"]) == (2 * 30 + 65 + 40, 40)
    assert saved["cost"] == sum(saved["costs"].values()) == 60 + sum(route["cost"] for route in saved["routes"])
    assert [(b["day"], b["route"], b["rule"], b["value"], b["limit"]) for b in saved["breaches"]] == [
        ("1", "<b>A", "capacity", 16, 10)
    ]
    assert "1 of 3 routes" in output
    assert "route &lt;b&gt;A (van) carries 16, and the limit is 10." in section(fleetfit.baseline(fleetfit.read(case)))
    assert not section(None).strip()


def test_bad_input_is_an_error_and_writes_nothing(tmp_path):
    assert "add a column route" in invoke("baseline", DEMO, "--out", tmp_path / "out", code=2).output
    case = write_small_case(tmp_path / "case", FLEET, ORDERS.replace("A,2", "A,two"))
    assert "orders.csv, row 3, column stop" in invoke("baseline", case, "--out", tmp_path / "out", code=2).output
    assert not (tmp_path / "out").exists()


def test_the_example_gives_back_the_values_that_it_was_made_with(tmp_path):
    output = invoke("baseline", DRINKS, "--strict", "--out", tmp_path).output
    saved = json.loads((tmp_path / "baseline.json").read_text(encoding="utf-8"))
    fits = {each["setting"]: each["value"] for each in saved["calibration"]["proposals"]}
    assert fits == pytest.approx({"travel.detour": 1.42, "travel.speed_kmh": 38, "service_minutes": 14}, rel=0.04)
    assert [(each["vehicle"], each["rule"]) for each in saved["misstated"]] == [("van", "capacity")]
    page, tutorial = (
        section(fleetfit.baseline(fleetfit.read(DRINKS))),
        (ROOT / "docs" / "tutorial.md").read_text("utf-8"),
    )
    assert all(text in page for text in ("probably misstated", "travel.detour", "Over capacity: 12 routes"))
    quoted = tutorial.partition("```text\n")[2].partition("```")[0].splitlines()
    assert [line for line in quoted if line not in output.splitlines()] == []
