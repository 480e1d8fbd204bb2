"""How firm the chosen fleet is. All of this is estimated from the options that the search happened to find."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.decomposition.fleet.columns import Fleet
from fleetfit.decomposition.fleet.horizon import Horizon, Step

RESAMPLES = 200
FEWEST_DAYS = 5
NEARLY = 0.01
"""A fleet is nearly as good if it seems to cost at most this share more."""
MOST_ALTERNATIVES = 5
MOST_COMPARED = 200
FEWEST_MILLISECONDS = 1.0
"""With less time for each stop, no rival fleet has had a fair try, and the routes are far from their best."""
MOVING = 0.005
"""A gain of this share of the cost, late in a run, shows that more time would have paid."""
LATE = {"fleet": 0.55, "cost": 0.7}


class Stability(NamedTuple):
    """The share of resamplings of the days in which `fleet` stays the best, and others with what they cost more."""

    fleet: Fleet
    same: float | None
    rivals: list[tuple[Fleet, float]]


def stability(horizon: Horizon) -> Stability:
    """To be asked before the best fleet gets the rest of the time, while its rivals have had comparable effort."""
    columns, best = horizon.columns, horizon.fleet
    if horizon.ms_per_stop < FEWEST_MILLISECONDS and not horizon.proves:
        return Stability(best, None, [])
    nearby = [*(step.fleet for step in horizon.trail[::-1]), *columns.steps(best)]
    nearby += columns.swaps(best) if len(best) ** 2 <= MOST_COMPARED else []
    fleets = list(dict.fromkeys([best, *nearby]))[:MOST_COMPARED]
    owning = np.array([fleet_cost(horizon.problem, fleet) for fleet in fleets])
    costs = np.array([columns.day_costs(fleet) for fleet in fleets])
    extra = owning + costs.sum(axis=1) - horizon.cost
    close = [(fleets[f], max(0.0, float(extra[f]))) for f in np.argsort(extra, kind="stable") if f]
    rivals = [(fleet, more) for fleet, more in close if more <= NEARLY * abs(horizon.cost)][:MOST_ALTERNATIVES]
    if len(horizon.days) < FEWEST_DAYS:
        return Stability(best, None, rivals)
    weights = np.array(horizon.terms.weights)
    drawn = np.random.default_rng(0).multinomial(len(weights), weights / weights.sum(), RESAMPLES).T
    served = np.isfinite(costs)
    totals = owning[:, None] + np.where(served, costs, 0.0) / weights @ drawn * weights.mean()
    totals[~served @ drawn > 0] = math.inf
    return Stability(best, float(np.mean(totals[0] <= totals.min(axis=0) + 1e-9 * np.abs(totals[0]))), rivals)


def unsettled(trail: Sequence[Step]) -> Literal["", "fleet", "cost"]:
    """What was still changing by much when the budget ended. The last step is the final one."""
    end = trail[-1]

    def before(share: float) -> Step:
        return next((step for step in reversed(trail) if step.spent <= share * end.spent), trail[0])

    gained = sum(
        earlier.cost - later.cost
        for earlier, later in pairwise(trail)
        if later.fleet != earlier.fleet and later.spent > LATE["fleet"] * end.spent
    )
    if gained > MOVING * abs(end.cost):
        return "fleet"
    return "cost" if before(LATE["cost"]).cost - end.cost > MOVING * abs(end.cost) else ""
