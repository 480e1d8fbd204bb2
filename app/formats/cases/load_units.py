"""Converting a column of loads to the unit of its capacity, and telling where that cannot be done."""

from typing import NamedTuple

from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.columns import REMARK
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.doubts import Changes
from fleetfit.formats.tables.words import LOAD_UNITS, phrase

_SHORT_TON_KG = 907.18474
_RARE_UNITS = ("g", "t", "ton", "oz", "ml", "hl")
"""A header that states no unit is unlikely to be in one of these."""


class Load(NamedTuple):
    """A column of loads or of capacities.

    Attributes:
        dimension: What it measures, such as "weight" or "pallets". Empty where the header does not say.
        member: The name behind the prefix, in a header or a setting such as capacity_volume.
        items: For a weight or a volume of one item, the position of the number of items.
    """

    position: int
    text: str
    rank: int
    dimension: str
    unit: str
    member: str
    items: int | None = None


def take_load(table: Table, column: str, load: Load, capacity: Load | None) -> None:
    """Reads a load as a column, in the unit of its capacity."""
    table.header.take(column, load.position)
    if load.items is not None:
        table.header.take_helper(column, "times", load.items)
        table.header.guessed[column] = f"times {shown(table.header.texts[load.items])}"
    if not table.header.unit_text(column):  # a factor alone converts it
        return
    load = _with_unit_column(table, load, column)
    if load.unit:
        table.header.units[column] = (load.unit,)
    if capacity is None or load.dimension != capacity.dimension or load.unit == capacity.unit:
        return
    if not (load.unit and capacity.unit):
        vague, stated = (capacity, load) if load.unit else (load, capacity)
        taken = f"states no known unit, and is taken to be in that of {shown(stated.text)}"
        if stated.unit in _RARE_UNITS or REMARK.search(vague.text):
            finding = f"{taken}; if it is not, give it a unit or a factor in the settings"
            table.header.doubt(vague.text, finding, _as_it_stands(table, column))
        else:
            table.context.assume(f"{shown(vague.text)} {taken}.")
        return
    sizes = [LOAD_UNITS[each.unit][1] for each in (load, capacity)]
    if {load.unit, capacity.unit} == {"ton", "lb"}:
        sizes[[load.unit, capacity.unit].index("ton")] = _SHORT_TON_KG
        table.context.assume("Beside pounds, a ton is taken to be 2,000 lb.")
    table.header.sizes[column] = sizes[0] / sizes[1]


def check_pair(table: Table, load: Load, capacity: Load, vehicles: Table) -> None:
    """Tells of a quantity that may not be in the unit of the capacity that it is loaded against."""
    header = table.header
    against = f"is loaded against {shown(capacity.text)} in {vehicles.grid.source}"
    factor = table.context.how_to_set("quantity_factor", "the size of one in the capacity's unit")
    if load.dimension and capacity.dimension and load.dimension != capacity.dimension:
        fix = f"give the vehicles a column capacity_{load.dimension}, name another column as the quantity, or {factor}"
        message = f"measures {load.dimension}, but {against}, which measures {capacity.dimension}; {fix}"
        if load.unit and capacity.unit and "quantity" not in header.chosen and load.unit not in ("l", "pieces"):
            header.fault(f"the column {shown(load.text)} {message}", "quantity")
        else:
            header.doubt(load.text, message, _as_it_stands(table, "quantity"))
    elif "amount" in phrase(load.text).words and "quantity" not in header.chosen:
        header.doubt(load.text, f"{against}, but may be money", header.setting("quantity"))
    elif not load.dimension:
        for position, text in header.free.items():
            found = phrase(text)
            if header.content(position) is Content.TEXT and ("measure" in found.words or found == phrase("unit")):
                units = {str(cell).strip() for cell in table.cells_at(position)} - {""}
                stated = {phrase(f"x {unit}").units or (unit,) for unit in units}
                if len(stated) > 1 or (capacity.dimension and stated != {(capacity.unit or "kg",)}):
                    listed = ", ".join(map(shown, sorted(units)[:5]))
                    finding = f"{against}, but {shown(text)} gives its unit as {listed}; to convert it, {factor}"
                    header.doubt(load.text, finding, header.ignoring(text))
        if capacity.dimension:
            table.context.assume(f"{shown(load.text)} is taken to be in the unit of {shown(capacity.text)}.")


def _as_it_stands(table: Table, column: str) -> Changes:
    return table.header.setting(column, factor=1)


def _with_unit_column(table: Table, load: Load, column: str) -> Load:
    """Takes the unit of a weight or a volume from a column such as "Weight unit"."""
    header = table.header
    if not header.helper(column, "unit_from") and load.dimension and not load.unit:
        for position, text in header.free.items():
            found = phrase(text)
            names_unit = "measure" in found.words or "pieces" in found.units
            if load.dimension in found.words and names_unit and header.content(position) is Content.TEXT:
                header.take_helper(column, "unit_from", position)
                header.guessed[column] = f"in the unit under {shown(text)}"
                break
    for helper in header.helper(column, "unit_from"):
        cells = sorted({str(cell).strip() for cell in table.cells(helper)} - {""})
        units = {next(iter(phrase(f"in ({cell})").units), "") for cell in cells}
        if len(units) == 1 and (unit := units.pop()) in LOAD_UNITS and load.dimension in ("", LOAD_UNITS[unit][0]):
            return load._replace(unit=unit, dimension=LOAD_UNITS[unit][0])
        text = header.text(helper)
        listed, fix = ", ".join(map(shown, cells[:5])), header.fix("ignore", text)
        message = f"gives the unit of {shown(load.text)} as {listed}; convert that column to one unit, and {fix}"
        header.fault(f"the column {shown(text)} {message}", column)
    return load
