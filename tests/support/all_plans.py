"""Every plan of a tiny problem, by enumeration. Only the checker says what is valid and what it costs.

No solver, bound or list of ways is used. Split stops are tried in halves only, and so may have cheaper plans than these.
"""

import math
import random
from collections import Counter
from contextlib import suppress
from functools import cache, cached_property
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

import networkx as nx
import numpy as np

from fleetfit import ArcNetwork, DayPlan, InvalidPlanError, Plan, Route, Visit
from fleetfit.core.plan.check import priced
from fleetfit.core.plan.fleets import fleet_allowed, fleet_cost, named_fleet
from fleetfit.core.plan.route_check import price_route
from fleetfit.core.problem.compartments import load_compartments


class Served(NamedTuple):
    """Some routes as (kind, route), some customers by carrier, and their cost without the vehicles' own prices."""

    cost: float
    routes: tuple = ()
    carried: tuple = ()


class AllPlans:
    """The cheapest way to serve each day with each count of vehicles, and the cheapest plan of each fleet."""

    def __init__(self, problem):
        self.problem = problem

    @cached_property
    def columns(self):
        """By day: for each vector of counts by kind that can serve it, the cheapest `Served`."""
        return [_DayEnumeration(self.problem, day).columns() for day in self.problem.days]

    @cached_property
    def fleets(self):
        """The least cost with each fleet by kind that has a plan, up to two vehicles more than any day can use."""
        problem = self.problem
        if not all(self._choices):
            return {}
        needs = [np.array([own for _, own, _ in choices]) for choices in self._choices]
        costs = [np.array([cost for cost, _, _ in choices]) for choices in self._choices]
        most = np.vstack(needs).max(axis=0)
        sizes = [1 if role.hired_only else n + 3 for role, n in zip(problem.roles, most, strict=True)]
        fleets = np.array(list(product(*map(range, sizes))))
        routing = sum(
            day.weight * np.where((own <= fleets[:, None]).all(axis=2), cost, math.inf).min(axis=1)
            for day, own, cost in zip(problem.days, needs, costs, strict=True)
        )
        found = zip(map(tuple, fleets.tolist()), routing.tolist(), strict=True)
        return {f: fleet_cost(problem, f) + cost for f, cost in found if cost < math.inf and fleet_allowed(problem, f)}

    @property
    def optimum(self):
        """Infinity if there is no plan."""
        return min(self.fleets.values(), default=math.inf)

    def best_plan(self):
        return self._plan(min(self.fleets, key=self.fleets.get), lambda fitting: min(fitting, key=lambda c: c[0]))

    def poor_plan(self, seed=0):
        """A valid plan with any fleet, and any vehicles on each day."""
        rng = random.Random(seed)
        return self._plan(rng.choice(sorted(self.fleets)), rng.choice)

    @cached_property
    def _choices(self):
        """By day, each column with each way to hire some of its vehicles: (cost, own vehicles by kind, column)."""
        return [
            [choice for counts, served in columns.items() for choice in self._hirings(counts, served)]
            for columns in self.columns
        ]

    def _hirings(self, counts, served):
        problem, kinds = self.problem, self.problem.kinds
        for hired in product(
            *(range(n + 1 if v.hire_cost is not None else 1) for v, n in zip(kinds, counts, strict=True))
        ):
            by_type = sum((Counter({v.name: n}) for v, n in zip(kinds, hired, strict=True)), Counter())
            limits = [(by_type.total(), problem.max_hired), *((by_type[v.name], v.max_hired) for v in problem.vehicles)]
            if all(most is None or n <= most for n, most in limits):
                own = np.subtract(counts, hired)
                prices = sum(o * v.use_cost + h * (v.hire_cost or 0) for v, o, h in zip(kinds, own, hired, strict=True))
                yield served.cost + prices, own, served

    def _plan(self, fleet, choose):
        days = []
        for day, choices in zip(self.problem.days, self._choices, strict=True):
            _, own, served = choose([choice for choice in choices if (choice[1] <= fleet).all()])
            routes, out = [], Counter()
            for k, route in served.routes:
                out[k] += 1
                terms = {name: getattr(route, name) for name in ("arcs", "compartments", "depot")}
                routes.append(Route(route.vehicle, route.stops, hired=bool(out[k] > own[k]), **terms))
            days.append(DayPlan(day.name, routes, served.carried))
        totals, bases = named_fleet(self.problem, fleet)
        return priced(self.problem, Plan(fleet=totals, bases=bases, days=days, cost=0.0))


