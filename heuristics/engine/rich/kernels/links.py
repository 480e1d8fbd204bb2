"""Editing the lists of visits, and noting which routes and customers a step has changed."""

from fleetfit.heuristics.common.jit import inlined, step
from fleetfit.heuristics.common.records import Array
from fleetfit.heuristics.engine.rich.kernels.fleet import recount
from fleetfit.heuristics.engine.rich.kernels.state import CARRIED, NONE, Solution, Tables, spare_route, start_of


@inlined
def link(visits: Array, after: int, visit: int) -> None:
    """Puts a visit behind another. The caller sets the ways."""
    following = visits[after].next
    visits[visit].prev, visits[visit].next, visits[visit].route = after, following, visits[after].route
    visits[after].next = visits[following].prev = visit


@inlined
def unlink(visits: Array, visit: int) -> None:
    """Takes a visit out. The caller sets the ways."""
    before, following = visits[visit].prev, visits[visit].next
    visits[before].next, visits[following].prev = following, before
    visits[visit].route = NONE


@step
def take_out(visits: Array, visit: int, first_reload: int) -> None:
    """Unlinks a visit, and with it a reload if its trip is left empty."""
    before, following = visits[visit].prev, visits[visit].next
    unlink(visits, visit)
    if visits[before].node == 0 and visits[following].node == 0:
        if following >= first_reload:
            unlink(visits, following)
        elif before >= first_reload:
            visits[following].way = visits[before].way
            unlink(visits, before)


@step
def free_reload(visits: Array, first_reload: int) -> int:
    """A reload visit that is in no route."""
    visit = first_reload
    while visits[visit].route >= 0:
        visit += 1
    return visit


@inlined
def set_window(day: Tables, sol: Solution, at: int, window: int) -> None:
    """Chooses which of its customer's windows a visit meets."""
    visit = sol.visits[at]
    row = day.nodes[visit.node].window + window
    visit.window, visit.opens, visit.closes, visit.rest = window, day.windows[row, 0], day.windows[row, 1], 0


@inlined
def touch(sol: Solution, r: int) -> None:
    """Lists a route as changed by this step."""
    if not sol.routes[r].touched:
        sol.routes[r].touched = 1
        sol.touched[sol.state.touched] = r
        sol.state.touched += 1


@inlined
def mark_stale(sol: Solution, r: int) -> None:
    """Leaves a route's figures to be refreshed with the next removal."""
    touch(sol, r)
    sol.routes[r].stale = 1


@step
def open_route(sol: Solution, k: int) -> int:
    """Starts an empty route of kind k, with the mean penalties."""
    r = 0
    while sol.routes[r].kind >= 0:
        r += 1
    start, route, mean = start_of(r), sol.routes[r], spare_route(sol)
    sol.visits[start].next, sol.visits[start + 1].prev = start + 1, start
    sol.visits[start].route = sol.visits[start + 1].route = r
    route.kind = k
    route.load_penalty, route.time_penalty = mean.load_penalty, mean.time_penalty
    route.fault_penalty = mean.fault_penalty
    sol.state.top = max(sol.state.top, r + 1)
    recount(sol, NONE, k)
    touch(sol, r)
    return r


@inlined
def set_kind(sol: Solution, r: int, k: int) -> None:
    """Gives a route another kind. The caller refreshes it."""
    recount(sol, sol.routes[r].kind, k)
    sol.routes[r].kind = k


@inlined
def list_changed(sol: Solution, node: int) -> None:
    """Lists a customer as changed by this step."""
    if not sol.queue[node].listed:
        sol.queue[node].listed = 1
        sol.queue[sol.state.changed].changed = node
        sol.state.changed += 1


@step
def enqueue(sol: Solution, node: int) -> None:
    """Queues a customer, unless it is waiting already."""
    queue, state = sol.queue, sol.state
    if node > 0 and not queue[node].waiting:
        queue[node].waiting = 1
        queue[state.queued].node = node
        state.queued += 1
        list_changed(sol, node)


@step
def enqueue_route(sol: Solution, r: int) -> None:
    """Queues every customer of a route."""
    at = start_of(r)
    while at != start_of(r) + 1:
        enqueue(sol, sol.visits[at].node)
        at = sol.visits[at].next


@step
def end_step(day: Tables, source: Solution, target: Solution) -> None:
    """Makes `target` equal to `source`, from which it differs only in what this step has listed."""
    state = source.state
    if day.splits or day.first_reload < len(source.visits):  # only then can a visit fall out of use
        for i in range(state.touched):
            r = source.touched[i]
            at = target.visits[start_of(r)].next
            while target.routes[r].kind >= 0 and at != start_of(r) + 1:
                target.visits[at].route = NONE
                at = target.visits[at].next
    for i in range(state.touched):
        r = source.touched[i]
        source.routes[r].touched = 0
        target.routes[r] = source.routes[r]
        at = start_of(r)
        while source.routes[r].stops:
            target.visits[at] = source.visits[at]
            for column in range(source.load.shape[1]):
                target.load[at, column] = source.load[at, column]
            for column in range(source.peaks.shape[1]):
                target.peaks[at, column] = source.peaks[at, column]
            if at == start_of(r) + 1:
                break
            at = source.visits[at].next
    for i in range(state.changed):
        node = source.queue[i].changed
        source.queue[node].listed = source.queue[node].waiting = 0
        if source.visits[day.nodes[node].first_visit].route == CARRIED:
            target.visits[day.nodes[node].first_visit].route = CARRIED
    state.touched = state.changed = state.queued = state.routes = 0
    for k in range(len(source.fleet)):
        target.fleet[k].count = source.fleet[k].count
        state.routes += source.fleet[k].count
