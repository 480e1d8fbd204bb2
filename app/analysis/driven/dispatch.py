"""Which vehicle drove each shift, where the records leave that open: today's fleet first, and hires beyond it.

Each day is an assignment problem of shifts to vehicles. Its weights rank how unlikely each choice is, and the cost of
the routes decides among equally likely ones.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fleetfit.analysis.driven.faults import Fault
from fleetfit.analysis.driven.shifts import Shift
from fleetfit.analysis.driven.trials import Pricer, Trial
from fleetfit.core.arrays import Floats
from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import at_most

_BREACH, _HIRE, _HIRE_OVER_LIMIT, _UNLISTED, _MISFIT, _UNLISTED_TYPE = 1, 20, 50, 60, 100, 300
"""How unlikely each is: a limit that is exceeded, a hire, one beyond `max_hired`, a vehicle beyond those owned, a
vehicle that cannot have done the job, and one of a type that is neither owned nor for hire."""
_MISFITS = frozenset({"products", "vehicles", "depot", "closed_to"})
_LIKELY_OVERLOAD = 1.25
"""A load above this many times a capacity was hardly on that vehicle."""

Trials = Mapping[int, Trial]
"""One shift on each kind that may have driven it."""


class Duty(NamedTuple):
    """A shift on the vehicle that drove it. `trial.route` says whether that is hired."""

    day: Day
    shift: Shift
    kind: int
    trial: Trial


class _Slot(NamedTuple):
    """One vehicle, and what it adds to the day's cost."""

    kind: int
    hired: bool
    unlikely: float
    price: float


def trials_of(pricer: Pricer, day: Day, shift: Shift) -> Trials:
    """Raises InputError if the case has no way between two of the shift's stops."""
    found, refusal = {}, f"no vehicle type is called {shift.vehicle_type!r}"
    for kind, vehicle in enumerate(day.vehicles):
        if shift.vehicle_type in ("", vehicle.name):
            try:
                found[kind] = pricer.trial(day, shift, kind)
            except InvalidPlanError as error:
                refusal = (
                    f"{str(error).rpartition(': ')[2]}; add it to the distances, or correct the order of the stops"
                )
    if not found:
        raise InputError(f"the route {shift.name!r} on {day.name} cannot be priced: {refusal}")
    return found


def unlikeliness(trial: Trial) -> float:
    """How much a route's faults speak against its vehicle. Of two that are too small, the larger is likelier."""
    total = 0.0
    for fault in trial.faults:
        if fault.rule.startswith("capacity") and fault.value is not None and fault.limit is not None:
            is_misfit = fault.value > _LIKELY_OVERLOAD * fault.limit
            total += (_MISFIT if is_misfit else _BREACH) * (2 - fault.limit / fault.value)
        else:
            total += _MISFIT if fault.rule in _MISFITS else _BREACH
    return total


def with_one_type_a_plate(problem: Problem, work: Sequence[tuple[Shift, Trials]]) -> list[tuple[Shift, Trials]]:
    """Gives each vehicle one type on all of its days: the one on record, or else the likeliest."""
    names = [vehicle.name for vehicle in problem.vehicles]
    unlikely: dict[str, Floats] = defaultdict(lambda: np.zeros(len(names)))
    costs: dict[str, Floats] = defaultdict(lambda: np.zeros(len(names)))
    days: Counter[str] = Counter()
    for shift, trials in (pair for pair in work if pair[0].plate):
        days[shift.plate] += 1
        for family, name in enumerate(names):
            ranks = [(unlikeliness(t), t.figures.running_cost) for t in trials.values() if t.route.vehicle == name]
            rank, cost = min(ranks, default=(_UNLISTED_TYPE * len(work), 0.0))
            unlikely[shift.plate][family] += rank
            costs[shift.plate][family] += cost
    if not days:
        return list(work)
    beyond = [_HIRE if v.can_hire else _UNLISTED if v.owned else _UNLISTED_TYPE for v in problem.vehicles]
    as_owned = _with_ties_broken(
        np.array([unlikely[plate] for plate in days]), np.array([costs[plate] for plate in days])
    )
    as_further = as_owned + np.outer(list(days.values()), beyond)
    chosen = as_further.argmin(axis=1)
    slots = [family for family, vehicle in enumerate(problem.vehicles) for _ in range(min(vehicle.owned, len(days)))]
    changes = np.minimum(as_owned[:, slots] - as_further.min(axis=1, keepdims=True), 0)
    for row, slot in _matched(changes):
        if changes[row, slot] < 0:
            chosen[row] = slots[slot]
    type_of = {plate: names[family] for plate, family in zip(days, chosen, strict=True)}
    return [
        (shift, {k: t for k, t in trials.items() if t.route.vehicle == type_of.get(shift.plate)} or trials)
        for shift, trials in work
    ]


