"""Runs the labelling kernels in slices, so that deadlines hold, and gives them room."""

import math
from typing import NamedTuple

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.decomposition.exact.kernels import arrays as at
from fleetfit.decomposition.exact.kernels.arrays import Completions, Fronts, Graph, Labels, Prices
from fleetfit.decomposition.exact.kernels.completion import fill_completions
from fleetfit.decomposition.exact.kernels.labelling import label_routes

SLICE = 4_000_000
"""The work of one kernel call."""
MOST_LABELS = 4_000_000


class Labelling(NamedTuple):
    """No route has a reduced cost below `floor`. There are no labels if that settles it, or if time ran out."""

    floor: float
    labels: Labels | None
    fronts: Fronts | None
    finished: bool


def buckets(graph: Graph) -> int:
    """The number of buckets of load."""
    return int(graph.upper[0, 0] / graph.width) + 1


def is_timed(graph: Graph) -> bool:
    """Whether there is a second resource, which is usually a time."""
    return bool(graph.use.shape[1] > 1 and graph.upper[0, 1] > 0)


def label_all(graph: Graph, prices: Prices, rough: bool, most_work: float, budget: Budget) -> Labelling:
    """Labels under completion bounds by load. If that proves slow, it starts again under bounds by load and time."""
    table_work = buckets(graph) * max(1, len(graph.cost))
    finest = min(96, 200_000_000 // table_work, 2_000_000 // (buckets(graph) * len(graph.lower)))
    attempts = [(0, most_work)]
    if is_timed(graph) and finest >= 12 and not rough:
        attempts = [(0, min(most_work, finest * table_work / 8)), (finest, most_work)]
    result = Labelling(-math.inf, None, None, False)
    for ticks, work in attempts:
        if result.finished or (ahead := _completions(graph, prices, ticks, budget)) is None:
            break
        if (floor := float(ahead.best[-1, -1, 0])) >= prices.threshold:
            return Labelling(floor, None, None, True)
        result = Labelling(floor, *_label(graph, prices, ahead, rough, work, budget))
    return result


def _completions(graph: Graph, prices: Prices, ticks: int, budget: Budget) -> Completions | None:
    shape = buckets(graph), ticks + 1, len(graph.lower)
    rate = ticks / float(graph.upper[0, 1]) if ticks else 0.0
    table = Completions(np.empty(shape), np.empty(shape, dtype=np.int64), np.empty(shape), rate)
    units = np.zeros((len(graph.cost), 2), dtype=np.int64)
    units[:, 0], units[:, 1] = graph.use[:, 0] / graph.width, graph.use[:, 1] * rate if ticks else 0
    rows = max(1, 2 * SLICE // max(1, len(graph.cost) * shape[1]))
    for start in range(0, shape[0], rows):
        if budget.expired():
            return None
        fill_completions(graph, prices.cost, units, table, start, min(start + rows, shape[0]))
    return table


def _label(
    graph: Graph, prices: Prices, ahead: Completions, rough: bool, most_work: float, budget: Budget
) -> tuple[Labels, Fronts, bool]:
    size = len(graph.lower)
    labels = first_label(graph, prices, 0, at.NEXT + 1, size * buckets(graph))
    labels.heads[0] = 0
    memories = 1 if rough else 1 << graph.neighbours.shape[1]
    timed = is_timed(graph) and (rough or graph.use.shape[1] == 2)
    ticks = min(64, max(4, 500_000 // (size * memories))) if timed else 0
    fronts = Fronts(
        settled=np.full((size, memories), -1),
        ceiling=np.full((size, memories, ticks + 1), np.inf),
        ticks_a_unit=ticks / float(graph.upper[0, 1]) if timed else 0.0,
        route_cost=np.full(size, prices.threshold),
        route_label=np.full(size, -1),
        route_way=np.full(size, -1),
    )
    while True:
        until = int(min(labels.progress[at.WORK] + SLICE, most_work + 1))
        status = label_routes(graph, prices, ahead, labels, fronts, rough, until)
        if status == at.DONE or must_stop(labels, most_work, budget):
            return labels, fronts, status == at.DONE
        labels = grown(labels) if status == at.FULL else labels


def first_label(graph: Graph, prices: Prices, more_values: int, links: int, lists: int) -> Labels:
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
    labels.links[0, at.ODD] = prices.primed
    labels.links[0, at.WAY] = labels.links[0, at.NEXT] = -1
    return labels


def grown(labels: Labels) -> Labels:
    """The same labels with more room."""
    rows = len(labels.values)
    values = np.empty((4 * rows, labels.values.shape[1]))
    links = np.empty((4 * rows, labels.links.shape[1]), dtype=np.int64)
    values[:rows], links[:rows] = labels.values, labels.links
    return labels._replace(values=values, links=links)


def must_stop(labels: Labels, most_work: float, budget: Budget) -> bool:
    """Whether work, memory or time has run out."""
    return bool(labels.progress[at.WORK] > most_work or labels.progress[at.USED] > MOST_LABELS or budget.expired())
