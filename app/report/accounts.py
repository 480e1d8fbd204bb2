"""A plan in a company's terms: running costs a year and a stop, today's beside them, and cash apart from both."""

from dataclasses import asdict, dataclass
from typing import NamedTuple

from fleetfit.analysis.usage import COST_LABELS, Usage, type_usage
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem


class Line(NamedTuple):
    """One running cost over the horizon. `today` is None where today's fleet was not priced by part."""

    label: str
    plan: float
    today: float | None


class Trade(NamedTuple):
    """A purchase or, with a negative `number`, a sale."""

    vehicle: str
    number: int
    price: float


@dataclass(frozen=True)
class Accounts:
    """Running costs leave out purchases and sales, so they are never negative and no saving exceeds 100%.

    Attributes:
        running: The plan's running cost over the horizon.
        today: That of the best plan found for today's fleet, if there is one.
        to_year: The factor from the horizon to a year.
        stops: The stops of the served days, each counted by its day's weight.
    """

    running: float
    today: float | None
    lines: tuple[Line, ...]
    trades: tuple[Trade, ...]
    to_year: float
    stops: float

    @property
    def per_stop(self) -> float | None:
        """The running cost of an average stop."""
        return self.running / self.stops if self.stops else None

    @property
    def saving(self) -> float | None:
        """Today's running cost less the plan's, over the horizon."""
        return None if self.today is None else self.today - self.running

    @property
    def saving_share(self) -> float | None:
        """The saving as a share of today's running cost."""
        return min(1.0, 1 - self.running / self.today) if self.today and self.today > 0 else None

    @property
    def cash(self) -> float:
        """Purchases less sales, at their full prices."""
        return sum(trade.number * trade.price for trade in self.trades)

    @property
    def payback_years(self) -> float | None:
        """How long lower running costs take to repay the cash spent, or higher ones to use up the cash raised."""
        if self.saving is None or self.cash * round(self.saving, 2) <= 0:
            return None
        return self.cash / (self.saving * self.to_year)


def accounts(problem: Problem, plan: Plan) -> Accounts:
    """The accounts of a priced plan."""
    assert plan.costs is not None
    parts, estimates = asdict(plan.costs), plan.estimates
    today = None if plan.unserved else estimates.get("existing_fleet_cost")
    by_part = today is not None and "existing_fleet_fixed" in estimates
    lines = [
        Line(COST_LABELS[part], cost, estimates.get(f"existing_fleet_{part}", 0.0) if by_part else None)
        for part, cost in parts.items()
        if part != "trade"
    ]
    return Accounts(
        running=sum(line.plan for line in lines),
        today=None if today is None else today - estimates.get("existing_fleet_trade", 0.0),
        lines=tuple(line for line in lines if line.plan or line.today),
        trades=tuple(trade for trade in map(_trade, type_usage(problem, plan)) if trade.number and trade.price),
        to_year=problem.days_per_year / problem.horizon,
        stops=sum(day.weight * len(day.stops) for day in problem.days if day.name not in plan.unserved),
    )


def has_year(problem: Problem, plan: Plan) -> bool:
    """Whether yearly figures mean anything: not with days unserved, nor for a benchmark's single numbered day."""
    numbered = len(problem.days) == 1 and problem.days[0].name.isdigit() and problem.horizon == 1
    return not plan.unserved and not (numbered and problem.finance.days_per_year is None)


def _trade(use: Usage) -> Trade:
    vehicle = use.vehicle
    return Trade(vehicle.name, use.bought - use.sold, vehicle.buying_price if use.bought else vehicle.sale_value)
