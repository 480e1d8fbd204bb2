"""Figures that can be read, but would hardly be meant. The setting `confirmed` lists the checks to leave out."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import median

from fleetfit.core.problem.problem import Problem
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import shown
from fleetfit.formats.overview import DayTotals, day_totals
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight, confirming
from fleetfit.formats.wording import abridged

_EMPTY_SHARE, _FEWEST_STOPS = 0.1, 5
_LONG_SERVICE = 240
_BUSY_DAY_KM, _BUSY_DAY_HOURS = 150, 8
_LONGEST_SHIFT_HOURS, _LONGEST_RANGE_KM, _SHORTEST_RANGE_KM, _FASTEST_KMH = 36, 5000, 5, 150
_DEAR_KM, _BREAK_EVEN_KM = 10, (20, 20_000)
"""In any currency, a day of a vehicle costs as much as a distance in this range. Below `_DEAR_KM`, none is too dear."""
_CALENDAR_WEEK = 1.5
"""Fixed costs on seven days for five with orders is usual. Beyond this factor, the horizon is meant as a year."""

_Found = tuple[str, str, Sequence[Choice]] | None
"""Where a figure stands, why it is unlikely, and the other ways to read it."""


class Checks:
    """The checks of one case."""

    def __init__(self, problem: Problem, orders: Table, vehicles: Table, settings: Settings) -> None:
        self._problem, self._orders, self._vehicles, self._settings = problem, orders, vehicles, settings
        self._context = orders.context
        self.days: Mapping[str, DayTotals] = day_totals(problem)

    def run(self) -> None:
        """Records a doubt for each check that fails. Its figure was not guessed, so it makes no draft."""
        checks: dict[str, Callable[[], _Found]] = {
            "one-off-prices": self._one_off_prices,
            "horizon": self._horizon,
            "free-hire": self._free_hire,
            "fixed-cost": self._fixed_cost,
            "empty-vehicles": self._empty_vehicles,
            "long-service": self._long_service,
            "night-windows": self._night_windows,
            "long-shift": self._long_shift,
            "range": self._range,
            "speed": self._speed,
            "cost-per-km": self._cost_per_km,
            "closed-depot": self._closed_depot,
        }
        for name, check in checks.items():
            if name not in self._context.confirmed and (found := check()):
                source, finding, choices = found
                self._context.doubt(
                    Doubt(source, finding, Weight.WARNING, confirming(name), choices, makes_draft=False)
                )

    def _at(self, table: Table, column: str) -> str:
        return f"{table.grid.source}, column {table.header.text(column)}" if column in table else table.grid.source

    def _in_unit(self, column: str, unit: str, words: str) -> list[Choice]:
        header = self._vehicles.header
        return [Choice(f"read it as {words}", header.setting(column, unit=unit))] if column in header.found else []

    def _one_off_prices(self) -> _Found:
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
        finding = (
            f"sales and purchases of {price:,.0f} count once and in full, against the running costs of only "
            f"{days:g} days, so they decide the fleet"
        )
        return (
            self._at(self._vehicles, column),
            finding,
            [Choice("spread them over the years", {("finance", "years"): 5})],
        )

    def _horizon(self) -> _Found:
        problem = self._problem
        days = sum(problem.day_weights.get(day, 1) for day in self.days)
        if not problem.horizon_days or problem.horizon_days <= _CALENDAR_WEEK * days:
            return None
        fix = self._context.advise("finance.days_per_year", min(366, round(problem.horizon_days)))
        finding = (
            f"horizon_days charges fixed costs on {problem.horizon_days:g} days, but routes and hires on only "
            f"{days:g}, so owning looks too dear; remove it, as the yearly figures of the plan scale all costs alike, "
            f"and {fix}"
        )
        return self._settings.at("horizon_days"), finding, ()

    def _free_hire(self) -> _Found:
        for v in self._problem.vehicles:
            has_rates = v.hire_cost_per_km is not None or v.hire_cost_per_hour is not None
            if v.can_hire and v.hire_cost == 0 < v.fixed_cost + v.use_cost and not has_rates:
                fix = "leave the cell empty if it cannot be hired"
                return self._at(self._vehicles, "hire_cost"), f"0 makes hiring a {v.name!r} free; {fix}", ()
        return None

    def _fixed_cost(self) -> _Found:
        if "fixed_cost" not in self._vehicles.header.found:
            return None
        header = self._vehicles.header
        spread = bool(set(header.units.get("fixed_cost", ())) - {"money", "day"})
        for v in self._problem.vehicles:
            dear, cheap = v.fixed_cost > 4 * (v.hire_cost or math.inf), 0 < 50 * v.fixed_cost < (v.hire_cost or 0)
            if cheap if spread else dear and not header.units.get("fixed_cost"):
                period = "day" if spread else "month"
                finding = f"as read, a {v.name!r} costs {v.fixed_cost:,.2f} a day to own and {v.hire_cost:,.2f} to hire"
                choice = Choice(
                    f"read it as a cost a {period}", header.renaming("fixed_cost", f"fixed_cost_per_{period}")
                )
                return self._at(self._vehicles, "fixed_cost"), finding, [choice]
        return None

    def _empty_vehicles(self) -> _Found:
        problem = self._problem
        if max(day.stops for day in self.days.values()) < _FEWEST_STOPS or any(v.capacities for v in problem.vehicles):
            return None
        most = max(max(day.quantity, day.pickup) for day in self.days.values())
        share = most / min(vehicle.capacity for vehicle in problem.vehicles)
        if not 0 < share < _EMPTY_SHARE:
            return None
        fix = self._context.how_to_set("quantity_factor", "the size of one in the capacity's unit")
        finding = (
            f"all of the busiest day fills only {share:.1%} of the smallest "
            f"{shown(self._vehicles.header.text('capacity'))}; if their units differ, name another column, or {fix}"
        )
        return self._at(self._orders, "quantity"), finding, ()

    def _long_service(self) -> _Found:
        if "service_minutes" not in self._orders.header.found:
            return None
        times = [order.service_minutes for order in self._problem.orders if order.service_minutes]
        if not times or median(times) <= _LONG_SERVICE:
            return None
        seconds = Choice("read it as seconds", self._orders.header.renaming("service_minutes", "service_seconds"))
        return self._at(self._orders, "service_minutes"), f"a stop takes {median(times):g} minutes", [seconds]

    def _night_windows(self) -> _Found:
        column = "latest" if "latest" in self._orders else "window"
        if column not in self._orders or not any(":" in str(cell) for cell in self._orders.cells(column)[:200]):
            return None
        ends = [order.latest for order in self._problem.orders if order.latest is not None]
        if 0 in ends:
            return (
                self._at(self._orders, column),
                "a window ends at 00:00, as the day starts; write 24:00, or nothing",
                (),
            )
        if ends and max(ends) < 60:
            return self._at(self._orders, column), "every window ends before 01:00; write hours first, as in 17:00", ()
        return None

    def _long_shift(self) -> _Found:
        for column in ("max_hours", "overtime_after_hours"):
            for v in self._problem.vehicles:
                if (hours := getattr(v, column) or 0) > _LONGEST_SHIFT_HOURS:
                    unit, words = ("min", "minutes") if hours <= 60 * _LONGEST_SHIFT_HOURS else ("s", "seconds")
                    finding = f"as read, a {v.name!r} has a shift of {hours:,g} hours"
                    return self._at(self._vehicles, column), finding, self._in_unit(column, unit, words)
        return None

    def _range(self) -> _Found:
        for v in self._problem.vehicles:
            is_long = (v.max_km or 0) > _LONGEST_RANGE_KM
            if is_long or (self._problem.geographic and (v.max_km or math.inf) < _SHORTEST_RANGE_KM):
                finding = f"as read, a {v.name!r} may drive {v.max_km:,g} km in a shift"
                return (
                    self._at(self._vehicles, "max_km"),
                    finding,
                    self._in_unit("max_km", "m", "metres") if is_long else (),
                )
        return None

    def _speed(self) -> _Found:
        for v in self._problem.vehicles:
            if (v.speed_kmh or 0) > _FASTEST_KMH:
                return (
                    self._at(self._vehicles, "speed_kmh"),
                    f"as read, a {v.name!r} drives at {v.speed_kmh:,g} km/h",
                    (),
                )
        return None

    def _cost_per_km(self) -> _Found:
        header, (least, most) = self._vehicles.header, _BREAK_EVEN_KM
        if ("vehicles", header.text("cost_per_km")) in self._context.doubts:  # its unit is in doubt already
            return None
        for v in self._problem.vehicles:
            a_day = max(v.fixed_cost + v.use_cost + _BUSY_DAY_HOURS * v.cost_per_hour, v.hire_cost or 0)
            is_dear = v.cost_per_km >= _DEAR_KM and 0 < a_day < least * v.cost_per_km
            if is_dear or (self._problem.geographic and 0 < most * v.cost_per_km < a_day):
                finding = f"as read, a {v.name!r} costs {v.cost_per_km:,.4g} a km, beside {a_day:,.2f} for a whole day"
                factor = header.setting("cost_per_km", factor=0.01 if is_dear else 1000)
                choice = Choice("read it as cents, or per 100 km" if is_dear else "read it as per metre", factor)
                is_plain = self._vehicles.size("cost_per_km") == 1
                return self._at(self._vehicles, "cost_per_km"), finding, [choice] if is_plain else []
        return None

    def _closed_depot(self) -> _Found:
        """An export names the depot that served each order, which leaves nothing for a new one."""
        allowed = {order.depots and frozenset(order.depots) for order in self._problem.orders if order.needs_visit}
        if "depot" not in self._orders.header.found or None in allowed:
            return None
        if not (
            idle := [d.name for d in self._problem.depots if not any(d.name in (names or ()) for names in allowed)]
        ):
            return None
        header = self._orders.header
        finding = f"it ties every order to a depot, so {abridged(list(map(shown, idle)), 3)} can get none"
        free = Choice("let any depot serve any order", header.without("depot"))
        return self._at(self._orders, "depot"), finding, [free]
