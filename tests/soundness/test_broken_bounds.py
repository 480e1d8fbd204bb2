"""The soundness checks have teeth: each bound is broken on purpose in several ways, and its check must notice."""

import inspect
import textwrap

import pytest

from fleetfit.core.problem import feasibility
from fleetfit.core.problem.features import Feature as F
from fleetfit.decomposition.bounds import cheap, q_route_pricing, relaxed_day, shares
from fleetfit.decomposition.bounds.all_arcs import AllArcs
from fleetfit.decomposition.bounds.edge_program import EdgeProgram
from fleetfit.decomposition.bounds.exact_subproblems import ExactSubproblems
from fleetfit.decomposition.bounds.masters import ProgramMaster, TableMaster
from fleetfit.decomposition.bounds.vehicle_costs import VehicleCosts
from fleetfit.decomposition.exact import day_columns, day_solver, graph
from fleetfit.decomposition.exact.relaxation import Relaxation
from fleetfit.decomposition.exact.search import BranchAndCut
from fleetfit.decomposition.fleet.column_generation import ColumnGeneration
from fleetfit.decomposition.methods.bap import Tree
from support import known_cases, soundness

SEEDS = range(150)

# The check, the features of its cases, the function to break, and a change to its text.
FAULTS = {
    "the cheap bound forgets reloads": (
        soundness.cheap_bound, [F.RELOADS], cheap._stops, " / trips[k]", "",
    ),
    "the cheap bound overprices carriers": (
        soundness.cheap_bound, [F.CARRIERS], cheap._stops, "day.weight * nodes.carrier", "9 * nodes.carrier",
    ),
    "travel shares take the longest legs": (
        soundness.cheap_bound, [F.ASYMMETRIC], shares._by_matrix, "np.minimum(matrix,", "np.maximum(matrix,",
    ),
    "a cut forgets reloads": (
        soundness.lagrangian_cuts, [F.RELOADS], VehicleCosts.slopes, "self.trips * trip", "trip",
    ),
    "a cut drops the resources' multipliers": (
        soundness.lagrangian_cuts, [F.SHIFT_LIMITS], VehicleCosts.slopes, " - self._limits(resources)", "",
    ),
    "a split stop has one density": (
        soundness.lagrangian_cuts, [F.SPLITS, F.DIMENSIONS], relaxed_day._least_ratios, ".min(", ".max(",
    ),
    "q-routes round the resource up": (
        soundness.lagrangian_cuts, [F.RANGE], q_route_pricing._down, "np.floor(", "1 + np.ceil(",
    ),
    "the edge program forgets the edges of negative reduced cost": (
        soundness.lagrangian_cuts, [F.ASYMMETRIC], EdgeProgram._prove, "minimum_spanning_tree(graph).sum() + ", "",
    ),
    "the edge program forgets reloads": (
        soundness.lagrangian_cuts, [F.RELOADS], EdgeProgram._reduced, " / day.trips[k]", "",
    ),
    "an arc inside a set pays for it twice": (
        soundness.lagrangian_cuts, [F.DIMENSIONS], AllArcs.lower, "(cuts.paid[:, k])", "(2 * cuts.paid[:, k])",
    ),
    "the table master ignores cheap hire": (
        soundness.table_master, [F.HIRING], TableMaster.__init__, "np.minimum(terms.premium, 0)", "0",
    ),
    "the table master rules out a tie": (
        soundness.table_master, [F.MANY_DAYS], TableMaster.ranges, "cost + _RANGE", "cost - _RANGE",
    ),
    "the program master ignores day weights": (
        soundness.bound_schedule, [F.DAY_WEIGHTS], ProgramMaster._program, "supply.weights /", "supply.weights**0 /",
    ),
    "the program master narrows its ranges": (
        soundness.bound_schedule, [F.HIRING], ProgramMaster.ranges, "ends[1] + _WHOLE", "ends[1] - 1",
    ),
    "max_fleet limits hired vehicles too": (
        soundness.bound_schedule, [F.MAX_FLEET, F.HIRING], ExactSubproblems.__init__, ", max_fleet=None", "",
    ),
    "pricing passes over a range that is met exactly": (
        soundness.branch_cut_and_price, [F.RANGE], graph.build_graph, "max_km[kind] + _SLACK", "max_km[kind] - 1e-3",
    ),
    "a node's bound ignores negative reduced costs": (
        soundness.branch_cut_and_price, [F.HIRING], Relaxation._price, "= result.least", "= max(0, result.least)",
    ),
    "a node that is given up is forgotten": (
        soundness.branch_cut_and_price, [F.HIRING], BranchAndCut.advance, "self._given_up = min", "_ = min",
    ),
    "enumeration drops a kind": (
        soundness.exact_day_solver, [F.CARRIERS], day_columns._compute, "if has_carriers(day)", "if False",
    ),
    "the day solver takes the first column that fits": (
        soundness.exact_day_solver, [F.HIRE_LIMIT], day_solver._best_column, ">= best_cost", "< best_cost < 1e99",
    ),
    "a day is called impossible without its reloads": (
        soundness.obstacles_to_a_plan, [F.RELOADS], feasibility._shortfalls, "capacity * trips", "capacity",
    ),
    "branch and price forgets what its fleet earns": (
        soundness.branch_and_price, [F.MANY_DAYS], ColumnGeneration._cheapest_fleet, " - earnings) @", " + earnings) @",
    ),
    "branch and price skips a count": (
        soundness.branch_and_price, [F.MANY_DAYS], Tree._children, "n + 1, *least", "n + 2, *least",
    ),
}  # fmt: skip


def break_function(monkeypatch, function, old, new):
    source, scope = textwrap.dedent(inspect.getsource(function)), {}
    assert old in source, f"{function.__qualname__} has changed; break it in another way"
    exec("from __future__ import annotations\n" + source.replace(old, new), function.__globals__, scope)
    monkeypatch.setattr(function, "__code__", scope[function.__name__].__code__)


@pytest.mark.contradicts
@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_bound_is_noticed(fault, monkeypatch):
    check, features, function, old, new = FAULTS[fault]
    with monkeypatch.context() as patches:
        break_function(patches, function, old, new)
        with pytest.raises(AssertionError, match=r"proves|puts? |rule out|has a plan|plan exists|its check|derived"):
            for seed in SEEDS:
                check(known_cases.tiny(features, seed), seed)
    check(known_cases.tiny(features, seed), seed)  # so it was the fault that failed the check
