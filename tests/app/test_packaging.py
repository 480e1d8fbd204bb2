import ast
import subprocess
import sys
import tomllib

import pytest

import fleetfit
from fleetfit.cli import COMMANDS, cli
from support.shared import ROOT

SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
HEAVY = {"numpy", "numba", "pyomo", "highspy", "scipy", "networkx", "pandas", "rich", "openpyxl", "dask"}


def shipped_files():
    """(package, folder of the package, file) for every source and data file."""
    for top, name in ((folder, name) for name, folder in SETUP["package-dir"].items()):
        for file in (ROOT / top).rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts and not file.name.startswith("."):
                home = file.parent
                while file.suffix != ".py" and not (home / "__init__.py").exists():
                    home = home.parent
                yield ".".join([name, *home.relative_to(ROOT / top).parts]), home, file


def test_every_package_is_listed():
    assert sorted({package for package, _, _ in shipped_files()}) == sorted(SETUP["packages"])


def test_every_data_file_is_listed():
    data = SETUP["package-data"]
    for package, home, file in shipped_files():
        if file.suffix != ".py":
            assert any(file in home.glob(pattern) for pattern in data.get(package, ())), file


@pytest.mark.parametrize("arguments", [["-c", "import fleetfit"], ["-m", "fleetfit", "--help"]])
def test_starting_imports_nothing_heavy(arguments, tmp_path):
    command = [sys.executable, "-X", "importtime", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "fleetfit" in imported
    assert not imported & HEAVY


def test_type_checkers_and_programs_see_the_same_public_names():
    tree = ast.parse((ROOT / "app" / "__init__.py").read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and "fleetfit" in node.module]
    assert {alias.name for node in imports for alias in node.names} == set(fleetfit.__all__)
    assert all(getattr(fleetfit, name).__doc__ for name in fleetfit.__all__)
    with pytest.raises(AttributeError):
        _ = fleetfit.no_such_name


def test_every_command_is_listed_and_loads():
    modules = (ROOT / "app" / "cli").glob("*.py")
    defined = {file.stem.replace("_", "-") for file in modules if "\ndef command(" in file.read_text(encoding="utf-8")}
    assert defined <= set(COMMANDS)
    assert [cli.get_command(None, name).name for name in COMMANDS] == list(COMMANDS)
