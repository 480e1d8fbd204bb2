"""Which vehicles to own, which to hire, and how far from optimal that answer is.

    problem = fleetfit.read("my-case")
    plan = fleetfit.solve(problem, time_limit=60)

Each name is imported when it is first used, so `import fleetfit` loads no solver.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fleetfit import generate
    from fleetfit.api import solve, solve_model
    from fleetfit.comparison import Trial, compare
    from fleetfit.core.budget import Budget
    from fleetfit.core.check import check
    from fleetfit.core.day import Day
    from fleetfit.core.errors import (
        FleetfitError,
        InfeasibleError,
        InputError,
        InputWarning,
        InvalidPlanError,
        NoPlanError,
        UnsupportedError,
    )
    from fleetfit.core.legs import matrices
    from fleetfit.core.network import Arc, ArcNetwork
    from fleetfit.core.offers import Offer
    from fleetfit.core.order import Order
    from fleetfit.core.plan import Costs, DayPlan, Plan, Progress, Route, RouteFigures, Visit
    from fleetfit.core.problem import Problem
    from fleetfit.core.tour import Tour, make_tour
    from fleetfit.core.travel import StraightLine, TravelMatrix
    from fleetfit.core.vehicle import VehicleType
    from fleetfit.decomposition.compact import build_model
    from fleetfit.evaluation import evaluate
    from fleetfit.formats.case_writer import write_case
    from fleetfit.formats.frames import from_frames
    from fleetfit.formats.plan_file import read_plan, write_plan
    from fleetfit.formats.reading import read
    from fleetfit.formats.requirements import read_requirements
    from fleetfit.heuristics.pool import RoutePool
    from fleetfit.heuristics.protocol import DayResult, DaySolver
    from fleetfit.heuristics.sizing import Requirements, Sizing, size
    from fleetfit.insight import critical_days
    from fleetfit.models.compact_plans import plan_from_model, set_start
    from fleetfit.models.problem_p import problem_p_model
    from fleetfit.report.outputs import write_outputs
    from fleetfit.what_if import WhatIf, fleet_margins, sweep

__all__ = [
    "Arc",
    "ArcNetwork",
    "Budget",
    "Costs",
    "Day",
    "DayPlan",
    "DayResult",
    "DaySolver",
    "FleetfitError",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "InvalidPlanError",
    "NoPlanError",
    "Offer",
    "Order",
    "Plan",
    "Problem",
    "Progress",
    "Requirements",
    "Route",
    "RouteFigures",
    "RoutePool",
    "Sizing",
    "StraightLine",
    "Tour",
    "TravelMatrix",
    "Trial",
    "UnsupportedError",
    "VehicleType",
    "Visit",
    "WhatIf",
    "build_model",
    "check",
    "compare",
    "critical_days",
    "evaluate",
    "fleet_margins",
    "from_frames",
    "generate",
    "make_tour",
    "matrices",
    "plan_from_model",
    "problem_p_model",
    "read",
    "read_plan",
    "read_requirements",
    "set_start",
    "size",
    "solve",
    "solve_model",
    "sweep",
    "write_case",
    "write_outputs",
    "write_plan",
]

_HOMES = {
    "api": ["solve", "solve_model"],
    "comparison": ["Trial", "compare"],
    "core.budget": ["Budget"],
    "core.check": ["check"],
    "core.day": ["Day"],
    "core.errors": [
        "FleetfitError",
        "InfeasibleError",
        "InputError",
        "InputWarning",
        "InvalidPlanError",
        "NoPlanError",
        "UnsupportedError",
    ],
    "core.legs": ["matrices"],
    "core.network": ["Arc", "ArcNetwork"],
    "core.offers": ["Offer"],
    "core.order": ["Order"],
    "core.plan": ["Costs", "DayPlan", "Plan", "Progress", "Route", "RouteFigures", "Visit"],
    "core.problem": ["Problem"],
    "core.tour": ["Tour", "make_tour"],
    "core.travel": ["StraightLine", "TravelMatrix"],
    "core.vehicle": ["VehicleType"],
    "decomposition.compact": ["build_model"],
    "evaluation": ["evaluate"],
    "formats.case_writer": ["write_case"],
    "formats.frames": ["from_frames"],
    "formats.plan_file": ["read_plan", "write_plan"],
    "formats.reading": ["read"],
    "formats.requirements": ["read_requirements"],
    "heuristics.pool": ["RoutePool"],
    "heuristics.protocol": ["DayResult", "DaySolver"],
    "heuristics.sizing": ["Requirements", "Sizing", "size"],
    "insight": ["critical_days"],
    "models.compact_plans": ["plan_from_model", "set_start"],
    "models.problem_p": ["problem_p_model"],
    "report.outputs": ["write_outputs"],
    "what_if": ["WhatIf", "fleet_margins", "sweep"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'fleetfit' has no attribute {name!r}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_import_module(f"fleetfit.{home}"), name)
        return _import_module(f"fleetfit.{name}")


def __dir__() -> list[str]:
    return list(__all__)
