"""The rules of owning and hiring as rows of a linear program. Every master and every bound takes them from here.

With k a kind, d a day of weight w_d, and r a row of `FleetTerms.rows`:

    minimise    constant + sum_k (fixed_k F_k + markup_k B_k) + sum_r overrun_r E_r
                + sum_dk w_d (use_k n_dk + premium_k h_dk)

    purchases       F_k - B_k <= owned_k
    max_fleet       sum_k F_k <= max_fleet
    fleet_row       sum_k a_rk F_k - E_r <= most_r
    cover           n_dk <= F_k + h_dk
    hired_go_out    h_dk <= n_dk
    each daily row  sum_k (owned_k (n_dk - h_dk) + hired_k h_dk) <= most

With drivers, D_b are employed at base b, and A_db more come from the agency on day d:

    minimise        ... + wage sum_b D_b + agency sum_db w_d A_db
    crews           sum over the kinds at b of (crew_k (n_dk - h_dk) + hired crew_k h_dk) <= D_b + A_db
    max_drivers     sum_b D_b <= max_drivers

The variables are `fleet` (F), `bought` (B), `beyond` (E), `sent` (n), `hired` (h), `drivers` (D) and `agency` (A). Only
a row that may be exceeded at a price has an E. A master adds its columns or routes, and ties their vehicle counts to n.
Without hiring, limits, trade or drivers, `cover` is all that is left: it is (3) of Bertoli, Kilby and Urli.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.plan.fleet_terms import FleetRange, FleetTerms
from fleetfit.core.plan.linear_program import ROUNDING, Key, LinearProgram, Row, Variable
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE

_LEAST_WEIGHT = 1e-6
"""A smaller weight is raised to this, which keeps a covering row valid and within a solver's range."""


class FleetProgram(LinearProgram):
    """The program above, built in steps. Keys hold the kinds' numbers, or their `labels` if these are given."""

    def __init__(self, terms: FleetTerms, labels: Sequence[Hashable] | None = None) -> None:
        super().__init__(terms.constant)
        self.terms = terms
        self._kinds = range(len(terms.fixed)) if labels is None else labels

    def add_owning(self, limits: FleetRange | None = None) -> "FleetProgram":
        """Adds F, B, E and their rows. `limits` takes the place of the problem's own range. Returns the program."""
        terms, fleet = self.terms, [("fleet", kind) for kind in self._kinds]
        least, most = limits or terms.limits
        for k, kind in enumerate(self._kinds):
            self.variables[fleet[k]] = Variable(terms.fixed[k], least[k], most[k])
            if terms.markup[k]:
                self.variables["bought", kind] = Variable(terms.markup[k])
                self.rows["purchases", kind] = Row({fleet[k]: 1, ("bought", kind): -1}, terms.owned[k])
        if terms.max_fleet < math.inf:
            self.rows[("max_fleet",)] = Row(dict.fromkeys(fleet, 1), terms.max_fleet)
        for r, row in enumerate(terms.rows):
            weights: dict[Key, float] = dict(zip(fleet, row.weights, strict=True))
            if row.overrun < math.inf:
                self.variables["beyond", r] = Variable(row.overrun)
                weights["beyond", r] = -1
            self.rows["fleet_row", r] = Row(weights, row.most, unit=max(map(abs, row.weights)) or 1.0)
        return self

    def add_days(self, names: Sequence[Hashable] | None = None) -> "FleetProgram":
        """Adds n, h, D, A and their rows. Keys hold the days' numbers, or their `names`. Returns the program."""
        terms = self.terms
        employed: list[Key] = [("drivers", base) for base in range(terms.bases)]
        self.variables |= {key: Variable(terms.wage) for key in employed}
        if employed and terms.max_drivers < math.inf:
            self.rows[("max_drivers",)] = Row(dict.fromkeys(employed, 1), terms.max_drivers)
        limits_owned = any(row.owned for row in terms.daily_rows)
        for day, weight in zip(names or range(len(terms.weights)), terms.weights, strict=True):
            for k, kind in enumerate(self._kinds):
                sent, hired = ("sent", day, kind), ("hired", day, kind)
                self.variables[sent] = Variable(weight * terms.use[k])
                cover: dict[Key, float] = {sent: 1, ("fleet", kind): -1}
                self.rows["cover", day, kind] = Row(cover, 0)
                if terms.hire_limit[k]:
                    self.variables[hired] = Variable(weight * terms.premium[k], 0, terms.hire_limit[k])
                    cover[hired] = -1
                    gains = terms.premium[k] < 0 or limits_owned  # from hiring a vehicle that stays at home
                    self.rows["hired_go_out", day, kind] = Row({hired: 1, sent: -1}, 0, implied=not gains)
            if terms.agency < math.inf:
                self.variables |= {("agency", day, b): Variable(weight * terms.agency) for b in range(terms.bases)}
            self.add_daily_rows(day)
        return self

    def add_daily_rows(self, day: Hashable) -> None:
        """Adds one day's limits on the vehicles that go out."""
        for row in self.terms.daily_rows:
            weights: dict[Key, float] = {("sent", day, self._kinds[k]): weight for k, weight in row.owned.items()}
            weights |= {("hired", day, self._kinds[k]): row.hiring(k) for k in self.terms.hirable if row.hiring(k)}
            if row.base is not None:
                weights["drivers", row.base] = -1
                weights |= {("agency", day, row.base): -1} if self.terms.agency < math.inf else {}
            if weights:
                self.rows[row.family, day, *row.position] = Row(weights, row.most)


