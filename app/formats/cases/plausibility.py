"""Figures that can be read, but would hardly be meant. The setting `confirmed` lists the checks to leave out."""

import math
from collections.abc import Callable, Mapping
from statistics import median

from fleetfit.core.problem.problem import Problem
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import shown
from fleetfit.formats.overview import DayTotals, day_totals
from fleetfit.formats.tables import Table

_EMPTY_SHARE, _FEWEST_STOPS = 0.1, 5
_LONG_SERVICE = 240
_BUSY_DAY_KM, _BUSY_DAY_HOURS = 150, 8
_CALENDAR_WEEK = 1.5
"""Fixed costs on seven days for five with orders is usual. Beyond this factor, the horizon is meant as a year."""


class Checks:
    """The checks of one case. Each returns its message, or nothing."""

    def __init__(self, problem: Problem, orders: Table, vehicles: Table, settings: Settings) -> None:
        self._problem, self._orders, self._vehicles, self._settings = problem, orders, vehicles, settings
        self._context = orders.context
        self.days: Mapping[str, DayTotals] = day_totals(problem)

    def warn(self) -> None:
        """Runs every check that is not confirmed."""
        checks: dict[str, Callable[[], str | None]] = {
            "one-off-prices": self._one_off_prices,
            "horizon": self._horizon,
            "free-hire": self._free_hire,
            "fixed-cost": self._fixed_cost,
            "empty-vehicles": self._empty_vehicles,
            "long-service": self._long_service,
            "night-windows": self._night_windows,
        }
        for name, check in checks.items():
            if name not in self._settings.get("confirmed", ()) and (message := check()):
                self._context.warn(f"{message}; if it is meant, {self._context.advise('confirmed', [name])}")
                if name == "one-off-prices":
                    self._context.warnings.insert(0, self._context.warnings.pop())

    def _at(self, table: Table, column: str) -> str:
        return f"{table.grid.source}, column {table.header.text(column)}" if column in table else table.grid.source

    def _one_off_prices(self) -> str | None:
        problem, types = self._problem, self._problem.vehicles
        price = max(sum(v.owned * v.sale_value for v in types), *(v.buying_price for v in types))
        if problem.finance.years or not price:
            return None
        largest = max(types, key=lambda v: v.capacity)
        a_day = largest.fixed_cost + largest.use_cost
        a_day += _BUSY_DAY_KM * largest.cost_per_km + _BUSY_DAY_HOURS * largest.cost_per_hour
        routes = sum(
            problem.day_weights.get(d, 1) * math.ceil(t.quantity / largest.capacity) for d, t in self.days.items()
        )
        days = sum(problem.day_weights.get(day, 1) for day in self.days)
        if price <= a_day * routes or days >= 5 * problem.days_per_year:
            return None
        column = "sale_value" if any(v.sale_value for v in types) else "purchase_cost"
        fix = self._context.advise("finance.years", 5, why="spread purchases and sales over a vehicle's life")
        return (
            f"{self._at(self._vehicles, column)}: sales and purchases of {price:,.0f} count once and in full, against "
            f"the running costs of only {days:g} days, so they decide the fleet; to spread them over the years, {fix}"
        )

    def _horizon(self) -> str | None:
        problem = self._problem
        days = sum(problem.day_weights.get(day, 1) for day in self.days)
        if not problem.horizon_days or problem.horizon_days <= _CALENDAR_WEEK * days:
            return None
        fix = self._context.advise("finance.days_per_year", min(366, round(problem.horizon_days)))
        return (
            f"{self._settings.at('horizon_days')}: horizon_days charges fixed costs on {problem.horizon_days:g} days, "
            f"but routes and hires on only {days:g}, so owning looks too dear; remove it, as the yearly figures of the "
            f"plan scale all costs alike, and {fix}"
        )

    def _free_hire(self) -> str | None:
        for v in self._problem.vehicles:
            has_rates = v.hire_cost_per_km is not None or v.hire_cost_per_hour is not None
            if v.can_hire and v.hire_cost == 0 < v.fixed_cost + v.use_cost and not has_rates:
                fix = "leave the cell empty if it cannot be hired"
                return f"{self._at(self._vehicles, 'hire_cost')}: 0 makes hiring a {v.name!r} free; {fix}"
        return None

    def _fixed_cost(self) -> str | None:
        if "fixed_cost" not in self._vehicles:
            return None
        header = self._vehicles.header
        spread = bool(set(header.units.get("fixed_cost", ())) - {"money", "day"})
        for v in self._problem.vehicles:
            dear, cheap = v.fixed_cost > 4 * (v.hire_cost or math.inf), 0 < 50 * v.fixed_cost < (v.hire_cost or 0)
            if cheap if spread else dear and not header.units.get("fixed_cost"):
                period, text = "day" if spread else "month", header.text("fixed_cost")
                fix = header.fix(f"fixed_cost_per_{period}", text, why=f"read it as a cost a {period}")
                return (
                    f"{self._at(self._vehicles, 'fixed_cost')}: as read, a {v.name!r} costs {v.fixed_cost:,.2f} a day "
                    f"to own and {v.hire_cost:,.2f} to hire; if the figures are for a {period}, {fix}"
                )
        return None

    def _empty_vehicles(self) -> str | None:
        problem = self._problem
        if max(day.stops for day in self.days.values()) < _FEWEST_STOPS or any(v.capacities for v in problem.vehicles):
            return None
        most = max(max(day.quantity, day.pickup) for day in self.days.values())
        share = most / min(vehicle.capacity for vehicle in problem.vehicles)
        if not 0 < share < _EMPTY_SHARE:
            return None
        fix = self._context.how_to_set("quantity_factor", "the size of one in the capacity's unit")
        return (
            f"{self._at(self._orders, 'quantity')}: all of the busiest day fills only {share:.1%} of the smallest "
            f"{shown(self._vehicles.header.text('capacity'))}; if their units differ, name another column, or {fix}"
        )

    def _long_service(self) -> str | None:
        if "service_minutes" not in self._orders:
            return None
        times = [order.service_minutes for order in self._problem.orders if order.service_minutes]
        if not times or median(times) <= _LONG_SERVICE:
            return None
        fix = self._orders.header.fix("service_seconds", self._orders.header.text("service_minutes"))
        return (
            f"{self._at(self._orders, 'service_minutes')}: a stop takes {median(times):g} minutes; for seconds, {fix}"
        )

    def _night_windows(self) -> str | None:
        column = "latest" if "latest" in self._orders else "window"
        if column not in self._orders or not any(":" in str(cell) for cell in self._orders.cells(column)[:200]):
            return None
        ends = [order.latest for order in self._problem.orders if order.latest is not None]
        if 0 in ends:
            return (
                f"{self._at(self._orders, column)}: a window ends at 00:00, as the day starts; write 24:00, or nothing"
            )
        if ends and max(ends) < 60:
            return f"{self._at(self._orders, column)}: every window ends before 01:00; write hours first, as in 17:00"
        return None
