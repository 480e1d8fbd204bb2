"""What a planner should know about how the routes as driven were priced."""

from collections.abc import Iterator, Sequence

from fleetfit.analysis.driven.dispatch import Duty
from fleetfit.analysis.driven.shifts import Event, Events
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import some

_TEXTS = {
    Event.BY_STOP: ("trip", "The order of the stops is that of the column stop, on {}."),
    Event.BY_TIME: ("trip", "The order of the stops is that of the arrival times, on {}."),
    Event.BY_SEARCH: (
        "trip",
        "The orders give no stop numbers or times for {}, so we found a good order. The real one may have cost more.",
    ),
    Event.TIES: ("trip", "Customers share a stop number on {}. They follow their arrival times, or else the file."),
    Event.UNNUMBERED: ("stop", "The place in its route is missing for {}. Each is put where it adds the least."),
    Event.RESTARTS: ("route", "The stop numbers start again within {}. That is read as a further trip."),
    Event.NAMESAKES: ("case", "In {}, several vehicles or depots share a route's name. Each has a route of its own."),
    Event.JOINED: ("case", "In {}, one vehicle drove several routes on a day. They are priced as trips of one shift."),
    Event.NOT_JOINED: ("shift", "Routes end away from the depot, so each trip of {} is priced as a vehicle's day."),
    Event.NO_PLATE: (
        "route",
        "Under vehicle, {} share a name that seems to be a kind of vehicle and no single one. Each is priced on a "
        "vehicle of its own.",
    ),
    Event.CARRIED: ("stop", "No route is given for {} that a carrier takes. Each is priced at the carrier's charge."),
    Event.INSERTED: ("stop", "No route is given for {}. Each is added to the route where it adds the least."),
    Event.ROUTED: ("stop", "No route is given for {} with no room on a driven route of that day. We planned those."),
}


def notes(
    problem: Problem, duties: Sequence[Duty], fleet: Sequence[int], drivers: int | None, events: Events
) -> Iterator[str]:
    """Each choice that was made where the records are silent. `fleet`, by kind, and `drivers` are those priced."""
    for event, (noun, text) in _TEXTS.items():
        if events[event]:
            yield text.format(some(events[event], noun))
    if len(problem.vehicles) > 1 and (untyped := sum(not duty.shift.vehicle_type for duty in duties)):
        yield (
            f"The vehicle's type is not given for {some(untyped, 'route')}. Each gets one of today's vehicles that "
            "suits it, or else a hire."
        )
    if len(problem.depots) > 1 and any(o.depots is None for d in duties for t in d.shift.trips for o in t.orders):
        yield "Where the orders name no depot, a route starts from the cheapest one that has a vehicle for it."
    owned = sum(vehicle.owned for vehicle in problem.vehicles)
    if not owned:
        yield (
            "The case owns no vehicle today, so the routes are priced on hires, or else on as many owned vehicles as "
            "they need. Give today's fleet in the column owned."
        )
    elif sum(fleet) > owned:
        yield (
            f"The routes need {some(sum(fleet) - owned, 'vehicle')} beyond today's fleet that cannot be hired. Their "
            "fixed costs are counted. Check the column owned, or give a hire_cost."
        )
    if drivers is not None:
        yield f"The routes are priced with {some(drivers, 'employed driver')}, the cheapest number for them."
    if not all(duty.trial.takes_break for duty in duties):
        yield "A route has no stop early enough for the break, so all routes are priced without breaks."
