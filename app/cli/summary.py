"""What `plan` and `evaluate` print before and after they solve."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table

from fleetfit.analysis.baseline import Baseline
from fleetfit.analysis.insight import is_evaluation
from fleetfit.analysis.usage import Usage, type_usage
from fleetfit.cli import printable
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.inspection import Inspection
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import abridged, number, some
from fleetfit.progress import plain_console
from fleetfit.report import findings
from fleetfit.report.accounts import Accounts, accounts
from fleetfit.report.key_days import key_days
from fleetfit.report.rounding import percentages
from fleetfit.report.units import Units

_LISTED = 10
_CRITICAL = 5
_MOST_DOUBTS = 7
"""With its heading, a count of the others and an empty line, a draft takes at most ten lines."""
_MINUS = "\N{MINUS SIGN}"

_MOST_TYPES = 30
"""Among more types, those that the plan does not use are not listed."""


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], *, labels: int = 1) -> Table:
    """A table whose first `labels` columns are text and whose others are figures."""
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column, header in enumerate(headers):
        result.add_column(printable(header), justify="left" if column < labels else "right", overflow="fold")
    for row in rows:
        result.add_row(*(printable(str(cell)) for cell in row))
    return result


def show(*parts: Table | str) -> None:
    """Prints each table with an empty line behind it, and each text as a line that cannot steer the terminal."""
    console = plain_console()
    for part in parts:
        if isinstance(part, Table):
            console.print(part)
            console.print()
        else:
            console.print(printable(part))


def figure(value: float | None, style: str = ",.2f") -> str:
    """A number for a table, or a dash."""
    return "-" if value is None else format(value, style)


def print_reading(problem: Problem) -> None:
    """Prints the short form of how the input was read."""
    print_draft(found := problem.inspection)
    if found and found.summary:
        show(*(found.summary[:1] if found.draft else found.summary), "")


def print_draft(found: Inspection | None, most: int | None = _MOST_DOUBTS) -> None:
    """Prints the weightiest doubts of a draft, and nothing for a confirmed reading."""
    if found is None or not found.draft:
        return
    show("Draft: all figures hold for this reading only. To check and confirm it, run `fleetfit inspect --write`.")
    show(*(f"- {doubt}" for doubt in found.doubts[:most]))
    if most is not None and len(found.doubts) > most:
        show(f"- and {len(found.doubts) - most:,} more, which `fleetfit inspect` lists")
    show("")


def print_summary(problem: Problem, plan: Plan, baseline: Baseline | None = None) -> None:
    """Prints the fleet, its use, the cost by part, and how sure the answer is."""
    stops, books = sum(len(day.stops) for day in problem.days), accounts(problem, plan, baseline)
    usage = type_usage(problem, plan)
    size = f"{some(len(problem.days), 'day')}, {some(stops, 'stop')}"
    show(f"{problem.name or 'Plan'}: {size}; {plan.method}, {plan.seconds or 0:.1f} s", "")
    for line in findings.cautions(problem, plan, usage, books):
        show(f"Warning: {line}", "")
    show(_fleet_table(problem, usage), *_base_tables(plan), _cost_table(problem, books))
    show(*_operations(problem, plan, usage), *_money(problem, plan, books), *_certainty(problem, plan))


def _fleet_table(problem: Problem, usage: Sequence[Usage]) -> Table:
    existing = any(vehicle.owned for vehicle in problem.vehicles)
    rows = []
    for use in usage:
        if len(problem.vehicles) > _MOST_TYPES and not (use.owned or use.hired_days or use.vehicle.owned):
            continue
        trade = [use.kept, use.bought, use.sold] if existing else []
        shares = [figure(share, ".0%") for share in (use.utilisation, use.fill)]
        rows.append([use.vehicle.name, use.owned, *trade, number(use.hired_days), *shares])
    trade_headers = ["Keep", "Buy", "Sell"] if existing else []
    return table(["Type", "Own", *trade_headers, "Hired vehicle-days", "Utilisation", "Load"], rows)


def _base_tables(plan: Plan) -> list[Table]:
    names = [name for name, count in plan.fleet.items() if count]
    rows = [[name, *(counts.get(name, "-") for counts in plan.bases.values())] for name in names]
    return [table(["Based at", *plan.bases], rows)] if plan.bases and rows else []


def _cost_table(problem: Problem, books: Accounts) -> Table:
    costs, labels = books.horizon.plan, books.horizon.labels
    parts = {labels[part]: cost for part, cost in costs.parts.items() if cost}
    shares = ["-" if share is None else f"{share}%" for share in percentages(list(parts.values()))]
    rows = [[label, figure(cost), share] for (label, cost), share in zip(parts.items(), shares, strict=True)]
    headers = [f"Cost for {some(problem.horizon, 'day')}", problem.currency or "Amount", "Share"]
    return table(headers, [*rows, ["Total", figure(costs.total), ""]])


def _amount(problem: Problem, value: float, decimals: int = 2) -> str:
    """An amount with its currency, in signs that any terminal has."""
    return Units.of(problem).money(value, decimals=decimals).replace(_MINUS, "-").replace("\N{NO-BREAK SPACE}", " ")


def _operations(problem: Problem, plan: Plan, usage: Sequence[Usage]) -> Iterable[str]:
    if plan.drivers is not None:
        based = ", ".join(f"{count} at {depot}" for depot, count in plan.driver_bases.items())
        agency = f" The agency supplies {some(plan.agency_days, 'driver-day')}." if plan.agency_days else ""
        yield f"Employ {some(plan.drivers, 'driver')}{f' ({based})' if based else ''}.{agency}"
    if hiring := sum(any(route.hired for route in day.routes) for day in plan.days):
        yield f"Vehicles are hired on {hiring} of {some(len(plan.days), 'day')}."
    if carried := sum(len(day.carried) for day in plan.days):
        yield f"A carrier takes {some(carried, 'stop')}, listed in carried.csv."
    if plan.co2:
        yield f"The routes emit {plan.co2:,.1f} kg of CO2."
    days = key_days(problem, plan, usage).listed
    if len(problem.days) > 1 and days and days[0].worth:
        yield f"Critical days, which size the fleet: {', '.join(day.name for day in days[:_CRITICAL])}."
    yield from (f"Left out: {order}" for order in plan.left_out[:_LISTED])
    if len(plan.left_out) > _LISTED:
        yield f"Left out: {len(plan.left_out) - _LISTED:,} more."
    yield from plan.notes


def _money(problem: Problem, plan: Plan, books: Accounts) -> Iterable[str]:
    if books.year and books.stops and plan.cost > 0:
        year = f"{_amount(problem, books.year.plan.total, 0)} a year of {number(problem.days_per_year)} working days"
        yield f"The total is {_amount(problem, plan.cost / books.stops)} a stop, and about {year}."
    if books.baseline and books.horizon.driven:
        yield from _against_driven(problem, books, books.baseline)
    elif books.horizon.before is not None:
        yield f"Today's fleet costs {_amount(problem, books.horizon.before.total)}. {_saving(problem, books)}"
    elif not is_evaluation(plan) and any(vehicle.owned for vehicle in problem.vehicles):
        yield "No routes were found on which today's fleet serves every day, so no saving is stated."
    if books.trades:
        cash = f"Cash {'to spend' if books.cash > 0 else 'raised'}, once: {_amount(problem, abs(books.cash))}."
        yield f"{cash} {findings.cash_sentence(books)}".strip()


def _against_driven(problem: Problem, books: Accounts, baseline: Baseline) -> Iterable[str]:
    routes = some(len(baseline.routes), "route")
    broken = f", with a rule broken on {number(baseline.broken_routes)}" if baseline.breaches else ""
    yield f"As driven, the {routes} cost {_amount(problem, baseline.cost)}{broken}. {_saving(problem, books)}"
    if (split := books.horizon.split) is None:
        yield "There is no plan with today's fleet, so the saving is not split into routes and fleet."
        return
    for n, label in enumerate(findings.split_labels(books)):
        year = (
            f", or about {_amount(problem, books.year.split[n], 0)} a year" if books.year and books.year.split else ""
        )
        yield f"- Saving from {label}: {_amount(problem, split[n])}{year}."


def _saving(problem: Problem, books: Accounts) -> str:
    saving, net = books.horizon.saving, ", net of purchases and sales" if books.trades else ""
    if not saving:
        return f"The plan costs the same{net}."
    amount = _amount(problem, abs(saving))
    share = "" if books.saving_share is None else f" ({abs(books.saving_share):.1%})"
    year = f": about {_amount(problem, abs(books.year.saving or 0), 0)} a year" if books.year else ""
    return f"The plan {f'saves {amount}' if saving > 0 else f'costs {amount} more'}{share}{net}{year}."


def _certainty(problem: Problem, plan: Plan) -> Iterable[str]:
    yield from findings.steadiness(plan)
    fleets = findings.near_fleets(plan)[:3]
    if near := [f"{findings.fleet_words(fleet)} ({_amount(problem, cost)})" for fleet, cost in fleets]:
        yield f"Estimate: nearly as good are {'; '.join(near)}."
    scope = findings.scope(plan)
    if plan.unserved:
        listed = abridged(plan.unserved, _LISTED)
        yield f"Not served, and not in the cost: {len(plan.unserved)} of {some(len(problem.days), 'day')} ({listed})."
    elif findings.is_proven(plan):
        yield f"Optimal{scope}{findings.for_reading(plan)}." if plan.draft else f"Proven optimal{scope}."
    elif proven := findings.guarantee(plan):
        claim = f"At most {proven.share} from optimal{findings.for_reading(plan)}"
        yield f"{claim}: no plan{scope} costs less than {_amount(problem, proven.bound)}."
    else:
        yield f"The plan is valid{findings.for_reading(plan)}. No lower bound was proven, so a cheaper one may exist."
