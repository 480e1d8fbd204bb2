"""The parts of a setting under [columns], such as quantity = { column = "Unit weight", times = "Qty" }."""

from collections.abc import Mapping, Sequence
from typing import Any

Shape = Mapping[str, Any]
"""A value for each part that is set. The parts that name columns hold lists of headers."""

HELPERS = ("times", "minus", "once_per", "unit_from")
"""The parts that name further columns to work with."""

LISTS = ("column", "or", *HELPERS)


def as_shape(given: str | Sequence[str] | Shape) -> dict[str, Any]:
    """A setting in its long form."""
    parts = dict(given) if isinstance(given, Mapping) else {"column": given}
    return {part: [value] if part in LISTS and isinstance(value, str) else value for part, value in parts.items()}


def shortest(shape: Shape) -> Any:
    """A setting as one would type it. A bar in a lone header would split it, so that one stays in a list."""
    parts = {
        part: value[0] if part in LISTS and len(value) == 1 and "|" not in value[0] else value
        for part, value in shape.items()
    }
    return parts["column"] if parts.keys() == {"column"} else parts
