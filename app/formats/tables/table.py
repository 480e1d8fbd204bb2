"""A table whose columns are known, read a column at a time. Each distinct cell is parsed once."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any, TypeVar

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.formats.faults import DOUBT, IMPOSSIBLE, shown
from fleetfit.formats.tables import numbers
from fleetfit.formats.tables.columns import Schema, find_header
from fleetfit.formats.tables.context import CellError, Context, DoubtError
from fleetfit.formats.tables.grid import UNCALCULATED, Cell, Formatted, Grid
from fleetfit.formats.tables.header import Header
from fleetfit.formats.tables.names import check_result, parse_name
from fleetfit.formats.tables.rows import data_rows
from fleetfit.formats.tables.words import key, listed, without_unit

T = TypeVar("T")

_YES, _NO = listed("cells", "yes"), listed("cells", "no")
CLOCK_NUMBERS = {"minutes": 1.0, "hhmm": 1.0, "hours": 60.0, "seconds": 1 / 60, "days": 1440.0}
"""What a plain number in a column of clock times may count, and the minutes in one."""


class Table:
    """The rows below a header. Every reading method returns one value a row, with None for an empty or faulty cell.

    Attributes:
        faulty: The rows in which a fault was found.
        skipped: The rows of the grid that are passed over on purpose, by the reason.
    """

    def __init__(self, grid: Grid, schema: Schema, context: Context) -> None:
        start, _ = find_header(grid, schema, context)
        if start is None:
            wanted = ", ".join(column.name for column in schema.columns if column.required)
            raise InputError(f"{grid.source}: it is empty; give a header row ({wanted}) and the {schema.name} below it")
        self.grid, self.schema, self.context = grid, schema, context
        self.header = Header(grid, start, schema, context)
        self.faulty: set[int] = set()
        self.skipped: dict[str, list[int]] = defaultdict(list)
        self._rows = data_rows(grid, start, self.header, schema.name, context, self.skipped, self._record)
        self._columns = list(zip_longest(*(grid.rows[row] for row in self._rows), fillvalue=""))
        self._marks: dict[str, set[str]] = {}
        if not schema.unfinished:
            self.finish()

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return column in self.header.found

    def at(self, row: int, column: str | None = None) -> str:
        """Where a row or a cell is, for a message. The column has the name that the user gave it."""
        where = self.grid.at(self._rows[row])
        if column is None:
            return where
        return f"{where}, column {self.header.text(column) if column in self else column}"

    def fault(self, row: int, column: str | None, message: str, kind: str = "") -> None:
        """Record a fault in a row. A bad order is only listed if such rows are to be skipped."""
        self.faulty.add(row)
        self._record(self.at(row), f"{self.at(row, column)}: {message}", column, kind)

    def is_sound(self, row: int) -> bool:
        """Whether a row and the header are free of faults, so that an object can be built from it."""
        return not self.header.reported and row not in self.faulty

    def cells(self, column: str) -> Sequence[Cell]:
        """A column as it stands in the file."""
        return self.cells_at(self.header.found.get(column, len(self._columns)))

    def cells_at(self, position: int) -> Sequence[Cell]:
        """The cells under any header."""
        return self._columns[position] if position < len(self._columns) else ("",) * len(self)

    def skip(self, row: int, reason: str) -> None:
        """Notes that a row is passed over on purpose."""
        self.skipped[reason].append(self._rows[row])

    def finish(self) -> None:
        """Called once all columns are settled, which only an `unfinished` schema leaves to the caller."""
        if self.schema.unfinished:
            self.header.finish()
        self._marks = {name: self._marks_shown(name) for name in self.header.found}
        self.context.marks[self.grid.separator].update(*self._marks.values())

    def parse(self, column: str, parser: Callable[[Cell], T | None], required: bool | None = None) -> list[T | None]:
        """A column read by `parser`, which raises CellError for a faulty cell and returns None for an empty one."""
        if column not in self:
            return [None] * len(self)
        if required is None:
            required = column in self.schema.by_name and self.schema.by_name[column].required
        values: dict[Cell, T | None] = {}
        errors: dict[Cell, tuple[str, str]] = {}
        for cell in dict.fromkeys(cells := self.cells(column)):
            try:
                values[cell] = None if isinstance(cell, str) and not cell.strip() else parser(cell)
                if values[cell] is None and required:
                    errors[cell] = "the value is missing; fill it in, or delete the row", "missing"
            except CellError as error:
                values[cell] = None
                found = "a formula" if cell == UNCALCULATED else shown(cell)
                errors[cell] = f"found {found}; {error}", DOUBT if isinstance(error, DoubtError) else str(error)[:12]
        if errors:
            for row, cell in enumerate(cells):
                if cell in errors:
                    self.fault(row, column, *errors[cell])
        return list(map(values.__getitem__, cells))

    def names(self, column: str, required: bool | None = None) -> list[str | None]:
        """Text. An identifier such as 007 keeps its zeros."""
        return self.parse(column, lambda cell: parse_name(cell, self.context.exact_names) or None, required)

    def amounts(self, column: str, *, positive: bool = False, limit: bool = False) -> list[float | None]:
        """Numbers that are not negative, in the column's own unit. In a `limit`, "unlimited" is the same as empty."""
        values = self.parse(column, self.amount_parser(column, positive=positive, limit=limit))
        for part in self.header.parts.get(column, ()):
            values = [a if b is None else (a or 0) + b for a, b in zip(values, self.amounts(part), strict=True)]
        return values

    def counts(self, column: str, *, positive: bool = False, limit: bool = False) -> list[int | None]:
        """Whole numbers that are not negative."""
        amount = self.amount_parser(column, positive=positive, limit=limit)

        def count(cell: Cell) -> int | None:
            if (value := amount(cell)) is not None and not value.is_integer():
                raise CellError("give a whole number")
            return None if value is None else int(value)

        return self.parse(column, count)

    def times(self, column: str, *, per_unit: int = 1, positive: bool = False, limit: bool = False) -> list[Any]:
        """Times or durations, typed as on a clock or as numbers. `per_unit` is 60 for a column of hours."""
        return self.parse(column, self.time_parser(column, per_unit=per_unit, positive=positive, limit=limit))

    def flags(self, column: str) -> list[bool | None]:
        """Yes or no."""
        return self.parse(column, parse_flag)

    def coordinates(self, column: str) -> list[float | None]:
        """Signed numbers, or degrees."""
        if column in self and self.schema.by_name[column].kind == "degrees" and (plain := _plain(self.cells(column))):
            return plain
        number = numbers.parse_degrees if self.schema.by_name[column].kind == "degrees" else self._number_parser(column)

        def coordinate(cell: Cell) -> float | None:
            if _is_word(cell, numbers.NO_VALUE):
                return None
            if not abs(value := number(cell)) <= validate.LARGEST:
                raise CellError("give a finite number")
            return value

        return self.parse(column, coordinate)

    def amount_parser(
        self, column: str, *, positive: bool = False, limit: bool = False, signed: bool = False
    ) -> Callable[[Cell], float | None]:
        """What `amounts` applies to each cell."""
        number = self._number_parser(column)
        size, stated = self.header.sizes.get(column, 1.0), set(self.header.units.get(column, ()))

        def amount(cell: Cell) -> float | None:
            if _is_word(cell, numbers.NO_VALUE) or (limit and (cell == math.inf or _is_word(cell, numbers.NO_LIMIT))):
                return None
            text, units = without_unit(cell) if stated and isinstance(cell, str) else (cell, ())
            value = number(text if units and stated.issuperset(units) else cell) * size
            return -checked_amount(-value) if signed and value < 0 else checked_amount(value, positive)

        return amount

    def time_parser(
        self, column: str, *, per_unit: int = 1, positive: bool = False, limit: bool = False
    ) -> Callable[[Cell], float | None]:
        """What `times` applies to each cell."""
        amount = self.amount_parser(column, positive=positive, limit=limit)
        is_clock = column in self.schema.by_name and self.schema.by_name[column].kind in ("clock", "window")
        written = self.context.clock_numbers if is_clock else None
        stated = self.header.sizes.get(column, 1.0) if written else 1.0
        written = written or ("hhmm" if is_clock and "hhmm" in self.header.units.get(column, ()) else None)

        def time(cell: Cell) -> float | None:
            if (minutes := numbers.parse_clock(cell)) is not None:
                return checked_amount(minutes / per_unit, positive)
            check_result(cell)
            text = str(cell.number if isinstance(cell, Formatted) and not cell.isdigit() else cell).strip()
            if written == "hhmm" and not _is_word(text, numbers.NO_VALUE | numbers.NO_LIMIT):
                return numbers.parse_hhmm(text)
            if not written and re.fullmatch(r"0\d[0-5]\d", text):
                fix = self.context.advise("clock_numbers", "hhmm", otherwise="") if is_clock else ""
                message = f"write {text[:2]}:{text[2:]} for a clock time, or {int(text)} for minutes"
                raise DoubtError(f"{message}, or {fix}" if fix else message)
            if re.search("[:a-df-z]", text.lower()) and not _is_word(text, numbers.NO_VALUE | numbers.NO_LIMIT):
                raise CellError(f"give a time such as 8:30, or a number of {'minutes' if per_unit == 1 else 'hours'}")
            value = amount(cell)
            return None if value is None else value * CLOCK_NUMBERS[written or "minutes"] / stated

        return time

    def _record(self, place: str, message: str, column: str | None, kind: str) -> None:
        if self.context.skip_bad_rows and self.schema.name == "orders" and kind != DOUBT:
            self.context.left_out.setdefault(place, message)
        else:
            self.context.faults.add(message, kind if kind == IMPOSSIBLE else (self.schema.name, column, kind))

    def _number_parser(self, column: str) -> Callable[[Cell], float]:
        in_file = set().union(*self._marks.values())
        return number_parser(self.grid, self.context, self._marks.get(column, set()), in_file)

    def _marks_shown(self, name: str) -> set[str]:
        kind = self.schema.by_name[name].kind if name in self.schema.by_name else "number"
        if kind in ("text", "date", "window"):
            return set()
        marks = numbers.decimal_marks(set(self.cells(name)))
        # Coordinates pasted from a map keep their points in a sheet whose other numbers have commas.
        return marks - {"."} if kind == "degrees" and self.grid.separator == ";" else marks


