"""How kernels are compiled, and who hears of it. Kernels that call each other live in a folder called `kernels`.

With NUMBA_DISABLE_JIT=1 they run as plain Python, with the same results, so that coverage.py or a debugger sees them.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.types import unliteral

from fleetfit.core.budget import CLOCK
from fleetfit.heuristics.common.deferred import KernelCompiler, StepCompiler
from fleetfit.heuristics.common.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_STEP: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
signed = cast(Callable[[Any], int], np.int64)
"""A number as a 64-bit integer. In a kernel, `int` would leave an unsigned one unsigned."""


def kernel(function: Function) -> Function:
    """Compiles an entry point on first use and caches it. It releases the GIL, so threads run it in parallel."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return np.errstate(all="ignore")(function)  # hashes overflow on purpose, as they do silently when compiled
    compiled: Any = numba.njit(**_KERNEL, pipeline_class=KernelCompiler)(function)
    compiled._cache = KernelCache(function, (_KERNEL, _STEP))
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compiles a function that only kernels call, and that neither creates nor returns an array.

    It has no Python wrapper and no reference counting. That shortens its compile time, and makes it cheap to pass
    named tuples of arrays.
    """
    return _step(function)


def inlined(function: Function) -> Function:
    """A short `step` that LLVM always copies into its callers."""
    return _step(function, forceinline=True)


def _step(function: Function, **options: Any) -> Function:
    """Compiled once for each set of types, and not again for each constant that it is called with."""
    compiled: Any = numba.njit(**_STEP, **options, pipeline_class=StepCompiler)(function)
    if resolve := getattr(compiled, "get_call_template", None):  # absent under NUMBA_DISABLE_JIT
        compiled.get_call_template = lambda types, named: resolve(tuple(map(unliteral, types)), named)
    return cast(Function, compiled)


def on_compile(callback: Callable[[], None]) -> AbstractContextManager[Any]:
    """A context that calls `callback` whenever a function is really compiled, and not just loaded from the cache."""
    return event.install_listener("numba:compile", _Listener(callback, lambda: None))


@dataclass(eq=False)
class _Listener(event.Listener):
    start: Callable[[], None]
    end: Callable[[], None]

    def on_start(self, event: event.Event) -> None:
        self.start()

    def on_end(self, event: event.Event) -> None:
        self.end()


event.register("numba:compiler_lock", _Listener(CLOCK.pause, CLOCK.resume))
