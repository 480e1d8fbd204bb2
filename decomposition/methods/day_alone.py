"""A problem of one day, as a day solver sees it: offers go in, and tours come back as a plan."""

from collections.abc import Sequence

from fleetfit.core.errors import InvalidPlanError, NoPlanError, UnsupportedError
from fleetfit.core.plan.assemble import assemble
from fleetfit.core.plan.fleets import fleet_cost
from fleetfit.core.plan.offers import daily_wage, day_cost, fleet_offers, owned_fleet, standalone_offers
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.tour import Tour, count_types
from fleetfit.core.problem.features import PLAIN_FLEET, Feature, fleet_features
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Run
from fleetfit.heuristics.common.starts import start_tours
from fleetfit.heuristics.papers.solver import PaperSolver

HONOURED = (PLAIN_FLEET - {Feature.MANY_DAYS}) | {Feature.HIRE_LIMIT, Feature.TRADE}
"""The features of the fleet decision that one day's offers express."""


def beyond_offers(problem: Problem) -> list[str]:
    """What one day's offers cannot express. A vehicle that must be owned counts against max_fleet even when idle."""
    found = sorted(map(str, fleet_features(problem, beyond=HONOURED)))
    if problem.max_fleet is not None and (bound := sum(v.min_owned for v in problem.kinds)):
        optional = sum(problem.max_fleet if v.max_owned is None else v.max_owned - v.min_owned for v in problem.kinds)
        routes = optional if problem.split_deliveries else len(problem.days[0].stops)
        if bound + min(routes, optional) > problem.max_fleet:
            found.append("max_fleet together with min_owned")
    return found


class DayAlone:
    """The day and its offers, for a problem with nothing `beyond_offers`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        (self.day,) = problem.days
        self.offers = standalone_offers(problem, self.day)

    def fleet(self, tours: Sequence[Tour]) -> tuple[int, ...]:
        """The vehicles that the cheapest choice of offers owns, and the drivers that it employs."""
        if (fleet := owned_fleet(self.day, self.offers, count_types(self.day, tours))) is None:
            raise InvalidPlanError(f"day {self.day.name}: the routes need more vehicles than may be owned and hired")
        if self.day.drivers is not None and self.day.drivers.agency_price <= daily_wage(self.problem):
            return (*fleet[: len(self.day.vehicles)], *(0,) * self.day.bases)
        return fleet

    def cost(self, tours: Sequence[Tour]) -> float:
        """What `plan` would cost, without checking it."""
        fleet, day = self.fleet(tours), self.day
        return fleet_cost(self.problem, fleet) + day.weight * day_cost(day, fleet_offers(day, fleet), tours)

    def plan(self, tours: Sequence[Tour]) -> Plan:
        """The checked and priced plan."""
        return assemble(self.problem, [tours], self.fleet(tours))


def plan_with(solver: PaperSolver, problem: Problem, run: Run) -> Plan:
    """One of the papers' heuristics as a method, with nothing added to its search.

    Refuses what the solver, or one day's offers, cannot honour.
    """
    name = solver.name
    for day in problem.days:
        solver.check_fit(day)
    if missing := beyond_offers(problem):
        raise UnsupportedError(
            f"{name} cannot honour {'; '.join(missing)}. Use the method rmh with the day solver {name}."
        )
    alone = DayAlone(problem)
    run.monitor.report(name)
    tours = solver.route(
        alone.day,
        alone.offers,
        start_tours(problem, run),
        run.budget,
        on_better=lambda found: run.monitor.report(cost=alone.cost(found)),
    )
    if tours is None:
        raise NoPlanError(
            f"{name} found no routes that serve day {alone.day.name}; allow more time or more vehicles, or use auto"
        )
    return alone.plan(tours)
