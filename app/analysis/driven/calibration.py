"""The detour, the speed and the service time that fit the real km and times on record.

Distances are fitted as real = f * ours, where f is the ratio of the totals. Times are fitted by least squares as

    real = a * driving + s * stops + other,    a >= 0, s >= 0,

over whole routes and over the times from stop to stop, each weighted by one over its number of legs. Records that a fit
of least absolute errors leaves far off are set aside first, as they are mostly slips of the hand.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetfit.analysis.driven.dispatch import Duty
from fleetfit.analysis.driven.observations import Distance, Duration, has_figures, observed
from fleetfit.core.arrays import Flags, Floats
from fleetfit.core.problem.problem import Problem
from fleetfit.core.travel.direct import StraightLine, TravelMatrix
from fleetfit.formats.wording import some
from fleetfit.roads.matrices import RoadMatrices

FEWEST = 5
"""No value is proposed from fewer records."""
_FAR_OFF = 6.0
"""A record is set aside if its error is this many times the median error, which is 4 standard deviations."""
_NEVER_FAR = 0.25
"""Nor is one set aside whose error is within this share of its fitted value."""
_VAGUE = 0.25
"""Speed and service time cannot be told apart if the margin of the speed is above this share of it."""
_POOR_FIT = 0.2
_REWEIGHTINGS = 30


class Comparison(NamedTuple):
    """Real figures beside ours.

    Attributes:
        what: What is compared, with its unit.
        records: How many there are, without those that are set aside.
        real: Their total.
        ours: The total by the case as it is.
        error: The sum of the differences, without their signs, as a share of `real`.
        fitted_error: The same under the fitted values, or None without a fit.
    """

    what: str
    records: int
    real: float
    ours: float
    error: float
    fitted_error: float | None


class Proposal(NamedTuple):
    """A `setting` that is `now` so, the `value` that fits, and the `margin` of its 95% confidence interval."""

    setting: str
    now: float
    value: float
    margin: float


@dataclass(frozen=True)
class Calibration:
    """How the case's distances and times compare with the real ones. The proposals only fit if all are taken."""

    comparisons: Sequence[Comparison]
    proposals: Sequence[Proposal]
    notes: Sequence[str]


class _Fit(NamedTuple):
    """Coefficients with their margins, and which records were used."""

    values: Floats
    margins: Floats
    kept: Flags


def calibration(problem: Problem, duties: Sequence[Duty]) -> Calibration | None:
    """None if the orders record no real km or times."""
    usable, notes = [duty for duty in duties if has_figures(duty)], list[str]()
    if len(in_order := [duty for duty in usable if duty.shift.is_in_order]) >= FEWEST:
        usable = in_order
    elif len(in_order) < len(usable):
        notes.append("We chose the order of the stops. If the real one was worse, the fit blames the roads for that.")
    seen = observed(problem, usable)
    if seen.waiting:
        notes.append(f"The real hours of {some(seen.waiting, 'route')} are not used, as those wait for windows.")
    durations = [*seen.routes, *seen.legs]
    by_km, by_time = _fit_distances(seen.distances), _fit_times(durations, problem.service_minutes, notes)
    comparisons = [
        *_compare_distances(seen.distances, by_km),
        *_compare_times(problem, seen.routes, seen.legs, by_time),
    ]
    if not comparisons and not seen.waiting:
        return None
    for records, fit, what in ((seen.distances, by_km, "distance"), (durations, by_time, "time")):
        if 0 < len(records) < FEWEST:
            notes.append(f"With only {some(len(records), f'real {what}')}, nothing is fitted. It takes {FEWEST}.")
        elif fit is not None and (aside := int((~fit.kept).sum())):
            notes.append(f"Set aside as far off the rest: {some(aside, f'real {what}')}.")
    if by_km is not None and not isinstance(problem.travel, StraightLine):
        notes.append(f"The real km are {by_km.values[0]:.3f} times the case's distances, which no setting scales.")
    if any((each.fitted_error or 0.0) > _POOR_FIT for each in comparisons):
        notes.append("Even the fitted values leave large errors, so treat them as rough.")
    return Calibration(tuple(comparisons), tuple(_proposals(problem, by_km, by_time)), tuple(notes))


def _fitted(columns: Floats, target: Floats, weights: Floats, whole: Floats) -> _Fit:
    """Weighted least squares with no negative coefficient. `whole` is each record with what `target` leaves out."""
    from scipy import optimize, special  # slow to import

    x, y = columns * np.sqrt(weights)[:, None], target * np.sqrt(weights)
    scale = np.ones(len(y))
    for _ in range(_REWEIGHTINGS):  # these converge to the least absolute errors
        errors = np.abs(y - x @ optimize.nnls(x * scale[:, None], y * scale)[0])
        scale = 1 / np.sqrt(np.maximum(errors, 1e-6 * np.abs(y).mean() + 1e-12))
    kept = (errors <= _FAR_OFF * np.median(errors)) | (errors <= _NEVER_FAR * whole * np.sqrt(weights))
    x, y = x[kept], y[kept]
    values = optimize.nnls(x, y)[0]
    freedom = len(y) - x.shape[1]
    if freedom < 1 or np.linalg.matrix_rank(x) < x.shape[1]:
        return _Fit(values, np.full(len(values), math.inf), kept)
    variances = np.linalg.pinv(x) ** 2 @ (y - x @ values) ** 2 * len(y) / freedom  # HC1: long legs vary more
    return _Fit(values, special.stdtrit(freedom, 0.975) * np.sqrt(variances), kept)


