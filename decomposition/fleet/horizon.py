"""The state that all methods for many days share: options, route pools, the best fleet and the checkpoint."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fleetfit.core.budget import now
from fleetfit.core.plan.assemble import assemble, tours_of
from fleetfit.core.plan.fleets import fleet_counts
from fleetfit.core.plan.offers import Offer, fleet_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import Tour
from fleetfit.core.problem.features import PLAIN_FLEET, Feature, fleet_features, refuse
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.fleet.allowed import smallest_fleet
from fleetfit.decomposition.fleet.capacity import demand_groups, lacks_capacity
from fleetfit.decomposition.fleet.columns import ColumnPool, Fleet, cheaper
from fleetfit.decomposition.routing.day_solver import Recombiner, default_day_solver, slowness
from fleetfit.decomposition.runtime.checkpoint import Checkpoint, Saved, open_checkpoint
from fleetfit.decomposition.runtime.effort import Effort
from fleetfit.decomposition.runtime.executor import open_executor
from fleetfit.decomposition.runtime.jobs import Answer, Executor, Job
from fleetfit.heuristics.common.incumbent import serves
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.heuristics.common.protocol import DaySolver

HONOURED = PLAIN_FLEET | {Feature.HIRE_LIMIT, Feature.TRADE, Feature.FLEET_ROWS}
"""The features of the fleet decision. The day solver answers for those of routing."""

POOLED_STOPS = 100
"""Larger days keep no route pool: their long routes seldom combine into anything new."""

POOLED_TOURS = 200_000
"""Over all days."""

SAVED_STOPS = 300_000
"""About how many visits a checkpoint holds, so that saving and resuming stay quick."""

SHORTEST_CALL = 0.15
"""In milliseconds a stop. A shorter call hardly mends first routes, so a thin budget goes into fewer calls."""

Offers = tuple[Offer, ...]


class Step(NamedTuple):
    """The best fleet and its cost, when a fraction of the budget was spent."""

    spent: float
    fleet: Fleet
    cost: float


class Horizon:
    """One run over all days of a problem.

    Attributes:
        fleet: The best fleet so far. Until `cost` is finite, it is the one that lacks the fewest vehicles.
        most_routes: No day needs more routes, so no plan gains from owning more vehicles of one type.
        ms_per_stop: The effort's ms_per_stop, in milliseconds of the lean engine.
        shallowest: The least depth at which it pays to route all days.
        trail: The best fleet and its cost, each time that they were looked at.
    """

    def __init__(self, problem: Problem, run: Run, executor: Executor, checkpoint: Checkpoint | None = None) -> None:
        self.problem, self.days, self.monitor = problem, problem.days, run.monitor
        self.columns = ColumnPool(problem)
        self.terms = self.columns.terms
        self.effort = Effort(self.days, run.budget, executor)
        self.ms_per_stop = self.effort.ms_per_stop / slowness(self.days)
        self.shallowest = SHORTEST_CALL / (self.ms_per_stop + 1e-9)
        size = min(2000, POOLED_TOURS // len(self.days))
        self.pools = [RoutePool(capacity=size if len(day.stops) <= POOLED_STOPS else 0) for day in self.days]
        self.fleet: Fleet = smallest_fleet(self.terms)
        self.trail: list[Step] = []
        self.most_routes = 10**6 if problem.split_deliveries else max(len(day.stops) for day in self.days)
        self._groups = cache(lambda day: demand_groups(problem.days[day]))
        self._checkpoint = checkpoint
        self._unsaved: set[int] = set()
        self._reported = -math.inf
        self._partial: dict[int, Sequence[Tour]] = {}
        self._depths: list[dict[Offers, float]] = [{} for _ in self.days]
        self._proofs: list[dict[Offers, float]] = [{} for _ in self.days]
        for number, day in enumerate(self.days):
            if not day.stops:
                self.columns.add(number, ())

    @property
    def cost(self) -> float:
        """The cost of the best plan, or infinity."""
        return self.columns.cost(self.fleet)

    @property
    def proves(self) -> bool:
        """Whether the day solver has proved an answer on every day."""
        return all(proofs or not day.stops for proofs, day in zip(self._proofs, self.days, strict=True))

    def adopt(self, start: Plan | None, saved: Saved | None) -> None:
        """Takes over what still fits of an earlier plan, and the content of a checkpoint."""
        fleets = []
        if start is not None:
            fleets.append(fleet_counts(self.problem, start))
            for number, (day, tours) in enumerate(zip(self.days, tours_of(self.problem, start), strict=True)):
                self._partial[number] = tours
                if serves(day, tours):
                    self._keep(number, tours)
            if unfit := [day.name for number, day in enumerate(self.days) if not self.columns.of(number)]:
                self.monitor.note(
                    f"The start was used only in part: its routes do not serve {len(unfit)} of the {len(self.days)} "
                    f"days of this problem (the first is {unfit[0]})."
                )
        if saved is not None:
            fleets += [saved.fleet] if saved.fleet else []
            for number, solutions in enumerate(saved.solutions):
                self.pools[number].update(saved.tours[number])
                for solution in solutions:
                    self._keep(number, solution)
        self.fleet = min([*filter(self.terms.allows, fleets), self.fleet], key=self.columns.rank)

    def route(
        self,
        offers: Mapping[int, Sequence[Offer]],
        depth: float,
        until: float = 1.0,
        *,
        prices: Mapping[int, Sequence[float]] | None = None,
        boosts: Mapping[int, float] | None = None,
    ) -> None:
        """Routes each day that is not settled under its offers, from its best option. See `Effort.run`."""
        jobs = [self._job(day, each) for day, each in offers.items() if not self.is_settled(day, each)]
        for job, answer in self.effort.run(jobs, depth, until, boosts):
            key = tuple(job.offers)
            self._depths[job.day][key] = max(depth, self._depths[job.day].get(key, 0.0))
            self._take(job, answer, (prices or {}).get(job.day, ()))

    def rush(self, offers: Mapping[int, Sequence[Offer]]) -> None:
        """Gives each day that no option serves under its offers the briefest call, even when the time is up."""
        lacking = [day for day, each in offers.items() if self.columns.cheapest(day, each)[1] == math.inf]
        jobs = [self._job(day, offers[day]) for day in lacking if not self.is_settled(day, offers[day])]
        for job, answer in self.effort.rush(jobs):
            self._take(job, answer)

    def recombine(
        self,
        offers: Mapping[int, Sequence[Offer]],
        depth: float,
        until: float = 1.0,
        prices: Mapping[int, Sequence[float]] | None = None,
        *,
        free_mix: bool = False,
    ) -> tuple[list[int], list[int]]:
        """Solves [Mi] over the pool of each day that has one. Returns the days tried, and those that got cheaper."""
        days = [day for day in offers if len(self.pools[day]) > len(self.days[day].stops)]
        days = [day for day in days if not self.is_settled(day, offers[day])]
        before = {day: self.columns.cheapest(day, offers[day])[1] for day in days}
        jobs = [
            replace(self._job(day, offers[day]), solver=Recombiner(tuple(self.pools[day]), free_mix)) for day in days
        ]
        for job, answer in self.effort.run(jobs, depth, until):
            self._take(job, answer, (prices or {}).get(job.day, ()))
        return days, [day for day in days if cheaper(self.columns.cheapest(day, offers[day])[1], before[day])]

    def under(self, fleet: Sequence[int], days: Iterable[int] | None = None) -> dict[int, list[Offer]]:
        """The offers of a fleet on some days, or on all."""
        offers = fleet_offers(self.days[0], fleet)
        return dict.fromkeys(range(len(self.days)) if days is None else days, offers)

    def unserved(self, fleet: Sequence[int]) -> list[int]:
        """The days that no option serves with this fleet."""
        return [int(day) for day in np.flatnonzero(np.isinf(self.columns.day_costs(fleet)))]

    def depth_reached(self, day: int, offers: Sequence[Offer]) -> float:
        """The depth of the longest call under these offers: 0 if there was none, and infinite if they are settled."""
        return math.inf if self.is_settled(day, offers) else self._depths[day].get(tuple(offers), 0.0)

    def is_settled(self, day: int, offers: Sequence[Offer]) -> bool:
        """Whether it is proven that nothing beats the day's best option under these offers, or that none exists."""
        if not self.days[day].stops or tuple(offers) in self._proofs[day]:
            return True
        wider = [cost for other, cost in self._proofs[day].items() if _includes(other, offers)]
        if wider and not cheaper(max(wider), self.columns.cheapest(day, offers)[1]):
            return True
        limited = any(offer.count is not None for offer in offers) or len(offers) < len(self.terms.fixed)
        return limited and lacks_capacity(self.days[day], self._groups(day), offers)

    def refit(self, *fleets: Sequence[int] | None) -> bool:
        """Moves to the best fleet near the present one or near one of `fleets`. True if the fleet changed."""
        given = [tuple(fleet) for fleet in fleets if fleet is not None and self.terms.allows(fleet)]
        before = self.fleet
        self.fleet = self.columns.descend(min([before, *given], key=self.columns.rank))
        self.trail.append(Step(self.effort.spent, self.fleet, self.cost))
        self.monitor.report(cost=self.trail[-1].cost)
        return self.fleet != before

    def plan(self) -> Plan:
        """The checked plan of the best fleet. Days that it cannot serve are listed as unserved."""
        best = [self.columns.cheapest(day, offers) for day, offers in self.under(self.fleet).items()]
        tours = [option.tours if option is not None and cost < math.inf else None for option, cost in best]
        plan = assemble(self.problem, tours, self.fleet)
        self.monitor.report(cost=None if plan.unserved else plan.cost)
        return plan

    def save(self) -> None:
        """Writes the checkpoint, if there is one."""
        if self._checkpoint is None:
            return
        visits = SAVED_STOPS // len(self.days)
        for day, offers in self.under(self.fleet, range(len(self.days))).items():
            best, _ = self.columns.cheapest(day, offers) if day in self._unsaved else (None, 0)
            if best is not None:
                others = [option for option in reversed(self.columns.of(day)) if option is not best]
                kept = [best, *others][: max(2, visits // max(1, len(self.days[day].stops)))]
                self._checkpoint.record(day, [o.tours for o in kept], list(self.pools[day])[-1 - visits // 50 :])
        self._unsaved.clear()
        self._checkpoint.save(self.fleet)

    def _job(self, day: int, offers: Sequence[Offer]) -> Job:
        best, _ = self.columns.cheapest(day, offers)
        start = self._partial.get(day, ()) if best is None else best.tours
        return Job(day=day, offers=offers, start=start, pool_size=self.pools[day].capacity // 4)

    def _keep(self, day: int, tours: Sequence[Tour], prices: Sequence[float] = ()) -> None:
        self.pools[day].update(tours)
        if self.columns.add(day, tours, prices):
            self._unsaved.add(day)

    def _take(self, job: Job, answer: Answer, prices: Sequence[float] = ()) -> None:
        self.pools[job.day].update(answer.pool)
        if answer.result.tours is not None:
            self._keep(job.day, answer.result.tours, prices)
        if answer.result.proven:
            self._proofs[job.day][tuple(job.offers)] = self.columns.cheapest(job.day, job.offers)[1]
        if now() >= self._reported + 0.5:
            self._reported = now()
            self.trail.append(Step(self.effort.spent, self.fleet, self.cost))
            self.monitor.report(cost=self.trail[-1].cost)
        if self._checkpoint is not None and self._checkpoint.due():
            self.save()


@contextmanager
def open_horizon(
    problem: Problem,
    run: Run,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Iterator[Horizon]:
    """A run with its workers started, and with `run.start` and the checkpoint taken over."""
    refuse("the fleet master", fleet_features(problem, beyond=HONOURED))
    if day_solver is None:
        day_solver = default_day_solver
    file, saved = open_checkpoint(checkpoint, problem, resume)
    interim, fresh = (None, nullcontext()) if file is None else (file.interim, file.kept_fresh())
    with fresh, open_executor(problem.days, day_solver, run.workers, scheduler, interim) as executor:
        horizon = Horizon(problem, run, executor, file)
        horizon.adopt(run.start, saved)
        if run.start is not None:
            horizon.save()  # the file may hold an earlier turn of this run, and must not lose its days
        run.monitor.fall_back_on(problem, horizon.plan)
        yield horizon
        horizon.save()


def _includes(wide: Sequence[Offer], narrow: Sequence[Offer]) -> bool:
    """Whether each of the `narrow` offers has its own match in `wide` with as many vehicles at no higher price."""
    match = {(offer.vehicle, offer.hired): offer for offer in wide}
    if len({(offer.vehicle, offer.hired) for offer in narrow}) < len(narrow):
        return False
    return all(
        (other := match.get((offer.vehicle, offer.hired))) is not None
        and other.price <= offer.price
        and (other.count is None or (offer.count is not None and offer.count <= other.count))
        for offer in narrow
    )
