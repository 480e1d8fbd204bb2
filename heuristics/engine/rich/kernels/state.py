"""The arrays that the search reads and writes.

A route is a doubly linked list of visits, from its own start visit to its own end visit. A reload is a further visit
to node 0. A trip is named by the depot visit at which it begins. Each node owns a run of visits: one, or several if
its delivery may be split. A *place* is a row of the travel tables: a customer's node, or one of the depots.

A load is a row of `Solution.load`: the quantity and each further dimension, the same again for what is collected if the
day has pickups, and then each product if the day needs them. A customer's visit has its own load, and a depot visit has
the sum over the trip that it begins.
"""

from typing import NamedTuple

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.heuristics.common.jit import inlined
from fleetfit.heuristics.common.records import Array, Record, record
from fleetfit.heuristics.engine.tuning import RichMoves

SLACK = 1e-7
"""The rounding error that a load or a time may show. It is below the checker's tolerance."""

NONE, CARRIED = -1, -2
"""The route of a visit that is in none, and of the first visit of a customer that a carrier serves."""

ANY_KIND = -2
"""As the `forced_kind`: the next customer goes on some route, and not by carrier."""

NOTHING, LEFT, ROOM, LAYOUT, TRIAL, FIRST = range(6)
"""Rows of `Solution.load`: zeros, what is left of the order being placed, three for scratch, and the first visit."""

BEFORE, AFTER = 1, 2
"""Where a visit has the driver's break, beside its service."""

NODE = record(
    "earliest latest service bulk remoteness carrier", "first_visit visits key window windows collects delivers"
)
"""`window` is the first of its `windows` rows in `Tables.windows`."""

KIND = record(
    "per_km per_minute pace opens closes max_minutes reload max_km max_stops overtime_after overtime_per_minute "
    "min_paid driver_price",
    "home max_trips toll_row first_layout first_loose last_loose group group_limit crew hired_crew free_drivers roster",
)
"""A kind, based at the place `home`. Its compartments are rows of `Tables.layouts`: ready layouts, then
compartments left loose. Kinds of one `group` share a limit on hiring, and the group is the number of the first.

An owned vehicle takes `crew` drivers, and a hired one `hired_crew`. Kinds of one `roster` share their drivers.
The roster is the number of the first, which holds its `free_drivers` and the `driver_price` of each further one."""

VISIT = record(
    "km drive opens closes prefix_duration prefix_warp prefix_earliest prefix_latest "
    "suffix_duration suffix_warp suffix_earliest suffix_latest overload",
    "next prev place node route trip way window rest stops end ruined collected owed",
)
"""`way`, `km` and `drive` lead into the visit. `stops`, `end`, `ruined` and `overload` are about the trip that
begins here. The `prefix_` fields are the duration segment from the route's start to here, and the `suffix_` fields
the one from here on. `collected`: the trip has had a pickup by now. `owed`: it has a delivery still to come."""

ROUTE = record(
    "cost wages km minutes overload late faults overdue load_penalty time_penalty fault_penalty",
    "kind stops trips touched stale shedding seen key rested disorder",
)
"""`cost` is the running cost, and `wages` the part of it that is paid by time. `late` sums the time warp, the excess
over the shift and the range, and the minutes by which the break is `overdue`. `faults` counts closed legs, barred
customers, trips and stops over the limit, and deliveries after a pickup (`disorder`). A route is `touched` once this
step changes it, `stale` until it is refreshed, and `shedding` until its load fits a new kind."""

FLEET = record("estimate", "count hired")

QUEUE = record("key", "node waiting changed listed")
"""Row i holds the i-th node to insert with its sort key, and the i-th node that this step has `changed`. It also says
whether node i is `waiting` to be inserted, and whether it is `listed` as changed."""

STATE = record(
    "temperature target_infeasible best_cost archive_margin carried load_unit time_unit fault_unit leeway "
    "opening_fee trip_bonus markup split_chance exponent blink score",
    "stamp top routes trips queued changed touched region building iteration "
    "visit partial failures splitting first_product forced_kind narrow trying "
    "route after kind way_in way_out window new_trip",
    "random",
    RichMoves,
)
"""The search's scalars, with the settings of `tuning.RichMoves`. `top` bounds the routes in use, `best_cost` is that
of the best valid solution, and `carried` is what carriers charge. Each penalty moves in a range around its `_unit`.

`visit` is being placed, and `route` to `new_trip` and `score` describe its best position so far. These are drawn
anew in each step: `opening_fee` deters new routes, `forced_kind` opens one, `trip_bonus` invites a new trip,
`markup` multiplies the carriers' prices, and `blink` is the chance of overlooking a position. `leeway` is the most
that a change of kinds is taken to save later in the step, when a hopeless recreate is cut short. """

