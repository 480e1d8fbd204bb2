"""Unused columns of numbers that look like coordinates, a product of two others, or the true load."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table, numbers
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.doubts import Choice, Weight
from fleetfit.formats.tables.grid import Cell
from fleetfit.formats.tables.header import Note
from fleetfit.formats.tables.words import phrase

_SAMPLE, _MOST_COLUMNS = 60, 30
_ROUNDING = 0.006
"""A product may be rounded to a whole number, or by this share."""
_LEAST_ROWS = 2
_DEGREES = re.compile(r"[-+]?\d{1,3}[.,]\d{4,}")

Notes = Iterator[tuple[Sequence[int], Note]]
_Figures = dict[int, list[float | None]]


def notes_on_positions(table: Table) -> Notes:
    """Columns that hold two coordinates in a cell, and neighbours that hold one each."""
    header = table.header
    if "lat" not in table.schema.by_name:
        return
    axes = ("x", "y") if "x" in table and "lat" not in table else ("lat", "lon")
    used = " and ".join(dict.fromkeys(shown(header.text(axis)) for axis in axes if axis in table))
    other = f"other than those in {used}" if used else "which may be those of the stops"
    for position, text in header.free.items():
        if header.content(position) is Content.PAIR and not _is_copy(table, axes, position):
            choice = Choice("read the positions from it", header.naming("_".join(axes), text))
            yield [position], Note(f"holds coordinates {other}", [choice])
    degrees = [position for position in header.free if _holds_degrees(table, position)]
    for pair in pairwise(degrees):
        first, second = pair[::-1] if "lon" in phrase(header.texts[pair[0]]).words else pair
        changes = {**header.naming("lat", header.texts[first]), **header.naming("lon", header.texts[second])}
        is_fixed = all(len(set(table.cells_at(position))) == 1 for position in pair) and len(table) > 1
        is_settled = is_fixed or header.chosen & {"lat", "lat_lon", "lon_lat"} or "lat_lon" in table
        choices = [] if is_settled else [Choice("read the positions from them", changes)]
        yield pair, Note(f"hold coordinates {other}", choices, Weight.SIGN if is_settled else Weight.WARNING)


def notes_on_figures(table: Table) -> Notes:
    """What the numbers of a table of orders suggest about its quantity."""
    header = table.header
    if "quantity" not in header.found:
        return
    figures, quantity = _figures(table), header.found["quantity"]
    is_count = not phrase(header.unit_text("quantity")).words & {"weight", "volume"}
    is_count &= set(header.units.get("quantity", ())) <= {"pieces", "cases", "parcels", "pallets"}
    free = [position for position in figures if position in header.free]
    for position in free:
        text = header.texts[position]
        if factors := next((ab for ab in combinations(figures, 2) if _is_product(figures, position, *ab)), None):
            finding = f"is {' times '.join(shown(header.texts[at]) for at in factors)}"
            is_money = any(_is_money(table, at) for at in (position, *factors))
            if quantity in factors and not is_money:
                weight = Weight.WARNING if is_count and "quantity" not in header.chosen else Weight.SIGN
                yield [position], Note(f"{finding}, and may be the load", [header.use("quantity", text)], weight)
            else:
                yield [position], Note(finding, (), Weight.UNUSED if is_money else Weight.SIGN)
    if free and quantity in figures and _is_fixed_by_customer(table):
        for position in (at for at in free if not _is_money(table, at)):
            pairs = [(a, b) for a, b in zip(figures[position], figures[quantity], strict=True) if a and b]
            if len({a for a, _ in pairs}) > len({b for _, b in pairs}) and all(b / 50 < a <= b for a, b in pairs):
                finding = f"varies below {shown(header.text('quantity'))}, which never changes for a customer"
                choice = header.use("quantity", header.texts[position])
                yield [position], Note(f"{finding}, so it may be the load", [choice])


def _holds_degrees(table: Table, position: int) -> bool:
    if table.header.content(position) is not Content.NUMBER:
        return False
    found = phrase(table.header.texts[position])
    if found.words & {"lat", "lon"}:
        return True
    cells = [text for cell in table.cells_at(position)[:_SAMPLE] if (text := str(cell).strip())]
    values = [float(cell.replace(",", ".")) for cell in cells if _DEGREES.fullmatch(cell)]
    return not found.units and 2 * len(values) > len(cells) and max(map(abs, values)) <= 180


def _is_copy(table: Table, axes: Sequence[str], position: int) -> bool:
    """Whether a column of pairs repeats the coordinates that are read."""
    for cell, *own in zip(table.cells_at(position)[:_SAMPLE], *map(table.cells, axes), strict=False):
        given, read = (sorted(_number(side) or 0 for side in pair) for pair in (numbers.split_pair(cell) or own, own))
        if not all(math.isclose(a, b, abs_tol=1e-3) for a, b in zip(given, read, strict=True)):
            return False
    return True


def _number(cell: Cell, decimal: str = ".") -> float | None:
    try:
        return numbers.parse_number(cell, decimal)
    except CellError:
        return None


def _figures(table: Table) -> _Figures:
    """The first rows of the quantity and of the unused columns of numbers."""
    header = table.header
    decimal = table.context.decimal or ("," if table.context.marks[table.grid.separator] == {","} else ".")
    positions = [header.found["quantity"], *header.free]
    numeric = [at for at in positions if header.content(at) in (Content.NUMBER, Content.MONEY)][:_MOST_COLUMNS]
    return {at: [_number(cell, decimal) for cell in table.cells_at(at)[:_SAMPLE]] for at in numeric}


def _is_product(figures: _Figures, product: int, first: int, second: int) -> bool:
    if product in (first, second):
        return False
    telling = 0
    for c, a, b in zip(figures[product], figures[first], figures[second], strict=True):
        if a and b and c:
            if not math.isclose(c, a * b, rel_tol=_ROUNDING, abs_tol=0.5 if c >= 10 else 0.05):
                return False
            telling += a != 1 and b != 1
    return telling >= _LEAST_ROWS


def _is_money(table: Table, position: int) -> bool:
    found = phrase(table.header.texts[position])
    is_named = bool(found.words & {"cost", "value", "amount"} or found.kinds & {"money", "cent"})
    return is_named or table.header.content(position) is Content.MONEY


def _is_fixed_by_customer(table: Table) -> bool:
    """Whether customers return, and always with the same quantity, as the size of a tank would be."""
    seen: dict[Cell, set[Cell]] = defaultdict(set)
    for customer, cell in zip(table.cells("customer"), table.cells("quantity"), strict=True):
        seen[customer].add(cell)
        if len(seen[customer]) > 1:
            return False
    return len(table) - len(seen) >= _LEAST_ROWS
