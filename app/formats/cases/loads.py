"""Which columns of the orders are loads, and which capacity limits each. They pair by what they measure."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from fleetfit.formats.cases.load_units import Load, check_pair, take_load
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.doubts import Choice, Weight
from fleetfit.formats.tables.header import Header, Note
from fleetfit.formats.tables.words import LOAD_UNITS, Phrase, key, phrase

_UNRANKED = 50
_CLEAR_RANK = 3
_ITEMS = ("", "pieces", "cases", "parcels")
"""Most exports count these, and they rarely limit a vehicle whose own measure is known."""


class Capacities(NamedTuple):
    """The vehicles' `capacity`, and their further capacities by the name of the dimension."""

    main: Load | None
    further: dict[str, Load]


def match_loads(vehicles: Table | None, orders: Sequence[Table], settings: Settings) -> Capacities:
    """Settles the columns of both tables. Each load is converted to the unit of its capacity."""
    capacities = Capacities(None, {})
    if vehicles is not None:
        capacities = _choose_capacities(vehicles.header, orders[0].header if orders else None)
    for table in orders:
        _take_loads(table, capacities, vehicles, settings)
        _take_pickups(table, capacities)
        table.finish()
    if vehicles is not None:
        vehicles.finish()
    return capacities


def _load(header: Header, position: int, rank: int, setting: str = "", unit_text: str | None = None) -> Load:
    text = header.texts[position]
    found, member = phrase(text if unit_text is None else unit_text), (header.member(setting or text) or ("", ""))[1]
    unit = next((unit for unit in found.units if unit in LOAD_UNITS), "")
    return Load(position, text, rank, LOAD_UNITS[unit][0] if unit else _named_dimension(found), unit, member)


def _named_dimension(found: Phrase) -> str:
    return "weight" if found.words & {"weight", "payload", "useful"} else "volume" if "volume" in found.words else ""


def _chosen(header: Header, name: str) -> Load:
    """A column that the settings name, in the unit that they give it."""
    load = _load(header, header.found[name], 0, name if header.member(name) else "", header.unit_text(name))
    factors = header.helper(name, "times")
    if factors and not header.has_set_unit(name):
        return _measured(load, phrase(" ".join([load.text, *map(header.text, factors)]))) or load
    return load


def _measured(load: Load, found: Phrase) -> Load | None:
    """A load as the weight or the volume that some words state beside a count, as "kg per case" does."""
    unit = next((u for u in found.units if LOAD_UNITS.get(u, ("",))[0] in ("weight", "volume")), "")
    dimension = LOAD_UNITS[unit][0] if unit else _named_dimension(found)
    return load._replace(dimension=dimension, unit=unit) if dimension else None


def _counted_in(load: Load) -> str:
    """For a rate, such as kg a pallet, what it is per. Otherwise nothing."""
    found = phrase(load.text)
    dimensions = [LOAD_UNITS[unit][0] for unit in found.units if unit in LOAD_UNITS]
    counts = [dimension for dimension in dimensions if dimension not in ("weight", "volume")]
    counts += ["pieces"] if "item" in found.words else []
    if counts and _measured(load, found):
        return counts[0]
    return dimensions[-1] if len({load.dimension, *dimensions}) > 1 else ""


def _candidates(header: Header, column: str, prefix: str, limited: Collection[str] = ()) -> list[Load]:
    """The free columns that could be `column` or one of its family.

    A rate, such as kg a pallet, counts only times its count, and for a `limited` dimension that has no other column.
    """
    ranks = {at: _UNRANKED for at, text in header.free.items() if (header.member(text) or [""])[0] == prefix}
    loads = [_load(header, at, rank) for at, rank in sorted((ranks | header.candidates(column)).items())]
    rates = [load for load in loads if not load.member and column != "capacity" and _counted_in(load)]
    loads = [load for load in loads if load.member or not _counted_in(load)]
    taken = {
        _chosen(header, name).dimension for name in header.found if name == column or name.startswith(f"{prefix}_")
    }
    for rate in rates:
        total = _measured(rate, phrase(rate.text))
        units = {_counted_in(rate)} | ({""} if _counted_in(rate) in _ITEMS else set())
        counts = _best([load for load in loads if load.dimension in units and "amount" not in phrase(load.text).words])
        if total and counts and total.dimension in set(limited) - taken - {load.dimension for load in loads}:
            loads.append(total._replace(items=counts[0].position))
    return loads


