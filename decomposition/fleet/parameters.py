"""The numbers that steer the methods for many days.

A *length* is that of a call of the day solver: the share of the budget that one such call for every day would take.
A *trial* call is just long enough to compare vehicle mixes, and a *batch* is one call for each worker. A field that
ends in `_until` is the share of the budget by which a stage ends. See `runtime/effort.py`.
"""

from dataclasses import dataclass
from itertools import product

from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.decomposition.routing.parameters import RoutingParameters
from fleetfit.decomposition.runtime.effort import EffortParameters


@dataclass(frozen=True, kw_only=True)
class PoolParameters(Parameters):
    """The sizes of the route pools and of a checkpoint.

    Attributes:
        most_stops: Larger days keep no route pool: their long routes seldom combine into anything new.
        tours_a_day: The most tours in one day's pool.
        tours_in_all: The most tours in the pools of all days.
        returned: The share of a pool that one call of the day solver may fill.
        saved_visits: About how many visits the columns of a checkpoint hold, so that saving and resuming stay quick.
        visits_per_saved_tour: A checkpoint also holds one pooled tour for so many of those.
    """

    most_stops: int = 100
    tours_a_day: int = 2000
    tours_in_all: int = 200_000
    returned: Share = 0.25
    saved_visits: Count = 300_000
    visits_per_saved_tour: Count = 50


@dataclass(frozen=True, kw_only=True)
class GenerationParameters(Parameters):
    """Column generation.

    Attributes:
        tailing_off: It ends once the estimate leaves less than this share of the value of [LM] to gain.
        priced_days: The share of the days that a heuristic prices in one round.
        quick_trials: Pricing over the route pools is tried on at least so many days.
        quick_success: It goes on while this share of the further tries yields a column.
    """

    tailing_off: Share = 1e-4
    priced_days: Share = 0.25
    quick_trials: int = 4
    quick_success: Share = 0.5


@dataclass(frozen=True, kw_only=True)
class DesignParameters(Parameters):
    """The first fleet.

    Attributes:
        first_call: The share of the whole time for a call on the hardest day.
        second_call: The same for a typical day or another day that chooses the mix, and the most for a repeated call.
        later_call: The same for a day that may have to add to the fleet.
        ample_ms_per_stop: With more milliseconds a stop than this, those calls grow no longer...
        fewest_trials: ...unless they would then be shorter than so many trial calls.
        design_until: After this, no call is repeated and no other day chooses the mix.
        typical_rank: The share of the days that are harder than the typical ones.
        typical_batches: How many batches of typical days are routed.
        routing_trials: All days are then routed under the fleet, with calls as long as so many trial calls.
        peak: The hardest day pays for vehicles that other days leave idle: its share of the work, times this.
        large_rise: The share by which one day must raise the cost of the fleet, to be given the choice of the mix.
        idle_price: A vehicle of the fleet costs this share of its daily cost, so a day leaves what it does not need.
        most_batches: The number of days that are checked together doubles, up to so many batches.
        growth: A repeated call is so many times as long as the last.
    """

    first_call: Share = 0.05
    second_call: Share = 0.025
    later_call: Share = 0.012
    ample_ms_per_stop: Positive = 150
    fewest_trials: float = 3
    design_until: Share = 0.5
    typical_rank: Share = 0.4
    typical_batches: Count = 2
    routing_trials: Positive = 2
    peak: Positive = 2.0
    large_rise: float = 0.08
    idle_price: Share = 0.3
    most_batches: Count = 8
    growth: Positive = 2.5


@dataclass(frozen=True, kw_only=True)
class FeasibilityParameters(Parameters):
    """The search for routes on every day, and for a fleet that serves them all.

    Attributes:
        growth: A call on a day that is still without routes is so many times as long as the last.
        master_share: The share of the time for [M] while there is no plan.
        most_refuted: The search gives up after so many fleets in a row that provably fail.
        walk_on: The probability of moving on from the last fleet, and not from the best.
        restart: Under fleet rows, the probability of a new random fleet.
        redraws: Under them, so many random fleets may stand in for one that has been tried before.
        skew: Each kind's weight in a random fleet is a uniform draw to this power...
        least_weight: ...plus this.
        given_fleet: The length and the end of each round on the days that a given fleet does not yet serve.
        drivers_until: The fraction of the budget by which the drivers of a given fleet are chosen.
    """

    growth: Positive = 3
    master_share: Share = 0.2
    most_refuted: Count = 200
    walk_on: Share = 0.7
    restart: Share = 0.5
    redraws: int = 4
    skew: Positive = 3
    least_weight: Positive = 1e-3
    given_fleet: tuple[tuple[float, float], ...] = ((0.05, 0.1), (0.2, 0.25), (0.8, 0.5))
    drivers_until: Share = 0.5


