"""Checks that nothing is claimed which a known plan refutes. Each takes what is known about a problem, and a seed.

What is known is `AllPlans` for a tiny problem, or `SomePlans` for a larger one. A check raises AssertionError.
"""

import math
import random
import warnings
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from unittest.mock import patch

import numpy as np

import fleetfit
from fleetfit import InfeasibleError, NoPlanError, UnsupportedError
from fleetfit.core.audit import Claim
from fleetfit.core.budget import CLOCK, Budget
from fleetfit.core.plan.assemble import tours_of
from fleetfit.core.plan.fleet_terms import FleetTerms
from fleetfit.core.plan.fleets import named_fleet
from fleetfit.core.plan.offers import Offer, day_cost
from fleetfit.core.plan.trace import Round
from fleetfit.core.problem.feasibility import obstacles, require_feasible
from fleetfit.core.run import Run
from fleetfit.decomposition.bounds import dual_ascent, edge_program
from fleetfit.decomposition.bounds.cheap import CheapParameters, cheap_cuts
from fleetfit.decomposition.bounds.column_pool import PoolParameters
from fleetfit.decomposition.bounds.masters import MasterParameters, TableMaster, table_shapes
from fleetfit.decomposition.bounds.schedule import BoundSchedule, ScheduleParameters
from fleetfit.decomposition.bounds.shares import ShareParameters
from fleetfit.decomposition.bounds.trial_points import TrialParameters, TrialPoints
from fleetfit.decomposition.exact import day_solver
from fleetfit.decomposition.exact.day_columns import EnumerationParameters
from fleetfit.decomposition.exact.parameters import PricingParameters, SearchParameters
from fleetfit.decomposition.fleet.column_generation import ColumnGeneration
from fleetfit.decomposition.methods import exact
from fleetfit.decomposition.methods.bap import Tree
from fleetfit.heuristics.common.pool import RoutePool
from fleetfit.methods import METHODS

TOLERANCE = 1e-6
ROUNDS = 9
"""Enough rounds of dual ascent to separate cuts, grow ng-sets and adapt the surrogate."""

USUAL = ScheduleParameters()
LEVELS = [replace(level, rounds=ROUNDS) for level in (*USUAL.resolutions, *USUAL.count_resolutions)]
QUICK = replace(USUAL, resolutions=tuple(LEVELS[:2]), count_resolutions=tuple(LEVELS[5:8]))
SCHEDULES = {
    "tables": QUICK,
    "a program with whole counts": replace(QUICK, master=MasterParameters(table_kinds=0)),
    "a program for many routes": replace(QUICK, few_routes=0, max_integer_counts=0),
}
AS_IF_LARGE = replace(
    USUAL.ascent,
    edges=edge_program.EdgeParameters(min_stops=0, neighbours=1, price_every=2),
    pool=PoolParameters(complete=0, nearest=1),
    arc_margin=0,
    max_used=1,
)
"""Makes a small day take the ways of a large one: the edge program first, and proofs that start from few arcs."""
SEARCHES = [
    SearchParameters(),
    SearchParameters(pricing=PricingParameters(ng_size=2, small_day=0, small_load_buckets=8, max_load_buckets=8)),
]


def hold_bound(known, bound, what, best=None):
    """A bound of None claims nothing, and one of infinity claims that there is no plan."""
    best = known.optimum if best is None else best
    assert bound is None or bound <= best + TOLERANCE * known.scale, f"{what} proves {bound}, and a plan costs {best}"


def hold_claim(known, number, claim):
    """A claim on one day, against all of its known columns."""
    if columns := known.columns[number]:
        least = claim.least(np.array(list(columns), dtype=np.float64))
        slack = TOLERANCE * known.scale / known.problem.days[number].weight
        for (counts, served), said in zip(columns.items(), least, strict=True):
            assert said <= served.cost + slack, f"{claim.name} puts {counts} at {said}, and they cost {served.cost}"


def hold_ranges(known, ranges, cost):
    """Every fleet with a plan of at most this cost lies in the ranges."""
    for fleet, best in known.fleets.items():
        owned, _ = named_fleet(known.problem, fleet)
        for name, (fewest, most) in ranges.items():
            assert best > cost or fewest <= owned[name] <= most, f"{ranges} at {cost} rule out {fleet} at {best}"


def hold_plan(known, plan, what, best=None):
    """All that a plan claims: its status, and its bounds at the end and on the way."""
    if plan.relative_to in (None, "", "this fleet"):
        bounds = [plan.lower_bound, *(step.lower_bound for step in plan.history)]
        for step in plan.trace:
            on_all_plans = isinstance(step, Round) or step.parent is None
            bounds += [step.global_bound, step.bound if step.proven and on_all_plans else None]
        for bound in bounds:
            hold_bound(known, bound, what, best)
        hold_bound(known, plan.cost if plan.status == "optimal" else None, what, best)
        hold_ranges(known, plan.fleet_ranges, plan.cost)


