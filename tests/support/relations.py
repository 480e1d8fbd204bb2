"""Changes to a problem whose effect on its plans is known, so that one problem's plans test another's bounds."""

import random
from collections import Counter
from dataclasses import replace

from fleetfit import ArcNetwork, InputError, InvalidPlanError, Plan, TravelMatrix
from fleetfit.core.plan.check import priced
from fleetfit.core.problem.fields import Measure, declared
from fleetfit.core.travel.daily import DailyMatrices

_MONEY = {Measure.MONEY, Measure.MONEY_PER_DAY, Measure.MONEY_PER_KM, Measure.MONEY_PER_HOUR}


def repriced(problem, plan):
    """The plan's fleet and routes as a checked plan of another problem."""
    drivers = {"drivers": plan.drivers, "driver_bases": plan.driver_bases}
    return priced(problem, Plan(fleet=plan.fleet, bases=plan.bases, days=plan.days, cost=0.0, **drivers))


def in_other_money(problem, factor):
    """Every plan costs `factor` times as much."""

    def scaled(item):
        values = {each.name: getattr(item, each.name) for each in declared(type(item)) if each.measure in _MONEY}
        return replace(item, **{name: factor * value for name, value in values.items() if value is not None})

    travel = problem.travel
    if isinstance(travel, ArcNetwork):
        tolls = [{name: factor * toll for name, toll in arc.tolls.items()} for arc in travel.arcs]
        travel = ArcNetwork(
            [replace(a, toll=factor * a.toll, tolls=t) for a, t in zip(travel.arcs, tolls, strict=True)]
        )
    return replace(
        problem,
        vehicles=list(map(scaled, problem.vehicles)),
        orders=list(map(scaled, problem.orders)),
        carrier=problem.carrier and scaled(problem.carrier),
        drivers=problem.drivers and scaled(problem.drivers),
        co2_price=factor * problem.co2_price,
        travel=travel,
    )


def in_other_loads(problem, factor):
    """Quantities in another unit. Every plan costs the same."""

    def size(compartment):
        if isinstance(compartment, int | float):
            return factor * compartment
        return {product: factor * most for product, most in compartment.items()}

    vehicles = [
        replace(v, capacity=factor * v.capacity, compartments=list(map(size, v.compartments))) for v in problem.vehicles
    ]
    if tariff := problem.carrier:
        most = tariff.max_quantity and factor * tariff.max_quantity
        tariff = replace(tariff, per_unit=tariff.per_unit / factor, max_quantity=most)
    return replace(
        problem,
        vehicles=vehicles,
        orders=[replace(o, quantity=factor * o.quantity, pickup=factor * o.pickup) for o in problem.orders],
        carrier=tariff,
        service_minutes_per_unit=problem.service_minutes_per_unit / factor,
    )


def renamed(problem, seed):
    """Other names for the customers, and another order of the orders and the types. Every plan costs the same."""
    rng, new = random.Random(seed), _new_names(problem, seed)

    def name(place):
        return new.get(place, place)

    def matrix(old):
        return TravelMatrix(list(map(name, old.places)), old.km, old.minutes)

    travel = problem.travel
    if isinstance(travel, ArcNetwork):
        travel = ArcNetwork([replace(a, origin=name(a.origin), target=name(a.target)) for a in travel.arcs[::-1]])
    elif isinstance(travel, TravelMatrix):
        travel = matrix(travel)
    elif isinstance(travel, DailyMatrices):
        travel = DailyMatrices({day: matrix(each) for day, each in travel.by_day.items()})
    orders = [replace(order, customer=new[order.customer]) for order in problem.orders]
    return replace(
        problem,
        vehicles=problem.vehicles[::-1],
        orders=rng.sample(orders, len(orders)),
        locations={name(place): point for place, point in problem.locations.items()},
        travel=travel,
    )


def _new_names(problem, seed):
    customers = sorted({order.customer for order in problem.orders})
    numbers = random.Random(seed).sample(range(1000), len(customers))
    return {customer: f"n{number}" for customer, number in zip(customers, numbers, strict=True)}


def renamed_plan(problem, plan, seed):
    """A plan of `problem`, in the names of `renamed`."""
    new = _new_names(problem, seed)
    plan = _with_routes(plan, lambda r: replace(r, stops=[replace(v, customer=new[v.customer]) for v in r.stops]))
    return replace(plan, days=[replace(day, carried=[new[name] for name in day.carried]) for day in plan.days])


