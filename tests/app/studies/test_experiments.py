"""What `compare` records and resumes, and its trials side by side."""

import json
import os
import subprocess
import sys
import threading
import time
import warnings
from dataclasses import dataclass, replace
from functools import partial

import pytest

import fleetfit
from fleetfit import InputError, InputWarning
from fleetfit.studies.provenance import described
from support.commands import invoke, write_small_case

QUICK = {"iterations": 50, "workers": 1}
pytestmark = pytest.mark.filterwarnings("ignore:the trials need")


@pytest.fixture
def problem(tmp_path):
    return fleetfit.read(write_small_case(tmp_path / "case"))


@pytest.fixture
def plan(problem):
    return fleetfit.solve(problem, method="rmh", **QUICK)


def ran(*arguments, **settings):
    """The trials, and the method and seed of those that were really run."""
    heard = []
    trials = fleetfit.compare(*arguments, on_trial=heard.append, **QUICK | settings)
    return trials, [(trial.method, trial.seed) for trial in heard]


def test_a_function_keeps_its_history_without_the_bounds(problem):
    own = fleetfit.solve(problem, method="exact", **QUICK)
    assert own.history[-1].lower_bound == pytest.approx(195)
    (trial,) = fleetfit.compare(problem, lambda problem: own, **QUICK)
    assert [(p.seconds, p.cost) for p in trial.plan.history] == [(p.seconds, p.cost) for p in own.history]
    assert {trial.lower_bound, *(p.lower_bound for p in trial.plan.history)} == {None}


def test_one_method_runs_under_two_settings(problem):
    trials = fleetfit.compare(problem, [("subset", {"sizes": [1]}), ("subset", {"iterations": 9})], sizes=[2], **QUICK)
    assert [t.method for t in trials] == ["subset (sizes=[1])", "subset (iterations=9)"]
    assert [list(t.plan.estimates) for t in trials] == [["cost_with_1_largest_days"], ["cost_with_2_largest_days"]]
    assert [t.settings["iterations"] for t in trials] == [50, 9]
    assert len(fleetfit.compare(problem, ("rmh", {"printed": True}), **QUICK)) == 1


