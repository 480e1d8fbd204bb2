"""Which header of one table stands for which column."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from fleetfit.formats.faults import closest, shown, suggest
from fleetfit.formats.tables.columns import REMARK, Column, Meaning, Schema
from fleetfit.formats.tables.content import Content, content_of
from fleetfit.formats.tables.context import Context
from fleetfit.formats.tables.grid import Cell, Grid, cell_at
from fleetfit.formats.tables.words import KINDS, key, phrase

_SAMPLE = 30
_PLAIN_DATE_RANK, _EMPTY_RANK = 5, 100
_DATES = (Content.DATE, Content.STAMP)
_DESCRIPTIVE = re.compile(r"note|comment|remark|descr|owner|cent(er|re)|unnamed|^id$|^index$|^year$")
_NO_UNITS = ("-", "°", "deg", "degrees", "%", "#")
_SCALES = {"cent": 0.01, "?100": 0.01, "thousand": 1000}


class Header:
    """The header row of one table, matched to a schema. Faults go to the context.

    Attributes:
        found: For each column present, its position.
        units: For each column whose header names units, those units. `sizes` has the factor that they make.
        parts: For a cost that is the sum of several columns, the names under which the further ones are `found`.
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
        self._contents: dict[int, Content] = {}
        self._take_chosen()
        self._ranked = self._rank()
        for name in self._ranked:
            if schema.by_name[name].kind != "load" and name not in self.found and name not in self.reported:
                self._take_best(name)
        if not schema.unfinished:
            self.finish()

    def finish(self) -> None:
        """Reports unknown headers, and required columns that are absent."""
        for position, text in list(self.free.items()):
            self._take_unknown(position, text)
        for column in self._schema.columns:
            if column.required:
                self.require(column.name)

    def text(self, name: str) -> str:
        """The header of a column that is present."""
        return self.texts[self.found[name]]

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

    def require(self, name: str) -> None:
        """Record a fault if the column is absent."""
        if name in self.found or name in self.reported:
            return
        column = self._schema.by_name[name]
        fitting = (text for at, text in self.free.items() if column.kind == "date" and self.content(at) in _DATES)
        near = closest(name, self.free.values(), 0.6) or next(fitting, "its header")
        listed = ", ".join(map(shown, filter(None, self.texts[:15])))
        self.fault(
            f"there is no column {name} among {listed}; add it, or if it has another name, {self.fix(name, near)}", name
        )

    def fix(self, name: str, *headers: str | list[str], why: str = "") -> str:
        """The instruction to read one of some headers as a column, or to "ignore" one. With `why` it is offered too."""
        values = [[h] if name == "ignore" else h for h in headers]
        otherwise = "remove it" if name == "ignore" else f"rename the right one to {name}"
        return self._context.advise(f"columns.{self._schema.name}.{name}", *values, why=why, otherwise=otherwise)

    def fault(self, message: str, column: str) -> None:
        """Record a fault in the header, which stands for any other about this column."""
        self.reported.add(column)
        self._context.faults.add(f"{self._at}: {message}", (self._schema.name, "header", column))

    def warn(self, text: str, message: str) -> None:
        """Warns of a header, once for all files of the table."""
        self._context.warn(f"{self._grid.source}: the column {shown(text)} {message}", (self._schema.name, text))

    def refuse_tie(self, name: str, positions: Sequence[int]) -> bool:
        """Record a fault if several positions with different cells are equally likely to be a column."""
        rows = self._grid.rows[self._row + 1 :] if len(positions) > 1 else ()
        if all(len({cell_at(row, p) for p in positions}) == 1 for row in rows):
            return False
        texts = [self.free.pop(position) for position in positions]
        differ = len(set(map(key, texts))) > 1
        fix = self.fix(name, *texts, *self._sums(name, texts)) if differ else "remove or rename one"
        self.fault(f"the columns {' and '.join(map(shown, texts))} could each be the {name}; {fix}", name)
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

    def _take_part(self, name: str, position: int, units: Sequence[str]) -> str:
        part = f"{name} + {self.texts[position]}" if name in self.found else name
        if part != name:
            self.parts[name].append(part)
        self.take(part, position, units, self._schema.by_name.get(name))
        return part

    def _take_chosen(self) -> None:
        chosen = dict(self._context.columns.get(self._schema.name, {}))
        ignored = set(map(key, chosen.pop("ignore", ())))
        self.free = {position: text for position, text in self.free.items() if ignored.isdisjoint(self._keys(position))}
        for setting, given in sorted(chosen.items(), key=lambda item: item[0] in self._schema.by_name):
            headers, member = [given] if isinstance(given, str) else given, self.member(setting)
            meaning = None if member else self._schema.meaning(setting)
            where = f"setting columns.{self._schema.name}.{setting}"
            if not (meaning or member):
                self._context.faults.add(f"{where}: there is no such column; {suggest(setting, self._schema.by_name)}")
            elif len(headers) > 1 and not (meaning and self._sums(meaning.column.name, headers)):
                self._context.faults.add(f"{where}: only costs can be added up; name one column")
            else:
                for header in headers:
                    self._take_named(meaning.column.name if meaning else setting, meaning, header)

    def _take_named(self, name: str, setting: Meaning | None, header: str) -> None:
        """A unit in the name of the setting, as in fixed_cost_per_day, overrules the header's."""
        matches = [position for position in self.free if key(header) in self._keys(position)]
        if not matches:
            if name in self.found and key(self.text(name)) == key(header):
                return
            if name not in map(str.casefold, self.texts):
                fix = suggest(header, self.free.values())
                self.fault(f"the settings call the column {name} {header!r}, which is not here; {fix}", name)
            return
        position = next((position for position in matches if self.texts[position] == header), matches[0])
        header = self.texts[position]
        units: Sequence[str] = ()
        if setting:
            own = self._schema.meaning(header)
            stated = own.units if own and own.column is setting.column else setting.column.units_in(header)
            units = setting.units or stated
            periods = [unit for unit in phrase(header).units if KINDS[unit] == "period"]
            if periods and setting.column.units and not {*periods, *setting.units} & set(units):
                self.warn(header, f"is a figure a {periods[0]}, but {name} is not; convert it")
        elif (member := self.member(name)) and member[0] == self._schema.family:
            self.family[name] = member[1]
        part = self._take_part(name, position, units)
        self.chosen.add(name)
        if setting and setting.column.units:
            for mark, scale in _SCALES.items():
                if mark in {*phrase(header).words, *phrase(header).units}:
                    self.sizes[part] = self.sizes.get(part, 1.0) * scale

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
        texts = [self.texts[position] for position in order]
        if len(order) > 1 and self._sums(name, texts) and self._complement_each_other(order):
            for position in order:
                self._take_part(name, position, group[position].units)
            return
        best = [position for position in order if group[position].rank == group[order[0]].rank]
        if not self.refuse_tie(name, best):
            self.take(name, best[0], group[best[0]].units)
            if self._schema.by_name[name].kind not in ("text", "date"):
                for position in order[len(best) :]:
                    if group[position].rank < _EMPTY_RANK:
                        text = self.texts[position]
                        fix = self.fix(name, text, texts[0], *self._sums(name, [texts[0], text]), why="another column")
                        self.warn(text, f"is not used, as {shown(texts[0])} is the {name}; to choose, {fix}")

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
                fix = f"if it is the {name}, {self.fix(name, text)}; if not, {self.fix('ignore', text)}"
                self.warn(text, f"is not used, as its cells are of another kind ({held}); {fix}")
        else:
            absent = [column for column in self._schema.columns if column.name not in self.found]
            if meant := self._misspelt(text, absent):
                del self.free[position]
                fix = self.fix("ignore", text)
                self.fault(f"the column {shown(text)} is unknown; did you mean {meant!r}? If not, {fix}", meant)
            elif hinted := next((c.name for c in absent if any(cue in key(text) for cue in c.cues.split())), None):
                self.warn(text, f"is not used; if it is the {hinted} column, {self.fix(hinted, text, why='use it')}")
            elif self._schema.all_matter and self.content(position) in (Content.NUMBER, Content.MONEY):
                self.warn(text, f"is not used; to confirm that, {self.fix('ignore', text, why='confirm it')}")

    def _misspelt(self, text: str, absent: Sequence[Column]) -> str | None:
        """The absent column that `text` nearly names. Adding a word, as in "product id", names something else."""
        names = {key(column.name): column for column in self._schema.columns}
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
