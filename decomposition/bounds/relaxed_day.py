"""The relaxation of a day over which q-routes are priced: every true trip is feasible in it, and costs no more.

Each limit j on a vehicle (range, stops, shift time, each load) is a resource, scaled so that the vehicle has 1 of it
for the day: `sum over its arcs a of use[a, j] <= 1`. One trip may use all of the first three, but only 1 / `trips` of a
load. Pricing keeps a single surrogate constraint (Glover 1968):

    sum over a trip's arcs of step[a] <= 1,      step[a] = sum_j surrogate[j] * (the part of one trip's limit j)

It follows from the limits for any weights from 0 that add up to 1. Where windows are tight, the resource is the clock
instead. `dual_ascent` dualises all limits as well, in total over a kind's vehicles.

An arc takes the waiting that its windows force, and is left out if no trip over it keeps the windows, the shift, the
range or the rules of pickups (`reach`). Reloads, overtime and breaks are priced by the vehicle (`vehicle_costs`).
Compartments count as one more load. Parallel arcs give their least distance, time and toll. Where deliveries may be
split, waiting is free and legs are shortest paths.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem import legs
from fleetfit.core.problem.day import Day
from fleetfit.core.travel.direct import StraightLine
from fleetfit.core.travel.roads import Roads
from fleetfit.core.validate import TOLERANCE
from fleetfit.decomposition.bounds.pickups import Pickups
from fleetfit.decomposition.bounds.reach import Detours, Windows
from fleetfit.decomposition.bounds.vehicle_costs import VehicleCosts, has_extra_costs, most_work
from fleetfit.heuristics.common.offer_table import longest_shifts, windows_bind

_SLACK = 2 * TOLERANCE


@dataclass(frozen=True, kw_only=True)
class SurrogateParameters(Parameters):
    """The numbers that choose the surrogate resource. Any choice is valid.

    Attributes:
        sample: The stops from which a typical leg is measured.
        neighbour: A typical leg goes to a stop's nearest neighbour of this rank.
        min_room: The least part of a resource that counts as left after the way out and back.
        uncut_urgency: Time and range count as running out this much sooner, as cuts only make up for load.
        sharpness: A resource's first weight is this power of how soon it runs out.
        rate: The step of a weight, as a multiple of what full columns overdraw.
        max_overdraft: The most that counts as overdrawn, or as left over.
        min_change: A smaller change of the weights is not made.
        narrow_window: A window is narrow if it is shorter than this share of the shift.
        narrow_stops: The clock is the resource only if more than this share of the windows are narrow.
        clock_coarseness: And only if its units are at most so many times as coarse as the surrogate's.
        directed_splits: With split deliveries, windows give arcs a direction if they forbid this share of them.
    """

    sample: Count = 300
    neighbour: int = 2
    min_room: Positive = 0.1
    uncut_urgency: Positive = 2.0
    sharpness: Count = 6
    rate: float = 0.25
    max_overdraft: float = 0.3
    min_change: Share = 0.02
    narrow_window: float = 0.5
    narrow_stops: Share = 0.25
    clock_coarseness: Positive = 3
    directed_splits: Share = 0.1


class Legs(NamedTuple):
    """Arcs as one kind drives them. `cost` is infinite where it cannot, and `use` is by [arc, resource].

    `step` is the part of the surrogate resource that q-routes are held to.
    """

    cost: Floats
    use: Floats
    step: Floats


class RelaxedDay:
    """An arc bears half of the service and the load of each of its ends, so that symmetric travel stays symmetric.

    Where deliveries are split, what grows with the part delivered is not on the arcs, but in `unloading`.

    Attributes:
        loads: [node, dimension]: what fills a vehicle on one trip, with `holds` by [kind, dimension].
        service: The minutes of every visit.
        shift: By kind, the most minutes on its arcs and in reloads.
        vehicle_costs: What a vehicle costs beside its arcs. A cut that leaves it out is weaker, but holds.
        surrogate: [kind, resource]: the weights in the surrogate resource. Any that add up to 1 are valid.
        most_stops: By kind, a proven limit on the stops of one trip.
    """

    def __init__(
        self, day: Day, surrogate: Floats | None = None, parameters: SurrogateParameters = SurrogateParameters()
    ) -> None:
        nodes, types, self._parameters = day.nodes, day.types, parameters
        self.day, self.size, self.kinds = day, len(day.stops) + 1, len(day.vehicles)
        self.trips = np.array([float(vehicle.max_trips) for vehicle in day.vehicles])
        self.splits = day.split_deliveries
        self.service = nodes.base_service if self.splits else nodes.service
        self.loads, self.holds, least, self._collected = _loads(day)
        none = np.zeros_like(self.loads)
        self._on_arcs, self._by_part = (none, self.loads * least[:, 1:]) if self.splits else (self.loads, none)
        self._handling = (nodes.service - self.service) * least[:, 0]
        self.allowed: Flags = types.access.copy()
        if not self.splits:
            self.allowed = types.allowed & (self.loads <= self.holds[:, None]).all(axis=2)
        self._travel = {home: _travel(day.based(home)) for home in set(types.home.tolist())}
        self._hops = {home: _hops(matrices[1]) for home, matrices in self._travel.items()}
        self._reloads = np.array([v.reload_minutes if v.max_trips > 1 else 0.0 for v in day.vehicles])
        self.shift = most_work(day, np.maximum(longest_shifts(day), 0.0) + _SLACK)
        self.timed, self._pickups = windows_bind(day), Pickups.of(day)
        self._windows: dict[int, Windows] = {}
        self._times: dict[int, Detours] = {}
        self._distances: dict[int, Detours] = {}
        for k in range(self.kinds):
            self._find_reach(k)
        for k in np.flatnonzero(np.isinf(self.shift) & has_extra_costs(day)).tolist():
            self.shift[k] = self._longest_day(k)  # time must be a resource to bear those costs
        matrices = (matrix for matrices in self._travel.values() for matrix in matrices)
        # Pricing a directed graph takes twice as long. Where that gains little, only edges are ruled out.
        directed = self.timed and (not self.splits or _forbidden_share(day) >= parameters.directed_splits)
        self.symmetric = not directed and self._pickups is None and all(np.array_equal(m, m.T) for m in matrices)
        limits = {"max_km": types.max_km, "max_stops": types.max_stops, "time": self.shift}
        self._limits = [name for name, limit in limits.items() if np.isfinite(limit).any()]
        self.resources = len(self._limits) + self.loads.shape[1]
        by_trip = np.arange(self.resources) >= len(self._limits)
        time = self._limits.index("time") if "time" in self._limits else None
        self.vehicle_costs = VehicleCosts.of(day, self.shift, self._reloads, by_trip, time)
        guessed, strides = zip(*(self._first_surrogate(k) for k in range(self.kinds)), strict=True)
        self.surrogate = np.array(guessed) if surrogate is None else surrogate.copy()
        self._clocks = [self._clock(k, *stride) for k, stride in enumerate(strides)]
        self.most_stops = [self._most_stops(k) for k in range(self.kinds)]

    def legs(self, k: int, origin: Ints, target: Ints) -> Legs:
        """The arcs between nodes, whose arrays broadcast."""
        types = self.day.types
        km, drive = (matrix[origin, target] for matrix in self._travel[types.home[k]][:2])
        usable = self.allowed[k, origin] & self.allowed[k, target] & np.isfinite(km) & (origin != target)
        km, drive = np.where(usable, km, 0.0), types.pace[k] * np.where(usable, drive, 0.0)
        minutes = drive + (self.service[origin] + self.service[target]) / 2
        if k in self._windows:
            wait = self._windows[k].least_wait(origin, target, self.service[origin] + drive)
            if self.symmetric:
                wait = np.minimum(wait, self._windows[k].least_wait(target, origin, self.service[target] + drive))
            usable &= np.isfinite(wait)
            minutes = minutes + self._counted(np.where(usable, wait, 0.0))
        if k in self._times:
            usable &= self._times[k].around(origin, target) + minutes <= self.shift[k]
        if k in self._distances:
            usable &= self._distances[k].around(origin, target) + km <= types.max_km[k] + _SLACK
        if self._pickups is not None:
            usable &= self._pickups.allow(k, origin, target)
        cost = types.per_km[k] * km + types.per_minute[k] * minutes
        if len(tolls := self._travel[types.home[k]][2:]):
            cost = cost + tolls[k][origin, target]
        use = self._use(k, origin, target, km, minutes)
        trip = use * self._per_trip(k)
        usable &= (trip <= 1).all(axis=-1)
        usable &= (self._on_arcs[origin] + self._on_arcs[target] <= self.holds[k]).all(axis=-1)
        clock = self._clocks[k]
        step = minutes / clock[1] if clock else trip @ self.surrogate[k]
        return Legs(np.where(usable, cost, math.inf), use, np.where(usable, step, 1.0))

    def unloading(self, k: int) -> Legs:
        """By node, a whole delivery that may be split. A part of it costs and uses at least as large a part of this."""
        use = self._unloaded(k)
        return Legs(self.day.types.per_minute[k] * self._handling, use, use * self._per_trip(k) @ self.surrogate[k])

    def own_use(self, k: int) -> Floats:
        """[node, resource]: what each stop uses by itself."""
        nodes = np.arange(self.size)
        return self._use(k, nodes, nodes, np.zeros(self.size), self.service) + self._unloaded(k)

    def own_step(self, k: int) -> Floats:
        """Each stop's own part of the surrogate resource."""
        return np.asarray(self.own_use(k) * self._per_trip(k) @ self.surrogate[k])

    def adapt_surrogate(self, k: int, use: Floats) -> bool:
        """Moves weight to what full q-routes overdraw. `use` is their mean use by resource. True if it moved."""
        p = self._parameters
        overdraft = (use * self._per_trip(k) - 1).clip(-p.max_overdraft, p.max_overdraft)
        weights = (self.surrogate[k] + p.rate * overdraft).clip(0)
        if (
            self._clocks[k]
            or not weights.any()
            or abs(weights / weights.sum() - self.surrogate[k]).max() < p.min_change
        ):
            return False
        self.surrogate[k] = weights / weights.sum()
        return True

    def parts(self, tour: Tour) -> Floats:
        """About what part of each of its nodes a tour serves."""
        whole = self.day.nodes.demand[list(tour.nodes)]
        delivered = np.sum(tour.amounts, axis=1) if tour.amounts else whole
        return np.asarray(np.divide(delivered, whole, out=np.ones(len(whole)), where=whole > 0))

    def ranges(self, k: int) -> tuple[Floats, Floats]:
        """By node, the least and the most of the resource that may be used up in the middle of its service."""
        if (clock := self._clocks[k]) is not None:
            windows, (start, span) = self._windows[k], clock
            opens, closes = ((edge + self.service / 2 - start) / span for edge in (windows.earliest, windows.latest))
            return opens.clip(0, 1), closes.clip(0, 1)
        if self._pickups is not None:
            weights = self.surrogate[k, len(self._limits) :]
            return self._pickups.ranges(
                weights[~self._collected].sum(), weights[self._collected].sum(), self.own_step(k)
            )
        return np.zeros(self.size), np.ones(self.size)

    def _find_reach(self, k: int) -> None:
        """Finds the kind's windows and detours, and bars it from the stops that they put out of its reach."""
        types, nodes = self.day.types, np.arange(self.size)
        km, drive = self._travel[types.home[k]][:2]
        if self.timed:
            self._windows[k] = Windows.of(self.day, k, types.pace[k] * drive, self.service, self.allowed[k])
            self.allowed[k, 1:] &= np.isfinite(self._windows[k].earliest[1:])
        if self.shift[k] < math.inf:
            self._times[k] = Detours.of(types.pace[k] * drive, self.service)
            self.allowed[k] &= self._times[k].around(nodes, nodes) <= self.shift[k]
        if types.max_km[k] < math.inf:
            self._distances[k] = Detours.of(km, np.zeros(self.size))
            self.allowed[k] &= self._distances[k].around(nodes, nodes) <= types.max_km[k] + _SLACK

    def _counted(self, wait: Floats) -> Floats:
        """The part of a wait that is surely no other time: neither the break, nor the unloading of split deliveries."""
        if self.splits:
            return np.zeros_like(wait)
        return np.maximum(wait - self.day.break_minutes, 0.0) if self.day.break_after < math.inf else wait

    def _longest_day(self, k: int) -> float:
        """No vehicle takes more minutes than if it filled every trip with the slowest stops, and waited all day."""
        drive = self._travel[self.day.types.home[k]][1]
        slowest = self.day.types.pace[k] * drive.max(axis=0, where=np.isfinite(drive), initial=0.0)
        stops = np.sort((slowest + self.day.nodes.service)[1:])[::-1][: self._most_stops(k)]
        waiting = max(
            (opens for stop in self.day.stops for opens, _ in stop.windows or [(stop.earliest, 0)]), default=0
        )
        return float(self.trips[k] * (stops.sum() + slowest[0] + self._reloads[k]) + waiting + _SLACK)

    def _most_stops(self, k: int) -> int:
        mine = np.flatnonzero(self.allowed[k, 1:]) + 1
        hop = self.day.types.pace[k] * self._hops[self.day.types.home[k]]
        parts = [
            (self.service + np.nan_to_num(hop, posinf=0.0))[mine] / self.shift[k],
            *(self._on_arcs[mine] / self.holds[k]).T,
        ]
        return int(min(self.day.types.max_stops[k], *((np.sort(part).cumsum() <= 1).sum() for part in parts)))

    def _unloaded(self, k: int) -> Floats:
        time = self._handling / (self.shift[k] + self._reloads[k])
        limits = [time if name == "time" else np.zeros(self.size) for name in self._limits]
        return np.column_stack((*limits, self._by_part / (self.holds[k] * self.trips[k])))

    def _use(self, k: int, origin: Ints, target: Ints, km: Floats, minutes: Floats) -> Floats:
        """Every trip bears one reload, and the shift is longer by one."""
        types, reload = self.day.types, self._reloads[k]
        stops = ((origin > 0) * 1.0 + (target > 0)) / 2
        parts = {
            "max_km": km / (types.max_km[k] + _SLACK),
            "max_stops": stops / (types.max_stops[k] + _SLACK),
            "time": (minutes + reload * (1 - stops)) / (self.shift[k] + reload),
        }
        columns = [parts[name] for name in self._limits]
        for load, most in zip(self._on_arcs.T, self.holds[k], strict=True):
            columns.append((load[origin] + load[target]) / (2 * most * self.trips[k]))
        return np.stack(columns, axis=-1) if columns else np.zeros((*km.shape, 0))

    def _per_trip(self, k: int) -> Floats:
        return np.where(np.arange(self.resources) < len(self._limits), 1.0, self.trips[k])

    def _clock(self, k: int, step: float, minutes: float) -> tuple[float, float] | None:
        """The start and the length of the day, if its windows are so tight that q-routes had best be held to the clock.

        A typical stop takes `minutes`, and `step` of the surrogate resource.
        """
        nodes, types, p = self.day.nodes, self.day.types, self._parameters
        mine = np.flatnonzero(self.allowed[k, 1:]) + 1
        if not self.timed or self.splits or not len(mine):
            return None
        earliest, latest = self._windows[k].earliest[mine], self._windows[k].latest[mine]
        drive = self._travel[types.home[k]][1]
        out, home = types.pace[k] * drive[0, mine], types.pace[k] * drive[mine, 0]
        # Leaving sooner only means waiting, and no trip that serves each stop as early as it can ends later.
        start = max(types.opens[k], (earliest - out).min(where=np.isfinite(out), initial=earliest.max()))
        last = (latest + self.service[mine] + home).max(where=np.isfinite(home), initial=start)
        if np.isinf(nodes.latest[mine]).any():
            last = math.inf
        span = min(types.closes[k], max(earliest.max(), start) + self.shift[k], last) + _SLACK - start
        windows = (np.minimum(nodes.latest, start + span) - np.maximum(nodes.earliest, start))[1:]
        narrow = (windows < p.narrow_window * self.shift[k]).mean() > p.narrow_stops
        tight = 0 < span < math.inf and narrow and span * step <= p.clock_coarseness * minutes
        return (float(start), float(span)) if tight else None

    def _first_surrogate(self, k: int) -> tuple[Floats, tuple[float, float]]:
        """Weights on the resources that add up to 1, from how many typical stops each leaves room for.

        It also returns what a typical stop takes of that surrogate, and its minutes.
        """
        p, (km, drive) = self._parameters, self._travel[self.day.types.home[k]][:2]
        stops = np.flatnonzero(self.allowed[k] & np.isfinite(km[0] + km[:, 0]))[1:]
        if not self.resources or not len(stops):
            return np.zeros(self.resources), (0.0, 0.0)
        sample = stops[: p.sample]
        near = stops[np.argsort(km[np.ix_(sample, stops)], axis=1)[:, min(p.neighbour, len(stops) - 1)]]
        unloaded = self._unloaded(k)

        def typical(origin: Ints, target: Ints) -> Floats:
            far, time = (np.nan_to_num(matrix[origin, target], posinf=0.0) for matrix in (km, drive))
            minutes = self.day.types.pace[k] * time + (self.service[origin] + self.service[target]) / 2
            use = self._use(k, origin, target, far, minutes) + (unloaded[origin] + unloaded[target]) / 2
            return np.asarray((use * self._per_trip(k)).clip(0, 1).mean(axis=0))

        each, out = typical(sample, near), typical(np.zeros_like(stops), stops)
        uncut = np.where(np.arange(self.resources) < len(self._limits), 1.0 if self.splits else p.uncut_urgency, 1.0)
        urgency = uncut * each / np.maximum(1 - 2 * out + each, p.min_room)
        weights = (urgency / (urgency.max() or 1.0)) ** p.sharpness
        if self._pickups is not None and self._pickups.last:  # `ranges` holds both to their limits at any weights
            loads = weights[len(self._limits) :]
            for group in (self._collected, ~self._collected):
                loads[group] *= loads.max(initial=0.0) / (loads[group].max(initial=0.0) or 1.0)
        weights /= weights.sum() or 1.0
        hop = self.day.types.pace[k] * np.nan_to_num(drive[sample, near], posinf=0.0).mean()
        return weights, (float(each @ weights), float(hop + self.service[stops].mean()))


