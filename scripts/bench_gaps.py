"""Proven gaps on problems of real size. No bound may exceed a published cost."""

import statistics
import warnings
import zlib
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import common
from bench_families import FAMILIES

import fleetfit

INSTANCES = Path(__file__).resolve().parent.parent / "instances"
WINDOWS = ((420, 720), (720, 1020), (540, 660), (420, 1020), (420, 1020))
LONG_ROUTES = ((150, 1, 25), (250, 3, 40), (400, 1, 55), (500, 2, 30))
"""Customers, types, and about the stops that the largest type holds."""
QUICK_SECONDS = 0.4


class Task(NamedTuple):
    """One run. `gap` bounds the plan `given`, and any other method makes its own."""

    work: str
    make: Callable[[], fleetfit.Problem]
    method: str
    seconds: float
    workers: int = 1
    given: Path | None = None
    published: float | None = None


@cache
def warm_up() -> None:
    """Loads the kernels, so that no run includes that."""
    fleetfit.solve(fleetfit.generate.bertoli(days=2, stops=30), iterations=100, workers=1, gap=15)


def run(task: Task) -> fleetfit.Plan:
    warm_up()
    with warnings.catch_warnings(action="ignore"):
        problem = task.make()
    if task.method != "gap":
        return fleetfit.solve(problem, method=task.method, time_limit=task.seconds, workers=task.workers)
    if task.given is None:
        plan = fleetfit.solve(problem, method="rmh", time_limit=min(task.seconds, 120), workers=task.workers)
    else:
        plan = fleetfit.read_plan(task.given, problem)
    return fleetfit.gap(problem, plan, time_limit=task.seconds, workers=task.workers)


def six_days_with_windows(case: Path) -> fleetfit.Problem:
    problem = fleetfit.read(case)
    days = {day.name for day in problem.days[3::8]}
    windows = ((order, WINDOWS[zlib.crc32(order.customer.encode()) % 5]) for order in problem.orders)
    orders = [replace(order, earliest=start, latest=end) for order, (start, end) in windows if order.day in days]
    return replace(problem, orders=orders)


def long_routes(customers: int, types: int, stops: int) -> fleetfit.Problem:
    problem = fleetfit.generate.golden(customers, seed=customers, types=types)
    load = stops * statistics.fmean(order.quantity for order in problem.orders)
    factor = load / max(vehicle.capacity for vehicle in problem.vehicles)
    return replace(problem, vehicles=[replace(v, capacity=round(factor * v.capacity)) for v in problem.vehicles])


def family_task(file: Path, method: str, seconds: float) -> Task:
    make, solution = partial(fleetfit.read, file, rounding=FAMILIES[file.parent.name]), file.with_suffix(".sol")
    with warnings.catch_warnings(action="ignore"):
        published = fleetfit.read_plan(solution, make()).cost
    return Task(f"{file.parent.name}/{file.stem}", make, method, seconds, 1, solution, published)


def tasks_of(part: str, arguments: Namespace) -> list[Task]:
    data, families = arguments.data, sorted(arguments.data.glob("families/*/*.vrp"))
    match part:
        case "examples":
            limits = {"network": 15, "demo": 15, "fuel": 60}
            return [Task(name, partial(fleetfit.read, INSTANCES / name), "auto", s, 2) for name, s in limits.items()]
        case "bogota":
            return [Task("Bogotá", partial(fleetfit.read, data / "bogota"), "auto", 60, 2)]
        case "windows":
            return [Task("six days with windows", partial(six_days_with_windows, data / "bogota"), "auto", 60, 2)]
        case "bogota-gap":
            return [Task("Bogotá", partial(fleetfit.read, data / "bogota"), "gap", arguments.long_limit, 2)]
        case "year":
            return [Task("365 days", partial(fleetfit.generate.year, 2 if arguments.quick else 365), "auto", 600, 2)]
        case "solomon":
            files = [data / "dialects" / f"{name}.txt" for name in ("C101", "R101")]
            return [Task(file.stem, partial(fleetfit.read, file), "auto", 30) for file in files]
        case "families":
            return [family_task(file, method, 30) for file in families for method in ("auto", "gap")]
        case "long":
            files = [file for file in families if file.parent.name == "MDVRPTW" or file.match("VRPTW/RC2_10_4.vrp")]
            return [family_task(file, "gap", 60) for file in files]
        case "x":
            known = common.best_known(data / "xh")
            files = [file for file in sorted(data.glob("xh/*.vrp")) if int(file.stem[1:].split("-")[0]) <= 502]
            return [Task(f.stem, partial(fleetfit.read, f), "exact", 60, published=known[f.stem]) for f in files]
    return [Task(f"generated {size}", partial(long_routes, *size), "exact", 60) for size in LONG_ROUTES]


PARTS = ("examples", "bogota", "windows", "bogota-gap", "year", "solomon", "families", "long", "x", "generated")


def main() -> None:
    parser = common.parser(__doc__, data=True)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--long-limit", type=float, default=1800.0, help="seconds for `gap` on Bogotá")
    arguments = parser.parse_args()
    columns = ["Work", "Method", "Cores", "Seconds", "Cost", "Proven bound", "Proven gap, %"]
    table = common.Table(arguments.out / "gaps.md", columns)
    for part in arguments.parts:
        tasks, gaps = tasks_of(part, arguments), []
        if arguments.quick:
            tasks = [task._replace(seconds=QUICK_SECONDS, published=None) for task in tasks[:1]]
        jobs = arguments.jobs if all(task.workers == 1 for task in tasks) else 1
        for task, plan in zip(tasks, common.parallel_map(run, tasks, jobs), strict=True):
            gaps.append(100 * (1 if plan.gap is None else plan.gap))
            table.row(task.work, task.method, task.workers, f"{task.seconds:g}", plan.cost, plan.lower_bound, gaps[-1])
            if task.published is not None and (plan.lower_bound or 0) > task.published * (1 + 1e-6):
                raise RuntimeError(f"{task.work}: the bound {plan.lower_bound} is above the published cost")
            if isinstance(task.make, partial) and task.make.func is fleetfit.read and not task.make.keywords:
                common.referee(arguments.data, task.make.args[0], plan)
        if part in ("x", "generated"):
            table.row(f"{part}, mean", *[None] * 5, statistics.fmean(gaps))


if __name__ == "__main__":
    main()
