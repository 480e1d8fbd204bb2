"""A case's way of travel: straight lines, matrices or arcs. Real roads are in `roads`."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.problem.order import Order
from fleetfit.core.travel.direct import StraightLine, TravelMatrix, straight_km
from fleetfit.core.travel.network import Arc, ArcNetwork
from fleetfit.formats.cases import units
from fleetfit.formats.cases.arcs import read_arcs
from fleetfit.formats.cases.by_type import arcs_by_type
from fleetfit.formats.cases.matrices import Matrix
from fleetfit.formats.cases.places import Places
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import closest
from fleetfit.formats.tables import Context, Table
from fleetfit.formats.tables.names import Spellings

_SAMPLE = 200
_MOST_ARCS = 1_000_000
_USUAL_DETOURS = (0.8, 4.0)
"""The typical road is neither shorter than the straight line, nor more than a few times as long."""


def straight_line(settings: Settings) -> StraightLine:
    """Straight-line travel as the settings describe it."""
    return StraightLine(detour=settings.get("travel.detour", 1.0), rounded=settings.get("travel.rounded", False))


def arc_network(
    tables: Sequence[Table], known: Spellings, types: Spellings | None, settings: Settings, context: Context
) -> ArcNetwork:
    """The network in the arc tables."""
    arcs = read_arcs(tables, known, types, settings)
    warn_of_unused(settings, context, "an arc table")
    if tables:
        table = tables[0]
        stated = _stated(settings) | {column for column in ("km", "minutes") if units.states_unit(table, column)}
        km, minutes = np.array([arc.km for arc in arcs]), np.array([arc.minutes for arc in arcs])
        units.check_units(table.grid.source, km, minutes, None, stated, context)
        if not any(map(len, tables)):
            context.faults.add(f"{table.grid.source}: there are no rows below the header; give the arcs")
    return ArcNetwork(arcs)


def matrix_travel(
    found: dict[str, Matrix],
    types: Sequence[str],
    orders: Sequence[Order],
    places: Places,
    settings: Settings,
    context: Context,
) -> TravelMatrix | ArcNetwork | None:
    """One matrix or, where types differ, an arc for each pair of a day and each figure that some type has."""
    common = {column: matrix for column, matrix in found.items() if column in ("km", "minutes")}
    if len(common) == len(found):
        return travel_matrix(found, orders, places, settings, context)
    matrices, source = {}, next(iter(found.values())).source
    for name in types:
        own = {c: _over(found[f"{c}_{name}"], common.get(c)) for c in ("km", "minutes") if f"{c}_{name}" in found}
        if lacking := {key.partition("_")[0] for key in found} - {*own, *common}:
            column = min(lacking)
            context.faults.add(f"{source}: there is nothing for {name!r}; add a column {column} or {column}_{name}")
        elif matrix := travel_matrix(common | own, orders, places, settings, context):
            matrices[name] = matrix
    if not matrices or len(matrices) < len(types):
        return None
    first = matrices[types[0]]
    if all(matrix == first for matrix in matrices.values()):
        return first
    stops = places.by_day(order for order in orders if order.needs_visit)
    if min(sum(len(day) ** 2 for day in stops.values()), len(first.places) ** 2) > _MOST_ARCS:
        fix = "keep one column, and give slower types their own speed_kmh"
        context.faults.add(f"{source}: columns by type are limited to {_MOST_ARCS:,} pairs of places; {fix}")
        return None
    pairs = dict.fromkeys(pair for day in stops.values() for pair in permutations(day, 2))
    pace, arcs = 60 / settings.get("travel.speed_kmh", 60.0), []
    for origin, target in pairs:
        at = {name: tuple(matrix.rows((origin, target))) for name, matrix in matrices.items()}
        figures = {
            name: (m.km[at[name]], pace * m.km[at[name]] if m.minutes is None else m.minutes[at[name]])
            for name, m in matrices.items()
        }
        arcs += arcs_by_type(Arc(f"{origin}>{target}", origin, target, 0, 0), figures, types)
    return ArcNetwork(arcs)


def _over(own: Matrix, common: Matrix | None) -> Matrix:
    """A type's own figures, with the common ones in its empty cells."""
    if common is None or common.places != own.places:
        return own
    return own._replace(values=np.where(np.isnan(own.values), common.values, own.values))


