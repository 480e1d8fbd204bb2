"""Runs the labelling kernels in slices, so that deadlines hold, and gives them room."""

import math
from typing import NamedTuple

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.decomposition.exact.kernels import arrays as at
from fleetfit.decomposition.exact.kernels.arrays import Completions, Fronts, Graph, Labels, ReducedCosts
from fleetfit.decomposition.exact.kernels.completion import fill_completions
from fleetfit.decomposition.exact.kernels.labelling import label_routes
from fleetfit.decomposition.exact.parameters import PricingParameters

SLICE = 4_000_000
"""The work of one kernel call."""


class Labelling(NamedTuple):
    """No route has a reduced cost below `bound`. There are no labels if that settles it, or if time ran out."""

    bound: float
    labels: Labels | None
    fronts: Fronts | None
    finished: bool


def buckets(graph: Graph) -> int:
    """The number of buckets of load."""
    return int(graph.upper[0, 0] / graph.width) + 1


def is_timed(graph: Graph) -> bool:
    """Whether there is a second resource, which is usually a time."""
    return bool(graph.use.shape[1] > 1 and graph.upper[0, 1] > 0)


def label_all(
    graph: Graph, reduced: ReducedCosts, heuristic: bool, max_work: float, budget: Budget, p: PricingParameters
) -> Labelling:
    """Labels under completion bounds by load. If that proves slow, it starts again under bounds by load and time."""
    table_work = buckets(graph) * max(1, len(graph.cost))
    table_size = buckets(graph) * len(graph.lower)
    fewest, most = p.completion_ticks
    finest = min(most, p.max_completion_work // table_work, p.max_completion_size // table_size)
    attempts = [(0, max_work)]
    if is_timed(graph) and finest >= fewest and not heuristic:
        attempts = [(0, min(max_work, finest * table_work * p.first_try)), (finest, max_work)]
    result = Labelling(-math.inf, None, None, False)
    for ticks, work in attempts:
        if result.finished or (ahead := _completions(graph, reduced, ticks, budget)) is None:
            break
        if (bound := float(ahead.best[-1, -1, 0])) >= reduced.threshold:
            return Labelling(bound, None, None, True)
        result = Labelling(bound, *_label(graph, reduced, ahead, heuristic, work, budget, p))
    return result


def _completions(graph: Graph, reduced: ReducedCosts, ticks: int, budget: Budget) -> Completions | None:
    shape = buckets(graph), ticks + 1, len(graph.lower)
    rate = ticks / float(graph.upper[0, 1]) if ticks else 0.0
    table = Completions(np.empty(shape), np.empty(shape, dtype=np.int64), np.empty(shape), rate)
    units = np.zeros((len(graph.cost), 2), dtype=np.int64)
    units[:, 0] = graph.use[:, 0] / graph.width
    units[:, 1] = graph.use[:, 1] * rate if ticks else 0
    rows = max(1, 2 * SLICE // max(1, len(graph.cost) * shape[1]))
    for start in range(0, shape[0], rows):
        if budget.expired():
            return None
        fill_completions(graph, reduced.cost, units, table, start, min(start + rows, shape[0]))
    return table


def _label(
    graph: Graph,
    reduced: ReducedCosts,
    ahead: Completions,
    heuristic: bool,
    max_work: float,
    budget: Budget,
    p: PricingParameters,
) -> tuple[Labels, Fronts, bool]:
    size = len(graph.lower)
    labels = first_label(graph, reduced, 0, at.NEXT + 1, size * buckets(graph))
    labels.heads[0] = 0
    memories = 1 if heuristic else 1 << graph.neighbours.shape[1]
    timed = is_timed(graph) and (heuristic or graph.use.shape[1] == 2)
    fewest, most = p.dominance_ticks
    ticks = min(most, max(fewest, p.dominance_size // (size * memories))) if timed else 0
    fronts = Fronts(
        settled=np.full((size, memories), -1),
        ceiling=np.full((size, memories, ticks + 1), np.inf),
        ticks_a_unit=ticks / float(graph.upper[0, 1]) if timed else 0.0,
        route_cost=np.full(size, reduced.threshold),
        route_label=np.full(size, -1),
        route_way=np.full(size, -1),
    )
    while True:
        until = int(min(labels.progress[at.WORK] + SLICE, max_work + 1))
        status = label_routes(graph, reduced, ahead, labels, fronts, heuristic, until)
        if status == at.DONE or must_stop(labels, max_work, p.max_labels, budget):
            return labels, fronts, status == at.DONE
        if status == at.FULL:
            labels = grown(labels)


def first_label(graph: Graph, reduced: ReducedCosts, more_values: int, links: int, lists: int) -> Labels:
    """Room for labels, with the empty path in row 0."""
    rows, resources = 128 * len(graph.lower), graph.use.shape[1]
    labels = Labels(
        np.empty((rows, 1 + resources + more_values)),
        np.empty((rows, links), dtype=np.int64),
        np.zeros(at.SORTED + 1, dtype=np.int64),
        np.full(lists, -1),
    )
    labels.values[0], labels.links[0], labels.progress[at.USED] = 0.0, 0, 1
    labels.values[0, 1 : 1 + resources] = graph.lower[0]
    labels.links[0, at.ODD] = reduced.primed
    labels.links[0, at.WAY] = labels.links[0, at.NEXT] = -1
    return labels


def grown(labels: Labels) -> Labels:
    """The same labels with more room."""
    rows = len(labels.values)
    values = np.empty((4 * rows, labels.values.shape[1]))
    links = np.empty((4 * rows, labels.links.shape[1]), dtype=np.int64)
    values[:rows], links[:rows] = labels.values, labels.links
    return labels._replace(values=values, links=links)


def must_stop(labels: Labels, max_work: float, max_labels: int, budget: Budget) -> bool:
    """Whether work, memory or time has run out."""
    return bool(labels.progress[at.WORK] > max_work or labels.progress[at.USED] > max_labels or budget.expired())
