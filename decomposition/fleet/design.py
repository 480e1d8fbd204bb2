"""A first fleet near the answer, from long calls on the few days that decide it.

A rough routing of every day needs far too many vehicles, but it does tell the hard days from the easy ones.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.plan.best_fleet import best_fleet
from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.core.plan.offers import Offer, owned_fleet
from fleetfit.core.problem.vehicle import at_most
from fleetfit.decomposition.fleet.capacity import forced_vehicles
from fleetfit.decomposition.fleet.columns import Fleet
from fleetfit.decomposition.fleet.horizon import Horizon

FIRST_CALL, LATER_CALL = 0.05, 0.012
"""The share of the whole time for a call on a deciding day, and for one on a day that may turn out to be one."""
DESIGNED_BY = 0.5
PEAK = 2.0
"""The hardest day pays for vehicles that other days leave idle: its share of the work, times this."""
MUCH = 0.08
"""The share by which one day must raise the cost of the fleet, to be given the choice of the mix."""
IDLE_WORTH = 0.3
"""A vehicle of the fleet is charged this part of its daily cost, so that a day leaves what it does not need."""


def design_fleet(horizon: Horizon, spread: list[Offer]) -> None:
    """`spread` prices vehicles as if every day needed them, and every day has been routed under it."""
    hardness = np.array([horizon.columns.cheapest(day, spread)[1] for day in range(len(horizon.days))])
    if hardness.max() > 0 and horizon.effort.spent < DESIGNED_BY:
        forced = np.array([forced_vehicles(day) for day in horizon.days])
        (_from_typical_days if horizon.terms.hires_freely else _from_hardest_days)(horizon, spread, hardness, forced)


def _depth(horizon: Horizon, share: float) -> float:
    """The depth at which one call takes this share of the whole time. With ample time, a shorter call will do."""
    effort = horizon.effort
    return min(
        share * len(horizon.days) / effort.width, max(3 * effort.probe, 150 * share / (horizon.ms_per_stop + 1e-9))
    )


def _from_typical_days(horizon: Horizon, spread: list[Offer], hardness: Floats, forced: Ints) -> None:
    """Takes every day to need the mix of a few middling days, in proportion to its hardness.

    A vehicle that other days cannot do without saves their hire, so it costs the middling days that much less.
    """
    terms, offers = horizon.terms, list(spread)
    for k in np.flatnonzero(forced.any(axis=0)).tolist():
        for count in range(1, forced[:, k].max() + 1 if terms.limits.most[k] == math.inf else 0):
            saved = terms.premium[k] * np.dot(terms.weights, forced[:, k] >= count)
            offers.append(
                Offer(k, 1, terms.use[k] + max(0.0, terms.fixed[k] + terms.markup[k] - saved) / sum(terms.weights))
            )
    ranked, count = np.argsort(-hardness, kind="stable").tolist(), 2 * horizon.effort.width
    days = ranked[max(0, int(0.4 * len(ranked)) - count // 2) :][:count]
    horizon.route(dict.fromkeys(days, offers), _depth(horizon, FIRST_CALL / 2))
    options = [option for day in days if (option := horizon.columns.cheapest(day, offers)[0]) is not None]
    mix = np.sum([option.counts for option in options], axis=0) / (hardness[days].sum() or 1.0)
    needs = np.maximum(np.outer(hardness, mix).round().astype(int), forced)
    if (fleet := best_fleet(horizon.problem, needs.tolist())) is not None:
        horizon.route(horizon.under(fleet), max(2 * horizon.effort.probe, horizon.shallowest))
        horizon.refit(fleet)


def _from_hardest_days(horizon: Horizon, spread: list[Offer], hardness: Floats, forced: Ints) -> None:
    """The hardest day chooses the mix. Each further day buys only what ever longer calls cannot do without.

    It already has the vehicles that some day's largest stops call for. A day that has to buy much is hard in another
    way. It then chooses the mix instead, if that turns out cheaper.
    """
    effort, terms = horizon.effort, horizon.terms
    waiting = np.argsort(-hardness, kind="stable").tolist()
    peak = PEAK * hardness.max() / np.average(hardness, weights=terms.weights)
    dearer = [o if o.hired else replace(o, price=peak * o.price - (peak - 1) * terms.use[o.vehicle]) for o in spread]
    must_own = forced.max(axis=0) * np.equal(terms.hire_limit, 0)
    least = tuple(np.clip(must_own, terms.limits.least, terms.limits.most).astype(int).tolist())
    dearer = _in_hand(dearer, least, terms.use)

    def led_by(days: list[int], share: float) -> tuple[int, Fleet]:
        horizon.route(dict.fromkeys(days, dearer), _depth(horizon, share))
        leader = max(days, key=lambda day: horizon.columns.cheapest(day, dearer)[1])
        return leader, _needs(horizon, leader, dearer, least)

    leader, fleet = led_by(waiting[: effort.width], FIRST_CALL)
    deciding, size = [leader], effort.width
    waiting.remove(leader)
    while waiting and effort.spent < 1:
        batch, waiting, before = waiting[:size], waiting[size:], _owning(horizon, fleet)
        fleet, buyers = _topped_up(horizon, fleet, batch, _depth(horizon, LATER_CALL * effort.width / size))
        if _owning(horizon, fleet) > (1 + MUCH) * before and effort.spent < DESIGNED_BY:
            leader, other = led_by(buyers[:1], FIRST_CALL / 2)
            other, _ = _topped_up(horizon, other, [*deciding, *buyers[1:]], _depth(horizon, LATER_CALL))
            if _owning(horizon, other) < _owning(horizon, fleet):
                done = [day for day in horizon.unserved(other) if day not in waiting]
                fleet, waiting = other, sorted([*done, *waiting], key=lambda day: -hardness[day])
        deciding, size = list(dict.fromkeys([*deciding, *buyers])), min(2 * size, 8 * effort.width)
    horizon.refit(fleet)


def _in_hand(offers: list[Offer], fleet: Fleet, use: Sequence[float]) -> list[Offer]:
    """The offers, with the first owned vehicles of each kind at no more than their use cost."""
    left, result = list(fleet), []
    for offer in sorted(offers, key=lambda offer: offer.price):
        most = at_most(offer.count)
        given = 0 if offer.hired else int(min(left[offer.vehicle], most))
        left[offer.vehicle] -= given
        if given:
            result.append(replace(offer, count=given, price=min(offer.price, use[offer.vehicle])))
        if most > given:
            result.append(replace(offer, count=None if offer.count is None else offer.count - given))
    return result


def _topped_up(horizon: Horizon, fleet: Fleet, days: list[int], depth: float) -> tuple[Fleet, list[int]]:
    """The fleet once it serves the days, and the days that had to buy."""
    effort, buyers, tries = horizon.effort, [], 0
    depth = max(depth, effort.probe / 2)
    while days and effort.spent < 1:
        offers = _topping_up(horizon, fleet)
        horizon.route(dict.fromkeys(days, offers), depth)
        needs = {day: _needs(horizon, day, offers, fleet) for day in days}
        days, tries = [day for day in days if needs[day] != fleet], tries + 1
        if days and (tries > 1 + (depth < _depth(horizon, LATER_CALL)) or effort.spent > DESIGNED_BY):
            buyers.append(max(days, key=lambda day: _owning(horizon, needs[day])))
            fleet, days = needs[buyers[-1]], [day for day in days if day != buyers[-1]]
        else:
            depth = min(2.5 * depth, _depth(horizon, FIRST_CALL / 2))
    return fleet, buyers


def _owning(horizon: Horizon, fleet: Fleet) -> float:
    return fleet_cost(horizon.problem, fleet) - horizon.terms.constant


def _topping_up(horizon: Horizon, fleet: Fleet) -> list[Offer]:
    """The fleet, what can be hired, and further vehicles at their whole cost over the horizon."""
    terms, offers = horizon.terms, horizon.under(fleet, [0])[0]
    days = sum(terms.weights)
    offers = [o if o.hired else replace(o, price=o.price + IDLE_WORTH * terms.fixed[o.vehicle] / days) for o in offers]
    for t, most in enumerate(terms.limits.most):
        if most > fleet[t]:
            price = terms.use[t] + (terms.fixed[t] + terms.markup[t]) * len(terms.weights) / days
            offers.append(Offer(t, None if most == math.inf else int(most - fleet[t]), price))
    return offers


def _needs(horizon: Horizon, day: int, offers: list[Offer], fleet: Fleet) -> Fleet:
    """The fleet, with what the day's best option takes beyond it."""
    option, _ = horizon.columns.cheapest(day, offers)
    used = option and owned_fleet(horizon.days[day], offers, option.counts)
    return tuple(map(max, fleet, used or fleet))
