"""The arrays that the kernels work on.

Here each of the day's kinds has a list of marginal prices, one for each vehicle taken. If the day caps own or hired
vehicles in total, its own and its hired offers are separate kinds.
"""

from typing import NamedTuple

from fleetfit.heuristics.common.records import Array, record
from fleetfit.heuristics.engine.tuning import LeanMoves

CLOSED = -1
"""The kind of a route that has no vehicle, and the route of a customer that is in none."""


NODE = record("demand service radius load_penalty time_penalty", "kinds route", "key")
"""`kinds` has a bit for each kind that may serve the node. `key` is random, and a route's key sums its nodes'."""

KIND = record("capacity per_km per_drive per_service pace max_minutes next_price last_price", "used count group", "key")

GROUP = record("next_price last_price fee", "used limit free")
"""Own vehicles, or hired ones. The first `free` cost nothing more, further ones `fee`, and those beyond the limit a
prohibitive price. With drivers, the groups are the vehicles that need one and those that do not."""

ROUTE = record(
    "load km drive service cost penalty load_penalty time_penalty",
    "stops kind kinds seen touched locked overloaded late",
    "key",
)
"""`cost` leaves out the vehicle's price. A `locked` route keeps its kind until the customers are back in."""

TOTALS = record("price cost penalty lacking", "faults short")
"""Sums over routes: `lacking` is demand less capacity, `faults` counts broken limits, `short` vehicles not on offer."""

CONTROL = record(
    "temperature target_infeasible load_penalty time_penalty lacking_penalty least_load_penalty most_load_penalty "
    "least_time_penalty most_time_penalty prohibitive minutes_per_km demand best_cost archive_margin",
    "customers top touched removed region focus stamp iteration perturbation_spent archived archive_end scarce",
    "random",
    LeanMoves,
)
"""The scalars of a search, with the settings of `tuning.LeanMoves`.

`minutes_per_km` is 0 unless time is proportional to distance. No route from `top` on is open. `touched`, `removed`,
`region` and `focus` are the lengths of the lists of those names. `scarce`: a vehicle's price depends on the fleet.
"""

ENTRY = record("cost quality", "kind start stops", "key")
"""An archived route. `quality` is the value of the best solution that it was part of."""


class Travel(NamedTuple):
    """What never changes during a search."""

    out: Array
    """[a, b]: the length by which positions in a route are compared."""
    into: Array
    """The transpose of `out`."""
    km: Array
    minutes: Array
    near: Array
    """[customer]: itself, then the other customers from the nearest."""


class State(NamedTuple):
    """The current solution. The second half of `routes`, `stops` and `legs` holds copies for undoing a move."""

    control: Array
    totals: Array
    """Now, and before the move."""
    nodes: Array
    kinds: Array
    groups: Array
    prices: Array
    """[kind, n]: the price of the vehicle taken after n others."""
    routes: Array
    stops: Array
    """[route]: the depot, the customers, the depot."""
    legs: Array
    """[route, i]: the length from stop i to stop i + 1."""
    touched: Array
    removed: Array
    ranks: Array


class Store(NamedTuple):
    """Solutions and routes that were put aside. A solution is a row of (size, kind, customers...) runs, then 0."""

    best: Array
    before: Array
    region: Array
    """The customers around which a run works."""
    focus: Array
    slots: Array
    """An open hash table of positions in `entries`, plus one."""
    entries: Array
    nodes: Array
