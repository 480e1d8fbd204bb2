"""Columns: ways to serve a whole day, and the single routes that they are made of."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from frozendict import frozendict

from fleetfit.core.errors import InputError, InvalidPlanError
from fleetfit.core.plan.check import check_deliveries
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import DayPlan, Route
from fleetfit.core.plan.tables import Table, frame
from fleetfit.core.plan.tour import CARRIER, Tour, carried_by, carrier_tour, count_types, from_route, to_route
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.problem import Problem
from fleetfit.decomposition.fleet.columns import cheaper
from fleetfit.formats.atomic import write_atomic
from fleetfit.formats.faults import suggest
from fleetfit.formats.json_values import Value, unique
from fleetfit.formats.plan_file import day_of, day_text
from fleetfit.formats.text import decode, read_bytes
from fleetfit.modelling.route_list import RouteList, repriced
from fleetfit.running import require_problem

FORMAT = 1


@dataclass(frozen=True)
class Column:
    """One way to serve a whole day, before it is settled which vehicles are owned and which hired.

    Attributes:
        day: The day's name.
        vehicles: How many of each kind go out, by its name.
        cost: Driving and carriers on one such day. The vehicles' own prices are not included.
        routes: The routes, as in a plan.
        carried: The customers whose stops go by carrier.
        tours: The routes and the carried stops in the day's own numbers, as a day solver gives them.
    """

    day: str
    vehicles: Mapping[str, int]
    cost: float
    routes: Sequence[Route] = field(repr=False)
    carried: Sequence[str] = field(repr=False)
    tours: Sequence[Tour] = field(repr=False)


class _ByDay(dict[str, RouteList]):
    """The route lists, under the days' names. A day stands for its name."""

    def __missing__(self, day: object) -> RouteList:
        if not isinstance(day, Day):
            raise KeyError(day)
        return self[day.name]


