"""Reading the columns that record how the orders were driven.

No plan depends on them, so a bad cell spoils neither its order nor the case. It is a warning here, and an error
of `baseline`.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.core.problem.inspection import Section
from fleetfit.core.problem.order import RECORD_FAULTS
from fleetfit.formats.cases.clocks import DAY
from fleetfit.formats.cases.places import Names
from fleetfit.formats.cases.record_columns import rows_by_trip
from fleetfit.formats.cases.vehicles import Fleet
from fleetfit.formats.faults import Faults, closest, suggest
from fleetfit.formats.tables import Context, Table
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.grid import Cell
from fleetfit.formats.tables.names import Spellings, parse_name
from fleetfit.formats.tables.numbers import NO_VALUE
from fleetfit.formats.tables.words import key

_NO_NAME = NO_VALUE | {"null", "nan", "unassigned", "unplanned", "unrouted"}


def read_records(
    table: Table, days: Names, types: Spellings | None, plates: Mapping[str, str], faults: Faults
) -> dict[str, list[Any]]:
    """The value of each record in each row, with None for a cell that is empty or bad. See `plate_types`."""
    if not any(name in table for name in table.schema.records):
        return {}
    with table.apart(faults):
        found: dict[str, list[Any]] = {
            **{name: _names(table, name) for name in ("route", "trip", "vehicle")},
            "stop": table.counts("stop"),
            "arrived": _arrivals(table, days),
            "route_km": [km or None for km in table.amounts("route_km")],
            "route_hours": [hours or None for hours in table.times("route_hours", per_unit=60)],
            "leg_km": table.amounts("leg_km"),
        }
        if types:
            found["vehicle"], found["vehicle_type"] = _vehicles(table, found["vehicle"], types, plates)
        for name in ("route_km", "route_hours"):
            _require_one_figure(table, name, found[name])
    return {name: values for name, values in found.items() if any(value is not None for value in values)}


def plate_types(vehicles: Table, fleet: Fleet) -> dict[str, str]:
    """Where the table has a row for each of today's vehicles, the type of each, by the `key` of its plate."""
    helpers, names = vehicles.header.helper("type", "once_per"), fleet.names
    if not helpers or names is None:
        return {}
    capacity_of, found = {vehicle.name: vehicle.capacity for vehicle in fleet.types}, {}
    with vehicles.apart(Faults()):  # its faults are told already
        rows = zip(vehicles.names(helpers[0]), vehicles.names("type"), vehicles.amounts("capacity"), strict=True)
    for plate, model, capacity in rows:
        alike = names.find_all(model or "")
        if len(alike) > 1:  # the vehicles of one model differ
            alike = [name for name in alike if capacity_of[name] == capacity]
        if plate and len(alike) == 1:
            found[key(plate)] = alike[0]
    return found


def told(faults: Faults, context: Context) -> list[Section]:
    """Warns of the first bad record. Returns the section of the inspection that lists them, if there are any."""
    try:
        faults.raise_any()
    except InputError as error:
        more = f", as do {len(faults) - 1:,} more bad cells" if len(faults) > 1 else ""
        context.warn(f"{error.faults[0]}. That changes no plan, but keeps the routes as driven from being priced{more}")
        return [Section(RECORD_FAULTS, ("Fault",), [(fault,) for fault in error.faults])]
    return []


def _name_parser(table: Table) -> Callable[[Cell], str | None]:
    exact = table.context.exact_names
    return lambda cell: None if not exact and str(cell).strip().casefold() in _NO_NAME else parse_name(cell, exact)


def _names(table: Table, column: str) -> Names:
    """Names that differ only in case or a final point are one, as are plates with other spaces and hyphens."""
    names = table.parse(column, _name_parser(table))
    for part in table.header.parts.get(column, ()):
        pairs = zip(names, table.parse(part, _name_parser(table)), strict=True)
        names = [f"{a}, {b}" if a and b else a for a, b in pairs]
    if table.context.exact_names:
        return names
    first: dict[str, str] = {}
    spelt = {}
    for name in dict.fromkeys(filter(None, names)):
        letters = re.sub(r"(?<=\D)[ -]|[ -](?=\D)", "", name) if column == "vehicle" else name
        spelt[name] = first.setdefault(unicodedata.normalize("NFKC", letters).casefold().rstrip("."), name)
    return [spelt.get(name or "") for name in names]


def _vehicles(table: Table, vehicles: Names, types: Spellings, plates: Mapping[str, str]) -> tuple[Names, Names]:
    """Each row's vehicle, in the case's spelling if it names a type, and the type that the row states or implies."""
    name_in = _name_parser(table)

    def stated(cell: Cell) -> str | None:
        if (name := name_in(cell)) is None:
            return None
        if not (found := types.find_all(name)):
            raise CellError(f"no vehicle type is called so; {suggest(name, types.names)}")
        return found[0] if len(found) == 1 else None

    known = {name: types.find_all(plates.get(key(name), name)) for name in set(vehicles) if name}
    if "vehicle_type" not in table:
        _refuse_slips(table, vehicles, known, types)
    spelt: dict[str | None, str | None] = {}
    implied: dict[str | None, str | None] = {}
    for name, found in known.items():
        only = found[0] if len(found) == 1 else None
        if key(name) in plates:
            implied[name] = plates[key(name)]
        elif types.find(name):
            spelt[name] = types.find(name)
        elif only:  # one of the vehicles that the type was made of
            implied[name] = only
    pairs = zip(table.parse("vehicle_type", stated), vehicles, strict=True)
    return [spelt.get(name, name) for name in vehicles], [given or implied.get(name) for given, name in pairs]


def _refuse_slips(table: Table, vehicles: Names, known: dict[str, list[str]], types: Spellings) -> None:
    """A word without a digit is no plate where other cells name types, or where it nearly names one itself."""
    words = [name for name, found in known.items() if not found and not any(map(str.isdigit, name))]
    has_types = any(types.find(name) for name in known)
    slips = {name for name in words if has_types or closest(name, types.names, 0.8)}
    for row, name in enumerate(vehicles):
        if name in slips:
            table.fault(row, "vehicle", f"no vehicle type is called {name!r}; {suggest(name, types.names)}", "type")


def _arrivals(table: Table, days: Names) -> list[float | None]:
    """Minutes from the start of the order's day, which a timestamp after midnight counts on from."""
    minutes, stamp_in = table.times("arrived"), table.stamp_parser("arrived")
    zone = table.context.time_zone
    for row, (cell, day) in enumerate(zip(table.cells("arrived"), days, strict=True)):
        if minutes[row] is not None and day and (stamp := stamp_in(cell)):
            with suppress(ValueError):  # a day may have a label in place of a date
                after = (stamp.in_zone(zone) if zone else stamp).days_after(dt.date.fromisoformat(day))
                minutes[row] += DAY * max(after, 0)
    return minutes


def _require_one_figure(table: Table, column: str, values: list[float | None]) -> None:
    for rows in rows_by_trip(table) if column in table else ():
        given = [row for row in rows if values[row] is not None]
        if other := next((row for row in given if values[row] != values[given[0]]), None):
            first = table.at(given[0]).rpartition(", ")[2]
            fix = "give the whole route's figure on each of its rows, or on one"
            fix += ", or call the column leg_km" if column == "route_km" else ""
            table.fault(other, column, f"{first} has another figure for this route; {fix}", "one figure")
