"""Limits that the driven routes break so often that the case probably misstates them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fleetfit.analysis.driven.faults import Fault, title
from fleetfit.formats.wording import number

OFTEN, FEWEST = 0.1, 3
"""A limit is in doubt if this share of a type's routes break it, and at least so many."""
KEPT = 0.95
"""The share of the routes that keep the value suggested."""

_COUNTS = ("owned", "max_hired", "drivers")
_BY_OUR_TIMES = ("max_hours", "shift_end")
_ADVICE = {
    "window": "The windows may be wishes and no limits, or the case's driving and service times may be too long.",
    "split_deliveries": "If several visits may share a stop, set split_deliveries = true.",
    "pickups_last": "If pickups need not come last, remove pickups_last.",
}


class Misstated(NamedTuple):
    """A rule that many routes of one type break.

    Attributes:
        vehicle: The vehicle type.
        rule: As in a breach.
        broken: How many of its routes break the rule.
        routes: How many routes it drove.
        stated: The limit in the case, if it is one figure.
        suggested: The value that the routes suggest in its place.
        message: The finding in plain words.
    """

    vehicle: str
    rule: str
    broken: int
    routes: int
    stated: float | None
    suggested: float | None
    message: str


def misstated(routes: Sequence[tuple[str, Sequence[Fault]]]) -> Iterator[Misstated]:
    """The findings for each route's vehicle type and faults, the most often broken first."""
    driven = Counter(vehicle for vehicle, _ in routes)
    broken: dict[tuple[str, str], list[Fault]] = defaultdict(list)
    for vehicle, faults in routes:
        for fault in faults:
            broken[vehicle, fault.rule].append(fault)
    for (vehicle, rule), faults in sorted(broken.items(), key=lambda item: -len(item[1])):
        if len(faults) >= max(FEWEST, OFTEN * driven[vehicle]):
            yield _finding(vehicle, rule, faults, driven[vehicle])


def _finding(vehicle: str, rule: str, faults: Sequence[Fault], routes: int) -> Misstated:
    found = f"{title(rule)}: {len(faults):,} of {routes:,} {vehicle} routes ({len(faults) / routes:.0%})."
    values = sorted(fault.value for fault in faults if fault.value is not None)
    if rule == "window" or not values:
        advice = _ADVICE.get(rule, f"Check what the case says under {rule}.")
        return Misstated(vehicle, rule, len(faults), routes, None, None, f"{found} {advice}")
    stated = min(fault.limit for fault in faults if fault.limit is not None)
    beyond = 0 if rule in _COUNTS else routes - math.ceil(KEPT * routes)
    suggested = math.ceil(values[-1 - beyond]) if rule == "shift_end" else _rounded_up(values[-1 - beyond])
    shown = _clock if rule == "shift_end" else number
    kept = routes - sum(value > suggested for value in values)
    limit = "The drivers.max" if rule == "drivers" else f"Its {rule}"
    message = f"{found} {limit} of {shown(stated)} is probably misstated: "
    if kept == routes:
        message += f"all routes keep to {shown(suggested)}."
    else:
        message += f"{kept:,} routes keep to {shown(suggested)}, and the most is {shown(values[-1])}."
    if rule in _BY_OUR_TIMES:
        message += " That is by the case's driving and service times, so check those first."
    return Misstated(vehicle, rule, len(faults), routes, stated, suggested, message)


def _rounded_up(value: float) -> float:
    """To three significant digits."""
    digits = 2 - math.floor(math.log10(value))
    return round(math.ceil(round(value * 10.0**digits, 9)) / 10.0**digits, max(digits, 0))


def _clock(minutes: float) -> str:
    return "{:d}:{:02d}".format(*divmod(math.ceil(minutes), 60))
