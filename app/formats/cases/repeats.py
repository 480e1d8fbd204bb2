"""What a table of orders says more than once: whole rows, tickets, and an order's total on each of its lines."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight, confirming
from fleetfit.formats.tables.header import Note
from fleetfit.formats.tables.words import phrase
from fleetfit.formats.wording import some

REPEATED_ROWS = "repeated-rows"

_NUMBERS = frozenset({"id", "order", "ticket", "created", "delivery", "ship"})
"""Words in the header of the number of an order, a ticket or an invoice."""
_LEAST_REPEATS = 2
"""One pair of lines may have the same figure by chance."""

_Groups = list[list[int]]


def load_columns(table: Table) -> list[str]:
    """The columns that are added up over the rows of a stop."""
    names = table.header.found
    return [c for c in names if c in ("quantity", "pickup", "carrier_cost") or c.startswith(("load_", "pickup_"))]


def repeated_rows(tables: Sequence[Table], days: Sequence[Sequence[Hashable]], *, skip: bool) -> list[set[int]]:
    """For each table, the rows to `skip` because an earlier row has the same cells. Without `skip`, they are told."""
    seen: dict[tuple[str, ...], set[Hashable]] = defaultdict(set)
    found: list[set[int]] = []
    for table, dates in zip(tables, days, strict=False):
        earlier, repeats = seen[tuple(table.header.texts)], set()
        rows = list(zip(dates, *map(table.cells_at, range(table.width)), strict=True))
        if len(distinct := set(rows)) == len(rows) and earlier.isdisjoint(distinct):
            earlier |= distinct
        elif _groups(table, "quantity", [None] * len(table)) is None:
            for row, cells in enumerate(rows):
                if cells in earlier:
                    repeats.add(row)
                earlier.add(cells)
        found.append(repeats)
    firsts = [table.at(min(rows)) for table, rows in zip(tables, found, strict=True) if rows]
    if firsts and not skip:
        count = sum(map(len, found))
        finding = f"this row repeats an earlier one in every column{f', like {count - 1:,} more' if count > 1 else ''}"
        choice = Choice("count such rows once", {("repeated_rows",): "skip"}, needs_trial=False)
        doubt = Doubt(
            firsts[0], f"{finding}, and each is delivered", Weight.WARNING, confirming(REPEATED_ROWS), [choice]
        )
        tables[0].context.doubt(doubt)
    return found if skip else [set() for _ in tables]


def counted_once(table: Table, column: str, values: list[Any], stops: Sequence[Hashable]) -> list[Any]:
    """A column's figures, with 0 for those that repeat the first of their order, or of their merged cell."""
    if (groups := _groups(table, column, stops)) is None:
        return values
    first: dict[Hashable, int] = {}
    for row, (group, value) in enumerate(zip(groups, values, strict=True)):
        if group is None or value is None or row in table.faulty or first.setdefault(group, row) == row:
            continue
        if value != values[first[group]]:
            other = table.at(first[group]).rpartition(", ")[2]
            table.fault(
                row, column, f"it counts once for its order, but {other} has another figure; correct one", "once"
            )
        values[row] = 0.0
    return [0.0 if value is None and group in first else value for group, value in zip(groups, values, strict=True)]


def take_order_totals(table: Table) -> None:
    """Counts a load once for each order, if its header calls it the order's and all of an order's lines repeat it."""
    header = table.header
    for column in load_columns(table):
        words = phrase(header.text(column)).words
        if column in header.chosen or column in header.helpers or not words & {"order", "total"} or "quantity" in words:
            continue
        for position, groups in _order_numbers(table):
            if _repeats(table, header.found[column], groups) >= _LEAST_REPEATS:
                header.take_helper(column, "once_per", position)
                header.guessed[column] = f"once for each {shown(header.texts[position])}"
                break
        else:
            stops = _lines(list(zip(table.cells("date"), table.cells("customer"), strict=True)))
            if (
                "order" in words
                and "customer" in table
                and _repeats(table, header.found[column], stops) >= _LEAST_REPEATS
            ):
                for name in (name for name in ("date", "customer") if name in table):
                    header.take_helper(column, "once_per", header.found[name])
                header.guessed[column] = "once for each stop"
    for column in load_columns(table):
        keys = header.helper("quantity", "once_per")
        if (
            len(keys) == 1
            and "quantity" in header.guessed
            and column not in header.chosen
            and column not in header.helpers
        ):
            position = header.found[keys[0]]
            if _repeats(table, header.found[column], _lines(table.cells_at(position))) >= _LEAST_REPEATS:
                header.take_helper(column, "once_per", position)
                header.guessed[column] = header.guessed["quantity"]


