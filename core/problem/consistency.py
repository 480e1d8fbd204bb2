"""What can be wrong between the parts of a problem, each of which is sound by itself."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from fleetfit.core.problem.finance import Finance
from fleetfit.core.problem.kinds import count_kinds
from fleetfit.core.problem.terms import Depot, FleetLimit, Tariff
from fleetfit.core.travel.daily import DailyMatrices
from fleetfit.core.travel.direct import DEPOT, StraightLine, TravelMatrix
from fleetfit.core.travel.network import ArcNetwork

MOST_DEPOTS = 1_000
MOST_KINDS = 10_000
"""Vehicle types at depots. Every day has arrays over them, and every master a variable for each."""


def inconsistencies(problem: Any) -> list[str]:
    """A message for each fault of a `Problem` that is being built. Names are only compared once the settings hold."""
    faults = list(_setting_faults(problem)) or list(_size_faults(problem))
    if not faults:
        faults = [*_name_faults(problem), *_depot_faults(problem), *_place_faults(problem)]
    return list(dict.fromkeys(faults))


def _setting_faults(problem: Any) -> Iterator[str]:
    if not problem.vehicles:
        yield "there are no vehicle types; give at least one"
    if not problem.orders:
        yield "there are no orders; give at least one"
    if not isinstance(problem.travel, StraightLine | TravelMatrix | DailyMatrices | ArcNetwork):
        yield "travel is of an unknown kind; give a StraightLine, TravelMatrix, ArcNetwork or networkx MultiDiGraph"
    if problem.depot_closes is not None and problem.depot_closes <= problem.depot_opens:
        yield "the depot closes before it opens; count times past midnight on from 24:00"
    if problem.end_depot != DEPOT and any(vehicle.max_trips > 1 for vehicle in problem.vehicles):
        yield "reloads need routes that end where they start; remove end_depot, or set max_trips to 1"
    if problem.end_depot != DEPOT and problem.depots:
        yield "with several depots a route ends where it began; remove end_depot"
    if (problem.break_after_hours is None) != (problem.break_minutes == 0):
        yield "a break needs both break_after_hours and break_minutes; give both or neither"
    if problem.route_rule is not None and not callable(problem.route_rule):
        yield f"route_rule is {problem.route_rule!r}; give a function of one route"
    parts = [(problem.finance, Finance), (problem.carrier or Tariff(), Tariff)]
    parts += [(depot, Depot) for depot in problem.depots] + [(limit, FleetLimit) for limit in problem.fleet_limits]
    for part, wanted in parts:
        if not isinstance(part, wanted):
            yield f"expected a {wanted.__name__}, not {part!r}; build one with fleetfit.{wanted.__name__}"


def _size_faults(problem: Any) -> Iterator[str]:
    if len(problem.depots) > MOST_DEPOTS:
        yield (
            f"there are {len(problem.depots):,} depots, and the limit is {MOST_DEPOTS:,}; check that the depots are "
            "not the customers, or plan each region as a case of its own"
        )
    elif problem.depots and (kinds := count_kinds(problem.vehicles, problem.depots)) > MOST_KINDS:
        yield (
            f"{len(problem.vehicles):,} vehicle types at {len(problem.depots):,} depots make {kinds:,} choices of "
            f"vehicle, and the limit is {MOST_KINDS:,}; name the depots where each type may be based, or use fewer"
        )


def _repeats(what: str, names: Counter[str]) -> Iterator[str]:
    return (f"{what} {name!r} is listed {n} times; rename or remove one" for name, n in names.items() if n > 1)


def _name_faults(problem: Any) -> Iterator[str]:
    types = Counter(vehicle.name for vehicle in problem.vehicles)
    yield from _repeats("vehicle type", types)
    known = ", ".join(types)
    dimensions = {dimension for vehicle in problem.vehicles for dimension in vehicle.capacities}
    depots = set(problem.depot_names)
    for order in problem.orders:
        if order.customer in depots:
            yield f"order on {order.day}: {order.customer!r} is the name of a depot; rename the customer"
        for name in sorted(set(order.vehicles or ()).difference(types)):
            yield f"order of {order.customer!r} on {order.day}: no vehicle type is called {name!r}; use one of {known}"
        for name in sorted({*order.loads, *order.pickup_loads} - dimensions):
            yield f"orders have a load in {name!r}, but no vehicle type has a capacity for it; add one"
    if isinstance(problem.travel, ArcNetwork):
        for arc in problem.travel.arcs:
            for name in sorted({*arc.tolls, *arc.closed_to} - set(types)):
                yield f"arc {arc.id!r}: no vehicle type is called {name!r}; use one of {known}"
    for limit in problem.fleet_limits:
        for name in sorted(set(limit.weights) - set(types)):
            yield f"fleet limit {limit.name!r}: no vehicle type is called {name!r}; use one of {known}"
    for day in sorted(set(problem.day_weights) - {order.day for order in problem.orders}):
        yield f"day {day} has a weight but no orders; remove the weight or correct the date"


def _depot_faults(problem: Any) -> Iterator[str]:
    depots = Counter(depot.name for depot in problem.depots)
    yield from _repeats("depot", depots)
    named = [(f"vehicle type {v.name!r}", {*(v.depots or ()), *v.owned_at}) for v in problem.vehicles]
    named += [(f"order of {o.customer!r} on {o.day}", o.depots) for o in problem.orders if o.depots]
    named += [(f"fleet limit {limit.name!r}", {limit.depot}) for limit in problem.fleet_limits if limit.depot]
    fix = f"use one of {', '.join(depots)}" if depots else "list the depots, or leave it out"
    for who, names in named:
        yield from (
            f"{who}: no depot is called {name!r}; {fix}"
            for name in sorted(name for name in names if name not in depots)
        )


def _place_faults(problem: Any) -> Iterator[str]:
    needed = dict.fromkeys([*problem.depot_names, *(o.customer for o in problem.orders if o.needs_visit)])
    if isinstance(problem.travel, StraightLine):
        yield from (f"{p!r} has no location; give its coordinates" for p in needed if p not in problem.locations)
    elif isinstance(problem.travel, TravelMatrix):
        listed = set(problem.travel.places)
        yield from (f"{p!r} is not in the travel matrix; add its row and column" for p in needed if p not in listed)
    elif isinstance(problem.travel, ArcNetwork) and problem.travel.arcs:
        fix = "correct its name" if problem.depots else "add its arcs, or name the depot with depots=[Depot(name)]"
        absent = [depot for depot in problem.depot_names if depot not in problem.travel.places]
        yield from (f"the graph has no node {depot!r} with an arc, but that is a depot; {fix}" for depot in absent)
    elif isinstance(problem.travel, DailyMatrices):
        by_day: dict[str, set[str]] = defaultdict(lambda: set(problem.depot_names))
        for order in problem.orders:
            places = by_day[order.day]  # a day without a visit still needs its depots
            if order.needs_visit:
                places.add(order.customer)
        for day, places in by_day.items():
            matrix = problem.travel.on(day)
            if missing := places.difference(matrix.places if matrix else ()):
                yield f"{min(missing)!r} is not in the travel matrix of {day}; read the case again to fetch it"
