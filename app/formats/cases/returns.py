"""Rows of the orders that are no deliveries: negative lines, and rows that a column marks as pickups."""

from collections import defaultdict
from dataclasses import replace

from fleetfit.core.problem.order import Order
from fleetfit.core.validate import TOLERANCE
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.rows import filter_position, folded

Sizes = dict[str, list[float | None]]


def marked_pickups(table: Table) -> set[int]:
    """The rows that the settings under [pickup_rows] describe."""
    rows: set[int] = set()
    for text, values in table.context.filters.get("orders", {}).get("pickup_rows", {}).items():
        if (position := filter_position(table.header, "pickup_rows", text)) is not None:
            wanted = set(map(folded, values))
            rows |= {row for row, cell in enumerate(table.cells_at(position)) if folded(cell) in wanted}
    return rows


def read_sizes(table: Table, rule: str | None, pickups: set[int]) -> tuple[Sizes, set[int]]:
    """The quantity and each further load without their signs, and the rows that were negative."""
    columns = ["quantity", *(column for column in table.header.found if column.startswith("load_"))]
    sizes = {}
    for column in columns:
        required = False if table.header.helper(column, "once_per") else None  # an order's first line may be enough
        sizes[column] = table.shaped(column, table.parse(column, table.amount_parser(column, signed=True), required))
    negative: set[int] = set()
    for column, values in sizes.items():
        for row in [row for row, value in enumerate(values) if value and value < 0]:
            values[row] = -(values[row] or 0)
            found = f"found {shown(table.cells(column)[row])}; it cannot be negative"
            if row in negative or row in pickups:
                continue
            if column != "quantity" and sizes["quantity"][row]:
                table.fault(row, column, f"{found} beside a quantity above 0; correct one of them", "sign")
            elif rule is None:
                purposes = {"net": "take them off the delivery", "collect": "collect them", "skip": "skip them"}
                fix = table.context.ask(table.grid.source, "some lines are negative", "negative_lines", purposes)
                choices = "to take such lines off the delivery, to collect them, or to skip them"
                table.fault(row, column, f"{found}; {choices}, {fix}", "negative")
            negative.add(row)
    return sizes, negative


def as_pickup(order: Order) -> Order:
    """The order with all that it brings going back to the depot instead."""
    loads = {d: order.loads.get(d, 0) + order.pickup_loads.get(d, 0) for d in (*order.loads, *order.pickup_loads)}
    return replace(order, quantity=0.0, loads={}, pickup=order.pickup + order.quantity, pickup_loads=loads)


def net_out(table: Table, orders: dict[int, Order], credits: dict[int, Order]) -> None:
    """Takes each credit off the orders of its day, customer and product."""
    rows: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for row, order in orders.items():
        rows[order.day, order.customer, order.product].append(row)
    for line, credit in credits.items():
        quantity, loads = credit.quantity, dict(credit.loads)
        for row in rows[credit.day, credit.customer, credit.product]:
            order = orders[row]
            left = {name: _less(size, loads.get(name, 0.0)) for name, size in order.loads.items()}
            orders[row] = replace(order, quantity=_less(order.quantity, quantity), loads=left)
            quantity = _less(quantity, order.quantity)
            loads = {name: _less(size, order.loads.get(name, 0.0)) for name, size in loads.items()}
        beyond = "negative, and more than that day's delivery, so the rest has no effect"
        table.skip(line, beyond if quantity else "negative, and taken off that day's delivery")
        if quantity:
            fix = table.context.advise("negative_lines", "collect", why="collect returned goods")
            table.context.warn(f"{table.at(line)}: this line is {beyond}; if the goods come back, {fix}", "net")


def _less(size: float, credit: float) -> float:
    return size - credit if size - credit > TOLERANCE else 0.0
