"""One day's search: annealing runs that share an archive of routes."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fleetfit.core.budget import Budget, now
from fleetfit.core.day import Day
from fleetfit.core.offers import Offer, take_offers
from fleetfit.core.tour import Tour, count_types
from fleetfit.heuristics.lean.build import build_map, build_state, build_store, group_offers
from fleetfit.heuristics.lean.kernels.anneal import anneal

TUNING = {
    "mean_removed": 10.0,
    "longest_string": 10.0,
    "feasible_share": 0.3,
    "penalty_step": 1.1,
    "mix_rate": 0.05,
    "shrink_rate": 0.1,
    "discount_rate": 0.1,
    "swap_rate": 0.4,
    "excursion_share": 0.2,
    "excursion_heat": 0.3,
    "excursion_length": 40,
    "neighbours": 12,
}
P = {"hot": 0.5, "cold": 0.01, "margin": 1.0}

Listener = Callable[[tuple[Tour, ...]], None]
"""Told of a long run's best tours about once a second."""

SLICE_SECONDS = 0.02
"""How long the kernel runs between looks at the clock."""


class Search:
    """Anneals one day under given offers. Every stop must have an offer that may serve it."""

    def __init__(self, day: Day, offers: Sequence[Offer], seed: int, listener: Listener | None = None) -> None:
        self._listener, self._told = listener, now()
        self.day, self.offers = day, offers
        self._kinds = group_offers(day, offers)
        self._map, ratio = build_map(day)
        self._state = build_state(day, self._kinds, self._map, ratio, seed)
        self._store = build_store(day)
        self._control = self._state.control[0]
        for name, value in TUNING.items():
            self._control[name] = value
        self._control["neighbours"] = min(self._control["neighbours"], len(day.stops) - 1)
        self.iterations = 0
        self.speed = 20_000.0
        """Iterations a second, as last measured."""
        self.scale = 0.0
        """The cost of a typical leg, which is the unit of temperature."""
        self._bound_penalties()

    def run(self, start: Sequence[Tour], budget: Budget, hot: float, cold: float) -> tuple[Tour, ...] | None:
        """The best feasible tours of one run that cools from `hot` to `cold` over the budget."""
        control, began = self._control, now()
        self._begin(start)
        control["archive_margin"] = P["margin"] * self.scale
        seconds, done = budget.remaining(), 0
        while not budget.expired() and (budget.iterations is None or done < budget.iterations):
            progress = max((now() - began) / seconds, done / (budget.iterations or math.inf))
            total = min(seconds * self.speed, budget.iterations or math.inf)
            count = self._slice(budget, total, done)
            control["temperature"] = self.scale * hot * (cold / hot) ** progress
            self._advance(count, (cold / hot) ** (1 / max(total, count)))
            done += count
            if self._listener and budget.timed and now() > self._told + 1 and control["best_cost"] < math.inf:
                self._listener(self._decode(self._store.best))
                self._told = now()
        return self._decode(self._store.best) if control["best_cost"] < math.inf else None

    def _slice(self, budget: Budget, total: float, done: int) -> int:
        count = self.speed * min(SLICE_SECONDS, budget.remaining()) if budget.timed else 2000
        return max(1, int(min(count, total / 8 + 1, (budget.iterations or math.inf) - done)))

    def _advance(self, count: int, cooling: float) -> None:
        began = now()
        anneal(self._map, self._state, self._store, False, count, cooling)
        self.iterations += count
        if (seconds := now() - began) > 0:
            self.speed = 0.5 * (self.speed + min(count / seconds, 8 * self.speed))

    def _begin(self, start: Sequence[Tour]) -> None:
        """Completes the start under the highest penalties, so that it is feasible if that is easy."""
        control = self._control
        self._encode(start)
        control["best_cost"] = math.inf
        penalties = control["load_penalty"], control["time_penalty"]
        control["load_penalty"], control["time_penalty"] = control["most_load_penalty"], control["most_time_penalty"]
        anneal(self._map, self._state, self._store, True, 0, 1.0)
        control["load_penalty"], control["time_penalty"] = penalties
        if not self.scale:
            routes, kinds = self._state.routes[: control["top"]], self._state.kinds
            used = routes[routes["size"] > 0]
            travel = used["cost"].sum() - used["service"] @ kinds["per_service"][used["kind"]]
            floor = 1e-3 * min(self._state.totals["price"][0], control["prohibitive"] / 1e4 * len(used))
            self.scale = max(travel, 20 * floor, 1e-9) / (len(self.day.stops) + len(used))

    def _bound_penalties(self) -> None:
        control, nodes, kinds = self._control, self._state.nodes, self._state.kinds
        route = control["prohibitive"] / 1e4
        shortest = min(kinds["max_minutes"].min(), 1e6)
        for rule, unit, size in (
            ("load", max(nodes["demand"][1:].mean(), 1e-9), kinds["capacity"].max()),
            ("time", shortest / 20, shortest),
        ):
            control[f"{rule}_penalty"] = 3 * route / size
            control[f"least_{rule}_penalty"] = 0.02 * route / size
            control[f"most_{rule}_penalty"] = 1e3 * route / unit

    def _encode(self, tours: Sequence[Tour]) -> None:
        """Writes a start. Tours for which no vehicle is left are dropped, and their stops inserted anew."""
        day, kinds = self.day, self._state.kinds
        spare, room = kinds["count"].tolist(), self._state.groups["limit"].tolist()
        if (taken := take_offers(day, self.offers, count_types(day, tours))) is not None:
            spare = [sum(n for n, o in zip(taken, self.offers, strict=True) if o in kind) for kind in self._kinds]
        row: list[int] = []
        served: set[int] = set()
        for tour in sorted(tours, key=lambda tour: -len(tour.nodes)):
            for k, offers in enumerate(self._kinds):
                group = kinds["group"][k]
                if offers[0].vehicle == tour.vehicle and spare[k] and room[group] and served.isdisjoint(tour.nodes):
                    spare[k] -= 1
                    room[group] -= 1
                    served.update(tour.nodes)
                    row += [len(tour.nodes), k, *tour.nodes]
        self._store.before[: len(row) + 1] = [*row, 0]

    def _decode(self, row: np.ndarray) -> tuple[Tour, ...]:
        values, tours, end = row.tolist(), [], 0
        while size := values[end]:
            k, nodes = values[end + 1], values[end + 2 : end + 2 + size]
            kind, legs = self._state.kinds[k], ([0, *nodes], [*nodes, 0])
            cost = kind["per_km"] * self._map.km[legs].sum() + kind["per_drive"] * self._map.minutes[legs].sum()
            cost += kind["per_service"] * self.day.nodes.service[nodes].sum()
            tours.append(Tour(self._kinds[k][0].vehicle, tuple(nodes), float(cost)))
            end += size + 2
        return tuple(tours)

    def take_archive(self, most: int) -> list[Tour]:
        """Empties the archive, and returns the `most` routes that came from the best solutions, the best last."""
        entries = self._store.entries[: self._control["archived"]]
        chosen = entries[np.argsort(entries["quality"], kind="stable")[:most][::-1]]
        nodes, types = self._store.nodes, [offers[0].vehicle for offers in self._kinds]
        tours = [
            Tour(types[k], tuple(nodes[first : first + size].tolist()), cost)
            for cost, k, first, size in chosen[["cost", "kind", "start", "size"]].tolist()
        ]
        self._control["archived"] = self._control["archive_end"] = 0
        self._store.slots[:] = 0
        return tours
