"""Which rows make one stop: names that differ only in spelling, and orders that cannot share a visit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from fleetfit.core.errors import InfeasibleError
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.stop import merge_orders
from fleetfit.formats.cases.places import Names, Places
from fleetfit.formats.faults import IMPOSSIBLE
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight
from fleetfit.formats.tables.words import key

Rows = Sequence[tuple[Table, dict[int, Order]]]


def similar_names(customers: Iterable[str], points: Mapping[str, object]) -> dict[str, str]:
    """For each name that differs from an earlier one at its position only in spelling, that name."""
    at: dict[object, list[str]] = defaultdict(list)
    for name in customers:
        at[points.get(name)].append(name)
    first: dict[tuple[object, str], str] = {}
    alike = {}
    for point, names in ((point, names) for point, names in at.items() if len(names) > 1):
        for name in names:
            spelling = key(name) if point and any(map(str.isalpha, name)) else name.casefold()
            if first.setdefault((point, spelling), name) != name:
                alike[name] = first[point, spelling]
    return alike


def merge_similar(tables: Sequence[Table], customers: Sequence[Names], places: Places, rule: str | None) -> None:
    """Finds names at one position that differ only in case, accents or punctuation, and merges them or warns."""
    if rule == "separate" or not tables or tables[0].context.exact_names:
        return
    alike = similar_names(dict.fromkeys(name for column in customers for name in column if name), places.points)
    for table, column in zip(tables, customers, strict=True):
        if rule == "merge":
            column[:] = [alike.get(name or "", name) for name in column]
        elif (row := next((row for row, name in enumerate(column) if name in alike), None)) is not None:
            pair = f"{column[row]!r} and {alike[column[row] or '']!r} differ only in spelling, and count as two stops"
            more = f" (so do {len(alike) - 1:,} more names)" if len(alike) > 1 else ""
            merge = Choice("make them one customer", {("similar_names",): "merge"}, needs_trial=False)
            doubt = Doubt(
                table.at(row, "customer"), pair + more, Weight.WARNING, {("similar_names",): "separate"}, [merge]
            )
            table.context.doubt(doubt, "similar names")
    if rule == "merge":
        for name in alike:
            places.forget(name)


def settle_clashes(rows: Rows, places: Places, rule: str | None) -> None:
    """One customer's orders of a day whose windows, types or depots exclude each other are a fault, or two visits."""
    stops: dict[tuple[str, str], list[tuple[Table, dict[int, Order], int]]] = defaultdict(list)
    for table, orders in rows:
        for row, o in orders.items():
            limited = o.earliest or o.latest is not None or o.windows or o.vehicles or o.depots
            if limited and o.needs_visit and row not in table.faulty:
                stops[o.day, o.customer].append((table, orders, row))
    for (day, customer), lines in stops.items():
        visits: list[list[Order]] = []
        if not _clash([orders[row] for _, orders, row in lines]):
            continue
        for table, orders, row in lines:
            order = orders[row]
            number = next((n for n, visit in enumerate(visits) if not _clash([*visit, order])), len(visits))
            if alone := _clash([order]):
                table.fault(row, None, alone, IMPOSSIBLE)
            elif number and rule != "separate":
                fix = table.context.advise("clashing_orders", "separate")
                clash, other = _clash([*visits[0], order]), lines[0][0].at(lines[0][2])
                table.fault(row, None, f"{clash} (the other is in {other}); for two visits, {fix}", IMPOSSIBLE)
            else:
                if number == len(visits):
                    visits.append([])
                visits[number].append(order)
                if number:
                    orders[row] = replace(order, customer=(name := places.twin(customer, number)))
                    table.context.assume(f"On {day}, {customer!r} has a further visit under the name {name!r}.")


def within(rows: Rows, places: set[str]) -> list[Order]:
    """The sound orders, after a fault for each whose customer is not among the places of a matrix."""
    for table, orders in rows:
        for row in (row for row, order in orders.items() if order.needs_visit and order.customer not in places):
            table.fault(row, "customer", f"{orders[row].customer!r} is not in the matrix; add its distances")
    return [order for table, orders in rows for row, order in orders.items() if row not in table.faulty]


def _clash(orders: Sequence[Order]) -> str:
    try:
        if orders[0].windows or len({(o.earliest, o.latest, o.windows, o.vehicles, o.depots) for o in orders}) > 1:
            merge_orders(orders, 0.0)
    except InfeasibleError as error:
        return str(error)
    return ""
