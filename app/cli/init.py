"""`fleetfit init`."""

import shlex
from pathlib import Path

import click

from fleetfit.formats.starter import write_starter


@click.command("init")
@click.argument("target", metavar="[PATH]", default="my-case", type=click.Path(path_type=Path))
@click.option("--workbook", is_flag=True, help="Write one Excel workbook, as a PATH that ends in .xlsx does.")
def command(target: Path, workbook: bool) -> None:
    """Write a small commented case to fill with your own orders and vehicles.

    PATH is a folder (default: my-case) or a workbook. No existing file is overwritten.
    """
    if workbook and target.suffix.casefold() != ".xlsx":
        target = target / "case.xlsx" if target.is_dir() else target.with_name(f"{target.name}.xlsx")
    for path in write_starter(target):
        click.echo(f"Wrote {path}")
    click.echo(f"Plan it with: fleetfit plan {shlex.quote(str(target))}")
