"""The inspection of a case: what each column became, and what was skipped, assumed and warned of."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath

from fleetfit.core.problem.inspection import Inspection, Section
from fleetfit.core.problem.problem import Problem
from fleetfit.core.travel.direct import StraightLine
from fleetfit.formats import overview
from fleetfit.formats.cases.loads import Capacities
from fleetfit.formats.cases.own_units import distance_unit, load_unit
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.overview import DayTotals, figure
from fleetfit.formats.tables import Context, Table
from fleetfit.formats.tables.context import toml_key
from fleetfit.formats.tables.doubts import Weight
from fleetfit.formats.tables.header import PAIRS
from fleetfit.formats.tables.words import key
from fleetfit.formats.wording import abridged, some

_ROWS = 8
_DECISIVE = ("date", "quantity", "pickup", "earliest", "latest", "window", "capacity", "fixed_cost", "owned")


def inspection(
    problem: Problem,
    tables: Sequence[Table],
    days: Mapping[str, DayTotals],
    capacities: Capacities,
    settings: Settings,
    left_out: Sequence[str],
) -> Inspection:
    """The account of a case that was read without a fault."""
    context = tables[0].context
    layouts = {(table.schema.name, *table.header.texts): table for table in reversed(tables)}
    shown = [table for table in tables if table in layouts.values()]
    used = [
        (t, column)
        for t in shown
        for column in sorted(t.header.found, key=t.header.found.__getitem__)
        if column not in PAIRS
    ]
    ignored = [(table, position) for table in shown for position in _ignored(table)]
    skipped = list(_skipped(tables))
    summary = [overview.size_line(problem, days, capacities.main.unit if capacities.main else "")]
    telling = [
        (t, c)
        for t, c in used
        if c in _DECISIVE or c.startswith(("load_", "capacity_", "fixed_cost +")) or t.size(c) != 1
    ]
    if renamed := dict.fromkeys(
        f"{c.partition(' +')[0]} from {t.header.text(c)!r}" for t, c in telling if key(c) != key(t.header.text(c))
    ):
        summary.append(f"Took {', '.join(renamed)}.")
    rows = sum(len(found) for table in tables for found in table.skipped.values())
    counts = (("ignored", len(ignored), "column"), ("skipped", rows, "row"))
    if passed := [f"{verb} {some(count, noun)}" for verb, count, noun in counts if count]:
        summary.append(f"{' and '.join(passed).capitalize()}; `fleetfit inspect` shows which.")
    read = [
        (t.schema.name, c.partition(" +")[0], t.header.text(c), _unit(t, c), t.values_at(t.header.found[c]))
        for t, c in used
    ]
    unread = [(table.schema.name, table.header.texts[at], table.values_at(at)) for table, at in ignored]
    sections = [
        Section("Columns used", ("Table", "Field", "Header", "Unit", "Values"), read),
        Section("Columns ignored", ("Table", "Header", "Values"), unread),
        Section("Rows skipped", ("File", "Reason", "Count", "Rows"), skipped),
        overview.days_section(problem, days),
        overview.vehicles_section(problem),
    ]
    _assume(problem, settings, context)
    return Inspection(
        summary=tuple(summary),
        sections=tuple(section for section in sections if section.rows),
        warnings=tuple(context.warnings),
        assumptions=tuple(context.assumptions),
        left_out=tuple(left_out),
        suggestions=tuple(suggestions(context)),
        doubts=tuple(doubt_lines(context)),
        confirmed=(*context.confirmed, *(["short-routes"] if any("max_trips" in table for table in tables) else ())),
        load_unit=load_unit(tables),
        distance_unit=distance_unit(tables, settings),
    )


def doubt_lines(context: Context) -> Iterator[str]:
    """What makes a reading a draft, the weightiest first. Guesses share a line, as do plain unused columns."""
    doubts = context.doubts.values()
    if not any(doubt.makes_draft for doubt in doubts):
        return
    for weight in sorted(Weight, reverse=True):
        found = [doubt for doubt in doubts if doubt.weight is weight]
        if weight in (Weight.WARNING, Weight.SIGN):
            yield from (f"{PurePath(doubt.source).name}: {doubt.finding}" for doubt in found)
        elif briefs := dict.fromkeys(doubt.brief for doubt in found):
            yield f"{'Guessed' if weight is Weight.GUESS else 'Not used'}: {', '.join(briefs)}"


def suggestions(context: Context) -> Iterator[str]:
    """The offered settings as lines of case.toml, under their headings. Each setting appears once."""
    headings: dict[str, dict[str, str]] = defaultdict(dict)
    for ((*path, leaf), value), why in context.offers.items():
        headings[".".join(path)].setdefault(leaf, f"{toml_key(leaf)} = {value}  # {why}")
    for heading, lines in sorted(headings.items()):
        if heading:
            yield f"[{heading}]"
        yield from lines.values()


def _ignored(table: Table) -> list[int]:
    rules = table.context.filters.get(table.schema.name, {}).values()
    filters = {key(text) for columns in rules for text in columns}
    texts = enumerate(table.header.texts)
    return [at for at, text in texts if text and at not in table.header.found.values() and key(text) not in filters]


def _unit(table: Table, column: str) -> str:
    units = " ".join(unit for unit in table.header.units.get(column, ()) if unit != "money")
    size = table.size(column)
    if units and ("cost" in column or "overtime_per" in column):
        units = f"per {units}"
    return ", ".join(filter(None, (units, f"times {figure(size)}" if size != 1 else "")))


def _skipped(tables: Sequence[Table]) -> Iterator[tuple[str, ...]]:
    for table in tables:
        for reason, rows in table.skipped.items():
            numbers = [table.grid.at(row).rpartition(" row ")[2] for row in rows[: _ROWS + 1]]
            yield PurePath(table.grid.source).name, reason, f"{len(rows):,}", abridged(numbers, _ROWS)


def _assume(problem: Problem, settings: Settings, context: Context) -> None:
    if settings.get("finance.days_per_year") is None:
        context.assume(f"A year has {problem.days_per_year:g} working days, judging by the weekdays in the orders.")
        context.advise("finance.days_per_year", round(problem.days_per_year), why="the working days in a year")
    if isinstance(problem.travel, StraightLine):
        if problem.geographic and "travel.detour" not in settings.values:
            context.assume("Distances are straight lines, with nothing added for the bends of roads.")
            context.advise("travel.detour", 1.3, why="road distance over straight-line distance")
        if "travel.speed_kmh" not in settings.values and not all(vehicle.speed_kmh for vehicle in problem.vehicles):
            context.assume(f"Vehicles drive at {problem.speed_kmh:g} km/h.")
    timed = any(vehicle.max_hours or vehicle.cost_per_hour for vehicle in problem.vehicles)
    if timed and not settings.values.keys() & {"service_minutes", "service_minutes_per_unit"}:
        context.assume("A stop takes no time, unless its order says so.")
        context.advise("service_minutes", 15, why="the time at each stop")
    if problem.geographic and not (problem.depot_closes or any(v.max_hours or v.shift_end for v in problem.vehicles)):
        context.assume("No vehicle type has max_hours, so a shift may be of any length.")
