"""How full a trip is, by whichever of its vehicle's limits is the tightest."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from fleetfit.core.plan.route import Route
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.stop import Stop
from fleetfit.core.problem.vehicle import VehicleType

COMPARTMENTS = "compartments"


class Fill(NamedTuple):
    """The share of a limit that a trip uses at most. `limit` is a dimension, COMPARTMENTS, or "" for capacity."""

    share: float
    limit: str = ""


def trip_fills(day: Day, vehicle: VehicleType, route: Route) -> list[Fill]:
    """The fill of each trip of a priced route."""
    figures, fills = route.figures, []
    assert figures is not None
    for trip, calls in groupby(range(len(route.stops)), key=lambda n: route.stops[n].trip):
        visits = list(calls)
        collected = [figures.collected[n] for n in visits] if figures.collected else ()
        found = [Fill(_most_on_board([figures.delivered[n] for n in visits], collected) / vehicle.capacity)]
        found += _dimension_fills(day, vehicle, route, visits)
        if route.compartments and vehicle.compartments:
            found.append(Fill(_compartment_share(vehicle, route.compartments[trip - 1]), COMPARTMENTS))
        fills.append(max(found, key=lambda fill: round(fill.share, 9)))
    return fills


def _most_on_board(delivered: Sequence[float], collected: Sequence[float]) -> float:
    changes = (back - out for out, back in zip(delivered, collected, strict=False))
    return max(accumulate(changes, initial=sum(delivered)))


def _dimension_fills(day: Day, vehicle: VehicleType, route: Route, visits: Sequence[int]) -> Iterator[Fill]:
    for dimension, room in vehicle.capacities.items():
        if not room:
            continue
        delivered, collected = [], []
        for visit in (route.stops[n] for n in visits):
            stop = day.stops[day.node_of[visit.customer] - 1]
            given = stop.quantities if visit.quantities is None else visit.quantities
            delivered.append(sum(_load(stop, product, amount, dimension) for product, amount in given.items()))
            share = sum(given.values()) / stop.quantity if stop.quantity else 1.0
            collected.append(share * stop.pickup_loads.get(dimension, 0.0))
        yield Fill(_most_on_board(delivered, collected) / room, dimension)


def _load(stop: Stop, product: str, quantity: float, dimension: str) -> float:
    ordered = stop.quantities[product]
    return stop.loads.get((product, dimension), 0.0) * (quantity / ordered if ordered else 1.0)


def _compartment_share(vehicle: VehicleType, loading: Sequence[tuple[str, float] | None]) -> float:
    """The load over what the compartments could hold: each of the product in it, and an empty one of any product."""
    load = room = 0.0
    for number, (size, content) in enumerate(zip(vehicle.compartments, loading, strict=True)):
        if content is None:
            room += size if isinstance(size, int | float) else max(size.values(), default=0.0)
        else:
            load, room = load + content[1], room + vehicle.compartment_sizes(content[0])[number]
    return load / room if room else 0.0
