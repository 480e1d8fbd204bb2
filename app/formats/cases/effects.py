"""What another reading would change, in a few words."""

from collections.abc import Iterator
from statistics import fmean

from fleetfit.core.problem.fields import declared
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats.cases.build import Preview
from fleetfit.formats.overview import cell_text
from fleetfit.formats.wording import abridged

_MOST_CHANGES = 3


def effect(before: Preview, after: Preview) -> str:
    """The figures that differ between two readings, as in "stops: 1, not 5"."""
    old, new = dict(_figures(before)), dict(_figures(after))
    changes = [f"{name}: {value}, not {old[name]}" for name, value in new.items() if old.get(name, value) != value]
    return abridged(changes, _MOST_CHANGES)


def _figures(reading: Preview) -> Iterator[tuple[str, str]]:
    orders = [order for order in reading.orders if order.needs_visit]
    stops = {(order.day, order.customer) for order in orders}
    timed = [order for order in orders if order.earliest or order.latest is not None or order.windows]
    totals = {
        "days": len({order.day for order in reading.orders}),
        "stops": len(stops),
        "total load": sum(order.quantity for order in orders),
        "collected": sum(order.pickup for order in orders),
        "orders with a window": len(timed),
        "orders with several windows": sum(len(order.windows) > 1 for order in timed),
        "orders tied to depots": sum(order.depots is not None for order in orders),
        "minutes at a stop": fmean([order.service_minutes or 0 for order in orders] or [0]),
        "vehicle types": len(reading.types),
        "vehicles owned today": sum(vehicle.owned for vehicle in reading.types),
    }
    yield from ((name, cell_text(value)) for name, value in totals.items())
    if ends := [order.latest for order in timed if order.latest is not None]:
        yield "last window ends", "{:d}:{:02d}".format(*divmod(round(max(ends)), 60))
    for vehicle in reading.types:
        for entry in declared(VehicleType):
            yield f"{entry.name} of {vehicle.name}", cell_text(getattr(vehicle, entry.name))
