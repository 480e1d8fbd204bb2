"""The numbers that steer the default day solver outside its engines, and the set partitioning of ILS-RVND-SP."""

from dataclasses import dataclass

from fleetfit.core.parameters import Count, Parameters, Positive, Share

BARE_SEARCH = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""HiGHS's options for set partitioning under a cutoff: no restarts, and none of these primal heuristics."""


@dataclass(frozen=True, kw_only=True)
class RoutingParameters(Parameters):
    """The default day solver.

    Attributes:
        iterations_per_stop: For a budget that has neither a deadline nor iterations.
        rich_slowness: How many times as long as the lean engine the rich one needs before its routes stop improving.
        vast_stops: A larger day is routed in parts. At the default, its matrices would take 0.6 GB and seconds to fill.
        part_stops: About the most stops in one part.
        pass_seconds: There is one pass over the parts for each so many seconds...
        most_passes: ...up to this.
        core_tours: So many tours of least reduced cost enter the integer model of set partitioning.
        wide_gap: The fleet mix is fixed if the relaxation is this share of the start's cost below it.
        most_nodes: The limit on that model's search when there is no deadline.
        free_mix_nodes: The same with a free mix, where each node is slow and seldom pays.
        rule_engine_share: Under a `route_rule`, the share of the budget for the engine, which ignores it.
        rule_tours: So many of the engine's last tours are then priced under the rule.
        rule_insertion_share: The share of the time then left for ruin and recreate under the rule.
        rule_slowness: One iteration of that counts as so many of the budget's.
        rule_removed: The most stops that it removes.
    """

    iterations_per_stop: Count = 1000
    rich_slowness: Positive = 5.0
    vast_stops: Count = 6000
    part_stops: Count = 1300
    pass_seconds: Positive = 15.0
    most_passes: Count = 4
    core_tours: Count = 1000
    wide_gap: Share = 0.01
    most_nodes: Count = 200
    free_mix_nodes: Count = 1
    rule_engine_share: Share = 0.3
    rule_tours: Count = 2000
    rule_insertion_share: Share = 0.8
    rule_slowness: Positive = 50.0
    rule_removed: Count = 5


@dataclass(frozen=True, kw_only=True)
class IlsParameters(Parameters):
    """What ILS-RVND-SP needs beyond the paper's own parameters. Shares are of the time that is left.

    Attributes:
        restart_share: The share after which restarts give way to set partitioning.
        least_seconds: Restarts that were cut short go on only if more time than this is left.
        pooled_per_stop: For each stop, the most routes that go into the caller's pool...
        pool_share: ...and the most that they may fill of it.
        routes_a_second: Under a time limit, the routes that enter the model for each second left.
        start_share: The share for ILS from the best solution, before the model is solved.
        incumbent_share: The share for ILS from each of the solver's incumbents.
        free_fleet_share: The share after which the fleet is fixed.
        new_fleets: How many more fleets each round takes up. The first two rounds count as the root.
        first_core: A fleet's core is its routes of least reduced cost, at first so many.
        growth: It grows by this factor, until no other route could beat the cutoff.
        effort_a_second: Without a deadline, MaxTime counts the routes in all cores, so that a run repeats exactly.
        least_effort: A core then counts for at least this share of `first_core`.
        most_nodes: Without a deadline, the limit on the search of one core.
        entering: The most routes that sifting loads in one step.
        most_loaded: With more routes loaded, sifting drops the half of highest reduced cost.
        slack_price: Sifting's artificial columns cost so many times the dearest route with the dearest vehicle.
    """

    restart_share: Share = 0.6
    least_seconds: float = 0.05
    pooled_per_stop: int = 20
    pool_share: Share = 0.25
    routes_a_second: Positive = 20_000
    start_share: Share = 0.15
    incumbent_share: Share = 0.25
    free_fleet_share: Share = 0.7
    new_fleets: Count = 8
    first_core: Count = 400
    growth: Positive = 2.5
    effort_a_second: Positive = 500
    least_effort: Share = 0.25
    most_nodes: Count = 500
    entering: Count = 60
    most_loaded: Count = 1500
    slack_price: Positive = 10
