"""Writing a problem as a case folder that reads back as the same problem."""

import csv
import io
import json
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InputError, UnsupportedError
from fleetfit.core.problem.fields import Declared, Measure
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.terms import Depot
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.daily import DailyMatrices
from fleetfit.core.travel.direct import DEPOT, StraightLine, TravelMatrix
from fleetfit.core.travel.network import ArcNetwork
from fleetfit.formats.atomic import write_atomic
from fleetfit.formats.cases.declared import columns_of
from fleetfit.formats.cases.lists import EMPTY_NAME
from fleetfit.formats.cases.register import are_plates
from fleetfit.formats.cases.repeats import REPEATED_ROWS
from fleetfit.formats.cases.roads import STORE_SUFFIX
from fleetfit.formats.cases.visits import similar_names
from fleetfit.formats.tables import dates
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.names import encoded, guarded, parse_name
from fleetfit.formats.tables.numbers import NO_VALUE
from fleetfit.formats.tables.rows import TOTALS
from fleetfit.formats.tables.words import key
from fleetfit.roads.matrices import RoadMatrices

Rows = list[list[str]]

_FORMAT_2 = frozenset(
    "depots pickups_last break_after_hours co2_price carrier finance fleet_limits window pickup carrier_cost max_km "  # noqa: SIM905
    "max_stops overtime_after_hours hire_cost_per_km hire_cost_per_hour co2_per_km drivers".split()
)
"""The tables, settings and columns that a reader of format 1 would refuse, or worse, ignore."""
_NAMED_COLUMNS = ("residual_value", "crew", "hire_with_driver", "min_paid_hours")
"""Columns of the vehicles that the settings name too, so that a release without them refuses the case."""
_CLOCKS = ("earliest", "latest", "window", "shift_start", "shift_end", "opens", "closes")


def write_case(problem: Problem, folder: str | os.PathLike[str]) -> None:
    """Saves a problem as case.toml and CSV files, with only the columns and settings that it uses.

    Args:
        problem: What to save.
        folder: It is created if need be, and files of the same names in it are replaced.

    Raises:
        InputError: A name is empty, or a file cannot be written.
        UnsupportedError: The problem has a matrix for each day that does not come from a map or a router, or a
            `route_rule`.
    """
    if isinstance(problem.travel, DailyMatrices) and not isinstance(problem.travel, RoadMatrices):
        raise UnsupportedError("a case has no file for a matrix a day; give one TravelMatrix over all places")
    if problem.route_rule is not None:
        raise UnsupportedError("a case cannot hold a route_rule, which is a function; write the problem without it")
    writer = _Writer(problem)
    tables = writer.tables()
    for name, rows in tables.items():
        write_atomic(Path(folder, f"{name}.csv"), csv_text(rows))
    write_atomic(Path(folder, "case.toml"), writer.settings(tables))
    if isinstance(problem.travel, RoadMatrices) and (store := problem.travel.source.store) and store.is_file():
        write_atomic(Path(folder, f"case{STORE_SUFFIX}"), store.read_bytes())


def _road_settings(travel: object) -> dict[str, Any]:
    if not isinstance(travel, RoadMatrices):
        return {}
    source = travel.source
    given = {"time_factor": source.time_factor, "max_off_road_km": source.max_off_road_km}
    return {"map": str(source.map) if source.map else None, "router": source.router, **given}


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Rows as a clean CSV file."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


