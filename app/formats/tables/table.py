"""A table whose columns are known, read a column at a time. Each distinct cell is parsed once."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, zip_longest
from typing import Any, TypeVar

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.formats.faults import DOUBT, IMPOSSIBLE, Faults, shown
from fleetfit.formats.tables import numbers
from fleetfit.formats.tables.columns import Schema, find_header
from fleetfit.formats.tables.context import CellError, Context, DoubtError
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight
from fleetfit.formats.tables.grid import UNCALCULATED, Cell, Formatted, Grid
from fleetfit.formats.tables.header import PAIRS, Header
from fleetfit.formats.tables.names import check_result, parse_name
from fleetfit.formats.tables.rows import data_rows
from fleetfit.formats.tables.stamps import Stamp, has_serials, parse_stamp
from fleetfit.formats.tables.words import key, listed, without_unit

T = TypeVar("T")

_SHOWN_VALUES, _SAMPLE = 3, 200
_YES, _NO = listed("cells", "yes"), listed("cells", "no")
CLOCK_NUMBERS = {"minutes": 1.0, "hhmm": 1.0, "hours": 60.0, "seconds": 1 / 60, "days": 1440.0}
"""What a plain number in a column of clock times may count, and the minutes in one."""


class Table:
    """The rows below a header. Every reading method returns one value a row, with None for an empty or faulty cell.

    Attributes:
        rows: The number of each row in the grid. `start` is that of the header.
        faulty: The rows in which a fault was found.
        skipped: The rows of the grid that are passed over on purpose, by the reason.
    """

    def __init__(self, grid: Grid, schema: Schema, context: Context) -> None:
        start, _ = find_header(grid, schema, context)
        if start is None:
            wanted = ", ".join(column.name for column in schema.columns if column.required)
            raise InputError(f"{grid.source}: it is empty; give a header row ({wanted}) and the {schema.name} below it")
        self.grid, self.schema, self.context, self.start = grid, schema, context, start
        self.header = Header(grid, start, schema, context)
        self.faulty: set[int] = set()
        self.skipped: dict[str, list[int]] = defaultdict(list)
        self.rows = data_rows(grid, start, self.header, schema.name, context, self.skipped, self._record)
        self._columns = list(zip_longest(*(grid.rows[row] for row in self.rows), fillvalue=""))
        self._marks: dict[str, set[str]] = {}
        self._made = self._made_columns()
        context.tables.append(self)
        if not schema.unfinished:
            self.finish()

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.header

    @property
    def width(self) -> int:
        """How many columns have cells, with or without a header."""
        return len(self._columns)

    def at(self, row: int, column: str | None = None) -> str:
        """Where a row or a cell is, for a message. The column has the name that the user gave it."""
        where = self.grid.at(self.rows[row])
        if column is None:
            return where
        return f"{where}, column {self.header.text(column) if column in self else column}"

    def fault(self, row: int, column: str | None, message: str, kind: str = "") -> None:
        """Record a fault in a row. A bad order is only listed if such rows are to be skipped."""
        self.faulty.add(row)
        self._record(self.at(row), f"{self.at(row, column)}: {message}", column, kind)

    @contextmanager
    def apart(self, faults: Faults) -> Iterator[None]:
        """Within the block, faults go to `faults`. They spoil no row, and do not stop the reading."""
        context = self.context
        before = self.faulty, context.faults, context.skip_bad_rows
        self.faulty, context.faults, context.skip_bad_rows = set(), faults, False
        try:
            yield
        finally:
            self.faulty, context.faults, context.skip_bad_rows = before

    def is_sound(self, row: int) -> bool:
        """Whether a row and the header are free of faults, so that an object can be built from it."""
        return not self.header.reported and row not in self.faulty

    def cells(self, column: str) -> Sequence[Cell]:
        """A column as it stands in the file, or as its setting makes it."""
        if column in self._made:
            return self._made[column]
        return self.cells_at(self.header.found.get(column, len(self._columns)))

    def cells_at(self, position: int) -> Sequence[Cell]:
        """The cells under any header."""
        return self._columns[position] if position < len(self._columns) else ("",) * len(self)

    def values_at(self, position: int) -> str:
        """A few different cells under a header, to be shown."""
        cells = dict.fromkeys(self.cells_at(position)[:_SAMPLE])
        texts = (cell.strip() if isinstance(cell, str) else str(cell).removesuffix(".0") for cell in cells)
        return " | ".join(t if len(t) <= 24 else f"{t[:21]}..." for t in islice(filter(None, texts), _SHOWN_VALUES))

    def skip(self, row: int, reason: str) -> None:
        """Notes that a row is passed over on purpose."""
        self.skipped[reason].append(self.rows[row])

    def finish(self) -> None:
        """Called once all columns are settled, which only an `unfinished` schema leaves to the caller."""
        if self.schema.unfinished:
            self.header.finish()
        self._guess_dotted_times()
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

        def name(cell: Cell) -> str | None:
            return parse_name(cell, self.context.exact_names) or None

        names = self.parse(column, name, required)
        for part in self.header.parts.get(column, ()):
            names = [f"{a}, {b}" if a and b else a for a, b in zip(names, self.parse(part, name), strict=True)]
        return names

    def amounts(self, column: str, *, positive: bool = False, limit: bool = False) -> list[float | None]:
        """Numbers that are not negative, in the column's own unit. In a `limit`, "unlimited" is the same as empty."""
        values = self.parse(column, self.amount_parser(column, positive=positive, limit=limit))
        for part in self.header.parts.get(column, ()):
            values = [a if b is None else (a or 0) + b for a, b in zip(values, self.amounts(part), strict=True)]
        return self.shaped(column, values)

    def shaped(self, column: str, values: list[Any]) -> list[Any]:
        """A column's figures, `times` and `minus` the columns that its setting names."""
        for helper in self.header.helper(column, "times"):
            factors = self.parse(helper, self.amount_parser(helper, signed=self.schema.name == "orders"))
            for row, (value, factor) in enumerate(zip(values, factors, strict=True)):
                if value and factor is None and row not in self.faulty:
                    self.fault(row, helper, "the value is missing; fill it in, or delete the row", "missing")
                values[row] = None if value is None else value * (factor or 0)
        for helper in self.header.helper(column, "minus"):
            for row, (value, less) in enumerate(zip(values, self.amounts(helper), strict=True)):
                if value and less and less > value:
                    self.fault(row, column, f"it is below {shown(self.header.text(helper))}; correct one", "minus")
                elif value and less:
                    values[row] = value - less
        return values

    def groups(self, column: str) -> Sequence[Hashable] | None:
        """For a column that counts `once_per` others, what each row has in those. None where that is empty."""
        if not (helpers := self.header.helper(column, "once_per")):
            return None
        keys = zip(*([str(cell).strip() for cell in self.cells(helper)] for helper in helpers), strict=True)
        return [parts if all(parts) else None for parts in keys]

    def counts(self, column: str, *, positive: bool = False, limit: bool = False) -> list[int | None]:
        """Whole numbers that are not negative."""
        amount = self.amount_parser(column, positive=positive, limit=limit)

        def count(cell: Cell) -> int | None:
            if (value := amount(cell)) is not None and not value.is_integer():
                raise CellError("give a whole number")
            return None if value is None else int(value)

        return self.shaped(column, self.parse(column, count))

    def times(self, column: str, *, per_unit: int = 1, positive: bool = False, limit: bool = False) -> list[Any]:
        """Times or durations, typed as on a clock or as numbers. `per_unit` is 60 for a column of hours."""
        parser = self.time_parser(column, per_unit=per_unit, positive=positive, limit=limit)
        return self.shaped(column, self.parse(column, parser))

    def flags(self, column: str) -> list[bool | None]:
        """Yes or no."""
        return self.parse(column, parse_flag)

    def coordinates(self, column: str) -> list[float | None]:
        """Signed numbers, or degrees."""
        in_degrees = self.schema.by_name[column].kind == "degrees"
        size = self.size(column) if self.header.has_set_unit(column) else 1.0
        if column in self and in_degrees and size == 1 and (plain := _plain(self.cells(column))):
            return plain
        number = numbers.parse_degrees if in_degrees else self._number_parser(column)

        def coordinate(cell: Cell) -> float | None:
            if _is_word(cell, numbers.NO_VALUE):
                return None
            if not abs(value := number(cell) * size) <= validate.LARGEST:
                raise CellError("give a finite number")
            return value

        return self.parse(column, coordinate)

    def size(self, column: str) -> float:
        """What the numbers of a column are multiplied by, for its unit and its factor."""
        factor = self.header.shapes.get(column.partition(" + ")[0], {}).get("factor", 1.0)
        return self.header.sizes.get(column, 1.0) * factor

    def amount_parser(
        self, column: str, *, positive: bool = False, limit: bool = False, signed: bool = False
    ) -> Callable[[Cell], float | None]:
        """What `amounts` applies to each cell."""
        number = self._number_parser(column)
        size, stated = self.size(column), set(self.header.units.get(column, ()))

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
        is_clock = self._kind(column) in ("clock", "window")
        written = self.context.clock_numbers if is_clock and not self.header.has_set_unit(column) else None
        stated = self.header.sizes.get(column, 1.0) if written else 1.0
        written = written or ("hhmm" if is_clock and "hhmm" in self.header.units.get(column, ()) else None)
        stamp_in = self.stamp_parser(column)
        is_dotted = written == "hhmm" and any(re.search(r"\d[.,]\d", str(cell)) for cell in set(self.cells(column)))

        def time(cell: Cell) -> float | None:
            if (minutes := numbers.parse_clock(cell)) is not None:
                return checked_amount(minutes / per_unit, positive)
            if stamp := stamp_in(cell):
                return (stamp.in_zone(self.context.time_zone) if self.context.time_zone else stamp).minutes
            check_result(cell)
            text = str(cell.number if isinstance(cell, Formatted) and not cell.isdigit() else cell).strip()
            if written == "hhmm" and not _is_word(text, numbers.NO_VALUE | numbers.NO_LIMIT):
                return numbers.parse_hhmm(f"{text}.00" if is_dotted and len(text) <= 2 else text)
            if not written and not self.header.has_set_unit(column) and re.fullmatch(r"0\d[0-5]\d", text):
                fix = self.context.advise("clock_numbers", "hhmm", otherwise="") if is_clock else ""
                message = f"write {text[:2]}:{text[2:]} for a clock time, or {int(text)} for minutes"
                raise DoubtError(f"{message}, or {fix}" if fix else message)
            if re.search("[:a-df-z]", text.lower()) and not _is_word(text, numbers.NO_VALUE | numbers.NO_LIMIT):
                raise CellError(f"give a time such as 8:30, or a number of {'minutes' if per_unit == 1 else 'hours'}")
            value = amount(cell)
            return None if value is None else value * CLOCK_NUMBERS[written or "minutes"] / stated

        return time

    def stamp_parser(self, column: str) -> Callable[[Cell], Stamp | None]:
        """Finds the timestamps in a column of clock times. A number may be one, unless its unit is known."""
        if self._kind(column) != "clock":
            return lambda _: None
        if self.context.clock_numbers or self.header.has_set_unit(column):
            return lambda cell: parse_stamp(cell) if ":" in str(cell) else None
        clocks = [name for name in self.header.found if self._kind(name) == "clock" and name not in self.schema.records]
        clocks = [column] if column in self.schema.records else clocks
        serials = any(has_serials(set(self.cells(name))) for name in clocks)
        return lambda cell: parse_stamp(cell, serials=serials)

    def _kind(self, name: str) -> str:
        if column := self.header.column(name):
            return column.kind
        return "text" if name.startswith(("once_per ", "unit_from ")) else "number"

    def _made_columns(self) -> dict[str, Sequence[Cell]]:
        """The halves of a column of two coordinates, and the columns whose empty cells a `value` fills."""
        made: dict[str, Sequence[Cell]] = {}
        for name in PAIRS.keys() & self.header.found.keys():
            cells = self.cells_at(self.header.found[name])
            halves = {cell: _halves(cell) for cell in set(cells)}
            for row, cell in enumerate(cells):
                if halves[cell] is None:
                    self.fault(row, name, f"found {shown(cell)}; give two coordinates, such as 52.1, 5.2", "pair")
            made |= {axis: [(halves[c] or ("", ""))[side] for c in cells] for side, axis in enumerate(PAIRS[name])}
        for name, shape in self.header.shapes.items():
            if "value" in shape:
                cells = self.cells_at(self.header.found.get(name, self.width))
                made[name] = [cell if str(cell).strip() else shape["value"] for cell in cells]
        return made

    def _guess_dotted_times(self) -> None:
        header = self.header
        names = [name for name in header.found if self._kind(name) in ("clock", "window") and name not in header.units]
        if not names or self.context.clock_numbers:
            return
        sides = {
            name: _sides(set(self.cells(name))) if self._kind(name) == "window" else self.cells(name) for name in names
        }
        if numbers.are_dotted_times(cell for cells in sides.values() for cell in cells):
            for name in names:
                header.units[name] = ("hhmm",)
                header.shapes[base := name.partition(" + ")[0]]["unit"] = "hhmm"
                header.guessed[base] = "as hours and minutes"

    def _record(self, place: str, message: str, column: str | None, kind: str) -> None:
        if self.context.skip_bad_rows and self.schema.name == "orders" and kind != DOUBT:
            self.context.left_out.setdefault(place, message)
        else:
            self.context.faults.add(message, kind if kind == IMPOSSIBLE else (self.schema.name, column, kind))

    def _number_parser(self, column: str) -> Callable[[Cell], float]:
        in_file = set().union(*self._marks.values())
        # A record is settled after `finish`, so its decimal marks decide on no other column.
        in_column = self._marks_shown(column) if column in self.schema.records else self._marks.get(column, set())
        return number_parser(self.grid, self.context, in_column, in_file)

    def _marks_shown(self, name: str) -> set[str]:
        kind = self._kind(name)
        if kind in ("text", "date", "window", "pair") or (
            kind == "clock" and "hhmm" in self.header.units.get(name, ())
        ):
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
            purposes = {",": "read the comma as the decimal mark", ".": "read the point as the decimal mark"}
            fix = context.ask(grid.source, "numbers such as 1,234 can be read in two ways", "decimal", purposes)
            raise DoubtError(
                f"{error}; {fix if context.settings_in else 'write it without a thousands separator'}"
            ) from None
        if marks is usual and "," in str(cell) and not in_column:
            comma = Choice("read the comma as a decimal mark", {("decimal",): ","})
            finding = "numbers such as 1,234 are read as thousands"
            context.doubt(Doubt(grid.source, finding, Weight.WARNING, {("decimal",): "."}, [comma], values=str(cell)))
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


def _halves(cell: Cell) -> tuple[str, str] | None:
    if _is_word(cell, numbers.NO_VALUE):
        return "", ""
    if pair := numbers.split_pair(cell):
        return pair
    first, _, second = str(cell).strip(" ()[]").partition(",")
    return (first, second) if second and "," not in second else None


def _sides(windows: set[Cell]) -> list[str]:
    return [side for cell in windows for side in re.findall(r"\d[\d.,:h]*", str(cell))]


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
