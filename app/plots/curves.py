"""Runs against each other: cost and bound over time, and performance profiles."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fleetfit.core.errors import InputError
from fleetfit.core.plan.plan import Plan
from fleetfit.formats.wording import some
from fleetfit.methods import require_known
from fleetfit.plots.canvas import GREY, axes, label_chart, legend, style
from fleetfit.studies.trial import Steps, Trial, grouped, incumbents, measured, relative_gap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = {"cost": "cost", "seconds": "time to a proof", "primal_integral": "primal integral"}
_BOUND = {"linestyle": "--", "marker": "", "linewidth": 1.2, "gapcolor": "white", "zorder": 1.5}
"""With white gaps, the bounds of several seeds do not add up to a solid line, which would read as a cost."""
_LOGARITHMIC_FROM = 4.0
"""A profile whose ratios reach this far gets a logarithmic axis."""


def convergence(
    runs: Plan | Mapping[str, Plan] | Iterable[Trial], problem: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draws each run's best cost over time, and its proven bound as a dashed line. A marker shows where it ended.

    Args:
        runs: A plan, plans by name, or trials. The seeds of a method share its colour. A plan that was given to
            `compare` has no time, and is a dotted level.
        problem: The name of the problem to draw, where the trials are of several.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: No run has a plan, or it is not clear which problem to draw.
        UnsupportedError: matplotlib is not installed.
    """
    trials = measured(_as_trials(runs))
    by_problem = grouped(trials, "problem")
    if problem is None and len(by_problem) > 1:
        raise InputError(f"the trials are of several problems; give problem, one of {', '.join(by_problem)}")
    if problem is not None:
        require_known("problem", problem, by_problem)
    chosen = trials if problem is None else by_problem[problem]
    if all(trial.cost is None for trial in chosen):
        raise InputError("no run has a plan, so there is nothing to draw")
    ax, entries, has_bounds = axes(ax), {}, False
    methods = list(grouped(trials, "method"))
    for method, seeds in grouped(chosen, "method").items():
        line = _layered(methods.index(method), len(methods))
        for trial in seeds:
            if trial.cost is not None and trial.seconds is None:
                line |= {"linestyle": ":", "marker": ""}
                ax.axhline(trial.cost, **line)
            elif trial.seconds is not None and trial.cost is not None:
                _draw_steps(ax, incumbents(trial), trial.seconds, line)
                if bounds := _bounds(trial):
                    _draw_steps(ax, bounds, trial.seconds, line | _BOUND)
                    has_bounds = True
        missing = sum(trial.cost is None for trial in seeds)
        entries[f"{method} (no plan in {missing} of {len(seeds)})" if missing else method] = line
    legend(ax, entries | ({"proven bound": {"color": GREY, "linestyle": "--"}} if has_bounds else {}))
    label_chart(ax, chosen[0].problem, "Seconds", "Cost")
    ax.set_xlim(left=0)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    return ax


def performance_profile(trials: Iterable[Trial], measure: str = "cost", *, ax: "Axes | None" = None) -> "Axes":
    """Draws, for each method, the share of instances on which it is within a factor of the best (Dolan and Moré 2002).

    An instance is a problem with a seed. A run without the figure is within no factor, so its curve ends below 100%.

    Args:
        trials: From `compare` or `read_trials`.
        measure: "cost"; "primal_integral"; or "seconds", which only a run that proved optimality has.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The measure is unknown, no run has it, or a method has not run on every instance.
        UnsupportedError: matplotlib is not installed.
    """
    require_known("measure", measure, _MEASURES)
    ratios = _ratios(measured(trials), measure)
    finite = [ratio for each in ratios.values() for ratio in each if ratio < math.inf]
    if not finite:
        raise InputError(f"no run has a {_MEASURES[measure]}, so there is nothing to draw")
    ax, widest, entries = axes(ax), max(finite), {}
    is_wide = widest >= _LOGARITHMIC_FROM
    end = widest**1.08 if is_wide else 1 + (1.08 * (widest - 1) or 0.01)  # room for the last step
    for number, (method, own) in enumerate(ratios.items()):
        steps = [(x, sum(ratio <= x for ratio in own) / len(own)) for x in sorted({1.0, *own} - {math.inf})]
        entries[method] = _layered(number, len(ratios))
        _draw_steps(ax, steps, end, entries[method])
    legend(ax, entries)
    title = f"Performance profile on {some(len(next(iter(ratios.values()))), 'instance')}"
    label_chart(ax, title, f"Ratio of the {_MEASURES[measure]} to the best", "Instances within that ratio")
    if is_wide:
        ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:.0%}")
    ax.set_ylim(-0.03, 1.03)
    return ax


def _layered(number: int, count: int) -> dict[str, Any]:
    """The style of one of several lines. Later ones are thinner, so that those which coincide all show."""
    size = (count - number) / count
    return style(number) | {"linewidth": 0.5 + 3 * size, "markersize": 4 + 7 * size, "fillstyle": "none"}


def _as_trials(runs: Any) -> Any:
    plans = {runs.method or "plan": runs} if isinstance(runs, Plan) else runs
    if not isinstance(plans, Mapping):
        return runs
    if others := [plan for plan in plans.values() if not isinstance(plan, Plan)]:
        raise InputError(f"expected a Plan under each name, not {type(others[0]).__name__}")
    return [
        Trial("", str(name), 0, status=p.status, cost=p.cost, seconds=p.seconds, lower_bound=p.lower_bound, plan=p)
        for name, p in plans.items()
    ]


def _bounds(trial: Trial) -> Steps:
    """The bound over time. None is drawn above the one that the run ended with, as only that was audited."""
    if trial.lower_bound is None or trial.seconds is None:
        return []
    history = trial.plan.history if trial.plan is not None else ()
    steps = [(p.seconds, min(p.lower_bound, trial.lower_bound)) for p in history if p.lower_bound is not None]
    return sorted([*steps, (trial.seconds, trial.lower_bound)])


def _draw_steps(ax: "Axes", steps: Steps, end: float, line: Mapping[str, Any]) -> None:
    x, y = zip(*steps, (max(end, steps[-1][0]), steps[-1][1]), strict=True)
    ax.step(x, y, where="post", markevery=[-1], **line)


def _ratios(trials: Sequence[Trial], measure: str) -> dict[str, list[float]]:
    """Each method's ratio to the best on each instance. A given plan stands for every seed."""
    ratios: dict[str, list[float]] = {method: [] for method in grouped(trials, "method")}
    for problem, runs in grouped(trials, "problem").items():
        given = {t.method: t for t in runs if t.seconds is None and t.status != "failed"}
        for seed in dict.fromkeys(trial.seed for trial in runs):
            instance = given | {trial.method: trial for trial in runs if trial.seed == seed}
            if absent := [method for method in ratios if method not in instance]:
                fix = "finish the comparison, or leave that problem or seed out"
                raise InputError(f"{absent[0]} has no trial on {problem} with seed {seed}; {fix}")
            values = {method: _figure(trial, measure) for method, trial in instance.items()}
            best = min(values.values())
            for method, value in values.items():
                excess = relative_gap(value - best, best) if value < math.inf else None
                ratios[method].append(math.inf if excess is None else 1 + excess)
    return ratios


def _figure(trial: Trial, measure: str) -> float:
    value = getattr(trial, measure)
    counts = trial.status == "optimal" if measure == "seconds" else trial.cost is not None
    return float(value) if counts and value is not None else math.inf
