"""Invented exports that were once read wrongly without a word. Each has its right result, as read or as advised."""

import re
import shutil
import tomllib
import warnings
from pathlib import Path

import pytest

import fleetfit
from fleetfit.formats.agreement import Agreement
from fleetfit.formats.settings_file import with_setting
from support.cases import assert_fault
from support.commands import invoke

MISREADS = Path(__file__).with_name("misreads")
pytestmark = pytest.mark.filterwarnings("ignore::fleetfit.core.errors.InputWarning")

AS_READ = {
    "unit-weight-ignored": 184,
    "order-weight-repeated": 83.34,
    "gps-as-destination": 322.39,
    "stamp-windows": 600,
    "stamp-days": 600,
    "stamp-overnight": 120,
    "stamp-zones": 600,
    "second-window-columns": 500,
    "ods-past-midnight": 120,
    "vehicle-start-end": 600,
    "assigned-depot": 280,
    "split-model": 120,
    "depot-id-clash": 240,
}
AS_ADVISED = {
    "new-depot-gets-nothing": ("Branch", 206),
    "max-time-minutes": ("max_time", 600),
    "vehicle-start-end": ("break_start", 600),
    "vehicle-ids": ("vehiculo_id", 60),
    "kr-per-mil": ("Milkostnad (kr/mil)", 1750),
    "rental-mileage-drops-fuel": ("Rental ($/mi)", 220),
    "overtime-rate-stacked": ("Overtime Rate ($/hr)", 430),
}
REFUSED = {
    "formula-placeholder": ("row 2, column fixed_cost", "formula"),
    "google-cut-short": ("m.json", "breaks off", "timed out"),
}


@pytest.fixture
def copy(tmp_path):
    def case(name):
        folder = Path(shutil.copytree(MISREADS / name, tmp_path / name))
        return next(folder.glob("in.xlsx"), folder)

    return case


def solved(case):
    return fleetfit.solve(fleetfit.read(case), iterations=30, workers=1)


def warning_about(case, header):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fleetfit.read(case)
    (message,) = (str(warning.message) for warning in caught if header in str(warning.message))
    return message


def follow(case, advice):
    """Does what the first "set ..." in a message says, as a user would."""
    instruction = re.search(r"set (\S.*? = .*?)(?: in case\.toml|\. If|$)", advice)[1]
    text = (case / "case.toml").read_text(encoding="utf-8")
    for group in instruction.split(", and "):
        lines, _, heading = group.partition(" under [")
        for key, value in tomllib.loads(lines.replace(" and ", "\n")).items():
            text = with_setting(text, [*filter(None, heading.rstrip("]").split(".")), key], value)
    (case / "case.toml").write_text(text, encoding="utf-8")
    return case


@pytest.mark.parametrize("name", AS_READ)
def test_the_cost_as_it_is_read(name):
    assert solved(MISREADS / name).cost == pytest.approx(AS_READ[name], abs=0.005)


@pytest.mark.parametrize("name", AS_ADVISED)
def test_the_cost_once_the_advice_is_followed(copy, name):
    header, cost = AS_ADVISED[name]
    case = copy(name)
    assert solved(follow(case, warning_about(case, header))).cost == pytest.approx(cost, abs=0.005)
    assert not any(header in warning for warning in fleetfit.read(case).inspection.warnings)


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_known_is_refused(copy, name):
    assert_fault(copy(name), *REFUSED[name])


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("unit-weight-ignored", 10440),
        ("order-weight-repeated", 3900),
        ("propane-tank-size", 590),
        ("merged-quantity", 500),
    ],
)
def test_the_load(copy, name, load):
    assert sum(order.quantity for order in fleetfit.read(copy(name)).orders) == load


def test_quotes_and_collections_are_filtered(copy):
    case = copy("will-call-and-quotes")
    for header in ("Doc Type", "Ship Via"):
        follow(case, warning_about(case, header))
    assert [order.customer for order in fleetfit.read(case).orders] == ["A"]


def test_one_account_with_three_addresses(copy):
    advice = warning_about(case := copy("ship-to-merged"), "Del Postcode")
    assert "2 of them ('NG7 2RD', 'CV1 5FB') have no position" in advice
    with (case / "customers.csv").open("a") as file:
        file.write("A,NG7 2RD,52.9,-1.2\nA,CV1 5FB,52.4,-1.5\n")
    problem = fleetfit.read(follow(case, advice))
    assert [problem.locations[stop.customer][0] for stop in problem.days[0].stops] == [52.05, 52.9, 52.4, 52.06]


def test_lorries_that_are_out_for_minutes(copy, tmp_path):
    case = copy("one-trip-unstated")
    said = invoke("plan", case, "--iterations", 30, "--workers", 1, "--out", tmp_path / "out").output
    (caution,) = (line for line in said.splitlines() if "about 12 minutes" in line)
    assert "about 12 minutes" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert solved(follow(case, caution)).cost == pytest.approx(180)


def test_a_depot_that_gets_nothing(tmp_path):
    said = invoke("plan", MISREADS / "new-depot-gets-nothing", "--iterations", 30, "--workers", 1, "--out", tmp_path)
    assert "No route starts from the depot 'Hinckley (proposed)'" in said.stdout


def test_dotted_windows_in_unknown_words(copy):
    case = copy("dotted-windows")
    assert solved(follow(case, warning_about(case, "Tid från"))).fleet == {"rigid": 2}


def test_dotted_times_are_hours_and_minutes():
    orders = fleetfit.read(MISREADS / "dotted-times-as-decimal-hours").orders
    assert [(order.earliest, order.latest) for order in orders] == [(465, 690), (810, 900)]


def test_the_end_of_a_window_is_advised_as_the_latest(copy):
    case = copy("to-min-advice")
    (order,) = fleetfit.read(follow(case, warning_about(case, "TO_MIN"))).orders
    assert (order.earliest, order.latest) == (480, 540)


def test_a_count_of_returns_marks_no_row_as_a_collection():
    problem = fleetfit.read(case := MISREADS / "kegs-advice")
    assert "pickup" not in "".join([*problem.inspection.warnings, *problem.inspection.suggestions])
    assert any("Empty Kegs Returned" in doubt for doubt in problem.inspection.doubts)
    assert solved(case).fleet == {"rigid": 2}


def test_a_plate_that_is_listed_again_is_one_vehicle():
    assert [vehicle.owned for vehicle in fleetfit.read(MISREADS / "repeated-plate").vehicles] == [1]


def test_a_hidden_sheet(copy):
    book = copy("hidden-sheet")
    assert 'set orders to "Orders 2026"' in warning_about(book, "hidden sheet")
    agreement = Agreement(book)
    agreement.choose(next(iter(agreement.doubts.values())).choices)
    agreement.save()
    assert [order.customer for order in fleetfit.read(book, strict=True).orders] == ["new"]


@pytest.mark.parametrize(("name", "km"), [("google-no-route-is-free", float("inf")), ("graphhopper-batch", 16.362)])
def test_a_routers_answer(name, km):
    travel = fleetfit.read(MISREADS / name).travel
    assert travel.km[0].tolist() == pytest.approx([0, 9.26, 10.07, km])


@pytest.mark.parametrize("name", sorted({path.name for path in MISREADS.iterdir()} - set(REFUSED)))
def test_agreeing_confirms_the_reading_and_changes_nothing(copy, name):
    before = fleetfit.read(case := copy(name))
    assert "The reading is confirmed." in invoke("inspect", case, "--write").output
    assert fleetfit.read(case, strict=True) == before
