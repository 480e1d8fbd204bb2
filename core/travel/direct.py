"""Travel with one way between two places: straight lines, or a user's own matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fleetfit.core import validate
from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.errors import InputError

DEPOT = "depot"
EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True, kw_only=True)
class StraightLine:
    """Travel as the crow flies: on great circles between latitudes and longitudes, or else in the plane.

    Attributes:
        detour: The factor on every distance.
        rounded: Whether each leg is then rounded to a whole number, as in CVRP benchmark files.

    Raises:
        InputError: `detour` is not a number above 0.
    """

    detour: float = 1.0
    rounded: bool = False

    def __post_init__(self) -> None:
        validate.settle(self, detour=validate.amount("travel", "detour", self.detour, positive=True))


def straight_km(travel: StraightLine, origins: Floats, targets: Floats, geographic: bool) -> Floats:
    """Distances between points whose last axis holds (lat, lon) or (x, y). The other axes broadcast."""
    if geographic:
        origins, targets = np.radians(origins), np.radians(targets)
        north, east = (_half_sine(origins[..., axis], targets[..., axis]) for axis in (0, 1))
        half = north**2 + np.cos(origins[..., 0]) * np.cos(targets[..., 0]) * east**2
        km = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half, 1.0)))
    else:
        km = np.hypot(targets[..., 0] - origins[..., 0], targets[..., 1] - origins[..., 1])
    km *= travel.detour
    return np.asarray(np.floor(km + 0.5) if travel.rounded else km)


def _half_sine(a: Floats, b: Floats) -> Floats:
    """sin((b - a) / 2), with a sine for each angle and not for each pair."""
    return np.asarray(np.sin(b / 2) * np.cos(a / 2) - np.cos(b / 2) * np.sin(a / 2))


@dataclass(frozen=True, eq=False, init=False)
class TravelMatrix:
    """Distances and times from each place (row) to each place (column). Infinity: there is no way.

    The tables are copied, and kept as read-only arrays.

    Attributes:
        places: The names of the depots and customers, in the order of the rows and columns.
        km: The distances.
        minutes: The driving times. If None, they follow from the distances and the problem's speed.

    Raises:
        InputError: A place is listed twice, a table is not square over the places, or an entry is negative, too large
            or not a number.
    """

    places: tuple[str, ...]
    km: Floats = field(repr=False)
    minutes: Floats | None = field(repr=False)
    _index: dict[str, int] = field(repr=False)

    def __init__(self, places: Sequence[str], km: ArrayLike, minutes: ArrayLike | None = None) -> None:
        names = tuple(map(str, places))
        index = {name: row for row, name in enumerate(names)}
        if len(index) < len(names):
            twice = next(name for row, name in enumerate(names) if index[name] != row)
            raise InputError(f"travel matrix: {twice!r} is listed twice; give each place one row")
        times = None if minutes is None else _square("minutes", minutes, names)
        validate.settle(self, places=names, km=_square("km", km, names), minutes=times, _index=index)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, TravelMatrix) or self.places != other.places:
            return False
        return all(np.array_equal(getattr(self, table), getattr(other, table)) for table in ("km", "minutes"))

    def __hash__(self) -> int:
        return hash(self.places)

    def rows(self, places: Sequence[str]) -> Ints:
        """The row of each place.

        Args:
            places: Names from `places`.

        Returns:
            Their row numbers, which are also their column numbers.

        Raises:
            KeyError: A place is not in the matrix.
        """
        return np.array([self._index[place] for place in places], dtype=np.int64)


def _square(label: str, values: ArrayLike, places: tuple[str, ...]) -> Floats:
    size = len(places)
    try:
        matrix = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"travel matrix: {label} is not a table of numbers; give {size} rows of {size}") from None
    if matrix.shape != (size, size):
        raise InputError(f"travel matrix: {label} has shape {matrix.shape}; give {size} rows of {size}")
    if (bad := ~(matrix >= 0) | ((matrix > validate.LARGEST) & np.isfinite(matrix))).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"travel matrix: {label} from {places[row]!r} to {places[column]!r} is {matrix[row, column]}; "
            f"give a number from 0 up to {validate.LARGEST:.0e}, or infinity where there is no way"
        )
    matrix.setflags(write=False)
    return matrix
