"""The vehicles of a VRPLIB file: by vehicle as in PyVRP, or by kind as in Pessoa and Taillard."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats import limits
from fleetfit.formats.benchmarks.lines import Lines
from fleetfit.formats.benchmarks.vrp_entries import BY_KIND, BY_VEHICLE, Entries, require, section, stream

_FURTHER = ("VEHICLES_MAX_DISTANCE", "VEHICLES_DEPOT", "VEHICLES_ALLOWED_CLIENTS")


class Fleet(NamedTuple):
    """The types, the ids of the nodes that each may serve (None: all), and each listed vehicle's type."""

    types: list[VehicleType]
    clients: list[frozenset[float] | None]
    order: list[str]


class _Vehicle(NamedTuple):
    capacity: float
    fixed_cost: float
    cost_per_km: float
    minutes: float
    max_km: float = np.inf
    depot: float | None = None
    clients: frozenset[float] | None = None


def read_vehicles(lines: Lines, entries: Entries, depots: Mapping[float, str]) -> Fleet:
    """One type for each distinct vehicle, numbered in file order. `depots` names the ids of several depots."""
    listed: list[_Vehicle] = []
    if "CAPACITIES" in entries or "VEHICLE_KINDS" in entries:
        require(lines, entries, "CAPACITIES")
        counts, source = _listed_types(lines, entries), entries["CAPACITIES"].value
    else:
        require(lines, entries, "CAPACITY")
        (listed, limited), source = _listed_vehicles(lines, entries), entries["CAPACITY"].value
        counts = {vehicle: count if limited else None for vehicle, count in Counter(listed).items()}
    lines.faults.raise_any()
    if len(counts) > limits.VEHICLE_TYPES:
        lines.stop(f"{lines.path}: it has {len(counts):,} vehicle types, and the limit is {limits.VEHICLE_TYPES:,}")
    vehicles = []
    for number, (vehicle, most) in enumerate(counts.items(), 1):
        if depots and vehicle.depot is not None and vehicle.depot not in depots:
            lines.stop(
                f"{lines.at(entries['VEHICLES_DEPOT'].value)}: {vehicle.depot:g} is not in DEPOT_SECTION; name a depot"
            )
        with lines.faults.catch(lines.at(source)):
            terms = {"fixed_cost": vehicle.fixed_cost, "cost_per_km": vehicle.cost_per_km, "max_owned": most}
            terms |= {"max_hours": vehicle.minutes / 60, "max_km": vehicle.max_km}
            if depots and vehicle.depot is not None:
                terms["depots"] = [depots[vehicle.depot]]
            vehicles.append(VehicleType(str(number), vehicle.capacity, **terms))
    names = {vehicle: str(number) for number, vehicle in enumerate(counts, 1)}
    return Fleet(vehicles, [vehicle.clients for vehicle in counts], [names[vehicle] for vehicle in listed])


def _listed_types(lines: Lines, entries: Entries) -> dict[_Vehicle, Any]:
    """A row of values for each property, with one value a type."""
    lists = {name: stream(lines, entries[name], name) for name in BY_KIND if name in entries}
    size = len(lists["CAPACITIES"])
    if "VEHICLE_KINDS" in entries:
        size = lines.count(entries["VEHICLE_KINDS"].value, "number of vehicle kinds", limits.VEHICLE_TYPES)
        for name in BY_KIND[1:3]:
            require(lines, entries, name)
    if name := next((name for name, values in lists.items() if len(values) != size), ""):
        lines.stop(f"{lines.at(entries[name].value)}: found {len(lists[name])} values for {size} vehicle kinds")
    if name := next((name for name in (*BY_VEHICLE[1:3], *_FURTHER) if name in entries), ""):
        lines.stop(f"{lines.at(entries[name].value)}: {name} cannot be combined with CAPACITIES; use one dialect")
    columns = [lists.get(name, [default] * size) for name, default in zip(BY_KIND, (0, 0, 1, np.inf), strict=True)]
    durations = section(lines, entries, "VEHICLES_MAX_DURATION", size, "duration") or [[np.inf]] * size
    counts: dict[_Vehicle, Any] = {}
    for capacity, fixed, rate, most, (duration,) in zip(*columns, durations, strict=False):
        vehicle = _Vehicle(capacity, fixed, rate, duration)
        counts[vehicle] = counts.get(vehicle, 0) + most
    return counts


def _listed_vehicles(lines: Lines, entries: Entries) -> tuple[list[_Vehicle], bool]:
    """A section for each property, with one row a vehicle, or one value for all. Also whether their number is given."""
    if name := next((name for name in BY_KIND if name in entries), ""):
        lines.stop(f"{lines.at(entries[name].value)}: {name} needs CAPACITIES, with one value a vehicle kind")
    size = max(len(entries[name].rows) for name in (*BY_VEHICLE, *_FURTHER) if name in entries)
    if "VEHICLES" in entries:
        size = lines.count(entries["VEHICLES"].value, "number of vehicles", limits.ROWS)
    columns: list[list[Any]] = [
        [row[0] for row in section(lines, entries, name, size or 1, name)] or [default] * (size or 1)
        for name, default in zip((*BY_VEHICLE, *_FURTHER), (0, 0, 1, np.inf, np.inf, None), strict=False)
    ]
    columns.append(_clients(lines, entries, size or 1))
    return [_Vehicle(*values) for values in zip(*columns, strict=False)], size > 0


def _clients(lines: Lines, entries: Entries, size: int) -> list[frozenset[float] | None]:
    if "VEHICLES_ALLOWED_CLIENTS" not in entries:
        return [None] * size
    value, rows = entries["VEHICLES_ALLOWED_CLIENTS"]
    values = [[lines.number(row, word, "client") for word in row.text.split()] for row in rows]
    lines.check_ids(rows, [row[0] for row in values])
    if len(rows) != size:
        lines.stop(f"{lines.at(value)}: found the clients of {len(rows)} vehicles, not {size}; give a row for each")
    return [frozenset(row[1:]) for row in values]
