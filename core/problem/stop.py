"""The stop that a customer's orders of one day merge into."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from frozendict import frozendict

from fleetfit.core.errors import InfeasibleError
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.terms import Tariff

Window = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Stop:
    """All that one customer receives and returns on one day.

    Attributes:
        quantities: The quantity of each product.
        loads: The size in further dimensions, by (product, dimension).
        earliest: The start of the first window. `latest` is the end of the last.
        service_minutes: Paid at each visit, before the time that grows with quantity.
        windows: The windows in order, if there are several. Otherwise empty.
        pickup: What is collected. A split stop's visits collect it in the shares in which they deliver.
        carrier_cost: What a carrier charges for the whole stop. Infinite where none takes it.
    """

    customer: str
    quantities: Mapping[str, float]
    loads: Mapping[tuple[str, str], float]
    earliest: float
    latest: float
    service_minutes: float
    vehicles: frozenset[str] | None
    windows: tuple[Window, ...] = ()
    pickup: float = 0.0
    pickup_loads: Mapping[str, float] = field(default_factory=frozendict)
    depots: frozenset[str] | None = None
    carrier_cost: float = math.inf

    @property
    def quantity(self) -> float:
        """The total delivered, over products."""
        return sum(self.quantities.values())

    @property
    def collects(self) -> bool:
        """Whether anything goes back to the depot."""
        return self.pickup > 0 or any(self.pickup_loads.values())

    @property
    def delivers(self) -> bool:
        """Whether anything is brought."""
        return self.quantity > 0 or any(self.loads.values())


def merge_orders(orders: Sequence[Order], service_minutes: float, tariff: Tariff | None = None) -> Stop:
    """One customer's orders of one day as a stop that honours all of them, with the longest stated service."""
    quantities: dict[str, float] = {}
    loads: dict[tuple[str, str], float] = {}
    pickup_loads: dict[str, float] = {}
    windows: list[Window] = [(0.0, math.inf)]
    pickup, vehicles, depots = 0.0, None, None
    for order in orders:
        quantities[order.product] = quantities.get(order.product, 0.0) + order.quantity
        pickup += order.pickup
        for dimension, load in order.loads.items():
            loads[order.product, dimension] = loads.get((order.product, dimension), 0.0) + load
        for dimension, load in order.pickup_loads.items():
            pickup_loads[dimension] = pickup_loads.get(dimension, 0.0) + load
        if order.earliest is not None or order.latest is not None:
            windows = _overlap(windows, [(order.earliest or 0.0, math.inf if order.latest is None else order.latest)])
        if order.windows:
            windows = _overlap(windows, order.windows)
        vehicles, depots = _common(vehicles, order.vehicles), _common(depots, order.depots)
    first = orders[0]
    if not windows or frozenset() in (vehicles, depots):
        lists = "vehicle types" if vehicles == frozenset() else "depots"
        clash = f"lists of {lists} have none in common" if windows else "time windows do not overlap"
        raise InfeasibleError(f"the orders of {first.customer!r} on {first.day} are one stop, but their {clash}")
    return Stop(
        first.customer,
        frozendict(quantities),
        frozendict(loads),
        windows[0][0],
        windows[-1][1],
        max((o.service_minutes for o in orders if o.service_minutes is not None), default=service_minutes),
        vehicles,
        tuple(windows) if len(windows) > 1 else (),
        pickup,
        frozendict(pickup_loads),
        depots,
        _carrier_cost(orders, tariff),
    )


def _overlap(these: Sequence[Window], those: Sequence[Window]) -> list[Window]:
    return [(max(a, c), min(b, d)) for a, b in these for c, d in those if max(a, c) <= min(b, d)]


def _common(so_far: frozenset[str] | None, names: Collection[str] | None) -> frozenset[str] | None:
    if names is None:
        return so_far
    return frozenset(names) if so_far is None else so_far.intersection(names)


def _carrier_cost(orders: Sequence[Order], tariff: Tariff | None) -> float:
    """The orders' own prices, and the tariff for those that have none."""
    unpriced = [order for order in orders if order.carrier_cost is None]
    if unpriced and tariff is None:
        return math.inf
    rest = tariff.price(sum(o.quantity + o.pickup for o in unpriced)) if tariff and unpriced else 0.0
    return rest + sum(order.carrier_cost or 0.0 for order in orders)
