"""The methods `insertion` and `tabu`: Lai and Demirag's heuristics on a one-day problem."""

from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.decomposition.methods.day_alone import plan_with
from fleetfit.heuristics.papers.lai.solvers import InsertionSolver, TabuSolver


def insertion(problem: Problem, run: Run, *, starts: int = InsertionSolver.starts) -> Plan:
    """The best of `starts` runs of the insertion heuristic."""
    return plan_with(InsertionSolver(starts=starts), problem, run)


def tabu(
    problem: Problem,
    run: Run,
    *,
    starts: int = TabuSolver.starts,
    insertions: int = TabuSolver.insertions,
    trial_iterations: int = TabuSolver.trial_iterations,
    main_iterations: int = TabuSolver.main_iterations,
    diversification: float = TabuSolver.diversification,
    weight_step: float = TabuSolver.weight_step,
    tenure: int | None = None,
) -> Plan:
    """Tabu search. The options are those of `TabuSolver`."""
    solver = TabuSolver(
        starts=starts,
        insertions=insertions,
        trial_iterations=trial_iterations,
        main_iterations=main_iterations,
        diversification=diversification,
        weight_step=weight_step,
        tenure=tenure,
    )
    return plan_with(solver, problem, run)
