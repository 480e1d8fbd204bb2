"""What all nodes of one search share: the supply, the pricers, the best solution and the parameters."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.run import Monitor
from fleetfit.decomposition.exact.cuts import Cut
from fleetfit.decomposition.exact.parameters import SearchParameters
from fleetfit.decomposition.exact.pricing import Pricer
from fleetfit.decomposition.exact.routes import Routes
from fleetfit.decomposition.exact.supply import DEAREST, Supply
from fleetfit.decomposition.exact.tracer import Tracer
from fleetfit.models.solvers.highs import scale_for

_CLOSED, _NOISE = 9e-8, 1e-12
"""A bound meets the cutoff within these shares of it and of a usual cost. The first is below `OPTIMAL_WITHIN`."""
_RESCALE, _HEADROOM = 4, 10
"""Programs are scaled for `_HEADROOM` times a plan's cost, and anew when that is off by the factor `_RESCALE`."""
_USUAL_LEG = 0.3
"""The quantile of all legs that stands for a leg of a good route, in the first guess at a plan's cost."""


class Incumbent(NamedTuple):
    """A solution: each day's tours, and the owned vehicles if the supply has a fleet."""

    cost: float
    tours: Sequence[Sequence[Tour]]
    fleet: Sequence[int]


@dataclass
class Node:
    """A part of the search, with the routes and cuts that its master starts from.

    `number` and `parent` are those of the trace. A node gets its number when it is taken up.
    """

    bound: float
    lower: Floats
    upper: Floats
    routes: Routes
    cuts: Sequence[Cut] = ()
    depth: int = 0
    branch: str = "root"
    parent: int | None = None
    number: int = 0


@dataclass
class Scope:
    """Only solutions cheaper than `cutoff` are sought. It starts above the cost of any, and only falls."""

    supply: Supply
    pricers: Sequence[Sequence[Pricer]]
    parameters: SearchParameters = SearchParameters()
    threads: Executor | None = None
    monitor: Monitor | None = None
    """Hears of each better solution, where the search is over the whole problem."""
    tracer: Tracer | None = None
    on_bound: Callable[[float], None] | None = None
    best: Incumbent | None = None
    enumeration_gap: float = math.inf
    """No enumeration is tried at a gap this wide."""

    def __post_init__(self) -> None:
        supply = self.supply
        stops = np.array([len(day.stops) for day in supply.days]) * supply.weights
        dearest, usual = np.array([_stop_costs(day) for day in supply.days]).T
        priced = supply.cost != 0
        most = float(np.abs(supply.cost[priced]) @ supply.upper[priced] + dearest @ stops)
        self.cutoff = supply.offset + (1.01 * most or 1.0)  # strictly above every plan
        self._dearest = float((dearest * supply.weights).max() + np.abs(supply.cost).max())
        self._measure(float(usual @ stops + np.abs(supply.cost[priced]).min(initial=most)))

    def _measure(self, size: float) -> None:
        """Scales the programs by what a plan costs, so that neither the unit of money nor one huge price matters."""
        self._size = size or 1.0
        self.scale = scale_for(_HEADROOM * self._size)
        self.penalty = min(self._dearest, self.parameters.columns.penalty * self._size) or self._size
        self._program = self.supply.program(scale=self.scale)

    def closes(self, bound: float) -> bool:
        """Whether a bound meets the cutoff, to within rounding."""
        return bound >= self.cutoff - (0.0 if self.best is None else _CLOSED * abs(self.cutoff) + _NOISE * self._size)

    def consider(self, incumbent: Incumbent) -> None:
        """Keeps a solution if it is the best so far."""
        if self.best is None or incumbent.cost < self.best.cost:
            self.best, self.cutoff = incumbent, min(self.cutoff, incumbent.cost)
            size = incumbent.cost - self.supply.offset
            if not self._size / _RESCALE < size < _RESCALE * self._size:
                self._measure(size or self._size)
            if self.monitor is not None:
                self.monitor.report(cost=incumbent.cost)

    def consider_routes(self, values: Floats, routes: Routes) -> None:
        """Considers routes that serve every stop, with whole `values` of the supply, if the checker accepts them."""
        supply = self.supply
        tours: list[list[Tour]] = [[] for _ in supply.days]
        cost = supply.offset + float(supply.cost @ values.round())
        for row, day in enumerate(routes.day.tolist()):
            if (tour := routes.tour(row, supply.days[day])) is None:
                return
            tours[day].append(tour)
            cost += float(supply.weights[day]) * tour.cost
        if all(sum(len(t.nodes) for t in part) == len(day.stops) for part, day in zip(tours, supply.days, strict=True)):
            self.consider(Incumbent(cost, tours, values[supply.fleet].round().astype(int).tolist()))

    def supply_bound(self, route_costs: Floats, lower: Floats, upper: Floats, budget: Budget) -> float:
        """The least cost of the supply within bounds, when each route of a day and kind adds `route_costs`."""
        supply, columns = self.supply, np.arange(len(lower))
        if not np.isfinite(route_costs).all():
            return -math.inf
        self._program.set_costs(
            columns[: supply.counts], np.minimum(supply.cost[: supply.counts] + route_costs, DEAREST / self.scale)
        )
        self._program.bound_columns(columns, lower, upper)
        return self._program.relax(budget, {"presolve": "off"}).bound


def _stop_costs(day: Day) -> tuple[float, float]:
    """The most that any plan's routes cost for each stop, with all possible waiting, and about the usual cost."""
    types, carrier = day.types, day.nodes.carrier[np.isfinite(day.nodes.carrier)]
    dearest, usual = float(carrier.max(initial=0.0)), math.inf
    for home in set(types.home.tolist()):
        if len((ways := legs.ways(day.based(home))).km):
            minutes = 2 * types.pace * ways.minutes.max() + day.nodes.service.max() + day.nodes.earliest.max()
            toll = ways.toll[np.isfinite(ways.toll)].max(initial=0.0)
            dearest = max(dearest, (2 * types.per_km * ways.km.max() + types.per_minute * minutes).max() + 2 * toll)
            km = np.quantile(ways.km, _USUAL_LEG)
            minutes = np.quantile(ways.minutes, _USUAL_LEG) + day.nodes.service.mean()
            usual = min(usual, (types.per_km * km + types.per_minute * minutes).min())
    return dearest, usual if usual < math.inf else 0.0
