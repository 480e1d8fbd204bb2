"""plan.json. A reader ignores keys that it does not know, so only depots and carriers make a plan format 2."""

import json
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any

from fleetfit.core.errors import InputError, InputWarning
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.plan import Costs, Plan, Progress
from fleetfit.core.plan.route import DayPlan, Route, RouteFigures, Visit
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.atomic import write_atomic
from fleetfit.formats.benchmarks.solution import Solution, is_solution, parse_solution, plan_of
from fleetfit.formats.json_values import Value, unique
from fleetfit.formats.text import decode, read_bytes

FORMAT = 2
_STATUSES = ("feasible", "optimal", "partial")
_PER_VISIT = ("delivered", "arrivals", "starts", "collected")


def write_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Saves a plan as JSON.

    Args:
        plan: What to save. A cost that is NaN or infinite is written as null, and reads back as NaN.
        path: The file. An earlier one is replaced only once the new one is complete.

    Raises:
        InputError: The file cannot be written.
    """
    optional = {
        "draft": plan.draft or None,
        "unserved": list(plan.unserved),
        "drivers": plan.drivers,
        "driver_bases": dict(plan.driver_bases),
        "agency_days": _finite(plan.agency_days) or None,
        "costs": _stated(plan.costs),
        "bases": {depot: dict(counts) for depot, counts in plan.bases.items()},
        "co2": _finite(plan.co2) or None,
        "relative_to": plan.relative_to,
        "unsettled": plan.unsettled,
        "fleet_ranges": dict(plan.fleet_ranges),
        "alternatives": [{"fleet": dict(f), "cost": cost} for f, cost in plan.alternatives if math.isfinite(cost)],
        "left_out": list(plan.left_out),
        "notes": list(plan.notes),
        "method": plan.method,
        "seconds": _finite(plan.seconds),
        "estimates": _finite_values(plan.estimates),
    }
    head: dict[str, Any] = {
        "format": FORMAT if plan.bases or any(day.carried for day in plan.days) else 1,
        "status": plan.status,
        "cost": _finite(plan.cost),
        "lower_bound": _finite(plan.lower_bound),
    }
    head |= {"fleet": dict(plan.fleet), **{key: value for key, value in optional.items() if value or value == 0}}
    parts = [f"{_json(key)}: {_json(value)}" for key, value in head.items()]
    parts.append(f'"days": {_lines([day_text(day) for day in plan.days], 1)}')
    if plan.day_prices:
        parts.append(f'"day_prices": {_json({day: _finite_values(prices) for day, prices in plan.day_prices.items()})}')
    if plan.history:
        steps = [asdict(p) | {"cost": _finite(p.cost), "lower_bound": _finite(p.lower_bound)} for p in plan.history]
        parts.append(f'"history": {_lines([_json(step) for step in steps], 1)}')
    write_atomic(path, "{\n " + ",\n ".join(parts) + "\n}\n")


def read_plan(path: str | os.PathLike[str], problem: Problem | None = None) -> Plan:
    """Reads a saved plan.

    Args:
        path: A JSON file, or a folder with a plan.json.
        problem: With it, the file may also be a .sol file, or leave out its cost.

    Returns:
        The plan. A .sol file, or a plan without a cost, is checked and priced from its routes. Any other is not checked
        against anything.

    Raises:
        InputError: The file cannot be read, or is not a plan.
        InvalidPlanError: A plan that had to be priced breaks a rule.
    """
    file, text = plan_text(path)
    if is_solution(text) or file.suffix.casefold() == ".sol":
        if problem is None:
            raise InputError(f"{file}: a .sol file means nothing without its problem; pass that to read_plan too")
        return solution_plan(problem, parse_solution(file, text))
    plan = _parsed(file, text, cost_needed=problem is None)
    return priced(problem, plan) if problem is not None and math.isnan(plan.cost) else plan


def plan_text(path: str | os.PathLike[str]) -> tuple[Path, str]:
    """The file that a path to a plan stands for, and its text."""
    file = Path(path, "plan.json") if os.path.isdir(path) else Path(path)
    return file, decode(read_bytes(file), str(file))


def skips_orders(path: str | os.PathLike[str]) -> bool:
    """Whether a plan was made without some orders, so that its case must be read without them again."""
    file, text = plan_text(path)
    return '"left_out"' in text and not is_solution(text) and bool(_parsed(file, text, cost_needed=False).left_out)


def solution_plan(problem: Problem, solution: Solution) -> Plan:
    """The priced plan of a .sol file. Files state their costs in many ways, so another one is only a warning."""
    if not solution.states((plan := plan_of(problem, solution)).cost):
        message = f"{solution.path}: it states the cost {solution.cost:.12g}, but its routes cost {plan.cost:.2f}"
        warnings.warn(f"{message}; it may assume another --rounding", InputWarning, stacklevel=3)
    return plan


def _parsed(file: Path, text: str, *, cost_needed: bool) -> Plan:
    try:
        return _plan(Value(json.loads(text, object_pairs_hook=unique), ""), cost_needed)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file}, line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}); "
            "give the plan.json that `fleetfit plan` wrote"
        ) from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{file}: this JSON is not a plan; give the plan.json that `fleetfit plan` wrote") from None


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=lambda number: number.item())


def _lines(items: list[str], depth: int) -> str:
    """A JSON list with one item a line."""
    return "[" + ",".join(f"\n{' ' * (depth + 1)}{item}" for item in items) + "]"


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _finite_values(values: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in values.items() if math.isfinite(value)}


def _stated(figures: Any) -> dict[str, Any] | None:
    """The fields of a dataclass that differ from their defaults. None if one is not finite: pricing restores them."""
    if figures is None:
        return None
    stated = {f.name: value for f in fields(figures) if (value := getattr(figures, f.name)) != f.default}
    total = sum(sum(value) if name in _PER_VISIT else value for name, value in stated.items())
    return stated if math.isfinite(total) else None


def day_text(day: DayPlan) -> str:
    """One day's entry as JSON."""
    carried = f', "carried": {_json(day.carried)}' if day.carried else ""
    routes = _lines([_json(_route_data(route)) for route in day.routes], 2)
    return f'{{"day": {_json(day.day)}{carried}, "routes": {routes}}}'


