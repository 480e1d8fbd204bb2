"""What a given fleet costs: every day is routed with it, and with what can be hired."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from itertools import chain
from pkgutil import resolve_name
from typing import Any

from fleetfit.core import validate
from fleetfit.core.errors import InfeasibleError, InputError, NoPlanError
from fleetfit.core.plan.assemble import assemble
from fleetfit.core.plan.check import SAME_COST, priced, with_bound
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.core.plan.fleets import fleet_allowed, fleet_counts, fleet_faults
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.feasibility import obstacles, require_feasible
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.terms import FleetLimit
from fleetfit.core.run import Listener, Log, Monitor, Run, SolverLog
from fleetfit.decomposition.fleet.allowed import smallest_fleet
from fleetfit.decomposition.fleet.sampling import restricted
from fleetfit.methods import checked_options, load_method, require_known
from fleetfit.running import TimeShares, finished, require_problem, running, verified, warm_started


def evaluate(
    problem: Problem,
    fleet: Mapping[str, int] | None = None,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    start: Plan | None = None,
    progress: bool | Listener = False,
    stop: threading.Event | None = None,
    log: Log = False,
    solver_log: SolverLog = False,
    **options: Any,
) -> Plan:
    """Routes every day with a given fleet, and with what can be hired. Its drivers are chosen.

    Args:
        problem: What to route.
        fleet: The number owned, by type. None: the vehicles owned today. With several depots, a key such as "van@north"
            says where vehicles are based. Otherwise the best bases are chosen.
        method: Any method other than "auto" solves the problem with its fleet fixed, and must serve every day.
        time_limit: As in `solve`.
        iterations: As in `solve`.
        workers: As in `solve`.
        seed: As in `solve`.
        start: As in `solve`.
        progress: As in `solve`.
        stop: As in `solve`.
        log: As in `solve`.
        solver_log: As in `solve`.
        **options: The method's own options.

    Returns:
        The plan, whose status and bound refer to plans with this fleet. Days that it cannot serve are listed in
        `unserved` and left out of the cost, and the status is then "partial".

    Raises:
        InputError: The problem does not allow this fleet, there is no fleet, or a setting is wrong.
        NoPlanError: A method other than "auto" did not serve every day.
    """
    require_problem(problem)
    counts = checked_fleet(problem, fleet)
    function = evaluator(method)
    options = checked_options("auto with a given fleet" if method == "auto" else method, function, options)
    with running(time_limit, iterations, workers, seed, start, progress, stop, log, solver_log) as run:
        if method == "auto":
            plan = route_days(problem, counts, run, options)
        else:
            require_feasible(fixed := with_fleet(problem, counts, limits=True))
            plan = verified(problem, warm_started(function, fixed, run, options))
            plan = replace(plan, relative_to="this fleet", fleet_ranges={})  # no other fleet was looked at
        return finished(problem, plan, run, "evaluate" if method == "auto" else f"evaluate with {method}", options)


def evaluator(method: str) -> Callable[..., Plan]:
    """The function that routes a given fleet under a method's name."""
    if method == "auto":
        return resolve_name("fleetfit.decomposition.fleet.fixed_fleet:route_with_fleet")
    return load_method(method)


def checked_fleet(problem: Problem, fleet: Mapping[str, int] | None) -> dict[str, int]:
    """A count for every type, or for a type at each of its depots, as in "van@north", where that is given.

    Raises InputError if the problem does not allow that fleet.
    """
    if fleet is None:
        if not any(vehicle.owned for vehicle in problem.vehicles):
            raise InputError("no fleet is given and no vehicle is owned today; give one, such as van=3,truck=2")
        fleet = todays_fleet(problem)
    if not isinstance(fleet, Mapping):
        raise InputError(f'fleet is {fleet!r}; give a count by vehicle type, such as {{"van": 3}}')
    bases = _bases(problem)
    for name in fleet:
        require_known("vehicle type", name, list(dict.fromkeys([*bases, *chain(*bases.values())])))
    counts: dict[str, int] = {}
    for name, labels in bases.items():
        placed = len(labels) > 1 and any(label in fleet for label in labels)
        if placed and name in fleet:
            raise InputError(f"the fleet gives {name} both in all and by depot; give one or the other")
        counts |= {key: validate.count("fleet", key, fleet.get(key, 0)) for key in (labels if placed else [name])}
    if faults := list(fleet_faults(problem, _spread(problem, counts))):
        if not _is_open(problem, counts):
            raise InputError(*faults)
        try:
            smallest_fleet(FleetTerms.of(with_fleet(problem, counts, limits=True)))
        except (InputError, InfeasibleError):
            raise InputError(*faults) from None
    return counts


def todays_fleet(problem: Problem) -> dict[str, int]:
    """The vehicles owned today: by depot for the types that say where they are."""
    fleet = {v.name: v.owned for v in problem.vehicles if not v.owned_at}
    kinds = zip(problem.kinds, problem.roles, strict=True)
    return fleet | {role.label: v.owned for v, role in kinds if v.name not in fleet and not role.hired_only}


def is_todays_fleet(problem: Problem, plan: Plan) -> bool:
    """Whether some vehicles are owned today, and the plan owns just those."""
    today = todays_fleet(problem)
    return any(today.values()) and today.items() <= {**fleet_of(problem, plan), **plan.fleet}.items()


