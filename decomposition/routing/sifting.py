"""The linear relaxation of set partitioning over a large pool, solved again and again under new fleet bounds.

    min  sum_j c_j x_j + sum_o p_o y_o
    s.t. sum_j a_ij x_j = 1 for each stop i,  sum_(j of kind k) x_j = sum_(o of kind k) y_o for each kind k,
         lower_o <= y_o <= upper_o,  x >= 0,  and the day's limits on owned and on hired vehicles

Tour j costs c_j (`_cost`) and has the column a_j (`_tours`). Offer o has the price p_o, and y_o (`taken`) are taken of
it. Sifting solves this over a few tours, and loads those of negative reduced cost c_j - a_j u at the duals u until
there is none. The value then holds for the whole pool. Source of the model: Subramanian, Penna, Uchoa and Ochi.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.vehicle import at_most
from fleetfit.decomposition.routing.parameters import IlsParameters
from fleetfit.models.solvers.highs import Program

_ENTERS, _LEAVES = -1e-7, 1e-6
"""Reduced costs between these are 0 within the tolerance of HiGHS."""


class Relaxed(NamedTuple):
    """The optimal value, the vehicles taken of each offer, and each tour's reduced cost."""

    bound: float
    taken: Floats
    reduced: Floats


class Sifting:
    """Subramanian et al. (1)-(4) without integrality. HiGHS sees only the tours that have priced out so far.

    The rows are the stops, the kinds, max_fleet and max_hired, and then the kinds again for (4). Slack at a
    steep price keeps the program feasible, and its value a lower bound.
    """

    def __init__(self, day: Day, offers: Sequence[Offer], tours: Sequence[Tour], parameters: IlsParameters) -> None:
        self._parameters, stops, kinds = parameters, len(day.stops), len(day.vehicles)
        rows = stops + 2 * kinds + 2
        self._offers, self._fleet_rows = len(offers), np.arange(rows - kinds, rows)
        self._cost = np.array([tour.cost for tour in tours])
        entries = np.fromiter(chain.from_iterable((*t.nodes, stops + 1 + t.vehicle) for t in tours), np.int32) - 1
        starts = np.cumsum([0, *(len(tour.nodes) + 1 for tour in tours)])
        self._tours = sparse.csr_array((np.ones(len(entries)), entries, starts), shape=(len(tours), rows))

        limits = [at_most(day.max_fleet), at_most(day.max_hired)]
        self._program = Program()
        self._program.add_rows(
            [1] * stops + [0] * (2 * kinds + 2), [*[1] * stops, *[0] * kinds, *limits, *[np.inf] * kinds]
        )
        takes = np.zeros((rows, len(offers)))
        for o, offer in enumerate(offers):
            limit_row = stops + kinds + (1 if offer.hired else 0)
            takes[[stops + offer.vehicle, limit_row, rows - kinds + offer.vehicle], o] = -1, 1, 1
        prices = np.array([offer.price for offer in offers])
        self._program.add_columns(prices, 0, 0, takes)
        steep = parameters.slack_price * (self._cost.max() + np.abs(prices).max()) + 1
        slack = sparse.hstack([sparse.eye_array(rows, stops + kinds), -sparse.eye_array(rows, kinds, k=-stops)])
        self._program.add_columns(np.full(slack.shape[1], steep), 0, np.inf, slack)
        self._permanent = self._program.shape[1]
        self._loaded = np.zeros(0, np.int64)

    def fix_fleet(self, counts: Sequence[int]) -> None:
        """(4): exactly `counts[k]` vehicles of kind k."""
        self._program.bound_rows(self._fleet_rows, counts, counts)

    def solve(self, lower: Ints, upper: Ints, cutoff: float, budget: Budget) -> Relaxed | None:
        """The relaxation within bounds on each offer. None if it is infeasible, reaches `cutoff`, or time is up."""
        self._program.bound_columns(np.arange(self._offers), lower, upper)
        while True:
            outcome = self._program.relax(budget, {"presolve": "off"})
            if outcome.values is None or outcome.duals is None:
                return None
            reduced = self._cost - self._tours @ outcome.duals
            wanted = reduced < _ENTERS
            wanted[self._loaded] = False
            if not len(entering := np.flatnonzero(wanted)):
                break
            self._load(entering[np.argsort(reduced[entering], kind="stable")[: self._parameters.entering]])
        if len(self._loaded) > self._parameters.most_loaded:
            idle = np.flatnonzero(reduced[self._loaded] > max(_LEAVES, float(np.median(reduced[self._loaded]))))
            self._program.delete_columns(self._permanent + idle)
            self._loaded = np.delete(self._loaded, idle)
        if outcome.objective >= cutoff:
            return None
        return Relaxed(outcome.objective, outcome.values[: self._offers], reduced)

    def _load(self, tours: Ints) -> None:
        self._program.add_columns(self._cost[tours], 0, np.inf, self._tours[tours].T)
        self._loaded = np.concatenate((self._loaded, tours))
