"""A doubt for each column that is read on a guess: of its header, of its unit, or of what a cost includes."""

import re
from collections.abc import Iterator, Sequence

from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats.faults import shown
from fleetfit.formats.overview import figure
from fleetfit.formats.tables import Column, Table
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight, confirming
from fleetfit.formats.tables.header import PAIRS
from fleetfit.formats.tables.words import KINDS, key, phrase

_OTHER_NAMES = {
    "fixed_cost": [f"fixed_cost_per_{period}" for period in ("day", "week", "month", "year")],
    "cost_per_km": ["cost_per_mile"],
    "hire_cost_per_km": ["hire_cost_per_mile"],
    "max_km": ["max_miles"],
    "speed_kmh": ["speed_mph"],
    "service_minutes": ["service_seconds"],
}
"""The documented names that state another unit."""

_BY_WEIGHT = ("quantity", "capacity", "date", "customer", "fixed_cost", "earliest", "latest", "window", "owned")
_DENOMINATOR = re.compile(r"(?i)(?:/|\b(?:per|pro|por|par|pr|za)\b\.?) ?\d* ?([^\W\d_]+)")
_SCANDINAVIAN_MILE_KM = 10


def fields(table: Table) -> list[str]:
    """The columns that are read, without their further parts and helpers, and with two coordinates in a cell as one."""
    header = table.header
    minor = {name for names in header.parts.values() for name in names}
    minor |= {name for parts in header.helpers.values() for names in parts.values() for name in names}
    minor |= {axis for pair, axes in PAIRS.items() if pair in header.found for axis in axes}
    return [name for name in header.found if name not in minor]


def doubt_guessed(tables: Sequence[Table]) -> None:
    """Records a doubt for each column that has neither a name of fleetfit's own nor a setting."""
    layouts = {(table.schema.name, *table.header.texts, *table.header.guessed): table for table in tables}
    for table in sorted(layouts.values(), key=lambda table: table.schema.name != "orders"):
        header = table.header
        for name in sorted(fields(table), key=lambda name: (*_BY_WEIGHT, name).index(name)):
            _doubt_unit(table, name)
            if name in header.guessed or not (name in header.chosen or _is_own(table, name)):
                texts = " and ".join(shown(header.text(each)) for each in (name, *header.parts.get(name, ())))
                brief = " ".join(filter(None, (f"{name} from {texts}", _how(table, name))))
                values = table.values_at(header.found[name])
                keep, further = header.setting(name), _others(table, name)
                doubt = Doubt(table.grid.source, f"took {brief}", Weight.GUESS, keep, (), further, values, brief)
                table.context.doubt(doubt, (table.schema.name, name, texts))


def doubt_overlapping_costs(table: Table, types: Sequence[VehicleType]) -> None:
    """Price lists state a rental's charge beside the fuel, and the whole of an overtime wage. fleetfit does neither."""
    header = table.header

    def is_open(name: str, base: str) -> bool:
        is_shaped = header.parts.get(name) or header.helpers.get(name)
        return name in header.found and base in header.found and not is_shaped and not _is_own(table, name)

    def tell(name: str, finding: str, check: str, *choices: Choice) -> None:
        finding = f"the column {shown(header.text(name))} {finding}"
        is_guess = name not in header.chosen
        table.context.doubt(
            Doubt(table.grid.source, finding, Weight.WARNING, confirming(check), choices, makes_draft=is_guess)
        )

    for name, base in (("hire_cost_per_km", "cost_per_km"), ("hire_cost_per_hour", "cost_per_hour")):
        rates = [(getattr(vehicle, name), getattr(vehicle, base)) for vehicle in types]
        if is_open(name, base) and any(hired is not None and hired < owned for hired, owned in rates):
            others = [header.text(each) for each in (base, *header.parts.get(base, ()))]
            both = header.setting(name, column=[header.text(name), *others])
            finding = f"replaces {shown(others[0])} for a hired vehicle, but is lower, so it may come on top"
            is_summable = not header.has_set_unit(name) and not header.has_set_unit(base)
            tell(name, finding, "hire-rates", *([Choice("add them up", both)] if is_summable else []))
    name, base = "overtime_per_hour", "cost_per_hour"
    if is_open(name, base) and any(0 < v.cost_per_hour < v.overtime_per_hour for v in types):
        finding = f"is paid on top of {shown(header.text(base))}, but is higher, so it may be the whole rate"
        tell(
            name, finding, "overtime-rate", Choice("pay it in its place", header.setting(name, minus=header.text(base)))
        )


def _is_own(table: Table, name: str) -> bool:
    header = table.header
    own = {key(each) for each in (name, *_OTHER_NAMES.get(name, ()))}
    return all(key(header.text(each)) in own for each in (name, *header.parts.get(name, ())))


def _others(table: Table, name: str) -> list[Choice]:
    """The choices to read another column in its place, or none."""
    header, column = table.header, table.header.column(name) or Column(name, kind="load")
    texts = [text for position, text in header.free.items() if column.fits(header.content(position))]
    choices = [Choice(f"read {shown(text)} instead", header.naming(name, text)) for text in texts]
    return choices if column.required else [*choices, Choice("leave it unused", header.without(name))]


def _how(table: Table, name: str) -> str:
    if name in table.header.guessed:
        return table.header.guessed[name]
    is_clock = (column := table.header.column(name)) and column.kind == "clock"
    return f"times {figure(table.size(name))}" if table.size(name) != 1 and not is_clock else ""


def _doubt_unit(table: Table, name: str) -> None:
    """A rate whose header says what it is per, in a word that is unknown."""
    header, column = table.header, table.header.column(name)
    if not column or not column.units or header.has_set_unit(name) or _is_own(table, name):
        return
    kinds = {KINDS.get(unit) for unit in column.units} - {"money", None}
    if not kinds or any(KINDS.get(unit) in kinds for unit in header.units.get(name, ())):
        return
    text = header.text(name)
    for word in _DENOMINATOR.findall(text[:200]):
        if phrase(f"in {word}").words == {f"?{key(word)}"}:
            finding = f"is a figure per {shown(word)}, which is no known unit, and is read as the {name} as it stands"
            header.doubt(text, finding, header.setting(name, factor=table.size(name)), list(_units(table, name, word)))


def _units(table: Table, name: str, word: str) -> Iterator[Choice]:
    header = table.header
    if name.endswith("per_km") and key(word) == "mil":
        yield Choice(
            f"read a mil as {_SCANDINAVIAN_MILE_KM} km", header.setting(name, factor=1 / _SCANDINAVIAN_MILE_KM)
        )
    elif name.endswith("per_km"):
        yield Choice("read it as per mile", header.setting(name, unit="mile"))
    elif name == "fixed_cost":
        yield from (
            Choice(f"read it as a cost a {unit}", header.setting(name, unit=unit)) for unit in ("month", "year", "week")
        )
