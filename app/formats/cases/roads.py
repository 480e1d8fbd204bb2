"""A case's travel on real roads: the settings that ask for it, and the places that the roads do not reach."""

import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from pathlib import Path

import numpy as np

from fleetfit.core.problem.order import Order
from fleetfit.core.travel.direct import TravelMatrix
from fleetfit.formats import limits
from fleetfit.formats.cases.places import Places
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.cases.travel import warn_of_unused
from fleetfit.formats.tables import Context
from fleetfit.roads.matrices import (
    EARLIER_KEPT,
    NEAR_METRES,
    Fetched,
    OffRoad,
    RoadMatrices,
    adopt_new_map,
    road_matrices,
)
from fleetfit.roads.router import RouterError
from fleetfit.roads.server import is_address
from fleetfit.roads.source import RoadSource

SOURCES = ("travel.map", "travel.router")
STORE_SUFFIX = ".roads.sqlite"


def is_asked_for(settings: Settings, tables: Sequence[str], context: Context) -> bool:
    """Whether the case names a map or a router. `tables` are its other ways of travel."""
    asked = [key for key in SOURCES if key in settings.places]
    if asked and tables:
        context.faults.add(f"{settings.at(asked[0])}: the case has both {asked[0]} and {tables[0]}; keep one")
    for key in ("travel.time_factor", "travel.max_off_road_km", "travel.store"):
        if key in settings.places and not asked:
            context.warn(f"{settings.at(key)}: {key} has no effect without travel.map or travel.router")
    if asked:
        warn_of_unused(settings, context, "real roads")
    if asked and "travel.speed_kmh" in settings.places and "travel.time_factor" not in settings.places:
        fix = context.how_to_set("travel.time_factor", "1", "more")
        context.warn(
            f"{settings.at('travel.speed_kmh')}: travel.speed_kmh does not change the times of real roads; {fix}"
        )
    return bool(asked)


def road_travel(orders: Sequence[Order], places: Places, settings: Settings, context: Context) -> RoadMatrices | None:
    """The matrix of each day. Nothing is fetched for a case that has faults already."""
    key = next(key for key in SOURCES if key in settings.places)
    where, source = settings.at(key), _source(settings, context)
    if not places.geographic:
        context.faults.add(f"{where}: {key} needs latitudes and longitudes, and the case has x and y; give lat and lon")
    days = places.by_day(orders)
    if (pairs := sum(len(listed) ** 2 for listed in days.values())) > limits.MATRIX_PLACES**2:
        most = f"the limit is {limits.MATRIX_PLACES**2:,}; plan a sample of the days, with day_weights"
        context.faults.add(f"{where}: the days have {pairs:,} pairs of places, and {most}")
    if len(context.faults):
        return None
    try:
        fetched = road_matrices(source, days, places.points)
    except RouterError as error:
        context.faults.add(f"{where}: {error.faults[0]}")
        return None
    _tell_of_store(fetched, where, context)
    travel = _reached(fetched, orders, places, where, context)
    if fetched.new_map and (len(context.faults) or not _reaches_a_customer(travel, places)):
        context.warn(f"{where}: {EARLIER_KEPT}")
    elif fetched.new_map:
        adopt_new_map(fetched)
        context.warn(f"{where}: the map has changed, so the roads were fetched again; earlier plans may cost otherwise")
    return travel


def _source(settings: Settings, context: Context) -> RoadSource:
    """Paths lead from the folder of the settings. Data frames have none, and so no store unless they name one."""
    file = None if context.settings_in == "call" else Path(settings.source).absolute()
    folder = file.parent if file else Path.cwd()
    path, address, store = (settings.get(f"travel.{key}") for key in ("map", "router", "store"))
    if all(key in settings.places for key in SOURCES):
        context.faults.add(f"{settings.at('travel.router')}: the case has both a map and a router; keep one")
    if address is not None and not is_address(address):
        fix = 'give the address of your OSRM server, such as "http://127.0.0.1:5000"'
        context.faults.add(f"{settings.at('travel.router')}: travel.router is not a plain HTTP address; {fix}")
    return RoadSource(
        map=None if path is None else folder / path,
        router=address,
        store=folder / store if store else file.with_suffix(STORE_SUFFIX) if file else None,
        **{k: v for k, v in settings.under("travel").items() if k in ("time_factor", "max_off_road_km")},
    )


