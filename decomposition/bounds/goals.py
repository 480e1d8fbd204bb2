"""At which vehicle prices or counts the days are bounded next. A poor choice only makes the bound weaker."""

import math
from collections.abc import Sequence

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.decomposition.bounds.kernels.climb import Goal


class Goals:
    """Prices here are for one vehicle on one day, with its use cost.

    Attributes:
        guess: The price if every day needed the whole fleet.
    """

    def __init__(self, terms: FleetTerms, dearest_day: float) -> None:
        self._weights, self._ceiling = np.array(terms.weights), 20 * dearest_day
        self._hire = np.where(terms.hire_limit, np.add(terms.use, terms.premium), math.inf)
        self._use = np.minimum(np.where(terms.limits.most, terms.use, math.inf), self._hire).clip(max=self._ceiling)
        self._owning = np.add(terms.fixed, terms.markup)
        self._terms, freely = terms, np.isinf(terms.hire_limit) & (terms.max_hired == math.inf)
        self._top = np.minimum(np.where(freely, self._hire, math.inf), self._ceiling)
        self.guess = np.minimum(self._use + self._owning / self._weights.sum(), self._hire).clip(max=self._ceiling)

    def worth(self, fewer: Floats) -> float:
        """About the most that a day could gain by sending out so many vehicles fewer."""
        gain = np.minimum(self._hire, self._use + self._owning / self._weights.min()).clip(max=self._ceiling)
        return float(np.where(fewer > 0, gain, self._use) @ fewer)

    def at_counts(self, counts: Floats) -> Goal:
        """At most so many vehicles go out, whatever they cost."""
        return Goal(counts.astype(np.float64), np.zeros(len(counts)), np.full(len(counts), self._ceiling))

    def at_fleet(self, fleet: Floats) -> Goal:
        """The fleet is given, and more can be hired."""
        limits = np.minimum(self._terms.hire_limit, self._terms.max_hired)
        return Goal(fleet + np.where(np.isinf(limits), 0.0, limits), self._use, self._top)

    def alone(self) -> Goal:
        """The only day pays for its vehicles, and pays more for a kind that runs out."""
        most = self.at_fleet(np.array(self._terms.limits.most, dtype=np.float64)).counts
        return Goal(np.where(np.isinf(most), 0.0, most), self.guess, np.where(np.isinf(most), self.guess, self._top))

    def at_prices(self, latest: Sequence[Floats], fleet: Floats) -> list[Goal]:
        """The days' latest prices, scaled so that each kind earns over all days just what owning one costs."""
        terms, earned = self._terms, (np.array(latest) - self._use).clip(0)
        linked = bool(terms.hard_rows) or fleet.sum() > terms.max_fleet - 0.5
        for k, room in enumerate((self._top - self._use).tolist()):
            least = terms.fixed[k] + terms.markup[k] * (fleet[k] > terms.owned[k] + 0.5)
            most = terms.fixed[k] + terms.markup[k] * (fleet[k] > terms.owned[k] - 0.5)
            least *= not (terms.may_idle(k) or 0 < terms.limits.least[k] > fleet[k] - 0.5)
            most = math.inf if linked or fleet[k] > terms.limits.most[k] - 0.5 else most
            wanted = min(max(float(self._weights @ earned[:, k]), least), most)
            shape, low, high = earned[:, k] + 0.03 * (earned[:, k].mean() or wanted or 1.0), 0.0, 1e4
            for _ in range(60):
                factor = (low + high) / 2
                low, high = (
                    (factor, high) if self._weights @ (factor * shape).clip(max=room) < wanted else (low, factor)
                )
            earned[:, k] = (low * shape).clip(max=room)
        return [Goal(fleet, prices, prices) for prices in self._use + earned]
