"""Timestamps: a date with a time of day, and perhaps a zone."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from fleetfit.formats.tables import dates, numbers
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.grid import Cell

_STAMP = re.compile(
    r"(?P<date>.{5,30}?[\d.])(?:T|,? +(?:[-@] )?)"
    r"(?P<time>\d\d?[:h.]\d\d(?::\d\d)?)(?:[.,]\d+)?(?P<half> ?[AaPp]\.? ?[Mm]\.?)? ?"
    r"(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?"
    r"(?: ?\[[\w/+-]+\]| ?[A-Z]{2,5}| ?Uhr)?"
)
_UNIX = re.compile(r"(1[2-9]\d{8})(?:\d{3})?(?:\.0)?")
_SERIAL = re.compile(r"([3-6]\d{4})(?:[.,](\d{1,20}))?")
_readings = lru_cache(maxsize=4096)(dates.readings)


class Stamp(NamedTuple):
    """A moment as it is written.

    Attributes:
        dates: The dates that it may be on: one, unless day and month could be swapped.
        minutes: The time of day, in minutes after midnight.
        offset: How many minutes its zone is ahead of UTC, if it says.
    """

    dates: frozenset[dt.date]
    minutes: float
    offset: float | None

    def in_zone(self, zone: dt.tzinfo) -> "Stamp":
        """The same moment by the clocks of another zone. One that states no zone is taken to be there already."""
        if self.offset is None:
            return self
        own, time = dt.timezone(dt.timedelta(minutes=self.offset)), dt.timedelta(minutes=self.minutes)
        moments = [(dt.datetime.combine(date, dt.time(), own) + time).astimezone(zone) for date in sorted(self.dates)]
        first = moments[0]
        offset = (first.utcoffset() or dt.timedelta()).total_seconds() / 60
        return Stamp(frozenset(m.date() for m in moments), 60 * first.hour + first.minute + first.second / 60, offset)

    def days_after(self, day: dt.date) -> int:
        """How many days it is after a day, in the reading that is closest to it."""
        return min(((date - day).days for date in self.dates), key=abs)


def has_serials(cells: Iterable[Cell]) -> bool:
    """Whether some cell is a spreadsheet's serial number with a time of day, such as 45793.25."""
    return any((found := _SERIAL.fullmatch(str(cell).strip())) and int(found[2] or 0) for cell in cells)


def parse_stamp(cell: Cell, *, serials: bool = False) -> Stamp | None:
    """The timestamp in a cell, which may be Unix time or, with `serials`, a serial number. None for any other cell."""
    text = str(cell).strip()
    if serials and (found := _SERIAL.fullmatch(text)):
        days, time = divmod(round(24 * 60 * float(f"{found[1]}.{found[2] or 0}")), 24 * 60)
        return Stamp(frozenset([dt.date(1899, 12, 30) + dt.timedelta(days)]), time, None)
    if not 10 <= len(text) <= 80:
        return None
    if found := _UNIX.fullmatch(text):
        days, seconds = divmod(int(found[1]), 24 * 3600)
        return Stamp(frozenset([dt.date(1970, 1, 1) + dt.timedelta(days)]), seconds / 60, 0)
    found = _STAMP.fullmatch(text)
    if not found or not (readings := _readings(found["date"])):
        return None
    try:
        minutes = numbers.parse_clock(found["time"].replace(".", ":") + (found["half"] or ""))
    except CellError:
        minutes = None
    if minutes is None:
        return None
    offset = 0 if found["utc"] else None
    if found["sign"]:
        offset = (60 * int(found["hours"]) + int(found["minutes"] or 0)) * (-1 if found["sign"] == "-" else 1)
    is_usable = all(dt.MINYEAR < date.year < dt.MAXYEAR for date in readings.values())
    return Stamp(frozenset(readings.values()), minutes, offset if is_usable else None)
