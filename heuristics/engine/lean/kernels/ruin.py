"""Adjacent string removal: runs of customers leave the routes around a seed, as `engine.kernels.strings` states."""

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.engine.kernels.strings import draw_length, draw_strings
from fleetfit.heuristics.engine.lean.kernels.layout import CLOSED, State, Travel
from fleetfit.heuristics.engine.lean.kernels.routes import cut, measure


@inlined
def position_of(state: State, r: int, customer: int) -> int:
    """Where a customer is in its route."""
    position = 1
    while state.stops[r, position] != customer:
        position += 1
    return position


@inlined
def _remove_string(travel: Travel, state: State, r: int, customer: int, longest: float) -> None:
    """Removes a string around a customer. A split string preserves a run in its middle: half the time, all it can."""
    control, size = state.control[0], state.routes[r].stops
    length = min(size, 1 + int(uniform(control) * min(float(size), longest)))
    kept = 0
    if 1 < length < size and uniform(control) < control.split_string_rate:
        kept = 1 + below(control, size - length) if uniform(control) < 0.5 else size - length
    span, position = length + kept, position_of(state, r, customer)
    lowest = max(1, position - span + 1)
    first = lowest + below(control, min(position, size - span + 1) - lowest + 1)
    head = 1 + below(control, length - 1) if kept else length
    if kept:
        cut(state, r, first + head + kept, length - head)
    cut(state, r, first, head)
    measure(travel, state, r)


@step
def ruin(travel: Travel, state: State, seed: int) -> None:
    """Removes one string from each of a few routes near the seed."""
    control = state.control[0]
    in_use = max(1, state.groups[0].used + state.groups[1].used)
    longest = min(draw_length(control), control.customers / in_use)
    strings = draw_strings(control, longest)
    control.stamp += 1
    for i in range(travel.near.shape[1]):
        customer = travel.near[seed, i]
        r = state.nodes[customer].route
        if r != CLOSED and state.routes[r].seen != control.stamp:
            _remove_string(travel, state, r, customer, longest)
            state.routes[r].seen = control.stamp
            strings -= 1
            if strings <= 0:
                break
