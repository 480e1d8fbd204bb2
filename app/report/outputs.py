"""Writes every view of a plan into its output folder."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from fleetfit.analysis.baseline import Baseline, baseline_if_any
from fleetfit.analysis.what_if import WhatIf
from fleetfit.core.errors import InputError, InputWarning
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.atomic import WriteError, remove, restored_on_failure, write_atomic
from fleetfit.report.page import report_html
from fleetfit.report.route_files import geojson_text, is_mapped, route_places, solution_text
from fleetfit.report.sheets import sheets
from fleetfit.report.spreadsheets import csv_text, workbook_bytes
from fleetfit.roads.matrices import RoadMatrices
from fleetfit.roads.streets import Streets, street_lines

REPORT = "report.html"
_CSV_TABLES = ("routes", "stops", "bases", "carried", "left_out")
VIEWS = (REPORT, *(f"{name}.csv" for name in _CSV_TABLES), "routes.xlsx", "routes.geojson", "routes.sol")
"""Every file that `write_outputs` may write."""


def write_outputs(
    problem: Problem, plan: Plan, folder: str | os.PathLike[str], *, what_ifs: Sequence[WhatIf] = ()
) -> list[Path]:
    """Writes report.html, routes.csv, stops.csv and routes.xlsx, and those of the further route files that apply.

    A file that does not apply to this plan is removed, so that none is left over from an earlier run. If the disk is
    full, all earlier files stay. A file that is open in another program does not hold up the others.

    Args:
        problem: The plan's problem.
        plan: What to describe. It is checked and priced first.
        folder: It is created if need be.
        what_ifs: Rows of `sweep` or `fleet_margins` to show in the report.

    Returns:
        The paths written.

    Raises:
        InputError: A file cannot be written or removed.
        InvalidPlanError: The plan does not fit the problem.
    """
    plan = priced(problem, plan)
    with restored_on_failure([Path(folder, name) for name in VIEWS]):
        return write_views(problem, plan, folder, what_ifs)


def write_views(
    problem: Problem,
    plan: Plan,
    folder: str | os.PathLike[str],
    what_ifs: Sequence[WhatIf] = (),
    baseline: Baseline | None = None,
) -> list[Path]:
    """`write_outputs` for a plan that has just been checked and priced. The caller undoes it on a WriteError.

    `baseline` spares pricing the routes as driven again.
    """
    baseline = baseline or baseline_if_any(problem)
    tables, streets = sheets(problem, plan, baseline), _streets(problem, plan)
    contents: dict[str, str | bytes | None] = {
        REPORT: report_html(problem, plan, what_ifs, streets, baseline),
        **{f"{name}.csv": csv_text(tables[name]) if name in tables else None for name in _CSV_TABLES},
        "routes.xlsx": workbook_bytes(tables),
        "routes.geojson": geojson_text(problem, plan, streets),
        "routes.sol": solution_text(problem, plan),
    }
    written: list[Path] = []
    faults: list[str] = []
    for name, content in contents.items():
        path = Path(folder, name)
        try:
            if content is None:
                remove(path)
            else:
                write_atomic(path, content)
                written.append(path)
        except WriteError as error:
            if not error.is_blocked:
                raise
            if content is None:
                reason = error.cause.strerror
                faults.append(f"{path} belongs to an earlier run and cannot be removed ({reason}); delete it")
            else:
                faults += error.faults
    if faults:
        raise InputError(*faults)
    return written


def _streets(problem: Problem, plan: Plan) -> Streets | None:
    if not (isinstance(problem.travel, RoadMatrices) and is_mapped(problem, plan)):
        return None
    routes = [route_places(problem, route) for day in plan.days for route in day.routes]
    streets = street_lines(problem.travel.source, routes, problem.locations)
    for caution in streets.cautions:
        warnings.warn(caution, InputWarning, stacklevel=3)
    return streets
