"""One kind's cheapest route for each set of a small day's stops, under the rules that `pricing` leaves out.

A route costs its travel plus a nondecreasing function of its duration. `kernels.rich_subsets` finds, for each set, the
valid routes that no other beats in both. So the cheapest is among them, whatever that function is. The checker says
what each costs, but it is slow. So they first get a lower bound, the estimate from the hourly cost and overtime.
`day_columns` has all of them priced only if the checker differs on a route that it uses.
"""

import math
from dataclasses import dataclass

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.budget import Budget
from fleetfit.core.plan.tour import Tour, make_tour
from fleetfit.core.problem import legs
from fleetfit.core.problem.compartments import load_compartments
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE
from fleetfit.decomposition.exact.kernels import rich_subsets as at
from fleetfit.decomposition.exact.kernels.rich_subsets import Fronts, Rules, label_sets

_SLACK = 0.99 * TOLERANCE
"""Just within what the checker allows, so that it accepts every route that is found."""
_SLICE = 10_000_000
"""The work of one kernel call."""
_FIRST_ROOM, _MOST_VALUES = 4096, 40_000_000
"""The labels for which there is room at first, and the most numbers that all labels may hold."""


@dataclass(frozen=True)
class Candidates:
    """Valid routes of one kind, among which is the cheapest for each set of stops.

    Route r serves the bit mask `sets[r]` for at least `estimate[r]`. Row r of `nodes` and of `ways` lists the end and
    the way of each leg, up to the return to the depot. A node of -1 fills the row up.
    """

    kind: int
    sets: Ints
    estimate: Floats
    nodes: Ints
    ways: Ints

    def tour(self, row: int) -> Tour:
        """One route at its estimate."""
        driven = self.nodes[row] >= 0
        nodes, ways = self.nodes[row, driven].tolist(), self.ways[row, driven].tolist()
        return Tour(self.kind, tuple(nodes[:-1]), float(self.estimate[row]), tuple(ways) if any(ways) else ())

    def priced(self, day: Day, budget: Budget) -> "Candidates | None":
        """The cheapest for each set at the checker's price, or None if time runs out.

        Raises InvalidPlanError if the checker rejects a route.
        """
        best: dict[int, tuple[float, int]] = {}
        for row in np.argsort(self.estimate, kind="stable").tolist():
            if budget.expired():
                return None
            served = int(self.sets[row])
            known = best.get(served, (math.inf, row))
            if self.estimate[row] < known[0]:
                tour = self.tour(row)
                best[served] = min(known, (make_tour(day, self.kind, tour.nodes, tour.ways).cost, row))
        costs, rows = np.array([cost for cost, _ in best.values()]), [row for _, row in best.values()]
        return Candidates(self.kind, self.sets[rows], costs, self.nodes[rows], self.ways[rows])


