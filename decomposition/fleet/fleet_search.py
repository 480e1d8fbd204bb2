"""Routing under whole fleets: the best one so far, and the ones next to it."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.plan.fleet_terms import DayColumn, Fleet, FleetTerms
from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.decomposition.fleet.allowed import filled_fleet, smallest_fleet
from fleetfit.decomposition.fleet.capacity import daily_capacity
from fleetfit.decomposition.fleet.columns import cheaper
from fleetfit.decomposition.fleet.horizon import Horizon
from fleetfit.decomposition.runtime.effort import UNLIMITED
from fleetfit.models.masters.fleet_master import solve_master

LEAST_GAIN, LEAST_LOSS = 1e-9, 1e-10
"""The shares of a cost that [M] must save, and that a day must lose, for it to be more than rounding."""
TINY = 1e-12
"""Stands in for a divisor of 0."""


def solve_integer_master(horizon: Horizon, share: float) -> bool:
    """Solves [M] over all columns, for at most this share of the time. True if the fleet changed."""
    best, before = horizon.best, horizon.best.fleet
    best.refit()
    budget = horizon.effort.slice(share if best.cost < math.inf else horizon.parameters.feasibility.master_share)
    cutoff = best.cost * (1 - math.copysign(LEAST_GAIN, best.cost))
    limits = horizon.limits if horizon.local_search.drivers_only else None
    best.refit(solve_master(horizon.terms, horizon.columns.all(), budget, cutoff=cutoff, limits=limits))
    return best.fleet != before


def find_feasible_fleet(horizon: Horizon) -> None:
    """Searches, until the budget ends, for one fleet within the limits that serves every day.

    It routes the unserved days under the fleet that lacks the fewest vehicles, then under fleets further and further
    from it, with longer calls each time that a fleet comes up again.
    """
    effort, best, terms, parameters = horizon.effort, horizon.best, horizon.terms, horizon.parameters.feasibility
    capacity, most_stops = daily_capacity(horizon.days[0]), max(len(day.stops) for day in horizon.days)
    rng = random.Random(effort.budget.seed)
    visits: Counter[Fleet] = Counter()

    def random_fleet() -> Fleet:
        mix = [rng.random() ** parameters.skew + parameters.least_weight for _ in capacity]
        return filled_fleet(terms, smallest_fleet(terms), mix * capacity, horizon.most_routes)

    fleet, refuted = best.fleet, 0
    while best.cost == math.inf and effort.spent < 1 and refuted < parameters.most_refuted:
        fleet = filled_fleet(terms, fleet, capacity, most_stops)
        for _ in range(parameters.redraws if terms.hard_rows else 0):
            if visits[fleet]:
                fleet = min(fleet, random_fleet(), key=lambda fleet: visits[fleet])
        visits[fleet] += 1
        if horizon.router.refutes(fleet):
            refuted += 1
        else:
            refuted, unserved = 0, horizon.columns.unserved(fleet)
            horizon.router.route(horizon.under(fleet, unserved), effort.trial_length * visits[fleet])
        if best.refit(fleet):
            fleet = best.fleet
            continue
        if rng.random() >= parameters.walk_on:
            fleet = filled_fleet(terms, best.fleet, capacity, most_stops)
        fleet = rng.choice(list(horizon.local_search.swaps(fleet)) or [fleet])
        if terms.hard_rows and rng.random() < parameters.restart:  # no single swap need keep to the rows
            fleet = random_fleet()


def try_neighbours(horizon: Horizon, length: float, until: float) -> None:
    """Tries fleets next to the best one, the most promising first, and moves whenever one is cheaper.

    A move that paid is tried again at once, and one that did not goes to the back of the queue. When no fleet is left
    to try, it starts over with longer calls.
    """
    effort, router, best, parameters = horizon.effort, horizon.router, horizon.best, horizon.parameters.neighbours
    tried: set[Fleet] = set()
    failures: Counter[Fleet] = Counter()
    while effort.spent < until:
        offers = horizon.under(best.fleet)
        router.route({day: o for day, o in offers.items() if router.longest_call(day, o) < length / 2}, length, until)
        if best.refit():
            continue
        moves = {fleet: _move(best.fleet, fleet) for fleet in _ranked(horizon, set(_neighbours(horizon)) - tried)}
        for fleet in sorted(moves, key=lambda fleet: failures[moves[fleet]]):
            if effort.spent >= until:
                return
            tried.add(fleet)
            if _wins(horizon, fleet, length, until):
                failures[moves[fleet]] = -1
                failures[_move(fleet, best.fleet)] += 1
                before = best.cost
                best.refit(fleet)
                if before - best.cost > parameters.large_gain * abs(before):
                    until = max(until, min(parameters.extended_until, effort.spent + parameters.extension))
                break
            failures[moves[fleet]] = max(0, failures[moves[fleet]]) + 1
        else:
            if not solve_integer_master(horizon, parameters.master_share):
                if length >= 1 or all(router.is_settled(day, o) for day, o in offers.items()):
                    return
                length *= parameters.growth
                tried.clear()


def polish(horizon: Horizon, *, refit: bool = True) -> None:
    """Spends the rest of the budget on two long calls a day. The second favours the days that the first improved."""
    effort, router, best, parameters = horizon.effort, horizon.router, horizon.best, horizon.parameters.polish
    pooled = sum(len(pool) > 0 for pool in horizon.columns.routes) >= parameters.pooled_days * len(horizon.days)
    shares = [parameters.second_round if pooled else 1.0, 1.0, 1.0]  # the last two take up what calls leave unused
    if parameters.first_round * (1 - effort.spent) >= 2 * horizon.shortest_length:
        shares.insert(0, parameters.first_round)
    boosts = None
    for share in shares:
        if (spent := effort.spent) >= parameters.start_until:
            break
        before = horizon.columns.day_costs(best.fleet)
        if boosts is not None and share == 1:
            until = spent + parameters.recombining * (1 - spent)
            _, improved = router.recombine(horizon.under(best.fleet), UNLIMITED, until)
            if improved and refit:
                best.refit()
        router.route(horizon.under(best.fleet), UNLIMITED, spent + share * (1 - spent), boosts=boosts)
        boosts = _boosts(before, horizon.columns.day_costs(best.fleet), parameters.least_boost, parameters.most_boost)
        if refit:
            best.refit()


def _boosts(before: Floats, after: Floats, least: float, most: float) -> dict[int, float]:
    """By day, a multiple of its time that grows with its gain, and is 1 at the mean gain."""
    known = np.isfinite(before) & (before > 0)
    gains = np.zeros(len(before))
    gains[known] = 1 - after[known] / before[known]
    return dict(enumerate(np.clip(least + (1 - least) * gains / max(gains.mean(), TINY), least, most).tolist()))


def _neighbours(horizon: Horizon) -> Iterator[Fleet]:
    """The allowed fleets with one vehicle more, fewer or swapped, or one large vehicle against two smaller ones.

    Crews may follow their vehicles, and a driver may be added, dropped or moved alone.
    """
    fleet, capacity, parameters = horizon.best.fleet, daily_capacity(horizon.days[0]), horizon.parameters.neighbours
    yield from horizon.local_search.steps(fleet)
    for a, b in permutations(horizon.local_search.movable(fleet), 2):
        changes = [(1, -1)]
        if capacity[a] >= parameters.size_ratio * capacity[b]:
            changes += [(1, -2), (-1, 2)]
        if horizon.terms.hard_rows:  # a row can bar every small move, and still allow a larger one
            changes += parameters.row_trades
        for m, n in changes:
            yield from horizon.local_search.changed(fleet, (a, m), (b, n))
    if horizon.terms.bases > 1:
        yield from replace(horizon.local_search, drivers_only=True).swaps(fleet)


def _move(origin: Fleet, target: Fleet) -> Fleet:
    return tuple(new - old for old, new in zip(origin, target, strict=True))


def _ranked(horizon: Horizon, fleets: set[Fleet]) -> list[Fleet]:
    """The fleets by two guesses of what they add to the cost, taking the best of each in turn."""
    columns, best, parameters = horizon.columns, horizon.best.fleet, horizon.parameters.neighbours
    present, owning = columns.day_costs(best), fleet_cost(horizon.problem, best)
    capacity, vehicles = daily_capacity(horizon.days[0]), horizon.terms.vehicles
    worth = float(np.dot(horizon.terms.fixed, vehicles(best))) / max(float(capacity @ vehicles(best)), TINY)

    def by_capacity(fleet: Fleet) -> float:
        """The cost of owning, plus a charge for lost capacity. Gains earn nothing, as the size is about right."""
        lost = max(0.0, float(capacity @ vehicles(_move(fleet, best))))
        return fleet_cost(horizon.problem, fleet) + parameters.lost_capacity * worth * lost

    def by_columns(fleet: Fleet) -> float:
        """The cost of owning, plus what the days lose with the known columns, less what rerouting wins back."""
        losses = columns.day_costs(fleet) - present
        lost = np.isinf(losses)
        known = float(np.minimum(losses[~lost], parameters.lasting_loss * losses[~lost]).sum())
        return fleet_cost(horizon.problem, fleet) + known + owning / max(1, sum(best)) * float(lost.mean())

    orders = (sorted(sorted(fleets), key=guess) for guess in (by_capacity, by_columns))
    return list(dict.fromkeys(fleet for pair in zip(*orders, strict=True) for fleet in pair))


def _wins(horizon: Horizon, fleet: Fleet, length: float, until: float) -> bool:
    """Whether the fleet is cheaper than the best one, once both have had the same further calls."""
    columns, best, near_miss = horizon.columns, horizon.best, horizon.parameters.neighbours.near_miss
    days = _try(horizon, fleet, length, until)
    if 0 <= columns.cost(fleet) - best.cost < near_miss * abs(best.cost) and sum(fleet) <= sum(best.fleet):
        worse = np.flatnonzero(columns.day_costs(fleet) > columns.day_costs(best.fleet) * (1 + LEAST_LOSS))
        horizon.router.route(horizon.under(fleet, worse.tolist()), length, until)
    if cheaper(columns.cost(fleet), best.cost):
        horizon.router.route(horizon.under(best.fleet, days), length, until)
    return cheaper(columns.cost(fleet), best.cost)


def _uses_all(terms: FleetTerms, column: DayColumn, fleet: Fleet, places: list[int]) -> bool:
    """Whether a column could use every vehicle or every driver that the fleet has at one of some places."""
    used = list(column.counts)
    if terms.bases:
        sent = np.array(column.counts, dtype=np.float64)
        used += terms.drivers_needed(sent, np.maximum(sent - terms.vehicles(fleet), 0)).tolist()
    return any(used[place] >= fleet[place] for place in places)


def _try(horizon: Horizon, fleet: Fleet, length: float, until: float) -> list[int]:
    """Reroutes the days that the change of fleet affects, worst first, while it can still win. Returns them."""
    columns, router, best = horizon.columns, horizon.router, horizon.best.fleet
    if router.refutes(fleet):
        return []
    changed = [k for k in range(len(fleet)) if fleet[k] != best[k]]
    offers, present, parameters = horizon.under(fleet), horizon.under(best), horizon.parameters.neighbours
    losses = columns.day_costs(fleet) - columns.day_costs(best)
    days = [
        day
        for day in offers
        if (column := columns.cheapest(day, present[day])[0]) is not None
        and _uses_all(horizon.terms, column, best, changed)
        and router.longest_call(day, offers[day]) < length
    ]
    days.sort(key=lambda day: (-losses[day], -len(horizon.days[day].stops)))
    change = fleet_cost(horizon.problem, fleet) - fleet_cost(horizon.problem, best)
    size, done = horizon.effort.width, 0
    while done < len(days) and horizon.effort.spent < until:
        batch = days[done : done + size]
        router.route(horizon.under(fleet, batch), length, until)
        done, size = done + size, 2 * size
        if change < 0 and (failed := [day for day in columns.unserved(fleet) if day in batch]):
            router.route(horizon.under(fleet, failed[: horizon.effort.width]), parameters.retry * length, until)
        losses = columns.day_costs(fleet) - columns.day_costs(best)
        if np.isinf(losses[batch]).any():
            break
        quantile = parameters.hoped_quantile if done >= parameters.hoped_after * len(days) else 0.0
        hope = min(0.0, float(np.quantile(losses[days[:done]], quantile)))
        losses[days[done:]] = np.minimum(losses[days[done:]], hope)
        if change + losses.sum() >= 0 and (change <= 0 or done >= parameters.fewest_days):
            break
    return days[:done]
