"""A lock on a folder, which the system frees when the process ends, even by a kill."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from pathlib import Path


class Lock(Enum):
    """What came of asking for a lock."""

    HELD = "this process has it"
    TAKEN = "another process has it"
    UNAVAILABLE = "the folder cannot be locked, as on some network drives"


@contextmanager
def folder_lock(folder: Path) -> Iterator[Lock]:
    """Asks for the lock without waiting, and holds it until the block ends."""
    handle = None
    try:
        handle, outcome = _acquire(folder), Lock.HELD
    except (BlockingIOError, FileExistsError):
        outcome = Lock.TAKEN
    except OSError:
        outcome = Lock.UNAVAILABLE
    try:
        yield outcome
    finally:
        if handle is not None:
            os.close(handle)


def _acquire(folder: Path) -> int:
    if sys.platform == "win32":
        return os.open(folder / ".lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(handle)
        raise
    return handle
