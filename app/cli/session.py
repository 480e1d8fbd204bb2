"""What the solving commands share: signals, live progress, and a time limit that covers the whole command."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from fleetfit.cli import INTERRUPTED, leave
from fleetfit.core.errors import NoPlanError
from fleetfit.core.plan import Progress
from fleetfit.core.problem import Problem
from fleetfit.interrupts import stop_on_signals
from fleetfit.progress import plain_console, show_progress

CLOSING_SECONDS = 1.5
"""Loading compiled kernels, a search's last step, and leaving the interpreter."""

SECONDS_PER_STOP = 2e-4
"""Checking a plan once more and writing all its files."""


def search_seconds(limit: float | None, problem: Problem) -> float | None:
    """How long to search so that the command ends within its limit plus 10% plus 3 s. At least half the limit."""
    if limit is None:
        return None
    closing = CLOSING_SECONDS + SECONDS_PER_STOP * sum(len(day.stops) for day in problem.days)
    started = click.get_current_context().obj
    spent = 0.0 if started is None else time.monotonic() - started
    return max(limit / 2, min(limit, 1.1 * limit + 3 - spent - closing))


class Session:
    """The `stop` and `progress` arguments of a command's solves."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self._has_plan = False

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Until the block ends, Ctrl-C and SIGTERM stop the search but let its results be written."""
        with stop_on_signals(self.stop.set, lambda: self._has_plan, (signal.SIGINT, signal.SIGTERM), _give_up):
            try:
                yield
            except NoPlanError:
                if self.stop.is_set():
                    raise KeyboardInterrupt from None
                raise

    @contextmanager
    def watched(self, seconds: float | None) -> Iterator[dict[str, Any]]:
        """Shows progress, and yields the keyword arguments that tie a solve to this session."""
        with show_progress(seconds) as show:

            def listen(progress: Progress) -> None:
                self._has_plan |= progress.cost is not None or progress.stage == "done"
                show(progress)

            yield {"stop": self.stop, "progress": listen}
        if self.stop.is_set():
            click.echo("Stopped early. This is the best found so far.", err=True)


def _give_up() -> None:
    restore_cursor = b"\x1b[?25h\n" if plain_console(stderr=True).is_terminal else b""
    os.write(2, restore_cursor + b"Interrupted.\n")
    leave(INTERRUPTED)
