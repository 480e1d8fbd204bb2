"""The spreadsheets, GeoJSON and solution files, read back with other libraries."""

import csv
import json
from dataclasses import replace
from datetime import timedelta

import openpyxl
import pytest
import vrplib

from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.problem.inspection import Inspection
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.report import spreadsheets
from fleetfit.report.outputs import write_outputs
from support.report_cases import AWKWARD_NAMES, awkward_names, fuel_day, network_day, planned, three_days, toll_day

ALWAYS = {"report.html", "routes.csv", "stops.csv", "routes.xlsx"}


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def benchmark(*limits):
    vehicles = [VehicleType(str(k), 10, cost_per_km=1, max_owned=most) for k, most in enumerate(limits, 1)]
    places = {"depot": (0, 0), "1": (0, 3), "2": (4, 3), "3": (4, 0)}
    problem = Problem(vehicles, [Order("1", name, 1) for name in "123"], places)
    return planned(problem, [[(0, [2, 1]), (len(limits) - 1, [3])]])


def test_csv_files_hold_each_route_and_stop(tmp_path):
    assert {path.name for path in write_outputs(*three_days(), tmp_path)} == ALWAYS
    last = rows(tmp_path / "routes.csv")[-1]
    assert [last[c] for c in ("day", "route", "hired", "km", "departure", "return", "cost", "customers")] == [
        *("3", "2", "true", "10", "08:00", "08:10", "75", "b")
    ]
    assert list(rows(tmp_path / "stops.csv")[0].values()) == [
        *("1", "1", "van", "false", "1", "1", "a", "8", "08:05", "08:05", "3", "4")
    ]


def test_trips_products_and_arcs_are_listed(tmp_path):
    write_outputs(*fuel_day(), tmp_path)
    found = [(row["trip"], row["products"], row["arrival"], row["start"]) for row in rows(tmp_path / "stops.csv")]
    assert found == [("1", "diesel:6|petrol:3", "08:00", "08:00"), ("2", "petrol:5", "09:05", "10:00")]
    write_outputs(*toll_day(), tmp_path)
    assert [(row["arcs"], row["tolls"]) for row in rows(tmp_path / "routes.csv")] == [("bridge|in", "4")]


def test_the_workbook_has_real_numbers_and_times(tmp_path):
    write_outputs(*three_days(), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "routes.xlsx")
    assert book.sheetnames == ["fleet", "routes", "stops", "summary", "costs"]
    header, *_, last = book["routes"].values
    route = dict(zip(header, last, strict=True))
    assert [route[c] for c in ("day", "hired", "cost", "return")] == ["3", True, 75, timedelta(minutes=490)]


def test_a_table_too_long_for_one_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "SHEET_ROWS", 3)
    write_outputs(*three_days(), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "routes.xlsx")
    assert [book[name].max_row for name in ("stops", "stops 2")] == [4, 2]


