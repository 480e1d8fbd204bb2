"""A user's options for a solver, and which of them leave its bound a proof."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.models.solvers.other_solvers import limits_effort

_SAFE_IN_HIGHS = (
    *("time_limit", "mip_rel_gap", "mip_max_", "threads", "parallel", "random_seed", "presolve"),
    *("mip_heuristic_", "mip_detect_symmetry", "mip_allow_restart", "mip_pscost_", "mip_pool_", "mip_lp_age_limit"),
    *("log_", "output_flag", "mip_report_level", "mip_min_logging_interval"),
)
"""How the names begin of the options that set effort, strategy or logging. None is a tolerance or a cost."""


@dataclass(frozen=True)
class Solver:
    """A solver's name, and the options that a user passes on to it."""

    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.options, Mapping) or not all(isinstance(option, str) for option in self.options):
            raise InputError(f"solver_options is {self.options!r}; give a dictionary, such as {{'mip_rel_gap': 0.01}}")
        if self.name == "highs" and self.options.get("solve_relaxation"):
            raise InputError("the option solve_relaxation gives no plan; relax the model and solve it with Pyomo")

    @property
    def unsafe(self) -> list[str]:
        """The options that may be tolerances or cutoffs. With one of them, what the solver says proves nothing."""
        if self.name == "highs":
            return [option for option in self.options if not option.startswith(_SAFE_IN_HIGHS)]
        return [option for option in self.options if not limits_effort(self.name, option)]
