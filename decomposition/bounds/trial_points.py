"""The trial points of the Benders decomposition: the vehicle counts or multipliers at which cuts are sought next.

A cut holds everywhere, so a poor choice only makes the bound weaker. In the linear relaxation, the multipliers p[d, k]
of an optimum pay for each owned kind: `sum_d weight[d] * (p[d, k] - use cost[k])` is the cost of owning one more.
With drivers, they also pay for its crew.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.parameters import Parameters, Positive, Share
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.decomposition.bounds.kernels.subgradient import TrialPoint

_BISECTIONS, _MAX_FACTOR = 60, 1e4
"""Enough halvings of the range of a scaling factor to exhaust a float's precision."""


@dataclass(frozen=True, kw_only=True)
class TrialParameters(Parameters):
    """The numbers that steer the choice of trial points.

    Attributes:
        max_price: The largest multiplier of a vehicle, in units of the dearest day's cost.
        spread: The share of a kind's mean earnings that every day gets, so that none is stuck at 0.
        evenness: How far the cheap bound's multipliers are drawn towards one factor a day.
        core: The part of a vehicle that a day's first point has of a kind that the plan does not use...
        core_vehicles: ...unless all kinds together would then have more than so many.
        near: Counts are far from the plan's if they differ by more vehicles than this.
        pull: The share of that difference that is kept.
    """

    max_price: Positive = 20
    spread: Positive = 0.03
    evenness: Share = 0.5
    core: Share = 0.3
    core_vehicles: Positive = 1.2
    near: float = 2
    pull: Share = 0.5


class TrialPoints:
    """Makes trial points. A multiplier is the price of one vehicle on one day, with its use cost.

    Attributes:
        guess: The price if every day needed the whole fleet.
    """

    def __init__(self, terms: FleetTerms, dearest_day: float, parameters: TrialParameters) -> None:
        self._parameters, self._ceiling = parameters, parameters.max_price * dearest_day
        self._weights = np.array(terms.weights)
        own_crew, hired_crew = terms.crews.sum(axis=2)
        wage = min(terms.wage, terms.agency * self._weights.sum())
        self._fixed = np.array(terms.fixed) + own_crew * wage
        self._hire = np.where(terms.hire_limit, np.add(terms.use, terms.premium), math.inf)
        self._use = np.minimum(np.where(terms.limits.most, terms.use, math.inf), self._hire).clip(max=self._ceiling)
        self._owning = self._fixed + terms.markup
        staffed_hire = self._hire + np.where(hired_crew > 0, terms.agency, 0.0) * hired_crew
        self._hire = self._hire + hired_crew * wage / self._weights.sum()
        self._terms, freely = terms, np.isinf(terms.hire_limit) & (terms.max_hired == math.inf)
        self._top = np.minimum(np.where(freely, staffed_hire, math.inf), self._ceiling)
        self.guess = np.minimum(self._use + self._owning / self._weights.sum(), self._hire).clip(max=self._ceiling)

    def saving(self, fewer: Floats) -> float:
        """About the most that a day could gain by sending out so many vehicles fewer."""
        gain = np.minimum(self._hire, self._use + self._owning / self._weights.min()).clip(max=self._ceiling)
        return float(np.where(fewer > 0, gain, self._use) @ fewer)

    def at_counts(self, counts: Floats) -> TrialPoint:
        """At most so many vehicles go out, whatever they cost."""
        return TrialPoint(counts.astype(np.float64), np.zeros(len(counts)), np.full(len(counts), self._ceiling))

    def stabilised(self, counts: Floats, centre: Floats, *, first: bool) -> Floats:
        """Counts near these whose cut also says much about their neighbours. `centre` holds the plan's.

        A day's `first` point has a little of every kind, as a kind with no vehicle would get any high multiplier
        (Magnanti and Wong 1981). Later, counts far from the plan's are drawn towards them (Ben-Ameur and Neto 2007).
        """
        p = self._parameters
        if first:
            return np.maximum(counts, min(p.core, p.core_vehicles / len(counts)))
        return counts if np.abs(counts - centre).sum() <= p.near else centre + p.pull * (counts - centre)

    def at_fleet(self, fleet: Floats) -> TrialPoint:
        """The fleet is given, and more can be hired."""
        limits = np.minimum(self._terms.hire_limit, self._terms.max_hired)
        return TrialPoint(fleet + np.where(np.isinf(limits), 0.0, limits), self._use, self._top)

    def alone(self) -> TrialPoint:
        """The only day pays for its vehicles, and pays more for a kind that runs out."""
        most = self.at_fleet(np.array(self._terms.limits.most, dtype=np.float64)).counts
        return TrialPoint(
            np.where(np.isinf(most), 0.0, most), self.guess, np.where(np.isinf(most), self.guess, self._top)
        )

    def smoothed(self, prices: Sequence[Floats], fleet: Floats) -> Floats:
        """By day, multipliers that are drawn towards one factor on what owning each kind costs.

        A linear program gives a vertex, at which a day may pay much for one kind and nothing for a similar one.
        """
        earned, owning = (np.array(prices) - self._use).clip(0), (self.guess - self._use).clip(0)
        factors = earned @ (fleet + 1) / (owning @ (fleet + 1) or 1.0)
        even = self._parameters.evenness
        return np.asarray(self._use + (1 - even) * earned + even * np.outer(factors, owning))

    def at_multipliers(self, latest: Sequence[Floats], fleet: Floats) -> list[TrialPoint]:
        """The days' latest multipliers, scaled so that each kind earns over all days just what owning one costs."""
        terms, earned = self._terms, (np.array(latest) - self._use).clip(0)
        linked = bool(terms.hard_rows) or fleet.sum() > terms.max_fleet - 0.5
        for k, room in enumerate((self._top - self._use).tolist()):
            # The subdifferential of the cost of owning, at this fleet.
            least = self._fixed[k] + (terms.markup[k] if fleet[k] > terms.owned[k] + 0.5 else 0.0)
            most = self._fixed[k] + (terms.markup[k] if fleet[k] > terms.owned[k] - 0.5 else 0.0)
            if terms.may_idle(k) or terms.limits.least[k] > max(0, fleet[k] - 0.5):
                least = 0.0
            if linked or fleet[k] > terms.limits.most[k] - 0.5:
                most = math.inf
            wanted = min(max(float(self._weights @ earned[:, k]), least), most)
            shape, low, high = (
                earned[:, k] + self._parameters.spread * (earned[:, k].mean() or wanted or 1.0),
                0.0,
                _MAX_FACTOR,
            )
            for _ in range(_BISECTIONS):
                factor = (low + high) / 2
                if self._weights @ (factor * shape).clip(max=room) < wanted:
                    low = factor
                else:
                    high = factor
            earned[:, k] = (low * shape).clip(max=room)
        return [TrialPoint(fleet, prices, prices) for prices in self._use + earned]
