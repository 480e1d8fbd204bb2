"""What a router has answered, kept beside the case in one SQLite file.

Everything is stored by position and not by name, so a place that moves is simply not found.
The answers from a changed map go into pending tables, and replace the others only once they are complete and usable.
"""

import json
import os
import sqlite3
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fleetfit.core.errors import InputError
from fleetfit.roads.router import MICRODEGREES, Answer, Block, Leg

FORMAT = 1
_TABLES = ("origin", "blocks", "spots", "lines", "ferries")
_PENDING = "pending_"
_SCHEMA = """
CREATE TABLE IF NOT EXISTS {0}origin (json TEXT);
CREATE TABLE IF NOT EXISTS {0}blocks (day TEXT, sources BLOB, targets BLOB, tenths BLOB);
CREATE INDEX IF NOT EXISTS {0}blocks_by_day ON {0}blocks (day);
CREATE TABLE IF NOT EXISTS {0}spots (spot INTEGER PRIMARY KEY, moved REAL, nearest REAL);
CREATE TABLE IF NOT EXISTS {0}lines (source INTEGER, target INTEGER, steps BLOB, PRIMARY KEY (source, target));
CREATE TABLE IF NOT EXISTS {0}ferries (
    source INTEGER, target INTEGER, metres REAL, seconds REAL, PRIMARY KEY (source, target)
);
"""
_NO_WAY = -1
_SAVE_SECONDS = 1.0
"""A save waits for the disk, so answers are gathered. A killed process loses about this much fetching."""


