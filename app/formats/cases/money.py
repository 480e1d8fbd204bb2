"""Costs of ownership that are stated by the week, the month or the year."""

from fleetfit.formats.cases.schemas import PERIODS
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.content import Content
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
            and "day" not in header.units.get(column, ())
            and key(header.text(column)) != "fixedcost"
        ):
            header.warn(header.text(column), "is added as a cost a day; if it is not, put its period in its header")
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
            header.fault(f"the column {shown(text)} does not say for how long it pays; {fix} ({others})", "fixed_cost")
