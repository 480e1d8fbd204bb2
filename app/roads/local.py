"""OSRM inside this process, on a prepared map."""

import hashlib
import importlib
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fleetfit.roads.preparation import BASE, prepared
from fleetfit.roads.router import RouterError

_MOST = 1000
"""Places on one side of a request. The bindings set no limit, but their answers are bulky."""


def map_digest(path: Path) -> str:
    """What tells one map from another."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise RouterError(f"the map {path} cannot be read ({error.strerror}); give an OpenStreetMap file") from None


class LocalMap:
    """See Router."""

    def __init__(self, path: Path, digest: str) -> None:
        self.name, self.most = f"the map {path}", _MOST
        self._osrm = _bindings()
        folder = prepared(path, f"{digest[:16]}-{version('osrm-bindings')}", Path(self._osrm.__file__).parent)
        try:
            self._engine = self._osrm.OSRM(storage_config=str(folder / BASE), algorithm="CH", use_shared_memory=False)
        except RuntimeError:
            raise RouterError(f"the prepared copy of {self.name} is damaged; delete {folder}") from None

    def ask(self, service: str, positions: Sequence[tuple[float, float]], **options: Any) -> Any:
        """See Router."""
        parameters = getattr(self._osrm, f"{service.title()}Parameters")(coordinates=positions, **options)
        try:
            return getattr(self._engine, service.title())(parameters)
        except RuntimeError as error:
            raise RouterError(f"{self.name} gives no answer: {error}") from None

    def close(self) -> None:
        """See Router."""
        self._engine = None


def _bindings() -> Any:
    try:
        version("osrm-bindings")  # another package is also imported as osrm
        return importlib.import_module("osrm")
    except ImportError:
        if sys.version_info < (3, 12):
            need = f"Python 3.12 or later, and this is {sys.version_info.major}.{sys.version_info.minor}. Use that"
        else:
            need = "OSRM. Install it"
        raise RouterError(
            f'reading a map needs {need} with: pip install "fleetfit[roads]". Or run an OSRM server, and replace map '
            'with router = "http://127.0.0.1:5000", as docs/roads.md describes'
        ) from None
