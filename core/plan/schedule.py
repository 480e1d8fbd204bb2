"""When a route leaves, which window it meets at each stop and where it rests, so that it is as short as can be.

With one window a stop and no break, the departure is put off by the forward time slack (Savelsbergh 1992), as far as
that removes waiting. Otherwise a labelling algorithm runs along the route. A label stands for one choice of windows and
of the break's place so far, and is dropped if another dominates it. This is the checker's own schedule, and shares no
code with the searches.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.validate import TOLERANCE


class Call(NamedTuple):
    """The minutes of driving to a place, its windows, and the minutes spent there. A depot has no `customer`."""

    customer: str | None
    drive: float
    windows: Sequence[tuple[float, float]]
    stay: float


class Rest(NamedTuple):
    """A route longer than `after` minutes rests for `minutes` at a stop, starting within `after` of its departure."""

    after: float
    minutes: float


class Timetable(NamedTuple):
    """Minutes after midnight. `arrivals` and `starts` are by customer, and `rest` is when the break starts."""

    departure: float
    arrivals: tuple[float, ...]
    starts: tuple[float, ...]
    minutes: float
    rest: float | None = None


class _Label(NamedTuple):
    """A start of the route. Leaving at t, from `first` to `last`, it ends at `max(t + busy, ready)`.

    `rested` is (call, whether after its service) once the break is taken.
    """

    first: float
    last: float
    busy: float
    ready: float
    rested: tuple[int, bool] | None

    @property
    def minutes(self) -> float:
        return max(self.busy, self.ready - self.last)

    @property
    def departure(self) -> float:
        return max(self.first, min(self.last, self.ready - self.busy))

    def dominates(self, other: "_Label") -> bool:
        return (
            (self.rested is None) == (other.rested is None)
            and self.first <= other.first
            and self.last >= other.last
            and self.busy <= other.busy
            and self.ready <= other.ready
        )


def timetable(opens: float, calls: Sequence[Call], rest: Rest | None = None) -> Timetable:
    """The earliest departure that gives the shortest route. The last call is the return to the depot.

    Raises InvalidPlanError if a window is missed, or if there is no room for the break.
    """
    earliest, delay = _drive(opens, calls, None, 0.0)
    if any(len(call.windows) > 1 for call in calls):
        best = min(_labels(opens, calls, None), key=_shortest)
        table, _ = _drive(best.departure, calls, None, 0.0)
    else:
        table = _drive(opens + delay, calls, None, 0.0)[0] if delay > 0 else earliest
    if rest is None or table.minutes <= rest.after + TOLERANCE:
        return table
    rested = [label for label in _labels(opens, calls, rest) if label.rested]
    if not rested:
        raise InvalidPlanError(f"it has no room for a break of {rest.minutes:g} minutes within {rest.after / 60:g} h")
    best = min(rested, key=_shortest)
    return _drive(best.departure, calls, best.rested, rest.minutes)[0]


def _shortest(label: _Label) -> tuple[float, float]:
    return round(label.minutes, 9), label.departure


def _drive(
    departure: float, calls: Sequence[Call], rested: tuple[int, bool] | None, rest_minutes: float
) -> tuple[Timetable, float]:
    """Serves each stop as early as it can. Also returns how much of the waiting a later departure would remove."""
    clock, waited, slack, rest = departure, 0.0, math.inf, None
    arrivals: list[float] = []
    starts: list[float] = []
    for number, (customer, drive, windows, stay) in enumerate(calls):
        arrival = clock = clock + drive
        if rested == (number, False):
            rest, clock = clock, clock + rest_minutes
        for opens, closes in windows:  # noqa: B007
            if clock <= closes + TOLERANCE:
                break
        else:
            late = f"{clock - closes:.4g} minutes"
            if customer is None:
                raise InvalidPlanError(f"it returns {late} after the depot closes or its shift ends")
            raise InvalidPlanError(f"it reaches {customer!r} {late} late")
        if customer is not None:
            if clock < opens:
                waited, clock = waited + opens - clock, opens
            slack = min(slack, waited + closes - clock)
            arrivals.append(arrival)
            starts.append(clock)
        clock += stay
        if rested == (number, True):
            rest, clock = clock, clock + rest_minutes
    return Timetable(departure, tuple(arrivals), tuple(starts), clock - departure, rest), max(0.0, min(slack, waited))


def _labels(opens: float, calls: Sequence[Call], rest: Rest | None) -> list[_Label]:
    """The ways through all calls that no other dominates."""
    found = [_Label(opens, math.inf, 0.0, opens, None)]
    for number, call in enumerate(calls):
        may_rest = None if call.customer is None else rest
        found = [p._replace(busy=p.busy + call.drive, ready=p.ready + call.drive) for p in found]
        found = [*found, *_resting(found, may_rest, (number, False))]
        found = [served for label in found for served in _served(label, call)]
        found = [*found, *_resting(found, may_rest, (number, True))]
        kept: list[_Label] = []
        for label in found:
            if not any(other.dominates(label) for other in kept):
                kept = [*(other for other in kept if not label.dominates(other)), label]
        found = kept
    return found


def _served(label: _Label, call: Call) -> Iterator[_Label]:
    for opens, closes in call.windows:
        if label.ready <= closes + TOLERANCE:
            last = max(label.first, min(label.last, closes - label.busy))
            ready = max(label.ready, opens) + call.stay
            yield label._replace(last=last, busy=label.busy + call.stay, ready=ready)


def _resting(labels: Sequence[_Label], rest: Rest | None, where: tuple[int, bool]) -> Iterator[_Label]:
    """Extends those that can start their break now. It may take a later departure to start it in time."""
    for label in labels:
        if rest is not None and label.rested is None and label.minutes <= rest.after + TOLERANCE:
            first = min(label.last, max(label.first, label.ready - rest.after))
            yield _Label(first, label.last, label.busy + rest.minutes, label.ready + rest.minutes, where)
