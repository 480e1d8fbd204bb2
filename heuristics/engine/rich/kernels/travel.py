"""What legs cost: their ways and tolls, and the wages and time warp of the route that they are part of."""

import math

from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Record
from fleetfit.heuristics.engine.rich.kernels.segments import Segment, concatenate, larger
from fleetfit.heuristics.engine.rich.kernels.state import NONE, SLACK, Tables


@inlined
def wages_for(kind: Record, minutes: float) -> float:
    """What a route of this duration pays for it, with its least paid time and overtime."""
    return kind.per_minute * larger(minutes, kind.min_paid) + kind.overtime_per_minute * larger(
        minutes - kind.overtime_after, 0.0
    )


@inlined
def overdue_after(day: Tables, kind: Record, way: int) -> float:
    """The least minutes by which the break is overdue on a route that begins with this way."""
    return larger(kind.pace * day.minutes[way] - day.break_after, 0.0)


@inlined
def wages_and_lateness(
    day: Tables, route: Record, kind: Record, whole: Segment, km: float, overdue: float
) -> tuple[float, float]:
    """What a whole route pays for its duration, and by how much it misses its windows, shift, range and break.

    A break that it needs, but has not placed yet, counts towards the duration.
    """
    minutes = whole.duration
    if minutes > day.break_after + SLACK and not route.rested:
        minutes += day.break_minutes
    late = whole.time_warp + larger(minutes - kind.max_minutes, 0.0) + larger(km - kind.max_km, 0.0) + overdue
    return wages_for(kind, minutes), late + day.time_step if late > SLACK else 0.0


@inlined
def time_cost(day: Tables, route: Record, kind: Record, whole: Segment, km: float, overdue: float) -> float:
    """The wages of a whole route, with the penalty for lateness."""
    wages, late = wages_and_lateness(day, route, kind, whole, km, overdue)
    return wages + route.time_penalty * late


@inlined
def toll_of(day: Tables, kind: Record, way: int) -> float:
    """The toll: infinite if the kind cannot take the way."""
    return day.toll[kind.toll_row, way] if len(day.toll) else 0.0


@inlined
def way_cost(day: Tables, route: Record, kind: Record, way: int) -> float:
    """What a way costs apart from its time, with the penalty if it is closed."""
    toll = toll_of(day, kind, way)
    return kind.per_km * day.km[way] + (toll if toll < math.inf else route.fault_penalty)


@inlined
def next_way(day: Tables, way: int) -> int:
    """The next way between the same places, or -1."""
    return day.other[way] if len(day.other) else NONE


@inlined
def usable_way(day: Tables, kind: Record, origin: int, target: int, way: int) -> int:
    """`way` if it joins the places and is open to the kind, or else the cheapest that does."""
    best = origin * day.width + target
    if not len(day.other):
        return best
    if way >= 0 and day.pair[way] == best and toll_of(day, kind, way) < math.inf:
        return way
    way, least = best, math.inf
    while way >= 0:
        cost = kind.per_km * day.km[way] + kind.per_minute * kind.pace * day.minutes[way] + toll_of(day, kind, way)
        if cost < least:
            best, least = way, cost
        way = day.other[way]
    return best


@step
def detour(
    day: Tables,
    route: Record,
    kind: Record,
    segments: tuple[Segment, Segment, Segment],
    places: tuple[int, int, int],
    km: float,
    bound: float,
    opening: bool,
) -> tuple[float, int, int]:
    """The best two ways that link three segments, of `km` in all, and their cost plus the route's time cost.

    Ways that cost `bound` or more before their time is counted are passed over. If `opening`, the way in is the
    route's first leg, and so decides whether a break can be taken in time.
    """
    best, best_in, best_out = math.inf, NONE, NONE
    way_in = places[0] * day.width + places[1]
    while way_in >= 0:
        overdue = overdue_after(day, kind, way_in) if opening else route.overdue
        way_out = places[1] * day.width + places[2]
        while way_out >= 0:
            cost = way_cost(day, route, kind, way_in) + way_cost(day, route, kind, way_out)
            if cost < bound:
                there = concatenate(segments[0], kind.pace * day.minutes[way_in], segments[1])
                whole = concatenate(there, kind.pace * day.minutes[way_out], segments[2])
                cost += time_cost(day, route, kind, whole, km + day.km[way_in] + day.km[way_out], overdue)
                if cost < best:
                    best, best_in, best_out = cost, way_in, way_out
            way_out = next_way(day, way_out)
        way_in = next_way(day, way_in)
    return best, best_in, best_out
