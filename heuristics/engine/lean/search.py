"""The lean engine: loads, shift lengths and nothing else, which makes it the fastest."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from fleetfit.core.plan.offers import Offer, take_offers
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.core.problem.day import Day
from fleetfit.heuristics.engine.annealer import Annealer, Listener
from fleetfit.heuristics.engine.lean.build import PROHIBITIVE, build_state, build_store, build_travel, group_offers
from fleetfit.heuristics.engine.lean.kernels.anneal import anneal
from fleetfit.heuristics.engine.tuning import Moves, Tuning


class LeanSearch(Annealer):
    """Every stop must have an offer that may serve it."""

    def __init__(
        self, day: Day, offers: Sequence[Offer], seed: int, listener: Listener, tuning: Tuning = Tuning()
    ) -> None:
        super().__init__(day, offers, listener, tuning.lean)
        self._tuning, self._kinds = tuning, group_offers(day, offers)
        self._travel, ratio = build_travel(day)
        self._state = build_state(day, self._kinds, self._travel, ratio, seed)
        self._store = build_store(day)
        self._control, self._region = self._state.control[0], self._store.region
        self._set_moves(tuning.lean_moves)
        self._bound_penalties()

    def shorten(self) -> None:
        """See `Annealer.shorten`."""
        self.schedule = self._tuning.short
        self._set_moves(self._tuning.short_moves)

    def _set_moves(self, moves: Moves) -> None:
        super()._set_moves(moves)
        self._control["neighbours"] = min(moves.neighbours, len(self.day.stops) - 1)

    def take_archive(self, most: int) -> list[Tour]:
        """Empties the archive, and returns the `most` routes that came from the best solutions, the best last."""
        entries = self._store.entries[: self._control["archived"]]
        chosen = entries[np.argsort(entries["quality"], kind="stable")[:most][::-1]]
        nodes, numbers = self._store.nodes, [offers[0].vehicle for offers in self._kinds]
        tours = [
            Tour(numbers[k], tuple(nodes[first : first + size].tolist()), cost)
            for cost, k, first, size in chosen[["cost", "kind", "start", "stops"]].tolist()
        ]
        self._control["archived"] = self._control["archive_end"] = 0
        self._store.slots[:] = 0
        return tours

    @contextmanager
    def _favouring(self, favourite: int) -> Iterator[None]:
        prices = self._state.prices
        true, others = prices.copy(), np.arange(len(prices))[::-1] != favourite % len(prices)
        prices[others] += self._control["prohibitive"] / PROHIBITIVE
        yield
        prices[:] = true

    def _advance(self, count: int, cooling: float) -> None:
        anneal(self._travel, self._state, self._store, False, count, cooling)

    def _scale_penalties(self, factor: float) -> None:
        for name in ("load_penalty", "time_penalty"):
            self._control[name] *= factor
            self._state.routes[name] *= factor

    def _routes_in_use(self) -> int:
        return int(self._state.groups["used"].sum())

    def _begin(self, start: Sequence[Tour], strict: bool) -> None:
        control, state = self._control, self._state
        self._encode(start)
        state.nodes["load_penalty"] = 0.0
        penalties = control["load_penalty"], control["time_penalty"]
        if strict:
            control["load_penalty"] = control["most_load_penalty"]
            control["time_penalty"] = control["most_time_penalty"]
        anneal(self._travel, state, self._store, True, 0, 1.0)
        if strict:
            control["load_penalty"], control["time_penalty"] = penalties
            state.routes["load_penalty"], state.routes["time_penalty"] = penalties
            state.nodes["load_penalty"] = 0.0

    def _costs(self) -> tuple[float, float]:
        routes = self._state.routes[: self._control["top"]]
        used = routes[routes["stops"] > 0]
        running = used["cost"].sum() - used["service"] @ self._state.kinds["per_service"][used["kind"]]
        return float(running), float(self._state.prices[used["kind"], 0].sum())

    def _bound_penalties(self) -> None:
        """Scales the penalties by the cost of the dearest route, for each unit that it has room for.

        Their upper limits are by the unit of one stop instead: a mean demand, or a twentieth of a shift. A fleet that
        lacks capacity in total pays a hundredth of the upper limit on overload.
        """
        control, nodes, kinds = self._control, self._state.nodes, self._state.kinds
        route = control["prohibitive"] / PROHIBITIVE
        shortest = min(kinds["max_minutes"].min(), 1e6)
        for rule, unit, room in (
            ("load", nodes["demand"][1:].mean() or 1.0, kinds["capacity"].max()),
            ("time", shortest / 20, shortest),
        ):
            control[f"{rule}_penalty"] = control["first_penalty"] * route / room
            control[f"least_{rule}_penalty"] = control["least_penalty"] * route / room
            control[f"most_{rule}_penalty"] = control["most_penalty"] * route / unit
        control["lacking_penalty"] = control["most_load_penalty"] / 100

    def _encode(self, tours: Sequence[Tour]) -> None:
        """Writes a start. Tours for which no vehicle is left are dropped, and their stops inserted anew."""
        kinds = self._state.kinds
        spare, groups, room = kinds["count"].tolist(), kinds["group"].tolist(), self._state.groups["limit"].tolist()
        if any(groups) and (taken := take_offers(self.day, self.offers, count_types(self.day, tours))) is not None:
            spare = [sum(n for n, o in zip(taken, self.offers, strict=True) if o in kind) for kind in self._kinds]
        row: list[int] = []
        served: set[int] = set()
        for tour in tours:
            for k, offers in enumerate(self._kinds):
                if offers[0].vehicle == tour.vehicle and spare[k] and room[groups[k]] and served.isdisjoint(tour.nodes):
                    spare[k] -= 1
                    room[groups[k]] -= 1
                    served.update(tour.nodes)
                    row += [len(tour.nodes), k, *tour.nodes]
        self._store.before[: len(row) + 1] = [*row, 0]

    def _best(self) -> tuple[Tour, ...]:
        values, end = self._store.best.tolist(), 0
        kinds, runs, path, firsts = [], [], [0], []
        while size := values[end]:
            kinds.append(values[end + 1])
            runs.append(tuple(values[end + 2 : end + 2 + size]))
            firsts.append(len(path) - 1)
            path += [*runs[-1], 0]
            end += size + 2
        legs, rates = (np.array(path[:-1]), np.array(path[1:])), self._state.kinds[kinds]
        costs = rates["per_km"] * np.add.reduceat(self._travel.km[legs], firsts)
        costs += rates["per_drive"] * np.add.reduceat(self._travel.minutes[legs], firsts)
        costs += rates["per_service"] * np.add.reduceat(self.day.nodes.service[legs[1]], firsts)
        return tuple(map(Tour, (self._kinds[k][0].vehicle for k in kinds), runs, costs.tolist()))
