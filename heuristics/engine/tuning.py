"""The numbers that steer the engines. Temperatures are in units of a typical leg's cost.

Each field of a `Moves` is also a field of its kernels' control record, from which they read it.
"""

import math
from dataclasses import dataclass

from fleetfit.core.parameters import Count, Parameters, Positive, Share


@dataclass(frozen=True, kw_only=True)
class Moves(Parameters):
    """What both engines' kernels read. SISR is the method of Christiaens and Vanden Berghe (2020).

    Attributes:
        mean_removed: SISR's average number of removed customers.
        longest_string: SISR's maximum string length. Each ruin draws its own maximum, up to this.
        shortest_limit: The least maximum string length that a ruin draws.
        least_strings: A ruin draws its number of strings from at least this range, however long they may be.
        split_string_rate: SISR's split rate: the share of strings that preserve a run of customers in their middle.
        blink_rate: SISR's blink rate: the chance of overlooking the best position.
        shrink_rate: The share of ruins after which routes move to their cheapest kind before they are refilled.
        repair_rate: The share of ruins that are seeded in an infeasible route.
        neighbours: The routes of this many nearest customers are searched in full.
        penalty_period: The iterations between updates of the penalty weights.
        penalty_step: The factor on the weight of a violated constraint, at each update.
        coupling: How strongly each route's weights are drawn to their geometric mean over routes.
        least_penalty: The lower limit on a weight, in the engine's own unit.
        most_penalty: The upper limit.
    """

    mean_removed: Positive = 5.5
    longest_string: Positive = 15.0
    shortest_limit: Positive = 3.0
    least_strings: Positive = 2.2
    split_string_rate: Share = 0.5
    blink_rate: Share = 0.03
    shrink_rate: Share = 0.25
    repair_rate: Share = 0.15
    neighbours: int = 7
    penalty_period: Count = 50
    penalty_step: Positive = 1.2
    coupling: Share = 0.05
    least_penalty: Positive = 0.02
    most_penalty: Positive = 1e3


@dataclass(frozen=True, kw_only=True)
class LeanMoves(Moves):
    """What the lean kernels read. A penalty weight's unit is the dearest route's cost for a full load or shift.

    Attributes:
        first_penalty: The penalty weights at the start.
        distant: So many routes beyond the neighbours' are tried, on their legs to and from the depot.
        discount_rate: The share of moves in which new and larger vehicles seem cheaper than they are.
        mix_rate: The share of moves that change the fleet mix directly.
        swap_rate: The share of those that exchange two vehicles, where vehicles are scarce.
        mix_routes: The most routes that give up their vehicles in one change of the mix.
        mix_skew: The power of the uniform draw of that number. Above 1, it favours few routes.
        mix_spread: The most new vehicles is drawn from so many numbers, from one below those given up.
        spare_rate: The share of changes that count on other routes' spare capacity.
        cover_rate: The chance that each kind which covers the remaining load, from the smallest, is taken.
        perturbation_share: Iterations spent on perturbations of the mix and their repair, for each ordinary one.
        perturbation_length: The most repair iterations for every ten customers that a perturbation touched.
        perturbation_temperature: The temperature of the repair, as a share of the current one.
        perturbation_period: The iterations between two looks at the repair's progress.
        perturbation_pace: The repair is given up if, at its pace, it would close less than this share of the gap.
    """

    first_penalty: Positive = 3.0
    distant: int = 12
    discount_rate: Share = 0.05
    mix_rate: Share = 0.1
    swap_rate: Share = 0.4
    mix_routes: Count = 3
    mix_skew: Positive = 1.5
    mix_spread: Count = 4
    spare_rate: Share = 0.7
    cover_rate: Share = 0.8
    perturbation_share: float = 0.4
    perturbation_length: int = 30
    perturbation_temperature: float = 0.3
    perturbation_period: Count = 16
    perturbation_pace: float = 0.5


