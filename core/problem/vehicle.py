"""Vehicle types."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from frozendict import frozendict

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.problem.fields import Measure, check_fields, declare


@dataclass(frozen=True)
class VehicleType:
    """One type of vehicle that can be owned, hired, or both. None means "no limit" or "not set".

    `purchase_cost` cannot be below `sale_value`, or selling a vehicle and buying it back would earn money. An entry of
    `compartments` is a capacity, or a capacity for each product that the compartment may hold.

    Raises:
        InputError: A field has a value that it cannot take, or two fields contradict each other.
    """

    name: str = declare(Measure.NAME, "The type's name")
    capacity: float = declare(Measure.LOAD, "The most that is on board at once", positive=True)
    _: KW_ONLY
    fixed_cost: float = declare(Measure.MONEY_PER_DAY, "Paid for each owned vehicle on every day, used or not", 0.0)
    use_cost: float = declare(Measure.MONEY_PER_DAY, "Paid for each day on which an owned vehicle goes out", 0.0)
    hire_cost: float | None = declare(Measure.MONEY_PER_DAY, "The price of hiring one. Empty: it cannot be hired", None)
    cost_per_km: float = declare(Measure.MONEY_PER_KM, "Paid for distance", 0.0)
    cost_per_hour: float = declare(Measure.MONEY_PER_HOUR, "Paid from departure to return", 0.0)
    max_hours: float | None = declare(Measure.HOURS, "The longest shift, waiting included", None, positive=True)
    min_owned: int = declare(Measure.COUNT, "The fewest to own", 0)
    max_owned: int | None = declare(Measure.COUNT, "The most to own", None)
    products: Collection[str] | None = declare(Measure.NAMES, "The only products that it may carry", None)
    max_hired: int | None = declare(Measure.COUNT, "The most hired on one day", None)
    owned: int = declare(Measure.COUNT, "How many are owned today", 0)
    sale_value: float = declare(Measure.MONEY, "What selling one of today's vehicles yields", 0.0)
    purchase_cost: float | None = declare(Measure.MONEY, "The price of one more. Empty: the sale value", None)
    speed_kmh: float | None = declare(Measure.SPEED, "Scales the case's driving times", None, positive=True)
    shift_start: float = declare(Measure.CLOCK, "The earliest departure", 0.0)
    shift_end: float | None = declare(Measure.CLOCK, "The latest return", None)
    capacities: Mapping[str, float] = declare(Measure.LOADS, "Limits on further dimensions", frozendict())
    compartments: Sequence[float | Mapping[str, float]] = declare(Measure.COMPARTMENTS, "Each holds one product", ())
    max_trips: int = declare(Measure.COUNT, "How many loads it may deliver in one shift", 1, positive=True)
    reload_minutes: float = declare(Measure.MINUTES, "The time at the depot between two trips", 0.0)
    depots: Collection[str] | None = declare(Measure.NAMES, "The only depots where it may be based", None)
    owned_at: Mapping[str, int] = declare(Measure.COUNTS, "How many are owned today, by depot", frozendict())
    max_km: float | None = declare(Measure.KM, "The longest distance in one shift", None, positive=True)
    max_stops: int | None = declare(Measure.COUNT, "The most visits in one shift", None, positive=True)
    overtime_after_hours: float | None = declare(Measure.HOURS, "The hours of a shift without overtime", None)
    overtime_per_hour: float = declare(Measure.MONEY_PER_HOUR, "Paid for overtime, on top of the cost per hour", 0.0)
    hire_cost_per_km: float | None = declare(Measure.MONEY_PER_KM, "Replaces the cost per km when hired", None)
    hire_cost_per_hour: float | None = declare(Measure.MONEY_PER_HOUR, "Replaces the cost per hour when hired", None)
    co2_per_km: float = declare(Measure.MASS_PER_KM, "What it emits", 0.0)
    residual_value: float = declare(Measure.MONEY, "What a new one is still worth after the finance years", 0.0)
    crew: int = declare(Measure.COUNT, "The drivers on one route, if the case has drivers", 1, positive=True)
    hire_with_driver: bool = declare(Measure.FLAG, "A hired one brings its own crew, unless this is false", True)
    min_paid_hours: float = declare(Measure.HOURS, "A route pays the cost per hour for at least so long", 0.0)

    def __post_init__(self) -> None:
        who = f"vehicle type {self.name!r}"
        check_fields(self, who)
        if self.owned_at:
            total = sum(self.owned_at.values())
            if self.owned not in (0, total):
                raise InputError(f"{who}: owned is {self.owned}, but its depots have {total}; give only one of them")
            validate.settle(self, owned=total)
        if self.overtime_per_hour and self.overtime_after_hours is None:
            raise InputError(f"{who}: overtime_per_hour has no effect on its own; give overtime_after_hours too")
        if self.max_owned is not None and self.min_owned > self.max_owned:
            raise InputError(f"{who}: min_owned {self.min_owned} is above max_owned {self.max_owned}; lower it")
        if self.buying_price < self.sale_value:
            raise InputError(f"{who}: purchase_cost is below sale_value; raise it, or leave it empty")
        if self.residual_value > (self.purchase_cost or 0.0):
            raise InputError(f"{who}: residual_value is what is left of purchase_cost; give one at least as high")
        if self.shift_end is not None and self.shift_end <= self.shift_start:
            raise InputError(f"{who}: shift_end is not after shift_start; count a shift past midnight on from 24:00")

    @property
    def buying_price(self) -> float:
        """What one vehicle beyond today's fleet costs to buy."""
        return self.sale_value if self.purchase_cost is None else self.purchase_cost

    @property
    def can_hire(self) -> bool:
        """Whether at least one may be hired."""
        return self.hire_cost is not None and self.max_hired != 0

    def drivers(self, *, hired: bool) -> int:
        """How many employed or agency drivers one route takes.

        Args:
            hired: Whether the vehicle is hired.

        Returns:
            `crew`, or 0 for a hired vehicle that brings its own.
        """
        return 0 if hired and self.hire_with_driver else self.crew

    def carries(self, product: str) -> bool:
        """Whether the type may carry `product`, and has a compartment for it if it has compartments.

        Args:
            product: The product's name, or "" for orders without one.

        Returns:
            True if it may.
        """
        if self.products is not None and product not in self.products:
            return False
        return not self.compartments or any(self.compartment_sizes(product))

    def compartment_sizes(self, product: str) -> list[float]:
        """How much of `product` each compartment holds.

        Args:
            product: The product's name.

        Returns:
            A capacity for each of `compartments`, which is 0 where it may not hold the product.
        """
        return [size.get(product, 0.0) if isinstance(size, Mapping) else size for size in self.compartments]

    def trade_cost(self, fleet: int) -> float:
        """Purchases less sales in going from today's vehicles to `fleet` of them. Convex in `fleet`.

        Args:
            fleet: How many of this type are to be owned.

        Returns:
            The money paid once, not spread over years. It is negative where sales bring money in.
        """
        change = fleet - self.owned
        return change * (self.buying_price if change > 0 else self.sale_value)


def at_most(count: int | None) -> float:
    """A limit on vehicles as a number: infinite where there is none."""
    return math.inf if count is None else count
