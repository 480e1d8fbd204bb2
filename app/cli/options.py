"""Options that several commands share."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import fleetfit
from fleetfit.methods import DAY_SOLVERS, METHODS, SETTINGS

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path)
POSITIVE = click.FloatRange(0, min_open=True)
PERCENT = click.FloatRange(0, 100)


def _all_of(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _keep(context: click.Context, parameter: click.Parameter, value: Any) -> None:
    if value:
        context.meta.setdefault(__name__, {})[parameter.name] = value


reading = _all_of(
    click.option(
        "--rounding",
        type=click.Choice(["none", "round", "dimacs", "exact"]),
        metavar="R",
        callback=_keep,
        expose_value=False,
        help="For the legs of a benchmark file: none, round, dimacs or exact.",
    ),
    click.option(
        "--skip-bad-rows",
        is_flag=True,
        callback=_keep,
        expose_value=False,
        help="Leave out the orders that cannot be read or served, and list them.",
    ),
    click.option(
        "--strict",
        is_flag=True,
        callback=_keep,
        expose_value=False,
        help="Refuse a draft: a reading with guesses or unused columns that nobody has agreed to.",
    ),
)
"""How to read INPUT. These flags do not reach the command's function: `read` applies them."""


def reading_flags() -> dict[str, Any]:
    """The flags of `reading` that the running command was given, as arguments of `fleetfit.read`."""
    return dict(click.get_current_context().meta.get(__name__, {}))


def read(path: Path, plan_file: Path | None = None) -> "fleetfit.Problem":
    """The problem in an input. With a saved plan, it is read as it was for that plan, unless a flag says otherwise."""
    from fleetfit.formats.benchmarks.solution import is_solution, parse_solution
    from fleetfit.formats.benchmarks.stated_rounding import stated_rounding
    from fleetfit.formats.plan_file import plan_text
    from fleetfit.formats.source_file import recorded_reading

    flags = (recorded_reading(plan_file) if plan_file else {}) | reading_flags()
    if plan_file and "rounding" not in flags and is_solution(text := plan_text(plan_file)[1]):
        flags["rounding"] = stated_rounding(path, parse_solution(plan_file, text))
    return fleetfit.read(path, **flags)


def read_requirements(path: Path, max_fleet: int | None) -> "fleetfit.Requirements":
    """The requirements in an input, with --max-fleet in place of its own limit."""
    requirements = fleetfit.read_requirements(path)
    return requirements if max_fleet is None else replace(requirements, max_fleet=max_fleet)


def plan_path(path: Path) -> Path:
    """The file that PLAN stands for: itself, or the plan.json of a folder."""
    return path / "plan.json" if path.is_dir() else path


source = _all_of(click.argument("source", metavar="INPUT", type=PATH), reading)

saved_plan = click.argument("saved", metavar="PLAN", type=PATH, callback=lambda _, __, path: plan_path(path))
method = click.option("--method", default="auto", metavar="M", help=f"One of {', '.join(METHODS)}.  [default: auto]")

effort = _all_of(
    click.option(
        "--time-limit", type=POSITIVE, metavar="S", help="Wall-clock seconds.  [default: 60, or none with --iterations]"
    ),
    click.option(
        "--iterations",
        type=click.IntRange(1),
        metavar="N",
        help="A limit on the method's main loop. Without --time-limit, the same seed repeats exactly.",
    ),
    click.option("--workers", type=click.IntRange(1), metavar="N", help="Cores to use.  [default: all]"),
)

seed = click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The random seed.  [default: 0]")


def out(default: str) -> Decorator:
    """The output folder."""
    text = f"The output folder.  [default: {default}]"
    return click.option("--out", type=PATH, metavar="DIR", help=text)


def default_folder(source: Path, suffix: str = "") -> Path:
    """A folder under out/, named after the input."""
    whole = source.resolve()
    name = whole.parent.name if whole.name == "case.toml" else whole.name if whole.is_dir() else whole.stem
    return Path("out", name + suffix)


def claim(folder: Path, *files: str) -> None:
    """Creates the output folder, checks that `files` can be written, and holds it until the command ends."""
    from fleetfit import results

    results.prepare_folder(folder, *files)
    click.get_current_context().with_resource(results.locked(folder))


def _pairs(_context: click.Context, _parameter: click.Parameter, given: Sequence[str]) -> dict[str, Any]:
    pairs = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not equals:
            raise click.BadParameter(f"{text!r} is not of the form NAME=VALUE")
        name = name.strip().replace("-", "_")
        try:
            pairs[name] = json.loads(value.lower().replace("none", "null"))
        except ValueError:
            pairs[name] = value
    return pairs


class Listed(click.ParamType):
    """Values of one type, separated by commas."""

    name = "list"

    def __init__(self, each: click.ParamType) -> None:
        self._each = each

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[Any]:
        parts = value.split(",") if isinstance(value, str) else value
        return [self._each.convert(str(part).strip(), param, ctx) for part in parts]


own = _all_of(
    click.option("--day-solver", metavar="NAME", help=f"What routes each day: {', '.join(DAY_SOLVERS)}."),
    click.option("--warm-start", metavar="M", help="The method that supplies the first plan, or none."),
    click.option(
        "--solver", metavar="NAME", help="For a compact model: any solver that Pyomo knows.  [default: highs]"
    ),
    click.option("--printed", is_flag=True, help="For rmh, bap and the compact models: the paper's own form."),
    click.option("--gap", type=PERCENT, metavar="PERCENT", help="Stop once the proven gap is this small."),
    click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler whose workers route the days."),
    click.option(
        "--subset-days",
        "sizes",
        type=Listed(click.IntRange(1)),
        metavar="M,M",
        help="For subset: how many of the largest days to design for.  [default: 1,2,3,4,5]",
    ),
    click.option(
        "--option",
        "-o",
        "more",
        multiple=True,
        callback=_pairs,
        metavar="NAME=VALUE",
        help="Any other option of the method, such as starts=2 for tabu. Repeat it for several.",
    ),
)


def solving(default_out: str) -> Decorator:
    """The options that `plan` and `evaluate` share."""
    return _all_of(
        method,
        effort,
        seed,
        out(default_out),
        click.option("--start", type=PATH, metavar="PLAN.json", help="A plan to start from."),
        click.option("--resume", is_flag=True, help="Continue from the checkpoint in the output folder."),
        click.option("--log", is_flag=True, help="Print each round of column generation and each node of a tree."),
        click.option("--solver-log", is_flag=True, help="Print the log of HiGHS, or of the solver that is named."),
        own,
    )


def take_own(settings: dict[str, Any]) -> dict[str, Any]:
    """Removes the flags of `own` from a command's settings, and returns those given as the method's options."""
    given = {name: settings.pop(name) for name in ("day_solver", "warm_start", "solver", "scheduler", "sizes", "gap")}
    if given["warm_start"] == "none":
        given["warm_start"] = False
    if settings.pop("printed"):
        given |= {"printed": True} if settings.get("method") in ("rmh", "bap") else {"tighten": False}
    more = settings.pop("more")
    if shared := [name for name in more if name in {*SETTINGS, "method", "seed", "seeds", "problem", "plan"}]:
        raise click.BadParameter(f"{shared[0]} is not an option of a method; see --help", param_hint="--option")
    return {**{name: value for name, value in given.items() if value is not None}, **more}