@dataclass(frozen=True, kw_only=True)
class RichMoves(Moves):
    """What the rich kernels read. A rate is the chance in one iteration, unless it says otherwise.

    Attributes:
        excess_cost: The unit of the weights on load and time: what the least excess costs, in typical legs.
        fault_cost: The unit of the weight on faults, in typical legs.
        least_fault_penalty: The lower limit on that weight.
        strict_penalty: The weights while a start is completed that should be feasible.
        split_depth: SISR's split depth: the chance that a preserved run stops growing at each customer.
        usual_string_rate: The share of strings that keep to the drawn maximum length.
        long_string: The maximum length of the others, as a multiple of `longest_string`.
        reach: Beyond `neighbours`, a customer's route is tried if this many times the cost of the way to it is less
            than the best insertion so far.
        large_day: With more nodes than this, an iteration may try only the neighbours' routes.
        narrow_rate: The chance that it does.
        narrow_start: With more visits than this, so does the completion of every start.
        high_blink_rate: The blink rate of a few iterations, as a small day has few greedy outcomes.
        one_window_rate: The chance that a customer with several windows tries just one, at random.
        tail_swap_rate: Two routes first trade their tails (2-opt*).
        tail_partners: The nearest so many customers, the seed included, are asked for that.
        tail_skip_rate: The chance that each of them is passed over.
        tail_warp: The time warp that the trade may add, in units of `Tables.time_step`.
        move_trip_rate: A trip moves to another route.
        split_merge_rate: A route is split, or two are merged.
        change_kind_rate: A route takes another kind.
        exchange_rate: The share of those changes that are an exchange with another route.
        most_shed: Routes that were merged or changed kind shed load until so many customers are queued.
        close_route_rate: A route of up to `short_route` stops is emptied.
        short_route: A longer route is emptied less often in proportion, since that is slow and seldom pays.
        closing_fee: In half of those iterations, a new route costs so many units of the weight on faults more.
        open_route_rate: A new route is forced open.
        open_trip_rate: A new trip gets a bonus.
        most_carried: The most customers that an ordinary ruin takes back from carriers.
        markup_rate: Carriers seem dearer than they are.
        first_markup: The factor on their prices in a solution that is built from nothing.
        prohibitive_markup: The factor at which a carrier is only a last resort. A day's first solution is built with
            this too, and the cheaper one is kept.
        cluster_rate: The share of ruins around a carrier's customer that take a whole cluster back from carriers.
        cluster_size: A cluster has at most this many customers over a uniform draw, so large ones are rare.
        whole_cluster_rate: The share of clusters that fill some trips at most, and meet the prohibitive markup.
        cluster_surplus: The others end at a vehicle's load, and a share more that is drawn up to this.
        cluster_route_rate: The share of clusters that open a route. The others begin wherever that costs least.
        cluster_exchange_rate: The share for which a random route is emptied, so that its vehicle is free.
        cluster_string_rate: The share for which strings are removed as well.
        labelling_nodes: This over the day's nodes is the chance that labelling chooses the ways and windows of the
            changed routes. A small day thus gets it often, and a large one loses little time.
        most_labels: The most labels that it keeps at one visit.
        least_exponent: A part of an order competes on its cost over a power of its share, drawn from this on.
        exponent_range: The width of that draw.
    """

    mean_removed: Positive = 7.0
    blink_rate: Share = 0.01
    shrink_rate: Share = 0.4
    penalty_step: Positive = 1.22
    coupling: Share = 0.03
    least_penalty: Positive = 1e-2
    most_penalty: Positive = 1e6
    excess_cost: Positive = 0.2
    fault_cost: Positive = 4.0
    least_fault_penalty: Positive = 0.3
    strict_penalty: Positive = 1e4
    split_depth: Share = 0.1
    usual_string_rate: Share = 0.97
    long_string: Positive = 3.0
    reach: float = 1.4
    large_day: int = 100
    narrow_rate: Share = 0.98
    narrow_start: int = 1000
    high_blink_rate: Share = 0.3
    one_window_rate: Share = 0.2
    tail_swap_rate: Share = 0.15
    tail_partners: int = 9
    tail_skip_rate: Share = 0.3
    tail_warp: float = 20.0
    move_trip_rate: Share = 0.1
    split_merge_rate: Share = 0.03
    change_kind_rate: Share = 0.1
    exchange_rate: Share = 0.3
    most_shed: int = 36
    close_route_rate: Share = 0.06
    short_route: Count = 9
    closing_fee: float = 100.0
    open_route_rate: Share = 0.06
    open_trip_rate: Share = 0.1
    most_carried: Count = 8
    markup_rate: Share = 0.4
    first_markup: Positive = 3.0
    prohibitive_markup: Positive = 1e3
    cluster_rate: Share = 0.05
    cluster_size: Positive = 20.0
    whole_cluster_rate: Share = 0.5
    cluster_surplus: float = 1.0
    cluster_route_rate: Share = 0.6
    cluster_exchange_rate: Share = 0.25
    cluster_string_rate: Share = 0.4
    labelling_nodes: float = 2.0
    most_labels: Count = 32
    least_exponent: Positive = 0.3
    exponent_range: float = 1.5


