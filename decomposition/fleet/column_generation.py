"""Column generation for the linear master [LM], and its Lagrangian bound.

Each round solves the dual [D] over the column pool, and prices some days: it routes them with each owned vehicle of
kind k at its use cost plus q_ik / w_i. Relaxing "day i sends out at most F_k owned vehicles of kind k" with the
multipliers q_ik >= 0, and each fleet row sum_k a_rk F_k <= h_r with m_r >= 0, gives

    L(q, m) = min_F (c(F) - sum_k e_k F_k) - sum_r m_r h_r + sum_i w_i z_i(q),    e_k = sum_i q_ik - sum_r m_r a_rk

    w_i         the weight of day i                                     `terms.weights`
    q_ik / w_i  the daily price of a vehicle                            `daily`
    m_r         a row's multiplier, at most its price of overrun        `row_prices`
    a_rk, h_r   a row's weights and its limit                           `row.weights`, `row.most`
    e_k         what one vehicle earns                                  `earnings`
    c(F)        the cost of owning F, within `limits` and `max_fleet`   `_cheapest_fleet`
    z_i(q)      the optimum of day i's pricing problem, hire included   `columns.cost_under`

With drivers, each day's row of crews at base b is relaxed too, with a multiplier u_ib of at most w_i times the
agency's price. A vehicle's price then includes its crew at u_ib / w_i (`wages`), and L gains the term
min_D sum_b (wage - sum_i u_ib) D_b (`_cheapest_drivers`).

In any plan the relaxed rows add a term of at most 0, so L is a lower bound for all such multipliers (Geoffrion 1974).
That needs every z_i to be proven. Otherwise the best column found stands for z_i, which may be too high, and L is only
an estimate. For a day that is not yet priced at q, the estimate takes the lesser of that and the capacity estimate

    r_i0 + min {sum_k p_k n_k : sum_k Q_k n_k >= D_i, n whole}

with the day's cheapest routing r_i0 (`routing`), what an offer adds to it p_k (`prices`), the daily capacities Q_k
(`sizes`) and the demand D_i (`own_demand`). Source: Bertoli, Kilby and Urli, sections 5 and 6.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.plan.fleet_terms import DayColumn, FleetRange
from fleetfit.core.plan.offers import Offer, priced_offers, with_wages
from fleetfit.core.plan.trace import Round
from fleetfit.decomposition.fleet.capacity import cheapest_cover, daily_capacity, own_demand
from fleetfit.decomposition.fleet.horizon import Horizon
from fleetfit.decomposition.fleet.steering import MasterView, Steering
from fleetfit.models.masters.fleet_dual import PersistentDual, Relaxation

SOLVER_DIGITS, REPORTED_DIGITS = 11, 6
"""The digits of a price that the solver's rounding leaves alone, and those that a plan reports."""
NO_MARGIN = 1e-9
"""[D] lets a vehicle earn just what it costs. A margin within this share is rounding, and would make L unbounded."""


@dataclass(frozen=True)
class Generated:
    """Where column generation ended, for the fleets of one range.

    Attributes:
        estimate: The Lagrangian estimate of the cheapest plan at the last prices.
        bound: The best proven bound, which needs a proof for every day. Otherwise minus infinity.
        proven: Whether every day had a proof at the last prices, so that more rounds would not raise the bound.
    """

    relaxation: Relaxation | None = None
    estimate: float = -math.inf
    bound: float = -math.inf
    proven: bool = False


