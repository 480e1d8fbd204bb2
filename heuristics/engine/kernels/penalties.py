"""Adaptive penalty weights on violated constraints, as in HGS (Vidal et al. 2012), but with weights for each route.

Each update multiplies a weight w by s = `penalty_step` if its constraint is violated, and otherwise by
s^(-p / (1 - p)), so that w is stable when the constraint is violated a share p of the time. Then w becomes
w (m / w)^`coupling`, where m is the geometric mean over routes.

One common weight would have to be high for all routes to be feasible at once, and that stiffens the search. A route's
own weight pushes its excess on towards the routes that have room.
"""

from fleetfit.heuristics.common.jit import inlined
from fleetfit.heuristics.common.records import Record

IMPROVEMENT, CHANGE = 1e-6, 1e-8
"""Smaller savings, as shares of `archive_margin`, are rounding: for a new best, and for a new kind."""


@inlined
def decrease_factor(control: Record, routes: int) -> float:
    """The factor on a penalty whose limit holds, such that about `target_infeasible` limits are broken at any time."""
    share = min(0.5, control.target_infeasible / routes)
    return control.penalty_step ** (-share / (1 - share))


@inlined
def adapted(control: Record, penalty: float, broken: bool, decrease: float, mean: float) -> float:
    """A penalty, raised if its limit is broken and eased otherwise, and then drawn towards the mean."""
    penalty *= control.penalty_step if broken else decrease
    return penalty * (mean / penalty) ** control.coupling
