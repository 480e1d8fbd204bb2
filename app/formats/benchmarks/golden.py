"""The Golden text format: a count and rows of customers, then a count and rows of vehicle types."""

from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.formats import limits
from fleetfit.formats.benchmarks.lines import Lines, Node

_TYPE = ("capacity", "fixed_cost", "cost_per_distance", "min_count", "max_count")


def read_golden(lines: Lines) -> Problem:
    """The problem in a Golden file."""
    customers = lines.count(lines.all[0], "number of customers", limits.STOPS_A_DAY)
    split = next((i for i, line in enumerate(lines.all) if i and len(line.text.split()) == 1), len(lines.all))
    node_rows, type_rows = lines.all[1:split], lines.all[split + 1 :]
    values = [lines.numbers(line, "id", "x", "y", "demand") for line in node_rows]
    lines.check_ids(node_rows, [row[0] for row in values])
    if len(node_rows) != customers + 1:
        lines.stop(
            f"{lines.at(lines.all[split - 1])}: the rows of places end after {len(node_rows)}, but the file announces "
            f"a depot and {customers} customers; it is cut short, or the count is wrong"
        )
    if split == len(lines.all):
        lines.stop(f"{lines.at(lines.all[-1])}: the file ends before the vehicle types; it is cut short")
    types = lines.count(lines.all[split], "number of vehicle types", limits.VEHICLE_TYPES)
    listed = [lines.numbers(line, *_TYPE) for line in type_rows]
    if len(listed) != types:
        lines.stop(
            f"{lines.at(lines.all[split])}: the file announces {types} vehicle types and lists {len(listed)}; "
            "it is cut short, or the count is wrong"
        )
    lines.faults.raise_any()
    vehicles = []
    for number, (line, (capacity, fixed, rate, least, most)) in enumerate(zip(type_rows, listed, strict=True), 1):
        with lines.faults.catch(lines.at(line)):
            counts: dict = {"min_owned": least, "max_owned": most}
            vehicles.append(VehicleType(str(number), capacity, fixed_cost=fixed, cost_per_km=rate, **counts))
    nodes = [Node(line, row[1:3], row[3], {}) for line, row in zip(node_rows, values, strict=True)]
    return lines.problem(nodes, vehicles)