class ColumnGeneration:
    """Alternates between [D] and the days' pricing problems. One instance serves all nodes of a tree.

    Attributes:
        node: The number of the node that the next rounds belong to, or None outside a tree.
    """

    def __init__(self, horizon: Horizon, *, printed: bool = False, steering: Steering | None = None) -> None:
        """If `printed`, [Mi] is always free to change a day's vehicle mix. `steering` hears of each round."""
        self._steering = steering
        self._horizon, self._printed, self._parameters = horizon, printed, horizon.parameters.generation
        self._dual: PersistentDual | None = None
        self._quick_tries = self._quick_wins = 0
        self.node: int | None = None

    def relax(self, limits: FleetRange, budget: Budget) -> Relaxation | None:
        """Solves [D] over the columns found so far."""
        terms, columns = self._horizon.terms, self._horizon.columns.all()
        if budget.expired():
            return None
        if self._dual is None:
            cost = self._horizon.best.cost
            self._dual = PersistentDual(terms, terms.prohibitive(columns), cost if cost < math.inf else None)
        return self._dual.solve(columns, limits, budget)

    def day_prices(self, optimum: Relaxation, budget: Budget) -> Floats:
        """The prices of the last optimum, with ties shared evenly. It ends column generation."""
        assert self._dual is not None
        dual, self._dual = self._dual, None
        return significant(dual.levelled(optimum, self._horizon.best.fleet, budget), REPORTED_DIGITS)

    def offers(self, limits: FleetRange, prices: Sequence[float]) -> list[Offer]:
        """The pricing problem: a day's vehicles at their daily prices, within the upper bounds."""
        return priced_offers(self._horizon.days[0], prices, [None if n == math.inf else int(n) for n in limits.most])

    def run(self, limits: FleetRange, length: float, until: float, cutoff: float = math.inf) -> Generated:
        """Adds columns until no day is left to price, little is left to gain, or `cutoff` is out of reach."""
        horizon, effort, parameters = self._horizon, self._horizon.effort, self._parameters
        result = Generated()
        while (relaxation := self.relax(limits, effort.budget)) is not None:
            daily = significant(relaxation.prices / np.array(horizon.terms.weights)[:, None], SOLVER_DIGITS)
            prices = dict(enumerate(daily.tolist()))
            offers = {day: self.offers(limits, each) for day, each in prices.items()}
            employing = 0.0
            if relaxation.driver_prices is not None:
                wages = significant(relaxation.driver_prices / np.array(horizon.terms.weights)[:, None], SOLVER_DIGITS)
                wages = wages.clip(max=horizon.terms.agency)
                offers = {day: with_wages(horizon.days[0], each, wages[day].tolist()) for day, each in offers.items()}
                employing = self._cheapest_drivers(np.array(horizon.terms.weights) @ wages)
            # A day whose prices are all 0 drops out here, because the initialisation has solved that problem.
            waiting = [day for day, each in offers.items() if horizon.router.is_due(day, each, length)]
            estimate = employing + self._lagrangian(limits, daily, relaxation.row_prices, offers, set(waiting))
            proven = all(horizon.router.is_settled(day, each) for day, each in offers.items())
            proves, before = horizon.router.proves, horizon.columns.added
            result = Generated(relaxation, estimate, max(result.bound, estimate if proven else -math.inf), proven)
            tailing = estimate >= min(cutoff, relaxation.value - parameters.tailing_off * abs(relaxation.value))
            step = Round(objective=relaxation.value, bound=estimate, proven=proven, node=self.node)
            if proven and limits == horizon.limits:
                horizon.monitor.report(bound=result.bound)
            if not waiting or effort.spent >= until or result.bound >= cutoff or (tailing and not proves):
                self._record(step, relaxation, offers)
                if horizon.columns.added == before or effort.spent >= until:
                    break
                continue  # a callback has added a column
            waiting.sort(key=lambda day: -variation(prices[day], horizon.columns.of(day)))
            batch = len(waiting) if proves else max(effort.width, int(parameters.priced_days * len(offers)))
            self._price({day: offers[day] for day in waiting[:batch]}, prices, length, until)
            added = horizon.columns.added - before
            self._record(replace(step, columns_added=added, days_priced=len(waiting[:batch])), relaxation, offers)
        return result

    def _record(self, step: Round, relaxation: Relaxation, offers: Mapping[int, Sequence[Offer]]) -> None:
        horizon, steering = self._horizon, self._steering
        if steering is None or not steering.steered:
            horizon.monitor.record(step)
            return
        steering.master = MasterView(
            fleet=dict(zip((role.label for role in horizon.problem.roles), relaxation.fleet.tolist(), strict=True)),
            offers={horizon.days[day].name: tuple(each) for day, each in offers.items()},
            stop_duals={day.name: np.zeros(len(day.stops) + 1) for day in horizon.days},
        )
        steering.record(step)

    def _price(
        self, offers: dict[int, list[Offer]], prices: Mapping[int, Sequence[float]], length: float, until: float
    ) -> None:
        """Tries the route pools first, for as long as they yield columns often enough."""
        router, further_tries = self._horizon.router, self._quick_tries - self._parameters.quick_trials
        if not router.proves and self._quick_wins > self._parameters.quick_success * further_tries:
            tried, improved = router.recombine(offers, length, until, prices, free_mix=self._printed)
            self._quick_tries += len(tried)
            self._quick_wins += len(improved)
            offers = {day: each for day, each in offers.items() if day not in improved}
        router.route(offers, length, until, prices=prices)

    def _lagrangian(
        self,
        limits: FleetRange,
        daily: Floats,
        row_prices: Sequence[float],
        offers: Mapping[int, Sequence[Offer]],
        unpriced: set[int],
    ) -> float:
        """L(q, m), with the capacity estimate on the `unpriced` days."""
        horizon, weights = self._horizon, self._horizon.terms.weights
        earnings, total = (daily * np.array(weights)[:, None]).sum(axis=0), 0.0
        for row, price in zip(horizon.terms.rows, row_prices, strict=True):
            price = min(price, row.overrun)
            earnings, total = earnings - price * np.array(row.weights), total - price * row.most
        total += self._cheapest_fleet(limits, earnings)
        for day, each in offers.items():
            cost = horizon.columns.cost_under(day, each)
            total += weights[day] * (min(cost, self._capacity_estimate(day, each)) if day in unpriced else cost)
        return total

    def _capacity_estimate(self, day: int, offers: Sequence[Offer]) -> float:
        """r_i0, the day's cheapest routing, plus the least that enough capacity for its demand adds at these prices."""
        horizon, terms = self._horizon, self._horizon.terms
        base = np.add(terms.use, np.minimum(terms.premium, 0))
        routing = min((column.cost + float(base @ column.counts) for column in horizon.columns.of(day)), default=0.0)
        capacity = daily_capacity(horizon.days[day])
        prices, sizes = [o.price - base[o.vehicle] for o in offers], [capacity[o.vehicle] for o in offers]
        return routing + cheapest_cover(prices, sizes, own_demand(horizon.days[day]))

    def _cheapest_drivers(self, earnings: Floats) -> float:
        """min of the drivers' wages less `earnings` for each, by base. No plan needs more than its routes' crews."""
        terms = self._horizon.terms
        most = min(terms.max_drivers, terms.bases * terms.crews.max() * self._horizon.most_routes)
        return float(most * min(0.0, terms.wage - earnings.max()))

    def _cheapest_fleet(self, limits: FleetRange, earnings: Floats) -> float:
        """min of the fleet's cost less `earnings` for each vehicle. The cost is convex, so greedy is exact."""
        terms = self._horizon.terms
        bought = np.maximum(np.subtract(limits.least, terms.owned), 0)
        total = terms.constant + float((terms.fixed - earnings) @ limits.least + bought @ terms.markup)
        tiers = []
        for k, (low, high) in enumerate(zip(*limits, strict=True)):
            high = high if terms.may_idle(k) else min(high, low + self._horizon.most_routes)
            kept, margin = min(max(terms.owned[k], low), high), terms.fixed[k] - earnings[k]
            margin = 0.0 if high == math.inf and abs(margin) <= NO_MARGIN * np.abs(earnings).max() else margin
            tiers += [(margin, kept - low), (margin + terms.markup[k], high - kept)]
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


def variation(prices: Sequence[float], columns: Sequence[DayColumn]) -> float:
    """How far a day's prices are from those that gave its columns, weighted by each kind's share in each column."""
    total = 0.0
    for column in columns:
        earlier = column.prices or [0.0] * len(prices)
        moves = sum(n * (new - old) ** 2 for n, new, old in zip(column.counts, prices, earlier, strict=True))
        total += moves / max(1, sum(column.counts))
    return total / len(columns) if columns else math.inf
