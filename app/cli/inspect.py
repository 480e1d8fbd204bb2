"""`fleetfit inspect`."""

import warnings
from pathlib import Path

import click

import fleetfit
from fleetfit.cli import options, printable
from fleetfit.core.errors import FleetfitError, InputWarning


@click.command("inspect")
@options.source
@click.option(
    "--write", is_flag=True, help="Agree to the reading: put it into case.toml. A terminal asks about doubts."
)
def command(source: Path, write: bool) -> None:
    """Show how INPUT is read, and solve nothing.

    It lists the column behind each field, what is ignored, skipped and assumed, the load of each day, the vehicles'
    costs as they will be charged, and the lines of case.toml that would change a choice. A reading with guesses or
    unused columns is a draft, until --write or your own settings confirm it.
    """
    from fleetfit.cli.summary import print_draft, table
    from fleetfit.progress import plain_console

    if write:
        _write(source)
        return
    try:
        with warnings.catch_warnings(record=True) as caught:
            found = fleetfit.inspect(options.read(source))
    except FleetfitError:
        for warning in (warning for warning in caught if warning.category is InputWarning):
            click.echo(f"warning: {printable(str(warning.message))}", err=True)
        raise
    print_draft(found, most=None)
    click.echo("\n".join(map(printable, found.summary[:1])))
    console = plain_console()
    for title, columns, rows in found.sections:
        click.echo(f"\n{title}")
        console.print(table(columns, rows, labels=1 if title == "Days" else len(columns)))
    lists = {"Orders left out": found.left_out, "Assumed": found.assumptions, "Warnings": found.warnings}
    for title, lines in lists.items():
        if lines:
            click.echo("\n".join([f"\n{title}", *(f"- {printable(line)}" for line in lines)]))
    if found.suggestions:
        click.echo("\nLines of case.toml that would change a choice")
        click.echo("\n".join(map(printable, found.suggestions)))


def _write(source: Path) -> None:
    from fleetfit.cli.agreeing import agree
    from fleetfit.cli.summary import print_reading
    from fleetfit.formats.reading import is_case

    if is_case(path := source.expanduser()):
        agree(path, skip_bad_rows=options.reading_flags().get("skip_bad_rows", False))
    print_reading(problem := options.read(source))
    if problem.inspection and not problem.inspection.draft:
        click.echo("The reading is confirmed.")