def _fit_distances(distances: Sequence[Distance]) -> _Fit | None:
    if len(distances) < FEWEST:
        return None
    real, ours = np.array(distances).T
    return _fitted(ours[:, None], real, 1 / ours, real)  # under these weights, least squares gives the totals' ratio


def _fit_times(durations: Sequence[Duration], service: float, notes: list[str]) -> _Fit | None:
    """Of a and s, or of a alone under the case's `service` time where the records cannot tell the two apart."""
    if len(durations) < FEWEST:
        return None
    real, driving, stops, other, legs = np.array(durations, dtype=np.float64).T
    if stops.any():
        fit = _fitted(np.column_stack((driving, stops)), real - other, 1 / legs, real)
        if fit.margins[0] < _VAGUE * fit.values[0]:
            return fit
        notes.append("The times on record cannot tell driving from service, so the service time stays as it is.")
    fit = _fitted(driving[:, None], real - other - service * stops, 1 / legs, real)
    if fit.margins[0] < fit.values[0]:
        return fit
    notes.append("No speed fits the times on record. Check their unit, and the case's service times.")
    return None


def _compared(what: str, real: Floats, ours: Floats, fitted: Floats | None, kept: Flags) -> Iterator[Comparison]:
    if kept.any():
        total = float(real[kept].sum())
        errors = [None if each is None else float(np.abs(real - each)[kept].sum()) / total for each in (ours, fitted)]
        yield Comparison(what, int(kept.sum()), total, float(ours[kept].sum()), errors[0] or 0.0, errors[1])


def _compare_distances(distances: Sequence[Distance], fit: _Fit | None) -> Iterator[Comparison]:
    real, ours = np.array(distances).reshape(-1, 2).T
    kept = np.ones(len(real), dtype=np.bool_) if fit is None else fit.kept
    return _compared("km of routes", real, ours, None if fit is None else fit.values[0] * ours, kept)


def _compare_times(
    problem: Problem, routes: Sequence[Duration], legs: Sequence[Duration], fit: _Fit | None
) -> Iterator[Comparison]:
    real, driving, stops, other, _ = np.array([*routes, *legs], dtype=np.float64).reshape(-1, 5).T
    ours, fitted, kept = driving + problem.service_minutes * stops + other, None, np.ones(len(real), dtype=np.bool_)
    if fit is not None:
        service = fit.values[1] if len(fit.values) > 1 else problem.service_minutes
        fitted, kept = (fit.values[0] * driving + service * stops + other) / 60, fit.kept
    is_route = np.arange(len(real)) < len(routes)
    yield from _compared("hours of routes", real / 60, ours / 60, fitted, kept & is_route)
    yield from _compared("hours from stop to stop", real / 60, ours / 60, fitted, kept & ~is_route)


def _proposals(problem: Problem, by_km: _Fit | None, by_time: _Fit | None) -> Iterator[Proposal]:
    travel, stretch, stretch_margin = problem.travel, 1.0, 0.0
    if by_km is not None and isinstance(travel, StraightLine):
        stretch, stretch_margin = float(by_km.values[0]), float(by_km.margins[0] / by_km.values[0])
        yield Proposal("travel.detour", travel.detour, travel.detour * stretch, travel.detour * float(by_km.margins[0]))
    if by_time is None:
        return
    slowness, margin = float(by_time.values[0]), float(by_time.margins[0])
    if isinstance(travel, RoadMatrices):
        now = travel.source.time_factor
        yield Proposal("travel.time_factor", now, now * slowness, now * margin)
    else:
        for setting, now in _speeds(problem):
            value = now * stretch / slowness  # a longer detour alone would lengthen the times too
            yield Proposal(setting, now, value, value * math.hypot(margin / slowness, stretch_margin))
    if len(by_time.values) > 1:
        yield Proposal("service_minutes", problem.service_minutes, float(by_time.values[1]), float(by_time.margins[1]))


def _speeds(problem: Problem) -> Iterator[tuple[str, float]]:
    """The settings that driving times follow. Where the case gives minutes, only the types' own speeds scale them."""
    travel = problem.travel
    by_speed = isinstance(travel, StraightLine) or (isinstance(travel, TravelMatrix) and travel.minutes is None)
    if by_speed and not all(vehicle.speed_kmh for vehicle in problem.vehicles):
        yield "travel.speed_kmh", problem.speed_kmh
    for vehicle in problem.vehicles:
        if vehicle.speed_kmh or not by_speed:
            yield f"speed_kmh of {vehicle.name}", vehicle.speed_kmh or problem.speed_kmh
