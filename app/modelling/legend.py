"""What the names in an exported model over columns stand for."""

from collections.abc import Mapping
from typing import Any

from fleetfit.core.plan.tables import Table
from fleetfit.core.plan.tour import count_types
from fleetfit.modelling.columns import describe

_HEADER = ("name", "day", "vehicles", "cost", "routes")
_NUMBERED = {
    "fleet": ("kind",),
    "bought": ("kind",),
    "hired": ("day", "kind"),
    "cover": ("day", "kind"),
    "one_option": ("day",),
    "price": ("day", "kind"),
    "day_value": ("day",),
    "fixed_cost": ("kind",),
}
"""The main components of the fleet master and its dual, with what their indices count."""


def legend(model: Any, names: Mapping[int, str]) -> Table:
    """A row for each column, with its routes, and for each numbered day and kind. `names` is from `model_text`."""
    problem, menu = model.problem, model.menu
    labels = [role.label for role in problem.roles]
    rows: list[tuple[Any, ...]] = []
    for index, (day, tours) in menu.entries.items():
        counts = zip(labels, count_types(day, tours), strict=True)
        vehicles = ", ".join(f"{count} {label}" for label, count in counts if count)
        name = names[id(model.component(menu.variable)[index])]
        rows.append((name, day.name, vehicles, sum(tour.cost for tour in tours), describe(day, tours)))
    if model.name == "set-partitioning":  # its indices are names already
        return Table(_HEADER, rows)
    for component, meaning in _NUMBERED.items():
        for index, part in getattr(model, component, {}).items():
            at = dict(zip(meaning, index if isinstance(index, tuple) else (index,), strict=True))
            if id(part) in names:
                day_name = problem.days[at["day"]].name if "day" in at else ""
                rows.append((names[id(part)], day_name, labels[at["kind"]] if "kind" in at else "", None, ""))
    return Table(_HEADER, rows)
