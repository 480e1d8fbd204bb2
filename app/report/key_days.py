"""The days that bear most on the size of the fleet."""

from collections.abc import Sequence
from typing import NamedTuple

from fleetfit.analysis.insight import critical_days
from fleetfit.analysis.usage import Usage
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.report.rounding import percentages

LISTED_DAYS = 6


class KeyDay(NamedTuple):
    """A day that bears on the fleet. `worth` is what the owned vehicles save on it, or 0 if that is not known."""

    position: int
    name: str
    stops: int
    quantity: float
    own: int
    hired: int
    worth: float


class KeyDays(NamedTuple):
    """The first days, and how many others have a worth.

    Attributes:
        shares: Each listed day's percentage of the worth of all days, and last that of the others. None: no worth.
    """

    listed: Sequence[KeyDay]
    others: int
    shares: Sequence[int | None]


def key_days(problem: Problem, plan: Plan, usage: Sequence[Usage]) -> KeyDays:
    """The critical days or, if the method gave no prices, the days with the most vehicles out."""
    worth = dict(critical_days(plan, None))
    days = [
        KeyDay(
            d,
            day.name,
            len(day.stops),
            sum(stop.quantity for stop in day.stops),
            sum(use.own[d] for use in usage),
            sum(use.hired[d] for use in usage),
            worth.get(day.name, 0.0),
        )
        for d, day in enumerate(problem.days)
        if day.name not in plan.unserved
    ]
    days = [day for day in days if day.worth] or days
    days.sort(key=lambda day: (round(day.worth, 2), day.own + day.hired, day.quantity), reverse=True)
    listed, others = days[:LISTED_DAYS], [day.worth for day in days[LISTED_DAYS:] if day.worth]
    return KeyDays(listed, len(others), percentages([*(day.worth for day in listed), sum(others)]))
