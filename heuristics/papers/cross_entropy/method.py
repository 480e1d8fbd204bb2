"""The method `cross-entropy`: Algorithm 3.5 of Mardaneh, Lin and Loxton.

P_ij(t), the chance that customer i follows node j on day t, is in `probabilities`. Each iteration draws M sets of
routes from it, prices each with its best fleet (Problem P), and sets P to (1 - alpha) P + alpha F, where F holds the
frequencies of the predecessors in the M_e cheapest sets.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fleetfit.core import validate
from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.errors import InputError, NoPlanError, UnsupportedError
from fleetfit.core.parameters import Count, Parameters
from fleetfit.core.plan.assemble import assemble, tours_of
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem import legs
from fleetfit.core.problem.features import PLAIN_FLEET, PLAIN_ROUTING, Feature, features, refuse
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.core.threads import Threads
from fleetfit.heuristics.common.starts import whole_start
from fleetfit.heuristics.papers.cross_entropy.instance import Instance, instance_of, uniform_probabilities
from fleetfit.heuristics.papers.cross_entropy.kernels.arrays import DRAWN, OVERLOADED, Network
from fleetfit.heuristics.papers.cross_entropy.kernels.sampling import learn
from fleetfit.heuristics.papers.cross_entropy.samples import Samples, draw, plan_of

NAME = "cross-entropy"
SUPPORTED = PLAIN_ROUTING | PLAIN_FLEET | {Feature.ARCS, Feature.MISSING_LEGS}

_ROUNDING = 1e-9
"""A smaller saving does not count as a cheaper sample."""


@dataclass(frozen=True, kw_only=True)
class Batching(Parameters):
    """Samples are drawn in batches, between which the deadline is checked.

    Attributes:
        work: About how many steps a batch takes.
        node_work: The steps counted for each node and kind, beside one for each pair of nodes.
        most_samples: The largest batch.
    """

    work: Count = 5_000_000
    node_work: int = 20
    most_samples: Count = 500


def cross_entropy(
    problem: Problem,
    run: Run,
    *,
    samples: int = 2000,
    elite: int = 20,
    smoothing: float = 0.3,
    tolerance: float = 0.01,
    patience: int = 100,
    reassign: bool = True,
) -> Plan:
    """Learns each customer's predecessor on each day from the cheapest of many random sets of routes.

    The paper names its five parameters but gives no values, so the defaults are ours. An iteration of the budget is
    one generation of samples. The plan's estimates hold "overload_percent", "iterations", and "converged", which is 1
    if the probabilities settled.

    Args:
        samples: M, the sets of routes drawn in each iteration.
        elite: M_e, how many of the cheapest it learns from.
        smoothing: Alpha, the weight of the elite against the earlier probabilities.
        tolerance: Epsilon. It stops when every day's probability matrix has a norm this close to that of certainty.
        patience: p_max. It stops after this many iterations without a cheaper sample.
        reassign: Whether routes move to idle owned vehicles. Without that, this is Algorithm 3.2.
    """
    _check_options(samples, elite, smoothing, tolerance, patience)
    _check_features(problem)
    search = _Sampling(instance_of(problem), run, int(samples), int(elite), reassign)
    probabilities = uniform_probabilities(search.instance.network)
    given = _usable_start(problem, run)
    run.monitor.report(NAME, cost=given.cost if given else None)
    lowest, stale = math.inf, 0
    with Threads(run.workers) as threads:
        while True:
            costs, predecessors = search.generation(probabilities, threads)
            lowest, stale = (costs[0], 0) if costs[0] < lowest - _ROUNDING else (lowest, stale + 1)
            converged = _has_converged(search.instance.network, probabilities, tolerance)
            spent = run.budget.iterations is not None and search.iterations >= run.budget.iterations
            if stale >= patience or converged or spent or run.budget.expired():
                break
            learn(search.instance.network, probabilities, predecessors, float(smoothing))
    found = None if search.best is None else plan_of(search.instance, *search.best)
    if not (plans := [plan for plan in (found, given) if plan is not None]):
        raise NoPlanError(f"{NAME} drew no routes that keep every rule. Allow more time, or use the method auto.")
    estimates = {
        "overload_percent": 100 * search.overloaded / max(1, search.drawn),
        "iterations": float(search.iterations),
        "converged": float(converged),
    }
    return replace(min(plans, key=lambda plan: plan.cost), estimates=estimates)


@dataclass
class _Sampling:
    """Draws generations, and remembers the cheapest valid sample and the counts of paths."""

    instance: Instance
    run: Run
    samples: int
    elite: int
    reassign: bool
    batching: Batching = Batching()
    iterations: int = 0
    drawn: int = 0
    overloaded: int = 0
    best: tuple[Samples, int] | None = field(default=None, repr=False)
    best_cost: float = math.inf

    def generation(self, probabilities: Floats, threads: Threads) -> tuple[Floats, Ints]:
        """The costs and predecessors of the elite of one generation, cheapest first."""
        costs, before = np.empty(0), np.empty((0, len(self.instance.network.demand)), np.int64)
        for batch in self._batches(probabilities, threads):
            self._note(batch)
            costs, before = np.r_[costs, batch.assignment.costs], np.r_[before, batch.before]
            kept = np.argsort(costs, kind="stable")[: self.elite]
            costs, before = costs[kept], before[kept]
        self.iterations += 1
        return costs, before

    def _batches(self, probabilities: Floats, threads: Threads) -> Iterator[Samples]:
        """At least one batch. Each has its own random stream, so the number of workers changes nothing."""
        budget, workers = self.run.budget, self.run.workers
        work = len(probabilities) + self.batching.node_work * self.instance.network.allowed.size
        size = max(1, min(self.batching.most_samples, self.batching.work // work))

        def batch(first: int) -> Samples:
            rng = np.random.default_rng([budget.seed % 2**64, self.iterations, first])
            return draw(self.instance, probabilities, min(size, self.samples - first), rng, reassign=self.reassign)

        firsts = range(0, self.samples, size)
        for wave in range(0, len(firsts), workers):
            yield from threads.map(batch, firsts[wave : wave + workers]) if workers > 1 else [batch(firsts[wave])]
            if budget.expired():
                return

    def _note(self, batch: Samples) -> None:
        self.drawn += int(batch.routes.tally[:, DRAWN].sum())
        self.overloaded += int(batch.routes.tally[:, OVERLOADED].sum())
        costs = np.where(batch.assignment.valid, batch.assignment.costs, math.inf)
        cheapest = int(costs.argmin())
        if costs[cheapest] < self.best_cost:
            self.best, self.best_cost = (batch, cheapest), float(costs[cheapest])
            self.run.monitor.report(cost=self.best_cost)


def _has_converged(network: Network, probabilities: Floats, tolerance: float) -> bool:
    """Step 14: whether each day's matrix has nearly the norm of one that is certain of every predecessor."""
    norms = np.sqrt(np.add.reduceat(probabilities**2, network.square[:-1]))
    return bool((np.abs(norms - np.sqrt(np.diff(network.first) - 1)) < tolerance).all())


def _usable_start(problem: Problem, run: Run) -> Plan | None:
    """The start's routes with their best fleet, if they serve this problem."""
    start = whole_start(problem, run)
    return None if start is None else assemble(problem, tours_of(problem, start))


def _check_features(problem: Problem) -> None:
    used = features(problem)
    refuse(NAME, used, SUPPORTED)
    parallel = (np.diff(legs.ways(day).first).max() > 1 for day in problem.days)
    if {Feature.ARCS, Feature.SHIFT_LIMITS} <= used and any(parallel):
        raise UnsupportedError(f"{NAME} cannot honour parallel arcs with shift limits. Use the method auto, which can.")


def _check_options(samples: int, elite: int, smoothing: float, tolerance: float, patience: int) -> None:
    if not 1 <= validate.count(NAME, "elite", elite) <= validate.count(NAME, "samples", samples):
        raise InputError(f"{NAME}: elite is {elite}; give a number from 1 up to samples, which is {samples}")
    if validate.amount(NAME, "smoothing", smoothing) > 1:
        raise InputError(f"{NAME}: smoothing is {smoothing}; give a share from 0 to 1")
    validate.amount(NAME, "tolerance", tolerance, positive=True)
    validate.count(NAME, "patience", patience, positive=True)
