"""Every exported name documents its arguments, result and errors, in Google style. The reference is built from that."""

import ast
import dataclasses
import inspect
import re
import textwrap

import pytest

import fleetfit
from fleetfit import FleetfitError, InputError

CHECKS = {"amount", "optional_amount", "optional_count", "check_fields", "require_known", "require_problem"}
"""Functions whose only job is to raise InputError."""


def sections(thing):
    """The text under each heading of a docstring."""
    return dict(re.findall(r"^(\w+):\n((?:    .*\n|\n)+)", inspect.cleandoc(thing.__doc__ or "") + "\n", re.MULTILINE))


def entries(thing, *headings):
    text = "".join(sections(thing).get(heading, "") for heading in headings)
    return set(re.findall(r"^    \**(\w+)(?: \(.*?\))?: \S", text, re.MULTILINE))


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self", "cls"}


def errors(function):
    """The errors of fleetfit that a function raises in its own body, or through one of CHECKS."""
    if not inspect.isfunction(function) or not function.__code__.co_filename.endswith(".py"):
        return set()
    found = set()
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function)))):
        if isinstance(node, ast.Call) and (name := ast.unparse(node.func).rpartition(".")[2]):
            if name in CHECKS:
                found.add(InputError)
            elif name.endswith("Error") and name in fleetfit.__all__:
                found.add(getattr(fleetfit, name))
    return found


def missing_errors(thing, *functions):
    listed = entries(thing, "Raises") - {FleetfitError.__name__}
    raised = set().union(*map(errors, functions))
    return [f"Raises {e.__name__}" for e in raised if listed.isdisjoint(base.__name__ for base in e.__mro__)]


def function_faults(function, *, is_method=False):
    """A method without arguments is like a property: its summary states its result."""
    taken, listed = arguments(function), entries(function, "Args")
    faults = [f"Args {name}" for name in taken - listed] + [f"no argument {name}" for name in listed - taken]
    returns = inspect.signature(function).return_annotation not in (None, "None")
    if returns and (taken or not is_method) and sections(function).keys().isdisjoint({"Returns", "Yields"}):
        faults.append("Returns")
    return faults + missing_errors(function, function) + ([] if function.__doc__ else ["a docstring"])


def class_faults(owner):
    """A field that is made with `declare` has its description there."""
    members = vars(owner)
    if dataclasses.is_dataclass(owner):
        taken = {field.name for field in dataclasses.fields(owner) if field.init and "declared" not in field.metadata}
    elif hasattr(owner, "_fields"):
        taken = set(owner._fields)
    else:
        own = "__init__" in members and members["__init__"].__module__.startswith("fleetfit")
        taken = arguments(members["__init__"]) if own else set()
    listed = entries(owner, "Attributes", "Args") | entries(members.get("__init__", owner), "Args")
    faults = [f"Attributes {name}" for name in taken - listed if not name.startswith("_")]
    faults += missing_errors(owner, members.get("__init__"), members.get("__post_init__"))
    for name, member in members.items():
        if name.startswith("_") and name != "__call__":
            continue
        if inspect.isfunction(function := getattr(member, "__func__", member)):
            faults += [f"{name}: {fault}" for fault in function_faults(function, is_method=True)]
        elif (hasattr(member, "fget") or hasattr(member, "func")) and not member.__doc__:
            faults.append(f"{name}: a docstring")
    return faults if owner.__doc__ else [*faults, "a docstring"]


def faults_of(thing):
    return sorted(class_faults(thing) if inspect.isclass(thing) else function_faults(thing))


EXPORTED = {name: getattr(fleetfit, name) for name in fleetfit.__all__ if name not in ("generate", "plots")}
EXPORTED |= {f"generate.{name}": getattr(fleetfit.generate, name) for name in fleetfit.generate.__all__}
EXPORTED |= {f"plots.{name}": getattr(fleetfit.plots, name) for name in fleetfit.plots.__all__}


@pytest.mark.parametrize("name", EXPORTED)
def test_an_exported_name_is_documented(name):
    faults = faults_of(EXPORTED[name])
    assert not faults, f"{name} lacks: {'; '.join(faults)}"


def test_each_omission_is_noticed():
    @dataclasses.dataclass
    class Sparse:
        """A class.

        Attributes:
            told: Something.
        """

        told: int
        untold: int

        def half(self, number: int) -> int:
            """A method.

            Args:
                former: Something.
            """
            raise InputError("odd")

    in_method = ["half: Args number", "half: Raises InputError", "half: Returns", "half: no argument former"]
    assert faults_of(Sparse) == ["Attributes untold", *in_method]
