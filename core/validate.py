"""Checks of single values, shared by the classes that describe a problem."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

from fleetfit.core.errors import InputError

LARGEST = 1e12
"""No cost, quantity, time or distance may exceed this: sums stay well inside HiGHS's finite range."""
TOLERANCE = 1e-6
"""By how much a load may exceed its limit, or a time in minutes its own, through rounding."""

_NUMBERS = (float, int, Real)  # the first two are far quicker to test for


def amount(owner: str, field: str, value: object, *, positive: bool = False) -> float:
    """`value` as a finite float that is not negative."""
    if not isinstance(value, _NUMBERS) or not 0 <= float(value) <= LARGEST or (positive and value == 0):
        least = "above 0" if positive else "from 0"
        raise InputError(f"{owner}: {field} is {value!r}; give a number {least} up to {LARGEST:.0e}")
    return float(value)


def optional_amount(owner: str, field: str, value: object, *, positive: bool = False) -> float | None:
    """Like `amount`, where None and infinity both mean "not set"."""
    return None if value is None or value == math.inf else amount(owner, field, value, positive=positive)


def count(owner: str, field: str, value: object, *, positive: bool = False) -> int:
    """`value` as a whole number that is not negative."""
    number = amount(owner, field, value)
    if positive and number == 0:
        raise InputError(f"{owner}: {field} is 0; give 1 or more")
    if not number.is_integer():
        raise InputError(f"{owner}: {field} is {value!r}; give a whole number")
    return int(number)


def optional_count(owner: str, field: str, value: object, *, positive: bool = False) -> int | None:
    """Like `count`, where None and infinity both mean "no limit"."""
    return None if value is None or value == math.inf else count(owner, field, value, positive=positive)


def whole(name: str, value: object, least: int) -> int:
    """A setting of a run as an integer from `least`. Unlike a `count`, it is no float and may be of any size."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; give a whole number from {least}")
    return int(value)


def names(value: str | Iterable[str] | None) -> frozenset[str] | None:
    """A set of names, where a lone string is one name and nothing means "no restriction"."""
    if isinstance(value, str):
        value = [value] if value else None
    return None if value is None else frozenset(map(str, value)) or None


def settle(instance: object, **values: object) -> None:
    """Store checked values on a frozen dataclass while it is being built."""
    for field, value in values.items():
        object.__setattr__(instance, field, value)
