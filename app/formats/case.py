"""Case folders."""

import csv
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.core.network import Arc, ArcNetwork
from fleetfit.core.order import Order
from fleetfit.core.problem import Problem
from fleetfit.core.travel import DEPOT, StraightLine
from fleetfit.core.vehicle import VehicleType
from fleetfit.formats.faults import Faults
from fleetfit.formats.text import decode, read_bytes

_SYNONYMS = {"clientid": "customer", "kg": "quantity", "producttype": "product"}


def read_case(folder: Path) -> Problem:
    """The problem in a case folder."""
    try:
        settings = tomllib.loads(decode(read_bytes(folder / "case.toml"), "case.toml"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{folder / 'case.toml'}: {error}") from None
    depot, travel, faults = settings.pop("depot", {}), settings.pop("travel", {}), Faults()
    first, second = ("lat", "lon") if "lat" in depot else ("x", "y")
    places = {DEPOT: (depot.get(first, 0), depot.get(second, 0))}
    vehicles, orders, arcs = [], [], []
    for where, row in _rows(folder / settings.pop("vehicles", "vehicles.csv")):
        with faults.catch(where):
            name, products = _cell(row, "type"), row.pop("products", None)
            terms: dict[str, Any] = {key: _number(row, key) for key in row if key != "type"}
            vehicles.append(VehicleType(name, products=products and products.split("|"), **terms))
    for where, row in _rows(folder / settings.pop("orders", "orders.csv")):
        with faults.catch(where):
            customer = _cell(row, "customer")
            places[customer] = (_number(row, first), _number(row, second))
            orders.append(Order(_cell(row, "date"), customer, _number(row, "quantity"), product=row.get("product", "")))
    for where, row in _rows(folder / settings.pop("arcs")) if "arcs" in settings else ():
        with faults.catch(where):
            ends = _cell(row, "id"), _cell(row, "from"), _cell(row, "to")
            toll = _number(row, "toll") if "toll" in row else 0
            arcs.append(Arc(*ends, _number(row, "km"), _number(row, "minutes"), toll=toll))
    faults.raise_any()
    way = ArcNetwork(arcs) if arcs else StraightLine(detour=travel.pop("detour", 1))
    return Problem(vehicles, orders, places, travel=way, geographic=first == "lat", **travel, **settings)


def _rows(path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    for file in sorted(path.glob("*.csv")) if path.is_dir() else [path]:
        for number, row in enumerate(csv.DictReader(decode(read_bytes(file), str(file)).splitlines()), 2):
            yield f"{file}, row {number}", {_SYNONYMS.get(k.lower(), k.lower()): v for k, v in row.items() if k and v}


def _cell(row: dict[str, str], column: str) -> str:
    if column not in row:
        raise InputError(f"{column} is missing; fill it in")
    return row[column]


def _number(row: dict[str, str], column: str) -> float:
    text = _cell(row, column)
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{column} is {text!r}; give a number") from None
