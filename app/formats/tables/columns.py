"""The columns that a table may have, and which of them a header stands for."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import Literal, NamedTuple

from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import Context
from fleetfit.formats.tables.grid import Grid, is_blank
from fleetfit.formats.tables.shapes import as_shape
from fleetfit.formats.tables.words import KINDS, LOAD_UNITS, WORDS, Phrase, key, phrase

REMARK = re.compile(r"\s*[(\[].*[)\]]\s*$")
Kind = Literal["text", "number", "degrees", "pair", "load", "clock", "minutes", "date", "window"]

_TITLE_ROWS = 100
_SOFT = frozenset({"total", "gross"})
_NUMBERS = {Content.NUMBER, Content.MONEY}
_FITS: dict[Kind, tuple[set[Content], set[Content]]] = {
    "text": (set(), set(Content)),
    "date": ({Content.DATE, Content.STAMP}, set(Content)),
    "number": (_NUMBERS, set()),
    "degrees": ({Content.NUMBER}, {Content.TEXT}),
    "pair": ({Content.PAIR}, set()),
    "load": ({Content.NUMBER}, set()),
    "clock": ({Content.CLOCK}, {Content.NUMBER, Content.STAMP}),
    "minutes": (set(), {Content.NUMBER, Content.CLOCK}),
    "window": ({Content.WINDOW}, set()),
}
"""By kind of column: the content that bears out a vague header, and what else a clear header may stand above."""


@dataclass(frozen=True, eq=False)
class Column:
    """A column that a table may have.

    Attributes:
        synonyms: Other headers, written as under [columns] in words.toml.
        units: The units that a header may state, each with its size. None: any remark in brackets may follow.
        cues: Words that make an unknown header worth a warning while this column is absent.
        never: Meanings and units that rule a header out.
    """

    name: str
    synonyms: str = ""
    kind: Kind = "number"
    required: bool = False
    units: Mapping[str, float] | None = None
    cues: str = ""
    never: str = ""

    def fits(self, content: Content, *, vague: bool = False) -> bool:
        """Whether such cells can be this column's."""
        telling, allowed = _FITS[self.kind]
        return content in telling or (not vague and (content in allowed or content is Content.EMPTY))

    def units_in(self, header: str) -> tuple[str, ...]:
        """Those of its units that a header states."""
        return tuple(unit for unit in phrase(header).units if unit in (self.units or ()))


class Meaning(NamedTuple):
    """The column that a header stands for, how unlikely that is (0: its own name), and the header's units."""

    column: Column
    rank: int
    units: tuple[str, ...] = ()


class _Pattern(NamedTuple):
    column: Column
    rank: int
    words: frozenset[str]
    kinds: frozenset[str]

    def admits(self, found: Phrase) -> bool:
        column = self.column
        own = (column.units or {}).keys() | (LOAD_UNITS.keys() if column.kind == "load" else set())
        in_place = all(unit in own or (KINDS[unit] in self.kinds and not column.units) for unit in found.units)
        return in_place and self.kinds <= found.kinds and not {*found.words, *found.units} & set(column.never.split())


