"""Preparing a map leaves no process and no draft behind, and needs no home. Two scripts stand in for OSRM."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from fleetfit.core.errors import InputWarning
from fleetfit.core.locks import folder_lock
from fleetfit.roads import preparation
from fleetfit.roads.router import RouterError
from support.osrm import road_case

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and a shell")

WITH_STAND_IN = """
import sys, types, fleetfit.cli, fleetfit.roads.local as local
local.version = lambda _: "0"
package = sys.argv.pop()
local._bindings = lambda: types.SimpleNamespace(__file__=f"{package}/__init__.py")
fleetfit.cli.main()
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Each program writes a file. The one that HANGS names then leaves its process id, and logs for ever."""
    (tmp_path / "osrm" / "bin").mkdir(parents=True)
    for name in ("extract", "contract"):
        hang = f'echo $$ >"{tmp_path}/new" && mv "{tmp_path}/new" "{tmp_path}/pid"; while sleep 0.1; do echo .; done'
        script = tmp_path / "osrm" / "bin" / f"osrm-{name}"
        script.write_text(f'#!/bin/sh\necho done >{name}\nif [ "$HANGS" = {name} ]; then {hang}; fi\n')
        script.chmod(0o755)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(preparation, "_temporary", {})
    return tmp_path / "osrm"


@pytest.mark.parametrize(
    ("step", "number"), [("extract", signal.SIGTERM), ("contract", signal.SIGHUP), ("extract", signal.SIGKILL)]
)
def test_a_signal_ends_osrm_and_no_draft_stays(tmp_path, package, step, number):
    case, maps = road_case(tmp_path / "case", 'map = "orders.csv"'), tmp_path / "cache" / "fleetfit" / "maps"
    command = [sys.executable, "-c", WITH_STAND_IN, "inspect", case, package]
    options = {"env": {**os.environ, "HANGS": step}, "preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as program:
        while not (tmp_path / "pid").exists():
            assert program.poll() is None, program.stderr.read()
            time.sleep(0.05)
        child = psutil.Process(int((tmp_path / "pid").read_text()))
        program.send_signal(number)
        errors = program.communicate(timeout=120)[1]
    if number != signal.SIGKILL:
        assert (program.returncode, errors.splitlines()[-1]) == (130, "Interrupted.")
        assert (child.is_running(), list(maps.iterdir())) == (False, [])
    assert preparation.prepared(case / "orders.csv", "next", package) == maps / "next"
    assert list(maps.iterdir()) == [maps / "next"]


def test_the_draft_of_a_run_that_is_still_at_work_stays(tmp_path, package):
    (busy := tmp_path / "cache" / "fleetfit" / "maps" / ".draft-busy" / "map").mkdir(parents=True)
    with folder_lock(busy.parent):
        folder = preparation.prepared(tmp_path / "a.osm", "a", package)
    assert ({path.name for path in folder.iterdir()}, busy.is_dir()) == ({"extract", "contract"}, True)


@pytest.mark.parametrize("home", ["~", "file/home"])
def test_without_a_home_there_is_one_warning_and_the_map_is_still_prepared(tmp_path, package, monkeypatch, home):
    """`expanduser` returns the tilde for a user whom the system does not know."""
    (tmp_path / "file").touch()
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setattr(os.path, "expanduser", lambda path: path if home == "~" else str(tmp_path / home))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("atexit.register", (at_exit := []).append)
    with pytest.warns(InputWarning, match="set XDG_CACHE_HOME") as warned:
        (folder,) = {preparation.prepared(tmp_path / "a.osm", "a", package) for _ in range(2)}
    assert (len(warned), (folder / "contract").exists(), list(work.iterdir())) == (1, True, [])
    at_exit[0]()
    assert not list(tmp_path.glob("fleetfit-map-*"))


def test_without_any_folder_to_write_in_the_error_names_the_setting(tmp_path, package, monkeypatch):
    (tmp_path / "cache").touch()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "cache"))
    with pytest.warns(InputWarning), pytest.raises(RouterError, match="set XDG_CACHE_HOME"):
        preparation.prepared(tmp_path / "a.osm", "a", package)
