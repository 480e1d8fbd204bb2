"""Unused columns that hold times of day: alone, or in pairs that look like windows, shifts or breaks."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from fleetfit.formats.cases.clocks import DAY, likely_unit
from fleetfit.formats.cases.schemas import MINUTES
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table, numbers
from fleetfit.formats.tables.content import Content
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.doubts import Changes, Choice, Weight
from fleetfit.formats.tables.grid import Cell
from fleetfit.formats.tables.header import Note
from fleetfit.formats.tables.stamps import parse_stamp
from fleetfit.formats.tables.words import phrase

_SAMPLE = 40
_LONGEST_BREAK = 90
_SIDES = {
    "orders": ("earliest", "latest", "time windows"),
    "locations": ("earliest", "latest", "time windows"),
    "vehicles": ("shift_start", "shift_end", "shifts"),
    "depots": ("opens", "closes", "opening hours"),
}
_RECORDS = frozenset({"created", "actual"})
"""Words for what happened, and not for what is asked."""
_NOT_WINDOWS = _RECORDS | {"route", "depot", "shift", "pickup", "break", "vehicle", "driver"}
_UNITS = {"hhmm": "hhmm", "hours": "h", "seconds": "s"}


class _Times(NamedTuple):
    """A column of times of day. `unit` is the setting that it needs, if any."""

    position: int
    text: str
    minutes: list[float | None]
    unit: str = ""
    is_plain: bool = False

    @property
    def words(self) -> frozenset[str]:
        return phrase(self.text).words


def take_windows(table: Table) -> None:
    """Reads pairs such as order_start_time and order_end_time as windows, and tw2_start and tw2_end as second ones."""
    header = table.header
    if not header.free or "window" in table or {"earliest", "latest"} & header.chosen:
        return
    for start, end in _pairs([times for times in _columns(table) if not times.is_plain and not times.unit]):
        is_named = "from" in start.words and start.words - {"from"} == end.words - {"until"} != end.words
        is_round = all(m is None or m % 5 == 0 or int(m) % 60 == 59 for m in (*start.minutes, *end.minutes))
        if not is_named or start.words & _NOT_WINDOWS or not is_round:
            continue
        if "earliest" in table and "latest" in table:
            fits = _without_numbers(start.text) == _without_numbers(header.text("earliest"))
        else:
            is_known = not any(word.startswith("?") for word in _without_numbers(start.text))
            fits = is_known and "earliest" not in table and "latest" not in table
        if fits:
            for name, times in (("earliest", start), ("latest", end)):
                header.take_part(name, times.position)


def notes_on_times(table: Table) -> Iterator[tuple[Sequence[int], Note]]:
    """What the unused columns of times may be, with the positions that each note is about."""
    if table.schema.name not in _SIDES:
        return
    columns = _columns(table)
    for start, end in _pairs(columns):
        if positions := [times.position for times in (start, end) if times.position in table.header.free]:
            yield positions, _pair_note(table, start, end)
    for times in (times for times in columns if times.position in table.header.free):
        if table.header.content(times.position) is not Content.STAMP or times.words & {"from", "until", "window"}:
            yield [times.position], _single_note(table, times)
    for position, text in table.header.free.items():
        if table.header.content(position) is Content.WINDOW and "window" in table.schema.by_name:
            yield [position], _window_note(table, position, text)


def _without_numbers(text: str) -> frozenset[str]:
    return frozenset(word for word in phrase(text).words if not re.fullmatch(r"\?\d", word))


def _columns(table: Table) -> list[_Times]:
    """The free columns of times, and the column of the day if its timestamps could open a window."""
    header = table.header
    positions = list(header.free)
    if "date" in header.found and "from" in phrase(header.text("date")).words and "earliest" not in table:
        positions.append(header.found["date"])
    return [times for position in sorted(positions) if (times := _times(table, position))]


def _times(table: Table, position: int) -> _Times | None:
    text, content = table.header.texts[position], table.header.content(position)
    if content not in (Content.CLOCK, Content.STAMP, Content.NUMBER):
        return None
    cells = table.cells_at(position)
    cells = cells[:: max(1, len(cells) // _SAMPLE)]
    if content is not Content.NUMBER:
        return _Times(position, text, list(map(_minutes, cells)))
    found = phrase(text)
    if found.kinds - {"time"} or found.words & {"cost", "value", "weight", "quantity", "id", "service", "max"}:
        return None
    is_named = bool(found.words & {"from", "until", "window"} or (found.units and found.words & {"?ready", "due"}))
    is_padded = any(re.fullmatch(r"0\d[.,]?[0-5]\d", str(cell).strip()) for cell in cells)
    if not (is_named or is_padded or numbers.are_dotted_times(cells)):
        return None
    with suppress(CellError):
        plain = [numbers.parse_number(cell, ".") if str(cell).strip() else None for cell in cells]
        given = {value for value in plain if value}
        if given and (numbers.are_dotted_times(cells) or (is_padded and all(_is_hhmm(cell) for cell in cells))):
            return _Times(position, text, plain, "hhmm", is_plain=True)
        if given and is_named:
            unit = "" if found.units else likely_unit(given, has_ends=True) or ""
            is_time = unit in _UNITS or max(given) * MINUTES.get(next(iter(found.units), ""), 1) <= 2 * DAY
            return _Times(position, text, plain, _UNITS.get(unit, ""), is_plain=True) if is_time else None
    return None


def _is_hhmm(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(?:[0-2]\d[0-5]\d)?", str(cell).strip()))


def _minutes(cell: Cell) -> float | None:
    """A timestamp counts from a fixed day, so that a window past midnight still ends after it starts."""
    with suppress(CellError):
        stamp = parse_stamp(cell)
        return stamp.minutes + DAY * min(stamp.dates).toordinal() if stamp else numbers.parse_clock(cell)
    return None


def _pairs(columns: Sequence[_Times]) -> Iterator[tuple[_Times, _Times]]:
    """Neighbours of which the first is mostly the earlier, unless their headers say which is which."""
    left = list(columns)
    while len(left) > 1:
        start, end = left.pop(0), left[0]
        if "until" in start.words and "from" in end.words and start.words - {"until"} == end.words - {"from"}:
            start, end = end, start
        elif "until" in start.words or "from" in end.words:
            continue
        both = [(a, b) for a, b in zip(start.minutes, end.minutes, strict=True) if a is not None and b is not None]
        in_order = sum(a <= b and (start.is_plain or b - a <= 2 * DAY) for a, b in both)
        is_alike = start.is_plain == end.is_plain and start.words & _RECORDS == end.words & _RECORDS
        if is_alike and 2 * in_order > len(both) and any(a < b for a, b in both):
            left.pop(0)
            yield start, end


def _reading(table: Table, name: str, times: _Times, unit: str, *, further: bool = False) -> Changes:
    header = table.header
    before = [header.text(each) for each in (name, *header.parts.get(name, ()))] if further else []
    return header.naming(name, {"column": [*before, times.text]} | ({"unit": unit} if unit else {}))


def _pair_note(table: Table, start: _Times, end: _Times) -> Note:
    first, last, what = _SIDES[table.schema.name]
    spans = [b - a for a, b in zip(start.minutes, end.minutes, strict=True) if a is not None and b is not None]
    is_short = not start.is_plain and all(0 <= span <= _LONGEST_BREAK for span in spans)
    if table.schema.name == "vehicles" and ("break" in start.words or is_short):
        return _break_note(table, start, end)
    unit, choices = end.unit or start.unit, []
    has_both = first in table.header.found and last in table.header.found
    if has_both and first == "earliest":
        further = {
            **_reading(table, first, start, unit, further=True),
            **_reading(table, last, end, unit, further=True),
        }
        choices.append(Choice("read them as further windows", further))
    instead = {**_reading(table, first, start, unit), **_reading(table, last, end, unit)}
    choices.append(Choice(f"read them as the {what}{' instead' if has_both else ''}", instead))
    if start.words & _RECORDS:
        return Note("hold times of day, which may be a record of what happened", (), Weight.SIGN)
    return Note(f"hold clock times, and may be {what}", choices)


def _break_note(table: Table, start: _Times, end: _Times) -> Note:
    finding = "may be a break, which cannot be fixed to the clock"
    spans = {(a, b) for a, b in zip(start.minutes, end.minutes, strict=True) if a is not None and b is not None}
    begins = {_minutes(cell) for cell in table.cells("shift_start")}
    if start.is_plain or len(spans) > 1 or len(begins) > 1 or (begin := begins.pop()) is None:
        return Note(f"{finding}; the settings break_after_hours and break_minutes come closest")
    ((first, last),) = spans
    changes: Changes = {("break_after_hours",): round((first - begin) / 60, 2), ("break_minutes",): round(last - first)}
    ignored = table.header.ignoring(start.text, end.text)
    return Note(finding, [Choice("take as long a break by the same time into a route", {**changes, **ignored})])


def _single_note(table: Table, times: _Times) -> Note:
    first, last, _ = _SIDES[table.schema.name]
    side = first if times.words & {"from", "?ready"} or (last in table and "until" not in times.words) else last
    is_record = bool(times.words & (_RECORDS | {"order"})) and not times.words & {"from", "until", "window"}
    if times.is_plain and not times.words & {"from", "until", "window", "time"} and times.unit:
        return Note("may hold clock times, such as 7.30 for 7:30", (), Weight.SIGN)
    if is_record or side in table or "window" in table:
        return Note("holds clock times", (), Weight.SIGN)
    choice = Choice(f"read it as the {side}", _reading(table, side, times, times.unit))
    return Note(f"holds clock times, and may be the {side}", [choice])


def _window_note(table: Table, position: int, text: str) -> Note:
    header = table.header
    unit = {"unit": "hhmm"} if any(re.search(r"\d\.\d", str(cell)) for cell in table.cells_at(position)) else {}
    if "window" in header.found:
        both = header.naming("window", {"column": [header.text("window"), text]} | unit)
        return Note(f"holds time windows, as {shown(header.text('window'))} does", [Choice("allow both", both)])
    if "earliest" in table and "latest" in table:
        return Note("holds time windows", (), Weight.SIGN)
    return Note("holds time windows", [Choice("use them", header.naming("window", {"column": text} | unit))])
