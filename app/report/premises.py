"""What the figures of the first page rest on, in a few sentences."""

from collections.abc import Iterator

from fleetfit.analysis.baseline import Baseline
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.travel.direct import StraightLine
from fleetfit.core.validate import TOLERANCE
from fleetfit.formats.wording import number, some
from fleetfit.report.accounts import Accounts, has_year
from fleetfit.report.units import Units
from fleetfit.roads.matrices import RoadMatrices

_TODAY = "It is priced with the best routes found for it, not by what was spent. Better ones would lower the saving."


def premises(problem: Problem, plan: Plan, books: Accounts) -> Iterator[tuple[str, str]]:
    """Each premise as a subject and its sentences."""
    units = Units.of(problem)
    yield "Orders", _orders(problem, units)
    if books.year:
        yield "A year", _year(problem)
    if books.baseline and books.horizon.driven:
        yield "As driven", _driven(books.baseline, is_split=books.horizon.split is not None)
    elif books.horizon.today:
        yield "Today's fleet", _TODAY
    yield "Drivers", _drivers(problem, books)
    if books.trades:
        yield "Purchases and sales", _capital(problem, plan, books)
    yield "Travel", _travel(problem, units) + _fit(books.baseline)
    if (share := plan.estimates.get("resampled_same_fleet")) is not None:
        yield (
            "Other days",
            f"With the days drawn again at random, an estimated {share:.0%} of draws give the same fleet.",
        )


def _orders(problem: Problem, units: Units) -> str:
    covered = sum(day.weight for day in problem.days)
    stops = sum(day.weight * len(day.stops) for day in problem.days) / covered
    load = sum(day.weight * stop.quantity for day in problem.days for stop in day.stops) / covered
    size = f"{number(round(load) if load >= 100 else load)} {units.load}".strip()
    text = f"{some(len(problem.days), 'day')}, with {some(round(stops, 1), 'stop')} and a load of {size} a day."
    if abs(covered - problem.horizon) > TOLERANCE:
        text += f" Routes are paid for {some(covered, 'day')}, and owning for {number(problem.horizon)}."
    return text


def _year(problem: Problem) -> str:
    judged = ", judging by the weekdays" if problem.finance.days_per_year is None else ""
    return f"{number(problem.days_per_year)} working days like these{judged}. Seasons and growth may change that."


def _driven(baseline: Baseline, *, is_split: bool) -> str:
    text = f"The orders record {some(len(baseline.routes), 'route')}, priced at the case's own costs."
    if baseline.breaches:
        text += f" A rule is broken on {number(baseline.broken_routes)} of them, and the plan keeps every rule."
    if is_split:
        return f"{text} Today's fleet is priced with the best routes found for it."
    return f"{text} There is no plan with today's fleet, so the saving is not split into routes and fleet."


def _drivers(problem: Problem, books: Accounts) -> str:
    if problem.drivers is None:
        return "They count only as far as the vehicles' costs include them."
    compared = " For today, as many count as the routes need, whatever the payroll is." if books.horizon.before else ""
    return f"Those employed are paid on every day.{compared}"


def _capital(problem: Problem, plan: Plan, books: Accounts) -> str:
    finance = problem.finance
    residual = ", less the residual value" if any(trade.residual for trade in books.trades) else ""
    if finance.years is None:
        year = " For a yearly figure, set years under [finance]." if has_year(problem, plan) else ""
        return f"They count once and in full{residual}.{year}"
    return (
        f"They are spread over {some(finance.years, 'year')} at {number(100 * finance.interest)}% interest{residual}."
    )


def _travel(problem: Problem, units: Units) -> str:
    if isinstance(problem.travel, RoadMatrices):
        return "Distances and times are those of the road map, without traffic."
    if not isinstance(problem.travel, StraightLine):
        return "Distances are those of the input."
    detour = problem.travel.detour
    lines = "Straight lines, with nothing added for bends" if detour == 1 else f"Straight lines times {number(detour)}"
    speeds = sorted({round(units.length(v.speed_kmh or problem.speed_kmh), 1) for v in problem.vehicles})
    pace = number(speeds[0]) if len(speeds) == 1 else f"{number(speeds[0])} to {number(speeds[-1])}"
    return f"{lines}, at {pace} {units.speed}."


def _fit(baseline: Baseline | None) -> str:
    if baseline is None or baseline.calibration is None or not baseline.calibration.comparisons:
        return ""
    error = max(row.error for row in baseline.calibration.comparisons)
    return f" Our figures differ from the real ones on record by up to {error:.0%} on average."
