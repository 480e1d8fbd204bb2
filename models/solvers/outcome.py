"""What a solver is asked, what it answers, and the units in which it works."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from fleetfit.core.arrays import Floats
from fleetfit.core.plan.solver_report import Status

_COMFORTABLE_COST = 1e5
"""Far above a solver's absolute tolerances of about 1e-7, and far below where rounding errors reach them."""


@dataclass(frozen=True)
class Outcome:
    """The result of a minimisation.

    Attributes:
        status: "optimal" means that the gap is closed. With a cutoff, "infeasible" means that nothing beats it.
        objective: The cost of `values`, or infinity without them.
        bound: A proven lower bound, or minus infinity.
        duals: The row duals of a linear program solved to optimality.
        ending: The solver's own words for why a search ended.
        nodes: The nodes of its tree, if it says.
        start_accepted: Whether it took the start, if there was one and it says.
    """

    status: Status
    objective: float = math.inf
    bound: float = -math.inf
    values: Floats | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    ending: str = ""
    nodes: int | None = None
    start_accepted: bool | None = None


@dataclass(frozen=True, kw_only=True)
class MipSettings:
    """How to search a mixed-integer program. Callbacks run on HiGHS's thread.

    Attributes:
        cutoff: Only solutions cheaper than this are wanted.
        gap: The relative gap at which to stop. Stopping there is "feasible", not "optimal".
        max_nodes: A limit on effort that does not depend on the clock.
        on_incumbent: Called with the objective and values of each better solution.
        should_stop: Called often with the incumbent's objective, the bound and the node count.
        options: Further HiGHS options.
    """

    cutoff: float = math.inf
    gap: float = 0.0
    max_nodes: int | None = None
    on_incumbent: Callable[[float, Floats], None] | None = None
    should_stop: Callable[[float, float, int], bool] | None = None
    options: Mapping[str, Any] | None = None


def scale_for(cost: float) -> float:
    """The power of two that brings a plan's cost to about 1e5, or 1 if the cost is 0 or not finite.

    Multiplying by a power of two rounds nothing.
    """
    if not cost or not math.isfinite(cost):
        return 1.0
    return 2.0 ** min(1000, round(math.log2(_COMFORTABLE_COST) - math.log2(abs(cost))))