def hold_run(known, run, what):
    """All that a run has claimed on the way."""
    assert run.monitor.audit.contradiction is None, f"{what}: {run.monitor.audit.contradiction.text}"
    for number, day in enumerate(known.problem.days):
        for claim in run.monitor.audit.days[day].claims:
            hold_claim(known, number, claim)
    for step in run.monitor.history:
        hold_bound(known, step.lower_bound, what)


@contextmanager
def stopped_early(rng, most):
    """A budget that ends after the clock has been read some number of times, up to `most`."""
    with patch.object(CLOCK, "source", count().__next__):
        yield Budget.of(round(most ** rng.random()))


def cheap_bound(known, seed):
    rng = random.Random(seed)
    parameters = CheapParameters(shares=ShareParameters(nearest=rng.choice([1, 2, 3, ShareParameters.nearest])))
    with stopped_early(rng, 40) as short:
        stopped = cheap_cuts(known.problem, short)
    for bound, by_day in (stopped, cheap_cuts(known.problem, Budget(), parameters)):
        hold_bound(known, bound, "the cheap bound")
        for number, cuts in enumerate(by_day):
            for cut in cuts:
                hold_claim(known, number, Claim.cut(*cut))


def lagrangian_cuts(known, seed):
    """Every cut of an ascent or edge program, kept or not: at several levels and trial points, warm and cold."""
    if not known.fleets:
        return
    rng, problem, plan = random.Random(seed), known.problem, known.poor_plan(seed)
    points = TrialPoints(FleetTerms.of(problem), known.scale, TrialParameters())
    number = rng.choice([number for number, day in enumerate(problem.days) if day.stops])
    day, tours = problem.days[number], tours_of(problem, plan)[number]
    counts = np.array(rng.choice(list(known.columns[number])), dtype=np.float64)
    fewest = np.array(min(known.columns[number], key=sum), dtype=np.float64)
    trials = [points.at_counts(counts), points.at_counts(fewest), points.alone(), points.at_fleet(counts)]
    state = None

    def held(prove):
        def proven(*arguments):
            cuts = prove(*arguments)
            for cut in cuts if isinstance(cuts, list) else [cuts]:
                hold_claim(known, number, Claim.cut(*cut))
            return cuts

        return proven

    def ascend(point, budget):
        resolution, parameters = rng.choice(LEVELS).on(day, len(tours)), rng.choice([USUAL.ascent, AS_IF_LARGE])
        start = state, () if state else tours
        return dual_ascent.DualAscent(point, resolution, points.guess, *start, parameters=parameters)(day, budget)[0]

    with (
        patch.object(dual_ascent._Ascent, "_prove", held(dual_ascent._Ascent._prove)),
        patch.object(edge_program.EdgeProgram, "_prove", held(edge_program.EdgeProgram._prove)),
    ):
        for point in rng.sample(trials, len(trials)):
            state = rng.choice([ascend(point, Budget()), None])
        with stopped_early(rng, 100) as short:
            ascend(trials[0], short)


def table_master(known, seed):
    """Told the true cost of each vector of counts, the master must not pass the optimum, or rule out a fleet."""
    if not known.complete or not known.fleets or not (shapes := table_shapes(known.problem)):
        return
    master = TableMaster(known.problem, known.scale)
    for number, (columns, shape) in enumerate(zip(known.columns, shapes, strict=True)):
        for most in np.ndindex(shape):
            costs = [served.cost for counts, served in columns.items() if np.less_equal(counts, most).all()]
            master.add_count_bound(number, most, min(costs, default=math.inf))
    hold_bound(known, master.solve(Budget()).bound, "the table master")
    for cost in sorted(set(known.fleets.values()))[:8]:
        ranges = master.ranges(cost, Budget())
        hold_ranges(known, {known.problem.vehicles[family].name: ends for family, ends in ranges.items()}, cost)


def bound_schedule(known, seed):
    """Each master, from a poor plan, to its end and stopped early."""
    if not known.fleets:
        return
    rng, poor = random.Random(seed), known.poor_plan(seed)

    def bound(name, budget):
        run = Run(budget=Budget())
        schedule = BoundSchedule(known.problem, run, parameters=SCHEDULES[name])
        schedule.improve(poor, budget)
        hold_run(known, run, f"the schedule on {name}")
        for plan in (poor, known.best_plan()):
            hold_plan(known, schedule.bounded(plan), f"the schedule on {name}")

    for name in SCHEDULES:
        bound(name, Budget(iterations=25 if name == "tables" and table_shapes(known.problem) else 3))
    with stopped_early(rng, 600) as short:
        bound(rng.choice(list(SCHEDULES)), short)


def branch_cut_and_price(known, seed):
    if not exact.supports(known.problem):
        return
    rng = random.Random(seed)
    parameters = exact.ExactParameters(search=rng.choice(SEARCHES))
    start = known.poor_plan(seed) if known.fleets and seed % 4 else None

    def search(budget):
        run = Run(budget=budget)
        hold_bound(known, exact.by_search(known.problem, start, run, parameters)[1], "branch, cut and price")
        hold_run(known, run, "branch, cut and price")

    search(Budget(iterations=30 if len(known.problem.days[0].stops) <= 12 else 3))
    with stopped_early(rng, 300) as short:
        search(short)


