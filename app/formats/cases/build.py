"""From a case's settings and tables to its problem, with every fault reported together."""

import gc
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from statistics import median
from typing import Any, NamedTuple

from fleetfit.core import validate
from fleetfit.core.errors import FleetfitError, InputError
from fleetfit.core.problem.finance import working_days_per_year
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.terms import Depot
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.daily import DailyMatrices
from fleetfit.core.travel.direct import DEPOT, StraightLine, TravelMatrix
from fleetfit.core.travel.network import ArcNetwork
from fleetfit.formats.cases import (
    account,
    guessed,
    money,
    record_columns,
    records,
    repeats,
    roads,
    schemas,
    terms,
    travel,
    trials,
    unused,
    visits,
)
from fleetfit.formats.cases import orders as order_table
from fleetfit.formats.cases.answer_matrices import answer_matrices
from fleetfit.formats.cases.days import read_days, read_weights
from fleetfit.formats.cases.drivers import explain_crew_columns
from fleetfit.formats.cases.loads import match_loads
from fleetfit.formats.cases.matrices import Matrix, read_matrices
from fleetfit.formats.cases.places import Names, Places
from fleetfit.formats.cases.plausibility import Checks
from fleetfit.formats.cases.settings import TABLES, Settings
from fleetfit.formats.cases.sources import Loaded, Source
from fleetfit.formats.cases.unused_names import names_depots
from fleetfit.formats.cases.unused_times import take_windows
from fleetfit.formats.cases.vehicles import Fleet
from fleetfit.formats.faults import DOUBT, Faults
from fleetfit.formats.skipping import warn_of_left_out, without_unservable
from fleetfit.formats.tables import Context, Grid, Schema, Table
from fleetfit.formats.tables.doubts import Changes, Choice, Doubt, Weight
from fleetfit.formats.tables.names import Spellings, encoded
from fleetfit.formats.tables.words import phrase

_FIELDS = {
    **{key: key for key in ("name", "service_minutes", "service_minutes_per_unit", "max_fleet", "max_hired")},
    **{key: key for key in ("horizon_days", "split_deliveries", "pickups_last")},
    **{key: key for key in ("break_after_hours", "break_minutes", "co2_price", "currency")},
    "depot.opens": "depot_opens",
    "depot.closes": "depot_closes",
    "travel.speed_kmh": "speed_kmh",
}


def build_problem(source: Source, settings: Settings, context: Context) -> Problem:
    """The problem, or an InputError with the faults of all tables."""
    # Reading makes many objects and no garbage, so the collector's passes over them would only slow a large case.
    collecting = gc.isenabled()
    gc.disable()
    try:
        case = _Case(source, settings, context)
        try:
            return case.problem()
        except FleetfitError:
            case.tell_doubts()  # an unused column may well be the cause of a fault
            raise
    finally:
        if collecting:
            gc.enable()


class Preview(NamedTuple):
    """The vehicle types and the orders of a case, without its distances."""

    types: Sequence[VehicleType]
    orders: Sequence[Order]


def preview(source: Source, settings: Settings, before: Context, changes: Changes) -> Preview | None:
    """What some tables hold under changed settings. None if they cannot be read so, or no vehicle could load them."""
    context = Context(settings_in=before.settings_in, is_quiet=True)
    changed = Settings(settings.source, settings.changed(changes), context)
    context.marks.update({separator: set(marks) for separator, marks in before.marks.items()})
    context.in_parts = set(before.in_parts)
    context.left_out = dict(before.left_out)
    context.skip_bad_rows = before.skip_bad_rows
    try:
        case = _Case(source, changed, context)
        days = read_days(case.order_tables, context)
        year = changed.get("finance.days_per_year") or working_days_per_year(filter(None, chain(*days)))
        for table in case.vehicle_tables:
            money.spread_over_days(table, year)
        rows, _ = case.read_rows(days)
    except FleetfitError:
        return None
    if len(context.left_out) > len(before.left_out):
        return None
    orders = [order for _, found in rows for order in found.values()]
    # A few rows may leave the order of day and month open, which all rows settle.
    if context.faults.kinds() - {("orders", "date", DOUBT)} or not orders or not case.fleet:
        return None
    room = max(vehicle.capacity for vehicle in case.fleet.types)
    fits = changed.get("split_deliveries") or median(order.quantity for order in orders) <= room
    return Preview(case.fleet.types, orders) if fits else None


