"""The table of vehicle types."""

import math
import re
from collections.abc import Callable
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats import limits
from fleetfit.formats.cases import register
from fleetfit.formats.cases.clocks import DAY, doubt_plain_times
from fleetfit.formats.cases.declared import read_plain
from fleetfit.formats.cases.drivers import doubt_driver_costs
from fleetfit.formats.cases.lists import EMPTY_NAME, means_all, names_parser, split_names
from fleetfit.formats.cases.money import settle_residual_values
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import suggest
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.grid import Cell
from fleetfit.formats.tables.names import Spellings, check_result, parse_name
from fleetfit.formats.tables.numbers import NO_VALUE
from fleetfit.formats.tables.stamps import parse_stamp
from fleetfit.formats.tables.table import checked_amount

_COSTS = ("fixed_cost", "use_cost", "hire_cost", "cost_per_km", "cost_per_hour", "sale_value", "purchase_cost")
_REPEATED = re.compile(r"(\d{1,3}) ?[x*\u00d7] ?(.+)")


class Fleet:
    """The vehicle types of a case, and what the other tables need to know of them even if some rows are faulty.

    Attributes:
        names: The names of the types, or None if they cannot be told.
        depots: The names of the depots, if the case has a table of them.
        has_carrier: Whether a tariff can take the orders that no type carries.
        products: The products that some type names, each under the first of its spellings.
        carries_any: Whether some type takes products that it does not name.
    """

    def __init__(self, table: Table, ordered: Spellings, depots: Spellings | None, settings: Settings) -> None:
        if len(table) > limits.VEHICLE_TYPES:
            raise InputError(
                f"{table.grid.source}: it lists {len(table):,} vehicle types, and the limit is "
                f"{limits.VEHICLE_TYPES:,}; give one row a type, with the number in the column owned"
            )
        if not len(table):
            raise InputError(f"{table.grid.source}: there are no rows below the header; give at least one vehicle type")
        self._table, self._ordered, self._exact = table, ordered, table.context.exact_names
        self.depots, self.has_carrier = depots, bool(settings.under("carrier"))
        self._spelt: dict[str, str] = {}
        if by_vehicle := settings.get("vehicle_rows") == "vehicles":
            register.take_model(table)
        names = table.names("type")
        based = set(zip(names, table.cells("depot"), strict=True))
        by_depot = "owned" in table and len(set(names)) < len(based) == len(names)
        if not (by_vehicle or by_depot):
            self._check_unique(names)
        if "vehicle_rows" not in settings.places and not self._exact:
            register.doubt_plates(table, names)
        self.names = Spellings(filter(None, names), self._exact) if "type" in table else None
        columns = self._columns()
        settle_residual_values(table, columns, all_owned=by_vehicle or by_depot)
        self.products = Spellings(self._spelt.values(), self._exact)
        self.carries_any = any(
            products is None and not (parts and all(isinstance(part, dict) for part in parts))
            for products, parts in zip(columns["products"], columns["compartments"], strict=True)
        )
        loads = {parse_name(d, self._exact): table.amounts(c, limit=True) for c, d in table.header.family.items()}
        self.types: list[VehicleType] = []
        again = register.repeated_vehicles(table) if by_vehicle else set()
        for row, name in enumerate(names):
            if row in again:
                table.skip(row, "a vehicle that is listed again")
                continue
            terms = {field: values[row] for field, values in columns.items() if values[row] is not None}
            terms["capacities"] = {d: values[row] for d, values in loads.items() if values[row] is not None}
            may_pass_midnight = table.context.past_midnight or parse_stamp(table.cells("shift_end")[row])
            if may_pass_midnight and terms.get("shift_end", math.inf) <= terms.get("shift_start", 0):
                terms["shift_end"] += DAY
            if name and table.is_sound(row):
                with table.context.faults.catch(table.at(row)):
                    self.types.append(VehicleType(name, **terms))
        self._warn_of_missing_costs(columns)
        doubt_driver_costs(table, settings, columns)
        doubt_plain_times(
            table, {name: columns.get(name) or [None] * len(table) for name in ("shift_start", "shift_end")}
        )
        if (by_vehicle or by_depot) and len(self.types) + len(again) == len(table):
            listed = register.grouped(self.types, table, anywhere=by_vehicle)
            self.types = list(listed)
            self.names = Spellings((vehicle.name for vehicle in listed), self._exact)
            for vehicle, written in listed.items():
                for name in written:
                    self.names.add_member(name, vehicle.name)

    def _warn_of_missing_costs(self, columns: dict[str, list[Any]]) -> None:
        """A type whose cost was forgotten would look like a bargain."""
        table = self._table
        if not table.header.reported and not any(cost in table for cost in _COSTS):
            table.context.warn(f"{table.grid.source}: there is no cost column, so every plan costs nothing")
        for cost in ("fixed_cost", "use_cost", "cost_per_km", "cost_per_hour"):
            for row, value in enumerate(columns.get(cost, ())):
                if value is None and row not in table.faulty and any(columns[cost]):
                    table.context.warn(
                        f"{table.at(row, cost)}: there is no value, so it counts as 0; write 0 to confirm"
                    )

    def _columns(self) -> dict[str, list[Any]]:
        table = self._table
        by_depot = self._owned_by_depot()
        return {
            **read_plain(table, VehicleType, skip=["owned"] if self._lists_depots("owned") else []),
            "depots": table.parse("depot", names_parser(self.depots, self._exact, what="depot")),
            "owned_at": by_depot,
            "products": table.parse("products", self._products),
            "compartments": table.parse("compartments", self._compartments_parser()),
        }

    def _lists_depots(self, column: str) -> bool:
        return self.depots is not None and any(":" in str(cell) for cell in self._table.cells(column))

    def _owned_by_depot(self) -> list[dict[str, int] | None]:
        """From columns such as owned_north, or from cells such as north:2|south:1."""
        table, depots = self._table, self.depots or Spellings([])

        def counts(cell: Cell) -> dict[str, int]:
            found = {}
            for written, colon, count in (part.strip().rpartition(":") for part in re.split("[|;]", str(cell))):
                if count.strip() in ("0", *NO_VALUE) and not colon:
                    continue
                if not colon or not re.fullmatch("[0-9]{1,9}", count.strip()):
                    raise CellError("give each depot and its number, as in north:2|south:1")
                if (name := depots.find(parse_name(written, self._exact))) is None:
                    raise CellError(f"no depot is called {written!r}; {suggest(written, depots.names)}")
                found[name] = int(count)
            return found

        listed = table.parse("owned" if self._lists_depots("owned") else "owned_at", counts)
        headers = {name: f"owned_{name}" for name in depots.names if name != "at"}
        each = {name: table.counts(column) for name, column in headers.items() if column in table}
        return [
            {name: n for name, column in each.items() if (n := column[row])} | (listed[row] or {}) or None
            for row in range(len(table))
        ]

    def _check_unique(self, names: list[str | None]) -> None:
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            if name and (earlier := first.setdefault(name if self._exact else name.casefold(), row)) != row:
                also = self._table.at(earlier).rpartition(", ")[2]
                fix = f"rename or remove one, or {register.how_to_read(self._table)}"
                self._table.fault(row, "type", f"{name!r} is a duplicate of the type in {also}; {fix}")

    def _product(self, name: str) -> str:
        return self._spelt.setdefault(name if self._exact else name.casefold(), name)

    def _products(self, cell: Cell) -> frozenset[str] | None:
        names = split_names(cell, self._ordered, self._exact)
        return None if means_all(names, self._ordered, self._exact) else frozenset(map(self._product, names)) or None

    def _compartments_parser(self) -> Callable[[Cell], list[float | dict[str, float]] | None]:
        """Reads 5000|2x3000|diesel:4000/petrol:4400: compartments between bars, each with its size or sizes."""
        amount = self._table.amount_parser("compartments")

        def size(text: Cell) -> float:
            if (value := amount(text)) is None:
                raise CellError("give each compartment a size, as in 5000|2x3000|diesel:4000/petrol:4400")
            return value

        def compartment(text: str) -> float | dict[str, float]:
            if ":" not in text:
                return checked_amount(size(text), positive=True)
            if text == ":":
                return {}
            pairs = [(name.strip(), value) for name, _, value in (p.rpartition(":") for p in text.split("/"))]
            if not all(name for name, _ in pairs):
                raise CellError("name the product before each size, as in diesel:4000/petrol:4400")
            names = ["" if self._exact and name == EMPTY_NAME else parse_name(name, self._exact) for name, _ in pairs]
            return {self._product(name): size(value) for name, (_, value) in zip(names, pairs, strict=True)}

        def compartments(cell: Cell) -> list[float | dict[str, float]] | None:
            check_result(cell)
            if (text := parse_name(cell)).casefold() in NO_VALUE:
                return None
            if re.fullmatch(r"1?\d", text):
                raise CellError(
                    f"give sizes, not a count: {text}x5000 is {text} of 5000 each, and 1x{text} one of {text}"
                )
            if not isinstance(cell, str):
                return [checked_amount(size(cell), positive=True)]
            parts = [(_REPEATED.fullmatch(part.strip()), part.strip()) for part in text.split("|")]
            return [compartment(m[2] if m else part) for m, part in parts for _ in range(int(m[1]) if m else 1)]

        return compartments