def _route_data(route: Route) -> dict[str, Any]:
    data = {"vehicle": route.vehicle, "hired": route.hired, "stops": [_visit_data(visit) for visit in route.stops]}
    figures = _stated(route.figures)
    optional = {"depot": route.depot, "arcs": route.arcs, "compartments": route.compartments, "figures": figures}
    return data | {key: value for key, value in optional.items() if value is not None}


def _visit_data(visit: Visit) -> dict[str, Any]:
    data: dict[str, Any] = {"customer": visit.customer}
    if visit.quantities is not None:
        data["quantities"] = dict(visit.quantities)
    if visit.trip != 1:
        data["trip"] = visit.trip
    return data


def _plan(data: Value, cost_needed: bool) -> Plan:
    version = data["format"].otherwise(FORMAT).whole()
    if version > FORMAT:
        raise InputError(f"it has format {version}, and this release reads format {FORMAT}; upgrade fleetfit")
    if version < 1:
        raise data["format"].wrong(str(FORMAT))
    costs, prices = data["costs"], data["day_prices"]
    is_unpriced = not data["cost"] and ("cost" in data.value or not cost_needed)
    return Plan(
        fleet=data["fleet"].counts(),
        days=[day_of(entry) for entry in data["days"].items()],
        cost=math.nan if is_unpriced else data["cost"].number(),
        status=data["status"].one_of(_STATUSES),
        lower_bound=data["lower_bound"].optional_number(),
        unserved=data["unserved"].names(),
        costs=Costs(**_numbers(costs, Costs)) if costs else None,
        method=data["method"].otherwise("").name(),
        seconds=data["seconds"].optional_number(),
        history=[_progress(step) for step in data["history"].otherwise([]).items()],
        estimates=data["estimates"].otherwise({}).numbers(),
        day_prices={day: values.numbers() for day, values in prices.members().items()} if prices else {},
        bases={depot: part.counts() for depot, part in data["bases"].otherwise({}).members().items()},
        co2=data["co2"].optional_number() or 0.0,
        relative_to=data["relative_to"].otherwise("").name(),
        unsettled=data["unsettled"].one_of(("", "fleet", "cost")),
        fleet_ranges={name: _range(ends) for name, ends in data["fleet_ranges"].otherwise({}).members().items()},
        alternatives=[(a["fleet"].counts(), a["cost"].number()) for a in data["alternatives"].otherwise([]).items()],
        left_out=data["left_out"].names(),
        notes=data["notes"].names(),
        draft=data["draft"].otherwise(False).expect(bool, "true or false"),
        drivers=data["drivers"].whole() if data["drivers"] else None,
        driver_bases=data["driver_bases"].otherwise({}).counts(),
        agency_days=data["agency_days"].optional_number() or 0.0,
    )


def day_of(data: Value) -> DayPlan:
    """The entry that `day_text` wrote."""
    return DayPlan(data["day"].name(), [_route(route) for route in data["routes"].items()], data["carried"].names())


def _range(data: Value) -> tuple[int, int]:
    if len(ends := data.items()) != 2:
        raise data.wrong("[fewest, most]")
    return ends[0].whole(), ends[1].whole()


def _progress(step: Value) -> Progress:
    figures = step["cost"].optional_number(), step["lower_bound"].optional_number()
    return Progress(step["seconds"].number(), step["stage"].name(), *figures)


def _route(data: Value) -> Route:
    loading = data["compartments"]
    return Route(
        data["vehicle"].name(),
        [_visit(stop) for stop in data["stops"].items()],
        hired=data["hired"].otherwise(False).expect(bool, "true or false"),
        arcs=[arc.name() for arc in data["arcs"].items()] if data["arcs"] else None,
        compartments=[[_content(part) for part in trip.items()] for trip in loading.items()] if loading else None,
        depot=data["depot"].name() if data["depot"] else None,
        figures=RouteFigures(**_numbers(data["figures"], RouteFigures)) if data["figures"] else None,
    )


def _visit(data: Value) -> Visit:
    customer, quantities = data["customer"].name(), data["quantities"].numbers() if data["quantities"] else None
    return Visit(customer, quantities=quantities, trip=data["trip"].otherwise(1).whole())


def _content(data: Value) -> tuple[str, float] | None:
    if not data:
        return None
    if len(pair := data.items()) != 2:
        raise data.wrong("[product, quantity], or null for an empty compartment")
    return pair[0].name(), pair[1].number()


def _numbers(data: Value, figures: Any) -> dict[str, Any]:
    """The fields of a dataclass of figures. Those with a default may be missing."""
    return {
        f.name: tuple(item.number() for item in data[f.name].items()) if f.name in _PER_VISIT else data[f.name].number()
        for f in fields(figures)
        if data[f.name] or f.default is MISSING
    }
