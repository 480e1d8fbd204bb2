"""A full disk, a kill or a closed pipe at every step of a command leaves the folder with one run."""

import errno
import itertools
import os
import re
import shutil
import sys
from dataclasses import replace

import pytest

import fleetfit
from fleetfit.analysis.what_if import write_what_ifs
from fleetfit.cli import cli
from fleetfit.core.plan.check import priced
from support.commands import DEMO, invoke, launch, write_small_case
from support.faults import BrokenStream, FullDisk, before_each_change, files_in

QUICK = ("--iterations", 5, "--workers", 1)


class Runs:
    """A folder with an earlier run, and a command that writes a new one into it. The search is done only once."""

    def __init__(self, name, tmp_path, monkeypatch):
        self.out, self._earlier = tmp_path / "out", tmp_path / "earlier"
        case = write_small_case(tmp_path / "case")
        other = write_small_case(tmp_path / "other", vehicles="type,capacity,fixed_cost,cost_per_km\nlorry,20,70,2\n")
        problem = fleetfit.read(case)
        best = fleetfit.solve(problem, iterations=5, workers=1)
        fleetfit.write_plan(best, tmp_path / "best.json")
        row = fleetfit.WhatIf("demand", 2, cost=444, difference=249)
        monkeypatch.setattr("fleetfit.report.outputs.report_html", lambda *given: repr(given[1:]))  # it is slow
        invoke("plan", case if name in ("what-if", "report") else other, *QUICK, "--out", self.out)
        write_what_ifs([fleetfit.WhatIf("capacity", 2, cost=1, difference=-1)], self.out)
        if name in ("what-if", "report"):
            dearer = replace(best, fleet={"van": 3}, status="feasible", lower_bound=None)
            fleetfit.write_plan(priced(problem, dearer), self.out / "plan.json")
        shutil.copytree(self.out, self._earlier)
        monkeypatch.setattr(fleetfit, "solve", lambda *_, **__: best)
        monkeypatch.setattr(fleetfit, "gap", lambda *_, **__: best)
        monkeypatch.setattr("fleetfit.studies.study.study", lambda *_: (best, [], [row]))
        monkeypatch.setattr("fleetfit.report.outputs.workbook_bytes", lambda tables: repr(tables).encode())  # no date
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
        self.arguments, self.summary = {
            "plan": (["plan", case, "--out", self.out], "195.00"),
            "gap": (["gap", case, tmp_path / "best.json", "--out", self.out], "195.00"),
            "what-if": (["what-if", case, "--demand", 2, "--out", self.out], "444.00"),
            "report": (["report", self.out], ""),
        }[name]
        self.old = files_in(self.out)
        invoke(*self.arguments)
        self.new = files_in(self.out)
        assert self.new != self.old

    def reset(self):
        shutil.rmtree(self.out)
        shutil.copytree(self._earlier, self.out)

    def run(self, capsys):
        """The exit code, standard output and standard error."""
        with pytest.raises(SystemExit) as ending:
            cli(list(map(str, self.arguments)))
        return ending.value.code, *capsys.readouterr()


@pytest.fixture
def runs(request, tmp_path, monkeypatch):
    return Runs(request.param, tmp_path, monkeypatch)


def visible(files):
    return {name: content for name, content in files.items() if not name.startswith(".")}


@pytest.mark.parametrize("lasts", [True, False])
@pytest.mark.parametrize("runs", ["plan", "gap", "what-if", "report"], indirect=True)
def test_a_full_disk_at_any_step_leaves_one_whole_run_and_the_summary(runs, lasts, capsys):
    for at in itertools.count(1):
        runs.reset()
        with before_each_change(runs.out, disk := FullDisk(at, lasts)):
            code, printed, errors = runs.run(capsys)
        assert runs.summary in printed
        files = files_in(runs.out)
        if code == 0:
            assert (visible(files) if disk.struck == "remove" else files) == runs.new
        else:
            assert (code, files, "No space left" in errors) == (2, runs.old, True)
        if code and runs.new["plan.json"] != runs.old["plan.json"]:
            with open(re.search(r"is saved as (\S+),", errors)[1], "rb") as rescued:
                assert rescued.read() == runs.new["plan.json"]
        if not disk.struck:
            break
    assert at > 15


@pytest.mark.parametrize("runs", ["plan"], indirect=True)
def test_a_full_disk_keeps_the_plan_of_a_first_run(runs, capsys):
    for at in itertools.count(1):
        shutil.rmtree(runs.out)
        with before_each_change(runs.out, disk := FullDisk(at, lasts=True)):
            code, printed, errors = runs.run(capsys)
        if not disk.struck:
            break
        files = files_in(runs.out)
        assert (code, "195.00" in printed, files.items() <= runs.new.items()) == (2, True, True)
        assert ("the plan is saved; " if "plan.json" in files else "the new plan is saved as") in errors


