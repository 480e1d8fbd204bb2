"""The record arrays in which kernels keep their state."""

from dataclasses import fields
from typing import Any

import numpy as np

from fleetfit.core.parameters import Count, Parameters

Record = Any
"""One element of a record array. Numba passes it by reference."""

Array = Any


def record(floats: str, integers: str, unsigned: str = "", parameters: type[Parameters] = Parameters) -> np.dtype[Any]:
    """A record type with the fields that each text names, and then those of a class of parameters.

    As an `np.record`, its fields are attributes in plain Python too, so kernels run under NUMBA_DISABLE_JIT=1. A field
    must therefore not be named like an attribute of a NumPy scalar, such as `size`.
    """
    groups = ((floats, np.float64), (integers, np.int64), (unsigned, np.uint64))
    columns = [(name, number) for names, number in groups for name in names.split()]
    columns += [(field.name, np.int64 if field.type in (int, Count) else np.float64) for field in fields(parameters)]
    return np.dtype((np.record, np.dtype(columns, align=True)))
