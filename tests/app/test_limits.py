"""The largest inputs cost work and memory in proportion to their size."""

import random
import subprocess
import sys
from dataclasses import replace

import pytest

import fleetfit
from fleetfit import Depot, InputError, Order, Problem, VehicleType
from fleetfit.core.problem import legs
from fleetfit.decomposition.fleet.columns import ColumnPool
from fleetfit.decomposition.routing.day_solver import DefaultDaySolver
from fleetfit.decomposition.routing.parameters import RoutingParameters
from support.commands import DEMO


def scattered(stops, vehicles, days=1, **rules):
    draw = random.Random(1)
    places = {f"c{n}": (draw.uniform(-50, 50), draw.uniform(-50, 50)) for n in range(stops)}
    orders = [Order(day=str(day), customer=c, quantity=draw.randint(1, 9)) for day in range(days) for c in places]
    return Problem(orders=orders, vehicles=vehicles, locations={"depot": (0, 0), **places}, **rules)


VAN = VehicleType(name="van", capacity=50, fixed_cost=40, cost_per_km=1)


@pytest.mark.parametrize(
    ("van", "days", "rules"),
    [
        (VAN, 1, {}),
        (replace(VAN, max_owned=20, hire_cost=90), 1, {}),
        (replace(VAN, hire_cost=90), 2, {"max_hired": 3}),
        (VAN, 1, {"max_fleet": 36}),
    ],
)
def test_a_vast_day_is_routed_in_parts_without_its_matrices(monkeypatch, van, days, rules):
    problem, sizes = scattered(300, [van], days, **rules), []
    whole = fleetfit.solve(problem, day_solver="default", iterations=6000)
    in_parts = DefaultDaySolver(RoutingParameters(vast_stops=150, part_stops=100))
    build = legs._build_matrices
    monkeypatch.setattr(legs, "_build_matrices", lambda day: sizes.append(len(day.stops)) or build(day))
    plan = fleetfit.solve(problem, day_solver=in_parts, iterations=6000)
    assert max(sizes) <= 150
    assert fleetfit.check(problem, plan) < 1.06 * whole.cost
    assert fleetfit.solve(problem, day_solver=in_parts, iterations=6000, seed=1, start=plan).cost <= plan.cost + 1e-6


def test_a_thousand_types_do_not_make_a_million_moves(monkeypatch):
    types = [replace(VAN, name=f"t{n}", capacity=20 + n % 97, fixed_cost=30 + n % 89) for n in range(1000)]
    problem, ranked = scattered(8, types, days=2), []
    rank = ColumnPool.rank

    def counted(pool, fleet):
        ranked.append(None)
        assert len(ranked) < 20_000
        return rank(pool, fleet)

    monkeypatch.setattr(ColumnPool, "rank", counted)
    assert fleetfit.check(problem, fleetfit.solve(problem, method="rmh", iterations=50)) > 0


def with_depots(depots, vehicles):
    names = [f"d{n}" for n in range(depots)]
    places = {name: (n % 40, n // 40) for n, name in enumerate([*names, "shop"])}
    return Problem(vehicles, [Order(day="1", customer="shop", quantity=1)], places, depots=list(map(Depot, names)))


@pytest.mark.parametrize(
    ("depots", "types", "rates", "said"),
    [
        (1001, 1, {}, "1,001 depots, and the limit is 1,000"),
        (1000, 11, {}, "11,000 choices of vehicle, and the limit is 10,000"),
        (100, 51, {"hire_cost": 90, "hire_cost_per_km": 2}, "10,200 choices"),
    ],
)
def test_too_many_depots_are_refused_before_any_kind_is_built(monkeypatch, depots, types, rates, said):
    monkeypatch.setattr("fleetfit.core.problem.problem.kinds_of", lambda *_: pytest.fail("it built the kinds"))
    with pytest.raises(InputError, match=said):
        with_depots(depots, [replace(VAN, name=f"t{n}", **rates) for n in range(types)])


def test_types_count_only_at_their_own_depots_and_share_a_days_arrays():
    (day,) = with_depots(1000, [replace(VAN, name=f"t{n}", depots=[f"d{n}"]) for n in range(50)]).days
    assert len(day.vehicles) == 50
    assert day.driven_by(7) is day.based(7)
    assert day.based(7).types is day.types
    assert legs.matrices(day.based(7)).km[0, 1] == pytest.approx((7**2 + 25**2) ** 0.5)


def test_planning_does_not_import_scipys_statistics_but_a_user_still_can():
    script = """
import sys, scipy, fleetfit.cli.session, fleetfit.decomposition.methods.auto
assert "scipy.stats" not in sys.modules
from pyomo.common.dependencies import scipy as pyomos
import scipy.integrate
assert pyomos.stats.norm.cdf(0) == 0.5 and scipy.integrate.quad(abs, 0, 2)[0] == 2
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
def test_a_cap_on_memory_that_is_too_low_for_the_libraries_gives_a_message(tmp_path):
    command = ["sh", "-c", 'ulimit -v 300000; exec "$@"', "-", sys.executable, "-m", "fleetfit", "plan", DEMO]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=300, check=False)
    assert (done.returncode, "memory ran out" in done.stderr, "Traceback" in done.stderr) == (3, True, False)
