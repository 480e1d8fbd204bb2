"""A day and its offers, in the arrays of ILS-RVND."""

from collections.abc import Sequence

import numpy as np

from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.legs import matrices
from fleetfit.heuristics.common.offer_table import offer_table
from fleetfit.heuristics.papers.ils.kernels.state import DRIVING, KM, OVERFLOW, SERVICE, Instance, Solution

_OVERFLOW_PRICE, _ROUNDING = 10, 1e-10
"""In units of the dearest route to one stop: a price that any real vehicle beats, and a saving that is rounding."""


def build_instance(day: Day, offers: Sequence[Offer]) -> Instance:
    """The offers keep their numbers. After them comes an overflow offer for each kind that can run out."""
    stops, types, nodes = len(day.stops), day.types, day.nodes
    (table, group_limit), (km, minutes) = offer_table(day, offers), matrices(day)
    supply = np.minimum(table["most"], group_limit[table["group"]])
    scarce = table[(supply > 0) & ~np.isin(table["kind"], table["kind"][supply == stops])]
    rows = table[np.r_[: len(table), scarce["offer"][np.unique(scarce["kind"], return_index=True)[1]]]]
    longest_leg = types.per_km * km.max() + types.per_minute * (types.pace * minutes.max() + nodes.service.max())
    scale = 1e-3 + float(np.abs(table["price"]).max(initial=0.0) + 2 * longest_leg.max())
    overflow = rows[len(table) :]
    overflow["most"], overflow["group"] = stops, OVERFLOW
    overflow["price"], overflow["per_load"] = _OVERFLOW_PRICE * scale, scale / (nodes.demand[1:].mean() or 1.0)
    return Instance(
        km=np.require(km, np.float64, ["C", "W"]),
        minutes=np.require(minutes, np.float64, ["C", "W"]),
        demand=nodes.demand,
        service=nodes.service,
        allowed=np.ascontiguousarray(types.allowed[rows["kind"]]),
        offers=rows,
        group_limit=np.append(group_limit, stops),
        timed=bool(table["per_minute"].any() or np.isfinite(table["max_minutes"]).any()),
        tolerance=_ROUNDING * scale,
    )


def longest_route(instance: Instance) -> int:
    """No feasible route has more stops than this."""
    capacity = instance.offers["capacity"].max(initial=0.0)
    return 1 + int(np.searchsorted(np.sort(instance.demand[1:]).cumsum(), capacity, side="right"))


def read_tours(instance: Instance, solution: Solution) -> tuple[Tour, ...] | None:
    """The solution's tours, or None if it still needs an overflow vehicle."""
    tours = []
    for r in np.flatnonzero(solution.size[: solution.routes[0]]):
        offer, end = instance.offers[solution.offer[r]], solution.size[r] + 1
        if offer.group == OVERFLOW:
            return None
        sums = solution.sums[r, end]
        cost = offer.per_km * sums[KM] + offer.per_minute * (offer.pace * sums[DRIVING] + sums[SERVICE])
        tours.append(Tour(int(offer.kind), tuple(solution.nodes[r, 1:end].tolist()), float(cost)))
    return tuple(tours)
