"""What a reading leaves open, and the settings that would settle it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

Changes = Mapping[tuple[str, ...], Any]
"""Settings by their path, such as ("columns", "orders", "quantity").

A list of names adds to the list that is set, and None removes a setting.
"""

CONFIRMED = ("confirmed",)


class Weight(IntEnum):
    """How much a doubt is likely to change the answer."""

    UNUSED = 0
    """A column is not read, and nothing suggests that it matters."""
    SIGN = 1
    """The cells of an unused column suggest what it may be."""
    GUESS = 2
    """A column is read as a field that its header does not name exactly."""
    WARNING = 3
    """The reading is likely to be wrong, so the user is warned."""


class Choice(NamedTuple):
    """Another way to read the input.

    Attributes:
        purpose: Words that follow "to", such as "leave out those rows".
        needs_trial: False where no trial on the rows could show more than its author has checked.
    """

    purpose: str
    changes: Changes
    needs_trial: bool = True


@dataclass(frozen=True)
class Doubt:
    """One thing that the user has not agreed to.

    Attributes:
        source: The file or sheet.
        finding: What was read, and why that is in doubt.
        keep: The settings that agree to the reading as it is. Empty if only a change to the input settles it.
        choices: The likely other readings. Each is tried before it is offered.
        further: Less likely ones, which are only offered in a question.
        values: A few of the cells.
        brief: The finding as an entry of a list, for a GUESS or an UNUSED column.
        makes_draft: False for a figure that is merely unlikely.
    """

    source: str
    finding: str
    weight: Weight
    keep: Changes
    choices: Sequence[Choice] = ()
    further: Sequence[Choice] = ()
    values: str = ""
    brief: str = ""
    makes_draft: bool = True


def confirming(name: str) -> Changes:
    """The setting that agrees to a doubt which has no setting of its own."""
    return {CONFIRMED: [name]}


def is_list_of_names(path: Sequence[str]) -> bool:
    """Whether a setting is a list that further names are added to."""
    first, last = path[0].casefold(), path[-1].casefold()
    return first in ("leave_out", "keep_only", "pickup_rows") or last in ("ignore", "confirmed")
