"""A table with a row for each of today's vehicles, where fleetfit expects a row for each type."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from fleetfit.core.problem.fields import declared
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight, confirming
from fleetfit.formats.tables.words import phrase

_PLATE = re.compile(r"(?=(?:.*\d){2})(?=(?:.*[A-Z]){2})[A-ZÄÖÜ\d]{1,7}(?:[- ·.][A-Z\d]{1,4}){0,3}")
_PRICES = [entry.name for entry in declared(VehicleType) if entry.measure.startswith("money")]


def how_to_read(table: Table) -> str:
    """The instruction to read the table as today's fleet."""
    purpose = {"vehicles": "read each row as one vehicle of today's fleet"}
    fix = table.context.ask(table.grid.source, "a type is listed more than once", "vehicle_rows", purpose)
    return f"if each row is one vehicle of today's fleet, {fix}"


def are_plates(names: Sequence[str | None]) -> bool:
    """Whether all names look like number plates."""
    return all(name and len(name) > 5 and _PLATE.fullmatch(name) for name in names)


def doubt_plates(table: Table, names: Sequence[str | None]) -> None:
    """Tells where the names of the types look like those of single vehicles."""
    if len(names) < 2 or "type" not in table or "owned" in table:
        return
    header, text = table.header, table.header.text("type")
    named = any("plate" in phrase(each).words for each in header.texts) or (_is_id(text) and "max_owned" not in table)
    numbered = (at := _model(table)) is not None and len(set(table.cells_at(at))) < len(names) and text != "type"
    numbered |= text != "type" and "max_owned" not in table and all(name and name.isdigit() for name in names)
    if named or numbered or are_plates(names):
        finding = f"looks as if it lists single vehicles, such as {shown(names[0])}, but each is read as a type"
        choices = [Choice("read each row as one vehicle of today's fleet", {("vehicle_rows",): "vehicles"})]
        if "max_owned" not in table:
            choices.append(Choice("own each at most once", header.naming("max_owned", {"value": 1})))
        header.doubt(text, f"{finding} of which any number may be owned", {("vehicle_rows",): "types"}, choices)


def take_model(table: Table) -> None:
    """Names the types by a column such as Model, if there is one beside the vehicles' own names.

    The column that tells the vehicles apart is what the type counts `once_per`.
    """
    header = table.header
    if "type" not in header.found:
        return
    own = header.found["type"] if _names_vehicles(table) else None
    if "type" not in header.chosen and not _names_models(table) and (position := _model(table)) is not None:
        header.take("type", position)
    if own is None:
        own = next(
            (at for at, text in header.free.items() if "plate" in phrase(text).words or _is_id(text, "vehicle")), None
        )
    if own is not None and own != header.found["type"] and not header.helper("type", "once_per"):
        header.take_helper("type", "once_per", own)
        header.guessed["type"] = f"once for each {shown(header.texts[own])}"


def repeated_vehicles(table: Table) -> set[int]:
    """The rows of vehicles that a later row lists again, as a log with a row for each day does."""
    keys = table.groups("type") or (table.names("type") if _names_vehicles(table) else [None] * len(table))
    last = {name: row for row, name in enumerate(keys)}
    again = {row for row, name in enumerate(keys) if name and last[name] != row}
    if again:
        finding = "a later row lists this vehicle again, and only the last row of each vehicle is read"
        table.context.doubt(Doubt(table.at(min(again)), finding, Weight.WARNING, confirming("repeated-vehicles")))
    return again


def grouped(vehicles: Sequence[VehicleType], table: Table, *, anywhere: bool) -> dict[VehicleType, list[str]]:
    """One type for the rows that differ only in price or depot, at their mean prices, based `anywhere` or as listed.

    Each comes with the names in its rows.
    """
    by_name = _names_models(table)
    unplaced: dict[str, Any] = {"owned": 0, "owned_at": {}, "depots": None}
    groups: dict[VehicleType, list[VehicleType]] = {}
    for vehicle in vehicles:
        blank: dict[str, Any] = unplaced | {price: 0.0 for price in _PRICES if getattr(vehicle, price) is not None}
        groups.setdefault(replace(vehicle, name=vehicle.name.casefold() if by_name else "", **blank), []).append(
            vehicle
        )
    seen: Counter[str] = Counter()
    types = {}
    for first, *others in groups.values():
        name = first.name if by_name or not others else f"like {first.name}"
        seen[name.casefold()] += 1
        name += f" ({seen[name.casefold()]})" if seen[name.casefold()] > 1 else ""
        prices = {price: [getattr(vehicle, price) for vehicle in (first, *others)] for price in _PRICES}
        if means := {price: fmean(values) for price, values in prices.items() if len(set(values)) > 1}:
            table.context.assume(f"The type {name!r} has the mean {' and '.join(means)} of its rows.")
        lists = [vehicle.depots for vehicle in (first, *others)]
        depots = None if anywhere or None in lists else {depot for listed in lists for depot in listed or ()}
        terms: dict[str, Any] = means | _today([first, *others], "owned" in table)
        types[replace(first, name=name, depots=depots, **terms)] = [vehicle.name for vehicle in (first, *others)]
    return types


def _today(vehicles: Sequence[VehicleType], counted: bool) -> dict[str, Any]:
    """A row is one vehicle unless the table has counts. Its depot is where it stands today."""
    based: Counter[str] = Counter()
    counts = [vehicle.owned if counted or vehicle.owned_at else 1 for vehicle in vehicles]
    for vehicle, count in zip(vehicles, counts, strict=True):
        based.update(dict(vehicle.owned_at) or dict.fromkeys(sorted(vehicle.depots or ())[:1], count))
    return {"owned": sum(counts), "owned_at": based if based.total() == sum(counts) else {}}


def _is_id(text: str, word: str = "id") -> bool:
    words = phrase(text).words
    return {"id", word} <= words and not words & {"type", "model"}


def _names_vehicles(table: Table) -> bool:
    if "type" not in table:
        return False
    text = table.header.text("type")
    is_type = bool(phrase(text).words & {"type", "model"})
    return "plate" in phrase(text).words or _is_id(text, "vehicle") or (not is_type and are_plates(table.names("type")))


def _names_models(table: Table) -> bool:
    repeats = len(set(table.cells("type"))) < len(table) and not _names_vehicles(table)
    repeats |= bool(table.header.helper("type", "once_per"))
    return repeats or bool(phrase(table.header.text("type")).words & {"type", "model"})


def _model(table: Table) -> int | None:
    return next((at for at, text in table.header.free.items() if phrase(text).words & {"model", "type"}), None)
