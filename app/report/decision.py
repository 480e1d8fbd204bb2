"""The decision in plain words, and as much of the warnings as fits the first page."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fleetfit.analysis.insight import is_evaluation
from fleetfit.analysis.usage import Usage
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import some

LINE_CHARACTERS = 105
"""About what a printed line of warnings holds."""


class Excerpt(NamedTuple):
    """The start of a list. `is_whole` is false if an entry was cut short or left out."""

    lines: Sequence[str]
    is_whole: bool


def headline(problem: Problem, plan: Plan) -> str:
    """What to own, how often to hire, how many drivers to employ, and what goes by carrier."""
    carried = sum(len(day.carried) for day in plan.days)
    sentences = [_own_and_hire(problem, plan)]
    if plan.drivers is not None:
        sentences.append(f"Employ {some(plan.drivers, 'driver') if plan.drivers else 'no drivers'}.")
    if carried:
        sentences.append(f"Send {some(carried, 'stop')} by carrier.")
    return " ".join(sentences)


def _own_and_hire(problem: Problem, plan: Plan) -> str:
    size, days = sum(plan.fleet.values()), len(problem.days)
    hiring = [hires for day in plan.days if (hires := sum(route.hired for route in day.routes))]
    how_often = "every day" if len(hiring) == days else f"on {len(hiring)} of {days} days"
    if plan.unserved:
        return f"This fleet of {some(size, 'vehicle')} leaves {len(plan.unserved)} of {some(days, 'day')} unserved."
    if is_evaluation(plan):
        how = "without hiring" if not hiring else "with hiring" if days == 1 else f"with hiring {how_often}"
        orders = "the orders" if plan.left_out or any(day.carried for day in plan.days) else "every order"
        return f"This fleet of {some(size, 'vehicle')} serves {orders}, {how}."
    own = f"Own {some(size, 'vehicle')}" if size else "Own no vehicles"
    if not hiring:
        return f"{own} and hire none." if any(vehicle.can_hire for vehicle in problem.vehicles) else f"{own}."
    return f"{own} and hire {hiring[0] if days == 1 else how_often}."


def actions(plan: Plan, usage: Sequence[Usage]) -> list[tuple[str, list[tuple[str, str]]]]:
    """Each verb that applies, with the (amount, type) pairs that it applies to."""
    verbs = {"Own": "owned"}
    if any(use.vehicle.owned for use in usage):
        verbs = {"Keep": "kept", "Buy": "bought", "Sell": "sold"}
    found = {
        verb: [(f"{n} \N{MULTIPLICATION SIGN}", use.vehicle.name) for use in usage if (n := getattr(use, count))]
        for verb, count in verbs.items()
    }
    found["Hire"] = [(f"{some(u.hired_days, 'vehicle-day')} of", u.vehicle.name) for u in usage if u.hired_days]
    if plan.agency_days:
        found["Book"] = [(f"{some(plan.agency_days, 'day')} of", "agency drivers")]
    return [(verb, items) for verb, items in found.items() if items]


def excerpt(entries: Sequence[str], printed_lines: int) -> Excerpt:
    """The first entries that fit so many printed lines. The very first is cut short if it does not fit alone."""
    kept: list[str] = []
    left = printed_lines
    for entry in entries:
        left -= math.ceil(len(entry) / LINE_CHARACTERS)
        if left < 0:
            return Excerpt(kept or [entry[: printed_lines * LINE_CHARACTERS] + "…"], False)
        kept.append(entry)
    return Excerpt(kept, True)
