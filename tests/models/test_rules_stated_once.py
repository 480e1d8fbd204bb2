"""A row that is added in one place holds in every master and bound.

The truth is an enumeration of fleets and hires over all columns, which shares no code with the rows.
"""

import math
from itertools import product

import pytest

import fleetfit
from fleetfit import Budget, Order, Problem, VehicleType
from fleetfit.core.plan import fleet_terms, offers
from fleetfit.core.plan.best_fleet import best_fleet
from fleetfit.core.plan.daily_rows import DailyRow
from fleetfit.core.plan.fleet_terms import DayColumn, FleetTerms
from fleetfit.core.plan.tour import count_types
from fleetfit.core.problem import problem as problems
from fleetfit.core.problem.kinds import FleetRow
from fleetfit.decomposition.bounds.cheap import cheap_bound
from fleetfit.decomposition.bounds.masters import ProgramMaster, TableMaster, table_shapes
from fleetfit.decomposition.exact.supply import offer_supply
from fleetfit.decomposition.fleet.allowed import smallest_fleet
from fleetfit.models.masters.fleet_cover import cheapest_covering_fleet
from fleetfit.models.masters.fleet_dual import build_dual
from fleetfit.models.masters.fleet_master import build_master
from fleetfit.models.masters.set_partitioning import SetPartitioning
from fleetfit.models.solvers.link import Link
from support.brute_solver import all_options

YARD = FleetRow("yard", (2.0, 3.0), 5.0)
CREWS = DailyRow("crews", owned={0: 1, 1: 2}, hired={1: 1}, most=2)


def problem():
    """Driving is free and each stop fills a van, so every master and bound can be exact."""
    van = VehicleType("van", 10, fixed_cost=10, hire_cost=40, use_cost=1, cost_per_km=0)
    truck = VehicleType("truck", 10, fixed_cost=12, hire_cost=35, use_cost=2, cost_per_km=0)
    orders = [Order(day, f"c{n}", 10) for day, stops in (("1", 3), ("2", 4)) for n in range(stops)]
    return Problem([van, truck], orders, {"depot": (0, 0), **{f"c{n}": (n + 1, 1) for n in range(4)}})


def optimum(fleet_allowed=lambda fleet: True, day_allowed=lambda owned, hired: True):
    def day(fleet, stops):
        uses = (use for use in product(range(5), repeat=4) if sum(use) == stops)
        fits = (use for use in uses if use[0] <= fleet[0] and use[1] <= fleet[1] and day_allowed(use[:2], use[2:]))
        return min((a + 2 * b + 40 * c + 35 * d for a, b, c, d in fits), default=math.inf)

    fleets = filter(fleet_allowed, product(range(5), repeat=2))
    return min(20 * fleet[0] + 24 * fleet[1] + day(fleet, 3) + day(fleet, 4) for fleet in fleets)


def solved(model):
    return Link(model).solve(Budget()).objective


def columns_of(case):
    return [[DayColumn(counts, 0.0) for counts in {count_types(d, t) for t in all_options(d)}] for d in case.days]


def public(name):
    def value(case):
        if name.startswith("milp"):
            return solved(fleetfit.build_model(case, name))
        columns = fleetfit.Columns(case)
        for day in case.days:
            for tours in all_options(day):
                columns.add(tours, day=day)
        return solved(fleetfit.build_model(case, name, columns=columns))

    return value


MASTERS = {
    **{name: public(name) for name in ("milp-hire", "milp-abs", "master", "set-partitioning")},
    "benders program": lambda case: ProgramMaster(case, 100, whole=True).solve(Budget()).bound,
    "cheap bound": lambda case: cheap_bound(case, Budget()),
}
METHODS = {
    **{name: lambda case, name=name: fleetfit.solve(case, method=name, iterations=200).cost for name in ("rmh", "bap")},
    "exact": lambda case: fleetfit.solve(case, method="exact", iterations=200).lower_bound,
    "benders tables": lambda case: TableMaster(case, 100).solve(Budget()).bound,
}


@pytest.fixture
def with_yard(monkeypatch):
    monkeypatch.setattr(problems, "rows_of", lambda *_: [YARD])
    return problem()


@pytest.fixture
def with_crews(monkeypatch):
    for module in (fleet_terms, offers):
        monkeypatch.setattr(module, "daily_rows", lambda _: [CREWS])
    return problem()


@pytest.mark.parametrize("name", MASTERS | METHODS)
def test_a_new_row_on_the_fleet_holds(with_yard, name):
    expected = optimum(fleet_allowed=lambda fleet: 2 * fleet[0] + 3 * fleet[1] <= 5)
    assert expected > optimum() + 1
    assert (MASTERS | METHODS)[name](with_yard) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", MASTERS)
def test_a_new_daily_row_holds(with_crews, name):
    expected = optimum(day_allowed=lambda owned, hired: owned[0] + 2 * owned[1] + hired[1] <= 2)
    assert expected > optimum() + 1
    assert MASTERS[name](with_crews) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("fixture", ["with_yard", "with_crews"])
def test_the_dual_follows_a_new_row(request, fixture):
    free = FleetTerms.of(problem())
    case = request.getfixturevalue(fixture)
    terms, columns = FleetTerms.of(case), columns_of(case)
    assert solved(build_dual(terms, columns)) == pytest.approx(solved(build_master(terms, columns, relaxed=True)))
    assert solved(build_dual(terms, columns)) > solved(build_dual(free, columns)) + 1


def test_fleets_for_given_counts_keep_a_new_row(with_yard, monkeypatch):
    assert best_fleet(with_yard, [(3, 0), (4, 0)]) == (2, 0)
    demands = [[((0, 1), 30)], [((0, 1), 40)]]
    assert cheapest_covering_fleet(FleetTerms.of(with_yard), [10, 10], demands) == pytest.approx(40 + 3 * 33)
    monkeypatch.setattr(problems, "rows_of", lambda *_: [FleetRow("two trucks", (0.0, -1.0), -2.0)])
    assert smallest_fleet(FleetTerms.of(problem())) == (0, 2)


def test_one_day_under_offers_keeps_a_new_daily_row(with_crews):
    day = with_crews.days[0]
    offered = offers.fleet_offers(day, (3, 3))
    tours = [fleetfit.make_tour(day, kind, [node]) for kind in (0, 1) for node in (1, 2, 3)]
    assert SetPartitioning(day, offered, tours).solve(Budget())[1].objective == pytest.approx(2 + 40)
    assert offer_supply(day, offered).program(integer=True).solve(Budget()).objective == pytest.approx(2 + 40)
    assert best_fleet(with_crews, [(3, 0), (4, 0)]) == (2, 0)
    assert table_shapes(with_crews) is None
