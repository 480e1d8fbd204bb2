"""The columns of each table of a case, and the headers that people give them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from fleetfit.core.problem.fields import Declared, Measure
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.terms import Depot
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats.cases.declared import columns_of
from fleetfit.formats.tables import Column, Schema
from fleetfit.formats.tables.columns import Kind
from fleetfit.formats.tables.header import PAIRS
from fleetfit.formats.tables.words import WORDS

MILE = 1.609344
KM = {"km": 1.0, "kilometres": 1.0, "kilometers": 1.0, "m": 1e-3, "metres": 1e-3, "meters": 1e-3}
KM |= {"mi": MILE, "miles": MILE}
MINUTES = {"min": 1.0, "mins": 1.0, "minutes": 1.0, "h": 60.0, "hr": 60.0, "hrs": 60.0, "hours": 60.0}
MINUTES |= {"s": 1 / 60, "sec": 1 / 60, "secs": 1 / 60, "seconds": 1 / 60}
PERIODS = {"week": 52, "month": 12, "year": 1}
"""How many of each make a year."""

_MONEY = dict.fromkeys(filter(str.isalpha, WORDS["units"]["money"].split()), 1.0)
_PER_KM = {"km": 1.0, "mi": 1 / MILE}
_MEASURES: dict[Measure, tuple[Kind, dict[str, float] | None]] = {
    Measure.COUNT: ("number", None),
    Measure.LOAD: ("load", None),
    Measure.MONEY: ("number", _MONEY),
    Measure.MONEY_PER_DAY: ("number", _MONEY | {"day": 1.0}),
    Measure.MONEY_PER_KM: ("number", _MONEY | _PER_KM),
    Measure.MONEY_PER_HOUR: ("number", _MONEY | {"h": 1.0, "min": 60.0}),
    Measure.KM: ("number", KM | {"day": 1.0}),
    Measure.SPEED: ("number", {"kmh": 1.0, "mph": MILE, "km": 1.0, "mi": MILE, "h": 1.0}),
    Measure.MASS_PER_KM: ("number", _PER_KM | {"kg": 1.0, "g": 1e-3, "lb": 0.45359237}),
    Measure.HOURS: ("minutes", {unit: size / 60 for unit, size in MINUTES.items()} | {"hhmm": 1.0, "day": 1.0}),
    Measure.MINUTES: ("minutes", MINUTES | {"hhmm": 1.0}),
    Measure.CLOCK: ("clock", MINUTES | {"hhmm": 1.0, "time": 1.0}),
    Measure.WINDOWS: ("window", None),
}
"""The kind of column for each measure, and the units that its header may state. Any other measure is text."""

_SPECIAL: dict[str, dict[str, Any]] = {
    "date": {"kind": "date", "required": False},
    "earliest": {"cues": "earliest window"},
    "latest": {"cues": "latest deadline"},
    "service_minutes": {"cues": "servicetime unload duration"},
    "vehicles": {"cues": "vehicle"},
    "min_paid_hours": {"cues": "paidhours maxpaidhours unpaidhours"},
    # The size of a period depends on the working days in a year, so `money` settles it.
    "fixed_cost": {"units": _MONEY | dict.fromkeys(("day", *PERIODS), 1.0)},
}


def _column(name: str, kind: Kind = "number", words: str = "", **terms: Any) -> Column:
    synonyms, never = WORDS["columns"].get(words or name, ""), WORDS["never"].get(name, "")
    return Column(name, synonyms, **{"kind": kind, "never": never, **terms, **_SPECIAL.get(name, {})})


def _declared(owner: type) -> dict[str, Column]:
    def column(name: str, entry: Declared) -> Column:
        kind, units = _MEASURES.get(entry.measure, ("text", None))
        return _column(name, kind, units=units, required=entry.is_required)

    return {name: column(name, entry) for name, entry in columns_of(owner) if entry.measure is not Measure.LOADS}


_ORDER, _VEHICLE = _declared(Order), _declared(VehicleType)
_PLACE: tuple[Column, ...] = (
    _column("lat", "degrees"),
    _column("lon", "degrees"),
    _column("x", units=KM),
    _column("y", units=KM),
)
_PLACE += tuple(_column(name, "pair") for name in PAIRS)
_BY_DEPOT = ("depot", "owned_at")
CREW_COLUMNS = ("crew", "hire_with_driver")
"""They count only in a case with drivers. In a fleet list, "Crew" may well be the name of a team."""
_USUAL_TERMS = ("earliest", "latest", "window", "service_minutes", "vehicles")
_ENDS = (
    Column("from", "origin, from id, origin id, source, source id, from node, start, start id", "text", required=True),
    Column(
        "to", "destination, to id, destination id, target, target id, to node, dest, end, end id", "text", required=True
    ),
)
_DISTANCE = "distance, dist, length, total distance, road distance, kilometres, kilometers"
_DURATION = "time, duration, travel time, drive time, driving time, total time, min, mins"

VEHICLES = Schema(
    "vehicles",
    [column for name, column in _VEHICLE.items() if name not in (*_BY_DEPOT, *CREW_COLUMNS)],
    "capacity",
    all_matter=True,
    by_meaning=True,
)
DEPOTS = Schema(
    "depots",
    [*(_declared(Depot) | {"depot": _column("depot", "text", "depot_name", required=True)}).values(), *_PLACE],
    all_matter=True,
    by_meaning=True,
)
DAY_WEIGHTS = Schema("day_weights", (_ORDER["date"], Column("weight", "day weight, days, count", required=True)))
SETTINGS = Schema(
    "settings",
    (Column("setting", "key, parameter, name", "text", required=True), Column("value", kind="text", required=True)),
)


@lru_cache(maxsize=1)
def vehicles_schema(depots: tuple[str, ...], crews: bool = False) -> Schema:
    """With several depots, vehicles have a list of them, and a column `owned_north` for each."""
    more = [_VEHICLE[name] for name in _BY_DEPOT if depots] + [_VEHICLE[name] for name in CREW_COLUMNS if crews]
    more += [Column(f"owned_{name}") for name in depots if name != "at"]
    return replace(VEHICLES, columns=(*VEHICLES.columns, *more), unfinished=True)


@cache
def orders_schema(depots: bool = False) -> Schema:
    """The columns of loads are left to `loads`, which matches them to the vehicles' capacities."""
    columns = [column for name, column in _ORDER.items() if depots or name != "depot"]
    return Schema("orders", (*columns, *_PLACE), "load pickup", by_meaning=True, unfinished=True)


