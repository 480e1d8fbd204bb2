"""Reads the arcs, stops and types that a user names, in the day's own numbers.

A node is its number, as in `Tour.nodes`, or a customer's name. 0, or the name of a depot, is the route's depot. A type
is the number of a kind, its label, or the name of a vehicle type, which stands for all of its kinds.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.core.plan.tour import CARRIER
from fleetfit.core.problem.day import Day
from fleetfit.formats.faults import suggest
from fleetfit.models.masters.route_weights import RouteWeights

Terms = Mapping[Any, float] | Iterable[Any]
"""Weights by arc, stop or type. In a plain collection, each has the weight 1."""


def weights_of(day: Day, arcs: Terms, stops: Terms, types: Terms) -> RouteWeights:
    """The weights. An arc is (from, to) or (from, to, type), and a stop is a node or (node, type)."""
    weights = RouteWeights(defaultdict(float), defaultdict(float), defaultdict(float))
    for arc, weight in _weighted("arcs", arcs):
        kinds, origin, target = arc_of(day, arc)
        for kind in kinds:
            weights.arcs[kind, origin, target] += weight
    for stop, weight in _weighted("stops", stops):
        name, *of_type = stop if isinstance(stop, tuple) and len(stop) == 2 else (stop,)
        if not (node := _node(day, name)):
            raise InputError(f"{name!r} is a depot and no stop; weigh the type, or the arcs that leave it")
        for kind in _kinds(day, *of_type) if of_type else range(CARRIER, len(day.vehicles)):
            weights.stops[kind, node] += weight
    for name, weight in _weighted("types", types):
        for kind in _kinds(day, name):
            weights.kinds[kind] += weight
    return weights


def arc_of(day: Day, arc: Any) -> tuple[list[int], int, int]:
    """The kinds that an arc is meant for, and its two nodes. A depot's name means only the kinds based there."""
    if not isinstance(arc, tuple | list) or len(arc) not in (2, 3):
        raise InputError(f"the arc {arc!r} is not (from, to) or (from, to, type); give a list of those")
    origin, target = _node(day, arc[0]), _node(day, arc[1])
    if origin == target:
        raise InputError(f"the arc {arc!r} ends where it starts; give two different nodes")
    kinds = _kinds(day, arc[2]) if len(arc) == 3 else list(range(len(day.vehicles)))
    for depot in (end for end in arc[:2] if end in day.depots):
        kinds = [kind for kind in kinds if day.depots[day.roles[kind].home] == depot]
    return kinds, origin, target


def listed(what: str, given: Any) -> list[Any]:
    """The members of a collection that is no text."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{what} is {given!r}; give a list")
    return list(given)


def _weighted(what: str, terms: Terms) -> Iterator[tuple[Any, float]]:
    for key, weight in terms.items() if isinstance(terms, Mapping) else ((key, 1.0) for key in listed(what, terms)):
        if not isinstance(weight, Real) or not math.isfinite(weight):
            raise InputError(f"the figure for {key!r} among the {what} is {weight!r}; give a finite number")
        yield key, float(weight)


def _node(day: Day, name: Any) -> int:
    if isinstance(name, Integral) and 0 <= int(name) <= len(day.stops):
        return int(name)
    if not isinstance(name, str):
        raise InputError(f"day {day.name} has no node {name!r}; give a customer's name, or 0 to {len(day.stops)}")
    if name in (day.start_depot, day.end_depot, *day.depots):
        return 0
    if name not in day.node_of:
        raise InputError(f"day {day.name} has no stop {name!r}; {suggest(name, list(day.node_of))}")
    return day.node_of[name]


def _kinds(day: Day, name: Any) -> list[int]:
    if isinstance(name, Integral) and 0 <= int(name) < len(day.vehicles):
        return [int(name)]
    if isinstance(name, str) and name in day.type_of:
        return [day.type_of[name]]
    if kinds := [kind for kind, vehicle in enumerate(day.vehicles) if vehicle.name == name]:
        return kinds
    raise InputError(f"no vehicle type is called {name!r}; {suggest(str(name), list(day.type_of))}")
