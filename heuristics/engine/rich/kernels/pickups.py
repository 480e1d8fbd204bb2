"""What pickups add to a trip: a load that can peak anywhere, or an order that puts them last."""

from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.engine.rich.kernels.state import SLACK, Solution, Tables


@step
def trace_peaks(day: Tables, sol: Solution, trip: int) -> None:
    """Fills in the most on board before and after each visit of a trip whose sums are up to date."""
    visits, load, peaks = sol.visits, sol.load, sol.peaks
    for d in range(day.pickups):
        later = day.pickups + d
        on_board = most = peaks[trip, d] = peaks[trip, later] = load[trip, d]
        at = trip
        for _ in range(visits[trip].stops):
            at = visits[at].next
            on_board += load[at, later] - load[at, d]
            most = max(most, on_board)
            peaks[at, d], peaks[at, later] = most, on_board
        for _ in range(visits[trip].stops):
            following, at = at, visits[at].prev
            peaks[at, later] = max(peaks[at, later], peaks[following, later])


@step
def trace_order(day: Tables, sol: Solution, trip: int) -> int:
    """Notes what comes before and after each visit of a trip. Returns how many deliveries follow a pickup."""
    visits = sol.visits
    at, collected, owed, disorder = trip, 0, 0, 0
    visits[trip].collected = 0
    for _ in range(visits[trip].stops):
        at = visits[at].next
        node = day.nodes[visits[at].node]
        disorder += collected & node.delivers
        collected |= node.collects
        visits[at].collected = collected
    for _ in range(visits[trip].stops + 1):
        visits[at].owed = owed
        owed |= day.nodes[visits[at].node].delivers
        at = visits[at].prev
    return disorder


@step
def peak_excess(day: Tables, sol: Solution, k: int, after: int, added: int) -> float:
    """By how much a trip's peak exceeds the limits of kind k, with the load `added` behind the visit `after`."""
    total = 0.0
    for d in range(day.pickups):
        later = day.pickups + d
        peak = max(sol.peaks[after, d] + sol.load[added, d], sol.peaks[after, later] + sol.load[added, later])
        if peak > day.limit[k, d] + SLACK:
            total += (peak - day.limit[k, d]) * day.scale[d]
    return total + day.load_step if total > 0 else 0.0


@inlined
def out_of_order(day: Tables, sol: Solution, after: int, visit: int) -> bool:
    """Whether a visit behind `after` would put a delivery after a pickup, where that is not allowed."""
    node, before = day.nodes[sol.visits[visit].node], sol.visits[after]
    return bool((node.delivers & before.collected) | (node.collects & before.owed))
