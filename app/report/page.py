"""The HTML report: one file that loads nothing, unless its reader asks for a street background."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import jinja2

from fleetfit.analysis.baseline import Baseline
from fleetfit.analysis.insight import is_evaluation
from fleetfit.analysis.usage import type_usage
from fleetfit.analysis.what_if import WhatIf
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.inspection import Section
from fleetfit.core.problem.problem import Problem
from fleetfit.formats import wording
from fleetfit.report import charts, decision, findings
from fleetfit.report.accounts import accounts, has_year
from fleetfit.report.key_days import key_days
from fleetfit.report.premises import premises
from fleetfit.report.rounding import percentages
from fleetfit.report.route_data import route_data
from fleetfit.report.units import Units
from fleetfit.report.what_if_chart import what_if_chart
from fleetfit.roads.streets import Streets

TILE_SERVER = "https://tile.openstreetmap.org"
LISTED = 200
"""The most entries of one list that the page shows."""
_PRINTED_CHARACTERS = 90


def report_html(
    problem: Problem,
    plan: Plan,
    what_ifs: Sequence[WhatIf] = (),
    streets: Streets | None = None,
    baseline: Baseline | None = None,
) -> str:
    """The report of a priced plan."""
    usage, books = type_usage(problem, plan), accounts(problem, plan, baseline)
    used = sorted((use for use in usage if use.owned or use.route_days), key=lambda use: not use.owned)
    days = key_days(problem, plan, usage)
    warned = problem.inspection.warnings if problem.inspection else ()
    data = route_data(problem, plan, streets) | {"first": days.listed[0].position if days.listed else 0}
    data["tiles"] = TILE_SERVER if data["points"] and problem.geographic else None
    data["apart"] = "the cost of owning" + (" and of drivers" if problem.drivers else "")
    script, style = _asset("schedule.js") + _asset("routes.js"), _asset("report.css")
    if data["points"]:
        script = f"/*\n{_asset('leaflet/LICENSE')}*/\n{_asset('leaflet/leaflet.js')};\n{_asset('map.js')}{script}"
        style = _asset("leaflet/leaflet.css") + style
    return _template().render(
        problem=problem,
        plan=plan,
        units=Units.of(problem),
        period=wording.some(problem.horizon, "day"),
        basis=findings.basis(problem),
        names=[day.name for day in problem.days],
        stops=sum(len(day.stops) for day in problem.days),
        doubts=problem.inspection.doubts if problem.inspection else (),
        evaluation=is_evaluation(plan),
        headline=decision.headline(problem, plan),
        actions=decision.actions(plan, usage),
        cautions=[*findings.cautions(problem, plan, usage, books), *warned],
        books=books,
        baseline=baseline,
        has_year=has_year(problem, plan),
        premises=list(premises(problem, plan, books)),
        streets=streets,
        usage=usage,
        used=used,
        daily=charts.daily_charts(charts.daily_series(problem, plan, used)),
        progress=charts.progress_chart(plan),
        key_days=days,
        what_if=what_if_chart(problem, plan, what_ifs),
        data=data,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(money=wording.money, number=wording.number, some=wording.some, share=_share)
    environment.filters.update(excerpt=decision.excerpt, percentages=percentages, abridged=wording.abridged)
    environment.tests.update(broad=_is_broad)
    environment.globals.update(charts=charts, findings=findings, listed=LISTED)
    return environment.get_template("report.html")


def _is_broad(section: Section) -> bool:
    """Whether a table's columns do not fit side by side on paper, even with a line to each word."""
    columns = zip(section.columns, *section.rows[:LISTED], strict=False)
    longest = (max((len(word) for cell in cells for word in cell.split()), default=0) for cells in columns)
    return sum(length + 2 for length in longest) > _PRINTED_CHARACTERS


def _share(fraction: float | None) -> str:
    return "\N{EN DASH}" if fraction is None else f"{fraction:.0%}"


def _asset(name: str) -> str:
    return files("fleetfit.report").joinpath(name).read_text(encoding="utf-8")
