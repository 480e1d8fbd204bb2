"""Which header stands for which column."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

from fleetfit.formats.faults import closest, shown, suggest
from fleetfit.formats.tables.context import Context
from fleetfit.formats.tables.grid import Grid, is_blank

_TITLE_ROWS = 100
_REMARK = re.compile(r"\s*[(\[].*[)\]]\s*$")
_DESCRIPTIVE = re.compile(r"note|comment|remark|descr|owner|cent(er|re)|unnamed|^id$|^index$|^year$")


@dataclass(frozen=True, eq=False)
class Column:
    """A column that a table may have.

    Attributes:
        synonyms: Other headers, with commas between equally good ones and ">" before less likely ones.
        units: The units that may follow a header, each with its size. None: any remark in brackets may follow.
        cues: Words that make an unknown header worth a warning while this column is absent.
    """

    name: str
    synonyms: str = ""
    kind: Literal["text", "number", "degrees"] = "number"
    required: bool = False
    units: Mapping[str, float] | None = None
    cues: str = ""


class Meaning(NamedTuple):
    """The column that a header stands for, how unlikely that is (0: its own name), and the header's unit."""

    column: Column
    rank: int
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Schema:
    """The columns of one kind of table.

    Attributes:
        family: A prefix, such as "capacity", under which the user may name further columns.
        all_matter: Whether an unknown column of numbers earns a warning.
    """

    name: str
    columns: Sequence[Column]
    family: str = ""
    all_matter: bool = field(default=False, kw_only=True)

    @cached_property
    def by_name(self) -> dict[str, Column]:
        """Each column under its name."""
        return {column.name: column for column in self.columns}

    @cached_property
    def _meanings(self) -> dict[str, Meaning]:
        with_unit, plain = {}, {}
        for column in self.columns:
            for rank, names in enumerate(f"{column.name},{column.synonyms}".split(">"), 1):
                for name in filter(None, map(key, names.split(","))):
                    plain[name] = Meaning(column, rank)
                    for unit in column.units or ():
                        with_unit[name + unit] = with_unit[f"{name}in{unit}"] = Meaning(column, rank, unit)
        return with_unit | plain | {key(column.name): Meaning(column, 0) for column in self.columns}

    def meaning(self, header: str) -> Meaning | None:
        """What a header stands for, in any letter case and with any spacing."""
        if header in self.by_name:
            return Meaning(self.by_name[header], 0)
        found = self._meanings.get(key(header))
        if not found and (found := self._meanings.get(key(_REMARK.sub("", header[:200])))):
            return Meaning(found.column, max(1, found.rank)) if found.column.units is None else None
        return found


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header.casefold().replace("/", "per"))))


def find_header(grid: Grid, schema: Schema, context: Context) -> tuple[int | None, int]:
    """The row that names the most columns, and how many. Rows above it are a title."""
    chosen = {key(h): name for name, h in context.columns.get(schema.name, {}).items() if isinstance(h, str)}
    best, best_score, seen = None, (0, 0), 0
    for index, row in enumerate(grid.rows):
        if is_blank(row):
            continue
        texts = [cell.strip() for cell in row[:500] if isinstance(cell, str) and cell.strip()]
        named = {chosen.get(key(text)) or ((m := schema.meaning(text)) and m.column.name) for text in texts} - {None}
        score = (len(named) if len(named) > 1 else 0, min(len(texts), 2))
        if best is None or score > best_score:
            best, best_score = index, score
        seen += 1
        if seen >= _TITLE_ROWS or (len(named) > 2 and all(c.name in named for c in schema.columns if c.required)):
            break
    return best, best_score[0]


