"""What the benchmark readers share: numbered lines, and the one-day problem that they all describe."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fleetfit.core import validate
from fleetfit.core.errors import InputError
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import DEPOT
from fleetfit.formats import limits
from fleetfit.formats.faults import Faults, shown

_SIGNED = ("x", "y", "depot")


class Line(NamedTuple):
    """A line that holds something, and its number in the file."""

    number: int
    text: str


class Node(NamedTuple):
    """The depot or a customer. `terms` are further arguments of its Order."""

    line: Line
    point: Sequence[float] | None
    demand: float
    terms: dict[str, Any]


class Lines:
    """A benchmark file without its empty lines and comments, and the faults found in it."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        stripped = (Line(number, " ".join(line.split())) for number, line in enumerate(text.split("\n"), 1))
        self.all = [line for line in stripped if line.text and not line.text.startswith(("#", "//"))]
        self.faults = Faults()

    def at(self, line: Line) -> str:
        """Where a line is, for a message."""
        return f"{self.path}, line {line.number}"

    def numbers(self, line: Line, *columns: str) -> list[float]:
        """One number for each column. A fault is recorded, and its number is NaN."""
        words = line.text.split()
        if len(words) != len(columns):
            wanted = " ".join(columns) if len(columns) < 10 else f"{len(columns)} numbers"
            self.faults.add(f"{self.at(line)}: found {len(words)} values in {shown(line.text)}; give {wanted}", wanted)
            return [math.nan] * len(columns)
        return [self.number(line, word, column) for word, column in zip(words, columns, strict=True)]

    def number(self, line: Line, word: str, column: str) -> float:
        """One word of a line as a number. Only coordinates may be negative."""
        value = _float(word)
        if abs(value) <= validate.LARGEST and (value >= 0 or column in _SIGNED):
            return value
        wanted = "a number" if column in _SIGNED else "a number from 0"
        self.faults.add(f"{self.at(line)}: {column} is {shown(word)}; give {wanted}, written like 1234.5", column)
        return math.nan

    def count(self, line: Line, what: str, most: int) -> int:
        """A line that says how many of something follow."""
        value = _float(line.text)
        if not (value >= 1 and value.is_integer()):
            self.stop(f"{self.at(line)}: found {shown(line.text)} where the {what} belongs; give a whole number from 1")
        if value > most:
            self.stop(f"{self.at(line)}: the {what} is {shown(line.text)}, and the limit is {most:,}")
        return int(value)

    def stop(self, message: str) -> None:
        """Raise the faults so far, and one that leaves the rest of the file unreadable."""
        self.faults.add(message)
        self.faults.raise_any()

    def check_ids(self, rows: Sequence[Line], ids: Sequence[float]) -> None:
        """Rows count up from 0 or 1, so a lost or repeated line is noticed."""
        for position, (line, found) in enumerate(zip(rows, ids, strict=True)):
            if abs(found - ids[0] - position) > 0:
                self.faults.add(
                    f"{self.at(line)}: the row is numbered {found:g} where {ids[0] + position:g} is due; "
                    "a line is missing, repeated or out of order"
                )
                return

    @staticmethod
    def names(homes: int, size: int) -> list[str]:
        """The depots, and then the customers, whose names are their positions from 0 as in a .sol file."""
        depots = [DEPOT] if homes == 1 else [f"{DEPOT} {number}" for number in range(1, homes + 1)]
        return [*depots, *map(str, range(homes, size))]

    def problem(
        self, nodes: Sequence[Node], vehicles: Sequence[VehicleType], homes: int = 1, **settings: Any
    ) -> Problem:
        """The problem whose first `homes` nodes are depots. Its day is "1"."""
        self.faults.raise_any()
        if len(nodes) - 1 > limits.STOPS_A_DAY:
            raise InputError(f"{self.path}: it has {len(nodes) - 1:,} customers; the limit is {limits.STOPS_A_DAY:,}")
        for depot in nodes[:homes]:
            if depot.demand:
                self.faults.add(f"{self.at(depot.line)}: the depot has a demand of {depot.demand:g}; it must be 0")
        names, orders = self.names(homes, len(nodes)), []
        for name, node in zip(names[homes:], nodes[homes:], strict=True):
            with self.faults.catch(self.at(node.line)):
                orders.append(Order("1", name, node.demand, must_visit=node.demand == 0, **node.terms))
        self.faults.raise_any()
        places = {name: (n.point[0], n.point[1]) for name, n in zip(names, nodes, strict=True) if n.point is not None}
        try:
            return Problem(vehicles, orders, places, **{"name": self.path.stem, **settings})
        except InputError as error:
            raise InputError(*(f"{self.path}: {fault}" for fault in error.faults)) from None


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
