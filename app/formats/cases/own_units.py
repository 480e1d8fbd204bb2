"""The units in which a planner gave loads and distances, so that reports can answer in them."""

from collections.abc import Sequence

from fleetfit.formats.cases.schemas import KM, MILE
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.words import LOAD_UNITS, key


def load_unit(tables: Sequence[Table]) -> str:
    """The unit of the capacity or else of the quantity. One that a factor has converted no longer holds."""
    for column in ("capacity", "quantity"):
        for table in (table for table in tables if column in table and table.size(column) == 1):
            if units := [unit for unit in table.header.units.get(column, ()) if unit in LOAD_UNITS]:
                return units[0]
    return ""


def distance_unit(tables: Sequence[Table], settings: Settings) -> str:
    """Miles if any header or setting is in miles, and otherwise km."""
    stated = {unit for table in tables for units in table.header.units.values() for unit in units}
    stated |= {key(table.header.text("km")) for table in tables if "km" in table}
    stated.add(settings.get("travel.distance_unit", "km"))
    in_miles = "travel.speed_mph" in settings.values or "mph" in stated or MILE in map(KM.get, stated)
    return "miles" if in_miles else "km"
