"""What a reader understood of its input, what it assumed, and what it left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Section(NamedTuple):
    """A small table of plain text, ready to be shown."""

    title: str
    columns: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """How an input was read. Every entry is plain text, and may quote the user's own.

    Attributes:
        summary: The few lines that `plan` prints.
        sections: The whole account: columns used and ignored, rows skipped, days, and costs as they are charged.
        warnings: What looks like a mistake, each with the setting that settles it.
        assumptions: What was taken for granted where the input is silent.
        left_out: Each order that is not planned because it could not be read or served, with the reason.
        suggestions: Lines of case.toml that would change a choice.
        vehicle_order: The type of each vehicle that a benchmark file lists, where equal ones are not listed together.
        doubts: The guesses and the unused columns that nobody has agreed to, the weightiest first.
        confirmed: The names of the checks that the input answers, such as "short-routes".
        load_unit: The unit of quantities and capacities, if the input states it.
        distance_unit: "miles" if the input gives any distance, rate or speed in miles, or else "km".
    """

    summary: Sequence[str] = ()
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    left_out: Sequence[str] = ()
    suggestions: Sequence[str] = ()
    vehicle_order: Sequence[str] = ()
    doubts: Sequence[str] = ()
    confirmed: Sequence[str] = ()
    load_unit: str = ""
    distance_unit: str = "km"

    @property
    def draft(self) -> bool:
        """Whether the reading has `doubts`, so that an answer holds only if they were all settled rightly."""
        return bool(self.doubts)
