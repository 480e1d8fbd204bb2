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
from fleetfit.core.plan.best_fleet import best_fleet
from fleetfit.core.plan.check import with_bound
from fleetfit.core.plan.fleets import fleet_counts, named_fleet
from fleetfit.core.plan.offers import Offer, standalone_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.fleet.column_generation import ColumnGeneration, Generated
from fleetfit.decomposition.fleet.design import design_fleet
from fleetfit.decomposition.fleet.fleet_search import (
    find_feasible_fleet,
    polish,
    solve_integer_master,
    try_neighbours,
)
from fleetfit.decomposition.fleet.horizon import Horizon, Step, open_horizon
from fleetfit.decomposition.fleet.sampling import restricted, stratified
from fleetfit.decomposition.fleet.stability import FEWEST_MILLISECONDS, Stability, stability, unsettled
from fleetfit.heuristics.common.protocol import DaySolver

Method = Callable[[Problem, Run], Plan]

SAMPLE_SHARE = 0.25
"""The share of the budget for choosing the fleet on a sample of days."""

SAMPLE_RICHNESS = 6.0
"""The milliseconds a stop below which routes are too rough to compare fleets by."""

FEWEST_SAMPLED = 16
THIN = 8.0
"""With fewer milliseconds a stop than this, the noise of routing drowns what column generation could learn."""
PRINTED_DEPTH = 0.04
"""The printed forms never polish their routes, so each pricing call is longer."""


def rmh(
    problem: Problem,
    run: Run,
    *,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    printed: bool = False,
) -> Plan:
    """Plans a fleet for many days. An iteration budget counts the day solver's iterations on an average day.

    Args:
        day_solver: Routes one day. It decides which routing features are honoured.
        scheduler: The address of a Dask scheduler, or a client, whose workers then route the days.
        checkpoint: A file in which columns and routes are saved every few seconds.
        resume: Whether to start from that file.
        printed: The paper's own form: no search among nearby fleets, and [Mi] always free to change the vehicle mix.
    """
    with open_horizon(problem, run, day_solver, scheduler, checkpoint, resume) as horizon:
        if printed:
            return _as_printed(horizon)
        return search(horizon, partial(rmh, day_solver=day_solver, scheduler=scheduler), run.workers)