ENTRY = record("score cost", "key kind length")
"""A remembered route. `score` is the cost of the best solution that it was part of."""

ROW = record("cost", "node choice window ends")
"""One visit of a saved solution. `ends` is the route's kind at its return to the depot, CARRIED for a stop that goes by
carrier, and otherwise NONE. `choice` says which of the ways into the visit is taken."""

LABEL = record("cost bound km duration earliest latest", "parent way window rested")
"""A choice of ways, windows and break up to some visit. `bound` is its `cost` with the wages so far."""


class Tables(NamedTuple):
    """A day and its offers. Way `a * width + b` is the first from place a to place b.

    Attributes:
        minutes: The same array as `km` where time is in proportion to distance. The factor is then in each `pace`.
        other: The next way between the same places, or -1. Empty on a day without parallel ways, as is `pair`.
        pair: The first way between the same places.
        toll: [toll row, way], infinite where the way is closed or missing. Empty on a day with neither.
        near: [node, rank]: the customers that best come next to it in a route, from the node itself.
        demand: [node, load column]
        unit: [node, product, dimension]: the load of one unit. After the products, the load of any visit.
        limit: [kind, load column]
        scale: What an excess in each load column counts for, as a quantity.
        prices: [own, hired or the cheapest mix; kind; count]: the price of that many vehicles, or infinity.
        hires: [kind, count]: how many of the cheapest mix are hired.
        unbound: With fewer routes than this, no limit on own or hired vehicles in all, or on drivers, can bind.
        staffed: The offers take drivers.
        dimensions: The load columns before the products. `pickups` is the first for what is collected, or 0.
        mixed: Pickups and deliveries may come in any order, so the load can peak anywhere in a trip.
        plain: There is one open way between any two places, and no break.
        metric: A detour is taken never to save cost or time, nor to be the only way to a break.
        load_step: Added to any overload, so that a slight one is not nearly free. `time_step` is the same for time.
    """

    km: Floats
    minutes: Floats
    other: Ints
    pair: Ints
    toll: Floats
    nodes: Array
    windows: Floats
    kinds: Array
    near: Ints
    access: Flags
    demand: Floats
    unit: Floats
    limit: Floats
    scale: Floats
    layouts: Floats
    prices: Floats
    hires: Ints
    width: int
    max_fleet: int
    max_hired: int
    unbound: int
    staffed: bool
    dimensions: int
    pickups: int
    first_reload: int
    splits: bool
    mixed: bool
    carriers: bool
    plain: bool
    symmetric: bool
    metric: bool
    minutes_per_unit: float
    break_after: float
    break_minutes: float
    load_step: float
    time_step: float


class Solution(NamedTuple):
    """Routes that may break rules. The two copies that one search keeps share `queue`, `touched` and `state`.

    The last of `routes` is scratch space, and holds the mean penalties. A row of `peaks` holds the most on board
    in each dimension up to its departure, and then from its departure to the end of the trip.
    """

    visits: Array
    routes: Array
    load: Floats
    peaks: Floats
    fleet: Array
    queue: Array
    touched: Ints
    state: Record


class Store(NamedTuple):
    """What is put aside: the best solution, the customers around which a run works, and a hash table of good routes.

    `rows` ends with a row whose node is -1. `nodes` and `choices` include a route's return to the depot. `labels` is
    scratch space, and empty on a day whose routes leave nothing for labelling to choose.
    """

    rows: Array
    loads: Floats
    region: Ints
    entries: Array
    nodes: Array
    choices: Array
    labels: Array


@inlined
def start_of(route: int) -> int:
    """The start visit of a route. The next number is its end visit."""
    return FIRST + 2 * route


@inlined
def spare_route(sol: Solution) -> Record:
    """The record that belongs to no route."""
    return sol.routes[len(sol.routes) - 1]