def rich_routes(day: Day, kind: int, budget: Budget) -> Candidates | None:
    """The kind's routes that no other beats in both travel cost and duration, or None if time or memory runs out."""
    rules, types, size = _rules(day.driven_by(kind), kind), day.types, len(day.stops) + 1
    if (fronts := _labelled(rules, types.opens[kind], budget)) is None:
        return None
    front = np.repeat(np.arange(len(fronts.first) - 1), np.diff(fronts.first))
    ends = np.flatnonzero(front % (size + 1) == size)
    minutes = fronts.values[ends, at.BUSY]
    estimate = fronts.values[ends, at.COST] + types.per_minute[kind] * minutes
    estimate += types.overtime_per_minute[kind] * np.maximum(minutes - types.overtime_after[kind], 0.0)
    trail = [ends]
    while trail[-1].any():
        trail.append(fronts.links[trail[-1], at.PARENT])
    labels = np.column_stack(trail[::-1])
    nodes, ways = fronts.links[labels, at.NODE], fronts.links[labels, at.WAY]
    origins = fronts.links[fronts.links[labels, at.PARENT], at.NODE]
    choices = ways - rules.first_way[origins * size + nodes]
    return Candidates(kind, front[ends] // (size + 1), estimate, np.where(labels > 0, nodes, -1), choices)


def _labelled(rules: Rules, opens: float, budget: Budget) -> Fronts | None:
    size, width = len(rules.service), at.LOADS + 2 * len(rules.capacity)
    first = np.zeros(len(rules.may_serve) * (size + 1) + 1, dtype=np.int64)
    first[size : size + 2] = 1  # the empty set has one label, at the depot before a trip
    values, links = np.zeros((_FIRST_ROOM, width)), np.zeros((_FIRST_ROOM, at.TRIP + 1), dtype=np.int64)
    values[0, [at.READY, at.EARLINESS, at.BREAK_DUE]] = opens, -math.inf, rules.break_after < math.inf
    fronts, done = Fronts(first, values, links, np.zeros(at.FULL + 1, dtype=np.int64), np.zeros((3, width))), 1
    while done < len(rules.may_serve):
        if budget.expired():
            return None
        if fronts.progress[at.FULL]:
            if 2 * fronts.values.size > _MOST_VALUES:
                return None
            fronts = fronts._replace(values=np.tile(fronts.values, (2, 1)), links=np.tile(fronts.links, (2, 1)))
            fronts.progress[at.FULL] = 0
        done = label_sets(rules, fronts, done, int(fronts.progress[at.WORK]) + _SLICE)
    return fronts


def _rules(day: Day, kind: int) -> Rules:
    nodes, types, vehicle, ways = day.nodes, day.types, day.vehicles[kind], legs.ways(day)
    members = (np.arange(1 << len(day.stops))[:, None] >> np.arange(len(day.stops)) & 1).astype(np.bool_)
    may_serve = ~(members & ~types.allowed[kind, 1:]).any(axis=1) & (members.sum(axis=1) <= types.max_stops[kind])
    delivered = np.column_stack((nodes.demand, nodes.extra_demand.sum(axis=1)))
    collected = np.column_stack((nodes.pickup, nodes.extra_pickup))
    capacity = np.append(types.capacity[kind], types.extra_capacity[kind]) + _SLACK
    may_load = may_serve & (members @ delivered[1:] <= capacity).all(axis=1)
    delivers, binding = delivered.sum(axis=1) > 0, (delivered + collected).sum(axis=0) > capacity
    delivered, collected, capacity = delivered[:, binding], collected[:, binding], capacity[binding]
    if vehicle.compartments:
        may_load[may_load] = _stowable(day, kind, members[may_load] @ nodes.product_demand[1:])
        if vehicle.max_trips > 1:  # a trip with no more of any product has room for whatever another has room for
            delivered = np.column_stack((delivered, nodes.product_demand))
            collected = np.column_stack((collected, np.zeros_like(nodes.product_demand)))
            capacity = np.append(capacity, np.full(len(day.products), math.inf))
    windows = [stop.windows or ((stop.earliest, stop.latest),) for stop in day.stops]
    openings = np.array([max(opens for opens, _ in each) for each in windows], dtype=np.float64)
    return Rules(
        first_way=ways.first.astype(np.int64),
        cost=types.per_km[kind] * ways.km + ways.toll[kind],
        minutes=types.pace[kind] * ways.minutes,
        km=ways.km * (types.max_km[kind] < math.inf),
        first_window=np.cumsum([0, 0, *map(len, windows)], dtype=np.int64),
        windows=np.array([window for each in windows for window in each], dtype=np.float64),
        service=nodes.service,
        delivered=np.ascontiguousarray(delivered),
        collected=np.ascontiguousarray(collected),
        capacity=capacity,
        delivers=delivers,
        collects=np.array([False, *(day.pickups_last and stop.collects for stop in day.stops)], dtype=np.bool_),
        may_serve=may_serve,
        may_load=may_load,
        last_opening=np.where(members, 0.0, openings).max(axis=1),
        closes=float(types.closes[kind] + _SLACK),
        max_minutes=float(types.max_minutes[kind] + _SLACK),
        max_km=float(types.max_km[kind] + _SLACK),
        max_reloads=float(vehicle.max_trips - 1),
        reload_minutes=float(vehicle.reload_minutes),
        break_after=float(day.break_after + _SLACK),
        break_minutes=float(day.break_minutes),
        tolerance=_SLACK,
    )


def _stowable(day: Day, kind: int, loads: Floats) -> Flags:
    """Whether each row of quantities by product fits the kind's compartments."""
    distinct, which = np.unique(loads, axis=0, return_inverse=True)
    wanted = (dict(zip(day.products, load, strict=True)) for load in distinct.tolist())
    fits = np.array([load_compartments(day.vehicles[kind], load) is not None for load in wanted], dtype=np.bool_)
    return fits[which.ravel()]
