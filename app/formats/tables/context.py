"""What all tables of one input share."""

import datetime as dt
import json
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fleetfit.core.errors import InputWarning
from fleetfit.core.travel.direct import DEPOT
from fleetfit.formats.faults import Faults
from fleetfit.formats.tables.doubts import CONFIRMED, Changes, Choice, Doubt, Weight


class CellError(ValueError):
    """A cell cannot be read. The message says how to fix it; the catcher adds where it is."""


class DoubtError(CellError):
    """A cell can be read in two ways. A setting settles that for the whole column, so its row is not a bad one."""


@dataclass
class Context:
    """The user's settings for reading, the faults so far, and what the tables have shown of their conventions.

    Attributes:
        columns: By table, the header or shape that the user gave a column, and under "ignore" the headers to skip.
        exact_names: Names are percent-encoded, and are never trimmed, matched loosely or read as dates.
        settings_in: Where this input's settings go: "toml", "sheet", "call", or "" if it has none.
        depot: The name of the first depot.
        left_out: By its place, the first fault of each order row that `skip_bad_rows` passed over.
        filters: By table and by rule, such as "leave_out", the cells that decide on a row, by header.
        doubts: What the user has not agreed to, each under its kind. `tell` warns of the weighty ones.
        questions: For faults that a setting mends, the settings to choose from.
        in_parts: The tables that come in several files or sheets, whose headers may differ.
        tables: Every table that was read.
        is_quiet: Whether warnings are only recorded.
        offers: The purpose of each setting that would change a choice, by its path and its value in TOML.
        marks: By separator, the decimal marks that some cell has shown beyond doubt.
    """

    faults: Faults = field(default_factory=Faults)
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    exact_names: bool = False
    columns: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    settings_in: str = ""
    toml_name: str = "case.toml"
    depot: str = DEPOT
    clock_numbers: str | None = None
    hidden_rows: str | None = None
    skip_bad_rows: bool = False
    left_out: dict[str, str] = field(default_factory=dict)
    marks: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    filters: Mapping[str, Mapping[str, Mapping[str, list[str]]]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    assumptions: dict[str, None] = field(default_factory=dict)
    offers: dict[tuple[tuple[str, ...], str], str] = field(default_factory=dict)
    time_zone: dt.tzinfo | None = None
    past_midnight: bool = False
    confirmed: Collection[str] = ()
    doubts: dict[Hashable, Doubt] = field(default_factory=dict)
    questions: list[Doubt] = field(default_factory=list)
    in_parts: set[str] = field(default_factory=set)
    tables: list[Any] = field(default_factory=list)
    is_quiet: bool = False
    _warned: set[Hashable] = field(default_factory=set)

    def warn(self, message: str, kind: Hashable = None) -> None:
        """Raise an InputWarning, once for each kind."""
        if (kind or message) not in self._warned:
            self._warned.add(kind or message)
            self.warnings.append(message)
            if not self.is_quiet:
                warnings.warn(message, InputWarning, stacklevel=2)

    def doubt(self, doubt: Doubt, kind: Hashable = None) -> None:
        """Records a doubt, unless the setting `confirmed` lists it. Of each kind, the weightiest is kept."""
        if any(name in self.confirmed for name in doubt.keep.get(CONFIRMED, ())):
            return
        kind = kind or doubt.finding
        if kind not in self.doubts or self.doubts[kind].weight < doubt.weight:
            self.doubts[kind] = doubt

    def tell(self) -> None:
        """Warns of each weighty doubt with its choices, and offers the choices of all."""
        for doubt in self.doubts.values():
            for choice in doubt.choices:
                for path, value in choice.changes.items():
                    if value is not None:
                        self.offers.setdefault((path, toml_value(value)), f"to {choice.purpose}")
            if doubt.weight is Weight.WARNING:
                ways = [f"to {choice.purpose}, {self.instruction(choice.changes)}" for choice in doubt.choices]
                ways += [f"if it is right as read, {self.instruction(doubt.keep)}"] if doubt.keep else []
                self.warn("; ".join([f"{doubt.source}: {doubt.finding}", *(ways if self.settings_in else ())]))

    def ask(self, source: str, finding: str, key: str, purposes: Mapping[Any, str]) -> str:
        """Records the values of a setting that would mend a fault, and returns the instruction to set one."""
        if not any(question.finding == finding for question in self.questions):
            choices = [Choice(purpose, {tuple(split_key(key)): value}) for value, purpose in purposes.items()]
            self.questions.append(Doubt(source, finding, Weight.WARNING, {}, choices))
        if len(purposes) == 1 and self.settings_in:
            return self.instruction({tuple(split_key(key)): next(iter(purposes))})
        return self.advise(key, *purposes)

    def instruction(self, changes: Changes) -> str:
        """The instruction to make some changes to the settings."""
        if removed := [path for path, value in changes.items() if value is None]:
            rest = self.instruction({path: value for path, value in changes.items() if value is not None})
            return f"remove the setting {' and '.join('.'.join(path) for path in removed)}, and {rest}"
        if self.settings_in == "sheet":
            rows = [
                f"{'.'.join((*path, part) if part else path)} to {_sheet_value(each)}"
                for path, value in changes.items()
                for part, each in (value.items() if isinstance(value, Mapping) else [("", value)])
            ]
            return f"set {' and '.join(rows)} on the settings sheet"
        headings: dict[tuple[str, ...], dict[str, Any]] = defaultdict(dict)
        for path, value in changes.items():
            headings[path[:-1]][path[-1]] = value
        if self.settings_in == "call":
            return "pass " + " and ".join(_argument(heading, values) for heading, values in headings.items())
        groups = (
            " and ".join(f"{toml_key(leaf)} = {toml_value(value)}" for leaf, value in values.items())
            + (f" under [{'.'.join(heading)}]" if heading else "")
            for heading, values in headings.items()
        )
        return f"set {', and '.join(groups)} in {self.toml_name}"

    def assume(self, message: str) -> None:
        """Notes what is taken for granted where the input is silent."""
        self.assumptions[message] = None

    def advise(self, key: str, *values: Any, why: str = "", otherwise: str = "correct the file") -> str:
        """Like `how_to_set`, from plain values. With a reason `why`, the first is also offered by the inspection."""
        texts = [json.dumps(value, ensure_ascii=False) for value in values]
        if why:
            self.offers.setdefault((tuple(split_key(key)), texts[0]), why)
        return self.how_to_set(key, *texts, otherwise=otherwise)

    def how_to_set(self, key: str, *values: str, otherwise: str = "correct the file") -> str:
        """The instruction to give a setting one of `values`, which are written as in TOML."""
        *path, leaf = split_key(key)
        choice = " or ".join(values)
        if self.settings_in == "toml":
            return (
                f"set {toml_key(leaf)} = {choice} {f'''under [{'.'.join(path)}] ''' if path else ''}in {self.toml_name}"
            )
        if self.settings_in == "sheet":
            return f"set {key} to {choice.replace('[', '').replace(']', '')} on the settings sheet"
        if self.settings_in == "call":
            first, *rest = *path, leaf
            opening = "".join(f'{{"{part}": ' for part in rest)
            return "pass " + " or ".join(f"{first}={opening}{value}{'}' * len(rest)}" for value in values)
        return otherwise


def split_key(key: str) -> list[str]:
    """The parts of a dotted key. Only under [columns] are there three, and a user's header may hold dots."""
    return key.split(".", 2 if key.startswith("columns.") else 1)


def toml_key(name: str) -> str:
    """A key, in quotation marks if TOML needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def toml_value(value: Any) -> str:
    """A value on one line of TOML."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(part)} = {toml_value(each)}" for part, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _sheet_value(value: Any) -> str:
    return toml_value("|".join(value) if isinstance(value, list) else value)


def _argument(heading: Sequence[str], values: Mapping[str, Any]) -> str:
    for part in reversed(heading):
        values = {part: values}
    texts = {name: json.dumps(value, ensure_ascii=False) for name, value in values.items()}
    return ", ".join(f"{name}={text.title() if text in ('true', 'false') else text}" for name, text in texts.items())
