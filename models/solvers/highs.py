"""The one file that talks to HiGHS: a persistent program in arrays, solved under a deadline that always holds."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fleetfit.core.arrays import Floats
from fleetfit.core.budget import Budget
from fleetfit.core.errors import UnsupportedError
from fleetfit.core.plan.solver_report import Status
from fleetfit.models.solvers.outcome import MipSettings, Outcome, scale_for
from fleetfit.models.solvers.watch import Watch, still_running

__all__ = ["MipSettings", "Outcome", "Program", "Status", "scale_for", "still_running"]

_SAME_OBJECTIVE = 1e-6
"""HiGHS rounds a start's whole variables, which may move its objective by this share."""


class Program:
    """Minimise `offset + cost . x` within row and column bounds. Linear programs restart from the last basis.

    HiGHS's tolerances are absolute, so it sees every cost times `scale`; see `scale_for`. Callers see their own units.
    """

    def __init__(self, *, threads: int = 1, offset: float = 0.0, scale: float = 1.0) -> None:
        if not 0 < scale < math.inf:
            raise ValueError(f"the scale must be positive and finite, not {scale}")
        self.scale = scale
        self._highs: Any = highspy.Highs()
        self._threads = threads
        self._integer = np.zeros(0, dtype=np.bool_)
        self._watch: Watch | None = None
        self._call("setOptionValue", "output_flag", False)
        self._call("changeObjectiveOffset", float(self._scaled(offset)[0]))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._ready().getNumRow(), len(self._integer)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, matrix: Any = None) -> None:
        """Appends rows. `matrix` holds their coefficients in the existing columns."""
        low, high = np.broadcast_arrays(_floats(lower), _floats(upper))
        rows = sparse.csr_array((len(low), 1) if matrix is None else matrix)
        self._call("addRows", len(low), _floats(low), _floats(high), *_packed(rows))

    def add_columns(
        self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike, matrix: Any = None, *, integer: ArrayLike = False
    ) -> None:
        """Appends columns. `matrix` holds their coefficients in the existing rows."""
        costs, low, high = map(_floats, np.broadcast_arrays(self._scaled(cost), lower, upper))
        columns = sparse.csc_array((1, len(costs)) if matrix is None else matrix)
        self._call("addCols", len(costs), costs, low, high, *_packed(columns))
        self._integer = np.concatenate((self._integer, np.broadcast_to(np.asarray(integer, np.bool_), costs.shape)))

    def bound_columns(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Changes the bounds of columns."""
        self._call("changeColsBounds", *_selection(columns, lower, upper))

    def bound_rows(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Changes the bounds of rows."""
        for row, low, high in zip(*_selection(rows, lower, upper)[1:], strict=True):
            self._call("changeRowBounds", row, low, high)

    def set_costs(self, columns: ArrayLike, cost: ArrayLike) -> None:
        """Changes the costs of columns."""
        self._call("changeColsCost", *_selection(columns, self._scaled(cost)))

    def delete_columns(self, columns: ArrayLike) -> None:
        """Removes columns. Later ones move up."""
        count, indices = _selection(columns)
        self._call("deleteCols", count, indices)
        self._integer = np.delete(self._integer, indices)

    def delete_rows(self, rows: ArrayLike) -> None:
        """Removes rows. Later ones move up."""
        self._call("deleteRows", *_selection(rows))

    def relax(self, budget: Budget, options: Mapping[str, Any] | None = None) -> Outcome:
        """Solves the linear relaxation."""
        if budget.expired():
            return Outcome("unknown")
        limit = self._ready().getRunTime() + budget.remaining()
        highs = self._configure(False, budget, {"time_limit": limit, **(options or {})})
        self._watch = watch = Watch(highs, budget)
        if not watch.run():
            return Outcome("unknown")
        if (status := _status(self._ready(), watch.status)) != "optimal":
            return Outcome(status, bound=math.inf if status == "infeasible" else -math.inf)
        solution = highs.getSolution()
        value = (highs.getObjectiveValue() if len(self._integer) else highs.getObjectiveOffset()[1]) / self.scale
        duals = np.array(solution.row_dual) / self.scale, np.array(solution.col_dual) / self.scale
        return Outcome(status, value, value, np.array(solution.col_value), *duals)

    def solve(self, budget: Budget, settings: MipSettings | None = None, start: ArrayLike | None = None) -> Outcome:
        """Solves the mixed-integer program, from the complete solution `start` if one is given."""
        settings = settings or MipSettings()
        if budget.expired() or not self._integer.any():
            linear = self.relax(budget)
            return Outcome("infeasible", bound=settings.cutoff) if linear.bound >= settings.cutoff else linear
        found = self._search(budget, settings, start)
        return replace(found, objective=found.objective / self.scale, bound=found.bound / self.scale)

    def _search(self, budget: Budget, settings: MipSettings, start: ArrayLike | None) -> Outcome:
        """The outcome in HiGHS's units."""
        options = {
            "time_limit": budget.remaining(),
            "random_seed": budget.seed % 2**31,
            "mip_rel_gap": float(settings.gap),
            "mip_abs_gap": 5e-7,
            "objective_bound": float(settings.cutoff) * self.scale,
            **({} if settings.max_nodes is None else {"mip_max_nodes": min(int(settings.max_nodes), 2**31 - 1)}),
            **(settings.options or {}),
        }
        highs = self._configure(True, budget, options)
        cutoff = highs.getOptions().objective_bound  # the options may have set another
        self._call("clearSolver")  # an earlier run's solution would be taken as a start, and override the cutoff
        offered = math.inf if start is None else self._start_from(_floats(start))
        self._watch = watch = Watch(highs, budget, settings, self.scale)
        if watch.run():
            found = self._finished(watch, cutoff, gapless=options["mip_rel_gap"] == 0)
            ending, nodes = highs.modelStatusToString(highs.getModelStatus()), highs.getInfo().mip_node_count
        else:
            found, ending, nodes = _mip_outcome(*watch.best, watch.bound, cutoff), "Left running", watch.nodes
        accepted = None
        if start is not None:  # HiGHS reports a start as its first solution, unless presolve has a better one
            first = found.objective if watch.first is None else watch.first
            accepted = math.isfinite(offered) and first <= offered + _SAME_OBJECTIVE * (1 + abs(offered))
        return replace(found, ending=ending, nodes=max(0, nodes), start_accepted=accepted)

    def _finished(self, watch: Watch, cutoff: float, *, gapless: bool) -> Outcome:
        """The outcome of a search that has ended. HiGHS calls it optimal within whatever gap it was allowed."""
        highs = self._ready()
        status, info = _status(highs, watch.status), highs.getInfo()
        if watch.status == highspy.HighsStatus.kError:
            return Outcome("unknown")
        if status in ("infeasible", "unbounded"):
            return Outcome(status, bound=cutoff if status == "infeasible" else -math.inf)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return _mip_outcome(math.inf, None, watch.bound, cutoff)
        values = np.array(highs.getSolution().col_value)
        bound = info.objective_function_value if status == "optimal" and gapless else info.mip_dual_bound
        return _mip_outcome(info.objective_function_value, values, bound, cutoff)

    def _start_from(self, start: Floats) -> float:
        """Hands over a start, and returns its objective in HiGHS's units.

        A start is only a hint, so one that HiGHS rejects for leaving a column's bounds is done without. Its objective
        is then infinite.
        """
        count, columns, values = _selection(np.arange(len(self._integer)), start)
        if self._highs.setSolution(count, columns, values) == highspy.HighsStatus.kError:
            self._call("clearSolver")
            return math.inf
        costs, used = self._highs.getCols(count, columns)[2], values != 0
        return float(costs[used] @ values[used] + self._highs.getObjectiveOffset()[1])

    def _scaled(self, cost: ArrayLike) -> Floats:
        if np.isnan(costs := _floats(cost)).any():
            raise UnsupportedError("a cost in the model is not a number")
        return costs * self.scale

    def _ready(self) -> Any:
        """The solver, once a run that outlived its deadline has wound down."""
        if self._watch is not None:
            self._watch.release()
            self._watch = None
        return self._highs

    def _call(self, name: str, *arguments: Any) -> None:
        """Calls HiGHS, which on an error leaves the program as it was and raises nothing."""
        try:
            if getattr(self._ready(), name)(*arguments) != highspy.HighsStatus.kError:
                return
        except TypeError:
            if name != "setOptionValue":
                raise
        if name == "setOptionValue":
            raise UnsupportedError(f"HiGHS rejects the option {arguments[0]} = {arguments[1]!r}")
        raise UnsupportedError(
            f"HiGHS rejects part of the model ({name}); it takes coefficients below 1e15 and bounds below 1e20, "
            "so look for a huge or missing number, or use larger units"
        )

    def _configure(self, integer: bool, budget: Budget, options: Mapping[str, Any]) -> Any:
        self._call("resetOptions")
        shown = {"log_to_console": False, "output_flag": budget.solver_log is not None}
        for name, value in {**shown, "threads": self._threads, **options}.items():
            self._call("setOptionValue", name, value)
        if (columns := np.flatnonzero(self._integer).astype(np.int32)).size:
            self._call("changeColsIntegrality", len(columns), columns, np.full(len(columns), integer, dtype=np.uint8))
        return self._highs


def _mip_outcome(objective: float, values: Floats | None, bound: float, cutoff: float) -> Outcome:
    """Nodes above the cutoff are never searched, so no bound above it is proven."""
    bound = min(bound, objective, cutoff)
    if values is None or objective >= cutoff:
        return Outcome("infeasible" if bound >= cutoff else "unknown", bound=bound)
    return Outcome("optimal" if objective - bound <= 1e-6 else "feasible", objective, bound, values)


def _status(highs: Any, returned: Any) -> Status:
    kinds = highspy.HighsModelStatus
    if highs.getModelStatus() == kinds.kMemoryLimit:
        raise MemoryError
    if returned == highspy.HighsStatus.kError:
        return "unknown"
    names: dict[Any, Status] = {
        kinds.kOptimal: "optimal",
        kinds.kInfeasible: "infeasible",
        kinds.kObjectiveBound: "infeasible",
        kinds.kUnbounded: "unbounded",
    }
    if highs.getModelStatus() == kinds.kModelEmpty:
        lp = highs.getLp()
        rows_hold = all(low <= 0 <= high for low, high in zip(lp.row_lower_, lp.row_upper_, strict=True))
        return "optimal" if rows_hold else "infeasible"
    return names.get(highs.getModelStatus(), "unknown")


def _floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


def _packed(matrix: Any) -> tuple[Any, ...]:
    matrix.sum_duplicates()
    if np.isnan(matrix.data).any():
        raise UnsupportedError("a coefficient in the model is not a number")
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), _floats(matrix.data)


def _selection(indices: ArrayLike, *values: ArrayLike) -> tuple[Any, ...]:
    """The count, the indices in the rising order that HiGHS needs, and each of `values` in that order."""
    chosen = np.atleast_1d(np.asarray(indices, dtype=np.int32))
    order = np.argsort(chosen)
    return len(chosen), chosen[order], *(_floats(np.broadcast_to(v, chosen.shape))[order] for v in values)
