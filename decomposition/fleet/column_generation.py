"""Column generation for [LM], as in sections 5 and 6 of Bertoli, Kilby and Urli."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.plan.fleet_terms import DayColumn, FleetRange
from fleetfit.core.plan.offers import Offer, priced_offers
from fleetfit.core.plan.trace import Round
from fleetfit.decomposition.fleet.capacity import cheapest_cover, daily_capacity, own_demand
from fleetfit.decomposition.fleet.horizon import Horizon
from fleetfit.models.masters.fleet_dual import PersistentDual, Relaxation

TAIL = 1e-4
"""Generation ends once the estimate leaves less than this share of the value of [LM] to gain."""


@dataclass(frozen=True)
class Generated:
    """Where column generation ended, for the fleets of one range.

    Attributes:
        estimate: The Lagrangian estimate of the cheapest plan at the last prices.
        bound: The best proven bound, which needs a proof for every day. Otherwise minus infinity.
    """

    relaxation: Relaxation | None
    estimate: float
    bound: float


class ColumnGeneration:
    """Alternates between [D] and the days' pricing problems. One instance serves all nodes of a tree."""

    def __init__(self, horizon: Horizon, *, printed: bool = False) -> None:
        """If `printed`, [Mi] is always free to change a day's vehicle mix."""
        self._horizon, self._printed = horizon, printed
        self._dual: PersistentDual | None = None
        self._quick_tries = self._quick_wins = 0

    def relax(self, limits: FleetRange, budget: Budget) -> Relaxation | None:
        """Solves [D] over the options found so far."""
        terms, options = self._horizon.terms, self._horizon.columns.all()
        if budget.expired():
            return None
        if self._dual is None:
            self._dual = PersistentDual(
                terms, terms.prohibitive(options), cost if (cost := self._horizon.cost) < math.inf else None
            )
        return self._dual.solve(options, limits, budget)

    def day_prices(self, optimum: Relaxation, budget: Budget) -> Floats:
        """The prices of the last optimum, with ties shared evenly. It ends column generation."""
        assert self._dual is not None
        dual, self._dual = self._dual, None
        return significant(dual.levelled(optimum, self._horizon.fleet, budget), 6)

    def offers(self, limits: FleetRange, prices: Sequence[float]) -> list[Offer]:
        """The pricing problem: a day's vehicles at their daily prices, within the upper bounds."""
        return priced_offers(self._horizon.days[0], prices, [None if n == math.inf else int(n) for n in limits.most])

    def run(self, limits: FleetRange, depth: float, until: float, cutoff: float = math.inf) -> Generated:
        """Adds options until no day is left to price, little is left to gain, or `cutoff` is out of reach."""
        horizon, effort = self._horizon, self._horizon.effort
        result = Generated(None, -math.inf, -math.inf)
        while (relaxation := self.relax(limits, effort.budget)) is not None:
            daily = significant(relaxation.prices / np.array(horizon.terms.weights)[:, None], 11)
            prices = dict(enumerate(daily.tolist()))
            offers = {day: self.offers(limits, each) for day, each in prices.items()}
            reached = [horizon.depth_reached(day, each) for day, each in offers.items()]
            # A day whose prices are all 0 drops out here, because the initialisation has solved that problem.
            waiting = [day for day in offers if not reached[day]]
            estimate = self._lagrangian(limits, daily, relaxation.row_prices, offers, set(waiting))
            proven = min(reached) == math.inf
            result = Generated(relaxation, estimate, max(result.bound, estimate if proven else -math.inf))
            tailing = estimate >= min(cutoff, relaxation.value - TAIL * abs(relaxation.value))
            step = Round(objective=relaxation.value, bound=estimate, proven=proven)
            if not waiting or effort.spent >= until or result.bound >= cutoff or (tailing and not horizon.proves):
                horizon.monitor.record(step)
                break
            waiting.sort(key=lambda day: -variation(prices[day], horizon.columns.of(day)))
            batch = len(waiting) if horizon.proves else max(effort.width, len(offers) // 4)
            before = horizon.columns.added
            self._price({day: offers[day] for day in waiting[:batch]}, prices, depth, until)
            added = horizon.columns.added - before
            horizon.monitor.record(replace(step, columns_added=added, days_priced=len(waiting[:batch])))
        return result

    def _price(
        self, offers: dict[int, list[Offer]], prices: Mapping[int, Sequence[float]], depth: float, until: float
    ) -> None:
        """Tries the route pools first, for as long as they yield a column on every other day."""
        horizon = self._horizon
        if not horizon.proves and 2 * self._quick_wins + 4 > self._quick_tries:
            tried, improved = horizon.recombine(offers, depth, until, prices, free_mix=self._printed)
            self._quick_tries += len(tried)
            self._quick_wins += len(improved)
            offers = {day: each for day, each in offers.items() if day not in improved}
        horizon.route(offers, depth, until, prices=prices)

    def _lagrangian(
        self,
        limits: FleetRange,
        daily: Floats,
        row_prices: Sequence[float],
        offers: Mapping[int, Sequence[Offer]],
        unpriced: set[int],
    ) -> float:
        """The fleet's cost less its earnings at these prices, plus each day's cost at them."""
        horizon = self._horizon
        weights = horizon.terms.weights
        earnings, total = (daily * np.array(weights)[:, None]).sum(axis=0), 0.0
        for row, price in zip(horizon.terms.rows, row_prices, strict=True):
            price = min(price, row.overrun)
            earnings, total = earnings - price * np.array(row.weights), total - price * row.most
        total += self._cheapest_fleet(limits, earnings)
        for day, each in offers.items():
            cost = horizon.columns.cheapest(day, each)[1]
            total += weights[day] * (min(cost, self._capacity_estimate(day, each)) if day in unpriced else cost)
        return total

    def _capacity_estimate(self, day: int, offers: Sequence[Offer]) -> float:
        """r_i0, the day's cheapest routing, plus the least that enough capacity for its demand adds at these prices."""
        horizon = self._horizon
        terms = horizon.terms
        base = np.add(terms.use, np.minimum(terms.premium, 0))
        routing = min((option.cost + float(base @ option.counts) for option in horizon.columns.of(day)), default=0.0)
        capacity = daily_capacity(horizon.days[day])
        prices, sizes = [o.price - base[o.vehicle] for o in offers], [capacity[o.vehicle] for o in offers]
        return routing + cheapest_cover(prices, sizes, own_demand(horizon.days[day]))

    def _cheapest_fleet(self, limits: FleetRange, earnings: Floats) -> float:
        """min of the fleet's cost less `earnings` for each vehicle. The cost is convex, so greedy is exact."""
        terms = self._horizon.terms
        bought = np.maximum(np.subtract(limits.least, terms.owned), 0)
        total = terms.constant + float((terms.fixed - earnings) @ limits.least + bought @ terms.markup)
        tiers = []
        for t, (low, high) in enumerate(zip(*limits, strict=True)):
            high = high if terms.may_idle(t) else min(high, low + self._horizon.most_routes)
            kept, margin = min(max(terms.owned[t], low), high), terms.fixed[t] - earnings[t]
            margin = 0.0 if high == math.inf and abs(margin) <= 1e-9 * np.abs(earnings).max() else margin
            tiers += [(margin, kept - low), (margin + terms.markup[t], high - kept)]
        room = terms.max_fleet - sum(limits.least)
        for margin, count in sorted(tiers):
            if margin < 0:
                taken = min(count, room)
                if taken == math.inf:
                    return -math.inf
                total, room = total + margin * taken, room - taken
        return float(total)


def significant(values: Floats, digits: int) -> Floats:
    """The values rounded at so many digits of the largest, so that equal prices compare equal."""
    largest = float(np.abs(values).max(initial=0.0))
    return np.round(values, digits - math.ceil(math.log10(largest))) if largest else values


def variation(prices: Sequence[float], options: Sequence[DayColumn]) -> float:
    """How far a day's prices are from those that gave its options, weighted by each type's share in each option."""
    total = 0.0
    for option in options:
        earlier = option.prices or [0.0] * len(prices)
        moves = sum(n * (new - old) ** 2 for n, new, old in zip(option.counts, prices, earlier, strict=True))
        total += moves / max(1, sum(option.counts))
    return total / len(options) if options else math.inf
