"""Reproduces Tables 1 to 3 of Loxton and Lin, on random problems drawn from the paper's ranges."""

import math
import time
from pathlib import Path

import numpy as np
from common import Table, parser

from fleetfit.core.arrays import Ints
from fleetfit.core.budget import Budget
from fleetfit.generate import loxton
from fleetfit.heuristics.papers.sizing import Requirements, size
from fleetfit.heuristics.papers.sizing.counts import evaluation_bound, feasible_points
from fleetfit.models.compact.problem_p import problem_p_model
from fleetfit.models.solvers.link import Link

METHODS = ("marginal", "dp", "golden-dp")
TABLE_1 = {10: 6, 10**2: 11, 10**3: 16, 10**4: 21, 10**5: 25, 10**6: 30}
TABLE_2 = {
    # (m, n, p_max): average evaluations, their bound, feasible points
    (1, 50, 300): (13, 13, 301),
    (1, 100, 500): (14, 14, 501),
    (2, 20, 50): (86, 112, 1326),
    (2, 50, 100): (161, 213, 5151),
    (3, 30, 80): (3453, 6734, 91881),
    (3, 50, 100): (5313, 10414, 176851),
    (4, 50, 30): (1048, 1993, 46376),
    (4, 50, 50): (2739, 5314, 316251),
    (5, 60, 20): (733, 1373, 53130),
    (5, 100, 30): (1543, 2954, 324632),
}
TABLE_3 = {
    # (m, n, p_max): average evaluations, seconds for 1,000 problems
    (10, 20, 20): (1887, 0.1818),
    (10, 50, 50): (10694, 2.6277),
    (20, 20, 20): (4197, 0.4058),
    (20, 50, 50): (23954, 5.8588),
    (30, 20, 20): (6507, 0.5936),
    (30, 50, 50): (37213, 9.1121),
    (40, 20, 20): (8818, 0.8042),
    (40, 50, 50): (50473, 12.3617),
    (50, 20, 20): (11127, 1.0093),
    (50, 50, 50): (63734, 15.5507),
}


def all_fleets(types: int, max_fleet: int) -> Ints:
    """Every feasible point, as [type, point]."""
    fleets = np.zeros((0, 1), np.int64)
    for _ in range(types):
        room = max_fleet - fleets.sum(axis=0)
        fleets = np.hstack([np.insert(fleets[:, room >= n], 0, n, axis=0) for n in range(max_fleet + 1)])
    return fleets


def enumerated(r: Requirements, fleets: Ints) -> float:
    """The least cost (1) over `fleets`."""
    total = np.zeros(fleets.shape[1])
    owned = np.arange(fleets.max() + 1)
    for k, needed in enumerate(r.needed):
        used = np.minimum(needed, owned[:, None]).sum(axis=1)
        cost = r.periods * r.fixed_cost[k] * owned + r.use_cost[k] * used + r.hire_cost[k] * (needed.sum() - used)
        total += cost[fleets[k]]
    return float(total.min())


def agrees(r: Requirements, optimum: float) -> bool:
    """Whether every method that applies finds this cost."""
    methods = [*METHODS, "golden"] if len(r.types) == 1 else METHODS
    return all(math.isclose(size(r, method=method).cost, optimum, rel_tol=1e-9) for method in methods)


def average_evaluations(problems: list[Requirements], method: str) -> int:
    """Rounded up, as in the paper."""
    return math.ceil(sum(size(r, method=method).evaluations or 0 for r in problems) / len(problems))


def table_1(out: Path) -> None:
    table = Table(out / "loxton-table-1.md", ["p_max", "Evaluations", "Paper"], "Table 1: golden section")
    for max_fleet, printed in TABLE_1.items():
        table.row(f"{max_fleet:,}", size(loxton(1, 50, max_fleet), method="golden").evaluations, printed)


def table_2(out: Path, count: int, modelled: int) -> None:
    columns = ["m, n, p_max", "Evaluations", "Paper", "Bound (29)", "Paper", "Feasible points", "Paper", "Ratio"]
    columns += ["golden-dp evaluations", "Agree with enumeration", "Agree with Pyomo"]
    table = Table(out / "loxton-table-2.md", columns, f"Table 2: Algorithm 4.1 on {count:,} problems a row")
    for (types, periods, max_fleet), (average, bound, points) in TABLE_2.items():
        problems = [loxton(types, periods, max_fleet, seed) for seed in range(count)]
        fleets, ours = all_fleets(types, max_fleet), average_evaluations(problems, "dp")
        by_model = [agrees(r, Link(problem_p_model(r)).solve(Budget()).objective) for r in problems[:modelled]]
        table.row(
            f"{types}, {periods}, {max_fleet}",
            *(f"{n:,}" for n in (ours, average, evaluation_bound(types, max_fleet), bound)),
            *(f"{n:,}" for n in (feasible_points(types, max_fleet), points)),
            f"{ours / (types * fleets.shape[1]):.4f}",
            f"{average_evaluations(problems, 'golden-dp'):,}",
            f"{sum(agrees(r, enumerated(r, fleets)) for r in problems)}/{count}",
            f"{sum(by_model)}/{len(by_model)}",
        )


def table_3(out: Path, count: int) -> None:
    columns = ["m, n, p_max", "Evaluations", "Paper", "Bound (29)", *(f"{m}, s" for m in METHODS), "Paper, s"]
    title = f"Table 3: seconds for {count:,} calls of size, on one core. The paper's are for 1,000."
    table = Table(out / "loxton-table-3.md", columns, title)
    for (types, periods, max_fleet), (average, printed) in TABLE_3.items():
        problems = [loxton(types, periods, max_fleet, seed) for seed in range(count)]
        counts = average_evaluations(problems, "dp"), average, evaluation_bound(types, max_fleet)
        seconds = []
        for method in METHODS:
            started = time.perf_counter()
            for r in problems:
                size(r, method=method)
            seconds.append(time.perf_counter() - started)
        table.row(f"{types}, {periods}, {max_fleet}", *(f"{n:,}" for n in counts), *seconds, printed)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--instances", type=int, help="problems a row (default 1,000; quick 10)")
    options.add_argument("--modelled", type=int, help="of those, how many HiGHS also solves (default 50; quick 1)")
    arguments = options.parse_args()
    count = arguments.instances or (10 if arguments.quick else 1000)
    table_1(arguments.out)
    table_2(arguments.out, count, arguments.modelled or (1 if arguments.quick else 50))
    table_3(arguments.out, count)


if __name__ == "__main__":
    main()
