"""`fleetfit report`."""

from pathlib import Path

import click

import fleetfit
from fleetfit.cli import options, printable
from fleetfit.core.errors import InputError


@click.command("report")
@click.argument("paths", metavar="[INPUT] PLAN", nargs=-1, required=True, type=options.PATH)
@options.reading
@options.out("the folder of PLAN")
def command(paths: tuple[Path, ...], out: Path | None) -> None:
    """Write the HTML report and the route files of a saved plan again.

    PLAN is a plan.json or its folder. INPUT is needed only if it has moved since the plan was made, or the plan
    comes from elsewhere. Exits 1 if the plan no longer fits INPUT.
    """
    from fleetfit import results
    from fleetfit.analysis.what_if import read_what_ifs
    from fleetfit.core.plan.check import check_stated_cost, priced
    from fleetfit.formats.source_file import recorded_source

    if len(paths) > 2:
        raise click.UsageError("give a plan, or an input and then a plan")
    saved = options.plan_path(paths[-1])
    plan, own_folder = fleetfit.read_plan(saved), saved.name == results.PLAN
    source = paths[0] if len(paths) == 2 else recorded_source(saved.parent)
    if source is None or (len(paths) == 1 and not source.exists()):
        raise InputError(f"the input of {saved} cannot be found; name it first: fleetfit report INPUT {paths[-1]}")
    problem = options.read(source, saved)
    if plan.unserved:
        check_stated_cost(plan, priced(problem, plan).cost)
    else:
        fleetfit.check(problem, plan)
    folder = out or saved.parent
    options.claim(folder)
    for path in fleetfit.write_outputs(
        problem, plan, folder, what_ifs=read_what_ifs(saved.parent) if own_folder else ()
    ):
        click.echo(printable(f"Wrote {path}"))
