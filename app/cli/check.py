"""`fleetfit check`."""

from pathlib import Path

import click

import fleetfit


@click.command("check")
@click.argument("source", metavar="INPUT", type=click.Path(path_type=Path))
@click.argument("plan_file", metavar="PLAN.json", type=click.Path(path_type=Path))
def command(source: Path, plan_file: Path) -> None:
    """Check a plan against every rule of INPUT, and price it from its routes.

    Exits 1 if the plan breaks a rule or misstates its cost.
    """
    problem = fleetfit.read(source)
    plan = fleetfit.read_plan(plan_file / "plan.json" if plan_file.is_dir() else plan_file)
    click.echo(f"The plan is valid and costs {fleetfit.check(problem, plan):.2f}")
