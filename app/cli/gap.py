"""`fleetfit gap`."""

from pathlib import Path
from typing import Any

import click

import fleetfit
from fleetfit.cli import options


@click.command("gap")
@options.source
@options.saved_plan
@options.effort
@options.seed
@options.out("out/<name of INPUT>-gap")
@click.option("--gap", type=options.PERCENT, metavar="PERCENT", help="Stop once the gap is this small.")
@click.option("--log", is_flag=True, help="Print each pass and each node.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler whose workers bound the days.")
def command(source: Path, saved: Path, out: Path | None, **settings: Any) -> None:
    """Check and price anyone's plan, and prove how far from optimal it can be.

    PLAN is a plan.json, whose cost is optional, or a .sol file. The same routes are written with the bound.
    Exits 1 if the plan breaks a rule or misstates its cost.
    """
    from fleetfit import results
    from fleetfit.cli.session import Session, announce, save_and_summarise, search_seconds
    from fleetfit.cli.summary import print_draft
    from fleetfit.running import seconds_allowed

    problem = options.read(source, saved)
    plan = fleetfit.read_plan(saved, problem)
    folder = out or options.default_folder(source, "-gap")
    options.claim(folder, results.PLAN)
    print_draft(problem.inspection)
    session = Session(folder, has_plan=True)
    with session.guarded():
        seconds = search_seconds(seconds_allowed(settings.pop("time_limit"), settings["iterations"]), problem)
        with session.watched(seconds) as ties:
            plan = fleetfit.gap(problem, plan, time_limit=seconds, **settings, **ties)
        with results.all_or_nothing(folder, plan):
            save_and_summarise(session, problem, plan, source)
    announce([folder / results.PLAN])