def _tell_of_store(fetched: Fetched, where: str, context: Context) -> None:
    store, factor = fetched.travel.source.store, fetched.travel.source.time_factor
    context.assume(f"Every type takes the router's fastest roads, and its driving times count {factor:g} times.")
    if fetched.absent:
        context.assume(f"The roads stored with the case still hold. They could not be checked: {fetched.absent}.")
    if fetched.unsaved and store:
        fix = context.how_to_set("travel.store", '"a file that can be written"')
        context.warn(f"{where}: {store} cannot be written, so the roads are fetched on every run; {fix}")


def _reached(fetched: Fetched, orders: Sequence[Order], places: Places, where: str, context: Context) -> RoadMatrices:
    """Names each place that the roads miss. It is a fault, unless its orders may be skipped or carried."""
    travel = fetched.travel
    far = {place: off for place, off in fetched.off_road.items() if off.metres > 1000 * travel.source.max_off_road_km}
    if near := {place: off for place, off in fetched.off_road.items() if place not in far}:
        context.warn(f"{where}: these places are served at a road some way off, which costs nothing: {_listed(near)}")
    cut = {place: None for matrix in travel.by_day.values() for place in _cut_off(matrix, places) if place not in far}
    needed = set(places.depots)
    if not context.skip_bad_rows:
        needed |= {order.customer for order in orders if order.needs_visit and order.carrier_cost is None}
    if far:
        allow = context.how_to_set("travel.max_off_road_km", str(math.ceil(max(o.metres for o in far.values()) / 1000)))
        tell = context.warn if needed.isdisjoint(far) else context.faults.add
        tell(
            f"{where}: these places are outside the map, or far from any road: {_listed(far)}; correct their "
            f"coordinates, use a larger map, or to serve them at the nearest road {allow}"
        )
    if cut:
        tell = context.warn if needed.isdisjoint(cut) else context.faults.add
        tell(
            f"{where}: these places are cut off, with no way by road from a depot and back: "
            f"{', '.join(map(repr, cut))}; correct their coordinates, or use a map with the roads between"
        )
    return replace(travel, by_day={day: _closed(matrix, far.keys()) for day, matrix in travel.by_day.items()})


def _reaches_a_customer(travel: RoadMatrices, places: Places) -> bool:
    """Places that are missed are no fault where they may be skipped or carried, but a map that misses all is wrong."""
    return any(len(_cut_off(m, places)) < len(m.places) - len(places.depots) for m in travel.by_day.values())


def _closed(matrix: TravelMatrix, places: Set[str]) -> TravelMatrix:
    if places.isdisjoint(matrix.places):
        return matrix
    shut, km = np.array([place in places for place in matrix.places]), matrix.km.copy()
    km[shut] = km[:, shut] = np.inf
    return TravelMatrix(matrix.places, km, matrix.minutes)


def _listed(off_road: Mapping[str, OffRoad]) -> str:
    def one(place: str, off: OffRoad) -> str:
        island = ", as the road beside it is cut off" if off.nearest < off.metres - NEAR_METRES / 2 else ""
        return f"{place!r} ({off.metres / 1000:,.2f} km{island})"

    return ", ".join(one(place, off) for place, off in sorted(off_road.items(), key=lambda pair: -pair[1].metres))


def _cut_off(matrix: TravelMatrix, places: Places) -> list[str]:
    starts, ends = matrix.rows(places.starts), matrix.rows(places.depots[-len(places.starts) :])
    reached = np.isfinite(matrix.km[starts] + matrix.km[:, ends].T).any(axis=0)
    return [matrix.places[row] for row in np.flatnonzero(~reached) if row >= len(places.depots)]
