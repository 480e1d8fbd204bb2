"""Duration segments (Vidal et al. 2013).

A vehicle that would start a service after its window closes travels back to the closing time, and that *time warp* is
penalised. A sequence of visits is summed up by its least duration D, its least time warp TW, and the earliest and
latest starts E and L that achieve both. Two segments and a drive d between them concatenate in constant time:

    delta = D1 - TW1 + d,    wait = max(E2 - delta - L1, 0),    warp = max(E1 + delta - L2, 0)
    D = D1 + d + wait + D2,    TW = TW1 + warp + TW2
    E = max(E2 - delta, E1) - wait,    L = min(L2 - delta, L1) + warp

So an insertion is priced from the route's prefix before it and its suffix after it.
"""

import math
from typing import NamedTuple

from fleetfit.heuristics.common.jit import inlined
from fleetfit.heuristics.common.records import Record
from fleetfit.heuristics.engine.rich.kernels.state import AFTER, Solution, Tables


class Segment(NamedTuple):
    """A duration segment.

    Attributes:
        duration: D, the least minutes of driving, service and waiting.
        time_warp: TW, the least minutes by which windows are missed.
        earliest: E, the earliest start that achieves both.
        latest: L, the latest.
    """

    duration: float
    time_warp: float
    earliest: float
    latest: float


@inlined
def larger(a: float, b: float) -> float:
    """One instruction, where `max` also looks for values that are not numbers."""
    return a if a > b else b


@inlined
def concatenate(first: Segment, drive: float, second: Segment) -> Segment:
    """One segment, a drive, and then another."""
    delta = first.duration - first.time_warp + drive
    opens, closes = second.earliest - delta, second.latest - delta
    wait, warp = larger(opens - first.latest, 0.0), larger(first.earliest - closes, 0.0)
    return Segment(
        first.duration + drive + wait + second.duration,
        first.time_warp + warp + second.time_warp,
        larger(opens, first.earliest) - wait,
        (closes if closes < first.latest else first.latest) + warp,
    )


@inlined
def prefix(visit: Record) -> Segment:
    """The segment from the start of the route to the end of this visit."""
    return Segment(visit.prefix_duration, visit.prefix_warp, visit.prefix_earliest, visit.prefix_latest)


@inlined
def suffix(visit: Record) -> Segment:
    """The segment from this visit to the end of the route."""
    return Segment(visit.suffix_duration, visit.suffix_warp, visit.suffix_earliest, visit.suffix_latest)


@inlined
def shift(kind: Record) -> Segment:
    """Leaving the depot, or coming back for good."""
    return Segment(0.0, 0.0, kind.opens, kind.closes)


@inlined
def pause(minutes: float) -> Segment:
    """A reload or a break."""
    return Segment(minutes, 0.0, 0.0, math.inf)


@inlined
def service_minutes(day: Tables, sol: Solution, at: int) -> float:
    """The service time of a visit to a customer."""
    return day.nodes[sol.visits[at].node].service + day.minutes_per_unit * sol.load[at, 0]


@inlined
def stay(day: Tables, sol: Solution, kind: Record, at: int) -> Segment:
    """One visit on its own, with the break if that is taken there."""
    visit = sol.visits[at]
    if visit.node == 0:
        return pause(kind.reload) if at >= day.first_reload else shift(kind)
    minutes = service_minutes(day, sol, at)
    if not visit.rest:
        return Segment(minutes, 0.0, visit.opens, visit.closes)
    early = 0.0 if visit.rest == AFTER else day.break_minutes
    return Segment(minutes + day.break_minutes, 0.0, visit.opens - early, visit.closes - early)
