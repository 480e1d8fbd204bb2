"""Compiled kernels are kept on disk, and nothing that happens to their files can break a run."""

import os
import runpy
import sys
import threading
from functools import partial
from types import ModuleType

import pytest

from fleetfit.core.errors import InputWarning
from fleetfit.heuristics.common import kernel_cache
from fleetfit.heuristics.common.jit import on_compile
from fleetfit.progress import show_progress

SOURCE = """
from fleetfit.heuristics.common.jit import kernel

def times(factor):
    @kernel
    def scaled(x):
        return factor * x
    return scaled
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Calls a kernel as a new process would. Gives its result, and whether it had to be compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel_cache, "_unkept", threading.Event())
    (tmp_path / "sums.py").write_text(SOURCE)
    monkeypatch.setitem(sys.modules, "<dynamic>", ModuleType("<dynamic>"))  # what Numba calls a module that is gone

    def call(argument=21, factor=2):
        kernel_cache.cache_folder.cache_clear()
        compiled = []
        with on_compile(partial(compiled.append, True)):
            return runpy.run_path(str(tmp_path / "sums.py"))["times"](factor)(argument), bool(compiled)

    yield call
    kernel_cache.cache_folder.cache_clear()


def test_each_signature_and_closure_is_compiled_once_under_a_short_path(run, tmp_path):
    for compiled in (True, False):
        assert [run(), run(0.25), run(factor=3)] == [(42, compiled), (0.5, compiled), (63, compiled)]
    assert max(len(str(path.relative_to(tmp_path / "cache"))) for path in (tmp_path / "cache").rglob("*")) < 45


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[: len(whole) // 2], lambda whole: whole[:500] + bytes(200) + whole[700:]],
)
def test_a_damaged_file_is_compiled_anew_and_mended(run, tmp_path, damage):
    run()
    (file,) = (tmp_path / "cache").rglob("*.bin")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(42, True), (42, False)]


def test_a_file_that_cannot_be_written_costs_only_a_compile(run, tmp_path):
    run()
    (file,) = (tmp_path / "cache").rglob("*.bin")
    file.unlink()
    file.mkdir()
    with pytest.warns(InputWarning, match="cannot be written .* set NUMBA_CACHE_DIR"):
        assert run() == (42, True)
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize("home", ["~", "sums.py/home"])
def test_without_a_place_for_kernels_one_warning_names_the_setting(run, tmp_path, monkeypatch, capsys, home):
    """`expanduser` returns the tilde for a user whom the system does not know."""
    (tmp_path / "__pycache__").touch()
    monkeypatch.chdir(tmp_path)
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path if home == "~" else str(tmp_path / home))
    with pytest.warns(InputWarning, match="on every run; set NUMBA_CACHE_DIR") as warned, show_progress(None):
        assert [run(), run()] == [(42, True), (42, True)]
    assert (len(warned), {path.name for path in tmp_path.iterdir()}) == (1, {"__pycache__", "sums.py"})
    assert capsys.readouterr().err == "Compiling kernels. This does not count against the time limit.\n"


def test_a_change_in_a_neighbouring_file_is_noticed(run, tmp_path):
    run()
    (tmp_path / "helper.py").write_text("LIMIT = 3\n")
    assert run() == (42, True)


def test_compiled_code_from_other_folders_is_part_of_the_digest(tmp_path):
    imports = ["common.chance import x", "common.pool import y", "papers.lai.kernels import z"]
    (tmp_path / "a.py").write_text("\n".join(f"from fleetfit.heuristics.{line}" for line in imports))
    names = {file.name for file in kernel_cache._sources(tmp_path)}
    assert {"a.py", "chance.py", "tabu.py"} <= names
    assert not {"pool.py", "jit.py"} & names
