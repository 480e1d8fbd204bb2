"""A rule of one's own: a function that vetoes a route, or puts a surcharge on it.

A surcharge is never negative. So the problem without its rule is a relaxation, and every bound on that one holds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

from fleetfit.core.errors import InputError


@dataclass(frozen=True, slots=True, kw_only=True)
class Itinerary:
    """What `Problem.route_rule` sees of a route that keeps every other rule.

    It does not say whether the vehicle is owned or hired, as routes are priced before that is settled.

    Attributes:
        day: The day's name.
        vehicle: The name of the vehicle type.
        depot: Where it starts.
        customers: Who is visited, in order.
        trips: The trip of each visit, from 1.
        delivered: The quantity delivered at each visit.
        arcs: The ids of the arcs driven, in order. Empty without an arc network.
        km: The distance driven.
        hours: The time from departure to return.
        departure: When it leaves, in minutes after midnight. The checker chooses that, and the rule cannot move it.
        starts: When service starts at each visit.
    """

    day: str
    vehicle: str
    depot: str
    customers: tuple[str, ...]
    trips: tuple[int, ...]
    delivered: tuple[float, ...]
    arcs: tuple[str, ...]
    km: float
    hours: float
    departure: float
    starts: tuple[float, ...]


RouteRule = Callable[[Itinerary], float | None]


def surcharge(rule: RouteRule, route: Itinerary) -> float:
    """The rule's answer: 0 or more, and infinite for a veto. Raises InputError for any other."""
    answer = rule(route)
    if answer is None:
        return 0.0
    if isinstance(answer, bool) or not isinstance(answer, Real) or not answer >= 0:  # True could mean either
        raise InputError(
            f"route_rule gave {answer!r} for the {route.vehicle} route via {', '.join(route.customers)} on day "
            f"{route.day}; return 0 to allow a route, a positive surcharge, or math.inf to veto it"
        )
    return float(answer)
