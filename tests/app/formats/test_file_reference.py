"""docs/files.md stays true: its examples read, and it names every column, setting and limit."""

import re

import pytest

from fleetfit import Depot, Drivers, Order, Tariff, VehicleType
from fleetfit.formats import limits
from fleetfit.formats.cases import schemas, settings
from fleetfit.formats.cases.declared import columns_of
from fleetfit.formats.plan_file import read_plan
from support.cases import flat_case, read_quietly
from support.shared import ROOT

PAGE = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")


def test_the_examples_read(tmp_path):
    for name, text in re.findall(r"(?s)(\w+\.\w+)`?:?\n\n```\w+\n(.*?)```", PAGE):
        (tmp_path / name).write_text(text, encoding="utf-8")
    problem = read_quietly(tmp_path)
    assert [(order.customer, order.latest) for order in problem.orders] == [("007", None), ("Deli", 690)]
    assert [vehicle.hire_cost for vehicle in problem.vehicles] == [105, None]
    assert read_plan(tmp_path).fleet == {"van": 1}


def test_every_column_setting_and_limit_is_named():
    tables = (
        schemas.VEHICLES,
        schemas.DAY_WEIGHTS,
        schemas.orders_schema(depots=True),
        schemas.DEPOTS,
        schemas.arcs_schema([]),
    )
    names = {name for table in tables for name in table.by_name}
    names |= {key for key in settings._PARSERS if not key.startswith("end_depot.")}
    assert [name for name in names if not re.search(f"`{name}[` ]", PAGE)] == []
    for limit in (
        limits.ROWS,
        limits.SHEET_CELLS,
        limits.DAYS,
        limits.STOPS_A_DAY,
        limits.VEHICLE_TYPES,
        limits.MATRIX_PLACES,
    ):
        assert f"| {limit:,} |" in PAGE
    assert f"| {limits.FILE_BYTES // 10**6} MB |" in PAGE


@pytest.mark.parametrize("owner", [Order, VehicleType, Depot, Tariff, Drivers])
def test_each_declared_field_has_its_row(owner):
    for column, entry in columns_of(owner):
        heading = {Tariff: "carrier.", Drivers: "drivers."}.get(owner, "")
        name = f"`{heading}{column}{'NAME' * column.endswith('_')}`"
        assert f"| {f'**{name}**' if entry.is_required else name} | {entry.measure} | {entry.meaning}." in PAGE


@pytest.mark.parametrize(
    ("days", "example", "year"),
    [
        ([10, 11], "one Monday and one Tuesday", 260),
        ([3, 4, 10, 11, 17, 18], "three weeks of Mondays and Tuesdays", 104),
    ],
)
def test_the_working_days_are_as_stated(tmp_path, days, example, year):
    orders = "date,customer,x,y,quantity\n" + "".join(f"2025-03-{day:02},a,1,0,1\n" for day in days)
    problem = read_quietly(
        flat_case(tmp_path, orders=orders, vehicles="type,capacity,fixed_cost_per_year\nvan,10,5200")
    )
    assert f"| {example}: {year} |" in PAGE
    assert (problem.days_per_year, problem.vehicles[0].fixed_cost) == pytest.approx((year, 5200 / year))


@pytest.mark.parametrize(("price", "cost"), [("2", 2 + 1), ("", float("inf"))])
def test_only_orders_without_a_price_count_towards_the_carriers_limit(tmp_path, price, cost):
    orders = f"date,customer,x,y,quantity,carrier_cost\n1,a,1,0,50,{price}\n1,a,1,0,5,\n"
    problem = read_quietly(flat_case(tmp_path, "carrier = { per_stop = 1, max_quantity = 10 }", orders=orders))
    assert "a stop of 55 can go by carrier under `max_quantity = 10`" in PAGE
    assert problem.days[0].stops[0].carrier_cost == cost
