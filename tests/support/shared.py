"""The public benchmark data and the independent referee. Both live beside the checkout, and may be absent."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("FLEETFIT_SHARED") or ROOT.parent / "shared")


def shared_path(*parts):
    """A path such as shared_path("data", "bogota"). Skips the test if it is absent."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{path} is absent", allow_module_level=True)
    return path


def referee(source, plan_json):
    """The cost that the referee finds for a plan file, to two decimals. Fails the test if it rejects the plan."""
    command = [sys.executable, shared_path("referee.py"), source, plan_json]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return float(done.stdout)
