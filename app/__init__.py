"""Which vehicles to own, which to hire, and how far from optimal that answer is.

    problem = fleetfit.read("my-case")
    plan = fleetfit.solve(problem, time_limit=60)

Each name is imported when it is first used, so `import fleetfit` loads no solver.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fleetfit.api import solve
    from fleetfit.core.check import check
    from fleetfit.core.errors import (
        FleetfitError,
        InfeasibleError,
        InputError,
        InputWarning,
        InvalidPlanError,
        NoPlanError,
        UnsupportedError,
    )
    from fleetfit.core.network import Arc, ArcNetwork
    from fleetfit.core.order import Order
    from fleetfit.core.plan import Costs, DayPlan, Plan, Progress, Route, RouteFigures, Visit
    from fleetfit.core.problem import Problem
    from fleetfit.core.travel import StraightLine, TravelMatrix
    from fleetfit.core.vehicle import VehicleType
    from fleetfit.formats.plan_file import read_plan, write_plan
    from fleetfit.formats.reading import read

__all__ = [
    "Arc",
    "ArcNetwork",
    "Costs",
    "DayPlan",
    "FleetfitError",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "InvalidPlanError",
    "NoPlanError",
    "Order",
    "Plan",
    "Problem",
    "Progress",
    "Route",
    "RouteFigures",
    "StraightLine",
    "TravelMatrix",
    "UnsupportedError",
    "VehicleType",
    "Visit",
    "check",
    "read",
    "read_plan",
    "solve",
    "write_plan",
]

_HOMES = {
    "api": ["solve"],
    "core.check": ["check"],
    "core.errors": [
        "FleetfitError",
        "InfeasibleError",
        "InputError",
        "InputWarning",
        "InvalidPlanError",
        "NoPlanError",
        "UnsupportedError",
    ],
    "core.network": ["Arc", "ArcNetwork"],
    "core.order": ["Order"],
    "core.plan": ["Costs", "DayPlan", "Plan", "Progress", "Route", "RouteFigures", "Visit"],
    "core.problem": ["Problem"],
    "core.travel": ["StraightLine", "TravelMatrix"],
    "core.vehicle": ["VehicleType"],
    "formats.plan_file": ["read_plan", "write_plan"],
    "formats.reading": ["read"],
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
