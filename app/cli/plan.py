"""`fleetfit plan`."""

from pathlib import Path
from typing import Any

import click

import fleetfit
from fleetfit.cli import options
from fleetfit.methods import load_method


@click.command("plan")
@options.source
@options.method
@options.effort
@options.seed
@options.out("out/<name of INPUT>")
@options.start
def command(
    source: Path, method: str, time_limit: float | None, out: Path | None, start: Path | None, **settings: Any
) -> None:
    """Choose which vehicles to own and when to hire, and route every day.

    INPUT is a case folder, a workbook or a benchmark file. Ctrl-C writes the best plan so far.
    """
    from fleetfit import results
    from fleetfit.cli.session import Session, search_seconds
    from fleetfit.cli.summary import print_summary
    from fleetfit.running import seconds_allowed

    limit = seconds_allowed(time_limit, settings["iterations"])
    problem = fleetfit.read(source)
    first = None if start is None else fleetfit.read_plan(start)
    load_method(method)
    folder = out or options.default_folder(source)
    results.prepare_folder(folder, results.PLAN)
    session = Session()
    with session.guarded():
        seconds = search_seconds(limit, problem)
        with session.watched(seconds) as ties:
            plan = fleetfit.solve(problem, method=method, time_limit=seconds, start=first, **settings, **ties)
        results.save(problem, plan, folder, source)
    print_summary(problem, plan)
    click.echo(f"Wrote {folder / results.PLAN}")
