"""Unused columns of numbers that look like coordinates, a product of two others, or the true load."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from statistics import linear_regression

from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table, numbers
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.doubts import Choice, Weight
from fleetfit.formats.tables.grid import Cell
from fleetfit.formats.tables.header import Note
from fleetfit.formats.tables.words import LOAD_UNITS, phrase

_SAMPLE, _MOST_COLUMNS = 30, 30
_ROUNDING = 0.006
"""A product may be rounded to a whole number, or by this share."""
_LEAST_ROWS = 2
_ITEM_SAMPLE, _MOST_ITEMS = 500, 5000
_LEAST_FILL = 0.02
_GROWTH = 0.3
"""On logarithmic scales, a total rises with its count at a slope of about 1, and the size of one item not at all."""
_NOT_OF_STOPS = frozenset({"vehicle", "driver", "depot", "pickup", "from", "actual", "owned"})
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
        is_settled = is_settled or bool(used and phrase(header.texts[first]).words & _NOT_OF_STOPS)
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
    yield from _notes_on_products(table, figures, is_count=is_count)
    if quantity in figures and not header.helpers.get("quantity"):
        yield from _notes_on_sizes(table, figures) if is_count else _notes_on_counts(table, figures)
        yield from _notes_on_fillings(table, figures)


def _notes_on_products(table: Table, figures: _Figures, *, is_count: bool) -> Notes:
    header = table.header
    for position in (position for position in figures if position in header.free):
        if factors := next((ab for ab in combinations(figures, 2) if _is_product(figures, position, *ab)), None):
            finding = f"is {' times '.join(shown(header.texts[at]) for at in factors)}"
            is_money = any(_is_money(table, at) for at in (position, *factors))
            if header.found["quantity"] in factors and not is_money:
                weight = Weight.WARNING if is_count and "quantity" not in header.chosen else Weight.SIGN
                choice = header.use("quantity", header.texts[position])
                yield [position], Note(f"{finding}, and may be the load", [choice], weight)
            else:
                yield [position], Note(finding, (), Weight.UNUSED if is_money else Weight.SIGN)


def _notes_on_fillings(table: Table, figures: _Figures) -> Notes:
    """What is delivered varies, and the tank that takes it does not."""
    header = table.header
    if len(figures) < 2 or not _is_fixed_by_customer(table):
        return
    for position in (at for at in figures if at in header.free and not _is_money(table, at)):
        pairs = [(a, b) for a, b in zip(figures[position], figures[header.found["quantity"]], strict=True) if a and b]
        if len({a for a, _ in pairs}) > len({b for _, b in pairs}) and all(_LEAST_FILL * b < a <= b for a, b in pairs):
            finding = f"varies below {shown(header.text('quantity'))}, which never changes for a customer"
            yield (
                [position],
                Note(f"{finding}, so it may be the load", [header.use("quantity", header.texts[position])]),
            )


def _notes_on_sizes(table: Table, figures: _Figures) -> Notes:
    """An unused weight or volume that does not grow with the count that is loaded may be that of a single item."""
    header = table.header
    count, counts = header.text("quantity"), figures[header.found["quantity"]]
    for position, text in ((at, text) for at, text in header.free.items() if at in figures):
        is_size = any(LOAD_UNITS.get(unit, ("",))[0] in ("weight", "volume") for unit in phrase(text).units)
        if is_size and "tank" not in phrase(text).words and _is_independent(figures[position], counts):
            product = Choice("load their product", header.naming("quantity", {"column": text, "times": count}))
            finding = f"does not grow with {shown(count)}, which is the quantity, so it may be the size of one item"
            yield [position], Note(finding, [product, header.use("quantity", text)])


def _notes_on_counts(table: Table, figures: _Figures) -> Notes:
    """A line's weight grows with its count. One that does not may be the weight of a single item."""
    header = table.header
    text, sizes = header.text("quantity"), figures[header.found["quantity"]]
    is_strange = any(word.startswith("?") for word in phrase(text).words)
    for position in (at for at in figures if at in header.free and _holds_counts(table, at, figures[at])):
        if not _is_independent(sizes, figures[position]):
            continue
        is_by_item = _is_fixed_by_item(table, position)
        if is_by_item or is_strange:
            is_named = bool(phrase(header.texts[position]).words & {"quantity", "count"})
            choice = Choice("multiply them", header.setting("quantity", times=header.texts[position]))
            finding = f"may count items, and {shown(text)} does not grow with it, so that may be the size of one"
            yield [position], Note(finding, [choice], Weight.WARNING if is_by_item or is_named else Weight.SIGN)


def _is_independent(sizes: Sequence[float | None], counts: Sequence[float | None]) -> bool:
    """Whether some sizes do not grow with the counts beside them."""
    pairs = [(count, size) for count, size in zip(counts, sizes, strict=True) if count and size]
    logs = [(math.log(abs(count)), math.log(abs(size))) for count, size in pairs if math.isfinite(count * size)]
    if len({count for count, _ in logs}) < _LEAST_ROWS:
        return False
    return linear_regression(*zip(*logs, strict=True)).slope <= _GROWTH


def _holds_counts(table: Table, position: int, values: Sequence[float | None]) -> bool:
    """Whether a column has small whole numbers that number neither the rows nor the lines of an order."""
    counts = [value for value in values if value]
    if _is_money(table, position) or phrase(table.header.texts[position]).words & {"id", "address", "stop", "route"}:
        return False
    is_numbering = all(later in (1, earlier, earlier + 1) for earlier, later in pairwise(counts))
    return not is_numbering and all(0 < count <= _MOST_ITEMS and count.is_integer() for count in counts)


def _is_fixed_by_item(table: Table, count: int) -> bool:
    """Whether some unused column names items that recur in other numbers, but always with the same quantity."""
    sizes, counts = table.cells("quantity")[:_ITEM_SAMPLE], table.cells_at(count)
    for position in table.header.free.keys() - {count}:
        items = table.cells_at(position)[:_ITEM_SAMPLE]
        kinds = len(set(items))
        if (
            len(set(zip(items, sizes, strict=True)))
            == kinds
            <= len(set(zip(items, counts, strict=False))) - _LEAST_ROWS
        ):
            return len(set(zip(items, table.cells("customer"), strict=False))) > kinds > 1
    return False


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
