"""Real OSRM on loopback, and a tiny map for it. `.ci/osrm` installs a Python that has OSRM, if this one cannot."""

import http.client
import json
import os
import socket
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import pytest

PYTHON = os.environ.get("FLEETFIT_OSRM_PYTHON") or sys.executable
PLACES = {
    "depot": (47.0, 9.0),
    "south": (46.9, 9.0),
    "across": (47.0, 9.01),
    "first": (47.051, 8.98),
    "second": (47.059, 8.98),
    "island": (47.005, 9.1),
    "field": (46.95, 8.993),
    "abroad": (48.0, 9.0),
}


def valley(bridge=47.2, ferry=False):
    """Two banks of a river with one bridge, a one-way loop past "first" and then "second", and an island.

    With `ferry`, a crossing of 20 minutes takes the place of the bridge.
    """
    ways = [
        ([(lat, 9.0) for lat in sorted({46.85, 46.86, 47.05, 47.06, bridge, 47.25})], "no"),
        ([(lat, 9.01) for lat in (46.99, bridge, 47.25)], "no"),
        ([(bridge, 9.0), (bridge, 9.01)], "no"),
        ([(47.05, 9.0), (47.05, 8.98), (47.06, 8.98), (47.06, 9.0)], "yes"),
        ([(47.0, 9.1), (47.01, 9.1)], "no"),
    ]
    ids = {point: n for n, point in enumerate(dict.fromkeys(p for points, _ in ways for p in points), 1)}
    lines = [f'<node id="{n}" version="1" lat="{lat}" lon="{lon}"/>' for (lat, lon), n in ids.items()]
    for n, (points, oneway) in enumerate(ways, 1):
        nodes = "".join(f'<nd ref="{ids[point]}"/>' for point in points)
        tags = {"highway": "primary", "oneway": oneway}
        if ferry and points == [(bridge, 9.0), (bridge, 9.01)]:
            tags = {"route": "ferry", "motorcar": "yes", "duration": "00:20"}
        tagged = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        lines.append(f'<way id="{n}" version="1">{nodes}{tagged}</way>')
    return "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *lines, "</osm>"])


def road_case(folder, travel, days=(("south", "across", "first", "second"),), places=PLACES, hours=""):
    """A case with these lines under [travel], and a van that takes everything."""
    folder.mkdir(exist_ok=True)
    lat, lon = places["depot"]
    (folder / "case.toml").write_text(f"[depot]\nlat = {lat}\nlon = {lon}\n[travel]\n{travel}\n")
    (folder / "vehicles.csv").write_text(f"type,capacity,fixed_cost,cost_per_km,max_hours\nvan,20,100,1,{hours}\n")
    rows = [f"{d},{name},{places[name][0]},{places[name][1]},2\n" for d, day in enumerate(days, 1) for name in day]
    (folder / "orders.csv").write_text("date,customer,lat,lon,quantity\n" + "".join(rows))
    return folder


@cache
def package():
    """The folder of OSRM's programs and profiles. Skips the test without it."""
    done = subprocess.run([PYTHON, "-c", "import osrm; print(osrm.__path__[0])"], capture_output=True, text=True)
    if done.returncode:
        pytest.skip("OSRM is not installed; set FLEETFIT_OSRM_PYTHON to what .ci/osrm prints")
    return Path(done.stdout.strip())


def prepare(source, folder):
    """Prepares a map in `folder` with OSRM's own programs, and returns the path to serve."""
    base, profile = folder / "served.osrm", package() / "share/profiles/car.lua"
    for step in (["extract", "--profile", profile, "--output", base, source], ["contract", base]):
        subprocess.run([PYTHON, "-m", "osrm", *step], check=True, capture_output=True)
    return base


class Served:
    """A running osrm-routed. It can be stopped, and started again on the same port."""

    def __init__(self, base, *options):
        self.base, self._options = base, options
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.address = f"http://127.0.0.1:{self.port}"
        self.setting = f'router = "{self.address}"'

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        command = [package() / "bin/osrm-routed", "--ip", "127.0.0.1", "--port", str(self.port), "--threads", "1"]
        self._process = subprocess.Popen([*command, *self._options, self.base], stdout=subprocess.DEVNULL)
        while self._process.poll() is None:
            try:
                return self.get("/nearest/v1/driving/9,47")
            except OSError:
                time.sleep(0.02)
        raise RuntimeError("osrm-routed did not start")

    def stop(self):
        self._process.kill()
        self._process.wait()

    def get(self, path):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            connection.request("GET", path)
            return json.load(connection.getresponse())
        finally:
            connection.close()

    def route(self, origin, target):
        """OSRM's own route between two (latitude, longitude) positions."""
        ends = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in (origin, target))
        return self.get(f"/route/v1/driving/{ends}?overview=full&geometries=geojson")["routes"][0]
