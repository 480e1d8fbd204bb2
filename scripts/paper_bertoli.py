"""Bertoli, Kilby and Urli's comparisons of the union fleet, the subset algorithm, rmh and branch and price.

Their fuel data are not public, so the generated cases match theirs in size and shape only.
"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from common import Table, gap, parallel_map, parser

import fleetfit
from fleetfit import generate
from fleetfit.core.budget import Budget
from fleetfit.core.errors import NoPlanError
from fleetfit.core.plan.fleets import fleet_counts
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.fleet.fixed_fleet import route_with_fleet
from fleetfit.decomposition.methods.baselines import approximate_lower_bound, largest_days, repair_compatibility, union

METHODS: dict[str, dict[str, Any]] = {
    "union": {"method": "union"},
    "subset": {"method": "subset"},
    "rmh, printed": {"method": "rmh", "printed": True},
    "rmh": {"method": "rmh"},
    "bap, printed": {"method": "bap", "printed": True},
    "bap": {"method": "bap"},
}
UNION_ITERATIONS = 3000
THREE_DAYS = "subset, m = 3"
WEAK_STEP = "subset, m = 3, step 5 by union"
PARTS = ("table1", "bogota", "subset", "days", "types", "fuel", "union")
PAPER_TABLE_1 = {
    "union": ("30.4, 22.2", "18.7, 14.0", "43.1, 34.2"),
    "subset": ("24.6, 21.4", "10.7, 9.5", "27.0, 28.8"),
    "rmh": ("16.2, 13.4", "5.1, 4.4", "10.3, 9.4"),
    "bap": ("14.2, 12.8", "4.5, 4.1", "5.4, 6.0"),
}
"""Vehicles, idle vehicles and the gap in percent, on the paper's two instances."""
PAPER_TABLE_3 = {
    "union": {
        4: (421623, 208650, 8.48),
        5: (424626, 204450, 8.76),
        6: (426314, 301350, 16.96),
        7: (440847, 344880, 18.7),
    },
    "subset": {
        4: (423946, 281550, 9.44),
        5: (420377, 296400, 12.24),
        6: (416014, 291150, 12.76),
        7: (413939, 283800, 10.7),
    },
    "rmh": {4: (425737, 209550, 5.84), 5: (420319, 161550, 3.64), 6: (418461, 175350, 4.68), 7: (420141, 185640, 5.1)},
}
"""By the number of types, the operational and the fixed cost of 25 days, and the idle vehicles."""
PAPER_SAVINGS = {"union": "21-26", "subset": "17-18"}
PAPER_RMH_SAVES = "13.2, 15.1"
"""What its RMH saves over its subset algorithm in Table 1, in percent."""

Case = Callable[[], Problem]


class Figures(NamedTuple):
    """Table 1's columns for one plan. `idle` counts owned vehicles that stay in, on an average day.

    `seconds` is processor time.
    """

    cost: float
    operational: float
    fixed: float
    vehicles: float
    idle: float
    seconds: float


def bogota_without_hiring(data: Path) -> Problem:
    """The Bogotá case with every vehicle owned."""
    problem = fleetfit.read(data / "bogota")
    return replace(problem, vehicles=[replace(vehicle, hire_cost=None) for vehicle in problem.vehicles])


def with_weak_step(problem: Problem, run: Run) -> Plan:
    """The subset algorithm for three days, but its step 5 routes each of them alone and takes the union."""
    design = replace(run, budget=replace(run.budget.share(0.2), iterations=run.budget.iterations))
    fleet = fleet_counts(problem, union(largest_days(problem, 3), design))
    plan = route_with_fleet(problem, repair_compatibility(problem, fleet), run)
    if plan.unserved:
        raise NoPlanError("the fleet does not serve every day")
    return plan


