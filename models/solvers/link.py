"""Loads a linear Pyomo model into HiGHS, and its solution back into the model.

Pyomo's own interface redirects the process's output while it solves, so it cannot run on several threads, and it
cannot leave a run that overstays its deadline.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Constraint, maximize
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.errors import UnsupportedError
from fleetfit.models.solvers.components import only_objective, require_honoured, require_plain_domains
from fleetfit.models.solvers.highs import MipSettings, Outcome, Program

_NEGLIGIBLE = 1e-9


class Link:
    """A model's active constraints and objective as a `Program`.

    Outcomes and duals are in the model's own sense. Cutoffs and callbacks always see a minimisation. `scale` is the
    program's, and shows in none of them. `costs` is the objective that it minimises, by column.
    """

    def __init__(self, model: Any, *, threads: int = 1, scale: float = 1.0) -> None:
        require_honoured(model)
        self.variables: list[Any] = []
        self._column: dict[int, int] = {}
        self._row: dict[int, int] = {}
        objective = only_objective(model)
        self._sign = -1.0 if objective.sense == maximize else 1.0
        columns, coefficients, constant = self._terms(objective.expr, objective)
        self.program = Program(threads=threads, offset=self._sign * constant, scale=scale)
        self._loaded = 0
        self.add_constraints(model.component_data_objects(Constraint, active=True))
        self.costs = self._sign * np.bincount(np.array(columns, dtype=np.int64), coefficients, len(self.variables))
        self.program.set_costs(np.arange(len(self.costs)), self.costs)

    def add_constraints(self, constraints: Iterable[Any]) -> None:
        """Loads constraints that were added to the model after the link was made."""
        starts, columns, coefficients, lower, upper = [0], [], [], [], []
        for constraint in constraints:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            row_columns, row_coefficients, constant = self._terms(body, constraint)
            if 0 < max(map(abs, row_coefficients), default=0) <= _NEGLIGIBLE:
                raise UnsupportedError(f"{constraint.name} has only coefficients that HiGHS takes for 0; scale it up")
            self._row[id(constraint)] = len(self._row)
            columns += row_columns
            coefficients += row_coefficients
            starts.append(len(columns))
            lower.append(-math.inf if low is None else low - constant)
            upper.append(math.inf if high is None else high - constant)
        if new := self.variables[self._loaded :]:
            require_plain_domains(new)
            bounds = [variable.bounds for variable in new]
            self.program.add_columns(
                np.zeros(len(new)),
                [-math.inf if low is None else low for low, _ in bounds],
                [math.inf if high is None else high for _, high in bounds],
                integer=[variable.is_integer() for variable in new],
            )
            self._loaded = len(self.variables)
        if lower:
            matrix = sparse.csr_array((coefficients, columns, starts), shape=(len(lower), max(1, self._loaded)))
            self.program.add_rows(lower, upper, matrix)

    def column(self, variable: Any) -> int:
        """A variable's position in `Outcome.values`."""
        return self._column[id(variable)]

    def row(self, constraint: Any) -> int:
        """A constraint's position in `Outcome.duals`."""
        return self._row[id(constraint)]

    def relax(self, budget: Budget) -> Outcome:
        """Solves the linear relaxation, and loads its solution into the model."""
        return self._finish(self.program.relax(budget))

    def solve(self, budget: Budget, settings: MipSettings | None = None, *, warm: bool = False) -> Outcome:
        """Solves, and loads the best solution into the model. `warm` starts from the variables' values."""
        start = [variable.value or 0.0 for variable in self.variables] if warm else None
        return self._finish(self.program.solve(budget, settings, start))

    def load(self, values: Floats) -> None:
        """Sets the model's variables."""
        for variable, value in zip(self.variables, values.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)

    def _finish(self, outcome: Outcome) -> Outcome:
        if outcome.values is not None:
            self.load(outcome.values)
        duals = None if outcome.duals is None else self._sign * outcome.duals
        return replace(outcome, objective=self._sign * outcome.objective, bound=self._sign * outcome.bound, duals=duals)

    def _terms(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        variables, coefficients, constant = _plain_terms(expression) or _general_terms(expression, owner)
        columns = []
        for variable in variables:
            column = self._column.setdefault(id(variable), len(self.variables))
            if column == len(self.variables):
                self.variables.append(variable)
            columns.append(column)
        return columns, coefficients, constant


_Terms = tuple[list[Any], list[float], float]


def _plain_terms(expression: Any) -> _Terms | None:
    """The terms of a plain sum of numbers times free variables, or None. It is quicker, and keeps zero terms."""
    if expression.__class__ is not LinearExpression:
        return None
    variables, coefficients = [], []
    for term in expression.args:
        coefficient, variable = term.args if term.__class__ is MonomialTermExpression else (1.0, term)
        if variable.__class__ is not VarData or variable.fixed or not isinstance(coefficient, int | float):
            return None
        variables.append(variable)
        coefficients.append(coefficient)
    return variables, coefficients, 0.0


def _general_terms(expression: Any, owner: Any) -> _Terms:
    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        raise UnsupportedError(f"{owner.name} is not linear, which HiGHS needs; name another solver")
    return list(terms.linear_vars), list(terms.linear_coefs), float(terms.constant)
