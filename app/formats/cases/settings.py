"""The settings of a case, and the check of each."""

import codecs
import datetime as dt
import math
import re
from collections.abc import Callable
from typing import Any

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.problem.fields import declared
from fleetfit.core.problem.finance import checked_currency
from fleetfit.core.problem.terms import Tariff
from fleetfit.formats.cases import schemas
from fleetfit.formats.cases.entries import Entry, flatten
from fleetfit.formats.faults import closest, shown, suggest
from fleetfit.formats.tables import Context, dates, numbers
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.doubts import Changes, is_list_of_names
from fleetfit.formats.tables.grid import as_cell
from fleetfit.formats.tables.names import check_result, parse_name
from fleetfit.formats.tables.shapes import LISTS, as_shape
from fleetfit.formats.tables.table import CLOCK_NUMBERS, checked_amount, parse_flag

FORMAT = 2
TABLES = ("orders", "vehicles", "depots", "locations", "day_weights", "arcs", "distances", "times")


def _number(value: Any) -> float:
    check_result(cell := as_cell(value))
    try:
        return numbers.parse_number(cell, None)
    except numbers.DoubtfulNumberError as error:
        raise CellError(f"{error}; give it as a number, not as text") from None


def _amount(value: Any) -> float:
    return checked_amount(_number(value))


def _positive(value: Any) -> float:
    return checked_amount(_number(value), positive=True)


def _count(value: Any) -> int | None:
    if value == math.inf or str(value).casefold() in numbers.NO_LIMIT:
        return None
    if not (number := _amount(value)).is_integer():
        raise CellError("give a whole number")
    return int(number)


def _time(value: Any) -> float:
    try:
        minutes = numbers.parse_clock(as_cell(value))
        return _amount(value) if minutes is None else minutes
    except CellError:
        raise CellError('give a time such as "8:30", or a number of minutes from 0') from None


def _hours(value: Any) -> float:
    minutes = numbers.parse_clock(as_cell(value))
    return _positive(value if minutes is None else minutes / 60)


def _rate(value: Any) -> float:
    return _amount(value.strip()[:-1]) / 100 if str(value).strip().endswith("%") else _amount(value)


def _signed(value: Any) -> float:
    return _rate(value) if str(value).strip().endswith("%") else _number(value)


def _coordinate(most: float) -> Callable[[Any], float]:
    def coordinate(value: Any) -> float:
        number = _number(value) if most > 180 else numbers.parse_degrees(as_cell(value))
        if not abs(number) <= most:
            hint = "; are lat and lon swapped?" if most == 90 else ""
            raise CellError(f"give a number from -{most:g} to {most:g}{hint}")
        return number

    return coordinate


def _flag(value: Any) -> bool:
    return parse_flag(as_cell(value))


def _text(value: Any) -> str:
    if isinstance(value, list | bool):
        raise CellError("give a text in quotation marks")
    return value if isinstance(value, str) else parse_name(as_cell(value))


def _texts(value: Any) -> list[str]:
    texts = [_text(item).strip() for item in (value if isinstance(value, list | tuple) else _text(value).split("|"))]
    if not all(texts):
        raise CellError("give a name in quotation marks, or a list of them")
    return texts


def _one_of(*choices: str) -> Callable[[Any], str]:
    def choice(value: Any) -> str:
        if (text := _text(value).strip().casefold()) not in choices:
            raise CellError(f"give one of {' '.join(map(repr, choices))}")
        return text

    return choice


def _encoding(value: Any) -> str:
    try:
        b"a".decode(name := codecs.lookup(_text(value)).name, "ignore")
    except (LookupError, ValueError):
        raise CellError('give the name of an encoding, such as "cp1252"') from None
    return name


