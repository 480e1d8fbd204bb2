"""What the solver of a Pyomo model says of its own search."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]
StartUse = Literal["none", "as given", "completed", "repaired"]


@dataclass(frozen=True, kw_only=True)
class SolverReport:
    """The solver's own account, in the units and the sense of the model's objective.

    It rests on the solver's tolerances and options. What is proven about the plan's cost is in the plan itself.

    Attributes:
        name: The solver.
        status: "optimal" if it closed the gap, "feasible" if it has a solution, "infeasible", "unbounded" or "unknown".
        ending: Its own words for why it ended, such as "Time limit reached".
        objective: That of its best solution, or None.
        bound: Its bound on the objective, which is an upper one in a maximisation, or None.
        nodes: The nodes of its tree, or None if it does not say.
        seconds: The time for loading and solving the model, without that for finding a start.
        start: What it was given to start from: "none"; a plan "as given"; one "completed" with values for further
            variables; or one "repaired", since the model ruled it out.
        start_accepted: Whether it took that start. None if there was none, or if it does not say.
    """

    name: str
    status: Status
    ending: str = ""
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    seconds: float = 0.0
    start: StartUse = "none"
    start_accepted: bool | None = None
