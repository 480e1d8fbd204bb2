"""Cases on real roads, against OSRM's own server and programs."""

import json
import os
import re
import shutil
import subprocess
import sys
from itertools import pairwise, permutations

import numpy as np
import pytest

import fleetfit
from fleetfit.core.errors import InputError, InputWarning
from fleetfit.roads import server, store
from support.cases import assert_fault, read_quietly
from support.commands import invoke
from support.osrm import PLACES, PYTHON, Served, prepare, road_case, valley
from support.shared import ROOT, shared_path

TOWNS = {
    "depot": (47.1410, 9.5209),
    "Balzers": (47.0666, 9.5025),
    "Triesenberg": (47.1181, 9.5433),
    "Malbun": (47.1027, 9.6083),
    "Schaan": (47.1650, 9.5094),
    "Planken": (47.1859, 9.5446),
    "Ruggell": (47.2399, 9.5262),
}


@pytest.fixture(scope="module")
def valley_map(tmp_path_factory):
    (path := tmp_path_factory.mktemp("valley") / "valley.osm").write_text(valley())
    return path, prepare(path, path.parent)


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    path = shared_path("data", "roads", "liechtenstein.osm.pbf")
    return path, prepare(path, tmp_path_factory.mktemp("country"))


@pytest.fixture
def router(valley_map, monkeypatch):
    monkeypatch.setattr(server, "PAUSES", (0.01,))
    with Served(valley_map[1], "--max-table-size", "3") as running:
        yield running


@pytest.fixture
def fetched(monkeypatch):
    """The number of pairs in each answer that is stored."""
    sizes, add = [], store.Store.add
    monkeypatch.setattr(store.Store, "add", lambda *given: (add(*given), sizes.append(given[2].block.metres.size)))
    return sizes


def solve(problem):
    return fleetfit.solve(problem, iterations=30, workers=1)


def with_bindings(tmp_path, *arguments):
    """What a command prints under the Python that has OSRM."""
    command = [PYTHON, "-m", "fleetfit", *map(str, arguments)]
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment)
    assert "Traceback" not in done.stdout
    return done.stdout


def assert_legs_are_osrms(matrix, places, served, factor=1.0):
    for a, b in permutations(matrix.places, 2):
        route, at = served.route(places[a], places[b]), tuple(matrix.rows((a, b)))
        assert 1000 * matrix.km[at] == pytest.approx(route["distance"], abs=0.5)
        assert 60 * matrix.minutes[at] == pytest.approx(factor * route["duration"], abs=0.3)


def test_legs_equal_osrms_routes_though_the_table_is_split(tmp_path, router, fetched):
    matrix = read_quietly(road_case(tmp_path, f"{router.setting}\ntime_factor = 1.25")).travel.on("1")
    assert_legs_are_osrms(matrix, PLACES, router, 1.25)
    first, second = matrix.rows(("first", "second"))
    assert matrix.km[first, second] < 1 < 4 < matrix.km[second, first]  # the one-way street
    assert (sum(fetched), max(fetched) <= 9) == (25, True)


def test_legs_equal_osrms_routes_in_liechtenstein(tmp_path, country):
    with Served(country[1]) as served:
        problem = read_quietly(road_case(tmp_path, served.setting, [list(TOWNS)[1:]], TOWNS))
        assert_legs_are_osrms(problem.travel.on("1"), TOWNS, served)


@pytest.mark.parametrize("region", ["valley_map", "country"])
def test_a_map_and_a_server_give_the_same_plan_and_streets(tmp_path, request, region):
    path, base = request.getfixturevalue(region)
    stops = {"days": [list(TOWNS)[1:]], "places": TOWNS} if region == "country" else {}
    with Served(base) as served:
        by_server = read_quietly(road_case(tmp_path / "server", served.setting, **stops))
        fleetfit.write_plan(plan := solve(by_server), tmp_path / "plan.json")
        fleetfit.write_outputs(by_server, plan, tmp_path / "a")
    case = road_case(tmp_path / "map", f'map = "{path.name}"', **stops)
    shutil.copyfile(path, case / path.name)
    assert "step 2 of 2" in with_bindings(tmp_path, "report", case, tmp_path / "plan.json", "--out", tmp_path / "b")
    assert (tmp_path / "a/routes.geojson").read_text() == (tmp_path / "b/routes.geojson").read_text()
    (case / path.name).unlink()
    by_map = read_quietly(case)
    assert by_map.travel == by_server.travel
    assert solve(by_map) == plan


