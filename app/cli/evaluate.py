"""`fleetfit evaluate`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import fleetfit
from fleetfit.cli import options
from fleetfit.core.errors import NoPlanError

MOST_EXPLAINED = 20


def _parse_fleet(text: str) -> dict[str, int]:
    fleet = {}
    for part in text.split(","):
        name, _, count = (piece.strip() for piece in part.rpartition("="))
        if not name or not count.isdecimal():
            raise click.BadParameter(f"{part!r} is not TYPE=COUNT, as in van=3,truck=2", param_hint="--fleet")
        if name in fleet:
            raise click.BadParameter(f"{name!r} is listed twice", param_hint="--fleet")
        fleet[name] = int(count)
    return fleet


@click.command("evaluate")
@options.source
@click.option(
    "--fleet",
    metavar="FLEET",
    help="Counts such as van=3,truck=2, or a PLAN.json whose fleet to use.  [default: the vehicles owned today]",
)
@options.solving("out/<name of INPUT>-evaluate")
def command(source: Path, fleet: str | None, out: Path | None, **settings: Any) -> None:
    """Route every day with a given fleet, and with what can be hired.

    If a day cannot be served, the plan of the others is still written, and the exit code is 3.
    """
    from fleetfit.analysis.evaluation import checked_fleet, evaluator, fleet_of, obstacles_of
    from fleetfit.cli.session import solve_and_save

    function = evaluator(settings["method"])
    saved = fleet is not None and fleet.lower().endswith(".json")
    given = None if fleet is None else fleetfit.read_plan(fleet) if saved else _parse_fleet(fleet)
    problem = options.read(source)
    counts = checked_fleet(problem, fleet_of(problem, given) if isinstance(given, fleetfit.Plan) else given)
    folder = out or options.default_folder(source, "-evaluate")
    plan = solve_and_save(partial(fleetfit.evaluate, fleet=counts), function, problem, source, folder, settings)
    if plan.unserved:
        proven = obstacles_of(problem, plan)
        lines = [proven.get(day, [f"no routes were found for day {day}"])[0] for day in plan.unserved]
        more = [f"and {len(lines) - MOST_EXPLAINED} more days"] if len(lines) > MOST_EXPLAINED else []
        raise NoPlanError("\n".join(lines[:MOST_EXPLAINED] + more))
