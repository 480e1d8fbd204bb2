"""What the routes as driven cost at the case's own prices, and which of its rules they break."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from fleetfit.analysis.driven import completion, dispatch, faults
from fleetfit.analysis.driven.calibration import Calibration, calibration
from fleetfit.analysis.driven.dispatch import Duty
from fleetfit.analysis.driven.lenient import lenient_problem
from fleetfit.analysis.driven.misstated import Misstated, misstated
from fleetfit.analysis.driven.notes import notes
from fleetfit.analysis.driven.shifts import Call, Event, Events, Shift, is_on_route, shifts_of
from fleetfit.analysis.driven.trials import Pricer
from fleetfit.core.errors import InputError, InputWarning
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.fleets import named_fleet
from fleetfit.core.plan.plan import Costs, Plan
from fleetfit.core.plan.route import DayPlan, Route
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.order import RECORD_FAULTS, Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.stop import Window
from fleetfit.core.validate import TOLERANCE


class Breach(NamedTuple):
    """One rule that one route breaks.

    Attributes:
        day: The day's name.
        route: The route's name.
        vehicle: Its vehicle type.
        rule: The column or the setting that states the rule, such as "capacity", "max_hours" or "window".
        message: What the route does, in plain words.
        value: The route's figure, if the rule limits one. For "window" it is the most minutes late.
        limit: What the rule allows.
    """

    day: str
    route: str
    vehicle: str
    rule: str
    message: str
    value: float | None = None
    limit: float | None = None


class DrivenRoute(NamedTuple):
    """A priced `route` under its day and its name in the orders. `plate` is "" if they do not tell the vehicle."""

    day: str
    name: str
    plate: str
    route: Route


@dataclass(frozen=True, kw_only=True, repr=False)
class Baseline:
    """The routes as driven, priced like a plan. Totals are over the horizon, so each day counts with its weight.

    Attributes:
        cost: The total, with the fixed costs of today's fleet.
        km: The distance, by the case's own distances.
        hours: The time from departure to return, by the case's own times.
        costs: The parts of the cost.
        co2: What the routes emit.
        fleet: The vehicles that are priced as owned, by type.
        routes: Each vehicle's work on each day, with its figures.
        breaches: An entry for each route and rule that it breaks.
        notes: What was assumed where the orders are silent, in plain words.
        misstated: The limits that are broken so often that the case probably misstates them.
        calibration: The real km and times against ours, and the settings that fit them. None if the orders have none.
        left_out: The orders that the reader was told to skip, each with its reason.
        draft: Whether the input was read on guesses that nobody has agreed to.
    """

    cost: float
    km: float
    hours: float
    costs: Costs
    co2: float
    fleet: Mapping[str, int]
    routes: Sequence[DrivenRoute]
    breaches: Sequence[Breach]
    notes: Sequence[str]
    misstated: Sequence[Misstated]
    calibration: Calibration | None
    left_out: Sequence[str]
    draft: bool

    def __repr__(self) -> str:
        return f"Baseline(cost={self.cost:.2f}, {len(self.routes)} routes, {len(self.breaches)} breaches)"

    @property
    def broken_routes(self) -> int:
        """How many routes break a rule."""
        return len({(breach.day, breach.route) for breach in self.breaches})

    @property
    def by_rule(self) -> dict[str, list[Breach]]:
        """The breaches under the title of their rule, the commonest rule first."""
        rules = Counter(breach.rule for breach in self.breaches).most_common()
        return {faults.title(rule): [breach for breach in self.breaches if breach.rule == rule] for rule, _ in rules}

    def to_dict(self) -> dict[str, Any]:
        """What baseline.json holds."""
        fit = self.calibration
        return {
            "format": 1,
            **{name: getattr(self, name) for name in ("cost", "km", "hours", "co2", "draft")},
            "costs": asdict(self.costs),
            "fleet": dict(self.fleet),
            "notes": list(self.notes),
            "left_out": list(self.left_out),
            "misstated": [each._asdict() for each in self.misstated],
            "calibration": fit
            and {
                "comparisons": [each._asdict() for each in fit.comparisons],
                "proposals": [each._asdict() for each in fit.proposals],
                "notes": list(fit.notes),
            },
            "breaches": [each._asdict() for each in self.breaches],
            "routes": list(map(_route_entry, self.routes)),
        }


def _route_entry(driven: DrivenRoute) -> dict[str, Any]:
    route = driven.route
    return {
        **{"day": driven.day, "route": driven.name, "plate": driven.plate or None},
        **{name: getattr(route, name) for name in ("vehicle", "hired", "depot")},
        **{name: getattr(route.figures, name) for name in ("km", "hours", "load", "cost")},
        "stops": [{"customer": visit.customer, "trip": visit.trip} for visit in route.stops],
    }


def has_driven_routes(problem: Problem) -> bool:
    """Whether some order says which route or vehicle took it."""
    types = {vehicle.name for vehicle in problem.vehicles}
    return any(is_on_route(order, types) and order.needs_visit for order in problem.orders)


def baseline_if_any(problem: Problem) -> Baseline | None:
    """The baseline for a report. None if the problem has no routes as driven or, with a warning, if they are faulty."""
    if not has_driven_routes(problem):
        return None
    try:
        return baseline(problem)
    except InputError as error:
        warnings.warn(f"the routes as driven are left out: {error.faults[0]}", InputWarning, stacklevel=2)
        return None


def baseline(problem: Problem) -> Baseline:
    """Prices the routes that the orders record, with today's fleet first and hires beyond it.

    A route that breaks a rule is priced as it was driven, and listed. Orders without a route are priced too, so the
    cost can be compared with that of a plan.

    Args:
        problem: A problem whose orders have a `route` or a `vehicle`, and perhaps a `stop`.

    Returns:
        The cost, the distance and the breaches.

    Raises:
        InputError: No order has a route, a record is faulty, or the problem has no way between two stops of a route.
    """
    _require_records(problem)
    events: Events = Counter()
    duties, carried, fleet = _duties(Pricer(problem), events)
    for sent in (Counter(duty.kind for duty in each if not duty.trial.route.hired) for each in duties):
        fleet = [max(count, sent[kind]) for kind, count in enumerate(fleet)]
    every = [duty for each in duties for duty in _with_joint_faults(each)]
    days = [
        DayPlan(day.name, [duty.trial.route for duty in each], sent)
        for day, each, sent in zip(problem.days, duties, carried, strict=True)
    ]
    owned, bases = named_fleet(problem, fleet)
    lenient = lenient_problem(problem, fleet, _windows(every), breaks=all(duty.trial.takes_break for duty in every))
    plan = priced(lenient, Plan(fleet=owned, bases=bases, days=days, cost=0.0))
    routes = [route for day in plan.days for route in day.routes]
    figures = [(duty.day.weight, route.figures) for duty, route in zip(every, routes, strict=True) if route.figures]
    assert plan.costs is not None
    return Baseline(
        cost=plan.cost,
        km=sum(weight * each.km for weight, each in figures),
        hours=sum(weight * each.hours for weight, each in figures),
        costs=plan.costs,
        co2=plan.co2,
        fleet=plan.fleet,
        routes=tuple(
            DrivenRoute(d.day.name, d.shift.name, d.shift.plate, r) for d, r in zip(every, routes, strict=True)
        ),
        breaches=tuple(
            Breach(duty.day.name, duty.shift.name, duty.trial.route.vehicle, *fault)
            for duty in every
            for fault in duty.trial.faults
        ),
        notes=tuple(notes(problem, every, fleet, plan.drivers, events)),
        misstated=tuple(misstated([(d.trial.route.vehicle, d.trial.faults) for d in every])),
        calibration=calibration(problem, every),
        left_out=plan.left_out,
        draft=plan.draft,
    )


def _require_records(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}; read one with fleetfit.read")
    for section in problem.inspection.sections if problem.inspection else ():
        if section.title == RECORD_FAULTS:
            raise InputError(*(fault for (fault,) in section.rows))
    if not has_driven_routes(problem):
        raise InputError(
            "no order says which route took it; add a column route to the orders, or name yours with "
            'route = "its header" under [columns.orders]'
        )


def _duties(pricer: Pricer, events: Events) -> tuple[list[list[Duty]], list[list[str]], list[int]]:
    """By day, the duties and the customers served by carrier. Then today's fleet by kind."""
    problem = pricer.problem
    orders: dict[str, list[Order]] = defaultdict(list)
    for order in (order for order in problem.orders if order.needs_visit):
        orders[order.day].append(order)
    recorded = [shifts_of(problem, orders[day.name], events) for day in problem.days]
    shifts = [
        (day, completion.in_good_order(pricer, day, shift))
        for day, (found, _) in zip(problem.days, recorded, strict=True)
        for shift in _named_apart(found)
    ]
    tried = dispatch.with_one_type_a_plate(problem, [(s, dispatch.trials_of(pricer, day, s)) for day, s in shifts])
    work: dict[Day, list[tuple[Shift, dispatch.Trials]]] = {day: [] for day in problem.days}
    for (day, _), pair in zip(shifts, tried, strict=True):
        work[day].append(pair)
    fleet = dispatch.todays_counts(problem, list(work.items()))
    days = [
        _with_strays(pricer, day, dispatch.dispatched(day, work[day], fleet), strays, fleet, events)
        for day, (_, strays) in zip(problem.days, recorded, strict=True)
    ]
    return [duties for duties, _ in days], [carried for _, carried in days], fleet


