"""Which columns of the orders record how they were driven. Only headers that no other column wants are looked at."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import pairwise

from fleetfit.formats.cases.register import are_plates
from fleetfit.formats.tables import Table, numbers
from fleetfit.formats.tables.columns import Meaning
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.names import Spellings
from fleetfit.formats.tables.words import key, tokens

_NAMES = {Content.TEXT, Content.NUMBER, Content.DATE}
_FITS = {
    **dict.fromkeys(("route", "trip", "vehicle", "vehicle_type"), _NAMES),
    **{name: {Content.NUMBER} for name in ("stop", "route_km", "leg_km")},
    "route_hours": {Content.NUMBER, Content.CLOCK},
    "arrived": {Content.CLOCK, Content.STAMP},
}
_PLANNED = ("plan", "schedul", "soll", "geplan", "previst", "prevu", "programad", "request", "promis")
"""The beginnings of words that mark a figure as intended, where a record says what happened."""
_MOST = 0.8
"""The share of the routes, or of the customers, that must show a pattern."""


def take_records(table: Table, types: Spellings | None) -> None:
    """Takes the columns of records. A table that tells no route from another keeps them all unused."""
    header = table.header
    found = {name: match for name, match in _candidates(table).items() if name not in table}
    if (
        "vehicle_type" in found
        and found["vehicle_type"][1].rank
        and not any(_are_types(table, found["vehicle_type"][0], types))
    ):
        del found["vehicle_type"]  # the export has names of its own for the types
    has_plates = "vehicle" in table or ("vehicle" in found and not all(_are_types(table, found["vehicle"][0], types)))
    if not (has_plates or {"route", "trip"} & {*found, *header.found}):
        return
    figures = {name: found.pop(name) for name in ("route_km", "route_hours") if name in found and found[name][1].rank}
    for name, (position, meaning) in found.items():
        header.take(name, position, meaning.units or meaning.column.units_in(header.texts[position]))
    for name, (position, meaning) in figures.items():
        if _is_by_route(table, position):
            header.take(name, position, meaning.units)
        elif name == "route_km" and "leg_km" not in table and _is_by_leg(table, position):
            header.take("leg_km", position, meaning.units)
    if "arrived" not in table and "date" in header.found and header.content(header.found["date"]) is Content.STAMP:
        also = table.schema.record_in(header.text("date"))
        if also and also.column.name == "arrived":  # such as "Delivered at", which also gives the day
            header.take("arrived", header.found["date"])


def rows_by_trip(table: Table) -> list[list[int]]:
    """The rows that agree in their date, route, trip and vehicle, without those that have none of the last three."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    columns = ([str(cell).strip() for cell in table.cells(name)] for name in ("route", "trip", "vehicle"))
    dates = table.cells("date")
    if "date" in table.header.found and table.header.content(table.header.found["date"]) is Content.STAMP:
        dates = [str(cell).replace("T", " ").partition(" ")[0] for cell in dates]
    for row, (date, *names) in enumerate(zip(dates, *columns, strict=True)):
        if any(names):
            groups[date, *names].append(row)
    return list(groups.values())


def _candidates(table: Table) -> dict[str, tuple[int, Meaning]]:
    """For each record, the position and the meaning of the likeliest free header. Of equal ones, the first."""
    header, found = table.header, dict[str, tuple[int, Meaning]]()
    for position, text in header.free.items():
        if (meaning := table.schema.record_in(text)) is None:
            continue
        name, content = meaning.column.name, header.content(position)
        is_own = key(text) == key(name) and name != "stop"  # "Stop" may also be the name of a place
        if content is Content.EMPTY or not (is_own or content in _FITS[name]):
            continue
        if name in ("arrived", "route_km", "route_hours", "leg_km") and any(
            t.startswith(_PLANNED) for t in tokens(text)
        ):
            continue
        is_duration = meaning.units or any(word in key(text) for word in ("hours", "dur", "dauer"))
        if name == "route_hours" and not is_duration:
            continue  # "Route time" may be when it starts
        if name not in found or meaning.rank < found[name][1].rank:
            found[name] = position, meaning
    return found


def _are_types(table: Table, position: int, types: Spellings | None) -> Iterator[bool]:
    names = {str(cell).strip().removesuffix(".0") for cell in set(table.cells_at(position))}
    for name in (name for name in names if name.casefold() not in numbers.NO_VALUE):
        yield bool(types and types.find_all(name)) and not are_plates([name])


def _figures(table: Table, position: int, rows: list[int]) -> list[str]:
    cells = table.cells_at(position)
    return [text for row in rows if (text := str(cells[row]).strip()).casefold() not in numbers.NO_VALUE]


def _is_by_route(table: Table, position: int) -> bool:
    """Whether the routes to several customers each have one figure, on one of their rows or on all."""
    customers = table.cells("customer")
    groups = [rows for rows in rows_by_trip(table) if len({customers[row] for row in rows}) > 1]
    return sum(len(set(_figures(table, position, rows)) - {"0"}) <= 1 for rows in groups) >= _MOST * len(groups)


def _is_by_leg(table: Table, position: int) -> bool:
    """Whether figures that vary within a route are neither an odometer's nor each customer's distance from a depot."""
    rising, by_customer = [], defaultdict(list)
    stops, cells, customers = table.cells("stop"), table.cells_at(position), table.cells("customer")
    for rows in rows_by_trip(table):
        with suppress(CellError):
            ordered = sorted(rows, key=lambda row: numbers.parse_number(stops[row] or 0, "."))
            values = [numbers.parse_number(text, None) for text in _figures(table, position, ordered)]
            if len(set(values)) > 2:
                rising.append(all(a <= b for a, b in pairwise(values)))
        for customer, cell in {customers[row]: cells[row] for row in rows}.items():
            by_customer[customer].append(cell)
    fixed = [len(set(values)) == 1 for values in by_customer.values() if len(values) > 1]
    return not any(signs and sum(signs) >= _MOST * len(signs) for signs in (rising, fixed))
