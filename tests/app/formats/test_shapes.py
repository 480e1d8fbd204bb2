"""Settings that shape an export, and what the cells of unused columns give away in any language."""

import pandas as pd
import pytest

import fleetfit
from fleetfit.formats.agreement import Agreement
from support.cases import assert_fault, flat_case, make_case, make_workbook

pytestmark = pytest.mark.filterwarnings("ignore::fleetfit.core.errors.InputWarning")

VANS = "type,capacity,use_cost\nvan,5000,1\n"


def orders_with(headers, *rows, stops="abcdefgh"):
    """Orders of one day, for the customer that each letter of `stops` names."""
    lines = [f"2025-03-03,{name},{ord(name) - 96},4,{row}" for name, row in zip(stops, rows, strict=False)]
    return "\n".join([f"date,customer,x,y,{headers}", *lines, ""])


def confirmed(folder, settings, orders, vehicles=VANS):
    return fleetfit.read(flat_case(folder, settings, orders=orders, vehicles=vehicles), strict=True)


@pytest.mark.parametrize(
    ("shape", "loads"),
    [
        ('{ column = "a", times = "b" }', [20, 30, 4]),
        ('{ column = "a", minus = "b" }', [8, 7, 3]),
        ('{ column = "a", factor = 2.5 }', [25, 25, 10]),
        ('{ column = "a", unit = "t" }', [10_000, 10_000, 4000]),
        ('{ column = "a", unit = "g", factor = 100 }', [1, 1, 0.4]),
        ('{ column = "a", once_per = "c" }', [10, 0, 4]),
        ('{ column = "a", once_per = ["b", "c"] }', [10, 10, 4]),
    ],
)
def test_a_shaped_quantity(tmp_path, shape, loads):
    orders = orders_with("a,b,c", "10,2,7", "10,3,7", "4,1,8", stops="aab")
    settings = f'columns.orders = {{ quantity = {shape}, ignore = ["b", "c"] }}\ncolumns.vehicles.capacity = "kg"'
    problem = confirmed(tmp_path, settings, orders, VANS.replace("capacity", "kg"))
    assert [order.quantity for order in problem.orders] == pytest.approx(loads)


@pytest.mark.parametrize(
    ("setting", "field", "value"),
    [
        ('cost_per_km = { column = "n", unit = "cent/mile" }', "cost_per_km", 1.2 / 1.609344),
        ('fixed_cost = { column = "n", unit = "week" }', "fixed_cost", 24),
        ('max_km = { column = "n", factor = 10 }', "max_km", 1200),
        ('shift_end = { column = "n", factor = 5 }', "shift_end", 600),
        ('shift_end = { column = "n", unit = "hhmm" }', "shift_end", 80),
        ('max_stops = { column = "n", factor = 0.1 }', "max_stops", 12),
        ('ignore = ["n"]\nshift_start = { value = "6:30" }', "shift_start", 390),
    ],
)
def test_a_unit_or_a_factor_for_any_column(tmp_path, setting, field, value):
    vehicles = "type,capacity,use_cost,n\nvan,10,1,120\n"
    (van,) = confirmed(tmp_path, f"[columns.vehicles]\n{setting}", orders_with("quantity", "1"), vehicles).vehicles
    assert getattr(van, field) == pytest.approx(value)


@pytest.mark.parametrize(
    ("setting", "parts"),
    [
        ('quantity = { column = "a", tims = "b" }', ["line 2", "did you mean 'times'?"]),
        ('quantity = { column = "a", times = "q" }', ["'q', which is not here"]),
        ('quantity = { column = "a", unit = "mile" }', ["'mile' is no unit", "kg"]),
        ('quantity = { column = "a", once_per = "date" }', ["row 3, column a", "row 2 has another figure"]),
        ('quantity = { column = "a", times = "b" }', ["row 3, column b", "missing"]),
        ('quantity = "a"\nproduct = { column = "b", factor = 2 }', ["factor does not apply"]),
        ('quantity = "a"\nearliest = ["a", "b"]', ["as many columns for earliest as for latest"]),
    ],
)
def test_a_shape_that_cannot_work(tmp_path, setting, parts):
    assert_fault(flat_case(tmp_path, f"[columns.orders]\n{setting}", orders=orders_with("a,b", "1,2", "3,")), *parts)


