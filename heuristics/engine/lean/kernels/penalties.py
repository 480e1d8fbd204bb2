"""Adjusts each route's penalties for overload and overtime."""

import math

from fleetfit.heuristics.common.jit import step
from fleetfit.heuristics.engine.kernels.penalties import adapted, decrease_factor
from fleetfit.heuristics.engine.lean.kernels.fleet import update_cost
from fleetfit.heuristics.engine.lean.kernels.layout import State


@step
def adapt_penalties(state: State) -> None:
    """Also renews the means, which a new route starts from."""
    c = state.control[0]
    decrease = decrease_factor(c, state.groups[0].used + state.groups[1].used)
    load_sum = time_sum = routes = 0.0
    for r in range(c.top):
        route = state.routes[r]
        if route.stops:
            load = adapted(c, route.load_penalty, route.overloaded > 0, decrease, c.load_penalty)
            time = adapted(c, route.time_penalty, route.late > 0, decrease, c.time_penalty)
            route.load_penalty = min(c.most_load_penalty, max(c.least_load_penalty, load))
            route.time_penalty = min(c.most_time_penalty, max(c.least_time_penalty, time))
            load_sum += math.log(route.load_penalty)
            time_sum += math.log(route.time_penalty)
            routes += 1
            update_cost(state, route)
    c.load_penalty, c.time_penalty = math.exp(load_sum / routes), math.exp(time_sum / routes)
    state.totals[1] = state.totals[0]
