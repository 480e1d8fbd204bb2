"""Fleets that the limits allow, found without looking at any route."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, NoPlanError
from fleetfit.core.plan.fleet_program import FleetProgram
from fleetfit.core.plan.fleet_terms import Fleet, FleetRange, FleetTerms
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
    """An allowed fleet with as much `worth` added as the limits leave room for, in up to `useful` vehicles a kind.

    It gets as many drivers as its vehicles could use.
    """
    fleet, drivers = terms.vehicles(fleet), terms.drivers(fleet)
    highest = terms.tightened(terms.limits).most
    most = tuple(high if terms.may_idle(k) else min(high, fleet[k] + useful) for k, high in enumerate(highest))
    counted = np.where(np.isinf(most), -1e-6, np.divide(worth, np.max(worth)))
    outcome = _best(terms, FleetRange(fleet, most), -counted)
    filled = fleet if outcome.values is None else tuple(round(n) for n in outcome.values.tolist())
    capped = tuple(min(high, n + useful) for n, high in zip(filled, terms.limits.most, strict=True))
    idle = tuple(int(more if high == math.inf else n) for n, more, high in zip(filled, capped, most, strict=True))
    return fully_staffed(terms, (*(idle if terms.allows(idle) else filled), *drivers), useful)


def fully_staffed(terms: FleetTerms, fleet: Sequence[int], hires: int = 0) -> Fleet:
    """The fleet with drivers added for all its vehicles, and for up to so many `hires` a kind, while any are left.

    Each goes to the base that has the smallest share of those that it could use.
    """
    vehicles, drivers = terms.vehicles(fleet), np.array(terms.drivers(fleet) or (0,) * terms.bases, dtype=np.int64)
    wanted = vehicles @ terms.crews[0] + np.minimum(terms.hire_limit, hires) @ terms.crews[1]
    if np.maximum(drivers, wanted).sum() <= terms.max_drivers:
        drivers = np.maximum(drivers, wanted).astype(np.int64)
    while drivers.sum() < terms.max_drivers and (lacking := np.flatnonzero(drivers < wanted)).size:
        drivers[lacking[(drivers[lacking] / wanted[lacking]).argmin()]] += 1
    return (*vehicles, *drivers.tolist())


def _best(terms: FleetTerms, limits: FleetRange, cost: ArrayLike, max_nodes: int = 2000) -> Outcome:
    """Minimises `cost @ fleet` under the rows that cannot be bought off. The fleet is then the only variable."""
    hard = replace(terms, markup=(0.0,) * len(terms.fixed), rows=tuple(terms.hard_rows))
    arrays, program = FleetProgram(hard).add_owning(limits).arrays(), Program()
    program.add_columns(cost, arrays.lower, arrays.upper, integer=True)
    program.add_rows(arrays.row_lower, arrays.row_upper, arrays.matrix)
    return program.solve(Budget(), MipSettings(max_nodes=max_nodes))
