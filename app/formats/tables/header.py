"""Which header of one table stands for which column."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from fleetfit.formats.faults import closest, shown, suggest
from fleetfit.formats.tables.columns import REMARK, Column, Meaning, Schema
from fleetfit.formats.tables.content import Content, content_of
from fleetfit.formats.tables.context import Context
from fleetfit.formats.tables.doubts import Changes, Choice, Doubt, Weight
from fleetfit.formats.tables.grid import Cell, Grid, cell_at
from fleetfit.formats.tables.shape_checks import SCALES, fault_in
from fleetfit.formats.tables.shapes import HELPERS, Shape, as_shape, shortest
from fleetfit.formats.tables.words import KINDS, key, phrase, tokens

_SAMPLE = 30
_PLAIN_DATE_RANK, _EMPTY_RANK = 5, 100
_NAMES_A_NUMBER = 1.5
_DATES = (Content.DATE, Content.STAMP)
_DESCRIPTIVE = re.compile(r"note|comment|remark|descr|owner|cent(er|re)|unnamed|^id$|^index$|^year$")
_NO_UNITS = ("-", "°", "deg", "degrees", "%", "#")
PAIRS = {"lat_lon": ("lat", "lon"), "lon_lat": ("lon", "lat"), "x_y": ("x", "y")}
"""The columns that hold two coordinates in a cell, and the two that each stands for."""


class Note(NamedTuple):
    """Why a column is not read, as words to follow its header, and how it could be."""

    finding: str
    choices: Sequence[Choice] = ()
    weight: Weight = Weight.WARNING


class Header:
    """The header row of one table, matched to a schema. Faults go to the context.

    Attributes:
        found: For each column present, its position.
        units: For each column whose header names units, those units. `sizes` has the factor that they make.
        parts: For a column that is made of several, the names under which the further ones are `found`.
        helpers: By column and by a part of its shape, such as "times", the names under which those are `found`.
        shapes: The settings for each chosen column, and what was guessed of the same kind for any other.
        guessed: The columns of which more than the header was guessed, with words that say what.
        notes: What is known of a free header, by position.
        absent: The fault for each chosen header that this file lacks, which another part of the table may have.
        family: For each further column that the user named, its name after the prefix, by column name.
        chosen: The columns whose header the settings give.
        free: The headers that are neither read nor ignored on purpose, by position.
        has_units_row: Whether the row below gives the units. Those are then part of `texts`.
        reported: The absent columns that a fault already names.
    """

    def __init__(self, grid: Grid, row: int, schema: Schema, context: Context) -> None:
        self._grid, self._row, self._schema, self._context = grid, row, schema, context
        self._at = grid.at(row)
        self.texts = [" ".join(str(cell).split()) for cell in grid.rows[row]]
        self._written = list(self.texts)
        self.has_units_row = self._add_units(grid.rows[row + 1] if row + 1 < len(grid.rows) else ())
        self._row += 1 if self.has_units_row else 0
        self.found: dict[str, int] = {}
        self.units: dict[str, tuple[str, ...]] = {}
        self.sizes: dict[str, float] = {}
        self.parts: dict[str, list[str]] = defaultdict(list)
        self.family: dict[str, str] = {}
        self.chosen: set[str] = set()
        self.reported: set[str] = set()
        self.free = {position: text for position, text in enumerate(self.texts) if text}
        self.helpers: dict[str, dict[str, list[str]]] = defaultdict(dict)
        self.shapes: dict[str, dict[str, Any]] = defaultdict(dict)
        self.guessed: dict[str, str] = {}
        self.notes: dict[int, Note] = {}
        self.absent: dict[str, str] = {}
        self._is_finished = False
        self._settings: dict[str, str] = {}
        self._contents: dict[int, Content] = {}
        self._take_chosen()
        self._ranked = self._rank()
        self._take_pair()
        for name in self._ranked:
            if schema.by_name[name].kind not in ("load", "pair") and name not in self and name not in self.reported:
                self._take_best(name)
        if not schema.unfinished:
            self.finish()

    def __contains__(self, name: str) -> bool:
        return name in self.found or "value" in self.shapes.get(name, ())

    def finish(self) -> None:
        """Reports unknown headers, and required columns that are absent."""
        self._is_finished = True
        for position in self.found.values():
            self.free.pop(position, None)
        for position, text in list(self.free.items()):
            self._take_unknown(position, text)
        for column in self._schema.columns:
            if column.required:
                self.require(column.name)

    def text(self, name: str) -> str:
        """The header of a column that is present."""
        return self.texts[self.found[name]] if name in self.found else name

    def column(self, name: str) -> Column | None:
        """The column of the schema that something `found` is, or is a part of."""
        return self._schema.by_name.get(name.partition(" + ")[0])

    def unit_text(self, name: str) -> str:
        """The text that states a column's unit: its setting, or its header unless a factor replaces that."""
        shape = self.shapes.get(name.partition(" + ")[0], {})
        return f"in ({shape['unit']})" if "unit" in shape else "" if "factor" in shape else self.text(name)

    def has_set_unit(self, name: str) -> bool:
        """Whether a unit or a factor takes the place of what a column's header says."""
        return bool(self.shapes.get(name.partition(" + ")[0], {}).keys() & {"unit", "factor"})

    def helper(self, name: str, part: str) -> list[str]:
        """The names under which the columns are `found` that a part of a column's shape refers to."""
        return self.helpers.get(name, {}).get(part, [])

    def setting(self, name: str, **parts: Any) -> Changes:
        """The setting that reads a column as it is read now, but for some parts of its shape."""
        shape = dict(self.shapes.get(name, {}))
        if name in self.found:
            texts = [self.text(each) for each in (name, *self.parts.get(name, ()))]
            if name in self.absent:
                shape["or"] = [*shape.get("or", ()), *texts]
            elif "or" not in shape:
                shape = {"column": texts} | shape | {"column": texts}
        shape |= {part: list(map(self.text, names)) for part, names in self.helpers.get(name, {}).items()}
        return self.naming(name, shape | as_shape(parts))

    def naming(self, name: str, given: str | Sequence[str] | Shape) -> Changes:
        """The setting that reads a column in another way altogether."""
        return {("columns", self._schema.name, self._settings.get(name, name)): shortest(as_shape(given))}

    def renaming(self, name: str, setting: str) -> Changes:
        """The settings that read a column under a name that states its unit, such as fixed_cost_per_month."""
        unset = dict.fromkeys(self.naming(name, "")) if name in self.chosen else {}
        return {**unset, **self.naming(setting, [self.text(each) for each in (name, *self.parts.get(name, ()))])}

    def without(self, name: str) -> Changes:
        """The settings that leave a column unread that is read now."""
        unset = dict.fromkeys(self.naming(name, "")) if name in self.chosen else {}
        return {**unset, **self.ignoring(self.text(name))}

    def ignoring(self, *texts: str) -> Changes:
        """The setting that leaves some columns unread."""
        return {("columns", self._schema.name, "ignore"): list(texts)}

    def content(self, position: int) -> Content:
        """What stands under a header."""
        if position not in self._contents:
            rows = range(self._row + 1, len(self._grid.rows))
            content = content_of(self._cells(position, rows[:: max(1, len(rows) // _SAMPLE)]))
            if content is Content.EMPTY:
                content = content_of([cell for cell in self._cells(position, rows) if cell != ""][:_SAMPLE])
            self._contents[position] = content
        return self._contents[position]

    def candidates(self, name: str) -> dict[int, int]:
        """The rank of each free position that could be a column."""
        return {position: found.rank for position, found in self._ranked.get(name, {}).items() if position in self.free}

    def member(self, text: str) -> tuple[str, str] | None:
        """The prefix and the name in a header such as capacity_volume."""
        prefixes = self._schema.family.replace(" ", "|")
        found = re.fullmatch(rf"(?i)({prefixes})[ _(\[]+(.+?)[)\]]?", text[:200]) if prefixes else None
        return (found[1].lower(), found[2] if self._context.exact_names else found[2].casefold()) if found else None

    def take(self, name: str, position: int, units: Sequence[str] = (), column: Column | None = None) -> None:
        """Reads a position as a column, in place of any that was."""
        if name in self.found:
            self.free[self.found[name]] = self.text(name)
        self.found[name] = position
        self.free.pop(position, None)
        if units:
            sizes = (column or self._schema.by_name[name]).units or {}
            self.units[name], self.sizes[name] = tuple(units), math.prod(sizes[unit] for unit in units)

    def take_part(self, name: str, position: int, units: Sequence[str] = ()) -> str:
        """Reads a position as a column or, if that is present, as a further part. Returns the name that it gets."""
        part = f"{name} + {self.texts[position]}" if name in self.found else name
        if part != name:
            self.parts[name].append(part)
        self.take(part, position, units, self._schema.by_name.get(name))
        return part

    def take_helper(self, name: str, part: str, position: int) -> None:
        """Reads a position as a column that a part of another's shape refers to."""
        names = self.helpers[name].setdefault(part, [])
        names.append(f"{part} {len(names) + 1} of {name}")
        self.found[names[-1]] = position
        if self._is_finished:  # until then, it may also be read as what its own header says
            self.free.pop(position, None)

    def require(self, name: str) -> None:
        """Record a fault if the column is absent."""
        if name in self or name in self.reported:
            return
        if name in self.absent:
            self.fault(self.absent[name], name)
            return
        column = self._schema.by_name[name]
        pair = next((text for at, text in self.free.items() if self.content(at) is Content.PAIR), None)
        if pair and (both := next((both for both, axes in PAIRS.items() if name in axes), None)):
            self.reported.update(PAIRS[both])
            self._ask(f"there is no column {name}", both, [pair])
            self.fault(
                f"there is no column {name}; if {shown(pair)} holds both coordinates, {self.fix(both, pair)}", name
            )
            return
        self._ask(f"there is no column {name}", name, [t for at, t in self.free.items() if self._may_be(column, at)])
        fitting = (text for at, text in self.free.items() if column.kind == "date" and self.content(at) in _DATES)
        near = closest(name, self.free.values(), 0.6) or next(fitting, "its header")
        listed = ", ".join(map(shown, filter(None, self.texts[:15])))
        self.fault(
            f"there is no column {name} among {listed}; add it, or if it has another name, {self.fix(name, near)}", name
        )

    def fix(self, name: str, *headers: str | list[str]) -> str:
        """The instruction to read one of some headers as a column, or to "ignore" one."""
        values = [[h] if name == "ignore" else h for h in headers]
        otherwise = "remove it" if name == "ignore" else f"rename the right one to {name}"
        return self._context.advise(f"columns.{self._schema.name}.{name}", *values, otherwise=otherwise)

    def fault(self, message: str, column: str) -> None:
        """Record a fault in the header, which stands for any other about this column."""
        self.reported.add(column)
        self._context.faults.add(f"{self._at}: {message}", (self._schema.name, "header", column))

    def doubt(self, text: str, finding: str, keep: Changes, choices: Sequence[Choice] = ()) -> None:
        """Has the user warned of a column that is read, once for all files of the table."""
        doubt = Doubt(self._grid.source, f"the column {shown(text)} {finding}", Weight.WARNING, keep, choices)
        self._context.doubt(doubt, (self._schema.name, text))

    def use(self, name: str, text: str) -> Choice:
        """The choice to read a header as a column."""
        return Choice(f"read it as the {name}", self.naming(name, text))

    def refuse_tie(self, name: str, positions: Sequence[int]) -> bool:
        """Record a fault if several positions with different cells are equally likely to be a column."""
        rows = self._grid.rows[self._row + 1 :] if len(positions) > 1 else ()
        if all(len({cell_at(row, p) for p in positions}) == 1 for row in rows):
            return False
        texts = [self.free.pop(position) for position in positions]
        differ = len(set(map(key, texts))) > 1
        together = [texts] if name in ("earliest", "latest", "window") else self._sums(name, texts)
        fix = self.fix(name, *texts, *together) if differ else "remove or rename one"
        finding = f"the columns {' and '.join(map(shown, texts))} could each be the {name}"
        self._ask(finding, name, texts if differ else [])
        self.fault(f"{finding}; {fix}", name)
        return True

    def _add_units(self, below: Sequence[Cell]) -> bool:
        filled = {
            at: text.strip("()[]") for at, cell in enumerate(below[: len(self.texts)]) if (text := str(cell).strip())
        }
        units = {at: text for at, text in filled.items() if (found := phrase(f"in {text}")).units and not found.words}
        others = [text for at, text in filled.items() if at not in units and text.casefold() not in _NO_UNITS]
        if others or not units or self._context.exact_names:
            return False
        for at, text in units.items():
            if not set(phrase(f"in {text}").units) <= set(phrase(self.texts[at]).units):
                self.texts[at] += f" ({text})"
        return True

    def _keys(self, position: int) -> tuple[str, str]:
        return key(self.texts[position]), key(self._written[position])

    def _cells(self, position: int, rows: range) -> list[Cell]:
        return [cell_at(self._grid.rows[row], position) for row in rows]

    def _sums(self, name: str, texts: list[str]) -> list[list[str]]:
        column = self._schema.by_name.get(name)
        return [texts] if column and "money" in (column.units or ()) else []

    def _ask(self, finding: str, name: str, texts: Sequence[str]) -> None:
        values = {
            text: self._cells(self.texts.index(text), range(self._row + 1, len(self._grid.rows))[:3]) for text in texts
        }
        purposes = {
            text: f"read {shown(text)} ({', '.join(map(shown, cells))}) as the {name}" for text, cells in values.items()
        }
        if purposes:
            self._context.ask(self._grid.source, finding, f"columns.{self._schema.name}.{name}", purposes)

    def _may_be(self, column: Column, position: int) -> bool:
        is_date = self.content(position) in _DATES
        return is_date if column.kind == "date" else not is_date and column.fits(self.content(position))

    def _position(self, header: str) -> int | None:
        matches = [position for position, text in enumerate(self.texts) if text and key(header) in self._keys(position)]
        return next((position for position in matches if self.texts[position] == header), next(iter(matches), None))

    def _take_chosen(self) -> None:
        chosen = dict(self._context.columns.get(self._schema.name, {}))
        ignored = set(map(key, chosen.pop("ignore", ())))
        self.free = {position: text for position, text in self.free.items() if ignored.isdisjoint(self._keys(position))}
        for setting, given in sorted(chosen.items(), key=lambda item: item[0] in self._schema.by_name):
            shape, member = as_shape(given), self.member(setting)
            meaning = None if member else self._schema.meaning(setting)
            if setting in self._schema.records:
                meaning = Meaning(self._schema.records[setting], 0)
            if not (meaning or member):
                fault = f"there is no such column; {suggest(setting, self._schema.by_name)}"
            else:
                fault = fault_in(shape, meaning.column if meaning else Column(setting, kind="load"), self._schema.name)
            if fault:
                self._context.faults.add(f"setting columns.{self._schema.name}.{setting}: {fault}")
                self.reported.update([meaning.column.name] if meaning else [])
            else:
                self._take_shaped(setting, meaning, shape)
        if "date" in self.chosen:  # the timestamps that give the day still give the window
            own = self._schema.meaning(self.text("date"))
            if (
                own
                and own.column.kind == "clock"
                and own.column.name not in self
                and key(self.text("date")) not in ignored
            ):
                self.take(own.column.name, self.found["date"])

    def _take_shaped(self, setting: str, meaning: Meaning | None, shape: Shape) -> None:
        name = meaning.column.name if meaning else setting
        self._settings.setdefault(name, setting)
        self.shapes[name] = dict(shape) | self.shapes[name]
        headers = shape.get("column", [])
        if headers and self._position(headers[0]) is None:
            headers = [other for other in shape.get("or", ()) if self._position(other) is not None][:1] or headers
        for header in headers:
            self._take_named(name, meaning, header)
        for part, header in [(each, text) for each in HELPERS for text in shape.get(each, ())]:
            if (position := self._position(header)) is not None:
                self.take_helper(name, part, position)
            elif name in self.found:
                fix = suggest(header, filter(None, self.texts))
                self.fault(f"the settings for {name} name the column {header!r}, which is not here; {fix}", name)

    def _take_named(self, name: str, setting: Meaning | None, header: str) -> None:
        """A unit in the name of the setting, as in fixed_cost_per_day, overrules the header's."""
        if (position := self._position(header)) is None:
            fix = suggest(header, self.free.values())
            fault = f"the settings call the column {name} {header!r}, which is not here; {fix}"
            if name in map(str.casefold, self.texts):
                self.shapes.pop(name, None)
            elif self._schema.name in self._context.in_parts and name not in self.found:
                self.absent[name] = fault
            else:
                self.fault(fault, name)
            return
        if any(self.found.get(each) == position for each in (name, *self.parts.get(name, ()))):
            return
        if not setting and (member := self.member(name)) and member[0] == self._schema.family:
            self.family[name] = member[1]
        is_shared = name.startswith("hire_cost_per") and len(self.shapes[name]["column"]) > 1 and position in self.free
        is_shared |= name == "arrived" and position in self.free
        part = self.take_part(name, position)
        self.chosen.add(name)
        if setting:
            self._take_units(part, setting)
        if is_shared:  # the fuel that a hired vehicle burns is paid by an owned one too, and an arrival has a date
            self.free[position] = self.texts[position]

    def _take_units(self, part: str, setting: Meaning) -> None:
        column, text = setting.column, self.unit_text(part)
        if column.kind == "window" and self.has_set_unit(part):
            self.units[part] = ("hhmm",)
        if not column.units:
            return
        own = self._schema.meaning(text)
        units = setting.units or (own.units if own and own.column is column else column.units_in(text))
        self.take(part, self.found[part], units, column)
        if self.has_set_unit(part):
            self.units[part] = tuple(units)
        for mark, scale in SCALES.items():
            if mark in {*phrase(text).words, *phrase(text).units}:
                self.sizes[part] = self.sizes.get(part, 1.0) * scale
        periods = [unit for unit in phrase(text).units if KINDS[unit] == "period"]
        if periods and not {*periods, *setting.units} & set(units):
            finding = f"is a figure a {periods[0]}, but {column.name} is not; give the factor that converts it"
            self.doubt(text, finding, self.setting(column.name, factor=self.sizes.get(part, 1)))

    def _take_pair(self) -> None:
        """Two coordinates in one cell count if they are chosen, or if no clearer header names one of them."""
        for name, axes in PAIRS.items():
            rivals = [found.rank for axis in axes for found in self._ranked.get(axis, {}).values()]
            pairs = sorted(self.candidates(name).items(), key=lambda pair: pair[1])
            if pairs and pairs[0][1] < min(rivals, default=_EMPTY_RANK) and not any(axis in self for axis in axes):
                position = pairs[0][0]
                meanings = [word for token in tokens(self.texts[position]) for word in phrase(token).words]
                first = str(next(iter(self._cells(position, range(self._row + 1, len(self._grid.rows))[:1])), ""))
                lon_first = [w for w in meanings if w in axes][:1] == ["lon"] or first.upper().startswith("POINT")
                self.take("lon_lat" if name == "lat_lon" and lon_first else name, position)
        for name in PAIRS.keys() & self.found.keys():
            self.found |= dict.fromkeys(PAIRS[name], self.found[name])

    def _rank(self) -> dict[str, dict[int, Meaning]]:
        """By column, what each header that could be it means. Cells can speak for a header, and against it."""
        ranked: dict[str, dict[int, Meaning]] = defaultdict(dict)
        for position, text in self.free.items():
            found = self._schema.meaning(text)
            if self._schema.by_meaning and (not found or self._is_belied(found, position)):
                found = self._schema.by_words(text)
                if not found or self._is_belied(found, position):
                    found = self._schema.guess(text, self.content(position))
            if found:
                ranked[found.column.name][position] = found
        for group in (group for group in ranked.values() if len(group) > 1):
            empty = [p for p, found in group.items() if found.rank and self.content(p) is Content.EMPTY]
            group.update({p: group[p]._replace(rank=_EMPTY_RANK + group[p].rank) for p in empty})
        days = ranked.get("date", {})
        if any(self.content(p) in _DATES and found.rank <= _PLAIN_DATE_RANK for p, found in days.items()):
            labels = [p for p, found in days.items() if found.rank and self.content(p) is Content.TEXT]
            days.update({p: days[p]._replace(rank=_EMPTY_RANK + days[p].rank) for p in labels})  # such as "Monday"
        if any("from" in phrase(self.texts[position]).words for position in days):  # a window's start gives its day
            ends = [position for position in days if "until" in phrase(self.texts[position]).words]
            days.update({p: days[p]._replace(rank=days[p].rank + 1) for p in ends})
        return ranked

    def _is_belied(self, found: Meaning, position: int) -> bool:
        """A column's own name stands whatever its cells are, so that a faulty cell is reported as one."""
        column = found.column
        if column.kind in ("text", "date") or (not found.rank and column.name != "pickup"):
            return False
        if column.required and found.rank <= 2:
            return self.content(position) is Content.MONEY
        return not column.fits(self.content(position))

    def _take_best(self, name: str) -> None:
        group = self._ranked[name]
        order = sorted(group, key=lambda position: group[position].rank)
        if name == "customer":
            order = [position for position in order if not self._counts_stops(position, group)] or order
        texts = [self.texts[position] for position in order]
        if len(order) > 1 and self._sums(name, texts) and self._complement_each_other(order):
            for position in order:
                self.take_part(name, position, group[position].units)
            return
        best = [position for position in order if group[position].rank == group[order[0]].rank]
        if not self.refuse_tie(name, best):
            self.take(name, best[0], group[best[0]].units)
            if self._schema.by_name[name].kind not in ("text", "date", "degrees"):
                for position in order[len(best) :]:
                    if group[position].rank < _EMPTY_RANK:
                        text = self.texts[position]
                        sums = [
                            Choice("add them up", self.naming(name, both))
                            for both in self._sums(name, [texts[0], text])
                        ]
                        finding = f"is not used, as {shown(texts[0])} is the {name}"
                        self.notes[position] = Note(finding, [self.use(name, text), *sums])

    def _counts_stops(self, position: int, rivals: dict[int, Meaning]) -> bool:
        """Whether "Stop" gives the place in a route, so that one of its `rivals` names the customer.

        It does if a rival is as likely by its header, or if the orders have routes and a number has several names.
        """
        others = [other for other in rivals if other != position]
        if key(self.texts[position]) != "stop" or not others or self.content(position) is not Content.NUMBER:
            return False
        best = min(others, key=lambda other: rivals[other].rank)
        if rivals[best].rank <= rivals[position].rank:
            return True
        rows = range(self._row + 1, len(self._grid.rows))
        stops, names = self._cells(position, rows), self._cells(best, rows)
        has_routes = any(phrase(text).words & {"route", "vehicle"} for text in self.texts)
        is_name = "name" in phrase(self.texts[best]).words
        return has_routes and is_name and len(set(zip(stops, names, strict=True))) >= _NAMES_A_NUMBER * len(set(stops))

    def _complement_each_other(self, positions: Sequence[int]) -> bool:
        """Whether no row fills two of the positions, as where some types have a cost a day and others a month."""
        columns = [self._cells(position, range(self._row + 1, len(self._grid.rows))) for position in positions]
        return all(sum(bool(str(cell).strip()) for cell in row) < 2 for row in zip(*columns, strict=True))

    def _take_unknown(self, position: int, text: str) -> None:
        """An unknown header is a further column of the family, a misspelling, or an extra column."""
        if (member := self.member(text)) and member[0] == self._schema.family:
            if (name := "_".join(member)) in self.found:
                self.fault(f"the column {shown(text)} appears twice; remove one", name)
            self.family[name] = member[1]
            self.take(name, position)
        elif any(position in group for group in self._ranked.values()) or _DESCRIPTIVE.search(key(text)):
            return
        elif meaning := self._schema.meaning(text):
            if (name := meaning.column.name) not in self.found:
                held = self.content(position).name.lower()
                finding = f"is not used, as its cells are of another kind ({held})"
                self.notes[position] = Note(finding, [self.use(name, text)])
        else:
            absent = [column for column in self._schema.matched if column.name not in self and column.kind != "pair"]
            if not self._schema.record_in(text) and (meant := self._misspelt(text, absent)):
                del self.free[position]
                fix = self.fix("ignore", text)
                self.fault(f"the column {shown(text)} is unknown; did you mean {meant!r}? If not, {fix}", meant)
            elif hinted := [c.name for c in absent if any(cue in key(text) for cue in c.cues.split())]:
                self.notes.setdefault(
                    position, Note(f"is not used, but may be the {hinted[0]}", [self.use(hinted[0], text)])
                )
            elif self._schema.all_matter and self.content(position) in (Content.NUMBER, Content.MONEY):
                self.notes.setdefault(position, Note("is not used"))

    def _misspelt(self, text: str, absent: Sequence[Column]) -> str | None:
        """The absent column that `text` nearly names. Adding a word, as in "product id", names something else."""
        names = {key(column.name): column for column in self._schema.matched}
        meaning = self._schema.meaning(REMARK.sub("", text[:200]))
        if meaning and meaning.column in absent and meaning.column.kind != "load":
            return meaning.column.name
        for name, column in names.items():
            if "cost" in name and name in key(text) and column in absent:
                return column.name
        near = closest(key(text), (name for name in names if len(name) > 3), 0.8)
        if near is None or names[near] not in absent or near in map(key, re.findall(r"[A-Z]?[a-z]+|[A-Z]+", text)):
            return None
        return None if key(text) in names[near].cues.split() else names[near].name
