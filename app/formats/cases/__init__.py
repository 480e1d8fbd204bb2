"""Cases: settings, orders and vehicle types, and optionally locations, day weights, arcs or matrices."""

import os
from pathlib import Path

from fleetfit.core.errors import InputError
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.cases.build import build_problem
from fleetfit.formats.cases.entries import Entry, sheet_entries, toml_entries
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.cases.sources import Folder, Sheets, Source, find_path, listing
from fleetfit.formats.tables import Context
from fleetfit.formats.tables.doubts import is_list_of_names
from fleetfit.formats.tables.words import listed
from fleetfit.formats.tables.workbook import Workbook
from fleetfit.formats.text import read_bytes


def read_case(path: Path, skip_bad_rows: bool) -> Problem:
    """The case in a folder, a settings file or a workbook."""
    context = Context(skip_bad_rows=skip_bad_rows)
    return build_problem(*open_case(case_file(path), context), context)


def case_file(path: Path) -> Path:
    """The file that a path stands for: itself, or a folder's case.toml, or else its case.xlsx."""
    if not os.path.isdir(path):
        return path
    if file := find_path(path, "case.toml") or find_path(path, "case.xlsx"):
        return file
    names = [entry.name for entry in listing(path)]
    near = next((name for name in names if name.casefold().endswith((".toml", ".toml.txt", ".xlsx"))), None)
    if near and near.casefold().endswith(".txt"):
        raise InputError(f"{path}: there is no case.toml; rename {near}")
    fix = f"did you mean {path / near}?" if near else "`fleetfit init` writes an example to start from"
    raise InputError(f"{path}: there is no case.toml, which gives the depot and other settings; {fix}")


def settings_file(case: Path) -> Path:
    """Where a reading is written. A workbook is never changed, so its file stands beside it, as book.xlsx.toml."""
    return case if case.suffix.casefold() == ".toml" else case.with_name(f"{case.name}.toml")


def open_case(case: Path, context: Context, text: str | None = None) -> tuple[Source, Settings]:
    """The tables and the settings of a case. A `text` stands in for that of its settings file."""
    file = settings_file(case)
    if file == case:
        context.settings_in = "toml"
        settings = Settings(str(file), toml_entries(file, context, text), context)
        return Folder(file.parent, settings, context), settings
    book, context.settings_in = Workbook(str(case), read_bytes(case)), "sheet"
    title = book.find(*listed("tables", "settings"))
    entries = sheet_entries(book.grid(title), context) if title else []
    if text is not None or os.path.isfile(file):
        context.settings_in, context.toml_name = "toml", file.name
        context.assume(f"The settings in {file.name} overrule those of the workbook.")
        entries = _overruled(entries, toml_entries(file, context, text))
    settings = Settings(str(case), entries, context)
    return Sheets(book, settings, context), settings


def _overruled(entries: list[Entry], others: list[Entry]) -> list[Entry]:
    """Both sets of entries. Where they set the same, the `others` count, but lists of names are joined."""
    first, second = Settings("", entries, Context()), Settings("", others, Context())
    replaced = [entry for path in second.entries for entry in first.entries.get(path, ())]
    joined = {
        entry.key: first.completed(second.completed({path: []}))[path]
        for path, (entry, *_) in second.entries.items()
        if is_list_of_names(path)
    }
    return [
        *(entry for entry in entries if entry not in replaced),
        *(entry._replace(value=joined.get(entry.key, entry.value)) for entry in others),
    ]
