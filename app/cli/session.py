"""What the solving commands share: signals, live progress, saving, and a time limit for the whole command."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from fleetfit import results
from fleetfit.analysis.baseline import Baseline, baseline_if_any
from fleetfit.cli import INTERRUPTED, NO_PLAN, STOP_SIGNALS, leave, printable
from fleetfit.cli.memory import require_room
from fleetfit.cli.options import claim, reading_flags, take_own
from fleetfit.cli.summary import print_reading, print_summary
from fleetfit.core.errors import InvalidPlanError, NoPlanError
from fleetfit.core.parameters import Parameters, Share
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.plan import Plan, Progress
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.plan_file import read_plan
from fleetfit.interrupts import stop_on_signals
from fleetfit.methods import options_of
from fleetfit.progress import plain_console, show_progress
from fleetfit.report.outputs import write_views
from fleetfit.running import seconds_allowed


@dataclass(frozen=True, kw_only=True)
class Overheads(Parameters):
    """The seconds of a command that are not search.

    Attributes:
        grace: How long after its limit the command aims to end. Imports alone take most of this.
        closing: Loading compiled kernels, a search's last step, and leaving the interpreter.
        per_stop: Checking a plan once more and writing all its files.
        least_search: The share of the limit that goes to the search, however long the rest takes.
    """

    grace: float = 2.0
    closing: float = 0.6
    per_stop: float = 1.7e-4
    least_search: Share = 0.5


def search_seconds(limit: float | None, problem: Problem, overheads: Overheads = Overheads()) -> float | None:
    """How long to search so that the command ends just after its limit."""
    if limit is None:
        return None
    closing = overheads.closing + overheads.per_stop * sum(len(day.stops) for day in problem.days)
    started = click.get_current_context().obj
    spent = 0.0 if started is None else time.monotonic() - started
    return max(overheads.least_search * limit, min(limit, limit + overheads.grace - spent - closing))


class Session:
    """One solving command: the `stop` and `progress` arguments of its solves, and what a signal does at each stage."""

    def __init__(self, folder: Path, *, has_plan: bool = False) -> None:
        self.stop = threading.Event()
        self._folder, self._has_plan = folder, has_plan
        self._saved: tuple[int, str] | None = None
        self._saving = self._leave_once_saved = False

    def save(self, plan: Plan, source: Path) -> None:
        """Puts a plan into the folder. No signal interrupts that. Call it within `results.all_or_nothing`."""
        self._saving = True
        try:
            results.save_plan(plan, self._folder, source, reading_flags())
        finally:
            self._saving = False

    def saved(self, plan: Plan) -> None:
        """Notes that the last plan is on disk. A stopped command need not wait for the report of a large case."""
        message = f"Wrote {self._folder / results.PLAN}. For the other files, run: fleetfit report {self._folder}"
        self._saved = NO_PLAN if plan.unserved else 0, printable(message)
        if self._leave_once_saved:
            self._give_up()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Until the block ends, a signal stops the search but lets its results be written."""
        with stop_on_signals(self.stop.set, self._plan_at_stake, STOP_SIGNALS, self._give_up):
            try:
                yield
            except NoPlanError:
                if self.stop.is_set():
                    raise KeyboardInterrupt from None
                raise

    @contextmanager
    def watched(self, seconds: float | None) -> Iterator[dict[str, Any]]:
        """Shows progress, and yields the keyword arguments that tie a solve to this session."""
        require_room()
        with show_progress(seconds) as show:

            def listen(progress: Progress) -> None:
                self._has_plan |= progress.cost is not None or progress.stage == "done"
                show(progress)

            yield {"stop": self.stop, "progress": listen}
        if self.stop.is_set():
            click.echo("Stopped early. This is the best found so far.", err=True)

    def _plan_at_stake(self) -> bool:
        return self._has_plan and self._saved is None

    def _give_up(self) -> None:
        if self._saving:
            self._leave_once_saved = True
            return
        code, message = self._saved or (INTERRUPTED, "Interrupted.")
        show_cursor = "\x1b[?25h\n" if plain_console(stderr=True).is_terminal else ""
        with suppress(OSError):
            os.write(2, f"{show_cursor}{message}\n".encode(errors="backslashreplace"))
        results.clear_scratch(self._folder)
        leave(code)


def solve_and_save(
    solve: Callable[..., Plan],
    function: Callable[..., Plan],
    problem: Problem,
    source: Path,
    folder: Path,
    settings: dict[str, Any],
) -> Plan:
    """The body of `plan` and `evaluate`. `function` is the method that `solve` will run."""
    own = take_own(settings)
    if settings.pop("resume"):
        own["resume"] = True
    if "checkpoint" in options_of(function):
        own.setdefault("checkpoint", folder / results.CHECKPOINT)
    if settings["start"] is not None:
        settings["start"] = read_plan(settings["start"])
    limit = seconds_allowed(settings.pop("time_limit"), settings["iterations"])
    claim(folder, results.PLAN)
    print_reading(problem)
    if own.get("resume") and "checkpoint" in own and (earlier := results.valid_plan(problem, folder)):
        settings["start"] = _better_start(problem, earlier, settings["start"])
        own["resume"] = os.path.exists(own["checkpoint"])  # the plan alone is enough to go on from
    baseline = baseline_if_any(problem)  # before the search, so that its time counts towards the limit
    session = Session(folder)
    with session.guarded():
        seconds = search_seconds(limit, problem)
        with session.watched(seconds) as ties:
            plan = solve(problem, time_limit=seconds, **settings, **own, **ties)
        with results.all_or_nothing(folder, plan):
            save_and_summarise(session, problem, plan, source, baseline)
            written = [folder / results.PLAN, *write_views(problem, plan, folder, (), baseline)]
    announce(written)
    return plan


def save_and_summarise(
    session: Session, problem: Problem, plan: Plan, source: Path, baseline: Baseline | None = None
) -> None:
    """Saves a command's last plan, and prints its summary even if it could not be saved."""
    try:
        session.save(plan, source)
    finally:
        print_summary(problem, plan, baseline or baseline_if_any(problem))
    session.saved(plan)


def _better_start(problem: Problem, earlier: Plan, given: Plan | None) -> Plan:
    """The plan in the folder, unless that of --start is valid and cheaper. A resumed run must not end above either."""
    if given is None:
        return earlier
    with suppress(InvalidPlanError):
        if not given.unserved and priced(problem, given).cost <= earlier.cost:
            return given
    click.echo("The plan in the output folder is better than that of --start, so the run goes on from it.", err=True)
    return earlier


def announce(written: Sequence[Path]) -> None:
    """Names the files written to one folder."""
    click.echo(printable(f"Wrote {', '.join(path.name for path in written)} to {written[0].parent}"))
