"""Drafts on the command line, and agreeing to a reading."""

import json
import tomllib

import pytest
from click.testing import CliRunner

import fleetfit
from fleetfit.cli import agreeing, cli
from support.cases import flat_case, make_workbook
from support.commands import invoke
from support.shared import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::fleetfit.core.errors.InputWarning")

ORDERS = "date,Client,x,y,Kg,Status,Notes\n1,a,3,4,5,open,<b>ring</b>\n1,b,6,8,4,Void,back door\n"
QUICK = ("--iterations", 30, "--workers", 1)


@pytest.fixture
def case(tmp_path):
    return flat_case(tmp_path / "case", orders=ORDERS)


@pytest.fixture
def answer(monkeypatch):
    """Runs a command as in a terminal, with a line typed for each question."""
    monkeypatch.setattr(agreeing, "in_terminal", lambda: True)

    def run(lines, *arguments):
        result = CliRunner().invoke(
            cli, list(map(str, arguments)), input="\n".join([*lines, ""]), catch_exceptions=False
        )
        assert result.exit_code == 0, result.output
        return result.output

    return run


def test_a_draft_says_so_everywhere_until_it_is_agreed(case, tmp_path):
    said = invoke("plan", case, *QUICK, "--out", out := tmp_path / "out").stdout
    first, weightiest, guessed, unused, _ = said.splitlines()[:5]
    assert (
        first.startswith("Draft") and "'Status'" in weightiest and "quantity from 'Kg'" in guessed and "Notes" in unused
    )
    assert "Optimal for this draft reading only." in said and "Proven" not in said
    assert json.loads((out / "plan.json").read_text())["draft"] is True and fleetfit.read_plan(out).draft
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.index('id="draft"') < page.index("<h1>") and "Proven optimal" not in page
    assert invoke("gap", case, out, *QUICK, "--out", tmp_path / "gap").stdout.startswith("Draft")
    assert fleetfit.read_plan(tmp_path / "gap").draft
    invoke("inspect", case, "--write")
    said = invoke("plan", case, *QUICK, "--strict", "--out", out).stdout
    assert "Proven optimal." in said and "draft" not in (said + (out / "plan.json").read_text()).replace(str(out), "")


@pytest.mark.parametrize("method", ["rmh", "exact", "milp-hire"])
def test_every_plan_of_a_draft_is_one(case, method):
    assert fleetfit.solve(fleetfit.read(case), method=method, iterations=30, workers=1).draft


