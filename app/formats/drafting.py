"""A first case.toml around a user's own orders and vehicles."""

import json
import os
import warnings
from pathlib import Path
from statistics import median

from fleetfit.core.errors import InputError, InputWarning
from fleetfit.formats.atomic import write_atomic
from fleetfit.formats.cases import schemas
from fleetfit.formats.cases.sources import load_path
from fleetfit.formats.tables import Context, Grid, Table

_DRAFT = """\
# A fleetfit case. `fleetfit inspect` shows how its two tables are read.
orders = {orders}
vehicles = {vehicles}
service_minutes = 15  # Time at each stop. A guess: give your own.

[depot]
{depot}

[travel]
speed_kmh = 45  # The average speed on the road. A guess: give your own, or speed_mph.
detour = 1.3    # Road distance over straight-line distance.
"""


def draft_case(target: Path, orders: Path, vehicles: Path, depot: tuple[float, float] | None = None) -> Path:
    """Writes case.toml in the folder `target`, and returns its path. The two tables stay where they are."""
    file = target / "case.toml"
    if os.path.lexists(file):
        raise InputError(f"{file} exists already, and is left as it is; choose another folder")
    if os.path.lexists(target) and not target.is_dir():
        raise InputError(f"{target} is a file; choose another name for the folder")
    if missing := [path for path in (orders, vehicles) if not os.path.exists(_file_of(path))]:
        raise InputError(f"{missing[0]}: there is no such file or folder; check the path")
    paths = {
        name: json.dumps(_seen_from(target, path), ensure_ascii=False)
        for name, path in (("orders", orders), ("vehicles", vehicles))
    }
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        write_atomic(file, _DRAFT.format(depot=_depot(orders, depot), **paths))
    return file


def _file_of(path: Path) -> Path:
    """Without the sheet in book.xlsx#sheet."""
    return path if os.path.exists(path) else Path(str(path).rpartition("#")[0] or path)


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _depot(orders: Path, given: tuple[float, float] | None) -> str:
    context, file = Context(), _file_of(orders)
    sheet = str(orders).rpartition("#")[2] if file != orders else None
    axes, middle = ("lat", "lon"), []
    with context.faults.catch():
        if (grid := next(iter(load_path(file, "orders", context, sheet)), None)) is not None:
            assert isinstance(grid, Grid)
            table = Table(grid, schemas.orders_schema(), context)
            table.finish()
            axes = ("x", "y") if "x" in table and "lat" not in table else axes
            columns = [[value for value in table.coordinates(axis) if value is not None] for axis in axes]
            middle = [round(median(column), 5) for column in columns if all(columns)]
    lines = [f"{axis} = {value}" for axis, value in zip(axes, given or middle, strict=False)]
    if not lines:
        return "\n".join(f"# {axis} = ...  # Where the routes start. Fill it in, and remove the #." for axis in axes)
    guess = "guessed = true  # That is the middle of the stops. Give the true position, and remove this line."
    return "\n".join([*lines, guess] if given is None else lines)
