"""Where a case's tables come from: the files of a folder, the sheets of a workbook, or data frames."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from fleetfit.core.errors import InputError
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import closest, suggest
from fleetfit.formats.tables import Context, Grid, load_grid
from fleetfit.formats.tables.grid import check_rows
from fleetfit.formats.tables.loading import doubt_sheet, frame_grid
from fleetfit.formats.tables.words import key, listed
from fleetfit.formats.tables.workbook import Workbook

REQUIRED = ("orders", "vehicles")
_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")

Loaded = Grid | Path
"""A table's cells, or the path of a road router's JSON answer."""


class Source(Protocol):
    """The tables of one case."""

    def load(self, table: str) -> list[Loaded] | None:
        """The parts of a table that could be read, or None if the case has no such table."""

    def spare_locations(self, needed: bool) -> list[Loaded]:
        """A table of customers that the settings do not name, if coordinates are `needed`."""
        return []


class Folder(Source):
    """Files beside case.toml. Orders and vehicles are found by name; any other table must be named in the settings."""

    def __init__(self, folder: Path, settings: Settings, context: Context) -> None:
        self._folder, self._settings, self._context = folder, settings, context

    def load(self, table: str) -> list[Loaded] | None:
        """See Source."""
        names = self._settings.get(table)
        if names is None and table in self._settings.places:
            return []
        if names is None:
            found = self._called([table]) or (self._called(listed("tables", table)) if table in REQUIRED else [])
            fix = self._context.how_to_set(table, *(f'"{name}"' for name in found or ["its file"]))
            if table not in REQUIRED:
                for name in (name for name in found if (self._folder / name).is_file() and table != "locations"):
                    self._context.warn(f"{self._folder / name} is not used; to use it, {fix}")
                return None
            if len(found) != 1:
                cause = f"{' and '.join(found)} could each be the {table}" if found else f"there is no {table}.csv"
                self._context.faults.add(f"{self._folder}: {cause}; {'' if found else 'add it, or '}{fix}")
                return []
            names = found
        return [part for name in names for part in self._named(table, name)]

    def spare_locations(self, needed: bool) -> list[Loaded]:
        """See Source."""
        found = self._called(["locations"]) or (self._called(listed("tables", "locations")) if needed else [])
        for name in (name for name in found if (self._folder / name).is_file()):
            if needed and len(found) == 1:
                self._context.assume(f"The orders have no coordinates, so those in {name} are used.")
                return self._named("locations", name)
            self._context.warn(
                f"{self._folder / name} is not used; to use it, {self._context.advise('locations', name)}"
            )
        return []

    def _called(self, names: list[str]) -> list[str]:
        wanted = set(map(key, names))
        return [p.name for p in listing(self._folder) if key(p.stem) in wanted and _is_table_or_folder(p)]

    def _named(self, table: str, name: str) -> list[Loaded]:
        path, sheet = find_path(self._folder, name), None
        if path is None and "#" in name:
            file, _, sheet = name.rpartition("#")
            path = find_path(self._folder, file)
        if path is None:
            near = closest(name, (p.name for p in listing(self._folder)))
            fix = f"did you mean {near!r}?" if near else f"give a path from {self._folder}"
            self._context.faults.add(f"{self._settings.at(table)}: {table} is {name!r}, which does not exist; {fix}")
            return []
        return load_path(path, table, self._context, sheet)


class Sheets(Source):
    """The sheets of one workbook, found by name."""

    def __init__(self, book: Workbook, settings: Settings, context: Context) -> None:
        self._book, self._settings, self._context = book, settings, context

    def load(self, table: str) -> list[Loaded] | None:
        """See Source."""
        names = self._settings.get(table)
        if names is None:
            if title := self._book.find(*listed("tables", table)):
                doubt_sheet(self._book, title, table, self._context)
                return [self._book.grid(title)]
            near = closest(table, self._book.visible, 0.8)
            fix = self._context.how_to_set(table, f'"{near}"' if near else "the name of its sheet")
            if table in REQUIRED:
                sheets = ", ".join(self._book.visible)
                self._context.faults.add(
                    f"{self._book.source}: no sheet is called {table} ({sheets}); add it, or {fix}"
                )
                return []
            if near:
                self._context.warn(f"{self._book.source}: the sheet {near} is not used; to use it, {fix}")
            return None
        titles = {name: self._book.find(name) for name in names}
        for name in (name for name, title in titles.items() if title is None):
            fix = suggest(name, self._book.sheets)
            self._context.faults.add(f"{self._settings.at(table)}: there is no sheet {name!r}; {fix}")
        return [self._book.grid(title) for title in titles.values() if title]


class Frames(Source):
    """Data frames, or paths in their place."""

    def __init__(self, frames: Mapping[str, Any], context: Context) -> None:
        self._frames, self._context = frames, context

    def load(self, table: str) -> list[Loaded] | None:
        """See Source."""
        frame: Any = self._frames.get(table)
        if frame is None and table not in REQUIRED:
            return None
        if isinstance(frame, str | os.PathLike):
            return load_path(Path(frame), table, self._context)
        if not (hasattr(frame, "iloc") and hasattr(frame, "columns")):
            raise InputError(f"{table} is a {type(frame).__name__}; pass a pandas DataFrame, or the path of a file")
        square = (
            table in ("distances", "times")
            and len(frame.index) > 1
            and set(map(str, frame.index)) == set(map(str, frame.columns))
        )
        return [frame_grid(table, frame, with_index=square)]


def load_path(path: Path, table: str, context: Context, sheet: str | None = None) -> list[Loaded]:
    """A file, or every table in a folder."""
    if path.suffix.casefold() == ".json" and table in ("distances", "times"):
        return [path]
    files = _table_files(path, context) if path.is_dir() else [path]
    if not files:
        context.faults.add(f"{path}: the folder holds no CSV or Excel file; put the {table} there")
    grids: list[Grid] = []
    first_with: dict[tuple[int, str, str], Path] = {}
    rows = 0
    for file in files:
        with context.faults.catch():
            grids.append(grid := load_grid(file, context, table, sheet))
            rows += len(grid.rows)
            content = (len(grid.rows), str(grid.rows[:50]), str(grid.rows[-50:]))
            if len(grid.rows) > 1 and first_with.setdefault(content, file) != file:
                context.warn(f"{file} looks like a copy of {first_with[content].name}; the rows of both are counted")
        check_rows(str(path), rows)
    return list(grids)


def listing(folder: Path) -> list[Path]:
    """A folder's entries in order of name, without hidden files and the lock files of office programs."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$", "__MACOSX")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}); check its permissions") from None


