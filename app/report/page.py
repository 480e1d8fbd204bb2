"""The HTML report: one file that loads nothing, unless its reader asks for a street background."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from typing import NamedTuple

import jinja2

from fleetfit.analysis.insight import critical_days, is_evaluation
from fleetfit.analysis.usage import Usage, cost_parts, type_usage
from fleetfit.analysis.what_if import WhatIf
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.formats import wording
from fleetfit.report import charts, decision, findings
from fleetfit.report.accounts import accounts, has_year
from fleetfit.report.route_data import route_data
from fleetfit.roads.streets import Streets

KEY_DAYS = 6
TILE_SERVER = "https://tile.openstreetmap.org"
LISTED = 200
"""The most entries of one list that the page shows."""


class KeyDay(NamedTuple):
    """A day that bears on the size of the fleet. `charge` is its share of the cost of owning, if that is known."""

    position: int
    name: str
    stops: int
    quantity: float
    own: int
    hired: int
    charge: float | None


def report_html(problem: Problem, plan: Plan, what_ifs: Sequence[WhatIf] = (), streets: Streets | None = None) -> str:
    """The report of a priced plan."""
    usage = type_usage(problem, plan)
    used = sorted((use for use in usage if use.owned or use.route_days), key=lambda use: not use.owned)
    key_days, books = _key_days(problem, plan, usage), accounts(problem, plan)
    warned = problem.inspection.warnings if problem.inspection else ()
    data = route_data(problem, plan, streets) | {"first": key_days[0].position if key_days else 0}
    data["tiles"] = TILE_SERVER if data["points"] and problem.geographic else None
    data["apart"] = "the cost of owning"
    script, style = _asset("schedule.js") + _asset("routes.js"), _asset("report.css")
    if data["points"]:
        script = f"/*\n{_asset('leaflet/LICENSE')}*/\n{_asset('leaflet/leaflet.js')};\n{_asset('map.js')}{script}"
        style = _asset("leaflet/leaflet.css") + style
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(money=wording.money, number=wording.number, some=wording.some, share=_share)
    environment.globals.update(charts=charts, listed=LISTED)
    return environment.get_template("report.html").render(
        problem=problem,
        plan=plan,
        names=[day.name for day in problem.days],
        stops=sum(len(day.stops) for day in problem.days),
        doubts=problem.inspection.doubts if problem.inspection else (),
        for_reading=findings.for_reading(plan),
        evaluation=is_evaluation(plan),
        proven=findings.is_proven(plan),
        headline=decision.headline(problem, plan),
        actions=decision.actions(usage),
        cards=decision.cards(problem, plan, books),
        cautions=[*findings.cautions(problem, plan, books), *warned],
        books=books,
        yearly=has_year(problem, plan),
        payback=findings.cash_sentence(books),
        covered=sum(day.weight for day in problem.days),
        steadiness=list(findings.steadiness(plan)),
        alternatives=findings.near_fleets(plan),
        streets=streets,
        costs=cost_parts(plan),
        used=used,
        unused=[use.vehicle.name for use in usage if not (use.owned or use.route_days)],
        daily=charts.daily_charts(used),
        progress=charts.progress_chart(plan),
        key_days=key_days[:KEY_DAYS],
        further_days=len(key_days[KEY_DAYS:]),
        what_ifs=what_ifs,
        data=data,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _key_days(problem: Problem, plan: Plan, usage: Sequence[Usage]) -> list[KeyDay]:
    """The critical days or, if the method gave no prices, the days with the most vehicles out."""
    charges = dict(critical_days(plan, None))
    days = [
        KeyDay(
            d,
            day.name,
            len(day.stops),
            sum(stop.quantity for stop in day.stops),
            sum(use.own[d] for use in usage),
            sum(use.hired[d] for use in usage),
            charges.get(day.name),
        )
        for d, day in enumerate(problem.days)
        if day.name not in plan.unserved
    ]
    days = [day for day in days if day.charge is not None] or days
    return sorted(days, key=lambda day: (round(day.charge or 0, 2), day.own + day.hired, day.quantity), reverse=True)


def _share(fraction: float | None) -> str:
    return "\N{EN DASH}" if fraction is None else f"{fraction:.0%}"


def _asset(name: str) -> str:
    return files("fleetfit.report").joinpath(name).read_text(encoding="utf-8")
