"""Where a case's roads come from, and whether that is still the map that its stored answers came from."""

import hashlib
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fleetfit.roads.local import LocalMap, map_digest
from fleetfit.roads.router import Router, RouterError, tables
from fleetfit.roads.server import Server
from fleetfit.roads.store import Store

_PROBE_SPOTS = 8
_PROBE_SECONDS = 3.0


@dataclass(frozen=True)
class RoadSource:
    """A map file or the address of a server, the file for its answers, and the other road settings of a case."""

    map: Path | None = None
    router: str | None = None
    store: Path | None = None
    time_factor: float = 1.0
    max_off_road_km: float = 1.0


class Link:
    """A source and its store. The router is opened only once something has to be fetched.

    Attributes:
        store: Where answers are found and put. If the map has changed, that is the pending store.
        changed: The map is not the one that the stored answers came from. Those are left as they are.
        absent: Why the source could not be compared with the store, if it could not.
    """

    def __init__(self, source: RoadSource, store: Store, spots: Sequence[int]) -> None:
        """`spots` are the case's places, from the depot on."""
        self.source, self.store, self.changed, self.absent = source, store, False, ""
        self._sample = list(dict.fromkeys(spots[:: max(1, len(spots) // _PROBE_SPOTS)]))[:_PROBE_SPOTS]
        self._router: Router | None = None
        self._compared = False
        if store.origin:
            try:
                self._compare(_PROBE_SECONDS)
            except RouterError as error:
                self.absent = error.faults[0]

    def router(self) -> Router:
        """The router. Raises RouterError if it cannot be used. This may find the map changed."""
        if self._router is None:
            if not self._compared:
                self._compare(None)
            path, address = self.source.map, self.source.router
            self._router = LocalMap(path, self.store.origin["map"]) if path else Server(address or "")
        return self._router

    def close(self) -> None:
        """Lets go of the router."""
        if self._router:
            self._router.close()

    def _compare(self, seconds: float | None) -> None:
        before = self.store.origin
        now = _of_map(self.source.map, before) if self.source.map else self._of_server(before, seconds)
        self.changed = bool(before) and before.get("map") != now["map"]
        if self.changed:
            self.store = self.store.pending(now)
        elif now != before:
            self.store.set_origin(now)
        self._compared, self.absent = True, ""

    def _of_server(self, before: dict[str, Any], seconds: float | None) -> dict[str, Any]:
        """A server does not name its map, so its answers for a few fixed places stand for it."""
        sample, found = before.get("sample", self._sample), {}
        with closing(Server(self.source.router or "", seconds)) as server:
            spots = np.array(sample)
            for (sources, targets, *values), _, version in tables(server, spots, spots, sample[0]):
                for (row, column), _ in np.ndenumerate(values[0]):
                    found[int(sources[row]), int(targets[column])] = [float(v[row, column]) for v in values], version
        return {"map": hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest(), "sample": sample}


def _of_map(path: Path, before: dict[str, Any]) -> dict[str, Any]:
    """A large map is read again only if its size or time has changed."""
    try:
        status = path.stat()
    except OSError:
        raise RouterError(f"the map {path} does not exist; give the path of an .osm.pbf file") from None
    stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return {"map": before["map"] if before.get("stamp") == stamp else map_digest(path), "stamp": stamp}