def exact_day_solver(known, seed):
    """Under any offers, by enumeration and by search."""
    rng = random.Random(seed)
    number, day = rng.choice(list(enumerate(known.problem.days)))
    if day_solver.refused(day):
        return
    offers = [
        Offer(k, rng.choice([None, None, 1, 2]), rng.choice([0, 0.05, 0.3]) * known.scale / day.weight, hired)
        for k, role in enumerate(day.roles)
        for hired in (False, True)
        if (hired or not role.hired_only) and rng.random() < 0.7
    ]
    for max_stops in (0, EnumerationParameters.max_stops):
        parameters = day_solver.DaySolverParameters(enumeration=EnumerationParameters(max_stops=max_stops))
        result = day_solver.exact_day_solver(day, offers, (), Budget(iterations=10), RoutePool(), parameters)
        if result.proven:
            cost = math.inf if result.tours is None else day_cost(day, offers, result.tours)
            hold_claim(known, number, Claim.under(day, offers, cost))


def branch_and_price(known, seed):
    """Its bound is never above its own plan, and that hides faults. So each node is held against its own fleets."""
    if not known.fleets or not exact.is_small(known.problem):
        return
    generate, children = ColumnGeneration.run, Tree._children

    def within(limits):
        return {fleet: cost for fleet, cost in known.fleets.items() if limits.holds(fleet)}

    def held_bound(generation, limits, *arguments, **named):
        found = generate(generation, limits, *arguments, **named)
        hold_bound(
            known, found.bound, f"the Lagrangian bound in {limits}", min(within(limits).values(), default=math.inf)
        )
        return found

    def held_children(tree, limits, relaxation):
        made = list(children(tree, limits, relaxation))
        lost = [fleet for fleet in within(limits) if not any(child.holds(fleet) for _, child in made)]
        assert not lost, f"the branches {[branch for branch, _ in made]} rule out {lost}"
        return made

    with patch.object(ColumnGeneration, "run", held_bound), patch.object(Tree, "_children", held_children):
        settings = {"printed": seed % 2 == 1, "iterations": 300, "workers": 1}
        _answer(known, "bap", lambda: fleetfit.solve(known.problem, method="bap", **settings))


def obstacles_to_a_plan(known, seed):
    """What is called impossible before any search must be so."""
    if known.fleets:
        try:
            require_feasible(known.problem)
        except InfeasibleError as error:
            raise AssertionError(f"a plan exists, but: {error}") from None
    for fleet in known.fleets:
        assert not (found := obstacles(known.problem, fleet)), f"{fleet} has a plan, but: {found}"


def _answer(known, what, function, best=None):
    """Holds the answer of a public function, which may be that there is no plan."""
    with warnings.catch_warnings(record=True) as caught, suppress(NoPlanError, UnsupportedError):
        warnings.simplefilter("always")
        try:
            plan = function()
        except InfeasibleError as error:
            hold_bound(known, math.inf, f"{what} ({error})", best)
            return
        assert not (failed := [str(w.message) for w in caught if "failed its check" in str(w.message)]), failed
        if plan.unserved:
            return
        hold_plan(known, plan, what, best)
        if known.complete and not known.problem.split_deliveries:
            assert plan.cost >= known.optimum - TOLERANCE * known.scale, f"the enumeration missed the plan of {what}"


def every_method(known, seed):
    """The methods that prove, with one iteration so that their own plans hide nothing, and from a poor start."""
    rng, problem = random.Random(seed), known.problem
    start = known.poor_plan(seed) if known.fleets and seed % 2 else None
    to_the_end = {"gap": 0} if known.complete and seed % 7 == 0 else {}  # that is slow
    runs = [("auto", to_the_end), ("exact", {}), ("bap", {}), ("rmh", {"day_solver": "exact"})]
    if known.complete:
        runs += [(method, {}) for method in METHODS if "mi" in method]
    for method, options in runs:
        settings = {"iterations": rng.choice([1, 30]), "workers": 1, "seed": seed, "start": start, **options}
        _answer(
            known, method, lambda method=method, settings=settings: fleetfit.solve(problem, method=method, **settings)
        )


def gap_and_evaluate(known, seed):
    if not known.fleets:
        return
    problem, poor = known.problem, known.poor_plan(seed)
    _answer(known, "gap", lambda: fleetfit.gap(problem, poor, iterations=2, workers=1))
    fleet = random.Random(seed).choice(sorted(known.fleets))
    named = {role.label: n for role, n in zip(problem.roles, fleet, strict=True) if not role.hired_only}
    for method in ("auto", "exact"):
        settings = {"method": method, "iterations": 30, "workers": 1}
        _answer(
            known,
            "evaluate",
            lambda settings=settings: fleetfit.evaluate(problem, named, **settings),
            known.fleets[fleet],
        )


CHECKS = (
    obstacles_to_a_plan,
    cheap_bound,
    lagrangian_cuts,
    table_master,
    bound_schedule,
    branch_cut_and_price,
    exact_day_solver,
    branch_and_price,
    every_method,
    gap_and_evaluate,
)
