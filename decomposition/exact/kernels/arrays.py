"""The arrays that the kernels share. Node 0 is the depot, and a way is one of the links between two nodes."""

from typing import NamedTuple

from fleetfit.core.arrays import Floats, Ints
from fleetfit.heuristics.common.jit import inlined

# Columns of a label's `links`. MEMORY holds the stops that a path may not visit next; ODD has one bit for each
# subset-row cut, set after an odd number of visits. Enumeration remembers all stops, in MEMORY and MORE_MEMORY.
NODE, MEMORY, ODD, PARENT, WAY, NEXT, MORE_MEMORY, BEATEN = range(8)

# Entries of `progress`, which lets a kernel return to Python and carry on later.
CURSOR, USED, FOUND, WORK, SORTED = range(5)

PAUSED, DONE, FULL = range(3)

WORD = 63
"""How many bits of a 64-bit integer are used."""


class Graph(NamedTuple):
    """The ways that one vehicle kind can take on one day.

    Taking a way sets each resource to `max(value + use[way], lower[target])`, which may not exceed `upper[target]`.
    Resource 0 is a load that grows by at least `width` at every stop. Resource 1 is a time, if time matters.
    """

    first: Ints
    """The ways out of node i are `first[i]` up to `first[i + 1]`."""
    origin: Ints
    target: Ints
    choice: Ints
    """Which of the ways between its ends this is, as a tour counts them."""
    cost: Floats
    """With the hourly cost of driving and service, and without that of waiting."""
    use: Floats
    lower: Floats
    upper: Floats
    width: float
    neighbours: Ints
    """[node, bit]: the stops that a path still remembers at this node."""
    bit: Ints
    """[node, stop]: the stop's bit in the node's memory, or 0."""
    waits: bool
    """Whether waiting costs money or shift time. Resource 1 is then the clock, and 2 the time not spent waiting."""
    per_minute: float


class ReducedCosts(NamedTuple):
    """Reduced costs. Only routes below `threshold` are wanted."""

    cost: Floats
    threshold: float
    member: Ints
    """[node]: a bit for each subset-row cut that holds the node."""
    remembered: Ints
    """[node]: a bit for each cut whose count survives a visit to the node."""
    penalty: Floats
    """[byte, its value]: the summed penalties of the cuts whose bits are set."""
    primed: int
    """The cuts whose count is odd at the depot."""


class Completions(NamedTuple):
    """[buckets of load left, ticks of resource 1 left, node]: bounds on the reduced cost of getting home."""

    best: Floats
    via: Ints
    """The next node on the best way back."""
    second: Floats
    """The best with another next node."""
    ticks_a_unit: float


class Labels(NamedTuple):
    """Paths from the depot. Column 0 of `values` is the reduced cost, and the resources follow."""

    values: Floats
    links: Ints
    progress: Ints
    heads: Ints
    """The first label of each linked list, or -1."""


class Fronts(NamedTuple):
    """What pricing knows at each node."""

    settled: Ints
    """[node, memory]: the first of the extended labels that may still dominate a later one."""
    ceiling: Floats
    """[node, memory, tick of resource 1]: a later label that costs this much is dominated."""
    ticks_a_unit: float
    route_cost: Floats
    """The best route that has this node as its last stop, with its last label and its way home."""
    route_label: Ints
    route_way: Ints


@inlined
def penalty_of(table: Floats, cuts: int) -> float:
    """The summed penalties of a set of subset-row cuts."""
    total, byte = 0.0, 0
    while cuts:
        total += table[byte, cuts & 255]
        cuts >>= 8
        byte += 1
    return total


@inlined
def spend(graph: Graph, values: Floats, label: int, way: int, new: int) -> bool:
    """Writes the resources of `label` after `way` into row `new`. False if one runs out."""
    target = graph.target[way]
    for resource in range(graph.use.shape[1]):
        value = max(values[label, 1 + resource] + graph.use[way, resource], graph.lower[target, resource])
        if value > graph.upper[target, resource]:
            return False
        values[new, 1 + resource] = value
    return True
