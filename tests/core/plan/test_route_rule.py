"""A rule of one's own: the checker applies it, and every method honours it or refuses it by name."""

import math
from dataclasses import replace
from pkgutil import resolve_name

import pytest

import fleetfit
from fleetfit import Budget, InputError, InvalidPlanError, Order, Problem, RoutePool, UnsupportedError, VehicleType
from fleetfit.core.plan.offers import standalone_offers
from fleetfit.core.problem.features import Feature as F
from fleetfit.methods import DAY_SOLVERS, METHODS
from support import soundness
from support.all_plans import AllPlans
from support.generated import generated

QUICK = {"iterations": 300, "workers": 1}
PLAIN = Problem(
    [VehicleType("van", 10, fixed_cost=50, cost_per_km=1)],
    [Order("1", "a", 2), Order("1", "b", 3)],
    {"depot": (0, 0), "a": (3, 0), "b": (3, 4)},
    day_weights={"1": 2},
    horizon_days=1,
)


def plan_of(*routes):
    driven = [fleetfit.Route("van", [fleetfit.Visit(customer) for customer in route]) for route in routes]
    return fleetfit.Plan(fleet={"van": len(routes)}, days=[fleetfit.DayPlan("1", driven)], cost=math.nan)


def test_the_checker_adds_a_surcharge_and_rejects_a_vetoed_route(tmp_path):
    seen = []

    def rule(route):
        seen.append(route)
        return {("a", "b"): 7, ("b", "a"): math.inf}.get(route.customers)

    problem = replace(PLAIN, route_rule=rule)
    plan = fleetfit.gap(problem, plan_of("ab"), iterations=1, workers=1)
    assert fleetfit.check(problem, plan) == 50 + 2 * (12 + 7)
    assert (plan.costs.surcharges, plan.days[0].routes[0].figures.surcharge) == (14, 7)
    assert (plan.status, plan.lower_bound <= 50 + 2 * 12) == ("feasible", True)
    assert (seen[0].day, seen[0].vehicle, seen[0].km, seen[0].delivered) == ("1", "van", 12, (2, 3))
    with pytest.raises(InvalidPlanError, match="via b, a: the route_rule vetoes it"):
        fleetfit.check(problem, plan_of("ba"))
    fleetfit.write_outputs(problem, plan, tmp_path)
    fleetfit.write_plan(plan, tmp_path / "plan.json")
    assert fleetfit.read_plan(tmp_path / "plan.json").costs == plan.costs
    assert "Surcharges" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("answer", [True, False, -1, math.nan, "no"])
def test_an_answer_that_is_no_surcharge_is_refused(answer):
    with pytest.raises(InputError, match=r"route_rule gave .* math\.inf to veto it"):
        fleetfit.check(replace(PLAIN, route_rule=lambda _: answer), plan_of("ab"))


def test_what_cannot_hold_a_function_refuses_it(tmp_path):
    problem = replace(PLAIN, route_rule=lambda _: 0)
    for call in (
        lambda: replace(PLAIN, route_rule=3),
        lambda: fleetfit.write_case(problem, tmp_path),
        lambda: fleetfit.solve(problem, checkpoint=tmp_path / "saved.json", **QUICK),
    ):
        with pytest.raises(InputError, match="route_rule"):
            call()
    assert not list(tmp_path.iterdir())


def apart(route):
    return math.inf if len(route.customers) > 1 else 5


@pytest.mark.parametrize("method", METHODS)
def test_a_method_honours_it_or_refuses_it(method):
    problem = replace(PLAIN, day_weights={}, route_rule=apart)
    if method in ("auto", "rmh", "bap", "union", "subset"):
        assert fleetfit.solve(problem, method=method, **QUICK).cost == 2 * 50 + 6 + 10 + 2 * 5
    else:
        with pytest.raises(UnsupportedError, match="route_rule"):
            fleetfit.solve(problem, method=method, **QUICK)


@pytest.mark.parametrize("name", [name for name in DAY_SOLVERS if name != "default"])
def test_the_other_day_solvers_refuse_it(name):
    if name == "pyvrp":
        pytest.importorskip("pyvrp")
    problem, solver = replace(PLAIN, route_rule=apart), resolve_name(f"fleetfit.{DAY_SOLVERS[name]}")
    (day,) = problem.days
    with pytest.raises(UnsupportedError, match="route_rule"):
        solver(day, standalone_offers(problem, day), (), Budget(iterations=20), RoutePool())


OTHERS = [F.MANY_DAYS, F.HIRE_RATES, F.CARRIERS, F.DEPOTS, F.TIME_WINDOWS, F.RELOADS, F.SPLITS, F.MAX_FLEET]


@pytest.mark.parametrize(("seed", "other"), list(enumerate(OTHERS)))
def test_no_bound_passes_the_enumerated_optimum_and_the_search_finds_it(seed, other):
    known = AllPlans(generated([F.ROUTE_RULE, other], seed))
    for check in (soundness.cheap_bound, soundness.every_method, soundness.gap_and_evaluate):
        check(known, seed)
    if other not in (F.RELOADS, F.SPLITS):
        assert fleetfit.solve(known.problem, iterations=1000, workers=1).cost == pytest.approx(known.optimum)
