"""From a file or a data frame to its cells."""

from functools import partial
from pathlib import Path
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.formats.faults import suggest
from fleetfit.formats.tables.context import Context
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight, confirming
from fleetfit.formats.tables.grid import Grid, as_cell, check_rows, is_blank, split_text
from fleetfit.formats.tables.words import key, listed
from fleetfit.formats.tables.workbook import Workbook, is_workbook
from fleetfit.formats.text import decode, read_bytes


def load_grid(path: Path, context: Context, table: str = "", sheet: str | None = None) -> Grid:
    """The cells of a text file or a workbook. In a workbook: `sheet`, the one named `table`, or the only one."""
    data = read_bytes(path)
    if not is_workbook(data):
        return split_text(
            str(path), decode(data, str(path), context.encoding, guessed=partial(_doubt_encoding, path, context))
        )
    book = Workbook(str(path), data)
    if title := book.find(*([sheet] if sheet else listed("tables", table))):
        if not sheet:
            doubt_sheet(book, title, table, context, f"{path.name}#")
        return book.grid(title)
    if sheet:
        raise InputError(f"{path}: there is no sheet {sheet!r}; {suggest(sheet, book.sheets)}")
    grids = {title: book.grid(title) for title in book.visible}
    filled = [
        title for title, grid in grids.items() if sum(len(row) > 1 and not is_blank(row) for row in grid.rows) > 1
    ]
    if len(filled) > 1:
        fix = context.how_to_set(table, f'"{path.name}#{filled[0]}"', otherwise="keep only one")
        raise InputError(f"{path}: the sheets {', '.join(filled)} all hold tables; name one {table!r}, or {fix}")
    return grids[filled[0]] if filled else next(iter(grids.values()), Grid(str(path), []))


def doubt_sheet(book: Workbook, title: str, table: str, context: Context, prefix: str = "") -> None:
    """Tells of a sheet that was found by its name alone, if it is hidden or another is named much like it."""
    others = [other for other in book.visible if other != title]
    alike = [other for other in others if any(key(name) in key(other) for name in listed("tables", table))]
    if title in book.visible:
        alike = [other for other in alike if key(other).startswith(key(title))]
    if title in book.visible and not alike:
        return
    header = _first_texts(book.grid(title))
    same = [other for other in alike or others if 2 * len(header & _first_texts(book.grid(other))) > len(header)]
    if title in book.visible and not same:
        return
    finding = f"the {'' if title in book.visible else 'hidden '}sheet {title!r} is read as the {table}"
    if unread := same or alike:
        finding += f", and the sheet {' or '.join(map(repr, unread[:3]))} is not"
    choices = [Choice(f"read {other!r}", {(table,): prefix + other}, needs_trial=False) for other in same[:3]]
    context.doubt(Doubt(book.source, finding, Weight.WARNING, confirming(f"{table}-sheet"), choices))


def _first_texts(grid: Grid) -> set[str]:
    """The cells of the first row that is wide enough for a header."""
    rows = ({key(str(cell)) for cell in row} - {""} for row in grid.rows[:100])
    return next((texts for texts in rows if len(texts) > 2), set())


def _doubt_encoding(path: Path, context: Context, encoding: str, example: str) -> None:
    finding = f"it is not UTF-8 and was read as {encoding}{example}"
    other = context.how_to_set("encoding", '"cp1250" (for example)', otherwise="save it as UTF-8")
    context.doubt(
        Doubt(str(path), f"{finding}; if that is wrong, {other}", Weight.WARNING, {("encoding",): encoding}), encoding
    )


def frame_grid(source: str, frame: Any, *, with_index: bool = False) -> Grid:
    """The cells of a pandas data frame. A named index counts as a column, and messages name rows by the index."""
    check_rows(source, len(frame))
    names = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    header = list(frame.columns)
    if with_index:
        columns, header = [frame.index.to_series(), *columns], ["", *header]
    else:
        columns, header = [*(frame.index.get_level_values(n).to_series() for n in names), *columns], [*names, *header]
    cells = [
        ["" if missing else as_cell(value) for value, missing in zip(_values(column), column.isna(), strict=True)]
        for column in columns
    ]
    rows = [[as_cell(name) for name in header], *zip(*cells, strict=True)]
    return Grid(source, rows, labels=["of headers", *frame.index])


def _values(column: Any) -> Any:
    """A 32-bit 0.1 stays 0.1: `tolist` would widen it to 0.10000000149."""
    return column.to_numpy() if column.dtype == "float32" else column.tolist()
