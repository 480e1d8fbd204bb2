"""The time windows of orders: from two columns or one, from several pairs, past midnight, and from timestamps."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from fleetfit.formats.cases.clocks import DAY, doubt_plain_times
from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight, confirming
from fleetfit.formats.tables.grid import Cell
from fleetfit.formats.tables.stamps import Stamp

_Window = tuple[float | None, float | None]
_Days = Sequence[str | None]
_Stamps = dict[str, list[Stamp | None]]

_NIGHT_ENDS = 6 * 60
"""A window that opens before this time on the next date is part of the day's night shift."""
_PLACEHOLDER_YEAR = 1971
"""Databases give a bare time of day a date up to this year."""


def read_windows(table: Table, days: _Days | None = None) -> dict[str, list[Any]]:
    """The `earliest`, `latest` and `windows` of each row. Timestamps count from the start of the row's day."""
    if not any(name in table for name in ("earliest", "latest", "window")):
        return {}
    starts, ends = ([name, *table.header.parts.get(name, ())] for name in ("earliest", "latest"))
    if len(starts) != len(ends):
        table.header.fault("the settings must name as many columns for earliest as for latest", "latest")
    times = {name: table.times(name, limit=name in ends) for name in (*starts, *ends)}
    stamps = _stamps(table, list(times), days)
    pairs = [(start, end) for start, end in zip(starts, ends, strict=False)]
    for start, end in pairs if stamps else ():
        _count_from_day(table, times, stamps, start, end, days)
    found = [list(zip(times[start], times[end], strict=True)) for start, end in pairs]
    terms: dict[str, list[Any]] = {"windows": [None] * len(table)}
    if "window" in table:
        terms["windows"] = _with_window_cells(table, found)
    if not stamps:
        doubt_plain_times(table, {"earliest": [w[0] for w in found[0]], "latest": [w[1] for w in found[0]]})
    for windows, (_, end) in zip(found, [*pairs, *[("", "window")] * len(found)], strict=False):
        _settle_ends(table, windows, end if end in table else "window")
    windows = found[0] if len(found) == 1 else _joined(table, found, terms["windows"])
    return terms | {"earliest": [window[0] for window in windows], "latest": [window[1] for window in windows]}


def _with_window_cells(table: Table, found: list[list[_Window]]) -> list[Any]:
    """Adds the cells that hold one window to `found`, and returns those that list several."""
    listed: list[Any] = [None] * len(table)
    for name in ("window", *table.header.parts.get("window", ())):
        cells = table.parse(name, _windows_parser(table, name))
        single = [cell if isinstance(cell, tuple) else (None, None) for cell in cells]
        listed = [
            [*(old or ()), *new] if isinstance(new, list) else old for old, new in zip(listed, cells, strict=True)
        ]
        if name == "window":  # the columns earliest and latest overrule it
            pairs = zip(found[0], single, strict=True)
            found[0] = [(c if a is None else a, d if b is None else b) for (a, b), (c, d) in pairs]
        else:
            found.append(single)
    return listed


def _settle_ends(table: Table, windows: list[_Window], column: str) -> None:
    """A window that ends before it starts runs past midnight if the settings say so, and is otherwise a fault."""
    for row, (first, last) in enumerate(windows):
        if first is None or last is None or first <= last:
            continue
        if table.context.past_midnight and first <= last + DAY:
            windows[row] = first, last + DAY
        else:
            finding = "the window ends before it starts"
            fix = table.context.ask(table.at(row), finding, "past_midnight", {True: "end such windows the next day"})
            table.fault(row, column, f"{finding}; swap them, count on past midnight, as in 26:00, or {fix}")


def _joined(table: Table, found: Sequence[Sequence[_Window]], listed: list[Any]) -> list[_Window]:
    """Each row's only window. A row that has several gets them in `listed`."""
    single: list[_Window] = []
    for row, windows in enumerate(zip(*found, strict=True)):
        given = [window for window in windows if window != (None, None)]
        if len(given) + len(listed[row] or ()) < 2:
            single.append(given[0] if given else (None, None))
            continue
        single.append((None, None))
        if any(last is None for _, last in given):
            table.fault(row, "latest", "one of several windows has no end; give it one", "open")
        else:
            listed[row] = [*(listed[row] or ()), *((first or 0.0, last) for first, last in given)]
    return single


def _stamps(table: Table, names: Sequence[str], days: _Days | None) -> _Stamps:
    """The timestamps of each column that has any, with those of one day in one zone."""
    stamps = {}
    for name in (name for name in names if name in table.header.found):
        stamp_in = table.stamp_parser(name)
        if any((parsed := {cell: stamp_in(cell) for cell in set(table.cells(name))}).values()):
            stamps[name] = [parsed[cell] for cell in table.cells(name)]
    if zone := table.context.time_zone:
        return {name: [stamp and stamp.in_zone(zone) for stamp in column] for name, column in stamps.items()}
    return _in_usual_zones(table, stamps, days or [None] * len(table))


