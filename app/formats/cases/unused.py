"""Columns that are not read, but look as if they change the answer."""

from collections import Counter
from collections.abc import Sequence

from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table, dates
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.rows import folded
from fleetfit.formats.tables.words import key, listed, phrase, starts_like
from fleetfit.formats.wording import some

_MOST_STATES = 30
_PAST = frozenset({"order", "created"})
_RETURNS = frozenset({"return", "pickup", "quantity", "weight", "volume", "count", "total", "empty"})
_NO_STATES = frozenset({"name", "address", "product", "customer", "model", "driver"})


def warn_of_unused(table: Table) -> None:
    """Warns of each such column of a table of orders or locations, with the setting that uses it."""
    header = table.header
    if table.context.exact_names:
        return
    for position, text in header.free.items():
        words, content = phrase(text).words, header.content(position)
        if content is Content.EMPTY:
            continue
        if content in (Content.DATE, Content.STAMP):
            message = _date(table, position, words)
        elif content in (Content.CLOCK, Content.WINDOW):
            message = _times(table, text, words, content)
        elif "depot" in words:
            message = _depot(table, position)
        elif content is Content.NUMBER and words & {"return", "pickup"} and words <= _RETURNS:
            message = f"if it is what is collected, in the quantity's unit, {header.fix('pickup', text, why='use it')}"
        else:
            message = "" if words & _NO_STATES else _states(table, position, words)
        if message and (table.schema.name == "orders" or content in (Content.CLOCK, Content.WINDOW)):
            header.warn(text, f"is not used; {message}; otherwise {header.fix('ignore', text)}")


def warn_of_bases(vehicles: Table) -> None:
    """Warns of vehicles that stand at several depots, in a case that has one."""
    for position, text in vehicles.header.free.items():
        if "depot" in phrase(text).words and len(set(vehicles.cells_at(position)) - {""}) > 1:
            fix = f"list them in a table and {vehicles.context.advise('depots', 'depots.csv')}"
            ignore = vehicles.header.fix("ignore", text)
            vehicles.header.warn(text, f"is not used; it names several depots, so {fix}; otherwise {ignore}")


def warn_of_idle_filters(tables: Sequence[Table]) -> None:
    """A value that no row holds is most likely misspelt."""
    if not tables:
        return
    for rule, columns in tables[0].context.filters.items():
        for text, values in columns.items():
            held: dict[str, None] = {}
            for table in tables:
                for at in (at for at, header in enumerate(table.header.texts) if key(header) == key(text)):
                    held |= dict.fromkeys(folded(row[at]) for row in table.grid.rows if at < len(row))
            for value in (value for value in values if held and folded(value) not in held):
                tables[0].context.warn(f"{rule}: no row has {text} = {value!r}; correct it, or remove it")


def _date(table: Table, position: int, words: frozenset[str]) -> str:
    if "date" not in table:
        return ""
    header, used = table.header, table.header.text("date")
    cells = [[str(cell).strip() for cell in column[:200]] for column in (table.cells_at(position), table.cells("date"))]
    try:
        days = dates.day_names({*cells[0], *cells[1]} - {""}, table.context.date_order)
    except CellError:
        days = {}
    if all(days.get(one, one) == days.get(other, other) for one, other in zip(*cells, strict=True) if one):
        times = {cell.partition(":")[0][-2:] for cell in cells[0]}
        is_window = header.content(position) is Content.STAMP and len(times) > 1 and words & {"from", "until", "window"}
        return _times(table, header.texts[position], words, Content.CLOCK) if is_window else ""
    fix = header.fix("date", header.texts[position], why="plan by another date")
    if "date" in header.chosen or (words & _PAST and not phrase(used).words & _PAST):
        return ""
    return f"its dates differ from those of {shown(used)}, which gives the day; to plan by it, {fix}"


def _times(table: Table, text: str, words: frozenset[str], content: Content) -> str:
    if words & _PAST or "window" in table or ("earliest" in table and "latest" in table):
        return ""
    if content is Content.WINDOW:
        return f"if it holds the time windows, {table.header.fix('window', text, why='use it')}"
    side = "earliest" if "latest" in table or "from" in words else "latest"
    return (
        f"it holds clock times; if they are the {side} start of service, {table.header.fix(side, text, why='use it')}"
    )


def _depot(table: Table, position: int) -> str:
    counts = Counter(str(cell).strip() for cell in table.cells_at(position) if cell != "")
    if len(counts) < 2 or "depot" in table:
        return ""
    text, names = table.header.texts[position], [name for name, _ in counts.most_common(3)]
    if "depot" in table.schema.by_name:
        return f"if it names the depots that may serve an order, {table.header.fix('depot', text, why='use it')}"
    several = table.context.advise("depots", "depots.csv")
    one = table.context.advise(f"keep_only.{text}", names[0], why="plan one depot's orders")
    found = f"it names {len(counts):,} depots ({', '.join(map(shown, names))}), but all orders leave from one"
    return f"{found}; to plan them all, list them in a table and {several}; for one of them, {one}"


def _states(table: Table, position: int, words: frozenset[str]) -> str:
    """A status, or a kind of line."""
    counts, text = Counter(table.cells_at(position)), table.header.texts[position]
    if len(counts) > _MOST_STATES:
        return ""
    states = {str(cell).strip(): count for cell, count in counts.items()}
    messages = []
    for stems, rule, purpose in (("cancelled", "leave_out", "leave out"), ("pickup", "pickup_rows", "collect")):
        flags = listed("cells", "yes") if starts_like(text, stems) else ()
        if found := [s for s in states if key(s) in flags or (len(s) < 40 and starts_like(s, stems))]:
            fix = table.context.advise(f"{rule}.{text}", found, why=f"{purpose} these rows")
            rows = some(sum(states[state] for state in found), "row")
            messages.append(
                f"it marks {rows} as {' or '.join(map(shown, found))}, read as deliveries; to {purpose} those, {fix}"
            )
    if not messages and "status" in words and key(text) != "state" and len(states) > 1:
        fix = table.context.advise(f"leave_out.{text}", [min(states, key=states.__getitem__)])
        return f"rows of every status ({', '.join(map(shown, list(states)[:6]))}) are planned; to leave one out, {fix}"
    return "; ".join(messages)
