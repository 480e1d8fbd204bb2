"""Matrices as road routers answer, and columns by vehicle type."""

import json
import math

import pytest

import fleetfit
from fleetfit.core.errors import InputWarning
from support.cases import assert_fault, read_quietly

HERE, THERE = [8.0, 50.0], [8.0, 50.1]
METRES, SECONDS = [[0, 14000], [16000, 0]], [[0, 1800], [2400, 0]]
KM, MILES = ([[metres / size for metres in row] for row in METRES] for size in (1000, 1609.344))
PAIRS = [(a, b) for a in (0, 1) for b in (0, 1)]


def case(folder, files, vehicles="van,10,100,1,60"):
    heads = {"orders.csv": "date,customer,quantity\n1,a,4", "locations.csv": "customer,lat,lon\ndepot,50,8\na,50.1,8"}
    heads["vehicles.csv"] = f"type,capacity,fixed_cost,cost_per_km,cost_per_hour\n{vehicles}"
    for name, text in (heads | files).items():
        (folder / name).write_text(text + "\n")
    return folder


def answered(folder, answer, **files):
    settings = 'locations = "locations.csv"\ndistances = "matrix.json"'
    return case(folder, {"case.toml": settings, "matrix.json": json.dumps(answer)} | files)


def cost(problem):
    return fleetfit.solve(problem, iterations=20, workers=1).cost


def google(a, b):
    return {"status": "OK", "distance": {"text": "9 mi", "value": METRES[a][b]}, "duration": {"value": SECONDS[a][b]}}


def google_route(a, b):
    figures = {"originIndex": a, "destinationIndex": b, "distanceMeters": METRES[a][b]}
    return {k: v for k, v in figures.items() if v} | {"duration": f"{SECONDS[a][b]}s", "condition": "ROUTE_EXISTS"}


def valhalla(a, b):
    return {"from_index": a, "to_index": b, "distance": KM[a][b], "time": SECONDS[a][b]}


ANSWERS = {
    "osrm": {
        "code": "Ok",
        "distances": METRES,
        "durations": SECONDS,
        "sources": [{"location": HERE}, {"location": THERE}],
    },
    "openrouteservice km": {"distances": KM, "durations": SECONDS, "metadata": {"query": {"units": "km"}}},
    "openrouteservice mi": {"distances": MILES, "durations": SECONDS, "metadata": {"query": {"units": "mi"}}},
    "graphhopper": {"distances": METRES, "times": SECONDS},
    "valhalla": {"sources_to_targets": [[valhalla(a, b) for b in (0, 1)] for a in (0, 1)], "units": "kilometers"},
    "valhalla concise": {"sources_to_targets": {"distances": MILES, "durations": SECONDS}, "units": "miles"},
    "google": {"status": "OK", "rows": [{"elements": [google(a, b) for b in (0, 1)]} for a in (0, 1)]},
    "google routes": [google_route(a, b) for a, b in reversed(PAIRS)],
}


@pytest.mark.parametrize("maker", ANSWERS)
def test_each_maker_is_read_in_its_own_units(tmp_path, maker):
    problem = read_quietly(answered(tmp_path, ANSWERS[maker]))
    assert (problem.travel.km[0, 1], problem.travel.minutes[1, 0]) == pytest.approx((14, 40))
    assert cost(problem) == pytest.approx(100 + 30 + 70)


@pytest.mark.parametrize(
    "answer",
    [
        {
            "rows": [
                {"elements": [google(0, 0), {"status": "ZERO_RESULTS"}]},
                {"elements": [google(1, 0), google(1, 1)]},
            ]
        },
        [google_route(a, b) | ({"condition": "ROUTE_NOT_FOUND"} if a < b else {}) for a, b in PAIRS],
        {
            "sources_to_targets": [
                valhalla(a, b) | ({"distance": None, "time": None} if a < b else {}) for a, b in PAIRS
            ]
        },
    ],
)
def test_a_pair_without_a_route_has_no_way(tmp_path, answer):
    assert read_quietly(answered(tmp_path, answer)).travel.km.tolist() == [[0, math.inf], [16, 0]]


def test_the_answers_own_positions_settle_its_order(tmp_path):
    answer = {"distances": [[0, 14000, 20000], [14000, 0, 13000], [20000, 13000, 0]]}
    answer["sources"] = [{"location": at} for at in (HERE, THERE, [8.15, 50.1])]
    folder = answered(tmp_path, answer, **{"locations.csv": "customer,lat,lon\na,50.1,8\nb,50.1,8.15\ndepot,50,8"})
    with pytest.warns(InputWarning, match="not in the order of the locations table"):
        assert fleetfit.read(folder).travel.km.tolist() == [[0, 13, 14], [13, 0, 20], [14, 20, 0]]


@pytest.mark.parametrize(
    ("change", "said", "km"),
    [
        ({"distances": [[0, 14000], [14000, -0.1]]}, "just below 0", 14),
        ({"distances": KM}, "0.00135 times the straight line.*distance_unit", 0.014),
        ({"fallback_speed_cells": [[0, 1]]}, "gave a straight line", 14),
        (
            {"sources": [{"location": HERE}, {"location": [9, 50.1]}]},
            "far from those in the locations table for 'a'",
            14,
        ),
    ],
)
def test_a_doubtful_answer_is_read_with_a_warning(tmp_path, change, said, km):
    with pytest.warns(InputWarning, match=said):
        assert fleetfit.read(answered(tmp_path, {"distances": METRES} | change)).travel.km[0, 1] == pytest.approx(km)


def test_a_refusal_or_a_truly_negative_distance_is_a_fault(tmp_path):
    assert_fault(answered(tmp_path, {"code": "TooBig", "message": "Too many coordinates"}), "Too many coordinates")
    assert_fault(answered(tmp_path, {"distances": [[0, -5000], [1, 0]]}), "from 'depot' to 'a' is -5")


@pytest.mark.parametrize("table", ["distances", "arcs"])
@pytest.mark.parametrize(
    ("vehicles", "least"),
    [("truck,10,100,1,0", 150), ("truck,10,100,1,0\nvan,10,125,1,0", 145), ("truck,10,100,1,0\nvan,10,135,1,0", 150)],
)
def test_a_type_drives_its_own_distance(tmp_path, table, vehicles, least):
    ways = "from,to,km,minutes,km_truck\ndepot,a,10,10,25\na,depot,10,10,25"
    files = {"case.toml": f'{table} = "ways.csv"', "ways.csv": ways}
    (case(tmp_path, files, vehicles) / "locations.csv").unlink()
    assert cost(read_quietly(tmp_path)) == pytest.approx(least)


def test_a_type_has_its_own_time_and_an_empty_cell_has_the_common_one(tmp_path):
    ways = "from,to,km,minutes,minutes_truck,km_bus\ndepot,a,10,10,45,1\na,depot,10,15,,1"
    files = {"case.toml": 'distances = "ways.csv"', "ways.csv": ways}
    (case(tmp_path, files, "truck,10,100,0,60\nvan,10,200,0,60") / "locations.csv").unlink()
    with pytest.warns(InputWarning, match="'km_bus' is not used"):
        assert cost(fleetfit.read(tmp_path)) == pytest.approx(160)