class Store:
    """An open store. `kept` is false where it cannot be written, so that what is added lasts for this run only."""

    def __init__(self, database: sqlite3.Connection, kept: bool, prefix: str = "") -> None:
        """`prefix` begins the names of its tables."""
        self._database, self.kept, self._prefix = database, kept, prefix
        self._waiting: list[tuple[tuple[str, bytes, bytes, bytes], Mapping[int, float]]] = []
        self._saved_at = time.monotonic()

    @property
    def origin(self) -> dict[str, Any]:
        """What identifies the map that the answers came from. Empty in a new store."""
        row = self._database.execute(f"SELECT json FROM {self._prefix}origin").fetchone() if self._has("origin") else ()
        return json.loads(row[0]) if row else {}

    def set_origin(self, origin: Mapping[str, Any]) -> None:
        """Records the map."""
        with self._database:
            self._database.execute(f"DELETE FROM {self._prefix}origin")
            self._database.execute(f"INSERT INTO {self._prefix}origin VALUES (?)", (json.dumps(origin),))

    def pending(self, origin: Mapping[str, Any]) -> "Store":
        """The store for the answers from another map. It has those that earlier runs fetched from that map."""
        _create_tables(self._database)
        pending = self._pending()
        if pending.origin.get("map") != origin["map"]:
            self.discard_pending()
        pending.set_origin(origin)
        return pending

    def adopt_pending(self, map_id: str) -> None:
        """Replaces all answers by the pending ones in one transaction, if those are still from the map `map_id`.

        They also stay pending until a later run, as another process may be reading them.
        """
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            if self._pending().origin.get("map") == map_id:
                for name in _TABLES:
                    self._database.execute(f"DELETE FROM {name}")
                    self._database.execute(f"INSERT INTO {name} SELECT * FROM {_PENDING}{name}")

    def discard_pending(self) -> None:
        """Removes any pending answers."""
        if self._pending().origin:
            with self._database:
                for name in _TABLES:
                    self._database.execute(f"DELETE FROM {_PENDING}{name}")

    def blocks(self, day: str) -> Iterator[Block]:
        """The blocks that were fetched for a day."""
        query = f"SELECT sources, targets, tenths FROM {self._prefix}blocks WHERE day = ?"
        rows = self._database.execute(query, (ascii(day),))
        for first, second, packed in rows.fetchall():
            sources, targets = np.frombuffer(first, "<i8"), np.frombuffer(second, "<i8")
            tenths = np.frombuffer(zlib.decompress(packed), "<i4").reshape(2, len(sources), len(targets))
            yield Block(sources, targets, *np.where(tenths == _NO_WAY, np.inf, tenths / 10))

    def add(self, day: str, answer: Answer) -> None:
        """Takes an answer, in tenths of metres and seconds, which is all that OSRM gives. `save` must follow."""
        sources, targets, *values = answer.block
        tenths = np.nan_to_num(np.rint(10 * np.array(values)), posinf=_NO_WAY).astype("<i4")
        sides = sources.astype("<i8").tobytes(), targets.astype("<i8").tobytes()
        self._waiting.append(((ascii(day), *sides, zlib.compress(tenths.data, 1)), answer.moved))
        if time.monotonic() > self._saved_at + _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        """Writes the answers taken so far."""
        waiting, self._waiting, self._saved_at = self._waiting, [], time.monotonic()
        with self._database:
            self._database.executemany(
                f"INSERT INTO {self._prefix}blocks VALUES (?, ?, ?, ?)", [row for row, _ in waiting]
            )
            self._database.executemany(
                f"INSERT INTO {self._prefix}spots VALUES (?, ?, NULL) "
                "ON CONFLICT (spot) DO UPDATE SET moved = max(moved, excluded.moved)",
                [pair for _, moved in waiting for pair in moved.items()],
            )

    def spots(self) -> dict[int, tuple[float, float | None]]:
        """The metres from each spot to the road that routes use and, if it was asked, to the nearest of any kind."""
        rows = self._database.execute(f"SELECT spot, moved, nearest FROM {self._prefix}spots")
        return {row[0]: row[1:] for row in rows}

    def set_nearest(self, metres: Mapping[int, float]) -> None:
        """Saves the metres from spots to the nearest road of any kind."""
        with self._database:
            self._database.executemany(
                f"UPDATE {self._prefix}spots SET nearest = ? WHERE spot = ?", [(m, at) for at, m in metres.items()]
            )

    def leg(self, source: int, target: int) -> Leg | None:
        """A leg's streets, if they were fetched."""
        ends, where = (source, target), "WHERE source = ? AND target = ?"
        found = self._database.execute(f"SELECT steps FROM {self._prefix}lines {where}", ends).fetchone()
        if found is None:
            return None
        points = np.frombuffer(zlib.decompress(found[0]), "<i4").reshape(-1, 2).cumsum(axis=0) / MICRODEGREES
        query = f"SELECT metres, seconds FROM {self._prefix}ferries {where}"
        ferry = self._database.execute(query, ends).fetchone() if self._has("ferries") else None
        return Leg(points) if ferry is None else Leg(points, *ferry)

    def add_legs(self, legs: Mapping[tuple[int, int], Leg]) -> None:
        """Saves the streets of legs, by their two spots."""
        lines, ferries = [], []
        for ends, leg in legs.items():
            steps = np.diff(np.rint(leg.points * MICRODEGREES), axis=0, prepend=0).astype("<i4")
            lines.append((*ends, zlib.compress(steps.tobytes(), 1)))
            if leg.ferry_metres:
                ferries.append((*ends, leg.ferry_metres, leg.ferry_seconds))
        _create_tables(self._database)
        with self._database:
            self._database.executemany(f"INSERT OR IGNORE INTO {self._prefix}lines VALUES (?, ?, ?)", lines)
            self._database.executemany(f"INSERT OR REPLACE INTO {self._prefix}ferries VALUES (?, ?, ?, ?)", ferries)

    def _pending(self) -> "Store":
        return Store(self._database, self.kept, _PENDING)

    def _has(self, table: str) -> bool:
        """Earlier releases did not make every table, and their stores can be read without being written to."""
        query = "SELECT 1 FROM sqlite_master WHERE name = ?"
        return self._database.execute(query, (self._prefix + table,)).fetchone() is not None


def _create_tables(database: sqlite3.Connection) -> None:
    tables = _SCHEMA.format("") + _SCHEMA.format(_PENDING)
    database.executescript(f"BEGIN IMMEDIATE; {tables} PRAGMA user_version = {FORMAT}; COMMIT;")


@contextmanager
def opened(path: Path | None) -> Iterator[Store]:
    """The store at `path`, which is created if need be. Without a path it is in memory."""
    kept = path is not None and os.access(path.parent, os.W_OK) and (not path.exists() or os.access(path, os.W_OK))
    try:
        with closing(sqlite3.connect(path if path and kept else ":memory:", timeout=30)) as database:
            if path and not kept and path.exists():
                with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as stored:
                    stored.backup(database)
            (found,) = database.execute("PRAGMA user_version").fetchone()
            if found > FORMAT:
                raise InputError(f"{path} has format {found}, and this release reads {FORMAT}; upgrade fleetfit")
            if not found:
                _create_tables(database)
            database.execute("PRAGMA synchronous = NORMAL")
            yield Store(database, kept)
    except sqlite3.OperationalError as error:
        fix = "free some space" if "disk is full" in str(error) else "free it, or delete it to fetch the roads again"
        raise InputError(f"{path} cannot be used ({error}); {fix}") from None
    except (sqlite3.DatabaseError, zlib.error, json.JSONDecodeError) as error:
        raise InputError(f"{path} is damaged ({error}); delete it to fetch the roads again") from None
