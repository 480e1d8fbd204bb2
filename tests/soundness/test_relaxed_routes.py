"""Every valid route is feasible in the relaxed day, and costs no more there. Each break of a relaxation is noticed."""

from itertools import pairwise

import numpy as np
import pytest
from soundness.test_broken_bounds import break_function

from fleetfit import Order, Problem, VehicleType, make_tour
from fleetfit.core.problem.features import Feature as F
from fleetfit.decomposition.bounds import reach, relaxed_day, vehicle_costs
from fleetfit.decomposition.bounds.pickups import Pickups
from fleetfit.decomposition.bounds.relaxed_day import RelaxedDay, SurrogateParameters
from fleetfit.decomposition.bounds.vehicle_costs import VehicleCosts
from support.generated import generated
from support.rich_routes import rich_case, valid_tours

ROUNDING = 1e-7
ON_THE_CLOCK = SurrogateParameters(narrow_window=1e9, narrow_stops=0.0, clock_coarseness=1e9)


def hold_routes(problem, seed):
    rng, day = np.random.default_rng(seed), problem.days[0]
    relaxed = RelaxedDay(day, parameters=ON_THE_CLOCK if seed % 2 else SurrogateParameters())
    if seed % 3 == 0 and relaxed.resources:
        relaxed.surrogate = rng.dirichlet(np.ones(relaxed.resources), relaxed.kinds)
    # Multipliers of every size, and for each a least reduced cost m.
    shape = 12, relaxed.kinds, relaxed.resources
    prices = 10 ** rng.uniform(-1, 3, shape) * (rng.random(shape) < 0.6)
    least = rng.normal(size=shape[:2]) * 10 ** rng.uniform(-1, 2, shape[:2])
    slopes = np.array([relaxed.vehicle_costs.slopes(m, w) for m, w in zip(least, prices, strict=True)])
    nodes = np.arange(relaxed.size)
    for k in range(relaxed.kinds):
        legs, whole, (opens, closes) = (
            relaxed.legs(k, nodes[:, None], nodes[None]),
            relaxed.unloading(k),
            relaxed.ranges(k),
        )
        if relaxed.symmetric:
            assert np.allclose(legs.cost, legs.cost.T), "the relaxation is not symmetric"
        for tour in valid_tours(day, k):
            origin, target = np.array(list(pairwise((0, *tour.nodes, 0)))).T
            cost = legs.cost[origin, target].sum() + whole.cost[target].sum()
            use = legs.use[origin, target].sum(axis=0) + whole.use[target].sum(axis=0)
            charged = cost + prices[:, k] @ use + slopes[:, k] - (target == 0).sum() * least[:, k]
            assert charged.max() <= tour.cost * (1 + ROUNDING) + ROUNDING, f"the relaxation overprices {tour}"
            used, stops = 0.0, 0
            for i, j in zip(origin, target, strict=True):
                used, stops = used + legs.step[i, j] + whole.step[j], stops + bool(j)
                used = max(used, opens[j]) if j else used
                fits = used <= (closes[j] if j else 1) + ROUNDING and stops <= relaxed.most_stops[k]
                assert fits, f"the relaxation rules out {tour}"
                if not j:
                    used, stops = 0.0, 0


