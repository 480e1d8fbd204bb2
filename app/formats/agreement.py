"""Agreeing to a reading: each of its doubts is settled by a line in the case's settings."""

import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from fleetfit.core.errors import FleetfitError, InputError, InputWarning
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.atomic import write_atomic
from fleetfit.formats.cases import case_file, open_case, settings_file, trials
from fleetfit.formats.cases.build import build_problem, preview
from fleetfit.formats.cases.effects import effect
from fleetfit.formats.cases.entries import UNCHECKED, toml_text
from fleetfit.formats.settings_file import with_setting
from fleetfit.formats.tables import Context
from fleetfit.formats.tables.doubts import Changes, Choice, Doubt, Weight, is_list_of_names
from fleetfit.formats.tables.shapes import as_shape, shortest

_MOST_ROUNDS = 4
"""Settling one doubt about a column can bring up the next."""


class Agreement:
    """A case whose settings are being completed. Nothing is written before `save`.

    Attributes:
        file: The settings file. For a workbook it stands beside it, and may not exist yet.
        problem: The case as it now reads, or None if that is an `error`.
    """

    def __init__(self, path: Path, *, skip_bad_rows: bool = False) -> None:
        self._case, self._skip_bad_rows = case_file(path), skip_bad_rows
        self.file = settings_file(self._case)
        self._saved = self._text = toml_text(self.file, Context(is_quiet=True)) if self.file.exists() else ""
        self.problem: Problem | None = None
        self.error: FleetfitError | None = None
        self._read()

    @property
    def doubts(self) -> Mapping[Hashable, Doubt]:
        """What is open, the weightiest first."""
        return dict(sorted(self._context.doubts.items(), key=lambda item: -item[1].weight))

    @property
    def questions(self) -> Sequence[Doubt]:
        """The faults that a setting would mend."""
        return self._context.questions if self.error else ()

    def options(self, doubt: Doubt) -> list[tuple[Choice, str]]:
        """The other readings that work on the rows, each with what it would change."""
        if self.error:
            return [(choice, "") for choice in doubt.choices]
        found, tables = [], self._context.tables
        everything = trials.Grids({name: [t.grid for t in tables if t.schema.name == name] for name in trials.TRIED})
        few = trials.sample(tables, doubt.source, {})
        before = {rows: preview(rows, self._settings, self._context, {}) for rows in (everything, few)}
        for choice in (*doubt.choices, *doubt.further):
            rows = few if all(path[:2] == ("columns", "vehicles") for path in choice.changes) else everything
            if after := preview(rows, self._settings, self._context, choice.changes):
                is_plain = rows is few and choice in doubt.further and doubt.weight is not Weight.GUESS
                found.append((choice, "" if is_plain else effect(before[rows] or after, after)))
        return found

    def choose(self, choices: Sequence[Choice]) -> None:
        """Reads the case in another way."""
        for choice in choices:
            self._set(choice.changes, ())
        self._read()

    def keep(self, answered: Mapping[Hashable, bool]) -> list[Doubt]:
        """Agrees to the reading as it is. Returns the weighty doubts that were agreed to without a question.

        `answered` says of each doubt that was put to the user whether to keep it, or to leave it open.
        """
        agreed, unasked = self.problem, []
        for _ in range(_MOST_ROUNDS):
            kept = {kind: d for kind, d in self.doubts.items() if d.keep and answered.get(kind, d.makes_draft)}
            if not kept or self.problem is None:
                break
            written: dict[tuple[str, ...], Any] = {}
            for kind, doubt in kept.items():
                is_unasked = kind not in answered and doubt.weight is Weight.WARNING
                unasked += [doubt] if is_unasked else []
                changes = {path: _joined(path, written.get(path), value) for path, value in doubt.keep.items()}
                self._set(changes, list(self._comments(doubt, is_unasked)))
                written |= changes
            self._read()
        if agreed and (self.problem is None or _content(self.problem) != _content(agreed)):
            raise InputError(
                f"{self.file}: no settings were found that give just this reading, so nothing is written; "
                "name the columns under [columns.orders] and [columns.vehicles] yourself"
            )
        return unasked

    def save(self) -> bool:
        """Writes the settings, with the line endings that they had. Returns whether they changed."""
        if self._text == self._saved:
            return False
        is_windows = self.file.exists() and b"\r\n" in self.file.read_bytes()
        write_atomic(self.file, self._text.replace("\n", "\r\n") if is_windows else self._text)
        self._saved = self._text
        return True

    def _read(self) -> None:
        self._context = Context(skip_bad_rows=self._skip_bad_rows, is_quiet=True)
        source, self._settings = open_case(self._case, self._context, self._text)
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                self.problem, self.error = build_problem(source, self._settings, self._context), None
        except FleetfitError as error:
            self.problem, self.error = None, error

    def _set(self, changes: Changes, comments: Sequence[str]) -> None:
        for path, value in changes.items():
            self._text = with_setting(self._text, self._as_written(path), value, comments)

    def _as_written(self, path: tuple[str, ...]) -> tuple[str, ...]:
        """Where the user has put a setting, which may be under another heading or in another spelling."""
        entry = next((entry for entry in self._settings.entries.get(path, ()) if entry.path), None)
        return path if entry is None else entry.path[:3] if path[0] == "columns" else entry.path

    def _comments(self, doubt: Doubt, is_unasked: bool) -> Iterator[str]:
        if doubt.weight in (Weight.GUESS, Weight.UNUSED):
            yield doubt.values
            return
        yield f"{UNCHECKED} {doubt.finding}" if is_unasked else doubt.finding
        for choice in doubt.choices:
            yield f"To {choice.purpose}, {self._context.instruction(choice.changes).rpartition(' in ')[0]}"


def _joined(path: tuple[str, ...], earlier: Any, value: Any) -> Any:
    """Two settings for one column as one: it may be doubted twice, or have another header in another file."""
    if earlier is None or path[0] != "columns" or is_list_of_names(path):
        return value
    first, second = as_shape(earlier), as_shape(value)
    others = [*first.get("or", ()), *second.get("or", ()), *second["column"]]
    others = [text for text in dict.fromkeys(others) if text not in first["column"]]
    return shortest(first | second | {"column": first["column"]} | ({"or": others} if others else {}))


def _content(problem: Problem) -> object:
    return problem.vehicles, problem.orders, problem.locations, problem.depots
