"""The costs that depend on a vehicle's whole day and are no sum over arcs: reloads, overtime and the paid break.

A vehicle makes t trips, from 1 to T, and uses the part x[j] of each resource of `relaxed_day`. Beside its arcs, it pays
`reload` for each trip but the first, and at least `extra(x[time])` for overtime and its break. With the multipliers w
of the resources, and no trip's reduced cost below m, one vehicle adds at least this slope to an optimality cut:

    min over t in {1, T} of (t m + (t - 1) reload - (t / T) sum_{loads j} w[j])  -  sum_{limits j} worth[j](w[j])

A trip holds only 1 / T of a day's load, which gives the first sum. `worth(w) = max_x (w x - extra(x))` is the convex
conjugate of `extra`, and so just w for range and stops. `extra` is piecewise linear, so the maximum is at a corner.

The slope is never below `min(m, T m) - sum_j w[j]`, which leaves all of these costs out.
"""

import math
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Flags, Floats
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE

_SLACK = 2 * TOLERANCE
_CORNERS = 4


class VehicleCosts(NamedTuple):
    """The figures are by kind.

    Attributes:
        trips: The most trips of one vehicle.
        reload: What the time of one reload costs.
        by_trip: By resource, whether it is a load, of which every trip brings its own part.
        corners: [kind, resource, corner]: parts of the resource. To use that much costs at least `extra`.
    """

    trips: Floats
    reload: Floats
    by_trip: Flags
    corners: Floats
    extra: Floats

    @classmethod
    def of(cls, day: Day, shift: Floats, reloads: Floats, by_trip: Flags, time: int | None) -> "VehicleCosts":
        """`shift` is the most minutes of work, `reloads` those of a reload, and `time` the resource for both."""
        trips = np.array([float(vehicle.max_trips) for vehicle in day.vehicles])
        shape = len(trips), len(by_trip), _CORNERS
        corners, extra = np.ones(shape), np.zeros(shape)
        if time is not None:
            for k in np.flatnonzero(np.isfinite(shift)).tolist():
                work, extra[k, time] = _corners(day, k, shift[k])
                corners[k, time] = (work + reloads[k]) / (shift[k] + reloads[k])
        return cls(trips, day.types.per_minute * reloads, by_trip, corners, extra)

    def slopes(self, least: Floats, resources: Floats) -> Floats:
        """By kind, the slope of the cut at the least reduced costs m and the resources' multipliers w."""
        trip = least - self._loads(resources)
        return np.asarray(
            np.minimum(trip, self.trips * trip + (self.trips - 1) * self.reload) - self._limits(resources)
        )

    def trip_duals(self, vehicles: Floats, resources: Floats) -> Floats:
        """By kind, the -m at which the slope is minus the vehicle's multiplier."""
        spare = vehicles - self._limits(resources)
        trip = np.minimum(spare, (spare + (self.trips - 1) * self.reload) / self.trips)
        return np.asarray(trip - self._loads(resources))

    def _loads(self, resources: Floats) -> Floats:
        return np.asarray(resources.sum(axis=1, where=self.by_trip) / self.trips)

    def _limits(self, resources: Floats) -> Floats:
        worth = (resources[..., None] * self.corners - self.extra).max(axis=2)
        return np.asarray(worth.sum(axis=1, where=~self.by_trip))


def most_work(day: Day, shift: Floats) -> Floats:
    """By kind, the most minutes of a shift that are not its break."""
    return np.maximum(np.minimum(shift, day.break_after + _SLACK), shift - day.break_minutes)


def has_extra_costs(day: Day) -> Flags:
    """By kind, whether a long day costs more than its minutes."""
    paid_break = day.types.per_minute * day.break_minutes * (day.break_after < math.inf)
    return np.asarray(day.types.overtime_per_minute + paid_break > 0)


def _corners(day: Day, k: int, most: float) -> tuple[Floats, Floats]:
    """Minutes of work, and their extra cost: where overtime starts and at the end, without a break and with one."""
    types, unbroken = day.types, min(most, day.break_after + _SLACK)
    regular = types.overtime_after[k]
    work = np.array([min(regular, unbroken), unbroken, np.clip(regular - day.break_minutes, unbroken, most), most])
    rest = np.where(work > unbroken, day.break_minutes, 0.0)
    return work, types.per_minute[k] * rest + types.overtime_per_minute[k] * np.maximum(work + rest - regular, 0.0)