def notes_on_repeats(table: Table) -> Iterator[tuple[Sequence[int], Note]]:
    """Tells of order numbers whose rows repeat the quantity, and of unused figures that repeat within an order."""
    header = table.header
    if "quantity" not in header.found or header.helper("quantity", "once_per"):
        return
    quantity, is_first = header.found["quantity"], True
    for position, groups in _order_numbers(table):
        text, words = header.texts[position], phrase(header.texts[position]).words
        example = shown(table.cells_at(position)[groups[0][0]])
        repeats = _repeats(table, quantity, groups)
        if repeats >= (1 if words & _NUMBERS or len(set(table.cells("quantity"))) > 2 else _LEAST_REPEATS):
            same = [c for c in load_columns(table) if _repeats(table, header.found[c], groups)]
            changes = {path: value for c in same for path, value in header.setting(c, once_per=text).items()}
            finding = f"has {some(len(groups), 'value')} on several rows with the same {shown(header.text('quantity'))}"
            choice = Choice("count that figure once for each", changes)
            yield [position], Note(f"{finding}, such as {example}, which may be a total or a copy", [choice])
            return
        if "ticket" in words and 4 * sum(map(len, groups)) <= 3 * len(table):
            yield [position], Note(f"repeats {some(len(groups), 'number')}, such as {example}; each row is delivered")
        if is_first:
            is_first = False
            yield from _notes_on_totals(table, text, groups)


def _notes_on_totals(table: Table, number: str, groups: _Groups) -> Iterator[tuple[Sequence[int], Note]]:
    header = table.header
    for position, text in header.free.items():
        found = phrase(text)
        is_figure = header.content(position) is Content.NUMBER and not found.words & {"id", "address", "lat", "lon"}
        if is_figure and text != number and _repeats(table, position, groups) >= _LEAST_REPEATS:
            choice = Choice("load it once for each", header.naming("quantity", {"column": text, "once_per": number}))
            finding = f"repeats within each {shown(number)}, and may be the order's total"
            yield [position], Note(finding, [choice] if "money" not in found.kinds else [], Weight.SIGN)


def _groups(table: Table, column: str, stops: Sequence[Hashable]) -> Sequence[Hashable] | None:
    """What the rows that share one figure have in common, or None if each row has its own."""
    merged = table.grid.merged.get(table.header.found.get(column, -1))
    if (groups := table.groups(column)) is not None or not merged:
        return groups
    return [(merged[index], stop) if index in merged else None for index, stop in zip(table.rows, stops, strict=True)]


def doubt_shared_cells(table: Table, stops: Sequence[Hashable]) -> None:
    """Tells of a quantity that is merged over the rows of several stops."""
    merged = table.grid.merged.get(table.header.found.get("quantity", -1), {})
    first: dict[int, Hashable] = {}
    for row, (index, stop) in enumerate(zip(table.rows, stops, strict=True) if merged else ()):
        if index in merged and first.setdefault(merged[index], stop) != stop:
            finding = "this cell is merged over the rows of several stops, and each gets all of it"
            doubt = Doubt(table.at(row, "quantity"), finding, Weight.WARNING, confirming("merged-cells"))
            table.context.doubt(doubt)
            return


def _order_numbers(table: Table) -> list[tuple[int, _Groups]]:
    """The free columns whose repeated values each stay with one stop, with those rows. The likeliest comes first."""
    header, found = table.header, []
    stops = (table.cells("customer"), table.cells("date"))
    for position, text in header.free.items():
        content, words = header.content(position), phrase(text).words
        if content not in (Content.TEXT, Content.NUMBER) or words & {"address", "name", "product", "lat", "lon"}:
            continue
        is_named = bool(words & _NUMBERS) and "customer" not in words
        if not is_named and (phrase(text).units or words & {"weight", "volume", "quantity", "value", "cost"}):
            continue
        cells = table.cells_at(position)
        if not is_named and not all(len(str(cell)) > 2 and "." not in str(cell) for cell in cells[:50] if cell != ""):
            continue
        # A ticket that was printed again may have another date.
        if groups := _lines(cells, stops[:1] if "ticket" in words else stops):
            found.append((not is_named, "order" not in words, position, groups))
    return [(position, groups) for *_, position, groups in sorted(found)]


def _lines(cells: Sequence[Any], stops: Sequence[Sequence[Hashable]] = ()) -> _Groups:
    """The rows of each value that is repeated. Nothing if those of one value differ in a column of `stops`."""
    first: dict[Any, int] = {}
    groups: dict[int, list[int]] = {}
    for row, cell in enumerate(cells):
        if (top := first.setdefault(cell, row)) != row and str(cell).strip():
            for column in stops:
                if column[top] != column[row]:
                    return []
            groups.setdefault(top, [top]).append(row)
    return list(groups.values())


def _repeats(table: Table, position: int, groups: _Groups) -> int:
    """On how many rows a column repeats its group's first cell, if it does on all and is not the same everywhere."""
    cells = table.cells_at(position)
    if any(cells[row] != cells[rows[0]] for rows in groups for row in rows):
        return 0
    if len(set(cells)) == 1 and sum(map(len, groups)) < len(cells):
        return 0
    columns = [table.cells_at(at) for at in range(table.width)]
    return sum(any(c[row] != c[rows[0]] for c in columns) for rows in groups for row in rows)