@pytest.mark.parametrize(
    ("methods", "settings", "message"),
    [
        ([("union", {"printed": True})], {}, "does not take the option printed"),
        ([("union", {"seed": 1})], {}, "does not take the option seed"),
        ([(len, {"a": 1})], {}, "only a method's name"),
        ("rmh", {"resume": True}, "give folder"),
        ("rmh", {"jobs": 0}, "jobs is 0"),
        ("rmh", {"seeds": [0, -1]}, "seed is -1"),
        ("rmh", {"jobs": 2, "cluster": object()}, "not both"),
        ("rmh", {"jobs": 2, "log": True}, "log needs trials that run one at a time"),
        ("rmh", {"jobs": 2, "checkpoint": "c.json"}, "checkpoint needs"),
        ("rmh", {"cluster": 5}, "cluster is 5"),
        (partial(max, threading.Lock()), {"jobs": 2}, "cannot be sent to another process"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(problem, methods, settings, message):
    with pytest.raises(InputError, match=message):
        fleetfit.compare(problem, methods, on_trial=lambda _: pytest.fail("it ran"), **QUICK | settings)


def test_a_comparison_resumes_where_it_stopped(problem, tmp_path):
    stop, request = threading.Event(), {"seeds": [1, 2], "folder": tmp_path / "out"}
    (first,) = fleetfit.compare(problem, ["rmh", "tabu"], stop=stop, on_trial=lambda _: stop.set(), **request, **QUICK)
    assert fleetfit.read_trials(tmp_path / "out") == (first,)
    trials, new = ran(problem, ["rmh", "tabu"], resume=True, **request)
    assert new == [("rmh", 2), ("tabu", 1), ("tabu", 2)]
    assert (trials[0], trials[0].plan, trials[0].plan.history) == (first, first.plan, first.plan.history)
    again, new = ran(problem, ["rmh", "tabu"], resume=True, **request)
    assert (again, new) == (trials, [])
    saved = fleetfit.read_trials(tmp_path / "out")
    assert saved == trials
    for name in ("settings", "environment", "primal_integral"):
        assert [getattr(t, name) for t in saved] == [getattr(t, name) for t in trials]
    assert saved[0].environment["python"] == sys.version.split()[0]
    assert {"fleetfit", "highspy", "numba", "processor"} <= set(saved[0].environment)
    assert len(ran(problem, ["rmh", "tabu"], **request)[1]) == 4


def test_resume_never_takes_a_trial_of_something_else(problem, plan, tmp_path):
    request = {"folder": tmp_path / "out", "resume": True}
    ran(problem, {"m": "rmh"}, **request)
    dearer = replace(problem, vehicles=[replace(problem.vehicles[0], fixed_cost=31)])
    with pytest.warns(InputWarning, match="for m on .*, problem was"):
        assert ran(dearer, {"m": "rmh"}, **request)[1]
    changes = [{"iterations": 51}, {"printed": True}, {"workers": 2}, {"start": plan}, {"day_solver": "exact"}]
    for method, change in [("bap", {}), *(("rmh", change) for change in changes)]:
        with pytest.warns(InputWarning, match="1 trial in .* had other settings"):
            assert ran(problem, {"m": method}, **request, **change)[1]
    assert not ran(problem, {"m": "rmh"}, **request)[1]  # and none of them has overwritten it


def test_failed_stopped_and_damaged_trials_run_again(problem, plan, tmp_path):
    request, stop = {"folder": tmp_path / "out", "resume": True}, threading.Event()
    methods = {"good": "rmh", "failed": lambda _: 1 / 0, "given": plan, "stopped": lambda _: stop.set() or plan}
    assert ran(problem, methods, stop=stop, **request)[0][-1].note == "stopped early"
    assert fleetfit.read_trials(tmp_path / "out")[-1].note == "stopped early"
    assert [method for method, _ in ran(problem, methods, **request)[1]] == ["failed", "given", "stopped"]
    for damaged in sorted((tmp_path / "out" / "trials").glob("*-good-*")):
        for text in ("{", "[]", '{"format": 1}'):
            damaged.write_text(text)
            with pytest.raises(InputError, match=damaged.name):
                fleetfit.read_trials(tmp_path / "out")
            with pytest.warns(InputWarning, match="cannot be read"):
                assert ran(problem, {"good": "rmh"}, **request)[1]


def test_a_trial_from_other_versions_is_kept_with_a_warning(problem, tmp_path):
    ran(problem, "tabu", folder=tmp_path)
    (record,) = (tmp_path / "trials").iterdir()
    record.write_text(json.dumps(json.loads(record.read_text()) | {"environment": {"numba": "0.1"}}))
    with pytest.warns(InputWarning, match="another environment: numba 0.1"):
        assert not ran(problem, "tabu", folder=tmp_path, resume=True)[1]


def test_any_names_get_files_of_their_own_inside_the_folder(problem, plan, tmp_path):
    problems = dict.fromkeys(["../up", "é" * 300, 7], problem)
    trials = fleetfit.compare(problems, dict.fromkeys(["a b", "a_b", "A_B"], plan), folder=tmp_path / "out")
    assert len({path.name.casefold() for path in (tmp_path / "out" / "plans").iterdir()}) == 9
    assert fleetfit.read_trials(tmp_path / "out") == trials


SOURCE = """
WORDS, SIZES = {"a", "b", "c"}, {"n": 1}
def deep(): return 2
def helper(): return [deep() + SIZES["n"] for word in WORDS if word in {"a", "b", "x"}] or helper()
def heuristic(problem, seed=3): return helper() * 4
"""


def test_a_function_is_told_apart_by_its_code_and_what_it_refers_to():
    def mark(source):
        exec(source, namespace := {"__name__": "own"})
        return described(namespace["heuristic"])

    assert mark(SOURCE) == mark(f"# moved down\nunused = 1\n{SOURCE}")
    edits = [SOURCE.replace(digit, "9") for digit in "1234"] + [SOURCE.replace('"c"', '"d"')]
    assert len({mark(source) for source in [SOURCE, *edits]}) == 6
    program = f"from fleetfit.studies.provenance import described\n__name__ = 'own'{SOURCE}print(described(heuristic))"
    other = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert other.stdout.strip() == mark(SOURCE)

    @dataclass
    class Search:
        width: int

        def __call__(self, problem):
            return self.width

    for make in (Search, lambda n: Search(n).__call__, lambda n: partial(max, n), lambda n: lambda: n):
        assert described(make(1)) == described(make(1)) != described(make(2))


def test_trials_side_by_side_are_those_of_one_at_a_time(problem, plan, tmp_path):
    def noisy(problem):
        warnings.warn(f"process {os.getpid()}", InputWarning, stacklevel=1)
        return plan

    methods = {"dies": lambda _: os._exit(7), "union": "union", "tabu": "tabu", "noisy": noisy, "given": plan}
    with pytest.warns(InputWarning, match=rf"process (?!{os.getpid()}$)"):
        (died, *trials), _ = ran(problem, methods, jobs=2, folder=tmp_path / "out")
    assert (died.status, died.note) == ("failed", "its process ended with the exit code 7")
    assert died.primal_integral >= max(trial.primal_integral or 0 for trial in trials)
    alone, _ = ran(problem, {**methods, "dies": plan, "noisy": lambda _: plan})
    assert [(t.method, t.status, t.plan) for t in trials] == [(t.method, t.status, t.plan) for t in alone[1:]]


def test_a_stop_reaches_other_processes(problem, plan):
    stop = threading.Event()
    methods = {"quick": lambda _: plan, "endless": ("cross-entropy", {"iterations": 10**9})}
    request = {"seeds": range(1), "stop": stop, "on_trial": lambda _: stop.set()}
    trials = fleetfit.compare({"a": problem, "b": problem}, methods, jobs=2, **request, **QUICK)
    assert {trial.problem for trial in trials} == {"a"}


def test_trials_run_on_dask(problem, plan, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://", "processes": False}
    methods = {"union": "union", "tabu": "tabu", "worker": lambda _: distributed.get_worker() and plan}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, local_directory=tmp_path, **local) as cluster:
        trials = fleetfit.compare(problem, methods, cluster=cluster.scheduler_address, iterations=50)
        assert [(t.cost, t.settings["workers"]) for t in trials] == [(220, 1), (None, 1), (195, 1)]
        with distributed.Client(cluster, set_as_default=False) as client:
            stop = threading.Event()
            request = {"seeds": range(100), "stop": stop, "on_trial": lambda _: stop.set()}
            assert (
                0 < len(fleetfit.compare(problem, lambda _: time.sleep(0.1) or plan, cluster=client, **request)) < 100
            )
            with pytest.raises(InputError, match="sizes is"):
                fleetfit.compare(problem, "subset", sizes=[0], cluster=client, iterations=50)


def test_the_command_resumes_and_writes_the_summary(problem, tmp_path):
    command = ["compare", tmp_path / "case", "--methods", "rmh,union", "--iterations", 50, "--out", tmp_path / "out"]
    invoke(*command)
    result = invoke(*command, "--seeds", "0,1", "--resume")
    assert "Kept 2 of the 4 runs" in result.stdout
    assert "seed 0" not in result.stderr
    summary = fleetfit.summarise(fleetfit.read_trials(tmp_path / "out"))
    assert [row[:5] for row in summary.rows] == [("rmh", 2, 2, 0, 2), ("union", 2, 2, 0, 0)]
    assert (tmp_path / "out" / "summary.md").read_text() == summary.to_markdown()
    assert (tmp_path / "out" / "summary.tex").read_text() == summary.to_latex()
    assert "folder is not an option" in invoke(*command, "-o", "folder=x", code=2).output
