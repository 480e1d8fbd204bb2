"""The rounded capacity inequality for a mixed fleet, which branch, cut and price and the Lagrangian bound share.

Let a set of stops have the load D, and let e[k] count the entries into it by routes of kind k, which holds Q[k]. Each
entry serves at most `min(Q[k], D)` of the load, so `sum_k min(Q[k], D) e[k] >= D`. Divide that by any divisor q, and
write h[k] = min(Q[k], D) / q and f for the fraction of D / q, which is 1 if that is whole. As every e[k] is whole,
mixed-integer rounding (Nemhauser and Wolsey 1990) gives

    sum_k (floor(h[k]) + min(1, frac(h[k]) / f)) e[k] >= ceil(D / q)

With one kind and q = Q, this is the inequality of Laporte, Nobert and Desrochers (1985). D is `total`, Q is `holds` and
q is `divisor`.
"""

import math

from fleetfit.core.arrays import Floats
from fleetfit.heuristics.common.jit import inlined, kernel

_ROUNDING = 1e-9
"""A load that passes a multiple of the divisor by less than this share of it does not ask for another vehicle."""
_MIN_FRACTION = 1e-4
"""A smaller f would magnify floating-point error too much."""
_GRID = 1024
"""Coefficients are rounded up to multiples of one over this. That keeps the cut valid, and the matrix tame."""


@inlined
def right_hand_side(total: float, divisor: float) -> float:
    """`ceil(D / q)`, or 0 if there is no cut worth having."""
    needed = math.ceil(total / divisor - _ROUNDING)
    return float(needed) if total / divisor - needed + 1 >= _MIN_FRACTION else 0.0


@inlined
def coefficient(holds: float, total: float, divisor: float, needed: float) -> float:
    """The coefficient of e[k], where `needed` is the right-hand side."""
    held, fraction = min(holds, total) / divisor, total / divisor - needed + 1
    whole = math.floor(held)
    return min(needed, math.ceil(_GRID * (whole + min(1.0, (held - whole) / fraction))) / _GRID)


@kernel
def round_sets(totals: Floats, holds: Floats, divisor: float, needed: Floats, weights: Floats) -> None:
    """Writes the inequality of each set into `needed[set]` and `weights[set, kind]`."""
    for row in range(len(totals)):
        needed[row] = right_hand_side(totals[row], divisor)
        for k in range(len(holds)):
            weights[row, k] = coefficient(holds[k], totals[row], divisor, needed[row])