def test_shapes_on_a_sheet_and_in_a_call(tmp_path):
    orders = orders_with("a,b", "10,2")
    settings = [
        ["depot.x", 0],
        ["depot.y", 0],
        ["columns.orders.quantity.column", "a"],
        ["columns.orders.quantity.times", "b"],
    ]
    book = make_workbook(tmp_path / "case.xlsx", settings=settings, orders=orders, vehicles=VANS)
    problem = fleetfit.read(book, strict=True)
    frames = pd.read_excel(book, sheet_name=["orders", "vehicles"])
    columns = {"orders": {"quantity": {"column": "a", "times": "b"}}}
    assert fleetfit.from_frames(**frames, depot={"x": 0, "y": 0}, columns=columns, strict=True) == problem
    assert problem.orders[0].quantity == 20
    with pytest.raises(fleetfit.InputError, match="'b'"):
        fleetfit.from_frames(**frames, depot={"x": 0, "y": 0}, columns={"orders": {"quantity": "a"}}, strict=True)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("lat_lon", "4.72, -74.2"),
        ("Coordenadas", "4,72; -74,2"),
        ("Long/Lat", "(-74.2 4.72)"),
        ("lat_lon", "POINT (-74.2 4.72)"),
    ],
)
def test_two_coordinates_in_a_cell(tmp_path, header, cell):
    orders = f'date,customer,{header},quantity\n1,a,"{cell}",5\n'
    assert fleetfit.read(make_case(tmp_path, orders=orders, vehicles=VANS)).locations["a"] == (4.72, -74.2)


def test_two_coordinates_under_an_unknown_header_are_pointed_out(tmp_path):
    orders = 'date,customer,Sijainti,quantity\n1,a,"4.72, -74.2",5\n'
    assert_fault(make_case(tmp_path, orders=orders, vehicles=VANS), 'lat_lon = "Sijainti"')


@pytest.mark.parametrize(
    ("settings", "cells", "window"),
    [
        ("", "2025-03-03 22:00,2025-03-04 02:00", (1320, 1560)),
        ("", "04.03.2025 01:00,04.03.2025 03:00", (1500, 1620)),
        ("", "3/2/2025 10:00 PM,3/3/2025 6:00 AM", (0, 360)),
        ("", "1900-01-01 08:00,1900-01-01 09:00", (480, 540)),
        ("", "2025-03-03T08:00:00+01:00,2025-03-03T09:00:00+01:00", (480, 540)),
        ('time_zone = "-05:00"', "2025-03-03T13:00:00Z,2025-03-04T01:00:00Z", (480, 1200)),
        ('time_zone = "Europe/Paris"', "1740985200,1740988800", (480, 540)),
        ("", "45719.9166666667,45720", (1320, 1440)),
        ("past_midnight = true", "22:00,02:00", (1320, 1560)),
    ],
)
def test_a_window(tmp_path, settings, cells, window):
    (order,) = confirmed(tmp_path, settings, orders_with("quantity,earliest,latest", f"1,{cells}")).orders
    assert (order.earliest, order.latest) == window


def test_a_zone_moves_the_day_too(tmp_path):
    orders = "customer,x,y,quantity,earliest,latest\na,3,4,1,2025-03-03T22:00Z,2025-03-03T23:00Z\n"
    (order,) = fleetfit.read(flat_case(tmp_path, 'time_zone = "Asia/Tokyo"', orders=orders)).orders
    assert (order.day, order.earliest, order.latest) == ("2025-03-04", 420, 480)


def test_a_filter_on_the_vehicles(tmp_path):
    vehicles = "type,capacity,use_cost,Stan\nvan,10,1,czynny\nold,20,1,sprzedany\n"
    problem = confirmed(tmp_path, '[leave_out.vehicles]\nStan = "sprzedany"', orders_with("quantity", "1"), vehicles)
    assert [vehicle.name for vehicle in problem.vehicles] == ["van"]


def loads(problem):
    return [order.quantity for order in problem.orders]


def windows(problem):
    return [order.windows or (order.earliest, order.latest) for order in problem.orders]


@pytest.mark.parametrize(
    ("headers", "rows", "stops", "figure", "right"),
    [
        ("quantity,Od,Do", ["1,7:00,9:30", "1,8:00,10:00"], "ab", windows, [(420, 570), (480, 600)]),
        ("quantity,Alkaa,Päättyy", ["1,0700,0930"], "a", windows, [(420, 570)]),
        ("quantity,Начало,Финиш", ["1,2025-03-03 23:00,2025-03-04 01:00"], "a", windows, [(1380, 1500)]),
        ("quantity,window,Okno 2", ["1,7:00-8:00,9:00-10:00"], "a", windows, [((420, 480), (540, 600))]),
        ("quantity,earliest,latest,Od 2,Do 2", ["1,7:00,8:00,9:00,10:00"], "a", windows, [((420, 480), (540, 600))]),
        ("Qty,Cena,Razem", ["2,25,50", "3,40,120"], "ab", loads, [50, 120]),
        ("quantity,Zamówienie,Poz", ["90,Z-1,1", "90,Z-1,2", "40,Z-2,1", "40,Z-2,2"], "aabb", loads, [90, 0, 40, 0]),
        ("quantity,Kvitto,Kl", ["90,5501,a", "40,5502,b", "40,5502,c", "70,5503,d"], "abbc", loads, [90, 40, 0, 70]),
        ("Styckvikt (kg),Antal", ["850,2", "25,80", "24,60"], "abc", loads, [1700, 2000, 1440]),
        ("Kg,Tuote,Kpl", ["25,P,8", "40,Q,3", "25,P,20", "40,Q,9"], "abcd", loads, [200, 120, 500, 360]),
        ("quantity", ["5", "5", "7"], "aab", loads, [5, 7]),
        ("quantity,Typ", ["5,Faktura", "6,Offert", "7,Kreditfaktura"], "abc", loads, [5]),
        ("quantity,Storniert", ["5,", "6,X"], "ab", loads, [5]),
        ("quantity,Påfyllt", ["500,210", "500,190", "900,400", "900,310"], "aabb", loads, [210, 190, 400, 310]),
        ("quantity,Breidd,Lengd", ["1,64.14661,-21.94261"], "a", lambda p: p.locations["a"], (1, 4)),
    ],
)
def test_the_first_advice_gives_the_right_reading(tmp_path, headers, rows, stops, figure, right):
    agreement = Agreement(flat_case(tmp_path, orders=orders_with(headers, *rows, stops=stops), vehicles=VANS))
    assert agreement.problem.inspection.draft and agreement.problem.inspection.warnings
    agreement.choose(next(iter(agreement.doubts.values())).choices[:1])
    assert figure(agreement.problem) == right


