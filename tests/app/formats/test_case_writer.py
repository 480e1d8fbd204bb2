from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fleetfit.core.errors import InputError
from fleetfit.core.problem.order import Order
from fleetfit.core.problem.problem import Problem
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.core.travel.direct import TravelMatrix
from fleetfit.core.travel.network import Arc, ArcNetwork
from fleetfit.formats.case_writer import write_case
from fleetfit.formats.reading import read
from support.cases import PROBLEM, read_quietly, rows_of
from support.rules import RULES, rule_case, some_rules
from support.shared import ROOT
from support.tiny import random_switches, tiny_problem

pytestmark = pytest.mark.filterwarnings("ignore::fleetfit.core.errors.InputWarning")

AWKWARD = ["=1+1", "-x", "@a", "'=b", " a", "a|b", "a:b/c", "a,b", "007", "7", "Depot", "NaN", "-", "all", "Total", "x"]
AWKWARD += [
    "03/04/2024",
    "45444",
    "# c",
    "a\nb",
    "%41",
    "%",
    "1E+10",
    "2x3",
    "É",
    "é",
    "from",
    "to",
    "km",
    "type",
    "cost",
]
names = st.sampled_from(AWKWARD) | st.text(st.characters(codec="utf-8"), min_size=1, max_size=4)
sizes = st.sampled_from([1.234, 1000, 0.1 + 0.2, 1e-7, 1e12, 3])


@pytest.mark.parametrize("seed", range(60))
def test_every_feature_round_trips(tmp_path, seed):
    write_case(problem := tiny_problem(seed, **random_switches(seed)), tmp_path)
    assert read(tmp_path, strict=True) == problem


@pytest.mark.parametrize("seed", range(40))
def test_every_network_rule_round_trips(tmp_path, seed):
    write_case(problem := rule_case(seed, some_rules(seed) if seed else RULES, days=2), tmp_path)
    assert read(tmp_path, strict=True) == problem


@pytest.mark.parametrize("rule", RULES)
def test_only_a_new_rule_needs_format_2(tmp_path, rule):
    write_case(rule_case(1, [rule], days=3), tmp_path)
    old = rule in ("windows", "hiring", "hire_limit", "trade", "reloads", "volume")
    assert ("format = 2" not in (tmp_path / "case.toml").read_text()) == old


@st.composite
def awkward_problems(draw):
    def distinct(count):
        return draw(st.lists(names.filter(lambda name: name != "depot"), min_size=count, max_size=count, unique=True))

    plain = {"types": ["van", "truck"], "places": ["a", "b", "c"], "days": ["1", "2"], "products": ["dry", "cold"]}
    plain["dimensions"] = ["volume"]
    awkward = draw(st.sets(st.sampled_from(list(plain)), min_size=1, max_size=2))
    types, places, days, products, (dimension,) = (distinct(len(v)) if k in awkward else v for k, v in plain.items())
    vehicles = [
        VehicleType(types[0], draw(sizes), products=products, capacities={dimension: draw(sizes)}),
        VehicleType(types[1], 5, cost_per_km=draw(sizes), compartments=[{products[0]: draw(sizes)}, draw(sizes)]),
    ]
    orders = [
        Order(days[0], places[0], draw(sizes), product=products[0], vehicles=types, loads={dimension: 2}),
        Order(days[1], places[1], 0, product=products[1], latest=draw(sizes), must_visit=True),
    ]
    everywhere = ["depot", *places]
    arcs = [Arc(p, "depot", p, draw(sizes), draw(sizes), tolls={types[0]: 1}, closed_to=types[1:]) for p in places]
    matrix = [[draw(sizes) for _ in everywhere]] * 4
    travel = draw(
        st.sampled_from([{}, {"travel": ArcNetwork(arcs)}, {"travel": TravelMatrix(everywhere, matrix, matrix)}])
    )
    end = draw(st.sampled_from(["depot", places[2]]))
    locations = dict.fromkeys(everywhere, (1.234, -5))
    return Problem(vehicles, orders, locations, name=draw(names), day_weights={days[0]: 2}, end_depot=end, **travel)


@settings(max_examples=250)
@given(awkward_problems())
def test_any_names_and_numbers_round_trip(tmp_path_factory, problem):
    write_case(problem, folder := tmp_path_factory.mktemp("case"))
    assert read(folder, strict=True) == problem


def test_a_plain_problem_gives_plain_files(tmp_path):
    write_case(read(source := ROOT / "instances" / "tiny" / "hire"), tmp_path)
    assert (tmp_path / "orders.csv").read_text() == (source / "orders.csv").read_text()
    assert (
        (tmp_path / "vehicles.csv").read_text().startswith("type,capacity,fixed_cost,use_cost,hire_cost,cost_per_km\n")
    )


def test_a_name_like_a_formula_stays_text(tmp_path):
    orders = [replace(PROBLEM.orders[0], customer="=1+1")]
    write_case(problem := replace(PROBLEM, orders=orders, locations={"depot": (0, 0), "=1+1": (0, 0.1)}), tmp_path)
    assert rows_of((tmp_path / "orders.csv").read_text())[1][1] == "'=1+1"
    assert read_quietly(tmp_path) == problem


def test_an_empty_name_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="empty name"):
        write_case(replace(PROBLEM, vehicles=[VehicleType("", 1)]), tmp_path)
    assert not list(tmp_path.iterdir())


def test_what_a_reader_would_doubt_is_confirmed(tmp_path):
    vehicles = [VehicleType(plate, 9, use_cost=1, shift_start=7.45) for plate in ("AB-123-C", "AB-124-C")]
    orders = [Order("1", "a-b", 1), Order("1", "a-b", 1), Order("1", "a b", 1, latest=8.3)]
    write_case(problem := Problem(vehicles, orders, {"depot": (0, 0), "a-b": (1, 1), "a b": (1, 1)}), tmp_path)
    assert read_quietly(tmp_path) == read(tmp_path, strict=True) == problem
