"""`fleetfit what-if`."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import fleetfit
from fleetfit.cli import options
from fleetfit.core.errors import InputError, InvalidPlanError


def _factors(flag: str, what: str) -> options.Decorator:
    return click.option(flag, type=options.Listed(options.POSITIVE), metavar="F,F", help=f"Factors on {what}.")


@click.command("what-if")
@options.source
@_factors("--demand", "every order, such as 1.1,1.2")
@_factors("--hire-cost", "hire prices")
@_factors("--max-hours", "shift lengths")
@_factors("--capacity", "vehicle capacities")
@_factors("--co2-price", "the price of emissions")
@_factors("--driver-cost", "an employed driver's cost a day")
@_factors("--agency-cost", "an agency driver's price")
@_factors("--max-drivers", "the most drivers employed, rounded down")
@click.option("--fleet-margins", is_flag=True, help="The cost with one vehicle more and one fewer of each type.")
@options.method
@options.effort
@options.seed
@options.out("out/<name of INPUT>")
@options.own
def command(source: Path, fleet_margins: bool, out: Path | None, **settings: Any) -> None:
    """Show how the fleet and its cost change with demand, prices, shifts, capacity, drivers or one more vehicle.

    It varies the plan in the output folder, or plans first if that holds no plan of INPUT. The time limit applies
    to each scenario. The rows are saved as what-if.json and added to the report. A cheaper plan that turns up
    for the unchanged case replaces the one in the folder.
    """
    from fleetfit import results
    from fleetfit.analysis import what_if
    from fleetfit.cli.session import Session, announce
    from fleetfit.cli.summary import print_draft
    from fleetfit.core.plan.check import priced
    from fleetfit.report.outputs import write_views
    from fleetfit.studies.study import study
    from fleetfit.studies.sweeps import checked_factors

    own = options.take_own(settings)
    sweeps = {name: factors for name in what_if.PARAMETERS if (factors := settings.pop(name))}
    if not sweeps and not fleet_margins:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in what_if.PARAMETERS)
        raise click.UsageError(f"give {flags} or --fleet-margins")
    problem = options.read(source)
    for name, factors in sweeps.items():
        checked_factors(problem, name, factors)
    folder = out or options.default_folder(source)
    options.claim(folder, results.PLAN, what_if.FILE)
    plan = _saved_plan(problem, folder / results.PLAN)
    earlier = () if plan is None else what_if.read_what_ifs(folder)
    written = [folder / results.PLAN] if plan is None else []
    session = Session(folder, has_plan=plan is not None)
    with session.guarded():
        with session.watched(None) as ties:
            settings.update(ties)
            if plan is None:
                plan = fleetfit.solve(problem, **settings, **own)
                with results.all_or_nothing(folder, plan):
                    session.save(plan, source)
            routing = {name: own[name] for name in ("day_solver", "scheduler") if name in own}
            margins = settings | routing | {"method": "auto"} if fleet_margins else None
            best, kept, rows = study(problem, plan, earlier, sweeps, settings | own, margins)
        print_draft(problem.inspection)
        _print(rows)
        with results.all_or_nothing(folder, None if best is plan else best):
            if best is not plan:
                click.echo(f"A cheaper plan replaces the old one: it costs {best.cost:,.2f}, not {plan.cost:,.2f}.")
                session.save(best, source)
                written = [folder / results.PLAN]
            what_if.write_what_ifs([*kept, *rows], folder)
            written += [folder / what_if.FILE, *write_views(problem, priced(problem, best), folder, [*kept, *rows])]
    announce(written)


def _saved_plan(problem: "fleetfit.Problem", path: Path) -> "fleetfit.Plan | None":
    with suppress(InputError, InvalidPlanError):
        plan = fleetfit.read_plan(path)
        fleetfit.check(problem, plan)
        return plan
    return None


def _print(rows: Sequence["fleetfit.WhatIf"]) -> None:
    from fleetfit.cli.summary import figure, show, table

    columns = {
        "What if": [row.label for row in rows],
        "Own": [", ".join(f"{count} {name}" for name, count in row.fleet.items() if count) or "-" for row in rows],
        "Drivers": [figure(row.drivers, ",") for row in rows],
        "Hired vehicle-days": [figure(row.hired_days, ",.6g") for row in rows],
        "kg of CO2": [figure(row.co2, ",.0f") for row in rows],
        "Cost": [figure(row.cost) for row in rows],
        "Difference": [figure(row.difference, "+z,.2f") for row in rows],
    }
    if not any(row.co2 for row in rows):
        del columns["kg of CO2"]
    if all(row.drivers is None for row in rows):
        del columns["Drivers"]
    show(table(list(columns), zip(*columns.values(), strict=True), labels=2))
    show(*(f"{row.label}: {row.note}" for row in rows if row.note))
