"""The columns that record how orders were driven: they are found, and they never change or stop a plan."""

import warnings

import pytest

import fleetfit
from fleetfit import InputError, InputWarning
from fleetfit.analysis.baseline import baseline_if_any, has_driven_routes
from fleetfit.core.problem.order import RECORDS
from support.cases import flat_case, make_workbook, read_quietly
from support.commands import invoke

PLAIN = ["date,customer,x,y,quantity", "2025-03-17,a,3,4,5", "2025-03-17,b,6,8,2", "2025-03-17,c,0,9,2"]
FLEET = "type,capacity,cost_per_km,owned\nvan,10,1,1\ntruck,20,2,1\n"


def case(folder, header, *cells, settings="", vehicles=FLEET, plain=PLAIN):
    orders = "".join(f"{row},{more}\n" for row, more in zip(plain, (header, *cells), strict=True))
    return flat_case(folder, settings, orders=orders, vehicles=vehicles)


def records(problem):
    found = {name: [getattr(order, name) for order in problem.orders] for name in RECORDS}
    return {name: values for name, values in found.items() if any(values)}


def without_records(folder):
    return read_quietly(flat_case(folder / "plain", orders="\n".join(PLAIN), vehicles=FLEET))


def test_our_own_names_are_no_draft_and_survive_writing(tmp_path):
    header = "route,trip,stop,vehicle,vehicle_type,arrived,route_km,route_hours,leg_km"
    rows = "007,1,1,AB 1,Van,8:30,21.5 km,1:30,5", "007.,1,2,ab-1,,9:00,,,0", "=R,,,-,,,,,"
    problem = read_quietly(case(tmp_path, header, *rows))
    assert records(problem) == {
        "route": ["007", "007", "=R"],
        "trip": ["1", "1", ""],
        "stop": [1, 2, None],
        "vehicle": ["AB 1", "AB 1", ""],
        "vehicle_type": ["van", "", ""],
        "arrived": [510, 540, None],
        "route_km": [21.5, None, None],
        "route_hours": [1.5, None, None],
        "leg_km": [5, 0, None],
    }
    assert problem == without_records(tmp_path)
    assert not problem.inspection.draft
    fleetfit.write_case(problem, tmp_path / "copy")
    assert records(read_quietly(tmp_path / "copy")) == records(problem)


@pytest.mark.parametrize(
    "header",
    [
        "Route ID,Stop #,Truck,Arrival time,Actual km",
        "Run,Drop no,Vehicle reg,Arrived at,Distance (km)",
        "RouteName,StopSequence,License Plate,ActualArrival,Total km",
        "Load No,Seq,Unit No,Actual delivery time,Km driven",
        "Tournummer,Reihenfolge,Kennzeichen,Ankunft,Gefahrene km",
        "Ruta,Parada,Matrícula,Hora de llegada,Km reales",
        "Tournée,Ordre de passage,Véhicule,Heure d'arrivée,Km parcourus",
        "Rit,Volgorde,Kenteken,Aankomsttijd,Gereden km",
    ],
)
def test_the_headers_of_exports(tmp_path, header):
    problem = read_quietly(case(tmp_path, header, "A,2,X 1,9:10,30", "A,1,X 1,8:50,30", "B,1,X 2,8:00,19"))
    assert records(problem) == {
        "route": ["A", "A", "B"],
        "stop": [2, 1, 1],
        "vehicle": ["X 1", "X 1", "X 2"],
        "arrived": [550, 530, 480],
        "route_km": [30, 30, 19],
    }
    assert problem == without_records(tmp_path)
    assert problem.inspection.draft


def test_agreeing_keeps_the_records(tmp_path):
    folder = case(tmp_path, "Tour,Seq,Miles,Route duration (min)", "A,2,10,90", "A,1,10,90", "B,1,5,30")
    guessed = records(read_quietly(folder))
    assert (guessed["route_km"][0], guessed["route_hours"]) == (pytest.approx(16.09344), [1.5, 1.5, 0.5])
    invoke("inspect", folder, "--write")
    assert records(fleetfit.read(folder, strict=True)) == guessed


