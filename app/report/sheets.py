"""The tables of the spreadsheets: those of the plan, and its accounts as the report gives them."""

from collections.abc import Iterator

from fleetfit.analysis.baseline import Baseline
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tables import Table, all_tables
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import some
from fleetfit.report import findings
from fleetfit.report.accounts import Accounts, Statement, accounts
from fleetfit.report.units import Units


def sheets(problem: Problem, plan: Plan, baseline: Baseline | None = None) -> dict[str, Table]:
    """The plan's own tables, and then "summary" and "costs"."""
    tables, books, units = all_tables(plan, problem), accounts(problem, plan, baseline), Units.of(problem)
    if units.distance != "km":
        columns, rows = tables["routes"]
        km = columns.index("km")
        tables["routes"] = Table((*columns, units.distance), [(*row, units.length(row[km])) for row in rows])
    periods = {some(problem.horizon, "day"): books.horizon} | ({"a year": books.year} if books.year else {})
    summary = Table(("figure", "period", "amount", "unit"), list(_summary(problem, plan, books, periods)))
    return tables | {"summary": summary, "costs": _costs(books, periods)}


def _summary(
    problem: Problem, plan: Plan, books: Accounts, periods: dict[str, Statement]
) -> Iterator[tuple[str, str | None, float | None, str | None]]:
    horizon, currency = next(iter(periods)), problem.currency or None
    total = "Cost of the served days" if plan.unserved else "Total cost"
    for period, statement in periods.items():
        yield f"{total} {findings.basis(problem)}".strip(), period, statement.plan.total, currency
        if statement.saving is not None:
            yield "Net saving", period, statement.saving, currency
        if statement.split:
            for label, saving in zip(findings.split_labels(books), statement.split, strict=True):
                yield f"Saving from {label}", period, saving, currency
    if books.trades:
        yield "Cash to spend" if books.cash > 0 else "Cash raised", "once", abs(books.cash), currency
    if proven := findings.guarantee(plan):
        claim = f"No plan{findings.scope(plan)} costs less than this{findings.for_reading(plan)}"
        yield claim, horizon, books.horizon.plan.total if findings.is_proven(plan) else proven.bound, currency
    if plan.drivers is not None:
        yield "Employed drivers", None, plan.drivers, "drivers"
        for depot, count in plan.driver_bases.items():
            yield f"Employed drivers at {depot}", None, count, "drivers"
        yield "Agency drivers", horizon, plan.agency_days, "driver-days"
    if load := Units.of(problem).load:
        yield "Loads and quantities", None, None, load
    if not (problem.depot_opens or all(kind.shift_start for kind in problem.kinds)):
        yield "Without opening hours or time windows, a route's times count from its departure", None, None, None
    if plan.draft:
        yield "Draft: every figure holds for this reading of the input only", None, None, None


def _costs(books: Accounts, periods: dict[str, Statement]) -> Table:
    compared, rows = books.horizon.before is not None, []
    for period, statement in periods.items():
        for part, label in {**statement.labels, "cost": "Total"}.items():
            change = [statement.change(part)] if compared else []
            rows.append((period, label, *(column.of(part) for column in statement.columns.values()), *change))
    return Table(("period", "part", *books.horizon.columns, *(["change"] if compared else [])), rows)
