"""Numbers and clock times, as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.grid import Cell, Formatted

NO_VALUE = frozenset({"", "-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null"})
NO_LIMIT = frozenset({"inf", "infinity", "\u221e", "unlimited", "no limit", "unreachable"})

_CURRENCY = r"(?:(?:US|R|A|C|NZ)?[$€£¥₹₩₽₺₪]|EUR|USD|GBP|CHF|kr\.?|zł)"
_DECORATED = re.compile(rf"'?([-+]?) ?{_CURRENCY}? ?([-+]?[\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?) ?{_CURRENCY}?")
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([.,' ])(?:\d{3}\1)*|,(?:\d\d,)+)\d{3}(?:([.,])\d*)?")
_CLOCK = re.compile(
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4},?[ t])?"
    r"(\d{1,4})(?: ?[:hu] ?([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?|(?= ?(?:[aph]|uhr|uur)))"
    r"(?: ?([ap])\.? ?m\.?| ?(?:uhr|uur|hs?|hrs?)\.?)?"
)
_DURATION = re.compile(r"P(?:(\d{1,3})D)?T(?=\d)(?:(\d{1,5})H)?(?:(\d{1,6})M)?(?:(\d{1,8}(?:\.\d+)?)S)?")
_DOTTED = re.compile(r"([0-2]?\d)[.,]([0-5]\d)")
_PAIR = re.compile(
    r"(?i)(?:point ?)?[(\[]? ?([-+]?\d+\.\d+°? ?[NSEW]?)(?: ?[,;/|] ?| )([-+]?\d+\.\d+°? ?[NSEW]?) ?[)\]]?"
    r"|[(\[]?([-+]?\d+(?:,\d+)?)(?: ?[;/|] ?|, )([-+]?\d+(?:,\d+)?)[)\]]?|([-+]?\d+,\d+) ([-+]?\d+,\d+)"
)
_DEGREES = re.compile(
    r"([NSEW]?) ?([-+]?[\d.,]+) ?[°º]?(?: ?([\d.,]+) ?['\u2032](?: ?([\d.,]+) ?(?:\"|\u2032\u2032|''))?)? ?([NSEW]?)"
)
_TO_ASCII = {0x2212: "-", 0x2019: "'", **{code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}}
_OTHER = {".": ",", ",": "."}


class DoubtfulNumberError(CellError):
    """A number such as 1,234, which is about one or about a thousand."""


def parse_number(cell: Cell, decimal: str | None) -> float:
    """A cell's number. `decimal` is only consulted where the cell could be read in two ways."""
    if not isinstance(cell, str):
        return float(cell) if abs(cell) < 1e300 else math.inf if cell > 0 else math.nan
    if isinstance(cell, Formatted):
        return float(cell.number)
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _bare(cell)
    if _DOUBTFUL.fullmatch(text):
        if decimal is None:
            raise DoubtfulNumberError(f"it could be {text[:-4]}{text[-3:]} or {text[:-4]} and a fraction")
        return float(text.replace(_OTHER[decimal], "").replace(",", "."))
    if _PLAIN.fullmatch(pointed := text.replace(",", ".")):
        return float(pointed)
    if (grouped := _GROUPED.fullmatch(text)) and (group := grouped[1] or ",") != grouped[2]:
        return float(text.replace(group, "").replace(",", "."))
    raise CellError("give a number, with no unit")


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for cell in cells:
        if not isinstance(cell, str) or not (("." in cell and "." not in marks) or "," in cell):
            continue
        if _DOUBTFUL.fullmatch(text := _bare(cell)):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[2] or _OTHER.get(grouped[1] or ",", ""))
        elif _PLAIN.fullmatch(text.replace(",", ".")):
            marks.add("," if "," in text else ".")
    return marks - {""}


