"""Costs of ownership: those stated by the week, the month or the year, and residual values."""

from typing import Any

from fleetfit.formats.cases.schemas import PERIODS
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight, confirming
from fleetfit.formats.tables.words import key, phrase


def spread_over_days(vehicles: Table, days_per_year: float) -> bool:
    """Makes each part of `fixed_cost` a cost for one working day. Returns whether any was for a longer time."""
    header, spread = vehicles.header, False
    for column in ("fixed_cost", *header.parts.get("fixed_cost", ())):
        if period := next((unit for unit in header.units.get(column, ()) if unit in PERIODS), None):
            header.sizes[column] *= PERIODS[period] / days_per_year
            days = f"{days_per_year / PERIODS[period]:.4g} working days"
            vehicles.context.assume(f"{shown(header.text(column))} is a cost a {period}, which is spread over {days}.")
            spread = True
        elif (
            header.parts.get("fixed_cost")
            and not header.has_set_unit(column)
            and "day" not in header.units.get(column, ())
            and key(header.text(column)) != "fixedcost"
        ):
            finding = "is added as a cost a day; if it is not, put its period in its header"
            header.doubt(header.text(column), finding, confirming("daily-costs"))
    return spread


def refuse_bare_lease(vehicles: Table) -> None:
    """A lease is rarely quoted by the day, and a fleet without it would look free."""
    header = vehicles.header
    if "fixed_cost" in vehicles:
        return
    for position, text in list(header.free.items()):
        found = phrase(text)
        is_bare = "lease" in found.words and found.words <= {"lease", "cost", "total"} and found.kinds <= {"money"}
        if is_bare and header.content(position) in (Content.NUMBER, Content.MONEY):
            del header.free[position]
            fix = f"if it is paid monthly, {header.fix('fixed_cost_per_month', text)}"
            others = "fixed_cost_per_year and fixed_cost_per_day work alike"
            finding = f"the column {shown(text)} does not say for how long it pays"
            periods = ("month", "year", "week", "day")
            choices = [Choice(f"read it as a cost a {p}", header.naming(f"fixed_cost_per_{p}", text)) for p in periods]
            vehicles.context.questions.append(Doubt(vehicles.grid.source, finding, Weight.WARNING, {}, choices))
            header.fault(f"{finding}; {fix} ({others})", "fixed_cost")


def settle_residual_values(vehicles: Table, columns: dict[str, list[Any]], *, all_owned: bool) -> None:
    """Moves each residual value that may be the value of today's vehicles to `sale_value`.

    Fleet lists use the words for both. They mean a new vehicle where the settings say so, beside a column of sale
    values, and for a type that has a purchase cost and is not owned today. `all_owned` says that each row is one of
    today's vehicles, or a part of a type that may have some.
    """
    header = vehicles.header
    if "residual_value" not in columns or "residual_value" in header.chosen:
        return
    text = header.text("residual_value")
    if "sale_value" in vehicles:
        vehicles.context.assume(f"{shown(text)} is taken off the purchase cost of a new vehicle.")
        return
    empty = [None] * len(vehicles)
    residual, sale, in_doubt = columns["residual_value"], list(empty), False
    for row, price in enumerate(columns.get("purchase_cost", empty)):
        if all_owned or columns.get("owned", empty)[row] or columns["owned_at"][row] or not price:
            in_doubt |= bool(price and residual[row])
            sale[row], residual[row] = residual[row], None
    columns["sale_value"] = sale
    if in_doubt:
        finding = "is read as what selling one of today's vehicles yields, for the types that are owned today"
        new = Choice("read it as what a new one is worth after its years", header.naming("residual_value", text))
        header.doubt(text, finding, header.naming("sale_value", text), [new])
    if any(residual):
        vehicles.context.assume(f"{shown(text)} is taken off the purchase cost of a type that is not owned today.")
