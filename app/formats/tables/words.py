"""What the words of a header mean, in any of the languages of words.toml."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

WORDS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))

LOAD_UNITS = {
    **{unit: ("weight", kg) for unit, kg in {"kg": 1, "g": 1e-3, "t": 1e3, "ton": 1e3, "lb": 0.45359237}.items()},
    "oz": ("weight", 0.45359237 / 16),
    "ml": ("volume", 1e-3),
    **{u: ("volume", v) for u, v in {"l": 1, "hl": 100, "m3": 1e3, "ft3": 28.316846592, "gal": 3.785411784}.items()},
    **{unit: (unit, 1) for unit in ("pallets", "cases", "parcels", "cages", "pieces", "ldm")},
}
"""The dimension of each unit of load, and its size in kg, in litres or in itself."""

KINDS = {
    **dict.fromkeys(LOAD_UNITS, "load"),
    **dict.fromkeys(("week", "month", "year"), "period"),
    **dict.fromkeys(("km", "mi", "m"), "length"),
    **dict.fromkeys(("h", "min", "s", "hhmm"), "time"),
    **dict.fromkeys(("kmh", "mph"), "speed"),
    **{unit: unit for unit in ("money", "cent", "day")},
}
"""The kind of each unit."""

_MEANINGS = {word: name for part in ("words", "units") for name, text in WORDS[part].items() for word in text.split()}
_MEANINGS |= {name: name for name in WORDS["words"]}
_LAST = {word: name for name, text in WORDS["last_words"].items() for word in text.split()}
_TOKEN = re.compile(r"co2e?|[cd]?m3|ft3|[^\W\d_]+|\d+|[#$€£]")
_IDIOMS = {
    r"\bpick\W(?=ups?\b)": "pick",
    r"\bship(?:ped)?\W*via\b": "carrier",
    r"\bwill\W?call\b": "willcall",
    r"\bcu(bic)?\W+(feet|foot|ft)\b": "ft3",
    r"cubic\W+met\w+|metr\w+\W+cub\w+|\bm\^3": "m3",
    r"\bp[./] ?[aj]\b": "year",
    r"\(to\.?\)|\bin to\.?$": " tonne",
    r"\bp/m\b": "month",
    r"\bg(?=\W*(co2e?\W*)?(km|mi))": "gram",
}
_IDIOM_PATTERNS = [(re.compile(pattern), word) for pattern, word in _IDIOMS.items()]
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_LINKS = ("", "s", "n", "en", "es")
_SHORT_PARTS = ("km", "nr", "id", "kg")


class Phrase(NamedTuple):
    """The meanings of a header's words, with unknown words as they are, and its units in order."""

    words: frozenset[str]
    units: tuple[str, ...]

    @property
    def kinds(self) -> set[str]:
        """The kinds of its units."""
        return {KINDS[unit] for unit in self.units}


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header.casefold().replace("/", "per"))))


def tokens(text: str) -> list[str]:
    """The words of a text, without case or accents."""
    plain = _CAMEL_CASE.sub(" ", text[:200]).casefold()
    if not plain.isascii():
        plain = "".join(c for c in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(c))
    for pattern, word in _IDIOM_PATTERNS:
        plain = pattern.sub(word, plain)
    return _TOKEN.findall(plain)


@lru_cache(maxsize=4096)
def phrase(header: str) -> Phrase:
    """A header's meanings and units."""
    *first, last = tokens(header) or [""]
    found = [meaning for token in first for meaning in _meanings(token)]
    found += [_LAST[last]] if last in _LAST and first else _meanings(last)
    units = tuple(dict.fromkeys(meaning for meaning in found if meaning in KINDS))
    return Phrase(frozenset(found) - {*units, "filler", "?"}, units)


def without_unit(text: str) -> tuple[str, tuple[str, ...]]:
    """The number and the units in a cell such as "12 kg". Any other text stays whole."""
    found = re.fullmatch(r"(.{0,40}?\d)\s*([^\W\d].{0,20})", text.strip())
    unit = phrase(f"in {found[2]}") if found else None
    return (found[1], unit.units) if found and unit and unit.units and not unit.words else (text, ())


def listed(part: str, name: str) -> list[str]:
    """The entries of one list in words.toml that has commas between them."""
    return [entry.strip() for entry in WORDS[part].get(name, name).split(",")]


def starts_like(text: str, stems: str) -> bool:
    """Whether a word of a cell begins with one of the [stems] of a meaning, such as "cancelled"."""
    beginnings = tuple(WORDS["stems"][stems].split())
    return any(f"{token}$".startswith(beginnings) for token in tokens(text))


def _meanings(token: str) -> list[str]:
    if found := _parts(token) or _parts(re.sub("([aou])e", r"\1", token)):
        return found
    ends = [part for n in range(5, len(token) - 2) for part in (token[:n], token[-n:]) if part in _MEANINGS]
    return [f"?{token}", *(_MEANINGS[part] for part in ends)]


@lru_cache(maxsize=4096)
def _parts(token: str) -> list[str]:
    """The meanings of the known words that make up all of a word, or nothing."""
    if token in _MEANINGS:
        return [_MEANINGS[token]]
    for end in range(min(len(token) - 1, 20), 1, -1):
        head, tail = token[:end], token[end:]
        if head not in _MEANINGS or (end < 3 and head not in _SHORT_PARTS):
            continue
        for rest in (tail.removeprefix(link) for link in _LINKS if tail.startswith(link)):
            if not rest:
                return [_MEANINGS[head]]
            if (len(rest) > 2 or rest in _SHORT_PARTS) and (more := _parts(rest)):
                return [_MEANINGS[head], *more]
    return []
