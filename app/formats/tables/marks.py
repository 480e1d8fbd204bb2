"""What a sheet shows beyond its values: errors, formats that make a number a name, and hidden or merged rows."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.formats import limits
from fleetfit.formats.tables.grid import UNCALCULATED, Cell, Formatted

_PIECE = re.compile(r'"([^"]*)"|\\(.)|([0#])|([-/ ()A-DF-Z])|(.)')
_LABEL = re.compile(r"\D*[^\W\d]\D*\d+|0\d+|\d+(?:-\d+)+")
_LARGE_DATE = 1_000_000
"""A serial number from here on is in the year 4637 or later, and so is no date."""


@dataclass
class Marks:
    """Of one sheet. Rows and columns count from 0.

    Attributes:
        texts: What stands in place of a cell's value, such as "#REF!".
        formats: The number formats that `shows_name`.
        merged: The first row, the last row and the column of each merged cell.
        extent: At least the rows and columns that have values.
        has_large_dates: Whether a number such as 20250102 is formatted as a date. calamine 0.4 fails on the sheet.
    """

    texts: dict[tuple[int, int], str] = field(default_factory=dict)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    from_1904: bool = False
    extent: tuple[int, int] = (0, 0)
    has_large_dates: bool = False

    def check_extent(self, source: str) -> None:
        """calamine holds every cell up to the farthest value, and would end the process for want of memory."""
        rows, columns = self.extent
        if rows * columns > limits.SHEET_CELLS:
            raise InputError(
                f"{source}: its values reach row {rows:,} and column {columns:,}, and the limit is "
                f"{limits.SHEET_CELLS:,} cells; delete any stray value far from the table, or save it as CSV"
            )


@lru_cache(maxsize=256)
def _pieces(pattern: str) -> list[tuple[str, str]]:
    """The fixed text and the digit places of a format that has nothing else."""
    found = _PIECE.findall(pattern.partition(";")[0])
    return [] if any(other for *_, other in found) else [(a + b + d, digit) for a, b, digit, d, _ in found]


def shows_name(pattern: str) -> bool:
    """Whether a number format adds text or leading zeros to a whole number, as "C"000 does."""
    pieces = _pieces(pattern)
    return any(digit for _, digit in pieces) and len(pieces) > 1


def as_shown(value: Cell, pattern: str) -> Cell:
    """A whole number in a format that `shows_name`."""
    if type(value) is not int or value < 0:
        return value
    digits, pieces, parts = list(str(value)), _pieces(pattern), []
    first = next(place for place, (_, digit) in enumerate(pieces) if digit)
    for place, (text, digit) in reversed(list(enumerate(pieces))):
        if digit and digits:
            parts.append("".join(digits) if place == first else digits.pop())
        else:
            parts.append(text or digit.strip("#"))
    return Formatted("".join(reversed(parts)), value)


class OldExcel:
    """An .xls file, through xlrd."""

    def __init__(self, data: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO())
        patterns = (
            getattr(self._book.format_map.get(style.format_key), "format_str", "") for style in self._book.xf_list
        )
        self._formats = {number: pattern for number, pattern in enumerate(patterns) if shows_name(pattern or "")}

    def of(self, title: str) -> Marks:
        """The marks of a sheet."""
        import xlrd

        sheet = self._book.sheet_by_name(title)
        marks = Marks(
            hidden={row for row, info in sheet.rowinfo_map.items() if info.hidden},
            merged=[(top, below - 1, column) for top, below, column, _ in sheet.merged_cells],
            from_1904=bool(self._book.datemode),
        )
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    marks.texts[row, column] = xlrd.error_text_from_code[sheet.cell_value(row, column)]
                elif kind == xlrd.XL_CELL_DATE and sheet.cell_value(row, column) >= _LARGE_DATE:
                    marks.has_large_dates = True
                elif kind == xlrd.XL_CELL_NUMBER and (style := sheet.cell_xf_index(row, column)) in self._formats:
                    marks.formats[row, column] = self._formats[style]
        return marks

    def values(self, title: str) -> list[list[Any]]:
        """The values of a sheet, as calamine gives them."""
        import xlrd

        def value(cell: Any) -> Any:
            if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LARGE_DATE:
                moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
                return moment.time() if cell.value < 1 else moment if cell.value % 1 else moment.date()
            return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

        return [list(map(value, row)) for row in self._book.sheet_by_name(title).get_rows()]


class OpenDocument:
    """An .ods file. calamine reads all its sheets on opening, so their extent is checked here."""

    def __init__(self, archive: zipfile.ZipFile, source: str) -> None:
        from xml.etree.ElementTree import iterparse

        self._sheets: dict[str, Marks] = {}
        marks, row, from_1904 = Marks(), 0, False
        for _, element in iterparse(archive.open("content.xml")):
            tag = element.tag.rpartition("}")[2]
            if tag == "null-date":
                from_1904 = _attributes(element).get("date-value", "").startswith("1904")
            elif tag == "table-row":
                row += self._mark_row(marks, row, element)
                element.clear()
            elif tag == "table":
                marks.from_1904, title = from_1904, _attributes(element)["name"]
                marks.check_extent(f"{source}, sheet {title}")
                self._sheets[title], marks, row = marks, Marks(), 0

    def of(self, title: str) -> Marks:
        """The marks of a sheet."""
        return self._sheets[title]

    @staticmethod
    def _mark_row(marks: Marks, top: int, element: Any) -> int:
        """Returns how many rows the element stands for."""
        terms, column = _attributes(element), 0
        rows = range(top, top + int(terms.get("number-rows-repeated", 1)))
        for cell in element:
            given = _attributes(cell)
            columns = range(column, column + int(given.get("number-columns-repeated", 1)))
            column = columns.stop
            if not given.keys() & {"value-type", "formula"}:
                continue
            marks.extent = rows.stop, max(column, marks.extent[1])
            if rows.stop * column > limits.SHEET_CELLS:
                continue
            if terms.get("visibility", "visible") != "visible":
                marks.hidden.update(rows)
            if (spanned := int(given.get("number-rows-spanned", 1))) > 1:
                marks.merged.append((top, top + spanned - 1, columns.start))
            if text := _stand_in(given, "".join(cell.itertext()).strip()):
                marks.texts |= {(r, c): text for r in rows for c in columns}
        return len(rows)


def _stand_in(given: dict[str, str], shown: str) -> str | None:
    if "formula" in given and shown.startswith(("#", "Err:")):
        return shown if shown.startswith("#") else "#VALUE!"
    if "value-type" not in given:
        return None if shown else UNCALCULATED
    value = given.get("value", "")
    is_name = given["value-type"] == "float" and value.isdecimal() and _LABEL.fullmatch(shown[:100])
    return Formatted(shown, int(value)) if is_name else None


def _attributes(element: Any) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
