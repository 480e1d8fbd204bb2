"""Distance and time matrices: square, or in long form."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InputError
from fleetfit.formats import limits
from fleetfit.formats.cases import schemas, units
from fleetfit.formats.cases.by_type import typed_columns, typed_size
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Context, Grid, Table, numbers
from fleetfit.formats.tables.columns import find_header
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.grid import Cell, is_blank
from fleetfit.formats.tables.names import Spellings, parse_name
from fleetfit.formats.tables.table import checked_amount, number_parser

_NO_WAY = numbers.NO_LIMIT | numbers.NO_VALUE - {""}


class Matrix(NamedTuple):
    """Kilometres or minutes between places, with NaN where the file gives nothing."""

    source: str
    places: list[str]
    values: Floats
    states_unit: bool


def read_matrices(
    table: str, part: Grid, known: Spellings, types: Sequence[str], settings: Settings, context: Context
) -> dict[str, Matrix]:
    """The "km" or "minutes" in a table, or both, and under a name such as "km_truck" those of one of the `types`."""
    schema = schemas.pairs_schema(table, types)
    column = "km" if table == "distances" else "minutes"
    start, named = find_header(part, schema, context)
    if start is None or named >= 2:
        pairs = Table(part, schema, context)
        if not any(measure == column for _, measure, _ in typed_columns(pairs)):
            pairs.header.require(column)
        for name in pairs.header.family:
            finding = "is not used, as it names no vehicle type; check its spelling"
            pairs.header.doubt(pairs.header.text(name), finding, pairs.header.ignoring(pairs.header.text(name)))
        return _from_pairs(pairs, known, settings)
    places, values = _from_square(part, known, context)
    return {column: Matrix(part.source, places, values * units.setting_size(column, settings), False)}


def _check_size(source: str, places: int) -> None:
    if places > limits.MATRIX_PLACES:
        raise InputError(
            f"{source}: it has {places:,} places, and the limit for a matrix is {limits.MATRIX_PLACES:,}; "
            "use travel.map or travel.router, which fetch only the pairs of each day"
        )


def _from_pairs(table: Table, known: Spellings, settings: Settings) -> dict[str, Matrix]:
    origins, targets = (known.respelt(table.names(c)) for c in ("from", "to"))
    index = {name: i for i, name in enumerate(dict.fromkeys(filter(None, [*origins, *targets])))}
    _check_size(table.grid.source, len(index))
    rows = [row for row in range(len(table)) if origins[row] and targets[row]]
    at = tuple(np.array([index[names[row] or ""] for row in rows], dtype=np.int64) for names in (origins, targets))
    found = {}
    for column, measure, name in [*((c, c, "") for c in ("km", "minutes") if c in table), *typed_columns(table)]:
        size = typed_size(table, column, measure, settings) if name else units.unit_size(table, column, settings)
        parse = table.amount_parser(column) if measure == "km" else table.time_parser(column)
        cells = table.parse(column, lambda cell, parse=parse: math.inf if _is_no_way(cell) else parse(cell))  # type: ignore[misc]
        given = np.array(cells, dtype=np.float64)[rows] * size
        values = np.full((len(index), len(index)), np.nan)
        values[at] = given
        for i in np.flatnonzero((values[at] != given) & ~np.isnan(given)):
            pair = f"{origins[rows[i]]!r} to {targets[rows[i]]!r}"
            table.fault(rows[i], column, f"a later row gives another value for {pair}; keep one, or use an arc table")
        stated = bool(name) or units.states_unit(table, column)
        found[f"{measure}_{name}" if name else column] = Matrix(table.grid.source, list(index), values, stated)
    return found


def _from_square(grid: Grid, known: Spellings, context: Context) -> tuple[list[str], Floats]:
    """The first row and the first column name the places, each in any order."""

    def name(cell: Cell) -> str:
        try:
            text = parse_name(cell, context.exact_names)
        except CellError as error:
            raise InputError(f"{grid.source}: found {shown(cell)} as the name of a place; {error}") from None
        return known.find(text) or text

    filled = [i for i, row in enumerate(grid.rows) if not is_blank(row)]
    start = next(
        (i for i in filled[:100] if context.depot in map(name, grid.rows[i][: limits.MATRIX_PLACES + 9])), None
    )
    if start is None:
        raise InputError(
            f"{grid.source}: no header names {context.depot!r}; give a square table whose first row and column name "
            "the depot and the customers, or the columns from, to and km or minutes"
        )
    if not (body := [i for i in filled if i > start]):
        raise InputError(f"{grid.at(start)}: there are no rows below this header; give a row for each place")
    indent = min((next(c for c, cell in enumerate(grid.rows[i]) if str(cell).strip()) for i in body), default=0)
    origins = [name(grid.rows[i][indent]) for i in body]
    if "" in origins:
        raise InputError(f"{grid.at(body[origins.index('')])}: the row names no place; name it, or remove the row")
    header = [name(cell) for cell in grid.rows[start][indent:]]
    while header and not header[-1]:
        header.pop()
    targets = header if len(header) == len(origins) and header[0] in origins else header[1:]
    _check_size(grid.source, len(targets))
    _check_names(grid, start, body, origins, targets)
    cells = [list(grid.rows[i][indent + 1 :]) for i in body]
    for i, row in zip(body, cells, strict=True):
        if not is_blank(row[len(targets) :]):
            raise InputError(f"{grid.at(i)}: found {len(row)} values for {len(targets)} places; check the separators")
        row[:] = row[: len(targets)] + [""] * (len(targets) - len(row))
    values = _square_values(grid, body, targets, cells, context)
    position = {target: column for column, target in enumerate(targets)}
    return origins, values[:, [position[origin] for origin in origins]]


def _check_names(grid: Grid, start: int, body: list[int], origins: list[str], targets: list[str]) -> None:
    faults, rows, columns = [], set(), set()
    for target in targets:
        if target in columns:
            faults.append(f"{grid.at(start)}: {target!r} has two columns; remove one")
        columns.add(target)
    for i, origin in zip(body, origins, strict=True):
        if origin in rows or origin not in columns:
            faults.append(f"{grid.at(i)}: {origin!r} has {'two rows' if origin in rows else 'a row but no column'}")
        rows.add(origin)
    faults += [f"{grid.at(start)}: {target!r} has a column but no row" for target in targets if target not in rows]
    if faults:
        raise InputError(*(f"{fault}; give each place one row and one column" for fault in faults[:20]))


def _square_values(
    grid: Grid, body: list[int], targets: list[str], cells: list[list[Cell]], context: Context
) -> Floats:
    if grid.separator == "," and context.decimal != ",":
        try:
            values = np.array([list(map(float, row)) for row in cells])
            if ((values >= 0) & ((values <= 1e12) | np.isinf(values))).all():
                return values
        except ValueError:
            pass  # not a plain file, so each cell is looked at below
    distinct = {cell for row in cells for cell in row}
    marks = numbers.decimal_marks(distinct)
    number = number_parser(grid, context, marks, marks)
    parsed: dict[Cell, float] = {}
    errors: dict[Cell, str] = {}
    for cell in distinct:
        try:
            parsed[cell] = (
                math.nan if is_blank([cell]) else math.inf if _is_no_way(cell) else checked_amount(number(cell))
            )
        except CellError as error:
            parsed[cell], errors[cell] = math.nan, f"found {shown(cell)}; {error}"
    if errors:
        for i, row in zip(body, cells, strict=True):
            for target, cell in zip(targets, row, strict=True):
                if cell in errors:
                    context.faults.add(f"{grid.at(i)}, column {target}: {errors[cell]}", (grid.source, "cell"))
    return np.array([list(map(parsed.__getitem__, row)) for row in cells])


def _is_no_way(cell: Cell) -> bool:
    return cell == math.inf or (isinstance(cell, str) and cell.strip().casefold() in _NO_WAY)
