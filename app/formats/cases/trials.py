"""Trying a setting on the rows before it is advised."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fleetfit.formats.cases.sources import Loaded, Source
from fleetfit.formats.tables import Grid, Table
from fleetfit.formats.tables.doubts import Changes
from fleetfit.formats.tables.grid import Cell

TRIED = ("orders", "vehicles", "depots", "locations")
"""The tables that a trial reads. Distances play no part, so no road router is asked."""

_SPREAD, _MOST_FORMS = 5, 50
_ANY_DIGIT = str.maketrans("123456789", "0" * 9)


class Grids(Source):
    """Tables that are loaded already."""

    def __init__(self, parts: Mapping[str, Sequence[Loaded]]) -> None:
        self._parts = parts

    def load(self, table: str) -> list[Loaded] | None:
        """See Source."""
        return list(self._parts[table]) if self._parts.get(table) and table in TRIED else None


def sample(tables: Sequence[Table], source: str, changes: Changes) -> Grids:
    """A few sound rows of the orders, with every form of cell in the columns that some settings name.

    Of several files of orders, it takes the one in `source`. The locations count only if the settings are theirs.
    """
    named, parts = set(_texts([*changes, *changes.values()])), dict[str, list[Loaded]]()
    for table in sorted(tables, key=lambda table: not source.startswith(table.grid.source)):
        name = table.schema.name
        if name in ("vehicles", "depots"):
            parts[name] = [table.grid]
        elif name not in parts and (name == "orders" or any(name in path for path in changes)):
            parts[name] = [_sampled(table, named)]
    return Grids(parts)


def _sampled(table: Table, named: set[str]) -> Grid:
    sound = [row for row in range(len(table)) if row not in table.faulty] if table.faulty else range(len(table))
    rows = set(sound[:: max(1, len(sound) // _SPREAD)])
    for position in (position for position, text in enumerate(table.header.texts) if text in named):
        cells = table.cells_at(position)
        last_with = dict(zip([cells[row] for row in sound] if table.faulty else cells, sound, strict=True))
        forms = (
            last_with if len(last_with) <= _SPREAD else dict(zip(_forms(last_with), last_with.values(), strict=True))
        )
        rows.update(list(forms.values())[:_MOST_FORMS])
    top = table.grid.rows[table.start : table.start + 1 + table.header.has_units_row]
    body = [table.grid.rows[table.rows[row]] for row in sorted(rows)]
    return replace(table.grid, rows=[*top, *body], labels=None, hidden=frozenset(), merged={})


def _forms(cells: Iterable[Cell]) -> list[str]:
    """Cells with all digits alike. One that cannot be read differs from the others in more than its digits."""
    return "\0".join(str(cell).replace("\0", "") for cell in cells).translate(_ANY_DIGIT).split("\0")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple | Mapping):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(each)
