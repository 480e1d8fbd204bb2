"""The numbers that steer branch, cut and price. None of them bears on whether a bound holds.

Work is counted in labelling steps and never in seconds, so that a search repeats exactly.
"""

from dataclasses import dataclass

from fleetfit.core.errors import InputError
from fleetfit.core.parameters import Count, Parameters, Positive, Share

MOST_NG_SIZE = 16
"""Labelling keeps a table over all subsets of each ng-set."""


@dataclass(frozen=True, kw_only=True)
class PricingParameters(Parameters):
    """The numbers that steer labelling.

    Attributes:
        ng_size: The neighbours in a stop's ng-set.
        small_day: With at most so many stops, exact labelling is always quick.
        nearest: The neighbours of a stop in the sparse graph of heuristic pricing.
        small_nearest: The same on a small day.
        max_labels: The labels at which one labelling is given up.
        load_buckets: The least number of buckets for a load that is not in whole units.
        small_load_buckets: The same on a small graph.
        small_graph: A graph is small with fewer nodes than this.
        max_load_buckets: Light stops are made heavier if the load would need more buckets than this.
        completion_ticks: The fewest and the most steps of time in completion bounds by time.
        max_completion_work: The most work on those bounds.
        max_completion_size: The most entries in their table.
        first_try: The share of their work that labelling may first spend without them.
        dominance_ticks: The fewest and the most steps of time in the table of dominance.
        dominance_size: About the entries in that table.
        enumeration_ticks: The steps of time in the completion bounds of route enumeration.
    """

    ng_size: int = 8
    small_day: int = 25
    nearest: Count = 10
    small_nearest: Count = 3
    max_labels: Count = 4_000_000
    load_buckets: Count = 256
    small_load_buckets: Count = 128
    small_graph: int = 40
    max_load_buckets: Count = 512
    completion_ticks: tuple[int, int] = (12, 96)
    max_completion_work: Count = 200_000_000
    max_completion_size: Count = 2_000_000
    first_try: Share = 0.125
    dominance_ticks: tuple[int, int] = (4, 64)
    dominance_size: Count = 500_000
    enumeration_ticks: Count = 24

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ng_size > MOST_NG_SIZE:
            raise InputError(f"PricingParameters: ng_size is {self.ng_size}; give at most {MOST_NG_SIZE}")


@dataclass(frozen=True, kw_only=True)
class ColumnParameters(Parameters):
    """The numbers that steer column generation at a node. A pair is a constant, and so many for each stop.

    Attributes:
        smoothing: The weight of the stability centre in the duals that are priced first (Wentges 1997).
        bound_every: At the root, the rounds between exact pricings at smoothed duals.
        new_routes: The routes that one pricing returns, beside the kind's share of one for each stop.
        max_routes: The master is cut down when it has more routes.
        kept_routes: The routes that it then keeps.
        child_routes: The routes that a child node starts with.
        tail_of_gap: Generation ends once the master is within this share of the node's gap of its bound.
        tail_of_cost: And within this share of its own cost.
        penalty: The first cost of an artificial column is at most so many times a plan's.
        penalty_growth: Its factor, whenever artificial columns stay in use.
        max_penalty_growth: The factor in all at which the node is given up.
    """

    smoothing: Share = 0.7
    bound_every: Count = 25
    new_routes: int = 4
    max_routes: tuple[int, int] = (300, 14)
    kept_routes: tuple[int, int] = (200, 7)
    child_routes: tuple[int, int] = (100, 5)
    tail_of_gap: Share = 0.02
    tail_of_cost: Share = 2e-4
    penalty: Positive = 2
    penalty_growth: Positive = 10
    max_penalty_growth: Positive = 1e8

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.penalty_growth <= 1:
            raise InputError(f"ColumnParameters: penalty_growth is {self.penalty_growth}; give a number above 1")


