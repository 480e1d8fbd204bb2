"""Which vehicles to own, which to hire, and how far from optimal that answer is.

    problem = fleetfit.read("my-case")
    plan = fleetfit.solve(problem, time_limit=60)

Each name is imported when it is first used, so `import fleetfit` loads no solver.
"""

from functools import cache as _cache
from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fleetfit import generate
    from fleetfit.analysis.evaluation import evaluate
    from fleetfit.analysis.gaps import gap
    from fleetfit.analysis.insight import critical_days
    from fleetfit.analysis.what_if import WhatIf
    from fleetfit.api import solve, solve_model
    from fleetfit.core.budget import Budget
    from fleetfit.core.errors import (
        FleetfitError,
        InfeasibleError,
        InputError,
        InputWarning,
        InvalidPlanError,
        NoPlanError,
        UnsupportedError,
    )
    from fleetfit.core.plan.check import check
    from fleetfit.core.plan.offers import Offer
    from fleetfit.core.plan.plan import Costs, Plan, Progress
    from fleetfit.core.plan.route import DayPlan, Route, RouteFigures, Visit
    from fleetfit.core.plan.tour import Tour, make_tour
    from fleetfit.core.problem.day import Day
    from fleetfit.core.problem.finance import Finance
    from fleetfit.core.problem.inspection import Inspection
    from fleetfit.core.problem.legs import matrices
    from fleetfit.core.problem.order import Order
    from fleetfit.core.problem.problem import Problem
    from fleetfit.core.problem.terms import Depot, FleetLimit, Tariff
    from fleetfit.core.problem.vehicle import VehicleType
    from fleetfit.core.travel.direct import StraightLine, TravelMatrix
    from fleetfit.core.travel.network import Arc, ArcNetwork
    from fleetfit.formats.case_writer import write_case
    from fleetfit.formats.frames import from_frames
    from fleetfit.formats.plan_file import read_plan, write_plan
    from fleetfit.formats.reading import inspect, read
    from fleetfit.formats.requirements import read_requirements
    from fleetfit.heuristics.common.pool import RoutePool
    from fleetfit.heuristics.common.protocol import DayResult, DaySolver
    from fleetfit.heuristics.papers.sizing import Requirements, Sizing, size
    from fleetfit.modelling.build import build_model, find_columns
    from fleetfit.modelling.columns import Column, Columns
    from fleetfit.modelling.duals import Duals, solve_relaxation
    from fleetfit.modelling.pricing import Pricing, price_day
    from fleetfit.models.compact.problem_p import problem_p_model
    from fleetfit.models.plans import plan_from_model, set_start
    from fleetfit.report.outputs import write_outputs
    from fleetfit.studies.comparison import Trial, compare
    from fleetfit.studies.sweeps import fleet_margins, sweep

__all__ = [
    "Arc",
    "ArcNetwork",
    "Budget",
    "Column",
    "Columns",
    "Costs",
    "Day",
    "DayPlan",
    "DayResult",
    "DaySolver",
    "Depot",
    "Duals",
    "Finance",
    "FleetLimit",
    "FleetfitError",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Inspection",
    "InvalidPlanError",
    "NoPlanError",
    "Offer",
    "Order",
    "Plan",
    "Pricing",
    "Problem",
    "Progress",
    "Requirements",
    "Route",
    "RouteFigures",
    "RoutePool",
    "Sizing",
    "StraightLine",
    "Tariff",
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
    "find_columns",
    "fleet_margins",
    "from_frames",
    "gap",
    "generate",
    "inspect",
    "make_tour",
    "matrices",
    "plan_from_model",
    "price_day",
    "problem_p_model",
    "read",
    "read_plan",
    "read_requirements",
    "set_start",
    "size",
    "solve",
    "solve_model",
    "solve_relaxation",
    "sweep",
    "write_case",
    "write_outputs",
    "write_plan",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'fleetfit' has no attribute {name!r}")
        home = _homes()[name]
        return _import_module(f"{home}.{name}") if home == __name__ else getattr(_import_module(home), name)


@_cache
def _homes() -> dict[str, str]:
    """The module of each name, from the imports above."""
    import ast
    import inspect
    import sys

    nodes = ast.walk(ast.parse(inspect.getsource(sys.modules[__name__])))
    return {alias.name: node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}


def __dir__() -> list[str]:
    return list(__all__)
