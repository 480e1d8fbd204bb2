"""The compact models against enumeration, and their starts against their own rows."""

import math
from dataclasses import replace

import pytest
from pyomo.core import Constraint, Var, value

from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, InvalidPlanError, NoPlanError, UnsupportedError
from fleetfit.core.plan.check import check
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.route import DayPlan, Route, Visit
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.run import Run
from fleetfit.core.travel.network import Arc, ArcNetwork
from fleetfit.decomposition.methods.compact import build_model, solve_model
from fleetfit.models.compact.connectivity import add_connectivity_cuts
from fleetfit.models.compact.network import count_binaries, driven, of_type
from fleetfit.models.compact.plans import plan_from_model, set_start
from fleetfit.models.solvers.highs import MipSettings
from fleetfit.models.solvers.link import Link
from support.enumeration import optimum
from support.tiny import SWITCHES, random_switches, tiny_problem

MANY_DAYS = tuple(name for name in SWITCHES if name not in ("windows", "compartments", "reloads"))
ONE_DAY = tuple(name for name in MANY_DAYS if name not in ("hiring", "hire_limits"))
PERIOD_FORMS = [(name, {"tighten": tighten}) for name in ("milp-hire", "milp-abs") for tighten in (True, False)]
MULTIGRAPH_FORMS = [
    ("multigraph-mip", options)
    for options in (
        {},
        {"tighten": False},
        {"tighten": False, "valid_inequalities": False},
        {"flow_per_type": True},
        {"flow_per_type": True, "tighten": False, "valid_inequalities": False},
    )
]


def solve_cold(model):
    return solve_model(model, Run(budget=Budget()), warm_start=False)


def broken_rows(model):
    def outside(low, level, high):
        return (low is not None and level < low - 1e-7) or (high is not None and level > high + 1e-7)

    return [v.name for v in model.component_data_objects(Var) if outside(v.lb, v.value, v.ub)] + [
        row.name for row in model.component_data_objects(Constraint) if outside(row.lb, value(row.body), row.ub)
    ]


def assert_forms_agree_with_enumeration(problem, forms):
    """Each form finds the optimum, and the plan of each is a start for the next."""
    best, earlier = optimum(problem), None
    for name, options in forms:
        if best is None:
            with pytest.raises(InfeasibleError):
                solve_cold(build_model(problem, name, **options))
            continue
        model = build_model(problem, name, **options)
        plan = solve_cold(model)
        assert (plan.status, check(problem, plan)) == ("optimal", pytest.approx(best)), (name, options)
        set_start(model, earlier or plan)
        assert broken_rows(model) == []
        assert value(model.cost) == pytest.approx(best)
        assert plan_from_model(model).cost == pytest.approx(best)
        earlier = plan


@pytest.mark.parametrize("seed", range(24))
def test_own_or_hire_models_agree_with_enumeration(seed):
    problem = tiny_problem(seed, customers=4, **random_switches(seed, among=MANY_DAYS))
    assert_forms_agree_with_enumeration(problem, PERIOD_FORMS)


@pytest.mark.parametrize("seed", range(100, 116))
def test_multigraph_models_agree_with_enumeration(seed):
    switches = {"tolls": seed % 2, "shifts": seed % 2} | random_switches(seed, among=ONE_DAY)
    assert_forms_agree_with_enumeration(tiny_problem(seed, customers=4, days=1, **switches), MULTIGRAPH_FORMS)


def square(vehicles, quantities=(4, 4, 4), days="1", **settings):
    places = {"depot": (0, 0), "a": (0, 3), "b": (4, 3), "c": (4, 0)}
    orders = [Order(day, c, q, must_visit=True) for day in days for c, q in zip("abc", quantities, strict=True)]
    return Problem(vehicles, orders, places, **settings)


def one_route_each(problem):
    vehicle = problem.vehicles[-1].name
    days = [DayPlan(d.name, [Route(vehicle, [Visit(s.customer)]) for s in d.stops]) for d in problem.days]
    return Plan(fleet={vehicle: max(len(day.stops) for day in problem.days)}, days=days, cost=0)


