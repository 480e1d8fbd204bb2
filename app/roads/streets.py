"""The streets that a plan's routes follow, from the store and, for the legs that it lacks, from the router."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import pairwise
from typing import NamedTuple

from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InputError
from fleetfit.roads.router import Leg, RouterError, route_legs, spot
from fleetfit.roads.source import Link, RoadSource
from fleetfit.roads.store import Store, opened

CREDIT = "\N{COPYRIGHT SIGN} OpenStreetMap contributors"
_ROUTES_A_SAVE = 50


class Streets(NamedTuple):
    """The streets of a plan's legs.

    Attributes:
        lines: The (latitude, longitude) points of each leg, by its two places.
        cautions: What the user should be warned of: legs that have no line, and legs over a ferry.
    """

    lines: Mapping[tuple[str, str], Floats]
    cautions: tuple[str, ...] = ()

    @property
    def note(self) -> str:
        """The cautions as one text."""
        return " ".join(self.cautions)


def street_lines(
    source: RoadSource, routes: Sequence[Sequence[str]], positions: Mapping[str, tuple[float, float]]
) -> Streets:
    """The lines of routes, each given as its places. A plan does not depend on them, so this never fails."""
    spots = {place: spot(positions[place]) for route in routes for place in route}
    legs = {(a, b): (spots[a], spots[b]) for route in routes for a, b in pairwise(route)}
    known: dict[tuple[int, int], Leg] = {}
    reason = ""
    try:
        with opened(source.store) as store:
            known |= {ends: leg for ends in set(legs.values()) if (leg := store.leg(*ends)) is not None}
            if not known.keys() >= set(legs.values()):
                _fetch(source, store, [[spots[place] for place in route] for route in routes], known)
    except InputError as error:
        reason = error.faults[0]
    found = {names: known[ends] for names, ends in legs.items() if ends in known}
    cautions = []
    if len(found) < len(legs):
        straight = f"{len(legs) - len(found):,} of {len(legs):,} legs are drawn straight"
        cautions.append(f"{straight}, though their costs are by road: {reason}. Then run fleetfit report.")
    if ferries := {names: leg for names, leg in found.items() if leg.ferry_metres}:
        cautions.append(_ferry_caution(ferries, source.time_factor))
    return Streets({names: leg.points for names, leg in found.items()}, tuple(cautions))


def _ferry_caution(ferries: Mapping[tuple[str, str], Leg], time_factor: float) -> str:
    (origin, target), longest = max(ferries.items(), key=lambda pair: pair[1].ferry_metres)
    count = "1 leg takes a ferry" if len(ferries) == 1 else f"{len(ferries):,} legs take a ferry"
    size = f"{longest.ferry_metres / 1000:,.1f} km and {longest.ferry_seconds / 60:,.0f} minutes"
    stretched = "" if time_factor == 1 else f", and travel.time_factor makes it last {time_factor:g} times as long"
    return (
        f"{count}, for up to {size} (from {origin!r} to {target!r}). A crossing is priced per km as if it were driven, "
        f"with no fare and no wait for a sailing{stretched}. To state its true cost, give travel as arcs with tolls."
    )


def _fetch(source: RoadSource, store: Store, routes: list[list[int]], known: dict[tuple[int, int], Leg]) -> None:
    with closing(Link(source, store, routes[0])) as link:
        if link.absent or link.changed:
            raise RouterError(link.absent or "the map has changed since the case was read")
        for first in range(0, len(routes), _ROUTES_A_SAVE):
            new: dict[tuple[int, int], Leg] = {}
            try:
                for route in routes[first : first + _ROUTES_A_SAVE]:
                    if any(leg not in known and leg not in new for leg in pairwise(route)):
                        new |= zip(pairwise(route), route_legs(link.router(), route), strict=True)
            finally:
                known |= new
                store.add_legs(new)
