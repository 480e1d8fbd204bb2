"""The what-if rows as a bar chart around the plan, in plain words."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from fleetfit.analysis.what_if import PARAMETERS, WhatIf
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem

_HALF_CENT = 0.005
_SUBJECTS = PARAMETERS | {"max_drivers": "limit on drivers"}


class Bar(NamedTuple):
    """A row of the chart.

    Attributes:
        position: The row's index in what-if.json.
        difference: Its rounded cost less that of the row that it is compared with. None without a plan.
        note: Why there is no plan.
    """

    position: int
    label: str
    row: WhatIf
    difference: float | None
    note: str

    @property
    def is_base(self) -> bool:
        """Whether the other rows of its group are compared with this one, and not with the plan."""
        return _is_unchanged(self.row)


class WhatIfChart(NamedTuple):
    """Bars on a scale from `low` to `low + span`, which includes 0."""

    bars: Sequence[Bar]
    low: float
    span: float


def what_if_chart(problem: Problem, plan: Plan, rows: Sequence[WhatIf]) -> WhatIfChart | None:
    """A group's unchanged row is left out where it is the plan itself, which the chart shows once."""
    places, bars = _places(problem), []
    for position, row in enumerate(rows):
        if _is_unchanged(row) and row.cost is not None and abs(row.cost - plan.cost) < _HALF_CENT:
            continue
        difference = None
        if row.cost is not None:
            difference = round(row.cost, 2) - round(row.cost - (row.difference or 0.0), 2)
        bars.append(Bar(position, _label(row, places), row, difference, _plain(row.note, places)))
    if not bars:
        return None
    ends = [0.0, *(bar.difference or 0.0 for bar in bars)]
    return WhatIfChart(bars, min(ends), max(ends) - min(ends) or math.inf)


def _is_unchanged(row: WhatIf) -> bool:
    return row.change == (0 if row.parameter == "fleet" else 1)


def _places(problem: Problem) -> dict[str, tuple[str, str]]:
    """The type and the depot behind each label such as "van@north"."""
    return {f"{v.name}@{depot.name}": (v.name, depot.name) for v in problem.vehicles for depot in problem.depots}


def _label(row: WhatIf, places: dict[str, tuple[str, str]]) -> str:
    if row.parameter == "fleet" and row.vehicle in places and row.change:
        name, depot = places[row.vehicle]
        return f"One {name} {'more' if row.change > 0 else 'fewer'} at {depot}"
    label = row.label
    if _is_unchanged(row):
        label += ", planned again"
    elif row.parameter in PARAMETERS:
        label = f"{_SUBJECTS[row.parameter]} {'up' if row.change > 1 else 'down'} {100 * abs(row.change - 1):.4g}%"
    return label[:1].upper() + label[1:]


def _plain(note: str, places: dict[str, tuple[str, str]]) -> str:
    if not (named := sorted((label for label in places if label in note), key=len, reverse=True)):
        return note
    return re.sub("|".join(map(re.escape, named)), lambda found: " at ".join(places[found[0]]), note)
