"""Long horizons and large days through the command line: cost, wall-clock time and peak memory.

The parts are the Bogotá orders with their peer, a generated year, one day of 5,000 stops, and starting up.
"""

import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path

import common

import fleetfit

COLUMNS = ["work", "limit, s", "wall clock, s", "peak memory, GB", "cost", "proven bound", "fleet"]


def command(*arguments: object, cache: Path | None = None) -> tuple[float, float]:
    """Runs fleetfit in a new process. Returns its seconds and its peak memory in GB."""
    environment = {**os.environ, **({"NUMBA_CACHE_DIR": str(cache)} if cache else {})}
    line, began = [sys.executable, "-m", "fleetfit", *map(str, arguments)], time.monotonic()
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if code := os.waitstatus_to_exitcode(status):
        raise subprocess.CalledProcessError(code, line)
    return time.monotonic() - began, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def plan_row(table: common.Table, data: Path, work: str, case: Path, limit: float, cache: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as out:
        seconds, memory = command("plan", case, "--time-limit", limit, "--workers", 2, "--out", out, cache=cache)
        plan = fleetfit.read_plan(Path(out) / "plan.json")
    common.referee(data, case, plan)
    table.row(work, f"{limit:g}", seconds, memory, plan.cost, plan.lower_bound, fleet_text(plan))


def fleet_text(plan: fleetfit.Plan) -> str:
    return ", ".join(f"{count} {name}" for name, count in plan.fleet.items() if count)


def generated_row(table: common.Table, data: Path, work: str, problem: fleetfit.Problem, limit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        fleetfit.write_case(problem, case := Path(folder) / "case")
        plan_row(table, data, work, case, limit)


def bogota(table: common.Table, arguments: Namespace) -> None:
    for limit in (5,) if arguments.quick else (30, 300):
        plan_row(table, arguments.data, "Bogotá", arguments.data / "bogota", limit)


def peer(table: common.Table, arguments: Namespace) -> None:
    from own_or_hire import own_or_hire

    case, limit = arguments.data / "bogota", 30 if arguments.quick else 300
    plan, seconds = own_or_hire(fleetfit.read(case), limit, workers=2, seed=1)
    common.referee(arguments.data, case, plan)
    table.row("Bogotá, own-or-hire script on PyVRP", limit, seconds, None, plan.cost, None, fleet_text(plan))


def year(table: common.Table, arguments: Namespace) -> None:
    for days in (10,) if arguments.quick else (91, 365):
        problem = fleetfit.generate.year(days)
        generated_row(table, arguments.data, f"{days} days of 300 stops", problem, round(120 * days / 365))


def large(table: common.Table, arguments: Namespace) -> None:
    stops, limit = (500, 3) if arguments.quick else (5000, 60)
    generated_row(table, arguments.data, f"one day of {stops:,} stops", fleetfit.generate.golden(stops), limit)


def startup(table: common.Table, arguments: Namespace) -> None:
    table.row("--help, the slowest of 5", None, max(command("--help")[0] for _ in range(5)), None, None, None, None)
    with tempfile.TemporaryDirectory() as cache:
        for work in ("first run, which compiles", "second run"):
            plan_row(table, arguments.data, f"tiny/hire, {work}", arguments.data / "tiny/hire", 1, Path(cache) / "a")
        for work in ("first run, which compiles", "second run"):
            plan_row(table, arguments.data, f"Bogotá, {work}", arguments.data / "bogota", 2, Path(cache) / "b")


def main() -> None:
    parts = {part.__name__: part for part in (bogota, peer, year, large, startup)}
    parser = common.parser(__doc__, data=True)
    parser.add_argument("--parts", default=",".join(parts), help=f"which of {', '.join(parts)} to run")
    arguments = parser.parse_args()
    fleetfit.solve(fleetfit.generate.golden(60), iterations=1)  # compiles, so that no measured run has to
    table = common.Table(arguments.out / "horizon.md", COLUMNS)
    for name in arguments.parts.split(","):
        parts[name](table, arguments)


if __name__ == "__main__":
    main()