def _in_usual_zones(table: Table, stamps: _Stamps, days: _Days) -> _Stamps:
    """Each day keeps its commonest zone, so that summer time changes nothing."""
    offsets: dict[str | None, Counter[float]] = defaultdict(Counter)
    for column in stamps.values():
        for day, stamp in zip(days, column, strict=True):
            if stamp and stamp.offset is not None:
                offsets[day][stamp.offset] += 1
    is_mixed = any(len(counts) > 1 for counts in offsets.values())
    if is_mixed or {offset for counts in offsets.values() for offset in counts} == {0}:
        reading = "in several zones, and each day's are read in its commonest" if is_mixed else "read in UTC"
        fix = table.context.how_to_set("time_zone", '"Europe/Paris" (for example)')
        finding = (
            f"the timestamps in {shown(table.header.text(next(iter(stamps))))} are {reading}; for local time, {fix}"
        )
        table.context.doubt(Doubt(table.grid.source, finding, Weight.WARNING, confirming("time-zones")), "time zones")
    if not is_mixed:
        return stamps
    zones = {day: dt.timezone(dt.timedelta(minutes=n.most_common(1)[0][0])) for day, n in offsets.items()}
    return {
        name: [s.in_zone(zones[day]) if s and day in zones else s for day, s in zip(days, column, strict=True)]
        for name, column in stamps.items()
    }


def _count_from_day(
    table: Table, times: dict[str, list[Any]], stamps: _Stamps, start: str, end: str, days: _Days | None
) -> None:
    """Puts the minutes since the start of each row's day in place of its timestamps' times of day."""
    nothing = [None] * len(table)
    dates = {day: _date(day) for day in set(days or nothing)}
    rows = zip(stamps.get(start, nothing), stamps.get(end, nothing), days or nothing, strict=True)
    for row, (first, last, day) in enumerate(rows):
        if (opening := first or last) is None:
            continue
        date = dates[day]
        if date is None or not _is_on(date, first, last):
            if date and min(opening.dates).year > _PLACEHOLDER_YEAR:
                _doubt_dates(table, start if first else end, row)
            date = min(opening.dates, key=lambda each: abs((last or opening).days_after(each)))
        if first:
            times[start][row] = max(0.0, first.minutes + DAY * first.days_after(date))
        if last:
            times[end][row] = last.minutes + DAY * max(0, last.days_after(date))


def _is_on(date: dt.date, first: Stamp | None, last: Stamp | None) -> bool:
    """Whether a window is open on a date, or opens in the night after it."""
    if first and first.minutes + DAY * first.days_after(date) >= DAY + _NIGHT_ENDS:
        return False
    closing = last or first
    return closing is not None and closing.days_after(date) >= 0


def _doubt_dates(table: Table, name: str, row: int) -> None:
    header = table.header
    if "other dates" not in table.context.doubts:
        day = shown(header.text("date")) if "date" in table else "the day"
        finding = f"the date in {shown(header.text(name))} is not that of {day}, so only its time of day is read"
        choice = Choice("plan by that date", header.naming("date", header.text(name)))
        doubt = Doubt(
            table.grid.source,
            f"in row {table.at(row).rpartition(' row ')[2]}, {finding}",
            Weight.WARNING,
            confirming("window-dates"),
            [choice],
        )
        table.context.doubt(doubt, "other dates")


def _date(day: str | None) -> dt.date | None:
    with suppress(ValueError):
        return dt.date.fromisoformat(day or "")
    return None


def _windows_parser(table: Table, column: str) -> Callable[[Cell], _Window | list[_Window]]:
    """Reads one window as a pair, and windows with bars between or behind them as a list."""
    time = table.time_parser(column)

    def window(cell: Cell) -> _Window:
        if len(sides := re.split(r"-|\u2013| (?:to|bis|a|à|hasta|tot|alle|até|às) ", str(cell))) != 2:
            raise CellError("give a window such as 8:00-12:00")
        if not table.context.clock_numbers and any(re.fullmatch(r"\s*[12]?\d\s*", side) for side in sides[1:]):
            raise CellError("write hours as on a clock, as in 8:00-12:00")
        if re.fullmatch(r"\s*[12]?\d\s*", sides[0]) and re.search("(?i)h|uur", sides[1]):
            sides[0] = f"{sides[0].strip()}h"  # as in "8-12 Uhr"
        return time(sides[0]), time(sides[1])

    def closed(part: str) -> _Window:
        first, last = window(part)
        if first is not None and last is not None and last < first and table.context.past_midnight:
            last += DAY
        if first is None or last is None or last < first:
            raise CellError("give each window a start and a later end, as in 8:00-10:00|14:00-16:00")
        return first, last

    def windows(cell: Cell) -> _Window | list[_Window]:
        if len(parts := re.split(r"[|;/&]|,(?= ?\d+:)| and ", str(cell))) == 1:
            return window(cell)
        return [closed(part) for part in [part for part in parts if part.strip()] or ["-"]]

    return windows
