"""The one plan that every method returns."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import Any, Literal

from frozendict import frozendict

from fleetfit.core import validate
from fleetfit.core.plan.route import DayPlan
from fleetfit.core.plan.solver_report import SolverReport
from fleetfit.core.plan.tables import frames, notebook_html
from fleetfit.core.plan.trace import Node, Round


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The parts of a plan's cost over the horizon.

    Attributes:
        fixed: Owning the fleet.
        trade: Purchases less sales.
        use: The days on which owned vehicles go out.
        hire: The days of hired vehicles.
        distance: The kilometres driven, without emissions.
        time: The hours on the road, and those that `min_paid_hours` adds.
        tolls: The tolls of the arcs driven.
        overtime: The surcharge on hours of overtime.
        carrier: The stops that go by carrier.
        emissions: What the routes emit, at the price of CO2.
        surcharges: What the problem's `route_rule` adds.
        drivers: The employed drivers.
        agency: The days of agency drivers.
    """

    fixed: float
    trade: float
    use: float
    hire: float
    distance: float
    time: float
    tolls: float
    overtime: float = 0.0
    carrier: float = 0.0
    emissions: float = 0.0
    surcharges: float = 0.0
    drivers: float = 0.0
    agency: float = 0.0

    @property
    def total(self) -> float:
        """The sum of the parts."""
        return sum(astuple(self))


@dataclass(frozen=True)
class Progress:
    """The state of a run at one moment.

    Attributes:
        seconds: The time since the run began.
        stage: What it is doing.
        cost: The cost of its best plan, or None.
        lower_bound: Its best proven bound, or None.
    """

    seconds: float
    stage: str
    cost: float | None = None
    lower_bound: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan:
    """A fleet, and the routes of every day.

    Attributes:
        fleet: The number owned, by type.
        days: The routes of each day that is served.
        cost: The total over the horizon.
        status: "optimal" only with a proof, or else "feasible". "partial" only from `evaluate`, with `unserved` days.
        lower_bound: A proven bound on the cost of any plan, or None.
        unserved: Days for which no routes were found with a given fleet. They are not in `days` or `cost`.
        costs: The parts of the cost. Set on every plan that fleetfit has priced.
        method: The name of the method that made it.
        seconds: How long that ran.
        history: Each improvement of the cost or the bound.
        estimates: Named figures from the method, such as "existing_fleet_cost". None of them is a proven bound.
        day_prices: By day and type, what one more owned vehicle on that day would save: the duals of [D].
        bases: By depot and type, where the fleet is based. Empty unless the problem has several depots.
        co2: What all routes emit over the horizon, without carriers.
        relative_to: What `status` and `lower_bound` refer to where that is not the problem itself, such as "this
            fleet" or "the extended model".
        unsettled: "fleet" or "cost" if that was still changing when time ran out.
        fleet_ranges: By type, the fewest and the most that a plan as cheap as this one can own. This is proven.
        alternatives: Other fleets that the search tried, each by type and with an estimate of its cost.
        left_out: The orders that the reader was told to skip, each with its reason.
        notes: What else a reader of the plan should know about the run.
        trace: Each round of column generation and each node of a tree. It is not saved.
        draft: Whether the input was read on guesses that nobody has agreed to. All claims hold for that reading only.
        solver: The solver's own account, where a Pyomo model was solved. It is not saved.
        drivers: The number employed, or None if the problem has no drivers. If a plan leaves it out, the checker takes
            the cheapest number for its routes.
        driver_bases: By depot, where they are based. Empty unless the problem has several depots.
        agency_days: The driver-days taken from the agency over the horizon.
    """

    fleet: Mapping[str, int]
    days: Sequence[DayPlan]
    cost: float
    status: Literal["optimal", "feasible", "partial"] = "feasible"
    lower_bound: float | None = None
    unserved: Sequence[str] = ()
    costs: Costs | None = field(default=None, compare=False)
    method: str = field(default="", compare=False)
    seconds: float | None = field(default=None, compare=False)
    history: Sequence[Progress] = field(default=(), compare=False)
    estimates: Mapping[str, float] = field(default_factory=dict, compare=False)
    day_prices: Mapping[str, Mapping[str, float]] = field(default_factory=dict, compare=False)
    bases: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    co2: float = field(default=0.0, compare=False)
    relative_to: str = ""
    unsettled: Literal["", "fleet", "cost"] = field(default="", compare=False)
    fleet_ranges: Mapping[str, tuple[int, int]] = field(default_factory=dict, compare=False)
    alternatives: Sequence[tuple[Mapping[str, int], float]] = field(default=(), compare=False)
    left_out: Sequence[str] = field(default=(), compare=False)
    notes: Sequence[str] = field(default=(), compare=False)
    trace: Sequence[Round | Node] = field(default=(), compare=False)
    draft: bool = field(default=False, compare=False)
    solver: SolverReport | None = field(default=None, compare=False)
    drivers: int | None = None
    driver_bases: Mapping[str, int] = field(default_factory=dict)
    agency_days: float = field(default=0.0, compare=False)

    def __post_init__(self) -> None:
        validate.settle(
            self,
            **{f: frozendict(getattr(self, f)) for f in ("fleet", "estimates", "fleet_ranges", "driver_bases")},
            **{f: tuple(getattr(self, f)) for f in ("days", "unserved", "history", "left_out", "notes", "trace")},
            alternatives=tuple((frozendict(fleet), float(cost)) for fleet, cost in self.alternatives),
            bases=frozendict({depot: frozendict(counts) for depot, counts in self.bases.items()}),
            day_prices=frozendict({day: frozendict(prices) for day, prices in self.day_prices.items()}),
        )

    def __repr__(self) -> str:
        status = f"{self.status} for a draft" if self.draft else self.status
        drivers = "" if self.drivers is None else f", drivers={self.drivers}"
        return f"Plan({status}, cost={self.cost:.2f}, fleet={dict(self.fleet)}{drivers}, {len(self.days)} days)"

    @property
    def gap(self) -> float | None:
        """The share of the cost by which a better plan could be cheaper, or None without a proven bound."""
        if self.lower_bound is None:
            return None
        return max(0.0, self.cost - self.lower_bound) / abs(self.cost) if self.cost else 0.0

    def to_frames(self) -> dict[str, Any]:
        """The plan as tables.

        Returns:
            pandas data frames named "fleet", "routes" and "stops", and any "bases", "carried" and "left_out".

        Raises:
            UnsupportedError: pandas is not installed.
        """
        return frames(self)

    def _repr_html_(self) -> str:
        return notebook_html(self)
