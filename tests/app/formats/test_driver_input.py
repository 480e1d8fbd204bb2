"""Reading and writing drivers, crews and the least paid time."""

from dataclasses import replace

import pytest

import fleetfit
from fleetfit import Drivers, InputError, InputWarning
from fleetfit.decomposition.runtime.fingerprint import fingerprint
from support.cases import PROBLEM, flat_case, read_quietly

DRIVERS = "drivers = { cost_per_day = 180, max = 4, agency_per_day = 260 }"


def with_columns(folder, header, cells, settings=DRIVERS):
    return flat_case(
        folder,
        f"service_minutes = 5\n{settings}",
        vehicles=f"type,capacity,cost_per_km,{header}\nvan,20,1,{cells}\n",
    )


def test_every_input_is_read_and_written_back(tmp_path):
    problem = read_quietly(with_columns(tmp_path, "Crew,Hire with driver,cost_per_hour,Min paid hours", "2,no,9,4:30"))
    (van,) = problem.vehicles
    assert (van.crew, van.hire_with_driver, van.min_paid_hours) == (2, False, 4.5)
    assert problem.drivers == Drivers(180, max=4, agency_per_day=260)
    assert any("Up to 4 drivers" in line for line in problem.inspection.assumptions)
    for number, drivers in enumerate((problem.drivers, Drivers(), Drivers(max=0, agency_per_day=0), None)):
        fleetfit.write_case(written := replace(problem, drivers=drivers), tmp_path / str(number))
        assert read_quietly(tmp_path / str(number)) == written


def test_empty_cells_mean_one_driver_who_comes_with_a_hired_vehicle(tmp_path):
    (van,) = read_quietly(with_columns(tmp_path, "crew,hire_with_driver,use_cost", ",,1")).vehicles
    assert (van.crew, van.hire_with_driver) == (1, True)


@pytest.mark.parametrize(
    ("header", "cells", "settings", "words"),
    [
        ("crew", "0", DRIVERS, "row 2, column crew"),
        ("crew", "1.5", DRIVERS, "row 2, column crew"),
        ("hire_with_driver", "perhaps", DRIVERS, "row 2, column hire_with_driver"),
        ("min_paid_hours", "-1", "", "row 2, column min_paid_hours"),
        ("crew", "1", "drivers.max = 2.5", "whole number"),
        ("crew", "1", "drivers.cost_per_day = -1", "drivers.cost_per_day is"),
        ("crew", "1", "drivers.agency_per_day = 200", "would be free"),
        ("crew", "1", "drivers.cost = 200", "drivers.cost_per_day"),
        ("use_cost", "1", "drivers = 5", "drivers.max"),
    ],
)
def test_bad_input_is_named(tmp_path, header, cells, settings, words):
    with pytest.raises(InputError, match=words):
        fleetfit.read(with_columns(tmp_path, header, cells, settings))


@pytest.mark.parametrize(
    ("header", "settings", "words"),
    [
        ("Crew", "", r"no \[drivers\]"),
        ("Paid hours", "", "may be the min_paid_hours"),
        ("min_paid_hours", "", "no effect without cost_per_hour"),
        ("Driver cost per day", DRIVERS, "count twice"),
    ],
)
def test_a_doubtful_column_is_told(tmp_path, header, settings, words):
    with pytest.warns(InputWarning, match=words):
        assert fleetfit.read(with_columns(tmp_path, header, "2", settings)).vehicles[0].crew == 1


def test_a_case_without_drivers_may_name_its_teams_and_use_their_words_as_headers(tmp_path):
    settings = 'columns.vehicles.fixed_cost = "max"\nleave_out.vehicles.cost_per_day = ["old"]'
    cells = "Blue team,7,new\nspare,20,1,Red team,7,old"
    (van,) = read_quietly(with_columns(tmp_path, "Crew,max,cost_per_day", cells, settings)).vehicles
    assert (van.crew, van.fixed_cost) == (1, 7)


def test_only_drivers_change_a_fingerprint():
    assert fingerprint(PROBLEM) == "232621b7950a3a63566bbce6e161acef5de3dbbf8f424be704bdd8849412c1b3"
    variants = [replace(PROBLEM, drivers=each) for each in (None, Drivers(), Drivers(1), Drivers(max=0))]
    assert len(set(map(fingerprint, variants))) == len(variants)
