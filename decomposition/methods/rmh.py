"""Bertoli, Kilby and Urli's restricted master heuristic: column generation, then [M] over the columns found."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, NoPlanError
from fleetfit.core.plan.assemble import resources
from fleetfit.core.plan.best_fleet import best_fleet
from fleetfit.core.plan.check import with_bound
from fleetfit.core.plan.fleets import fleet_counts, named_fleet
from fleetfit.core.plan.offers import Offer, standalone_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.staffing import driver_counts
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.fleet.column_generation import ColumnGeneration, Generated
from fleetfit.decomposition.fleet.design import design_fleet
from fleetfit.decomposition.fleet.fleet_search import find_feasible_fleet, polish, solve_integer_master, try_neighbours
from fleetfit.decomposition.fleet.horizon import Horizon, open_horizon
from fleetfit.decomposition.fleet.incumbent import Step
from fleetfit.decomposition.fleet.parameters import FleetParameters, StageParameters
from fleetfit.decomposition.fleet.sampling import restricted, stratified
from fleetfit.decomposition.fleet.stability import Stability, stability, unsettled
from fleetfit.heuristics.common.protocol import DaySolver

Method = Callable[[Problem, Run], Plan]

QUICK = FleetParameters(stages=StageParameters(generation_ms_per_stop=8.0))
"""With fewer milliseconds a stop than this, the noise of routing drowns what column generation could learn."""
CLOSED = 1e-8
"""A bound within this share of a cost differs from it by the solver's rounding."""
SPENT = 1 - 1e-9
"""The whole budget, less the rounding in a sum of its shares."""
NAMED_DAYS = 5
"""The most days that an error lists."""


def rmh(
    problem: Problem,
    run: Run,
    parameters: FleetParameters = FleetParameters(),
    *,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    printed: bool = False,
) -> Plan:
    """Plans a fleet for many days. An iteration budget counts the day solver's iterations on an average day.

    Args:
        parameters: What steers the search. Only the keyword-only arguments are options of the method.
        day_solver: Routes one day. It decides which routing features are honoured.
        scheduler: The address of a Dask scheduler, or a client, whose workers then route the days.
        checkpoint: A file in which columns and routes are saved every few seconds.
        resume: Whether to start from that file.
        printed: The paper's own form: no search among nearby fleets, and [Mi] always free to change the vehicle mix.
    """
    with open_horizon(problem, run, day_solver, scheduler, checkpoint, resume, parameters) as horizon:
        if printed:
            return _as_printed(horizon)
        again = partial(rmh, parameters=parameters, day_solver=day_solver, scheduler=scheduler)
        return search(horizon, again, run.workers)


def quick_rmh(problem: Problem, run: Run, **options: Any) -> Plan:
    """`rmh` for those who only want the plan: it generates columns only where there is time for that to pay."""
    return rmh(problem, run, QUICK, **options)


def search(horizon: Horizon, method: Method | None = None, workers: int = 1) -> Plan:
    """The stages of `rmh`, in order. If the budget is too thin for all days, `method` gets a sample of them."""
    generation, sample, stages = ColumnGeneration(horizon), horizon.parameters.sample, horizon.parameters.stages
    days, root = len(horizon.days), Generated()
    size = int(max(sample.fewest_days, days * sample.share * horizon.effort.ms_per_stop / sample.ms_per_stop))
    if method is not None and size <= sample.most_days * days:
        route_with_free_vehicles(horizon, generation)
        if not horizon.router.proves and plan_from_sample(horizon, size, method, workers):
            root = prove_root(horizon, generation, root)
            return conclude(horizon, generation, root, root.bound)
    generate = horizon.ms_per_stop >= stages.generation_ms_per_stop
    initialise(horizon, generation, generate=generate)
    if generate or horizon.router.proves:
        root = solve_root(horizon, generation)
    elif horizon.best.cost == math.inf:
        solve_integer_master(horizon, stages.master_share)
    find_feasible_fleet(horizon)
    firmness = improve(horizon, root.bound)
    root = prove_root(horizon, generation, root)
    return conclude(horizon, generation, root, root.bound, firmness)


def _as_printed(horizon: Horizon) -> Plan:
    generation, stages = ColumnGeneration(horizon, printed=True), horizon.parameters.stages
    route_with_free_vehicles(horizon, generation)
    horizon.monitor.report("generating columns")
    root = generation.run(horizon.limits, max(horizon.effort.trial_length, stages.printed_length), stages.printed_until)
    solve_integer_master(horizon, 1 - stages.printed_until)
    find_feasible_fleet(horizon)
    root = prove_root(horizon, generation, root)
    return conclude(horizon, generation, root, root.bound)


