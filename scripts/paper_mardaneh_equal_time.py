"""Mardaneh, Lin and Loxton's Table 4: MILP (24) against cross entropy, with the same time for each.

The MILP runs as printed and without a start, as theirs does, and again in our default form. Cross entropy starts
afresh whenever its own rules stop it, until the time is up. Time limits are on the clock, so a note gives the least
share of that time for which a run had the processor. The instances match the paper's in size only.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from statistics import fmean
from typing import Any, NamedTuple

from common import Table, parallel_map, parser
from paper_mardaneh import SIZES

import fleetfit
from fleetfit import Budget, NoPlanError, Plan, Problem, generate

PAPER = (
    "In the paper, with two hours each on 20 large instances, CPLEX has feasible routes on 6. On those it is 1.2% to "
    "5.7% cheaper than cross entropy, and 2.6% on average. Its own gaps are 16.5% to 35.2%."
)
QUIET = 0.9
"""A run that had the processor for a smaller share of its time was not given its due."""


def milp(problem: Problem, seconds: float, **options: Any) -> Plan | None:
    with suppress(NoPlanError):
        return fleetfit.solve(problem, method="milp-abs", time_limit=seconds, workers=1, **options)
    return None


def restarted_cross_entropy(problem: Problem, seconds: float) -> Plan | None:
    budget, plans, seed = Budget.of(seconds), [], 0
    while (left := budget.remaining()) > 0:
        with suppress(NoPlanError):
            plans.append(fleetfit.solve(problem, method="cross-entropy", time_limit=left, workers=1, seed=seed))
        seed += 1
    return min(plans, key=lambda plan: plan.cost, default=None)


METHODS: dict[str, Callable[[Problem, float], Plan | None]] = {
    "cross-entropy": restarted_cross_entropy,
    "printed MILP": partial(milp, tighten=False, warm_start=False),
    "our MILP": milp,
}


class Result(NamedTuple):
    """One run. `gap` is the method's own proven gap in percent, and `busy` its share of the processor."""

    cost: float | None
    gap: float | None
    seconds: float
    busy: float


@cache
def load_libraries() -> None:
    """Keeps imports and the loading of kernels out of the first timed runs of a process."""
    for method in ("cross-entropy", "milp-abs"):
        fleetfit.solve(generate.mardaneh(3, 2, 1), method=method, iterations=1, workers=1)


def measure(job: tuple[str, int, str, float]) -> Result:
    size, instance, method, limit = job
    load_libraries()
    problem, began, worked = generate.mardaneh(*SIZES[size], seed=instance), time.monotonic(), time.process_time()
    plan = METHODS[method](problem, limit)
    seconds = time.monotonic() - began
    gap = None if plan is None or plan.gap is None else 100 * plan.gap
    return Result(None if plan is None else plan.cost, gap, seconds, (time.process_time() - worked) / seconds)


def difference(heuristic: Result, model: Result) -> float | None:
    """The paper's column: by how much the MILP's plan is cheaper, in percent of its own cost."""
    return None if heuristic.cost is None or model.cost is None else 100 * (heuristic.cost - model.cost) / model.cost


def mean_row(rows: Sequence[Sequence[float | None]]) -> list[str | float | None]:
    """Each column's mean, with the number of instances where some lack the figure."""
    cells: list[str | float | None] = []
    for column in zip(*rows, strict=True):
        known = [value for value in column if value is not None]
        mean = fmean(known) if known else None
        cells.append(mean if len(known) in (0, len(rows)) else f"{mean:,.2f}, on {len(known)}")
    return cells


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--size", choices=SIZES, default="large", help="the paper's is large")
    options.add_argument("--instances", type=int, default=4)
    options.add_argument("--time-limit", type=float, default=30.0, help="seconds for each method on each instance")
    args = options.parse_args()
    if args.quick:
        args.size, args.instances, args.time_limit = "small", 1, 0.5
    instances = range(1, args.instances + 1)
    results = parallel_map(measure, [(args.size, n, m, args.time_limit) for n in instances for m in METHODS], args.jobs)
    title = (
        "{} customers, {} types, {} periods, and {:g} s on one core for each method. A dash is no plan, or no bound."
    )
    columns = ["instance", "cross-entropy"]
    for model in list(METHODS)[1:]:
        columns += [model, "its gap %", "difference %"]
    table = Table(
        args.out / f"mardaneh-equal-time-{args.size}.md", columns, title.format(*SIZES[args.size], args.time_limit)
    )
    rows, runs = [], []
    for instance in instances:
        heuristic, *models = (next(results) for _ in METHODS)
        runs += [heuristic, *models]
        rows.append([heuristic.cost, *(x for run in models for x in (run.cost, run.gap, difference(heuristic, run)))])
        table.row(instance, *rows[-1])
    table.row("mean", *mean_row(rows))
    longest, least = max(run.seconds for run in runs), min(run.busy for run in runs)
    verdict = "" if least >= QUIET else " The machine was busy, so the methods did not have equal time."
    table.note(
        f"The longest run took {longest:.1f} s. Each had the processor for at least {least:.0%} of its time.{verdict}"
    )
    table.note("The printed MILP starts cold. Ours is tightened, and starts from the default heuristic's plan.")
    table.note(PAPER)


if __name__ == "__main__":
    main()
