"""`fleetfit plan`."""

from pathlib import Path
from typing import Any

import click

import fleetfit
from fleetfit.cli import options
from fleetfit.methods import load_method


@click.command("plan")
@options.source
@options.solving("out/<name of INPUT>")
def command(source: Path, out: Path | None, **settings: Any) -> None:
    """Choose which vehicles to own and when to hire, and route every day.

    INPUT is a case folder, a workbook or a benchmark file. Ctrl-C writes the best plan so far.
    """
    from fleetfit.cli.session import solve_and_save

    function = load_method(settings["method"])
    problem = options.read(source)
    solve_and_save(fleetfit.solve, function, problem, source, out or options.default_folder(source), settings)