def todays_counts(problem: Problem, days: Sequence[tuple[Day, Sequence[tuple[Shift, Trials]]]]) -> list[int]:
    """Today's fleet by kind. A type whose depots are not given stands where its routes need it on the most days."""
    counts = [kind.owned for kind in problem.kinds]
    homes: dict[int, list[int]] = defaultdict(list)
    for kind, role in enumerate(problem.roles):
        if not role.hired_only and not problem.vehicles[role.family].owned_at:
            homes[role.family].append(kind)
    owned = {family: problem.vehicles[family].owned for family, kinds in homes.items() if len(kinds) > 1}
    if not any(owned.values()):
        return counts
    everywhere = [owned.get(r.family, n) if not r.hired_only else 0 for r, n in zip(problem.roles, counts, strict=True)]
    sent = [Counter(d.kind for d in dispatched(day, work, everywhere) if not d.trial.route.hired) for day, work in days]
    for family, total in owned.items():
        for kind in homes[family]:
            counts[kind] = 0
        for _ in range(total):
            counts[max(homes[family], key=lambda k: sum(out[k] > counts[k] for out in sent))] += 1
    return counts


def dispatched(day: Day, work: Sequence[tuple[Shift, Trials]], fleet: Sequence[int]) -> list[Duty]:
    """Each shift of a day with its vehicle. One beyond the fleet and the limits on hiring has that among its faults."""
    if not work:
        return []
    slots = list(_slots(day, fleet, len(work)))
    shape = len(work), len(day.vehicles)
    ranks, running = np.full(shape, np.inf), np.zeros(shape)
    for row, (_, trials) in enumerate(work):
        for kind, trial in trials.items():
            ranks[row, kind], running[row, kind] = unlikeliness(trial), trial.figures.running_cost
    kinds, _, unlikely, prices = map(list, zip(*slots, strict=True))
    duties, hires, own = [], Counter[str](), Counter[int]()
    for row, column in _matched(_with_ties_broken(ranks[:, kinds] + unlikely, running[:, kinds] + prices)):
        shift, trials = work[row]
        slot, faults = slots[column], list[Fault]()
        trial, vehicle = trials[slot.kind], day.vehicles[slot.kind]
        if slot.hired:
            hires[vehicle.name] += 1
            for count, most in ((hires[vehicle.name], vehicle.max_hired), (hires.total(), day.max_hired)):
                if most is not None and count > most and not faults:
                    faults.append(Fault("max_hired", f"is hire {count} that day, and the limit is {most}", count, most))
        else:
            own[slot.kind] += 1
            if any(fleet) and (count := own[slot.kind]) > (most := fleet[slot.kind]):
                message = f"is vehicle {count} of its type that day, but the fleet has {most} and none can be hired"
                faults.append(Fault("owned", message, count, most))
        trial = trial._replace(route=replace(trial.route, hired=slot.hired), faults=(*trial.faults, *faults))
        duties.append(Duty(day, shift, slot.kind, trial))
    return duties


def _slots(day: Day, fleet: Sequence[int], most: int) -> Iterator[_Slot]:
    """Enough vehicles of each kind for `most` shifts."""
    for_hire = {vehicle.name for vehicle in day.vehicles if vehicle.can_hire and day.max_hired != 0}
    owned_types = {vehicle.name for vehicle, count in zip(day.vehicles, fleet, strict=True) if count}
    for kind, (vehicle, role) in enumerate(zip(day.vehicles, day.roles, strict=True)):
        yield from [_Slot(kind, False, 0, vehicle.use_cost)] * min(fleet[kind], most)
        if vehicle.name in for_hire and vehicle.hire_cost is not None:
            allowed = int(min(at_most(vehicle.max_hired), most))
            yield from [_Slot(kind, True, _HIRE, vehicle.hire_cost)] * allowed
            yield from [_Slot(kind, True, _HIRE_OVER_LIMIT, vehicle.hire_cost)] * (most - allowed)
        elif vehicle.name not in for_hire and not role.hired_only:
            unlikely = _UNLISTED if vehicle.name in owned_types or not owned_types else _UNLISTED_TYPE
            yield from [_Slot(kind, False, unlikely, vehicle.use_cost + vehicle.fixed_cost)] * most


def _with_ties_broken(weights: Floats, costs: Floats) -> Floats:
    """The weights plus the costs, which are scaled so that one of each row adds at most a hundredth in all."""
    return weights + costs / (100 * float(np.abs(costs).max(axis=1).sum()) or 1.0)


def _matched(weights: Floats) -> Iterator[tuple[int, int]]:
    """The pairs of a row and a column with the least weight in all, in the order of the rows."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    rows, columns = linear_sum_assignment(weights)
    return zip(rows.tolist(), columns.tolist(), strict=True)
