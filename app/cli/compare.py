"""`fleetfit compare`."""

import re
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from statistics import fmean
from typing import Any

import click

import fleetfit
from fleetfit.cli import options, printable
from fleetfit.core.errors import NoPlanError
from fleetfit.methods import METHODS, load_method, options_of

TABLE = "compare.csv"


@click.command("compare")
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--methods",
    type=options.Listed(click.STRING),
    metavar="A,B",
    help=f"Of {', '.join(METHODS)}; or a saved plan, or your own function as FILE.py:NAME or MODULE:NAME.",
)
@click.option(
    "--plan",
    "--plans",
    "plans",
    multiple=True,
    type=options.PATH,
    metavar="PLAN",
    help="A plan.json or a .sol file to compare too. Repeat it for several.",
)
@options.reading
@options.effort
@click.option(
    "--seeds", "--seed", type=options.Listed(click.IntRange(0)), default="0", metavar="N,N", help="[default: 0]"
)
@options.out("out/compare")
@options.own
def command(sources: Sequence[Path], out: Path | None, **settings: Any) -> None:
    """Run each method with each seed on each INPUT, and compare cost, time and gaps.

    The time limit applies to each run. An option goes to the methods that take it. The table and the plans are saved.
    Saved plans and the plans of your own function are checked and priced, and their bounds are not trusted.
    """
    from fleetfit.cli.session import Session
    from fleetfit.cli.summary import print_draft
    from fleetfit.studies.comparison import distinct, with_gaps

    printed, settings["printed"] = settings["printed"], False
    own = options.take_own(settings)
    settings["methods"] = [*(settings["methods"] or ()), *settings.pop("plans")]
    if not settings["methods"]:
        raise click.UsageError("Missing option '--methods' or '--plan'.")
    own |= _printed_forms(settings["methods"]) if printed else {}
    names = distinct(options.default_folder(source).name for source in sources)
    problems = {name: options.read(source) for name, source in zip(names, sources, strict=True)}
    folder = out or Path("out", "compare")
    options.claim(folder, TABLE)
    done: list[fleetfit.Trial] = []

    def note(trial: "fleetfit.Trial") -> None:
        done.append(trial)
        _save(with_gaps(done), folder)
        ending = trial.status if trial.cost is None else f"{trial.cost:,.2f}"
        ending += "" if None in (trial.cost, trial.seconds) else f" in {trial.seconds:.1f} s"
        print(printable(f"{trial.problem}, {trial.method}, seed {trial.seed}: {ending}"), file=sys.stderr)

    session = Session()
    with session.guarded():
        with session.watched(None) as ties:
            trials = fleetfit.compare(problems, on_trial=note, **settings, **own, **ties)
        if not trials:
            raise KeyboardInterrupt
        _save(trials, folder)
    for problem in problems.values():
        print_draft(problem.inspection)
    _print(trials)
    click.echo(f"Wrote {folder / TABLE}")
    if all(trial.plan is None for trial in trials):
        raise NoPlanError("no method gave a plan")


def _printed_forms(methods: Sequence[Any]) -> dict[str, bool]:
    """The options that `--printed` stands for, of those that one of the methods takes."""
    taken = {option for name in methods if name in METHODS for option in options_of(load_method(name))}
    forms = {option: value for option, value in (("printed", True), ("tighten", False)) if option in taken}
    return forms or {"printed": True}


def _save(trials: Sequence["fleetfit.Trial"], folder: Path) -> None:
    """Writes the table, and the plan of the latest trial."""
    from fleetfit.core.plan.tables import Table
    from fleetfit.formats.atomic import write_atomic
    from fleetfit.report.spreadsheets import csv_text

    last = trials[-1]
    if last.plan is not None:
        method = re.sub(r"[^\w.-]+", "_", last.method)[-80:]
        fleetfit.write_plan(last.plan, folder / "plans" / f"{last.problem}-{method}-{last.seed}.json")
    columns = tuple(column.name for column in fields(last) if column.name != "plan")
    rows = [tuple(getattr(trial, column) for column in columns) for trial in trials]
    write_atomic(folder / TABLE, csv_text(Table(columns, rows)))


def _print(trials: Sequence["fleetfit.Trial"]) -> None:
    from fleetfit.cli.summary import figure, show, table

    headers = ["Input", "Method", "Status", "Seed", "Cost", "Seconds", "Gap to best", "Gap to bound"]
    rows = [[t.problem, t.method, t.status, t.seed, figure(t.cost), *_measures([t])] for t in trials]
    show(table(headers, rows, labels=3))
    by_method = {t.method: [other for other in trials if other.method == t.method] for t in trials}
    if len(trials) > len(by_method):
        planned = {method: [t for t in runs if t.cost is not None] for method, runs in by_method.items()}
        rows = [[method, f"{len(runs)}/{len(by_method[method])}", *_measures(runs)] for method, runs in planned.items()]
        show(table(["Method", "Plans", "Mean seconds", "Mean gap to best", "Mean gap to bound"], rows))
    show(*dict.fromkeys(f"{t.problem}, {t.method}: {t.note}" for t in trials if t.note))


def _measures(trials: Sequence["fleetfit.Trial"]) -> list[str]:
    """The mean time and gaps. A mean is shown only if every trial has the figure."""
    cells = []
    for name, style in (("seconds", ".1f"), ("gap_to_best", ".2%"), ("gap_to_bound", ".2%")):
        values = [getattr(trial, name) for trial in trials]
        cells.append(format(fmean(values), style) if values and None not in values else "-")
    return cells