class Columns:
    """A problem's checked columns and routes, under the names of its days and vehicles.

    Nothing is ever removed or replaced, so each keeps the index that the models give it. A column is added only if it
    is cheaper than every one of its day with the same vehicles.

    Args:
        problem: The problem whose days the columns serve.
        columns: The first columns: anything that `add` takes.

    Attributes:
        routes: By day, the list of single routes, for set partitioning. It has those of every column that was added.
            Its `add` takes a `Tour` or several, and checks them.

    Raises:
        InputError: `problem` is no Problem, or `columns` are no columns.
        InvalidPlanError: A column breaks a rule.
    """

    def __init__(self, problem: Problem, columns: Any = ()) -> None:
        self.problem = require_problem(problem)
        self._listed = {day.name: [] if day.stops else [column_of(day, ())] for day in problem.days}
        self._cheapest = {(column.day, column.vehicles): column.cost for column in self}
        self.routes: Mapping[str, RouteList] = _ByDay({day.name: RouteList(day) for day in problem.days})
        self.add(columns)

    def __len__(self) -> int:
        return sum(map(len, self._listed.values()))

    def __iter__(self) -> Iterator[Column]:
        return iter([column for found in self._listed.values() for column in found])

    def __repr__(self) -> str:
        return f"Columns({len(self)} columns, {sum(map(len, self.routes.values()))} routes, {len(self.routes)} days)"

    def of(self, day: str | Day) -> list[Column]:
        """One day's columns, in the order in which the models number them.

        Args:
            day: The day, or its name.

        Returns:
            A new list of them.

        Raises:
            InputError: The problem has no such day.
        """
        return list(self._listed[find_day(self.problem, day).name])

    def add(self, columns: Any, *, day: str | Day | None = None) -> int:
        """Takes in columns, checked and priced anew.

        Args:
            columns: A Column, a Plan, one of its days, other Columns or a list of those. For a problem of one day,
                tours without `day` go into the route pool.
            day: With a day or its name, `columns` are the tours of one column.

        Returns:
            How many columns were added.

        Raises:
            InputError: `columns` are none of these, or the problem has no such day.
            InvalidPlanError: A column breaks a rule.
        """
        if day is not None:
            day = find_day(self.problem, day)
            columns = entry_of(day, [repriced(day, tour) for tour in columns])
        if isinstance(columns, Column | DayPlan):
            day = find_day(self.problem, columns.day)
            tours = _tours(day, columns.routes, columns.carried)
            check_deliveries(day, columns.routes, columns.carried)
            return int(self.keep(column_of(day, tours)))
        if isinstance(columns, Tour) and len(self.problem.days) == 1:
            self.routes[self.problem.days[0].name].add(columns)
            return 0
        if isinstance(columns, Tour | str | Mapping) or not isinstance(columns, Plan | Iterable):
            raise InputError(
                f"expected columns, not {type(columns).__name__}; give a Column, a Plan, Columns or a list of those, "
                "and put a single tour into columns.routes[day]"
            )
        if isinstance(columns, Columns):
            for entry in columns._route_entries():
                self._add_routes(entry)
        return sum(map(self.add, columns.days if isinstance(columns, Plan) else columns))

    def keep(self, column: Column) -> bool:
        """`add` for a column that was made for this very problem, and so needs no check.

        Args:
            column: The column.

        Returns:
            Whether it was added.
        """
        self.routes[column.day].keep(column.tours)
        key = column.day, column.vehicles
        if not cheaper(column.cost, self._cheapest.get(key, math.inf)):
            return False
        self._cheapest[key] = column.cost
        self._listed[column.day].append(column)
        return True

    def to_frames(self) -> dict[str, Any]:
        """pandas data frames: "columns", with a count for each type, and "routes", the pools."""
        labels = [role.label for role in self.problem.roles]
        columns = [
            (day.name, number, column.cost, describe(day, column.tours), *column.vehicles.values())
            for day in self.problem.days
            for number, column in enumerate(self.of(day))
        ]
        routes = [
            (day.name, number, tour.cost, *named(day, tour))
            for day in self.problem.days
            for number, tour in enumerate(self.routes[day.name])
        ]
        return {
            "columns": frame(Table(("day", "column", "cost", "routes", *labels), columns)),
            "routes": frame(Table(("day", "route", "cost", "vehicle", "stops"), routes)),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the columns and the pools as JSON, each entry like a day of plan.json.

        Args:
            path: The file, which is replaced in one step.
        """
        columns = ",\n".join(day_text(DayPlan(column.day, column.routes, column.carried)) for column in self)
        pools = ",\n".join(map(day_text, self._route_entries()))
        write_atomic(path, f'{{"format": {FORMAT},\n"columns": [\n{columns}],\n"routes": [\n{pools}]}}\n')

    @classmethod
    def load(cls, path: str | os.PathLike[str], problem: Problem) -> "Columns":
        """What `save` wrote, checked against `problem` and at its prices.

        Args:
            path: The file.
            problem: The problem that the columns were saved for, or the same orders at other prices.

        Returns:
            The columns and routes, in the order in which they were saved.

        Raises:
            InputError: The file cannot be read, is damaged, or holds a column that breaks a rule.
        """
        file, columns = Path(path), cls(problem)
        text = decode(read_bytes(file), str(file))
        try:
            data = Value(json.loads(text, object_pairs_hook=unique), "")
            if data["format"].whole() != FORMAT:
                raise data["format"].wrong(str(FORMAT))
            for entry in data["routes"].items():
                columns._add_routes(day_of(entry))
            columns.add([day_of(entry) for entry in data["columns"].items()])
        except (InputError, InvalidPlanError) as error:
            raise InputError(f"{file}: {error}") from None
        except (RecursionError, ValueError):
            raise InputError(f"{file}: this is not valid JSON; give a file that Columns.save wrote") from None
        return columns

    def _route_entries(self) -> Iterator[DayPlan]:
        """The routes in their order. An entry lists its carried stops last, so each of those has its own."""
        for day in self.problem.days:
            for _, tours in groupby(self.routes[day.name], lambda tour: tour.nodes if tour.vehicle == CARRIER else ()):
                yield entry_of(day, list(tours))

    def _add_routes(self, entry: DayPlan) -> None:
        day = find_day(self.problem, entry.day)
        self.routes[day.name].keep(_tours(day, entry.routes, entry.carried))


def find_day(problem: Problem, day: str | Day) -> Day:
    """The problem's day of that name."""
    name = day.name if isinstance(day, Day) else str(day)
    for each in problem.days:
        if each.name == name:
            return each
    raise InputError(f"the problem has no day {name!r}; {suggest(name, [each.name for each in problem.days])}")


def column_of(day: Day, tours: Sequence[Tour]) -> Column:
    """The column of valid tours that serve the day."""
    vehicles = frozendict(zip((role.label for role in day.roles), count_types(day, tours), strict=True))
    entry = entry_of(day, tours)
    return Column(day.name, vehicles, sum(tour.cost for tour in tours), entry.routes, entry.carried, tuple(tours))


def entry_of(day: Day, tours: Sequence[Tour]) -> DayPlan:
    """Tours under the names of their customers."""
    return DayPlan(day.name, [to_route(day, t) for t in tours if t.vehicle != CARRIER], carried_by(day, tours))


def named(day: Day, tour: Tour) -> tuple[str, str]:
    """A tour's vehicle, and its stops in order."""
    stops = " > ".join(day.stops[node - 1].customer if node else "(reload)" for node in tour.nodes)
    return "(carrier)" if tour.vehicle == CARRIER else day.roles[tour.vehicle].label, stops


def describe(day: Day, tours: Iterable[Tour]) -> str:
    """Such as "van: a > b; truck: c"."""
    return "; ".join(": ".join(named(day, tour)) for tour in tours)


def _tours(day: Day, routes: Sequence[Route], carried: Sequence[str]) -> list[Tour]:
    return [*(from_route(day, route) for route in routes), *(carrier_tour(day, day.node_of.get(c, 0)) for c in carried)]
