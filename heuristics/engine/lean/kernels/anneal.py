"""The annealing loop, and the kernels that Python calls."""

import math

import numpy as np

from fleetfit.heuristics.common.chance import below, uniform
from fleetfit.heuristics.common.jit import inlined, kernel, signed, step
from fleetfit.heuristics.engine.kernels.penalties import IMPROVEMENT
from fleetfit.heuristics.engine.lean.kernels.fleet import refit, total_value
from fleetfit.heuristics.engine.lean.kernels.layout import CLOSED, State, Store, Travel
from fleetfit.heuristics.engine.lean.kernels.mix import exchange_vehicles, remix, trade_vehicle
from fleetfit.heuristics.engine.lean.kernels.penalties import adapt_penalties
from fleetfit.heuristics.engine.lean.kernels.recreate import recreate
from fleetfit.heuristics.engine.lean.kernels.routes import commit, undo, update_touched
from fleetfit.heuristics.engine.lean.kernels.ruin import ruin
from fleetfit.heuristics.engine.lean.kernels.store import archive, restore, save


@step
def _refit_touched(state: State) -> None:
    for i in range(state.control[0].touched):
        route = state.routes[state.touched[i]]
        if route.kind != CLOSED:
            refit(state, route)


@inlined
def _keep_if_best(state: State, store: Store) -> None:
    control, totals = state.control[0], state.totals[0]
    cost = totals.price + totals.cost
    if totals.faults + totals.short == 0 and cost < control.best_cost - IMPROVEMENT * control.archive_margin:
        control.best_cost = cost
        save(state, store.best)


@inlined
def _threshold(state: State, temperature: float) -> float:
    """The highest value that the next solution may have."""
    return total_value(state) - temperature * math.log(1.0 - uniform(state.control[0]))


@step
def _draw_seed(state: State, store: Store) -> int:
    """A customer of the region or, now and then, of a route that breaks a limit."""
    control = state.control[0]
    if state.totals[0].faults and uniform(control) < control.repair_rate:
        r = below(control, control.top)
        while not (state.routes[r].overloaded or state.routes[r].late):
            r = (r + 1) % control.top
        return signed(state.stops[r, 1 + below(control, state.routes[r].stops)])
    return store.region[below(control, control.region)]


@inlined
def _take_out(travel: Travel, state: State, seed: int, mix: bool) -> float:
    """Takes customers out around the seed. Returns the discount on vehicles for putting them back."""
    control = state.control[0]
    if mix and control.scarce and uniform(control) < control.swap_rate:
        exchange_vehicles(travel, state, seed)
    elif mix:
        remix(travel, state, seed)
    ruin(travel, state, seed)
    if not mix and uniform(control) < control.shrink_rate:
        _refit_touched(state)
    return uniform(control) if not mix and uniform(control) < control.discount_rate else 1.0


@inlined
def _complete(travel: Travel, state: State, store: Store, discount: float) -> None:
    """Puts the removed customers back, and each changed route on its best vehicle."""
    control = state.control[0]
    recreate(travel, state, discount)
    if not control.focus:
        _refit_touched(state)
    if control.scarce:
        r = state.touched[below(control, control.touched)]
        if control.touched and state.routes[r].stops:
            trade_vehicle(state, r)
    update_touched(state)
    _keep_if_best(state, store)


@inlined
def _accept(state: State, store: Store) -> None:
    control, value = state.control[0], total_value(state)
    if value < control.best_cost + control.archive_margin:
        for i in range(control.touched):
            archive(state, store, state.touched[i], value)
    commit(state)


@inlined
def _focus_on_touched(state: State, store: Store) -> None:
    control = state.control[0]
    for i in range(control.touched):
        r = state.touched[i]
        for position in range(1, state.routes[r].stops + 1):
            store.focus[control.focus] = state.stops[r, position]
            control.focus += 1


@step
def _iterate(travel: Travel, state: State, store: Store, seed: int, mix: bool, threshold: float) -> None:
    """One ruin and recreate, kept if its value is below the threshold. An infinite one starts a perturbation."""
    _complete(travel, state, store, _take_out(travel, state, seed, mix))
    if threshold == np.inf:
        _focus_on_touched(state, store)
    if total_value(state) < threshold:
        _accept(state, store)
    else:
        undo(state)


@inlined
def _close_empty_routes(state: State) -> None:
    for r in range(state.control[0].top):
        if state.routes[r].kind != CLOSED and not state.routes[r].stops:
            refit(state, state.routes[r])
    commit(state)


@inlined
def _perturb(travel: Travel, state: State, store: Store) -> int:
    """Perturbs the fleet mix, repairs the routes nearby, and only then accepts or rejects. Returns its iterations.

    One greedy pass rarely fills new vehicles well enough for a better mix to look better.
    """
    control = state.control[0]
    threshold = _threshold(state, control.temperature)
    save(state, store.before)
    _iterate(travel, state, store, _draw_seed(state, store), True, np.inf)
    length, spent = control.perturbation_length * control.focus // 10, 1
    gap = total_value(state) - threshold
    while gap > 0 and spent <= length:
        seed = store.focus[below(control, control.focus)]
        limit = _threshold(state, control.temperature * control.perturbation_temperature)
        _iterate(travel, state, store, seed, False, limit)
        spent += 1
        if spent % control.perturbation_period == 0:
            gain, gap = gap - (total_value(state) - threshold), total_value(state) - threshold
            if gain * (length - spent) < control.perturbation_period * gap * control.perturbation_pace:
                break
    control.focus = 0
    _close_empty_routes(state)
    if total_value(state) >= threshold:
        restore(travel, state, store.before)
    return spent


@kernel
def anneal(travel: Travel, state: State, store: Store, restart: bool, iterations: int, cooling: float) -> None:
    """Searches on, multiplying the temperature by `cooling` each iteration.

    With `restart`, it first completes the solution in `store.before` and makes it the current one.
    """
    control = state.control[0]
    if restart:
        restore(travel, state, store.before)
        _complete(travel, state, store, 1.0)
        commit(state)
    done = 0
    while done < iterations:
        spent = 1
        if control.perturbation_spent < control.perturbation_share * control.iteration:
            spent = _perturb(travel, state, store)
            control.perturbation_spent += spent
            control.temperature *= cooling**spent
        else:
            seed, mix = _draw_seed(state, store), uniform(control) < control.mix_rate
            _iterate(travel, state, store, seed, mix, _threshold(state, control.temperature))
            control.iteration += 1
            if control.iteration % control.penalty_period == 0:
                adapt_penalties(state)
            control.temperature *= cooling
        done += spent
    value = total_value(state)
    if value < control.best_cost + control.archive_margin:
        for r in range(control.top):
            archive(state, store, r, value)
