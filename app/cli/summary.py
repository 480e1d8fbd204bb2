"""The closing table of `plan` and `evaluate`."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

from rich import box
from rich.table import Table

from fleetfit.cli import printable
from fleetfit.core.plan import Plan
from fleetfit.core.problem import Problem
from fleetfit.core.vehicle import VehicleType
from fleetfit.progress import plain_console

_COST_LABELS = {
    "fixed": "Owning",
    "trade": "Purchases less sales",
    "use": "Using own vehicles",
    "hire": "Hiring",
    "distance": "Distance",
    "time": "Time",
    "tolls": "Tolls",
}


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], *, labels: int = 1) -> Table:
    """A table whose first `labels` columns are text and whose others are figures."""
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for number, header in enumerate(headers):
        result.add_column(printable(header), justify="left" if number < labels else "right", overflow="fold")
    for row in rows:
        result.add_row(*(printable(str(cell)) for cell in row))
    return result


def print_summary(problem: Problem, plan: Plan) -> None:
    """Prints the fleet, its use, the cost by part, and how sure the answer is."""
    console = plain_console()
    stops = sum(len(day.stops) for day in problem.days)
    size = f"{_some(len(problem.days), 'day')}, {_some(stops, 'stop')}"
    console.print(printable(f"{problem.name or 'Plan'}: {size}; {plan.method}, {plan.seconds or 0:.1f} s"), end="\n\n")
    for part in (_fleet_table(problem, plan), _cost_table(plan)):
        console.print(part)
        console.print()
    for line in _findings(plan):
        console.print(printable(line))


def _fleet_table(problem: Problem, plan: Plan) -> Table:
    existing = any(vehicle.owned for vehicle in problem.vehicles)
    rows = []
    for vehicle in problem.vehicles:
        own = plan.fleet[vehicle.name]
        trade = [min(own, vehicle.owned), max(own - vehicle.owned, 0), max(vehicle.owned - own, 0)] if existing else []
        rows.append([vehicle.name, own, *trade, *_usage(problem, plan, vehicle)])
    trade_headers = ["Keep", "Buy", "Sell"] if existing else []
    return table(["Type", "Own", *trade_headers, "Hired vehicle-days", "Utilisation", "Load"], rows)


def _usage(problem: Problem, plan: Plan, vehicle: VehicleType) -> list[str]:
    """Hired vehicle-days, the share of owned vehicle-days on the road, and how full the trips are."""
    days = hired = out = load = room = 0.0
    for day in plan.days:
        weight = problem.day_weights.get(day.day, 1.0)
        days += weight
        for route in day.routes:
            if route.vehicle == vehicle.name and route.figures is not None:
                hired += weight * route.hired
                out += weight * (not route.hired)
                load += weight * route.figures.load
                room += weight * vehicle.capacity * route.stops[-1].trip
    return [f"{hired:,.6g}", _share(out, days * plan.fleet[vehicle.name]), _share(load, room)]


def _cost_table(plan: Plan) -> Table:
    parts = asdict(plan.costs) if plan.costs is not None else {}
    rows = [[_COST_LABELS[part], f"{cost:,.2f}", _share(cost, plan.cost)] for part, cost in parts.items() if cost]
    return table(["Cost", "Amount", "Share"], [*rows, ["Total", f"{plan.cost:,.2f}", ""]])


def _findings(plan: Plan) -> Iterable[str]:
    if hiring := sum(any(route.hired for route in day.routes) for day in plan.days):
        yield f"Vehicles are hired on {hiring} of {_some(len(plan.days), 'day')}."
    if plan.status == "optimal":
        yield "Proven optimal."
    elif plan.lower_bound is not None:
        yield f"At most {plan.gap:.2%} from optimal: no plan costs less than {plan.lower_bound:,.2f}."
    else:
        yield "The plan is valid. No lower bound was proven, so a cheaper one may exist."


def _share(part: float, whole: float) -> str:
    return f"{part / whole:.0%}" if whole > 0 else "-"


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
