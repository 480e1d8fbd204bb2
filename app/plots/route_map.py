"""One day's routes on the plane."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

from fleetfit.core.errors import InputError, UnsupportedError
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import abridged, some
from fleetfit.plots.canvas import GREY, axes, label_chart, legend, style
from fleetfit.report.route_data import route_data
from fleetfit.running import require_problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEPOT: dict[str, Any] = {"color": "black", "marker": "D", "markersize": 9, "markerfacecolor": "white", "linestyle": ""}
_CARRIED: dict[str, Any] = {"color": GREY, "marker": "x", "linestyle": ""}
_LISTED_DAYS = 5


def routes(problem: Problem, plan: Plan, day: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draws one day's routes with straight legs, coloured by vehicle type.

    Hired vehicles are dashed. The legs to and from a depot are faint, so that they do not hide the rest.

    Args:
        problem: The problem, with coordinates.
        plan: A plan for it. It is checked.
        day: The day's name. The default is the first of the days with most routes.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The plan has no such day.
        InvalidPlanError: The plan breaks a rule of the problem.
        UnsupportedError: A place has no coordinates, or matplotlib is not installed.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"expected a Plan, not {type(plan).__name__}; read a file with fleetfit.read_plan(path)")
    data = route_data(require_problem(problem), priced(problem, plan))
    if (points := data["points"]) is None:
        raise UnsupportedError("the routes cannot be drawn, because the problem has no coordinates for some places")
    chosen, ax = _chosen_day(data["days"], day), axes(ax, (7.5, 5.5))

    def draw(places: Any, **line: Any) -> None:
        ax.plot([points[place][1] for place in places], [points[place][0] for place in places], **line)

    # A type has the same colour on every day.
    used = {route.vehicle for entry in plan.days for route in entry.routes}
    types = [vehicle.name for vehicle in problem.vehicles if vehicle.name in used]
    counts = Counter((types.index(route["vehicle"]), route["hired"]) for route in chosen["routes"])
    lines = {(n, hired): style(n) | {"linestyle": "--" if hired else "-", "markersize": 4} for n, hired in counts}
    for route in chosen["routes"]:
        line = lines[types.index(route["vehicle"]), route["hired"]]
        for trip in _trips(route):
            draw(trip, **line | {"marker": "", "linewidth": 0.7, "alpha": 0.35})
            draw(trip[1:-1], **line, linewidth=1.4)
    entries = {
        f"{types[n]}: {count} {'hired' if hired else 'owned'}": lines[n, hired]
        for (n, hired), count in sorted(counts.items())
    }
    if chosen["carried"]:
        draw([place for place, *_ in chosen["carried"]], **_CARRIED)
        entries["by carrier"] = _CARRIED
    draw(range(data["depots"]), **_DEPOT, zorder=3)
    legend(ax, entries | {"depot": _DEPOT})
    title = f"{problem.name or 'Plan'}, day {chosen['name']}: {some(len(chosen['routes']), 'route')}"
    label_chart(ax, title, *(("Longitude", "Latitude") if problem.geographic else ("x", "y")))
    ax.set_aspect(1 / math.cos(math.radians(points[0][0])) if problem.geographic else 1.0, adjustable="datalim")
    ax.ticklabel_format(useOffset=False)
    return ax


def _chosen_day(days: list[dict[str, Any]], name: str | None) -> dict[str, Any]:
    served = {day["name"]: day for day in days if day["routes"] is not None}
    if not served:
        raise InputError("the plan serves no day, so there are no routes to draw")
    if name is None:
        return max(served.values(), key=lambda day: len(day["routes"]))
    if str(name) not in served:
        raise InputError(f"the plan has no day {name!r}; give one of {abridged(list(served), _LISTED_DAYS)}")
    return served[str(name)]


def _trips(route: dict[str, Any]) -> list[list[int]]:
    """The places of each trip, with a depot at both ends. A vehicle reloads where it started."""
    start, end = route["ends"]
    numbers = route.get("trips", [1] * len(route["places"]))
    trips = [[start] for _ in range(numbers[-1])]
    for place, number in zip(route["places"], numbers, strict=True):
        trips[number - 1].append(place)
    return [[*trip, end if trip is trips[-1] else start] for trip in trips]
