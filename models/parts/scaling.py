"""A model's cost in units that a solver can carry, since its tolerances are absolute."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from typing import Any, NamedTuple

from pyomo.repn import generate_standard_repn

from fleetfit.models.parts.fleet_rows import linear
from fleetfit.models.solvers.components import objective_replaced

EASY = (1e2, 1e6)
"""A plan's cost within this range needs no scaling. Any other is brought to its middle."""
DEAREST = 1000.0
"""No cost in the objective is more than this many times a plan's."""
CARRIED = (10.0, 1e9)
"""A solver's bound is believed if the scaled cost of a plan is within this range."""
WIDEST = 1e6
"""Figures that cancel, such as a sale and the vehicle that is kept, may be this many times a plan's cost."""
_TYPICAL_TERMS = 20
"""Without a plan, its cost is guessed as this many typical terms of the objective."""


class Scaling(NamedTuple):
    """The objective is at most `factor` times the cost, for plans of about this `size`.

    Attributes:
        largest: The largest figure in it, before the factor.
        lowered: Whether a prohibitive cost was lowered.
    """

    size: float
    factor: float
    largest: float
    lowered: bool

    def carries(self, size: float) -> bool:
        """Whether a solver's bound can be believed, if the best plan is of this size."""
        size = size or self.size
        return CARRIED[0] <= self.factor * size <= CARRIED[1] and self.largest <= WIDEST * size

    def distorts(self, size: float) -> bool:
        """Whether a plan of this size may pay a cost that was lowered."""
        return self.lowered and size > DEAREST * self.size / 2


@contextmanager
def scaled_cost(model: Any, size: float | None) -> Iterator[Scaling]:
    """For the time being, the model minimises `total_cost` scaled for plans that cost about `size`.

    A prohibitive cost is lowered to one that is merely too dear. That relaxes the model, so its bounds still hold.
    """
    terms = generate_standard_repn(model.total_cost.expr, quadratic=False)
    costs, constant = list(terms.linear_coefs), float(terms.constant)
    size = size or _TYPICAL_TERMS * median([abs(cost) for cost in costs if cost] or [1.0])
    factor = 1.0 if EASY[0] <= size <= EASY[1] else 2.0 ** round(math.log2(math.sqrt(EASY[0] * EASY[1]) / size))
    most = DEAREST * size
    large = [(cost, v) for cost, v in zip(costs, terms.linear_vars, strict=True) if abs(cost) > most]
    lowered = bool(large) and abs(constant) <= most and all(c > 0 and v.lb is not None and v.lb >= 0 for c, v in large)
    if lowered:
        costs = [min(cost, most) for cost in costs]
    scaled = linear((factor * cost, variable) for cost, variable in zip(costs, terms.linear_vars, strict=True))
    with objective_replaced(model, scaled + factor * constant if constant else scaled):
        yield Scaling(size, factor, max(map(abs, (constant, *costs))), lowered)
