"""How fine the q-route relaxation of a day is. Every resolution gives a valid bound."""

import math
from dataclasses import dataclass, replace

from fleetfit.core.parameters import Count, Parameters, Positive
from fleetfit.core.problem.day import Day
from fleetfit.decomposition.bounds.relaxed_day import RelaxedDay

TWO_CYCLE_LABELS = 2
"""The labels at a node that 2-cycle elimination needs. Only further ones leave room for ng-sets."""


@dataclass(frozen=True)
class Resolution(Parameters):
    """The size of one dual ascent, and its limits on large days and on split deliveries.

    Attributes:
        units: The whole units into which the surrogate resource is rounded.
        rounds: The rounds of pricing.
        labels: The labels that a stop keeps at a time.
        max_day_labels: The same for all stops together, which keeps one pricing within about 100 MB.
        max_ng_stops: A larger day gets no ng-sets.
        split_factor: Split deliveries get so many times the units, as a visit that delivers nothing takes one.
        max_split_units: The most units with split deliveries.
        max_split_labels: The most labels with split deliveries.
        short_route: Routes of more stops get more units in proportion, as each stop loses up to one.
        max_buckets: The most units times nodes that they get.
        bucket_seconds: About what a short ascent takes for each unit, node, kind, direction and label.
        ng_nodes: With ng-sets it takes that once more for every so many nodes, as a proof then needs most arcs.
    """

    units: Count
    rounds: Count
    labels: Count = TWO_CYCLE_LABELS
    max_day_labels: Count = 6000
    max_ng_stops: int = 1000
    split_factor: Count = 10
    max_split_units: Count = 3072
    max_split_labels: Count = 4
    short_route: Positive = 10
    ng_nodes: Positive = 150
    max_buckets: Count = 2_000_000
    bucket_seconds: Positive = 1e-6

    @property
    def work(self) -> int:
        """About in proportion to the time that it takes."""
        return self.units * self.rounds

    def on(self, day: Day, routes: int) -> "Resolution":
        """The resolution for a day. With fewer labels than a route has stops, merging undoes what ng-sets gain."""
        if day.split_deliveries:
            units = min(self.split_factor * self.units, self.max_split_units)
            return replace(self, units=units, labels=min(self.labels, self.max_split_labels))
        stops = len(day.stops)
        labels = min(self.labels, self.max_day_labels // stops)
        return replace(self, labels=labels if stops <= min(labels * routes, self.max_ng_stops) else TWO_CYCLE_LABELS)

    def affordable_units(self, day: RelaxedDay, seconds: float, labels: int = TWO_CYCLE_LABELS) -> float:
        """About the most units with which an ascent gets anywhere in this time."""
        opens, closes = day.ranges(0)
        buckets = max(1.0, float((closes - opens).sum())) * day.kinds * (2 - day.symmetric)  # for each unit
        arcs = 1 + day.size / self.ng_nodes if labels > TWO_CYCLE_LABELS else 1
        return seconds / (self.bucket_seconds * buckets * labels * arcs)

    def refined(self, day: RelaxedDay, route_stops: float, seconds: float) -> "Resolution":
        """More units for long routes and for small stops, as far as there is time."""
        if day.splits:
            return self
        stops = math.sqrt(route_stops * max(day.most_stops))  # q-routes over small stops are longer than any route
        wanted = min(self.units * stops / self.short_route, self.max_buckets / day.size)
        seconds /= max(1.0, route_stops / self.short_route)  # long routes also take more rounds
        # Windows keep cycles short. Without them, units gain more than ng-sets.
        needed = self.units if day.timed else wanted
        labels = self.labels if self.affordable_units(day, seconds, self.labels) >= needed else TWO_CYCLE_LABELS
        units = max(self.units, int(min(wanted, self.affordable_units(day, seconds, labels))))
        return replace(self, units=units, labels=labels)