def measure(task: tuple[Case, str, float | None, int | None, int]) -> Figures | None:
    """One run on one core, or None if it found no plan."""
    case, method, seconds, iterations, seed = task
    problem = case()
    run = Run(budget=Budget.of(seconds, iterations=iterations, seed=seed))
    if method == "estimate":
        return Figures(approximate_lower_bound(problem, run), 0, 0, 0, 0, 0)
    began = time.process_time()
    try:
        if method == WEAK_STEP:
            plan = with_weak_step(problem, run)
        else:
            options = {"method": "subset", "sizes": [3]} if method == THREE_DAYS else METHODS[method]
            plan = fleetfit.solve(problem, time_limit=seconds, iterations=iterations, seed=seed, workers=1, **options)
    except NoPlanError:
        return None
    fleetfit.check(problem, plan)
    assert plan.costs is not None
    owned, fixed = sum(plan.fleet.values()), plan.costs.fixed + plan.costs.trade
    out = statistics.fmean(sum(not route.hired for route in day.routes) for day in plan.days)
    return Figures(plan.cost, plan.cost - fixed, fixed, owned, owned - out, time.process_time() - began)


def repeated(
    case: Case, methods: Sequence[str], seeds: int, args: argparse.Namespace
) -> Iterator[tuple[str, list[Figures]]]:
    """Each method with the figures of its runs that found a plan."""
    seconds = None if args.iterations else args.time_limit
    tasks = [(case, method, seconds, args.iterations, seed) for method in methods for seed in range(1, seeds + 1)]
    results = parallel_map(measure, tasks, args.jobs)
    for method in methods:
        yield method, [figures for figures in [next(results) for _ in range(seeds)] if figures is not None]


def effort(args: argparse.Namespace) -> str:
    """What each run gets, in words."""
    return f"{args.iterations:,} iterations" if args.iterations else f"{args.time_limit:g} s"


def mean(runs: Sequence[Figures]) -> Figures:
    """Column by column."""
    return Figures(*map(statistics.fmean, zip(*runs, strict=True)))


def table_one(name: str, case: Case, args: argparse.Namespace) -> dict[str, float]:
    """The paper's Table 1 for one case. Returns each method's mean cost."""
    columns = ["method", "plans", "cost", "sd", "operational", "fixed", "vehicles", "idle", "seconds", "gap %"]
    title = f"{name}: each method runs {args.seeds} x {effort(args)}. Gaps are to an estimate, not to a bound."
    table = Table(
        args.out / f"bertoli-{name}.md", [*columns, "paper's vehicles", "paper's idle", "paper's gap %"], title
    )
    results = repeated(case, ("estimate", *METHODS), args.seeds, args)
    estimate, costs = min(run.cost for run in next(results)[1]), {}
    for method, runs in results:
        paper = PAPER_TABLE_1[METHODS[method]["method"]]
        if not runs:
            table.row(method, 0, *[None] * 8, *paper)
            continue
        costs[method], *rest = mean(runs)
        spread = statistics.stdev(run.cost for run in runs) if len(runs) > 1 else None
        table.row(method, len(runs), costs[method], spread, *rest, gap(costs[method], estimate), *paper)
    table.note(f"Approximate lower bound (an estimate): {estimate:,.2f}")
    return costs


def subset_steps(cases: int, args: argparse.Namespace) -> None:
    """What rmh saves over the subset algorithm: with the best m, with one m, and with a weaker step 5."""
    variants = ("subset", THREE_DAYS, WEAK_STEP)
    title = f"What rmh saves over each, in percent, with one run of {effort(args)}."
    table = Table(args.out / "bertoli-subset.md", ["case", "rmh's cost", *variants, "paper"], title)
    for seed in range(1, cases + 1):
        (_, (best,)), *others = repeated(partial(generate.bertoli, 25, 7, seed), ("rmh", *variants), 1, args)
        table.row(seed, best.cost, *(-gap(best.cost, r[0].cost) if r else None for _, r in others), PAPER_RMH_SAVES)


def growth(what: str, cases: dict[int, tuple[Case, int]], args: argparse.Namespace) -> None:
    """The paper's Figure 3 and Table 3. Each case comes with its days."""
    columns = [what, "method", "cost a day", "operational a day", "fixed a day", "vehicles", "idle"]
    columns += ["paper's operational a day", "paper's fixed a day", "paper's idle"] * (what == "types")
    table = Table(args.out / f"bertoli-{what}.md", columns, f"As {what} grow: {effort(args)}.")
    for size, (case, days) in cases.items():
        for method, runs in repeated(case, list(PAPER_TABLE_3), 1, args):
            cells = [*(cost / days for cost in runs[0][:3]), *runs[0][3:5]] if runs else [None] * 5
            if what == "types":
                operational, fixed, idle = PAPER_TABLE_3[method][size]
                cells += [operational / 25, fixed / 25, idle]
            table.row(size, method, *cells)


