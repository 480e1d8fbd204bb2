"""`fleetfit generate` writes what the generators return."""

import numpy as np
import pytest

import fleetfit
from fleetfit import generate
from support.commands import invoke
from support.shared import ROOT, referee

pytestmark = pytest.mark.filterwarnings("error::fleetfit.InputWarning")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("mardaneh", lambda: generate.mardaneh()),
        ("mardaneh --customers 9 --density 0.4 --seed 2", lambda: generate.mardaneh(9, seed=2, density=0.4)),
        ("lai --customers 6 --shift-minutes 210 --small 2", lambda: generate.lai(6, shift_minutes=210, small=2)),
        ("bertoli --days 3 --hiring --time-windows", lambda: generate.bertoli(3, hiring=True, time_windows=True)),
        ("fuel --days 2", lambda: generate.fuel(days=2)),
        ("golden --limited --reloads", lambda: generate.golden(limited=True, reloads=True)),
        ("year --days 2 --stops 10", lambda: generate.year(2, 10)),
    ],
)
def test_a_written_case_reads_back_as_the_generated_problem(tmp_path, arguments, expected):
    assert "fleetfit plan" in invoke("generate", *arguments.split(), "--out", tmp_path).stdout
    assert fleetfit.read(tmp_path) == expected()


def test_a_table_of_requirements_goes_to_a_folder_named_after_its_seed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "fleetfit size loxton-4" in invoke("generate", "loxton", "--types", 12, "--seed", 4).stdout
    read, drawn = fleetfit.read_requirements("loxton-4"), generate.loxton(12, seed=4)
    assert np.array_equal(read.needed, drawn.needed)
    assert fleetfit.size(read) == fleetfit.size(drawn)


def test_a_case_is_replaced_only_with_force(tmp_path):
    invoke("generate", "golden", "--out", tmp_path)
    assert "--force" in invoke("generate", "golden", "--seed", 1, "--out", tmp_path, code=2).stderr
    assert fleetfit.read(tmp_path) == generate.golden()
    invoke("generate", "golden", "--seed", 1, "--out", tmp_path, "--force")
    assert fleetfit.read(tmp_path) == generate.golden(seed=1)


def test_a_bad_size_writes_nothing(tmp_path):
    assert "customers is 0" in invoke("generate", "lai", "--customers", 0, "--out", tmp_path / "case", code=2).stderr
    assert not any(tmp_path.iterdir())


def test_the_bundled_fuel_case_is_seed_0():
    assert fleetfit.read(ROOT / "instances" / "fuel") == generate.fuel()


@pytest.mark.parametrize("density", [1, 0.4])
def test_the_referee_accepts_a_cross_entropy_plan_for_a_generated_case(tmp_path, density):
    case, out = tmp_path / "case", tmp_path / "out"
    invoke("generate", "mardaneh", "--density", density, "--out", case)
    invoke("plan", case, "--method", "cross-entropy", "--iterations", 3, "--out", out)
    assert referee(case, out / "plan.json") == pytest.approx(fleetfit.read_plan(out).cost, abs=0.01)
