"""`fleetfit compare`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import fleetfit
from fleetfit.cli import options, printable
from fleetfit.core.errors import NoPlanError
from fleetfit.methods import METHODS, load_method, options_of

_NOT_OPTIONS = ("methods", "problems", "on_trial", "folder", "jobs", "cluster")
"""The arguments of `fleetfit.compare` that --option must not reach."""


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
@click.option("--resume", is_flag=True, help="Keep the finished runs in the output folder that have the same settings.")
@click.option(
    "--jobs",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Runs at a time, which share the cores.  [default: 1]",
)
@click.option("--cluster", metavar="ADDRESS", help="A Dask scheduler whose workers do the runs.")
@options.own
def command(sources: Sequence[Path], out: Path | None, **settings: Any) -> None:
    """Run each method with each seed on each INPUT, and compare cost, time and gaps.

    The time limit applies to each run. An option goes to the methods that take it. The table, the plans and a summary
    by method in CSV, Markdown and LaTeX are saved after each run. Saved plans and the plans of your own function are
    checked and priced, and their bounds are not trusted.
    """
    from fleetfit.cli.session import Session
    from fleetfit.cli.summary import print_draft
    from fleetfit.studies.comparison import distinct
    from fleetfit.studies.store import INDEX, SUMMARIES, TABLE, UnsavedError
    from fleetfit.studies.tasks import STOPPED

    printed, settings["printed"] = settings["printed"], False
    own = options.take_own(settings)
    if misplaced := [name for name in own if name in _NOT_OPTIONS]:
        raise click.BadParameter(f"{misplaced[0]} is not an option of a method; see --help", param_hint="--option")
    settings["methods"] = [*(settings["methods"] or ()), *settings.pop("plans")]
    if not settings["methods"]:
        raise click.UsageError("Missing option '--methods' or '--plan'.")
    own |= _printed_forms(settings["methods"]) if printed else {}
    names = distinct(options.default_folder(source).name for source in sources)
    problems = {name: options.read(source) for name, source in zip(names, sources, strict=True)}
    folder = out or Path("out", "compare")
    options.claim(folder, TABLE, INDEX, *SUMMARIES)
    for problem in problems.values():
        print_draft(problem.inspection)
    session, ran = Session(folder), []
    with session.guarded(), session.watched(None) as ties:
        show_progress = ties["progress"]
        if settings["jobs"] > 1 or settings["cluster"] is not None:
            del ties["progress"]
            show_progress(fleetfit.Progress(0.0, "running side by side"))

        def note(trial: "fleetfit.Trial") -> None:
            ran.append(trial)
            ending = trial.status if trial.cost is None else f"{trial.cost:,.2f}"
            ending += "" if None in (trial.cost, trial.seconds) else f" in {trial.seconds:.1f} s"
            print(printable(f"{trial.problem}, {trial.method}, seed {trial.seed}: {ending}"), file=sys.stderr)

        try:
            trials = fleetfit.compare(problems, on_trial=note, folder=folder, **(settings | own | ties))
        except UnsavedError as error:
            _print(error.trials)
            raise
        if not trials:
            raise KeyboardInterrupt
    _print(trials)
    if kept := sum(trial.note != STOPPED for trial in trials) - len(ran):
        click.echo(f"Kept {kept:,} of the {len(trials):,} runs from before.")
    click.echo(printable(f"Wrote {folder / TABLE}, and {', '.join(SUMMARIES)} beside it"))
    if all(trial.plan is None for trial in trials):
        raise NoPlanError("no method gave a plan")


def _printed_forms(methods: Sequence[Any]) -> dict[str, bool]:
    """The options that `--printed` stands for, of those that one of the methods takes."""
    taken = {option for name in methods if name in METHODS for option in options_of(load_method(name))}
    forms = {option: value for option, value in (("printed", True), ("tighten", False)) if option in taken}
    return forms or {"printed": True}


def _print(trials: Sequence["fleetfit.Trial"]) -> None:
    from fleetfit.cli.summary import figure, show, table
    from fleetfit.studies.summary import HEADERS, cells

    rows = []
    for t in trials:
        gaps = figure(t.gap_to_best, ".2%"), figure(t.gap_to_bound, ".2%")
        rows.append([t.problem, t.method, t.status, t.seed, figure(t.cost), figure(t.seconds, ".1f"), *gaps])
    show(table(["Input", "Method", "Status", "Seed", "Cost", "Seconds", "Gap to best", "Gap to bound"], rows, labels=3))
    summary = fleetfit.summarise(trials)
    if len(trials) > len(summary.rows):
        show(table(HEADERS, cells(summary)))
    show(*dict.fromkeys(f"{t.problem}, {t.method}: {t.note}" for t in trials if t.note))
