"""The coordinates of the depots and customers, and the signs that some are wrong."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.problem.order import Order
from fleetfit.core.travel.direct import DEPOT, StraightLine, straight_km
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.tables import Context, Table
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.numbers import NO_VALUE, parse_degrees, parse_number
from fleetfit.formats.tables.words import phrase

Point = tuple[float, float]
Names = list[str | None]

_SAME_PLACE_KM = 0.1
_LISTED = 5
_FAR_FACTOR = 10
_FAR_KM = 50


class _Seen(NamedTuple):
    """A row that names a place."""

    table: Table
    row: int


class Places:
    """Collects each place's coordinates from the settings and the rows that name it."""

    def __init__(self, settings: Settings, tables: Sequence[Table], depots: Sequence[str], context: Context) -> None:
        self._settings, self._context = settings, context
        stated = {key.rpartition(".")[2] for key in settings.places if key.startswith("depot.")}
        in_degrees = (
            bool(stated & {"lat", "lon"}) if stated & {"lat", "lon", "x", "y"} else any("lat" in t for t in tables)
        )
        self.geographic: bool = settings.get("geographic", in_degrees)
        self.axes = ("lat", "lon") if self.geographic else ("x", "y")
        self._asked = self.axes if stated & {"x", "y"} or any("x" in t for t in tables) else ("lat", "lon")
        has_end = any(key.startswith("end_depot.") for key in settings.places)
        self.end_depot: str = settings.get("end_depot.name", "end depot" if has_end else DEPOT)
        self.depots = list(depots or dict.fromkeys([DEPOT, self.end_depot]))
        """Every place where a route starts or ends."""
        self.starts = list(depots or [DEPOT])
        self.points: dict[str, Point] = {}
        self._seen: dict[str, _Seen] = {}
        self._branches: dict[str, list[str]] = {}
        self._faulty: set[str] = set()
        for heading, name in (("depot", DEPOT), ("end_depot", self.end_depot)):
            self._add_depot(heading, name)

    def add(self, table: Table, names: Names) -> Names:
        """Take in a table's coordinates. Returns the names, with a number added where a customer is kept apart."""
        other = ("x", "y") if self.geographic else ("lat", "lon")
        if all(axis in table for axis in other) and not any(axis in table for axis in self.axes):
            self._context.faults.add(
                f"{table.grid.source}: it has {' and '.join(other)}, but the depot has {' and '.join(self.axes)}; "
                "use one kind of coordinates",
                "axes",
            )
            table.header.reported.update(self.axes)
        if any(axis in table for axis in self.axes):
            for axis in self.axes:
                table.header.require(axis)
        if table.header.reported.intersection(self.axes):
            self._faulty.update(filter(None, names))
            for axis in self.axes:
                table.coordinates(axis)
            return names
        result = list(names)
        for row, (name, first, second) in enumerate(zip(names, *map(table.coordinates, self.axes), strict=True)):
            if name is None:
                continue
            if first is None or second is None:
                empty = [axis for axis in self.axes if str(table.cells(axis)[row]).strip().casefold() in NO_VALUE]
                if len(empty) < 2:
                    self._faulty.add(name)
                if len(empty) == 1 and (first, second) != (None, None):
                    table.fault(row, empty[0], "the value is missing; fill it in", "missing")
            elif self.points.get(name) != (first, second):
                result[row] = self._place(_Seen(table, row), name, (first, second))
        return result

    def require(self, table: Table, names: Names, needed: set[str], *, in_own_rows: bool) -> None:
        """Record a fault at the first row of each needed customer that has no coordinates."""
        lacking = {name for name in names if name in needed and name not in self.points and name not in self._faulty}
        if lacking and in_own_rows and self.axes[0] not in table:
            has_pairs = any(table.header.content(at) is Content.PAIR for at in table.header.free)
            if not has_pairs and (found := [text for text in table.header.texts if "address" in phrase(text).words]):
                fix = self._context.advise("locations", "locations.csv")
                table.header.fault(
                    f"there are addresses ({', '.join(found[:4])}) but no coordinates, and fleetfit does no geocoding; "
                    "look each up with a geocoder, such as Nominatim or your map provider's, and add the result as "
                    f"columns lat and lon, or put it in a table with customer, lat and lon and {fix}",
                    self.axes[0],
                )
                return
            for axis in self.axes:
                table.header.require(axis)
            return
        if skipping := self._context.skip_bad_rows:
            lacking = {name for name in names if name in needed and name not in self.points}
        if lacking:
            for row, name in enumerate(names):
                if name in lacking and (skipping or name not in self._faulty):
                    self._faulty.add(name)
                    table.fault(
                        row, self.axes[0], f"{name!r} has no coordinates; give its {' and '.join(self.axes)}", "none"
                    )

    def require_depots(self) -> None:
        """Record a fault for a depot without coordinates."""
        for heading, name in {DEPOT: DEPOT, "end_depot": self.end_depot}.items():
            if name not in self.points and name not in self._faulty:
                self._faulty.add(name)
                fixes = (self._context.how_to_set(f"{heading}.{axis}", "...") for axis in self._asked)
                self._context.faults.add(
                    f"{self._settings.source}: the {heading} has no coordinates; {' and '.join(fixes)}"
                )

    def by_day(self, orders: Iterable[Order]) -> dict[str, list[str]]:
        """The places of each day that has orders: the depots, and then the customers that need a visit."""
        days: dict[str, dict[str, None]] = defaultdict(lambda: dict.fromkeys(self.depots))
        for order in orders:
            listed = days[order.day]
            if order.needs_visit:
                listed[order.customer] = None
        return {day: list(listed) for day, listed in days.items()}

    def is_elsewhere(self, table: Table, row: int, name: str) -> bool:
        """Whether a row gives coordinates, and they are not those of the place with a name."""
        cells = [table.cells(axis)[row] for axis in self.axes]
        try:
            first, second = (parse_degrees(cell) if self.geographic else parse_number(cell, ".") for cell in cells)
        except CellError:
            return False
        return name in self.points and self._apart(self.points[name], (first, second)) > _SAME_PLACE_KM

    def twin(self, name: str, number: int) -> str:
        """The name for a further visit to a customer, at the same position: "c7 (visit 2)"."""
        twin = f"{name} (visit {number + 1})"
        if name in self.points:
            self.points[twin] = self.points[name]
        return twin

    def forget(self, name: str) -> None:
        """Drops a name that was merged into another."""
        self.points.pop(name, None)
        self._seen.pop(name, None)

    def warn_of_strays(self) -> None:
        """Warn of swapped latitudes and longitudes, and of places far from all others."""
        names = [name for name in self._seen if name not in self.starts]
        if not names:
            return
        points = np.array([self.points[name] for name in names])
        middle = [(len(names) - 1) // 2, len(names) // 2]
        centre = np.sort(points, axis=0)[middle].mean(axis=0)  # np.median imports slowly
        away = self._km(points, centre)
        usual = float(np.sort(away)[3 * (len(names) - 1) // 4])
        far = max(_FAR_FACTOR * usual, _FAR_KM)
        strays = np.flatnonzero((away > far) & (len(names) > 2))
        for index in strays[:_LISTED]:
            seen = self._seen[names[index]]
            more = f" ({len(strays):,} stops are that far out)" if len(strays) > _LISTED else ""
            self._warn_far(seen.table.at(seen.row), repr(names[index]), points[index], centre, "the other stops", more)
        for name in (name for name in self.starts if name in self.points):
            depot, row = np.array(self.points[name]), self._seen.get(name)
            if self._km(depot, centre) > max(far, 4 * _FAR_KM):
                where = row.table.at(row.row) if row else self._settings.at(f"depot.{self.axes[0]}")
                self._warn_far(where, "the depot", depot, centre, "the stops", "")

    def _warn_far(self, where: str, who: str, point: Floats, centre: Floats, others: str, more: str) -> None:
        km = float(self._km(point, centre))
        swapped = self.geographic and self._km(point[::-1], centre) < km / _FAR_FACTOR
        hint = "latitude and longitude look swapped" if swapped else "check its coordinates"
        self._context.warn(f"{where}: {who} is far from {others}, at {km:,.0f} km; {hint}{more}")

    def _km(self, points: Floats, target: Floats) -> Floats:
        return straight_km(StraightLine(), points, target, self.geographic)

    def _apart(self, one: Point, other: Point) -> float:
        return float(self._km(np.array(one), np.array(other))) if self.geographic else math.dist(one, other)

    def _add_depot(self, heading: str, name: str) -> None:
        stated = [axis for axis in ("lat", "lon", "x", "y") if f"{heading}.{axis}" in self._settings.places]
        first, second = (self._settings.get(f"{heading}.{axis}") for axis in self.axes)
        if stated and tuple(stated) != self.axes:
            where = self._settings.at(f"{heading}.{stated[0]}")
            self._context.faults.add(f"{where}: {heading} has {', '.join(stated)}; give just {' and '.join(self.axes)}")
        if first is not None and second is not None:
            self.points[name] = (first, second)
        elif stated:
            self._faulty.add(name)

    def _place(self, seen: _Seen, name: str, point: Point) -> str:
        """Record coordinates that are new for a name. Returns the name under which they are kept."""
        if self.geographic and (abs(point[0]) > 90 or abs(point[1]) > 180):
            axis, most = (0, 90) if abs(point[0]) > 90 else (1, 180)
            swapped = "; are latitude and longitude swapped?" if abs(point[0]) <= 180 and abs(point[1]) <= 90 else ""
            message = f"found {point[axis]:g}; give degrees from -{most} to {most}{swapped}"
            seen.table.fault(seen.row, self.axes[axis], message, "range")
            self._faulty.add(name)
            return name
        if name in self.points:
            rule = self._settings.get("moved_customers")
            km = self._apart(self.points[name], point)
            if km > _SAME_PLACE_KM and rule == "separate" and name not in self.depots:
                return self._branch(seen, name, point)
            if rule is None:
                earlier = self._seen[name].table.at(self._seen[name].row) if name in self._seen else "the settings"
                message = f"{name!r} is {km:,.3f} km from its position in {earlier}"
                if km > _SAME_PLACE_KM:
                    purposes = {"separate": "make each position a customer", "last": "use each one's last position"}
                    finding = "some customers have several positions"
                    fix = self._context.ask(seen.table.grid.source, finding, "moved_customers", purposes)
                    seen.table.fault(seen.row, self.axes[0], f"{message}; correct one, or {fix}", "moved")
                    return name
                self._context.warn(
                    f"{seen.table.at(seen.row)}: {message}; each customer's last position is used", "drift"
                )
        self.points[name], self._seen[name] = point, seen
        return name

    def _branch(self, seen: _Seen, name: str, point: Point) -> str:
        """The name for one of a customer's further positions: "c7 (2)"."""
        branches = self._branches.setdefault(name, [])
        for branch in reversed(branches[-50:]):
            if self._apart(self.points[branch], point) <= _SAME_PLACE_KM:
                return branch
        number = len(branches) + 2
        while (branch := f"{name} ({number})") in self.points:
            number += 1
        branches.append(branch)
        self.points[branch], self._seen[branch] = point, seen
        return branch
