"""A user's branching rule and callback in `bap` and `exact`.

Neither can make a bound false. A rule names one whole quantity q and a value v, and the search makes both children,
q <= floor(v) and q >= floor(v) + 1, so they cover the node. A callback's tours are checked and priced on receipt, and
they only add columns, while every bound comes from the search's own pricing. An error in either ends the search as a
time limit does.
"""

import math
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Literal, NamedTuple

from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InfeasibleError, InputError, InputWarning, InvalidPlanError, NoPlanError
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.plan.trace import Node, Round
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.runtime.receipt import checked_tour

Quantity = Literal["owned", "sent", "adjacent", "together"]

WHOLE = 1e-6
"""A count this little below a whole number is that number, within the solver's tolerance."""
FURTHEST_SPLIT = 50
"""A count is split at most this far above its value. Some have no upper limit, and a huge fleet stalls the search."""


@dataclass(frozen=True)
class Branch:
    """A whole quantity on which a node can be split in two: at most `floor(value)`, or more.

    Attributes:
        on: "owned" counts the vehicles of a kind in the fleet, and "sent" those that go out on a day. "adjacent" is 1
            if one of two stops follows the other, and "together" is 1 if they share a route.
        names: The kind's label, as in `Problem.roles`, or "carrier"; or the two customers.
        day: The day's name. None for "owned".
        value: Its value in the master's optimum. A rule may replace it, to split a count elsewhere: the split is then
            the nearest one that leaves part of the node on each side.
    """

    on: Quantity
    names: tuple[str, ...]
    day: str | None
    value: float

    @property
    def fraction(self) -> float:
        """How far the value is from a whole number, from 0 to 0.5."""
        return abs(self.value - round(self.value))


class MasterView(NamedTuple):
    """What `Search` shows of a master's optimum."""

    fleet: Mapping[str, float]
    offers: Mapping[str, Sequence[Offer]]
    stop_duals: Mapping[str, Floats]


@dataclass(frozen=True, kw_only=True, eq=False)
class Search:
    """A running search of `bap` or `exact`, as a callback or a branching rule sees it.

    The fleet, the offers and the duals are those of the master that was solved last. Before the first, they are empty.

    Attributes:
        cost: The cost of the best plan so far, or None.
        fleet: The vehicles owned, by the kind's label. They may be fractional.
        offers: By the name of each day in the master, its vehicles at their dual prices.
        stop_duals: By the name of each such day, what serving each node earns. All 0 in `bap`, whose master has no
            rows for stops. In `exact`, a route's reduced cost is its cost plus its offer's price less these, apart
            from the duals of cuts and of branches on pairs.
    """

    cost: float | None
    fleet: Mapping[str, float]
    offers: Mapping[str, Sequence[Offer]]
    stop_duals: Mapping[str, Floats]
    _steering: "Steering" = field(repr=False)

    def add(self, day: str, tours: Iterable[Tour]) -> None:
        """Adds columns to the master. They are checked and priced again, whatever cost they state.

        Args:
            day: The day's name.
            tours: In `bap`, tours that serve the whole day, which make one column. In `exact`, each is a column.

        Raises:
            InputError: The problem has no such day.
            InvalidPlanError: A tour breaks a rule or, in `bap`, the tours do not serve the day. None is added.
        """
        self._steering.add(day, tours)

    def stop(self) -> None:
        """Ends the search with its best plan and its proven bound, as a time limit does."""
        self._steering.run.budget.stop.set()


BranchingRule = Callable[[Sequence[Branch], Search], Branch | None]
Callback = Callable[[Round | Node, Search], object]


