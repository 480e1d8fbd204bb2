"""Cells as they stand in a file, before anything is known of their meaning."""

import csv
import datetime as dt
import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real

from fleetfit.core.errors import InputError
from fleetfit.formats import limits

Cell = str | float
"""Text, or a number that a workbook or frame stored as one. An empty cell is ""."""

UNCALCULATED = "#UNCALCULATED"
"""Stands in for a formula whose result was not saved."""

_SEPARATORS = "\t;,"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ ,;\t]*\n', re.IGNORECASE)


class Formatted(str):
    """A whole number as its format shows it: "C007" where a name is read, and 7 where a number is."""

    number: int

    def __new__(cls, text: str, number: int) -> "Formatted":
        """Keeps both."""
        self = super().__new__(cls, text)
        self.number = number
        return self


@dataclass(frozen=True)
class Grid:
    """Rows of cells.

    Attributes:
        source: The file, sheet or frame, as messages name it.
        separator: What stood between the cells, if they came from text.
        labels: What messages call each row. None: its number from 1, as a spreadsheet shows it.
        hidden: The rows that a spreadsheet does not show.
        from_1904: Whether serial numbers count days from 1904, as in workbooks from old Macs.
        merged: By column, the first row of the merged cell that each row is part of.
    """

    source: str
    rows: Sequence[Sequence[Cell]]
    separator: str = ""
    labels: Sequence[object] | None = None
    hidden: frozenset[int] = frozenset()
    from_1904: bool = False
    merged: Mapping[int, Mapping[int, int]] = field(default_factory=dict)

    def at(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.source}, row {row + 1 if self.labels is None else self.labels[row]}"


def is_blank(row: Sequence[Cell]) -> bool:
    """Whether a row holds nothing but spaces."""
    return all(isinstance(cell, str) and not cell.strip() for cell in row)


def cell_at(row: Sequence[Cell], position: int) -> Cell:
    """A cell of a row, which is empty beyond the row's end."""
    return row[position] if position < len(row) else ""


def as_cell(value: object) -> Cell:
    """A value from a workbook or frame. Dates and times become the text that a clean file would hold."""
    if type(value) is str or type(value) is float or type(value) is int:
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(str(value))
    if isinstance(value, dt.datetime) and value.year <= 1904:  # a time of 24:00 or more, counted from Excel's day 0
        day_zero = dt.datetime(1904, 1, 1) if value.year == 1904 else dt.datetime(1899, 12, 31)
        value = value.replace(tzinfo=None) - day_zero
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, list | tuple | set | frozenset):
        return "|".join(map(str, value))
    return str(value)


def check_rows(source: str, rows: int) -> None:
    """Refuse a table that is past the limit."""
    if rows > limits.ROWS:
        raise InputError(f"{source}: more than {limits.ROWS:,} rows, which is the limit; use a sample of the days")


def split_text(source: str, text: str) -> Grid:
    """The cells of comma-, semicolon-, tab- or bar-separated text."""
    check_rows(source, text.count("\n"))
    if stated := _SEPARATOR_LINE.match(text):
        separator, text = stated[1], text[stated.end() - 1 :]
    else:
        separator = _separator(text)
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True))
    except (csv.Error, ValueError):
        rows = _with_stray_quotes(source, text, separator, len(rows) + 1)
    return Grid(source, rows, separator)


def _with_stray_quotes(source: str, text: str, separator: str, row: int) -> list[list[str]]:
    """Text after a closing quote is harmless. A quote that never closes would swallow the rows below it."""
    try:
        rows = list(csv.reader(io.StringIO(text + "\n"), delimiter=separator, skipinitialspace=True))
        if not any("\n" in cell for cells in rows[row - 1 :] for cell in cells):
            return rows
    except (csv.Error, ValueError):
        pass
    raise InputError(f'{source}, row {row}: a quotation mark is not closed, or a cell is far too long; remove the "')


def _separator(text: str) -> str:
    """The character that cuts the opening lines into the most cells of one width."""
    lines = [line for line in text[:400_000].split("\n")[:200] if line.strip() and not line.startswith("# ")]
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def score(separator: str) -> int:
        widths = Counter(line.count(separator) for line in lines)
        return max((times * times * width for width, times in widths.items()), default=0)

    best = max(_SEPARATORS, key=score)
    bars = sum("|" in line for line in lines)
    if bars > sum(best in line for line in lines):
        return "|"
    return best if score(best) else ","
