"""Fleets that the limits allow, found without looking at any route."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, NoPlanError
from fleetfit.core.plan.fleet_terms import FleetRange, FleetTerms
from fleetfit.decomposition.fleet.columns import Fleet
from fleetfit.models.solvers.highs import MipSettings, Outcome, Program


def smallest_fleet(terms: FleetTerms) -> Fleet:
    """The allowed fleet with the fewest vehicles. Raises InfeasibleError if the limits contradict each other."""
    if terms.allows(least := terms.limits.least):
        return least
    if sum(least) > terms.max_fleet:
        raise InfeasibleError(f"min_owned adds up to {sum(least)} vehicles, and max_fleet is {terms.max_fleet}")
    if (outcome := _best(terms, terms.limits, np.ones(len(least)))).values is None:
        failure = InfeasibleError if outcome.status == "infeasible" else NoPlanError
        names = ", ".join(dict.fromkeys(row.name for row in terms.hard_rows))
        raise failure(f"no fleet keeps all of these limits: {names}; loosen one of them")
    return tuple(round(n) for n in outcome.values.tolist())


def filled_fleet(terms: FleetTerms, fleet: Fleet, worth: ArrayLike, useful: int) -> Fleet:
    """An allowed fleet with as much `worth` added as the limits leave room for, in up to `useful` vehicles a type."""
    most = tuple(
        high if terms.may_idle(t) else min(high, fleet[t] + useful) for t, high in enumerate(terms.limits.most)
    )
    counted = np.where(np.isinf(most), -1e-6, np.divide(worth, np.max(worth)))
    outcome = _best(terms, FleetRange(fleet, most), -counted)
    filled = fleet if outcome.values is None else tuple(round(n) for n in outcome.values.tolist())
    capped = tuple(min(high, n + useful) for n, high in zip(filled, terms.limits.most, strict=True))
    idle = tuple(int(more if high == math.inf else n) for n, more, high in zip(filled, capped, most, strict=True))
    return idle if terms.allows(idle) else filled


def _best(terms: FleetTerms, limits: FleetRange, cost: ArrayLike) -> Outcome:
    rows = [(row.weights, row.most) for row in terms.hard_rows] + [((1.0,) * len(terms.fixed), terms.max_fleet)]
    sizes = np.array([max(map(abs, weights)) or 1.0 for weights, _ in rows])
    program = Program()
    program.add_columns(cost, limits.least, limits.most, integer=True)
    program.add_rows(-math.inf, [most for _, most in rows] / sizes, [weights for weights, _ in rows] / sizes[:, None])
    return program.solve(Budget(), MipSettings(max_nodes=2000))
