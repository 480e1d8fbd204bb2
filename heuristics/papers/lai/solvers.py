"""The insertion heuristic (IH) and the tabu search (TS) as day solvers, with the paper's parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fleetfit.core import validate
from fleetfit.core.budget import Budget
from fleetfit.core.plan.offers import Offer
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import PLAIN_ROUTING, Feature
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.papers.lai.kernels.tabu import Rules
from fleetfit.heuristics.papers.lai.search import Mix, MultigraphSearch, Pacing
from fleetfit.heuristics.papers.solver import OnBetter, PaperSolver, Tours


@dataclass(frozen=True, kw_only=True)
class _Solver(PaperSolver):
    features = PLAIN_ROUTING | {Feature.ARCS, Feature.MISSING_LEGS}
    starts: int
    pacing: Pacing = Pacing()

    def __post_init__(self) -> None:
        validate.settle(self, starts=validate.count(self.name, "starts", self.starts, positive=True))

    def _search(
        self,
        day: Day,
        offers: Sequence[Offer],
        start: Sequence[Tour],
        budget: Budget,
        pool: RoutePool | None,
        on_better: OnBetter,
    ) -> Tours | None:
        search = MultigraphSearch(day, offers, budget.seed, pool, on_better, self.pacing)
        self._follow_schedule(search, len(day.stops), start, budget)
        if pool is not None:
            pool.update(search.tours or ())
        return search.tours

    def _follow_schedule(self, search: MultigraphSearch, stops: int, start: Sequence[Tour], budget: Budget) -> None:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class InsertionSolver(_Solver):
    """The best of `starts` random insertion orders, under large penalty weights. An iteration is one start."""

    name = "insertion"
    starts: int = 1000

    def _follow_schedule(self, search: MultigraphSearch, stops: int, start: Sequence[Tour], budget: Budget) -> None:
        if start:
            search.insert(1, budget, start)
        search.insert(self.starts if budget.iterations is None else min(self.starts, budget.iterations), budget)


@dataclass(frozen=True, kw_only=True)
class TabuSolver(_Solver):
    """A short search from each of `starts` runs of IH, then the main search from the best solution so far.

    Each start has a mix of vehicles of its own, as the best of many insertions is otherwise the same each time.
    An iteration is one move. A smaller budget, of time or of iterations, shortens every phase.

    Attributes:
        insertions: How many solutions each run of IH builds.
        diversification: lambda, the weight of the penalty on frequent moves.
        weight_step: delta. Each iteration multiplies or divides the penalty weights by 1 + delta.
        tenure: theta, for how many iterations a customer may not return. None: 5 log10(n), rounded up.
    """

    name = "tabu"
    starts: int = 5
    insertions: int = 1000
    trial_iterations: int = 100
    main_iterations: int = 1000
    diversification: float = 1e-4
    weight_step: float = 0.5
    tenure: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        counts = ("insertions", "trial_iterations", "main_iterations")
        validate.settle(
            self,
            **{f: validate.count(self.name, f, getattr(self, f)) for f in counts},
            **{f: validate.amount(self.name, f, getattr(self, f)) for f in ("diversification", "weight_step")},
            tenure=validate.optional_count(self.name, "tenure", self.tenure),
        )

    def rules(self, stops: int) -> Rules:
        """Table 1 for a day of this size."""
        tenure = math.ceil(5 * math.log10(stops)) if self.tenure is None else self.tenure
        return Rules(float(self.diversification), float(self.weight_step), tenure)

    def _follow_schedule(self, search: MultigraphSearch, stops: int, start: Sequence[Tour], budget: Budget) -> None:
        planned = max(1, self.starts * self.trial_iterations + self.main_iterations)
        allowed = planned if budget.iterations is None else min(planned, budget.iterations)
        trial, rules = self.trial_iterations * allowed // planned, self.rules(stops)
        insertions, trials = self.insertions * allowed // planned, budget.share(self.pacing.trials_share)
        mixes: set[Mix] = set()
        for number in range(self.starts):
            if number > 0 and trials.expired():
                break
            part = trials.share(1 / (self.starts - number))
            if number == 0 and start:
                built = search.insert(1, part, start)
            else:
                built = search.insert_unlike(mixes, insertions, part.share(self.pacing.insertion_share), 1.0)
            if built:
                search.tabu(rules, trial, part)
        if search.tours is None:
            search.insert(1, budget)
        if search.return_to_best():
            search.tabu(rules, min(self.main_iterations, allowed - self.starts * trial), budget)


insertion_day_solver = InsertionSolver()
tabu_day_solver = TabuSolver()