def _hops(drive: Floats) -> Floats:
    """By stop, the least that it adds to a trip's driving: half of a leg to another stop, and all of one to the depot.

    A trip's two legs at a stop join it to two different stops, or to the depot.
    """
    either = np.minimum(drive, drive.T)
    np.fill_diagonal(either, math.inf)
    halves = np.column_stack((either[:, 0], either[:, 0], either[:, 1:] / 2))
    return np.asarray(np.partition(halves, 1, axis=1)[:, :2].sum(axis=1))


def _forbidden_share(day: Day) -> float:
    """The share of the pairs of stops in which the second closes before the first can be left."""
    nodes = day.nodes
    return float(((nodes.earliest + nodes.base_service)[1:, None] > nodes.latest[1:]).mean())


def _loads(day: Day) -> tuple[Floats, Floats, Floats, Flags]:
    """The loads that can bind by [node, dimension], what the kinds hold, and the least that a part of a stop takes.

    A visit's part of a split stop is its share of the stop's quantity or, with compartments, of the room that it takes.
    Products differ in density, so a part may take less than that share of another load. The third array is by node:
    the least ratio of the two shares, first for the quantity and then for each load. The fourth says which loads are
    collected.
    """
    nodes, types = day.nodes, day.types
    quantity = nodes.product_demand[..., None]
    share = np.divide(quantity, nodes.demand[:, None, None], out=np.zeros_like(quantity), where=quantity > 0)
    pickups = np.column_stack((nodes.pickup, nodes.extra_pickup))
    loads = np.column_stack((nodes.demand, nodes.extra_demand.sum(axis=1), pickups))
    by_product = np.concatenate((quantity, nodes.extra_demand, share * pickups[:, None]), axis=2)
    holds = np.tile(np.column_stack((types.capacity, types.extra_capacity.reshape(len(day.vehicles), -1))), 2)
    measure = quantity
    if any(vehicle.compartments for vehicle in day.vehicles):
        sizes = [np.array([v.compartment_sizes(p) for p in day.products]) for v in day.vehicles]
        rooms = sum(each.sum(axis=1) for each in sizes)
        bulk = np.max(rooms) / np.maximum(rooms, 1e-3 * np.max(rooms) or 1.0)  # any weights on the products are valid
        room = [(bulk[:, None] * (each + _SLACK)).max(axis=0).sum() if each.size else math.inf for each in sizes]
        loads, holds = np.column_stack((loads, nodes.product_demand @ bulk)), np.column_stack((holds, room))
        measure = quantity * bulk[:, None]
        by_product = np.concatenate((by_product, measure), axis=2)
    least = _least_ratios(by_product, loads, measure)
    binding = loads.sum(axis=0) > holds.min(axis=0)
    fills = loads / (holds[:, None] + _SLACK)
    for d in np.flatnonzero(binding):  # one that never fills a vehicle before another does adds nothing
        binding[d] = (binding & (fills[..., d, None] <= fills * (1 + 1e-6)).all(axis=(0, 1))).sum() == 1
    collected = np.arange(loads.shape[1]) // pickups.shape[1] == 1
    least = np.column_stack((least[:, 0], least[:, binding]))
    return loads[:, binding], holds[:, binding] + _SLACK, least, collected[binding]