class Steering:
    """Stands between one search and its user's functions. With none, it only records the steps.

    Attributes:
        run: The run for the search. Its stop is its own, so that a callback does not set the caller's event.
        branches: Whether there is a branching rule.
        steered: Whether there is a rule or a callback.
        master: The last optimum of a master. The search keeps it up to date if it is `steered`.
        on_tours: Takes a day's number and checked tours into the search. It may raise InvalidPlanError.
        failure: The error that a user's function raised.
    """

    on_tours: Callable[[int, tuple[Tour, ...]], None]

    def __init__(
        self, problem: Problem, run: Run, branching: BranchingRule | None = None, callback: Callback | None = None
    ) -> None:
        for name, given in {"branching": branching, "callback": callback}.items():
            if given is not None and not callable(given):
                raise InputError(f"the option {name} is {given!r}; give a function")
        self._problem, self._rule, self._callback = problem, branching, callback
        self.branches, self.steered = branching is not None, branching is not None or callback is not None
        self.run = replace(run, budget=replace(run.budget, stop=_LinkedEvent(run.budget.stop))) if self.steered else run
        self.master = MasterView({}, {}, {})
        self.failure: Exception | None = None

    def record(self, step: Round | Node) -> None:
        """Puts a step into the trace, and shows it to the callback unless the run is stopping."""
        step = self.run.monitor.record(step)
        if self._callback is not None and not self.run.budget.stop.is_set():
            with self._guarded("callback"):
                self._callback(step, self._search())

    def choose(self, candidates: Sequence[Branch]) -> tuple[int, float] | None:
        """The place of the candidate that the rule chooses, and the value to split at. None: the search's own rule."""
        if self._rule is None or self.run.budget.stop.is_set() or not (offered := tuple(candidates)):
            return None
        with self._guarded("branching rule"):
            if (chosen := self._rule(offered, self._search())) is not None:
                place = _place_of(chosen, offered)
                return place, min(float(chosen.value), offered[place].value + FURTHEST_SPLIT)
        return None

    def add(self, day: str, tours: Iterable[Tour]) -> None:
        """Checks a user's tours, and hands them to the search."""
        names = [each.name for each in self._problem.days]
        if not isinstance(day, str) or day not in names:
            raise InputError(f"no day is called {day!r}; give a day's name, such as {names[0]!r}")
        number = names.index(day)
        self.on_tours(number, tuple(_priced(self._problem.days[number], tour) for tour in tours))

    def _search(self) -> Search:
        return Search(cost=self.run.monitor.cost, **self.master._asdict(), _steering=self)

    @contextmanager
    def _guarded(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.failure = error
            self.run.budget.stop.set()
            self.run.monitor.note(f"The search ended early, because the {what} failed: {error!r}.")


@contextmanager
def steering_of(
    problem: Problem, run: Run, branching: BranchingRule | None, callback: Callback | None
) -> Iterator[Steering]:
    """The steering of one search. Once that has ended, an error of a user's function is told with its traceback."""
    steering = Steering(problem, run, branching, callback)
    try:
        yield steering
    except NoPlanError as error:
        if steering.failure is None or isinstance(error, InfeasibleError):
            raise
        raise NoPlanError(f"your function failed before there was a plan: {steering.failure!r}") from steering.failure
    if steering.failure is not None:
        told = "".join(traceback.format_exception(steering.failure))
        warnings.warn(f"Your function failed, so this is the best plan until then.\n{told}", InputWarning, stacklevel=1)


def split_at(value: float, least: float, most: float) -> int:
    """The n nearest to floor(value) for which both `<= n` and `>= n + 1` hold part of the range least < most."""
    return int(max(least, min(math.floor(value + WHOLE), most - 1)))


def _place_of(chosen: object, offered: Sequence[Branch]) -> int:
    if isinstance(chosen, Branch) and isinstance(chosen.value, Real) and math.isfinite(chosen.value):
        for place, candidate in enumerate(offered):
            if replace(candidate, value=chosen.value) == chosen:
                return place
    raise InputError(f"the rule gave {chosen!r}; give one of its candidates, at any finite value, or None")


def _priced(day: Day, tour: object) -> Tour:
    """The tour as the checker prices it."""
    if not isinstance(tour, Tour):
        raise InvalidPlanError(f"day {day.name}: {tour!r} is not a Tour; give a list of tours from make_tour")
    return checked_tour(day, tour)


class _LinkedEvent(threading.Event):
    """An event that also counts as set once another one is. Budgets only poll it."""

    def __init__(self, other: threading.Event) -> None:
        super().__init__()
        self._other = other

    def is_set(self) -> bool:
        return super().is_set() or self._other.is_set()
