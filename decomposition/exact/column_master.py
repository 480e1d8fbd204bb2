"""The proof for small days: one integer program chooses the fleet, and one of each day's enumerated columns.

    minimise    the cost of the `Supply`  +  sum_{d, j} weight[d] * cost[d, j] * x[d, j]
    such that   sum_j counts[d, j, k] * x[d, j] = n[d, k],      sum_j x[d, j] = 1,      x binary

This is a Dantzig-Wolfe reformulation by days. `day_columns` gives every column that an optimum may need, so its optimum
is the problem's.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from fleetfit.core.budget import Budget
from fleetfit.decomposition.exact.day_columns import DayColumns
from fleetfit.decomposition.exact.scope import Incumbent
from fleetfit.decomposition.exact.supply import DEAREST, Supply
from fleetfit.models.solvers.highs import MipSettings, scale_for

_ATTEMPTS, _TOO_SMALL, _TOO_LARGE = 4, 100, 1000
"""An answer this many times below or above the guess is lost in the solver's tolerances, and is solved again."""


def choose_columns(
    supply: Supply, columns: Sequence[DayColumns], budget: Budget, threads: int = 1
) -> tuple[Incumbent | None, float]:
    """The best solution found, and a bound, which is infinite if there is no solution."""
    if not all(len(day.cost) for day in columns):
        return None, math.inf
    # A first guess of what a plan costs sets the scale.
    size = sum(weight * day.cost.min() for weight, day in zip(supply.weights, columns, strict=True))
    size += np.abs(supply.cost[supply.cost != 0]).min() if supply.cost.any() else 0.0
    for _ in range(_ATTEMPTS):
        found, bound = _choose(supply, columns, budget, threads, scale_for(size))
        cost = found.cost - supply.offset if found else 0.0
        if not cost or size / _TOO_SMALL < cost < _TOO_LARGE * size:
            return found, bound
        size = cost
    return found, -math.inf


def _choose(
    supply: Supply, columns: Sequence[DayColumns], budget: Budget, threads: int, scale: float
) -> tuple[Incumbent | None, float]:
    program = supply.program(integer=True, threads=threads, scale=scale)
    supply.add_count_rows(program)
    program.add_rows(np.ones(len(columns)), 1.0)
    costs = np.concatenate([weight * day.cost for weight, day in zip(supply.weights, columns, strict=True)])
    blocks = (
        sparse.csr_array((len(supply.row_lower), len(costs))),
        sparse.block_diag([sparse.csr_array(day.counts.T) for day in columns]),
        sparse.block_diag([np.ones((1, len(day.cost))) for day in columns]),
    )
    program.add_columns(np.minimum(costs, DEAREST / scale), 0.0, 1.0, sparse.vstack(blocks), integer=True)
    outcome = program.solve(budget, MipSettings(options={"mip_heuristic_run_feasibility_jump": False}))
    if outcome.values is None:
        return None, outcome.bound
    taken = np.split(outcome.values[len(supply.cost) :], np.cumsum([len(day.cost) for day in columns])[:-1])
    tours = [c.tours(int(values.argmax()), day) for c, values, day in zip(columns, taken, supply.days, strict=True)]
    cost = supply.offset + float(np.concatenate((supply.cost, costs)) @ outcome.values.round())
    return Incumbent(cost, tours, outcome.values[supply.fleet].round().astype(int).tolist()), outcome.bound
