"""fleetfit against PyVRP on one-day benchmarks, with equal time and one core each. Every plan is checked.

Writes a table for each set, a summary, and a plot of the mean gap against time.
"""

import math
import statistics
import time
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import common
import numpy as np

import fleetfit
from fleetfit.heuristics.pyvrp_solver import pyvrp_day_solver

SETS = {
    "golden": ("golden", "*fsm*.txt", 10.0),
    "limited": ("golden", "*[0-9]h*.txt", 10.0),
    "x": ("xh", "*.vrp", 30.0),
}


class Entrant(NamedTuple):
    solver: str
    seconds: float
    seed: int

    def __str__(self) -> str:
        return f"{self.solver}, {self.seconds:g} s, seed {self.seed}"


class Result(NamedTuple):
    cost: float
    curve: list[tuple[float, float]]


@cache
def warm_up() -> None:
    """Loads the compiled kernels, as PyVRP's are loaded on import."""
    fleetfit.solve(fleetfit.generate.golden(15), time_limit=3, workers=1)
    fleetfit.solve(fleetfit.generate.golden(60), time_limit=0.5, workers=1)


def run(task: tuple[Path, Path, Entrant]) -> Result:
    data, file, entrant = task
    warm_up()
    problem = fleetfit.read(file)
    curve: list[tuple[float, float]] = []
    began = time.monotonic()
    settings = {"time_limit": entrant.seconds, "seed": entrant.seed, "workers": 1}
    if entrant.solver == "PyVRP":
        solver = partial(pyvrp_day_solver, on_better=lambda cost: curve.append((time.monotonic() - began, cost)))
        settings["day_solver"] = solver
    try:
        plan = fleetfit.solve(problem, **settings)
    except fleetfit.NoPlanError:
        return Result(math.inf, [])
    common.referee(data, file, plan)
    return Result(plan.cost, curve or [(step.seconds, step.cost) for step in plan.history if step.cost is not None])


def plot(curves: dict[str, dict[Entrant, list[tuple[float, Result]]]], path: Path) -> None:
    """One panel a set. A line starts once its solver has a plan for every instance."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.2 * len(curves), 3.4), layout="constrained")
    for axes, (name, entrants) in zip(figure.subplots(1, len(curves), squeeze=False)[0], curves.items(), strict=True):
        longest = max(entrant.seconds for entrant in entrants)
        times = np.geomspace(longest / 100, longest, 80)
        for solver in ("fleetfit", "PyVRP"):
            runs = [r for e, rows in entrants.items() if (e.solver, e.seconds) == (solver, longest) for r in rows]
            gaps = [
                [common.gap(min((c for at, c in result.curve if at <= t), default=math.inf), best) for t in times]
                for best, result in runs
            ]
            if gaps:
                axes.plot(times, np.maximum(np.mean(gaps, axis=0), 1e-3), label=solver)
        axes.set(title=name, xlabel="seconds", ylabel="mean gap, %", xscale="log", yscale="log")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = common.parser(__doc__, data=True)
    parser.add_argument("--sets", default=",".join(SETS), help="which of golden, limited and x to run")
    parser.add_argument("--seeds", type=int, default=3, help="seeds for fleetfit on the Golden set")
    parser.add_argument("--peer-seeds", type=int, default=1, help="seeds for PyVRP")
    arguments = parser.parse_args()
    curves, summary = {}, []
    for name in arguments.sets.split(","):
        folder, pattern, seconds = SETS[name]
        files = sorted((arguments.data / folder).glob(pattern))[: 2 if arguments.quick else None]
        seconds /= 10 if arguments.quick else 1
        entrants = [Entrant("fleetfit", seconds, 1 + s) for s in range(arguments.seeds if name == "golden" else 1)]
        entrants += [Entrant("fleetfit", seconds / 10, 1)] if name == "golden" else []
        entrants += [Entrant("PyVRP", seconds, 1 + seed) for seed in range(arguments.peer_seeds)]
        known = common.best_known(arguments.data / folder)
        title = f"{name}: gap in % to the best known cost or, where there is none, to the best in the row"
        table = common.Table(arguments.out / f"pyvrp-{name}.md", ["instance", "best", *map(str, entrants)], title)
        tasks = [(arguments.data, file, entrant) for file in files for entrant in entrants]
        results = common.parallel_map(run, tasks, arguments.jobs)
        rows: dict[Entrant, list[tuple[float, Result]]] = {entrant: [] for entrant in entrants}
        for file in files:
            found = [next(results) for _ in entrants]
            best = known.get(file.stem) or min(result.cost for result in found)
            table.row(file.stem, best, *(f"{common.gap(result.cost, best):.3f}" for result in found))
            for entrant, result in zip(entrants, found, strict=True):
                rows[entrant].append((best, result))
        curves[name] = rows
        for entrant, pairs in rows.items():
            gaps = [common.gap(result.cost, best) for best, result in pairs if result.cost < math.inf]
            reached = sum(result.cost <= best + max(0.011, 1e-6 * best) for best, result in pairs)
            mean = f"{statistics.fmean(gaps):.3f}" if gaps else None
            summary.append((name, str(entrant), f"{len(gaps)} of {len(pairs)}", mean, reached))
    table = common.Table(arguments.out / "pyvrp.md", ["set", "run", "feasible", "mean gap, %", "best"], "Summary")
    for row in summary:
        table.row(*row)
    plot(curves, arguments.out / "gap-against-time.png")


if __name__ == "__main__":
    main()
