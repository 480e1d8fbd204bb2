"""From a plan to the variables of the fleet master or the route master, and back."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fleetfit.core.errors import InvalidPlanError, NoPlanError
from fleetfit.core.plan.assemble import tours_of
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.fleets import fleet_counts, named_fleet
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import DayPlan
from fleetfit.core.plan.staffing import driver_counts, drivers_needed
from fleetfit.core.plan.tour import CARRIER, Tour, carried_by, count_types, to_route
from fleetfit.core.problem.day import Day
from fleetfit.heuristics.common.pool import identity_of, work_of
from fleetfit.models.masters.artificial import artificial_columns, uses_artificial


@dataclass(frozen=True)
class Menu:
    """What a model chooses from: a day and its tours for each index of one `variable`, which in the dual is a row."""

    variable: str
    entries: Mapping[Any, tuple[Day, tuple[Tour, ...]]]

    def __deepcopy__(self, memo: dict[int, Any]) -> "Menu":
        return self


def set_start(model: Any, plan: Plan) -> None:
    """Chooses the columns that are a plan's own, or else the cheapest that do the same work."""
    problem = model.problem
    plan = priced(problem, plan)
    dearest_first = sorted(model.menu.entries.items(), key=lambda entry: -sum(tour.cost for tour in entry[1][1]))
    index = {key: at for at, (day, tours) in dearest_first for keys in _keys(model, day, tours) for key in keys}
    picks: Counter[Any] = Counter()
    levels: list[tuple[Any, float]] = []
    for number, (day, entry, tours) in enumerate(zip(problem.days, plan.days, tours_of(problem, plan), strict=True)):
        for own, alike in _keys(model, day, tours):
            if (key := own if own in index else alike) not in index:
                raise InvalidPlanError(f"day {day.name}: the model lacks its routes; add the plan to the columns")
            picks[index[key]] += 1
        hired = Counter(day.kind_of(route.vehicle, route.depot, True) for route in entry.routes if route.hired)
        for k, count in enumerate(count_types(day, tours)):
            levels += [(_at(model, "required", number, k), count), (_at(model, "hired", number, k), hired[k])]
    levels += [(variable, picks[at]) for at, variable in model.component(model.menu.variable).items()]
    levels += [(column, 0) for column in artificial_columns(model)]
    chosen = [model.menu.entries[at] for at in picks.elements()]
    driven = [(day.name, tour) for day, tours in chosen for tour in tours]
    for number, (_, name, weights) in getattr(model, "sum_weights", {}).items():
        levels.append((model.route_sums[number], sum(weights.of(tour) for on, tour in driven if on == name)))
    for variable, level in (*levels, *_fleet_levels(model, fleet_counts(problem, plan)), *_driver_levels(model, plan)):
        if variable is not None and not variable.fixed:
            variable.set_value(level, skip_validation=True)


def plan_from_model(model: Any) -> Plan:
    """The chosen columns as a checked plan, with the model's own fleet and hires."""
    problem, picks = model.problem, model.component(model.menu.variable)
    if all(variable.value is None for variable in model.owned.values()):
        raise NoPlanError("the model holds no solution; solve it first")
    if uses_artificial(model):
        raise NoPlanError("the solution needs artificial columns; add routes, or raise unserved_cost")
    chosen: dict[str, list[Tour]] = defaultdict(list)
    for at, (day, tours) in model.menu.entries.items():
        chosen[day.name] += tours * round(picks[at].value or 0)
    fleet = [round(n.value or kind.min_owned) for n, kind in zip(model.owned.values(), problem.kinds, strict=True)]
    days = []
    for number, day in enumerate(problem.days):
        hires = [round(getattr(_at(model, "hired", number, k), "value", 0) or 0) for k in range(len(fleet))]
        routes = []
        for tour in chosen[day.name]:
            if tour.vehicle != CARRIER:
                routes.append(to_route(day, tour, hired=hires[tour.vehicle] > 0))
                hires[tour.vehicle] -= 1
        days.append(DayPlan(day.name, routes, carried_by(day, chosen[day.name])))
    owned, bases = named_fleet(problem, fleet)
    plan = Plan(fleet=owned, bases=bases, days=days, cost=0.0, method=model.name)
    if problem.drivers is not None:
        employed = [round(n.value or 0) for n in model.drivers.values()]
        based = {depot.name: n for depot, n in zip(problem.depots, employed, strict=False)}
        plan = replace(plan, drivers=sum(employed), driver_bases=based)
    return priced(problem, plan)


def _is_fleet_master(model: Any) -> bool:
    """The fleet master numbers its days and kinds, and a column is a whole day. The route master names them."""
    return bool(model.menu.variable == "chosen")


def _keys(model: Any, day: Day, tours: Sequence[Tour]) -> list[tuple[Hashable, Hashable]]:
    """For each column that these tours make, a key of its own, and one that it shares with those of the same work."""
    if _is_fleet_master(model):
        own = frozenset(Counter(identity_of(day, tour) for tour in tours).items())
        return [((day.name, own), (day.name, count_types(day, tours)))]
    return [((day.name, identity_of(day, tour)), (day.name, work_of(tour))) for tour in tours]


def _at(model: Any, name: str, day: int, kind: int) -> Any:
    problem, variables = model.problem, getattr(model, name, {})
    key = (day, kind) if _is_fleet_master(model) else (problem.days[day].name, problem.roles[kind].label)
    return variables[key] if key in variables else None  # noqa: SIM401


def _fleet_levels(model: Any, fleet: Sequence[int]) -> Iterator[tuple[Any, float]]:
    problem, numbered = model.problem, _is_fleet_master(model)
    yield from zip(model.owned.values(), fleet, strict=True)
    for k, (kind, role) in enumerate(zip(problem.kinds, problem.roles, strict=True)):
        key = k if numbered else role.label
        if key in model.bought:
            yield model.bought[key], max(0, fleet[k] - kind.owned)
    for r, excess in model.beyond.items():
        yield excess, problem.fleet_rows[r].excess(fleet)


def _driver_levels(model: Any, plan: Plan) -> Iterator[tuple[Any, float]]:
    if employed := driver_counts(model.problem, plan):
        yield from zip(model.drivers.values(), employed, strict=True)
        lacking = (drivers_needed(model.problem, plan.days) - employed).clip(0)
        yield from zip(model.agency.values(), lacking.ravel().tolist(), strict=False)