def _zone(value: Any) -> dt.tzinfo:
    import zoneinfo  # slow to import, and seldom needed

    name = _text(value).strip()
    if found := re.fullmatch(r"(?i)(?:UTC|GMT|Z)?(?:([-+])([01]?\d):?([0-5]\d)?)?", name):
        offset = dt.timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return dt.timezone(-offset if found[1] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise CellError('give a zone that this computer knows, such as "Europe/Paris", or "+01:00"') from None


def _format(value: Any) -> int:
    if _positive(value) > FORMAT:
        raise CellError(f"this release reads up to format {FORMAT}; upgrade fleetfit")
    return FORMAT


_AXES = {"lat": 90, "lon": 180, "x": validate.LARGEST, "y": validate.LARGEST}
_PARSERS: dict[str, Callable[[Any], Any]] = {
    "format": _format,
    "name": _text,
    "currency": lambda value: checked_currency(_text(value)),
    **dict.fromkeys(TABLES, _texts),
    "service_minutes": _time,
    "service_minutes_per_unit": _amount,
    "max_fleet": _count,
    "max_hired": _count,
    "horizon_days": _positive,
    "split_deliveries": _flag,
    "pickups_last": _flag,
    "break_after_hours": _hours,
    "break_minutes": _time,
    "co2_price": _amount,
    **{f"carrier.{entry.name}": _amount for entry in declared(Tariff)},
    "drivers.cost_per_day": _amount,
    "drivers.max": _count,
    "drivers.agency_per_day": _amount,
    "finance.days_per_year": _positive,
    "finance.years": _positive,
    "finance.interest": _rate,
    "geographic": _flag,
    "date_order": _one_of(*dates.ORDERS),
    "decimal": _one_of(".", ","),
    "encoding": _encoding,
    "exact_names": _flag,
    "clock_numbers": _one_of(*CLOCK_NUMBERS),
    "hidden_rows": _one_of("skip", "keep"),
    "quantity_factor": _positive,
    "negative_lines": _one_of("net", "collect", "skip"),
    "vehicle_rows": _one_of("types", "vehicles"),
    "similar_names": _one_of("merge", "separate"),
    "clashing_orders": _one_of("separate"),
    "repeated_rows": _one_of("skip"),
    "past_midnight": _flag,
    "time_zone": _zone,
    "confirmed": _texts,
    "moved_customers": _one_of("separate", "last"),
    **{f"{place}.{axis}": _coordinate(most) for place in ("depot", "end_depot") for axis, most in _AXES.items()},
    "depot.guessed": _flag,
    "depot.opens": _time,
    "depot.closes": _time,
    "end_depot.name": _text,
    "travel.speed_kmh": _positive,
    "travel.speed_mph": _positive,
    "travel.detour": _positive,
    "travel.rounded": _flag,
    **dict.fromkeys(("travel.map", "travel.router", "travel.store"), _text),
    **dict.fromkeys(("travel.time_factor", "travel.max_off_road_km"), _positive),
    "travel.distance_unit": _one_of(*schemas.KM),
    "travel.time_unit": _one_of(*schemas.MINUTES),
}
_LIMIT_PARSERS: dict[str, Callable[[Any], Any]] = {"name": _text, "depot": _text, "share": _flag}
_LIMIT_PARSERS |= {"at_most": _signed, "at_least": _signed}
_SHAPE_PARSERS: dict[str, Callable[[Any], Any]] = dict.fromkeys(LISTS, _texts)
_SHAPE_PARSERS |= {"factor": _positive, "unit": _text, "value": as_cell}
_SYNONYMS = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
_FULL_KEYS = {key.replace(".", "_"): key for key in _PARSERS} | {"end_depot": "end_depot.name"}
_HEADINGS = {key.partition(".")[0] for key in _PARSERS if "." in key}
_LOOSE_KEYS = {key.rpartition(".")[2]: key for key in _PARSERS if not re.search(r"depot\.|drivers\.|^name$", key)}
_FILTERS = ("leave_out", "keep_only", "pickup_rows")
_COLUMN_NAMES = {*schemas.VEHICLES.by_name, *schemas.orders_schema().by_name, *schemas.CREW_COLUMNS, "speed_mph"}


class Settings:
    """Checked settings by dotted key. Those that govern reading are passed on to the context."""

    def __init__(self, source: str, entries: list[Entry], context: Context) -> None:
        self.source = source
        self.values: dict[str, Any] = {}
        self.places: dict[str, str] = {}
        """Where each setting stands, also one whose value is faulty."""
        self.faulty_limits: set[str] = set()
        self.limits: dict[str, dict[str, Any]] = {}
        """The settings of each limit on the fleet, under its name or number."""
        columns: dict[str, dict[str, Any]] = {}
        self._filters: dict[str, dict[str, dict[str, list[str]]]] = {}
        self.entries: dict[tuple[str, ...], list[Entry]] = {}
        """The sound entries, by the path of the setting that they make up, wherever the user wrote them."""
        self._names_drivers = any(entry.key.casefold().startswith("drivers") for entry in entries)
        for entry in entries:
            with context.faults.catch(entry.where):
                path = self._accept(entry, columns)
                self.entries.setdefault(path, []).append(entry)
        if "travel.speed_mph" in self.values:
            if "travel.speed_kmh" in self.places:
                context.faults.add(f"{self.at('travel.speed_mph')}: speed_kmh is set too; remove one")
            self.values["travel.speed_kmh"] = schemas.MILE * self.values["travel.speed_mph"]
            self.places["travel.speed_kmh"] = self.places["travel.speed_mph"]
        context.filters, context.clock_numbers = self._filters, self.get("clock_numbers")
        context.columns, context.hidden_rows = columns, self.get("hidden_rows")
        context.decimal, context.date_order = self.get("decimal"), self.get("date_order")
        context.encoding, context.exact_names = self.get("encoding"), self.get("exact_names", False)
        context.time_zone, context.past_midnight = self.get("time_zone"), self.get("past_midnight", False)
        context.confirmed = self.get("confirmed", ())

    def get(self, key: str, default: Any = None) -> Any:
        """A setting's value."""
        return self.values.get(key, default)

    def under(self, heading: str) -> dict[str, Any]:
        """The values under one heading."""
        return {key.partition(".")[2]: value for key, value in self.values.items() if key.startswith(f"{heading}.")}

    @property
    def has_crews(self) -> bool:
        """Whether the vehicles' columns on drivers are read: with [drivers], or where the settings name one."""
        named = any(("columns", "vehicles", column) in self.entries for column in schemas.CREW_COLUMNS)
        return named or self._names_drivers

    def at(self, key: str) -> str:
        """Where a setting stands, for a message."""
        return self.places.get(key, self.source)

    def completed(self, changes: Changes) -> Changes:
        """Changes in which each list of names starts with the names that are set already."""

        def names(path: tuple[str, ...]) -> list[Any]:
            values = (entry.value for entry in self.entries.get(path, ()))
            return [name for v in values for name in (v if isinstance(v, list | tuple) else _text(v).split("|"))]

        return {
            path: list(dict.fromkeys([*names(path), *value])) if is_list_of_names(path) else value
            for path, value in changes.items()
        }

    def changed(self, changes: Changes) -> list[Entry]:
        """The entries, with some settings added or replaced."""
        kept = [entry for path, entries in self.entries.items() if path not in changes for entry in entries]
        added = (flatten({path[-1]: value}, self.source, path[:-1]) for path, value in self.completed(changes).items())
        return [*kept, *(entry for entries in added for entry in entries)]

    def _accept(self, entry: Entry, columns: dict[str, dict[str, Any]]) -> tuple[str, ...]:
        """Returns the path of the setting."""
        parts = [re.sub(r"[\s-]+", "_", part.strip().casefold()) for part in entry.key.split(".")]
        try:
            if parts[0] == "columns" and len(parts) == 4:
                return self._accept_shape(entry, parts, columns)
            is_stray = parts[-1] in _LOOSE_KEYS.keys() - _COLUMN_NAMES and "weights" not in parts
            if is_stray and (
                parts[0] in ("columns", "fleet_limits")
                or (parts[0] in _FILTERS and "_" in entry.key.rpartition(".")[2])
            ):
                parts = parts[-1:]  # a line added at the end of the file, below the last heading
            if parts[0] in _FILTERS and len(parts) > 1:
                return self._accept_filter(entry, parts)
            if parts[0] in ("fleet_limits", "fleet_limit"):
                self._accept_limit(entry)
                return tuple(parts)
            if parts[0] == "columns" and len(parts) in (2, 3):
                table = parts[1] if len(parts) == 3 else "orders"
                if table not in TABLES:
                    raise InputError(f"{entry.key} names no table; {suggest(table, TABLES)}")
                several = parts[-1] == "ignore" or isinstance(entry.value, list | tuple) or "|" in str(entry.value)
                columns.setdefault(table, {})[parts[-1]] = _texts(entry.value) if several else _text(entry.value)
                return "columns", table, parts[-1]
            key = _full_key(entry.key, [*parts[:-1], _SYNONYMS.get(parts[-1], parts[-1])])
            if key in self.places:
                raise InputError(f"{key} is set twice; remove one")
            self.places[key] = entry.where
            self.values[key] = _PARSERS[key](entry.value)
            return tuple(key.split("."))
        except CellError as error:
            raise InputError(f"{entry.key} is {shown(entry.value)}; {error}") from None

    def _accept_shape(self, entry: Entry, parts: list[str], columns: dict[str, dict[str, Any]]) -> tuple[str, ...]:
        _, table, name, part = parts
        if table not in TABLES:
            raise InputError(f"{entry.key} names no table; {suggest(table, TABLES)}")
        if part not in _SHAPE_PARSERS or name == "ignore":
            raise InputError(f"{shown(entry.key)} is not a setting of a column; {suggest(part, _SHAPE_PARSERS)}")
        shapes = columns.setdefault(table, {})
        shapes[name] = as_shape(shapes.get(name, {})) | {part: _SHAPE_PARSERS[part](entry.value)}
        return "columns", table, name

    def _accept_filter(self, entry: Entry, parts: list[str]) -> tuple[str, ...]:
        """A filter is on the orders, unless it names another table before the header."""
        rule, text = parts[0], entry.key.partition(".")[2]
        table, text = (parts[1], text.partition(".")[2]) if len(parts) > 2 and parts[1] in TABLES else ("orders", text)
        if rule == "pickup_rows" and table != "orders":
            raise InputError(f"{shown(entry.key)} is not a setting; only orders are collected, so remove it")
        values = entry.value if isinstance(entry.value, list | tuple) else _text(entry.value).split("|")
        self._filters.setdefault(table, {}).setdefault(rule, {})[text] = [str(as_cell(value)) for value in values]
        return (rule, text) if table == "orders" else (rule, table, text)

    def _accept_limit(self, entry: Entry) -> None:
        parts = entry.path or tuple(entry.key.split("."))
        label, leaf, name = "".join(parts[1:2]), "".join(parts[2:3]).strip().casefold(), ".".join(parts[3:])
        if leaf != "weights" and (leaf not in _LIMIT_PARSERS or name):
            fix = suggest(leaf, ["weights", *_LIMIT_PARSERS]) if leaf else "start each limit with [[fleet_limits]]"
            self.faulty_limits.add(label)
            raise InputError(f"{shown(entry.key)} is not a setting of a limit on the fleet; {fix}")
        self.places.setdefault(f"fleet_limits.{label}", entry.where)
        limit = self.limits.setdefault(label, {})
        if leaf != "weights":
            limit[leaf] = _LIMIT_PARSERS[leaf](entry.value)
        elif name:
            limit.setdefault("weights", {})[name] = _number(entry.value)
        else:
            raise CellError("give a number for each type, as in weights = { van = 1, truck = 2 }")


def _full_key(written: str, parts: list[str]) -> str:
    """A setting whose name is unique may stand under any heading: a line added at the end of a file does."""
    leaf = parts[-1]
    if key := _FULL_KEYS.get("_".join(parts)):
        return key
    if (len(parts) == 1 or ".".join(parts[:-1]) in _HEADINGS) and leaf in _LOOSE_KEYS:
        return _LOOSE_KEYS[leaf]
    if leaf in ("depot_opens", "depot_closes"):
        return _FULL_KEYS[leaf]
    if parts == ["depot"]:
        raise InputError("depot needs its coordinates by name; give depot.lat and depot.lon, or depot.x and depot.y")
    if parts[0] == "drivers":
        known = "drivers.cost_per_day, drivers.max and drivers.agency_per_day"
        raise InputError(f"{shown(written)} is not a setting; those of the drivers are {known}")
    leaves = {key.rpartition(".")[2]: key for key in reversed(_PARSERS) if key not in ("name", "travel.speed_mph")}
    near = closest(".".join(parts), _PARSERS.keys() - {"travel.speed_mph"}, 0.8)
    near = near or leaves.get(closest(leaf, leaves, 0.6) or "")
    fix = f"did you mean {near!r}?" if near else "remove it, or see docs/files.md for the settings"
    raise InputError(f"{shown(written)} is not a setting; {fix}")
