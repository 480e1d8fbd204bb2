"""Tables 1 to 3 of Subramanian, Penna, Uchoa and Ochi (IESM 2011): ils-rvnd-sp on the 36 fleet size and mix instances.

The paper's columns are its averages over 50 runs, in C++ with CPLEX 12.1 on a 2.93 GHz Core i7 and with no time limit.
"""

import time
from pathlib import Path
from statistics import fmean

from common import Table, best_known, gap, parallel_map, parser, referee

import fleetfit
from fleetfit.generate import golden

SIZES = {3: 20, 4: 20, 5: 20, 6: 20, 13: 50, 14: 50, 15: 50, 16: 50, 17: 75, 18: 75, 19: 100, 20: 100}
TITLES = {
    "fsmfd": "Table 1: fixed and distance costs",
    "fsmf": "Table 2: fixed costs",
    "fsmd": "Table 3: distance costs",
}
PAPER_SECONDS = {
    "fsmfd": (0.30, 0.30, 0.30, 0.32, 1.93, 1.81, 1.61, 6.85, 7.21, 4.59, 37.53, 69.20),
    "fsmf": (0.33, 0.28, 0.34, 0.28, 1.87, 1.98, 6.06, 4.15, 15.35, 12.47, 36.94, 74.67),
    "fsmd": (0.22, 0.18, 0.25, 0.15, 1.78, 1.19, 1.65, 1.49, 5.68, 4.80, 8.89, 9.95),
}
PAPER_GAPS = {
    "fsmfd": (0, 0, 0, 0, 0, 0, 0, 0, 0.11, 0.03, 0.01, 0.01),
    "fsmf": (0, 0.01, 0.26, 0.01, 0.25, 0, 0, 0.12, 0.50, 0.10, 0.01, -0.01),
    "fsmd": (0.07, 0.10, 0, 0.04, 0.01, 0.02, 0.07, 0.05, 0.08, 0.19, 0.04, 0.28),
}
COLUMNS = ("instance", "n", "best known", "best", "mean", "mean gap %", "seconds", "paper gap %", "paper seconds")
PRINTED = 0.011
"""Published costs have two decimals, and instance 13 is printed as both 2964.64 and 2964.65."""


def solve(task: tuple[Path, str, int, float]) -> tuple[float, float]:
    """The cost and the seconds of one run."""
    data, name, seed, time_limit = task
    fleetfit.solve(golden(8), method="ils-rvnd-sp", iterations=1, workers=1)  # loading the kernels is not timed
    problem = fleetfit.read(source := data / "golden" / f"{name}.txt")
    began = time.perf_counter()
    plan = fleetfit.solve(problem, method="ils-rvnd-sp", time_limit=time_limit, seed=seed, workers=1)
    seconds = time.perf_counter() - began
    referee(data, source, plan)
    return plan.cost, seconds


def main() -> None:
    """Prints and saves the three tables."""
    options = parser(__doc__, data=True)
    options.add_argument("--instances", type=int, default=12, help="how many of each table's 12 instances")
    options.add_argument("--seeds", type=int, default=3, help="runs of each instance")
    options.add_argument("--time-limit", type=float, default=12.0, help="the most seconds for one run")
    given = options.parse_args()
    instances, seeds = (2, 1) if given.quick else (given.instances, given.seeds)
    known, everything = best_known(given.data / "golden"), []
    for variant, title in TITLES.items():
        names = {f"c{n}_{number}{variant}": (number, n) for number, n in list(SIZES.items())[:instances]}
        tasks = [(given.data, name, seed, given.time_limit) for name in names for seed in range(1, seeds + 1)]
        results, rows = parallel_map(solve, tasks, given.jobs), []
        table = Table(given.out / f"subramanian_{variant}.md", COLUMNS, title)
        for index, name in enumerate(names):
            costs, seconds = zip(*(next(results) for _ in range(seeds)), strict=True)
            gaps = [0.0 if abs(cost - known[name]) <= PRINTED else gap(cost, known[name]) for cost in costs]
            figures = fmean(gaps), fmean(seconds), float(PAPER_GAPS[variant][index]), PAPER_SECONDS[variant][index]
            table.row(*names[name], known[name], min(costs), fmean(costs), *figures)
            rows.append((*figures, min(gaps) <= 0))
        table.row("mean", *[None] * 4, *(fmean(column) for column in list(zip(*rows, strict=True))[:4]))
        everything += rows
    gaps, seconds, paper_gaps, paper_seconds, reached = zip(*everything, strict=True)
    summary = Table(given.out / "subramanian.md", ("", "mean gap %", "mean seconds"), "All instances")
    summary.row(f"fleetfit, {seeds} seeds, at most {given.time_limit:g} s", f"{fmean(gaps):.3f}", fmean(seconds))
    summary.row("Subramanian et al., 50 runs", f"{fmean(paper_gaps):.3f}", fmean(paper_seconds))
    summary.note(
        f"The best run reaches the best known cost on {sum(reached)} of {len(reached)} instances. "
        "The paper's gaps are to the best costs known before it."
    )


if __name__ == "__main__":
    main()
