"""Which rows below a header are data: not empty ones, comments, repeated headers, totals or those filtered out."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import product

from fleetfit.formats.faults import shown, suggest
from fleetfit.formats.tables.context import CellError, Context
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight
from fleetfit.formats.tables.grid import Cell, Grid, cell_at, is_blank
from fleetfit.formats.tables.header import Header
from fleetfit.formats.tables.numbers import parse_number
from fleetfit.formats.tables.words import key, listed, tokens

TOTALS = frozenset(map(key, listed("cells", "total")))
_KEYS = ("date", "customer", "from", "to")


def data_rows(
    grid: Grid,
    start: int,
    header: Header,
    table: str,
    context: Context,
    skipped: dict[str, list[int]],
    fault: Callable[[str, str, None, str], None],
) -> list[int]:
    """The numbers of the rows to read. The others that hold anything are added to `skipped`, or given to `fault`."""
    first, kept = grid.rows[start], []
    width = max(position for position, text in enumerate(header.texts) if text) + 1
    loads = [position for name in ("quantity", "capacity") for position in header.candidates(name)]
    used = max([*header.found.values(), *loads[:1]], default=0) + 1
    if header.has_units_row:
        start += 1
        skipped["units"].append(start)
    for index, row in enumerate(grid.rows[start + 1 :], start + 1):
        plain = len(row) == width and "" not in row and row[0] != first[0] and str(row[0]).strip() != ""
        if not plain or "type" in header.found:
            if is_blank(row):
                continue
            if reason := "a repeated header" if row == first else _remark(row, header, context):
                skipped[reason].append(index)
                continue
            if grid.separator and len(row) > width and not is_blank(row[len(first) :]):
                fix = f"put quotation marks round a cell that holds {grid.separator!r}"
                place = grid.at(index)
                fault(place, f"{place}: found {len(row)} cells under {len(first)} headers; {fix}", None, "width")
                continue
            if grid.separator and len(row) < used:
                message = f"it has {len(row)} cells under {width} headers; the rest count as empty"
                context.warn(f"{grid.at(index)}: {message}", (table, "width"))
        kept.append(index)
    if len(kept) > 2 and table != "requirements" and not context.exact_names and _adds_up([grid.rows[i] for i in kept]):
        skipped["a total"].append(kept.pop())
    if grid.hidden and table != "settings" and (hidden := [index for index in kept if index in grid.hidden]):
        if context.hidden_rows == "skip":
            skipped["hidden"] += hidden
            kept = [index for index in kept if index not in grid.hidden]
        elif context.hidden_rows is None:
            more = f", like {len(hidden) - 1:,} more" if len(hidden) > 1 else ""
            finding = f"this row is hidden or filtered out, but is read{more}"
            skip = Choice("leave out hidden rows", {("hidden_rows",): "skip"}, needs_trial=len(hidden) == len(kept))
            doubt = Doubt(grid.at(hidden[0]), finding, Weight.WARNING, {("hidden_rows",): "keep"}, [skip])
            context.doubt(doubt, (grid.source, "hidden"))
    return _filtered(grid, kept, header, context.filters.get(table, {}), skipped)


def _filtered(
    grid: Grid,
    kept: list[int],
    header: Header,
    rules: Mapping[str, Mapping[str, list[str]]],
    skipped: dict[str, list[int]],
) -> list[int]:
    """The rows of `kept` that the settings under [leave_out] and [keep_only] let pass."""
    for rule in ("leave_out", "keep_only"):
        for text, values in rules.get(rule, {}).items():
            if (position := filter_position(header, rule, text)) is None:
                continue
            wanted, passed = set(map(folded, values)), []
            for index in kept:
                cell = cell_at(grid.rows[index], position)
                if (folded(cell) in wanted) == (rule == "keep_only"):
                    passed.append(index)
                else:
                    skipped[f"{header.texts[position]} is {shown(cell)} ({rule})"].append(index)
            kept = passed
    return kept


def filter_position(header: Header, rule: str, text: str) -> int | None:
    """Where the column of a filter stands, which thereby counts as used. If it is absent, that is a fault."""
    position = next((position for position, found in enumerate(header.texts) if key(found) == key(text)), None)
    if position is None:
        fix = suggest(text, filter(None, header.texts))
        header.fault(f"the setting {rule} names the column {text!r}, which is not here; {fix}", rule)
    else:
        header.free.pop(position, None)
    return position


def folded(cell: Cell) -> str:
    """A cell as filters compare it."""
    return (cell if isinstance(cell, str) else str(cell).removesuffix(".0")).strip().casefold()


def _adds_up(rows: Sequence[Sequence[Cell]]) -> bool:
    """Whether the last row is called a total, and holds the sum of a column."""
    *body, last = rows
    if key(str(last[0])) not in TOTALS:
        return False
    for position, decimal in product(range(1, len(last)), ".,"):
        with suppress(CellError, IndexError):
            parts = [parse_number(row[position], decimal) for row in body if row[position] != ""]
            if len(parts) > 1 and all(parts) and math.isclose(sum(parts), parse_number(last[position], decimal)):
                return True
    return False


def _remark(row: Sequence[Cell], header: Header, context: Context) -> str | None:
    def texts(*names: str) -> list[str]:
        positions = (header.found[name] for name in names if name in header.found)
        return [str(cell_at(row, at)).strip() for at in positions]

    label, *rest = (text for cell in row if (text := str(cell).strip()))
    if label.startswith("# ") and not rest:
        return "a comment"
    keys, place = texts(*_KEYS), texts("lat", "x")
    if context.exact_names or ("type" not in header.found and all(keys) and all(place)):
        return None
    if "type" in header.found:
        is_total = key(label) in TOTALS and texts("type")[0] in ("", label)
    elif key(label) in TOTALS:
        is_total = not all(keys) or keys == [label]
    else:  # such as "2025-03-17 Total", in a row that names nothing else
        named = [text for text in keys if text and text != label]
        is_total = not all(keys) and not named and not any(place) and not TOTALS.isdisjoint(tokens(label))
    return "a total" if is_total else None