def plan_in_other_loads(plan, factor):
    """A plan in the unit of `in_other_loads`."""

    def scaled(route):
        stops = [
            replace(visit, quantities=visit.quantities and {name: factor * q for name, q in visit.quantities.items()})
            for visit in route.stops
        ]
        trips = route.compartments and [
            [each and (each[0], factor * each[1]) for each in t] for t in route.compartments
        ]
        return replace(route, stops=stops, compartments=trips)

    return _with_routes(plan, scaled)


def _with_routes(plan, change):
    return replace(plan, days=[replace(day, routes=list(map(change, day.routes))) for day in plan.days])


def loosened(problem, seed):
    """Some limits are lifted. Every plan stays valid, and costs the same or less."""
    rng = random.Random(seed)

    def some(**lifted):
        return {name: value for name, value in lifted.items() if rng.random() < 0.5}

    limits = dict.fromkeys(("max_hours", "max_km", "max_stops", "max_owned", "shift_end"))
    reloads = {"max_trips": 3} if problem.end_depot == "depot" else {}
    vehicles = [replace(v, **some(**limits, **reloads, min_owned=0, capacities={})) for v in problem.vehicles]
    of_orders = some(latest=None, vehicles=None, depots=None)
    if not any(vehicle.capacities for vehicle in vehicles):
        of_orders |= {"loads": {}, "pickup_loads": {}}
    settings = some(max_fleet=None, max_hired=None, fleet_limits=(), pickups_last=False, split_deliveries=True)
    if problem.drivers:
        settings["drivers"] = replace(problem.drivers, **some(max=None))
    return replace(problem, vehicles=vehicles, orders=[replace(o, **of_orders) for o in problem.orders], **settings)


def tightened(problem, plan):
    """Each limit that the problem has is lowered until the plan meets it exactly, if the plan then stays valid."""
    for change in (_on_vehicles, _on_fleet, _on_windows):
        try:
            tighter = change(problem, plan)
            repriced(tighter, plan)
        except (InputError, InvalidPlanError):
            continue
        problem = tighter
    return problem


def _on_vehicles(problem, plan):
    vehicles = []
    for vehicle in problem.vehicles:
        routes = [route for day in plan.days for route in day.routes if route.vehicle == vehicle.name]
        used = {
            "capacity": [] if any(order.pickup for order in problem.orders) else list(map(_fullest_trip, routes)),
            "max_km": [route.figures.km for route in routes],
            "max_hours": [route.figures.hours for route in routes],
            "max_stops": [len(route.stops) for route in routes],
        }
        met = {name: max(values) for name, values in used.items() if any(values) and getattr(vehicle, name)}
        vehicles.append(replace(vehicle, **met))
    return replace(problem, vehicles=vehicles)


def _fullest_trip(route):
    loads = Counter()
    for visit, delivered in zip(route.stops, route.figures.delivered, strict=True):
        loads[visit.trip] += delivered
    return max(loads.values())


def _on_fleet(problem, plan):
    def hired(day, name=None):
        return sum(route.hired and name in (None, route.vehicle) for route in day.routes)

    def lowered(item, **used):
        return replace(item, **{name: n for name, n in used.items() if getattr(item, name) is not None})

    vehicles = [
        lowered(v, max_owned=plan.fleet[v.name], max_hired=max(hired(day, v.name) for day in plan.days))
        for v in problem.vehicles
    ]
    problem = lowered(problem, max_fleet=sum(plan.fleet.values()), max_hired=max(map(hired, plan.days)))
    return replace(problem, vehicles=vehicles, drivers=problem.drivers and lowered(problem.drivers, max=plan.drivers))


def _on_windows(problem, plan):
    last = {}
    for day in plan.days:
        for route in day.routes:
            for visit, start in zip(route.stops, route.figures.starts, strict=True):
                last[day.day, visit.customer] = max(start, last.get((day.day, visit.customer), start))
    orders = [
        order if order.latest is None else replace(order, latest=last.get((order.day, order.customer), order.latest))
        for order in problem.orders
    ]
    return replace(problem, orders=orders)
