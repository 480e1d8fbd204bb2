"""Settings as the user wrote them, in case.toml, on a sheet or as keyword arguments."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fleetfit.core.errors import InputError
from fleetfit.formats.cases import schemas
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Context, Grid, Table
from fleetfit.formats.tables.grid import is_blank
from fleetfit.formats.text import decode, read_bytes

UNCHECKED = "CHECK:"
"""Starts the comment on a weighty doubt that was written down without a question."""


class Entry(NamedTuple):
    """A setting as the user wrote it: its dotted key, its value, and where it stands."""

    key: str
    value: Any
    where: str
    path: tuple[str, ...] = ()
    """The parts of the key, where a dot may also stand inside a name."""


def flatten(values: Mapping[Any, Any], where: str, path: tuple[str, ...] = ()) -> Iterator[Entry]:
    """Nested tables as dotted keys. A list of tables is numbered from 1, and a value of None is not set."""
    for key, given in values.items():
        value, inner = given, (*path, str(key))
        if isinstance(value, list | tuple) and value and all(isinstance(v, Mapping) or is_dataclass(v) for v in value):
            value = dict(enumerate(value, 1))
        elif is_dataclass(value):
            value = {field.name: getattr(value, field.name) for field in fields(value)}
        if isinstance(value, Mapping):
            yield from flatten(value, where, inner)
        elif value is not None and not (inner == ("fleet_limits",) and value in ([], ())):
            yield Entry(".".join(inner), value, where, inner)


def toml_text(path: Path, context: Context) -> str:
    """The text of a TOML file."""

    def warn(encoding: str, example: str) -> None:
        context.warn(f"{path} is not UTF-8 and was read as {encoding}{example}; if that is wrong, save it as UTF-8")

    text = decode(read_bytes(path), str(path), guessed=warn)
    return re.sub(r"(?m)^[^\n\"']*", lambda start: start[0].replace("\xa0", " "), text)  # as pasted from a web page


def toml_entries(path: Path, context: Context, text: str | None = None) -> list[Entry]:
    """The settings in a TOML file, or in the `text` that is to be saved there, each with its line."""
    text = toml_text(path, context) if text is None else text
    lines = text.split("\n")
    try:
        entries = list(flatten(tomllib.loads(text), str(path)))
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        where = f"{path}, line {found[2]}: cannot read {shown(lines[int(found[2]) - 1])}" if found else f"{path}"
        raise InputError(
            f"{where}: {found[1] if found else error}; write each setting once, as name = value, with text and clock "
            'times in straight "quotation marks", a point in decimals and / in paths'
        ) from None
    numbered, heading, listed = {}, "", 0
    for number, line in enumerate(lines, 1):
        if finding := line.partition(f"  # {UNCHECKED} ")[2]:
            context.warn(f"{path}, line {number}: {finding}; once you have checked that, remove the word CHECK")
        if found := re.match(r"\s*\[\[([^\]]*)\]\]", line):
            listed += 1
            heading = f"{found[1].strip()}.{listed}."
        elif found := re.match(r"\s*\[([^\]]*)\]", line):
            heading = f"{found[1].strip()}."
        elif "=" in line:
            numbered[heading + line.partition("=")[0].strip(" \t\"'")] = f"{path}, line {number}"
    return [
        entry._replace(where=numbered.get(entry.key) or numbered.get(".".join(entry.path[:-1]), entry.where))
        for entry in entries
    ]


def sheet_entries(grid: Grid, context: Context) -> list[Entry]:
    """The settings on a sheet: a dotted key and a value a row. Rows without a value, or behind a #, are skipped."""
    if all(map(is_blank, grid.rows)):
        return []
    if not any(str(cell).strip().casefold() == "value" for row in grid.rows for cell in row):
        labels = range(len(grid.rows) + 1)
        grid = Grid(grid.source, [["setting", "value"], *grid.rows], labels=labels)
    table = Table(grid, schemas.SETTINGS, context)
    pairs = zip(table.cells("setting"), table.cells("value"), strict=True)
    return [
        Entry(str(key).strip(), value.strip() if isinstance(value, str) else value, table.at(row))
        for row, (key, value) in enumerate(pairs)
        if str(value).strip() and not str(key).startswith("#")
    ]
