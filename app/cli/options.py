"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fleetfit.methods import METHODS

Decorator = Callable[[Any], Any]


def _all_of(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


source = click.argument("source", metavar="INPUT", type=click.Path(path_type=Path))

method = click.option("--method", default="auto", metavar="M", help=f"One of {', '.join(METHODS)}.  [default: auto]")

effort = _all_of(
    click.option(
        "--time-limit",
        type=click.FloatRange(0, min_open=True),
        metavar="S",
        help="Wall-clock seconds.  [default: 60, or none with --iterations]",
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

start = click.option("--start", type=click.Path(path_type=Path), metavar="PLAN.json", help="A plan to start from.")


def out(default: str) -> Decorator:
    """The output folder."""
    text = f"The output folder.  [default: {default}]"
    return click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help=text)


def default_folder(source: Path, suffix: str = "") -> Path:
    """A folder under out/, named after the input."""
    whole = source.resolve()
    name = whole.parent.name if whole.name == "case.toml" else whole.name if whole.is_dir() else whole.stem
    return Path("out", name + suffix)
