"""A day and its offers as the search's tables. What depends on the day alone is cached."""

import math
from collections.abc import Sequence

import numpy as np

from fleetfit.core.arrays import Flags, Floats, Ints
from fleetfit.core.plan.offers import Offer, roster_rows, rosters
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.memo import per_day
from fleetfit.core.travel.direct import StraightLine
from fleetfit.heuristics.common.offer_table import marginal_prices
from fleetfit.heuristics.common.records import Array
from fleetfit.heuristics.engine.neighbours import nearest
from fleetfit.heuristics.engine.rich.kernels.state import FIRST, KIND, NODE, NONE, Tables
from fleetfit.heuristics.engine.rich.layouts import layouts
from fleetfit.heuristics.engine.rich.roads import place_of, travel_tables

UNLIMITED = 2**40

_STEP_SHARE = 0.05
"""`load_step` and `time_step`, as shares of a typical order and of a typical drive with its service."""

_NEARLY_METRIC = 30
"""With more stops than this, the search does not look for detours that are shorter than the direct way."""


def build_tables(day: Day, offers: Sequence[Offer]) -> Tables:
    """The tables for a day with at least one stop. A kind that is not on offer is admitted nowhere."""
    base = _day_tables(day)
    visits = int(base.nodes["visits"].sum())
    usable = [o for o in offers if day.types.opens[o.vehicle] <= day.types.closes[o.vehicle]]
    prices, hires = _fleet_prices(len(day.vehicles), usable, visits)
    first = FIRST + 2 * route_limit(base._replace(prices=prices))
    nodes = base.nodes.copy()
    nodes["first_visit"] = first + np.cumsum(nodes["visits"]) - nodes["visits"]
    access = base.access & np.isfinite(prices[2, :, 1:2])
    tables = base._replace(prices=prices, hires=hires, access=access, nodes=nodes, first_reload=first + visits)
    return _with_drivers(tables, day, usable) if rosters(usable) else tables


