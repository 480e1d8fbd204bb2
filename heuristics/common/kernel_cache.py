"""Compiled kernels on disk: one checked file for each kernel and signature, filed under a digest of their sources.

Numba's own cache misses a change in a function that another file defines, fails on a file that was cut short, and
makes paths that are too long for Windows.
"""

import hashlib
import os
import pickle
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from fleetfit.core.errors import InputWarning
from fleetfit.core.user_cache import make_writable, user_cache

_HEURISTICS = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from fleetfit\.heuristics\.([\w.]+) import", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_unkept = threading.Event()
"""Set once a kernel has turned up that cannot be kept."""


class KernelCache(NullCache):
    """Stands in for the cache of one Numba function. A file that is missing or damaged is compiled and written anew."""

    def __init__(self, function: Callable[..., Any], options: object) -> None:
        self._function, self._options = function, options
        self._folder = cache_folder(Path(function.__code__.co_filename).parent)  # now, while the files are as imported

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled function for a signature, or None."""
        target_context.refresh()
        if (path := self._path(sig, target_context.codegen())) is None:
            _warn_once("no cache folder can be written")
            return None
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        return CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keeps a compiled function, if there is room. Code that holds addresses of this process cannot be kept."""
        if cres.library.has_dynamic_globals or (path := self._path(sig, cres.codegen)) is None:
            return
        payload = serialize.dumps(cres._reduce())
        draft = path.with_name(f"{os.urandom(6).hex()}.tmp")
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError as error:
            _warn_once(f"{path.parent} cannot be written ({error.strerror})")
        finally:
            with suppress(OSError):
                draft.unlink()

    def _path(self, sig: Any, codegen: Any) -> Path | None:
        if self._folder is None:
            return None
        versions = sys.implementation.cache_tag, numba.__version__, codegen.magic_tuple()
        settings = self._options, config.BOUNDSCHECK, config.OPT  # type: ignore[attr-defined]
        key = repr((_identity(self._function), _spelt(sig), versions, settings))
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.bin"


@cache
def cache_folder(sources: Path) -> Path | None:
    """The first writable place for the compiled kernels of one folder of sources, or None."""
    digest = hashlib.sha256(b"".join(sorted(_sources(sources).values()))).hexdigest()
    for base in (os.environ.get("NUMBA_CACHE_DIR"), sources / "__pycache__", user_cache()):
        if base and make_writable(target := Path(base, f"kernels-{digest[:12]}")):
            return target
    return None


def keeps_kernels() -> bool:
    """Whether later runs will find the kernels that this one compiles, as far as is known."""
    return not _unkept.is_set()


def _warn_once(cause: str) -> None:
    if keeps_kernels():
        _unkept.set()
        fix = "set NUMBA_CACHE_DIR to a folder of your own"
        warnings.warn(f"{cause}, so kernels are compiled on every run; {fix}", InputWarning, stacklevel=2)


def _sources(folder: Path) -> dict[Path, bytes]:
    """The text of every file in the folder, and of the compiled code and the other kernel folders that they import."""
    found: dict[Path, bytes] = {}
    waiting = list(folder.glob("*.py"))
    while waiting:
        if (file := waiting.pop()) not in found:
            found[file] = file.read_bytes()
            waiting += _compiled_imports(found[file])
    return found


def _compiled_imports(text: bytes) -> Iterator[Path]:
    for name in _IMPORT.findall(text):
        place = _HEURISTICS.joinpath(*name.decode().split("."))
        for file in place.glob("*.py") if place.is_dir() else [place.with_suffix(".py")]:
            if file.parent.name == "kernels" or b"common.jit import" in file.read_bytes():
                yield file


def _identity(value: Any) -> Any:
    """What tells a function from others of the same sources. One made by a factory differs in what it closes over."""
    function = getattr(value, "py_func", value)
    if not hasattr(function, "__code__"):
        return pickle.dumps(value)
    cells = [_identity(cell.cell_contents) for cell in function.__closure__ or ()]
    return function.__module__, function.__qualname__, function.__code__.co_firstlineno, cells


def _spelt(kind: Any) -> Any:
    """A type, with the field names that the text of a named tuple's type leaves out."""
    parts = kind if isinstance(kind, tuple) else getattr(kind, "types", None)
    return str(kind) if parts is None else (getattr(kind, "fields", ()), [_spelt(part) for part in parts])