class _Case:
    """Reads the tables in the order in which they depend on each other, carrying on past faults."""

    def __init__(self, source: Source, settings: Settings, context: Context) -> None:
        self.settings, self.context, self.faults = settings, context, context.faults
        self.parts: dict[str, list[Loaded]] = {}
        for name in TABLES:
            parts: list[Loaded] | None = []  # a table that cannot be read is still there
            with self.faults.catch():
                parts = source.load(name)
            if parts is not None:
                self.parts[name] = parts
                context.in_parts.update([name] if len(parts) > 1 else [])
            if name not in ("orders", "arcs", "locations") and len(self.parts.get(name, ())) > 1:
                self.faults.add(f"{settings.at(name)}: {name} must be one table; name a single file or sheet")
        self.tables: list[Table] = []
        self.depot_tables = self._tables("depots", schemas.DEPOTS)[:1]
        self.depot_rows: Names = []
        self.bases: list[Depot] = []
        if self.depot_tables:
            self.depot_rows, self.bases = terms.read_depots(self.depot_tables[0])
        bases = [name for name in self.depot_rows if name]
        self.vehicle_tables = self._tables("vehicles", schemas.vehicles_schema(tuple(bases), settings.has_crews))
        self.order_tables = self._tables("orders", schemas.orders_schema(bool(bases)))
        for table in self.vehicle_tables:
            money.refuse_bare_lease(table)
            explain_crew_columns(table)
            _take_depots(table, Spellings(bases))
        for table in self.order_tables:
            take_windows(table)
        self.capacities = match_loads(next(iter(self.vehicle_tables), None), self.order_tables, settings)
        for table in self.order_tables:
            repeats.take_order_totals(table)
        if "locations" not in self.parts:
            placed = self.parts.keys() & {"arcs", "distances"} or any("lat" in t or "x" in t for t in self.order_tables)
            with self.faults.catch():
                self.parts |= {"locations": found} if (found := source.spare_locations(not placed)) else {}
        self.location_tables = self._tables("locations", schemas.locations_schema(bool(bases)))
        self.weight_tables = self._tables("day_weights", schemas.DAY_WEIGHTS)
        self.places = Places(settings, [*self.depot_tables, *self.order_tables, *self.location_tables], bases, context)
        if self.depot_tables:
            self.places.add(self.depot_tables[0], self.depot_rows)
        self.depots = Spellings(self.places.depots, context.exact_names)
        context.depot = self.places.starts[0]
        self.fleet: Fleet | None = None
        self.listed: list[str] = []
        self._renamed = self._namesakes()
        self._is_told = False
        self._record_faults = Faults()

    def problem(self) -> Problem:
        days = read_days([*self.order_tables, *self.weight_tables], self.context)
        known = {day for column in days[: len(self.order_tables)] for day in column if day}
        finance = terms.read_finance(self.settings, self.faults)
        year = finance.days_per_year or working_days_per_year(known)
        spread = bool(self.vehicle_tables) and money.spread_over_days(self.vehicle_tables[0], year)
        rows, customers = self.read_rows(days)
        self._check_orders([order for _, found in rows for order in found.values()], customers)
        orders = [order for table, found in rows for row, order in found.items() if row not in table.faulty]
        way = self._read_travel(orders, customers, rows)
        weights = {}
        if self.weight_tables:
            weights = read_weights(self.weight_tables[0], days[len(self.order_tables)], known or None)
            planned = {order.day for order in orders}
            weights = {day: weight for day, weight in weights.items() if day in planned}
        self.places.warn_of_strays()
        self._check_depot()
        self._check_named_columns()
        fields = self._read_terms() | {f: self.settings.get(k) for k, f in _FIELDS.items() if k in self.settings.values}
        if self.context.left_out and not orders:
            raise InputError(*list(self.context.left_out.values())[:20], "no order is left to plan")
        self.faults.raise_any()
        assert self.fleet is not None and way is not None
        fields |= {"geographic": self.places.geographic, "end_depot": self.places.end_depot, "day_weights": weights}
        try:
            problem = Problem(self.fleet.types, orders, self.places.points, travel=way, finance=finance, **fields)
        except InputError as error:
            raise InputError(*(f"{self.settings.source}: {fault}" for fault in error.faults)) from None
        left_out = list(self.context.left_out.values())
        if self.context.skip_bad_rows:
            at = {id(order): (table, row) for table, found in rows for row, order in found.items()}
            problem, unserved = without_unservable(problem, lambda order: Table.at(*at[id(order)]))
            left_out += unserved
        if spread and problem.days_per_year != year:  # the rows of a whole weekday were left out
            problem = replace(problem, finance=replace(finance, days_per_year=year))
        return self._inspected(problem, left_out)

    def _inspected(self, problem: Problem, left_out: list[str]) -> Problem:
        checks = Checks(problem, self.order_tables[0], self.vehicle_tables[0], self.settings)
        self.tell_doubts(checks)
        warn_of_left_out(left_out)
        bad_records = records.told(self._record_faults, self.context)
        found = account.inspection(problem, self.tables, checks.days, self.capacities, self.settings, left_out)
        found = replace(found, sections=(*found.sections, *bad_records))
        # Nobody has seen the problem yet, and a copy would check it all again.
        validate.settle(problem, inspection=found)
        return problem

    def tell_doubts(self, checks: Checks | None = None) -> None:
        """Gathers what was guessed or left unused, and warns with the advice that stands its trial."""
        if self._is_told:
            return
        self._is_told, context = True, self.context
        tables = [table for table in context.tables if table.schema is not schemas.SETTINGS]
        if self.fleet:
            guessed.doubt_overlapping_costs(self.vehicle_tables[0], self.fleet.types)
        guessed.doubt_guessed(tables)
        if checks:
            checks.run()
        unused.doubt_unused(tables, Spellings(depot.name for depot in self.bases))
        for kind, doubt in context.doubts.items():
            context.doubts[kind] = replace(doubt, choices=[c for c in doubt.choices if self._stands_trial(doubt, c)])
        context.tell()

    def _stands_trial(self, doubt: Doubt, choice: Choice) -> bool:
        if not choice.needs_trial or any(
            path[0] == "columns" and path[1] not in trials.TRIED for path in choice.changes
        ):
            return True
        sample = trials.sample(self.tables, doubt.source, choice.changes)
        return preview(sample, self.settings, self.context, choice.changes) is not None

    def read_rows(self, days: Sequence[Names]) -> tuple[visits.Rows, list[Names]]:
        """Reads the fleet. Returns the order in each sound row of each table, and the customer of every row."""
        products = self._read_fleet()
        customers = [self._customers(table) for table in self.order_tables]
        usual = self._read_locations(customers)
        for i, table in enumerate(self.order_tables):
            written, customers[i] = customers[i], self.places.add(table, customers[i])
            pairs = zip(written, customers[i], strict=True) if usual else ()
            usual |= {new: usual[old] for old, new in pairs if new and old in usual and new != old}
        visits.merge_similar(self.order_tables, customers, self.places, self.settings.get("similar_names"))
        negative = self.settings.get("negative_lines")
        copies = repeats.repeated_rows(self.order_tables, days, skip=self.settings.get("repeated_rows") == "skip")
        types = self.fleet.names if self.fleet else None
        plates = records.plate_types(self.vehicle_tables[0], self.fleet) if self.fleet else {}
        rows = []
        for i, table in enumerate(self.order_tables):
            record_columns.take_records(table, types)
            driven = records.read_records(table, days[i], types, plates, self._record_faults)
            found = order_table.read_orders(
                table, days[i], customers[i], products[i], self.fleet, usual, negative, copies[i], driven
            )
            rows.append((table, found))
        visits.settle_clashes(rows, self.places, self.settings.get("clashing_orders"))
        for tables in (self.order_tables, self.vehicle_tables):
            unused.warn_of_idle_filters(tables)
        return rows, customers

    def _read_terms(self) -> dict[str, Any]:
        parts: dict[str, Any] = {"depots": self.bases}
        with self.faults.catch():
            parts["carrier"] = terms.read_tariff(self.settings)
        with self.faults.catch():
            parts["drivers"] = terms.read_drivers(self.settings)
        if self.fleet and self.fleet.names:
            depots = self.fleet.depots or Spellings([])
            parts["fleet_limits"] = terms.read_limits(self.settings, self.fleet.names, depots, self.faults)
        return parts

    def _tables(self, name: str, schema: Schema) -> list[Table]:
        tables = []
        for grid in self.parts.get(name, ()):
            assert isinstance(grid, Grid)
            with self.faults.catch():
                tables.append(Table(grid, schema, self.context))
        self.tables += tables
        return tables

    def _read_fleet(self) -> list[Names]:
        """Reads the vehicle types, and returns the product of each order in their spelling."""
        products = [table.names("product") for table in self.order_tables]
        ordered = Spellings(name for column in products for name in column if name)
        if self.vehicle_tables:
            with self.faults.catch():
                self.fleet = Fleet(
                    self.vehicle_tables[0], ordered, self.depots if self.depot_tables else None, self.settings
                )
        if self.fleet is None:
            return products
        return order_table.match_products(self.order_tables, products, self.fleet, self.context)

    def _namesakes(self) -> dict[str, str]:
        """New names for the customers that have a depot's number but lie elsewhere, as where both count from 1."""
        renamed: dict[str, str] = {}
        if not self.bases or self.parts.keys() & {"arcs", "distances", "times"}:
            return renamed
        for table in (*self.order_tables, *self.location_tables):
            names = table.names("customer")
            for name in sorted(name for name in set(names) if name and self.depots.find(name)):
                if any(map(str.isdigit, name)) and self.places.is_elsewhere(
                    table, names.index(name), self.depots.find(name) or name
                ):
                    renamed[name] = f"{name} (customer)"
                    self.context.assume(f"The customer {name!r} is not that depot, and is called {renamed[name]!r}.")
        return renamed

    def _names(self, table: Table) -> Names:
        names = table.names("customer")
        return [self._renamed.get(name or "", name) for name in names] if self._renamed else names

    def _customers(self, table: Table) -> Names:
        names = self._names(table)
        clashes = {name for name in set(names) if name and self.depots.find(name)}
        if clashes:
            for row, name in enumerate(names):
                if name in clashes:
                    table.fault(
                        row, "customer", f"{name!r} is the name of a depot; remove the row, or rename it", "depot"
                    )
                    names[row] = None
        return names

    def _known(self, customers: Sequence[Names]) -> Spellings:
        names = (name for column in customers for name in column if name)
        return Spellings([*self.depots.names, *names], self.context.exact_names)

    def _read_locations(self, customers: Sequence[Names]) -> dict[str, dict[str, Any]]:
        """Takes in the coordinates of the locations table, and returns each customer's usual terms."""
        usual: dict[str, dict[str, Any]] = {}
        for table in self.location_tables:
            names = self._known(customers).respelt(self._names(table))
            self.places.add(table, names)
            stated = order_table.read_terms(table, self.fleet.names if self.fleet else None, self.depots)
            for row, name in enumerate(names):
                given = {term: values[row] for term, values in stated.items() if values[row] is not None}
                if name and row not in table.faulty and usual.setdefault(name, given) != given:
                    table.fault(row, "customer", f"{name!r} is listed twice with different terms; keep one row")
            self.listed += filter(None, names)
        return {name: terms for name, terms in usual.items() if terms}

    def _check_orders(self, orders: Sequence[Order], customers: Sequence[Names]) -> None:
        if self.order_tables:
            table = self.order_tables[0]
            if not any(map(len, self.order_tables)):
                cause = "every row is skipped" if table.skipped else "there are no rows below the header"
                self.faults.add(f"{table.grid.source}: {cause}; give at least one order")
            with self.faults.catch():
                order_table.check_size(table.grid.source, orders)
        if not self.context.exact_names:
            for table in self.order_tables:
                for name in (name for name in self.capacities.further if f"load_{name}" not in table):
                    message = (
                        f"the vehicles have capacity_{name}, but there is no column load_{name}, so it is no limit"
                    )
                    self.context.warn(f"{table.grid.source}: {message}", ("load", name))
        if "arcs" not in self.parts and "distances" not in self.parts:
            if "depots" not in self.parts:
                self.places.require_depots()
            if self.depot_tables:
                self.places.require(self.depot_tables[0], self.depot_rows, set(self.depots.names), in_own_rows=True)
            needed = {name for column in customers for name in column if name} - self.places.points.keys()
            if needed:
                needed -= {order.customer for order in orders} - {o.customer for o in orders if o.needs_visit}
            for table, names in zip(self.order_tables, customers, strict=True):
                if self.location_tables or "locations" not in self.parts:
                    self.places.require(table, names, needed, in_own_rows="locations" not in self.parts)

    def _check_named_columns(self) -> None:
        """A header in the settings may be absent from some files of a table, but not from all."""
        for table in self.tables:
            for name, fault in table.header.absent.items():
                if all(
                    name not in other.header.chosen for other in self.tables if other.schema.name == table.schema.name
                ):
                    table.header.fault(fault, name)

    def _check_depot(self) -> None:
        if self.settings.get("depot.guessed"):
            fix = "give its true position, and remove the line guessed = true"
            finding = f"the depot is a guess, amid the stops; {fix}"
            self.context.doubt(Doubt(self.settings.at("depot.guessed"), finding, Weight.WARNING, {}), "depot")
        if self.bases and self.settings.under("depot").keys() & {"lat", "x"} and DEPOT not in self.depots.names:
            self.context.warn(
                f"{self.settings.at('depots')}: routes start at these depots, so the position under [depot] is not used"
            )
        closes = self.settings.get("depot.closes")
        if closes is not None and closes <= self.settings.get("depot.opens", 0):
            fix = 'count on past midnight, as in "26:00"'
            self.faults.add(f"{self.settings.at('depot.closes')}: the depot closes before it opens; {fix}")
        elif closes is not None and closes <= 24:
            message = f'the depot closes {closes:g} minutes after midnight; write hours as on a clock, as in "17:00"'
            self.context.warn(f"{self.settings.at('depot.closes')}: {message}")

    def _read_travel(
        self, orders: list[Order], customers: Sequence[Names], rows: visits.Rows
    ) -> StraightLine | TravelMatrix | DailyMatrices | ArcNetwork | None:
        matrices = [name for name in ("distances", "times") if name in self.parts]
        types = self.fleet.names if self.fleet else None
        names = [encoded(n) if self.context.exact_names else n for n in types.names] if types else []
        if roads.is_asked_for(self.settings, [*matrices, *{"arcs"} & self.parts.keys()], self.context):
            return roads.road_travel(orders, self.places, self.settings, self.context)
        if "arcs" in self.parts:
            if matrices:
                self.faults.add(f"{self.settings.at('arcs')}: the case has both arcs and {matrices[0]}; keep one")
            tables = self._tables("arcs", schemas.arcs_schema(names))
            return travel.arc_network(tables, self._known(customers), types, self.settings, self.context)
        if not matrices:
            return travel.straight_line(self.settings)
        found: dict[str, Matrix] = {}
        for name, column in (("distances", "km"), ("times", "minutes")):
            if (part := next(iter(self.parts.get(name, ())), None)) is not None:
                with self.faults.catch():
                    if isinstance(part, Grid):
                        read = read_matrices(name, part, self._known(customers), names, self.settings, self.context)
                    else:
                        read = answer_matrices(name, part, self.listed, self.places, self.settings, self.context)
                    found = read | found | ({column: read[column]} if column in read else {})
        if not found or ("distances" in matrices and not any(column.startswith("km") for column in found)):
            return None
        if self.context.skip_bad_rows:
            orders[:] = visits.within(rows, set.intersection(*(set(matrix.places) for matrix in found.values())))
        type_names = list(types.names) if types else []
        return travel.matrix_travel(found, type_names, orders, self.places, self.settings, self.context)


def _take_depots(vehicles: Table, depots: Spellings) -> None:
    """Reads a column such as "Assigned depot", if all that it holds are the names of depots."""
    header = vehicles.header
    for position, text in header.free.items():
        if "depot" not in vehicles and "depot" in phrase(text).words and names_depots(vehicles, position, depots):
            header.take("depot", position)
            return