def stage_ends(horizon: Horizon) -> tuple[float, float]:
    """The fractions of the budget by which column generation and the choice of the fleet end."""
    stages, stops = horizon.parameters.stages, sum(len(day.stops) for day in horizon.days) / len(horizon.days)
    factor = np.interp(horizon.ms_per_stop, stages.ms_per_stop, stages.choice_factor)
    generating = np.interp(stops, stages.stops, stages.generation_until)
    return float(generating), float(np.interp(stops, stages.stops, stages.choice_until) * factor)


def initialise(horizon: Horizon, generation: ColumnGeneration, *, generate: bool = True) -> None:
    """Gives every day its cheapest routing with free vehicles, one that minds the fixed costs, and a first fleet.

    Unless the run is to `generate` columns, nothing would use the free routing.
    """
    effort, days = horizon.effort, range(len(horizon.days))
    spread = standalone_offers(horizon.problem, horizon.days[0])
    if generate:
        route_with_free_vehicles(horizon, generation)
        prices = [fixed / sum(horizon.terms.weights) for fixed in horizon.terms.fixed]
        horizon.router.route(dict.fromkeys(days, spread), effort.trial_length, prices=dict.fromkeys(days, prices))
        if horizon.terms.max_drivers < math.inf:  # the free routing did not mind that limit
            serve_every_day(horizon, spread, effort.trial_length)
        _fit_to(horizon, spread)
    else:
        _route_roughly(horizon, spread)
    horizon.monitor.report("designing a fleet")
    design_fleet(horizon, spread)
    horizon.save()


def route_with_free_vehicles(horizon: Horizon, generation: ColumnGeneration) -> None:
    """The paper's initialisation. Unless `max_fleet` is in the way, it gives the first whole plan."""
    _route_roughly(horizon, generation.offers(horizon.limits, [0.0] * len(horizon.problem.kinds)))


def _route_roughly(horizon: Horizon, offers: list[Offer]) -> None:
    horizon.monitor.report("routing each day")
    serve_every_day(horizon, offers, horizon.effort.rough_length)
    _fit_to(horizon, offers)


