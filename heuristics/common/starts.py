"""A run's start, as far as it fits the problem. What cannot be used is noted, with the reason."""

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.assemble import assemble, tours_of
from fleetfit.core.plan.check import repriced
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import Tour, from_route
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run


def note_unused(run: Run, reason: object) -> None:
    """Tells the user why the start was set aside."""
    run.monitor.note(f"The start was not used: {reason}.")


def whole_start(problem: Problem, run: Run) -> Plan | None:
    """The start without its claims, if it serves the problem. A fleet that does not fit gives way to one that does."""
    if (start := run.start) is None:
        return None
    try:
        return repriced(problem, start)
    except InvalidPlanError as fault:
        try:
            refitted = assemble(problem, tours_of(problem, start))
        except InvalidPlanError:
            note_unused(run, fault)
            return None
        run.monitor.note(f"Only the start's routes were used: {fault}.")
        return refitted


def start_tours(problem: Problem, run: Run) -> tuple[Tour, ...]:
    """The start's valid tours for a problem of one day, for a search that can complete them."""
    if run.start is None:
        return ()
    (day,) = problem.days
    entry = next((entry for entry in run.start.days if entry.day == day.name), None)
    if entry is None:
        note_unused(run, f"it has no day {day.name}")
        return ()
    faults = []
    for route in entry.routes:
        try:
            from_route(day, route)
        except InvalidPlanError as fault:
            faults.append(f"a {route.vehicle} route: {fault}" if route.vehicle not in str(fault) else str(fault))
    if faults:
        run.monitor.note(f"{len(faults)} of the start's {len(entry.routes)} routes could not be used: {faults[0]}.")
    return tours_of(problem, run.start)[0]
