"""The MIP solver of ILS-RVND-SP: set partitioning under a moving cutoff, with ILS run from each incumbent.

Prices make the relaxation of (1)-(3) weak, as it takes fractions of vehicles, and HiGHS has no branching priorities.
So vehicle counts are branched on here. Once they are whole, reduced costs leave HiGHS few routes to choose from:
under a fleet with the bound z, a route of reduced cost d_j can be in a better solution only if z + d_j is under the
cutoff. The relaxation is stated in `sifting.py`. Source: Subramanian, Penna, Uchoa and Ochi, Algorithm 1.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import chain, count, islice
from typing import Literal, NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.decomposition.routing.parameters import BARE_SEARCH, IlsParameters
from fleetfit.decomposition.routing.sifting import Sifting
from fleetfit.heuristics.papers.ils.search import IteratedLocalSearch
from fleetfit.models.masters.set_partitioning import SetPartitioning
from fleetfit.models.solvers.highs import MipSettings

Stop = Literal["optimal", "root gap", "time"]

_TOLERANCE = 1e-6
"""HiGHS's own tolerance on whole numbers. A smaller gain in cost is rounding too."""

_OPTIONS = BARE_SEARCH | {"mip_detect_symmetry": False, "mip_pool_soft_limit": 100, "mip_pscost_minreliable": 0}


class _Fleet(NamedTuple):
    """Bounds on the vehicles taken of each offer, and the relaxation within them."""

    bound: float
    lower: Ints
    upper: Ints
    reduced: Floats
    core: int = 0


class Partitioning:
    """The model over a pool of routes. What it finds goes to `search`, whose best cost is the cutoff."""

    def __init__(
        self, search: IteratedLocalSearch, routes: list[Tour], parameters: IlsParameters = IlsParameters()
    ) -> None:
        self._search, self._routes, self._parameters = search, routes, parameters
        self._whole = Sifting(search.day, search.offers, routes, parameters)
        self._open_bound = -math.inf
        self._fixed: tuple[int, ...] | None = None

    def fix_fleet(self) -> None:
        """Adds (4): only the fleet of the best solution so far may be used."""
        self._fixed = count_types(self._search.day, self._search.tours or ())
        self._whole.fix_fleet(self._fixed)

    def solve(self, budget: Budget, seconds: float, max_root_gap: float) -> Stop:
        """One call of the MIP solver, and why it stopped. A bound that reaches the cutoff counts as optimal."""
        budget, search, parameters = budget.within(seconds), self._search, self._parameters
        effort = math.inf if budget.timed else parameters.effort_a_second * seconds
        if budget.iterations is not None:
            effort = min(effort, max(budget.iterations, parameters.first_core))
        fleets = self._fleets(budget)
        queue: list[_Fleet] = []
        for turn in count():
            waiting, queue = queue, []
            for fleet in chain(waiting, islice(fleets, parameters.new_fleets)):
                if budget.expired() or effort <= 0:
                    return "time"
                fleet = fleet._replace(core=max(parameters.first_core, int(parameters.growth * fleet.core)))
                routes, finished = self._search_core(fleet, budget)
                effort -= max(routes, parameters.least_effort * parameters.first_core)
                if not finished:
                    queue.append(fleet)
            bound = min([self._open_bound, *(fleet.bound for fleet in queue)])
            if not self._has_chance(bound):
                return "optimal"
            if budget.expired():
                break
            if turn == 1 and search.cost - bound > max_root_gap * abs(search.cost):
                return "root gap"
        return "time"

    def _has_chance(self, bound: float) -> bool:
        return bound < self._search.cost - _TOLERANCE

    def _fleets(self, budget: Budget) -> Iterator[_Fleet]:
        """Whole numbers for the offers that have a price, in order of bound, while that is under the cutoff."""
        offers, stops = self._search.offers, len(self._search.day.stops)
        priced = np.array([offer.price != 0 and self._fixed is None for offer in offers])
        most = np.array([stops if offer.count is None else offer.count for offer in offers])
        order = count()
        nodes = [(-math.inf, next(order), np.zeros_like(most), most)]
        self._open_bound = -math.inf
        while nodes and self._has_chance(nodes[0][0]):
            _, _, lower, upper = heapq.heappop(nodes)
            relaxed = self._whole.solve(lower, upper, self._search.cost - _TOLERANCE, budget)
            if budget.expired():
                self._open_bound = -math.inf
                return
            if relaxed is None:
                continue
            bound, taken, reduced = relaxed
            fractional = priced & (np.abs(taken - np.rint(taken)) > _TOLERANCE)
            if fractional.any():
                o = int(np.argmax(np.where(fractional, np.abs([offer.price for offer in offers]), 0.0)))
                heapq.heappush(nodes, (bound, next(order), lower, _with(upper, o, math.floor(taken[o]))))
                heapq.heappush(nodes, (bound, next(order), _with(lower, o, math.ceil(taken[o])), upper))
            elif nodes and nodes[0][0] < bound - _TOLERANCE:
                heapq.heappush(nodes, (bound, next(order), lower, upper))
            else:
                for o in np.flatnonzero(priced).tolist():
                    whole = round(taken[o])
                    if whole > lower[o]:
                        heapq.heappush(nodes, (bound, next(order), lower, _with(upper, o, whole - 1)))
                    if whole < upper[o]:
                        heapq.heappush(nodes, (bound, next(order), _with(lower, o, whole + 1), upper))
                    lower, upper = _with(lower, o, whole), _with(upper, o, whole)
                self._open_bound = nodes[0][0] if nodes else math.inf
                yield _Fleet(bound, lower, upper, reduced)
        self._open_bound = math.inf

    def _search_core(self, fleet: _Fleet, budget: Budget) -> tuple[int, bool]:
        """Has HiGHS search a fleet's core. Returns the routes in it, and whether the fleet is done with."""
        search, ranked = self._search, np.argsort(fleet.reduced, kind="stable")

        def promising() -> Ints:
            return ranked[fleet.bound + np.maximum(fleet.reduced[ranked], 0) < search.cost - _TOLERANCE]

        if not len(core := promising()[: fleet.core]):
            return 0, True
        model = SetPartitioning(search.day, search.offers, (self._routes[j] for j in core))
        taken = [model.link.column(variable) for variable in model.model.take.values()]
        model.link.program.bound_columns(taken, fleet.lower, fleet.upper)
        if self._fixed is not None:
            model.fix_fleet(self._fixed)

        def on_incumbent(objective: float, values: Floats) -> None:
            if self._has_chance(objective):
                search.improve(model.tours_in(values), budget.share(self._parameters.incumbent_share))

        settings = MipSettings(
            cutoff=search.cost - _TOLERANCE,
            max_nodes=None if budget.timed else self._parameters.most_nodes,
            on_incumbent=on_incumbent,
            should_stop=lambda objective, bound, nodes: not self._has_chance(bound),
            options=_OPTIONS,
        )
        search.consider(model.solve(budget, settings)[0])
        return len(core), len(promising()) <= fleet.core and not budget.expired()


def _with(bounds: Ints, offer: int, value: int) -> Ints:
    changed = bounds.copy()
    changed[offer] = value
    return changed
