"""Tables as CSV text and as an Excel workbook, in which a user's text can never become a formula."""

import csv
import io
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import xlsxwriter

from fleetfit.core.plan.tables import TIME_COLUMNS, Table
from fleetfit.formats.tables.names import guarded
from fleetfit.report.sheet_rows import cells_xml, with_rows

SHEET_ROWS = 1_048_575
"""The most rows that Excel holds under a header. A longer table goes on in further sheets."""

CELL_CHARACTERS = 32_767
"""The most that Excel holds in a cell, counted in UTF-16 units. A longer text is cut, and ends by saying so."""
_CUT = " [cut at Excel's limit of 32,767 characters; the CSV file has it all]"
_TWO_DECIMALS = ("km", "hours", "tolls", "cost", "co2", "miles", "amount", "today", "plan", "driven", "change")


def csv_text(table: Table) -> str:
    """The table with times as HH:MM. Text that a spreadsheet would compute gets an apostrophe in front."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(table.columns)
    writers = [clock if column in TIME_COLUMNS else _csv_cell for column in table.columns]
    by_column = zip(writers, zip(*table.rows, strict=True), strict=False)
    columns = (map(lru_cache(maxsize=None, typed=True)(write), cells) for write, cells in by_column)
    writer.writerows(zip(*columns, strict=True))
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel guesses a local code page


def clock(minutes: float | None) -> str:
    """Minutes after midnight as HH:MM, counting on past 24:00."""
    if minutes is None:
        return ""
    hours, rest = divmod(round(minutes), 60)
    return f"{hours:02}:{rest:02}"


def workbook_bytes(tables: Mapping[str, Table]) -> bytes:
    """One sheet a table, with a frozen header and filters."""
    buffer, cells = io.BytesIO(), dict[int, list[list[str]]]()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, table in tables.items():
            for part, first in enumerate(range(0, max(1, len(table.rows)), SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                cells[len(cells) + 1] = _fill(book, sheet, table.columns, table.rows[first : first + SHEET_ROWS])
    return with_rows(buffer.getvalue(), cells)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value.lstrip())
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{round(value, 7):.15g}" if isinstance(value, float) else value


def _fill(book: Any, sheet: Any, columns: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> list[list[str]]:
    """Lays out a sheet, and returns the XML of its cells by column."""
    sheet.write_row(0, 0, columns, book.add_format({"bold": True, "bottom": 1}))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(columns) - 1)
    written = []
    for c, (column, cells) in enumerate(zip(columns, zip(*rows, strict=True), strict=False)):
        width, style = len(column) + 4, None
        if isinstance(next((cell for cell in cells if cell is not None), None), str):
            texts = {cell: _fitted(cell) if cell else cell for cell in set(cells)}
            width = max(width, min(40, 2 + max(len(cell or "") for cell in texts)))
            style, cells = "@", tuple(map(texts.get, cells))
        elif column in TIME_COLUMNS:
            style, cells = "[hh]:mm", tuple(None if minutes is None else minutes / 1440 for minutes in cells)
        elif column.endswith(_TWO_DECIMALS):
            style = "#,##0.00"
        look = book.add_format({"num_format": style}) if style else None
        sheet.set_column(c, c, max(width, 10), look)
        written.append(cells_xml(c, cells, 0 if look is None else look._get_xf_index()))
    return written


def _fitted(text: str) -> str:
    if not text.isascii():
        text = text.encode("utf-8", "backslashreplace").decode()
    if len(text) <= CELL_CHARACTERS // 2 or len(units := text.encode("utf-16-le")) <= 2 * CELL_CHARACTERS:
        return text
    return units[: 2 * (CELL_CHARACTERS - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
