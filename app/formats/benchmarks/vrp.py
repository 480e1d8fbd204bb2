"""VRPLIB files: capacities, time windows, mixed fleets, several depots, access by type, prizes and backhauls."""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from fleetfit.core.errors import InputWarning
from fleetfit.core.problem.inspection import Inspection
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.terms import Depot
from fleetfit.core.travel.direct import TravelMatrix
from fleetfit.formats import limits
from fleetfit.formats.benchmarks.lines import Lines, Node
from fleetfit.formats.benchmarks.rounding import as_matrix, with_rounding
from fleetfit.formats.benchmarks.vrp_distances import read_travel
from fleetfit.formats.benchmarks.vrp_entries import Entries, problem_type, read_entries, require, section, stream
from fleetfit.formats.benchmarks.vrp_vehicles import Fleet, read_vehicles
from fleetfit.formats.faults import shown

_TYPES = re.compile(r"(MD|PC|HF|H|FSM|A|D)*C?VRP(TW|B|SPD|MPD)*|SDVRPTW|(HD|FSM|HVRP|HFVRP)[-A-Z]*")
"""Each TYPE whose rules the file's keywords state in full. Open routes and split deliveries are not."""


def read_vrp(lines: Lines, rounding: str | None = None) -> Problem:
    """The problem in a VRPLIB file, with the rounding that is usual for its kind unless another is given."""
    entries = read_entries(lines)
    if not _TYPES.fullmatch(named := problem_type(entries)):
        lines.stop(
            f"{lines.at(entries['TYPE'].value)}: fleetfit cannot honour the TYPE {shown(named)}; it reads CVRP, "
            "VRPTW, HFVRP, MDVRPTW, SDVRPTW, PCVRPTW and VRPB. Change TYPE to solve the file as one of them"
        )
    for name in ("DIMENSION", "DEMAND"):
        require(lines, entries, name)
    size = lines.count(entries["DIMENSION"].value, "DIMENSION", limits.STOPS_A_DAY + 1)
    points = section(lines, entries, "NODE_COORD", size, "x", "y")
    demands = section(lines, entries, "DEMAND", size, "demand")
    terms = _terms(lines, entries, size)
    lines.faults.raise_any()
    rows = entries["DEMAND"].rows or [entries["DEMAND"].value] * size
    first_id = float(rows[0].text.split()[0]) if entries["DEMAND"].rows else 1.0
    depots = _depots(lines, entries, size, first_id)
    names = lines.names(len(depots), size)
    several = {first_id + node: name for node, name in zip(depots, names, strict=False) if len(depots) > 1}
    fleet = read_vehicles(lines, entries, several)
    lines.faults.raise_any()
    if list(entries)[-1] != "DEPOT" and not any(line.text.upper() == "EOF" for line in lines.all):
        lines.stop(f"{lines.at(lines.all[-1])}: the file looks cut short; if it is whole, add a last line EOF")
    order = [*depots, *(node for node in range(size) if node not in depots)]
    if "VEHICLES_ALLOWED_CLIENTS" in entries:
        for node in order[len(depots) :]:
            terms[node]["vehicles"] = _admitted(lines, fleet, first_id + node)
    travel, usual = read_travel(lines, entries, points, order, names, rounding is not None)
    settings: dict[str, Any] = {"travel": travel, "pickups_last": "VRPB" in named}
    hours = [(terms[node].get("earliest", 0.0), terms[node].get("latest")) for node in depots]
    with lines.faults.catch(str(lines.path)):
        if several:
            settings["depots"] = [Depot(name, opens=a, closes=b) for name, (a, b) in zip(names, hours, strict=False)]
        else:
            settings["depot_opens"], settings["depot_closes"] = hours[0]
    doubts = []
    if rounding is None and usual == "round" and not all(value.is_integer() for point in points for value in point):
        doubts.append(
            f"{lines.path}: its coordinates have fractions, but each leg is rounded to a whole number, as is usual for "
            "such a file; --rounding none keeps the distances as they are, and --rounding round confirms it"
        )
        warnings.warn(doubts[0], InputWarning, stacklevel=2)
    usually = f"Legs are rounded as by --rounding {usual}, as is usual for such a file."
    settings["inspection"] = Inspection(
        warnings=tuple(doubts),
        assumptions=(usually,) if rounding is None and usual != "none" else (),
        vehicle_order=tuple(fleet.order) if fleet.order != sorted(fleet.order, key=int) else (),
    )
    nodes = [Node(rows[i], points[i] if points else None, demands[i][0], terms[i]) for i in order]
    problem = with_rounding(lines.problem(nodes, fleet.types, len(depots), **settings), rounding or usual)
    return _deliveries_first(problem) if problem.pickups_last else problem


def _terms(lines: Lines, entries: Entries, size: int) -> list[dict[str, Any]]:
    """Each node's further arguments of its Order. A prize is the price of leaving a customer out, unless it is 0."""
    terms: list[dict[str, Any]] = [{} for _ in range(size)]
    sections = {
        "TIME_WINDOW": {"earliest": "earliest", "latest": "latest"},
        "SERVICE_TIME": {"service_time": "service_minutes"},
        "BACKHAUL": {"backhaul": "pickup"},
        "PRIZE": {"prize": "carrier_cost"},
    }
    for name, columns in sections.items():
        for node, row in zip(terms, section(lines, entries, name, size, *columns), strict=False):
            if name != "PRIZE" or row[0]:
                node.update(zip(columns.values(), row, strict=True))
    return terms


def _depots(lines: Lines, entries: Entries, size: int, first_id: float) -> list[int]:
    listed = [n for n in stream(lines, entries["DEPOT"], "depot") if n != -1] if "DEPOT" in entries else []
    lines.faults.raise_any()
    positions = [number - first_id for number in listed] or [0.0]
    if len(set(positions)) < len(positions) or not all(p.is_integer() and 0 <= p < size for p in positions):
        lines.stop(f"{lines.at(entries['DEPOT'].value)}: DEPOT_SECTION must name nodes of the file, each once")
    return [int(position) for position in positions]


def _admitted(lines: Lines, fleet: Fleet, node_id: float) -> list[str] | None:
    names = [v.name for v, ids in zip(fleet.types, fleet.clients, strict=True) if ids is None or node_id in ids]
    if not names:
        lines.stop(f"{lines.path}: no vehicle may serve node {node_id:g}; add it to VEHICLES_ALLOWED_CLIENTS_SECTION")
    return None if len(names) == len(fleet.types) else names


def _deliveries_first(problem: Problem) -> Problem:
    """In the problem with backhauls no route only collects, so no leg leads from a depot to a pickup."""
    matrix = as_matrix(problem)
    km = matrix.km.copy()
    pickups = [order.customer for order in problem.orders if order.pickup and not order.quantity]
    km[np.ix_(matrix.rows(problem.depot_names), matrix.rows(pickups))] = np.inf
    return replace(problem, travel=TravelMatrix(matrix.places, km))