def _partners(capacity: Load, loads: Iterable[Load]) -> list[Load]:
    """The likeliest loads for a capacity: by name, or else in its dimension, with gross before net."""

    def doubt(load: Load) -> tuple[object, ...]:
        words = phrase(load.text).words
        by_name = (load.member != capacity.member, key(load.text) != key(capacity.member)) if capacity.member else ()
        return *by_name, load.rank > _CLEAR_RANK, "gross" not in words, "total" not in words, load.unit != capacity.unit

    fitting = [load for load in loads if _is_named(load, capacity) or load.dimension == (capacity.dimension or None)]
    return [load for load in fitting if doubt(load) == min(map(doubt, fitting))]


def _is_named(load: Load, capacity: Load) -> bool:
    return bool(capacity.member) and (load.member or key(load.text)) in (capacity.member, key(capacity.member))


def _best(loads: Sequence[Load]) -> list[Load]:
    return [load for load in loads if load.rank == min(other.rank for other in loads) < _UNRANKED]


def _one(header: Header, name: str, loads: Sequence[Load]) -> Load | None:
    return None if not loads or header.refuse_tie(name, [load.position for load in loads]) else loads[0]


def _choose_capacities(header: Header, orders: Header | None) -> Capacities:
    further = {member: _chosen(header, name) for name, member in header.family.items()}
    free = _candidates(header, "capacity", "capacity")
    limited = {capacity.dimension for capacity in (*free, *further.values())}
    limited |= {_chosen(header, "capacity").dimension} if "capacity" in header.chosen else set()
    loads = _candidates(orders, "quantity", "load", limited) if orders else []
    chosen = [_chosen(orders, c) for c in orders.chosen if c.startswith("load_")] if orders else []
    quantity = _chosen(orders, "quantity") if orders and "quantity" in orders.chosen else None
    main = _chosen(header, "capacity") if "capacity" in header.chosen else None
    if main is None and "capacity" not in header.reported:
        main = _one(header, "capacity", _main(free, [*loads, *chosen], quantity))
    if main:
        header.take("capacity", main.position)
        header.units["capacity"] = (main.unit,) if main.unit else ()
    taken = {main.dimension} if main and (quantity or _partners(main._replace(member=""), loads)) else set()
    for capacity in (capacity for capacity in free if capacity.position in header.free):
        name = capacity.member or capacity.dimension
        partners = _partners(capacity._replace(member=name), [*loads, *chosen])
        by_name = any(load.member == name for load in partners)
        if name not in further and (capacity.member or (partners and (by_name or capacity.dimension not in taken))):
            further[name] = capacity._replace(member=name)
            taken.add(capacity.dimension)
            header.family[f"capacity_{name}"] = name
            header.take(f"capacity_{name}", capacity.position)
        elif not capacity.member and capacity.dimension not in taken - {""}:
            header.notes[capacity.position] = Note("is no limit, as no column of the orders measures the same")
    return Capacities(main, further)


def _main(capacities: Sequence[Load], loads: Sequence[Load], quantity: Load | None) -> list[Load]:
    """The likeliest for `capacity` among those that the orders have a load for: a plain one, or else a weight."""
    plain = _best([c for c in capacities if not c.dimension and not c.member])
    weights = _best([c for c in capacities if c.dimension == "weight"])
    if quantity:
        alike = _best([c for c in capacities if c.dimension == quantity.dimension])
        return alike or plain or weights or _best(capacities)
    paired = [c for c in capacities if _partners(c, loads)]
    spare = [load for load in loads if not any(load in _partners(c, loads) for c in paired) and load.rank < _UNRANKED]
    if plain and (spare or not paired):
        return plain
    if weights and (weights[0] in paired or any(not load.rank for load in spare) or not paired):
        return weights
    unpaired = _best([c for c in capacities if c not in paired])
    if unpaired and any(not load.rank for load in spare):
        return unpaired
    return paired[:1] or _best(capacities) or list(capacities[:1])


def _take_loads(table: Table, capacities: Capacities, vehicles: Table | None, settings: Settings) -> None:
    header, main = table.header, capacities.main
    used: list[Load] = []

    def free() -> list[Load]:
        limited = {capacity.dimension for capacity in (main, *capacities.further.values()) if capacity}
        return _candidates(header, "quantity", "load", limited if not settings.get("quantity_factor") else ())

    def take_further(*, by_name: bool) -> None:
        for name, capacity in capacities.further.items():
            column = f"load_{name}"
            partners = [load for load in _partners(capacity, free()) if not by_name or _is_named(load, capacity)]
            if column in header.chosen and by_name:
                partners = [_chosen(header, column)]
            elif column in table or column in header.reported:
                continue
            if load := _one(header, column, partners):
                take_load(table, column, load, capacity)
                used.append(load)

    take_further(by_name=True)
    quantity = _chosen(header, "quantity") if "quantity" in header.chosen else None
    partners = _partners(main, free()) if main and not quantity else []
    if not partners:
        take_further(by_name=False)
    if not quantity and "quantity" not in header.reported:
        unmeasured = _best([load for load in free() if not load.dimension]) if main and main.dimension else []
        quantity = _one(header, "quantity", partners or unmeasured or _best(free()))
    if quantity:
        factor = settings.get("quantity_factor")
        take_load(table, "quantity", quantity, None if factor else main)
        if factor:
            header.sizes["quantity"] = factor
        elif main and vehicles and header.unit_text("quantity"):
            check_pair(table, quantity, main, vehicles)
        take_further(by_name=False)
        if vehicles and main:
            _note_spare(table, free(), [quantity, *used], main, vehicles)
            _note_rates(header, quantity)


