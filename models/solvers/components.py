"""The parts of a Pyomo model as a linear solver sees them. Every part that it cannot honour is refused by name."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo import core
from pyomo.common.modeling import unique_component_name

from fleetfit.core.errors import UnsupportedError

_HONOURED = {core.Block, core.Constraint, core.Objective, core.Var}
_INERT = {
    *(core.BooleanVar, core.BuildAction, core.BuildCheck, core.Expression, core.ExternalFunction),
    *(core.Param, core.RangeSet, core.Set, core.SetOf, core.Suffix),
}
"""These restrict nothing, unless a constraint uses them."""

_APPLY = 'apply TransformationFactory("{}") to the model first'
_REMEDIES = {
    "SOSConstraint": "write it with binary variables, or name a solver that takes it, such as cbc or scip",
    "Disjunct": _APPLY.format("gdp.bigm"),
    "Disjunction": _APPLY.format("gdp.bigm"),
    "LogicalConstraint": _APPLY.format("contrib.logical_to_disjunctive") + ', and then "gdp.bigm"',
    "Complementarity": _APPLY.format("mpec.simple_disjunction"),
}


def require_honoured(model: Any, solver: str = "HiGHS", *, sos: bool = False) -> None:
    """Raises UnsupportedError for each active component that the solver would ignore."""
    faults = [_fault(part, solver) for part in _beyond_rows(model) if not (sos and part.ctype is core.SOSConstraint)]
    if faults:
        raise UnsupportedError(*faults)


def require_plain_domains(variables: Any, solver: str = "HiGHS") -> None:
    """Raises UnsupportedError unless each variable ranges over an interval, or over the whole numbers in one."""
    for variable in {id(variable.domain): variable for variable in variables}.values():
        first, _, step = variable.domain.get_interval() or (None, None, None)
        if not (step == 0 or (step == 1 and (first is None or first == int(first)))):
            raise UnsupportedError(
                f"the domain of {variable.name} has steps or gaps, which {solver} cannot honour; "
                "write it as a multiple of a whole number, or with binary variables"
            )


def only_objective(model: Any) -> Any:
    """The active objective. Raises UnsupportedError unless there is exactly one."""
    objectives = list(model.component_data_objects(core.Objective, active=True))
    if len(objectives) != 1:
        raise UnsupportedError(f"the model has {len(objectives)} active objectives; leave exactly one")
    return objectives[0]


@contextmanager
def objective_replaced(model: Any, expression: Any) -> Iterator[None]:
    """For the time being, the model optimises `expression`, in the sense of its own objective."""
    original = only_objective(model)
    stand_in = core.Objective(expr=expression, sense=original.sense)
    model.add_component(unique_component_name(model, "scaled_objective"), stand_in)
    original.deactivate()
    try:
        yield
    finally:
        model.del_component(stand_in)
        original.activate()


def _beyond_rows(model: Any) -> list[Any]:
    return [
        part
        for block in model.block_data_objects(active=True)
        for part in block.component_objects(active=True, descend_into=False)
        if (part.ctype is core.Suffix and part.local_name == "sosno" and len(part))
        or (part.ctype not in _HONOURED and part.ctype not in _INERT and _restricts(part))
    ]


def _restricts(part: Any) -> bool:
    return not part.is_indexed() or any(getattr(member, "active", True) for member in part.values())


def _fault(part: Any, solver: str) -> str:
    owner = part.parent_block().parent_component()
    if isinstance(owner, core.Piecewise):
        return f'{owner.name} is a Piecewise in a form that {solver} cannot honour; give it pw_repn="INC"'
    kind = part.ctype.__name__
    remedy = _REMEDIES.get(kind, "write it as linear constraints, or deactivate it")
    return f"{part.name} is a {kind}, which {solver} cannot honour; {remedy}"