def _least_ratios(by_product: Floats, loads: Floats, measure: Floats) -> Floats:
    """[node, load]: the least over the products of (its share of the load) / (its share of the measure), and 1.

    A visit delivers any amounts of the products, so the ratio of its two shares is a weighted mean of theirs.
    """
    divisor = measure * loads[:, None]
    scaled = by_product * measure.sum(axis=1, keepdims=True)
    return np.divide(scaled, divisor, out=np.ones_like(divisor), where=divisor > 0).min(axis=1, initial=1.0)


def _travel(day: Day) -> tuple[Floats, ...]:
    """The least distance and the least time between nodes and, on arcs, the least toll of each kind."""
    found = list(legs.matrices(day))
    if isinstance(day.travel, Roads):
        ways, size = legs.ways(day), len(day.stops) + 1
        for toll in ways.toll.reshape(len(day.vehicles), -1):
            least = np.full((size, size), math.inf)
            found.append(least)
            np.minimum.at(least.reshape(-1), np.repeat(np.arange(size * size), np.diff(ways.first)), toll)
    if day.split_deliveries and not (isinstance(day.travel, StraightLine) and not day.travel.rounded):
        found = [matrix.copy() for matrix in found]
        for matrix in found:
            for via in range(1, len(matrix)):
                np.minimum(matrix, matrix[:, via, None] + matrix[via], out=matrix)
    return tuple(found)
