"""`fleetfit generate`: one sub-command a family, whose options are the arguments of its generator."""

import inspect
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fleetfit import generate
from fleetfit.core.errors import InputError
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.case_writer import write_case
from fleetfit.formats.requirements import write_requirements

_FAMILIES = {
    "loxton": "Loxton and Lin: vehicles needed per period, for `size`.",
    "mardaneh": "Mardaneh et al.: own or hire, with routing in every period.",
    "bertoli": "Bertoli et al.: many days, two products, seasonal demand.",
    "fuel": "Bertoli et al.'s fuel delivery, with all its rich features.",
    "golden": "Subramanian et al.: fleet size and mix on one day.",
    "lai": "Lai and Demirag: a limited fleet, with free and toll roads.",
    "year": "A year of a large operation that can hire.",
}
_OPTIONS = {
    "seed": "The same seed and options give the same case.",
    "customers": "The number of customers.",
    "types": "The number of vehicle types.",
    "periods": "The number of periods.",
    "days": "The number of days.",
    "stops": "The mean number of stops a day.",
    "max_fleet": "The most vehicles owned, and the largest need.",
    "density": "The chance that two customers are linked.",
    "hiring": "Let vehicles be hired.",
    "time_windows": "Give customers time windows.",
    "limited": "Give each type a max_owned.",
    "reloads": "Smaller vehicles that make up to three trips.",
    "shift_minutes": "The longest route.",
    "capacity_ratio": "A factor on the capacities of 150 and 300.",
    "small": "The number of small vehicles, in place of the paper's rule.",
    "large": "The number of large vehicles, in place of the paper's rule.",
}


@click.group("generate", options_metavar="", subcommand_metavar="FAMILY [OPTIONS]")
def command() -> None:
    """Write a seeded, feasible case of a paper's family.

    The papers' own random instances are not public. The loxton and lai families follow their papers' ranges, and the
    others match in size and features only.
    """


def _family(name: str, draw: Callable[..., Any]) -> click.Command:
    def write(out: Path | None, force: bool, **arguments: Any) -> None:
        folder = out or Path(f"{name}-{arguments['seed']}")
        tables = ("case.toml", "orders.csv", "vehicles.csv", "arcs.csv", "requirements.csv")
        if not force and (taken := [table for table in tables if (folder / table).exists()]):
            raise InputError(f"{folder / taken[0]} exists; choose another --out, or pass --force to replace the case")
        case = draw(**arguments)
        if isinstance(case, Problem):
            write_case(case, folder)
            verb, size = "plan", f"{len(case.days):,} day(s), {len(case.orders):,} orders, {len(case.vehicles)}"
        else:
            write_requirements(case, folder)
            verb, size = "size", f"{case.periods:,} period(s), {len(case.types)}"
        click.echo(f"Wrote {folder}: {size} vehicle type(s)")
        click.echo(f"Solve it with: fleetfit {verb} {shlex.quote(str(folder))}")

    parameters = inspect.signature(draw).parameters.values()
    options: list[click.Parameter] = [
        *(_option(parameter) for parameter in parameters if parameter.name in _OPTIONS),
        click.Option(["--out"], type=click.Path(path_type=Path), metavar="DIR", help=f"[default: {name}-SEED]"),
        click.Option(["--force"], is_flag=True, help="Replace a case that is already there."),
    ]
    return click.Command(name, callback=write, params=options, help=_FAMILIES[name], short_help=_FAMILIES[name])


def _option(parameter: inspect.Parameter) -> click.Option:
    flag, default, text = [f"--{parameter.name.replace('_', '-')}"], parameter.default, _OPTIONS[parameter.name]
    if default is False:
        return click.Option(flag, is_flag=True, help=text)
    number = float if isinstance(default, float) else int
    return click.Option(flag, type=number, default=default, show_default=True, help=text)


for _name in _FAMILIES:
    command.add_command(_family(_name, getattr(generate, _name)))