def test_a_map_is_prepared_once_and_a_changed_one_is_noticed(tmp_path, router):
    fleetfit.write_plan(solve(read_quietly(road_case(tmp_path / "server", router.setting))), tmp_path / "plan.json")
    case = road_case(tmp_path / "map", 'map = "valley.osm"')
    (case / "valley.osm").write_text(valley())
    assert "Preparing" in with_bindings(tmp_path, "check", case, tmp_path / "plan.json")
    (case / "case.roads.sqlite").unlink()
    assert "Preparing" not in with_bindings(tmp_path, "check", case, tmp_path / "plan.json")
    (case / "valley.osm").write_text("not a map")
    assert "could not prepare the map" in with_bindings(tmp_path, "check", case, tmp_path / "plan.json")
    (case / "valley.osm").write_text(valley(bridge=47.1))
    said = with_bindings(tmp_path, "check", case, tmp_path / "plan.json")
    assert "the map has changed" in said
    assert "that it states" in said


def test_a_changed_map_behind_a_server_is_noticed(tmp_path, router):
    case = road_case(tmp_path / "case", router.setting)
    before = read_quietly(case).travel.on("1").km[0, 2]
    (tmp_path / "new.osm").write_text(valley(bridge=47.1))
    router.stop()
    router.base = prepare(tmp_path / "new.osm", tmp_path)
    router.start()
    with pytest.warns(InputWarning, match="the map has changed"):
        assert fleetfit.read(case).travel.on("1").km[0, 2] == pytest.approx(before - 22.2, abs=0.1)


def test_a_map_of_another_region_leaves_the_store(tmp_path, valley_map):
    case = road_case(tmp_path / "case", 'map = "valley.osm"')
    (case / "valley.osm").write_text(valley())
    with_bindings(tmp_path, "inspect", case)
    (case / "valley.osm").write_text(valley().replace('lat="4', 'lat="3'))
    assert "outside the map" in with_bindings(tmp_path, "inspect", case)
    (case / "valley.osm").unlink()
    assert read_quietly(case).travel.on("1").km[0, 1] == pytest.approx(11.1, abs=0.1)


def test_a_ferry_is_warned_of_also_from_the_store(tmp_path):
    (tmp_path / "ferry.osm").write_text(valley(ferry=True))
    with Served(prepare(tmp_path / "ferry.osm", tmp_path)) as served:
        problem = read_quietly(road_case(tmp_path / "case", f"{served.setting}\ntime_factor = 1.5"))
        plan = solve(problem)
        with pytest.warns(InputWarning, match=r"2 legs take a ferry, for up to 0\.8 km and 20 minutes.* 1\.5 times"):
            fleetfit.write_outputs(problem, plan, tmp_path / "out")
    with pytest.warns(InputWarning, match="2 legs take a ferry"):
        fleetfit.write_outputs(problem, plan, tmp_path / "out")
    assert "2 legs take a ferry" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_river_changes_the_fleet(tmp_path, router):
    def fleet(travel):
        return solve(read_quietly(road_case(tmp_path, travel, [("south", "across")], hours=1.6))).fleet["van"]

    assert (fleet("detour = 1.3"), fleet(router.setting)) == (1, 2)


def test_the_mountain_changes_the_fleet(tmp_path, country):
    def fleet(travel):
        return solve(read_quietly(road_case(tmp_path, travel, [("Malbun", "Ruggell")], TOWNS, hours=1))).fleet["van"]

    with Served(country[1]) as served:
        assert (fleet("detour = 1.3"), fleet(served.setting)) == (1, 2)


