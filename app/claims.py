"""The last check of a plan's bound, and what becomes of a plan whose run has contradicted itself."""

import json
import os
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fleetfit.core.audit import Audit, Contradiction
from fleetfit.core.errors import InputError, InputWarning, InvalidPlanError
from fleetfit.core.plan.check import priced, without_claims
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem

REPORTS = "FLEETFIT_REPORTS"
"""The environment variable that names the folder for contradictions. The default is the temporary folder."""


def audited(problem: Problem, plan: Plan, audit: Audit, settings: Mapping[str, Any], start: Plan | None = None) -> Plan:
    """A checked plan with its claims if they stand, or else without them, with a note and a warning.

    Args:
        audit: What the run has claimed and found so far.
        settings: What would repeat the run.
        start: The plan that the run began with. It may be of another problem.
    """
    bounds = [bound for bound in (plan.lower_bound, *(step.lower_bound for step in plan.history)) if bound is not None]
    if bounds and not plan.unserved:
        audit.hold_bound(max(bounds), plan)
        audit.hold_ranges(plan)
        if start is not None and start.cost < plan.cost and not plan.relative_to:
            with suppress(InvalidPlanError):
                audit.hold_bound(max(bounds), priced(problem, without_claims(start)))
    if audit.contradiction is None:
        return plan
    plan = without_claims(plan)
    note = f"No bound is given, because a proof failed its check: {audit.contradiction.text}. The plan is valid."
    saved = _save(problem, plan, audit.contradiction, settings)
    warnings.warn(f"{note} This is a fault in fleetfit or in the day solver. {saved}", InputWarning, stacklevel=4)
    return replace(plan, notes=(*plan.notes, note))


def _save(problem: Problem, plan: Plan, contradiction: Contradiction, settings: Mapping[str, Any]) -> str:
    """Writes the case, the plan and the contradiction to a new folder, and says in a sentence where that is."""
    from fleetfit.formats.case_writer import write_case  # the readers and writers are slow to import
    from fleetfit.formats.plan_file import write_plan

    record: dict[str, Any] = {
        "contradiction": contradiction.text,
        "fleetfit": version("fleetfit"),
        "settings": settings,
    }
    try:
        if parent := os.environ.get(REPORTS):
            os.makedirs(parent, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="fleetfit-contradiction-", dir=parent or None))
        if isinstance(contradiction.witness, Plan):
            write_plan(without_claims(contradiction.witness), folder / "witness.json")
        else:
            record["tours"] = [tour._asdict() for tour in contradiction.witness]
        (folder / "contradiction.json").write_text(json.dumps(record, indent=1, default=str), encoding="utf-8")
        write_plan(plan, folder / "plan.json")
        write_case(problem, folder / "case")
    except (OSError, InputError) as error:
        return f"The case that shows it could not be saved ({error}); {REPORTS} names another folder for it."
    return f"The case that shows it is saved in {folder}. It holds your orders."
