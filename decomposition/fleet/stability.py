"""How firm the chosen fleet is. All of this is estimated from the columns that the search happened to find."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from fleetfit.core.plan.fleet_terms import Fleet
from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.decomposition.fleet.horizon import Horizon
from fleetfit.decomposition.fleet.incumbent import Step
from fleetfit.decomposition.fleet.parameters import StabilityParameters

TIE = 1e-9
"""Totals that differ by less than this share differ by rounding."""


class Stability(NamedTuple):
    """The share of resamplings of the days in which `fleet` stays the best, and others with what they cost more."""

    fleet: Fleet
    same: float | None
    rivals: list[tuple[Fleet, float]]


def stability(horizon: Horizon) -> Stability:
    """Compares the best fleet with its rivals, over all days and over bootstrap samples of them.

    That is fair only before the best fleet gets the rest of the time, while the rivals have had comparable effort.
    """
    columns, best, parameters = horizon.columns, horizon.best.fleet, horizon.parameters.stability
    if horizon.ms_per_stop < parameters.least_ms_per_stop and not horizon.router.proves:
        return Stability(best, None, [])
    nearby = [*(step.fleet for step in horizon.best.trail[::-1]), *horizon.local_search.steps(best)]
    if len(best) ** 2 <= parameters.most_compared:
        nearby += horizon.local_search.swaps(best)
    if horizon.terms.bases:  # each set of vehicles stands once, with the drivers that suit it best
        by_vehicles = {horizon.terms.vehicles(fleet): fleet for fleet in sorted(nearby, key=columns.rank, reverse=True)}
        nearby = [fleet for vehicles, fleet in by_vehicles.items() if vehicles != horizon.terms.vehicles(best)]
    fleets = list(dict.fromkeys([best, *nearby]))[: parameters.most_compared]
    owning = np.array([fleet_cost(horizon.problem, fleet) for fleet in fleets])
    costs = np.array([columns.day_costs(fleet) for fleet in fleets])
    extra, near = owning + costs.sum(axis=1) - horizon.best.cost, parameters.nearly * abs(horizon.best.cost)
    close = [f for f in np.argsort(extra, kind="stable") if f != 0 and extra[f] <= near]
    rivals = [(fleets[f], max(0.0, float(extra[f]))) for f in close[: parameters.most_alternatives]]
    if len(horizon.days) < parameters.fewest_days:
        return Stability(best, None, rivals)
    weights = np.array(horizon.terms.weights)
    drawn = np.random.default_rng(0).multinomial(len(weights), weights / weights.sum(), parameters.resamples).T
    served = np.isfinite(costs)
    totals = owning[:, None] + np.where(served, costs, 0.0) / weights @ drawn * weights.mean()
    totals[~served @ drawn > 0] = math.inf
    return Stability(best, float(np.mean(totals[0] <= totals.min(axis=0) + TIE * np.abs(totals[0]))), rivals)


def unsettled(
    trail: Sequence[Step], parameters: StabilityParameters = StabilityParameters()
) -> Literal["", "fleet", "cost"]:
    """What was still changing by much when the budget ended. The last step is the final one."""
    end = trail[-1]
    earlier_steps = [step for step in trail if step.spent <= parameters.late_cost * end.spent] or [trail[0]]
    gained = sum(
        earlier.cost - later.cost
        for earlier, later in pairwise(trail)
        if later.fleet != earlier.fleet and later.spent > parameters.late_fleet * end.spent
    )
    if gained > parameters.late_gain * abs(end.cost):
        return "fleet"
    return "cost" if earlier_steps[-1].cost - end.cost > parameters.late_gain * abs(end.cost) else ""