def test_a_server_that_dies_gives_an_error_and_the_next_run_completes(tmp_path, router, fetched, monkeypatch):
    days = [("south", "across"), ("south", "across", "first", "second"), ("first",)]
    whole = read_quietly(road_case(tmp_path / "whole", router.setting, days))
    case, add = road_case(tmp_path / "cut", router.setting, days), store.Store.add
    fetched.clear()
    with monkeypatch.context() as patch:
        patch.setattr(store.Store, "add", lambda *given: (add(*given), len(fetched) == 2 and router.stop()))
        said = invoke("plan", case, "--out", tmp_path / "out", code=2).output
    assert f"{router.address} does not answer" in said
    assert "1 of 3 days are complete" in said
    router.start()
    assert read_quietly(case).travel == whole.travel
    assert sum(fetched) == 9 + 25 + 4  # no pair was fetched twice


def test_later_commands_need_no_server(tmp_path, router):
    case, out = (
        road_case(tmp_path / "case", router.setting, [("south", "first"), ("across", "second")]),
        tmp_path / "out",
    )
    invoke("plan", case, "--iterations", 20, "--workers", 1, "--out", out)
    streets, cost = (out / "routes.geojson").read_text(), fleetfit.read_plan(out).cost
    router.stop()
    invoke("check", case, out / "plan.json")
    invoke("report", out)
    assert (out / "routes.geojson").read_text() == streets
    invoke("plan", case, "--iterations", 20, "--workers", 1, "--out", out, "--resume")
    assert fleetfit.read_plan(out).cost == pytest.approx(cost)
    fleetfit.write_case(problem := read_quietly(case), tmp_path / "copy")
    assert any("could not be checked" in line for line in problem.inspection.assumptions)
    assert read_quietly(tmp_path / "copy").travel == problem.travel


def test_dask_workers_need_no_server(tmp_path, router):
    distributed = pytest.importorskip("distributed")
    problem = read_quietly(road_case(tmp_path, router.setting, [("south", "first"), ("across", "second")]))
    router.stop()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        plan = fleetfit.solve(problem, method="rmh", iterations=20, scheduler=cluster.scheduler_address)
    assert plan.cost == pytest.approx(solve(problem).cost)


def test_a_moved_place_is_fetched_again_and_nothing_else(tmp_path, router, fetched):
    before = read_quietly(road_case(tmp_path, router.setting)).travel.on("1").km[0, 1]
    fetched.clear()
    case = road_case(tmp_path, router.setting, places=PLACES | {"south": (46.91, 9.0)})
    assert read_quietly(case).travel.on("1").km[0, 1] == pytest.approx(before - 1.11, abs=0.01)
    assert sum(fetched) == 25 - 16
    router.stop()
    assert_fault(road_case(tmp_path, router.setting, places=PLACES | {"south": (46.92, 9.0)}), "not stored")


def test_places_off_the_roads_are_named(tmp_path, router):
    case = road_case(tmp_path, router.setting, [("south", "field", "island", "abroad")])
    with pytest.warns(InputWarning) as warned, pytest.raises(InputError) as error:
        fleetfit.read(case)
    assert any("'field' (0.53 km)" in str(warning.message) for warning in warned)
    far, cut = error.value.faults
    assert re.search(r"outside the map, or far from any road: 'abroad' \(83\.\d+ km\);.*max_off_road_km = 84", far)
    assert "cut off, with no way by road from a depot and back: 'island';" in cut
    with pytest.warns(InputWarning):
        problem = fleetfit.read(case, skip_bad_rows=True)
    assert ([stop.customer for stop in problem.days[0].stops], len(problem.inspection.left_out)) == (
        ["south", "field"],
        2,
    )


