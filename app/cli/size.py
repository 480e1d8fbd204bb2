"""`fleetfit size`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import click
from rich.table import Table

from fleetfit.cli import options
from fleetfit.cli.summary import figure, show, table
from fleetfit.formats.atomic import write_atomic
from fleetfit.heuristics.papers.sizing import METHODS, Requirements, Sizing, size


@click.command("size")
@click.argument("source", metavar="INPUT", type=options.PATH)
@click.option("--method", type=click.Choice(METHODS), default="marginal", show_default=True, help="All are exact.")
@click.option("--max-fleet", type=click.IntRange(min=0), metavar="N", help="The most vehicles owned, over all types.")
@click.option("--out", type=options.PATH, metavar="DIR", help="Also write DIR/size.json.")
def command(source: Path, method: str, max_fleet: int | None, out: Path | None) -> None:
    """Choose how many vehicles to own from the number needed in each period, with no routing.

    INPUT is a folder with requirements.csv (a row a period, a column a vehicle type) and vehicles.csv (type,
    fixed_cost, use_cost, hire_cost), or a workbook with sheets of those names. Any shortfall is hired.
    """
    requirements = options.read_requirements(source, max_fleet)
    found = size(requirements, method=method)
    show(_fleet_table(requirements, found), _cost_table(found), *_findings(requirements, found))
    if out is not None:
        write_atomic(out / "size.json", json.dumps({"format": 1, **asdict(found)}, indent=1) + "\n")
        show(f"Wrote {out / 'size.json'}")


def _fleet_table(requirements: Requirements, found: Sizing) -> Table:
    rows = [
        [name, f"{found.fleet[name]:,}", f"{peak:,}", f"{found.hired[name]:,}"]
        + [figure(extra, "+z,.2f") for extra in (found.one_more[name], found.one_fewer[name])]
        for name, peak in zip(requirements.types, requirements.needed.max(axis=1).tolist(), strict=True)
    ]
    return table(["Type", "Own", "Peak need", "Hired vehicle-periods", "One more", "One fewer"], rows)


def _cost_table(found: Sizing) -> Table:
    parts = {"Owning": found.fixed_cost, "Using own vehicles": found.use_cost, "Hiring": found.hire_cost}
    return table(["Cost", "Amount"], [[name, f"{cost:,.2f}"] for name, cost in {**parts, "Total": found.cost}.items()])


def _findings(requirements: Requirements, found: Sizing) -> Iterator[str]:
    effort = "" if found.evaluations is None else f", {found.evaluations:,} cost evaluations"
    yield f"Proven optimal over {requirements.periods:,} period(s) ({found.method}{effort})."
    for k, name in enumerate(requirements.types):
        if found.one_more[name] < -0.005:
            limit = "max_owned" if found.fleet[name] >= requirements.max_owned[k] else "max_fleet"
            yield f"One more {name} would save {-found.one_more[name]:,.2f}, but {limit} does not allow it."
        elif requirements.hire_cost[k] <= requirements.fixed_cost[k] + requirements.use_cost[k]:
            yield f"Owning a {name} never pays: hiring one costs no more than its fixed and use costs."
