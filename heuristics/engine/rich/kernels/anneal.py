"""The main loop: ruin, recreate, and accept or undo."""

import math

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, kernel, step
from fleetfit.heuristics.common.records import Record
from fleetfit.heuristics.engine.kernels.penalties import IMPROVEMENT, adapted, decrease_factor
from fleetfit.heuristics.engine.rich.kernels.fleet import fleet_price
from fleetfit.heuristics.engine.rich.kernels.labelling import choose_by_labels
from fleetfit.heuristics.engine.rich.kernels.links import end_step
from fleetfit.heuristics.engine.rich.kernels.positions import find_position
from fleetfit.heuristics.engine.rich.kernels.recreate import begin_recreate, next_visit, settle_visit
from fleetfit.heuristics.engine.rich.kernels.routes import improve_kind, is_valid, penalised, refresh
from fleetfit.heuristics.engine.rich.kernels.ruin import remove_queued, ruin, shed_load, shed_losses
from fleetfit.heuristics.engine.rich.kernels.state import NONE, Solution, Store, Tables, spare_route, start_of
from fleetfit.heuristics.engine.rich.kernels.store import archive, restore, save
from fleetfit.heuristics.engine.rich.kernels.ways import improve_ways


@step
def _polish(day: Tables, sol: Solution) -> None:
    """Gives each touched route its cheapest kind and, once no customer is waiting, better ways."""
    for i in range(sol.state.touched):
        r = sol.touched[i]
        route = sol.routes[r]
        if route.stops:
            improve_kind(day, sol, r)
            if len(day.other) and not sol.state.queued:
                for _ in range(route.stops + route.trips):
                    if not improve_ways(day, sol, r):
                        break


@step
def _label(day: Tables, sol: Solution, store: Store) -> None:
    """Gives each touched route the best ways and windows for its kind.

    It stands in for `_polish`, which would take back a change of kind that pays only on other ways.
    """
    for i in range(sol.state.touched):
        r = sol.touched[i]
        if sol.routes[r].stops and choose_by_labels(day, sol, store.labels, r):
            refresh(day, sol, r)


@step
def _value(day: Tables, sol: Solution, kept: Solution, running: float) -> float:
    """The penalised cost, given what the routes of the kept solution add up to."""
    for i in range(sol.state.touched):
        new, old = sol.routes[sol.touched[i]], kept.routes[sol.touched[i]]
        running += penalised(new, new) - penalised(old, old)
    return running + fleet_price(day, sol.fleet) + sol.state.carried


@step
def _survey(sol: Solution) -> tuple[float, int]:
    """The penalised costs of all routes, and how many break a rule. It also counts the trips."""
    running, broken, sol.state.trips = 0.0, 0, 0
    for r in range(sol.state.top):
        route = sol.routes[r]
        if route.stops:
            running += penalised(route, route)
            broken += not is_valid(route)
            sol.state.trips += route.trips
    return running, broken


@inlined
def _within(state: Record, penalty: float, unit: float, least: float) -> float:
    return min(max(penalty, least * unit), state.most_penalty * unit)


@step
def _adapt_penalties(sol: Solution, kept: Solution) -> None:
    state, mean = sol.state, spare_route(sol)
    decrease = decrease_factor(state, state.routes)
    loads = times = faults = 0.0
    for r in range(state.top):
        route, twin = sol.routes[r], kept.routes[r]
        if route.stops:
            load = adapted(state, route.load_penalty, route.overload > 0, decrease, mean.load_penalty)
            time = adapted(state, route.time_penalty, route.late > 0, decrease, mean.time_penalty)
            fault = adapted(state, route.fault_penalty, route.faults > 0, decrease, mean.fault_penalty)
            route.load_penalty = twin.load_penalty = _within(state, load, state.load_unit, state.least_penalty)
            route.time_penalty = twin.time_penalty = _within(state, time, state.time_unit, state.least_penalty)
            route.fault_penalty = twin.fault_penalty = _within(
                state, fault, state.fault_unit, state.least_fault_penalty
            )
            loads += math.log(route.load_penalty)
            times += math.log(route.time_penalty)
            faults += math.log(route.fault_penalty)
    mean.load_penalty, mean.time_penalty = math.exp(loads / state.routes), math.exp(times / state.routes)
    mean.fault_penalty = math.exp(faults / state.routes)