@dataclass(frozen=True, kw_only=True)
class NeighbourParameters(Parameters):
    """The local search over fleets.

    Attributes:
        most_kinds: Moves grow with the square of the kinds, so among more than these only so many are moved.
        size_ratio: One vehicle is traded against two of a kind that it exceeds in capacity by this factor.
        row_trades: Under fleet rows, the changes to one kind's count and to another's that are tried together.
        lost_capacity: In ranking fleets, lost capacity costs so many times the fleet's average for it.
        lasting_loss: In ranking fleets, the share of a day's loss that rerouting does not win back.
        near_miss: A fleet that loses by less than this share of the cost gets a second call on its worse days.
        retry: A day that a cheaper fleet fails to serve gets one more call, so many times as long.
        hoped_quantile: The days not yet rerouted are hoped to do as well as this quantile of the others...
        hoped_after: ...once this share of them is rerouted, and until then as well as the best.
        fewest_days: A fleet that is dearer to own is given up only after so many days.
        large_gain: A move that saves this share of the cost is worth more than better routes...
        extension: ...so it gives the search this much more of the budget...
        extended_until: ...up to this.
        master_share: The share of the time for [M] once no neighbour is left to try.
        growth: The calls of the next pass are so many times as long.
    """

    most_kinds: Count = 24
    size_ratio: Positive = 1.3
    row_trades: tuple[tuple[int, int], ...] = tuple(product((-2, -1, 1, 2), (-3, -2, -1, 1, 2, 3)))
    lost_capacity: float = 2
    lasting_loss: Share = 0.5
    near_miss: Share = 0.003
    retry: Positive = 3
    hoped_quantile: Share = 0.25
    hoped_after: Share = 1 / 3
    fewest_days: int = 6
    large_gain: Share = 0.005
    extension: Share = 0.15
    extended_until: Share = 0.85
    master_share: Share = 0.01
    growth: Positive = 2


@dataclass(frozen=True, kw_only=True)
class PolishParameters(Parameters):
    """The last rounds of routing, under the chosen fleet. Shares are of the budget that is left.

    Attributes:
        first_round: The share of the round that shows which days still improve.
        second_round: The share of the next, if set partitioning is to follow...
        pooled_days: ...which takes a route pool on this share of the days.
        recombining: The share of set partitioning in each later round.
        start_until: No round starts after this.
        least_boost: A day that did not improve gets this multiple of its time, and one that gained the average gets 1.
        most_boost: No day gets more than this multiple.
    """

    first_round: Share = 0.3
    second_round: Share = 0.93
    pooled_days: Share = 0.5
    recombining: Share = 0.8
    start_until: Share = 0.99
    least_boost: Share = 0.6
    most_boost: Positive = 1.5


@dataclass(frozen=True, kw_only=True)
class StabilityParameters(Parameters):
    """The estimates of how firm the chosen fleet is.

    Attributes:
        least_ms_per_stop: With less time, no rival fleet has had a fair try, and the routes are far from their best.
        most_compared: The most fleets that are compared.
        nearly: A fleet is an alternative if it seems to cost at most this share more.
        most_alternatives: The most alternatives that are reported.
        resamples: The number of bootstrap samples of the days.
        fewest_days: Fewer days are not resampled.
        late_gain: A gain of this share of the cost, late in a run, shows that more time would have paid.
        late_fleet: The share of the run after which a change of fleet is late.
        late_cost: The same for any gain.
    """

    least_ms_per_stop: float = 1.0
    most_compared: Count = 200
    nearly: Share = 0.01
    most_alternatives: int = 5
    resamples: Count = 200
    fewest_days: int = 5
    late_gain: Share = 0.005
    late_fleet: Share = 0.55
    late_cost: Share = 0.7


