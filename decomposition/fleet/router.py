"""Calls the day solver, puts its answers into the column pool, and remembers what it has tried and proved.

Let z(O) be a day's least cost under the offers O. If O' offers all that O does, at no higher price, then
z(O') <= z(O). So a proof of z(O') also settles O, once a column costs no more than z(O') under O.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from fleetfit.core.audit import Audit, Claim
from fleetfit.core.plan.offers import Offer, fleet_offers
from fleetfit.core.plan.tour import Tour
from fleetfit.decomposition.fleet.capacity import demand_groups, lacks_capacity
from fleetfit.decomposition.fleet.columns import ColumnPool, cheaper
from fleetfit.decomposition.fleet.parameters import FleetParameters
from fleetfit.decomposition.routing.day_solver import Recombiner
from fleetfit.decomposition.runtime.effort import Effort
from fleetfit.decomposition.runtime.jobs import Answer, Job

OffersByDay = Mapping[int, Sequence[Offer]]
PricesByDay = Mapping[int, Sequence[float]]


class Router:
    """Routes days under offers. `length` and `until` are those of `Effort.run`.

    Attributes:
        starts: By day, tours to start from while it has no column. They need not serve the day.
    """

    def __init__(
        self, columns: ColumnPool, effort: Effort, parameters: FleetParameters, on_answer: Callable[[], None]
    ) -> None:
        """`on_answer` is called after each answer."""
        self._columns, self._effort, self._parameters, self._on_answer = columns, effort, parameters, on_answer
        self._days = columns.problem.days
        self._groups = cache(lambda day: demand_groups(columns.problem.days[day]))
        self._lengths: list[dict[tuple[Offer, ...], float]] = [{} for _ in self._days]
        self._proofs: list[dict[tuple[Offer, ...], float]] = [{} for _ in self._days]
        self.starts: dict[int, Sequence[Tour]] = {}

    @property
    def proves(self) -> bool:
        """Whether the day solver has proved an answer on every day."""
        return all(proofs or not day.stops for proofs, day in zip(self._proofs, self._days, strict=True))

    def lacking_proof(self) -> list[int]:
        """The days without any proof, if the day solver has shown on some other day that it can give one."""
        if not any(self._proofs):
            return []
        return [number for number, day in enumerate(self._days) if day.stops and not self._proofs[number]]

    def route(
        self,
        offers: OffersByDay,
        length: float,
        until: float = 1.0,
        *,
        prices: PricesByDay | None = None,
        boosts: Mapping[int, float] | None = None,
    ) -> None:
        """Routes each day that is not settled under its offers, from its best column. New columns note `prices`."""
        for job, answer in self._effort.run(self._jobs(offers), length, until, boosts):
            lengths, key = self._lengths[job.day], tuple(job.offers)
            lengths[key] = max(length, lengths.get(key, 0.0))
            self._take(job, answer, prices)

    def rush(self, offers: OffersByDay) -> None:
        """Gives each day that no column serves under its offers the briefest call, even when the time is up."""
        lacking = {day: each for day, each in offers.items() if self._columns.cost_under(day, each) == math.inf}
        for job, answer in self._effort.rush(self._jobs(lacking)):
            self._take(job, answer, None)

    def recombine(
        self,
        offers: OffersByDay,
        length: float,
        until: float = 1.0,
        prices: PricesByDay | None = None,
        *,
        free_mix: bool = False,
    ) -> tuple[list[int], list[int]]:
        """Solves [Mi] over the pool of each day that has one. Returns the days tried, and those that got cheaper."""
        pools, cost, routing = self._columns.routes, self._columns.cost_under, self._parameters.routing
        jobs = self._jobs({day: each for day, each in offers.items() if len(pools[day]) > len(self._days[day].stops)})
        jobs = [replace(job, solver=Recombiner(tuple(pools[job.day]), free_mix, routing)) for job in jobs]
        before = {job.day: cost(job.day, job.offers) for job in jobs}
        for job, answer in self._effort.run(jobs, length, until):
            self._take(job, answer, prices)
        return list(before), [day for day in before if cheaper(cost(day, offers[day]), before[day])]

    def longest_call(self, day: int, offers: Sequence[Offer]) -> float:
        """The length of the longest call under these offers: 0 if there was none, and infinite if they are settled."""
        return math.inf if self.is_settled(day, offers) else self._lengths[day].get(tuple(offers), 0.0)

    def is_due(self, day: int, offers: Sequence[Offer], length: float) -> bool:
        """Whether a day has had no call under these offers or, where a call may prove, none of this length."""
        reached = self.longest_call(day, offers)
        return not reached or (reached < length and self.proves)

    def is_settled(self, day: int, offers: Sequence[Offer]) -> bool:
        """Whether it is proven that nothing beats the day's best column under these offers, or that none exists."""
        if not self._days[day].stops or tuple(offers) in self._proofs[day]:
            return True
        wider = [cost for other, cost in self._proofs[day].items() if _includes(other, offers)]
        if wider and not cheaper(max(wider), self._columns.cost_under(day, offers)):
            return True
        limited = any(offer.count is not None for offer in offers) or len(offers) < len(self._days[day].vehicles)
        return limited and lacks_capacity(self._days[day], self._groups(day), offers)

    def refutes(self, fleet: Sequence[int]) -> bool:
        """Whether it is proven that the fleet cannot serve some day."""
        offers = fleet_offers(self._days[0], fleet)
        settled = (day for day in self._columns.unserved(fleet) if self.is_settled(day, offers))
        return any(self._columns.cost_under(day, offers) == math.inf for day in settled)

    def tell(self, audit: Audit) -> None:
        """Hands every day's columns and proofs to the audit."""
        for number, (day, proofs) in enumerate(zip(self._days, self._proofs, strict=True)):
            audit.know(day, [column.tours for column in self._columns.of(number)])
            audit.claim(day, [Claim.under(day, offers, cost) for offers, cost in proofs.items()])

    def _jobs(self, offers: OffersByDay) -> list[Job]:
        """A job for each of the days that is not settled."""
        return [self._job(day, each) for day, each in offers.items() if not self.is_settled(day, each)]

    def _job(self, day: int, offers: Sequence[Offer]) -> Job:
        best, _ = self._columns.cheapest(day, offers)
        start = self.starts.get(day, ()) if best is None else best.tours
        pool_size = int(self._parameters.pools.returned * self._columns.routes[day].capacity)
        return Job(day=day, offers=offers, start=start, pool_size=pool_size)

    def _take(self, job: Job, answer: Answer, prices: PricesByDay | None) -> None:
        self._columns.routes[job.day].update(answer.pool)
        if answer.result.tours is not None:
            self._columns.add(job.day, answer.result.tours, prices[job.day] if prices else ())
        if answer.result.proven:
            self._proofs[job.day][tuple(job.offers)] = self._columns.cost_under(job.day, job.offers)
        self._on_answer()


def _includes(wide: Sequence[Offer], narrow: Sequence[Offer]) -> bool:
    """Whether each of the `narrow` offers has its own match in `wide` with as many vehicles at no higher price."""
    match = {(offer.vehicle, offer.hired): offer for offer in wide}
    if len({(offer.vehicle, offer.hired) for offer in narrow}) < len(narrow):
        return False
    return all(
        (other := match.get((offer.vehicle, offer.hired))) is not None
        and other.price <= offer.price
        and other.roster in (None, offer.roster)
        and (other.count is None or (offer.count is not None and offer.count <= other.count))
        for offer in narrow
    )
