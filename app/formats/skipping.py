"""Leaving out the orders that no vehicle can serve."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

from fleetfit.core.errors import InfeasibleError, InputWarning
from fleetfit.core.problem.feasibility import unservable
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem

_SHOWN = 3


def without_unservable(problem: Problem, where: Callable[[Order], str]) -> tuple[Problem, list[str]]:
    """The problem as if it never had those orders, and a line for each. `where` says where an order stands."""
    left_out: list[str] = []
    while reasons := unservable(problem):  # a stop that is gone may have been the only way to another
        left_out += [
            f"{where(o)}: {reasons[o.day, o.customer]}" for o in problem.orders if (o.day, o.customer) in reasons
        ]
        if not (kept := [order for order in problem.orders if (order.day, order.customer) not in reasons]):
            raise InfeasibleError("\n".join([*left_out[:20], "no order is left to plan"]))
        days = {order.day for order in kept}
        problem = replace(problem, orders=kept, day_weights={d: w for d, w in problem.day_weights.items() if d in days})
    return problem, left_out


def warn_of_left_out(left_out: Sequence[str]) -> None:
    """Raises one InputWarning that counts the orders, and quotes the first."""
    if left_out:
        count = "1 order is" if len(left_out) == 1 else f"{len(left_out):,} orders are"
        more = "; and more, which `fleetfit inspect --skip-bad-rows` lists" if len(left_out) > _SHOWN else ""
        warnings.warn(f"{count} left out: {'; '.join(left_out[:_SHOWN])}{more}", InputWarning, stacklevel=3)
