"""The base of the small objects that hold the numbers which steer a search."""

from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Annotated, Any

from fleetfit.core.errors import InputError

Share = Annotated[float, "from 0 to 1"]
Positive = Annotated[float, "above 0"]
Count = Annotated[int, "from 1"]

_RULES: dict[Any, tuple[type, Any, str]] = {
    Share: (Real, lambda value: 0 <= value <= 1, "a number from 0 to 1"),
    Positive: (Real, lambda value: value > 0, "a number above 0"),
    Count: (Integral, lambda value: value >= 1, "a whole number from 1"),
    float: (Real, lambda value: value >= 0, "a number from 0"),
    int: (Integral, lambda value: value >= 0, "a whole number from 0"),
}


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Checks each field by its annotation: `Share`, `Positive`, `Count`, or `float` or `int`, which start at 0.

    Raises:
        InputError: A value is outside its range.
    """

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type in _RULES:
                number, holds, wanted = _RULES[field.type]
                value = getattr(self, field.name)
                if not (isinstance(value, number) and holds(value)):
                    raise InputError(f"{type(self).__name__}: {field.name} is {value!r}; give {wanted}")