def test_names_stay_text_in_every_file(tmp_path):
    write_outputs(*awkward_names(), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "routes.xlsx")
    assert [cell.value for cell in book["stops"]["G"][1:8]] == AWKWARD_NAMES
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b", "d"}
    stops = rows(tmp_path / "stops.csv")
    assert [row["customer"] for row in stops[:7]] == ["'" * (name[0] in "=@") + name for name in AWKWARD_NAMES]
    assert not any(
        cell.startswith(("=", "@")) for row in stops + rows(tmp_path / "routes.csv") for cell in row.values()
    )
    assert (tmp_path / "stops.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    text = (tmp_path / "routes.geojson").read_text()
    assert "<" not in text
    assert [feature["properties"]["name"] for feature in json.loads(text)["features"][1:8]] == AWKWARD_NAMES
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (page.count("<script"), page.count("</script"), page.count("<img")) == (2, 2, 0)


def test_geojson_puts_longitude_first_and_passes_the_depot_at_a_reload(tmp_path):
    problem, _ = fuel_day()
    places = {"depot": (52, 5), "north": (52.1, 5), "east": (52, 5.2)}
    write_outputs(*planned(replace(problem, locations=places, geographic=True), [[(0, [1, 0, 2])]]), tmp_path)
    route = json.loads((tmp_path / "routes.geojson").read_text())["features"][-1]
    assert route["geometry"]["coordinates"] == [[5, 52], [5, 52.1], [5, 52], [5.2, 52], [5, 52]]
    assert (route["properties"]["vehicle"], route["properties"]["load"]) == ("tanker", 14)


@pytest.mark.parametrize(
    ("limits", "routes", "types"),
    [([None], [[2, 1], [3]], None), ([None, 1], [[2, 1], [3]], "1 2"), ([2, 1], [[2, 1], [], [3]], "1 1 2")],
)
def test_a_benchmark_gets_a_solution_file(tmp_path, limits, routes, types):
    write_outputs(*benchmark(*limits), tmp_path)
    solution = vrplib.read_solution(tmp_path / "routes.sol")
    assert (solution["routes"], solution["cost"], solution.get("types")) == (routes, 20, types)


def test_files_of_an_earlier_run_do_not_stay_and_other_files_do(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for case, extra in ((awkward_names(), {"routes.geojson"}), (benchmark(None), {"routes.sol"}), (toll_day(), set())):
        write_outputs(*case, tmp_path)
        assert {path.name for path in tmp_path.iterdir()} == ALWAYS | extra | {"notes.txt"}


def test_a_plan_that_does_not_fit_leaves_the_earlier_files(tmp_path):
    before = {path: path.read_bytes() for path in write_outputs(*three_days(), tmp_path)}
    with pytest.raises(InvalidPlanError):
        write_outputs(toll_day()[0], three_days()[1], tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_one_blocked_file_is_reported_and_the_others_are_written(tmp_path):
    (tmp_path / "routes.csv").mkdir()
    with pytest.raises(InputError, match=r"routes\.csv: cannot be written"):
        write_outputs(*three_days(), tmp_path)
    assert len(rows(tmp_path / "stops.csv")) == 4


def test_depots_pickups_breaks_and_carriers_are_in_the_tables(tmp_path):
    written = write_outputs(*network_day(), tmp_path)
    assert {path.name for path in written} == ALWAYS | {"bases.csv", "carried.csv"}
    columns = ("depot", "pickup", "break_start", "overtime_cost", "emission_cost", "co2", "cost")
    assert [[row[c] for c in columns] for row in rows(tmp_path / "routes.csv")] == [
        ["west", "9", "08:30", "10", "6", "12", "76"],
        ["east", "0", "", "0", "0", "0", "0"],
    ]
    assert [(row["depot"], row["pickup"]) for row in rows(tmp_path / "stops.csv")] == [("west", "9"), ("east", "0")]
    assert rows(tmp_path / "carried.csv") == [{"day": "1", "customer": "far", "quantity": "1", "cost": "25"}]
    book = openpyxl.load_workbook(tmp_path / "routes.xlsx")
    assert list(book["bases"].values)[1:] == [("west", "van", 1), ("east", "van", 0), ("east", "e_van", 1)]


def test_orders_left_out_are_in_every_file(tmp_path):
    problem, plan = awkward_names()
    problem = replace(problem, inspection=Inspection(left_out=["=row 7: too heavy"]))
    write_outputs(problem, plan, tmp_path)
    assert rows(tmp_path / "left_out.csv") == [{"left_out": "'=row 7: too heavy"}]
    assert openpyxl.load_workbook(tmp_path / "routes.xlsx")["left_out"]["A2"].value == "=row 7: too heavy"
    assert json.loads((tmp_path / "routes.geojson").read_text())["left_out"] == ["=row 7: too heavy"]
    assert "<li>=row 7: too heavy" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "orders left out: 1" in replace(plan, left_out=["row 7"])._repr_html_()
    write_outputs(*awkward_names(), tmp_path)
    assert not (tmp_path / "left_out.csv").exists()


def test_geojson_starts_each_route_at_its_depot(tmp_path):
    problem, plan = network_day()
    places = {"west": (0, 0), "east": (0, 1), "a": (0.26, 0), "b": (0.1, 1), "far": (1, 1)}
    write_outputs(replace(problem, locations=places, geographic=True), plan, tmp_path)
    *points, _, route = json.loads((tmp_path / "routes.geojson").read_text())["features"]
    assert route["geometry"]["coordinates"] == [[1, 0], [1, 0.1], [1, 0]]
    assert points[-1]["properties"] == {"kind": "customer", "name": "far", "visits": 0, "carried": 1}


def test_a_line_is_cut_at_the_antimeridian(tmp_path):
    places = {"depot": (-16, 179.9), "a": (-17, -179.7)}
    problem = Problem([VehicleType("van", 1)], [Order("1", "a", 1)], places, geographic=True)
    write_outputs(*planned(problem, [[(0, [1])]]), tmp_path)
    assert json.loads((tmp_path / "routes.geojson").read_text())["features"][-1]["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [
            [[179.9, -16], [180, -16.25]],
            [[-180, -16.25], [-179.7, -17], [-180, -16.25]],
            [[180, -16.25], [179.9, -16]],
        ],
    }


@pytest.mark.parametrize("start", ["", "<r>"])
def test_a_cell_too_long_for_excel_says_that_it_is_cut(tmp_path, start):
    name = start + "x" * 40_000
    problem = Problem([VehicleType("van", 1)], [Order("1", name, 1)], {"depot": (0, 0), name: (1, 1)})
    write_outputs(*planned(problem, [[(0, [1])]]), tmp_path)
    cell = openpyxl.load_workbook(tmp_path / "routes.xlsx")["stops"]["G2"].value
    assert (len(cell), cell[:100]) == (32_767, name[:100])
    assert cell.endswith("the CSV file has it all]")
    assert rows(tmp_path / "stops.csv")[0]["customer"] == name