@pytest.mark.parametrize("seed", range(60))
def test_every_valid_route_is_in_the_relaxation(seed):
    hold_routes(rich_case(seed, stops=3 + seed // 40, also=[F.SPLITS] if seed % 5 == 0 else []), seed)


# The features of the cases, the function to break, and a change to its text.
FAULTS = {
    "the first trip pays for a reload": (
        [F.RELOADS, F.HOURLY_COST], VehicleCosts.slopes, "(self.trips - 1) *", "self.trips *",
    ),
    "a trip brings no load of its own": (
        [F.RELOADS], VehicleCosts._loads, "/ self.trips", "/ self.trips**2",
    ),
    "overtime starts too soon": (
        [F.OVERTIME], vehicle_costs._corners, "types.overtime_after[k]", "0.8 * types.overtime_after[k]",
    ),
    "every route pays for a break": (
        [F.BREAKS, F.HOURLY_COST], vehicle_costs._corners, "work > unbroken", "work >= unbroken",
    ),
    "every shift loses a break": (
        [F.BREAKS, F.SHIFT_LIMITS], vehicle_costs.most_work, "np.maximum(", "np.minimum(",
    ),
    "the longest day forgets reloads": (
        [F.OVERTIME, F.RELOADS, F.STOP_LIMIT], RelaxedDay._longest_day, "self.trips[k] * (", "0.5 * (",
    ),
    "a stop adds both of its legs in full": (
        [F.SHIFT_LIMITS], relaxed_day._hops, "either[:, 1:] / 2", "2 * either[:, 1:]",
    ),
    "a wait is never the break": (
        [F.BREAKS, F.TIME_WINDOWS, F.HOURLY_COST], RelaxedDay._counted, "wait - self.day.break_minutes", "wait",
    ),
    "a wait is never unloading": (
        [F.SPLITS, F.TIME_WINDOWS, F.HOURLY_COST], RelaxedDay._counted, "if self.splits", "if False",
    ),
    "waiting starts when a window opens": (
        [F.TIME_WINDOWS, F.HOURLY_COST], reach.Windows.least_wait, "self.closes[origin", "self.opens[origin",
    ),
    "only windows of one rank are paired": (
        [F.SEVERAL_WINDOWS], reach.Windows.least_wait, "where=in_time", "where=in_time & (a == b)",
    ),
    "the direct leg is taken for the quickest": (
        [F.MISSING_LEGS, F.TIME_WINDOWS], reach._soonest, "while len(improved)", "while False",
    ),
    "pickups always come last": (
        [F.PICKUPS], Pickups.allow, "if self.last", "if True",
    ),
    "pickups start after all of the resource": (
        [F.PICKUPS], Pickups.ranges, "for_deliveries + own / 2", "1 + own / 2",
    ),
}  # fmt: skip


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_relaxation_is_noticed(fault, monkeypatch):
    features, function, old, new = FAULTS[fault]
    with monkeypatch.context() as patches:
        break_function(patches, function, old, new)
        with pytest.raises(AssertionError, match="the relaxation"):
            for seed in range(300):
                hold_routes(generated(features, seed), seed)
    hold_routes(generated(features, seed), seed)  # so it was the fault that failed the check


def in_a_row(van, orders, **settings):
    """Stops a, b and c lie 30, 60 and 90 minutes from the depot. A minute costs 1, and distance nothing."""
    places = {"depot": (0, 0), "a": (30, 0), "b": (60, 0), "c": (90, 0)}
    vehicles = [VehicleType("van", 10, cost_per_hour=60, **van)]
    day = Problem(
        vehicles, [Order("1", name, **terms) for name, terms in orders.items()], places, speed_kmh=60, **settings
    ).days[0]
    relaxed, nodes = RelaxedDay(day), np.arange(len(orders) + 1)
    return relaxed, relaxed.legs(0, nodes[:, None], nodes[None])


def test_windows_force_waiting_and_rule_out_arcs():
    windows = {"a": [(30, 40), (400, 410)], "b": [(100, 110), (300, 310)], "c": [(95, 100)]}
    _, legs = in_a_row({}, {name: {"quantity": 1, "windows": each} for name, each in windows.items()})
    assert legs.cost[1, 2] == pytest.approx(100 - 40)
    assert legs.cost[2, 1] == pytest.approx(400 - 310)
    assert legs.cost[2, 3] == np.inf


def test_windows_hold_for_split_deliveries():
    orders = {"a": {"quantity": 15, "latest": 60}, "b": {"quantity": 1, "earliest": 200}}
    _, legs = in_a_row({}, orders, split_deliveries=True)
    assert (legs.cost[1, 2], legs.cost[2, 1]) == (pytest.approx(30), np.inf)


def test_pickups_rule_out_arcs():
    _, legs = in_a_row({}, {"a": {"quantity": 0, "pickup": 6}, "b": {"quantity": 6}})
    assert (legs.cost[1, 2], legs.cost[2, 1]) == (np.inf, pytest.approx(30))


def test_overtime_a_break_and_a_reload_are_priced_in_full_at_the_best_multiplier():
    van = {"max_hours": 4, "overtime_after_hours": 2, "overtime_per_hour": 30, "max_trips": 2, "reload_minutes": 30}
    orders = {"a": {"quantity": 10}, "b": {"quantity": 10}}
    relaxed, legs = in_a_row(van, orders, break_after_hours=2, break_minutes=30)
    arcs, prices, least = ([0, 1, 0, 2], [1, 0, 2, 0]), np.array([[2000.0, 0.0]]), np.array([-1000.0])
    charged = legs.cost[arcs].sum() + prices @ legs.use[arcs].sum(axis=0) - 2 * least
    charged += relaxed.vehicle_costs.slopes(least, prices)
    assert charged[0] == pytest.approx(make_tour(relaxed.day, 0, [1, 0, 2]).cost) == 240 + 60