@pytest.mark.parametrize(("name", "options"), PERIOD_FORMS + MULTIGRAPH_FORMS)
def test_highs_takes_a_poor_start_as_its_first_incumbent(name, options):
    problem = tiny_problem(3, customers=6, days=1 if name == "multigraph-mip" else 2, hourly=True, dimensions=True)
    model = build_model(problem, name, **options)
    set_start(model, one_route_each(problem))
    assert broken_rows(model) == []
    cost = value(model.cost)
    assert cost > 1.2 * optimum(problem)
    incumbents = []
    settings = MipSettings(on_incumbent=lambda cost, _: incumbents.append(cost), should_stop=lambda *_: True)
    Link(model).solve(Budget(), settings, warm=True)
    assert incumbents[0] == pytest.approx(cost)


def test_a_start_for_another_problem_is_refused():
    problem = square([VehicleType("van", 12)])
    with pytest.raises(InvalidPlanError, match="day 2 is missing"):
        set_start(build_model(square(problem.vehicles, days="12")), one_route_each(problem))


def test_an_unsolved_model_holds_no_plan():
    with pytest.raises(NoPlanError, match="solve it first"):
        plan_from_model(build_model(square([VehicleType("van", 12)])))


def test_tightening_and_cuts_raise_the_relaxation_but_not_past_the_optimum():
    problem = tiny_problem(1, customers=6, types=3, hiring=True, shifts=True)
    printed = Link(build_model(problem, tighten=False)).relax(Budget()).objective
    link = Link(model := build_model(problem))
    tight = link.relax(Budget()).objective
    assert printed + 1 < tight < add_connectivity_cuts(model, link, Budget()) <= optimum(problem) + 1e-6


@pytest.mark.parametrize(("name", "options"), PERIOD_FORMS + MULTIGRAPH_FORMS)
def test_visits_with_no_quantity_form_no_subtour(name, options):
    problem = square([VehicleType("van", 12, cost_per_km=1)], quantities=(1, 0, 0))
    problem = replace(problem, locations={"depot": (0, 0), "a": (1, 0), "b": (50, 0), "c": (51, 0)})
    assert solve_cold(build_model(problem, name, **options)).cost == pytest.approx(102)


def test_a_customer_with_no_order_is_left_out_of_that_day():
    problem = square([VehicleType("van", 12, cost_per_km=1)])
    problem = replace(problem, orders=[*problem.orders, Order("2", "a", 1), Order("2", "b", 0), Order("3", "a", 0)])
    model = build_model(problem)
    assert [stop for stop in model.stops if stop[0] != "1"] == [("2", "a")]
    assert solve_cold(model).cost == pytest.approx(14 + 6)


@pytest.mark.parametrize(("limit", "fleet", "cost"), [(None, 0, 2 * 3 * 5), (2, 1, 2 * (2 * 5 + 1 + 9))])
@pytest.mark.parametrize("name", ["milp-hire", "milp-abs"])
def test_hiring_that_is_cheaper_than_use(name, limit, fleet, cost):
    van = VehicleType("van", 4, fixed_cost=1, use_cost=9, hire_cost=5, max_hired=limit)
    plan = solve_cold(build_model(square([van], days="12"), name, tighten=False))
    assert (plan.fleet["van"], plan.cost) == (fleet, cost)


def test_24_as_printed_is_unbounded_when_hiring_is_cheaper_than_use():
    model = build_model(square([VehicleType("van", 4, fixed_cost=1, use_cost=9, hire_cost=5)]), "milp-abs")
    assert Link(model).relax(Budget()).status == "optimal"
    model.hire_for_use.deactivate()
    assert Link(model).relax(Budget()).status == "unbounded"


def test_an_incumbent_of_24_that_overstates_the_deviation_is_priced_from_its_routes():
    problem = square([VehicleType("van", 4, fixed_cost=1, use_cost=2, hire_cost=5)])
    model = build_model(problem, "milp-abs")
    set_start(model, one_route_each(problem))
    model.idle["1", "van"].value = model.hired["1", "van"].value = 0.5
    assert broken_rows(model) == []
    assert (value(model.cost), plan_from_model(model).cost) == (10.5, 9)


