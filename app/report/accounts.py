"""A plan in a company's terms: its total cost beside today's, over the horizon and a year, and the cash that it takes.

Every cost is on the basis of `Plan.cost`, which includes the share of purchases and sales that the horizon bears.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import NamedTuple

from fleetfit.analysis.baseline import Baseline
from fleetfit.analysis.usage import COST_LABELS
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.report.rounding import apportioned


class Column(NamedTuple):
    """A total cost and its parts, rounded so that they add up. `parts` is empty where only the total is known."""

    total: float
    parts: Mapping[str, float]

    def of(self, part: str) -> float | None:
        """One part, or the total for "cost". None if it is not known."""
        return self.total if part == "cost" else self.parts.get(part)


class Split(NamedTuple):
    """What is saved by routing today's fleet anew, and then by changing the fleet. Either can be negative."""

    routes: float
    fleet: float


class Trade(NamedTuple):
    """A purchase or, with a negative `number`, a sale. `residual` is what one bought is worth in the end."""

    vehicle: str
    number: int
    price: float
    residual: float


@dataclass(frozen=True)
class Statement:
    """The costs of one period, as they are shown. Savings are differences of the rounded totals.

    Attributes:
        yearly: Whether the period is a year, and not the horizon.
        today: The costs of the best plan found for today's fleet, if there is one.
        driven: Those of the routes as driven, if the orders record them.
    """

    yearly: bool
    plan: Column
    today: Column | None
    driven: Column | None

    @property
    def decimals(self) -> int:
        """A year is an estimate, so it has no cents."""
        return 0 if self.yearly else 2

    @property
    def columns(self) -> dict[str, Column]:
        """The columns that exist, from what is done today to the plan."""
        found = {"driven": self.driven, "today": self.today, "plan": self.plan}
        return {name: column for name, column in found.items() if column}

    @property
    def labels(self) -> dict[str, str]:
        """The name of each part that is not 0 in some column."""
        columns = self.columns.values()
        return {part: label for part, label in COST_LABELS.items() if any(c.parts.get(part) for c in columns)}

    @property
    def before(self) -> Column | None:
        """What the saving is measured against: what the firm really does, where that is known."""
        return self.driven or self.today

    @property
    def saving(self) -> float | None:
        """The saving, net of purchases and sales. It is negative where the plan costs more."""
        return None if self.before is None else round(self.before.total - self.plan.total, self.decimals)

    @property
    def split(self) -> Split | None:
        """The two parts of a saving on the routes as driven. None unless today's fleet was priced too."""
        if self.driven is None or self.today is None:
            return None
        routes, fleet = self.driven.total - self.today.total, self.today.total - self.plan.total
        return Split(round(routes, self.decimals), round(fleet, self.decimals))

    def change(self, part: str) -> float | None:
        """What the plan adds to one part, or to the total for "cost". None if that is not known."""
        before = self.before.of(part) if self.before else None
        return None if before is None else round((self.plan.of(part) or 0.0) - before, self.decimals)


@dataclass(frozen=True)
class Accounts:
    """What a plan costs, saves and takes in cash.

    Attributes:
        year: None where a year means nothing, or where purchases and sales count once and so cannot be scaled to one.
        to_year: The factor from the horizon to a year.
        stops: The stops of the served days, each counted by its day's weight.
        running: The plan's cost over the horizon without purchases and sales.
        running_saving: By how much that is below the same for today's fleet, if that was priced.
        baseline: The routes as driven, if the orders record them.
    """

    horizon: Statement
    year: Statement | None
    trades: tuple[Trade, ...]
    to_year: float
    stops: float
    running: float
    running_saving: float | None
    baseline: Baseline | None

    @property
    def headline(self) -> Statement:
        """The statement that the saving is quoted from."""
        return self.year or self.horizon

    @property
    def saving_share(self) -> float | None:
        """The saving as a share of the cost before. None where sales exceed all costs, and it would be above 100%."""
        before, after = self.horizon.before, self.horizon.plan
        return 1 - after.total / before.total if before and before.total > 0 and after.total >= 0 else None

    @property
    def cash(self) -> float:
        """Purchases less sales, at their full prices."""
        return sum(trade.number * trade.price for trade in self.trades)

    @property
    def cash_decimals(self) -> int:
        """Prices of vehicles are shown with cents only if one has any."""
        return 0 if all(float(trade.price).is_integer() for trade in self.trades) else 2

    @property
    def payback_years(self) -> float | None:
        """How long lower running costs take to repay the cash spent, or higher ones to use up the cash raised."""
        if self.running_saving is None or self.cash * round(self.running_saving, 2) <= 0:
            return None
        return self.cash / (self.running_saving * self.to_year)


def accounts(problem: Problem, plan: Plan, baseline: Baseline | None = None) -> Accounts:
    """The accounts of a priced plan. One that leaves days unserved is compared with nothing."""
    assert plan.costs is not None
    planned, today = Column(plan.cost, asdict(plan.costs)), _todays_costs(plan)
    driven = Column(baseline.cost, asdict(baseline.costs)) if baseline and not plan.unserved else None
    to_year, running = problem.days_per_year / problem.horizon, _running(planned)
    trades = [_trade(vehicle, plan.fleet.get(vehicle.name, 0)) for vehicle in problem.vehicles]
    trades = [trade for trade in trades if trade.number and trade.price]
    scalable = has_year(problem, plan) and (problem.finance.years is not None or not trades)

    def statement(factor: float, *, yearly: bool) -> Statement:
        rounded = partial(_rounded, factor=factor, decimals=0 if yearly else 2)
        return Statement(yearly, rounded(planned), today and rounded(today), driven and rounded(driven))

    return Accounts(
        horizon=statement(1, yearly=False),
        year=statement(to_year, yearly=True) if scalable else None,
        trades=tuple(trades),
        to_year=to_year,
        stops=sum(day.weight * len(day.stops) for day in problem.days if day.name not in plan.unserved),
        running=running,
        running_saving=None if today is None else _running(today) - running,
        baseline=baseline,
    )


def has_year(problem: Problem, plan: Plan) -> bool:
    """Whether yearly figures mean anything: not with days unserved, nor for a benchmark's single numbered day."""
    numbered = len(problem.days) == 1 and problem.days[0].name.isdigit() and problem.horizon == 1
    return not plan.unserved and not (numbered and problem.finance.days_per_year is None)


def _todays_costs(plan: Plan) -> Column | None:
    if plan.unserved or (total := plan.estimates.get("existing_fleet_cost")) is None:
        return None
    if "existing_fleet_fixed" not in plan.estimates:
        return Column(total, {})
    return Column(total, {part: plan.estimates.get(f"existing_fleet_{part}", 0.0) for part in COST_LABELS})


def _running(costs: Column) -> float:
    return costs.total - costs.parts.get("trade", 0.0)


def _rounded(costs: Column, factor: float, decimals: int) -> Column:
    parts = apportioned([factor * cost for cost in costs.parts.values()], decimals, factor * costs.total)
    return Column(round(factor * costs.total, decimals), dict(zip(costs.parts, parts, strict=True)))


def _trade(vehicle: VehicleType, owned: int) -> Trade:
    if owned > vehicle.owned:
        return Trade(vehicle.name, owned - vehicle.owned, vehicle.buying_price, vehicle.residual_value)
    return Trade(vehicle.name, owned - vehicle.owned, vehicle.sale_value, 0.0)
