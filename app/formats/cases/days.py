"""The day of each row, and the weights of days."""

import datetime as dt
from collections.abc import Collection, Sequence
from pathlib import PurePath

from fleetfit.formats.faults import DOUBT, shown
from fleetfit.formats.tables import Context, Table, dates
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.doubts import Doubt, Weight, confirming
from fleetfit.formats.tables.stamps import parse_stamp
from fleetfit.formats.tables.words import phrase

_SAMPLE = 30

Days = list[str | None]


def read_days(tables: Sequence[Table], context: Context) -> list[Days]:
    """The day of each row of each table. A day above 12 in any of them settles the order of day and month for all."""
    texts = [_texts(table, len(tables) == 1) for table in tables]
    if context.exact_names:
        return texts
    distinct = dict.fromkeys(text for column in texts for text in column if text)
    try:
        names = dates.day_names(distinct, context.date_order)
    except dates.DateOrderError as doubt:
        table, column = next(pair for pair in zip(tables, texts, strict=True) if doubt.text in pair[1])
        purposes = {order: f"read it as {dates.day_names([doubt.text], order)[doubt.text]}" for order in doubt.orders}
        fix = context.ask(table.grid.source, f"the date {doubt.text!r} is ambiguous", "date_order", purposes)
        table.fault(column.index(doubt.text), "date", f"{doubt.text!r} is ambiguous: {doubt}; {fix}", DOUBT)
        names = dates.day_names(distinct, doubt.orders[0])
    good = {text: name for text, name in names.items() if isinstance(name, str)}
    if len(good) < len(names):
        for table, column in zip(tables, texts, strict=True):
            for row, text in enumerate(column):
                if text and isinstance(error := names[text], CellError):
                    table.fault(row, "date", f"found {shown(text)}; {error}", "date")
    return [[good.get(text or "") for text in column] for column in texts]


def read_weights(table: Table, days: Days, ordered: Collection[str] | None) -> dict[str, float]:
    """The weight of each listed day. `ordered` holds the days with orders, if those are known."""
    weights: dict[str, float] = {}
    for row, (day, weight) in enumerate(zip(days, table.amounts("weight", positive=True), strict=True)):
        if day in weights:
            table.fault(row, "date", f"{day} has a weight already; remove one of its rows", "twice")
        elif day and ordered is not None and day not in ordered:
            table.fault(row, "date", f"there are no orders on {day}; correct the date, or remove the row", "unknown")
        elif day and weight:
            weights[day] = weight
    return weights


def _texts(table: Table, alone: bool) -> Days:
    """The column of dates. Orders without one are of the date in their file's name or, if `alone`, of one day."""
    header = table.header
    sides = [name for name in ("earliest", "latest") if name in header.found]
    stamped = [header.found[name] for name in sides if any(map(table.stamp_parser(name), table.cells(name)[:_SAMPLE]))]
    if "date" not in table and "date" not in header.reported and table.schema.name == "orders":
        source = table.grid.source
        has_dates = any(header.content(at) is Content.DATE for at in header.free)
        if date := dates.date_in(PurePath(source).name):
            finding = "it has no date column, so its name gives the day"
            table.context.doubt(Doubt(source, finding, Weight.WARNING, confirming("date-in-name")))
            return [date] * len(table)
        if stamped and not has_dates:
            header.take("date", stamped[0])
        elif alone and not has_dates and not any(header.content(at) is Content.STAMP for at in header.free):
            finding = "no date column, so all its orders are planned as one day"
            customers = table.cells("customer")
            if len(set(customers)) < len(customers) and "customer" in table:
                doubted = (
                    f"it has {finding}, though customers repeat; if it has one, {header.fix('date', 'its header')}"
                )
                table.context.doubt(Doubt(source, doubted, Weight.WARNING, confirming("one-day")))
            table.context.assume(f"{source} has {finding}.")
            return ["1"] * len(table)
    header.require("date")
    if "date" in table and phrase(header.text("date")).words & {"order", "created"} and "date" not in header.chosen:
        table.context.assume(f"{shown(header.text('date'))} is taken to be the day of delivery.")
    if header.found.get("date") in stamped:  # a window that is open at one end still has a day
        starts, ends = table.names("date"), table.names("latest")
        texts = [start or end for start, end in zip(starts, ends, strict=True)]
        for row in (row for row, text in enumerate(texts) if not text and row not in table.faulty):
            table.fault(
                row, "date", "the value is missing, and it gives the day; fill it in, or delete the row", "missing"
            )
    else:
        texts = table.names("date", required=True)
    if zone := table.context.time_zone:
        local = {text: _local_date(text, zone) for text in set(texts) if text}
        texts = [text and local[text] for text in texts]
    return [text and dates.counted_from_1904(text) for text in texts] if table.grid.from_1904 else texts


def _local_date(text: str, zone: dt.tzinfo) -> str:
    stamp = parse_stamp(text)
    return str(min(stamp.in_zone(zone).dates)) if stamp and stamp.offset is not None and len(stamp.dates) == 1 else text