class Header:
    """The header row of one table, matched to a schema. Faults go to the context.

    Attributes:
        found: For each column present, its position.
        units: For each column whose header names a unit, that unit.
        family: For each further column that the user named, its name after the prefix, by column name.
        reported: The absent columns that a fault already names.
    """

    def __init__(self, grid: Grid, row: int, schema: Schema, context: Context) -> None:
        self._grid, self._row, self._schema, self._context = grid, row, schema, context
        self.texts = [" ".join(str(cell).split()) for cell in grid.rows[row]]
        self.found: dict[str, int] = {}
        self.units: dict[str, str] = {}
        self.family: dict[str, str] = {}
        self.reported: set[str] = set()
        self._free = {position: text for position, text in enumerate(self.texts) if text}
        self._take_chosen()
        self._take_known()
        for position, text in list(self._free.items()):
            self._take_unknown(position, text)
        for column in schema.columns:
            if column.required:
                self.require(column.name)

    def require(self, name: str) -> None:
        """Record a fault if the column is absent."""
        if name in self.found or name in self.reported:
            return
        self.reported.add(name)
        near = closest(name, self._free.values(), 0.6)
        listed = ", ".join(map(shown, filter(None, self.texts[:15])))
        fix = self._setting(name, near or "its header")
        self._fault(f"there is no column {name} among {listed}; add it, or if it has another name, {fix}", name)

    def is_unused(self, text: str) -> bool:
        """Whether a header is neither read nor ignored on purpose."""
        return text in self._free.values()

    def _setting(self, name: str, *headers: str) -> str:
        values = [json.dumps([h] if name == "ignore" else h, ensure_ascii=False) for h in headers]
        otherwise = "remove it" if name == "ignore" else f"rename the right one to {name}"
        return self._context.how_to_set(f"columns.{self._schema.name}.{name}", *values, otherwise=otherwise)

    def _fault(self, message: str, column: str) -> None:
        self._context.faults.add(f"{self._grid.at(self._row)}: {message}", (self._schema.name, "header", column))

    def _warn(self, text: str, message: str) -> None:
        self._context.warn(f"{self._grid.source}: the column {shown(text)} {message}", (self._schema.name, text))

    def _take(self, name: str, position: int) -> None:
        self.found[name] = position
        meaning = self._schema.meaning(self._free.pop(position))
        if meaning and meaning.column.name == name and meaning.unit:
            self.units[name] = meaning.unit

    def _take_chosen(self) -> None:
        chosen = dict(self._context.columns.get(self._schema.name, {}))
        ignored = set(map(key, chosen.pop("ignore", ())))
        self._free = {position: text for position, text in self._free.items() if key(text) not in ignored}
        for name, header in chosen.items():
            position = next((position for position, text in self._free.items() if key(text) == key(header)), None)
            member = self._member(name)
            if name not in self._schema.by_name and not member:
                fix = suggest(name, self._schema.by_name)
                self._context.faults.add(f"setting columns.{self._schema.name}.{name}: there is no such column; {fix}")
            elif position is not None:
                self._take(name, position)
                self.family.update({name: member} if member else {})
            elif name not in map(str.casefold, self.texts):
                self.reported.add(name)
                fix = suggest(header, self._free.values())
                self._fault(f"the settings call the column {name} {header!r}, which is not here; {fix}", name)

    def _take_known(self) -> None:
        candidates: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for position, text in self._free.items():
            if meaning := self._schema.meaning(text):
                candidates[meaning.column.name].append((meaning.rank, position))
        for name, ranked in candidates.items():
            if name in self.found or name in self.reported:
                continue
            best = [position for rank, position in ranked if rank == min(ranked)[0]]
            if len(best) == 1 or self._are_copies(best):
                self._take(name, best[0])
                self._warn_of_rivals(name, [p for rank, p in ranked if rank == 1 and p not in best])
                continue
            texts = [self._free.pop(position) for position in best]
            fix = self._setting(name, *texts) if len(set(map(key, texts))) > 1 else "remove or rename one"
            self.reported.add(name)
            self._fault(f"the columns {' and '.join(map(shown, texts))} could each be the {name}; {fix}", name)

    def _are_copies(self, positions: Sequence[int]) -> bool:
        rows = self._grid.rows[self._row + 1 :]
        return all(len({row[p] if p < len(row) else "" for p in positions}) == 1 for row in rows)

    def _warn_of_rivals(self, name: str, positions: Sequence[int]) -> None:
        for text in (self.texts[position] for position in positions):
            if self._schema.by_name[name].kind == "number" and not self._member(text):
                fix = self._setting(name, text, self.texts[self.found[name]])
                self._warn(
                    text, f"is not used, as {shown(self.texts[self.found[name]])} is the {name}; to choose, {fix}"
                )

    def _member(self, text: str) -> str | None:
        found = self._schema.family and re.fullmatch(rf"(?i){self._schema.family}[ _(\[]+(.+?)[)\]]?", text[:200])
        return found[1] if found else None

    def _take_unknown(self, position: int, text: str) -> None:
        """An unknown header is a further column of the family, a misspelling, or an extra column."""
        if member := self._member(text):
            member = member if self._context.exact_names else member.casefold()
            if (name := f"{self._schema.family}_{member}") in self.found:
                self._fault(f"the column {shown(text)} appears twice; remove one", name)
            self.family[name] = member
            self.found[name] = position
            del self._free[position]
        elif not self._schema.meaning(text) and not _DESCRIPTIVE.search(key(text)):
            absent = [column for column in self._schema.columns if column.name not in self.found]
            ignore = self._setting("ignore", text)
            if meant := self._misspelt(text, absent):
                self.reported.add(meant)
                del self._free[position]
                self._fault(f"the column {shown(text)} is unknown; did you mean {meant!r}? If not, {ignore}", meant)
            elif hinted := next((c.name for c in absent if any(cue in key(text) for cue in c.cues.split())), None):
                self._warn(text, f"is not used; if it is the {hinted} column, {self._setting(hinted, text)}")
            elif self._schema.all_matter and self._holds_numbers(position):
                self._warn(text, f"is not used; to confirm that, {ignore}")

    def _misspelt(self, text: str, absent: Sequence[Column]) -> str | None:
        """The absent column that `text` nearly names. Adding a word, as in "product id", names something else."""
        names = {key(column.name): column for column in self._schema.columns}
        if (meaning := self._schema.meaning(_REMARK.sub("", text[:200]))) and meaning.column in absent:
            return meaning.column.name
        for name, column in names.items():
            if "cost" in name and name in key(text) and column in absent:
                return column.name
        near = closest(key(text), (name for name in names if len(name) > 3), 0.8)
        if near is None or names[near] not in absent or near in map(key, re.findall(r"[A-Z]?[a-z]+|[A-Z]+", text)):
            return None
        is_cue = key(text) in names[near].cues.split()
        return None if is_cue else names[near].name

    def _holds_numbers(self, position: int) -> bool:
        cells = [str(row[position]).strip() for row in self._grid.rows[self._row + 1 :][:50] if position < len(row)]
        return any(cells) and all(re.fullmatch(r"\W*[\d.,' ]+\W*", cell[:50]) for cell in cells if cell)
