"""Expands the user's vehicle types into kinds, which are the vehicle types that solvers number and price.

A kind is a `VehicleType` with one depot and one set of running costs. Most types are one kind. A type that may be based
at several depots is one kind for each. A type whose hired vehicles have their own cost per km or hour is two kinds, one
owned and one hired. A kind keeps its type's `name`.

A kind's prices are final: its cost per km includes the price of emissions, and its purchase cost, less the residual
value, and its sale value are the share that the horizon bears. Limits that span several kinds, such as a type's
`max_owned`, become linear rows.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from fleetfit.core.errors import InputError
from fleetfit.core.problem.terms import Depot, FleetLimit
from fleetfit.core.problem.vehicle import VehicleType

_ROUNDING = 1e-9
"""The share of a row's largest term by which rounding may take it over its limit."""


class Role(NamedTuple):
    """Which type and depot a kind stands for, and whether it is the hired form of that type.

    Attributes:
        label: The kind's unique name: "van", "van@north" or "van (hired)".
        family: The index of its type in the problem's `vehicles`.
        home: The index of its depot in the problem's `depots`. 0 if the problem lists none.
        hired_only: Whether it stands for the type's hired vehicles alone, so that it cannot be owned.
    """

    label: str
    family: int
    home: int = 0
    hired_only: bool = False


class FleetRow(NamedTuple):
    """A linear constraint on the owned fleet x, a count for each kind: sum_k weights[k] x[k] <= most.

    Attributes:
        name: What messages call it.
        overrun: The cost of each unit beyond `most`. Infinite for a hard constraint.
    """

    name: str
    weights: tuple[float, ...]
    most: float
    overrun: float = math.inf

    def excess(self, fleet: Sequence[int]) -> float:
        """By how much a fleet is over the limit, or 0 within rounding."""
        terms = [weight * count for weight, count in zip(self.weights, fleet, strict=True)]
        over = sum(terms) - self.most
        return over if over > _ROUNDING * max(map(abs, terms)) else 0.0


def net_of_residual(vehicle: VehicleType, discount: float) -> VehicleType:
    """The type with the present value of its `residual_value` taken off its purchase cost.

    The cost of trade must stay convex in the fleet, so a new vehicle may not cost less than selling an old one yields.
    """
    if not vehicle.residual_value:
        return vehicle
    net = vehicle.buying_price - discount * vehicle.residual_value
    if vehicle.owned and net < vehicle.sale_value:
        raise InputError(
            f"vehicle type {vehicle.name!r}: a new one costs {net:,.0f} after its residual_value, which is below the "
            "sale_value of today's, so replacing them would pay; list today's vehicles and new ones as two types"
        )
    return replace(vehicle, purchase_cost=net, sale_value=min(net, vehicle.sale_value), residual_value=0.0)


def kinds_of(
    vehicles: Sequence[VehicleType], depots: Sequence[Depot], co2_price: float, capital_share: float
) -> list[tuple[VehicleType, Role]]:
    """Every kind with its role, ordered by type, then by depot, and with the owned kind before the hired one."""
    found = []
    for family, vehicle in enumerate(vehicles):
        priced = _with_final_prices(vehicle, co2_price, capital_share)
        for home, label, based in _at_each_depot(priced, depots):
            if _has_hire_rates(based):
                found.append((_owned_kind(based), Role(label, family, home)))
                found.append((_hired_kind(based), Role(f"{label} (hired)", family, home, hired_only=True)))
            else:
                found.append((based, Role(label, family, home)))
    return found


def count_kinds(vehicles: Sequence[VehicleType], depots: Sequence[Depot]) -> int:
    """The most kinds that `kinds_of` can give, without the work of building them."""
    total = 0
    for vehicle in vehicles:
        bases = max(1, len(depots if vehicle.depots is None else vehicle.depots))
        total += 2 * bases if _has_hire_rates(vehicle) else bases
    return total


def rows_of(
    vehicles: Sequence[VehicleType],
    depots: Sequence[Depot],
    roles: Sequence[Role],
    limits: Sequence[FleetLimit],
    capital_share: float,
) -> Iterator[FleetRow]:
    """The rows that link the kinds of each type with several depots, and then those of the user's fleet limits."""
    if depots:
        for family, vehicle in enumerate(vehicles):
            members = tuple(float(role.family == family and not role.hired_only) for role in roles)
            if sum(members) > 1:
                yield from _rows_of_type(vehicle, members, capital_share)
    for limit in limits:
        yield from _rows_of_limit(limit, vehicles, depots, roles)