TWO_TYPES = [VehicleType("van", 8, cost_per_km=1), VehicleType("truck", 12, cost_per_km=2)]


def test_15_as_printed_is_infeasible_with_two_types():
    model = build_model(square(TWO_TYPES), "multigraph-mip", tighten=False, valid_inequalities=False)
    network = model.network
    assert Link(model).solve(Budget()).status == "optimal"

    @model.Constraint(model.legs, model.types)
    def printed(m, t, i, j, k):
        room = network.vehicles[k].capacity - network.demand[t, j]
        return m.delivered[t, i, j] <= room * driven(m, of_type(network.between[t, i, j], k))

    assert Link(model).solve(Budget()).status == "infeasible"


def test_16_as_printed_is_infeasible_when_a_vehicle_is_full():
    options = {"tighten": False, "valid_inequalities": False, "flow_per_type": True}
    model = build_model(square(TWO_TYPES[:1], quantities=(5, 3, 8)), "multigraph-mip", **options)
    assert Link(model).solve(Budget()).status == "optimal"
    model.delivered_floor.deactivate()

    @model.Constraint(list(model.delivered))
    def printed(m, t, i, j, k):
        return m.delivered[t, i, j, k] >= m.network.demand[t, j] * driven(m, m.network.between[t, i, j])

    assert Link(model).solve(Budget()).status == "infeasible"


def test_without_4_the_model_sizes_the_fleet():
    problem = square([VehicleType("van", 4, fixed_cost=1, max_owned=1), VehicleType("truck", 8, fixed_cost=9)])
    assert solve_cold(build_model(problem, "multigraph-mip")).fleet == {"van": 1, "truck": 1}
    assert solve_cold(build_model(problem, "multigraph-mip", fleet_limits=False)).fleet == {"van": 3, "truck": 0}


def test_a_road_network_gives_a_choice_of_paths():
    arcs = [Arc("in", "depot", "j", 1, 10), Arc("slow", "j", "a", 1, 45), Arc("back", "a", "depot", 1, 10)]
    arcs.append(Arc("fast", "j", "a", 1, 20, toll=4))
    vehicles = [VehicleType("van", 5, cost_per_km=1, max_hours=1)]
    problem = Problem(vehicles, [Order("1", "a", 1)], travel=ArcNetwork(arcs))
    plan = solve_cold(build_model(problem, "multigraph-mip"))
    assert (plan.cost, plan.days[0].routes[0].arcs) == (7, ("in", "fast", "back"))


@pytest.mark.parametrize(
    ("name", "switches", "words"),
    [
        ("milp-hire", {"windows": True}, "time windows"),
        ("milp-abs", {"compartments": True, "reloads": True}, "compartments; reloads"),
        ("multigraph-mip", {"hiring": True}, "more than one day; hiring"),
    ],
)
def test_other_features_are_refused_by_name(name, switches, words):
    with pytest.raises(UnsupportedError, match=f"{name} cannot honour {words}"):
        build_model(tiny_problem(0, **switches), name)


@pytest.mark.parametrize("switches", [{}, {"asymmetric": True}, {"tolls": True, "end_depot": True}])
def test_the_size_is_known_before_building(switches):
    problem = tiny_problem(2, **switches)
    built = len(build_model(problem, tighten=False).drive)
    assert built <= count_binaries(problem) <= built * (1.6 if "tolls" in switches else 1)


def test_a_model_that_is_too_large_is_refused_with_a_pointer_to_auto():
    places = {f"c{n}": (math.cos(n), n) for n in range(800)}
    problem = Problem([VehicleType("van", 9)], [Order("1", c, 1) for c in places], {"depot": (0, 0), **places})
    with pytest.raises(UnsupportedError, match=r"640,800 binary variables.*auto"):
        build_model(problem)
