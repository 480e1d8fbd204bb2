"""What is proven about one day, in a form that a master over the fleet can use."""

from typing import NamedTuple

from fleetfit.core.arrays import Floats


class OptimalityCut(NamedTuple):
    """One day's routes and carriers cost at least `constant + slopes @ n` when `n[k]` vehicles of kind k go out."""

    constant: float
    slopes: Floats
