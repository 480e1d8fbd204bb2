"""Progress on standard error: a live line on a terminal, and elsewhere only the notice that kernels are compiling."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from fleetfit.core.budget import now
from fleetfit.core.plan.plan import Progress
from fleetfit.heuristics.common.jit import on_compile
from fleetfit.heuristics.common.kernel_cache import keeps_kernels

COMPILING = "Compiling kernels. This happens once, and does not count against the time limit."
COMPILING_AGAIN = "Compiling kernels. This does not count against the time limit."


def plain_console(*, stderr: bool = False) -> Console:
    """A console that never reads markup or emoji codes into what it prints. Files and pipes get unbroken lines."""
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal and not console.is_jupyter:
        console.width = 10_000
    return console


@contextmanager
def show_progress(seconds: float | None) -> Iterator[Callable[[Progress], None]]:
    """A listener that shows a run of `seconds`, or of unknown length, until the block ends."""
    console, line = plain_console(stderr=True), _Line(seconds)
    told = threading.Lock()

    def tell_once() -> None:
        if told.acquire(blocking=False):
            console.print(COMPILING if keeps_kernels() else COMPILING_AGAIN)

    live = Live(line, console=console, transient=True, refresh_per_second=4)
    with on_compile(tell_once), live if console.is_terminal or console.is_jupyter else nullcontext():
        yield line.update


class _Line:
    def __init__(self, seconds: float | None) -> None:
        self._seconds = seconds
        self._began = now()
        self._latest = Progress(0.0, "starting")

    def update(self, progress: Progress) -> None:
        self._latest = progress

    def __rich__(self) -> RenderableType:
        latest, elapsed = self._latest, now() - self._began
        parts = [f"{elapsed:.0f} s" if self._seconds is None else f"{elapsed:.0f}/{self._seconds:.0f} s"]
        if latest.cost is not None:
            parts.append(f"cost {latest.cost:,.2f}")
        if latest.lower_bound is not None:
            parts.append(f"bound {latest.lower_bound:,.2f}")
        grid = Table.grid(padding=(0, 2))
        text = Text("  ".join([*parts, latest.stage]), no_wrap=True, overflow="ellipsis")
        grid.add_column(min_width=16)
        grid.add_row(ProgressBar(total=self._seconds, completed=elapsed, width=16), text)
        return grid
