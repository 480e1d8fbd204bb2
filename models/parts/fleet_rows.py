"""The variables and rows of `core.plan.fleet_program` as Pyomo components, one for each family."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from pyomo.core import Constraint, NonNegativeIntegers, NonNegativeReals, Set, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from fleetfit.core.plan.fleet_program import FleetProgram
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.core.plan.linear_program import Key, LinearProgram, Row
from fleetfit.core.problem.problem import Problem

Terms = Iterable[tuple[float, Any]]
"""Pairs of a weight and a Pyomo variable."""

LABELLED = {
    "fleet": "owned",
    "sent": "required",
    "max_fleet": "fleet_size",
    "purchases": "purchases",
    "fleet_row": "fleet_limit",
    "cover": "own_or_hire",
    "hired_go_out": "hire_for_use",
    "max_hired": "hire_limit",
}
"""The families' names in the compact models and the route master, where days and kinds go by their labels."""

ROW_SIZE = 1000.0
"""There, a row in a user's units is scaled to this largest weight, so that a solver's tolerance suits any unit."""


def linear(terms: Terms) -> Any:
    """The weighted sum, in the form that loads quickest."""
    return LinearExpression([MonomialTermExpression(term) for term in terms])


def families(keyed: Mapping[Key, Any], first: Iterable[str] = ()) -> dict[str, dict[Key, Any]]:
    """The values by family and index. The families in `first` come first, even if they are empty."""
    found: dict[str, dict[Key, Any]] = defaultdict(dict, {family: {} for family in first})
    for key, value in keyed.items():
        found[key[0]][key[1:]] = value
    return found


def driver_families(terms: FleetTerms) -> tuple[str, ...]:
    """The families of variables that only a problem with drivers has."""
    return ("drivers", "agency") if terms.bases else ()


def add_variables(
    model: Any, program: LinearProgram, wanted: Iterable[str], whole: Collection[str], names: Mapping[str, str] = {}
) -> dict[Key, Any]:
    """Declares the `wanted` families, each under its name in `names` if it has one. Returns the variables by key."""
    declared = {}
    by_family = families(program.variables)
    for family in wanted:
        component = Var(list(by_family[family]), within=NonNegativeIntegers if family in whole else NonNegativeReals)
        model.add_component(names.get(family, family), component)
        for index, variable in by_family[family].items():
            component[index].bounds = variable.lower, finite(variable.upper)
            declared[family, *index] = component[index]
    return declared


def add_rows(
    model: Any,
    rows: Mapping[Key, Row],
    expand: Callable[[Key], Terms],
    names: Mapping[str, str] = {},
    size: float | None = None,
) -> None:
    """Declares every family of rows, those in `names` first and under those names.

    Args:
        expand: What stands for one of the program's variables in this model.
        size: The largest weight to which a row in a user's units is scaled. None keeps its units.
    """

    def relation(row: Row) -> Any:
        scale = size / row.unit if size and row.unit else 1
        body = linear((scale * weight * w, v) for key, weight in row.terms.items() for w, v in expand(key))
        return finite(scale * row.least), body, finite(scale * row.most)

    for family, found in families(rows, names).items():
        if () in found:
            model.add_component(names.get(family, family), Constraint(expr=relation(found[()])))
        elif found:
            model.add_component(names.get(family, family), component := Constraint(list(found)))
            for index, row in found.items():
                component[index] = relation(row)


def labelled_program(problem: Problem) -> FleetProgram:
    """An empty program in which kinds go by their labels. A label is the type's name, unless it has several kinds."""
    return FleetProgram(FleetTerms.of(problem), [role.label for role in problem.roles])


def add_labelled_rows(model: Any, rows: Mapping[Key, Row]) -> None:
    """`add_rows` for a model that has the variables under the names of `LABELLED`."""
    add_rows(model, rows, lambda key: [(1, _labelled(model, key))], LABELLED, ROW_SIZE)


def labelled_cost(model: Any, program: LinearProgram) -> Any:
    """The program's objective in such a model."""
    return program.constant + sum(variable.cost * _labelled(model, key) for key, variable in program.variables.items())


def add_fleet(model: Any, problem: Problem) -> None:
    """`owned` is v of Mardaneh et al., with their (9) and (12). `fleet_size` is their (1)."""
    program = labelled_program(problem).add_owning()
    model.types = Set(initialize=[role.label for role in problem.roles])
    add_variables(model, program, ("fleet", "bought", "beyond"), ["fleet"], LABELLED)
    add_labelled_rows(model, program.rows)


def finite(limit: float) -> float | None:
    """A limit as Pyomo takes it."""
    return None if math.isinf(limit) else limit


def _labelled(model: Any, key: Key) -> Any:
    return model.component(LABELLED.get(key[0], key[0]))[key[1:]]
