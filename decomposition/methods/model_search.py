"""Searches a Pyomo model that describes a plan, and claims no more than its numbers can carry."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from fleetfit.core.budget import Budget, now
from fleetfit.core.errors import InfeasibleError, InvalidPlanError, NoPlanError
from fleetfit.core.parameters import Count, Parameters, Positive, Share
from fleetfit.core.plan.check import cost_scale
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.solver_report import SolverReport
from fleetfit.core.run import Run
from fleetfit.models.compact.connectivity import add_connectivity_cuts
from fleetfit.models.compact.network import OutOfTimeError
from fleetfit.models.compact.rows import largest_weight
from fleetfit.models.parts.extensions import minimises_cost
from fleetfit.models.parts.scaling import Scaling, scaled_cost
from fleetfit.models.solvers.highs import MipSettings, Outcome
from fleetfit.models.solvers.link import Link
from fleetfit.models.solvers.options import Solver
from fleetfit.models.solvers.other_solvers import solve_with

LARGEST_WEIGHT = 1e8
"""A binary variable with such a weight in a row is whole only in name."""
_SAME = 1e-6
"""A solver's binaries are whole only within a tolerance, so its optimum may miss its plan's cost by this share."""


@dataclass(frozen=True, kw_only=True)
class ModelParameters(Parameters):
    """The search of one Pyomo model.

    Attributes:
        start_share: The most of the time that a heuristic gets, to find a start.
        start_seconds: Within that, it gets so many seconds...
        start_seconds_per_stop: ...and so many for each stop.
        start_iterations: Its effort on each day when there is no deadline.
        cut_share: The most of the time for connectivity cuts at the root.
        most_scalings: The most searches, each with the cost scaled by the best plan so far.
        rescale_factor: A plan within this factor of the size that was assumed needs no further search.
        repair_share: The most of the time for completing or repairing a start.
        repair_nodes: The nodes of each small program in that.
    """

    start_share: Share = 0.2
    start_seconds: float = 0.2
    start_seconds_per_stop: float = 0.04
    start_iterations: Count = 10_000
    cut_share: Share = 0.25
    most_scalings: Count = 3
    rescale_factor: Positive = 2
    repair_share: Share = 0.2
    repair_nodes: Count = 200


def search_model(
    model: Any, run: Run, solver: Solver, start: Plan | None, read: Callable[[Any], Plan], parameters: ModelParameters
) -> tuple[Plan, float]:
    """The best of `start`, which the model's variables must hold, and what `read` makes of the solver's solutions.

    The cost is scaled by the best plan's. If a plan of quite another size turns up, the search is repeated for that.
    A user's own objective is not scaled, and neither is the cost under an option that may be in its units.

    Returns:
        The plan with the solver's report, and a proven bound on the model as it stands, or minus infinity.
    """
    sound_rows = not hasattr(model, "network") or largest_weight(model) < LARGEST_WEIGHT
    began, outcomes = now(), []
    if solver.unsafe or not minimises_cost(model):
        if solver.unsafe:
            named = ", ".join(solver.unsafe)
            run.monitor.note(f"No bound is given, as the solver's may not hold under the options given: {named}.")
        outcome = _search(model, run, solver, start is not None, parameters.cut_share)
        plan = _read(model, outcome, read) or start or _fail(model, outcome, sound_rows and not solver.unsafe)
        return replace(plan, solver=_report(solver, [outcome], 1.0, began, start)), -math.inf
    best, proves = start, sound_rows and hasattr(model, "network")
    for _ in range(parameters.most_scalings):
        with scaled_cost(model, None if best is None else cost_scale(best)) as scaling:
            outcomes.append(
                outcome := _search(model, run, solver, best is not None, parameters.cut_share, scaling, proves)
            )
        plans = [plan for plan in (_read(model, outcome, read), best) if plan is not None]
        best = min(plans, key=lambda plan: plan.cost) if plans else _fail(model, outcome, sound_rows)
        size = cost_scale(best) or scaling.size
        settled = scaling.carries(size) and not scaling.distorts(size)
        near = scaling.size / parameters.rescale_factor <= size <= parameters.rescale_factor * scaling.size
        if settled or near or run.budget.expired():
            break
    assert best is not None
    best = replace(best, solver=_report(solver, outcomes, scaling.factor, began, start))
    bound, slack = outcome.bound / scaling.factor, _SAME * size
    if not (sound_rows and scaling.carries(size)) or bound > best.cost + slack:
        run.monitor.note(
            f"No bound is given, as the figures in {model.name} differ too much in size for a proof. Leave out a way "
            "or a price that is not available, rather than give it a huge number."
        )
        return best, -math.inf
    closed = outcome.status == "optimal" and bound >= best.cost - slack
    return best, best.cost if closed else min(bound, best.cost)


def _report(solver: Solver, outcomes: list[Outcome], factor: float, began: float, start: Plan | None) -> SolverReport:
    """The result of the last search, whose objective was scaled by `factor`, with the effort of them all."""
    last, nodes = outcomes[-1], [outcome.nodes for outcome in outcomes if outcome.nodes is not None]
    return SolverReport(
        name=solver.name,
        status=last.status,
        ending=last.ending,
        objective=last.objective / factor if math.isfinite(last.objective) else None,
        bound=last.bound / factor if math.isfinite(last.bound) else None,
        nodes=sum(nodes) if nodes else None,
        seconds=now() - began,
        start="none" if start is None else "as given",
        start_accepted=outcomes[0].start_accepted,
    )


def _read(model: Any, outcome: Outcome, read: Callable[[Any], Plan]) -> Plan | None:
    try:
        return read(model) if math.isfinite(outcome.objective) else None
    except InvalidPlanError:  # within the solver's tolerances, but not within the checker's
        return None


def _fail(model: Any, outcome: Outcome, sound: bool) -> NoReturn:
    """Raises the error that tells why the search gave no plan."""
    if math.isfinite(outcome.objective):
        raise NoPlanError(f"the solution of {model.name} is not a valid plan; if rows were removed, put them back")
    if outcome.status == "unbounded":
        raise NoPlanError(f"the objective of {model.name} is unbounded; give your own variables bounds")
    if outcome.status == "infeasible" and not sound:
        raise NoPlanError(
            f"the solver calls {model.name} infeasible, but its options or huge figures make that no proof"
        )
    if outcome.status != "infeasible":
        raise NoPlanError(f"{model.name} found no plan within its budget; allow more time, or use the method auto")
    if not hasattr(model, "network"):
        raise NoPlanError(f"no plan can be made of the columns in {model.name}; add more, or loosen the rows added")
    raise InfeasibleError(f"no plan exists: {model.name} is infeasible. Check the limits on vehicles and shifts.")


def _search(
    model: Any,
    run: Run,
    solver: Solver,
    warm: bool,
    cut_share: float,
    scaling: Scaling | None = None,
    proves: bool = False,
) -> Outcome:
    """Leaves the best solution in the model. An iteration is one node of HiGHS's tree.

    With a `scaling`, the objective is the cost, and its progress is reported: the bound too, if it `proves` any.
    """
    threads = run.workers if run.budget.timed else 1
    if solver.name != "highs":
        run.monitor.report(f"solving with {solver.name}")
        scale = 1.0 if solver.unsafe else None
        return solve_with(
            solver.name, model, run.budget, threads=threads, warm=warm, scale=scale, options=solver.options
        )
    try:
        link = TimedLink(model, run.budget, threads)
        cuts = scaling is not None and getattr(model, "tightened", False)
        root = add_connectivity_cuts(model, link, run.budget.share(cut_share)) if cuts else -math.inf
    except OutOfTimeError:
        return Outcome("unknown", ending="The time ran out while the model was loaded")
    run.monitor.report("branch and bound")

    def follow(cost: float, bound: float, _nodes: int) -> bool:
        assert scaling is not None
        cost, bound = cost / scaling.factor, min(max(root, bound), cost) / scaling.factor
        believed = proves and scaling.carries(abs(bound))
        run.monitor.report(cost=None if scaling.distorts(cost) else cost, bound=bound if believed else None)
        return False

    settings = MipSettings(
        max_nodes=run.budget.iterations, should_stop=follow if scaling else None, options=solver.options
    )
    outcome = link.solve(run.budget, settings, warm=warm)
    return replace(outcome, bound=max(root, outcome.bound))


class TimedLink(Link):
    """A link whose loading ends with the budget."""

    def __init__(self, model: Any, budget: Budget, threads: int) -> None:
        self._budget = budget
        super().__init__(model, threads=threads)

    def add_constraints(self, constraints: Iterable[Any]) -> None:
        super().add_constraints(self._in_time(constraints))

    def _in_time(self, constraints: Iterable[Any]) -> Iterator[Any]:
        for constraint in constraints:
            if self._budget.expired():
                raise OutOfTimeError("the time ran out while the model was loaded")
            yield constraint
