"""Cells that list names, such as Dry|Chilled."""

import re
from collections.abc import Callable

from fleetfit.formats.faults import suggest
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.grid import Cell
from fleetfit.formats.tables.names import Spellings, parse_name
from fleetfit.formats.tables.numbers import NO_VALUE

EMPTY_NAME = "%"
"""How `exact_names` lists the product without a name."""

_EVERY = ("all", "any", "*")


def split_names(cell: Cell, known: Spellings, exact: bool) -> list[str]:
    """The names in a cell. Bars separate them; so do commas and semicolons, unless they are part of a known name."""
    if exact:
        text = cell.strip() if isinstance(cell, str) else parse_name(cell)
        return ["" if part == EMPTY_NAME else parse_name(part, exact) for part in text.split("|") if part]
    names = []
    for part in parse_name(cell).split("|"):
        pieces = [part] if known.find(part.strip()) else re.split("[,;]", part)
        names += [piece.strip() for piece in pieces if piece.strip()]
    return [] if len(names) == 1 and not known.find(names[0]) and names[0].casefold() in NO_VALUE else names


def means_all(names: list[str], known: Spellings, exact: bool) -> bool:
    """Whether the list is just a word such as "all"."""
    return not exact and len(names) == 1 and names[0].casefold() in _EVERY and not known.find(names[0])


def names_parser(
    known: Spellings | None, exact: bool, *, all_is_none: bool = True, what: str = "vehicle type"
) -> Callable[[Cell], frozenset[str] | None]:
    """Reads lists of types or depots. Without `known` names, which are then faulty themselves, nothing is checked."""

    def parse(cell: Cell) -> frozenset[str] | None:
        if known is None:
            return None
        names = split_names(cell, known, exact)
        if means_all(names, known, exact):
            return None if all_is_none else frozenset(known.names)
        if unknown := [name for name in names if not known.find_all(name)]:
            raise CellError(f"no {what} is called {unknown[0]!r}; {suggest(unknown[0], known.names)}")
        return frozenset(found for name in names for found in known.find_all(name)) or None

    return parse