def _with_drivers(tables: Tables, day: Day, offers: Sequence[Offer]) -> Tables:
    """The tables with each kind's crews, and each roster on the first of its kinds."""
    kinds, unbound = tables.kinds.copy(), tables.unbound
    kinds["roster"] = NONE
    for offer in offers:
        kinds["hired_crew" if offer.hired else "crew"][offer.vehicle] = offer.crew
    for crews, roster in roster_rows(offers):
        members = [offers[o].vehicle for o in crews]
        kinds["roster"][members] = first = min(members)
        kinds["free_drivers"][first], kinds["driver_price"][first] = roster.free, roster.price
        unbound = min(unbound, roster.free // max(crews.values()))
    return tables._replace(kinds=kinds, unbound=unbound, staffed=True)


def route_limit(tables: Tables) -> int:
    """The most routes that the offers allow and the day could need."""
    offered = int(np.isfinite(tables.prices[2, :, 1:]).sum())
    return min(offered, tables.prices.shape[2] - 2)


def _fleet_prices(kinds: int, offers: Sequence[Offer], most: int) -> tuple[Floats, Ints]:
    """The price of each number of own, hired and mixed vehicles of each kind, and how many of the mix are hired."""
    each, hired = np.zeros((3, kinds, most + 2)), np.zeros((kinds, most + 2), dtype=np.int64)
    by_kind: list[list[Offer]] = [[] for _ in range(kinds)]
    for offer in offers:
        by_kind[offer.vehicle].append(offer)
    for k, mine in enumerate(by_kind):
        for row in (0, 1):
            each[row, k, 1:] = marginal_prices([offer for offer in mine if offer.hired == row], most + 1)[0]
        each[2, k, 1:], hired[k, 1:] = marginal_prices(mine, most + 1)
    return each.cumsum(axis=2), hired.cumsum(axis=1)


@per_day
def _day_tables(day: Day) -> Tables:
    travel = travel_tables(day)
    demand, unit, limit, access = _loads(day)
    pickups = 1 + len(day.dimensions) if day.has_pickups else 0
    dimensions = 1 + len(day.dimensions) + pickups
    totals = demand[:, :dimensions].sum(axis=0)
    totals = np.tile(totals[:pickups] + totals[pickups:], 2) if pickups else totals
    scale = np.ones(demand.shape[1])
    scale[:dimensions] = np.divide(totals[0] or 1.0, totals, out=np.ones_like(totals), where=totals > 0)
    stowage, kinds = _kinds(day, demand.shape[1] - dimensions, len(travel.toll))
    kinds["pace"] *= travel.ratio

    size = len(demand)
    km, minutes = (flat[: travel.width**2].reshape(travel.width, -1) for flat in (travel.km, travel.minutes))
    nodes, windows = _nodes(day)
    nodes["bulk"] = (demand * scale)[:, :dimensions].max(axis=1)
    nodes["remoteness"] = (km[kinds["home"], :size] + minutes[kinds["home"], :size]).min(axis=0)
    nodes["visits"][1:] = _most_visits(day, demand, limit, dimensions)[1:] if day.split_deliveries else 1
    near = nearest(day)
    hop = travel.ratio * float(np.median(minutes[np.arange(size), near[:, min(3, near.shape[1] - 1)]]))
    limits = [UNLIMITED if most is None else most for most in (day.max_fleet, day.max_hired)]
    symmetric = all(np.array_equal(m, m.T) for m in ((km,) if travel.minutes is travel.km else (km, minutes)))

    metric = isinstance(day.travel, StraightLine) or (size > _NEARLY_METRIC and not len(travel.toll))
    # A stop that is too far to be a route's first needs a detour to another, where the driver can take the break.
    too_far = kinds["pace"][:, None] * minutes[kinds["home"], 1:size] > day.break_after
    needs_detour = (too_far | ~access[:, 1:]).all(axis=0) & too_far.any(axis=0) if size > _NEARLY_METRIC else too_far

    return Tables(
        *travel[:5],
        nodes=nodes,
        windows=windows,
        kinds=kinds,
        near=near,
        access=access,
        demand=demand,
        unit=unit,
        limit=limit,
        scale=scale,
        layouts=stowage,
        prices=np.empty((3, 0, 0)),
        hires=np.empty((0, 0), dtype=np.int64),
        width=travel.width,
        max_fleet=limits[0],
        max_hired=limits[1],
        unbound=min(*limits, int(kinds["group_limit"].min())),
        staffed=False,
        dimensions=dimensions,
        pickups=pickups,
        first_reload=0,
        splits=bool(day.split_deliveries),
        mixed=day.has_pickups and not day.pickups_last,
        carriers=bool(np.isfinite(day.nodes.carrier).any()),
        plain=not (len(travel.toll) or day.break_after < math.inf),
        symmetric=symmetric,
        metric=metric and not needs_detour.any(),
        minutes_per_unit=float(day.service_minutes_per_unit),
        break_after=float(day.break_after),
        break_minutes=float(day.break_minutes),
        load_step=_STEP_SHARE * float(min(nodes["bulk"][1:].mean(), limit[:, 0].max()) or 1.0),
        time_step=_STEP_SHARE * float(hop + nodes["service"][1:].mean() or 1.0),
    )


def _nodes(day: Day) -> tuple[Array, Floats]:
    """What the stops say of themselves, and the table of their windows."""
    nodes, given = np.zeros(len(day.stops) + 1, NODE), day.nodes
    nodes["earliest"], nodes["latest"], nodes["service"] = given.earliest, given.latest, given.base_service
    nodes["carrier"] = given.carrier
    nodes["key"] = np.random.default_rng(0).integers(2**48, size=len(nodes))
    windows = [stop.windows or ((stop.earliest, stop.latest),) for stop in day.stops]
    nodes["windows"][1:] = [len(each) for each in windows]
    nodes["window"] = np.cumsum(nodes["windows"]) - nodes["windows"]
    if day.has_pickups:
        nodes["collects"][1:] = [stop.collects for stop in day.stops]
        nodes["delivers"][1:] = [stop.delivers for stop in day.stops]
    return nodes, np.array([window for each in windows for window in each], dtype=np.float64)


def _loads(day: Day) -> tuple[Floats, Floats, Floats, Flags]:
    """Each node's load, the load of one unit of each product, each kind's limits, and which kind may call where."""
    nodes, types = day.nodes, day.types
    demand = np.column_stack((nodes.demand, nodes.extra_demand.sum(axis=1)))
    limit = np.column_stack((types.capacity, types.extra_capacity.reshape(len(day.vehicles), -1)))
    unit, access = np.empty((0, 0, 0)), types.allowed
    collected = np.column_stack((nodes.pickup, nodes.extra_pickup))
    if day.has_pickups:
        demand, limit = np.column_stack((demand, collected)), np.tile(limit, 2)
    if day.split_deliveries:
        ordered = nodes.product_demand[:, :, None]
        whole = np.concatenate((ordered, nodes.extra_demand), axis=2)
        weightless = np.where(ordered > 0, 0.0, whole).sum(axis=1, keepdims=True)
        unit = np.concatenate((np.divide(whole, ordered, out=np.zeros_like(whole), where=ordered > 0), weightless), 1)
        if day.has_pickups:  # a visit collects the share that it delivers, or all where nothing is delivered
            total = nodes.demand[:, None]
            each = np.divide(collected, total, out=np.zeros_like(collected), where=total > 0)[:, None]
            shares = np.concatenate((each.repeat(len(day.products), 1), (collected * (total == 0))[:, None]), axis=1)
            unit = np.concatenate((unit, shares), axis=2)
        # A product ordered in no quantity travels with every visit, so each needs a type that carries it.
        token = np.zeros(nodes.product_demand.shape, dtype=np.bool_)
        token[1:] = [[stop.quantities.get(product) == 0 for product in day.products] for stop in day.stops]
        useful = (types.carries[:, None, :] & (token | (nodes.product_demand > 0))).any(axis=2)
        access = types.access & useful & ~(~types.carries[:, None, :] & token).any(axis=2)
    if day.split_deliveries or any(vehicle.compartments for vehicle in day.vehicles):
        demand = np.column_stack((demand, nodes.product_demand))
        limit = np.column_stack((limit, np.where(types.carries, np.inf, 0.0)))
    return np.ascontiguousarray(demand), np.ascontiguousarray(unit), np.ascontiguousarray(limit), access


def _kinds(day: Day, products: int, toll_rows: int) -> tuple[Floats, Array]:
    """The rows that describe all compartments, and the kinds."""
    kinds = np.zeros(len(day.vehicles), KIND)
    for name in set(KIND.names or ()) & set(day.types._fields):
        kinds[name] = getattr(day.types, name)
    kinds["home"] = [place_of(day, home) for home in day.types.home.tolist()]
    kinds["reload"] = [vehicle.reload_minutes for vehicle in day.vehicles]
    kinds["max_trips"] = [min(vehicle.max_trips, UNLIMITED) for vehicle in day.vehicles]
    kinds["toll_row"] = np.arange(len(kinds)) if toll_rows > 1 else 0
    kinds["group"], kinds["group_limit"] = np.arange(len(kinds)), UNLIMITED
    for group, most in day.hire_groups:
        kinds["group"][list(group)], kinds["group_limit"][list(group)] = group[0], most
    rows: list[tuple[float, ...]] = []
    for kind, vehicle in zip(kinds, day.vehicles, strict=True):
        if vehicle.compartments:
            ready, loose = layouts(tuple(zip(*map(vehicle.compartment_sizes, day.products), strict=True)))
            kind["first_layout"], kind["first_loose"] = len(rows), len(rows) + len(ready)
            rows += [*ready, *loose]
            kind["last_loose"] = len(rows)
    return np.array(rows, dtype=np.float64).reshape(len(rows), products), kinds


def _most_visits(day: Day, demand: Floats, limit: Floats, dimensions: int) -> Ints:
    """How many visits each node may get: enough for the smallest vehicles and the shortest shifts, and a few more."""
    loads = []
    for k, vehicle in enumerate(day.vehicles):
        room = limit[k].copy()
        if vehicle.compartments:
            room[dimensions:] = [sum(vehicle.compartment_sizes(product)) for product in day.products]
        shares = np.divide(demand, room, out=np.zeros_like(demand), where=room > 0)
        needed = np.maximum(shares[:, :dimensions].sum(axis=1), shares[:, dimensions:].sum(axis=1))
        hours = max(min(day.types.max_minutes[k], day.types.closes[k] - day.types.opens[k]), 1.0)
        loads.append(np.maximum(needed, 4 * day.service_minutes_per_unit * demand[:, 0] / hours))
    most = np.minimum(np.max(loads, axis=0), 1000 + 10 * np.min(loads, axis=0))
    return np.asarray(np.ceil(most) + (demand[:, dimensions:] > 0).sum(axis=1) + 2, dtype=np.int64)
