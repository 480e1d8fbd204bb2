"""The JSON in which road routers answer with a matrix: OSRM, openrouteservice, GraphHopper, Valhalla and Google."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InputError
from fleetfit.formats import limits
from fleetfit.formats.faults import shown
from fleetfit.formats.text import decode, read_bytes

_UNITS = {"m": 0.001, "km": 1.0, "kilometers": 1.0, "mi": 1.609344, "miles": 1.609344}


class RouterAnswer(NamedTuple):
    """Distances and times, with NaN where there is no way.

    Attributes:
        km_per_unit: The size of the unit of `distances`, if the answer or its maker's definition settles it.
        sources: The (latitude, longitude) of each row, if the answer gives them. `targets` are those of the columns.
        guessed: How many pairs the router says that it measured as the crow flies.
        unlisted: How many pairs a list of pairs lacks.
    """

    distances: Floats | None
    durations: Floats | None
    km_per_unit: float | None = None
    sources: Floats | None = None
    targets: Floats | None = None
    guessed: int = 0
    unlisted: int = 0


def read_answer(path: Path) -> RouterAnswer:
    """The tables in a file. Both are None if it has none that can be read."""
    text = decode(read_bytes(path), str(path))
    try:
        data = json.loads(text)
        if isinstance(data, dict) and isinstance(data.get("solution"), dict):  # GraphHopper's batch endpoint
            data = data["solution"]
        if refusal := _refusal(data):
            raise InputError(f"{path}: this is the router's refusal ({shown(refusal)}), not a matrix; ask it again")
        if isinstance(data, list):
            if stopped := next(filter(None, (_refusal(pair) for pair in data if "error" in pair)), None):
                raise InputError(
                    f"{path}: the router's answer breaks off with an error ({shown(stopped)}); ask it again"
                )
            return _google_routes(data)
        if "rows" in data:
            return _google(data)
        return _valhalla(data) if "sources_to_targets" in data else _plain(data)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
        return RouterAnswer(None, None)


def _refusal(data: Any) -> object:
    first = data[0] if isinstance(data, list) else data
    if first.keys() & {"distances", "durations", "times", "sources_to_targets", "condition"} or first.get("rows"):
        return None
    error = first.get("error")
    return (
        error.get("message", error)
        if isinstance(error, dict)
        else error or first.get("message") or first.get("error_message")
    )


def _plain(data: Any) -> RouterAnswer:
    """OSRM and openrouteservice have `durations`, and GraphHopper has `times`. Only openrouteservice has a unit."""
    distances, durations = _table(data.get("distances")), _table(data.get("durations", data.get("times")))
    query = metadata.get("query", {}) if isinstance(metadata := data.get("metadata"), dict) else {}
    ends = (_positions(data.get(key), lambda point: point["location"][::-1]) for key in ("sources", "destinations"))
    unit = _UNITS[query["units"].casefold()] if "units" in query else None
    return RouterAnswer(distances, durations, unit, next(ends), next(ends), len(data.get("fallback_speed_cells") or ()))


def _valhalla(data: Any) -> RouterAnswer:
    """Kilometres or miles, and seconds: as two tables, or as an entry for each pair."""
    given = data["sources_to_targets"]
    if isinstance(given, dict):
        distances, durations = _table(given.get("distances")), _table(given.get("durations"))
    else:
        pairs = _flat(given)
        distances, durations = _placed(
            (p["from_index"], p["to_index"], p.get("distance"), p.get("time")) for p in pairs
        )
    ends = (_positions(_flat(data.get(key, ())), lambda at: (at["lat"], at["lon"])) for key in ("sources", "targets"))
    return RouterAnswer(distances, durations, _UNITS[data.get("units", "km")], next(ends), next(ends))


def _google(data: Any) -> RouterAnswer:
    """The Distance Matrix API. Each `value` is in metres or seconds, whatever the unit of its text."""

    def values(pair: Any) -> tuple[float | None, float | None]:
        if pair["status"] != "OK":
            return None, None
        return pair["distance"]["value"], (pair.get("duration_in_traffic") or pair["duration"])["value"]

    rows = enumerate(row["elements"] for row in data["rows"])
    return RouterAnswer(*_placed((a, b, *values(pair)) for a, row in rows for b, pair in enumerate(row)), _UNITS["m"])


def _google_routes(pairs: Sequence[Any]) -> RouterAnswer:
    """The Routes API lists pairs in any order, and leaves out each figure that is 0 or was not asked for."""

    def values(pair: Any) -> tuple[float | None, float | None]:
        if pair.get("condition") == "ROUTE_NOT_FOUND" or pair.get("status", {}).get("code"):
            return None, None
        is_loop = pair.get("originIndex", 0) == pair.get("destinationIndex", 0)
        if not is_loop and not pair.keys() & {"distanceMeters", "duration", "staticDuration", "condition"}:
            return None, None
        return pair.get("distanceMeters", 0), float((pair.get("duration") or pair.get("staticDuration", "0s"))[:-1])

    distances, durations = _placed((p.get("originIndex", 0), p.get("destinationIndex", 0), *values(p)) for p in pairs)
    asked = set().union(*pairs)
    timed = asked & {"duration", "staticDuration"}
    listed = {(pair.get("originIndex", 0), pair.get("destinationIndex", 0)) for pair in pairs}
    unlisted = distances.size - min(distances.shape) - sum(row != column for row, column in listed)
    return RouterAnswer(
        distances if "distanceMeters" in asked else None, durations if timed else None, _UNITS["m"], unlisted=unlisted
    )


def _placed(pairs: Iterable[tuple[int, int, float | None, float | None]]) -> tuple[Floats, Floats]:
    """Two tables from (row, column, distance, duration)."""
    entries = np.array(list(pairs), dtype=np.float64)
    if not ((entries[:, :2] >= 0) & (entries[:, :2] < limits.MATRIX_PLACES)).all():
        raise ValueError("an index is out of range")
    rows, columns = entries[:, :2].astype(np.int64).T
    distances, durations = np.full((2, rows.max() + 1, columns.max() + 1), math.nan)
    distances[rows, columns], durations[rows, columns] = entries[:, 2:].T
    return distances, durations


def _table(rows: Any) -> Floats | None:
    return None if rows is None else np.array(rows, dtype=np.float64)


def _flat(items: Iterable[Any]) -> list[Any]:
    return [entry for item in items for entry in (item if isinstance(item, list) else [item])]


def _positions(points: Any, position: Callable[[Any], Sequence[float]]) -> Floats | None:
    """A place that the router could not find is NaN."""
    try:
        return np.array([(math.nan,) * 2 if p is None else position(p) for p in points], dtype=np.float64)
    except (ValueError, TypeError, LookupError):
        return None