def plan_from_sample(horizon: Horizon, size: int, method: Method, workers: int) -> bool:
    """Chooses the fleet on `size` days, fits it to all days and routes them. False if that gave no plan."""
    effort, terms, parameters = horizon.effort, horizon.terms, horizon.parameters.sample
    if effort.spent >= 1:
        return horizon.best.cost < math.inf
    horizon.monitor.report(f"choosing the fleet on {size} days")
    peaks = 1 if terms.hires_freely else int(parameters.peak_days * size)
    sample = restricted(horizon.problem, stratified(horizon.problem, size, peaks))
    budget = effort.budget.share(parameters.share)
    if budget.iterations is not None:
        budget = replace(budget, iterations=budget.iterations * len(horizon.days) // size)
    effort.charge(parameters.share)
    try:
        plan = method(sample, Run(budget=budget, workers=workers))
    except NoPlanError:
        return False
    horizon.adopt(plan)
    fleet = (*fleet_counts(sample, plan), *driver_counts(sample, plan))
    horizon.monitor.report("routing all days")
    horizon.router.route(horizon.under(fleet), parameters.length)
    unserved = horizon.under(fleet, horizon.columns.unserved(fleet))
    horizon.router.route(unserved, parameters.retry_length, effort.spent + parameters.retry_share)
    horizon.best.refit(horizon.local_search.descend(fleet))
    if horizon.best.cost == math.inf:
        return False
    if terms.bases or not terms.hires_freely:
        try_neighbours(horizon, parameters.length, effort.spent + parameters.neighbour_share)
    horizon.monitor.report("routing the chosen fleet")
    polish(horizon)
    return True


def serve_every_day(horizon: Horizon, offers: list[Offer], length: float) -> None:
    """Routes all days under offers that leave nothing out, with ever longer calls until each has routes."""
    effort, waiting = horizon.effort, dict.fromkeys(range(len(horizon.days)), offers)
    lacking = resources(horizon.problem)
    while waiting:
        over = effort.spent >= SPENT
        if over:
            horizon.router.rush(waiting)
        else:
            horizon.router.route(waiting, length)
        waiting = {day: offers for day in waiting if horizon.columns.cost_under(day, offers) == math.inf}
        for day in waiting:
            if horizon.router.is_settled(day, offers):
                name = horizon.days[day].name
                raise InfeasibleError(f"day {name} cannot be served with the {lacking} that may be owned and hired")
        if waiting and over:
            names = ", ".join(horizon.days[day].name for day in list(waiting)[:NAMED_DAYS])
            raise NoPlanError(
                f"no routes were found for {len(waiting)} of the days ({names}); allow more time or more {lacking}"
            )
        length *= horizon.parameters.feasibility.growth


def solve_root(horizon: Horizon, generation: ColumnGeneration) -> Generated:
    """Generates columns, and solves [M] over them."""
    effort, stages = horizon.effort, horizon.parameters.stages
    horizon.monitor.report("generating columns")
    late = min(stages.late_generation_until, effort.spent + stages.least_generation)
    root = generation.run(horizon.limits, effort.trial_length, max(stage_ends(horizon)[0], late))
    horizon.monitor.report("choosing the fleet", bound=root.bound)
    if root.relaxation is not None:
        horizon.best.refit([round(n) for n in root.relaxation.fleet.tolist()])
    solve_integer_master(horizon, stages.master_share)
    return root


def improve(horizon: Horizon, bound: float) -> Stability | None:
    """Tries the fleets next to the best one, and spends the rest of the budget on its routes, if the gap is open."""
    if horizon.best.cost == math.inf or closes(bound, horizon.best.cost):
        return None
    horizon.monitor.report("trying nearby fleets")
    try_neighbours(horizon, horizon.effort.trial_length, stage_ends(horizon)[1])
    firmness = stability(horizon)
    horizon.monitor.report("routing the chosen fleet")
    polish(horizon)
    return firmness


def can_still_prove(horizon: Horizon, bound: float) -> bool:
    """Whether the gap is open, budget is left, and the day solver proves its answers on every day.

    A first short call may end without a proof, as when it has to load its kernels. So where some day has a proof, each
    day without one gets a long call first.
    """
    stages, router = horizon.parameters.stages, horizon.router
    if closes(bound, horizon.best.cost) or horizon.effort.spent >= stages.tree_until:
        return False
    router.route(horizon.under(horizon.best.fleet, router.lacking_proof()), stages.proving_length, stages.tree_until)
    return router.proves


def prove_root(horizon: Horizon, generation: ColumnGeneration, root: Generated) -> Generated:
    """Gives the budget that is left to column generation with long calls, if that ended without a proof."""
    if root.proven or not can_still_prove(horizon, root.bound):
        return root
    stages = horizon.parameters.stages
    horizon.monitor.report("generating columns")
    again = generation.run(horizon.limits, stages.proving_length, stages.tree_until)
    if solve_integer_master(horizon, stages.master_share):
        polish(horizon)
    return root if again.relaxation is None else replace(again, bound=max(root.bound, again.bound))


def closes(bound: float, cost: float) -> bool:
    """Whether a bound leaves no room below a cost."""
    return bound == math.inf or (cost < math.inf and bound >= cost - CLOSED * abs(cost))


def conclude(
    horizon: Horizon, generation: ColumnGeneration, root: Generated, bound: float, firmness: Stability | None = None
) -> Plan:
    """The best plan, with its proven bound if there is one, the prices of [D] and the estimates."""
    if horizon.best.cost == math.inf:
        lacking = resources(horizon.problem)
        if bound == math.inf:
            raise InfeasibleError("no fleet within max_fleet and the other limits on the fleet serves every day")
        raise NoPlanError(
            f"no fleet within the limits was found that serves every day; allow more time or more {lacking}"
        )
    effort, parameters, names = horizon.effort, horizon.parameters, [role.label for role in horizon.problem.roles]
    plan = with_bound(horizon.best.plan(), bound)
    horizon.monitor.report(bound=plan.lower_bound)
    estimates, day_prices = {}, {}
    if math.isfinite(root.estimate):
        estimates["lagrangian_estimate"] = float(root.estimate)
    hurried = effort.budget.stop.is_set() and len(horizon.days) * len(names) > parameters.stages.most_hurried_prices
    extra = Budget.of(parameters.stages.prices_seconds if effort.budget.timed else None)
    if not hurried and (final := generation.relax(horizon.limits, extra)):
        estimates["linear_master_estimate"] = final.value
        for day, prices in zip(horizon.days, generation.day_prices(final, extra).tolist(), strict=True):
            day_prices[day.name] = dict(zip(names, prices, strict=True))
    if firmness is None or firmness.fleet != horizon.best.fleet:
        firmness = stability(horizon)
    if firmness.same is not None:
        estimates["resampled_same_fleet"] = firmness.same
    moving = unsettled([*horizon.best.trail, Step(effort.spent, horizon.best.fleet, plan.cost)], parameters.stability)
    if not moving and effort.budget.timed and horizon.ms_per_stop < parameters.stability.least_ms_per_stop:
        moving = "cost"
    rivals = [(named_fleet(horizon.problem, fleet)[0], plan.cost + more) for fleet, more in firmness.rivals]
    return replace(
        plan,
        estimates=estimates,
        day_prices=day_prices,
        alternatives=[rival for rival in rivals if rival[0] != plan.fleet],
        unsettled="" if plan.status == "optimal" else moving,
    )


def _fit_to(horizon: Horizon, offers: list[Offer]) -> None:
    """Offers the fleet that best fits each day's cheapest column under `offers`."""
    columns = horizon.columns.cheapest_of(range(len(horizon.days)), offers)
    horizon.best.refit(best_fleet(horizon.problem, [column.counts for column in columns]))