@pytest.mark.parametrize("runs", ["plan"], indirect=True)
def test_a_drive_without_hard_links_is_restored_from_copies(runs, capsys, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    runs.reset()
    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr("fleetfit.report.outputs.workbook_bytes", lambda _: monkeypatch.setattr(os, "fsync", refuse))
    assert (runs.run(capsys)[0], files_in(runs.out)) == (2, runs.old)


@pytest.mark.parametrize("fills", [False, True])
@pytest.mark.parametrize("runs", ["plan", "gap", "what-if"], indirect=True)
def test_a_kill_at_any_step_leaves_a_plan_and_no_file_of_another(runs, fills, capsys, tmp_path):
    """A kill leaves the folder as it is at that step, also while a failed write is being undone."""
    states = []

    def look(kind):
        states.append(files_in(runs.out))
        if fills and kind == "write" and visible(states[-1]).items() <= runs.new.items():
            raise OSError(errno.ENOSPC, "No space left on device")

    runs.reset()
    with before_each_change(runs.out, look):
        runs.run(capsys)
    for files in map(visible, states):
        assert "plan.json" in files
        assert files.items() <= runs.old.items() or files.items() <= runs.new.items()
    for name, content in max(states, key=len).items():
        (runs.out / name).write_bytes(content)
    assert (runs.run(capsys)[0], files_in(runs.out)) == (0, runs.new)


@pytest.mark.parametrize("error", [errno.EPIPE, errno.ENOSPC])
@pytest.mark.parametrize("runs", ["plan", "what-if"], indirect=True)
def test_output_that_fails_at_any_print_costs_no_file(runs, error, capsys):
    for at in itertools.count(1):
        runs.reset()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "stdout", broken := BrokenStream(at, error))
            code, _, errors = runs.run(capsys)
        assert files_in(runs.out) == runs.new
        if broken.left > 0:
            break
        if error == errno.EPIPE:
            assert (code, errors) == (0, "")
        else:
            assert (code, "standard output cannot be written" in errors) == (2, True)
    assert at > 3


def test_the_program_writes_its_files_though_both_its_pipes_are_closed(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = ("plan", write_small_case(tmp_path / "case"), *QUICK, "--log", "--out", tmp_path / "out")
    with launch(*arguments, stdout=writer, stderr=writer) as program:
        os.close(writer)
    assert program.returncode == 0
    assert {"plan.json", "source.json", "report.html", "routes.xlsx"} <= files_in(tmp_path / "out").keys()


@pytest.mark.parametrize("orders", [None, "date,customer,x,y,quantity\n1,a,3,4,8\n1,b,0,5,8\n"])
def test_a_disk_that_fills_during_the_search_does_not_end_it(tmp_path, orders):
    case = write_small_case(tmp_path / "case", orders=orders)
    for at in itertools.count(1):
        out = tmp_path / str(at)
        with before_each_change(out, FullDisk(at, lasts=True)), pytest.MonkeyPatch.context() as patch:
            patch.setattr("tempfile.tempdir", str(tmp_path))
            result = invoke("plan", case, *QUICK, "--out", out, code=2)
        assert ("Proven optimal" in result.stdout, files_in(out)) == (True, {})
        if "checkpoint cannot be written" not in result.stderr:
            break
    assert at > 3


def test_a_comparison_outlives_a_full_disk(tmp_path):
    out = tmp_path / "out"
    arguments = ("compare", write_small_case(tmp_path / "case"), "--methods", "rmh", "--seeds", "1,2", *QUICK)
    with before_each_change(out, FullDisk(1, lasts=True)):
        assert invoke(*arguments, "--out", out, code=2).stdout.count("195.00") == 2
    with before_each_change(out, FullDisk(1, lasts=False)):
        invoke(*arguments, "--out", out)
    assert files_in(out / "plans").keys() == {"case-rmh-1.json", "case-rmh-2.json"}


@pytest.fixture(scope="module")
def good_plan():
    return fleetfit.solve(fleetfit.read(DEMO), method="rmh", iterations=100, workers=1)


@pytest.mark.parametrize(
    ("command", "checkpoint"),
    [
        (["plan"], True),
        (["plan"], False),
        (["plan", "--method", "rmh", "--start", "poor.json"], True),
        (["plan", "--method", "bap"], True),
        (["evaluate", "--fleet", "good.json"], True),
    ],
)
def test_a_resumed_run_never_ends_above_the_plan_in_its_folder(tmp_path, monkeypatch, good_plan, command, checkpoint):
    monkeypatch.chdir(tmp_path)
    poor = fleetfit.solve(fleetfit.read(DEMO), method="rmh", iterations=1, checkpoint="out/checkpoint.json")
    assert good_plan.cost < 0.99 * poor.cost
    for plan, path in ((poor, "poor.json"), (good_plan, "good.json"), (good_plan, "out/plan.json")):
        fleetfit.write_plan(plan, path)
    if not checkpoint:
        os.remove("out/checkpoint.json")
    assert "afresh" not in invoke(*command, DEMO, "--resume", "--iterations", 1, "--out", "out").stderr
    assert fleetfit.read_plan("out").cost <= good_plan.cost + 1e-6


@pytest.mark.parametrize("content", ["{", '{"format": 1, "status": "feasible", "cost": 1, "fleet": {}, "days": []}'])
def test_a_resumed_run_passes_over_a_plan_that_is_not_valid(tmp_path, content):
    arguments = ("plan", write_small_case(tmp_path / "case"), *QUICK, "--out", tmp_path / "out")
    invoke(*arguments)
    (tmp_path / "out" / "plan.json").write_text(content)
    invoke(*arguments, "--resume")
    assert fleetfit.read_plan(tmp_path / "out").cost == pytest.approx(195)
