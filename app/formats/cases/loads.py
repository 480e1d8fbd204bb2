"""Which columns of the orders are loads, and which capacity limits each. They pair by what they measure."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fleetfit.formats.cases.load_units import Load, check_pair, take_load
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.header import Header
from fleetfit.formats.tables.words import LOAD_UNITS, key, phrase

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


def _load(header: Header, position: int, rank: int, setting: str = "") -> Load:
    text = header.texts[position]
    found, member = phrase(text), (header.member(setting or text) or ("", ""))[1]
    unit = next((unit for unit in found.units if unit in LOAD_UNITS), "")
    named = "weight" if found.words & {"weight", "payload", "useful"} else "volume" if "volume" in found.words else ""
    return Load(position, text, rank, LOAD_UNITS[unit][0] if unit else named, unit, member)


def _candidates(header: Header, column: str, prefix: str) -> list[Load]:
    """The free columns that could be `column` or one of its family, but no rate such as kg a pallet."""
    ranks = {at: _UNRANKED for at, text in header.free.items() if (header.member(text) or [""])[0] == prefix}
    loads = [_load(header, at, rank) for at, rank in sorted((ranks | header.candidates(column)).items())]

    def is_rate(load: Load) -> bool:
        return len({load.dimension, *(LOAD_UNITS[u][0] for u in phrase(load.text).units if u in LOAD_UNITS)}) > 1

    return [load for load in loads if load.member or not is_rate(load)]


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
    further = {member: _load(header, header.found[name], 0, name) for name, member in header.family.items()}
    free = _candidates(header, "capacity", "capacity")
    loads = _candidates(orders, "quantity", "load") if orders else []
    chosen = [_load(orders, orders.found[c], 0, c) for c in orders.chosen if c.startswith("load_")] if orders else []
    quantity = _load(orders, orders.found["quantity"], 0) if orders and "quantity" in orders.chosen else None
    main = _load(header, header.found["capacity"], 0) if "capacity" in header.chosen else None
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
            fix = header.fix("ignore", capacity.text, why="confirm it")
            header.warn(capacity.text, f"is no limit, as no column of the orders measures the same; add one, or {fix}")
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
        return _candidates(header, "quantity", "load")

    def take_further(*, by_name: bool) -> None:
        for name, capacity in capacities.further.items():
            column = f"load_{name}"
            partners = [load for load in _partners(capacity, free()) if not by_name or _is_named(load, capacity)]
            if column in header.chosen and by_name:
                partners = [_load(header, header.found[column], 0)]
            elif column in table or column in header.reported:
                continue
            if load := _one(header, column, partners):
                take_load(table, column, load, capacity)
                used.append(load)

    take_further(by_name=True)
    quantity = _load(header, header.found["quantity"], 0) if "quantity" in header.chosen else None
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
        elif main and vehicles:
            check_pair(table, quantity, main, vehicles)
        take_further(by_name=False)
        _warn_of_spare(table, free(), [quantity, *used], capacities, vehicles)


def _warn_of_spare(
    table: Table, spare: Iterable[Load], used: Sequence[Load], capacities: Capacities, vehicles: Table | None
) -> None:
    header, quantity, main = table.header, used[0], capacities.main
    if not vehicles or not main:
        return
    matched = bool(main.dimension) and main.dimension == quantity.dimension
    limits = [(text, _load(vehicles.header, at, 0).dimension) for at, text in enumerate(vehicles.header.texts)]
    for load in spare:
        ignore = header.fix("ignore", load.text)
        limit = next((text for text, dimension in limits if dimension and dimension == load.dimension), "")
        if load.member and load.text.casefold().startswith("load_"):
            header.warn(load.text, f"is not used, as the vehicles have no column capacity_{load.member}")
        elif load.rank == _UNRANKED:
            continue
        elif load.dimension in {each.dimension for each in used} - {""} or (
            matched and load.dimension in _ITEMS and load.rank
        ):
            header.fix("quantity", load.text, why="another load")
        elif limit and key(limit) in map(key, table.context.columns.get("vehicles", {}).get("ignore", ())):
            fix = f"to use both, take {shown(limit)} out of ignore under [columns.vehicles]; otherwise {ignore}"
            header.warn(load.text, f"is not used, as the settings ignore the vehicles' {shown(limit)}; {fix}")
        elif load.dimension and (matched or (main.dimension and "quantity" in header.chosen)):
            fix = f"give the vehicles a column capacity_{load.member or load.dimension}, or {ignore}"
            header.warn(load.text, f"is not used, as no capacity measures {load.dimension}; {fix}")
        elif "quantity" not in header.chosen and "amount" not in phrase(load.text).words:
            fix = header.fix("quantity", load.text, quantity.text, why="another load")
            header.warn(load.text, f"is not used, as {shown(quantity.text)} is the quantity; to choose, {fix}")


def _take_pickups(table: Table, capacities: Capacities) -> None:
    header = table.header
    for name, capacity in capacities.further.items():
        loads = [load for load in _candidates(header, "pickup", "pickup") if load.rank]
        if f"pickup_{name}" not in table and (load := _one(header, f"pickup_{name}", _partners(capacity, loads))):
            take_load(table, f"pickup_{name}", load, capacity)
    main = capacities.main
    pickups = _candidates(header, "pickup", "pickup")
    fitting = [p for p in pickups if not main or main.dimension in ("", p.dimension or main.dimension)]
    chosen = [_load(header, header.found["pickup"], 0)] if "pickup" in header.chosen else []
    if load := _one(header, "pickup", chosen or _best(fitting)):
        take_load(table, "pickup", load, main)
        if not load.dimension and "quantity" in header.sizes:
            header.sizes["pickup"] = header.sizes["quantity"]
    for column in header.chosen:
        if (member := header.member(column)) and member[1] not in capacities.further:
            header.fault(f"the settings name a column {column}, but the vehicles have no capacity of that name", column)
