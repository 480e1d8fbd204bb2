"""The table of arcs."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from fleetfit.core.travel.network import Arc
from fleetfit.formats.cases.by_type import arcs_by_type, typed_columns, typed_size
from fleetfit.formats.cases.lists import names_parser
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.cases.units import unit_size
from fleetfit.formats.faults import closest, suggest
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.names import Spellings, parse_name


def read_arcs(tables: Sequence[Table], places: Spellings, types: Spellings | None, settings: Settings) -> list[Arc]:
    """The arcs in the sound rows. Without an id column, an arc is named after its ends."""
    arcs: dict[str, Arc] = {}
    split: dict[str, list[Arc]] = {}
    parallel: Counter[tuple[str, str]] = Counter()
    junctions: dict[str, tuple[Table, int, str]] = {}
    for table in tables:
        exact = table.context.exact_names
        ids = table.names("id", required=True)
        origins, targets = (places.respelt(table.names(c)) for c in ("from", "to"))
        km, minutes, toll = table.amounts("km"), table.times("minutes"), table.amounts("toll")
        km_size, minute_size = unit_size(table, "km", settings), unit_size(table, "minutes", settings)
        closed = table.parse("closed_to", names_parser(types, exact, all_is_none=False))
        tolls = _tolls_by_type(table, types)
        own = [
            (vehicle, m, table.amounts(c) if m == "km" else table.times(c), typed_size(table, c, m, settings))
            for c, m, vehicle in typed_columns(table)
        ]
        for row, (origin, target, length, time) in enumerate(zip(origins, targets, km, minutes, strict=True)):
            if not origin or not target or length is None or time is None or not table.is_sound(row):
                continue
            parallel[origin, target] += 1
            name = ids[row] or f"{origin}>{target}#{parallel[origin, target]}"
            if name in arcs:
                table.fault(row, "id", f"{name!r} is the id of an earlier arc; give each arc its own", "twice")
                continue
            terms: dict[str, Any] = {"toll": toll[row] or 0.0, "closed_to": closed[row] or frozenset()}
            terms["tolls"] = {vehicle: values[row] for vehicle, values in tolls.items() if values[row] is not None}
            arcs[name] = arc = Arc(name, origin, target, length * km_size, time * minute_size, **terms)
            figures: dict[str, dict[str, float]] = {}
            for vehicle, measure, values, size in own:
                if (value := values[row]) is not None:
                    figures.setdefault(vehicle, {"km": arc.km, "minutes": arc.minutes})[measure] = value * size
            if figures and types:
                split[name] = arcs_by_type(
                    arc, {v: (f["km"], f["minutes"]) for v, f in figures.items()}, list(types.names)
                )
            for column, place in (("from", origin), ("to", target)):
                if place not in places.names:
                    junctions.setdefault(place, (table, row, column))
    _warn_of_dead_ends(list(arcs.values()), junctions, places)
    return [part for name, arc in arcs.items() for part in split.get(name, [arc])]


def _tolls_by_type(table: Table, types: Spellings | None) -> dict[str, list[float | None]]:
    if types:
        for member in table.header.family.values():
            where = f"{table.grid.source}, column toll_{member}"
            table.context.faults.add(f"{where}: no vehicle type is called {member!r}; {suggest(member, types.names)}")
    columns = [column for column in table.header.found if column.startswith("toll_")]
    exact = table.context.exact_names
    return {parse_name(column[5:], exact) if exact else column[5:]: table.amounts(column) for column in columns}


def _warn_of_dead_ends(arcs: Sequence[Arc], junctions: dict[str, tuple[Table, int, str]], places: Spellings) -> None:
    """A misspelt customer would pass for a junction, but one that no route can drive through."""
    through = {arc.origin for arc in arcs} & {arc.target for arc in arcs}
    for place in [place for place in junctions if place not in through][:3]:
        table, row, column = junctions[place]
        hint = f"; did you mean {near!r}?" if (near := closest(place, places.names)) else ""
        message = f"{place!r} is neither a customer nor a junction with arcs both in and out{hint}"
        table.context.warn(f"{table.at(row, column)}: {message}")
