"""Sets up the parts that all methods for many days share, and connects them."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from fleetfit.core.budget import now
from fleetfit.core.plan.assemble import tours_of
from fleetfit.core.plan.fleet_terms import FleetRange
from fleetfit.core.plan.fleets import fleet_counts
from fleetfit.core.plan.offers import Offer, fleet_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.staffing import driver_counts
from fleetfit.core.problem.features import PLAIN_FLEET, Feature, fleet_features, refuse
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.fleet.allowed import fully_staffed
from fleetfit.decomposition.fleet.columns import ColumnPool
from fleetfit.decomposition.fleet.incumbent import BestFleet
from fleetfit.decomposition.fleet.local_search import LocalSearch
from fleetfit.decomposition.fleet.parameters import FleetParameters
from fleetfit.decomposition.fleet.router import Router
from fleetfit.decomposition.fleet.saving import restore_columns, save_columns
from fleetfit.decomposition.routing.day_solver import DefaultDaySolver, slowness
from fleetfit.decomposition.runtime.checkpoint import Checkpoint, Saved, open_checkpoint
from fleetfit.decomposition.runtime.effort import NO_TIME, Effort
from fleetfit.decomposition.runtime.executor import open_executor
from fleetfit.decomposition.runtime.jobs import Executor
from fleetfit.heuristics.common.incumbent import serves
from fleetfit.heuristics.common.protocol import DaySolver

HONOURED = PLAIN_FLEET | {Feature.HIRE_LIMIT, Feature.TRADE, Feature.FLEET_ROWS}
"""The features of the fleet decision. The day solver answers for those of routing."""

REPORT_SECONDS = 0.5
"""Pricing the best fleet after every answer would hold up the workers, so it is reported only this often."""


class Horizon:
    """The parts of one run over all days of a problem.

    Attributes:
        columns: The columns and routes found so far.
        effort: Shares out the budget.
        router: Calls the day solver, and knows what it has proved.
        local_search: Moves between fleets, over the known columns.
        best: The best fleet and its plan.
        limits: The fleets that may be owned, without the counts that `max_fleet` or a row rules out.
        most_routes: No day needs more routes, so no plan gains from owning more vehicles of one kind.
        ms_per_stop: That of `effort`, in milliseconds of the lean engine.
        shortest_length: The least length of a call at which it pays to route all days.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        executor: Executor,
        checkpoint: Checkpoint | None,
        parameters: FleetParameters,
        vehicles: Sequence[int] | None = None,
    ) -> None:
        """With `vehicles`, which are given by kind, only the drivers are left to choose."""
        self.problem, self.days, self.monitor, self.parameters = problem, problem.days, run.monitor, parameters
        pools = parameters.pools
        size = min(pools.tours_a_day, pools.tours_in_all // len(self.days))
        self.columns = ColumnPool(problem, [size if len(day.stops) <= pools.most_stops else 0 for day in self.days])
        self.effort = Effort(self.days, run.budget, executor, parameters.effort)
        self.router = Router(self.columns, self.effort, parameters, self._after_answer)
        self.local_search = LocalSearch(self.columns, parameters.neighbours.most_kinds, vehicles is not None)
        self.best = BestFleet(self.local_search, self.effort, self.monitor)
        self.terms = self.columns.terms
        self.limits = self.terms.tightened(self.terms.limits)
        if vehicles is not None:
            self.limits = FleetRange(tuple(vehicles), tuple(vehicles))
            self.best.fleet = fully_staffed(self.terms, vehicles)
        self.most_routes = 10**6 if problem.split_deliveries else max(len(day.stops) for day in self.days)
        self.ms_per_stop = self.effort.ms_per_stop / slowness(self.days, parameters.routing)
        self.shortest_length = parameters.effort.useful_ms_per_stop / (self.ms_per_stop + NO_TIME)
        self._checkpoint, self._reported = checkpoint, -math.inf

    def under(self, fleet: Sequence[int], days: Iterable[int] | None = None) -> dict[int, list[Offer]]:
        """The offers of a fleet on some days, or on all."""
        return dict.fromkeys(range(len(self.days)) if days is None else days, fleet_offers(self.days[0], fleet))

    def adopt(self, start: Plan | None, saved: Saved | None = None) -> None:
        """Takes over what still fits of an earlier plan, and the content of a checkpoint."""
        fleets = []
        if start is not None:
            fleets.append((*fleet_counts(self.problem, start), *driver_counts(self.problem, start)))
            self.router.starts = dict(enumerate(tours_of(self.problem, start)))
            for number, tours in self.router.starts.items():
                if serves(self.days[number], tours):
                    self.columns.add(number, tours)
            if unfit := [day.name for number, day in enumerate(self.days) if not self.columns.of(number)]:
                self.monitor.note(
                    f"The start was used only in part: its routes do not serve {len(unfit)} of the {len(self.days)} "
                    f"days of this problem (the first is {unfit[0]})."
                )
        if saved is not None:
            restore_columns(self.columns, saved)
            if saved.fleet:
                fleets.append(saved.fleet)
        if self.local_search.drivers_only:
            fleets = [(*self.limits.least, *self.terms.drivers(fleet)) for fleet in fleets]
        fleets = [fleet if self.terms.allows(fleet) else self.terms.vehicles(fleet) for fleet in fleets]
        staffed = map(self.local_search.staffed, filter(self.terms.allows, fleets))
        self.best.fleet = min([*staffed, self.best.fleet], key=self.columns.rank)

    def save(self) -> None:
        """Writes the checkpoint, if there is one."""
        if self._checkpoint is not None:
            save_columns(self._checkpoint, self.columns, self.best.fleet, self.parameters.pools)

    def _after_answer(self) -> None:
        if now() >= self._reported + REPORT_SECONDS:
            self._reported = now()
            self.best.report()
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
    parameters: FleetParameters = FleetParameters(),
    vehicles: Sequence[int] | None = None,
) -> Iterator[Horizon]:
    """A run with its workers started, and with `run.start` and the checkpoint taken over."""
    refuse("the fleet master", fleet_features(problem, beyond=HONOURED))
    solver = DefaultDaySolver(parameters.routing) if day_solver is None else day_solver
    file, saved = open_checkpoint(checkpoint, problem, resume)
    interim, fresh = (None, nullcontext()) if file is None else (file.interim, file.kept_fresh())
    with fresh, open_executor(problem.days, solver, run.workers, scheduler, interim) as executor:
        horizon = Horizon(problem, run, executor, file, parameters, vehicles)
        horizon.adopt(run.start, saved)
        if run.start is not None:
            horizon.save()  # the file may hold an earlier turn of this run, and must not lose its days
        run.monitor.fall_back_on(problem, horizon.best.plan)
        yield horizon
        horizon.save()
        horizon.router.tell(run.monitor.audit)
