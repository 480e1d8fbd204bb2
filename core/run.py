"""The settings of one solve, and the record of its progress."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

from fleetfit.core.audit import Audit
from fleetfit.core.budget import Budget, now
from fleetfit.core.plan.plan import Plan, Progress
from fleetfit.core.plan.trace import Node, Round
from fleetfit.core.problem.problem import Problem

Listener = Callable[[Progress], None]
Log = bool | Callable[[Round | Node], None]
SolverLog = bool | Callable[[str], None]


class Monitor:
    """Keeps the history of the best cost and the best proven bound, and tells a listener of each change.

    Attributes:
        audit: Holds the run's proofs against its plans and columns. After a contradiction, no bound is reported.
    """

    def __init__(self, listener: Listener | None = None, log: Callable[[Round | Node], None] | None = None) -> None:
        self.history: list[Progress] = []
        self.trace: list[Round | Node] = []
        self.notes: list[str] = []
        self.audit = Audit()
        self.fallbacks: list[tuple[Problem, Callable[[], Plan | None]]] = []
        self._listener = listener
        self._log = log
        self._started = now()
        self._latest = Progress(0.0, "starting")
        self._node_numbers = count()
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        """How long the run has lasted."""
        return now() - self._started

    @property
    def cost(self) -> float | None:
        """The cost of the best plan reported so far."""
        return self._latest.cost

    def report(self, stage: str | None = None, *, cost: float | None = None, bound: float | None = None) -> None:
        """Notes the current activity, the cost of a whole feasible plan, or a proven bound on the whole problem."""
        with self._lock:
            last = self._latest
            costs = [c for c in (cost, last.cost) if c is not None and math.isfinite(c)]
            bounds = [b for b in (bound, last.lower_bound) if b is not None and math.isfinite(b)]
            if self.audit.contradiction is not None:
                bounds = []
            latest = Progress(self.seconds, stage or last.stage, min(costs, default=None), max(bounds, default=None))
            if (latest.cost, latest.lower_bound) != (last.cost, last.lower_bound):
                self.history.append(latest)
            self._latest = latest
            if self._listener is not None:
                self._listener(latest)

    def next_node(self) -> int:
        """The number for a node that is now taken up. No two nodes of a run share one."""
        return next(self._node_numbers)

    def record(self, step: Round | Node) -> Round | Node:
        """Adds a step to the trace with the time and the best bound reported so far, and returns it with those."""
        with self._lock:
            bound = self._latest.lower_bound if self.audit.contradiction is None else None
            if isinstance(step, Round) and step.proven and step.node:  # the root is node 0
                step = replace(step, node_bound=step.bound, bound=bound, proven=bound is not None)
            self.trace.append(step := replace(step, seconds=self.seconds, global_bound=bound))
            if self._log is not None:
                self._log(step)
        return step

    def fall_back_on(self, problem: Problem, best: Callable[[], Plan | None]) -> None:
        """Names a way to a search's best plan so far, which the run ends with if memory runs out."""
        self.fallbacks.append((problem, best))

    def note(self, text: str) -> None:
        """Keeps a sentence for the plan's `notes`, such as why a start could not be used."""
        with self._lock:
            if text not in self.notes:
                self.notes.append(text)


@dataclass(frozen=True, kw_only=True)
class Run:
    """What every method gets beside the problem.

    Attributes:
        workers: How many cores it may keep busy, HiGHS included.
        start: A plan to start from. It may come from a similar problem.
    """

    budget: Budget
    workers: int = 1
    start: Plan | None = None
    monitor: Monitor = field(default_factory=Monitor)