@dataclass(frozen=True, kw_only=True)
class Schedule(Parameters):
    """The cooling schedule of an annealing run.

    Attributes:
        initial_temperature: Where a run from nothing starts.
        warm_temperature: Where a run from good tours starts.
        final_temperature: Where a run ends.
        initial_infeasible: The target share of infeasible routes when a run starts.
        final_infeasible: Their target number when it ends. It is below 1, so that the solution is often feasible.
        settled_at: The share of a run after which that target is reached.
        short_route: With more stops a route, a run above the warm temperature is hotter throughout. Windows lock
            long routes into shapes that only a high temperature undoes.
        longest_route: Routes count as at most this multiple of `short_route`.
        initial_exponent: The power of that multiple that scales the initial temperature.
        final_exponent: The same for the final temperature.
        small_day: With more stops, a member of the population needs more iterations a stop in proportion, as one
            long run then does better than several short ones.
        calibration: For so many iterations the unit of temperature follows the solution, as a first one can be far
            too dear.
        price_share: Where travel is nearly free, this share of the vehicles' prices stands in for it in that unit.
        archive_margin: Routes are archived from solutions within so many typical legs of the run's best.
        slice_seconds: How long the kernel runs between looks at the clock.
        slice_iterations: The same without a time limit.
        slices: A run has at least so many slices by its iterations, and half as many by the clock.
        shortest_slice: But no slice is cut below so many iterations for the first of those.
        grace: The iterations that may be taken beyond the budget, once, in search of a first feasible solution.
        grace_time: They never make a run longer than this multiple of its time limit.
        grace_period: The weights of the penalties double after each so many of them.
        grace_strictness: `final_infeasible` is divided by this meanwhile.
        few_visits: On a day with at most so many visits, each slice ends with a strict phase. Its few routes can
            otherwise break one rule after another for a whole run, and never keep all at once.
        strict_share: That phase's share of the slice.
        strict_factor: The factor on the weights of the penalties in it.
    """

    initial_temperature: Positive = 1.0
    warm_temperature: Positive = 0.08
    final_temperature: Positive = 0.02
    initial_infeasible: Share = 0.3
    final_infeasible: Positive = 0.45
    settled_at: Positive = 0.9
    short_route: Positive = math.inf
    longest_route: Positive = 6.0
    initial_exponent: float = 1.5
    final_exponent: float = 0.7
    small_day: Positive = math.inf
    calibration: int = 2000
    price_share: Share = 0.02
    archive_margin: Positive = 0.5
    slice_seconds: Positive = 0.02
    slice_iterations: Count = 2000
    slices: Count = 16
    shortest_slice: Count = 500
    grace: int = 2000
    grace_time: float = 3.0
    grace_period: Count = 100
    grace_strictness: Positive = 10.0
    few_visits: int = 0
    strict_share: Share = 0.25
    strict_factor: Positive = 100.0