class _Writer:
    """Names are written as they are, unless the reader would tidy one of them. Then all are percent-encoded."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.exact = _needs_exact_names(problem)
        self.axes = ("lat", "lon") if problem.geographic else ("x", "y")

    def tables(self) -> dict[str, Rows]:
        problem, travel = self.problem, self.problem.travel
        tables = {"orders": self._rows(Order, problem.orders), "vehicles": self._rows(VehicleType, problem.vehicles)}
        if problem.depots:
            tables["depots"] = self._rows(Depot, problem.depots)
        named = {*problem.depot_names, *(order.customer for order in problem.orders)}
        if others := [[self._name(p), *map(_number, at)] for p, at in problem.locations.items() if p not in named]:
            tables["locations"] = [["customer", *self.axes], *others]
        if problem.day_weights:
            weights = ([self._name(day), _number(weight)] for day, weight in problem.day_weights.items())
            tables["day_weights"] = [["date", "weight"], *weights]
        if isinstance(travel, ArcNetwork):
            tables["arcs"] = self._arcs(travel)
        elif isinstance(travel, TravelMatrix):
            tables["distances"] = self._square(travel.places, travel.km)
            if travel.minutes is not None:
                tables["times"] = self._square(travel.places, travel.minutes)
        return tables

    def settings(self, tables: Mapping[str, Rows]) -> str:
        problem, travel = self.problem, self.problem.travel
        line = travel if isinstance(travel, StraightLine) else StraightLine()
        has_matrix = isinstance(travel, TravelMatrix)
        depot = () if problem.depots else problem.locations.get(DEPOT, ())
        end = dict(zip(self.axes, problem.locations.get(problem.end_depot, ()), strict=False))
        headings: dict[str, dict[str, Any]] = {
            "": {
                "format": None,
                "name": problem.name or None,
                "currency": problem.currency or None,
                **{name: f"{name}.csv" for name in tables},
                **{name: getattr(problem, name) or None for name in ("service_minutes", "service_minutes_per_unit")},
                **{name: getattr(problem, name) for name in ("max_fleet", "max_hired", "horizon_days")},
                **{name: getattr(problem, name) or None for name in ("split_deliveries", "pickups_last", "co2_price")},
                **{name: getattr(problem, name) or None for name in ("break_after_hours", "break_minutes")},
                "geographic": (problem.geographic and not depot) or None,
                "exact_names": self.exact or None,
                **self._confirmations(tables),
            },
            "depot": {
                **dict(zip(self.axes, depot, strict=False)),
                "opens": _setting_time(problem.depot_opens or None),
                "closes": _setting_time(problem.depot_closes),
            },
            "end_depot": {} if problem.end_depot == DEPOT else {"name": problem.end_depot, **end},
            "travel": {
                "speed_kmh": problem.speed_kmh if problem.speed_kmh != 60 else None,
                "detour": line.detour if line.detour != 1 else None,
                "rounded": line.rounded or None,
                **_road_settings(travel),
                "distance_unit": "km" if has_matrix else None,
                "time_unit": "minutes" if "times" in tables else None,
            },
            "carrier": asdict(problem.carrier) if problem.carrier else {},
            "drivers": asdict(problem.drivers) if problem.drivers else {},
            "finance": {key: value or None for key, value in asdict(problem.finance).items()},
            "columns.vehicles": {name: name for name in _NAMED_COLUMNS if name in tables["vehicles"][0]},
        }
        blocks = list(headings.items())
        blocks += [("[fleet_limits]", vars(limit) | {"share": limit.share or None}) for limit in problem.fleet_limits]
        used = {*tables["orders"][0], *tables["vehicles"][0]}
        used |= {h.strip("[]") or key for h, values in blocks for key, value in values.items() if value is not None}
        if used & _FORMAT_2 or any(name.startswith("pickup_") for name in used):
            headings[""]["format"] = 2
        texts = []
        for heading, values in blocks:
            if lines := [f"{key} = {_toml(value)}\n" for key, value in values.items() if value is not None]:
                texts.append((f"[{heading}]\n" if heading else "") + "".join(lines))
        return "\n".join(texts)

    def _confirmations(self, tables: Mapping[str, Rows]) -> dict[str, Any]:
        """The settings that settle what a reader would doubt, as all that is written is meant."""
        problem, orders = self.problem, tables["orders"]
        types = [vehicle.name for vehicle in problem.vehicles]
        customers = dict.fromkeys(order.customer for order in problem.orders)
        columns = (
            column for name in ("orders", "vehicles", "depots") for column in zip(*tables.get(name, ()), strict=True)
        )
        times = (
            side
            for header, *cells in columns
            if header in _CLOCKS
            for cell in set(cells)
            for side in re.split("[-|]", cell)
        )
        return {
            "vehicle_rows": "types" if len(types) > 1 and are_plates(types) else None,
            "similar_names": "separate" if not self.exact and similar_names(customers, problem.locations) else None,
            "clock_numbers": "minutes" if any(time and ":" not in time for time in times) else None,
            "confirmed": [REPEATED_ROWS] if len(set(map(tuple, orders))) < len(orders) else None,
        }

    def _name(self, name: str) -> str:
        return encoded(name) if self.exact else guarded(name)

    def _member(self, name: str) -> str:
        """A name inside a header or a list."""
        return (encoded(name) or EMPTY_NAME) if self.exact else name

    def _list(self, names: Collection[str] | None) -> str:
        return guarded("|".join(map(self._member, sorted(names or ()))))

    def _rows(self, owner: type, items: Sequence[Any]) -> Rows:
        """A column for each declared field that is in use, with coordinates behind the name of a place."""
        dimensions = dict.fromkeys(name for vehicle in self.problem.vehicles for name in vehicle.capacities)
        columns: dict[str, Callable[[Any], str]] = {}
        for header, entry in columns_of(owner):
            if entry.measure is Measure.LOADS:
                columns |= {header + self._member(name): _entry(entry.name, name) for name in dimensions}
            elif entry.is_required or any(getattr(item, entry.name) != entry.default for item in items):
                columns[header] = self._cell(entry)
            if header == "customer" or (owner is Depot and header == "depot"):
                columns |= {axis: self._coordinate(entry.name, i) for i, axis in enumerate(self.axes)}
        return _table(items, columns, keep=[header for header in columns if header.startswith("load_")])

    def _coordinate(self, field: str, axis: int) -> Callable[[Any], str]:
        return lambda item: _number(self.problem.locations.get(getattr(item, field), (None, None))[axis])

    def _cell(self, entry: Declared) -> Callable[[Any], str]:
        texts: dict[Measure, Callable[[Any], str]] = {
            Measure.NAME: self._name,
            Measure.NAMES: self._list,
            Measure.FLAG: lambda flag: "true" if flag else "false" if entry.default else "",
            Measure.CLOCK: _time,
            Measure.WINDOWS: _windows,
            Measure.COUNTS: lambda counts: guarded("|".join(f"{self._member(k)}:{n}" for k, n in counts.items())),
            Measure.COMPARTMENTS: self._compartments,
        }
        text = texts.get(entry.measure, _number)
        return lambda item: text(getattr(item, entry.name))

    def _compartments(self, compartments: Sequence[float | Mapping[str, float]]) -> str:
        parts = [
            "/".join(f"{self._member(product)}:{_number(size)}" for product, size in part.items()) or ":"
            if isinstance(part, Mapping)
            else _number(part)
            for part in compartments
        ]
        return guarded(f"1x{parts[0]}" if len(parts) == 1 else "|".join(parts))

    def _arcs(self, network: ArcNetwork) -> Rows:
        tolled = any(arc.toll for arc in network.arcs)
        columns: dict[str, Callable[[Any], str]] = {
            "id": lambda arc: self._name(arc.id),
            "from": lambda arc: self._name(arc.origin),
            "to": lambda arc: self._name(arc.target),
            "km": lambda arc: _number(arc.km),
            "minutes": lambda arc: _number(arc.minutes),
            "toll": lambda arc: _number(arc.toll) if tolled else "",
            **{f"toll_{self._member(v.name)}": _entry("tolls", v.name) for v in self.problem.vehicles},
            "closed_to": lambda arc: self._list(arc.closed_to),
        }
        return _table(network.arcs, columns, keep=("id", "from", "to", "km", "minutes"))

    def _square(self, places: Sequence[str], values: Floats) -> Rows:
        names = [self._name(place) for place in places]
        return [["", *names], *([name, *map(_number, row)] for name, row in zip(names, values.tolist(), strict=True))]


def _table(items: Sequence[Any], columns: Mapping[str, Callable[[Any], str]], keep: Collection[str]) -> Rows:
    """A row an item, without the optional columns that would be empty."""
    cells = {header: list(map(cell, items)) for header, cell in columns.items()}
    used = {header: column for header, column in cells.items() if header in keep or any(column)}
    return [list(used), *map(list, zip(*used.values(), strict=True))]


def _entry(field: str, key: str) -> Callable[[Any], str]:
    return lambda item: _number(getattr(item, field).get(key))


def _windows(windows: Sequence[tuple[float, float]]) -> str:
    """A bar behind a single window tells it from the pair earliest and latest."""

    def side(minutes: float) -> str:
        return text if ":" in (text := _time(minutes)) else np.format_float_positional(minutes, trim="-")

    return "|".join(f"{side(first)}-{side(last)}" for first, last in windows) + ("|" if len(windows) == 1 else "")


def _number(value: float | None) -> str:
    return "" if value is None else repr(value).removesuffix(".0")


def _time(minutes: float | None) -> str:
    if minutes is None or minutes % 1 or minutes >= 48 * 60:
        return _number(minutes)
    return f"{int(minutes) // 60:02}:{int(minutes) % 60:02}"


def _setting_time(minutes: float | None) -> str | float | None:
    return text if ":" in (text := _time(minutes)) else minutes


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, float):
        return _number(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f").replace("\ufeff", "\\ufeff")


def _needs_exact_names(problem: Problem) -> bool:
    """Whether reading would change or refuse a name: trim it, split it, take it for a date or merge it with another."""
    types = [vehicle.name for vehicle in problem.vehicles]
    days = list(dict.fromkeys(order.day for order in problem.orders))
    places = {*problem.depot_names, *problem.locations, *(order.customer for order in problem.orders)}
    ids: list[str] = []
    if isinstance(problem.travel, ArcNetwork):
        places |= problem.travel.places
        ids = [arc.id for arc in problem.travel.arcs]
    elif isinstance(problem.travel, TravelMatrix):
        places |= set(problem.travel.places)
    if "" in {*types, *days, *places, *ids}:
        raise InputError("a day, place, arc or vehicle type has an empty name, which a file cannot hold; name it")
    listed = {product for vehicle in problem.vehicles for product in _listed_products(vehicle)}
    ordered = {order.product for order in problem.orders}
    products = listed | (ordered - {""})
    dimensions = {name for vehicle in problem.vehicles for name in vehicle.capacities}
    members = (*types, *products, *(depot.name for depot in problem.depots))
    return not (
        all(map(_survives, {*types, *days, *places, *ids, *products}))
        and all(len({name.casefold() for name in names}) == len(names) for names in (types, places, products))
        and not any(re.search("[|,;:/]|^\\d+ ?[x*\u00d7]", name) for name in members)
        and not any(name.casefold() in {*NO_VALUE, "all", "any", "*"} for name in members)
        and not any(key(name) in TOTALS or name.startswith("# ") for name in (*members, *days))
        and all(re.fullmatch("[a-z][a-z0-9_]*", name) for name in dimensions)
        and all(any(vehicle.carries(product) for vehicle in problem.vehicles) for product in ordered)
        and _days_survive(days)
    )


def _listed_products(vehicle: VehicleType) -> Iterator[str]:
    yield from vehicle.products or ()
    yield from (product for part in vehicle.compartments if isinstance(part, Mapping) for product in part)


def _survives(name: str) -> bool:
    try:
        return bool(name) and name.isprintable() and parse_name(guarded(name)) == name == " ".join(name.split())
    except CellError:
        return False


def _days_survive(days: list[str]) -> bool:
    try:
        return all(day == name for day, name in dates.day_names(days, None).items())
    except CellError:
        return False