@pytest.mark.parametrize(
    ("column", "cell", "field", "right"),
    [
        ("Range", 180_000, "max_km", 180),
        ("max_hours", 28_800, "max_hours", 8),
        ("cost_per_km", 45, "cost_per_km", 0.45),
    ],
)
def test_figures_that_no_vehicle_has(tmp_path, column, cell, field, right):
    agreement = Agreement(flat_case(tmp_path, vehicles=f"type,capacity,fixed_cost,{column}\nvan,10,60,{cell}\n"))
    assert column in agreement.problem.inspection.warnings[0]
    agreement.choose(next(iter(agreement.doubts.values())).choices)
    assert getattr(agreement.problem.vehicles[0], field) == pytest.approx(right)
    assert not agreement.problem.inspection.warnings


@pytest.mark.parametrize(
    ("headers", "odd", "usual"),
    [("quantity,Od,Do", "1,7:00,asap", "1,7:00,9:00"), ("Qty,Cena,Razem", "9,9000,81000", "2,9000,18000")],
)
def test_advice_that_fails_on_the_rows_is_not_given(tmp_path, headers, odd, usual):
    rows = [f"2025-03-03,c{n},3,4,{odd if n == 377 else usual}" for n in range(500)]
    orders = "\n".join([f"date,customer,x,y,{headers}", *rows])
    found = fleetfit.read(flat_case(tmp_path, orders=orders, vehicles=VANS)).inspection
    (warning,) = (warning for warning in found.warnings if headers.split(",")[-1] in warning)
    assert warning.count("set ") == 1 and "ignore = " in warning


def test_kinds_of_rows_in_unknown_words_are_named(tmp_path):
    orders = orders_with("quantity,Laji", *["1,lasku"] * 4, "1,tarjous")
    (doubt,) = fleetfit.read(flat_case(tmp_path, orders=orders)).inspection.doubts
    assert all(part in doubt for part in ("'Laji'", "'lasku' (4)", "'tarjous' (1)", "[leave_out]"))


@pytest.mark.parametrize(
    ("headers", "rows", "right"),
    [
        ("Menge,Stückgewicht kg", ["6,850", "80,25", "1,9", "2,9"], [5100, 2000, 9, 18]),
        ("Cantidad,Peso unitario", ["6,850", "80,25", "1,9", "2,9"], [5100, 2000, 9, 18]),
        ("Auftrag,Pos,Auftragsgewicht", ["71,1,300", "71,2,300", "72,1,90", "72,2,90"], [300, 0, 90, 0]),
        ("Item,Order weight", ["p,300", "q,300", "p,90", "r,90"], [300, 0, 90, 0]),
        ("Tankgröße (l),Liefermenge", ["3000,1210", "3000,7", "5000,900", "5000,8"], [1210, 7, 900, 8]),
    ],
)
def test_loads_in_other_words(tmp_path, headers, rows, right):
    vehicles = VANS.replace("capacity", "capacity" if "Tank" in headers else "Payload (kg)")
    problem = fleetfit.read(flat_case(tmp_path, orders=orders_with(headers, *rows, stops="aabb"), vehicles=vehicles))
    assert (loads(problem), problem.inspection.draft) == (right, True)


def test_timestamps_give_the_day_the_window_and_the_shift(tmp_path):
    orders = "Kunde;x;y;Menge;Lieferbeginn;Lieferende\na;1;0;1;04.03.2025 22.00;05.03.2025 02.00\n"
    vehicles = "type,capacity,use_cost,vehicle_start,vehicle_end\nvan,9,1,2025-03-04T20:00Z,2025-03-05T05:00Z\n"
    problem = fleetfit.read(flat_case(tmp_path, 'time_zone = "+01:00"', orders=orders, vehicles=vehicles))
    (order,), (van,) = problem.orders, problem.vehicles
    assert (order.day, order.earliest, order.latest) == ("2025-03-04", 1320, 1560)
    assert (van.shift_start, van.shift_end) == (1260, 1800)