def find_path(folder: Path, name: str) -> Path | None:
    """The file that `name` means, even if it was typed on a system with backslashes and no letter case."""
    if os.path.exists(folder / name):
        return folder / name
    path = folder
    for part in name.replace("\\", "/").split("/"):
        entries = listing(path) if os.path.isdir(path) and not os.path.exists(path / part) else []
        path = next((entry for entry in entries if entry.name.casefold() == part.casefold()), path / part)
    return path if os.path.exists(path) else None


def _is_table_or_folder(path: Path) -> bool:
    return path.suffix.casefold() in _SUFFIXES or (not path.suffix and path.is_dir())


def _table_files(folder: Path, context: Context, depth: int = 0) -> list[Path]:
    """The tables in a folder or, if it has none of its own, in its folders (one a month, say)."""
    entries = [path for path in listing(folder) if path.stem.casefold() not in ("readme", "notes", "license")]
    files = [path for path in entries if path.suffix.casefold() in _SUFFIXES and not path.is_dir()]
    folders = [path for path in entries if path.is_dir()]
    if not files and depth < 3:
        return [file for inner in folders for file in _table_files(inner, context, depth + 1)]
    for path in sorted(set(entries) - set(files)):
        if path.name.casefold() not in ("thumbs.db", "desktop.ini"):
            context.warn(f"{path} is not read, as it is no CSV or Excel file", (folder, path.suffix))
    return files
