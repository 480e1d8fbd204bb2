"""Road settings, damaged stores, and servers that misbehave, played by a small server on loopback."""

import importlib.util
import itertools
import json
import sqlite3
import threading
import warnings
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

import fleetfit
from fleetfit.core.errors import InputError, InputWarning
from fleetfit.roads import server
from support.cases import assert_fault, flat_case, read_quietly
from support.osrm import road_case


class Handler(BaseHTTPRequestHandler):
    """Gives the scripted replies first. After them, every pair is `metres` apart, and a place is -0.1 m from itself.

    Each place is `moved` metres onto a road. Requests fail once there have been `lasts` of them.
    """

    def do_GET(self):
        self.server.asked.append(self.path)
        status, body = self.server.script.pop(0) if self.server.script else self.table()
        if status is None:
            self.server.ended.wait(30)
            return
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def table(self):
        query = parse_qs(urlsplit(self.path).query)
        rows, columns = (query[key][0].split(";") for key in ("sources", "destinations"))
        if len(self.server.asked) > self.server.lasts:
            return 503, ""
        if len(rows) > self.server.longest:
            return 414, "too long"
        values = [[-0.1 if a == b else self.server.metres for b in columns] for a in rows]
        end = {"distance": self.server.moved}
        ends = {"sources": [end] * len(rows), "destinations": [end] * len(columns)}
        return 200, {"code": "Ok", "distances": values, "durations": values, **ends}

    def log_message(self, *_):
        pass


@pytest.fixture
def fake(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "PAUSES", (0.0, 0.0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.asked, running.script, running.longest, running.ended = [], [], 100, threading.Event()
        running.metres, running.moved, running.lasts = 1000, 0, float("inf")
        running.case = road_case(tmp_path, f'router = "http://127.0.0.1:{running.server_port}/osrm/"')
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.ended.set()
        running.shutdown()


def test_a_busy_server_is_asked_again_and_a_long_request_is_split(fake):
    fake.script, fake.longest = [(503, ""), (429, "")], 2
    assert read_quietly(fake.case).travel.on("1").km.tolist() == [[float(a != b) for b in range(5)] for a in range(5)]
    assert all(path.startswith("/osrm/table/v1/driving/") and "south" not in path for path in fake.asked)


@pytest.mark.parametrize(
    ("replies", "said"),
    [
        ([(503, "")] * 3, "does not answer ('HTTP 503')"),
        ([(400, {"code": "NoSegment", "message": "Could not find a segment"})], "'NoSegment': 'Could not find"),
        ([(302, "")], "HTTP 302, and not as OSRM does"),
        ([(200, {"code": "Ok", "durations": [[0]]})], "it has no 'distances'"),
        ([(200, {"code": "Ok", "durations": [[0]], "distances": [[0]]})], "the wrong size"),
        ([(400, {"code": "TooBig"})] * 3, "even the smallest request"),
    ],
)
def test_a_bad_answer_is_a_clear_error(fake, replies, said):
    fake.script = list(replies)
    assert_fault(fake.case, "case.toml, line 5", said)
    assert len(fake.asked) == len(replies)


def test_a_server_that_hangs_meets_the_deadline(fake, monkeypatch):
    monkeypatch.setattr(server, "DEADLINE_SECONDS", 0.2)
    fake.script = [(None, "")] * 3
    assert_fault(fake.case, "does not answer", "timed out")


def test_a_store_that_is_damaged_or_newer_says_so(fake):
    read_quietly(fake.case)
    with closing(sqlite3.connect(path := fake.case / "case.roads.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    assert_fault(fake.case, "has format 2", "upgrade fleetfit")
    path.write_bytes(b"something else" * 100)
    assert_fault(fake.case, "case.roads.sqlite is damaged", "delete it")


def stored_km(fake):
    """The distances that the case has while the router is down."""
    fake.lasts = 0
    return set(read_quietly(fake.case).travel.on("1").km.ravel().tolist())


@pytest.mark.parametrize("older_store", [False, True])
def test_old_answers_stay_until_the_new_ones_are_complete(fake, older_store):
    fake.longest = 3
    read_quietly(fake.case)
    path = fake.case / "case.roads.sqlite"
    if older_store:
        with closing(sqlite3.connect(path)) as database:
            for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
                if name not in ("origin", "blocks", "spots", "lines"):
                    database.execute(f"DROP TABLE {name}")
    old, fake.metres, refusals = path.read_bytes(), 2000, 0
    for lasts in itertools.count():
        path.write_bytes(old)
        fake.asked, fake.lasts = [], lasts
        try:
            with warnings.catch_warnings(record=True) as warned:
                warnings.simplefilter("always", InputWarning)
                km = fleetfit.read(fake.case).travel.on("1").km.max()
        except InputError as error:
            assert "the roads from the earlier one stay stored" in str(error)
            refusals += 1
        else:
            if km == 2:
                break
        assert stored_km(fake) == {0, 1}
    assert any("the map has changed, so the roads were fetched again" in str(each.message) for each in warned)
    assert (stored_km(fake), refusals > 3) == ({0, 2}, True)


def test_a_fetch_from_a_changed_map_goes_on_where_it_stopped_and_never_mixes_maps(fake):
    fake.longest = 3
    read_quietly(fake.case)
    whole = len(fake.asked)
    for metres in (2000, 3000):
        fake.asked, fake.metres, fake.lasts = [], metres, whole - 1
        assert_fault(fake.case, "stay stored")
    fake.asked = []
    with pytest.warns(InputWarning, match="the map has changed"):
        fleetfit.read(fake.case)
    assert stored_km(fake) == {0, 3}


@pytest.mark.parametrize("skip_bad_rows", [False, True])
def test_a_map_of_another_region_does_not_replace_the_answers(fake, skip_bad_rows):
    read_quietly(fake.case)
    fake.metres, fake.moved = 0, 500_000
    with pytest.warns(InputWarning, match="stay stored"), pytest.raises(InputError, match="outside the map"):
        fleetfit.read(fake.case, skip_bad_rows=skip_bad_rows)
    assert stored_km(fake) == {0, 1}
    fake.metres, fake.moved, fake.lasts = 1000, 0, float("inf")
    assert read_quietly(fake.case).travel.on("1").km.max() == 1


@pytest.mark.parametrize(
    ("travel", "said"),
    [
        ('router = "localhost"', "not a plain HTTP address"),
        ('map = "absent.osm.pbf"', "absent.osm.pbf does not exist"),
        ('map = "a.osm"\nrouter = "http://127.0.0.1:5000"', "both a map and a router"),
    ],
)
def test_wrong_settings_are_named(tmp_path, travel, said):
    assert_fault(road_case(tmp_path, travel), said)


def test_roads_need_latitudes(tmp_path):
    assert_fault(flat_case(tmp_path, 'travel.map = "a.osm"'), "needs latitudes and longitudes")


@pytest.mark.skipif(bool(importlib.util.find_spec("osrm")), reason="OSRM is installed")
def test_a_map_without_osrm_offers_a_server(tmp_path):
    assert_fault(road_case(tmp_path, 'map = "orders.csv"'), "fleetfit[roads]", 'router = "http://127.0.0.1:5000"')
