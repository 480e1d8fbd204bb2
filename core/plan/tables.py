"""A plan as tables: the rows behind its data frames, its notebook view and its spreadsheets."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from operator import attrgetter, itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from fleetfit.core.errors import UnsupportedError
from fleetfit.core.plan.load_check import delivery
from fleetfit.core.plan.route import Route, RouteFigures
from fleetfit.core.problem.problem import Problem

if TYPE_CHECKING:
    from fleetfit.core.plan.plan import Plan

TIME_COLUMNS = frozenset({"departure", "return", "arrival", "start", "break_start"})
"""The columns that hold minutes after midnight."""

_ROUTE = ("day", "route", "vehicle", "hired")
_FIGURES: Mapping[str, Callable[[RouteFigures], float | None]] = {
    **{name: attrgetter(name) for name in ("load", "km", "hours", "departure")},
    "return": lambda figures: figures.departure + 60 * figures.hours,
    **{name: attrgetter(name) for name in ("dispatch_cost", "distance_cost", "time_cost", "tolls", "cost")},
}
_RULE_FIGURES: Mapping[str, Callable[[RouteFigures], float | None]] = {
    "pickup": lambda figures: float(sum(figures.collected)),
    **{name: attrgetter(name) for name in ("break_start", "overtime_cost", "emission_cost", "co2", "surcharge")},
}
"""These come last, and only where some route has them."""
_NOTEBOOK_ROUTES = 20


class Table(NamedTuple):
    """Rows of text, numbers and truth values. None is an empty cell."""

    columns: tuple[str, ...]
    rows: Sequence[tuple[Any, ...]]


def fleet_table(plan: "Plan") -> Table:
    """By type: the number owned, the routes driven by owned and by hired vehicles, and the most out on one day."""
    routes = Counter((route.vehicle, route.hired) for day in plan.days for route in day.routes)
    daily = [Counter(route.vehicle for route in day.routes) for day in plan.days]
    names = dict.fromkeys([*plan.fleet, *(name for name, _ in routes)])
    most = {name: max((out[name] for out in daily), default=0) for name in names}
    rows = [(name, plan.fleet.get(name, 0), routes[name, False], routes[name, True], most[name]) for name in names]
    return Table(("vehicle", "owned", "own_routes", "hired_routes", "most_in_use"), rows)


def route_table(plan: "Plan") -> Table:
    """One row a route. Its figures are for one day, whatever the day's weight."""
    rows = []
    for key, route in _numbered(plan):
        f = route.figures
        figures, further = ([read(f) if f else None for read in part.values()] for part in (_FIGURES, _RULE_FIGURES))
        trips = max((visit.trip for visit in route.stops), default=0)
        customers, arcs = "|".join(visit.customer for visit in route.stops), "|".join(route.arcs or ()) or None
        rows.append((*key, len(route.stops), trips, *figures, customers, arcs, route.depot, *further))
    columns = (*_ROUTE, "stops", "trips", *_FIGURES, "customers", "arcs", "depot", *_RULE_FIGURES)
    return _without_empty(Table(columns, rows), ("depot", *_RULE_FIGURES))


def stop_table(plan: "Plan", problem: Problem | None = None) -> Table:
    """One row a visit. With the problem, it also has each stop's products and coordinates, where there are any."""
    days = {} if problem is None else {day.name: day for day in problem.days}
    products = any(day.products != ("",) for day in days.values())
    places = {} if problem is None else problem.locations
    columns: tuple[str, ...] = (*_ROUTE, "stop", "trip", "customer", "quantity", "arrival", "start")
    if products:
        columns += ("products",)
    if problem is not None and places:
        columns += ("lat", "lon") if problem.geographic else ("x", "y")
    rows = []
    for key, route in _numbered(plan):
        f = route.figures
        for n, visit in enumerate(route.stops):
            figures = (f.delivered[n], f.arrivals[n], f.starts[n]) if f else (None, None, None)
            row: tuple[Any, ...] = (*key, n + 1, visit.trip, visit.customer, *figures)
            if products:
                row += ("|".join(f"{p}:{q:.10g}" for p, q in delivery(days[key[0]], visit).items()),)
            if places:
                row += places.get(visit.customer, (None, None))
            rows.append((*row, route.depot, (f.collected[n] if f.collected else 0.0) if f else None))
    return _without_empty(Table((*columns, "depot", "pickup"), rows), ("depot", "pickup"))


