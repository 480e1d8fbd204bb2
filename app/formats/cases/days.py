"""The day of each row, and the weights of days."""

from collections.abc import Collection, Sequence
from pathlib import PurePath

from fleetfit.formats.faults import DOUBT, shown
from fleetfit.formats.tables import Context, Table, dates
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.words import phrase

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
        fix = context.how_to_set("date_order", *(f'"{order}"' for order in doubt.orders))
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
    if "date" not in table and "date" not in header.reported and table.schema.name == "orders":
        name = PurePath(table.grid.source).name
        if date := dates.date_in(name):
            table.context.warn(f"{table.grid.source} has no date column, so its name gives the day", "date in name")
            return [date] * len(table)
        if alone and not any(header.content(at) in (Content.DATE, Content.STAMP) for at in header.free):
            message = f"{table.grid.source} has no date column, so all its orders are planned as one day"
            customers = table.cells("customer")
            if len(set(customers)) < len(customers) and "customer" in table:
                table.context.warn(
                    f"{message}, though customers repeat; if it has one, {header.fix('date', 'its header')}"
                )
            table.context.assume(f"{message}.")
            return ["1"] * len(table)
    header.require("date")
    if "date" in table and phrase(header.text("date")).words & {"order", "created"} and "date" not in header.chosen:
        table.context.assume(f"{shown(header.text('date'))} is taken to be the day of delivery.")
    texts = table.names("date", required=True)
    return [text and dates.counted_from_1904(text) for text in texts] if table.grid.from_1904 else texts