def test_routes_follow_the_streets_or_say_that_they_do_not(tmp_path, router):
    problem = read_quietly(road_case(tmp_path / "case", router.setting))
    plan = solve(problem)
    router.stop()
    with pytest.warns(InputWarning, match="5 of 5 legs are drawn straight"):
        fleetfit.write_outputs(problem, plan, tmp_path)
    assert "legs are drawn straight" in (tmp_path / "report.html").read_text(encoding="utf-8")
    router.start()
    fleetfit.write_outputs(problem, plan, tmp_path)
    layer = json.loads((tmp_path / "routes.geojson").read_text())
    drawn = [tuple(point) for point in layer["features"][-1]["geometry"]["coordinates"]]
    places = ["depot", *(visit.customer for visit in plan.days[0].routes[0].stops), "depot"]
    legs = (router.route(PLACES[a], PLACES[b]) for a, b in pairwise(places))
    true = np.array([point for leg in legs for point in leg["geometry"]["coordinates"]])
    assert np.abs(np.diff(drawn, axis=0)).sum() == pytest.approx(np.abs(np.diff(true, axis=0)).sum(), abs=1e-4)
    assert (9.01, 47.2) in drawn  # the bridge
    assert "OpenStreetMap" in layer["attribution"]


def test_48_days_of_300_stops_fit_their_time_and_memory(tmp_path, country):
    with Served(country[1]) as served:
        command = [sys.executable, ROOT / "scripts/bench_roads.py", "--router", served.address, "--out", tmp_path]
        table = subprocess.run([*command, "--no-streets"], capture_output=True, text=True, check=True).stdout
    row = next(line for line in table.splitlines() if "first read" in line).replace(",", "").split("|")
    days, places, _, processor_seconds, megabytes, _ = map(float, row[3:-1])
    assert (days, places > 10_000, processor_seconds < 30, megabytes < 1000) == (48, True, True, True)


def test_several_depots_an_empty_day_and_two_customers_at_one_door(tmp_path, router):
    case = road_case(tmp_path, "", [("south", "twin", "across")], PLACES | {"twin": PLACES["south"]})
    (case / "case.toml").write_text(f'depots = "depots.csv"\n[travel]\n{router.setting}\n')
    (case / "depots.csv").write_text("depot,lat,lon\nwest,47,9\neast,47.02,9.01\n")
    (case / "vehicles.csv").write_text("type,capacity,cost_per_km\nvan,20,1\n")
    (case / "orders.csv").write_text((case / "orders.csv").read_text() + "2,south,46.9,9,0\n")
    problem = read_quietly(case)
    plan = solve(problem)
    legs = [((47, 9), PLACES["south"]), ((47.02, 9.01), PLACES["across"])]
    assert plan.cost == pytest.approx(sum(2 * router.route(*leg)["distance"] for leg in legs) / 1000, abs=0.002)
    fleetfit.write_outputs(problem, plan, tmp_path / "out")
    features = json.loads((tmp_path / "out/routes.geojson").read_text())["features"]
    assert [feature["properties"]["follows_streets"] for feature in features[-2:]] == [True, True]


def test_a_case_that_cannot_be_written_to_still_reads(tmp_path, router, monkeypatch):
    case = road_case(tmp_path, router.setting)
    stored = read_quietly(case).travel
    before = (case / "case.roads.sqlite").read_bytes()
    monkeypatch.setattr(store.os, "access", lambda *_: False)
    assert read_quietly(case).travel == stored
    with pytest.warns(InputWarning, match="cannot be written, so the roads are fetched on every run"):
        fleetfit.read(road_case(tmp_path, router.setting, places=PLACES | {"south": (46.91, 9.0)}))
    assert (case / "case.roads.sqlite").read_bytes() == before


def test_an_order_with_a_carriers_price_may_be_cut_off(tmp_path, router):
    case = road_case(tmp_path, router.setting)
    (case / "orders.csv").write_text("date,customer,lat,lon,quantity,carrier_cost\n1,island,47.005,9.1,2,500\n")
    with pytest.warns(InputWarning, match="cut off"):
        assert solve(fleetfit.read(case)).cost == 500
