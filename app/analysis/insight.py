"""What a plan says of its fleet: the days that size it, and whether it was given."""

from fleetfit.core.plan.plan import Plan
from fleetfit.core.validate import TOLERANCE


def critical_days(plan: Plan, count: int | None = 5) -> list[tuple[str, float]]:
    """The days that size the fleet.

    A day's figure is its price of each type (`Plan.day_prices`, the duals of [D]) times the number owned.
    Its sum over the days is no part of the plan's cost: a price also covers the purchase, or the sale that is forgone.

    Args:
        plan: A plan with `day_prices`, such as one of `rmh` or `bap`.
        count: The most days to list. None: all.

    Returns:
        Each day's name with what the owned fleet is worth on it, most critical first. The list is empty if the method
        gives no prices.
    """
    owned = {f"{name}@{depot}": n for depot, counts in plan.bases.items() for name, n in counts.items()}
    owned.update(plan.fleet)
    charged = {
        day: sum(price * owned.get(vehicle, 0) for vehicle, price in prices.items())
        for day, prices in plan.day_prices.items()
    }
    dear = [(day, cost) for day, cost in charged.items() if cost > TOLERANCE]
    return sorted(dear, key=lambda pair: -float(f"{pair[1]:.5g}"))[:count]  # days that tie stay in their own order


def is_evaluation(plan: Plan) -> bool:
    """Whether the fleet was given rather than chosen."""
    return plan.method.startswith("evaluate")