def _rows_of_type(vehicle: VehicleType, members: tuple[float, ...], capital_share: float) -> Iterator[FleetRow]:
    """The rows on a type's total over its depots. `members` is 1 for each of its kinds that can be owned.

    Each kind prices a vehicle more or fewer at the sale value, so moving one between depots is free. The row of
    purchases charges the rest of the buying price for each vehicle beyond those owned today.
    """
    if vehicle.max_owned:
        yield FleetRow(f"max_owned of {vehicle.name}", members, vehicle.max_owned)
    if vehicle.min_owned:
        yield FleetRow(f"min_owned of {vehicle.name}", tuple(-member for member in members), -vehicle.min_owned)
    if vehicle.buying_price > vehicle.sale_value:
        premium = capital_share * (vehicle.buying_price - vehicle.sale_value)
        yield FleetRow(f"purchases of {vehicle.name}", members, vehicle.owned, premium)


def _rows_of_limit(
    limit: FleetLimit, vehicles: Sequence[VehicleType], depots: Sequence[Depot], roles: Sequence[Role]
) -> Iterator[FleetRow]:
    """A row for `at_most`, and a negated one for `at_least`.

    A share, sum_k w[k] x[k] <= b sum_k x[k], is made linear as sum_k (w[k] - b) x[k] <= 0.
    """
    for sign, bound in ((1, limit.at_most), (-1, limit.at_least)):
        if bound is None:
            continue
        per_vehicle, most = (bound, 0.0) if limit.share else (0.0, bound)
        weights = []
        for role in roles:
            elsewhere = limit.depot is not None and depots[role.home].name != limit.depot
            if role.hired_only or elsewhere:
                weights.append(0.0)
            else:
                weights.append(sign * (limit.weights.get(vehicles[role.family].name, 0.0) - per_vehicle))
        yield FleetRow(limit.name, tuple(weights), sign * most)


def _with_final_prices(vehicle: VehicleType, co2_price: float, capital_share: float) -> VehicleType:
    """The type with emissions in its costs per km, and with the horizon's share of its purchase and sale."""
    emission_cost = co2_price * vehicle.co2_per_km
    if emission_cost:
        hired = None if vehicle.hire_cost_per_km is None else vehicle.hire_cost_per_km + emission_cost
        vehicle = replace(vehicle, cost_per_km=vehicle.cost_per_km + emission_cost, hire_cost_per_km=hired)
    if capital_share != 1:
        sale, purchase = capital_share * vehicle.sale_value, capital_share * vehicle.buying_price
        vehicle = replace(vehicle, sale_value=sale, purchase_cost=purchase)
    return vehicle


def _at_each_depot(vehicle: VehicleType, depots: Sequence[Depot]) -> Iterator[tuple[int, str, VehicleType]]:
    """The depot's index, the label and the kind, for each depot at which the type can work."""
    if not depots:
        yield 0, vehicle.name, vehicle
        return
    shifts = _shifts(vehicle, depots)
    closed = set(vehicle.owned_at) - {depots[home].name for home in shifts}
    if closed or not shifts:
        where = ", ".join(sorted(closed)) or "its depots"
        raise InputError(f"vehicle type {vehicle.name!r} cannot work from {where}; check its depots and its shift")
    owned_at = vehicle.owned_at or {depots[min(shifts)].name: vehicle.owned}
    for home, (start, end) in shifts.items():
        name = depots[home].name
        owned = owned_at.get(name, 0)
        kind = replace(vehicle, depots=[name], shift_start=start, shift_end=end, owned_at={}, owned=owned)
        if len(shifts) == 1:
            yield home, vehicle.name, kind
        else:  # the minimum and the purchases concern the type's total, so `_rows_of_type` states them
            yield home, f"{vehicle.name}@{name}", replace(kind, min_owned=0, purchase_cost=None)


def _shifts(vehicle: VehicleType, depots: Sequence[Depot]) -> dict[int, tuple[float, float]]:
    """By depot index, the part of the type's shift in which that depot is open. Depots with none are left out."""
    shifts = {}
    for home, depot in enumerate(depots):
        if vehicle.depots is None or depot.name in vehicle.depots:
            start = max(vehicle.shift_start, depot.opens)
            end = min(vehicle.shift_end or math.inf, depot.closes or math.inf)
            if start < end:
                shifts[home] = start, end
    return shifts


def _has_hire_rates(vehicle: VehicleType) -> bool:
    """Whether the type can be hired, and then runs at other costs per km or hour."""
    rates = vehicle.hire_cost_per_km, vehicle.hire_cost_per_hour
    return vehicle.hire_cost is not None and rates != (None, None)


def _owned_kind(vehicle: VehicleType) -> VehicleType:
    return replace(vehicle, hire_cost=None, hire_cost_per_km=None, hire_cost_per_hour=None)


def _hired_kind(vehicle: VehicleType) -> VehicleType:
    return replace(
        vehicle,
        cost_per_km=vehicle.cost_per_km if vehicle.hire_cost_per_km is None else vehicle.hire_cost_per_km,
        cost_per_hour=vehicle.cost_per_hour if vehicle.hire_cost_per_hour is None else vehicle.hire_cost_per_hour,
        hire_cost_per_km=None,
        hire_cost_per_hour=None,
        min_owned=0,
        max_owned=0,
        owned=0,
        sale_value=0.0,
        purchase_cost=None,
    )
