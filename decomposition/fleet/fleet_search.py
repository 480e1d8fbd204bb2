"""Routing under whole fleets: the best one so far, and the ones next to it."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.decomposition.fleet.allowed import filled_fleet, smallest_fleet
from fleetfit.decomposition.fleet.capacity import daily_capacity
from fleetfit.decomposition.fleet.columns import Fleet, cheaper, shifted
from fleetfit.decomposition.fleet.horizon import Horizon
from fleetfit.models.masters.fleet_master import solve_master

LARGE_GAIN = 0.005
"""A move that saves this share of the cost is worth more than better routes, so it buys the search more time."""

NEAR_MISS = 0.003
"""A fleet that loses by less than this share of the cost gets a second call on its worse days."""


def solve_integer_master(horizon: Horizon, share: float = 0.02) -> bool:
    """Solves [M] over all options, for at most this share of the time. True if the fleet changed."""
    before = horizon.fleet
    horizon.refit()
    budget = horizon.effort.slice(share if horizon.cost < math.inf else 0.2)
    horizon.refit(
        solve_master(
            horizon.terms,
            horizon.columns.all(),
            budget,
            cutoff=min(horizon.cost * (1 - 1e-9), horizon.cost * (1 + 1e-9)),
        )
    )
    return horizon.fleet != before


def find_feasible_fleet(horizon: Horizon) -> None:
    """Searches, until the budget ends, for one fleet within the limits that serves every day.

    It routes the unserved days under the fleet that lacks the fewest vehicles, then under fleets further and further
    from it, with longer calls each time that a fleet comes up again.
    """
    effort, columns = horizon.effort, horizon.columns
    rng = random.Random(effort.budget.seed)
    visits: dict[Fleet, int] = {}
    fleet, idle = horizon.fleet, 0
    while horizon.cost == math.inf and effort.spent < 1 and idle < 200:
        fleet = _filled(horizon, fleet)
        visits[fleet] = visits.get(fleet, 0) + 1
        offers = horizon.under(fleet, horizon.unserved(fleet))
        if any(horizon.is_settled(day, each) for day, each in offers.items()):
            idle += 1
        else:
            idle = 0
            horizon.route(offers, effort.probe * visits[fleet])
        if horizon.refit(fleet):
            fleet = horizon.fleet
            continue
        fleet = fleet if rng.random() < 0.7 else _filled(horizon, horizon.fleet)
        fleet = rng.choice(list(columns.swaps(fleet)) or [fleet])
        if horizon.terms.hard_rows and rng.random() < 0.5:  # no single swap need keep to the rows
            fewest, mix = smallest_fleet(horizon.terms), [rng.random() ** 3 + 1e-3 for _ in fleet]
            fleet = filled_fleet(horizon.terms, fewest, mix * daily_capacity(horizon.days[0]), horizon.most_routes)


def try_neighbours(horizon: Horizon, depth: float, until: float) -> None:
    """Tries fleets next to the best one, the most promising first, and moves whenever one is cheaper.

    A move that paid is tried again at once, and one that did not goes to the back of the queue. When no fleet is left
    to try, it starts over with longer calls.
    """
    effort = horizon.effort
    tried: set[Fleet] = set()
    failures: Counter[Fleet] = Counter()
    while effort.spent < until:
        offers = horizon.under(horizon.fleet)
        horizon.route({day: o for day, o in offers.items() if horizon.depth_reached(day, o) < depth / 2}, depth, until)
        if horizon.refit():
            continue
        moves = {fleet: _move(horizon.fleet, fleet) for fleet in _ranked(horizon, set(_neighbours(horizon)) - tried)}
        for fleet in sorted(moves, key=lambda fleet: failures[moves[fleet]]):
            if effort.spent >= until:
                return
            tried.add(fleet)
            if _wins(horizon, fleet, depth, until):
                failures[moves[fleet]] = -1
                failures[_move(fleet, horizon.fleet)] += 1
                before = horizon.cost
                horizon.refit(fleet)
                if before - horizon.cost > LARGE_GAIN * abs(before):
                    until = max(until, min(0.85, effort.spent + 0.15))
                break
            failures[moves[fleet]] = max(0, failures[moves[fleet]]) + 1
        else:
            if not solve_integer_master(horizon, 0.01):
                if depth >= 1 or all(horizon.is_settled(day, o) for day, o in offers.items()):
                    return
                depth *= 2
                tried.clear()


def polish(horizon: Horizon, *, refit: bool = True) -> None:
    """Spends the rest of the budget on two long calls a day. The second favours the days that the first improved."""
    effort = horizon.effort
    boosts, pooled = None, 2 * sum(map(bool, map(len, horizon.pools))) >= len(horizon.pools)
    shares = (0.3, 0.93 if pooled else 1.0, 1.0, 1.0)
    for share in shares[0.3 * (1 - effort.spent) < 2 * horizon.shallowest :]:
        spent = effort.spent
        if spent >= 0.99:
            break
        offers, before = horizon.under(horizon.fleet), horizon.columns.day_costs(horizon.fleet)
        until = spent + share * (1 - spent)
        if boosts is not None and share == 1 and horizon.recombine(offers, 1e3, spent + 0.8 * (1 - spent))[1] and refit:
            horizon.refit()
            offers = horizon.under(horizon.fleet)
        horizon.route(offers, 1e3, until, boosts=boosts)
        boosts = _boosts(before, horizon.columns.day_costs(horizon.fleet))
        if refit:
            horizon.refit()


def _boosts(before: np.ndarray, after: np.ndarray) -> dict[int, float]:
    known = np.isfinite(before) & (before > 0)
    gains = np.zeros(len(before))
    gains[known] = 1 - after[known] / before[known]
    return dict(enumerate(np.clip(0.6 + 0.4 * gains / max(gains.mean(), 1e-12), 0.6, 1.5).tolist()))


def _filled(horizon: Horizon, fleet: Fleet) -> Fleet:
    """The fleet with the room that its limits leave given to the largest vehicles."""
    return filled_fleet(horizon.terms, fleet, daily_capacity(horizon.days[0]), max(len(d.stops) for d in horizon.days))


def _neighbours(horizon: Horizon) -> Iterator[Fleet]:
    """One vehicle more, fewer or swapped, and one large vehicle against two smaller ones."""
    fleet, capacity = horizon.fleet, daily_capacity(horizon.days[0])
    yield from horizon.columns.steps(fleet)
    yield from horizon.columns.swaps(fleet)
    for large, small in permutations(horizon.columns.in_play(fleet), 2):
        if capacity[large] >= 1.3 * capacity[small]:
            trades = (shifted(fleet, (large, sign), (small, -2 * sign)) for sign in (1, -1))
            yield from filter(horizon.terms.allows, trades)
    if horizon.terms.hard_rows:  # a row can bar every small move, and still allow a larger one
        for a, b in permutations(horizon.columns.in_play(fleet), 2):
            trades = (shifted(fleet, (a, m), (b, n)) for m in (-2, -1, 1, 2) for n in (-3, -2, -1, 1, 2, 3))
            yield from filter(horizon.terms.allows, trades)


def _move(origin: Fleet, target: Fleet) -> Fleet:
    return tuple(new - old for old, new in zip(origin, target, strict=True))


def _ranked(horizon: Horizon, fleets: set[Fleet]) -> list[Fleet]:
    """The fleets by two guesses of what they add to the cost, taking the best of each in turn."""
    columns, best = horizon.columns, horizon.fleet
    present, owning = columns.day_costs(best), fleet_cost(horizon.problem, best)
    capacity = daily_capacity(horizon.days[0])
    worth = float(np.dot(horizon.terms.fixed, best)) / max(float(capacity @ best), 1e-9)

    def by_capacity(fleet: Fleet) -> float:
        """Capacity gained is worth little and capacity lost is dear, as the fleet's size is about right already."""
        return fleet_cost(horizon.problem, fleet) + 2 * worth * max(0.0, float(capacity @ _move(fleet, best)))

    def by_options(fleet: Fleet) -> float:
        """Rerouting wins back half of what a day loses with the options known."""
        losses = columns.day_costs(fleet) - present
        lost = np.isinf(losses)
        known = float(np.minimum(losses[~lost], losses[~lost] / 2).sum())
        return fleet_cost(horizon.problem, fleet) + known + owning / max(1, sum(best)) * float(lost.mean())

    orders = (sorted(sorted(fleets), key=guess) for guess in (by_capacity, by_options))
    return list(dict.fromkeys(fleet for pair in zip(*orders, strict=True) for fleet in pair))


