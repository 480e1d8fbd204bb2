"""Which product goes into which compartment."""

from collections.abc import Mapping

from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.validate import TOLERANCE

_SLACK = TOLERANCE / 2
"""A quantity that counts as stowed. It is rounding, and within the checker's tolerance."""

Loading = tuple[tuple[str, float] | None, ...]


def load_compartments(vehicle: VehicleType, quantities: Mapping[str, float]) -> Loading | None:
    """The (product, quantity) in each compartment for one trip, or None if the load cannot be stowed."""
    products = [product for product, quantity in quantities.items() if quantity > 0]
    sizes = [vehicle.compartment_sizes(product) for product in products]
    failed: set[tuple[int, tuple[float, ...]]] = set()

    def fill(compartment: int, left: tuple[float, ...]) -> Loading | None:
        if all(quantity <= _SLACK for quantity in left):
            return (None,) * (len(vehicle.compartments) - compartment)
        too_much = (q > sum(s[compartment:]) + _SLACK for q, s in zip(left, sizes, strict=True))
        if (compartment, left) in failed or any(too_much):
            return None
        useful = [p for p, quantity in enumerate(left) if quantity > _SLACK and sizes[p][compartment] > 0]
        for p in useful:
            taken = min(left[p], sizes[p][compartment])
            if (rest := fill(compartment + 1, (*left[:p], left[p] - taken, *left[p + 1 :]))) is not None:
                return ((products[p], taken), *rest)
        if not useful and (rest := fill(compartment + 1, left)) is not None:
            return (None, *rest)
        failed.add((compartment, left))
        return None

    return fill(0, tuple(quantities[product] for product in products))
