"""What a router has answered, kept beside the case in one SQLite file.

Everything is stored by position and not by name, so a place that moves is simply not found.
"""

import json
import os
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InputError
from fleetfit.roads.router import MICRODEGREES, Answer, Block

FORMAT = 1
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS origin (json TEXT);
CREATE TABLE IF NOT EXISTS blocks (day TEXT, sources BLOB, targets BLOB, tenths BLOB);
CREATE INDEX IF NOT EXISTS blocks_by_day ON blocks (day);
CREATE TABLE IF NOT EXISTS spots (spot INTEGER PRIMARY KEY, moved REAL, nearest REAL);
CREATE TABLE IF NOT EXISTS lines (source INTEGER, target INTEGER, steps BLOB, PRIMARY KEY (source, target));
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_NO_WAY = -1
_SAVE_SECONDS = 1.0
"""A save waits for the disk, so answers are gathered. A killed process loses about this much fetching."""


class Store:
    """An open store. `kept` is false where it cannot be written, so that what is added lasts for this run only."""

    def __init__(self, database: sqlite3.Connection, kept: bool) -> None:
        self._database, self.kept = database, kept
        self._waiting: list[tuple[tuple[str, bytes, bytes, bytes], Mapping[int, float]]] = []
        self._saved_at = time.monotonic()

    @property
    def origin(self) -> dict[str, Any]:
        """What identifies the map that the answers came from. Empty in a new store."""
        row = self._database.execute("SELECT json FROM origin").fetchone()
        return json.loads(row[0]) if row else {}

    def set_origin(self, origin: Mapping[str, Any], *, forget: bool) -> None:
        """Records the map. With `forget`, the answers of the one before are removed."""
        with self._database:
            for name in ("origin", "blocks", "spots", "lines") if forget else ("origin",):
                self._database.execute(f"DELETE FROM {name}")
            self._database.execute("INSERT INTO origin VALUES (?)", (json.dumps(origin),))

    def blocks(self, day: str) -> Iterator[Block]:
        """The blocks that were fetched for a day."""
        rows = self._database.execute("SELECT sources, targets, tenths FROM blocks WHERE day = ?", (ascii(day),))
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
            self._database.executemany("INSERT INTO blocks VALUES (?, ?, ?, ?)", [row for row, _ in waiting])
            self._database.executemany(
                "INSERT INTO spots VALUES (?, ?, NULL) "
                "ON CONFLICT (spot) DO UPDATE SET moved = max(moved, excluded.moved)",
                [pair for _, moved in waiting for pair in moved.items()],
            )

    def spots(self) -> dict[int, tuple[float, float | None]]:
        """The metres from each spot to the road that routes use and, if it was asked, to the nearest of any kind."""
        return {row[0]: row[1:] for row in self._database.execute("SELECT spot, moved, nearest FROM spots")}

    def set_nearest(self, metres: Mapping[int, float]) -> None:
        """Saves the metres from spots to the nearest road of any kind."""
        with self._database:
            self._database.executemany(
                "UPDATE spots SET nearest = ? WHERE spot = ?", [(m, at) for at, m in metres.items()]
            )

    def line(self, source: int, target: int) -> Floats | None:
        """The (latitude, longitude) points of a leg, if they were fetched."""
        row = self._database.execute("SELECT steps FROM lines WHERE source = ? AND target = ?", (source, target))
        if (found := row.fetchone()) is None:
            return None
        return np.frombuffer(zlib.decompress(found[0]), "<i4").reshape(-1, 2).cumsum(axis=0) / MICRODEGREES

    def add_lines(self, lines: Iterable[tuple[tuple[int, int], Floats]]) -> None:
        """Saves the points of legs."""
        steps = ((leg, np.diff(np.rint(line * MICRODEGREES), axis=0, prepend=0).astype("<i4")) for leg, line in lines)
        rows = [(*leg, zlib.compress(step.tobytes(), 1)) for leg, step in steps]
        with self._database:
            self._database.executemany("INSERT OR IGNORE INTO lines VALUES (?, ?, ?)", rows)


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
                database.executescript(_SCHEMA)
            database.execute("PRAGMA synchronous = NORMAL")
            yield Store(database, kept)
    except sqlite3.OperationalError as error:
        raise InputError(f"{path} cannot be used ({error}); free it, or delete it to fetch the roads again") from None
    except (sqlite3.DatabaseError, zlib.error, json.JSONDecodeError) as error:
        raise InputError(f"{path} is damaged ({error}); delete it to fetch the roads again") from None
