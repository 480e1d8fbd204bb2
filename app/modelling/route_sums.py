"""Sums over the chosen routes that pricing knows the meaning of, for a user's own cuts and branching.

    route_sum_rows    s = sum_j weight(route j) x_j

A user's row holds the variable s (`route_sums`), and no column. So its price reaches every route, known or not,
through the dual of this one row, whose weights are on record.
"""

from typing import Any

from pyomo.core import ConstraintList, VarList

from fleetfit.core.errors import InputError
from fleetfit.core.problem.day import Day
from fleetfit.modelling.columns import find_day
from fleetfit.modelling.route_terms import Terms, weights_of
from fleetfit.models.masters.artificial import artificial
from fleetfit.models.parts.fleet_rows import linear


def route_sum(model: Any, day: str | Day, *, arcs: Terms = (), stops: Terms = (), types: Terms = ()) -> Any:
    """Adds a variable that sums weights over one day's chosen routes. Any row that holds it is priced exactly.

    Each of `arcs`, `stops` and `types` is a dictionary of weights, or a list whose members each count 1. A node is a
    customer's name or its number, and 0 is the depot. A type is its name, or the number of a kind.

    Args:
        model: "set-partitioning" from `build_model`. "master" and "linear-master" take only `types`.
        day: One of the problem's days, or its name.
        arcs: For each time that a route drives (from, to), or (from, to, type).
        stops: For each visit to a node, or to (node, type). Without a type, going by carrier counts too.
        types: For each route of a type.

    Returns:
        The Pyomo variable. After a solve, its `value` is the sum.

    Raises:
        InputError: The model is none of these, or the day has no such node or type.
    """
    if not hasattr(model, "menu") or model.name == "dual":
        raise InputError("expected the model set-partitioning, master or linear-master from fleetfit.build_model")
    today = find_day(model.problem, day)
    weights = weights_of(today, arcs, stops, types)
    if model.name != "set-partitioning" and (weights.arcs or weights.stops):
        raise InputError(f"{model.name} prices only vehicles; use set-partitioning for a sum over arcs or stops")
    if model.component("route_sums") is None:
        model.route_sums, model.route_sum_rows, model.sum_weights = VarList(), ConstraintList(), {}
    chosen, total = model.component(model.menu.variable), model.route_sums.add()
    columns = ((at, tours) for at, (each, tours) in model.menu.entries.items() if each.name == today.name)
    terms = [(-weight, chosen[at]) for at, tours in columns if (weight := sum(map(weights.of, tours)))]
    row = model.route_sum_rows.add((linear([(1, total), *terms, *artificial(model, 1), *artificial(model, -1)]), 0))
    model.sum_weights[total.index()] = row.expr, today.name, weights
    return total