def fuel_savings(args: argparse.Namespace) -> None:
    """What rmh and branch and price save on the fuel example, beside the savings of the paper's branch and price."""
    costs = table_one("fuel", partial(generate.fuel, 0, days=4 if args.quick else 25), args)
    table = Table(args.out / "bertoli-savings.md", ["baseline", "rmh saves %", "bap saves %", "paper %"])
    for baseline, paper in PAPER_SAVINGS.items():
        savings = [-gap(costs[m], costs[baseline]) if {m, baseline} <= set(costs) else None for m in ("rmh", "bap")]
        table.row(baseline, *savings, paper)


def union_alone(task: tuple[int, int, int]) -> tuple[float, float, float]:
    """For `union` on the fuel example: what the days cost, each with its own fleet, and the union's cost and size."""
    days, iterations, seed = task
    problem = generate.fuel(0, days=days)
    plan = fleetfit.solve(problem, method="union", iterations=iterations, seed=seed, workers=1)
    assert plan.costs is not None
    fixed = {vehicle.name: vehicle.fixed_cost for vehicle in problem.vehicles}
    own_fleets = sum(fixed[route.vehicle] for day in plan.days for route in day.routes if not route.hired)
    return plan.cost - plan.costs.fixed + own_fleets, plan.cost, sum(plan.fleet.values())


def union_spread(args: argparse.Namespace) -> None:
    """How much more the union fleet varies with the seed than the daily optima that it is made of."""
    days, iterations = (2, 100) if args.quick else (25, args.iterations or UNION_ITERATIONS)
    runs = list(parallel_map(union_alone, [(days, iterations, seed) for seed in range(args.seeds)], args.jobs))
    title = f"union on the fuel example: {args.seeds} seeds of {iterations:,} iterations."
    table = Table(args.out / "bertoli-union.md", ["", "least", "mean", "most", "sd, % of mean"], title)
    for name, values in zip(("the days alone", "union", "its vehicles"), zip(*runs, strict=True), strict=True):
        spread = 100 * statistics.stdev(values) / statistics.fmean(values) if len(values) > 1 else None
        table.row(name, min(values), statistics.fmean(values), max(values), spread)


def main() -> None:
    """Runs the parts that were asked for."""
    options = parser(__doc__)
    options.add_argument("data", type=Path, nargs="?", help="the folder that holds bogota/; without it, it is left out")
    options.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    options.add_argument("--seeds", type=int, default=3, help="runs of each method in Table 1, and of union alone")
    options.add_argument("--time-limit", type=float, default=20.0, help="seconds a run")
    options.add_argument("--iterations", type=int, help="in place of a time limit; the printed forms then take minutes")
    args = options.parse_args()
    if args.quick:
        args.seeds, args.time_limit = 1, 1.0
    if "table1" in args.parts:
        table_one("generated", partial(generate.bertoli, 25, 7, 1), args)
    if "bogota" in args.parts and args.data is not None:
        table_one("bogota", partial(bogota_without_hiring, args.data), args)
    if "subset" in args.parts:
        subset_steps(1 if args.quick else 3, args)
    if "days" in args.parts:
        sizes = (5, 10) if args.quick else (5, 10, 25, 50)
        growth("days", {days: (partial(generate.bertoli, days, 7, 1), days) for days in sizes}, args)
    if "types" in args.parts:
        sizes = (4,) if args.quick else (4, 5, 6, 7)
        growth("types", {types: (partial(generate.bertoli, 25, types, 1), 25) for types in sizes}, args)
    if "fuel" in args.parts:
        fuel_savings(args)
    if "union" in args.parts:
        union_spread(args)


if __name__ == "__main__":
    main()
