"""The rich engine, which honours every rule."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.heuristics.common.offer_table import windows_bind
from fleetfit.heuristics.engine.annealer import Annealer, Listener
from fleetfit.heuristics.engine.rich.convert import Converter, empty_solutions, empty_store
from fleetfit.heuristics.engine.rich.kernels.anneal import anneal
from fleetfit.heuristics.engine.rich.kernels.state import NONE
from fleetfit.heuristics.engine.rich.tables import build_tables, route_limit
from fleetfit.heuristics.engine.tuning import Tuning

_PENALTIES = ("load_penalty", "time_penalty", "fault_penalty")

_PRICE_WEIGHT = 10
"""Vehicles' prices count so many times as much as in the lean engine towards the unit of temperature."""


class RichSearch(Annealer):
    """Annealing with the rich kernels. It may be run only if it `has_vehicles`."""

    def __init__(
        self, day: Day, offers: Sequence[Offer], seed: int, listener: Listener, tuning: Tuning = Tuning()
    ) -> None:
        super().__init__(day, offers, listener, tuning.windows if windows_bind(day) else tuning.rich)
        self._tables = tables = build_tables(day, offers)
        self._work, self._kept = empty_solutions(tables)
        self._store = empty_store(tables)
        self._converter = Converter(day, tables, self._store)
        self._control, self._region = self._work.state, self._store.region
        if tables.splits:
            self.size += int((tables.nodes["bulk"] // tables.limit[:, 0].max()).sum() + 2)
        self._set_moves(tuning.rich_moves)
        self._control["random"] = np.random.default_rng(abs(seed)).integers(1, 2**64, dtype=np.uint64)
        self._control["reach"] *= tables.kinds["per_km"].mean() + (tables.kinds["per_minute"] * day.types.pace).mean()

    @property
    def has_vehicles(self) -> bool:
        """Whether each stop that no carrier takes admits some kind on offer, and a vehicle may go out at all."""
        tables, ours = self._tables, np.isinf(self.day.nodes.carrier[1:])
        own, hired = (np.isfinite(first).any() for first in tables.prices[:2, :, 1])
        allowed = route_limit(tables) and ((own and tables.max_fleet) or (hired and tables.max_hired))
        return bool(not ours.any() or (allowed and tables.access[:, 1:][:, ours].any(axis=0).all()))

    def take_archive(self, most: int) -> list[Tour]:
        """See `Annealer.take_archive`."""
        return self._converter.archived(most)

    @contextmanager
    def _favouring(self, favourite: int) -> Iterator[None]:
        table, order = self._tables.prices, np.argsort(-self.day.types.capacity, kind="stable")
        prices, capacity = table.copy(), self.day.types.capacity
        table[:, capacity != capacity[order[favourite % len(order)]]] += self._route_cost() * np.arange(table.shape[2])
        yield
        table[:] = prices

    def _begin(self, start: Sequence[Tour], strict: bool) -> None:
        control, first = self._control, not self._leg_cost
        if first:
            self._set_units(self._route_cost())
        mean = [self._work.routes[name][-1] for name in _PENALTIES]
        penalties = self._units(control["strict_penalty"]) if strict else mean
        markup = 1.0 if start else control["first_markup"]
        if first and self._tables.carriers and not start:
            # Greedy insertion opens no route that pays only for many customers together, unless it has to.
            random = control["random"]
            own = self._build((), penalties, control["prohibitive_markup"], strict)
            if self._build((), penalties, markup, strict) > own:
                control["random"] = random
                self._build((), penalties, control["prohibitive_markup"], strict)
        else:
            self._build(start, penalties, markup, strict)
        if first:
            self._calibrate()
            self._set_units(self._leg_cost)
        if strict or first:
            self._set_penalties(self._units(1.0) if first else mean)

    def _build(self, start: Sequence[Tour], penalties: Sequence[float], markup: float, strict: bool) -> float:
        """Completes a start by greedy insertion. Returns its cost, or infinity if it breaks a rule."""
        control = self._control
        for sol in (self._work, self._kept):
            sol.visits["route"], sol.fleet["count"], sol.routes[:] = NONE, 0, 0
            sol.routes["kind"] = NONE
        self._set_penalties(penalties)
        self._work.queue["waiting"][self._converter.write(start)] = 1
        for name in ("top", "routes", "carried", "opening_fee", "trip_bonus"):
            control[name] = 0
        control["building"], control["forced_kind"], control["blink"] = 1, NONE, control["blink_rate"]
        control["markup"], control["best_cost"] = markup, math.inf
        control["narrow"] = self.size > control["narrow_start"] or not strict
        self._advance(1, 1.0)
        return float(control["best_cost"])

    def _advance(self, count: int, cooling: float) -> None:
        anneal(self._tables, self._work, self._kept, self._store, count, cooling)

    def _routes_in_use(self) -> int:
        return int(self._control["routes"])

    def _costs(self) -> tuple[float, float]:
        routes, counts = self._kept.routes[: self._control["top"]], self._kept.fleet["count"]
        prices = np.abs(self._tables.prices[2, np.arange(len(counts)), counts]).sum()
        served = routes["stops"].sum() / self.size
        if not served:
            return float(self._control["carried"]), 0.0
        return float(routes["cost"].sum() / min(served, 1.0)), _PRICE_WEIGHT * float(prices)

    def _best(self) -> tuple[Tour, ...]:
        return self._converter.read()

    def _set_units(self, cost: float) -> None:
        """Prices an average order of overload, or an average leg of lateness, at a few times `cost`."""
        control, tables = self._control, self._tables
        excess = control["excess_cost"] * cost
        control["load_unit"], control["time_unit"] = excess / tables.load_step, excess / tables.time_step
        control["fault_unit"] = control["fault_cost"] * cost
        prices = np.abs(tables.prices[:2, :, 1])
        control["leeway"] = 0.0 if len(tables.kinds) == 1 else 2 * cost + prices[np.isfinite(prices)].max(initial=0.0)
        self._set_penalties(self._units(1.0))

    def _units(self, factor: float) -> list[float]:
        return [factor * self._control[f"{rule}_unit"] for rule in ("load", "time", "fault")]

    def _set_penalties(self, values: Sequence[float]) -> None:
        for sol in (self._work, self._kept):
            for name, value in zip(_PENALTIES, values, strict=True):
                sol.routes[name] = value

    def _scale_penalties(self, factor: float) -> None:
        for sol in (self._work, self._kept):
            for name in _PENALTIES:
                sol.routes[name] *= factor

    def _route_cost(self) -> float:
        """Roughly what a long route to one customer costs."""
        tables, kinds, size = self._tables, self._tables.kinds, len(self._tables.nodes)
        prices, tolls = np.abs(tables.prices[:2, :, 1]), tables.toll[:, :size]
        minutes = 2 * np.median(tables.minutes[1:size]) * kinds["pace"].max() + self.day.nodes.service.max()
        running = 2 * np.median(tables.km[1:size]) * kinds["per_km"].max() + minutes * kinds["per_minute"].max()
        return float(running + sum(a[np.isfinite(a)].max(initial=0.0) for a in (prices, tolls))) or 1.0
