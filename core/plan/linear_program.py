"""A linear program whose variables and rows have names, free of any solver or modelling language."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats

Key = tuple[Any, ...]
"""The name of a family of variables or rows, and then the index within it, such as ("hired", day, kind)."""

ROUNDING = 1e-9
"""By this share of its largest weight, a row in a user's units may be exceeded through rounding."""


@dataclass
class Variable:
    """The cost of one unit, and the bounds."""

    cost: float = 0.0
    lower: float = 0.0
    upper: float = math.inf


class Row(NamedTuple):
    """`least <= sum of terms[key] * key <= most`.

    Attributes:
        unit: The largest weight of a row in a user's units, such as money. A solver gets the row divided by it.
        implied: Some optimum meets the row anyway, so a model that only seeks the optimum may leave it out.
    """

    terms: Mapping[Key, float]
    most: float = math.inf
    least: float = -math.inf
    unit: float | None = None
    implied: bool = False


class Arrays(NamedTuple):
    """Minimise `cost @ x` subject to `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: Any
    row_lower: Floats
    row_upper: Floats


@dataclass
class LinearProgram:
    """Minimise `constant` plus the variables' costs, subject to the rows. Both keep the order of their first entry."""

    constant: float = 0.0
    variables: dict[Key, Variable] = field(default_factory=dict)
    rows: dict[Key, Row] = field(default_factory=dict)

    def columns(self, family: str) -> list[int]:
        """The positions of a family's variables in `arrays`."""
        return [column for column, key in enumerate(self.variables) if key[0] == family]

    def arrays(self) -> Arrays:
        """The program for a solver."""
        from scipy import sparse  # slow to import, and checking a plan needs no program

        position = {key: column for column, key in enumerate(self.variables)}
        rows = list(self.rows.values())
        weights = [weight / (row.unit or 1.0) for row in rows for weight in row.terms.values()]
        columns = [position[key] for row in rows for key in row.terms]
        starts = np.cumsum([0, *(len(row.terms) for row in rows)])
        matrix = sparse.csr_array((weights, columns, starts), shape=(len(rows), len(position)), dtype=np.float64)
        cost, lower, upper = np.array([(v.cost, v.lower, v.upper) for v in self.variables.values()], np.float64).T
        least = np.array([row.least / (row.unit or 1.0) for row in rows])
        most = np.array([row.most if row.unit is None else row.most / row.unit + ROUNDING for row in rows], np.float64)
        return Arrays(cost, lower, upper, matrix, least, most)