class _DayEnumeration:
    """A part is (customer, product or None for all, share). A set of parts is a tuple of their numbers."""

    def __init__(self, problem, day):
        self.problem, self.day = problem, day
        self.stops = {stop.customer: stop for stop in day.stops}
        self.parts = [part for number, stop in enumerate(day.stops) for part in self._parts_of(number, stop)]
        self._cheapest_of, self._paths = cache(self._cheapest_of), cache(self._paths)

    def _parts_of(self, number, stop):
        reloads = any(vehicle.max_trips > 1 for vehicle in self.day.vehicles)
        if not self.day.split_deliveries or not stop.quantity or number > (0 if reloads else 1):
            return [(stop.customer, None, 1.0)]
        return [(stop.customer, name, 0.5) for name in (stop.quantities if number == 0 else [None]) for _ in range(2)]

    def columns(self):
        """Dynamic programming over sets of parts: the first part's route or carrier, and then the rest."""
        kinds, everything = range(len(self.day.vehicles)), tuple(range(len(self.parts)))

        @cache
        def table(parts):
            if not parts:
                return {(0,) * len(kinds): Served(0.0)}
            found = {}
            for taken, kind, first in self._first_steps(parts):
                for counts, rest in table(_without(parts, taken)).items():
                    more = tuple(n + (k == kind) for k, n in enumerate(counts))
                    if first.cost + rest.cost < found.get(more, Served(math.inf)).cost:
                        found[more] = Served(*(a + b for a, b in zip(first, rest, strict=True)))
            return found

        return table(everything)

    def _first_steps(self, parts):
        customer = self.parts[parts[0]][0]
        whole = tuple(number for number, part in enumerate(self.parts) if part[0] == customer)
        if set(whole) <= set(parts):
            yield whole, None, Served(self.stops[customer].carrier_cost, (), (customer,))
        for others in _subsets(parts[1:]):
            taken = (parts[0], *others)
            for k in range(len(self.day.vehicles)):
                if (served := self._cheapest_of(k, tuple(self.parts[number] for number in taken))) is not None:
                    yield taken, k, served

    def _cheapest_of(self, k, parts):
        """The cheapest valid route of a kind that delivers just these parts."""
        vehicle, role, best = self.day.vehicles[k], self.day.roles[k], None
        depot = self.day.depots[role.home] if self.day.depots else None
        for trips in self._loads(vehicle, parts, vehicle.max_trips):
            loading = [load_compartments(vehicle, sum(map(Counter, t.values()), Counter())) for t in trips]
            if vehicle.compartments and None in loading:
                continue
            for orders in product(*map(permutations, trips)):
                visits = [Visit(c, quantities=trips[t][c], trip=t + 1) for t, order in enumerate(orders) for c in order]
                for arcs in self._drives(depot or "depot", orders):
                    terms = {"arcs": arcs, "compartments": loading if vehicle.compartments else None, "depot": depot}
                    route = Route(vehicle.name, visits, hired=role.hired_only, **terms)
                    with suppress(InvalidPlanError):
                        cost = price_route(self.day, route).running_cost
                        if best is None or cost < best.cost:
                            best = Served(cost, ((k, route),))
        return best

    def _loads(self, vehicle, parts, trips):
        """Each way to put the parts on at most so many trips, each as the quantities by customer."""
        numbers = tuple(range(len(parts)))
        firsts = [numbers] if trips == 1 else _subsets(numbers)[1:]
        divisions = (tuple(tuple(parts[n] for n in side) for side in (f, _without(numbers, f))) for f in firsts)
        for first, rest in dict.fromkeys(divisions):
            load = self._quantities(first)
            if sum(sum(quantities.values()) for quantities in load.values()) <= vehicle.capacity + 1e-6:
                for later in self._loads(vehicle, rest, trips - 1) if rest else [[]]:
                    yield [load, *later]

    def _quantities(self, parts):
        load = {}
        for customer, only, share in parts:
            for name, quantity in self.stops[customer].quantities.items():
                if only in (None, name):
                    given = load.setdefault(customer, {})
                    given[name] = given.get(name, 0.0) + share * quantity
        return load

    def _drives(self, home, orders):
        """Each list of arcs for the trips, or just None without an arc table."""
        if not isinstance(self.problem.travel, ArcNetwork):
            return [None]
        places = [home, *(place for order in orders for place in (*order, home))]
        places[-1] = home if self.day.depots else self.problem.end_depot
        return [sum(paths, ()) for paths in product(*(self._paths(*leg) for leg in pairwise(places)))]

    def _paths(self, origin, target):
        """Single arcs or, where there are junctions, all paths without a loop."""
        network = self.problem.travel
        if network.places <= self.problem.locations.keys():
            return [(arc.id,) for arc in network.arcs if (arc.origin, arc.target) == (origin, target)]
        graph = nx.MultiDiGraph([(arc.origin, arc.target, arc.id, {}) for arc in network.arcs])
        paths = [[network.by_id[key] for *_, key in path] for path in nx.all_simple_edge_paths(graph, origin, target)]
        figures = [[sum(getattr(arc, name) for arc in path) for name in ("km", "minutes", "toll")] for path in paths]
        beaten = [any(np.less_equal(other, mine).all() and other != mine for other in figures) for mine in figures]
        return [tuple(arc.id for arc in path) for path, worse in zip(paths, beaten, strict=True) if not worse]


def _subsets(items):
    return [subset for size in range(len(items) + 1) for subset in combinations(items, size)]


def _without(items, taken):
    return tuple(item for item in items if item not in taken)
