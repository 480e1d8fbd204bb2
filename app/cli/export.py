"""`fleetfit export`."""

from pathlib import Path
from typing import Any

import click

import fleetfit
from fleetfit.cli import options, printable
from fleetfit.core.errors import InputError

COMPACT = ("milp-hire", "milp-abs", "multigraph-mip")
SEARCHED = ("master", "linear-master", "dual", "set-partitioning")

SEARCH_SECONDS = 10.0
_APPLIES_TO = {
    "printed": COMPACT,
    "no_valid_inequalities": ("multigraph-mip",),
    "flow_per_type": ("multigraph-mip",),
    "no_fleet_limits": ("multigraph-mip",),
    "max_fleet": ("problem-p",),
    "time_limit": SEARCHED,
    "iterations": SEARCHED,
    "seed": SEARCHED,
    "columns": SEARCHED,
}


@click.command("export")
@options.source
@click.option(
    "--formulation",
    "--method",
    type=click.Choice([*COMPACT, "problem-p", *SEARCHED]),
    default="milp-hire",
    show_default=True,
)
@click.option(
    "--out",
    type=options.PATH,
    metavar="FILE",
    help="A .lp or .mps file, or a folder.  [default: out/<name of INPUT>/<formulation>.lp]",
)
@click.option("--format", "file_format", type=click.Choice(["lp", "mps"]), help="[default: from the name of FILE]")
@click.option("--printed", is_flag=True, default=None, help="Leave out the tightening.")
@click.option("--no-valid-inequalities", is_flag=True, default=None, help="multigraph-mip: leave out (12)-(14).")
@click.option("--flow-per-type", is_flag=True, default=None, help="multigraph-mip: the variant (15)-(16).")
@click.option("--no-fleet-limits", is_flag=True, default=None, help="multigraph-mip: leave out (4), max_owned.")
@click.option("--max-fleet", type=click.IntRange(0), metavar="N", help="problem-p: the most vehicles owned.")
@click.option(
    "--time-limit",
    type=options.POSITIVE,
    metavar="S",
    help="For a model over columns: seconds to search for them.  [default: 10, or none with --iterations]",
)
@click.option("--iterations", type=click.IntRange(1), metavar="N", help="A limit on that search that repeats exactly.")
@click.option(
    "--columns",
    type=options.PATH,
    metavar="FILE",
    help="Take the columns of an earlier export, or of Columns.save, and do not search.",
)
@click.option("--seed", type=click.IntRange(0), metavar="N", help="The seed of that search.  [default: 0]")
def command(source: Path, formulation: str, out: Path | None, file_format: str | None, **settings: Any) -> None:
    """Write a formulation as an LP or MPS file, for any solver.

    INPUT is a case folder, a workbook or a benchmark file. For problem-p it holds vehicle requirements, as for `size`.
    A model over columns comes with a legend from its names to routes, and with the columns themselves.
    """
    from fleetfit import results
    from fleetfit.formats.atomic import write_atomic
    from fleetfit.models.solvers.model_files import model_text

    for name, given in settings.items():
        if given is not None and formulation not in _APPLIES_TO[name]:
            flag, users = name.replace("_", "-"), ", ".join(_APPLIES_TO[name])
            raise InputError(f"--{flag} does not apply to {formulation}; leave it out, or export one of {users}")
    path = _destination(out or options.default_folder(source), formulation, file_format)
    results.prepare_folder(path.parent, path.name)
    columns = _columns(source, settings) if formulation in SEARCHED else None
    if columns is None:
        model = _build(source, formulation, settings)
    else:
        model = fleetfit.build_model(columns.problem, formulation, columns=columns)
    names: dict[int, str] = {}
    write_atomic(path, model_text(model, path.suffix[1:].lower(), names))
    size = f"{model.nvariables():,} variables, {model.nconstraints():,} constraints"
    click.echo(printable(f"Wrote {path}: {formulation}, {size}"))
    if columns is not None:
        from fleetfit.modelling.legend import legend
        from fleetfit.report.spreadsheets import csv_text

        write_atomic(table := path.with_suffix(".legend.csv"), csv_text(legend(model, names)))
        columns.save(saved := path.with_suffix(".columns.json"))
        click.echo(printable(f"Wrote {table} and {saved}"))
        click.echo("The model holds only these columns, so its optimum is not the problem's, and no lower bound.")


def _destination(out: Path, formulation: str, file_format: str | None) -> Path:
    if out.is_dir() or not out.suffix:
        return out / f"{formulation}.{file_format or 'lp'}"
    endings = [f".{ending}" for ending in ([file_format] if file_format else ["lp", "mps"])]
    if out.suffix.lower() not in endings:
        raise InputError(f"{out}: solvers tell the format from the name; end it in {' or '.join(endings)}")
    return out


def _columns(source: Path, settings: dict[str, Any]) -> "fleetfit.Columns":
    effort = {name: settings[name] for name in ("time_limit", "iterations", "seed") if settings[name] is not None}
    if settings["columns"] is None:
        limit: dict[str, Any] = {} if "iterations" in effort else {"time_limit": SEARCH_SECONDS}
        return fleetfit.find_columns(_read(source), **limit | effort)
    if effort:
        flag = next(iter(effort)).replace("_", "-")
        raise InputError(f"--{flag} is for the search that --columns replaces; give only one of them")
    return fleetfit.Columns.load(settings["columns"], _read(source))


def _build(source: Path, formulation: str, settings: dict[str, Any]) -> Any:
    if formulation == "problem-p":
        return fleetfit.problem_p_model(options.read_requirements(source, settings["max_fleet"]))
    problem = _read(source)
    variant = {"tighten": not settings["printed"]}
    if formulation == "multigraph-mip":
        variant["valid_inequalities"] = not settings["no_valid_inequalities"]
        variant["flow_per_type"] = bool(settings["flow_per_type"])
        variant["fleet_limits"] = not settings["no_fleet_limits"]
    return fleetfit.build_model(problem, formulation, **variant)


def _read(source: Path) -> "fleetfit.Problem":
    from fleetfit.cli.summary import print_draft

    problem = options.read(source)
    print_draft(problem.inspection)
    return problem
