"""Several what-ifs on one plan, which gives way to any cheaper plan that they find for the unchanged case."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fleetfit.analysis.evaluation import beside_today, fleet_of, is_todays_fleet
from fleetfit.analysis.insight import is_evaluation
from fleetfit.analysis.what_if import WhatIf
from fleetfit.claims import audited
from fleetfit.core.audit import Audit
from fleetfit.core.plan.check import priced, with_bound
from fleetfit.core.plan.plan import Plan, Progress
from fleetfit.core.problem.problem import Problem
from fleetfit.studies.sweeps import against, fleet_margins, is_cheaper, sweep

_NOTE = "A what-if run found this plan, which replaces a dearer one."


def study(
    problem: Problem,
    plan: Plan,
    earlier: Sequence[WhatIf],
    sweeps: Mapping[str, Iterable[float]],
    settings: Mapping[str, Any],
    margin_settings: Mapping[str, Any] | None,
) -> tuple[Plan, list[WhatIf], list[WhatIf]]:
    """The best plan, the earlier rows that still hold, and the new rows. All rows are compared with that plan.

    The fleet margins are found if they have settings, and found again whenever they lead to a cheaper fleet.
    """
    best = priced(problem, plan)
    rows: list[WhatIf] = []
    margins: list[WhatIf] = []
    for name, factors in sweeps.items():
        found = sweep(problem, name, factors, plan=best, **settings)
        rows += found
        best = _cheapest(problem, best, [row for row in found if row.change == 1])
    while margin_settings is not None and not margins and not margin_settings["stop"].is_set():
        centre, margins = fleet_of(problem, best), list(fleet_margins(problem, best, **margin_settings))
        best = _cheapest(problem, best, margins)
        if fleet_of(problem, best) != centre:
            margins = []
    rows += margins
    outdated = {row.parameter for row in rows}
    if fleet_of(problem, best) != fleet_of(problem, plan):
        outdated.add("fleet")
    kept = [row for row in earlier if row.parameter not in outdated]
    if not is_cheaper(best, plan):
        return plan, kept, rows
    return best, against(kept, problem, best), against(rows, problem, best)


def _cheapest(problem: Problem, plan: Plan, rows: Sequence[WhatIf]) -> Plan:
    """A plan for a given fleet or an extended model answers another question, so it stays."""
    found = min((row.plan for row in rows if row.plan and row.cost is not None), key=lambda p: p.cost, default=plan)
    if plan.relative_to or is_evaluation(plan) or not is_cheaper(found, plan):
        return plan
    better = replace(
        plan,
        fleet=found.fleet,
        bases=found.bases,
        days=found.days,
        drivers=found.drivers,
        driver_bases=found.driver_bases,
        status="feasible",
        history=(*plan.history, Progress(plan.seconds or 0.0, "what-if", found.cost, plan.lower_bound)),
        notes=list(dict.fromkeys((*plan.notes, _NOTE))),
        alternatives=[
            (fleet, cost) for fleet, cost in plan.alternatives if fleet != found.fleet and cost >= found.cost
        ],
    )
    if fleet_of(problem, found) != fleet_of(problem, plan):
        estimates = {name: value for name, value in plan.estimates.items() if name.startswith("existing_fleet_")}
        better = replace(better, estimates=estimates, day_prices={})
    better = audited(problem, with_bound(priced(problem, better), plan.lower_bound), Audit(), {"method": plan.method})
    return beside_today(better, better) if is_todays_fleet(problem, better) else better
