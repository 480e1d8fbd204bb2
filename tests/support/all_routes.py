"""Every single-trip route of a tiny problem, and column generation by hand to hold against the program over them."""

from contextlib import suppress
from itertools import pairwise, permutations, product

import fleetfit
from fleetfit import Columns, InvalidPlanError
from fleetfit.core.problem import legs
from fleetfit.core.travel.roads import Roads

CARRIER = -1


def legs_of(tour):
    return [] if tour.vehicle == CARRIER else list(pairwise((0, *tour.nodes, 0)))


def all_routes(day):
    """Each kind, each order of each set of stops, and each of the ways between them, if the checker accepts it."""
    nodes, found = range(1, len(day.stops) + 1), []
    for order in (order for size in nodes for order in permutations(nodes, size)):
        for kind in range(CARRIER, len(day.vehicles)):
            choices = [()]
            if kind != CARRIER and isinstance(day.travel, Roads):
                paths = (legs.paths(day.driven_by(kind), *leg) for leg in pairwise((0, *order, 0)))
                choices = product(*(range(len(each)) for each in paths))
            for ways in choices:
                with suppress(InvalidPlanError):
                    found.append(fleetfit.make_tour(day, kind, order, ways))
    return found


def with_all_routes(problem):
    columns = Columns(problem)
    for day in problem.days:
        columns.routes[day].keep(all_routes(day))
    return columns


def reduced_cost(day, duals, tour):
    """As the manual states it, without rows of one's own."""
    values = sum(duals.stop_values[day.name][day.stops[node - 1].customer] for node in tour.nodes)
    if tour.vehicle == CARRIER:
        return day.weight * tour.cost - values
    price = duals.prices[day.name][day.roles[tour.vehicle].label]
    return day.weight * (tour.cost + day.vehicles[tour.vehicle].use_cost) + price - values


def generate_routes(problem, relax, columns=None, **options):
    """Yields the duals and the days' pricings of each round. `relax` solves a master over the columns."""
    columns = Columns(problem) if columns is None else columns
    for _ in range(200):
        duals = relax(columns)
        found = [fleetfit.price_routes(problem, day, duals, **options) for day in problem.days]
        yield duals, found
        if not any(each.routes for each in found):
            return
        for day, each in zip(problem.days, found, strict=True):
            for route in each.routes:
                columns.routes[day.name].add(route)
    raise AssertionError("column generation does not end")


def bound_of(duals, found):
    terms = [each.bound_term for each in found]
    return None if None in terms else duals.objective + sum(terms)
