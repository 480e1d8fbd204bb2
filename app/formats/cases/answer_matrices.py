"""A router's answer as the matrices of a case. It has no names, so its rows are matched to the locations table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.errors import InputError
from fleetfit.core.travel.direct import StraightLine, straight_km
from fleetfit.formats.cases import schemas
from fleetfit.formats.cases.answers import read_answer
from fleetfit.formats.cases.matrices import Matrix
from fleetfit.formats.cases.places import Places
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.tables import Context
from fleetfit.formats.tables.doubts import Doubt, Weight, confirming
from fleetfit.formats.wording import abridged, some

_ROUNDING = {"km": 0.1, "minutes": 0.5}
"""OSRM's offsets along a street can sum to this little below zero."""
_SAME_KM, _FAR_KM = 0.1, 5.0
"""A router moves each place onto a road. That explains the first distance, and hardly the second."""


def answer_matrices(
    table: str, path: Path, listed: Sequence[str], places: Places, settings: Settings, context: Context
) -> dict[str, Matrix]:
    """The "km" or "minutes" in the file, or both. `listed` names its rows, unless its own positions disagree."""
    answer = read_answer(path)
    found = {c: values for c, values in (("km", answer.distances), ("minutes", answer.durations)) if values is not None}
    if (wanted := "km" if table == "distances" else "minutes") not in found:
        key = "distances" if wanted == "km" else "durations"
        raise InputError(
            f"{path}: this is not JSON with a table of numbers under {key!r}, "
            "nor a matrix from GraphHopper, Valhalla or Google; export it again"
        )
    if context.depot not in listed or any(values.shape != (len(listed),) * 2 for values in found.values()):
        raise InputError(
            f"{path}: it has no names, so the locations table must list the places of its rows in order, with "
            f"{context.depot!r} among them; that table has {len(listed)}, "
            f"and the matrix has shape {found[wanted].shape}"
        )
    set_size = schemas.KM[settings.get("travel.distance_unit", "m")]
    sizes = {"km": answer.km_per_unit or set_size, "minutes": schemas.MINUTES[settings.get("travel.time_unit", "s")]}
    if "travel.distance_unit" in settings.values and not np.isclose(sizes["km"], set_size):
        context.warn(
            f"{settings.at('travel.distance_unit')}: {path.name} has a unit of its own, which is used; remove this"
        )
    if answer.guessed:
        context.warn(f"{path}: the router found no road for {answer.guessed:,} pairs, and gave a straight line instead")
    if answer.unlisted:
        finding = (
            f"it lacks {some(answer.unlisted, 'pair')}, which count as having no way; if it is cut short, ask again"
        )
        context.doubt(Doubt(str(path), finding, Weight.WARNING, confirming("missing-pairs")))
    rows = _order(path, answer.sources, listed, places, context)
    columns = _order(path, answer.targets, listed, places, context) if answer.targets is not None else rows
    matrices = {}
    for column, given in found.items():
        values = np.where(np.isnan(given), np.inf, given)[np.ix_(rows, columns)] * sizes[column]
        if (slightly := (values < 0) & (values >= -_ROUNDING[column])).any():
            context.warn(f"{path}: values just below 0, which come from the router's rounding, are read as 0")
        matrices[column] = Matrix(str(path), list(listed), np.where(slightly, 0.0, values), True)
    return matrices


def _order(path: Path, given: Floats | None, listed: Sequence[str], places: Places, context: Context) -> Ints:
    """The answer's number for each listed place: its own, unless others fit the answer's positions far better."""
    order = np.arange(len(listed))
    if given is None or given.shape != (len(listed), 2) or not places.geographic:
        return order
    points = np.array([places.points.get(name, (np.nan, np.nan)) for name in listed])
    away = straight_km(StraightLine(), points, given, True)
    if len(off := np.flatnonzero(away > _SAME_KM)) > 1:
        from scipy.optimize import linear_sum_assignment  # slow to import, and most answers are in order

        km = straight_km(StraightLine(), points[off, None], given[None, off], True)
        rows, best = linear_sum_assignment(km)
        moved = rows != best
        if km[rows, best][moved].sum() < away[off][moved].sum() / 2:
            order[off], away[off] = off[best], km[rows, best]
            context.warn(
                f"{path}: its rows are not in the order of the locations table, so they are matched by the positions "
                "that it gives; to confirm, list the locations in the order of the request"
            )
    if len(far := np.flatnonzero(away > _FAR_KM)):
        names = abridged([f"{listed[n]!r} ({away[n]:,.1f} km)" for n in far.tolist()], 10)
        fix = "check that the request had these places, with the longitude first where the router wants that"
        context.warn(
            f"{path}: its positions are far from those in the locations table for {names}; {fix}", (path, "far")
        )
    return order
