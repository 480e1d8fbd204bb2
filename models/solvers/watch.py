"""Runs HiGHS on a thread of its own, so that a search can be followed, and left if it overstays its deadline."""

import atexit
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import POLL_SECONDS, Budget
from fleetfit.models.solvers.outcome import MipSettings

GRACE_SECONDS = 0.4
"""How long past its deadline HiGHS is awaited before its best solution is taken and it is left to wind down."""

_stragglers: list[threading.Thread] = []


class Watch:
    """One run of HiGHS. Its best solution and bound, in HiGHS's own units, outlive an overrun.

    Attributes:
        first: The objective of the first solution that HiGHS reported.
    """

    def __init__(self, highs: Any, budget: Budget, settings: MipSettings | None = None, scale: float = 1.0) -> None:
        self.best: tuple[float, Floats | None] = (math.inf, None)
        self.first: float | None = None
        self.bound, self.nodes = -math.inf, 0
        self.status: Any = None
        self._highs, self._budget, self._settings, self._scale = highs, budget, settings or MipSettings(), scale
        self._detached = False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="highs", daemon=True)
        if settings is not None:
            highs.cbMipImprovingSolution.subscribe(self._improved)
            highs.cbMipInterrupt.subscribe(self._polled)
        if budget.solver_log is not None:
            highs.cbLogging.subscribe(lambda event: self._call(budget.solver_log, event.message))

    def run(self) -> bool:
        """Runs HiGHS until it ends or the budget does. False if it had to be left running."""
        try:
            self._thread.start()
        except RuntimeError as error:
            raise MemoryError(str(error)) from None
        try:
            while self._thread.is_alive() and not self._budget.expired():
                self._thread.join(min(POLL_SECONDS, self._budget.remaining()))
        finally:
            if self._thread.is_alive():
                self._wind_down()
        if self._error is not None:
            raise self._error
        return not self._detached

    def release(self) -> None:
        """Waits for HiGHS to end, and takes the callbacks off it."""
        while self._thread.is_alive():
            self._thread.join(POLL_SECONDS)
        for name in ("MipImprovingSolution", "MipInterrupt", "SimplexInterrupt", "IpmInterrupt", "Logging"):
            if (event := getattr(self._highs, f"cb{name}")).callbacks:
                event.clear()

    def _wind_down(self) -> None:
        """Subscribes to a linear program's iterations only now, as each call would wait for the interpreter's lock."""
        self._highs.cbSimplexInterrupt.subscribe(_interrupt)
        self._highs.cbIpmInterrupt.subscribe(_interrupt)
        self._thread.join(GRACE_SECONDS)
        if self._thread.is_alive():
            self._detached = True
            _stragglers[:] = [*filter(threading.Thread.is_alive, _stragglers), self._thread]

    def _work(self) -> None:
        try:
            self.status = self._highs.run()
        except Exception as error:
            self._error = error

    def _improved(self, event: Any) -> None:
        objective, values = event.data_out.objective_function_value, np.array(event.data_out.mip_solution)
        self.best, self.first = (objective, values), objective if self.first is None else self.first
        self._call(self._settings.on_incumbent, objective / self._scale, values)

    def _polled(self, event: Any) -> None:
        out, scale = event.data_out, self._scale
        self.bound, self.nodes = max(self.bound, out.mip_dual_bound), out.mip_node_count
        figures = out.mip_primal_bound / scale, out.mip_dual_bound / scale, out.mip_node_count
        asked = self._call(self._settings.should_stop, *figures)
        settled = self.bound >= self._settings.cutoff * scale
        event.data_in.user_interrupt = bool(asked or self._error or settled or self._detached or self._budget.expired())

    def _call(self, callback: Callable[..., Any] | None, *arguments: Any) -> Any:
        try:
            return None if callback is None or self._detached else callback(*arguments)
        except Exception as error:  # it must not unwind through HiGHS, so `run` raises it afterwards
            self._error = error


def _interrupt(event: Any) -> None:
    event.data_in.user_interrupt = True


def still_running() -> bool:
    """Whether HiGHS is still winding down from a deadline. A normal exit of the interpreter waits for it."""
    return any(thread.is_alive() for thread in _stragglers)


@atexit.register
def _await_stragglers() -> None:
    for thread in _stragglers:
        thread.join()
