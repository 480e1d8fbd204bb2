"""What a trial records of its settings and its machine, as values that JSON can hold.

`resume` takes a saved trial only if its settings are the same, so whatever can change a result must change them.
"""

import dis
import hashlib
import json
import os
import platform
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.decomposition.runtime.fingerprint import fingerprint
from fleetfit.running import available_cores

LIBRARIES = ("fleetfit", "highspy", "numba", "numpy", "pyomo", "pyvrp", "scipy")
DIGEST_LENGTH = 16
DEEPEST = 100
"""How many references deep a function's values are followed."""


@cache
def environment() -> Mapping[str, str]:
    """The versions of Python and of the libraries that shape a result, and the kind of machine."""
    found = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found | {"platform": platform.platform(), "processor": _processor(), "cores": str(available_cores())}


def described(value: Any) -> Any:
    """A setting as it is if it is plain, and otherwise as its name with a digest of its content."""
    if isinstance(value, np.generic):
        return described(value.item())
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): described(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [described(each) for each in value]
    if is_dataclass(value) and not callable(value) and not isinstance(value, Plan | Problem):
        return {"type": type(value).__name__} | {f.name: described(getattr(value, f.name)) for f in fields(value)}
    function = value.func if isinstance(value, partial) else value
    name, home = getattr(function, "__name__", type(function).__name__), getattr(function, "__module__", "")
    return f"{name} #{digest(_content(value, home, {}))}"


def digest(value: Any) -> str:
    """A short digest of bytes, or of a value that JSON can hold."""
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:DIGEST_LENGTH]


def _content(value: Any, home: str, seen: dict[int, Any], depth: int = 0) -> Any:
    """What a value consists of, in a form that is the same in every process.

    A function consists of its code and of the values that it refers to. Code from modules other than `home` counts
    only by its name. `seen` holds the objects met so far, each of which is followed only once.
    """
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if id(value) in seen or depth > DEEPEST:
        return "..."
    if not isinstance(value, tuple | frozenset):  # Python shares equal constants only some of the time
        seen[id(value)] = value
    if isinstance(value, Problem):
        return fingerprint(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        return [value.shape, digest(value.tobytes())]
    inner = partial(_content, home=home, seen=seen, depth=depth + 1)
    if isinstance(value, Mapping):
        return sorted((inner(item) for item in value.items()), key=str)
    if isinstance(value, Set):
        return sorted(map(inner, value), key=str)
    if isinstance(value, list | tuple):
        return [inner(each) for each in value]
    return inner(_parts(value, home))


def _parts(value: Any, home: str) -> Any:
    """The values that an object is made of."""
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type | FunctionType) and value.__module__ != home:
        return value.__module__, value.__qualname__
    if isinstance(value, FunctionType):
        named = [value.__globals__.get(name) for name in _globals_of(value.__code__)]
        return value.__code__, value.__defaults__, value.__kwdefaults__, named, value.__closure__
    if isinstance(value, CellType):
        with suppress(ValueError):  # the variable has no value yet
            return value.cell_contents
    if isinstance(value, CodeType):
        return value.co_code.hex(), value.co_consts, value.co_names
    if isinstance(value, type):
        return {name: member for name, member in vars(value).items() if callable(member) or name[:2] != "__"}
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if is_dataclass(value):
        return type(value), [getattr(value, f.name) for f in fields(value) if f.compare]
    if hasattr(value, "__wrapped__"):
        return value.__wrapped__
    if type(value).__module__ == home:
        return type(value), getattr(value, "__dict__", {})
    if hasattr(value, "to_csv"):  # a data frame's repr leaves rows out
        return value.to_csv()
    text = repr(value)
    return type(value).__qualname__ if " at 0x" in text else text


def _globals_of(code: CodeType) -> list[str]:
    """The global names that code reads, also in the functions and comprehensions inside it."""
    own = [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
    return own + [name for each in code.co_consts if isinstance(each, CodeType) for name in _globals_of(each)]


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
