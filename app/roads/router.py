"""What fleetfit asks of OSRM, whether it runs as a server or inside this process."""

import base64
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.errors import InputError

MICRODEGREES = 1_000_000
"""OSRM's own precision. A spot is a position at this precision, packed into one integer."""
_LONGITUDES = 2**29
_ROUNDING = 100
"""OSRM's offsets along a street can sum to a little below zero. It is a fault only beyond these metres or seconds."""


class RouterError(InputError):
    """The router cannot be used, or did not give what was asked."""


class TooBigError(RouterError):
    """The request is above the router's size limit."""


class Router(Protocol):
    """OSRM's services. `most` is the number of places that one side of a request may have, as far as is known."""

    name: str
    most: int

    def ask(self, service: str, positions: Sequence[tuple[float, float]], **options: Any) -> Any:
        """The answer of "table", "route" or "nearest" for (longitude, latitude) positions. Raises RouterError."""

    def close(self) -> None:
        """Lets go of the connection or the map."""


class Block(NamedTuple):
    """Metres and seconds from each source to each target, infinite where there is no way."""

    sources: Ints
    targets: Ints
    metres: Floats
    seconds: Floats


class Answer(NamedTuple):
    """A block, the metres by which each spot was moved onto a road, and what the answer says of its map."""

    block: Block
    moved: dict[int, float]
    version: str


class Leg(NamedTuple):
    """The (latitude, longitude) points of the way between two spots, and how much of it is by ferry."""

    points: Floats
    ferry_metres: float = 0.0
    ferry_seconds: float = 0.0


def spot(position: tuple[float, float]) -> int:
    """The spot at a (latitude, longitude)."""
    return round((position[0] + 90) * MICRODEGREES) * _LONGITUDES + round((position[1] + 180) * MICRODEGREES)


def table(router: Router, sources: Ints, targets: Ints, depot: int) -> Answer:
    """One request. OSRM's choice of road depends on the other places in a request, so the depot is in every one."""
    spots, at = np.unique(np.concatenate((sources, targets, [depot])), return_inverse=True)
    positions = _positions(spots.tolist() * (2 if len(spots) == 1 else 1))  # OSRM wants at least two
    rows, columns = at[: len(sources)].tolist(), at[len(sources) : -1].tolist()
    answer = router.ask("table", positions, sources=rows, destinations=columns, annotations=["distance", "duration"])
    with _understood(router):
        metres, seconds = (
            np.array([list(row) for row in answer[key]], dtype=np.float64) for key in ("distances", "durations")
        )
        if not metres.shape == seconds.shape == (len(rows), len(columns)):
            raise ValueError("its table has the wrong size")
        if (np.minimum(metres, seconds) < -_ROUNDING).any():
            raise ValueError("it has a negative distance or time")
        waypoints = [*answer["sources"], *answer["destinations"]]
        moved = {
            s: float(w["distance"]) for s, w in zip([*sources.tolist(), *targets.tolist()], waypoints, strict=True)
        }
        version = _version(answer, waypoints[0])
    closed = ~(np.isfinite(metres) & np.isfinite(seconds))
    metres, seconds = (np.where(closed, np.inf, np.maximum(values, 0.0).round(1)) for values in (metres, seconds))
    return Answer(Block(sources, targets, metres, seconds), moved, version)


def tables(router: Router, sources: Ints, targets: Ints, depot: int) -> Iterator[Answer]:
    """The answers that cover every pair, in requests that are halved until the router accepts their size."""
    most = router.most
    for rows in np.array_split(sources, math.ceil(len(sources) / most)):
        for columns in np.array_split(targets, math.ceil(len(targets) / most)):
            if max(len(rows), len(columns)) <= router.most:
                try:
                    yield table(router, rows, columns, depot)
                    continue
                except TooBigError:
                    if len(rows) == len(columns) == 1:
                        raise
                    router.most = max(len(rows), len(columns)) // 2
            yield from tables(router, rows, columns, depot)


