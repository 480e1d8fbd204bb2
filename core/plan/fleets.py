"""A fleet as counts by kind: its names, its rules and its cost. Counts of drivers may follow, as in `Fleet`."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.staffing import wages
from fleetfit.core.problem.problem import Problem

Bases = Mapping[str, Mapping[str, int]]


def fleet_faults(problem: Problem, fleet: Sequence[int]) -> Iterator[str]:
    """Each rule of the problem that a fleet breaks."""
    for v, role, count in zip(problem.kinds, problem.roles, fleet, strict=True):
        if count < v.min_owned:
            yield f"the fleet has {count} {role.label}, but min_owned is {v.min_owned}"
        if v.max_owned is not None and count > v.max_owned:
            yield f"the fleet has {count} {role.label}, but max_owned is {v.max_owned}"
    if problem.max_fleet is not None and sum(fleet) > problem.max_fleet:
        yield f"the fleet has {sum(fleet)} vehicles, but max_fleet is {problem.max_fleet}"
    for row in problem.fleet_rows:
        if row.overrun == math.inf and (excess := row.excess(fleet)):
            yield f"the fleet breaks the limit {row.name!r} by {excess:.6g}"


def fleet_allowed(problem: Problem, fleet: Sequence[int]) -> bool:
    """Whether a fleet breaks no rule."""
    return next(fleet_faults(problem, fleet), None) is None


def fixed_cost(problem: Problem, fleet: Sequence[int]) -> float:
    """What owning the fleet costs over the horizon."""
    return problem.horizon * sum(v.fixed_cost * n for v, n in zip(problem.kinds, fleet, strict=True))


def trade_cost(problem: Problem, fleet: Sequence[int]) -> float:
    """Purchases less sales, as far as the horizon bears them. Moving a vehicle to another depot is free."""
    beyond = sum(row.overrun * row.excess(fleet) for row in problem.fleet_rows if row.overrun < math.inf)
    return sum(v.trade_cost(n) for v, n in zip(problem.kinds, fleet, strict=True)) + beyond


def fleet_cost(problem: Problem, fleet: Sequence[int]) -> float:
    """Fixed costs over the horizon, plus purchases, less sales, plus the wages of any drivers that it counts."""
    vehicles, drivers = fleet[: len(problem.kinds)], fleet[len(problem.kinds) :]
    return fixed_cost(problem, vehicles) + trade_cost(problem, vehicles) + wages(problem, drivers)


def named_fleet(problem: Problem, fleet: Sequence[int]) -> tuple[dict[str, int], Bases]:
    """The totals by type, and the counts by depot and type where there are several depots."""
    totals = {vehicle.name: 0 for vehicle in problem.vehicles}
    bases: dict[str, dict[str, int]] = {depot.name: {} for depot in problem.depots}
    for v, role, count in zip(problem.kinds, problem.roles, fleet[: len(problem.kinds)], strict=True):
        totals[v.name] += int(count)
        if bases and not role.hired_only:
            bases[problem.depots[role.home].name][v.name] = int(count)
    return totals, bases


def fleet_counts(problem: Problem, plan: Plan) -> tuple[int, ...]:
    """A plan's fleet by kind. Types and depots that the problem lacks are passed over.

    Where a type has several depots and the plan does not say where it is based, it is based where it goes out.
    """
    counts = [0] * len(problem.kinds)
    homes: dict[str, dict[str, int]] = {}
    for k, (v, role) in enumerate(zip(problem.kinds, problem.roles, strict=True)):
        if not role.hired_only:
            homes.setdefault(v.name, {})[problem.depots[role.home].name if problem.depots else ""] = k
    for name, kinds in homes.items():
        total = int(plan.fleet.get(name, 0))
        if len(kinds) > 1:
            for depot, k in kinds.items():
                counts[k] = int(plan.bases.get(depot, {}).get(name, 0)) if plan.bases else _most_out(plan, name, depot)
        if len(kinds) == 1 or not plan.bases:
            counts[next(iter(kinds.values()))] += max(0, total - sum(counts[k] for k in kinds.values()))
    return tuple(counts)


def checked_counts(problem: Problem, plan: Plan) -> tuple[int, ...]:
    """`fleet_counts`, for a plan that must name its fleet exactly and keep every rule on it."""
    known = {vehicle.name for vehicle in problem.vehicles}
    for name, count in (pair for part in (plan.fleet, *plan.bases.values()) for pair in part.items()):
        if name not in known:
            raise InvalidPlanError(f"the fleet has the unknown vehicle type {name!r}")
        if not float(count).is_integer() or count < 0:
            raise InvalidPlanError(f"the fleet has {count} {name}, not a whole number from 0")
    counts = fleet_counts(problem, plan)
    totals, bases = named_fleet(problem, counts)
    for depot, part in plan.bases.items():
        for name, count in part.items():
            if count != bases.get(depot, {}).get(name, 0):
                raise InvalidPlanError(f"the fleet has {count} {name} at {depot!r}, where they cannot be based")
    for name, total in totals.items():
        if total != plan.fleet.get(name, 0):
            raise InvalidPlanError(f"the fleet has {plan.fleet.get(name, 0)} {name}, but its depots have {total}")
    if fault := next(fleet_faults(problem, counts), None):
        raise InvalidPlanError(fault)
    return counts


def _most_out(plan: Plan, name: str, depot: str) -> int:
    out = Counter(d.day for d in plan.days for r in d.routes if (r.vehicle, r.depot, r.hired) == (name, depot, False))
    return max(out.values(), default=0)
