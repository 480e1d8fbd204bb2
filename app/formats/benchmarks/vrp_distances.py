"""The distances of a VRPLIB file. `vrplib` supplies FLOOR_2D and CEIL_2D."""

import numpy as np

from fleetfit.core.arrays import Floats
from fleetfit.core.travel.direct import StraightLine, TravelMatrix
from fleetfit.formats import limits
from fleetfit.formats.benchmarks.lines import Lines
from fleetfit.formats.benchmarks.vrp_entries import BY_KIND, BY_VEHICLE, Entries, problem_type, require, stream
from fleetfit.formats.faults import shown

_PUBLISHED = {"MDVRPTW": "exact", "SDVRPTW": "exact", "PCVRPTW": "dimacs"}
"""How the published solutions of these families round."""

_TRIANGLES = {"LOWER_ROW": -1, "UPPER_ROW": 1, "UPPER_DIAG_ROW": 0, "LOWER_DIAG_ROW": 0}
"""The layouts that list a triangle of a symmetric matrix, each with its offset from the diagonal."""


def read_travel(
    lines: Lines, entries: Entries, points: list[list[float]], order: list[int], names: list[str], chosen: bool
) -> tuple[StraightLine | TravelMatrix, str]:
    """The distances before any rounding, and the rounding that is usual for such a file.

    `names` are those of the nodes in `order`. A rounding that the user has `chosen` replaces FLOOR_2D and CEIL_2D.
    """
    entry = entries.get("EDGE_WEIGHT_TYPE")
    kind = entry.value.text.upper() if entry else "EXPLICIT" if "EDGE_WEIGHT" in entries else "EUC_2D"
    require(lines, entries, "EDGE_WEIGHT" if kind == "EXPLICIT" else "NODE_COORD")
    if kind == "EUC_2D":
        return StraightLine(), _usual_rounding(entries)
    if kind == "EXACT_2D" or (chosen and kind in ("FLOOR_2D", "CEIL_2D")):
        return StraightLine(), "exact"
    if len(order) > limits.MATRIX_PLACES:
        lines.stop(f"{lines.path}: {kind} needs a matrix, whose limit is {limits.MATRIX_PLACES:,} places")
    if kind == "EXPLICIT":
        km = _explicit(lines, entries, len(order))
    elif kind in ("FLOOR_2D", "CEIL_2D"):
        km = _from_vrplib(kind, points)
    else:
        lines.stop(
            f"{lines.path}: EDGE_WEIGHT_TYPE {shown(kind)} is not supported; "
            "use EUC_2D, FLOOR_2D, CEIL_2D, EXACT_2D or EXPLICIT"
        )
    return TravelMatrix(names, km[np.ix_(order, order)]), "none"


def _usual_rounding(entries: Entries) -> str:
    named = problem_type(entries)
    if named in _PUBLISHED and not entries.keys().isdisjoint(("PRIZE", "VEHICLES_DEPOT", "VEHICLES_ALLOWED_CLIENTS")):
        return _PUBLISHED[named]
    mixed = any(name in entries for name in (*BY_KIND, *BY_VEHICLE[1:3])) or entries["CAPACITY"].rows
    return "none" if mixed or "TIME_WINDOW" in entries or named.startswith(("H", "FSM")) else "round"


def _explicit(lines: Lines, entries: Entries, size: int) -> Floats:
    layout = entries["EDGE_WEIGHT_FORMAT"].value.text.upper() if "EDGE_WEIGHT_FORMAT" in entries else "FULL_MATRIX"
    due = {"FULL_MATRIX": size * size}
    due |= {name: size * (size - 1 if offset else size + 1) // 2 for name, offset in _TRIANGLES.items()}
    if layout not in due:
        lines.stop(f"{lines.path}: EDGE_WEIGHT_FORMAT {shown(layout)} is not supported; use one of {', '.join(due)}")
    values = stream(lines, entries["EDGE_WEIGHT"], "distance")
    if len(values) != due[layout]:
        where = lines.at(entries["EDGE_WEIGHT"].value)
        lines.stop(f"{where}: found {len(values)} distances, but {layout} for {size} nodes has {due[layout]}")
    lines.faults.raise_any()
    if layout == "FULL_MATRIX":
        return np.array(values).reshape(size, size)
    triangle = np.triu_indices if layout.startswith("UPPER") else np.tril_indices
    km = np.zeros((size, size))
    km[triangle(size, _TRIANGLES[layout])] = values
    return np.maximum(km, km.T)


def _from_vrplib(kind: str, points: list[list[float]]) -> Floats:
    from vrplib.parse.parse_distances import parse_distances

    with np.errstate(invalid="ignore"):  # rounding can leave a tiny negative square between equal points
        return np.nan_to_num(parse_distances([], kind, node_coord=np.array(points)))
