"""One run of a comparison, and how it is measured against the other runs on its problem.

    primal gap        g(t) = |c(t) - c*| / max(|c(t)|, |c*|), or 1 without a plan or if c(t) c* < 0
    primal integral   P    = the integral of g(t) from 0 to T

c(t) is the run's best cost after t seconds, and c* the cheapest plan of any run. T is the longest time limit on the
problem, where a run without one counts with its own length. Source: Berthold (2013).
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.core.plan.check import SAME_COST
from fleetfit.core.plan.plan import Plan

Steps = list[tuple[float, float]]
"""A step function of time: each value holds from its second until the next one's."""


@dataclass(frozen=True)
class Trial:
    """One method's run on one problem with one seed.

    Attributes:
        problem: The problem's name.
        method: The method's name.
        seed: The random seed.
        status: "optimal", "feasible", "refused", "infeasible", "no plan", "invalid" or "failed".
        cost: The plan's cost, or None without a plan.
        seconds: How long it ran. None for a plan that was given, and if its process died.
        lower_bound: What this run proved. The claims of a given plan, or of a user's function, do not count.
        gap_to_best: How much dearer it is than the problem's cheapest plan from any trial, as a share of that plan.
        gap_to_bound: How far above the problem's best proven bound from any trial it is, as a share of its own cost.
        note: Why there is no plan, or that the run was stopped early.
        primal_integral: The primal gap to the problem's cheapest plan, integrated over time, in seconds. None for a
            given plan, for a refusal, and if no trial of the problem has a plan.
        settings: What was run: the method, its effort and options, and a digest of the problem.
        environment: Where it ran: the versions of Python and the libraries, the platform and the processor.
        plan: The checked plan, if there is one.
    """

    problem: str
    method: str
    seed: int
    _: KW_ONLY
    status: str
    cost: float | None = None
    seconds: float | None
    lower_bound: float | None = None
    gap_to_best: float | None = None
    gap_to_bound: float | None = None
    note: str = ""
    primal_integral: float | None = field(default=None, compare=False)
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    environment: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    plan: Plan | None = field(default=None, compare=False, repr=False)


def measured(trials: Iterable[Trial]) -> tuple[Trial, ...]:
    """The trials, each measured against the best plan and the best bound of its problem among them."""
    listed = list(trials) if isinstance(trials, Iterable) else [trials]
    if others := [each for each in listed if not isinstance(each, Trial)]:
        raise InputError(f"expected the trials that compare returns, not {type(others[0]).__name__}")
    results = {name: iter(_against_each_other(rivals)) for name, rivals in grouped(listed, "problem").items()}
    return tuple(next(results[trial.problem]) for trial in listed)


def grouped(trials: Iterable[Trial], attribute: str) -> dict[str, list[Trial]]:
    """The trials by their problem or their method, in order of first appearance."""
    groups = defaultdict(list)
    for trial in trials:
        groups[getattr(trial, attribute)].append(trial)
    return dict(groups)


def incumbents(trial: Trial) -> Steps:
    """The best cost over time, on the trial's clock. Empty without a plan, and for a plan that was given.

    The history of a user's function is not checked, so two rules keep it from flattering. A cost below that of the
    checked plan is ignored. And the run that wrote the history is taken to have ended when the function did.
    """
    if trial.cost is None or trial.seconds is None:
        return []
    points = [(trial.seconds, trial.cost)]
    if (plan := trial.plan) is not None:
        delay = 0.0 if plan.seconds is None else max(0.0, trial.seconds - plan.seconds)
        least = trial.cost - SAME_COST * abs(trial.cost)
        costs = [(delay + step.seconds, step.cost) for step in plan.history if step.cost is not None]
        points += [(seconds, cost) for seconds, cost in costs if least <= cost < math.inf and seconds <= trial.seconds]
    steps: Steps = []
    for seconds, cost in sorted(points):
        if not steps or max(cost, trial.cost) < steps[-1][1]:
            steps.append((max(seconds, 0.0), max(cost, trial.cost)))
    return steps


def primal_integral(steps: Steps, best: float, horizon: float) -> float:
    """P, for the costs c(t), c* and T."""
    total, since, gap = 0.0, 0.0, 1.0
    for seconds, cost in steps:
        if seconds < horizon:
            total += gap * (seconds - since)
            since, gap = seconds, _primal_gap(cost, best)
    return total + gap * (horizon - since)


def relative_gap(excess: float, base: float) -> float | None:
    """An excess as a share of a cost: 0 within rounding, and otherwise None if that cost is 0."""
    if excess <= SAME_COST * abs(base):
        return 0.0
    return excess / abs(base) if base else None


def _against_each_other(trials: Sequence[Trial]) -> list[Trial]:
    if len({trial.settings["problem"] for trial in trials if "problem" in trial.settings}) > 1:
        raise InputError(f"the trials of {trials[0].problem} are of different problems; give each a name of its own")
    best = min((trial.cost for trial in trials if trial.cost is not None), default=None)
    bound = max((trial.lower_bound for trial in trials if trial.lower_bound is not None), default=None)
    if best is None:
        return [replace(trial, primal_integral=None) for trial in trials]
    lengths = (trial.settings.get("time_limit") or trial.seconds or 0.0 for trial in trials if _searched(trial))
    horizon, results = max(lengths, default=0.0), []
    for trial in trials:
        if trial.cost is not None:
            to_bound = None if bound is None else relative_gap(trial.cost - bound, trial.cost)
            trial = replace(trial, gap_to_best=relative_gap(trial.cost - best, best), gap_to_bound=to_bound)
        if _searched(trial):
            trial = replace(trial, primal_integral=primal_integral(incumbents(trial), best, horizon))
        results.append(trial)
    return results


def _searched(trial: Trial) -> bool:
    """A run whose process died has no time, but counts as one that never had a plan."""
    return trial.status == "failed" or (trial.seconds is not None and trial.status != "refused")


def _primal_gap(cost: float, best: float) -> float:
    if cost * best < 0:
        return 1.0
    return relative_gap(abs(cost - best), max(abs(cost), abs(best))) or 0.0
