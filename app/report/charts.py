"""The geometry of the report's charts. The template turns it into SVG."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetfit.analysis.usage import Usage
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.staffing import driver_counts, drivers_needed
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import number

WIDTH, LEFT, RIGHT, TOP = 1040, 64, 100, 10
DAILY_HEIGHT, PROGRESS_HEIGHT = 120, 190

Ticks = list[tuple[float, str]]


class Daily(NamedTuple):
    """The firm's own vehicles of a type, or drivers, on each day, and the hired ones. It has `level` of its own."""

    name: str
    level: int
    own: Sequence[int]
    hired: Sequence[int]
    words: tuple[str, str] = ("owned", "hired")


class DailyChart(NamedTuple):
    """A series as paths of bars, under a line at its level."""

    series: Daily
    height: float
    own: str
    hired: str
    fleet_y: float
    ticks: Ticks


class ProgressChart(NamedTuple):
    """The best cost and the best proven bound over time, as step paths."""

    cost: str
    bound: str
    x_ticks: Ticks
    y_ticks: Ticks
    clipped: bool


def day_slot(days: int) -> float:
    """The width of one day."""
    return (WIDTH - LEFT - RIGHT) / days


def day_ticks(names: Sequence[str]) -> Ticks:
    """As many day labels as fit."""
    slot, room = day_slot(len(names)), 7 * min(14, max(map(len, names))) + 24
    shown = range(0, len(names), math.ceil(room / slot))
    return [(LEFT + (d + 0.5) * slot, names[d] if len(names[d]) <= 14 else names[d][:13] + "…") for d in shown]


def daily_series(problem: Problem, plan: Plan, usage: Sequence[Usage]) -> list[Daily]:
    """A series for each type, and one for the drivers if the case has them."""
    found = [Daily(use.vehicle.name, use.owned, use.own, use.hired) for use in usage]
    if plan.drivers is not None:
        needed = drivers_needed(problem, plan.days)
        own = np.minimum(needed, driver_counts(problem, plan)).sum(axis=1)
        agency = needed.sum(axis=1) - own
        found.append(Daily("Drivers", plan.drivers, own.tolist(), agency.tolist(), ("employed", "from the agency")))
    return found


def daily_charts(series: Sequence[Daily]) -> list[DailyChart]:
    """One chart a series, all to the same scale. What is hired stands on top of what is the firm's own."""
    peaks = [max(1, each.level, *map(sum, zip(each.own, each.hired, strict=True))) for each in series]
    unit = min(24.0, DAILY_HEIGHT / max(peaks, default=1))
    return [_daily_chart(each, unit, max(peak, math.ceil(20 / unit))) for each, peak in zip(series, peaks, strict=True)]


def _daily_chart(series: Daily, unit: float, most: int) -> DailyChart:
    slot = day_slot(len(series.own))
    width = min(44.0, slot * (0.72 if slot > 5 else 1.0))

    def y(count: float) -> float:
        return round(TOP + unit * (most - count), 2)

    def bars(bases: Sequence[int], counts: Sequence[int]) -> str:
        return "".join(
            f"M{LEFT + (d + 0.5) * slot - width / 2:.2f} {y(base)}V{y(base + count)}h{width:.2f}V{y(base)}z"
            for d, (base, count) in enumerate(zip(bases, counts, strict=True))
            if count
        )

    ticks = [(y(count), number(count)) for count in _round_steps(0, most, most, least=max(1, 17 / unit))]
    own, hired = bars([0] * len(series.own), series.own), bars(series.own, series.hired)
    return DailyChart(series, round(unit * most, 2), own, hired, y(series.level), ticks)


def progress_chart(plan: Plan) -> ProgressChart | None:
    """None if the plan has no history. Early values that would flatten the rest lie outside the plot."""
    costs = [(step.seconds, step.cost) for step in plan.history if step.cost is not None]
    bounds = [(step.seconds, step.lower_bound) for step in plan.history if step.lower_bound is not None]
    if not costs:
        return None
    end = max(plan.seconds or 0.0, plan.history[-1].seconds, 1e-3)
    values = [value for _, value in costs + bounds]
    best, bound = costs[-1][1], (bounds or costs)[-1][1]
    reach = max(2 * (best - bound), 0.15 * abs(best))
    low, high = max(min(values), bound - reach), min(max(values), best + reach)
    margin = 0.08 * (high - low) or 0.01 * abs(best) or 1.0
    low, high = low - margin, high + margin

    def x(seconds: float) -> float:
        return round(LEFT + (WIDTH - LEFT - RIGHT) * seconds / end, 1)

    def y(value: float) -> float:
        return round(TOP + PROGRESS_HEIGHT * min(1.1, max(-0.1, (high - value) / (high - low))), 1)

    def steps(points: Sequence[tuple[float, float]]) -> str:
        at = list({x(seconds): y(value) for seconds, value in points}.items())
        return f"M{at[0][0]} {at[0][1]}" + "".join(f"H{a}V{b}" for a, b in at[1:]) + f"H{x(end)}" if at else ""

    x_ticks = [(x(seconds), f"{seconds:g} s") for seconds in _round_steps(0, end, 8)]
    y_ticks = [(y(value), _short(value)) for value in _round_steps(low, high, 7, least=0.01)]
    return ProgressChart(steps(costs), steps(bounds), x_ticks, y_ticks, not low <= min(values) <= max(values) <= high)


def _short(value: float) -> str:
    return f"{value / 1e6:,.6g} M" if abs(value) >= 1e6 else number(value)


def _round_steps(low: float, high: float, most: int, least: float = 0.0) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten that cut the range into at most `most` steps."""
    rough = max((high - low) / most, least)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(m * power for m in (1, 2, 5, 10) if m * power >= rough * (1 - 1e-9))
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]
