"""The network that the compact models share: which type may take which way on which day, and at what cost.

Everything is keyed by the names that the problem uses, so that a model's components read like the input.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import LinearExpression

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, NoPlanError
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.travel.direct import StraightLine
from fleetfit.core.travel.roads import Roads
from fleetfit.core.validate import TOLERANCE
from fleetfit.models.parts.fleet_rows import linear

MAX_BINARIES = 500_000
"""The largest compact model that is built."""


class OutOfTimeError(NoPlanError):
    """The budget ended before the model was ready."""


class Move(NamedTuple):
    """A vehicle type taking one of the ways between two places. Its first five fields index `model.drive`.

    Attributes:
        cost: Distance, tolls, and the time of driving and of service at the target, times the day's weight.
        minutes: The driving time.
        earliest: No route is ready to leave the origin in less time than this.
        to_go: No route gets from the start of this move to the end depot in less time than this.
    """

    day: str
    origin: str
    target: str
    way: int
    vehicle: str
    cost: float
    minutes: float
    earliest: float
    to_go: float


class Network:
    """The moves of every day, grouped in the ways that constraints sum over them.

    `prune` leaves out moves that no valid route can contain. While `budget` is set, sums raise OutOfTimeError once it
    has expired.
    """

    def __init__(self, problem: Problem, *, prune: bool, budget: Budget | None) -> None:
        self.budget, self.depot = budget, problem.depot_names[0]
        self.days = {day.name: day for day in problem.days}
        self.vehicles = {vehicle.name: vehicle for vehicle in problem.kinds}
        self.stops = [(day.name, stop.customer) for day in problem.days for stop in day.stops]
        self.demand: dict[tuple[str, str], float] = defaultdict(float)
        self.service: dict[tuple[str, str], float] = defaultdict(float)
        self.moves: list[Move] = []
        self.into: dict[tuple[str, str], list[Move]] = defaultdict(list)
        self.out_of: dict[tuple[str, str], list[Move]] = defaultdict(list)
        self.between: dict[tuple[str, str, str], list[Move]] = {}
        for day in problem.days:
            for customer, node in day.node_of.items():
                self.demand[day.name, customer] = float(day.nodes.demand[node])
                self.service[day.name, customer] = float(day.nodes.service[node])
            self._add(day, prune)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Network":
        return self

    def check_time(self) -> None:
        """Raises OutOfTimeError if the budget has expired."""
        if self.budget is not None and self.budget.expired():
            raise OutOfTimeError("the time ran out while the model was built; allow more, or use the method auto")

    def _add(self, day: Day, prune: bool) -> None:
        for k in range(len(day.vehicles)):
            self.check_time()
            for move in _moves(day, k, prune):
                self.moves.append(move)
                self.out_of[move.day, move.origin].append(move)
                self.into[move.day, move.target].append(move)
                self.between.setdefault(move[:3], []).append(move)
        for customer in day.node_of:
            if not (self.into[day.name, customer] and self.out_of[day.name, customer]):
                raise InfeasibleError(
                    f"day {day.name}: no vehicle type can reach {customer!r}, deliver its order and get back"
                )


def driven(model: Any, moves: Iterable[Move], weight: Callable[[Move], float] | None = None) -> Any:
    """The sum of `model.drive` over the moves, each times its weight."""
    model.network.check_time()
    drive = model.drive
    if weight is None:
        return LinearExpression([drive[move[:5]] for move in moves])
    return linear((weight(move), drive[move[:5]]) for move in moves)


def net_outflow(network: Network, flow: Any, day: str, place: str, *rest: str) -> Any:
    """What leaves a customer less what enters it, of a flow indexed by (day, origin, target, *rest)."""

    def along(moves: list[Move]) -> Any:
        return LinearExpression([flow[key] for leg in legs_of(moves) if (key := (*leg, *rest)) in flow])

    return along(network.out_of[day, place]) - along(network.into[day, place])


def legs_of(moves: Iterable[Move]) -> list[tuple[str, str, str]]:
    """The (day, origin, target) of the moves, each once."""
    return list(dict.fromkeys(move[:3] for move in moves))


def of_type(moves: Iterable[Move], vehicle: str) -> list[Move]:
    """Those of the moves that one type makes."""
    return [move for move in moves if move.vehicle == vehicle]


def count_binaries(problem: Problem) -> int:
    """How many binary variables a compact model has at most, found without building it.

    Past MAX_BINARIES the count is rough: a road network is then taken to have one way between two stops.
    """
    types, total = len(problem.kinds), 0
    for day in problem.days:
        pairs = len(day.stops) * (len(day.stops) + 1)
        if isinstance(day.travel, StraightLine):
            total += types * pairs
        elif not isinstance(day.travel, Roads):
            total += types * (int(np.isfinite(legs.matrices(day).km).sum()) - len(day.stops) - 1)
        elif day.travel.has_junctions:
            total += types * (pairs if total + types * pairs > MAX_BINARIES else len(legs.ways(day).km))
        else:
            places = {day.start_depot, day.end_depot, *day.node_of}
            total += types * sum(arc.origin in places and arc.target in places for arc in day.travel.network.arcs)
    return total


def _moves(day: Day, k: int, prune: bool) -> Iterator[Move]:
    ways, nodes, types, size = legs.ways(day), day.nodes, day.types, len(day.stops) + 1
    pair = np.repeat(np.arange(size * size), np.diff(ways.first))
    origin, target = np.divmod(pair, size)
    minutes = types.pace[k] * ways.minutes
    taken = minutes + nodes.service[target]
    cost = day.weight * (types.per_km[k] * ways.km + types.per_minute[k] * taken + ways.toll[k])
    usable = types.allowed[k, origin] & types.allowed[k, target] & np.isfinite(cost)
    if prune:
        usable &= nodes.demand[origin] + nodes.demand[target] <= types.capacity[k] + TOLERANCE
    earliest = _least_minutes(size, origin[usable], target[usable], taken[usable])[origin]
    to_go = taken + _least_minutes(size, target[usable], origin[usable], taken[usable])[target]
    usable &= np.isfinite(earliest + to_go)
    if prune:
        usable &= earliest + to_go <= types.max_minutes[k] + TOLERANCE
    way = np.arange(len(pair)) - ways.first[pair]
    starts = [legs.place(day, node) for node in range(size)]
    ends = [day.end_depot, *starts[1:]]
    columns = (column[usable].tolist() for column in (origin, target, way, cost, minutes, earliest, to_go))
    for i, j, e, *figures in zip(*columns, strict=True):
        yield Move(day.name, starts[i], ends[j], e, day.vehicles[k].name, *figures)


def _least_minutes(size: int, origins: Any, targets: Any, minutes: Floats) -> Floats:
    """The shortest time from node 0 to each node. Direct ways need not be the fastest."""
    least = np.full(size, math.inf)
    least[0] = 0.0
    while True:
        before = least.copy()
        np.minimum.at(least, targets, before[origins] + minutes)
        if np.array_equal(before, least):
            return least
