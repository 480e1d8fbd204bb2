"""Every plan of a tiny problem, by enumeration. Only the checker says what is valid and what it costs.

No solver, bound or list of ways is used. Split stops are tried in halves only, so they may have cheaper plans.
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
from fleetfit.core.plan.assemble import tours_of
from fleetfit.core.plan.check import cost_scale, priced
from fleetfit.core.plan.fleets import fleet_allowed, fleet_cost, fleet_counts, named_fleet
from fleetfit.core.plan.route_check import price_route
from fleetfit.core.plan.tour import count_types
from fleetfit.core.problem.compartments import load_compartments


class Served(NamedTuple):
    """Some routes as (kind, route), some customers by carrier, and their cost without the vehicles' own prices."""

    cost: float
    routes: tuple = ()
    carried: tuple = ()


class Choice(NamedTuple):
    """A column with some of its vehicles hired: its cost, its own vehicles by kind, and its drivers by depot."""

    cost: float
    own: np.ndarray
    drivers: list
    served: Served


class AllPlans:
    """The cheapest way to serve each day with each count of vehicles, and the cheapest plan of each fleet."""

    complete = True

    def __init__(self, problem):
        self.problem = problem

    @cached_property
    def scale(self):
        """About what a plan costs, in all its parts."""
        return (cost_scale(self.best_plan()) or cost_scale(self.poor_plan()) if self.fleets else 0.0) or 1.0

    @cached_property
    def columns(self):
        """By day: for each vector of counts by kind that can serve it, the cheapest `Served`."""
        return [_DayEnumeration(self.problem, day).columns() for day in self.problem.days]

    @cached_property
    def fleets(self):
        """The least cost with each fleet by kind that has a plan, up to two vehicles more than any day can use."""
        return {fleet: min(by_drivers.values()) for fleet, by_drivers in self._staffed_fleets.items()}

    @cached_property
    def _staffed_fleets(self):
        """For each such fleet, the least cost with each count of drivers by depot that has a plan."""
        problem = self.problem
        if not all(self._choices):
            return {}
        needs = [np.array([choice.own for choice in choices]) for choices in self._choices]
        most = np.vstack(needs).max(axis=0)
        sizes = [1 if role.hired_only else n + 3 for role, n in zip(problem.roles, most, strict=True)]
        fleets = [fleet for fleet in product(*map(range, sizes)) if fleet_allowed(problem, fleet)]
        fits = [(own <= np.reshape(fleets, (-1, 1, len(sizes)))).all(axis=2) for own in needs]
        owning, found = np.array([fleet_cost(problem, fleet) for fleet in fleets]), {}
        for drivers, wages in self._staffs():
            totals = owning + wages
            for day, fit, choices in zip(problem.days, fits, self._choices, strict=True):
                costs = [self._cost(choice, drivers) for choice in choices]
                totals = totals + day.weight * np.where(fit, costs, math.inf).min(axis=1)
            for fleet, total in zip(fleets, totals.tolist(), strict=True):
                if total < math.inf:
                    found.setdefault(fleet, {})[drivers] = total
        return found

    def _staffs(self):
        """Each count of drivers by depot that may be employed, up to the most that any day can use, and its wages."""
        if (terms := self.problem.drivers) is None:
            return [((), 0.0)]
        most = np.max([choice.drivers for choices in self._choices for choice in choices], axis=0)
        counts = (c for c in product(*(range(n + 1) for n in most)) if terms.max is None or sum(c) <= terms.max)
        return [(each, sum(each) * terms.cost_per_day * self.problem.horizon) for each in counts]

    def _cost(self, choice, drivers):
        """With the agency's drivers."""
        if not (lacking := sum(max(0, n - have) for n, have in zip(choice.drivers, drivers, strict=False))):
            return choice.cost
        price = self.problem.drivers.agency_per_day
        return math.inf if price is None else choice.cost + price * lacking

    @property
    def optimum(self):
        """Infinity if there is no plan."""
        return min(self.fleets.values(), default=math.inf)

    def best_plan(self):
        by_drivers = self._staffed_fleets[fleet := min(self.fleets, key=self.fleets.get)]
        drivers = min(by_drivers, key=by_drivers.get)
        return self._plan(fleet, drivers, lambda fitting: min(fitting, key=lambda each: self._cost(each, drivers)))

    def poor_plan(self, seed=0):
        """A valid plan with any fleet and drivers, and any vehicles on each day."""
        rng = random.Random(seed)
        fleet = rng.choice(sorted(self.fleets))
        return self._plan(fleet, random.Random(seed).choice(sorted(self._staffed_fleets[fleet])), rng.choice)

    @cached_property
    def _choices(self):
        """By day, each column with each way to hire some of its vehicles."""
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
                own, drivers = np.subtract(counts, hired), [0] * max(1, len(problem.depots))
                prices = sum(o * v.use_cost + h * (v.hire_cost or 0) for v, o, h in zip(kinds, own, hired, strict=True))
                for v, role, o, h in zip(kinds, problem.roles, own.tolist(), hired, strict=True):
                    drivers[role.home] += v.crew * (o if v.hire_with_driver else o + h)
                yield Choice(served.cost + prices, own, drivers, served)

    def _plan(self, fleet, drivers, choose):
        days = []
        for day, choices in zip(self.problem.days, self._choices, strict=True):
            _, own, _, served = choose(
                [c for c in choices if (c.own <= fleet).all() and self._cost(c, drivers) < math.inf]
            )
            routes, out = [], Counter()
            for k, route in served.routes:
                out[k] += 1
                terms = {name: getattr(route, name) for name in ("arcs", "compartments", "depot")}
                routes.append(Route(route.vehicle, route.stops, hired=bool(out[k] > own[k]), **terms))
            days.append(DayPlan(day.name, routes, served.carried))
        totals, bases = named_fleet(self.problem, fleet)
        based = {depot.name: n for depot, n in zip(self.problem.depots, drivers, strict=False)}
        staff = {"drivers": sum(drivers), "driver_bases": based} if drivers else {}
        return priced(self.problem, Plan(fleet=totals, bases=bases, days=days, cost=0.0, **staff))


class SomePlans:
    """The same view of a problem that is too large to enumerate, from some of its checked plans."""

    complete = False

    def __init__(self, problem, plans):
        self.problem, self.plans = problem, sorted(plans, key=lambda plan: -plan.cost)
        self.optimum = min((plan.cost for plan in plans), default=math.inf)
        self.scale = (cost_scale(self.best_plan()) if plans else 0.0) or 1.0
        self.fleets = {fleet_counts(problem, plan): plan.cost for plan in self.plans}
        self.columns = [{} for _ in problem.days]
        for plan in plans:
            for day, tours, columns in zip(problem.days, tours_of(problem, plan), self.columns, strict=True):
                counts, served = count_types(day, tours), Served(sum(tour.cost for tour in tours))
                columns[counts] = min(served, columns.get(counts, served))

    def best_plan(self):
        return self.plans[-1]

    def poor_plan(self, seed=0):
        return self.plans[0]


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
