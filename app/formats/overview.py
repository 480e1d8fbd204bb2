"""The parts of an inspection that any problem has: its days, and its vehicles as they will be charged."""

from collections import defaultdict
from collections.abc import Mapping
from math import inf
from statistics import fmean
from typing import NamedTuple

from fleetfit.core.problem.fields import declared
from fleetfit.core.problem.inspection import Section
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats.wording import number, some


class DayTotals(NamedTuple):
    """What one day asks for."""

    stops: int
    quantity: float
    pickup: float
    loads: Mapping[str, float]


def day_totals(problem: Problem) -> dict[str, DayTotals]:
    """Straight from the orders, so that it works where no plan exists."""
    days: dict[str, list[Order]] = defaultdict(list)
    for order in problem.orders:
        days[order.day].append(order)
    dimensions = dict.fromkeys(name for vehicle in problem.vehicles for name in vehicle.capacities)
    return {
        day: DayTotals(
            len({order.customer for order in orders if order.quantity or order.needs_visit}),
            sum([order.quantity for order in orders]),
            sum([order.pickup for order in orders]),
            {name: sum(order.loads.get(name, 0.0) for order in orders) for name in dimensions},
        )
        for day, orders in sorted(days.items(), key=lambda item: (len(item[0]) if item[0].isdigit() else inf, item[0]))
    }


def figure(value: float) -> str:
    """A number without needless digits."""
    return number(value) if abs(value) >= 10 else f"{value:.4g}"


def size_line(problem: Problem, days: Mapping[str, DayTotals], unit: str = "") -> str:
    """The size of a problem in one sentence."""
    first, *rest = days
    span = f" ({first} to {rest[-1]})" if rest else ""
    stops, load = fmean(day.stops for day in days.values()), fmean(day.quantity for day in days.values())
    daily = (
        f"{figure(round(stops, 1))} {'stop' if stops == 1 else 'stops'} and a load of {figure(load)} {unit}".rstrip()
    )
    return f"Read {some(len(problem.orders), 'order')} on {some(len(days), 'day')}{span}: {daily} a day."


def days_section(problem: Problem, days: Mapping[str, DayTotals]) -> Section:
    """The stops and the load of each day."""
    totals = list(days.values())
    columns: list[tuple[str, list[float]]] = [("Stops", [day.stops for day in totals])]
    columns.append(("Quantity", [day.quantity for day in totals]))
    columns += [(name, [day.loads[name] for day in totals]) for name in totals[0].loads]
    if any(day.pickup for day in totals):
        columns.append(("Pickup", [day.pickup for day in totals]))
    if problem.day_weights:
        columns.append(("Stands for", [problem.day_weights.get(name, 1) for name in days]))
    rows = [(name, *(figure(values[d]) for _, values in columns)) for d, name in enumerate(days)]
    return Section("Days", ("Day", *(header for header, _ in columns)), rows)


def vehicles_section(problem: Problem) -> Section:
    """Each type's limits and prices after every conversion, with a row for each field that is in use."""
    rows = []
    for name in dict.fromkeys(name for vehicle in problem.vehicles for name in vehicle.capacities):
        rows.append(
            (f"capacity_{name}", "", *(cell_text(vehicle.capacities.get(name)) for vehicle in problem.vehicles))
        )
    for entry in declared(VehicleType)[1:]:
        values = [getattr(vehicle, entry.name) for vehicle in problem.vehicles]
        if entry.name != "capacities" and any(value != entry.default for value in values):
            unit = "minutes after midnight" if entry.name.startswith("shift_") else entry.measure.value
            if entry.name == "residual_value":
                values = [value * problem.finance.discount for value in values]
            if entry.name in ("sale_value", "purchase_cost", "residual_value"):
                values = [None if value is None else value * problem.capital_share for value in values]
                unit = "the horizon's share" if problem.finance.years else "once, in full"
            rows.insert(0 if entry.name == "capacity" else len(rows), (entry.name, unit, *map(cell_text, values)))
    names = [vehicle.name for vehicle in problem.vehicles]
    if len(names) <= len(rows):
        return Section("Vehicles, as charged", ("Field", "Unit", *names), rows)
    fields = [f"{field} ({unit})" if unit else field for field, unit, *_ in rows]
    by_type = [(name, *(row[2 + v] for row in rows)) for v, name in enumerate(names)]
    return Section("Vehicles, as charged", ("Type", *fields), by_type)


def cell_text(value: object) -> str:
    """The value of a field, as a table shows it."""
    if isinstance(value, int | float):
        return figure(value)
    if isinstance(value, Mapping):
        return "/".join(f"{name}:{cell_text(each)}" for name, each in value.items()) or "-"
    if isinstance(value, tuple | frozenset):
        return "|".join(map(cell_text, value if isinstance(value, tuple) else sorted(value))) or "-"
    return "-" if value is None else str(value)
