import json
import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from fleetfit.core.errors import InputError
from fleetfit.core.plan.check import check, priced
from fleetfit.core.plan.plan import Plan, Progress
from fleetfit.core.plan.route import DayPlan, Route, Visit
from fleetfit.formats.atomic import write_atomic
from fleetfit.formats.plan_file import read_plan, write_plan
from support.cases import read_quietly
from support.shared import ROOT, referee

STORED = Path(__file__).parent / "stored"
"""Files in format 1. Every later release must open them as they are."""

MINIMAL = """{"format": 1, "status": "feasible", "cost": 1234.5, "lower_bound": null, "fleet": {"van": 1},
"days": [{"day": "2024-06-01", "routes": [{"vehicle": "van", "hired": false, "stops": [{"customer": "c7"}]}]}]}"""


def full_plan():
    route = Route(
        "tanker",
        [Visit("007", quantities={"diesel": 10}), Visit("007", quantities={"diesel": 5}, trip=2)],
        arcs=["out", "back"] * 2,
        compartments=[[("diesel", 6), ("diesel", 4)], [("diesel", 5), None]],
    )
    plan = Plan(
        fleet={"tanker": 1},
        days=[DayPlan("2025-03-13", [route])],
        cost=0,
        lower_bound=100,
        method="rmh",
        seconds=1.5,
        history=[Progress(0.5, "start"), Progress(1.0, "routing", 118, 100)],
        estimates={"master": 110.5},
        day_prices={"2025-03-13": {"tanker": 60}},
    )
    return priced(read_quietly(STORED / "case"), plan)


def assert_same(one, other):
    assert [getattr(one, field.name) for field in fields(Plan)] == [getattr(other, f.name) for f in fields(Plan)]
    assert one.days[0].routes[0].figures == other.days[0].routes[0].figures


def test_a_plan_round_trips_whole(tmp_path):
    plan = replace(full_plan(), status="partial", unserved=["2025-03-14"])
    write_plan(plan, tmp_path / "new" / "plan.json")
    assert_same(read_plan(tmp_path / "new"), plan)


def test_the_stored_plan_and_case_still_open_and_agree():
    plan = read_plan(STORED / "plan.json")
    assert_same(plan, full_plan())
    assert check(read_quietly(STORED / "case"), plan) == 2 * (30 + 5 + 4 * 5 + 2 * 2)


def test_a_minimal_plan_reads_and_nothing_unused_is_written(tmp_path):
    (path := tmp_path / "plan.json").write_text(MINIMAL.replace('"cost"', '"added_later": [1], "cost"'), "utf-16")
    plan = read_plan(path)
    assert plan == Plan(fleet={"van": 1}, days=[DayPlan("2024-06-01", [Route("van", [Visit("c7")])])], cost=1234.5)
    write_plan(plan, path)
    assert json.loads(path.read_text()) == json.loads(MINIMAL)


def test_numpy_numbers_and_infinite_figures_give_strict_json(tmp_path):
    plan = Plan(
        fleet={"van": np.int64(2)},
        days=[],
        cost=np.float32(3),
        estimates={"a": math.inf},
        history=[Progress(1, "start", math.inf, -math.inf)],
    )
    write_plan(plan, tmp_path / "plan.json")
    data = json.loads((tmp_path / "plan.json").read_text(), parse_constant=pytest.fail)
    assert (data["fleet"], data["cost"], data["history"][0]["cost"]) == ({"van": 2}, 3, None)


@pytest.mark.parametrize("cost", [math.nan, math.inf, -math.inf])
def test_a_cost_that_is_no_number_is_null_and_reads_back(tmp_path, cost):
    sound = full_plan()
    (route,) = sound.days[0].routes
    days = [DayPlan("2025-03-13", [replace(route, figures=replace(route.figures, km=cost))])]
    figures = {"costs": replace(sound.costs, fixed=cost), "day_prices": {"2025-03-13": {"tanker": cost}}}
    write_plan(replace(sound, cost=cost, co2=cost, seconds=cost, days=days, **figures), path := tmp_path / "plan.json")
    assert json.loads(path.read_text(), parse_constant=pytest.fail)["cost"] is None
    assert math.isnan(read_plan(path).cost)
    assert read_plan(path, read_quietly(STORED / "case")) == sound


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 3', "format 3.*upgrade fleetfit"),
        ("}]}]}]}", "", "line 2, column .*not valid JSON"),
        (MINIMAL, "[]", "the content is .*give an object"),
        (MINIMAL, "[" * 100_000, "not a plan|not valid JSON"),
        ("1234.5", "NaN", "cost is nan"),
        ('"cost": 1234.5,', "", "cost is missing"),
        ('"van": 1', '"van": 1.5', "fleet.van is 1.5; give a whole number"),
        ('"van": 1', '"van": 1, "van": 2', "'van' appears twice"),
        ("false", '"no"', r"days\[0\].routes\[0\].hired is 'no'"),
        ('{"customer": "c7"}', '"c7"', r"stops\[0\] is 'c7'; give an object"),
        ("feasible", "optimum", "did you mean 'optimal'"),
    ],
    ids=lambda text: text[:20],
)
def test_a_malformed_plan_names_the_place(tmp_path, old, new, message):
    (path := tmp_path / "plan.json").write_text(MINIMAL.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_plan(path)


def test_the_referee_reads_a_written_plan(tmp_path):
    problem = read_quietly(case := ROOT / "instances" / "tiny" / "hire")
    days = [DayPlan(d.name, [Route("large", [Visit(s.customer)], hired=True) for s in d.stops]) for d in problem.days]
    write_plan(plan := priced(problem, Plan(fleet={}, days=days, cost=0)), tmp_path / "plan.json")
    assert referee(case, tmp_path / "plan.json") == pytest.approx(plan.cost, abs=0.01)


def test_a_failed_write_leaves_the_earlier_file_and_no_litter(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_atomic(path := tmp_path / "plan.json", "earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match=r"plan\.json: cannot be written \(No space left"):
        write_atomic(path, b"later")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("earlier", [path])