def carried_table(plan: "Plan", problem: Problem | None = None) -> Table:
    """One row for each stop that goes by carrier. With the problem, it also has the stop's size and price."""
    if problem is None:
        return Table(("day", "customer"), [(day.day, customer) for day in plan.days for customer in day.carried])
    days = {day.name: day for day in problem.days}
    stops = [(d.day, days[d.day].stops[days[d.day].node_of[c] - 1]) for d in plan.days for c in d.carried]
    rows = [(day, stop.customer, stop.quantity, stop.pickup, stop.carrier_cost) for day, stop in stops]
    return _without_empty(Table(("day", "customer", "quantity", "pickup", "cost"), rows), ("pickup",))


def all_tables(plan: "Plan", problem: Problem | None = None) -> dict[str, Table]:
    """The tables "fleet", "routes" and "stops", and those of "bases", "carried" and "left_out" that have rows."""
    based = [(depot, name, count) for depot, counts in plan.bases.items() for name, count in counts.items()]
    further = {
        "bases": Table(("depot", "vehicle", "owned"), based),
        "carried": carried_table(plan, problem),
        "left_out": Table(("left_out",), [(order,) for order in plan.left_out]),
    }
    tables = {"fleet": fleet_table(plan), "routes": route_table(plan), "stops": stop_table(plan, problem)}
    return tables | {name: table for name, table in further.items() if table.rows}


def frames(plan: "Plan") -> dict[str, Any]:
    """A pandas data frame for each of `all_tables`."""
    return {name: frame(table) for name, table in all_tables(plan).items()}


def frame(table: Table) -> Any:
    """A table as a pandas data frame."""
    try:
        import pandas as pd
    except ImportError:
        raise UnsupportedError("data frames need pandas; install it with: pip install pandas") from None
    return pd.DataFrame(list(table.rows), columns=list(table.columns))


def notebook_html(plan: "Plan") -> str:
    """The cost, the fleet and the first routes."""
    if plan.unserved:
        proof = f"days unserved: {len(plan.unserved)}"
    elif plan.gap is None:
        proof = "no proven bound"
    else:
        proof = "proven optimal" if plan.status == "optimal" else f"at most {plan.gap:.2%} from optimal"
        proof += escape(f" for {plan.relative_to}") if plan.relative_to else ""
    proof += " for a draft reading of the input only" if plan.draft else ""
    tables = all_tables(plan)
    counts = {"stops by carrier": tables.get("carried"), "orders left out": tables.get("left_out")}
    proof += "".join(f", {label}: {len(table.rows):,}" for label, table in counts.items() if table)
    routes = tables["routes"]
    shown = [routes.columns.index(name) for name in (*_ROUTE, "stops", "load", "km", "hours", "cost")]
    first = _only(Table(routes.columns, routes.rows[:_NOTEBOOK_ROUTES]), shown)
    more = len(routes.rows) - len(first.rows)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>Plan</b>: cost {plan.cost:,.2f}, {proof}</p>'
        + "".join(_html(table) for table in (tables["fleet"], tables.get("bases"), first) if table)
        + (f"<p>{more:,} more routes are in <code>plan.to_frames()</code>.</p>" if more else "")
        + "</div>"
    )


def _without_empty(table: Table, optional: Sequence[str]) -> Table:
    kept = [c for c, name in enumerate(table.columns) if name not in optional or any(row[c] for row in table.rows)]
    return _only(table, kept)


def _only(table: Table, columns: Sequence[int]) -> Table:
    pick = itemgetter(*columns)
    return Table(pick(table.columns), list(map(pick, table.rows)))


def _numbered(plan: "Plan") -> Iterator[tuple[tuple[str, int, str, bool], Route]]:
    for day in plan.days:
        for number, route in enumerate(day.routes, 1):
            yield (day.day, number, route.vehicle, route.hired), route


def _html(table: Table) -> str:
    def cell(value: Any) -> str:
        return "" if value is None else f"{value:,.2f}" if isinstance(value, float) else escape(str(value))

    head = "".join(f"<th>{column}</th>" for column in table.columns)
    body = "".join("<tr>" + "".join(f"<td>{cell(value)}</td>" for value in row) + "</tr>" for row in table.rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