def against_today(problem: Problem, plan: Plan, run: Run, *, adopt: bool, shares: TimeShares = TimeShares()) -> Plan:
    """The plan with the cost of today's fleet. With `adopt`, today's fleet wins if it is allowed and cheaper."""
    today = todays_fleet(problem)
    budget = run.budget.within(max(shares.existing_fleet_seconds, run.monitor.seconds))
    if is_todays_fleet(problem, plan):
        return beside_today(plan, plan)
    if run.budget.stop.is_set():
        return plan
    run.monitor.report("routing today's fleet")
    try:
        checked_fleet(problem, today)
    except InputError:
        problem, adopt = with_fleet(problem, today), False
    try:
        kept = route_days(problem, today, replace(run, budget=budget, start=plan, monitor=Monitor()), {}, shares)
    except (NoPlanError, MemoryError):
        return plan
    if kept.unserved or run.budget.stop.is_set():
        return plan
    if adopt and kept.cost < plan.cost - SAME_COST * abs(plan.cost):
        better = replace(plan, fleet=kept.fleet, bases=kept.bases, days=kept.days, alternatives=())
        better = priced(problem, replace(better, drivers=kept.drivers, driver_bases=kept.driver_bases))
        plan = with_bound(better, plan.lower_bound)
    return beside_today(plan, kept)


def beside_today(plan: Plan, today: Plan) -> Plan:
    """The plan with what today's fleet costs, in all and part by part."""
    parts = {"cost": today.cost, "co2": today.co2, **(asdict(today.costs) if today.costs else {})}
    return replace(plan, estimates={**plan.estimates, **{f"existing_fleet_{name}": x for name, x in parts.items()}})


def fleet_of(problem: Problem, plan: Plan) -> dict[str, int]:
    """A plan's fleet as `evaluate` takes it, with its bases."""
    if not plan.bases:
        return dict(plan.fleet)
    counts = zip(problem.roles, fleet_counts(problem, plan), strict=True)
    return {role.label: count for role, count in counts if not role.hired_only}


def with_fleet(problem: Problem, fleet: Mapping[str, int], *, limits: bool = False) -> Problem:
    """The problem in which exactly `fleet` must be owned. Its own limits on the fleet stay only if `limits` is set."""
    bases, vehicles, rows = _bases(problem), [], list(problem.fleet_limits) if limits else []
    for v in problem.vehicles:
        total = fleet[v.name] if v.name in fleet else sum(fleet[label] for label in bases[v.name])
        allowed = total if v.max_owned is None else min(total, v.max_owned)
        least, most = (max(total, v.min_owned), allowed) if limits else (total, total)
        vehicles.append(replace(v, min_owned=least, max_owned=most))
    for role in problem.roles:
        if role.label in fleet and role.label not in bases:
            name, depot, count = problem.vehicles[role.family].name, problem.depots[role.home].name, fleet[role.label]
            rows.append(FleetLimit(role.label, {name: 1}, at_least=count, at_most=count, depot=depot))
    return replace(problem, vehicles=vehicles, max_fleet=problem.max_fleet if limits else None, fleet_limits=rows)


def route_days(
    problem: Problem, fleet: Mapping[str, int], run: Run, options: Mapping[str, Any], shares: TimeShares = TimeShares()
) -> Plan:
    """Routes the days that the fleet might serve. No time is spent on those that it provably cannot."""
    counts = _spread(problem, fleet)
    if _is_open(problem, fleet):
        counts, run = _choose_bases(with_fleet(problem, fleet, limits=True), counts, run, options, shares.bases)
    hopeless = obstacles(problem, counts)
    if len(hopeless) == len(problem.days):
        return assemble(problem, [None] * len(problem.days), counts)
    if not hopeless:
        return priced(problem, evaluator("auto")(problem, counts, run, **options))

    rest = restricted(problem, {day.name: day.weight for day in problem.days if day.name not in hopeless})
    plan = evaluator("auto")(rest, counts, run, **options)
    unserved = [day.name for day in problem.days if day.name in hopeless or day.name in plan.unserved]
    return priced(problem, replace(plan, status="partial", lower_bound=None, unserved=unserved))


def _choose_bases(
    fixed: Problem, spread: list[int], run: Run, options: Mapping[str, Any], share: float
) -> tuple[list[int], Run]:
    """Where the vehicles are best based, and the run that goes on from there. Without a plan they stay spread out."""
    routing = {name: options[name] for name in ("day_solver", "scheduler") if name in options}
    try:
        plan = load_method("rmh")(fixed, replace(run, budget=run.budget.share(share)), **routing)
    except NoPlanError:
        return spread if fleet_allowed(fixed, spread) else list(smallest_fleet(FleetTerms.of(fixed))), run
    return list(fleet_counts(fixed, plan)), replace(run, start=plan)


def _bases(problem: Problem) -> dict[str, list[str]]:
    """By type, the labels of its kinds that can be owned."""
    bases: dict[str, list[str]] = {vehicle.name: [] for vehicle in problem.vehicles}
    for v, role in zip(problem.kinds, problem.roles, strict=True):
        if not role.hired_only:
            bases[v.name].append(role.label)
    return bases


def _is_open(problem: Problem, fleet: Mapping[str, int]) -> bool:
    """Whether it is still to be chosen where some vehicles are based."""
    return any(fleet.get(name) and len(labels) > 1 for name, labels in _bases(problem).items())


def _spread(problem: Problem, fleet: Mapping[str, int]) -> list[int]:
    """Counts by kind. A type that is given only in all is spread evenly over its depots."""
    counts = dict(fleet)
    for name, labels in _bases(problem).items():
        if name in fleet:
            counts |= {label: (fleet[name] + len(labels) - 1 - i) // len(labels) for i, label in enumerate(labels)}
    return [counts.get(role.label, 0) for role in problem.roles]


def obstacles_of(problem: Problem, plan: Plan) -> dict[str, list[str]]:
    """The days that a plan's fleet provably cannot serve, each with its reasons."""
    return obstacles(problem, fleet_counts(problem, plan))
