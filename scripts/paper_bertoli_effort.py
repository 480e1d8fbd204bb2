"""Bertoli, Kilby and Urli's Table 2: the printed rmh, as its day solver gets more effort.

They stop the day solver at its i-th solution. Ours anneals, and improves many times in its first moments, so each call
is given a number of iterations instead. The route pools are off, so that every column is the day solver's own. No clock
is involved: the same seeds give the same costs on a busy machine.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean, stdev
from typing import NamedTuple

from common import Table, gap, parallel_map, parser

import fleetfit
from fleetfit import Budget, Day, DayResult, Offer, RoutePool, Tour, generate
from fleetfit.core.run import Run
from fleetfit.decomposition.fleet.parameters import FleetParameters, PoolParameters
from fleetfit.decomposition.methods.rmh import rmh
from fleetfit.decomposition.routing.day_solver import default_day_solver

PAPER = {
    "1": (365550, 428523),
    "2": (331950, 428969),
    "3": (331950, 427133),
    "4": (229200, 426214),
    "5": (219000, 423149),
    "6": (216150, 425984),
    "7": (228300, 423592),
    "8": (183000, 425260),
    "9": (170850, 423035),
    "all": (180150, 423716),
}
"""The fixed and the operational cost, by the solution at which the day solver stops."""

EFFORTS = (1, 3, 10, 30, 100, 300, 1000, 3000)
RUN_ITERATIONS = 2000
"""The budget of rmh. It limits the rounds of column generation, and is the same for every effort."""
WITHOUT_POOLS = FleetParameters(pools=PoolParameters(most_stops=0))
EXCESS = ["fixed, % over last", "operational, % over last", "total, % over last"]


@dataclass
class FixedEffort:
    """The default day solver, with the same number of iterations in every call."""

    iterations: int
    calls: int = field(default=0, init=False)

    def __call__(
        self, day: Day, offers: Sequence[Offer], start: Sequence[Tour], budget: Budget, pool: RoutePool
    ) -> DayResult:
        self.calls += 1
        return default_day_solver(day, offers, start, replace(budget, iterations=self.iterations), pool)


class Figures(NamedTuple):
    """One run. `seconds` is processor time."""

    fixed: float
    operational: float
    total: float
    vehicles: float
    calls: float
    seconds: float


def measure(job: tuple[int, int, int]) -> Figures:
    days, effort, seed = job
    problem, solver, began = generate.bertoli(days, 7, 1), FixedEffort(effort), time.process_time()
    run = Run(budget=Budget.of(iterations=RUN_ITERATIONS, seed=seed))
    plan = rmh(problem, run, WITHOUT_POOLS, day_solver=solver, printed=True)
    fleetfit.check(problem, plan)
    assert plan.costs is not None
    fixed, vehicles = plan.costs.fixed, sum(plan.fleet.values())
    return Figures(fixed, plan.cost - fixed, plan.cost, vehicles, solver.calls, time.process_time() - began)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--efforts", nargs="+", type=int, default=EFFORTS, help="iterations a call")
    options.add_argument("--days", type=int, default=25)
    options.add_argument("--seeds", type=int, default=5, help="runs at each effort")
    args = options.parse_args()
    if args.quick:
        args.efforts, args.days, args.seeds = [1, 100], 2, 1
    jobs = [(args.days, effort, seed) for effort in args.efforts for seed in range(1, args.seeds + 1)]
    results = parallel_map(measure, jobs, args.jobs)
    runs = {effort: [next(results) for _ in range(args.seeds)] for effort in args.efforts}
    means = {effort: Figures(*map(fmean, zip(*each, strict=True))) for effort, each in runs.items()}
    columns = ["iterations a call", "fixed", "operational", "total", "sd", "vehicles", "calls", "seconds", *EXCESS]
    title = f"The printed rmh on {args.days} generated days: means of {args.seeds} runs. Seconds are processor time."
    table = Table(args.out / "bertoli-effort.md", columns, title)
    for effort, mean in means.items():
        spread = stdev(run.total for run in runs[effort]) if args.seeds > 1 else None
        excess = map(gap, mean[:3], means[args.efforts[-1]][:3])
        table.row(f"{effort:,}", *mean[:3], spread, *mean[3:], *excess)
    paper = {stop: (fixed, operational, fixed + operational) for stop, (fixed, operational) in PAPER.items()}
    table = Table(args.out / "bertoli-effort-paper.md", ["stopped at solution", *EXCESS], "The paper, on its own data.")
    for stop, costs in paper.items():
        table.row(stop, *map(gap, costs, paper["all"]))


if __name__ == "__main__":
    main()
