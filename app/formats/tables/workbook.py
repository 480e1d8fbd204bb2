"""Workbooks of Excel and LibreOffice. calamine reads the values, and `marks` what else the user sees."""

import datetime as dt
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.formats import limits
from fleetfit.formats.tables.grid import Cell, Grid, as_cell, check_rows
from fleetfit.formats.tables.marks import Marks, OldExcel, OpenDocument, as_shown
from fleetfit.formats.tables.words import key
from fleetfit.formats.tables.xlsx import Excel

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Whether a file starts as spreadsheets do, whatever its name."""
    return data.startswith((b"PK\x03\x04", _OLD_EXCEL))


class Workbook:
    """The sheets of a workbook, each read when it is asked for."""

    def __init__(self, source: str, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.source = source
        with self._opening():
            self._marks = self._format(data)
            self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))
            sheets = [sheet for sheet in self._values.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            self.sheets = [sheet.name for sheet in sheets]
            self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def find(self, *names: str) -> str | None:
        """The first sheet with one of these names, in any letter case."""
        titles = {key(title): title for title in reversed(self.sheets)}
        return next(filter(None, (name if name in self.sheets else titles.get(key(name)) for name in names)), None)

    def grid(self, title: str) -> Grid:
        """The cells of a sheet, as the user sees them."""
        source = f"{self.source}, sheet {title}"
        with self._opening():
            marks = self._marks.of(title) if self._marks else Marks()
            marks.check_extent(source)
            values = self._sheet_values(title, marks)
            check_rows(source, len(values))
            texts = _Texts()
            rows = [
                [
                    v if type(v) is str else (int(v) if v.is_integer() else v) if type(v) is float else texts[v]
                    for v in row
                ]
                for row in values
            ]
            _apply(marks, rows)
        merged: dict[int, dict[int, int]] = {}
        for top, bottom, column in (cell for cell in marks.merged if cell[0] < cell[1]):
            merged.setdefault(column, {}).update(dict.fromkeys(range(top, min(bottom + 1, len(rows))), top))
        return Grid(source, rows, hidden=frozenset(marks.hidden), from_1904=marks.from_1904, merged=merged)

    def _sheet_values(self, title: str, marks: Marks) -> list[list[Any]]:
        book = self._values
        if marks.has_large_dates and isinstance(self._marks, OldExcel):
            return self._marks.values(title)
        if marks.has_large_dates and isinstance(self._marks, Excel):
            book = book.from_filelike(io.BytesIO(self._marks.without_large_dates(title)))
        sheet = book.get_sheet_by_name(title)
        return sheet.to_python(skip_empty_area=False) if sheet.end else []

    def _format(self, data: bytes) -> Excel | OldExcel | OpenDocument | None:
        if data.startswith(_OLD_EXCEL):
            return OldExcel(data)
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            limit = f"{limits.FILE_BYTES / 1e6:,.0f} MB"
            raise InputError(f"{self.source}: unpacked, it is past the limit of {limit}; save it as CSV")
        if "content.xml" in archive.namelist():
            return OpenDocument(archive, self.source)
        return None if "xl/workbook.bin" in archive.namelist() else Excel(archive)

    @contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException:  # damage surfaces as almost any error, and a panic of calamine is no Exception
            raise InputError(
                f"{self.source}: this is not a workbook, or it is damaged or has a password; save it again as .xlsx"
            ) from None


class _Texts(dict[Any, Cell]):
    """Dates, times and truth values as text. They repeat down a column, so each is converted once."""

    def __missing__(self, value: Any) -> Cell:
        if type(value) is dt.date and value.year <= 1904:
            return as_cell(dt.datetime.combine(value, dt.time()))
        return self.setdefault(value, as_cell(value)) if isinstance(value, dt.date | dt.time) else as_cell(value)


def _apply(marks: Marks, rows: list[list[Cell]]) -> None:
    for (row, column), text in marks.texts.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text
    for (row, column), pattern in marks.formats.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = as_shown(rows[row][column], pattern)
    for top, bottom, column in marks.merged:  # a cell merged over several rows holds for each of them
        if top < len(rows) and column < len(rows[top]):
            for cells in rows[top + 1 : bottom + 1]:
                if column < len(cells) and any(cell != "" for cell in cells):
                    cells[column] = rows[top][column]
