"""The small parts of a problem: depots, drivers, a carrier's tariff, and a user's own limits on the fleet."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real

from frozendict import frozendict

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.problem.fields import Measure, check_fields, declare


@dataclass(frozen=True)
class Depot:
    """One of several places where vehicles are based. Its coordinates are in the problem's `locations`.

    Raises:
        InputError: A time is negative or not a number, or the depot does not close after it opens.
    """

    name: str = declare(Measure.NAME, "The depot's name")
    _: KW_ONLY
    opens: float = declare(Measure.CLOCK, "The earliest departure", 0.0)
    closes: float | None = declare(Measure.CLOCK, "The latest return", None)

    def __post_init__(self) -> None:
        check_fields(self, who := f"depot {self.name!r}")
        if self.closes is not None and self.closes <= self.opens:
            raise InputError(f"{who} closes before it opens; count times past midnight on from 24:00")


@dataclass(frozen=True)
class Drivers:
    """What drivers cost, and how many can be had. Their number is chosen with the fleet.

    An employed driver is based at one depot, and can drive any vehicle there.

    Raises:
        InputError: A field is negative or not a number.
    """

    cost_per_day: float = declare(Measure.MONEY_PER_DAY, "Paid for each employed driver on every day, used or not", 0.0)
    _: KW_ONLY
    max: int | None = declare(Measure.COUNT, "The most employed, over all depots", None)
    agency_per_day: float | None = declare(Measure.MONEY_PER_DAY, "One more driver for a day. Empty: none", None)

    def __post_init__(self) -> None:
        check_fields(self, "drivers")

    @property
    def agency_price(self) -> float:
        """`agency_per_day`, or infinity where there is no agency."""
        return math.inf if self.agency_per_day is None else self.agency_per_day


@dataclass(frozen=True, kw_only=True)
class Tariff:
    """What a carrier charges for a stop whose orders have no `carrier_cost` of their own.

    Raises:
        InputError: A field is negative or not a number.
    """

    per_stop: float = declare(Measure.MONEY, "Charged for each stop", 0.0)
    per_unit: float = declare(Measure.MONEY, "Charged for each unit delivered or collected", 0.0)
    max_quantity: float | None = declare(Measure.LOAD, "The largest stop that the carrier takes", None)

    def __post_init__(self) -> None:
        check_fields(self, "carrier")

    def price(self, quantity: float) -> float:
        """The charge for one stop.

        Args:
            quantity: What the stop receives plus what it returns.

        Returns:
            `per_stop` plus `per_unit` times the quantity, or infinity above `max_quantity`.
        """
        if self.max_quantity is not None and quantity > self.max_quantity + validate.TOLERANCE:
            return math.inf
        return self.per_stop + self.per_unit * quantity


@dataclass(frozen=True)
class FleetLimit:
    """A linear row on the owned fleet, such as a budget, a yard's size or a least share of electric vehicles.

    Attributes:
        name: What messages and reports call the limit.
        weights: What one vehicle of each type counts for. Other types count for 0.
        at_most: The upper limit on the weighted sum, if any.
        at_least: The lower limit, if any.
        share: The limits apply to the weighted sum over the number of vehicles owned, so 0.3 is 30% of the fleet.
        depot: Only the vehicles based at this depot count.

    Raises:
        InputError: There are no weights or no limit, a value is not a number, or `at_least` is above `at_most`.
    """

    name: str
    weights: Mapping[str, float]
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    share: bool = False
    depot: str | None = None

    def __post_init__(self) -> None:
        who = f"fleet limit {self.name!r}"
        if not isinstance(self.weights, Mapping) or not self.weights:
            raise InputError(f'{who}: weights is {self.weights!r}; give a number by type, such as {{"van": 1}}')
        validate.settle(
            self,
            name=str(self.name),
            weights=frozendict({str(k): _signed(who, f"the weight of {k!r}", v) for k, v in self.weights.items()}),
            **{f: _signed(who, f, v) for f in ("at_most", "at_least") if (v := getattr(self, f)) is not None},
        )
        if self.at_most is None and self.at_least is None:
            raise InputError(f"{who} limits nothing; give at_most, at_least or both")
        if self.at_most is not None and self.at_least is not None and self.at_least > self.at_most:
            raise InputError(f"{who}: at_least is above at_most; swap them")


def _signed(who: str, field: str, value: object) -> float:
    if not isinstance(value, Real) or not abs(float(value)) <= validate.LARGEST:
        raise InputError(f"{who}: {field} is {value!r}; give a number within {validate.LARGEST:.0e} of 0")
    return float(value)