def _wins(horizon: Horizon, fleet: Fleet, depth: float, until: float) -> bool:
    """Whether the fleet is cheaper than the best one, once both have had the same further calls."""
    columns = horizon.columns
    days = _try(horizon, fleet, depth, until)
    if 0 <= columns.cost(fleet) - horizon.cost < NEAR_MISS * abs(horizon.cost) and sum(fleet) <= sum(horizon.fleet):
        worse = np.flatnonzero(columns.day_costs(fleet) > columns.day_costs(horizon.fleet) * (1 + 1e-10))
        horizon.route(horizon.under(fleet, worse.tolist()), depth, until)
    if cheaper(columns.cost(fleet), horizon.cost):
        horizon.route(horizon.under(horizon.fleet, days), depth, until)
    return cheaper(columns.cost(fleet), horizon.cost)


def _try(horizon: Horizon, fleet: Fleet, depth: float, until: float) -> list[int]:
    """Reroutes the days that the change of fleet affects, worst first, while it can still win. Returns them."""
    columns, best = horizon.columns, horizon.fleet
    changed = [t for t in range(len(fleet)) if fleet[t] != best[t]]
    offers, present = horizon.under(fleet), horizon.under(best)
    if any(horizon.is_settled(day, offers[day]) for day in horizon.unserved(fleet)):
        return []
    losses = columns.day_costs(fleet) - columns.day_costs(best)
    days = [
        day
        for day in offers
        if (option := columns.cheapest(day, present[day])[0]) is not None
        and any(option.counts[t] >= best[t] for t in changed)
        and horizon.depth_reached(day, offers[day]) < depth
    ]
    days.sort(key=lambda day: (-losses[day], -len(horizon.days[day].stops)))
    size, done = horizon.effort.width, 0
    while done < len(days) and horizon.effort.spent < until:
        batch = days[done : done + size]
        horizon.route({day: offers[day] for day in batch}, depth, until)
        done, size = done + size, 2 * size
        change = fleet_cost(horizon.problem, fleet) - fleet_cost(horizon.problem, best)
        if change < 0 and (failed := [day for day in horizon.unserved(fleet) if day in batch]):
            horizon.route({day: offers[day] for day in failed[: horizon.effort.width]}, 3 * depth, until)
        losses = columns.day_costs(fleet) - columns.day_costs(best)
        if np.isinf(losses[batch]).any():
            break
        # The days to come may do as well as the best quarter of those rerouted, or at first as the very best.
        seen, rest = losses[days[:done]], days[done:]
        hope = min(0.0, float(np.quantile(seen, 0.25) if 3 * done >= len(days) else seen.min()))
        losses[rest] = np.minimum(losses[rest], hope)
        if change + losses.sum() >= 0 and (change <= 0 or done >= 6):
            break
    return days[:done]
