"""Prepares an OpenStreetMap file for OSRM, once, and keeps the result in the user's cache."""

import atexit
import os
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from rich.console import Console

from fleetfit.core.errors import InputWarning
from fleetfit.core.locks import Lock, folder_lock
from fleetfit.core.user_cache import SETTING, make_writable, user_cache
from fleetfit.roads.router import RouterError

BASE = "map.osrm"
"""What the names of a prepared map's files begin with."""

_temporary: dict[str, Path] = {}
"""The maps that could not be kept in the cache. They last until the process ends."""


def prepared(path: Path, name: str, package: Path) -> Path:
    """The folder of a prepared map. It appears under `name` only once it is complete. `package` is OSRM's folder."""
    cache = user_cache()
    folder = None if cache is None else cache / "maps" / name
    if folder is not None and os.path.isdir(folder):
        return folder
    try:
        if folder is None or not make_writable(folder.parent):
            return _prepared_for_now(path, name, package)
        with _draft(folder.parent, ".draft-") as draft:
            _prepare(path, draft, package, " This happens once.")
            try:
                draft.rename(folder)
            except OSError:
                if not folder.is_dir():  # otherwise another run has just prepared the same map
                    raise
        return folder
    except OSError as error:
        fix = f"set {SETTING} to a folder that can be written and has room"
        raise RouterError(f"the map {path} cannot be prepared ({error.strerror}); {fix}") from None


def _prepared_for_now(path: Path, name: str, package: Path) -> Path:
    if name not in _temporary:
        message = f"there is no cache folder that can be written, so the map {path} is prepared on every run"
        warnings.warn(f"{message} that needs it; set {SETTING} to a folder of your own", InputWarning, stacklevel=2)
        with ExitStack() as stack:
            draft = stack.enter_context(_draft(Path(tempfile.gettempdir()), "fleetfit-map-"))
            _prepare(path, draft, package, "")
            atexit.register(stack.pop_all().close)
        _temporary[name] = draft
    return _temporary[name]


@contextmanager
def _draft(parent: Path, prefix: str) -> Iterator[Path]:
    """An empty folder that lasts until the block ends. Those that killed processes have left are removed first.

    A draft is in use while it is locked. It is locked before anything is put in it, so an empty one is left alone.
    """
    for other in parent.glob(f"{prefix}*"):
        with suppress(OSError):
            if any(other.iterdir()):
                with folder_lock(other) as lock:
                    if lock is Lock.HELD:
                        shutil.rmtree(other, ignore_errors=True)
    outer = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    try:
        with folder_lock(outer):
            (inner := outer / "map").mkdir()  # Windows cannot rename the folder that holds the lock
            yield inner
    finally:
        shutil.rmtree(outer, ignore_errors=True)


def _prepare(path: Path, folder: Path, package: Path, remark: str) -> None:
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    profile = package / "share" / "profiles" / "car.lua"
    steps = {
        "reading its roads": ["osrm-extract", "--profile", str(profile), "--output", BASE, str(path.absolute())],
        "indexing them": ["osrm-contract", BASE],
    }
    for number, (step, command) in enumerate(steps.items(), 1):
        console.print(f"Preparing the map {path.name!r}, step {number} of {len(steps)}: {step}.{remark}")
        code, last_line = _run(command, folder, package, console)
        if code:
            raise RouterError(
                f"OSRM could not prepare the map {path} ({last_line[:200]!r}); give a whole .osm.pbf or .osm file with "
                "roads in it, of a region small enough for this computer's memory and disk"
            )


def _run(command: Sequence[str], folder: Path, package: Path, console: Console) -> tuple[int, str]:
    """Runs one of OSRM's programs, and returns its exit code and the last line of its log, which a terminal shows.

    `python -m osrm` would start it as a grandchild, which could not be ended. If this process is killed, the program
    ends at its next line of log.
    """
    programs, libraries = package / "bin", package.parent / "osrm_bindings.libs"  # Windows finds libraries by PATH
    search = os.pathsep.join([str(programs), str(libraries), os.environ.get("PATH", os.defpath)])
    if (program := shutil.which(command[0], path=search)) is None:
        raise RouterError(f"{command[0]} is missing from {programs}; install osrm-bindings again")
    options: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}
    environment, last_line = {**os.environ, "PATH": search}, ""
    with (
        console.status("") as status,
        subprocess.Popen([program, *command[1:]], cwd=folder, env=environment, **options) as process,
    ):
        try:
            for line in process.stdout or ():
                if text := "".join(filter(str.isprintable, line.rpartition("]")[2])).strip():
                    status.update(last_line := text)
            process.wait()
        finally:
            process.kill()
            process.wait()
    return process.returncode, last_line
