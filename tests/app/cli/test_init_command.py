import re

import openpyxl

from support.cases import read_quietly
from support.commands import invoke


def test_the_folder_and_the_workbook_hold_the_same_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "fleetfit plan my-case" in invoke("init").output
    invoke("init", "other", "--workbook")
    problem = read_quietly(tmp_path / "my-case")
    assert read_quietly(tmp_path / "other.xlsx") == problem
    assert (len(problem.days), len(problem.vehicles), problem.service_minutes) == (5, 3, 15)


def test_every_commented_setting_works_once_switched_on(tmp_path):
    invoke("init", folder := tmp_path / "case")
    invoke("init", path := tmp_path / "case.xlsx")
    toml = folder / "case.toml"
    toml.write_text(re.sub(r"(?m)^# (?!orders)(\w+ = )", r"\1", toml.read_text()))
    book = openpyxl.load_workbook(path)
    for cell in book["settings"]["A"]:
        cell.value = cell.value.removeprefix("# ")
    book.save(path)
    problem = read_quietly(folder)
    assert (problem.max_fleet, problem.depot_closes, problem.split_deliveries) == (5, 1200, True)
    assert read_quietly(path) == problem


def test_nothing_is_overwritten(tmp_path):
    (mine := tmp_path / "orders.csv").write_text("mine")
    assert "orders.csv exists already" in invoke("init", tmp_path, code=2).output
    assert "is a file" in invoke("init", mine, code=2).output
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")
