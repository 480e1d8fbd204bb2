"""`fleetfit check`."""

from pathlib import Path

import click

import fleetfit
from fleetfit.cli import options, printable


@click.command("check")
@options.source
@options.saved_plan
def command(source: Path, saved: Path) -> None:
    """Check a plan against every rule of INPUT, and price it from its routes.

    PLAN is a plan.json, its folder, or a .sol file. Exits 1 if the plan breaks a rule or misstates its cost.
    """
    problem = options.read(source, saved)
    plan = fleetfit.read_plan(saved, problem)
    cost = fleetfit.check(problem, plan)
    click.echo(f"The plan is valid and costs {cost:{'.6g' if 0 < abs(cost) < 1 else '.2f'}}")
    if problem.inspection and problem.inspection.draft:
        click.echo("That holds for this draft reading of the input only; see `fleetfit inspect`.", err=True)
    if plan.lower_bound is None:
        return
    claim = "to be optimal" if plan.status == "optimal" else f"to be at most {plan.gap or 0:.2%} from optimal"
    if plan.relative_to:
        click.echo(printable(f"It claims {claim} relative to {plan.relative_to}, and not for the problem itself."))
    else:
        click.echo(f"It claims {claim} by the bound that it states, which check does not prove again.", err=True)
