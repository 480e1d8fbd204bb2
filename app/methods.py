"""The methods and day solvers by name. Each is imported only when it is chosen."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, is_dataclass, replace
from difflib import get_close_matches
from numbers import Integral, Real
from pkgutil import resolve_name
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, NamedTuple, get_args, get_origin

from fleetfit.core.errors import InputError

if TYPE_CHECKING:
    from fleetfit.core.plan.plan import Plan


class Method(NamedTuple):
    """Where a method's function is, as "module:name" below fleetfit, and what it does."""

    target: str
    summary: str


METHODS: Mapping[str, Method] = {
    "auto": Method(
        "decomposition.methods.auto:auto", "the best choice for the problem, with a proof where one is cheap"
    ),
    "rmh": Method("decomposition.methods.rmh:rmh", "restricted master heuristic (Bertoli et al.)"),
    "bap": Method("decomposition.methods.bap:bap", "branch and price (Bertoli et al.)"),
    "exact": Method("decomposition.methods.exact:exact", "the fastest way to a proof, or else a proven bound"),
    "milp-hire": Method("decomposition.methods.compact:milp_hire", "MILP (16) of Mardaneh et al."),
    "milp-abs": Method("decomposition.methods.compact:milp_abs", "MILP (24) of Mardaneh et al."),
    "multigraph-mip": Method("decomposition.methods.compact:multigraph_mip", "MIP (1)-(11) of Lai and Demirag"),
    "cross-entropy": Method("heuristics.papers.cross_entropy.method:cross_entropy", "cross entropy (Mardaneh et al.)"),
    "ils-rvnd-sp": Method(
        "decomposition.methods.ils_rvnd_sp:ils_rvnd_sp", "ILS with set partitioning (Subramanian et al.)"
    ),
    "insertion": Method("decomposition.methods.lai:insertion", "insertion heuristic (Lai and Demirag)"),
    "tabu": Method("decomposition.methods.lai:tabu", "tabu search (Lai and Demirag)"),
    "union": Method("decomposition.methods.baselines:union", "baseline: the union of each day's best fleet"),
    "subset": Method("decomposition.methods.baselines:subset", "baseline: a fleet designed for the busiest days"),
}

DAY_SOLVERS: Mapping[str, str] = {
    "default": "decomposition.routing.day_solver:default_day_solver",
    "ils-rvnd-sp": "decomposition.methods.ils_rvnd_sp:ils_day_solver",
    "ils": "decomposition.methods.ils_rvnd_sp:ils_day_solver",
    "insertion": "heuristics.papers.lai.solvers:insertion_day_solver",
    "tabu": "heuristics.papers.lai.solvers:tabu_day_solver",
    "exact": "decomposition.exact.day_solver:exact_day_solver",
    "pyvrp": "heuristics.pyvrp_solver:pyvrp_day_solver",
}

SETTINGS = ("time_limit", "iterations", "workers", "start", "progress", "stop", "log", "solver_log")
"""What every solve takes beside the method, the seed and the method's own options."""

_TYPES: Mapping[type, tuple[type, str]] = {
    bool: (bool, "true or false"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    str: (str, "a name"),
    NoneType: (NoneType, "none"),
}


def load_method(name: str) -> "Callable[..., Plan]":
    """The function of a method: `f(problem, run, **options)`."""
    require_known("method", name, METHODS)
    return resolve_name(f"fleetfit.{METHODS[name].target}")


def options_of(function: Callable[..., Any]) -> list[str]:
    """The names of a method's own options."""
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


def checked_options(name: str, function: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The options as the method's function takes them. Refuses any that it does not take."""
    taken = options_of(function)
    if refused := [option for option in options if option not in taken]:
        offer = f"its options are {', '.join(taken)}" if taken else "it has no options of its own"
        raise InputError(*(f"the method {name} does not take the option {option}; {offer}" for option in refused))
    checked = dict(options)
    if (solver := checked.get("day_solver")) is not None and not callable(solver):
        require_known("day solver", solver, DAY_SOLVERS)
        checked["day_solver"] = resolve_name(f"fleetfit.{DAY_SOLVERS[solver]}")
    if isinstance(first := checked.get("warm_start"), str):
        checked["warm_start"] = load_method(first)
    parameters = inspect.signature(function).parameters
    for option, value in checked.items():
        if option == "parameters":
            checked[option] = _tuned(option, value, parameters[option].default)
        elif option != "warm_start" or not callable(value):
            _require_type(option, value, parameters[option].annotation)
    return checked


def _tuned(path: str, given: Any, default: Any) -> Any:
    """A parameter object like `default`, from one of its class or from a mapping of the fields that differ.

    Each part is read in the same way. The classes check the range of a single number.
    """
    kind = type(default)
    if isinstance(given, kind):
        given = vars(given)
    if not isinstance(given, Mapping):
        raise InputError(f"{path} takes {kind.__name__} or a dictionary of its fields, not {type(given).__name__}")
    annotations = {field.name: field.type for field in fields(default)}
    for name in given:
        require_known(f"field of {path}", name, annotations)
    values = {n: _field(f"{path}.{n}", value, annotations[n], getattr(default, n)) for n, value in given.items()}
    return replace(default, **values)


def _field(path: str, given: Any, annotation: Any, default: Any) -> Any:
    """The value of one field of a parameter object, which may be a part or a tuple."""
    if is_dataclass(default):
        return _tuned(path, given, default)
    if get_origin(annotation) is tuple:
        members = get_args(annotation)
        if members[-1] is Ellipsis and isinstance(given, tuple | list) and given:
            members = members[:1] * len(given)
        if not isinstance(given, tuple | list) or len(given) != len(members) or members[-1] is Ellipsis:
            raise InputError(f"{path} is {given!r}; give a tuple like {default!r}")
        return tuple(_field(path, value, member, default[0]) for value, member in zip(given, members, strict=True))
    _require_type(path, given, annotation)
    if isinstance(given, Real) and not math.isfinite(given):
        raise InputError(f"{path} is {given!r}; give a finite number")
    if isinstance(given, Real) and float(given) < 0 <= default:
        raise InputError(f"{path} is {given!r}; give a number from 0")
    return given


def _require_type(option: str, value: object, annotation: Any) -> None:
    """Checks an option that is annotated as a switch, a number or a name. The method checks its range."""
    allowed = get_args(annotation) if isinstance(annotation, UnionType) else (annotation,)
    if all(t in _TYPES for t in allowed) and not any(isinstance(value, _TYPES[t][0]) for t in allowed):
        raise InputError(f"the option {option} is {value!r}; give {' or '.join(_TYPES[t][1] for t in allowed)}")


def require_known(what: str, name: object, known: Collection[str]) -> None:
    """Raises InputError, with a suggestion, unless `name` is one of `known`."""
    if not isinstance(name, str) or name not in known:
        close = get_close_matches(str(name).lower().replace("_", "-"), known, n=1)
        hint = f"did you mean {close[0]}? Use" if close else "use"
        raise InputError(f"no {what} is called {name!r}; {hint} one of {', '.join(known)}")
