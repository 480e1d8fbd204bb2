"""Algorithm 3.1, and the update of its probabilities."""

from fleetfit.core.arrays import Floats, Ints
from fleetfit.heuristics.common.jit import kernel, step
from fleetfit.heuristics.papers.cross_entropy.kernels.arrays import Network


@kernel
def draw_paths(
    network: Network, probabilities: Floats, uniforms: Floats, before: Ints, after: Ints, free: Floats
) -> None:
    """Draws each customer's predecessor for every sample, from one uniform number a customer.

    `probabilities` holds P_ij(t), the chance that i follows j, at the pair (i, j). `before[sample, node]` receives the
    predecessors and `after` the successors, with 0 for a depot. `free` is scratch as long as the largest day.
    """
    for sample in range(len(uniforms)):
        for day in range(len(network.weight)):
            low, high = network.first[day], network.first[day + 1]
            table = probabilities[network.square[day] : network.square[day + 1]]
            _draw_day(table, uniforms[sample, low:high], before[sample, low:high], after[sample, low:high], free)


@step
def _draw_day(probabilities: Floats, uniforms: Floats, before: Ints, after: Ints, free: Floats) -> None:
    nodes = len(before)
    for i in range(nodes):
        before[i], after[i], free[i] = 0, 0, 1.0
    for i in range(1, nodes):
        tail = i
        while after[tail]:
            tail = after[tail]
        free[tail] = 0.0  # the rest of the path from i already has successors
        chosen = _pick(probabilities[i * nodes : (i + 1) * nodes], free, uniforms[i])
        free[tail] = 1.0
        if chosen:
            before[i], after[chosen], free[chosen] = chosen, i, 0.0


@step
def _pick(row: Floats, free: Floats, uniform: float) -> int:
    """A free node in proportion to `row`, or the depot if no free node has any chance."""
    total = 0.0
    for j in range(len(row)):
        total += row[j] * free[j]
    target, running = uniform * total, 0.0
    for j in range(len(row)):
        running += row[j] * free[j]
        if running > target:
            return j
    return 0


@kernel
def learn(network: Network, probabilities: Floats, elite: Ints, smoothing: float) -> None:
    """Steps 16 and 17 of Algorithm 3.5: moves the probabilities towards the predecessors in `elite[sample, node]`."""
    for pair in range(len(probabilities)):
        kept = (1 - smoothing) * probabilities[pair]
        probabilities[pair] = kept if kept > 1e-200 else 0.0  # subnormal numbers are slow
    for day in range(len(network.weight)):
        low, nodes = network.first[day], network.first[day + 1] - network.first[day]
        for sample in range(len(elite)):
            for i in range(1, nodes):
                probabilities[network.square[day] + i * nodes + elite[sample, low + i]] += smoothing / len(elite)
