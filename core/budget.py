"""How much effort a search may spend."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

POLL_SECONDS = 0.05
"""The longest single wait. On Windows, Ctrl-C is not seen until a wait ends."""


class Clock:
    """Wall-clock time that stands still while kernels are compiled, so a first run searches as long as any other."""

    def __init__(self) -> None:
        self.source = time.monotonic
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at = 0.0
        self._lost = 0.0

    def now(self) -> float:
        """The time in seconds, from an arbitrary origin."""
        with self._lock:
            return (self._paused_at if self._pauses else self.source()) - self._lost

    def pause(self) -> None:
        """Stops the clock until each pause is resumed."""
        with self._lock:
            if not self._pauses:
                self._paused_at = self.source()
            self._pauses += 1

    def resume(self) -> None:
        """Ends one pause."""
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._lost += self.source() - self._paused_at


CLOCK = Clock()
now = CLOCK.now


@dataclass(frozen=True, kw_only=True)
class Budget:
    """How much effort a search may spend. It ends at the deadline, after its iterations, or when it is stopped.

    Without a deadline, nothing that a search does may depend on the clock: the same seed then repeats exactly.

    Attributes:
        deadline: When to end, on a clock that stands still while kernels are compiled. `Budget.of` sets it.
        iterations: A limit on the search's main loop, or None.
        seed: The seed of its random numbers.
        stop: An event that ends it when it is set.
        solver_log: Gets the text that HiGHS writes while it works under this budget.
    """

    deadline: float = math.inf
    iterations: int | None = None
    seed: int = 0
    stop: threading.Event = field(default_factory=threading.Event, compare=False, repr=False)
    solver_log: Callable[[str], None] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, seconds: float | None = None, *, iterations: int | None = None, seed: int = 0) -> "Budget":
        """Starts a budget now.

        Args:
            seconds: The time limit. None: no deadline.
            iterations: A limit on the main loop, or None.
            seed: The random seed.

        Returns:
            The budget.
        """
        return cls(deadline=math.inf if seconds is None else now() + seconds, iterations=iterations, seed=seed)

    @property
    def timed(self) -> bool:
        """Whether there is a deadline."""
        return self.deadline < math.inf

    def remaining(self) -> float:
        """The seconds left: 0 once stopped, and infinite without a deadline."""
        return 0.0 if self.stop.is_set() else max(0.0, self.deadline - now())

    def expired(self) -> bool:
        """Whether the time is up or a stop was asked for."""
        return self.remaining() <= 0

    def share(self, fraction: float) -> "Budget":
        """Sets a part of this budget aside.

        Args:
            fraction: The part, from 0 to 1.

        Returns:
            A budget for that fraction of the remaining time, and of the iterations but at least one.
        """
        iterations = None if self.iterations is None else max(1, round(fraction * self.iterations))
        deadline = min(self.deadline, now() + fraction * self.remaining()) if self.timed else math.inf
        return replace(self, deadline=deadline, iterations=iterations)

    def within(self, seconds: float) -> "Budget":
        """Brings the deadline forward.

        Args:
            seconds: The most time from now.

        Returns:
            This budget, cut to that time if it has a deadline.
        """
        return replace(self, deadline=min(self.deadline, now() + seconds)) if self.timed else self

    def reseeded(self, *keys: int) -> "Budget":
        """Gives a part of a search its own random numbers.

        Args:
            *keys: Numbers that tell the part from the others, such as its day and its round.

        Returns:
            This budget with another seed, which depends only on this seed and `keys`.
        """
        return replace(self, seed=hash((self.seed, *keys)) % 2**31)