@pytest.mark.parametrize(
    "words",
    [
        ["plan"],
        ["inspect"],
        ["evaluate"],
        ["what-if", "--demand", "2"],
        ["compare", "--methods", "auto"],
        ["export"],
        ["check", "PLAN"],
        ["gap", "PLAN"],
        ["report", "PLAN"],
    ],
)
def test_strict_refuses_a_draft(case, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    fleetfit.write_plan(fleetfit.Plan(fleet={}, days=[], cost=0), tmp_path / "PLAN")
    said = invoke(words[0], case, *words[1:], "--strict", code=2).output
    assert "'Kg'" in said and "inspect --write" in said


def test_a_draft_adds_at_most_ten_lines(tmp_path):
    headers = "".join(f",Laji {letter}" for letter in "abcdefghijkl")
    rows = "".join(f"1,c{n},3,{n},1{f',{state}' * 12}\n" for n, state in enumerate("ppq"))
    case = flat_case(tmp_path / "case", orders=f"date,customer,x,y,Qty{headers}\n{rows}")
    draft = invoke("plan", case, *QUICK, "--out", tmp_path / "out").output
    invoke("inspect", case, "--write")
    agreed = invoke("plan", case, *QUICK, "--out", tmp_path / "out").output
    assert "and 6 more" in draft and len(draft.splitlines()) <= len(agreed.splitlines()) + 10


def test_the_bundled_cases_are_confirmed_and_quiet():
    for orders in ROOT.glob("instances/**/orders.csv"):
        assert not fleetfit.read(orders.parent, strict=True).inspection.warnings


@pytest.mark.parametrize(
    "own",
    [
        '# mine\n[columns.orders]  # too\nignore = ["Notes"]  # not needed\n\n[depot]\nx = 0  # the yard\ny = 0\n',
        '[depot]\nx = 0\ny = 0\n[columns.orders]\nignore = [\n  "Notes"  # no comma\n]\n# the end',
        'columns.orders.ignore = "Notes"\ndepot = { x = 0, y = 0 }\n',
        'columns = { orders = { ignore = ["Notes"] } }\ndepot.x = 0\ndepot.y = 0\n',
        '[columns]\nIgnore = ["Notes"]\n[depot]\nx = 0\ny = 0\n',
        '[columns.vehicles]\ntype = "type"\r\n[depot]\r\nx = 0\r\ny = 0\r\nconfirmed = ["horizon"] # loose\r\n',
    ],
)
def test_writing_keeps_what_the_user_wrote(case, own):
    (case / "orders.csv").write_text(ORDERS + ORDERS.splitlines()[1])
    (file := case / "case.toml").write_bytes(own.encode())
    before = fleetfit.read(case)
    invoke("inspect", case, "--write")
    text = file.read_bytes().decode()
    assert fleetfit.read(case, strict=True) == before
    assert all(f"#{line.partition('#')[2]}" in text for line in own.splitlines() if "#" in line)
    assert ("\r\n" in text) == ("\r\n" in own)
    invoke("inspect", case, "--write")
    assert file.read_bytes().decode() == text


def test_a_doubt_that_nobody_was_asked_about_is_marked(case):
    assert "'Status'" in invoke("inspect", case, "--write").stdout
    text = (case / "case.toml").read_text()
    assert 'Status = ["Void"] under [leave_out]' in text and 'quantity = "Kg"  # 5 | 4' in text
    (warning,) = fleetfit.read(case, strict=True).inspection.warnings
    assert "'Void'" in warning and "CHECK" in warning
    (case / "case.toml").write_text(text.replace("CHECK", ""))
    assert not fleetfit.read(case).inspection.warnings


def test_a_new_column_makes_a_draft_again(case):
    invoke("inspect", case, "--write")
    (case / "orders.csv").write_text(ORDERS.replace("Notes\n", "Notes,Extra\n"))
    assert not fleetfit.read(case).inspection.draft
    (case / "orders.csv").write_text(ORDERS.replace("Notes\n", "Notes,Extra,\n").replace("door", "door,7,8"))
    assert fleetfit.read(case).inspection.doubts == ("Not used: 'Extra', 'column 9'",)
    invoke("inspect", case, "--write", "--strict")


def test_files_with_different_headers(tmp_path):
    (days := flat_case(tmp_path, orders=None) / "orders").mkdir()
    (days / "1.csv").write_text("date,customer,x,y,Kg\n1,a,3,4,5\n")
    (days / "2.csv").write_text("date,customer,x,y,Weight,Closes\n2,a,3,4,6,9:00\n")
    invoke("inspect", tmp_path, "--write")
    assert [(o.quantity, o.latest) for o in fleetfit.read(tmp_path, strict=True).orders] == [(5, None), (6, 540)]
    (days / "3.csv").write_text("date,customer,x,y,Pounds\n3,a,3,4,7\n")
    assert fleetfit.read(tmp_path).inspection.doubts == ("Guessed: quantity from 'Pounds'",)
    (days / "2.csv").unlink()
    assert "'Closes', which is not here" in invoke("inspect", tmp_path, code=2).output


def test_a_workbook_stays_as_it_is(tmp_path):
    settings = [["depot.x", 0], ["depot.y", 0], ["columns.orders.ignore", "Notes"]]
    book = make_workbook(
        tmp_path / "in.xlsx", settings=settings, orders=ORDERS, vehicles="type,capacity,use_cost\nv,9,1"
    )
    content, before = book.read_bytes(), fleetfit.read(book)
    assert "in.xlsx.toml" in invoke("inspect", book, "--write").output
    assert (book.read_bytes(), fleetfit.read(book, strict=True)) == (content, before)


def test_a_terminal_asks_about_each_doubt(case, answer):
    said = answer(["2", ""], "inspect", case, "--write")
    assert "Values: open | Void" in said and "stops: 1, not 2" in said
    assert tomllib.loads((case / "case.toml").read_text())["leave_out"] == {"Status": ["Void"]}
    problem = fleetfit.read(case, strict=True)
    assert (len(problem.orders), problem.inspection.warnings) == (1, ())


def test_a_doubt_may_be_left_for_later(case, answer):
    answer(["0", ""], "inspect", case, "--write")
    (doubt,) = fleetfit.read(case).inspection.doubts
    assert "'Status'" in doubt


def test_init_asks_for_what_it_cannot_recognise(tmp_path, answer):
    orders = "Päivä,Asiakas,x,y,Paino\n03/04/2025,a,3,4,5\n"
    export = flat_case(tmp_path / "export", orders=orders)
    lines = ["0,0", "1", "1", "1", "1", ""]
    answer(lines, "init", tmp_path / "case", "--from", export / "orders.csv", export / "vehicles.csv")
    assert fleetfit.read(tmp_path / "case", strict=True).orders == (fleetfit.Order("2025-04-03", "a", 5),)


def test_init_confirms_all_but_a_guessed_depot(case, tmp_path):
    files = (case / "orders.csv", case / "vehicles.csv")
    invoke("init", tmp_path / "given", "--from", *files, "--depot", "0,0")
    invoke("init", tmp_path / "guessed", "--from", *files)
    (doubt,) = fleetfit.read(tmp_path / "guessed").inspection.doubts
    assert "the depot is a guess" in doubt and not fleetfit.read(tmp_path / "given").inspection.draft
