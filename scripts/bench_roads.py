"""Times the road matrices and the street lines of 48 days of 300 stops, nearly all at different places.

Give --map, which needs the extra `roads`, or the --router of a running OSRM server. The stops are drawn on the roads
within --box, which is Liechtenstein's valley by default. Memory is this process's peak, so a server's is not in it.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import Table, parser

import fleetfit
from fleetfit.roads.local import LocalMap, map_digest
from fleetfit.roads.router import Router
from fleetfit.roads.server import Server
from fleetfit.roads.streets import street_lines

STOPS_A_ROUTE = 20


def on_roads(router: Router, box: list[float], count: int) -> list[tuple[float, float]]:
    """Different random (latitude, longitude) positions on roads."""
    random, found = np.random.default_rng(0), {}
    while len(found) < count:
        drawn = [(lon, lat) for lat, lon in random.uniform(box[:2], box[2:], (100, 2)).round(6).tolist()]
        answer = router.ask("table", drawn, sources=list(range(100)), destinations=[0])
        found |= {(point["location"][1], point["location"][0]): None for point in answer["sources"]}
    return list(found)[:count]


def write_case(folder: Path, setting: str, points: list[tuple[float, float]], stops: int) -> None:
    """The first point is the depot. Each day has the next `stops`, from south to north."""
    (folder / "case.toml").write_text(f"[depot]\nlat = {points[0][0]}\nlon = {points[0][1]}\n[travel]\n{setting}\n")
    (folder / "vehicles.csv").write_text(f"type,capacity,fixed_cost,cost_per_km\nvan,{STOPS_A_ROUTE},100,1\n")
    days = (sorted(points[first : first + stops]) for first in range(1, len(points), stops))
    rows = (f"{d},c{d}-{n},{lat},{lon},1\n" for d, day in enumerate(days, 1) for n, (lat, lon) in enumerate(day))
    (folder / "orders.csv").write_text("date,customer,lat,lon,quantity\n" + "".join(rows))


def peak_megabytes() -> float:
    """This process's peak memory. On Linux, `ru_maxrss` would start from that of the process that ran it."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    """Reads the case twice, and then fetches the streets of routes that take the stops in order."""
    options = parser(__doc__)
    form = options.add_mutually_exclusive_group(required=True)
    form.add_argument("--map", type=Path, help="an OpenStreetMap file")
    form.add_argument("--router", help="the address of an OSRM server")
    options.add_argument("--box", type=float, nargs=4, default=[47.06, 9.49, 47.24, 9.56], metavar=("S", "W", "N", "E"))
    options.add_argument("--no-streets", action="store_true", help="time only the matrices")
    given = options.parse_args()
    days, stops = (3, 40) if given.quick else (48, 300)
    router: Router = LocalMap(given.map, map_digest(given.map)) if given.map else Server(given.router)
    points = on_roads(router, given.box, 1 + days * stops)
    router.close()
    table = Table(given.out / "roads.md", ["Form", "Work", "Days", "Places", "s", "Processor s", "Peak MB", "Store MB"])

    def timed(work: str, function: Callable[[], Any]) -> Any:
        began, used = time.perf_counter(), time.process_time()
        result = function()
        seconds = time.perf_counter() - began, time.process_time() - used
        stored = (folder / "case.roads.sqlite").stat().st_size / 1e6
        table.row("map" if given.map else "router", work, days, len(points), *seconds, round(peak_megabytes()), stored)
        return result

    with tempfile.TemporaryDirectory() as name:
        setting = f"map = '{given.map.resolve()}'" if given.map else f"router = '{given.router}'"
        write_case(folder := Path(name), setting, points, stops)
        timed("first read", lambda: len(fleetfit.read(folder).days))
        problem = timed("read from the store", lambda: fleetfit.read(folder))
        if given.no_streets:
            return
        names = [stop.customer for day in problem.days for stop in day.stops]
        routes = [["depot", *names[n : n + STOPS_A_ROUTE], "depot"] for n in range(0, len(names), STOPS_A_ROUTE)]
        if note := timed("street lines", lambda: street_lines(problem.travel.source, routes, problem.locations)).note:
            table.note(note)


if __name__ == "__main__":
    main()
