"""Writes the rounds and nodes of branch, cut and price into the run's trace."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fleetfit.core.plan import trace
from fleetfit.core.run import Monitor


@dataclass(frozen=True)
class Tracer:
    """The link from one search to its run.

    Attributes:
        whole: Turns a cost in the search's own terms into that of a whole plan. A day's search adds the cost of its
            fleet, and the bounds of the other days.
    """

    monitor: Monitor
    whole: Callable[[float], float] = float

    def round(self, node: int, objective: float, bound: float, added: int, days: int) -> trace.Round:
        """A round as the trace has it. Its bound is minus infinity unless pricing was exact."""
        known = self.whole(bound) if math.isfinite(bound) else None
        return trace.Round(
            objective=self.whole(objective),
            bound=known,
            proven=known is not None,
            columns_added=added,
            days_priced=days,
            node=node,
        )