def daily_loads(day: Day) -> list[float]:
    """c_k, the most that one vehicle of each kind delivers in a day."""
    return [(v.capacity + TOLERANCE) * v.max_trips for v in day.vehicles]


def capacity_rows(day: Day, name: Hashable, kinds: Sequence[Hashable], most_routes: float = math.inf) -> dict[Key, Row]:
    """Two rows that every plan meets, about the quantity Q of the stops that no carrier takes.

    `fewest_routes` is ceil(Q / max_k c_k) <= sum_k n_dk <= `most_routes`. `capacity_cover` is
    sum_k min(1, c_k / Q) n_dk >= 1. Keys hold the day's `name`, and the numbers or labels of the `kinds`.
    """
    sent, holds = [("sent", name, kind) for kind in kinds], daily_loads(day)
    quantities = [stop.quantity for stop in day.stops if stop.carrier_cost == math.inf]
    total = sum(quantities)
    fewest = max(math.ceil(total / max(holds) - ROUNDING), min(1, len(quantities)))
    rows: dict[Key, Row] = {("fewest_routes", name): Row(dict.fromkeys(sent, 1), most_routes, fewest)}
    if total > 0:
        shares = [min(1.0, max(_LEAST_WEIGHT, each / total)) for each in holds]
        rows["capacity_cover", name] = Row(dict(zip(sent, shares, strict=True)), least=1 - ROUNDING)
    return rows


def owning_costs(terms: FleetTerms, fleets: Sequence[Floats]) -> Floats:
    """The least cost of F, B and E for many fleets at once: infinite where a row is broken.

    `fleets[k]` holds the counts of kind k, and these arrays broadcast.
    """
    program = FleetProgram(terms).add_owning()
    counts = {("fleet", k): n for k, n in enumerate(fleets)}
    costs = np.full(np.broadcast_shapes(*(n.shape for n in fleets)), program.constant, dtype=np.float64)
    for key, n in counts.items():
        variable = program.variables[key]
        costs += np.where((variable.lower <= n) & (n <= variable.upper), variable.cost * n, math.inf)
    for row in program.rows.values():
        over = sum(weight * counts[key] for key, weight in row.terms.items() if key in counts) - row.most
        price = min((program.variables[key].cost for key in row.terms if key not in counts), default=math.inf)
        costs += np.where(over > ROUNDING * (abs(row.most) + (row.unit or 1.0)), price, 0.0) * np.maximum(over, 0)
    return costs
