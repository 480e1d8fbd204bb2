"""How soon `exact` proves optimality, and how wide its proven gap is when it does not. One core a run."""

import argparse
import statistics
import time
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from common import Table, best_known, parallel_map, parser, referee

import fleetfit
from fleetfit import generate

LIMITS = {"small": 10.0, "medium": 60.0, "large": 300.0, "lai": 60.0, "golden20": 60.0, "golden": 60.0}
MARDANEH = {"small": (6, 6, 6), "medium": (20, 10, 5), "large": (60, 5, 4)}


class Job(NamedTuple):
    """One run: of a file, or else of the suite's instance with this seed."""

    suite: str
    seed: int
    file: Path | None
    seconds: float


@cache
def warm_up() -> None:
    """Loads the kernels, so that no row includes that."""
    for problem in (generate.mardaneh(*MARDANEH["small"], 0), generate.golden(20), generate.lai(14, 3)):
        fleetfit.solve(problem, method="exact", time_limit=1, workers=1)


def run(job: Job) -> tuple[str, Any, float]:
    """The instance's name, its plan and the seconds taken."""
    warm_up()
    if job.file is not None:
        name, problem = job.file.stem, fleetfit.read(job.file)
    elif job.suite == "lai":
        customers = 17 - job.seed % 4
        name, problem = f"{customers} customers, seed {job.seed}", generate.lai(customers, job.seed)
    else:
        name, problem = f"seed {job.seed}", generate.mardaneh(*MARDANEH[job.suite], job.seed)
    started = time.monotonic()
    plan = fleetfit.solve(problem, method="exact", time_limit=job.seconds, workers=1)
    seconds = time.monotonic() - started
    if job.file is not None:
        referee(job.file.parents[1], job.file, plan)
    return name, plan, seconds


def jobs_of(suite: str, arguments: argparse.Namespace) -> list[Job]:
    """The runs of one suite."""
    seconds = arguments.time_limit or (2.0 if arguments.quick else LIMITS[suite])
    count = arguments.instances or (1 if arguments.quick else None)
    if not suite.startswith("golden"):
        return [Job(suite, seed, None, seconds) for seed in range(count or 20)]
    files = sorted((arguments.data / "golden").glob("*fsm*.txt"))
    return [Job(suite, 0, f, seconds) for f in files if f.name.startswith("c20_") == (suite == "golden20")][:count]


def main() -> None:
    """Prints a table for each suite."""
    options = parser(__doc__, data=True)
    options.add_argument("--suites", nargs="+", choices=list(LIMITS), default=list(LIMITS))
    options.add_argument("--instances", type=int, help="the most instances of each suite (default: 20, or all files)")
    options.add_argument("--time-limit", type=float, help="seconds a run (default: by suite)")
    arguments = options.parse_args()
    known = best_known(arguments.data / "golden")
    for suite in arguments.suites:
        jobs = jobs_of(suite, arguments)
        columns = ["Instance", "Cost", "Proven bound", "Proven gap %", "Best known", "Status", "Seconds"]
        table = Table(arguments.out / f"exact-{suite}.md", columns, f"{suite}, at most {jobs[0].seconds:g} s a run")
        gaps, proofs = [], []
        for name, plan, seconds in parallel_map(run, jobs, arguments.jobs):
            if name in known and (plan.lower_bound or 0.0) > known[name] + 0.011:
                raise RuntimeError(f"{name}: the bound {plan.lower_bound} is above the best known cost")
            gaps.append(100.0 if plan.gap is None else 100 * plan.gap)
            proofs += [seconds] * (plan.status == "optimal")
            table.row(name, plan.cost, plan.lower_bound, gaps[-1], known.get(name), plan.status, seconds)
        slowest = f", the slowest in {max(proofs):.2f} s" if proofs else ""
        table.note(f"{len(proofs)} of {len(jobs)} proved{slowest}. Mean proven gap {statistics.mean(gaps):.2f}%.")


if __name__ == "__main__":
    main()