def _with_strays(
    pricer: Pricer, day: Day, duties: list[Duty], strays: Sequence[Call], fleet: Sequence[int], events: Events
) -> tuple[list[Duty], list[str]]:
    """A day's duties with the calls that are on no route, and those of them that go by carrier."""
    if not strays:
        return duties, []
    carried, left = [], []
    for call in strays:
        if duties and math.isfinite(day.stops[day.node_of[call.customer] - 1].carrier_cost):
            events[Event.CARRIED] += 1
            carried.append(call)
        elif completion.inserted(pricer, duties, call):
            events[Event.INSERTED] += 1
        else:
            events[Event.ROUTED] += 1
            left.append(call)
    work = [
        (d.shift, dispatch.trials_of(pricer, day, replace(d.shift, vehicle_type=d.trial.route.vehicle))) for d in duties
    ]
    if left:
        sent = Counter(duty.kind for duty in duties if not duty.trial.route.hired)
        added, more = completion.routed(pricer, day, left, [max(0, n - sent[kind]) for kind, n in enumerate(fleet)])
        work += [(shift, dispatch.trials_of(pricer, day, shift)) for shift in added]
        carried += more
    return dispatch.dispatched(day, work, fleet), [call.customer for call in carried]


def _named_apart(shifts: Sequence[Shift]) -> Iterator[Shift]:
    """The shifts of a day, each under a name of its own."""
    names, seen = Counter(shift.name for shift in shifts), Counter[str]()
    for shift in shifts:
        seen[shift.name] += 1
        yield (
            replace(shift, name=f"{shift.name} ({shift.plate or seen[shift.name]})") if names[shift.name] > 1 else shift
        )


