"""Which vehicles to own, which to hire, and how far from optimal that answer is.

    problem = fleetfit.read("my-case")
    plan = fleetfit.solve(problem, time_limit=60)

Each name is imported when it is first used, so `import fleetfit` loads no solver. The imports below are the one list
of the public names: `__all__` is read from them, and `name as name` tells a type checker that each is exported.
"""

# isort: skip_file

from functools import cache as _cache
from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fleetfit import generate as generate, plots as plots
    from fleetfit.analysis.baseline import Baseline as Baseline, baseline as baseline
    from fleetfit.analysis.evaluation import evaluate as evaluate
    from fleetfit.analysis.gaps import gap as gap
    from fleetfit.analysis.insight import critical_days as critical_days
    from fleetfit.analysis.what_if import WhatIf as WhatIf
    from fleetfit.api import solve as solve, solve_model as solve_model
    from fleetfit.core.budget import Budget as Budget
    from fleetfit.core.errors import (
        FleetfitError as FleetfitError,
        InfeasibleError as InfeasibleError,
        InputError as InputError,
        InputWarning as InputWarning,
        InvalidPlanError as InvalidPlanError,
        NoPlanError as NoPlanError,
        UnsupportedError as UnsupportedError,
    )
    from fleetfit.core.plan.check import check as check
    from fleetfit.core.plan.offers import Offer as Offer
    from fleetfit.core.plan.plan import Costs as Costs, Plan as Plan, Progress as Progress
    from fleetfit.core.plan.route import (
        DayPlan as DayPlan,
        Route as Route,
        RouteFigures as RouteFigures,
        Visit as Visit,
    )
    from fleetfit.core.plan.solver_report import SolverReport as SolverReport
    from fleetfit.core.plan.tour import Tour as Tour, make_tour as make_tour
    from fleetfit.core.plan.trace import Node as Node, Round as Round
    from fleetfit.core.problem.day import Day as Day
    from fleetfit.core.problem.finance import Finance as Finance
    from fleetfit.core.problem.inspection import Inspection as Inspection
    from fleetfit.core.problem.legs import matrices as matrices
    from fleetfit.core.problem.order import Order as Order
    from fleetfit.core.problem.problem import Problem as Problem
    from fleetfit.core.problem.route_rule import Itinerary as Itinerary
    from fleetfit.core.problem.terms import (
        Depot as Depot,
        Drivers as Drivers,
        FleetLimit as FleetLimit,
        Tariff as Tariff,
    )
    from fleetfit.core.problem.vehicle import VehicleType as VehicleType
    from fleetfit.core.travel.direct import StraightLine as StraightLine, TravelMatrix as TravelMatrix
    from fleetfit.core.travel.network import Arc as Arc, ArcNetwork as ArcNetwork
    from fleetfit.decomposition.fleet.parameters import FleetParameters as FleetParameters
    from fleetfit.decomposition.fleet.steering import Branch as Branch, Search as Search
    from fleetfit.decomposition.methods.exact import ExactParameters as ExactParameters
    from fleetfit.formats.case_writer import write_case as write_case
    from fleetfit.formats.frames import from_frames as from_frames
    from fleetfit.formats.plan_file import read_plan as read_plan, write_plan as write_plan
    from fleetfit.formats.reading import inspect as inspect, read as read
    from fleetfit.formats.requirements import read_requirements as read_requirements
    from fleetfit.heuristics.common.pool import RoutePool as RoutePool
    from fleetfit.heuristics.common.protocol import DayResult as DayResult, DaySolver as DaySolver
    from fleetfit.heuristics.papers.sizing import Requirements as Requirements, Sizing as Sizing, size as size
    from fleetfit.modelling.build import build_model as build_model, find_columns as find_columns
    from fleetfit.modelling.columns import Column as Column, Columns as Columns
    from fleetfit.modelling.duals import Duals as Duals, solve_relaxation as solve_relaxation
    from fleetfit.modelling.pricing import Pricing as Pricing, price_day as price_day
    from fleetfit.modelling.route_pricing import RoutePricing as RoutePricing, price_routes as price_routes
    from fleetfit.modelling.route_sums import route_sum as route_sum
    from fleetfit.models.compact.problem_p import problem_p_model as problem_p_model
    from fleetfit.models.plans import plan_from_model as plan_from_model, set_start as set_start
    from fleetfit.report.outputs import write_outputs as write_outputs
    from fleetfit.studies.comparison import compare as compare
    from fleetfit.studies.store import read_trials as read_trials
    from fleetfit.studies.summary import Summary as Summary, summarise as summarise
    from fleetfit.studies.sweeps import fleet_margins as fleet_margins, sweep as sweep
    from fleetfit.studies.trial import Trial as Trial

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__all__":
            return __dir__()
        if name.startswith("_") or name not in _homes():  # reading the source asks for __wrapped__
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
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    return {alias.name: node.module or "" for node in imports for alias in node.names if alias.asname == alias.name}


def __dir__() -> list[str]:
    return sorted(_homes())
