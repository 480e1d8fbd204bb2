"""The answer under one change of the case or the fleet, and the file that holds such rows."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, fields
from pathlib import Path

from frozendict import frozendict

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.plan.plan import Plan
from fleetfit.formats.atomic import write_atomic

FILE = "what-if.json"
_RARE = ("co2", "drivers")
"""The figures that are saved only where a row has them."""

PARAMETERS = {
    "demand": "demand",
    "hire_cost": "hire price",
    "max_hours": "shift length",
    "capacity": "capacity",
    "co2_price": "CO2 price",
    "driver_cost": "driver's wage",
    "agency_cost": "agency price",
    "max_drivers": "most drivers",
}


@dataclass(frozen=True)
class WhatIf:
    """The answer under one change.

    Attributes:
        parameter: "demand", "hire_cost", "max_hours", "capacity", "co2_price", "driver_cost", "agency_cost",
            "max_drivers" or "fleet".
        change: The factor on the parameter. For "fleet", the number of `vehicle` added: 1, -1, or 0 for no change.
        vehicle: A type or, with several depots, a type at one of them, as in "van@north".
        cost: None without a plan that serves every day.
        difference: The cost less that of the unchanged row.
        fleet: The number owned, by type.
        hired_days: Hired vehicle-days over the horizon.
        note: Why there is no cost.
        co2: What the routes emit, where some type emits anything.
        drivers: The number employed, where the problem has drivers.
        plan: The plan behind the row. It is not saved.
    """

    parameter: str
    change: float
    _: KW_ONLY
    vehicle: str | None = None
    cost: float | None = None
    difference: float | None = None
    fleet: Mapping[str, int] = field(default_factory=dict)
    hired_days: float | None = None
    note: str = ""
    co2: float | None = None
    drivers: int | None = None
    plan: Plan | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        validate.settle(self, fleet=frozendict(self.fleet))

    @property
    def label(self) -> str:
        """The change in words."""
        if self.parameter == "fleet":
            return f"one {self.vehicle} {'more' if self.change > 0 else 'fewer'}" if self.change else "fleet unchanged"
        amount = "unchanged" if self.change == 1 else f"{100 * (self.change - 1):+.4g}%"
        return f"{PARAMETERS[self.parameter]} {amount}"


def write_what_ifs(rows: Sequence[WhatIf], folder: Path) -> None:
    """Saves the rows beside the plan that they vary."""
    saved = [{f.name: getattr(row, f.name) for f in fields(row) if f.name != "plan"} for row in rows]
    saved = [{key: value for key, value in row.items() if value is not None or key not in _RARE} for row in saved]
    write_atomic(folder / FILE, json.dumps({"format": 1, "rows": saved}, indent=1, default=dict) + "\n")


def read_what_ifs(folder: str | Path) -> tuple[WhatIf, ...]:
    """The rows saved in an output folder, if there are any."""
    path = Path(folder, FILE)
    if not path.exists():
        return ()
    with suppress(OSError, ValueError, KeyError, TypeError):
        saved = json.loads(path.read_text(encoding="utf-8"))
        rows = tuple(WhatIf(**row) for row in saved["rows"])
        figures = [
            figure for row in rows for figure in (row.cost, row.difference, row.hired_days, row.co2, row.drivers)
        ]
        numeric = all(isinstance(figure, float | int | None) for figure in figures)
        if saved["format"] == 1 and numeric and all(row.label for row in rows):
            return rows
    raise InputError(f"{path} is not a what-if file of format 1; delete it, or run fleetfit what-if again")
