"""The input of `size`: a table of vehicles needed per period, and the costs of each type."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.formats.atomic import write_atomic
from fleetfit.formats.case_writer import csv_text
from fleetfit.formats.cases.entries import sheet_entries, toml_entries
from fleetfit.formats.cases.schemas import PERIODS, VEHICLES
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.cases.sources import Folder, Sheets, find_path
from fleetfit.formats.cases.unused import doubt_unused
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Column, Context, Grid, Schema, Table, load_grid
from fleetfit.formats.tables.names import Spellings, guarded
from fleetfit.formats.tables.words import key
from fleetfit.formats.tables.workbook import Workbook, is_workbook
from fleetfit.formats.text import read_bytes
from fleetfit.heuristics.papers.sizing.requirements import MOST_VEHICLES, Requirements

_FIELDS = ("fixed_cost", "use_cost", "hire_cost", "min_owned", "max_owned")
_REFUSED_COLUMNS = ("max_hired", "sale_value", "purchase_cost", "residual_value")
_REFUSED_SETTINGS = ("max_hired", "horizon_days", "day_weights", "drivers")
_LABELS = ("period", "date", "day", "weekday", "week", "month", "quarter", "season", "year", "shift")
_SUMMARIES = ("total", "totals", "grandtotal", "sum", "average", "mean", "max")
_TYPES = replace(VEHICLES, columns=[replace(c, required=c.name in ("type", "fixed_cost")) for c in VEHICLES.columns])


def read_requirements(path: str | os.PathLike[str]) -> Requirements:
    """Reads the input of `size`.

    Args:
        path: A folder with requirements.csv and vehicles.csv, or a workbook with sheets of those names. A table under
            another name works too, with vehicles.csv beside it.

    Returns:
        The requirements. `max_fleet` comes from case.toml or the settings sheet, if there is one.

    Raises:
        InputError: The input is malformed. It lists every fault found.
    """
    context = Context()
    settings, vehicles, needs = _load(Path(os.path.expanduser(path)), context)
    for name in (name for name in _REFUSED_SETTINGS if settings.get(name) is not None or settings.under(name)):
        context.faults.add(f"{settings.at(name)}: size cannot honour {name}; remove it, or use fleetfit plan")
    types = Table(vehicles, _TYPES, context)
    names, costs = _names(types), _costs(types)
    needed = _needs(needs, names, context) if names else []
    doubt_unused([types], Spellings([]))
    context.tell()
    context.faults.raise_any()
    return Requirements(names, needed, **costs, max_fleet=settings.get("max_fleet"))


def write_requirements(requirements: Requirements, folder: str | os.PathLike[str]) -> None:
    """Saves requirements as a folder that `read_requirements` reads."""
    names = [guarded(name) for name in requirements.types]
    periods = ([t, *needs] for t, needs in enumerate(requirements.needed.T.tolist(), 1))
    write_atomic(Path(folder, "requirements.csv"), csv_text([["period", *names], *periods]))
    columns = [["" if x == math.inf else x for x in getattr(requirements, field).tolist()] for field in _FIELDS]
    write_atomic(Path(folder, "vehicles.csv"), csv_text([["type", *_FIELDS], *zip(names, *columns, strict=True)]))
    limit = requirements.max_fleet
    write_atomic(Path(folder, "case.toml"), "" if limit is None else f"max_fleet = {limit}\n")


def _load(path: Path, context: Context) -> tuple[Settings, Grid, Grid]:
    """The settings, the vehicle types and the needs."""
    if os.path.isdir(path):
        found = find_path(path, "requirements.csv") or find_path(path, "requirements.xlsx")
        if found is None:
            raise InputError(
                f"{path}: there is no requirements.csv; add one with a row a period and a column a vehicle type, "
                "or see the example that `fleetfit generate loxton` writes"
            )
        path = found
    data = read_bytes(path)
    source: Folder | Sheets
    if is_workbook(data) and (book := Workbook(str(path), data)).find("vehicles"):
        context.settings_in, title = "sheet", book.find("settings")
        settings = Settings(str(path), sheet_entries(book.grid(title), context) if title else [], context)
        source = Sheets(book, settings, context)
    else:
        context.settings_in, file = "toml", find_path(path.parent, "case.toml")
        settings = Settings(str(file), toml_entries(file, context) if file else [], context)
        source = Folder(path.parent, settings, context)
    grids = [part for part in source.load("vehicles") or () if isinstance(part, Grid)]
    if len(grids) != 1:
        context.faults.raise_any()
        raise InputError(f"{path}: there are {len(grids)} tables of vehicles; keep one")
    return settings, grids[0], load_grid(path, replace(context, settings_in=""), "requirements")


def _names(types: Table) -> list[str]:
    if not len(types):
        raise InputError(f"{types.grid.source}: there are no rows below the header; give at least one vehicle type")
    names: list[str] = []
    for row, name in enumerate(types.names("type")):
        if name in names:
            types.fault(row, "type", f"{name!r} is listed twice; rename or remove one")
        elif name:
            names.append(name)
    return names


def _costs(types: Table) -> dict[str, Any]:
    for column in _REFUSED_COLUMNS:
        for row, value in enumerate(types.amounts(column, limit=True)):
            if value or (value is not None and column == "max_hired"):
                types.fault(row, column, "size cannot honour it; empty the cell, or use fleetfit plan")
    for period in PERIODS.keys() & set(types.header.units.get("fixed_cost", ())):
        fix = f"if a period of the requirements is a {period}, call it fixed_cost; otherwise convert it"
        types.header.fault(
            f"the column {shown(types.header.text('fixed_cost'))} is a cost a {period}; {fix}", "fixed_cost"
        )
    if unused := [column for column in ("cost_per_km", "cost_per_hour") if any(types.amounts(column))]:
        types.context.warn(f"{types.grid.source}: size has no routes, so its costs leave out {' and '.join(unused)}")
    least, most = [n or 0 for n in types.counts("min_owned")], types.counts("max_owned", limit=True)
    for row, limit in enumerate(most):
        if limit is not None and least[row] > limit:
            types.fault(row, "min_owned", f"it is above max_owned, which is {limit}; lower it")
    return {
        "fixed_cost": types.amounts("fixed_cost"),
        "use_cost": [cost or 0.0 for cost in types.amounts("use_cost")],
        "hire_cost": types.amounts("hire_cost"),
        "min_owned": least,
        "max_owned": most,
    }


def _needs(grid: Grid, names: Sequence[str], context: Context) -> list[Any]:
    labels = [label for label in _LABELS if label not in map(key, names)]
    columns = [*(Column(name, required=True) for name in names), *(Column(label, kind="text") for label in labels)]
    table = Table(grid, Schema("requirements", columns), replace(context, settings_in=""))
    if not len(table):
        raise InputError(f"{grid.source}: there are no rows below the header; give one a period")
    for label in labels:
        for row, cell in enumerate(table.cells(label)):
            if key(str(cell)) in _SUMMARIES:
                table.fault(row, label, f"{shown(cell)} would count as a period; remove the row")
    for position, text in enumerate(table.header.texts):
        if text and position not in table.header.found.values() and _holds_counts(grid, position):
            context.faults.add(
                f"{grid.source}: the column {shown(text)} is not a vehicle type; add the type to the vehicles, "
                "call the column period if it names the periods, or remove it"
            )
    needed = [table.counts(name) for name in names]
    for name, counts in zip(names, needed, strict=True):
        for row in (row for row, count in enumerate(counts) if count and count > MOST_VEHICLES):
            table.fault(row, name, f"give at most {MOST_VEHICLES:,} vehicles")
    return needed


def _holds_counts(grid: Grid, position: int) -> bool:
    cells = (row[position] for row in grid.rows if position < len(row))
    return any(not isinstance(cell, str) or cell.strip().replace(".", "", 1).isdigit() for cell in cells)