def quick_rmh(
    problem: Problem,
    run: Run,
    *,
    day_solver: DaySolver | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Plan:
    """`rmh` for those who only want the plan: it generates columns only where there is time for that to pay."""
    with open_horizon(problem, run, day_solver, scheduler, checkpoint, resume) as horizon:
        again = partial(quick_rmh, day_solver=day_solver, scheduler=scheduler)
        return search(horizon, again, run.workers, columns=horizon.ms_per_stop >= THIN)


def search(horizon: Horizon, method: Method | None = None, workers: int = 1, *, columns: bool = True) -> Plan:
    """The stages of `rmh`, in order. If the budget is too thin for all days, `method` gets a sample of them."""
    generation = ColumnGeneration(horizon)
    size = int(max(FEWEST_SAMPLED, len(horizon.days) * SAMPLE_SHARE * horizon.effort.ms_per_stop / SAMPLE_RICHNESS))
    if method is not None and 4 * size <= len(horizon.days):
        route_with_free_vehicles(horizon, generation)
        if not horizon.proves and plan_from_sample(horizon, size, method, workers):
            return conclude(horizon, generation, Generated(None, -math.inf, -math.inf), -math.inf)
    initialise(horizon, generation, columns=columns)
    thin = not columns and not horizon.proves
    root = Generated(None, -math.inf, -math.inf) if thin else solve_root(horizon, generation)
    if thin and horizon.cost == math.inf:
        solve_integer_master(horizon)
    find_feasible_fleet(horizon)
    firmness = improve(horizon) if horizon.cost < math.inf and not closes(root.bound, horizon.cost) else None
    return conclude(horizon, generation, root, root.bound, firmness)


def _as_printed(horizon: Horizon) -> Plan:
    generation, effort = ColumnGeneration(horizon, printed=True), horizon.effort
    route_with_free_vehicles(horizon, generation)
    horizon.monitor.report("generating columns")
    root = generation.run(horizon.terms.tightened(horizon.terms.limits), max(effort.probe, PRINTED_DEPTH), 0.95)
    solve_integer_master(horizon, 0.05)
    find_feasible_fleet(horizon)
    return conclude(horizon, generation, root, root.bound)


def stage_ends(horizon: Horizon) -> tuple[float, float]:
    """The fractions of the budget by which column generation and the choice of the fleet end.

    On large days, the noise of routing hides the differences between columns, and routes need more of the time.
    """
    stops = sum(len(day.stops) for day in horizon.days) / len(horizon.days)
    choosing = np.interp(stops, (50, 250), (0.75, 0.55)) * np.interp(horizon.ms_per_stop, (0.5, 3), (0.4, 1.0))
    return float(np.interp(stops, (50, 250), (0.22, 0.11))), float(choosing)


def initialise(horizon: Horizon, generation: ColumnGeneration, *, columns: bool = True) -> None:
    """Gives every day its cheapest routing with free vehicles, one that minds the fixed costs, and a first fleet.

    Unless `columns` are to be generated, nothing would use the free routing.
    """
    effort, days = horizon.effort, range(len(horizon.days))
    spread = standalone_offers(horizon.problem, horizon.days[0])
    if columns:
        route_with_free_vehicles(horizon, generation)
        prices = [fixed / sum(horizon.terms.weights) for fixed in horizon.terms.fixed]
        horizon.route(dict.fromkeys(days, spread), effort.probe, prices=dict.fromkeys(days, prices))
    else:
        horizon.monitor.report("routing each day")
        serve_every_day(horizon, spread, effort.probe / 2)
    _fit_to(horizon, spread)
    horizon.monitor.report("designing a fleet")
    design_fleet(horizon, spread)
    horizon.save()


def route_with_free_vehicles(horizon: Horizon, generation: ColumnGeneration) -> None:
    """The paper's initialisation. Unless `max_fleet` is in the way, it gives the first whole plan."""
    horizon.monitor.report("routing each day")
    free = generation.offers(horizon.terms.tightened(horizon.terms.limits), [0.0] * len(horizon.fleet))
    serve_every_day(horizon, free, horizon.effort.probe / 2)
    _fit_to(horizon, free)


def plan_from_sample(horizon: Horizon, size: int, method: Method, workers: int) -> bool:
    """Chooses the fleet on `size` days, fits it to all days and routes them. False if that gave no plan."""
    effort, terms = horizon.effort, horizon.terms
    if effort.spent >= 1:
        return horizon.cost < math.inf
    horizon.monitor.report(f"choosing the fleet on {size} days")
    sample = restricted(horizon.problem, stratified(horizon.problem, size, 1 if terms.hires_freely else size // 2))
    budget = effort.budget.share(SAMPLE_SHARE)
    if budget.iterations is not None:
        budget = replace(budget, iterations=budget.iterations * len(horizon.days) // size)
    effort.charge(SAMPLE_SHARE)
    try:
        plan = method(sample, Run(budget=budget, workers=workers))
    except NoPlanError:
        return False
    horizon.adopt(plan, None)
    fleet = fleet_counts(sample, plan)
    horizon.monitor.report("routing all days")
    horizon.route(horizon.under(fleet), 0.1)
    horizon.route(horizon.under(fleet, horizon.unserved(fleet)), 0.5, effort.spent + 0.1)
    horizon.refit(horizon.columns.descend(fleet))
    if horizon.cost == math.inf:
        return False
    if not terms.hires_freely:
        try_neighbours(horizon, 0.1, effort.spent + 0.15)
    horizon.monitor.report("routing the chosen fleet")
    polish(horizon)
    return True


def serve_every_day(horizon: Horizon, offers: list[Offer], depth: float) -> None:
    """Routes all days under offers that leave nothing out, with ever longer calls until each has routes."""
    effort, waiting = horizon.effort, dict.fromkeys(range(len(horizon.days)), offers)
    while waiting:
        over = effort.spent >= 1 - 1e-9
        if over:
            horizon.rush(waiting)
        else:
            horizon.route(waiting, depth)
        waiting = {day: offers for day in waiting if horizon.columns.cheapest(day, offers)[1] == math.inf}
        for day in waiting:
            if horizon.is_settled(day, offers):
                name = horizon.days[day].name
                raise InfeasibleError(f"day {name} cannot be served with the vehicles that may be owned and hired")
        if waiting and over:
            names = ", ".join(horizon.days[day].name for day in list(waiting)[:5])
            raise NoPlanError(
                f"no routes were found for {len(waiting)} of the days ({names}); allow more time or more vehicles"
            )
        depth *= 3


def solve_root(horizon: Horizon, generation: ColumnGeneration) -> Generated:
    """Generates columns, and solves [M] over them."""
    effort = horizon.effort
    horizon.monitor.report("generating columns")
    limits = horizon.terms.tightened(horizon.terms.limits)
    root = generation.run(limits, effort.probe, max(stage_ends(horizon)[0], min(0.9, effort.spent + 0.03)))
    horizon.monitor.report("choosing the fleet", bound=root.bound)
    if root.relaxation is not None:
        horizon.refit([round(n) for n in root.relaxation.fleet.tolist()])
    solve_integer_master(horizon)
    return root


def improve(horizon: Horizon) -> Stability:
    """Tries the fleets next to the best one, and spends the rest of the budget on its routes."""
    horizon.monitor.report("trying nearby fleets")
    try_neighbours(horizon, horizon.effort.probe, stage_ends(horizon)[1])
    firmness = stability(horizon)
    horizon.monitor.report("routing the chosen fleet")
    polish(horizon)
    return firmness


def closes(bound: float, cost: float) -> bool:
    """Whether a bound leaves no room below a cost."""
    return bound == math.inf or (cost < math.inf and bound >= cost - 1e-8 * abs(cost))


def conclude(
    horizon: Horizon, generation: ColumnGeneration, root: Generated, bound: float, firmness: Stability | None = None
) -> Plan:
    """The best plan, with its proven bound if there is one, the prices of [D] and the estimates."""
    if horizon.cost == math.inf:
        if bound == math.inf:
            raise InfeasibleError("no fleet within max_fleet and the other limits on the fleet serves every day")
        raise NoPlanError(
            "no fleet within the limits was found that serves every day; allow more time or more vehicles"
        )
    effort, names = horizon.effort, [role.label for role in horizon.problem.roles]
    plan = with_bound(horizon.plan(), bound)
    horizon.monitor.report(bound=plan.lower_bound)
    estimates = {}
    if math.isfinite(root.estimate):
        estimates["lagrangian_estimate"] = float(root.estimate)
    day_prices = {}
    limits = horizon.terms.tightened(horizon.terms.limits)
    hurried = effort.budget.stop.is_set() and len(horizon.days) * len(names) > 1000  # [D] would delay the stop
    extra = Budget.of(1.0 if effort.budget.timed else None)
    if not hurried and (final := generation.relax(limits, extra)):
        estimates["linear_master_estimate"] = final.value
        for day, prices in zip(horizon.days, generation.day_prices(final, extra).tolist(), strict=True):
            day_prices[day.name] = dict(zip(names, prices, strict=True))
    if firmness is None or firmness.fleet != horizon.fleet:
        firmness = stability(horizon)
    if firmness.same is not None:
        estimates["resampled_same_fleet"] = firmness.same
    moving = unsettled([*horizon.trail, Step(effort.spent, horizon.fleet, plan.cost)])
    if not moving and effort.budget.timed and horizon.ms_per_stop < FEWEST_MILLISECONDS:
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
    """Offers the fleet that best fits each day's cheapest option under `offers`."""
    best = [horizon.columns.cheapest(day, offers)[0] for day in range(len(horizon.days))]
    horizon.refit(best_fleet(horizon.problem, [option.counts for option in best if option is not None]))