@cache
def locations_schema(depots: bool = False) -> Schema:
    """A customer's position, and the terms of those of its orders that state none."""
    names = ("customer", *_USUAL_TERMS, "depot") if depots else ("customer", *_USUAL_TERMS)
    return Schema("locations", (*(_ORDER[name] for name in names), *_PLACE), by_meaning=True)


def arcs_schema(types: Sequence[str]) -> Schema:
    """Arcs have a column `toll_van` for each vehicle type with a toll of its own."""
    columns = (
        Column("id", "arc, arc id, link id, edge id", "text"),
        *_ENDS,
        Column("km", _DISTANCE, required=True, units=KM),
        Column("minutes", _DURATION, required=True, units=MINUTES),
        Column("toll", "tolls, toll cost, fee", units=_MONEY),
        Column("closed_to", "closed, closed for, banned", "text"),
        *(Column(f"toll_{name}", units=_MONEY) for name in types),
        *_by_type(types),
    )
    return Schema("arcs", columns, "toll", all_matter=True)


def pairs_schema(table: str, types: Sequence[str] = ()) -> Schema:
    """A matrix in long form, with one row for each pair of places."""
    km = Column("km", _DISTANCE + (" > value" if table == "distances" else ""), units=KM)
    minutes = Column("minutes", _DURATION + (" > value" if table == "times" else ""), units=MINUTES)
    return Schema(table, (*_ENDS, km, minutes, *_by_type(types)), "km")


def _by_type(types: Iterable[str]) -> Iterator[Column]:
    for name in types:
        yield Column(f"km_{name}", f"distance {name}, {name} km, {name} distance", units=KM)
        yield Column(f"minutes_{name}", f"time {name}, duration {name}, {name} minutes, {name} time", units=MINUTES)