def _note_spare(table: Table, spare: Iterable[Load], used: Sequence[Load], main: Load, vehicles: Table) -> None:
    header, quantity = table.header, used[0]
    matched = bool(main.dimension) and main.dimension == quantity.dimension
    limits = [(text, _load(vehicles.header, at, 0).dimension) for at, text in enumerate(vehicles.header.texts)]
    for load in spare:
        limit = next((text for text, dimension in limits if dimension and dimension == load.dimension), "")
        instead = [header.use("quantity", load.text)]
        not_quantity = f"is not used, as {shown(quantity.text)} is the quantity"
        if load.member and load.text.casefold().startswith("load_"):
            note = Note(f"is not used, as the vehicles have no column capacity_{load.member}")
        elif load.rank == _UNRANKED:
            continue
        elif load.dimension in {each.dimension for each in used} - {""}:
            note = Note(not_quantity, instead, Weight.SIGN)
        elif matched and load.dimension in _ITEMS and load.rank:
            continue
        elif limit and key(limit) in map(key, table.context.columns.get("vehicles", {}).get("ignore", ())):
            fix = f"to use both, take {shown(limit)} out of ignore under [columns.vehicles]"
            note = Note(f"is not used, as the settings ignore the vehicles' {shown(limit)}; {fix}")
        elif load.dimension and load.dimension == main.dimension:
            note = Note(not_quantity, [*instead, *_as_rate(header, load.text, quantity)])
        elif load.dimension and (matched or (main.dimension and "quantity" in header.chosen)):
            fix = f"give the vehicles a column capacity_{load.member or load.dimension}"
            note = Note(f"is not used, as no capacity measures {load.dimension}; {fix}")
        elif "quantity" not in header.chosen and "amount" not in phrase(load.text).words:
            note = Note(not_quantity, [*instead, *(_as_rate(header, load.text, quantity) if load.dimension else ())])
        else:
            continue
        header.notes[load.position] = note


def _note_rates(header: Header, quantity: Load) -> None:
    """An unused weight or volume of one item matters if the quantity is a count."""
    if quantity.dimension in ("weight", "volume") or header.helper("quantity", "times"):
        return
    for position, text in header.free.items():
        if header.content(position) is Content.NUMBER and _counted_in(_load(header, position, 0)):
            finding = f"may be the size of one of {shown(quantity.text)}, which is loaded as it stands"
            header.notes[position] = Note(finding, _as_rate(header, text, quantity))


def _as_rate(header: Header, text: str, quantity: Load) -> list[Choice]:
    if quantity.dimension in ("weight", "volume"):
        return []
    product = header.naming("quantity", {"column": text, "times": quantity.text})
    return [Choice(f"load it times {shown(quantity.text)}", product)]


def _take_pickups(table: Table, capacities: Capacities) -> None:
    header = table.header
    for name, capacity in capacities.further.items():
        loads = [load for load in _candidates(header, "pickup", "pickup") if load.rank]
        if f"pickup_{name}" in header.chosen:
            take_load(table, f"pickup_{name}", _chosen(header, f"pickup_{name}"), capacity)
        elif f"pickup_{name}" not in table and (load := _one(header, f"pickup_{name}", _partners(capacity, loads))):
            take_load(table, f"pickup_{name}", load, capacity)
    main = capacities.main
    pickups = _candidates(header, "pickup", "pickup")
    fitting = [p for p in pickups if not main or main.dimension in ("", p.dimension or main.dimension)]
    chosen = [_chosen(header, "pickup")] if "pickup" in header.chosen else []
    if load := _one(header, "pickup", chosen or _best(fitting)):
        take_load(table, "pickup", load, main)
        if not load.dimension and "quantity" in header.sizes and not header.has_set_unit("pickup"):
            header.sizes["pickup"] = header.sizes["quantity"]
    for column in header.chosen:
        if (member := header.member(column)) and member[1] not in capacities.further:
            header.fault(f"the settings name a column {column}, but the vehicles have no capacity of that name", column)
