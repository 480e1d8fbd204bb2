"""The command line. Each command is `command` in the module of its name, imported only when it is run."""

import gc
import io
import os
import signal
import sys
import time
import warnings
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

import click

from fleetfit.cli.memory import lacks_memory, spare_address_space
from fleetfit.cli.streams import lenient_streams
from fleetfit.core.errors import FleetfitError, InputError, InputWarning, InvalidPlanError, NoPlanError

STARTED = time.monotonic()

COMMANDS = {
    "plan": "Choose a fleet and route every day.",
    "inspect": "Show how an input is read, and solve nothing.",
    "baseline": "Price the routes as driven, and list the rules that they break.",
    "evaluate": "Route every day with a given fleet.",
    "what-if": "Vary demand, prices, shifts, capacity or the fleet.",
    "check": "Check a plan against its input, and price it.",
    "gap": "Prove how far from optimal a given plan can be.",
    "report": "Rebuild the report of a saved plan.",
    "compare": "Compare methods and seeds on one or many inputs.",
    "size": "Size a fleet from vehicles needed per period, with no routing.",
    "init": "Write a starter case, or draft one around your own files.",
    "generate": "Write a seeded case of a paper's family.",
    "export": "Write a formulation as an LP or MPS file.",
}

FAULT, BAD_INPUT, NO_PLAN, INTERRUPTED = 1, 2, 3, 130

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
"""Ctrl-C, a request to end, and a terminal that has closed. The program takes them all alike."""

_EXITS = {
    InvalidPlanError: (FAULT, "invalid plan"),
    InputError: (BAD_INPUT, "error"),
    NoPlanError: (NO_PLAN, "no plan"),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"fleetfit.cli.{cmd_name.replace('-', '_')}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def main(self, *arguments: Any, **named: Any) -> Any:
        with lenient_streams() as output:
            try:
                return super().main(*arguments, **named)
            except SystemExit as ending:
                output.flush()
                if output.error is None:
                    raise
                click.echo(f"error: standard output cannot be written ({output.error.strerror})", err=True)
                raise SystemExit(ending.code or BAD_INPUT) from None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                _show_input_warnings()
                return super().invoke(ctx)
        except FleetfitError as error:
            code, label = next(
                (ending for cause, ending in _EXITS.items() if isinstance(error, cause)), _EXITS[InputError]
            )
            for line in str(error).splitlines():
                click.echo(f"{label}: {printable(line)}", err=True)
            ctx.exit(code)
        except (OSError, MemoryError, ImportError, RuntimeError, SystemError) as error:
            if lacks_memory(error):
                click.echo("error: memory ran out; allow more, or use a smaller input", err=True)
                ctx.exit(NO_PLAN)
            if not isinstance(error, OSError):
                raise
            click.echo(f"error: {error}", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group("fleetfit", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="fleetfit")
def cli() -> None:
    """Which vehicles to own, which to hire, and how far from optimal that answer is.

    Exit codes: 0 done, 1 check found a fault, 2 bad input, 3 infeasible or no plan found.
    """


def main() -> None:
    """The entry point of the `fleetfit` program."""
    # --workers decides how many cores are busy, so numpy's libraries must not start threads of their own.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is signal.SIG_DFL:  # which would end the process without any cleaning up
            signal.signal(number, signal.default_int_handler)
    spare_address_space()
    gc.set_threshold(100_000)  # imports and plans make many objects, and hardly any garbage in cycles
    try:
        cli(prog_name="fleetfit", obj=STARTED)
    except SystemExit as ending:
        highs = sys.modules.get("fleetfit.models.solvers.highs")
        if highs is not None and highs.still_running():
            leave(ending.code if isinstance(ending.code, int) else 0)
        gc.freeze()  # spares the interpreter a last, slow collection
        raise


def leave(code: int) -> NoReturn:
    """Ends the process without waiting for other threads."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):  # it may be closed, or in the middle of the write that a signal has interrupted
            stream.flush()
    os._exit(code)


def printable(text: str) -> str:
    """A user's text with control characters spelt out, so that it cannot steer the terminal."""
    return "".join(ascii(c)[1:-1] if c < " " or "\x7f" <= c < "\xa0" else c for c in text)


def _show_input_warnings() -> None:
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            click.echo(f"warning: {printable(str(message))}", err=True)
        else:
            show_others(message, category, *place, **more)

    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = show
