"""Rows that no plan violates but fractional solutions do. Each formulation also tightens its own flow bounds."""

import math
from collections import defaultdict
from typing import Any

from pyomo.core import Constraint

from fleetfit.core.validate import TOLERANCE
from fleetfit.models.compact.network import Move, driven


def useful_capacities(model: Any) -> dict[tuple[str, str], float]:
    """By day and type, the capacity. A tightened model takes the day's whole demand if that is less."""
    return {
        (t, k): min(vehicle.capacity, float(day.nodes.demand.sum())) if model.tightened else vehicle.capacity
        for t, day in model.network.days.items()
        for k, vehicle in model.network.vehicles.items()
    }


def add_covers(model: Any) -> None:
    """Adds rows that tie the number of vehicles to the work that they do."""
    network, capacity = model.network, useful_capacities(model)
    moves: dict[tuple[str, str], list[Move]] = defaultdict(list)
    for move in network.moves:
        moves[move.day, move.vehicle].append(move)

    @model.Constraint(list(moves))
    def type_capacity(m: Any, t: str, k: str) -> Any:
        """The vehicles of a type hold all that the type delivers."""
        return driven(m, moves[t, k], lambda e: network.demand[t, e.target]) <= capacity[t, k] * m.required[t, k]

    @model.Constraint([(t, k) for t, k in moves if network.vehicles[k].max_hours is not None])
    def type_hours(m: Any, t: str, k: str) -> Any:
        """The shifts of a type cover all of its driving and service."""
        work = driven(m, moves[t, k], lambda e: e.minutes + network.service[t, e.target])
        return work <= 60 * network.vehicles[k].max_hours * m.required[t, k]

    @model.Constraint(model.days)
    def capacity_cover(m: Any, t: str) -> Any:
        """A day's vehicles hold its demand."""
        demand = float(network.days[t].nodes.demand.sum())
        return sum(capacity[t, k] * m.required[t, k] for k in m.types) >= demand if demand else Constraint.Skip

    @model.Constraint(model.days, model.types)
    def rounded_cover(m: Any, t: str, unit: str) -> Any:
        """The capacity cover in whole multiples of one type's capacity, rounded up on both sides."""
        day, size = network.days[t], capacity[t, unit]
        if not size:
            return Constraint.Skip
        needed = math.ceil((float(day.nodes.demand.sum()) - TOLERANCE * len(day.stops)) / size - 1e-9)
        if needed <= 0:
            return Constraint.Skip
        return sum(min(needed, math.ceil(capacity[t, k] / size)) * m.required[t, k] for k in m.types) >= needed

    pairs = [
        (t, i, j) for t, i, j in model.legs if model.network.depot not in (i, j) and i < j and (t, j, i) in model.legs
    ]

    @model.Constraint(pairs)
    def no_return_trip(m: Any, t: str, i: str, j: str) -> Any:
        """No route goes from one customer to another and straight back."""
        return driven(m, network.between[t, i, j] + network.between[t, j, i]) <= 1