def number_parser(grid: Grid, context: Context, in_column: set[str], in_file: set[str]) -> Callable[[Cell], float]:
    """Reads numbers, with the decimal mark taken from the nearest evidence: column, settings, file, then case."""
    stated = {context.decimal} if context.decimal else set()
    usual = {"."} if grid.separator == "," else set()
    evidence = [in_column] if len(in_column) == 1 else []
    marks = next(filter(None, [*evidence, stated, in_file, usual, context.marks[grid.separator]]), set())
    decimal = next(iter(marks)) if len(marks) == 1 else None

    def number(cell: Cell) -> float:
        check_result(cell)
        try:
            value = numbers.parse_number(cell, decimal)
        except numbers.DoubtfulNumberError as error:
            fix = context.how_to_set("decimal", '","', '"."', otherwise="write it without a thousands separator")
            raise DoubtError(f"{error}; {fix}") from None
        if marks is usual and "," in str(cell) and not in_column:
            fix = context.how_to_set("decimal", '","', otherwise="write it with a point")
            message = f"numbers such as 1,234 are read as thousands; if the comma is a decimal mark, {fix}"
            context.warn(f"{grid.source}: {message}", "thousands")
        return value

    return number


def checked_amount(value: float, positive: bool = False) -> float:
    """The value, if it is in range for a quantity, cost, time or distance."""
    if value < 0:
        raise CellError(f"it cannot be negative; give a number {'above' if positive else 'from'} 0")
    if not value <= validate.LARGEST:
        raise CellError(f"give a number up to {validate.LARGEST:.0e}")
    if positive and value == 0:
        raise CellError("give a number above 0")
    return value + 0.0


def parse_flag(cell: Cell) -> bool:
    """Yes or no, in its usual spellings."""
    if (text := key(parse_name(cell))) not in (*_YES, *_NO):
        raise CellError("give true or false")
    return text in _YES


def _plain(cells: Sequence[Cell]) -> list[float | None] | None:
    """A column of nothing but plain degrees, at once. Coordinates rarely repeat, so one at a time they are slow."""
    try:
        values = list(map(float, cells))
    except (ValueError, OverflowError):
        return None
    is_sound = sum(map(abs, values)) <= validate.LARGEST and "_" not in "".join([c for c in cells if type(c) is str])
    return [*values] if is_sound else None


def _is_word(cell: Cell, words: frozenset[str]) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() in words
