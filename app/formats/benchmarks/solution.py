""".sol files: a line `Route #n: ...` for each route of a one-day problem, and perhaps `Types` and `Cost`.

A 0 within a route is a reload. A customer on no route goes by carrier, where one takes it.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.plan.assemble import assemble
from fleetfit.core.plan.offers import standalone_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import carrier_tour, make_tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.benchmarks.lines import Lines
from fleetfit.formats.faults import shown

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_FIGURE = re.compile(r"(cost|types)\s*:?\s*(.*)", re.IGNORECASE)
_SAME_COST = 2e-5
"""Published costs add up legs that were rounded to three decimals, and so differ by about this share."""


class Solution(NamedTuple):
    """A .sol file: the customers under each route's number, each route's type if it says, and its cost if it says."""

    path: Path
    routes: dict[int, list[str]]
    types: list[str]
    cost: float | None

    def states(self, cost: float) -> bool:
        """Whether the file's cost, if it has one, is `cost`. Files scale it by any power of ten."""
        if not self.cost or cost <= 0:
            return self.cost is None or abs(self.cost - cost) <= 0.005
        scale = 10.0 ** round(math.log10(self.cost / cost))
        return abs(self.cost - scale * cost) <= 0.005 + _SAME_COST * self.cost


def is_solution(text: str) -> bool:
    """Whether a text looks like a .sol file."""
    return not text.lstrip().startswith("{") and any(_ROUTE.match(line.strip()) for line in text.splitlines())


def parse_solution(path: Path, text: str) -> Solution:
    """Raises InputError, naming the line, if the text is not a solution. Other `Name: value` lines are remarks."""
    lines = Lines(path, text)
    routes: dict[int, list[str]] = {}
    types: list[str] = []
    cost = None
    for line in lines.all:
        if found := _ROUTE.fullmatch(line.text):
            if int(found[1]) in routes:
                lines.faults.add(f"{lines.at(line)}: route {found[1]} appears twice; number each route once")
            routes[int(found[1])] = found[2].split()
        elif (found := _FIGURE.fullmatch(line.text)) and found[1].lower() == "types":
            types = found[2].split()
        elif found:
            cost = lines.number(line, found[2], "the cost")
        elif line.text.lower().startswith("route") or not line.text[0].isalpha():
            lines.faults.add(f"{lines.at(line)}: found {shown(line.text)}; give a line such as Route #1: 4 2 7")
    if not routes:
        lines.stop(f"{path}: it has no routes; give lines such as Route #1: 4 2 7")
    if types and len(types) != len(routes):
        lines.stop(f"{path}: Types lists {len(types)} types for {len(routes)} routes; give one for each")
    lines.faults.raise_any()
    return Solution(path, routes, types, cost)


def plan_of(problem: Problem, solution: Solution) -> Plan:
    """The checked and priced plan, with the cheapest fleet for its routes. Raises InvalidPlanError for a fault."""
    if len(problem.days) != 1:
        raise InputError(f"{solution.path}: a .sol file holds one day, and the input has more; give a plan.json")
    (day,) = problem.days
    routes = {number: _nodes(day, number, names) for number, names in solution.routes.items() if names}
    notes = []
    if (kinds := _stated_kinds(problem, solution)) is None:
        kinds = dict(zip(routes, _cheapest_kinds(problem, list(routes.values())), strict=True))
        notes.append(f"{solution.path.name} names no vehicles, so each route has the cheapest that can drive it.")
    tours = [make_tour(day, kinds[number], nodes) for number, nodes in routes.items()]
    visited = {node for tour in tours for node in tour.nodes}
    tours += [carrier_tour(day, int(n)) for n in np.flatnonzero(np.isfinite(day.nodes.carrier)) if n not in visited]
    return replace(assemble(problem, [tours]), notes=notes)


def _nodes(day: Day, number: int, names: Sequence[str]) -> list[int]:
    for name in names:
        if name != "0" and name not in day.node_of:
            raise InvalidPlanError(f"route {number} visits {shown(name)}, which is not a customer")
    nodes = [day.node_of.get(name, 0) for name in names]
    return [int(node) for node in np.trim_zeros(nodes)]


def _stated_kinds(problem: Problem, solution: Solution) -> dict[int, int] | None:
    """Each route's kind: from `Types`, or as route n belongs to vehicle n. None if the file lists only its routes."""
    numbers, (day,) = list(solution.routes), problem.days
    if solution.types:
        if unknown := [name for name in solution.types if name not in day.type_of]:
            raise InvalidPlanError(f"Types names {shown(unknown[0])}, which is not a vehicle type")
        return {number: day.type_of[name] for number, name in zip(numbers, solution.types, strict=True)}
    if len(problem.kinds) == 1:
        return dict.fromkeys(numbers, 0)
    if any(kind.max_owned is None or kind.can_hire for kind in problem.kinds):
        return None
    listed = problem.inspection.vehicle_order if problem.inspection else ()
    ends = np.cumsum([kind.max_owned or 0 for kind in problem.kinds])
    dense = all(solution.routes.values()) and max(numbers) - min(numbers) < len(numbers)
    if (dense and len(numbers) < ends[-1]) or min(numbers) < 1 or max(numbers) > ends[-1]:
        return None
    return {n: day.type_of[listed[n - 1]] if listed else int(np.searchsorted(ends, n)) for n in numbers}


def _cheapest_kinds(problem: Problem, routes: Sequence[Sequence[int]]) -> list[int]:
    """An assignment of routes to the vehicles on offer."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    (day,) = problem.days
    costs = np.array([_cost_by_kind(day, nodes) for nodes in routes]).reshape(len(routes), len(day.vehicles))
    offers = standalone_offers(problem, day)
    slots = [o for o in offers for _ in range(len(routes) if o.count is None else min(o.count, len(routes)))]
    try:
        rows, chosen = linear_sum_assignment(costs[:, [o.vehicle for o in slots]] + [o.price for o in slots])
    except ValueError:
        rows = chosen = ()
    if len(rows) < len(routes):
        raise InvalidPlanError("the routes need more vehicles than may be owned and hired")
    return [slots[slot].vehicle for slot in chosen]


def _cost_by_kind(day: Day, nodes: Sequence[int]) -> list[float]:
    """Raises the largest kind's fault if none can drive the route."""
    costs, faults = [math.inf] * len(day.vehicles), {}
    for kind in range(len(costs)):
        try:
            costs[kind] = make_tour(day, kind, nodes).cost
        except InvalidPlanError as fault:
            faults[kind] = fault
    if len(faults) == len(costs):
        raise faults[int(day.types.capacity.argmax())]
    return costs
