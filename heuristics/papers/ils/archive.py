"""The routes of all local optima, kept as arrays until they are needed as tours."""

import numpy as np

from fleetfit.core.plan.tour import Tour
from fleetfit.heuristics.papers.ils.kernels.iterate import RouteLog

_COMPACT_AFTER = 200_000
"""The rows beyond which duplicates are dropped, to bound the memory."""


class Archive:
    """For each kind and set of stops, the cheapest order. Routes of dearer solutions leave when it is full."""

    def __init__(self, capacity: int = 50_000) -> None:
        self._capacity = capacity
        self._parts: list[RouteLog] = []

    def add(self, log: RouteLog, rows: int) -> None:
        """Copies the first rows of a log."""
        self._keep([RouteLog._make(column[:rows].copy() for column in log)])

    def absorb(self, other: "Archive") -> None:
        """Takes the routes of another archive."""
        other._compact()
        self._keep(other._parts)

    def tours(self, most: int | None = None) -> list[Tour]:
        """The routes, with those of the cheapest solutions first."""
        self._compact()
        if not self._parts:
            return []
        (log,) = self._parts
        rows = zip(log.kind[:most].tolist(), log.nodes[:most].tolist(), log.cost[:most].tolist(), strict=True)
        return [Tour(k, tuple(filter(None, nodes)), cost) for k, nodes, cost in rows]

    def _keep(self, parts: list[RouteLog]) -> None:
        self._parts += [part for part in parts if len(part.key)]
        if sum(len(part.key) for part in self._parts) > _COMPACT_AFTER:
            self._compact()

    def _compact(self) -> None:
        if self._parts:
            log = RouteLog(*map(np.concatenate, zip(*self._parts, strict=True)))
            order = np.lexsort((log.cost, log.key))
            first = np.flatnonzero(np.append(True, log.key[order[1:]] != log.key[order[:-1]]))
            quality = np.minimum.reduceat(log.quality[order], first)
            ranked = np.argsort(quality, kind="stable")[: self._capacity]
            rows = order[first[ranked]]
            self._parts = [RouteLog(log.key[rows], log.kind[rows], log.nodes[rows], log.cost[rows], quality[ranked])]
