"""Each day's matrix on real roads, from the store and, for the pairs that it lacks, from the router."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import track

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.travel.daily import DailyMatrices
from fleetfit.core.travel.direct import TravelMatrix
from fleetfit.roads.router import Block, RouterError, nearest_road, spot, tables
from fleetfit.roads.source import Link, RoadSource
from fleetfit.roads.store import opened

NEAR_METRES = 250.0
"""A place this close to a road is taken to be on it."""

EARLIER_KEPT = "the map has changed, and the roads from the earlier one stay stored until the new ones can be used"


@dataclass(frozen=True)
class RoadMatrices(DailyMatrices):
    """Daily matrices that know their source, so that a report can ask it for the streets."""

    source: RoadSource = field(default_factory=RoadSource, compare=False)


class OffRoad(NamedTuple):
    """The metres from a place to the road that routes use, and to the nearest road, which may be cut off."""

    metres: float
    nearest: float


class Fetched(NamedTuple):
    """The matrices, the places that are not near a road, and what the user should know of the store.

    Attributes:
        new_map: What identifies the map if it has changed, or else "". Its answers are pending until `adopt_new_map`.
        absent: Why the stored answers could not be compared with the source, if they could not.
        unsaved: Something was fetched that could not be stored.
    """

    travel: RoadMatrices
    off_road: Mapping[str, OffRoad]
    new_map: str
    absent: str
    unsaved: bool


def road_matrices(
    source: RoadSource, days: Mapping[str, Sequence[str]], positions: Mapping[str, tuple[float, float]]
) -> Fetched:
    """`days` lists the places of each day, from a depot on. Raises RouterError if pairs cannot be fetched."""
    spots = {place: spot(positions[place]) for places in days.values() for place in places}
    with opened(source.store) as store, closing(Link(source, store, list(spots.values()))) as link:
        if not link.changed and not link.absent:
            store.discard_pending()
        found = {day: _stored(link, day, places, spots) for day, places in days.items()}
        if lacking := [day for day, matrix in found.items() if matrix is None]:
            console = Console(stderr=True)
            try:
                was_changed = link.changed
                link.router()
                if link.changed and not was_changed:  # the server was too slow for the first comparison
                    found, lacking = dict.fromkeys(days), list(days)
                for day in track(lacking, "Roads", console=console, transient=True, disable=not console.is_terminal):
                    _fetch(link, day, np.array([spots[place] for place in days[day]]))
                    found[day] = _stored(link, day, days[day], spots)
            except RouterError as error:
                earlier = f"; {EARLIER_KEPT}" if link.changed else ""
                raise RouterError(f"{error.faults[0]}. {_progress(found, store.kept)}{earlier}") from None
        travel = RoadMatrices({day: matrix for day, matrix in found.items() if matrix}, source)
        new_map = link.store.origin["map"] if link.changed else ""
        return Fetched(travel, _off_road(link, spots), new_map, link.absent, bool(lacking) and not store.kept)


def adopt_new_map(fetched: Fetched) -> None:
    """Lets the answers from a changed map replace the earlier ones. Call it once they have been found usable."""
    with opened(fetched.travel.source.store) as store:
        store.adopt_pending(fetched.new_map)


def _progress(found: Mapping[str, TravelMatrix | None], kept: bool) -> str:
    done, first = sum(map(bool, found.values())), next(day for day, matrix in found.items() if not matrix)
    rest = ", and the next run fetches only the rest" if kept else ""
    return f"Day {first} has places whose roads are not stored. {done} of {len(found)} days are complete{rest}"


def _stored(link: Link, day: str, places: Sequence[str], spots: Mapping[str, int]) -> TravelMatrix | None:
    """The day's matrix, if the store has every pair."""
    distinct, at = np.unique([spots[place] for place in places], return_inverse=True)
    metres, seconds = _known(link, day, distinct)
    if np.isnan(metres).any():
        return None
    pairs = np.ix_(at, at)
    return TravelMatrix(places, metres[pairs] / 1000, seconds[pairs] * (link.source.time_factor / 60))


def _known(link: Link, day: str, spots: Ints) -> tuple[Floats, Floats]:
    """The metres and seconds between sorted spots, with NaN for the pairs that are not stored."""
    metres, seconds = np.full((2, len(spots), len(spots)), np.nan)
    for block in link.store.blocks(day):
        inside, at = _overlap(block, spots)
        metres[at], seconds[at] = block.metres[inside], block.seconds[inside]
    for values in (metres, seconds):
        np.fill_diagonal(values, np.where(np.isnan(values.diagonal()), np.nan, 0.0))
    return metres, seconds


def _overlap(block: Block, spots: Ints) -> tuple[tuple[Ints, ...], tuple[Ints, ...]]:
    """Where the pairs that both have stand in the block, and among the spots."""
    (_, rows, to_rows), (_, columns, to_columns) = (
        np.intersect1d(side, spots, assume_unique=True, return_indices=True) for side in (block.sources, block.targets)
    )
    return np.ix_(rows, columns), np.ix_(to_rows, to_columns)


def _fetch(link: Link, day: str, spots: Ints) -> None:
    distinct = np.unique(spots)
    try:
        for rows, columns in _rectangles(np.isnan(_known(link, day, distinct)[0])):
            for answer in tables(link.router(), distinct[rows], distinct[columns], int(spots[0])):
                link.store.add(day, answer)
    finally:
        link.store.save()


def _rectangles(missing: Flags) -> Iterator[tuple[list[int], Flags]]:
    """The rows that lack the same columns, with those columns."""
    alike: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(missing.any(axis=1)).tolist():
        alike.setdefault(np.packbits(missing[row]).tobytes(), []).append(row)
    return ((rows, missing[rows[0]]) for rows in alike.values())


def _off_road(link: Link, spots: Mapping[str, int]) -> dict[str, OffRoad]:
    known = link.store.spots()
    far = {place: at for place, at in spots.items() if known[at][0] > NEAR_METRES}
    nearest: dict[int, float] = {}
    with suppress(RouterError):  # the nearest road only sharpens the wording
        for at in {at for at in far.values() if known[at][1] is None and not link.absent}:
            nearest[at] = nearest_road(link.router(), at)
    if nearest:
        link.store.set_nearest(nearest)
    known |= {at: (known[at][0], metres) for at, metres in nearest.items()}
    pairs = {place: known[at] for place, at in far.items()}
    return {place: OffRoad(moved, moved if near is None else near) for place, (moved, near) in pairs.items()}
