"""What a column holds, judged from a sample of its cells."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache

from fleetfit.formats.tables import dates, numbers
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.grid import Cell
from fleetfit.formats.tables.names import NO_RESULT
from fleetfit.formats.tables.words import without_unit

_WINDOW = re.compile(r"\d[:h.]\d\d.{0,9}(-|\u2013| [a-zà]{1,5} ) ?\d{1,2}[:h.]\d\d|[ap]m ?(-|\u2013|to) ?\d", re.I)
_DOTTED_TIME = re.compile(r"\d{4},? \d\d?\.\d\d$")
_CURRENCY = re.compile(r"[$€£¥₹]|EUR|USD|GBP|CHF")


class Content(Enum):
    """A kind of cell. A stamp is a date with a time of day, and a pair is two coordinates."""

    EMPTY = auto()
    NUMBER = auto()
    MONEY = auto()
    CLOCK = auto()
    WINDOW = auto()
    DATE = auto()
    STAMP = auto()
    PAIR = auto()
    TEXT = auto()


def content_of(cells: Iterable[Cell]) -> Content:
    """The commonest kind among the cells that are filled. Text must prevail, as a faulty cell of any kind is text."""
    counts: Counter[Content] = Counter()
    for cell, times in Counter(cells).items():
        counts[_kind(cell)] += times
    del counts[Content.EMPTY]
    if counts[Content.TEXT] <= 2 * (counts.total() - counts[Content.TEXT]):
        del counts[Content.TEXT]
    return counts.most_common(1)[0][0] if counts else Content.EMPTY


@lru_cache(maxsize=4096, typed=True)
def _kind(cell: Cell) -> Content:
    if not isinstance(cell, str):
        return Content.DATE if dates.is_date(str(cell).removesuffix(".0")) else Content.NUMBER
    if (text := cell.strip()).casefold() in numbers.NO_VALUE | numbers.NO_LIMIT | {"nan"} or text in NO_RESULT:
        return Content.EMPTY
    if dates.is_date(text):
        has_time = ":" in text or _DOTTED_TIME.search(text)
        return Content.STAMP if has_time and not text.endswith(" 00:00:00") else Content.DATE
    if (pair := numbers.split_pair(text)) and not any(side.isdigit() for side in pair):
        return Content.PAIR
    try:
        if numbers.parse_clock(text) is not None:
            return Content.CLOCK
        if _WINDOW.search(text[:100]):
            return Content.WINDOW
        if "°" in text:
            numbers.parse_degrees(text)
        else:
            numbers.parse_number(without_unit(text)[0], ".")
    except CellError:
        return Content.TEXT
    return Content.MONEY if _CURRENCY.search(text) else Content.NUMBER
