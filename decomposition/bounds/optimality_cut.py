"""The Benders optimality cut (Benders 1962): an affine lower estimate of one day's cost.

    Q(n) >= constant + sum_k slopes[k] * n[k]      for all n

Q(n) is the least cost of the day's routes and carriers when n[k] vehicles of kind k go out. It leaves out the day's
weight, and what the vehicles cost to own, hire or send out.
"""

from typing import NamedTuple

from fleetfit.core.arrays import Floats


class OptimalityCut(NamedTuple):
    """One day's routes and carriers cost at least `constant + slopes @ n` when `n[k]` vehicles of kind k go out."""

    constant: float
    slopes: Floats

    def at(self, counts: Floats) -> float:
        """The estimate for these vehicle counts."""
        return float(self.constant + self.slopes @ counts)
