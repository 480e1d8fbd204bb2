"""However a clean case is changed, the result is the clean one, a draft that names the change, or a refusal."""

import random

import pytest

import fleetfit
from fleetfit.formats.agreement import Agreement
from fleetfit.formats.case_writer import csv_text
from fleetfit.formats.tables.words import WORDS
from support.cases import make_case

pytestmark = pytest.mark.filterwarnings("ignore::fleetfit.core.errors.InputWarning")

VOCABULARY = [word for part in ("words", "units") for text in WORDS[part].values() for word in text.split()]
STRANGE = ["Vikt", "Ilość", "Груз", "重量", "Määrä", "Tid från", "Q7", "a.b", 'say "x"', "A|B", "#"]
UNITS = {
    "quantity": [("(lb)", 2.2), ("(t)", 0.001), ("(cwt)", 0.02), ("x 100", 0.01)],
    "capacity": [("(t)", 0.001), ("(ц)", 0.01)],
    "fixed_cost": [("(EUR/month)", 22), ("kr/mån", 22)],
    "cost_per_km": [("(cent)", 100), ("(per mil)", 10)],
    "max_hours": [("(min)", 60), ("(мин)", 60)],
    "service_minutes": [("(s)", 60), ("(tim)", 1 / 60)],
}
CELLS = {
    "number": lambda draw: draw.randint(1, 900),
    "fraction": lambda draw: round(draw.uniform(0, 60), 5),
    "clock": lambda draw: f"{draw.randint(6, 18)}:30",
    "stamp": lambda draw: f"2025-03-{draw.randint(17, 19)} {draw.randint(10, 18)}:00",
    "state": lambda draw: draw.choice(["open", "open", "void", ""]) or "late",
    "pair": lambda draw: f"4.{draw.randint(600, 800)}, -74.1",
}


def clean_tables(draw):
    stops = [(f"2025-03-{17 + day}", n) for day in range(2) for n in draw.sample(range(9), 4)]
    orders = {
        "date": [day for day, _ in stops],
        "customer": [f"c{n}" for _, n in stops],
        "lat": [4.7 + n / 100 for _, n in stops],
        "lon": [-74.1 - n % 3 / 100 for _, n in stops],
        "quantity": draw.sample(range(100, 900), len(stops)),
        "earliest": [f"{7 + n % 3}:00" for _, n in stops],
        "latest": [f"{12 + n % 4}:30" for _, n in stops],
        "service_minutes": [10 + n for _, n in stops],
    }
    vehicles = {"type": ["van", "truck"], "capacity": [1200, 3000], "fixed_cost": [40, 90]}
    return {"orders": orders, "vehicles": vehicles | {"cost_per_km": [0.25, 0.5], "max_hours": [8, 9]}}


def new_header(draw):
    return draw.choice([draw.choice(STRANGE), " ".join(draw.sample(VOCABULARY, draw.randint(1, 3))).title()])


def rename(draw, table):
    old = draw.choice(list(table))
    new = draw.choice([new_header(draw), f"{old} {draw.choice(VOCABULARY)}", old.upper()])
    return {new if name == old else name: cells for name, cells in table.items()}, new


def add(draw, table):
    cell, new = draw.choice(list(CELLS.values())), new_header(draw)
    return {new: [cell(draw) for _ in next(iter(table.values()))]} | table, new


def rescale(draw, table):
    old = draw.choice([name for name in table if name in UNITS])
    unit, factor = draw.choice(UNITS[old])
    rest = {name: cells for name, cells in table.items() if name != old}
    return rest | {f"{old} {unit}": [round(cell * factor, 6) for cell in table[old]]}, f"{old} {unit}"


def repeat_column(draw, table):
    old = draw.choice(list(table))
    new = draw.choice([f"{old}.1", f"{old} 2", f"{old}_"])
    return table | {new: table[old]}, new


def repeat_row(draw, table):
    row = draw.randrange(len(next(iter(table.values()))))
    return {name: [*cells, cells[row]] for name, cells in table.items()}, "repeats an earlier one"


def written(folder, tables):
    texts = {name: csv_text([list(table), *zip(*table.values(), strict=True)]) for name, table in tables.items()}
    return make_case(folder, **texts)


@pytest.mark.parametrize("change", [rename, add, rescale, repeat_column, repeat_row])
def test_no_change_passes_in_silence(tmp_path, change, seeds=range(40)):
    drafts = 0
    for seed in seeds:
        tables = clean_tables(draw := random.Random(seed))
        clean = fleetfit.read(written(tmp_path, tables), strict=True)
        name = draw.choice(["orders", "orders", "vehicles"])
        tables[name], named = change(draw, tables[name])
        try:
            problem = fleetfit.read(case := written(tmp_path, tables))
        except (fleetfit.InputError, fleetfit.InfeasibleError):
            continue
        if not problem.inspection.draft:
            assert problem == clean, (seed, named)
            continue
        drafts += 1
        assert named in (said := "\n".join(problem.inspection.doubts)) or problem == clean, (seed, named, said)
        agreement = Agreement(case)
        agreement.keep({})
        agreement.save()
        assert fleetfit.read(case, strict=True) == problem, (seed, named)
    assert drafts >= len(seeds) / 4
