"""The vehicle side of a master as arrays: what it costs to send out n_dk vehicles of kind k on day d.

Over a horizon this is `core.plan.fleet_program`. For one day under offers o, it is

    minimise sum_o price_o t_o   subject to   n_k = sum of t_o over the offers of kind k,   t_o <= count_o,

with the day's `offer_rows` on t, and its `roster_rows` with the price of the drivers beyond the free ones. Both have
the program's capacity rows, which every plan meets. Without split deliveries no day has more routes than stops, which
gives each variable a finite range.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.plan.fleet_program import FleetProgram, capacity_rows, daily_loads
from fleetfit.core.plan.fleet_terms import FleetRange, FleetTerms
from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.core.plan.linear_program import Key, LinearProgram, Row, Variable
from fleetfit.core.plan.offers import Offer, offer_rows, roster_rows
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import at_most
from fleetfit.models.solvers.highs import Program

DEAREST = 1e10
"""The largest cost that HiGHS sees, where a plan costs it about 1e5."""


@dataclass(frozen=True)
class Supply:
    """Column `d * types + k` counts the routes of kind k on day d. All columns are whole numbers.

    With `carriers`, the last kind stands for stops that go by carrier, each as a route of its own.

    Attributes:
        weights: How many times each day's routes are paid for.
        fleet: The columns that count owned vehicles, by kind. Empty when vehicles come from offers.
        shared: The columns that link the days: `fleet`, and then the employed drivers by base.
        owning_cost: The part of the cost that follows from the values of `shared` alone.
    """

    days: tuple[Day, ...]
    weights: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    offset: float
    fleet: Ints
    shared: Ints
    carriers: bool = False
    owning_cost: Callable[[Sequence[int]], float] = sum

    @property
    def types(self) -> int:
        """The number of kinds, with the carrier."""
        return len(self.days[0].vehicles) + self.carriers

    @property
    def counts(self) -> int:
        """The number of columns that count routes."""
        return len(self.days) * self.types

    def column_of(self, day: Ints, kind: Ints) -> Ints:
        """The columns that count routes of these days and kinds."""
        return day * self.types + kind % self.types

    def capped(self, scale: float) -> Floats:
        """The costs, with any that would swamp the others lowered. That can only lower a bound."""
        return np.minimum(self.cost, DEAREST / scale)

    def program(self, *, integer: ArrayLike = False, scale: float = 1.0, threads: int = 1) -> Program:
        """These rows and columns. HiGHS sees the costs times `scale`."""
        program = Program(offset=self.offset, threads=threads, scale=scale)
        program.add_columns(self.capped(scale), self.lower, self.upper, integer=integer)
        program.add_rows(self.row_lower, self.row_upper, self.matrix)
        return program

    def add_count_rows(self, program: Program) -> None:
        """Adds a row for each day and kind in which later columns must add up to the count."""
        zeros = np.zeros(self.counts)
        program.add_rows(zeros, zeros, -sparse.eye(self.counts, len(self.cost), format="csr"))


def fleet_supply(problem: Problem, *, totals: bool = False, carriers: bool = False) -> Supply:
    """Owning and hiring over all days. `totals` adds columns for the routes of the largest kinds, to branch on."""
    days, terms = problem.days, FleetTerms.of(problem)
    program, carriers = FleetProgram(terms), carriers and any(map(has_carriers, days))
    _add_counts(program, days, totals, carriers)
    useful = _useful_fleets(terms, max(map(_most_routes, days)))
    program.add_owning(useful).add_days()
    for (family, *index), variable in program.variables.items():
        if family in ("sent", "hired"):
            variable.upper = min(variable.upper, _most_routes(days[index[0]]))
        elif family == "bought":
            variable.upper = useful.most[index[0]]
        elif family in ("drivers", "agency"):
            variable.upper = float(terms.crews.max()) * max(map(_most_routes, days))
    supply = _supply(program, days, np.array(terms.weights), carriers)
    return replace(supply, owning_cost=partial(fleet_cost, problem))


def offer_supply(day: Day, offers: Sequence[Offer]) -> Supply:
    """One day's offers."""
    program = LinearProgram()
    _add_counts(program, (day,), True, has_carriers(day))
    for o, offer in enumerate(offers):
        program.variables["take", o] = Variable(offer.price, 0, min(_most_routes(day), at_most(offer.count)))
    for k in range(len(day.vehicles)):
        taken: list[Key] = [("take", o) for o, offer in enumerate(offers) if offer.vehicle == k]
        program.rows["taken", k] = Row({("sent", 0, k): -1, **dict.fromkeys(taken, 1)}, 0, 0)
        program.variables["sent", 0, k].upper = min(_most_routes(day), sum(program.variables[o].upper for o in taken))
    for number, (weights, most) in enumerate(offer_rows(day, offers)):
        program.rows["day_limit", number] = Row({("take", o): weight for o, weight in weights.items()}, most)
    for crews, roster in roster_rows(offers):
        needed: dict[Key, float] = {("take", o): crew for o, crew in crews.items()}
        if roster.price < math.inf:
            program.variables["agency", roster.base] = Variable(
                roster.price, 0, max(crews.values()) * _most_routes(day)
            )
            needed["agency", roster.base] = -1
        program.rows["crews", roster.base] = Row(needed, roster.free)
    return _supply(program, (day,), np.ones(1), has_carriers(day))


def has_carriers(day: Day) -> bool:
    """Whether any stop may go by carrier."""
    return bool(np.isfinite(day.nodes.carrier).any())


def _most_routes(day: Day) -> float:
    return math.inf if day.split_deliveries else len(day.stops)


def _useful_fleets(terms: FleetTerms, most_routes: float) -> FleetRange:
    """A range that holds an optimal fleet: no more than any day can use, and all of those where they are free."""
    least, most = list(terms.limits.least), list(terms.limits.most)
    unlinked = terms.max_fleet == math.inf and not terms.rows
    for k in range(len(least)):
        if not terms.may_idle(k):
            most[k] = max(least[k], min(most_routes, most[k]))
        if unlinked and terms.fixed[k] + terms.markup[k] == 0 and most[k] < math.inf:
            least[k] = int(most[k])
    return FleetRange(tuple(least), tuple(most))


def _add_counts(program: LinearProgram, days: Sequence[Day], totals: bool, carriers: bool) -> None:
    """Puts the counts first, in the order that `Supply` states, and adds each day's capacity rows and totals."""
    kinds = range(len(days[0].vehicles))
    for d, day in enumerate(days):
        program.variables |= {("sent", d, k): Variable() for k in kinds}
        if carriers:
            program.variables["carried", d] = Variable(upper=np.isfinite(day.nodes.carrier).sum())
    loads = daily_loads(days[0])
    by_size = sorted(kinds, key=lambda k: -loads[k])
    for d, day in enumerate(days):
        program.rows |= capacity_rows(day, d, kinds, _most_routes(day))
        if totals:
            # Each total is the one before plus one kind. Summing all its kinds would take entries in their square.
            before: Key = ("sent", d, by_size[0])
            for size, k in enumerate(by_size[1:], 2):
                total: Key = ("total", d, size)
                program.variables[total] = Variable(upper=_most_routes(day))
                program.rows[total] = Row({total: -1, before: 1, ("sent", d, k): 1}, 0, 0)
                before = total


def _supply(program: LinearProgram, days: tuple[Day, ...], weights: Floats, carriers: bool) -> Supply:
    fleet = np.array(program.columns("fleet"), np.int64)
    shared = np.array([*fleet, *program.columns("drivers")], np.int64)
    return Supply(days, weights, *program.arrays(), program.constant, fleet, shared, carriers)
