"""A doubt for each column that holds data and is not read, with what its cells suggest that it may be."""

from collections.abc import Iterator, Sequence
from itertools import chain

from fleetfit.formats.cases import repeats, unused_figures, unused_names, unused_times
from fleetfit.formats.cases.guessed import fields
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.content import Content, content_of
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight, confirming
from fleetfit.formats.tables.header import Note
from fleetfit.formats.tables.names import Spellings
from fleetfit.formats.tables.numbers import NO_VALUE
from fleetfit.formats.tables.rows import folded
from fleetfit.formats.tables.words import key, phrase

_RETURNS = frozenset({"return", "pickup", "quantity", "weight", "volume", "count", "total", "empty"})

_Notes = Iterator[tuple[Sequence[int], Note]]


def doubt_unused(tables: Sequence[Table], depots: Spellings) -> None:
    """Records the doubts. Of the files that share a layout, only the longest has its figures compared."""
    longest = {(table.schema.name, *table.header.texts): table for table in sorted(tables, key=len)}
    locations = [table for table in tables if table.schema.name == "locations"]
    for table in tables:
        unused = {at: text for at, text in (table.header.free | _unnamed(table)).items() if _holds_data(table, at)}
        notes = _notes(table, depots, locations, compare=table in longest.values()) if unused else ()
        # The weightiest note on a column counts, and of equal ones the first.
        for positions, note in sorted(notes, key=lambda pair: -pair[1].weight):
            if all(position in unused for position in positions):
                _record(table, {position: unused.pop(position) for position in positions}, note)
        for position, text in unused.items():
            _record(table, {position: text}, Note("", (), Weight.UNUSED))
        _doubt_marked_routes(table)


def warn_of_idle_filters(tables: Sequence[Table]) -> None:
    """A value that no row holds is most likely misspelt."""
    if not tables:
        return
    context = tables[0].context
    for rule, columns in context.filters.get(tables[0].schema.name, {}).items():
        for text, values in columns.items():
            held: set[str] = set()
            for table in tables:
                for at in (at for at, header in enumerate(table.header.texts) if key(header) == key(text)):
                    held.update(map(folded, {row[at] for row in table.grid.rows if at < len(row)}))
            for value in (value for value in values if held and folded(value) not in held):
                context.warn(f"{rule}: no row has {text} = {value!r}; correct it, or remove it")


def _doubt_marked_routes(table: Table) -> None:
    """A route or a vehicle called "Cancelled" or "UPS" marks rows that the firm did not drive."""
    header = table.header
    for name in (name for name in ("route", "vehicle") if name in table.schema.records and name in header.found):
        is_settled = key(header.text(name)) in map(key, table.context.filters.get("orders", {}).get("pickup_rows", ()))
        if not is_settled and (note := unused_names.note_on_marks(table, header.found[name])):
            header.doubt(header.text(name), note.finding, confirming("route-names"), note.choices)


def _unnamed(table: Table) -> dict[int, str]:
    """The columns without a header, under the name by which the settings can ignore them."""
    texts = table.header.texts
    ignored = set(map(key, table.context.columns.get(table.schema.name, {}).get("ignore", ())))
    names = {at: f"column {at + 1}" for at in range(table.width) if at >= len(texts) or not texts[at]}
    return {at: name for at, name in names.items() if key(name) not in ignored}


def _holds_data(table: Table, position: int) -> bool:
    cells = table.cells_at(position)
    if content_of(cells[:1]) is not Content.EMPTY:
        return True
    return any(str(cell).strip().casefold() not in NO_VALUE for cell in set(cells))


def _notes(table: Table, depots: Spellings, locations: Sequence[Table], *, compare: bool) -> _Notes:
    header = table.header
    yield from unused_times.notes_on_times(table)
    for position, text in header.free.items():
        words = phrase(text).words
        if (
            header.content(position) is Content.NUMBER
            and words & {"return", "pickup"}
            and "pickup" in table.schema.by_name
        ):
            choices = [header.use("pickup", text)] if words <= _RETURNS and "pickup" not in table else []
            yield [position], Note("may be what is collected", choices, Weight.WARNING if choices else Weight.SIGN)
        judged = (
            unused_names.note_on_depots(table, position, depots),
            unused_names.note_on_addresses(table, position, locations),
            unused_names.note_on_dates(table, position) if compare else None,
            unused_names.note_on_states(table, position),
        )
        yield from (([position], note) for note in judged if note)
    if compare:
        yield from unused_figures.notes_on_positions(table)
    if table.schema.name == "orders":
        yield from chain(repeats.notes_on_repeats(table), unused_figures.notes_on_figures(table) if compare else ())
    for position, note in header.notes.items():
        yield [position], note


def _record(table: Table, texts: dict[int, str], note: Note) -> None:
    names = " and ".join(map(shown, texts.values()))
    finding = f"the column {names} is not used" if len(texts) == 1 else f"the columns {names} are not used"
    if note.finding.startswith("is no"):
        finding = f"the column {names} {note.finding}"
    elif note.finding:
        subject = "" if note.finding.startswith("its ") else "it " if len(texts) == 1 else "they "
        finding += f"; {subject}{note.finding}"
    position, text = next(iter(texts.items()))
    further = _further(table, position) if len(texts) == 1 and position in table.header.free else []
    further = [choice for choice in further if all(choice.changes != other.changes for other in note.choices)]
    # Only a warning gives advice, so the choices for a lesser doubt wait for a question, and need no trial until then.
    choices = [choice for choice in note.choices if note.weight is Weight.WARNING or not choice.needs_trial]
    further = [*(choice for choice in note.choices if choice not in choices), *further]
    values = "; ".join(map(table.values_at, texts))
    keep = dict(table.header.ignoring(*texts.values()))
    for name in fields(table):  # ignoring a header would also ignore a used one that is spelt alike
        if key(table.header.text(name)) in map(key, texts.values()):
            keep |= table.header.setting(name)
    doubt = Doubt(table.grid.source, finding, note.weight, keep, choices, further, values, brief=names)
    table.context.doubt(doubt, (table.schema.name, text))


def _further(table: Table, position: int) -> list[Choice]:
    """What else a column could be, going by the kind of its cells alone."""
    header, text = table.header, table.header.texts[position]
    if header.content(position) is Content.TEXT:
        return unused_names.ways_to_leave_out(table, position)
    if header.content(position) not in (Content.NUMBER, Content.MONEY):
        return []
    if table.schema.name == "vehicles":
        absent = (c for c in table.schema.columns if c.name not in table and c.kind in ("number", "minutes"))
        return [header.use(column.name, text) for column in absent]
    if "quantity" not in header.found:
        return []
    product = Choice(f"multiply {shown(header.text('quantity'))} by it", header.setting("quantity", times=text))
    return [header.use("quantity", text), product]
