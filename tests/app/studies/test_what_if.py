import threading
from dataclasses import replace

import pytest

import fleetfit
from fleetfit import InputError, Order, Problem, VehicleType
from fleetfit.analysis.what_if import read_what_ifs, write_what_ifs
from fleetfit.core.plan.check import with_bound
from fleetfit.studies.sweeps import scaled
from support.commands import invoke, write_small_case
from support.enumeration import optimum
from support.report_cases import network_day, planned
from support.tiny import tiny_problem

QUICK = {"iterations": 300, "workers": 1}


@pytest.fixture
def problem(tmp_path):
    return fleetfit.read(write_small_case(tmp_path / "case"))


def test_dearer_hiring_buys_a_van_and_cheaper_hiring_sells_it(problem):
    rows = fleetfit.sweep(problem, "hire_cost", [2, 0.2], **QUICK)
    assert [row.label for row in rows] == ["hire price -80%", "hire price unchanged", "hire price +100%"]
    assert [(row.fleet["van"], row.hired_days) for row in rows] == [(0, 4), (1, 1), (2, 0)]
    assert [row.cost for row in rows] == pytest.approx([4 * 13 + 40, 195, 220])
    assert [row.difference for row in rows] == pytest.approx([-103, 0, 25])


def test_an_impossible_scenario_is_a_row_with_its_reason(problem):
    halved, _, grown = fleetfit.sweep(problem, "demand", [0.5, 1.5], **QUICK)
    assert halved.cost == pytest.approx(90 + 30 + 10**0.5)
    assert (grown.cost, grown.difference) == (None, None)
    assert "the quantity 12 is over its capacity of 10" in grown.note


@pytest.mark.parametrize("parameter", ["demand", "hire_cost", "max_hours", "capacity"])
def test_every_row_is_the_optimum_of_its_scenario(parameter):
    case = tiny_problem(3, hiring=True, shifts=True)
    for row in fleetfit.sweep(case, parameter, [0.8, 1.3], method="exact", time_limit=300):
        assert row.cost == pytest.approx(optimum(scaled(case, parameter, row.change)))


def test_scaling_covers_every_load_dimension_and_compartment():
    van = VehicleType("van", 10, capacities={"volume": 4}, compartments=[3, {"ice": 5}], max_hours=8)
    case = Problem([van], [Order("1", "a", 2, loads={"volume": 1})], {"depot": (0, 0), "a": (1, 1)})
    assert scaled(case, "demand", 2).orders == (Order("1", "a", 4, loads={"volume": 2}),)
    doubled = replace(van, capacity=20, capacities={"volume": 8}, compartments=[6, {"ice": 10}])
    assert scaled(case, "capacity", 2).vehicles == (doubled,)
    assert scaled(case, "max_hours", 0.5).vehicles == (replace(van, max_hours=4),)


def test_each_solve_starts_from_its_neighbour(problem, monkeypatch):
    calls = []

    def spy(case, **settings):
        calls.append((settings["start"].cost, fleetfit.solve(case, **settings)))
        return calls[-1][1]

    base = fleetfit.solve(problem, **QUICK)
    monkeypatch.setattr("fleetfit.studies.sweeps.solve", spy)
    fleetfit.sweep(problem, "hire_cost", [0.9, 1.1, 1.2], plan=base, **QUICK)
    assert [start for start, _ in calls] == pytest.approx([195, 195 + 6.5, 195])


def test_a_neighbours_cheaper_plan_replaces_a_poor_one(problem):
    poor = fleetfit.evaluate(problem, {"van": 3}, **QUICK)
    unchanged, dearer = fleetfit.sweep(problem, "hire_cost", [1.1], plan=poor, **QUICK)
    assert (unchanged.cost, dearer.difference) == pytest.approx((195, 6.5))


def test_a_stop_returns_the_finished_rows(problem):
    stop, plan = threading.Event(), fleetfit.solve(problem, **QUICK)

    def listen(progress):
        if progress.stage == "done" and progress.cost > 210:
            stop.set()

    rows = fleetfit.sweep(problem, "hire_cost", [1.1, 2, 3], plan=plan, stop=stop, progress=listen, **QUICK)
    assert [row.change for row in rows] == [1, 1.1]


def test_one_vehicle_more_or_fewer(problem):
    rows = fleetfit.fleet_margins(problem, fleetfit.solve(problem, **QUICK), **QUICK)
    assert [row.label for row in rows] == ["fleet unchanged", "one van more", "one van fewer"]
    assert [row.difference for row in rows] == pytest.approx([0, 25, 105])


