"""The schedule of `auto`, `exact` and `gap`: search and provers take turns, by what a second buys (`returns`).

A short search comes first, as the provers need only a rough plan. Then the prover with the best rate works, as long as
that rate is above `plan_weight` times the search's. The search gets what they leave, in one long turn unless the run
may end early. Under a count of iterations nothing is measured, so that a run repeats exactly: there is one search,
and one proof.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fleetfit.core.budget import Budget, now
from fleetfit.core.errors import InfeasibleError, NoPlanError
from fleetfit.core.parameters import Parameters, Positive, Share
from fleetfit.core.plan.check import cost_scale
from fleetfit.core.plan.plan import Plan
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds.schedule import BoundSchedule
from fleetfit.decomposition.methods.provers import Prover, Tree, cheaper
from fleetfit.decomposition.methods.returns import ProverReturns, ReturnParameters, SearchReturns

Search = Callable[[Budget, Plan | None], Plan]
"""From a budget and the best plan so far, a plan. Raises NoPlanError if it finds none."""

_ROUNDING, _SLIGHT = 1e-9, 1e-3
"""As shares of a cost: a difference that is only rounding, and a gain that does not unsettle a plan."""


@dataclass(frozen=True, kw_only=True)
class TurnParameters(Parameters):
    """What the plan is worth against the bound. By default, only the gap between them counts.

    Attributes:
        plan_weight: A saving in the plan is worth so many times the same rise of the bound.
        max_loss: The provers get the time that is predicted to make the plan dearer by this share...
        least_proving: ...but are allowed at least this share of the run...
        most_proving: ...and at most this share.
        shortest_turn: As a share of the run. A prover's later turns are as long as all its earlier ones.
        search_growth: Where the run may end early, a search is so many times as long as all earlier ones.
        noisy_seconds: What a search of many days gained in less time is measured a second time.
        returns: Those of the prediction.
    """

    plan_weight: Positive = 1.0
    max_loss: Share = 1.0
    least_proving: Share = 1.0
    most_proving: Share = 1.0
    shortest_turn: Share = 0.02
    search_growth: Positive = 2.0
    noisy_seconds: float = 2.5
    returns: ReturnParameters = ReturnParameters()


class Turns:
    """The turns of one run. The best bound is left with the bound schedule.

    Attributes:
        plan: The best so far.
        measured: The budget is one of time alone, so turns go by the clock.
    """

    def __init__(
        self,
        run: Run,
        schedule: BoundSchedule,
        search: Search | None,
        plan: Plan | None = None,
        gap: float | None = None,
        parameters: TurnParameters = TurnParameters(),
    ) -> None:
        """With a `gap` in percent, the run ends once that is proven."""
        self.plan, self._run, self._schedule, self._search, self._gap = plan, run, schedule, search, gap
        self._parameters, self._seconds = parameters, run.budget.remaining()
        self._searched, self._proved = SearchReturns(parameters.returns), dict[Prover, ProverReturns]()
        self.measured = run.budget.timed and run.budget.iterations is None
        self._leader: Prover | None = None
        self._allowance, self._failure = math.inf, NoPlanError("no plan was found; allow more time")

    @property
    def finished(self) -> bool:
        """Whether the time is up, or the plan is proven good enough."""
        plan = self.plan
        reached = plan is not None and (self._schedule.reached(plan, self._gap) or plan.status == "optimal")
        return reached or self._run.budget.expired()

    def search(self, budget: Budget) -> None:
        """Gives the search a turn."""
        assert self._search is not None
        monitor, before = self._run.monitor, self.plan
        began, known = monitor.seconds, len(monitor.history)
        try:
            found = self._search(budget, before)
        except InfeasibleError:
            raise
        except NoPlanError as error:
            self._failure = error
        else:
            searched = self._searched.seconds > 0
            if (
                searched
                and before
                and not before.unsettled
                and found.cost >= before.cost - _SLIGHT * cost_scale(before)
            ):
                found = replace(found, unsettled="")  # a last turn may be too short to tell by itself
            # On a tie the search's own plan is kept, as it has the latest estimates.
            tied = before is not None and found.cost <= before.cost + _ROUNDING * cost_scale(before)
            self.plan = found if tied else cheaper(found, before)
        trail = [] if before is None else [(0.0, before.cost)]
        trail += [(step.seconds - began, step.cost) for step in monitor.history[known:] if step.cost is not None]
        self._searched.add_turn(monitor.seconds - began, trail)
        self._allowance = self._time_for_provers()

    def prove(self, prover: Prover, budget: Budget) -> None:
        """Gives a prover a turn. Raises InfeasibleError if it proves that there is no plan."""
        p, before, bound, began = self._parameters, self.plan, self._schedule.bound, now()
        returns = self._proved.setdefault(prover, ProverReturns(p.returns))
        self.plan, proven = prover.take_turn(before, budget, max(returns.seconds, p.shortest_turn * self._seconds))
        if self.plan is None and proven == math.inf:
            raise InfeasibleError("no plan exists: no routes serve every stop with the vehicles that may be used")
        self._schedule.raise_to(proven)
        if proven >= bound:
            self._leader = prover
        gain = max(self._schedule.bound, 0.0) - max(bound, 0.0)
        if before is not None and self.plan is not None and self.plan is not before:
            gain += p.plan_weight * (before.cost - self.plan.cost)
            self.plan = replace(self.plan, day_prices=before.day_prices)
        returns.add_turn(now() - began, gain)
        self._allowance -= now() - began

    def take_turns(self, provers: Sequence[Prover]) -> None:
        """Uses up the budget. A prover's first turn comes in the order given."""
        budget = self._run.budget
        if not self.measured:
            self._take_one_turn(provers)
            return
        if self.plan is None and not self._searched.seconds and budget.expired():
            self.search(budget)  # it makes a plan in haste
        while not self.finished:
            if (prover := self._worth_a_turn(provers)) is not None:
                self.prove(prover, budget.within(self._allowance))
            elif self._search is None:
                return
            elif (seconds := self._next_search(provers)) < math.inf:
                self.search(budget.within(seconds))
            else:
                self.search(budget)
                return

    def answer(self) -> Plan:
        """The best plan with the best bound. What is proven optimal has settled."""
        if self.plan is None:
            if self._proved:
                raise NoPlanError("no plan was found, and none was ruled out; allow more time")
            raise self._failure
        plan = self._schedule.bounded(self.plan)
        self._run.monitor.report(cost=plan.cost, bound=plan.lower_bound)
        return replace(plan, unsettled="") if plan.status == "optimal" else plan

    def _take_one_turn(self, provers: Sequence[Prover]) -> None:
        """The first prover that can go on gets the whole budget."""
        able = [prover for prover in provers if prover.can_go_on(self.plan, math.inf)]
        if able and not self.finished:
            self.prove(able[0], self._run.budget)

    def _time_for_provers(self) -> float:
        """The seconds that they may still have."""
        p, left, used = self._parameters, self._run.budget.remaining(), sum(r.seconds for r in self._proved.values())
        if self.plan is None or left == math.inf:
            return math.inf
        spare = self._searched.spare(left + used, p.max_loss * cost_scale(self.plan))
        return min(max(spare, p.least_proving * self._seconds), p.most_proving * self._seconds) - used

    def _able(self, provers: Sequence[Prover]) -> list[Prover]:
        seconds = min(self._allowance, self._run.budget.remaining())
        if seconds < self._parameters.shortest_turn * self._seconds:
            return []
        able = [prover for prover in provers if prover.can_go_on(self.plan, seconds)]
        # No other relaxation overtakes a tree that is ahead.
        return [self._leader] if isinstance(self._leader, Tree) and self._leader in able else able

    def _worth_a_turn(self, provers: Sequence[Prover]) -> Prover | None:
        """The prover with the best rate, unless the search's is better."""
        gap = math.inf if self.plan is None else self.plan.cost - max(self._schedule.bound, 0.0)
        rates = {
            each: self._proved[each].rate(gap) if each in self._proved else math.inf for each in self._able(provers)
        }
        if not rates:
            return None
        best = max(rates, key=rates.__getitem__)
        # The prover's second comes off the end of the search. With a gap to reach, that end may be near.
        more = self._run.budget.remaining() if self._gap is None else 0.0
        price = self._parameters.plan_weight * self._searched.rate(more, gap)
        return best if rates[best] >= price else None

    def _next_search(self, provers: Sequence[Prover]) -> float:
        """The seconds of the search's next turn, or infinity for all that are left."""
        p, able = self._parameters, self._able(provers)
        may_end_early = self._gap is not None or any(isinstance(prover, Tree) for prover in able)
        # A short first search of many days may have settled just after its last gain, which only another turn shows.
        # On one day, a turn from a good start gains little at first, and would make any search look settled.
        many_days = self.plan is not None and len(self.plan.days) > 1
        measure_again = many_days and bool(self._proved) and self._searched.seconds < p.noisy_seconds
        seconds = max(p.search_growth * self._searched.seconds, p.shortest_turn * self._seconds)
        if measure_again and p.search_growth * seconds < self._run.budget.remaining():
            return seconds
        return seconds if may_end_early and (1 + p.search_growth) * seconds < self._run.budget.remaining() else math.inf
