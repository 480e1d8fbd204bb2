"""From each day's tours to a checked plan, and back."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fleetfit.core.errors import InvalidPlanError
from fleetfit.core.plan.best_fleet import best_fleet
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.fleets import named_fleet
from fleetfit.core.plan.offers import fleet_offers, take_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import DayPlan
from fleetfit.core.plan.tour import CARRIER, Tour, carried_by, carrier_tour, count_types, from_route, to_route
from fleetfit.core.problem.problem import Problem


def assemble(problem: Problem, tours: Sequence[Sequence[Tour] | None], fleet: Sequence[int] | None = None) -> Plan:
    """The checked and priced plan for each day's tours, with `fleet` or else the best fleet for them.

    A day given as None is listed as unserved. Drivers are chosen if `fleet` has no counts of them, and those that turn
    out not to pay are dropped. Raises InvalidPlanError if the tours or the fleet break a rule.
    """
    counts = [count_types(day, found or ()) for day, found in zip(problem.days, tours, strict=True)]
    if fleet is None and (fleet := best_fleet(problem, counts)) is None:
        raise InvalidPlanError(f"the routes need more {resources(problem)} than may be owned and hired")
    unstaffed = problem.drivers is not None and len(fleet) == len(problem.kinds)
    if unstaffed and (fleet := best_fleet(problem, counts, vehicles=fleet)) is None:
        raise InvalidPlanError("the routes need more vehicles or drivers than the fleet has or may hire")
    days, unserved = [], []
    for day, found, needed in zip(problem.days, tours, counts, strict=True):
        if found is None:
            unserved.append(day.name)
            continue
        offers = fleet_offers(day, fleet)
        if (taken := take_offers(day, offers, needed)) is None:
            raise InvalidPlanError(
                f"day {day.name}: the routes need more {resources(problem)} than are owned or may be hired"
            )
        own = {offer.vehicle: n for offer, n in zip(offers, taken, strict=True) if not offer.hired}
        routes = []
        driven = [tour for tour in found if tour.vehicle != CARRIER]
        for tour in sorted(driven, key=lambda tour: (tour.vehicle, -tour.cost, tour.nodes)):
            own[tour.vehicle] = own.get(tour.vehicle, 0) - 1
            routes.append(to_route(day, tour, hired=own[tour.vehicle] < 0))
        days.append(DayPlan(day.name, routes, carried_by(day, found)))
    owned, bases = named_fleet(problem, fleet)
    draft = Plan(fleet=owned, bases=bases, days=days, cost=0.0, unserved=unserved)
    return priced(problem, replace(draft, status="partial") if unserved else draft)


def resources(problem: Problem) -> str:
    """What a problem can run out of, for a message."""
    drivers = problem.drivers
    return (
        "vehicles or drivers" if drivers and drivers.max is not None and drivers.agency_per_day is None else "vehicles"
    )


def tours_of(problem: Problem, plan: Plan) -> list[tuple[Tour, ...]]:
    """Each day's tours in a plan, for a warm start. Routes that do not fit this problem are left out."""
    entries = {entry.day: entry for entry in plan.days}
    result = []
    for day in problem.days:
        tours, entry = [], entries.get(day.name, DayPlan(day.name, ()))
        for route in entry.routes:
            with suppress(InvalidPlanError):
                tours.append(from_route(day, route))
        for customer in entry.carried:
            with suppress(InvalidPlanError):
                tours.append(carrier_tour(day, day.node_of.get(customer, 0)))
        result.append(tuple(tours))
    return result