@dataclass(frozen=True, eq=False)
class Schema:
    """The columns of one kind of table.

    Attributes:
        family: Prefixes, such as "capacity", under which the user may name further columns.
        all_matter: Whether an unknown column of numbers earns a warning.
        by_meaning: Whether headers are matched by the meanings of their words too, and not only by their letters.
        unfinished: Whether the caller settles some columns itself, and then calls `Header.finish`.
    """

    name: str
    columns: Sequence[Column]
    family: str = ""
    all_matter: bool = field(default=False, kw_only=True)
    by_meaning: bool = field(default=False, kw_only=True)
    unfinished: bool = field(default=False, kw_only=True)

    @cached_property
    def by_name(self) -> dict[str, Column]:
        """Each column under its name."""
        return {column.name: column for column in self.columns}

    @cached_property
    def records(self) -> dict[str, Column]:
        """The columns that say what was driven. The caller picks them from the headers that all others leave free."""
        return {name: column for name, column in self.by_name.items() if self.unfinished and name in WORDS["records"]}

    def record_in(self, header: str) -> Meaning | None:
        """The record that a header stands for, if nothing else takes it."""
        return self._of_records.meaning(header) if self.records else None

    @cached_property
    def _of_records(self) -> "Schema":
        columns = [replace(column, synonyms=WORDS["records"][name]) for name, column in self.records.items()]
        return Schema("records", columns, by_meaning=True)

    @cached_property
    def matched(self) -> list[Column]:
        """The columns that a header can stand for: all but the `records`."""
        return [column for column in self.columns if column.name not in self.records]

    def meaning(self, header: str) -> Meaning | None:
        """What a header clearly stands for, in any letter case and with any spacing."""
        if header in self.by_name and header not in self.records:
            return Meaning(self.by_name[header], 0)
        return self._meaning(header)

    def by_words(self, header: str) -> Meaning | None:
        """What a header stands for by the meanings of all its words."""
        words = phrase(header)
        for pattern in self._patterns[False].get(words.words - _SOFT, ()):
            if pattern.admits(words):
                return Meaning(pattern.column, pattern.rank, pattern.column.units_in(header))
        return None

    def guess(self, header: str, content: Content) -> Meaning | None:
        """What a header with unknown words stands for, where its cells bear that out."""
        found = phrase(header)
        if found.words & {"?100", "thousand", "fraction"}:
            return None
        patterns = (p for words, group in self._patterns[True].items() if words <= found.words for p in group)
        fitting = [p for p in patterns if p.column.fits(content, vague=True) and p.admits(found)]
        best = min(fitting, key=lambda p: (-len(p.words), p.rank), default=None)
        return Meaning(best.column, best.rank, best.column.units_in(header)) if best else None

    def _spelt(self, header: str) -> Meaning | None:
        letters = key(header)
        if found := self._spellings.get(letters):
            column = found.column
            in_money = "money" in column.never and "money" in phrase(header).units
            return None if in_money else found._replace(units=column.units_in(header) if found.rank else ())
        for unit in (unit for unit in self._units if letters.endswith(unit)):
            stem = letters.removesuffix(unit)
            found = self._spellings.get(stem) or self._spellings.get(stem.removesuffix("in"))
            if found and unit in (found.column.units or ()):
                return Meaning(found.column, max(1, found.rank), found.column.units_in(header) or (unit,))
        found = self._spellings.get(key(REMARK.sub("", header[:200])))
        if found and found.column.units is None and not set(found.column.never.split()) & set(phrase(header).units):
            return Meaning(found.column, max(1, found.rank))
        return None

    @cached_property
    def _meaning(self) -> Callable[[str], Meaning | None]:
        """Each file of a folder, and each trial of a setting, asks about the same headers."""
        return lru_cache(maxsize=1024)(lambda header: self._spelt(header) or self.by_words(header))

    @cached_property
    def _units(self) -> list[str]:
        return list(dict.fromkeys(unit for column in self.matched for unit in column.units or ()))

    @cached_property
    def _spellings(self) -> dict[str, Meaning]:
        spelt = {key(text): Meaning(c, rank) for c in self.matched for rank, text in _synonyms(c) if _is_spelling(text)}
        # Any other spelling of "date" than the column's own is as likely to be an order's as a delivery's.
        own = (column for column in self.matched if column.kind != "date" or key(column.name) not in spelt)
        return spelt | {key(column.name): Meaning(column, 0) for column in own}

    @cached_property
    def _patterns(self) -> dict[bool, dict[frozenset[str], list[_Pattern]]]:
        """By whether they allow further words, and by their own. Those that ask for more units come first."""
        found: dict[bool, dict[frozenset[str], list[_Pattern]]] = {False: defaultdict(list), True: defaultdict(list)}
        if self.by_meaning:
            for column in self.matched:
                for vague, pattern in _patterns_of(column):
                    found[vague][pattern.words].append(pattern)
        for group in found[False].values():
            group.sort(key=lambda pattern: (-len(pattern.kinds), pattern.rank))
        return found


def _synonyms(column: Column) -> Iterator[tuple[int, str]]:
    """Each with its rank. Between two tiers there is room for a match by meaning and a vague one."""
    for tier, texts in enumerate(column.synonyms.split(">")):
        yield from ((3 * tier + 1, text.strip()) for text in texts.split(",") if text.strip())


def _is_spelling(text: str) -> bool:
    return "?" not in text and not text.endswith("...")


@cache
def _patterns_of(column: Column) -> list[tuple[bool, _Pattern]]:
    found = []
    for rank, text in (pair for pair in _synonyms(column) if not pair[1].startswith("=")):
        vague, choices = text.endswith("..."), [(w[:-1], "") if w.endswith("?") else (w,) for w in text.split()]
        for words in (phrase(" ".join(chosen)) for chosen in product(*choices)):
            found.append((vague, _Pattern(column, rank + (2 if vague else 1), words.words, frozenset(words.kinds))))
    return found


def find_header(grid: Grid, schema: Schema, context: Context) -> tuple[int | None, int]:
    """The row that names the most columns, and how many. Rows above it are a title."""
    shapes = {name: as_shape(given) for name, given in context.columns.get(schema.name, {}).items() if name != "ignore"}
    chosen = {key(h): name for name, shape in shapes.items() for h in (*shape.get("column", ()), *shape.get("or", ()))}
    best, best_score, seen = None, (0, 0), 0
    for index, row in enumerate(grid.rows):
        if is_blank(row):
            continue
        texts = [cell.strip() for cell in row[:500] if isinstance(cell, str) and cell.strip()]
        named = {chosen.get(key(text)) or (m.column.name if (m := schema.meaning(text)) else None) for text in texts}
        named.discard(None)
        score = (len(named) if len(named) > 1 else 0, min(len(texts), 2))
        if best is None or score > best_score:
            best, best_score = index, score
        seen += 1
        if seen >= _TITLE_ROWS or (len(named) > 2 and all(c.name in named for c in schema.columns if c.required)):
            break
    return best, best_score[0]
