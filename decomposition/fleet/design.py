"""A first fleet near the answer, from long calls on the few days that decide it.

A rough routing of every day needs far too many vehicles, but it does tell the hard days from the easy ones.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.plan.best_fleet import best_fleet
from fleetfit.core.plan.fleet_terms import Fleet
from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.core.plan.offers import Offer, fleet_offers, owned_fleet, with_drivers_by_the_day, with_rosters
from fleetfit.core.problem.vehicle import at_most
from fleetfit.decomposition.fleet.capacity import forced_vehicles
from fleetfit.decomposition.fleet.horizon import Horizon
from fleetfit.decomposition.runtime.effort import NO_TIME


def design_fleet(horizon: Horizon, spread: list[Offer]) -> None:
    """Finds a first fleet. A day's hardness is its cost under `spread`.

    These offers price vehicles as if every day needed them. Every day must have been routed under them.
    """
    hardness = np.array([horizon.columns.cost_under(day, spread) for day in range(len(horizon.days))])
    if hardness.max() > 0 and horizon.effort.spent < horizon.parameters.design.design_until:
        design = _from_typical_days if horizon.terms.hires_freely else _from_hardest_days
        design(horizon, spread, hardness, np.array([forced_vehicles(day) for day in horizon.days]))


def _length(horizon: Horizon, share: float) -> float:
    """The length at which one call takes this share of the whole time. With ample time, a shorter call will do."""
    effort, parameters = horizon.effort, horizon.parameters.design
    ample = parameters.ample_ms_per_stop * share / (horizon.ms_per_stop + NO_TIME)
    return min(share * len(horizon.days) / effort.width, max(parameters.fewest_trials * effort.trial_length, ample))


def _from_typical_days(horizon: Horizon, spread: list[Offer], hardness: Floats, forced: Ints) -> None:
    """Takes every day to need the mix of a few middling days, in proportion to its hardness.

    A vehicle that other days cannot do without saves their hire, so it costs the middling days that much less.
    """
    effort, terms, offers, parameters = horizon.effort, horizon.terms, list(spread), horizon.parameters.design
    for k in np.flatnonzero(np.isinf(terms.limits.most)).tolist():
        for count in range(1, forced[:, k].max() + 1):
            saved = terms.premium[k] * np.dot(terms.weights, forced[:, k] >= count)
            owning = max(0.0, terms.fixed[k] + terms.markup[k] - saved)
            offer = Offer(k, 1, terms.use[k] + owning / sum(terms.weights))
            offers += with_drivers_by_the_day(horizon.problem, [offer])
    ranked, count = np.argsort(-hardness, kind="stable").tolist(), parameters.typical_batches * effort.width
    days = ranked[max(0, int(parameters.typical_rank * len(ranked)) - count // 2) :][:count]
    horizon.router.route(dict.fromkeys(days, offers), _length(horizon, parameters.second_call))
    columns = horizon.columns.cheapest_of(days, offers)
    mix = np.sum([column.counts for column in columns], axis=0) / (hardness[days].sum() or 1.0)
    needs = np.maximum(np.outer(hardness, mix).round().astype(int), forced)
    if (fleet := best_fleet(horizon.problem, needs.tolist())) is not None:
        length = max(parameters.routing_trials * effort.trial_length, horizon.shortest_length)
        horizon.router.route(horizon.under(fleet), length)
        horizon.best.refit(fleet)


def _from_hardest_days(horizon: Horizon, spread: list[Offer], hardness: Floats, forced: Ints) -> None:
    """The hardest day chooses the mix. Each further day buys only what ever longer calls cannot do without.

    It already has the vehicles that some day's largest stops call for. A day that has to buy much is hard in another
    way. It then chooses the mix instead, if that turns out cheaper.
    """
    effort, terms, parameters = horizon.effort, horizon.terms, horizon.parameters.design
    waiting = np.argsort(-hardness, kind="stable").tolist()
    peak = parameters.peak * hardness.max() / np.average(hardness, weights=terms.weights)
    dearer = [o if o.hired else replace(o, price=peak * o.price - (peak - 1) * terms.use[o.vehicle]) for o in spread]
    must_own = np.where(np.equal(terms.hire_limit, 0), forced.max(axis=0), 0)
    least = tuple(np.clip(must_own, terms.limits.least, terms.limits.most).astype(int).tolist())
    wage = min(terms.wage / sum(terms.weights), terms.agency)
    dearer = _in_hand(dearer, least, (terms.use + wage * terms.crews[0].sum(axis=1)).tolist())
    least = (*least, *(0,) * terms.bases)

    def led_by(days: list[int], share: float) -> tuple[int, Fleet]:
        horizon.router.route(dict.fromkeys(days, dearer), _length(horizon, share))
        leader = max(days, key=lambda day: horizon.columns.cost_under(day, dearer))
        return leader, _needs(horizon, leader, dearer, least)

    leader, fleet = led_by(waiting[: effort.width], parameters.first_call)
    deciding, size = [leader], effort.width
    waiting.remove(leader)
    while waiting and effort.spent < 1:
        batch, waiting, much = waiting[:size], waiting[size:], (1 + parameters.large_rise) * _owning(horizon, fleet)
        fleet, buyers = _topped_up(horizon, fleet, batch, _length(horizon, parameters.later_call * effort.width / size))
        if _owning(horizon, fleet) > much and effort.spent < parameters.design_until:
            leader, other = led_by(buyers[:1], parameters.second_call)
            other, _ = _topped_up(horizon, other, [*deciding, *buyers[1:]], _length(horizon, parameters.later_call))
            if _owning(horizon, other) < _owning(horizon, fleet):
                done = [day for day in horizon.columns.unserved(other) if day not in waiting]
                fleet, waiting = other, sorted([*done, *waiting], key=lambda day: -hardness[day])
        deciding = list(dict.fromkeys([*deciding, *buyers]))
        size = min(2 * size, parameters.most_batches * effort.width)
    horizon.best.refit(fleet)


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


def _topped_up(horizon: Horizon, fleet: Fleet, days: list[int], length: float) -> tuple[Fleet, list[int]]:
    """The fleet once it serves the days, and the days that had to buy."""
    effort, parameters = horizon.effort, horizon.parameters.design
    length, buyers, tries = max(length, effort.rough_length), [], 0
    while days and effort.spent < 1:
        offers = _topping_up(horizon, fleet)
        horizon.router.route(dict.fromkeys(days, offers), length)
        needs = {day: _needs(horizon, day, offers, fleet) for day in days}
        days = [day for day in days if needs[day] != fleet]
        tries += 1
        repeats = 2 if length < _length(horizon, parameters.later_call) else 1
        if days and (tries > repeats or effort.spent > parameters.design_until):
            buyers.append(max(days, key=lambda day: _owning(horizon, needs[day])))
            fleet, days = needs[buyers[-1]], [day for day in days if day != buyers[-1]]
        else:
            length = min(parameters.growth * length, _length(horizon, parameters.second_call))
    return fleet, buyers


def _owning(horizon: Horizon, fleet: Fleet) -> float:
    return fleet_cost(horizon.problem, fleet) - horizon.terms.constant


def _topping_up(horizon: Horizon, fleet: Fleet) -> list[Offer]:
    """The fleet, what can be hired, and further vehicles and drivers at their whole cost over the horizon."""
    terms, offers = horizon.terms, fleet_offers(horizon.days[0], horizon.terms.vehicles(fleet))
    days, idle = sum(terms.weights), horizon.parameters.design.idle_price
    offers = [o if o.hired else replace(o, price=o.price + idle * terms.fixed[o.vehicle] / days) for o in offers]
    for k, most in enumerate(terms.limits.most):
        if most > fleet[k]:
            price = terms.use[k] + (terms.fixed[k] + terms.markup[k]) * len(terms.weights) / days
            offers.append(Offer(k, None if most == math.inf else int(most - fleet[k]), price))
    if not (drivers := terms.drivers(fleet)):
        return offers
    employing = terms.wage * len(terms.weights) / days if sum(drivers) < terms.max_drivers else math.inf
    return with_rosters(horizon.days[0], offers, drivers, min(employing, terms.agency))


def _needs(horizon: Horizon, day: int, offers: list[Offer], fleet: Fleet) -> Fleet:
    """The fleet, with what the day's best column takes beyond it. Later days leave further drivers to an agency."""
    column, _ = horizon.columns.cheapest(day, offers)
    used = None if column is None else owned_fleet(horizon.days[day], offers, column.counts)
    terms, needs = horizon.terms, tuple(map(max, fleet, used or fleet))
    is_served = terms.agency < math.inf and any(terms.drivers(fleet))
    if is_served or sum(terms.drivers(needs)) > terms.max_drivers:
        return (*terms.vehicles(needs), *terms.drivers(fleet))
    return needs
