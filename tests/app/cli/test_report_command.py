"""`fleetfit report`."""

import shutil

import pytest

from fleetfit.analysis.what_if import WhatIf, write_what_ifs
from support.commands import invoke, write_small_case


@pytest.fixture
def case(tmp_path):
    return write_small_case(tmp_path / "case")


@pytest.fixture
def out(case, tmp_path):
    invoke("plan", case, "--method", "milp-hire", "--iterations", 100, "--out", tmp_path / "out")
    return tmp_path / "out"


def test_it_rebuilds_the_report_that_plan_wrote(out):
    written = (out / "report.html").read_text(encoding="utf-8")
    assert "Own 1 vehicle and hire on 1 of 3 days." in written
    (out / "report.html").unlink()
    assert "report.html" in invoke("report", out).output
    assert (out / "report.html").read_text(encoding="utf-8") == written


def test_saved_what_ifs_are_included(out, tmp_path):
    write_what_ifs([WhatIf("demand", 1.5, cost=300, difference=105, hired_days=2)], out)
    invoke("report", out / "plan.json", "--out", tmp_path / "other")
    assert "Demand up 50%" in (tmp_path / "other" / "report.html").read_text(encoding="utf-8")


def test_an_input_that_has_moved_can_be_named(case, out, tmp_path):
    shutil.move(case, tmp_path / "moved")
    assert "fleetfit report INPUT" in invoke("report", out, code=2).output
    invoke("report", tmp_path / "moved", out / "plan.json")


def test_a_plan_whose_input_has_changed_is_refused(case, out):
    before = (out / "report.html").read_bytes()
    write_small_case(case, vehicles="type,capacity,fixed_cost,hire_cost,cost_per_km\nvan,10,31,65,1\n")
    assert "costs 198.00, not the 195.00" in invoke("report", out, code=1).output
    assert (out / "report.html").read_bytes() == before
