"""How fine the q-route relaxation of a day is. Every resolution gives a valid bound."""

from dataclasses import dataclass, replace

from fleetfit.core.parameters import Count, Parameters
from fleetfit.core.problem.day import Day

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
    """

    units: Count
    rounds: Count
    labels: Count = TWO_CYCLE_LABELS
    max_day_labels: Count = 6000
    max_ng_stops: int = 1000
    split_factor: Count = 4
    max_split_units: Count = 1536
    max_split_labels: Count = 4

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