@dataclass(frozen=True, kw_only=True)
class SampleParameters(Parameters):
    """Choosing the fleet on a sample of days, where the budget is too thin for all.

    Attributes:
        share: The share of the budget for the sample.
        ms_per_stop: Its days get so many milliseconds a stop. With fewer, routes are too rough to compare fleets by.
        fewest_days: The smallest sample.
        most_days: A sample is drawn only if it is at most this share of the days.
        peak_days: Unless anything can be hired, the share of the sample that goes to the days of most demand.
        length: The length of the calls on all days under the sample's fleet, and under its neighbours.
        retry_length: The length of a second call on the days that the fleet does not serve.
        retry_share: The share of the budget for those.
        neighbour_share: The share of the budget for trying the fleet's neighbours.
    """

    share: Share = 0.25
    ms_per_stop: Positive = 6.0
    fewest_days: Count = 16
    most_days: Share = 0.25
    peak_days: Share = 0.5
    length: Positive = 0.1
    retry_length: Positive = 0.5
    retry_share: Share = 0.1
    neighbour_share: Share = 0.15


@dataclass(frozen=True, kw_only=True)
class StageParameters(Parameters):
    """How `rmh` and `bap` divide the budget. Values between the two of a pair are interpolated.

    Attributes:
        stops: The mean stops of small days and of large ones. On large days, the noise of routing hides the
            differences between columns, and routes need more of the time.
        generation_until: When column generation ends, on small days and on large ones.
        choice_until: When the choice of the fleet ends, on small days and on large ones.
        ms_per_stop: The milliseconds a stop of a thin budget and of an ample one.
        choice_factor: What each of these multiplies `choice_until` by.
        generation_ms_per_stop: With fewer milliseconds a stop, a heuristic generates no columns.
        least_generation: Column generation gets this share of the budget even if it starts late...
        late_generation_until: ...up to this.
        master_share: The share of the time for [M].
        printed_length: The least length of a pricing call in the printed `rmh`, which never polishes its routes.
            The printed `bap` takes half of it.
        printed_until: When column generation ends in the printed `rmh`. [M] gets the rest.
        tree_share: The share of `choice_until` by which the tree of `bap` ends under heuristic pricing.
        tree_until: When the tree ends under exact pricing, or as printed.
        proving_length: A day solver that proves its answers stops by itself, so its calls may be this long.
        node_effort: What a node without a proof counts for under an iteration budget, even if it routes no day.
        alone_length: The length of the first calls in `union` and the approximate lower bound.
        least_subset_share: The least share of its part of the time in which `subset` designs a fleet.
        prices_seconds: The time after the deadline in which [D] may be solved for the plan's day prices.
        most_hurried_prices: After a stop, [D] is solved only if it has at most so many prices.
    """

    stops: tuple[float, float] = (50, 250)
    generation_until: tuple[float, float] = (0.22, 0.11)
    choice_until: tuple[float, float] = (0.75, 0.55)
    ms_per_stop: tuple[float, float] = (0.5, 3)
    choice_factor: tuple[float, float] = (0.4, 1.0)
    generation_ms_per_stop: float = 0.0
    least_generation: Share = 0.03
    late_generation_until: Share = 0.9
    master_share: Share = 0.02
    printed_length: Positive = 0.04
    printed_until: Share = 0.95
    tree_share: Share = 0.8
    tree_until: Share = 0.97
    proving_length: Positive = 0.5
    node_effort: Positive = 1e-3
    alone_length: Positive = 0.05
    least_subset_share: Share = 0.2
    prices_seconds: Positive = 1.0
    most_hurried_prices: int = 1000


@dataclass(frozen=True, kw_only=True)
class FleetParameters:
    """The numbers that steer `bap`, by stage. In `solve`, a part may be a dictionary of the fields that differ.

    Attributes:
        effort: How the budget turns into calls of the day solver.
        routing: The default day solver's set partitioning and regions.
        pools: The sizes of the route pools and of a checkpoint.
        generation: Column generation.
        design: The first fleet.
        feasibility: The search for a fleet that serves every day.
        neighbours: The local search over fleets.
        polish: The last rounds of routing.
        stability: The estimates of how firm the fleet is.
        sample: Choosing the fleet on a sample of days, in `rmh`.
        stages: When each stage ends.
    """

    effort: EffortParameters = EffortParameters()
    routing: RoutingParameters = RoutingParameters()
    pools: PoolParameters = PoolParameters()
    generation: GenerationParameters = GenerationParameters()
    design: DesignParameters = DesignParameters()
    feasibility: FeasibilityParameters = FeasibilityParameters()
    neighbours: NeighbourParameters = NeighbourParameters()
    polish: PolishParameters = PolishParameters()
    stability: StabilityParameters = StabilityParameters()
    sample: SampleParameters = SampleParameters()
    stages: StageParameters = StageParameters()
