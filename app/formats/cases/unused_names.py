"""Unused columns of dates and text: another day, depots, a customer's several addresses, and kinds of rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table, dates
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.doubts import Changes, Choice, Weight
from fleetfit.formats.tables.header import Note
from fleetfit.formats.tables.names import Spellings
from fleetfit.formats.tables.rows import folded
from fleetfit.formats.tables.words import key, listed, phrase, starts_like
from fleetfit.formats.wording import abridged, some

_SAMPLE, _DATES = 200, 50
_MOST_STATES, _FEW_STATES = 30, 8
_ROWS_A_WORD, _ROWS_A_CODE, _USUAL_SHARE = 1.25, 5, 0.6
"""A column holds states if it has this many rows for each. Numbers need more, and one that most rows have."""
_PAST = frozenset({"order", "created"})
_NO_STATES = frozenset({"name", "address", "product", "customer", "model", "driver", "item"})
_FLAGS = frozenset({*listed("cells", "yes"), *listed("cells", "no"), ""})
_POSTCODE = re.compile(
    r"[A-Z]{1,2}\d[A-Z\d]? ?\d[A-Z]{2}|\d{4} ?[A-Z]{2}|\d{3} \d\d|\d\d-\d{3}|[A-Z]\d[A-Z] ?\d[A-Z]\d"
)


def note_on_dates(table: Table, position: int) -> Note | None:
    """A column of dates that are not those of the orders' days."""
    header, content = table.header, table.header.content(position)
    if "date" not in table or content not in (Content.DATE, Content.STAMP):
        return None
    text, used = header.texts[position], header.text("date")
    cells = [
        [str(c).strip() for c in column[:: max(1, len(table) // _DATES)]]
        for column in (table.cells_at(position), table.cells("date"))
    ]
    try:
        days = dates.day_names({*cells[0], *cells[1]} - {""}, table.context.date_order)
    except CellError:
        days = {}
    if all(days.get(one, one) == days.get(other, other) for one, other in zip(*cells, strict=True) if one):
        return (
            Note("holds timestamps, whose times may be deadlines", (), Weight.SIGN)
            if content is Content.STAMP
            else None
        )
    is_settled = "date" in header.chosen or (phrase(text).words & _PAST and not phrase(used).words & _PAST)
    finding = f"its dates differ from those of {shown(used)}, which gives the day"
    is_read = is_settled and "" not in table.cells_at(position) and all(isinstance(days.get(c), str) for c in cells[0])
    choice = Choice("plan by it", header.naming("date", text), needs_trial=not is_read)
    return Note(finding, [choice], Weight.SIGN if is_settled else Weight.WARNING)


def names_depots(table: Table, position: int, depots: Spellings) -> bool:
    """Whether a column holds only names of the case's depots. Numbers could be anything, so they need a header."""
    if not depots.names or table.header.content(position) not in (Content.TEXT, Content.NUMBER):
        return False
    names = {part.strip() for cell in set(table.cells_at(position)) for part in folded(cell).split("|")} - {""}
    is_telling = "depot" in phrase(table.header.texts[position]).words or not all(map(str.isdigit, names))
    return is_telling and all(map(depots.find, names))


def note_on_depots(table: Table, position: int, depots: Spellings) -> Note | None:
    """A column that names the case's depots, or several where the case has one."""
    text, context = table.header.texts[position], table.context
    if "depot" in table or table.schema.name not in ("orders", "locations", "vehicles"):
        return None
    if "depot" in table.schema.by_name and names_depots(table, position, depots):
        return Note("names depots, which may be the only ones allowed", [table.header.use("depot", text)])
    if "depot" not in phrase(text).words or table.schema.name == "locations":
        return None
    counts = Counter(str(cell).strip() for cell in table.cells_at(position) if cell != "")
    if len(counts) < 2 or phrase(text).words & {"lat", "lon"}:
        return None
    names = [name for name, _ in counts.most_common(3)]
    found = f"names {len(counts):,} depots ({', '.join(map(shown, names))})"
    if "depot" in table.schema.by_name:
        return Note(f"{found}, which are not all in the table of depots")
    one = Choice("plan only one of them", _filter(table, "keep_only", text, names[:1]))
    return Note(
        f"{found}, but the case has one; list them in a table and {context.advise('depots', 'depots.csv')}", [one]
    )


def note_on_addresses(table: Table, position: int, locations: Sequence[Table]) -> Note | None:
    """A column of addresses in which one customer has several, all of which are planned at one position."""
    header, text = table.header, table.header.texts[position]
    if table.schema.name != "orders" or header.content(position) not in (Content.TEXT, Content.NUMBER):
        return None
    cells = table.cells_at(position)
    listed_in, twin = _twin(table, position, locations)
    is_named = phrase(text).words & {"address", "site", "receiver"} or key(text).startswith("shipto")
    if not (listed_in or is_named or all(_POSTCODE.fullmatch(str(cell)) for cell in cells[:20])):
        return None
    if len(set(zip(table.cells("customer"), cells, strict=True))) == len(set(table.cells("customer"))):
        return None
    places: dict[tuple[object, ...], dict[str, str]] = defaultdict(dict)
    columns = (table.cells(name) for name in ("customer", *header.parts.get("customer", ()), "lat", "x"))
    for cell, *place in dict.fromkeys(zip(cells, *columns, strict=True)):
        if spelling := key(str(cell)):
            places[tuple(place)].setdefault(spelling, str(cell))
    if not (several := {place: found for place, found in places.items() if len(found) > 1}):
        return None
    (customer, *_), found = next(iter(several.items()))
    more = f", like {some(len(several) - 1, 'other customer')}" if len(several) > 1 else ""
    finding = f"gives {shown(customer)} {len(found)} addresses{more}, and all are planned at one position"
    changes = dict(header.setting("customer", column=[header.text("customer"), text]))
    if listed_in is not None:
        known = {key(str(cell)) for cell in listed_in.cells_at(twin)}
        changes |= listed_in.header.setting(
            "customer", column=[listed_in.header.text("customer"), listed_in.header.texts[twin]]
        )
        if lacking := [shown(address) for name, address in found.items() if name not in known]:
            where = f"{len(lacking)} of them ({abridged(lacking, 3)}) have no position in {listed_in.grid.source}"
            return Note(f"{finding}; {where}, so add a row for each there, and {table.context.instruction(changes)}")
    if listed_in is None and "lat" not in table and "x" not in table:
        return Note(f"{finding}; give each address a position, and {table.context.instruction(changes)}")
    return Note(finding, [Choice("make each address a stop", changes)])


def note_on_states(table: Table, position: int) -> Note | None:
    """A status, or a kind of row: a column of a few values that repeat."""
    text, content = table.header.texts[position], table.header.content(position)
    words = phrase(text).words
    if (
        words & _NO_STATES
        or content not in (Content.TEXT, Content.NUMBER)
        or table.schema.name not in ("orders", "vehicles")
    ):
        return None
    if not (states := _states(table, position, _MOST_STATES)):
        return None
    if note := _marked_rows(table, text, states):
        return note
    counts = abridged([f"{shown(state)} ({count:,})" for state, count in states.items()], 4)
    if "status" in words and key(text) != "state" and len(states) > 1:
        return Note(
            f"has the values {counts}, and rows of every status are planned", ways_to_leave_out(table, position)[-1:]
        )
    rows_a_state = _ROWS_A_CODE if content is Content.NUMBER else _ROWS_A_WORD
    is_figure = content is Content.NUMBER and (phrase(text).units or not all(s.isdigit() for s in states))
    is_figure = is_figure or (content is Content.NUMBER and max(states.values()) < _USUAL_SHARE * len(table))
    if 1 < len(states) <= min(_FEW_STATES, len(table) / rows_a_state) and not is_figure:
        return Note(f"sorts the rows into {counts}, some of which may belong under [leave_out]", (), Weight.SIGN)
    return None


def note_on_marks(table: Table, position: int) -> Note | None:
    """Names of routes or vehicles that mark their rows as something other than a delivery."""
    states = _states(table, position, _MOST_STATES)
    return _marked_rows(table, table.header.texts[position], states) if states else None


def ways_to_leave_out(table: Table, position: int) -> list[Choice]:
    """For a column of a few values, the choice to leave out the rows of each. The rarest comes last."""
    states = _states(table, position, _FEW_STATES)
    if len(states) < 2 or table.schema.name not in ("orders", "vehicles"):
        return []
    return [
        Choice(
            f"leave out the {some(count, 'row')} with {shown(state)}",
            _filter(table, "leave_out", table.header.texts[position], [state]),
        )
        for state, count in states.items()
    ]


def _states(table: Table, position: int, most: int) -> dict[str, int]:
    """How often each value of a column occurs, the commonest first. Nothing if there are more than `most`."""
    cells = table.cells_at(position)
    if len(set(cells[:_SAMPLE])) > most or len(counts := Counter(cells)) > most:
        return {}
    states: Counter[str] = Counter()
    for cell, count in counts.items():
        states[str(cell).strip().removesuffix(".0")] += count
    return dict(states.most_common())


def _filter(table: Table, rule: str, text: str, values: list[str]) -> Changes:
    return {(rule, text) if table.schema.name == "orders" else (rule, table.schema.name, text): values}


def _marked_rows(table: Table, text: str, states: Mapping[str, int]) -> Note | None:
    """Rows that a word in the cell, or a yes under such a header, marks as something other than a delivery."""
    # Under a header such as "Kegs returned", 1 is a count and no yes.
    is_flag = set(map(key, states)) <= _FLAGS and (
        not any(map(str.isdigit, states)) or phrase(text).words <= {"status", "return", "pickup", "?is", "?flag"}
    )

    def marked(stems: str) -> list[str]:
        yes = listed("cells", "yes") if is_flag and starts_like(text, stems) else ()
        return [state for state in states if key(state) in yes or (len(state) < 40 and starts_like(state, stems))]

    is_orders = table.schema.name == "orders"
    gone = list(dict.fromkeys([*marked("cancelled"), *marked("not_driven" if is_orders else "retired")]))
    collected = [state for state in marked("pickup") if state not in gone] if is_orders else []
    if not gone and not collected:
        return None
    choices = [Choice("leave out those", _filter(table, "leave_out", text, gone))] if gone else []
    if collected:
        both = {**(choices[0].changes if gone else {}), **_filter(table, "pickup_rows", text, collected)}
        choices = [
            Choice(
                f"collect {abridged(list(map(shown, collected)), 3)}{' and leave out the others' if gone else ''}", both
            )
        ]
        choices.append(Choice("leave out all of those", _filter(table, "leave_out", text, [*gone, *collected])))
    rows = some(sum(states[state] for state in (*gone, *collected)), "row")
    what = "deliveries" if is_orders else "vehicles in use"
    return Note(f"marks {rows} as {' or '.join(map(shown, [*gone, *collected]))}, which are read as {what}", choices)


def _twin(table: Table, position: int, locations: Sequence[Table]) -> tuple[Table | None, int]:
    """The column of the locations in which customers have the same text as in this one."""
    if not locations or table.header.content(position) is not Content.TEXT:
        return None, 0
    pairs = set(zip(table.cells("customer")[:_SAMPLE], table.cells_at(position), strict=False))
    customers = {customer for customer, _ in pairs}
    for other in locations:
        for at, text in enumerate(other.header.texts):
            if at in other.header.found.values() or "name" in phrase(text).words:
                continue
            shared = pairs.intersection(zip(other.cells("customer"), other.cells_at(at), strict=True))
            if 2 * len({cell for _, cell in shared if cell}) > len(customers):
                return other, at
    return None, 0