@inlined
def _draw_seed(sol: Solution, store: Store, broken: int) -> int:
    """A customer of the region or, now and then, of a route that breaks a rule."""
    state = sol.state
    if not broken or uniform(state) >= state.repair_rate:
        return store.region[below(state, state.region)]
    r = below(state, state.top)
    while is_valid(sol.routes[r]):
        r = (r + 1) % state.top
    at = start_of(r)
    for _ in range(1 + below(state, sol.routes[r].stops)):
        at = sol.visits[at].next
    return sol.visits[at].node if sol.visits[at].node else sol.visits[sol.visits[at].next].node


@inlined
def _refill(day: Tables, sol: Solution, kept: Solution, running: float, threshold: float) -> bool:
    """Takes the queued customers out and puts them back. It gives up once the threshold is out of reach."""
    state = sol.state
    while remove_queued(day, sol):
        shed_load(sol)
    if len(day.kinds) > 1 and not state.building and uniform(state) < state.shrink_rate:
        _polish(day, sol)
    begin_recreate(day.nodes, sol.queue, state)
    exhaustive = day.splits or not day.metric or state.building or state.markup > 1 or state.opening_fee > 0
    while state.queued:
        allowance = math.inf if exhaustive else threshold + state.leeway - _value(day, sol, kept, running)
        next_visit(day, sol)
        find_position(day, sol, allowance)
        if state.kind == NONE and not exhaustive:
            return False
        settle_visit(day, sol)
    return True


@kernel
def anneal(day: Tables, sol: Solution, kept: Solution, store: Store, steps: int, cooling: float) -> None:
    """Searches on, multiplying the temperature by `cooling` each step. `sol` equals `kept` between steps.

    If the state says `building`, the first step instead completes the solution in the store's rows.
    """
    state = sol.state
    running, broken = _survey(kept)
    current = _value(day, kept, kept, running)
    for _ in range(steps):
        carried, threshold = state.carried, current - state.temperature * math.log(1 - uniform(state))
        if state.building:
            restore(day, sol, store)
        else:
            ruin(day, sol, _draw_seed(sol, store, broken))
        whole = True
        while whole:  # twice if carriers were marked up, with one call so that it is inlined only once
            whole = _refill(day, sol, kept, running, threshold)
            if state.markup == 1:
                break
            state.markup = 1.0
            shed_losses(day, sol)
        cost, faulty = math.inf, broken
        if whole:
            if len(store.labels) and not state.building and uniform(state) * len(day.nodes) < state.labelling_nodes:
                _label(day, sol, store)
            elif len(day.kinds) > 1 or len(day.other):
                _polish(day, sol)
            cost = _value(day, sol, kept, running)
            for i in range(state.touched):
                faulty += is_valid(kept.routes[sol.touched[i]]) - is_valid(sol.routes[sol.touched[i]])
        if faulty == 0 and cost < state.best_cost - IMPROVEMENT * state.archive_margin:
            state.best_cost = cost
            save(day, sol, store)
        if state.building or cost < threshold:
            if cost != current and cost < state.best_cost + state.archive_margin:
                for i in range(state.touched):
                    archive(day, sol, store, sol.touched[i], cost)
            end_step(day, sol, kept)
            current, running, broken = cost, cost - fleet_price(day, sol.fleet) - state.carried, faulty
        else:
            state.carried = carried
            end_step(day, kept, sol)
        state.temperature *= cooling
        state.iteration += 1
        if state.iteration % state.penalty_period == 0 and state.routes and not state.building:
            _adapt_penalties(sol, kept)
            running, broken = _survey(kept)
            current = _value(day, kept, kept, running)
        state.building = 0
    if current < state.best_cost + state.archive_margin:
        for r in range(state.top):
            archive(day, sol, store, r, current)
