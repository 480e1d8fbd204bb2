"""What is worth saying about drivers when a case is read."""

from collections.abc import Mapping, Sequence
from typing import Any

from fleetfit.formats.cases.schemas import CREW_COLUMNS
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.doubts import Choice, confirming
from fleetfit.formats.tables.header import Note
from fleetfit.formats.tables.words import key, phrase


def explain_crew_columns(vehicles: Table) -> None:
    """Says why a column on crews is not read, in a case without drivers. A column of teams' names is another matter."""
    header = vehicles.header
    for position, text in header.free.items():
        if key(text) in map(key, CREW_COLUMNS) and (key(text) != "crew" or header.content(position) is Content.NUMBER):
            header.notes[position] = Note("is not used, as the case has no [drivers] with a cost_per_day or a max")


def doubt_driver_costs(vehicles: Table, settings: Settings, columns: Mapping[str, Sequence[Any]]) -> None:
    """States the terms of the drivers, and warns of wages that would count twice and of a paid time with no price."""
    header, context, given = vehicles.header, vehicles.context, settings.under("drivers")
    if any(columns.get("min_paid_hours", ())):
        if "cost_per_hour" in vehicles or "hire_cost_per_hour" in vehicles:
            context.assume(f"{shown(header.text('min_paid_hours'))} is the least time for which a route is paid.")
        else:
            header.doubt(header.text("min_paid_hours"), "has no effect without cost_per_hour", confirming("paid-hours"))
    if not given:
        return
    most = "Any number of drivers" if given.get("max") is None else f"Up to {given['max']:,} drivers"
    agency = given.get("agency_per_day")
    further = "There is no agency." if agency is None else f"One from the agency costs {agency:,.10g} a day."
    context.assume(f"{most} may be employed, at {given.get('cost_per_day', 0):,.10g} a day each. {further}")
    for column in ("use_cost", "cost_per_hour") if given.get("cost_per_day") else ():
        for text in map(header.text, (column, *header.parts.get(column, ()))):
            if "driver" in phrase(text).words:
                choices = [] if header.parts.get(column) else [Choice("leave it out", header.without(column))]
                finding = "is paid on top of drivers.cost_per_day, so wages may count twice"
                header.doubt(text, finding, confirming("wages-on-top"), choices)