def travel_matrix(
    found: dict[str, Matrix], orders: Sequence[Order], places: Places, settings: Settings, context: Context
) -> TravelMatrix | None:
    """One matrix over the places of both files. With times alone, distances are straight lines."""
    first = found.get("km") or found["minutes"]
    needed = dict.fromkeys([*places.depots, *(order.customer for order in orders if order.needs_visit)])
    before = len(context.faults)
    for matrix in {matrix.source: matrix for matrix in found.values()}.values():
        _check_covers(matrix, needed, context)
    if len(context.faults) > before:
        return None
    shared = set.intersection(*(set(matrix.places) for matrix in found.values()))
    names = [name for name in first.places if name in shared and ("km" in found or name in places.points)]
    if not needed.keys() <= set(names):
        return None  # a place without coordinates, which is reported with the orders
    values = {column: _completed(matrix, names, orders, places, context) for column, matrix in found.items()}
    stated = _stated(settings) | {column for column, matrix in found.items() if matrix.states_unit}
    if "km" in values:
        warn_of_unused(settings, context, "a distance matrix")
    else:
        values["km"] = _straight(names, places, straight_line(settings))
        stated.add("km")
    sample = [i for i, name in enumerate(names) if name in places.points][:_SAMPLE]
    straight = _straight([names[i] for i in sample], places, StraightLine()) if len(sample) > 1 else None
    block = np.ix_(*[sample if straight is not None else range(min(len(names), _SAMPLE))] * 2)
    minutes = values.get("minutes")
    units.check_units(
        first.source, values["km"][block], None if minutes is None else minutes[block], straight, stated, context
    )
    if places.geographic and straight is not None and "km" in found and len(context.faults) == before:
        _warn_of_detour(first.source, values["km"][block], straight, context)
    with context.faults.catch(first.source):
        return TravelMatrix(names, values["km"], minutes)
    return None


def _warn_of_detour(source: str, km: Floats, straight: Floats, context: Context) -> None:
    usable = np.isfinite(km) & (straight > 0.5)
    least, most = _USUAL_DETOURS
    if usable.any() and not least <= (ratio := np.median(km[usable] / straight[usable])) <= most:
        fix = context.how_to_set("travel.distance_unit", '"km"', '"m"', '"miles"')
        context.warn(
            f"{source}: as read, distances are typically {ratio:.3g} times the straight line; check that its rows "
            f"belong to these places and, if the unit is wrong, {fix}"
        )


def _stated(settings: Settings) -> set[str]:
    keys = {"km": "travel.distance_unit", "minutes": "travel.time_unit"}
    return {column for column, key in keys.items() if key in settings.places}


def warn_of_unused(settings: Settings, context: Context, reason: str) -> None:
    """Warns of settings for straight lines in a case that has none."""
    for key, default in (("travel.detour", 1.0), ("travel.rounded", False)):
        if settings.get(key, default) != default:
            context.warn(f"{settings.at(key)}: {key} applies to straight lines, and has no effect with {reason}")


def _straight(names: Sequence[str], places: Places, travel: StraightLine) -> Floats:
    points = np.array([places.points[name] for name in names])
    return straight_km(travel, points[:, None], points[None, :], places.geographic)


def _check_covers(matrix: Matrix, needed: dict[str, None], context: Context) -> None:
    listed = set(matrix.places)
    spare = [name for name in matrix.places if name not in needed]
    for count, name in enumerate(name for name in needed if name not in listed):
        near = closest(name, spare) if count < 20 else None
        fix = f"is it {near!r} there?" if near else "add its distances from and to the other places"
        context.faults.add(f"{matrix.source}: {name!r} is not in the matrix; {fix}", (matrix.source, "absent"))


def _completed(matrix: Matrix, names: list[str], orders: Sequence[Order], places: Places, context: Context) -> Floats:
    """A matrix that gives no pair in both directions is symmetric. Otherwise a gap means that there is no way."""
    position = {name: i for i, name in enumerate(matrix.places)}
    order = [position[name] for name in names]
    values = matrix.values[np.ix_(order, order)]
    np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=np.inf))
    gaps = np.isnan(values)
    if (gaps | gaps.T).sum() == len(names) * (len(names) - 1):
        values = np.where(gaps, values.T, values)
        gaps = np.isnan(values)
    if gaps.any():
        _warn_of_gaps(matrix.source, gaps, names, orders, places, context)
    return np.where(gaps, np.inf, values)


def _warn_of_gaps(
    source: str, gaps: np.ndarray, names: list[str], orders: Sequence[Order], places: Places, context: Context
) -> None:
    """Only a gap between places of one day matters."""
    position = {name: i for i, name in enumerate(names)}
    ends = places.depots[-len(places.starts) :]
    for day in places.by_day(order for order in orders if order.needs_visit).values():
        customers = day[len(places.depots) :]
        origins, targets = ([position[name] for name in (*depots, *customers)] for depots in (places.starts, ends))
        missing = gaps[np.ix_(origins, targets)]
        missing[: len(ends), : len(ends)] = False
        if missing.any():
            row, column = np.argwhere(missing)[0]
            pair = f"{names[origins[row]]!r} to {names[targets[column]]!r}"
            context.warn(
                f"{source}: pairs such as {pair} have no value, and count as having no way; write inf to confirm"
            )
            return
