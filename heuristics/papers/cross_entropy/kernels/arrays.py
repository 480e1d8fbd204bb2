"""The arrays of the cross-entropy kernels. All days lie end to end, each with its depot as node 0."""

from typing import NamedTuple

from fleetfit.core.arrays import Flags, Floats, Ints


class Network(NamedTuple):
    """Node i of day t is at `first[t] + i`, and the pair (i, j) at `square[t] + i * nodes + j`."""

    first: Ints
    square: Ints
    weight: Floats
    demand: Floats
    service: Floats
    allowed: Flags
    """[kind, node]"""
    km: Floats
    """[layer, pair], infinite where there is no way. Each kind has its own layer only if there is an arc table."""
    minutes: Floats
    toll: Floats


class Kinds(NamedTuple):
    """Figures by kind."""

    capacity: Floats
    max_minutes: Floats
    pace: Floats
    per_km: Floats
    per_minute: Floats
    layer: Ints
    rank: Floats
    """Fixed plus use plus hire cost, by which Algorithms 3.3 and 3.4 choose a kind."""


class Routes(NamedTuple):
    """The routes of several samples. Route r of day t is at `first[t] + r`."""

    per_day: Ints
    """[sample, day]: the number of routes."""
    head: Ints
    """[sample, route]: its first node."""
    length: Ints
    load: Floats
    price: Floats
    """[sample, route, kind]: its travel cost, infinite if the kind cannot drive it."""
    tally: Ints
    """[sample, DRAWN | OVERLOADED | STRANDED]"""


DRAWN, OVERLOADED, STRANDED = range(3)
"""The paths drawn, those that had to be split, and the customers left on no route."""
