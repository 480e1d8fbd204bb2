"""Plans that no method of ours made: saved files, and the answers of a user's own function."""

import inspect
import math
import os
import runpy
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.plan.check import check, priced
from fleetfit.core.plan.plan import Plan, Progress
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.plan_file import read_plan
from fleetfit.methods import METHODS

Entry = str | os.PathLike[str] | Plan | Callable[..., Plan]
"""A method's name, a plan or its path, a function, or where one is: "file.py:name" or "module:name"."""


class FunctionError(Exception):
    """A user's function raised an exception of its own."""


def resolved(entry: Entry) -> tuple[str, Entry]:
    """An entry's name, and the entry with a path as a Path and a function loaded. Any other text is a method's name."""
    if isinstance(entry, Plan):
        return f"{entry.method} (given)" if entry.method else "given plan", entry
    if callable(entry):
        return getattr(entry, "__name__", type(entry).__name__), entry
    if not isinstance(entry, str | os.PathLike):
        raise InputError(f"cannot compare {entry!r}; give a method's name, a plan, a file or a function")
    if entry in METHODS:
        return str(entry), entry
    path = Path(entry)
    if path.is_file() or (path / "plan.json").is_file():
        return str(entry), path
    if path.suffix.casefold() in (".json", ".sol") or not isinstance(entry, str):
        raise InputError(f"{path}: there is no such plan; give a plan.json, its folder, or a .sol file")
    home, _, name = entry.rpartition(":")
    return (name, _function(home, name)) if home and name.isidentifier() else (entry, entry)


def outside_plan(problem: Problem, entry: Entry, settings: Mapping[str, Any]) -> Plan:
    """The entry's plan, checked and priced, without the status and the bounds that it claims, also in its history.

    A function gets the problem, and those of `settings` that it has a parameter for. A cost of NaN is filled in.
    """
    if isinstance(entry, Plan):
        plan = entry
    elif callable(entry):
        plan = _called(entry, problem, settings)
    else:
        plan = read_plan(entry, problem)
    if not isinstance(plan, Plan):
        raise InvalidPlanError(f"it returned {type(plan).__name__}, not a Plan")
    history = [replace(step, lower_bound=None) for step in plan.history if isinstance(step, Progress)]
    plan = replace(plan, status="feasible", lower_bound=None, history=history, fleet_ranges={}, relative_to="")
    true = priced(problem, plan)
    check(problem, true if math.isnan(plan.cost) else plan)
    return true


def _called(function: Callable[..., Plan], problem: Problem, settings: Mapping[str, Any]) -> Plan:
    try:
        parameters = inspect.signature(function).parameters
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
        taken = {k: v for k, v in settings.items() if v is not None and (takes_any or k in parameters)}
        return function(problem, **taken)
    except Exception as error:
        raise FunctionError(f"{type(error).__name__}: {error}") from error


def _function(home: str, name: str) -> Callable[..., Plan]:
    try:
        function = runpy.run_path(home).get(name) if home.endswith(".py") else resolve_name(f"{home}:{name}")
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"cannot load {home}:{name} ({reason}); give file.py:function or module:function") from None
    if not callable(function):
        raise InputError(f"{home} has no function called {name}; give one that takes a problem and returns a Plan")
    return function