def parse_clock(cell: Cell) -> float | None:
    """The minutes after midnight of 8:30, 08:30:00, 8h30, 5 pm, 25:30 or PT8H30M. None for any other cell."""
    if isinstance(cell, str) and (duration := _DURATION.fullmatch(cell)):
        days, whole_hours, minutes, seconds = (float(part or 0) for part in duration.groups())
        return 1440 * days + 60 * whole_hours + minutes + seconds / 60
    found = _CLOCK.fullmatch(unicodedata.normalize("NFKC", cell).strip().lower()) if isinstance(cell, str) else None
    if not found:
        return None
    hours = int(found[1])
    if found[4]:
        if hours > 12:
            raise CellError("give an hour up to 12 with am or pm")
        hours = hours % 12 + (12 if found[4] == "p" else 0)
    return 60 * hours + int(found[2] or 0) + float(found[3] or 0) / 60


def parse_hhmm(text: str) -> float:
    """The minutes after midnight of 830, 0830, 083000 or 8.30."""
    found = re.fullmatch(r"(\d{1,2}?)([0-5]\d)([0-5]\d)?(?:\.0)?|(\d\d?)[.,]([0-5]\d?)|0+", text)
    if not found:
        raise CellError("give hours and minutes, such as 830")
    return (
        60 * int(found[1] or found[4] or 0) + int((found[2] or found[5] or "").ljust(2, "0")) + int(found[3] or 0) / 60
    )


def are_dotted_times(cells: Iterable[Cell]) -> bool:
    """Whether cells such as 07.45 and 11.30 are clock times. Decimal hours, such as 7.75 and 11.5, are not."""
    times, is_padded = [], False
    for cell in cells:
        text = cell.strip() if isinstance(cell, str) else f"{cell:.2f}" if round(cell, 2) == cell else "?"
        if text.casefold() in NO_VALUE:
            continue
        if not (found := _DOTTED.fullmatch(text)):
            return False
        times.append((int(found[1]), int(found[2])))
        is_padded |= isinstance(cell, str) and text.startswith("0") and len(found[1]) == 2
    if not times or max(times) < (4, 0):
        return False
    minutes = {minute for _, minute in times}
    return is_padded or (all(m % 5 == 0 or m == 59 for m in minutes) and not minutes <= {0, 25, 50})


def split_pair(cell: Cell) -> tuple[str, str] | None:
    """The two coordinates in a cell such as "52.1, 5.2" or "POINT (5.2 52.1)"."""
    if not (isinstance(cell, str) and (found := _PAIR.fullmatch(cell.strip()[:100]))):
        return None
    first, second = filter(None, found.groups())
    return first, second


def parse_degrees(cell: Cell) -> float:
    """A latitude or longitude: -74.1, -74,1, 74.1 W or 74°06'00"W. A single mark is always the decimal one."""
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
        return parse_number(cell, ".")
    text = unicodedata.normalize("NFKC", cell.replace("º", "°")).replace("\u2212", "-").strip().removeprefix("'")
    text = _bare(text) if text.endswith((")", "-")) else text
    found = _DEGREES.fullmatch(text.upper())
    parts = [(part or "0").replace(",", ".") for part in found.groups()[1:4]] if found else [text.replace(",", ".")]
    if not all(map(_PLAIN.fullmatch, parts)):
        raise CellError("give degrees, such as -74.1")
    size = sum(abs(float(part)) / 60**power for power, part in enumerate(parts))
    return -size if parts[0].startswith("-") or (found and (found[1] or found[5]) in ("S", "W")) else size


def _bare(cell: str) -> str:
    """Without currency, outer spaces and typographic variants. An accountant's (5) or 5- is -5."""
    text = cell.strip()
    if not text.isascii():
        text = re.sub(r"\s", " ", text).translate(_TO_ASCII).strip("\u200b\u200e\u200f")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-") and text[:1].isdigit():
        text = f"-{text[:-1]}"
    found = _DECORATED.fullmatch(re.sub(" +", " ", text)) if len(text) < 400 else None
    return found[1] + found[2].strip() if found else text
