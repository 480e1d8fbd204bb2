"""Holds what a run claims to have proven against the plans and columns that it knows.

A claim on a day says that its routes and carriers cost at least `least(n)` when n[k] vehicles of kind k go out. Any
tours that serve the day test that, as any plan tests a bound on the whole problem. One contradiction shows that some
proof is faulty, and nothing says which others rest on the same fault. So the run then gives no bound at all.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.check import refutes
from fleetfit.core.plan.offers import Offer, offers_price, take_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import Tour, check_cover, count_types, make_tour
from fleetfit.core.problem.day import Day

_ROUNDING = 1e-6
"""A claim may exceed a column's cost by this share of the day's dearest column: the solvers' tolerances."""


class Claim(NamedTuple):
    """`least` maps counts by [column, kind] to what each column is said to cost at least."""

    name: str
    least: Callable[[Floats], Floats]

    @classmethod
    def cut(cls, constant: float, slopes: Floats) -> "Claim":
        """Q(n) >= constant + slopes @ n for all n."""
        return cls("an optimality cut", lambda counts: constant + counts @ slopes)

    @classmethod
    def up_to(cls, most: Sequence[int], cost: float) -> "Claim":
        """Q(n) >= cost for all n <= most."""
        return cls("a bound by counts", lambda counts: np.where((counts <= most).all(axis=1), cost, -math.inf))

    @classmethod
    def under(cls, day: Day, offers: Sequence[Offer], cost: float) -> "Claim":
        """Q(n) + the least price of n under the offers >= cost, for all n that they cover."""

        def least(counts: Sequence[int]) -> float:
            if (taken := take_offers(day, offers, counts)) is None:
                return -math.inf
            return cost - offers_price(offers, taken)

        return cls("a day solver's proof", lambda counts: np.array([least(n) for n in counts.astype(int).tolist()]))


class Contradiction(NamedTuple):
    """What was refuted, in a sentence, and the plan or the day's tours that refute it."""

    text: str
    witness: Plan | tuple[Tour, ...]


@dataclass
class DayRecord:
    """A day's claims, and its cheapest known tours for each vector of counts."""

    claims: list[Claim] = field(default_factory=list)
    columns: dict[tuple[int, ...], tuple[Tour, ...]] = field(default_factory=dict)


class Audit:
    """The claims and the columns of one run. Each is held against all the others as it arrives, from any thread.

    Attributes:
        contradiction: The first one found, or None.
    """

    def __init__(self) -> None:
        self.days: dict[Day, DayRecord] = defaultdict(DayRecord)
        self.contradiction: Contradiction | None = None
        self._lock = threading.Lock()

    def claim(self, day: Day, claims: Sequence[Claim]) -> None:
        """Takes in what is said to be proven about a day."""
        with self._lock:
            self.days[day].claims += claims
            self._hold(day, claims)

    def know(self, day: Day, columns: Iterable[Sequence[Tour]]) -> None:
        """Takes in sets of tours that each serve the whole day."""
        with self._lock:
            known = self.days[day].columns
            for tours in columns:
                counts = count_types(day, tours)
                if counts not in known or _cost(tours) < _cost(known[counts]):
                    known[counts] = tuple(tours)
            self._hold(day, self.days[day].claims)

    def hold_bound(self, bound: float | None, plan: Plan) -> None:
        """Holds a bound on the whole problem against one of its checked plans. Infinity says that there is none."""
        if bound is not None and refutes(plan, bound):
            claim = "that no plan exists" if bound == math.inf else f"that no plan costs less than {bound:,.9g}"
            self.contradict(f"the run had derived {claim}, but a valid plan costs {plan.cost:,.9g}", plan)

    def hold_ranges(self, plan: Plan) -> None:
        """A plan's own fleet must lie in the ranges that it gives for all plans as cheap."""
        for name, (fewest, most) in plan.fleet_ranges.items():
            if not fewest <= plan.fleet[name] <= most:
                text = f"the run had derived that {fewest} to {most} {name} are needed, but a plan as cheap has"
                self.contradict(f"{text} {plan.fleet[name]}", plan)

    def contradict(self, text: str, witness: Plan | tuple[Tour, ...]) -> None:
        """Notes a contradiction, unless there already is one."""
        self.contradiction = self.contradiction or Contradiction(text, witness)

    def _hold(self, day: Day, claims: Sequence[Claim]) -> None:
        if not claims or not (known := self.days[day].columns):
            return
        counts, columns = np.array(list(known), dtype=np.float64), list(known.values())
        costs = np.array([_cost(tours) for tours in columns])
        slack = _ROUNDING * (costs.max() or 1.0)
        for claim in claims:
            least = claim.least(counts)
            for j in np.flatnonzero(least > costs + slack):
                # The search priced these tours, and only the checker's word refutes a proof.
                if least[j] > (cost := _checked_cost(day, columns[j])) + slack:
                    said = f"{claim.name} put the routes of day {day.name} at {least[j]:,.9g} or more"
                    self.contradict(f"{said}, but valid ones cost {cost:,.9g}", columns[j])


def _cost(tours: Iterable[Tour]) -> float:
    return sum(tour.cost for tour in tours)


def _checked_cost(day: Day, tours: Sequence[Tour]) -> float:
    """Infinite if the tours break a rule, or do not serve the day."""
    try:
        check_cover(day, tours)
        return _cost(make_tour(day, t.vehicle, t.nodes, t.ways, t.amounts) for t in tours)
    except InvalidPlanError:
        return math.inf
