"""What the plots draw, read back from their axes."""

import io
import sys
from dataclasses import replace

import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

import fleetfit
from fleetfit import DayPlan, InputError, Node, Plan, Progress, Trial, UnsupportedError, plots
from support.commands import write_small_case

HOSTILE = "_$\\nothing{$ 5%"


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax):
    return [[tuple(point) for point in line.get_xydata().tolist()] for line in ax.lines]


def svg_of(ax):
    """Drawing fails if a name is read as a formula."""
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(text := io.StringIO(), format="svg")
    return text.getvalue()


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def trial(method, cost, problem="p", seed=0, history=(), **more):
    plan = None if cost is None else Plan(fleet={}, days=[], cost=cost, history=[Progress(*p) for p in history])
    return Trial(problem, method, seed, **{"status": "feasible", "seconds": 5} | more, cost=cost, plan=plan)


def test_routes_follow_each_trip(tmp_path, ax):
    vehicles = f"type,capacity,fixed_cost,hire_cost,cost_per_km,max_trips\n{HOSTILE},10,30,65,1,2\n"
    orders = "date,customer,x,y,quantity\n1,a,3,4,8\n2,a,3,4,4\n2,b,0,5,4\n2,c,1,2,8\n2,d,7,0,8\n"
    problem = replace(fleetfit.read(write_small_case(tmp_path, vehicles, orders)), name=HOSTILE)
    route, visit = fleetfit.Route, fleetfit.Visit
    busy = [route(HOSTILE, [visit("a"), visit("b"), visit("c", trip=2)]), route(HOSTILE, [visit("d")], hired=True)]
    plan = Plan(fleet={HOSTILE: 1}, days=[DayPlan("1", [route(HOSTILE, [visit("a")])]), DayPlan("2", busy)], cost=0)
    assert plots.routes(problem, plan, ax=ax) is ax
    trips = [(line, drawn.get_linestyle()) for line, drawn in zip(lines(ax), ax.lines, strict=True) if len(line) > 2]
    assert trips == [
        ([(0, 0), (3, 4), (0, 5), (0, 0)], "-"),
        ([(0, 0), (1, 2), (0, 0)], "-"),
        ([(0, 0), (7, 0), (0, 0)], "--"),
    ]
    assert labels(ax) == [f"{HOSTILE}: 1 owned", f"{HOSTILE}: 1 hired", "depot"]
    assert svg_of(ax).count(f">{HOSTILE}") == 3
    with pytest.raises(InputError, match="no day '9'; give one of 1"):
        plots.routes(problem, plan, "9")


def test_convergence_draws_costs_and_only_proven_bounds(ax):
    history = [(1, "", 30, None), (2, "", 30, 4), (3, "", 20, 9)]
    trials = [
        trial(HOSTILE, 20, history=history, lower_bound=9),
        trial("unproven", 20, history=history),
        trial("given", 25, seconds=None),
        trial("none", None),
        trial("elsewhere", 1, problem="q"),
    ]
    plots.convergence(trials, "p", ax=ax)
    costs = [(1, 30), (3, 20), (5, 20)]
    assert lines(ax) == [costs, [(2, 4), (3, 9), (5, 9), (5, 9)], costs, [(0, 25), (1, 25)]]
    assert labels(ax) == [HOSTILE, "unproven", "given", "none (no plan in 1 of 1)", "proven bound"]
    assert f">{HOSTILE}<" in svg_of(ax)
    with pytest.raises(InputError, match="give problem, one of p, q"):
        plots.convergence(trials)
    assert lines(plots.convergence(replace(trials[0].plan, seconds=5), ax=Figure().subplots())) == [costs]


def test_a_profile_counts_the_instances_within_each_ratio(ax):
    trials = [trial("a", 10), trial("b", 15), trial("a", 20, seed=1), trial("b", None, seed=1)]
    trials += [trial("a", 8, "q", status="optimal", seconds=1), trial("b", 4, "q", status="optimal", seconds=8)]
    plots.performance_profile(trials, ax=ax)
    assert [line[:-1] for line in lines(ax)] == [[(1, 2 / 3), (2, 1)], [(1, 1 / 3), (1.5, 2 / 3)]]
    by_time = plots.performance_profile(trials, "seconds", ax=Figure().subplots())
    assert [line[:-1] for line in lines(by_time)] == [[(1, 1 / 3)], [(1, 0), (8, 1 / 3)]]
    with pytest.raises(InputError, match="b has no trial on q with seed 0"):
        plots.performance_profile(trials[:-1])
    with pytest.raises(InputError, match="no run has a time to a proof"):
        plots.performance_profile(trials[:4], "seconds")


def test_a_small_tree_names_each_decision_and_calls_an_estimate_one(ax):
    nodes = [
        Node(number=0, branch="root", bound=5, proven=True, outcome="branched"),
        Node(number=1, parent=0, branch=HOSTILE, bound=7, outcome="branched"),
        Node(number=2, parent=0, branch="right", outcome="infeasible"),
        Node(number=3, parent=1, branch="deep", outcome="infeasible"),
    ]
    plots.tree(nodes, ax=ax)
    assert [(text.xy, text.get_text()) for text in ax.texts] == [
        ((0, 0), "0: root   (bound 5.00)"),
        ((1, 1), f"1: {HOSTILE}   (estimate 7.00)"),
        ((2, 2), "3: deep"),
        ((1, 3), "2: right"),
    ]
    assert labels(ax) == ["branched (2)", "infeasible (2)"]
    assert HOSTILE in svg_of(ax)
    with pytest.raises(InputError, match="no node"):
        plots.tree(Plan(fleet={}, days=[], cost=0))


@pytest.mark.parametrize("parent_of", [lambda n: n - 1, lambda n: (n - 1) // 2, lambda n: n - 3])
def test_a_large_tree_has_a_place_for_each_node_below_its_parent(ax, parent_of):
    plots.tree([Node(number=n, parent=parent_of(n), branch="", outcome="open") for n in range(1500)], ax=ax)
    (places,) = lines(ax)
    assert len(set(places)) == 1500
    edges = {(places[parent_of(n)], places[n]) for n in range(1500) if parent_of(n) >= 0}
    assert {tuple(map(tuple, edge.tolist())) for edge in ax.collections[0].get_segments()} == edges
    assert all(child[1] == parent[1] + 1 for parent, child in edges)


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(UnsupportedError, match=r"fleetfit\[plots\]"):
        plots.convergence([trial("a", 1)])
