"""`fleetfit init`."""

import shlex
from pathlib import Path

import click

from fleetfit.cli import options, printable
from fleetfit.core.errors import FleetfitError


@click.command("init")
@click.argument("target", metavar="[PATH]", default="my-case", type=options.PATH)
@click.option("--workbook", is_flag=True, help="Write one Excel workbook, as a PATH that ends in .xlsx does.")
@click.option(
    "--from",
    "tables",
    nargs=2,
    type=options.PATH,
    metavar="ORDERS VEHICLES",
    help="Draft a case.toml around your own two tables.",
)
@click.option(
    "--depot",
    type=options.Listed(click.FLOAT),
    metavar="LAT,LON",
    help="With --from: where routes start.  [default: a guess, amid the stops]",
)
def command(target: Path, workbook: bool, tables: tuple[Path, Path] | None, depot: list[float] | None) -> None:
    """Write a small commented case to fill with your own orders and vehicles, or draft one around your files.

    PATH is a folder (default: my-case) or a workbook. No existing file is overwritten. With --from, the reading is
    written into the settings, as by `inspect --write`.
    """
    from fleetfit.formats.starter import write_starter

    if depot is not None and (len(depot) != 2 or not tables):
        raise click.UsageError("--depot goes with --from, and takes two numbers, such as 52.09,5.11")
    if tables:
        if workbook or target.suffix.casefold() == ".xlsx":
            raise click.UsageError("--from drafts a folder with a case.toml, not a workbook")
        _draft(target, tables, (depot[0], depot[1]) if depot else None)
        return
    if workbook and target.suffix.casefold() != ".xlsx":
        target = target / "case.xlsx" if target.is_dir() else target.with_name(f"{target.name}.xlsx")
    for path in write_starter(target):
        click.echo(f"Wrote {path}")
    click.echo(f"Plan it with: fleetfit plan {shlex.quote(str(target))}")


def _draft(target: Path, tables: tuple[Path, Path], depot: tuple[float, float] | None) -> None:
    from fleetfit.cli import agreeing
    from fleetfit.cli.summary import print_reading
    from fleetfit.formats.drafting import draft_case

    if depot is None and agreeing.in_terminal():
        text = "Where do routes start? Give LAT,LON, or press Enter for a guess"
        depot = click.prompt(text, default="", show_default=False, value_proc=_position)
    click.echo(printable(f"Wrote {draft_case(target, *tables, depot)}"))
    try:
        agreeing.agree(target)
        print_reading(options.read(target))
    except FleetfitError as error:
        for line in str(error).splitlines():
            click.echo(f"to settle: {printable(line)}", err=True)
    click.echo(printable(f"Check the guesses in it, and then run: fleetfit inspect {shlex.quote(str(target))}"))


def _position(text: str) -> tuple[float, float] | None:
    if not text.strip():
        return None
    numbers = options.Listed(click.FLOAT).convert(text, None, None)
    if len(numbers) != 2:
        raise click.UsageError("give two numbers, such as 52.09,5.11")
    return numbers[0], numbers[1]
