"""Choosing among parallel ways along a route whose visits are fixed."""

from fleetfit.heuristics.common.jit import step
from fleetfit.heuristics.engine.rich.kernels.routes import penalised, refresh
from fleetfit.heuristics.engine.rich.kernels.segments import concatenate, prefix, stay, suffix
from fleetfit.heuristics.engine.rich.kernels.state import NONE, Solution, Tables, start_of
from fleetfit.heuristics.engine.rich.kernels.travel import overdue_after, time_cost, way_cost


@step
def improve_ways(day: Tables, sol: Solution, r: int) -> bool:
    """Makes the best change of way on one leg or two, if any lowers the penalised cost. Returns whether it did."""
    route, visits = sol.routes[r], sol.visits
    first, way, second, other = _best_change(day, sol, r)
    if first == NONE:
        return False
    before, taken = penalised(route, route), (visits[first].way, visits[second].way)
    visits[first].way, visits[second].way = way, other
    refresh(day, sol, r)
    if penalised(route, route) < before:
        return True
    visits[first].way, visits[second].way = taken  # the break could not stay where it was
    refresh(day, sol, r)
    return False


@step
def _best_change(day: Tables, sol: Solution, r: int) -> tuple[int, int, int, int]:
    """Two visits, each with its new way, that save most if the break stays in its place. All -1 if none do."""
    route, visits = sol.routes[r], sol.visits
    kind, end = day.kinds[route.kind], start_of(r) + 1
    now = route.wages + route.time_penalty * route.late
    least = now - 1e-9 * (route.cost + now + route.fault_penalty * route.faults)
    best = (NONE, NONE, NONE, NONE)
    first = start_of(r)
    while first != end:
        origin, first = visits[first], visits[first].next
        taken = visits[first].way
        way = day.pair[taken]
        while way >= 0:
            extra = way_cost(day, route, kind, way) - way_cost(day, route, kind, taken)
            km = route.km + day.km[way] - day.km[taken]
            second, segment, minutes = first, prefix(origin), kind.pace * day.minutes[way]
            overdue = overdue_after(day, kind, way) if visits[first].prev == start_of(r) else route.overdue
            if way != taken:
                whole = concatenate(segment, minutes, suffix(visits[first]))
                cost = extra + time_cost(day, route, kind, whole, km, overdue)
                if cost < least:
                    least, best = cost, (first, way, first, way)
            while way != taken and second != end:
                segment = concatenate(segment, minutes, stay(day, sol, kind, second))
                second = visits[second].next
                kept = visits[second].way
                other = day.pair[kept]
                while other >= 0:
                    cost = extra + way_cost(day, route, kind, other) - way_cost(day, route, kind, kept)
                    if other != kept and cost < least:
                        whole = concatenate(segment, kind.pace * day.minutes[other], suffix(visits[second]))
                        cost += time_cost(day, route, kind, whole, km + day.km[other] - day.km[kept], overdue)
                        if cost < least:
                            least, best = cost, (first, way, second, other)
                    other = day.other[other]
                minutes = visits[second].drive
            way = day.other[way]
    return best