def test_a_fleet_that_is_not_allowed_or_not_enough_has_no_cost(problem):
    case = replace(problem, vehicles=[replace(problem.vehicles[0], hire_cost=None, max_owned=2)])
    _, more, fewer = fleetfit.fleet_margins(case, fleetfit.solve(case, **QUICK), **QUICK)
    assert (more.cost, more.note) == (None, "the fleet has 3 van, but max_owned is 2")
    assert (fewer.cost, fewer.note) == (None, "no routes found for 1 of 3 days")


@pytest.mark.parametrize(
    ("parameter", "factors", "message"),
    [("demnd", [2], "did you mean demand"), ("max_hours", [2], "nothing to vary"), ("demand", [0], "above 0")],
)
def test_a_meaningless_sweep_is_refused(problem, parameter, factors, message):
    with pytest.raises(InputError, match=message):
        fleetfit.sweep(problem, parameter, factors)


def test_a_plan_of_another_problem_is_refused(problem):
    with pytest.raises(InputError, match="not a plan of this problem"):
        fleetfit.fleet_margins(scaled(problem, "hire_cost", 2), fleetfit.solve(problem, **QUICK))


def test_rows_survive_saving(problem, tmp_path):
    assert read_what_ifs(tmp_path) == ()
    rows = fleetfit.sweep(problem, "demand", [1.5], **QUICK)
    write_what_ifs(rows, tmp_path)
    assert read_what_ifs(tmp_path) == rows


@pytest.mark.parametrize(
    "text", ["", "[]", '{"format": 2, "rows": []}', '{"format": 1, "rows": [{"parameter": "demand", "change": "x"}]}']
)
def test_a_damaged_file_is_a_clear_error(tmp_path, text):
    (tmp_path / "what-if.json").write_text(text)
    with pytest.raises(InputError, match=r"what-if\.json"):
        read_what_ifs(tmp_path)


def test_a_price_on_emissions_changes_the_van():
    diesel = VehicleType("diesel", 1, fixed_cost=10, co2_per_km=1)
    case = Problem(
        [diesel, VehicleType("e_van", 1, fixed_cost=25)], [Order("1", "a", 1)], {"depot": (0, 0), "a": (3, 4)}
    )
    with pytest.raises(InputError, match="give co2_price"):
        fleetfit.sweep(case, "co2_price", [2])
    rows = fleetfit.sweep(replace(case, co2_price=1), "co2_price", [2], **QUICK)
    assert [(row.label, row.cost, row.co2) for row in rows] == [
        ("CO2 price unchanged", 20, 10),
        ("CO2 price +100%", 25, 0),
    ]


def test_pickups_grow_with_demand():
    assert scaled(network_day()[0], "demand", 0.5).orders[0].pickup == 4.5


def test_margins_add_a_vehicle_at_one_depot_and_leave_the_others():
    rows = fleetfit.fleet_margins(*network_day(), **QUICK)
    more = next(row for row in rows if row.label == "one van@east more")
    assert (more.fleet["van"], more.plan.bases["west"]["van"], more.plan.bases["east"]["van"]) == (2, 1, 1)
    assert next(row for row in rows if row.label == "one van@west fewer").cost is None


@pytest.mark.parametrize("asked", [("--fleet-margins",), ("--hire-cost", "2")])
def test_a_cheaper_plan_for_the_unchanged_case_replaces_the_old_one(problem, tmp_path, asked):
    _, oversized = planned(problem, [[(0, [1])], [(0, [1])], [(0, [1]), (0, [2])]], [3])
    fleetfit.write_plan(with_bound(oversized, 150), tmp_path / "plan.json")
    earlier = fleetfit.WhatIf("demand", 1.2, cost=250, difference=250 - oversized.cost)
    write_what_ifs([earlier, fleetfit.WhatIf("fleet", 1, vehicle="van", cost=400, difference=90)], tmp_path)
    said = invoke("what-if", tmp_path / "case", *asked, "--iterations", 100, "--workers", 1, "--out", tmp_path).output
    assert "it costs 195.00, not 310.00" in said
    saved, rows = fleetfit.read_plan(tmp_path), read_what_ifs(tmp_path)
    assert (fleetfit.check(problem, saved), saved.fleet, saved.lower_bound) == (195, {"van": 1}, 150)
    assert [row.difference for row in rows] == pytest.approx([row.cost - 195 for row in rows])
    assert sorted(row.cost for row in rows) == [195, 220, 250, *[300] * (len(asked) == 1)]
    assert "Own 1 vehicle" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_plan_of_a_given_fleet_is_not_replaced(problem, tmp_path):
    fleetfit.write_plan(fleetfit.evaluate(problem, {"van": 3}, **QUICK), tmp_path / "plan.json")
    invoke("what-if", tmp_path / "case", "--fleet-margins", "--iterations", 100, "--workers", 1, "--out", tmp_path)
    assert fleetfit.read_plan(tmp_path).fleet == {"van": 3}