def nearest_road(router: Router, at: int) -> float:
    """The metres to the nearest road, even one that is cut off from the rest."""
    answer = router.ask("nearest", _positions([at]))
    with _understood(router):
        return float(answer["waypoints"][0]["distance"])


def route_legs(router: Router, spots: Sequence[int]) -> list[Leg]:
    """The streets of each leg of a route. It may turn at a stop, as it may in a table."""
    if len(spots) <= max(2, router.most):
        try:
            options = {"geometries": "geojson", "overview": "full", "continue_straight": False}
            answer = router.ask("route", _positions(spots), annotations=["distance"], **options)
        except TooBigError:
            if len(spots) == 2:
                raise
        else:
            with _understood(router):
                if lines := _by_leg(answer, len(spots)):
                    crossings = _crossings(router, spots, _leg_metres(answer))
                    return [Leg(line, *crossing) for line, crossing in zip(lines, crossings, strict=True)]
    middle = len(spots) // 2
    return route_legs(router, spots[: middle + 1]) + route_legs(router, spots[middle:])


def _crossings(router: Router, spots: Sequence[int], metres: list[float]) -> list[tuple[float, float]]:
    """The metres and seconds by ferry in each leg of a route, whose legs are `metres` long.

    Only a route's steps tell a ferry from a road, and they are slow to get. So they are asked for only if the route
    changes when ferries are excluded.
    """
    positions, options = _positions(spots), {"overview": "false", "continue_straight": False}
    with suppress(RouterError):  # there is no way without a ferry, or the profile cannot exclude them
        if _leg_metres(router.ask("route", positions, exclude=["ferry"], **options)) == metres:
            return [(0.0, 0.0)] * len(metres)
    crossings = []
    for leg in router.ask("route", positions, steps=True, **options)["routes"][0]["legs"]:
        steps = [step for step in leg["steps"] if step["mode"] == "ferry"]
        crossings.append((sum(float(s["distance"]) for s in steps), sum(float(s["duration"]) for s in steps)))
    return crossings


def _leg_metres(answer: Any) -> list[float]:
    return [float(leg["distance"]) for leg in answer["routes"][0]["legs"]]


def _by_leg(answer: Any, stops: int) -> list[Floats] | None:
    """A route's line, cut by the number of segments in each leg. None if those cuts miss the stops."""
    route = answer["routes"][0]
    points = np.array([(point[1], point[0]) for point in route["geometry"]["coordinates"]], np.float64).reshape(-1, 2)
    if stops == 2:
        return [points]
    cuts = np.cumsum([0, *(len(leg["annotation"]["distance"]) for leg in route["legs"])])
    if len(cuts) != stops or cuts[-1] != len(points) - 1:
        return None
    if not np.array_equal(points[cuts, ::-1], [list(stop["location"]) for stop in answer["waypoints"]]):
        return None
    return [points[first : last + 1] for first, last in pairwise(cuts)]


def _positions(spots: Sequence[int]) -> list[tuple[float, float]]:
    pairs = (divmod(at, _LONGITUDES) for at in spots)
    return [(round(lon / MICRODEGREES - 180, 6), round(lat / MICRODEGREES - 90, 6)) for lat, lon in pairs]


def _version(answer: Any, waypoint: Any) -> str:
    """The map's `data_version`, if it was given one, and the checksum of its streets, with which each hint ends."""
    stated = str(answer["data_version"]) if "data_version" in answer else ""
    hint = str(waypoint["hint"]) if "hint" in waypoint else ""
    return f"{stated} {base64.urlsafe_b64decode(hint[-8:])[-4:].hex() if len(hint) >= 64 else ''}"


@contextmanager
def _understood(router: Router) -> Iterator[None]:
    try:
        yield
    except RouterError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else error
        raise RouterError(f"{router.name} does not answer as OSRM 5.19 or later does: {reason}") from None