def test_settings_name_and_ignore_records(tmp_path):
    settings = '[columns.orders]\nroute = "Driver"\nstop = "Nth"\nignore = ["Route"]'
    problem = read_quietly(case(tmp_path, "Route,Driver,Nth", "1,Ann,2", "1,Ann,1", "1,Bo,1", settings=settings))
    assert records(problem) == {"route": ["Ann", "Ann", "Bo"], "stop": [2, 1, 1]}


@pytest.mark.parametrize(
    ("header", "settings"),
    [("vehicles", ""), ("Vehicle types", ""), ("vehicle", 'columns.orders.vehicles = "vehicle"')],
)
def test_a_column_of_allowed_types_keeps_its_meaning(tmp_path, header, settings):
    problem = read_quietly(case(tmp_path, f"route,{header}", "A,truck", "A,truck", "B,van", settings=settings))
    assert [order.vehicles for order in problem.orders] == [{"truck"}, {"truck"}, {"van"}]
    assert [each.route.vehicle for each in fleetfit.baseline(problem).routes] == ["truck", "van"]


def test_types_without_routes_are_no_records(tmp_path):
    with pytest.warns(InputWarning, match="may be the vehicles"):
        assert not has_driven_routes(fleetfit.read(case(tmp_path, "vehicle", "van", "van", "truck")))


@pytest.mark.parametrize(
    ("header", "customers", "stops"),
    [
        ("Stop,Note", ["1", "2", "1"], None),
        ("Stop,Customer name", ["a", "b", "c"], [1, 2, 1]),
        ("Stop,Name", ["a", "b", "c"], [1, 2, 1]),
    ],
)
def test_stop_names_the_customer_unless_it_counts_them(tmp_path, header, customers, stops):
    plain = ["date,x,y,quantity,route", "1,3,4,5,A", "1,6,8,2,A", "2,3,4,2,A"]
    problem = read_quietly(case(tmp_path, header, "1,a", "2,b", "1,c", plain=plain))
    assert ([order.customer for order in problem.orders], records(problem).get("stop")) == (customers, stops)


@pytest.mark.parametrize("settings", ["", 'columns.orders.arrived = "Delivered at"'])
def test_one_timestamp_gives_the_day_and_the_arrival(tmp_path, settings):
    plain = [row.partition(",")[2] for row in PLAIN]
    cells = "A,2025-03-17 09:10", "A,2025-03-17 08:50", "A,2025-03-18 08:00"
    problem = read_quietly(case(tmp_path, "route,Delivered at", *cells, plain=plain, settings=settings))
    assert [(order.day[-2:], order.arrived) for order in problem.orders] == [("17", 550), ("17", 530), ("18", 480)]


def test_a_timestamp_counts_on_past_midnight(tmp_path):
    cells = "A,2025-03-17T23:50", "A,2025-03-18T00:20", "A,"
    assert records(read_quietly(case(tmp_path, "route,arrived", *cells)))["arrived"] == [1430, 1460, None]


@pytest.mark.parametrize(
    ("header", "cells", "field"),
    [
        ("km", (7, 3, 9), "leg_km"),
        ("km", ("", "", 30), "route_km"),
        ("km", (1007, 1012, 1020), None),
        ("Planned km", (30, 30, 30), None),
    ],
)
def test_km_are_a_routes_or_a_legs_but_never_an_odometers_or_a_plans(tmp_path, header, cells, field):
    rows = (f"A,{stop},{km}" for stop, km in enumerate(cells, 1))
    assert records(read_quietly(case(tmp_path, f"route,stop,{header}", *rows))).keys() - {"route", "stop"} == {
        field
    } - {None}