@dataclass(frozen=True, kw_only=True)
class Evolution(Parameters):
    """How a day's budget is spent on a population. An effort is a number of iterations for each stop.

    Attributes:
        first_run: The iterations that give a first answer, and measure the speed.
        first_temperature: Without a start, that run begins at this share of the initial temperature.
        enough: A day of n stops gets at most `first_run` + `enough` n^3 iterations, as a tiny one has no more to find.
        usual_speed: Iterations a second, before any are measured.
        short_effort: Below this effort, the engine takes its settings for a short search.
        member_effort: The population has one member for each such effort in the budget.
        most_growth: The most by which that effort is multiplied beyond `Schedule.small_day`.
        least_members: If the budget is too short for so many, there is one run instead.
        most_members: The largest population.
        hot_effort: With less effort, that one run starts cooler in proportion.
        hot_effort_from_start: The same where a start is given.
        initial_share: The share of the budget for the initial population.
        biased_share: The share of an initial member's run that is spent on one favoured kind.
        retry_factor: The factor on the length of those runs after each that finds nothing feasible.
        last_run: A run takes all that is left if that is at most this multiple of its length.
        child_effort: A child's effort, for the stops in its region.
        shortest_child: The fewest iterations for a child.
        most_inherited: The most tours that a child takes from its second parent.
        min_distance: The broken-pairs distance below which two members count as clones, at first.
        diverse_until: The share of the budget over which that distance falls to 0.
        distance_effort: With less effort than this, it is smaller in proportion.
        mix_distance: What a different fleet mix adds to the distance, so that several mixes survive.
        partition_at: The shares of the budget after which set partitioning recombines the routes.
        partition_above: A search with fewer iterations than this has no time for it.
        partition_share: The share of the time for each set partitioning.
        partition_seconds: The least time for it.
        archived: So many routes of the best solutions go to the pool and to each set partitioning.
    """

    first_run: Count = 2000
    first_temperature: Positive = 1 / 3
    enough: int = 200
    usual_speed: Positive = 150_000
    short_effort: float = 200
    member_effort: Positive = 400
    most_growth: Positive = 6.0
    least_members: Count = 3
    most_members: int = 24
    hot_effort: Positive = 50
    hot_effort_from_start: Positive = 800
    initial_share: Share = 0.17
    biased_share: Share = 0.2
    retry_factor: Positive = 1.5
    last_run: float = 1.3
    child_effort: float = 30
    shortest_child: Count = 500
    most_inherited: Count = 12
    min_distance: Share = 0.5
    diverse_until: Positive = 0.9
    distance_effort: Positive = 20_000
    mix_distance: Share = 0.1
    partition_at: tuple[float, ...] = (0.6, 0.9)
    partition_above: int = 300_000
    partition_share: Share = 0.04
    partition_seconds: float = 0.15
    archived: int = 300


@dataclass(frozen=True, kw_only=True)
class Tuning(Parameters):
    """The settings from which an engine takes its own.

    Attributes:
        lean_moves: For the lean engine.
        lean: Its schedule.
        short_moves: For the lean engine with few iterations a stop, whose penalties must find their level sooner.
        short: Its schedule.
        rich_moves: For the rich engine.
        rich: Its schedule.
        windows: Its schedule where time windows bind.
    """

    lean_moves: LeanMoves = LeanMoves()
    lean: Schedule = Schedule()
    short_moves: LeanMoves = LeanMoves(
        mean_removed=6.5, discount_rate=0.1, repair_rate=0.3, penalty_step=1.45, coupling=0.02, distant=6
    )
    short: Schedule = Schedule(warm_temperature=0.25, initial_infeasible=0.18, final_infeasible=0.25)
    rich_moves: RichMoves = RichMoves()
    rich: Schedule = Schedule(initial_infeasible=0.2, few_visits=20)
    windows: Schedule = Schedule(
        final_temperature=0.015, initial_infeasible=0.2, short_route=10, small_day=50, few_visits=20
    )
