"""Which shapes the settings may give which columns."""

from fleetfit.formats.tables.columns import Column
from fleetfit.formats.tables.shapes import Shape
from fleetfit.formats.tables.words import KINDS, LOAD_UNITS, phrase

SCALES = {"cent": 0.01, "?100": 0.01, "thousand": 1000}
"""The words that scale a unit, as in "per 100 km"."""

_JOINED = ("customer", "earliest", "latest", "window")
"""Beside the costs, the columns that may be made of several: a name of several parts, and several windows."""
_FIGURES = ("number", "load", "minutes")


def fault_in(shape: Shape, column: Column, table: str) -> str:
    """Why a column of a table cannot have a shape, or nothing if it can."""
    headers = shape.get("column", [])
    if len(headers) > 1 and not (column.name in _JOINED or "money" in (column.units or ())):
        return "only costs can be added up; name one column"
    if not headers and ("value" not in shape or column.required or column.kind not in ("number", "clock", "minutes")):
        return 'it names no column; add column = "its header"'
    kinds = {
        "times": _FIGURES,
        "minus": _FIGURES,
        "unit_from": ("load",),
        "factor": (*_FIGURES, "clock", "degrees"),
    }
    kinds["once_per"] = ("text",) if column.name == "type" else _FIGURES if table == "orders" else ()
    if unfit := [part for part in shape if column.kind not in kinds.get(part, [column.kind])]:
        return f"{unfit[0]} does not apply to this column; remove it"
    units = LOAD_UNITS if column.kind == "load" else ["hhmm"] if column.kind == "window" else column.units or ()
    stated = phrase(f"in ({shape.get('unit', '')})")
    is_known = stated.units and {*stated.units, *stated.words} <= {*units, "money", *SCALES}
    if "unit" in shape and not is_known:
        choice = ", ".join(unit for unit in units if unit in KINDS and unit != "money")
        return f"{shape['unit']!r} is no unit of this column; give a factor{f', or one of {choice}' if choice else ''}"
    return ""
