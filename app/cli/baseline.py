"""`fleetfit baseline`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

import fleetfit
from fleetfit.cli import options

if TYPE_CHECKING:
    from fleetfit.analysis.baseline import Baseline
    from fleetfit.analysis.driven.calibration import Calibration

FILE = "baseline.json"


@click.command("baseline")
@options.source
@options.out("out/<name of INPUT>-baseline")
def command(source: Path, out: Path | None) -> None:
    """Price the routes that the orders record, with today's fleet first and hires beyond it.

    A route that breaks a rule is a finding, and the exit code is still 0.
    """
    from fleetfit.cli import summary
    from fleetfit.formats.atomic import write_atomic
    from fleetfit.progress import show_progress

    problem = options.read(source)
    with show_progress(None) as tell:
        tell(fleetfit.Progress(0.0, "pricing the routes as driven"))
        found = fleetfit.baseline(problem)
    folder = out or options.default_folder(source, "-baseline")
    options.claim(folder, FILE)
    write_atomic(folder / FILE, json.dumps(found.to_dict(), indent=1, ensure_ascii=False, allow_nan=False) + "\n")
    summary.print_reading(problem)
    _print_costs(found)
    _print_breaches(found)
    if found.calibration:
        _print_calibration(found.calibration)
    summary.show(*found.notes, f"Wrote {FILE} to {folder}")


def _print_costs(found: "Baseline") -> None:
    from fleetfit.analysis.usage import COST_LABELS
    from fleetfit.cli.summary import figure, show, table
    from fleetfit.formats.wording import some

    hired = sum(each.route.hired for each in found.routes)
    rows = [(COST_LABELS[part], figure(amount)) for part, amount in asdict(found.costs).items() if amount]
    show(
        f"As driven: {some(len(found.routes), 'route')}, {hired:,} of them on hired vehicles, "
        f"{found.km:,.1f} km and {found.hours:,.1f} hours.",
        "",
        table(("Cost", "Amount"), [*rows, ("Total", figure(found.cost))]),
    )


def _print_breaches(found: "Baseline") -> None:
    from fleetfit.cli.summary import show, table

    if not found.breaches:
        show("No route breaks a rule of the case.", "")
        return
    rows = [
        (title, f"{each[0].day}, {each[0].route}: {each[0].message}", f"{len(each):,}")
        for title, each in found.by_rule.items()
    ]
    show(
        f"{found.broken_routes:,} of {len(found.routes):,} routes break a rule. A plan may not, so it can cost more.",
        "",
        table(("Breach", "The first", "Routes"), rows, labels=2),
    )
    if found.misstated:
        show(*(each.message for each in found.misstated), "")


def _print_calibration(found: "Calibration") -> None:
    from fleetfit.cli.summary import figure, show, table

    compared = [
        (c.what, f"{c.records:,}", f"{c.real:,.1f}", f"{c.ours:,.1f}", f"{c.error:.1%}", figure(c.fitted_error, ".1%"))
        for c in found.comparisons
    ]
    proposed = [(p.setting, f"{p.now:.4g}", f"{p.value:.3g}", f"{p.margin:.2g}") for p in found.proposals]
    if compared:
        show(table(("Real against ours", "Records", "Real", "Ours", "Error", "If fitted"), compared))
    if proposed:
        show(table(("Setting", "Now", "Fits", "Give or take"), proposed))
    show(*found.notes)
