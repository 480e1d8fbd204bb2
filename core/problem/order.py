"""One row of demand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

from frozendict import frozendict

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.problem.fields import Measure, check_fields, declare

_NAMED_RECORDS = ("route", "trip", "vehicle", "vehicle_type")


def _record(measure: Measure, meaning: str, default: Any = None) -> Any:
    """A field that says how an order was driven. It is no part of the problem, so it is left out of comparisons."""
    return field(default=default, compare=False, repr=False, metadata=declare(measure, meaning, default).metadata)


@dataclass(frozen=True, slots=True)
class Order:
    """One row of demand. A customer's orders on one day form one stop. Times of day are minutes after midnight.

    The fields from `route` on record how it was driven. Only `baseline` reads them, and no plan depends on them.

    Raises:
        InputError: A field has a value that it cannot take, or `latest` is before `earliest`.
    """

    day: str = declare(Measure.NAME, "The day's name, usually a date")
    customer: str = declare(Measure.NAME, "Who gets it")
    quantity: float = declare(Measure.LOAD, "What is delivered, in the unit of the vehicles' capacity")
    _: KW_ONLY
    product: str = declare(Measure.NAME, "The kind of goods", "")
    earliest: float | None = declare(Measure.CLOCK, "The earliest start of service", None)
    latest: float | None = declare(Measure.CLOCK, "The latest start of service", None)
    service_minutes: float | None = declare(Measure.MINUTES, "Replaces the case's service time at this stop", None)
    vehicles: Collection[str] | None = declare(Measure.NAMES, "The only types that may serve it", None)
    loads: Mapping[str, float] = declare(Measure.LOADS, "Its size in further dimensions, such as volume", frozendict())
    must_visit: bool = declare(Measure.FLAG, "Visit even if the order is empty", False)
    windows: Sequence[tuple[float, float]] = declare(Measure.WINDOWS, "Service starts in any one of them", ())
    pickup: float = declare(Measure.LOAD, "What is collected and taken back to the depot", 0.0)
    pickup_loads: Mapping[str, float] = declare(Measure.LOADS, "The pickup's size in further dimensions", frozendict())
    depots: Collection[str] | None = declare(Measure.NAMES, "The only depots that may serve it", None)
    carrier_cost: float | None = declare(Measure.MONEY, "What a carrier charges to take this order", None)
    route: str = _record(Measure.NAME, "As driven: the name of the route that took it", "")
    trip: str = _record(Measure.NAME, "As driven: which load of that route or vehicle", "")
    stop: int | None = _record(Measure.COUNT, "As driven: its place in the route")
    vehicle: str = _record(Measure.NAME, "As driven: the vehicle's plate or number, or its type", "")
    vehicle_type: str = _record(Measure.NAME, "As driven: the vehicle's type", "")
    arrived: float | None = _record(Measure.CLOCK, "As driven: when the vehicle arrived")
    route_km: float | None = _record(Measure.KM, "As driven: the length of the whole route")
    route_hours: float | None = _record(Measure.HOURS, "As driven: the duration of the whole route")
    leg_km: float | None = _record(Measure.KM, "As driven: the distance from the stop before")

    def __post_init__(self) -> None:
        who = f"order of {self.customer!r} on {self.day}"
        if None in (self.route, self.trip, self.vehicle, self.vehicle_type):  # empty, and not the name "None"
            validate.settle(self, **{name: "" for name in _NAMED_RECORDS if getattr(self, name) is None})
        check_fields(self, who)
        if self.earliest is not None and self.latest is not None and self.latest < self.earliest:
            raise InputError(f"{who}: latest is before earliest; swap them, or count on from 24:00 past midnight")

    @property
    def needs_visit(self) -> bool:
        """Whether a vehicle has to call. An order that needs none only adds its day to the horizon."""
        if self.quantity > 0 or self.pickup > 0 or self.must_visit:
            return True
        return any(self.loads.values()) or any(self.pickup_loads.values())


RECORDS = tuple(entry.name for entry in fields(Order) if not entry.compare)
"""The fields that record how an order was driven."""

RECORD_FAULTS = "Faults in the routes as driven"
"""The title of the section of an `Inspection` that lists bad cells among the records. They stop no plan."""
