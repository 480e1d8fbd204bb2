"""Loads and distances are shown in the units in which they were given."""

import csv
import json
import re

import openpyxl
import pytest

from fleetfit.report.outputs import write_outputs
from fleetfit.report.units import Units
from support.amounts import untagged
from support.cases import flat_case, read_quietly
from support.report_cases import planned


def read(folder, load="quantity", vehicle="capacity,cost_per_km", settings="", **files):
    orders, vehicles = f"date,customer,x,y,{load}\n1,a,0,8.04672,2\n", f"type,{vehicle},fixed_cost\nvan,5000,40,900\n"
    return read_quietly(flat_case(folder, settings, orders=orders, vehicles=vehicles, **files))


@pytest.mark.parametrize(
    ("given", "load", "distance"),
    [
        ({}, "", "km"),
        ({"load": "Weight (lbs)", "vehicle": "Payload (lbs),Cost per mile"}, "lb", "miles"),
        ({"load": "Weight (t)", "vehicle": "Payload (kg),max_miles"}, "kg", "miles"),
        ({"load": "Pallets", "vehicle": "capacity,Speed (mph)"}, "pallets", "miles"),
        ({"load": "Pallets", "settings": "quantity_factor = 400"}, "", "km"),
        ({"settings": "travel.speed_mph = 30"}, "", "miles"),
        ({"arcs": "from,to,distance (mi),minutes\ndepot,a,5,9\na,depot,5,9\n"}, "", "miles"),
    ],
)
def test_the_units_are_those_of_the_input(tmp_path, given, load, distance):
    assert Units.of(read(tmp_path, **given)) == Units("", load, distance)


def test_a_case_in_pounds_and_miles_is_answered_in_them(tmp_path):
    """The customer is five miles away."""
    problem = read(tmp_path, "Weight (lbs)", "Payload (lbs),Cost per mile", "travel.speed_mph = 30")
    write_outputs(*planned(problem, [[(0, [1])]]), out := tmp_path / "out")
    page = (out / "report.html").read_text(encoding="utf-8")
    text = " ".join(untagged(page[: page.index('id="input"')]))
    assert all(words in text for words in ("a load of 2 lb a day", "at 30 mph", "Hours miles van", "0.3 10.0"))
    assert not re.search(r"\bkm\b", text)
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    assert (data["units"]["distance"], data["days"][0]["routes"][0]["distance"]) == ("miles", 10)
    (route,) = csv.DictReader((out / "routes.csv").read_text(encoding="utf-8").splitlines())
    assert (route["km"], route["miles"]) == ("16.09344", "10")
    assert ("Loads and quantities", None, None, "lb") in openpyxl.load_workbook(out / "routes.xlsx")["summary"].values
