"""Signs that plain numbers in a column of times are not minutes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fleetfit.formats.faults import shown
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight, confirming

DAY = 1440


def doubt_plain_times(table: Table, columns: Mapping[str, Sequence[Any]]) -> None:
    """`columns` holds the starts and then the ends of windows or shifts, as they were read."""
    if table.context.clock_numbers:
        return
    read: dict[str, set[float]] = {}
    for name, values in columns.items():
        column = name if name in table else "window"
        pairs = set(zip(table.cells(column), values, strict=True))
        if plain := {v for cell, v in pairs if v and str(cell).strip(" 0123456789.,-") == ""}:
            read[column] = read.get(column, set()) | plain
    if not read or any("hhmm" in table.header.units.get(c, ()) or table.header.has_set_unit(c) for c in read):
        return
    column = list(read)[-1]
    size, times = table.header.sizes.get(column, 1.0), set().union(*read.values())
    numbers = {time / size for time in times}
    if column in table.header.units and max(times) <= 2 * DAY:
        return
    if unit := likely_unit(numbers, has_ends=column != next(iter(columns)) or len(columns) == 1):
        example = max(numbers)
        meant = "{:d}:{:02d}".format(*divmod(round(example * size), 60))
        read_as = "minutes after midnight" if size == 1 else f"in the unit of {shown(table.header.text(column))}"
        finding = f"plain numbers are {read_as}, so {example:g} is {meant}"
        choice = Choice(f"read them as {unit}", {("clock_numbers",): unit})
        source = f"{table.grid.source}, column {table.header.text(column)}"
        table.context.doubt(Doubt(source, finding, Weight.WARNING, confirming("plain-times"), [choice]), "plain times")


def likely_unit(numbers: set[float], *, has_ends: bool) -> str | None:
    """The value of `clock_numbers` that some times suggest, unless that is minutes."""
    if max(numbers) <= 24:
        return None if not has_ends else "days" if max(numbers) <= 1 else "hours"
    if min(numbers) >= 400 and _are_hhmm(numbers) and any(n % 15 or n > DAY for n in numbers):
        return "hhmm"
    if min(numbers) >= 40_000 and max(numbers) > 86_400 and _are_hhmm(n / 100 for n in numbers):
        return "hhmm"
    return "seconds" if min(numbers) > 1.25 * DAY or sorted(numbers)[len(numbers) // 2] > 10 * DAY else None


def _are_hhmm(numbers: Iterable[float]) -> bool:
    return all(n <= 2400 and (n % 100 == 59 or (n % 100 < 60 and n % 5 == 0)) for n in numbers)
