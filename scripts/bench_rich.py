"""Days with time windows, reloads and tolls, and the fuel example. Every run has one core, and every plan is checked.

Where PyVRP covers a case, it gets the same time. A negative gap means that fleetfit is cheaper.
"""

import statistics
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import common

import fleetfit
from fleetfit import generate

PARTS = ("solomon", "mixed", "tolls", "fuel")
TINY = Path(__file__).resolve().parent.parent / "instances" / "tiny"
MIXED = {
    "windows": {"time_windows": True},
    "reloads": {"reloads": True},
    "windows, reloads": {"time_windows": True, "reloads": True},
    "windows, reloads, limited fleet": {"time_windows": True, "reloads": True, "limited": True},
}


class Task(NamedTuple):
    """One run. `source` is a file, a case folder or a generator."""

    data: Path
    source: Path | Callable[[], fleetfit.Problem]
    seconds: float
    method: str = "auto"
    day_solver: str | None = None


@cache
def warm_up() -> None:
    """Loads the compiled kernels, as PyVRP's are loaded on import."""
    fleetfit.solve(generate.golden(30, time_windows=True), iterations=100, workers=1)


def run(task: Task) -> tuple[fleetfit.Plan | None, float]:
    """The plan, if one is found, and the seconds taken."""
    warm_up()
    problem = fleetfit.read(task.source) if isinstance(task.source, Path) else task.source()
    options = {"day_solver": task.day_solver} if task.day_solver else {}
    began = time.monotonic()
    try:
        plan = fleetfit.solve(problem, method=task.method, time_limit=task.seconds, workers=1, seed=1, **options)
    except fleetfit.NoPlanError:
        return None, time.monotonic() - began
    seconds = time.monotonic() - began
    if isinstance(task.source, Path) and task.source.is_dir():  # the referee does not read Solomon files
        common.referee(task.data, task.source, plan)
    return plan, seconds


def against_pyvrp(title: str, tasks: dict[str, Task], path: Path, jobs: int) -> None:
    table = common.Table(path, ["Case", "fleetfit", "PyVRP", "Gap, %"], title)
    both = [task._replace(day_solver=solver) for task in tasks.values() for solver in (None, "pyvrp")]
    plans = (plan for plan, _ in common.parallel_map(run, both, jobs))
    gaps = []
    for name, ours, theirs in zip(tasks, plans, plans, strict=True):
        gap = common.gap(ours.cost, theirs.cost) if ours and theirs else None
        table.row(name, ours and ours.cost, theirs and theirs.cost, gap)
        gaps += [] if gap is None else [gap]
    if gaps:
        table.note(f"Where both found a plan: mean gap {statistics.mean(gaps):.2f}%, worst {max(gaps):.2f}%.")


def tolls(data: Path, seconds: float, out: Path, jobs: int) -> None:
    """`rmh` is named because `auto` may hand such small cases to the exact method."""
    optima = dict(line.split(",") for line in (TINY / "optima.csv").read_text(encoding="utf-8").splitlines())
    names = ["tolls", "tolls-days"]
    table = common.Table(out / "rich-tolls.md", ["Case", "rmh", "Optimum", "Seconds"], "Toll examples")
    tasks = [Task(data, TINY / name, seconds, "rmh") for name in names]
    for name, (plan, taken) in zip(names, common.parallel_map(run, tasks, jobs), strict=True):
        table.row(name, plan and plan.cost, float(optima[name]), taken)


def fuel(data: Path, days: int, seconds: float, out: Path, jobs: int) -> None:
    columns = ["Method", "Cost", "Saving of auto, %", "Vehicles", "Seconds"]
    table = common.Table(out / "rich-fuel.md", columns, f"The fuel example, {days} days, {seconds:g} s")
    tasks = [Task(data, partial(generate.fuel, days=days), seconds, method) for method in ("auto", "union", "subset")]
    auto = None
    for task, (plan, taken) in zip(tasks, common.parallel_map(run, tasks, jobs), strict=True):
        auto = plan if task.method == "auto" else auto
        saving = -common.gap(auto.cost, plan.cost) if auto and plan and plan is not auto else None
        table.row(task.method, plan and plan.cost, saving, plan and sum(plan.fleet.values()), taken)


def main() -> None:
    parser = common.parser(__doc__, data=True)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="which tables to make")
    parser.add_argument("--instances", type=int, default=2, help="mixed-fleet cases of each kind and size")
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds a one-day run")
    parser.add_argument("--fuel-limit", type=float, default=120.0, help="seconds a run on the fuel example")
    args = parser.parse_args()
    seconds = 0.5 if args.quick else args.time_limit
    if "solomon" in args.parts:
        tasks = {name: Task(args.data, args.data / "dialects" / f"{name}.txt", seconds) for name in ("C101", "R101")}
        against_pyvrp(f"Solomon, {seconds:g} s", tasks, args.out / "rich-solomon.md", args.jobs)
    if "mixed" in args.parts:
        tasks = {
            f"{size} stops, {kind}, seed {seed}": Task(args.data, partial(generate.golden, size, seed, **on), seconds)
            for kind, on in MIXED.items()
            for size in ((30,) if args.quick else (50, 100))
            for seed in range(100, 101 if args.quick else 100 + args.instances)
        }
        against_pyvrp(f"Generated mixed fleets, {seconds:g} s", tasks, args.out / "rich-mixed.md", args.jobs)
    if "tolls" in args.parts:
        tolls(args.data, seconds, args.out, args.jobs)
    if "fuel" in args.parts:
        fuel(args.data, 3 if args.quick else 25, 2.0 if args.quick else args.fuel_limit, args.out, args.jobs)


if __name__ == "__main__":
    main()
