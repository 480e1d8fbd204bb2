"""`size`: the cheapest fleet for a table of requirements, which is Problem P of Loxton and Lin.

With x owned vehicles of a type and the need n(t) in period t, that type costs the sum over t of

    fixed_cost x + use_cost min(n(t), x) + hire_cost max(n(t) - x, 0).

The total is separable and convex in the numbers owned, which only `max_fleet` links. So buying by marginal cost is
exact, as are the papers' dynamic programs.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from frozendict import frozendict

from fleetfit.core.arrays import Floats, Ints
from fleetfit.core.errors import InfeasibleError, InputError, UnsupportedError
from fleetfit.heuristics.papers.sizing.requirements import Requirements

METHODS = ("marginal", "golden", "dp", "golden-dp")


@dataclass(frozen=True, kw_only=True)
class Sizing:
    """An optimal fleet. Costs cover the whole horizon, and `cost` is the sum of the three after it.

    Attributes:
        fleet: How many of each type to own.
        cost: The total cost.
        fixed_cost: What owning the fleet costs.
        use_cost: What using it costs.
        hire_cost: What hiring the shortfall costs.
        hired: The hired vehicle-periods of each type.
        one_more: What owning one more of a type, with the others unchanged, adds to the cost. It is negative where
            only `max_fleet` or `max_owned` prevents a saving.
        one_fewer: The same for one fewer. None where none is owned, or the rest could not be hired.
        method: The method that found it.
        evaluations: How often the method evaluated one type's cost. None for "marginal", which works on slopes.
    """

    fleet: Mapping[str, int]
    cost: float
    fixed_cost: float
    use_cost: float
    hire_cost: float
    hired: Mapping[str, int]
    one_more: Mapping[str, float]
    one_fewer: Mapping[str, float | None]
    method: str
    evaluations: int | None


def size(requirements: Requirements, *, method: str = "marginal") -> Sizing:
    """The cheapest fleet to own when any shortfall is hired. Every method is exact.

    Args:
        requirements: The needs in each period, with the costs and limits.
        method: "marginal" buys by marginal cost. "golden" is Loxton and Lin's Algorithm 3.1, for one type. "dp" is
            their Algorithm 4.1. "golden-dp" is the same recursion with golden section at each stage.

    Returns:
        The fleet, its costs, and what one vehicle more or fewer would change.

    Raises:
        InputError: `requirements` is not a `Requirements`, or there is no such method.
        InfeasibleError: The vehicles that must be owned are more than `max_owned` or `max_fleet` allows.
        UnsupportedError: "golden" is given several types, or the table is too large for the method.
    """
    # Numba is slow to import, and reading or generating a table does not need it.
    from fleetfit.heuristics.papers.sizing.batch import UNLIMITED, best_fleets
    from fleetfit.heuristics.papers.sizing.kernels.algorithms import DYNAMIC, GOLDEN_RECURSION, MARGINAL
    from fleetfit.heuristics.papers.sizing.kernels.curves import Rates

    if not isinstance(requirements, Requirements):
        raise InputError(f"size takes Requirements, not {type(requirements).__name__}; see read_requirements")
    if method not in METHODS:
        raise InputError(f"there is no sizing method {method!r}; use one of {', '.join(METHODS)}")
    if method == "golden" and len(requirements.types) > 1:
        raise UnsupportedError("golden cannot honour more than one vehicle type. Use marginal, dp or golden-dp.")
    rates = Rates(
        fixed=requirements.periods * requirements.fixed_cost,
        use=requirements.use_cost.copy(),
        hire=np.where(np.isinf(requirements.hire_cost), requirements.use_cost, requirements.hire_cost),
        least=_least_owned(requirements),
        most=np.minimum(requirements.max_owned, UNLIMITED).astype(np.int64),
    )
    algorithm = {"marginal": MARGINAL, "golden-dp": GOLDEN_RECURSION}.get(method, DYNAMIC)
    needed, weights = requirements.needed[None].copy(), np.ones(requirements.periods)
    found = best_fleets(needed, weights, rates, requirements.max_fleet, algorithm)
    return _described(requirements, found.owned[0], method, None if method == "marginal" else found.evaluations)


def _least_owned(requirements: Requirements) -> Ints:
    """A type that cannot be hired must be owned up to its peak."""
    unhired = np.where(np.isinf(requirements.hire_cost), requirements.needed.max(axis=1), 0)
    if (short := unhired > requirements.max_owned).any():
        k = short.argmax()
        raise InfeasibleError(
            f"{unhired[k]} {requirements.types[k]} are needed at once, but max_owned is "
            f"{requirements.max_owned[k]:g} and none can be hired; raise max_owned or give a hire_cost"
        )
    return np.maximum(requirements.min_owned, unhired)


def _cost_parts(requirements: Requirements, fleets: Ints) -> tuple[Floats, Floats, Floats, Ints]:
    """The three terms of (1), and the hired vehicle-periods, each as [fleet, type]."""
    used = np.minimum(requirements.needed, fleets[:, :, None]).sum(axis=2)
    used[:, requirements.use_cost > requirements.hire_cost] = 0
    hired = requirements.needed.sum(axis=1) - used
    hire_cost = np.where(hired > 0, requirements.hire_cost, 0.0) * hired
    return requirements.periods * requirements.fixed_cost * fleets, requirements.use_cost * used, hire_cost, hired


def _described(requirements: Requirements, fleet: Ints, method: str, evaluations: int | None) -> Sizing:
    fixed, use, hire, hired = _cost_parts(requirements, np.array([fleet, fleet + 1, np.maximum(fleet - 1, 0)]))
    cost, with_more, with_fewer = fixed + use + hire
    fewer = np.where(fleet > 0, with_fewer - cost, math.inf).tolist()
    names = requirements.types
    return Sizing(
        fleet=frozendict(zip(names, fleet.tolist(), strict=True)),
        cost=float(cost.sum()),
        fixed_cost=float(fixed[0].sum()),
        use_cost=float(use[0].sum()),
        hire_cost=float(hire[0].sum()),
        hired=frozendict(zip(names, hired[0].tolist(), strict=True)),
        one_more=frozendict(zip(names, (with_more - cost).tolist(), strict=True)),
        one_fewer=frozendict(zip(names, [None if extra == math.inf else extra for extra in fewer], strict=True)),
        method=method,
        evaluations=evaluations,
    )
