"""A problem from pandas data frames."""

from typing import Any

from fleetfit.core.problem.problem import Problem
from fleetfit.formats.cases.build import build_problem
from fleetfit.formats.cases.entries import flatten
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.cases.sources import Frames
from fleetfit.formats.reading import refuse_draft
from fleetfit.formats.tables import Context


def from_frames(
    orders: Any,
    vehicles: Any,
    *,
    depots: Any = None,
    locations: Any = None,
    day_weights: Any = None,
    arcs: Any = None,
    distances: Any = None,
    times: Any = None,
    skip_bad_rows: bool = False,
    strict: bool = False,
    **settings: Any,
) -> Problem:
    """The problem in data frames that have the columns of a case's tables. A path may stand in for any frame.

        from_frames(orders, vehicles, depot={"lat": 4.7, "lon": -74.1}, service_minutes=25, speed_kmh=30)

    Args:
        orders: A row for each order.
        vehicles: A row for each vehicle type.
        depots: A row for each depot, if there are several.
        locations: The customers' coordinates, where the orders lack them.
        day_weights: How many days each date stands for.
        arcs: A row for each arc of a road network.
        distances: A row for each pair of places, or a square matrix with the places as its index and its columns.
        times: Travel times, in either form of `distances`.
        skip_bad_rows: As in `read`.
        strict: As in `read`.
        **settings: Those of case.toml, with a dict for each heading.

    Returns:
        The problem, with an `inspection` of how it was read.

    Raises:
        InputError: The input is malformed. It lists every fault found.
        InfeasibleError: All that is wrong is orders that no plan can serve.

    Warns:
        InputWarning: Something is usable, but looks mistaken.
    """
    frames = {"orders": orders, "vehicles": vehicles, "locations": locations, "day_weights": day_weights}
    frames |= {"depots": depots, "arcs": arcs, "distances": distances, "times": times}
    context = Context(settings_in="call", skip_bad_rows=skip_bad_rows)
    checked = Settings("from_frames", list(flatten(settings, "from_frames")), context)
    problem = build_problem(Frames(frames, context), checked, context)
    if strict:
        refuse_draft(problem, "from_frames", "rename the columns, or name or ignore each under columns=")
    return problem