def test_a_plate_has_the_type_of_its_row_in_a_list_of_vehicles(tmp_path):
    vehicles = "plate,model,capacity,cost_per_km\nAB-12-CD,Sprinter,10,1\nEF-34-GH,Sprinter,10,1\nIJ-56-KL,Atego,20,2\n"
    cells = "IJ-56-KL", "ij 56 kl", "AB-12-CD"
    problem = read_quietly(case(tmp_path, "vehicle", *cells, vehicles=vehicles, settings='vehicle_rows = "vehicles"'))
    assert [(each.plate, each.route.vehicle) for each in fleetfit.baseline(problem).routes] == [
        ("AB-12-CD", "Sprinter"),
        ("IJ-56-KL", "Atego"),
    ]


def test_a_type_in_any_case_is_no_plate_but_a_type_named_like_one_is(tmp_path):
    by_type = read_quietly(case(tmp_path, "route,vehicle", "A,VAN", "B,Van", "C,van"))
    assert [order.vehicle for order in by_type.orders] == ["van"] * 3
    vehicles = "type,capacity,cost_per_km,owned\nAB-12-CD,10,1,1\nEF-34-GH,20,2,1\n"
    by_plate = read_quietly(case(tmp_path, "vehicle", "EF-34-GH", "EF-34-GH", "AB-12-CD", vehicles=vehicles))
    assert [(r.route.vehicle, len(r.route.stops)) for r in fleetfit.baseline(by_plate).routes] == [
        ("AB-12-CD", 1),
        ("EF-34-GH", 2),
    ]


def test_a_workbook_has_numbers_for_names(tmp_path):
    orders = [["customer", "x", "y", "quantity", "route", "stop"], ["a", 3, 4, 5, 1.0, 2.0], ["b", 6, 8, 2, 1, 1]]
    settings = "setting,value\ndepot.x,0\ndepot.y,0"
    problem = read_quietly(make_workbook(tmp_path / "case.xlsx", orders=orders, vehicles=FLEET, settings=settings))
    assert records(problem) == {"route": ["1", "1"], "stop": [2, 1]}


def test_a_route_that_names_a_courier_is_doubted(tmp_path):
    with pytest.warns(InputWarning, match=r"the column 'route' marks 1 row as 'UPS'.*leave_out"):
        fleetfit.read(case(tmp_path, "route", "A", "A", "UPS"))
    read_quietly(case(tmp_path, "route", "A", "A", "UPS", settings='confirmed = ["route-names"]'))


@pytest.mark.parametrize("skip_bad_rows", [False, True])
@pytest.mark.parametrize(
    ("header", "cells", "fix"),
    [
        ("stop", ("1", "2nd?", "3"), "give a number"),
        ("stop", ("1", "-2", "3"), "cannot be negative"),
        ("stop", ("1", "1.5", "3"), "give a whole number"),
        ("vehicle", ("van", "trcuk", "van"), "did you mean 'truck'"),
        ("vehicle_type", ("van", "bike", "van"), "use one of van, truck"),
        ("arrived", ("8:00", "soon", "9:00"), "give a time such as 8:30"),
        ("route_km", ("30", "31", "30"), "row 2 has another figure for this route"),
        ("route_hours", ("2", "#REF!", "2"), "correct the formula"),
    ],
)
def test_a_bad_record_stops_the_baseline_and_no_plan(tmp_path, header, cells, fix, skip_bad_rows):
    folder = case(tmp_path, f"route,{header}", *(f"A,{cell}" for cell in cells))
    with pytest.warns(InputWarning, match="changes no plan"):
        problem = fleetfit.read(folder, skip_bad_rows=skip_bad_rows)
    assert problem == without_records(tmp_path)
    with pytest.raises(InputError, match=rf"orders.csv, row 3, column {header}: .*{fix}"):
        fleetfit.baseline(problem)
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        assert baseline_if_any(problem) is None
    assert "the routes as driven are left out" in str(told[0].message)
