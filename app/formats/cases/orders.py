"""The table of orders, which may come in many files."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.core.problem.order import RECORDS, Order
from fleetfit.formats import limits
from fleetfit.formats.cases import repeats, returns
from fleetfit.formats.cases.declared import read_plain
from fleetfit.formats.cases.lists import names_parser
from fleetfit.formats.cases.places import Names
from fleetfit.formats.cases.vehicles import Fleet
from fleetfit.formats.cases.windows import read_windows
from fleetfit.formats.faults import IMPOSSIBLE, closest
from fleetfit.formats.tables import Context, Table
from fleetfit.formats.tables.names import Spellings, parse_name

Terms = dict[str, list[Any]]


def read_terms(table: Table, types: Spellings | None, depots: Spellings | None, days: Names | None = None) -> Terms:
    """The optional fields of each row, for the columns that the table has."""
    terms = read_plain(table, Order, skip=["quantity", "earliest", "latest", *RECORDS])
    exact = table.context.exact_names
    if "vehicles" in table:
        terms["vehicles"] = table.parse("vehicles", names_parser(types, exact))
    if "depot" in table:
        terms["depots"] = table.parse("depot", names_parser(depots, exact, what="depot"))
    return terms | read_windows(table, days)


def read_orders(
    table: Table,
    days: Names,
    customers: Names,
    products: Names,
    fleet: Fleet | None,
    usual: Mapping[str, dict],
    negative_lines: str | None,
    copies: Collection[int],
    records: Terms,
) -> dict[int, Order]:
    """The order in each sound row. `usual` holds each customer's terms for the cells that are empty.

    The `copies` of earlier rows are skipped. `records` holds the fields that say how each row was driven.
    """
    pickups = returns.marked_pickups(table)
    sizes, negative = returns.read_sizes(table, negative_lines, pickups)
    sizes |= {column: table.amounts(column) for column in table.header.found if column.startswith("pickup_")}
    terms = read_terms(table, fleet.names if fleet else None, fleet.depots if fleet else None, days)
    _count_once(table, sizes, terms, days, customers)
    terms |= records
    exact = table.context.exact_names
    for field, prefix in (("loads", "load_"), ("pickup_loads", "pickup_")):
        if found := {parse_name(c.removeprefix(prefix), exact): v for c, v in sizes.items() if c.startswith(prefix)}:
            terms[field] = [{d: v[row] for d, v in found.items() if v[row] is not None} for row in range(len(table))]
    carried = None if fleet is None or exact or fleet.carries_any else fleet.products.names
    orders = {}
    for row, (day, customer, quantity) in enumerate(zip(days, customers, sizes["quantity"], strict=True)):
        if day is None or customer is None or quantity is None or row in table.faulty:
            continue
        if row in copies:
            table.skip(row, "a repeated row")
            continue
        given = {name: values[row] for name, values in terms.items() if values[row] is not None} if terms else {}
        if customer in usual:
            given = usual[customer] | given
        try:
            orders[row] = order = Order(day, customer, quantity, product=products[row] or "", **given)
        except InputError as error:
            table.fault(row, None, str(error))
        else:
            if carried is not None and order.product not in carried and row not in negative:
                _require_carrier(table, row, order, carried, fleet is not None and fleet.has_carrier)
    for row in (pickups | negative if negative_lines == "collect" else pickups) & orders.keys():
        orders[row] = returns.as_pickup(orders[row])
    credits = {row: orders.pop(row) for row in sorted(negative & orders.keys()) if negative_lines in ("net", "skip")}
    if negative_lines == "net":
        returns.net_out(table, orders, credits)
    elif negative_lines == "skip":
        for row in credits:
            table.skip(row, "negative")
    return orders


def match_products(tables: Sequence[Table], columns: Sequence[Names], fleet: Fleet, context: Context) -> list[Names]:
    """Each product in the spelling of the vehicle table. One that no type carries must not be a misspelling."""
    if context.exact_names:
        return list(columns)
    spelt: dict[str, str] = {name.casefold(): name for name in fleet.products.names}
    written = dict.fromkeys(name for column in columns for name in column if name)
    names = {name: spelt.setdefault(name.casefold(), name) for name in written}
    unknown = {name for name in written if not fleet.products.find(name)}
    for table, column in zip(tables, columns, strict=True):
        if "product" not in table and fleet.products.names:
            if not fleet.carries_any:
                table.header.require("product")
            elif any(vehicle.products for vehicle in fleet.types):
                context.warn(
                    f"{table.grid.source} has no product column, so types that list products stay idle", "idle"
                )
        elif not fleet.carries_any and (unknown or None in column):
            _refuse_slips(table, column, unknown, fleet)
    if fleet.carries_any:
        for name, near in _near_misses(sorted(unknown), fleet.products):
            table, column = next(pair for pair in zip(tables, columns, strict=True) if name in pair[1])
            context.warn(f"{table.at(column.index(name), 'product')}: no type lists {name!r}; is it {near!r}?")
    else:
        unused = [name for name in fleet.products.names if name not in names.values()]
        for name, near in _near_misses(unused, Spellings(set(names.values()) - unknown)):
            context.warn(f"a vehicle type lists the product {name!r}, which no order has; is it {near!r}?")
    return [[names.get(name or "") for name in column] for column in columns]


def check_size(source: str, orders: Sequence[Order]) -> None:
    """Refuse more days, or more stops on a day, than the limits."""
    stops = Counter(day for day, _ in {(order.day, order.customer) for order in orders})
    if len(stops) > limits.DAYS:
        raise InputError(f"{source}: {len(stops):,} days, and the limit is {limits.DAYS:,}; check the date column")
    for day, count in stops.most_common(1):
        if count > limits.STOPS_A_DAY:
            raise InputError(
                f"{source}: day {day} has {count:,} stops, and the limit is {limits.STOPS_A_DAY:,}; "
                "check the date column, or split the area"
            )


def _count_once(table: Table, sizes: Terms, terms: Terms, days: Names, customers: Names) -> None:
    if not (table.grid.merged or table.header.helpers):
        return
    stops = list(zip(days, customers, strict=True))
    repeats.doubt_shared_cells(table, stops)
    for column in repeats.load_columns(table):
        columns = sizes if column in sizes else terms
        columns[column] = repeats.counted_once(table, column, columns[column], stops)
    for row, quantity in enumerate(sizes["quantity"]):
        if quantity is None and row not in table.faulty and "quantity" in table:
            table.fault(row, "quantity", "the value is missing; fill it in, or delete the row", "missing")


def _require_carrier(table: Table, row: int, order: Order, carried: Iterable[str], has_tariff: bool) -> None:
    if order.quantity and order.product and order.carrier_cost is None and not has_tariff:
        table.fault(
            row,
            "product",
            f"no vehicle can serve the order of {order.customer!r} on {order.day}, as no "
            f"type carries the product {order.product!r}; skip it with --skip-bad-rows, "
            "add this unknown product to a type's products, "
            f"or use one of {', '.join(list(carried)[:20])}",
            IMPOSSIBLE,
        )


def _refuse_slips(table: Table, column: Names, unknown: set[str], fleet: Fleet) -> None:
    meant = dict(_near_misses(sorted(unknown.intersection(column)), fleet.products))
    for row, (name, quantity) in enumerate(zip(column, table.cells("quantity"), strict=True)):
        if name in meant:
            message = f"{name!r} is an unknown product, which no vehicle type carries; did you mean {meant[name]!r}?"
            table.fault(row, "product", message, "unknown")
        elif name is None and row not in table.faulty and str(quantity).strip(" 0.,"):
            known = ", ".join(fleet.products.names)
            table.fault(row, "product", f"the value is missing, and every type lists its products; give one of {known}")


def _near_misses(names: Sequence[str], known: Spellings) -> Iterator[tuple[str, str]]:
    """Names that look like a slip of the hand for a known one. Another number, as in fuel1 and fuel2, is no slip."""
    for name in names[:200]:
        near = closest(name, known.names, 0.8) or next((k for k in known.names if sorted(k) == sorted(name)), None)
        if near and re.sub(r"\d", "", near) != re.sub(r"\d", "", name):
            yield name, near
