"""The data of Problem P."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetfit.core import validate
from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.errors import InputError

MOST_VEHICLES = 1_000_000
"""The largest need of one type in one period."""


@dataclass(frozen=True, eq=False, init=False)
class Requirements:
    """The vehicles needed in each period, and what they cost. Give each cost or limit once, or once for each type.

    Attributes:
        types: The names of the vehicle types.
        needed: The whole number of vehicles needed, as [type, period].
        fixed_cost: Paid for each owned vehicle in every period, used or not.
        use_cost: Paid for each period in which an owned vehicle is used.
        hire_cost: Paid for each hired vehicle-period. None, kept as infinity: the type cannot be hired.
        min_owned: The fewest of a type to own.
        max_owned: The most of a type to own. None, kept as infinity: no limit.
        max_fleet: The most vehicles owned, over all types. None: no limit.

    Raises:
        InputError: A type is missing or repeated, a table has the wrong shape or a value that it cannot take, or
            `min_owned` is above `max_owned`.
    """

    types: tuple[str, ...]
    needed: Ints = field(repr=False)
    fixed_cost: Floats = field(repr=False)
    use_cost: Floats = field(repr=False)
    hire_cost: Floats = field(repr=False)
    min_owned: Ints = field(repr=False)
    max_owned: Floats = field(repr=False)
    max_fleet: int | None

    def __init__(
        self,
        types: Sequence[str],
        needed: ArrayLike,
        *,
        fixed_cost: float | Sequence[float] | Floats,
        use_cost: float | Sequence[float] | Floats = 0.0,
        hire_cost: float | Sequence[float | None] | Floats | None = None,
        min_owned: int | Sequence[int] | Ints = 0,
        max_owned: int | Sequence[int | None] | Floats | None = None,
        max_fleet: int | None = None,
    ) -> None:
        names = (types,) if isinstance(types, str) else tuple(map(str, types))
        if not names or len(set(names)) < len(names):
            raise InputError("requirements: give at least one vehicle type, and each type once")
        arrays = {
            "needed": _needs(names, needed),
            "fixed_cost": _by_type(names, "fixed_cost", fixed_cost),
            "use_cost": _by_type(names, "use_cost", use_cost),
            "hire_cost": _by_type(names, "hire_cost", hire_cost, optional=True),
            "min_owned": _by_type(names, "min_owned", min_owned, whole=True).astype(np.int64),
            "max_owned": _by_type(names, "max_owned", max_owned, optional=True, whole=True),
        }
        for array in arrays.values():
            array.setflags(write=False)
        limit = validate.optional_count("requirements", "max_fleet", max_fleet)
        validate.settle(self, types=names, max_fleet=limit, **arrays)
        if (crossed := self.min_owned > self.max_owned).any():
            raise InputError(f"vehicle type {names[crossed.argmax()]!r}: min_owned is above max_owned; lower it")

    @property
    def periods(self) -> int:
        """The length of the horizon."""
        return int(self.needed.shape[1])


def _needs(names: tuple[str, ...], needed: ArrayLike) -> Ints:
    try:
        table = np.atleast_2d(np.asarray(needed, dtype=np.float64))
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or len(table) != len(names) or not table.size:
        raise InputError(f"requirements: give {len(names)} rows of numbers, one a type, with an entry for each period")
    valid = (table >= 0) & (table <= MOST_VEHICLES) & (table == np.floor(table))
    if not valid.all():
        k, period = np.argwhere(~valid)[0]
        raise InputError(
            f"vehicle type {names[k]!r}: the need in period {period + 1} is {table[k, period]:g}; "
            f"give a whole number from 0 to {MOST_VEHICLES:,}"
        )
    return np.ascontiguousarray(table, dtype=np.int64)


def _by_type(names: tuple[str, ...], label: str, given: Any, *, optional: bool = False, whole: bool = False) -> Floats:
    try:
        values = np.full(len(names), np.asarray(given, dtype=np.float64))
    except (TypeError, ValueError):
        raise InputError(f"requirements: give {label} as one number, or as {len(names)}, one a type") from None
    unset = (np.isnan(values) | (values == math.inf)) & optional
    valid = unset | (values >= 0) & (values <= validate.LARGEST) & ((values == np.floor(values)) | (not whole))
    if not valid.all():
        k, check = valid.argmin(), validate.count if whole else validate.amount
        check(f"vehicle type {names[k]!r}", label, float(values[k]))  # raises the usual message
    values[unset] = math.inf
    return values