def _windows(duties: Sequence[Duty]) -> dict[tuple[str, str], list[Window]]:
    """By day and customer, the windows under which its visits were priced, up to the last one that is used.

    With the later ones, a route that no longer has to be back in time could leave later and wait less.
    """
    windows: dict[tuple[str, str], list[Window]] = defaultdict(list)
    for day, _, _, trial in duties:
        for visit, start in zip(trial.route.stops, trial.figures.starts, strict=True):
            used = (window for window in trial.windows[visit.customer] if window[0] <= start + TOLERANCE)
            windows[day.name, visit.customer] += used
    return windows


def _with_joint_faults(duties: Sequence[Duty]) -> Iterator[Duty]:
    """A day's duties with the faults that only all of them show: stops that are shared, and too many drivers."""
    visits, drivers = Counter(call.customer for duty in duties for call in duty.shift.calls), 0
    for duty in duties:
        day, found = duty.day, list(duty.trial.faults)
        if not day.split_deliveries:
            found += faults.split_faults(duty.shift.calls, visits)
        drivers += (crew := day.vehicles[duty.kind].drivers(hired=duty.trial.route.hired))
        if crew and day.drivers is not None and day.drivers.agency_per_day is None:
            found += faults.over("drivers", drivers, day.drivers.max, "needs driver {} that day")
        yield duty._replace(trial=duty.trial._replace(faults=tuple(found)))