@dataclass(frozen=True, kw_only=True)
class CutParameters(Parameters):
    """The numbers that steer the cuts.

    Attributes:
        rounds: The most rounds of cuts at a node.
        min_violation: The least violation of a new cut.
        per_round: The most cuts of each family that a day gets in a round, beside those for its size.
        stops_per_cut: It gets one more for every so many stops.
        capacity_candidates: The sets that are looked at for each capacity cut wanted, with each divisor.
        min_difference: Sets are alike if they differ by at most this share of what they hold, or lack, in common.
        triple_candidates: The triples that are looked at for each subset-row cut wanted.
        triples_per_stop: A stop may be in so many new triples, or so many times the cuts a stop.
        max_work: No subset-row cut is added once pricing one day takes this much work.
        work_backoff: That is divided by this whenever a labelling is given up.
        fractional_work: The share of it that holds while vehicle counts are fractional.
        gap_cap: In judging a round of cuts, the gap counts as at most this share of the cost.
        min_gain: A round is slow if it closes less than this share of the gap.
        fractional_min_gain: The same while vehicle counts are fractional, when one slow round ends the cuts.
        slow_rounds: The slow rounds that end the cuts once the counts are whole.
    """

    rounds: int = 30
    min_violation: Positive = 0.04
    per_round: Count = 8
    stops_per_cut: Count = 4
    capacity_candidates: Count = 4
    min_difference: float = 0.2
    triple_candidates: Count = 30
    triples_per_stop: tuple[int, int] = (2, 5)
    max_work: float = 3e7
    work_backoff: Positive = 10
    fractional_work: Share = 0.1
    gap_cap: Share = 0.05
    min_gain: Share = 0.04
    fractional_min_gain: Share = 0.1
    slow_rounds: Count = 2


@dataclass(frozen=True, kw_only=True)
class SearchParameters(Parameters):
    """The numbers that steer the search tree, with those of its parts.

    Attributes:
        max_stops: On a larger day, labelling does not finish in useful time.
        long_route: Where both load and time limit routes of more stops than this, labels are too many.
        max_work: The work at which one labelling is given up.
        candidates: The candidates of strong branching.
        min_score: The least share of the gap that a child counts as closing, so that products still rank.
        min_fraction: Ryan and Foster's rule takes pairs whose shared flow is at least this far from whole.
        costly_share: A kind is costly if it takes more than this share of pricing's work.
        costly_use: And if fewer of its routes than this are in use.
        max_enumerated: The most routes that are enumerated for set partitioning.
        last_enumerated: The same where no branching is left.
        work_per_route: The work that enumeration may spend for each of those.
        enumeration_retry: After a failure, enumeration waits for a gap below this share of that one.
        enumeration_nodes: The nodes of set partitioning over enumerated routes.
        rounding_nodes: The nodes for making the supply whole under whole routes.
        heuristic_iterations: For a day's incumbent under a fixed fleet: a constant, and so many for each pair of stops.
        pricing: Those of labelling.
        columns: Those of column generation.
        cuts: Those of the cuts.
    """

    max_stops: int = 130
    long_route: int = 11
    max_work: float = 1.5e9
    candidates: Count = 8
    min_score: Positive = 1e-4
    min_fraction: Positive = 0.05
    costly_share: Share = 0.7
    costly_use: float = 0.25
    max_enumerated: int = 4000
    last_enumerated: int = 100_000
    work_per_route: Count = 10_000
    enumeration_retry: Share = 0.7
    enumeration_nodes: Count = 300
    rounding_nodes: Count = 100
    heuristic_iterations: tuple[int, int] = (500, 20)
    pricing: PricingParameters = PricingParameters()
    columns: ColumnParameters = ColumnParameters()
    cuts: CutParameters = CutParameters()


def scaled(pair: tuple[int, int], size: int) -> int:
    """The value of a parameter that is a constant, and so much for each unit of a size."""
    return pair[0] + pair[1] * size
