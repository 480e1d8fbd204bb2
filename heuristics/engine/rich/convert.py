"""From tours to the search's arrays, and back."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.route_check import price_route
from fleetfit.core.plan.tour import CARRIER, Tour, make_tour, to_route
from fleetfit.core.problem.day import Day
from fleetfit.core.validate import TOLERANCE
from fleetfit.heuristics.engine.rich.kernels import state as layout
from fleetfit.heuristics.engine.rich.kernels.state import CARRIED, NONE, Solution, Store, Tables
from fleetfit.heuristics.engine.rich.tables import route_limit

_LABELS = 4096
"""The room for the labels of one route."""


def empty_solutions(tables: Tables) -> tuple[Solution, Solution]:
    """The solution that a step works on, and the one that is kept."""
    counts = tables.nodes["visits"]
    reloads = int(counts.sum()) if tables.kinds["max_trips"].max() > 1 else 0
    visits = np.zeros(tables.first_reload + reloads, layout.VISIT)
    visits["node"][tables.first_reload - counts.sum() : tables.first_reload] = np.repeat(np.arange(len(counts)), counts)
    routes = np.zeros(route_limit(tables) + 1, layout.ROUTE)
    load = np.zeros((len(visits), len(tables.scale)))
    peaks = np.zeros((len(visits), 2 * tables.pickups if tables.mixed else 0))
    own = visits, routes, load, peaks, np.zeros(len(tables.kinds), layout.FLEET)
    shared = np.zeros(len(counts), layout.QUEUE), np.zeros(len(routes), dtype=np.int64), np.zeros(1, layout.STATE)[0]
    return Solution._make((*own, *shared)), Solution._make((*(array.copy() for array in own), *shared))


def empty_store(tables: Tables) -> Store:
    """Room for one solution, and an empty archive."""
    stops, rows = len(tables.nodes) - 1, 2 * int(tables.nodes["visits"].sum()) + 1
    shape = min(8191, 200 * stops + 1), min(2 * stops, 100)
    rests_between_windows = tables.break_after < math.inf and len(tables.windows) > stops
    return Store(
        rows=np.zeros(rows, layout.ROW),
        loads=np.zeros((rows, len(tables.scale) if tables.splits else 0)),
        region=np.zeros(stops, dtype=np.int64),
        entries=np.zeros(shape[0], layout.ENTRY),
        nodes=np.empty(shape, dtype=np.int32),
        choices=np.empty(shape, dtype=np.int32),
        labels=np.zeros(_LABELS if len(tables.other) or rests_between_windows else 0, layout.LABEL),
    )


class Converter:
    """Writes starts into a store, and reads tours from it.

    The search keeps each visit to one of its windows, where the checker chooses the best. So on a day with several
    windows the checker prices the tours, and says which windows a start meets.
    """

    def __init__(self, day: Day, tables: Tables, store: Store) -> None:
        self._day, self._tables, self._store = day, tables, store
        self._several_windows = len(tables.windows) > len(day.stops)
        self._most_visits, self._most_routes = tables.nodes["visits"].tolist(), route_limit(tables)
        self._windows: dict[Tour, list[int]] = {}

    def write(self, start: Sequence[Tour]) -> list[int]:
        """Writes the tours that fit together, the longest first. Returns the customers that are not served exactly."""
        rows: list[tuple[float, int, int, int, int]] = []
        amounts: list[Sequence[float]] = []
        whole, calls, routes = self._day.nodes.product_demand, [0] * len(self._most_visits), 0
        for tour in sorted(start, key=lambda tour: (tour.vehicle == CARRIER, -len(tour.nodes))):
            carried = tour.vehicle == CARRIER
            if self._crowds(tour, calls) or (calls[tour.nodes[0]] if carried else routes == self._most_routes):
                continue
            for node in tour.nodes:
                calls[node] += 1
            if self._tables.splits:
                amounts.extend(tour.amounts or whole[list(tour.nodes)])
            if carried:
                rows.append((0.0, tour.nodes[0], 0, 0, CARRIED))
                continue
            if self._tables.splits:
                amounts.append(whole[0])  # for the return to the depot
            routes, size = routes + 1, len(tour.nodes)
            windows = self._windows_of(tour) if self._several_windows else [0] * (size + 1)
            ways, ends = tour.ways or [0] * (size + 1), [NONE] * size + [tour.vehicle]
            rows += zip([0.0] * (size + 1), (*tour.nodes, 0), ways, windows, ends, strict=True)
        self._store.rows[: len(rows) + 1] = [*rows, (0.0, NONE, 0, 0, NONE)]
        wrong = np.array(calls) == 0
        if amounts:
            nodes, given, total = self._store.rows["node"][: len(rows)], np.array(amounts), np.zeros_like(whole)
            unit = self._tables.unit[nodes]
            sizes = (unit[:, :-1] * given[:, :, None]).sum(axis=1) + unit[:, -1]
            self._store.loads[: len(rows)] = np.column_stack((sizes, given))
            np.add.at(total, nodes, given)
            wrong |= (np.abs(total - whole) > TOLERANCE / 2).any(axis=1)
        return (1 + np.flatnonzero(wrong[1:])).tolist()

    def read(self) -> tuple[Tour, ...]:
        """The solution that the search saved."""
        tables, rows = self._tables, self._store.rows
        rows = rows[: int(np.argmax(rows["node"] == NONE))]
        nodes, choices = rows["node"].tolist(), rows["choice"].tolist() if len(tables.other) else []
        given = self._store.loads[: len(rows), tables.dimensions :] * (rows["node"] > 0)[:, None]
        amounts = list(map(tuple, given.tolist())) if tables.splits else []
        tours, first, ends = [], 0, np.flatnonzero(rows["ends"] != NONE)
        for last, (kind, cost) in zip(ends.tolist(), rows[["ends", "cost"]][ends].tolist(), strict=True):
            if kind == CARRIED:
                tours.append(Tour(CARRIER, (nodes[last],), cost))
            else:
                ways = tuple(choices[first : last + 1])
                tour = Tour(kind, tuple(nodes[first:last]), cost, ways, tuple(amounts[first:last]))
                tours.append(self._priced(tour))
            first = last + 1
        return tuple(tours)

    def archived(self, most: int) -> list[Tour]:
        """Empties the archive, and returns the `most` routes that came from the best solutions, the best last."""
        store, tables = self._store, self._tables
        rows = np.flatnonzero(store.entries["length"])
        rows = rows[np.argsort(store.entries["score"][rows], kind="stable")[:most][::-1]]
        ordered = list(map(tuple, self._day.nodes.product_demand.tolist())) if tables.splits else []
        tours, entries = [], store.entries[["kind", "length", "cost"]][rows].tolist()
        for row, (kind, length, cost) in zip(rows, entries, strict=True):
            nodes = tuple(store.nodes[row, : length - 1].tolist())
            ways = tuple(store.choices[row, :length].tolist()) if len(tables.other) else ()
            amounts = tuple(ordered[node] for node in nodes) if tables.splits else ()
            tours.append(self._priced(Tour(kind, nodes, cost, ways, amounts)))
        store.entries["length"] = 0
        return tours

    def _crowds(self, tour: Tour, calls: Sequence[int]) -> bool:
        """Whether the tour would give a customer more visits than it may have, or two on one trip."""
        nodes = tour.nodes
        if not self._tables.splits:
            return any(calls[node] for node in nodes if node)
        cuts = [0, *(position for position, node in enumerate(nodes) if node == 0), len(nodes)]
        repeats = any(len(set(nodes[a:b])) < b - a for a, b in pairwise(cuts))
        return repeats or any(calls[node] + nodes.count(node) > self._most_visits[node] for node in nodes if node)

    def _priced(self, tour: Tour) -> Tour:
        return (
            make_tour(self._day, tour.vehicle, tour.nodes, tour.ways, tour.amounts) if self._several_windows else tour
        )

    def _windows_of(self, tour: Tour) -> list[int]:
        if tour not in self._windows:
            self._windows[tour] = chosen = [0] * (len(tour.nodes) + 1)
            with suppress(InvalidPlanError):
                starts = iter(price_route(self._day, to_route(self._day, tour)).starts)
                for position, node in enumerate(tour.nodes):
                    if node:
                        start = next(starts) - TOLERANCE
                        chosen[position] = sum(closes < start for _, closes in self._day.stops[node - 1].windows[:-1])
        return self._windows[tour]
