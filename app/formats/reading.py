"""Reading any input."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from fleetfit.core.errors import InfeasibleError, InputError
from fleetfit.core.problem.feasibility import require_feasible
from fleetfit.core.problem.inspection import Inspection
from fleetfit.core.problem.problem import Problem
from fleetfit.formats import overview
from fleetfit.formats.benchmarks import read_benchmark
from fleetfit.formats.cases import read_case
from fleetfit.formats.skipping import warn_of_left_out, without_unservable
from fleetfit.formats.tables.workbook import WORKBOOKS, is_workbook
from fleetfit.formats.text import read_bytes

_NOT_OF_BENCHMARKS = ("short-routes", "idle-depot")
"""The checks of an answer against a company's habits."""


def read(
    path: str | os.PathLike[str], *, rounding: str | None = None, skip_bad_rows: bool = False, strict: bool = False
) -> Problem:
    """Reads a case or a benchmark file.

    Args:
        path: A case folder or its case.toml, a workbook, or a Golden, VRPLIB or Solomon file.
        rounding: For the legs of a benchmark file: "none", "round", "dimacs" or "exact". None: as is usual for it.
        skip_bad_rows: Leaves out the orders that cannot be read or served, and lists them in the `inspection`.
        strict: Refuses a draft: a reading with guesses or unused columns that the settings do not confirm.

    Returns:
        The problem, with an `inspection` of how it was read.

    Raises:
        InputError: The input is malformed. It lists every fault found. With `strict`, also: it is a draft.
        InfeasibleError: All that is wrong is orders that no plan can serve.

    Warns:
        InputWarning: Something is usable, but looks mistaken.
    """
    source = Path(os.path.expanduser(path))
    if not is_case(source):
        return _benchmark(source, read_bytes(source), rounding, skip_bad_rows)
    if rounding is not None:
        raise InputError(f"{source}: --rounding is for benchmark files; in a case, set rounded = true under [travel]")
    problem = read_case(source, skip_bad_rows)
    if strict:
        refuse_draft(problem, str(source), "check them with `fleetfit inspect --write`, which confirms the reading")
    return problem


def is_case(source: Path) -> bool:
    """Whether a path is that of a case, and not of a benchmark file."""
    if os.path.isdir(source) or source.suffix.casefold() in (".toml", *WORKBOOKS):
        return True
    return is_workbook(read_bytes(source))


def refuse_draft(problem: Problem, source: str, fix: str) -> None:
    """Raises an InputError with the doubts of a draft."""
    if problem.inspection and problem.inspection.draft:
        raise InputError(*problem.inspection.doubts, f"{source}: these doubts make the reading a draft; {fix}")


def inspect(source: Problem | str | os.PathLike[str], **reading: Any) -> Inspection:
    """Shows how an input was read. Nothing is solved.

    Args:
        source: A problem, or a path for `read`.
        **reading: The other arguments of `read`.

    Returns:
        The inspection, with a warning for each order that no vehicle can serve.

    Raises:
        InputError: As in `read`.
        InfeasibleError: As in `read`.
    """
    problem = source if isinstance(source, Problem) else read(source, **reading)
    found = _overview(problem)
    try:
        require_feasible(problem)
    except InfeasibleError as error:
        return replace(found, warnings=(*str(error).splitlines(), *found.warnings))
    return found


def _benchmark(source: Path, data: bytes, rounding: str | None, skip_bad_rows: bool) -> Problem:
    try:
        problem = read_benchmark(source, data, rounding)
    except InputError:
        if source.suffix.casefold() not in (".csv", ".tsv"):
            raise
        raise InputError(
            f"{source}: one table is not a whole case; give the folder that holds it and case.toml, "
            "which `fleetfit init --from ORDERS VEHICLES` drafts"
        ) from None
    problem, left_out = without_unservable(problem, lambda _: str(source)) if skip_bad_rows else (problem, [])
    warn_of_left_out(left_out)
    found = replace(_overview(problem), left_out=tuple(left_out), confirmed=_NOT_OF_BENCHMARKS)
    return replace(problem, inspection=found)


def _overview(problem: Problem) -> Inspection:
    """The problem's inspection, with its days and vehicles as they are now. It may have been varied since reading."""
    found, days = problem.inspection or Inspection(), overview.day_totals(problem)
    fresh = (overview.days_section(problem, days), overview.vehicles_section(problem))
    sections = {section.title: section for section in (*found.sections, *fresh)}
    return replace(found, summary=found.summary or (overview.size_line(problem, days),), sections=(*sections.values(),))
