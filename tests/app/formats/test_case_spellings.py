"""However a case was saved or typed, it gives the same problem as the clean files."""

import codecs
import re

import pytest

from fleetfit.core.errors import InputWarning
from fleetfit.formats.reading import read
from support.cases import ORDERS, PROBLEM, VEHICLES, assert_fault, flat_case, make_case, read_quietly


def european(text):
    return text.replace(",", ";").replace(".", ",")


def header(text, names):
    return names + text[text.index("\n") :]


FILE_FORMS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "stated separator": lambda text: "sep=;\n" + european(text),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "spaces round quotes": lambda text: re.sub(r"[^,\n]+", r' "\g<0>" ', text),
    "stray spaces": lambda text: text.replace(",", " ,\xa0 "),
    "capital headers": lambda text: header(text, text.split("\n")[0].upper().replace("_", " ")),
    "title": lambda text: "Export of 1 July, 2024, by depot\n\n" + text,
    "title and semicolons": lambda text: "Orders, all, by date, north\n" + european(text),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,,,\n  \n"),
    "extra columns": lambda text: re.sub(r"(?m)^(.+)$", r"notes,\1,driver", text),
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
    "repeated header": lambda text: text + text.split("\n")[0] + "\n",
    "comment": lambda text: text + "# checked on Monday\n",
    "decomposed accents": lambda text: text.replace("é", "e\u0301"),
}


@pytest.mark.parametrize("form", FILE_FORMS)
def test_file_forms(tmp_path, form):
    change = FILE_FORMS[form]
    assert read_quietly(make_case(tmp_path, orders=change(ORDERS), vehicles=change(VEHICLES))) == PROBLEM


@pytest.mark.parametrize(
    "names",
    [
        "Date,ClientID,Lat,Lon,Kg,ProductType",
        "Delivery Date,Customer No.,Latitude,Longitude,Weight (kg),Product group",
        "Fecha,Cliente,Latitud,Longitud,Cantidad,Producto",
        "Date (yyyy-mm-dd),Customer name,lat,lng,Demand,Commodity",
    ],
)
def test_header_synonyms(tmp_path, names):
    vehicles = header(VEHICLES, "Vehicle type,Payload (kg),Fixed cost (€/day),Rental cost,Cost/km,Allowed products")
    assert read_quietly(make_case(tmp_path, orders=header(ORDERS, names), vehicles=vehicles)) == PROBLEM


def test_an_id_is_preferred_to_a_name_and_similar_extra_columns_are_ignored(tmp_path):
    orders = "Order date,Delivery date,Customer name,Customer ID,x,y,qty,product id\n1,2,Ann,17,3,4,5,sku9\n"
    (order,) = read_quietly(flat_case(tmp_path, orders=orders)).orders
    assert (order.day, order.customer, order.product) == ("2", "17", "")


def test_total_rows_are_not_orders_or_vehicle_types(tmp_path):
    case = make_case(tmp_path, orders=ORDERS + "Total,,,,2583.25,\n", vehicles=VEHICLES + "TOTAL,3900,105,75,0.6,x\n")
    assert read_quietly(case) == PROBLEM


def test_a_customer_called_total_keeps_its_order(tmp_path):
    orders = "customer,date,x,y,quantity,notes\nTotal,1,3,4,5,\n"
    assert [order.customer for order in read_quietly(flat_case(tmp_path, orders=orders)).orders] == ["Total"]


def test_products_match_in_any_letter_case_and_lists_may_use_commas(tmp_path):
    orders = ORDERS.replace("1250,Dry", "1250,DRY").replace("30,Chilled", "30, chilled")
    vehicles = VEHICLES.replace("Dry|Chilled", '"dry, Chilled"')
    assert read_quietly(make_case(tmp_path, orders=orders, vehicles=vehicles)) == PROBLEM


def test_a_western_code_page_is_read_with_a_warning_that_the_setting_ends(tmp_path):
    with pytest.warns(InputWarning, match="read as cp1252, which gives 'Café'.*set encoding"):
        assert read(make_case(tmp_path, orders=ORDERS.encode("cp1252"))) == PROBLEM
    assert read_quietly(make_case(tmp_path, 'encoding = "windows-1252"', orders=ORDERS.encode("cp1252"))) == PROBLEM


@pytest.mark.parametrize(("name", "page"), [("Łódź", "cp1250"), ("Москва", "cp1251"), ("北京商店", "gbk")])
def test_the_encoding_setting_reads_other_code_pages(tmp_path, name, page):
    orders = f"date,customer,x,y,quantity\n1,{name},3,4,5\n".encode(page)
    assert read_quietly(flat_case(tmp_path, f'encoding = "{page}"', orders=orders)).orders[0].customer == name


def test_a_stray_byte_in_utf8_is_named_and_garbles_nothing(tmp_path):
    assert_fault(make_case(tmp_path, orders=ORDERS.encode().replace(b"30,", b"30\xff,")), "orders.csv, line 5", "UTF-8")


def quantities(tmp_path, separator, cells, settings=""):
    rows = [["date", "customer", "x", "y", "quantity"], *(["1", "a", "3", "4", f'"{cell}"'] for cell in cells)]
    return flat_case(tmp_path, settings, orders="\n".join(map(separator.join, rows)))


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (",", ["1,250", "1,300.75"], [1250, 1300.75]),
        (",", ["1.250", "7"], [1.25, 7]),
        (";", ["1.250", "1.300,75"], [1250, 1300.75]),
        (";", ["1,250", "2,5"], [1.25, 2.5]),
        (";", ["1.250", "1.000.000"], [1250, 1e6]),
        (";", ["1 250", "1\u202f300,75", "1'400.5", "1\u2019500"], [1250, 1300.75, 1400.5, 1500]),
        ("\t", ["0,125", "1234,567"], [0.125, 1234.567]),
        (",", ["1,00,000", "1.5E+03", "+4", ".5", "\uff11\uff12"], [1e5, 1500, 4, 0.5, 12]),
        (",", ["$1,200.50", "30 €", "EUR 4"], [1200.5, 30, 4]),
    ],
)
def test_numbers(tmp_path, separator, cells, values):
    assert [order.quantity for order in read_quietly(quantities(tmp_path, separator, cells)).orders] == values


@pytest.mark.parametrize("cell", ["1,2,3", "1.2.3", "12 kg", "1_000", "10²", "1,23.4", "12%", "1 2", "0x10"])
def test_what_is_no_number_is_never_read_as_one(tmp_path, cell):
    assert_fault(quantities(tmp_path, ";", [cell]), "row 2, column quantity", repr(cell))


def test_a_number_that_reads_in_two_ways_names_the_setting(tmp_path):
    assert_fault(quantities(tmp_path, ";", ["1.250"]), "row 2", "'1.250'", 'decimal = "," or "." in case.toml')
    assert read_quietly(quantities(tmp_path, ";", ["1.250"], 'decimal = ","')).orders[0].quantity == 1250
    assert read_quietly(quantities(tmp_path, ";", ["1.250"], 'decimal = "."')).orders[0].quantity == 1.25


def test_another_file_of_the_case_settles_the_decimal_mark(tmp_path):
    case = quantities(tmp_path, ";", ["1.250"])
    (case / "vehicles.csv").write_text("type;capacity;cost_per_km\nvan;2000;0,25\n")
    assert read_quietly(case).orders[0].quantity == 1250


def test_pasted_coordinates_do_not_settle_the_decimal_mark(tmp_path):
    orders = "date;customer;lat;lon;quantity;product\n1;a;4.72706;-74.2571;1.250;Dry\n"
    assert_fault(make_case(tmp_path, orders=orders), "column quantity", "decimal")


def test_a_lone_comma_in_a_comma_separated_file_is_thousands_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="read as thousands"):
        assert read(quantities(tmp_path, ",", ["1,250"])).orders[0].quantity == 1250


def dated(tmp_path, cells, settings=""):
    return flat_case(
        tmp_path, settings, orders="date,customer,x,y,quantity\n" + "".join(f'"{c}",a,3,4,5\n' for c in cells)
    )


@pytest.mark.parametrize(
    "cells",
    [
        ["2024/6/1", "2024.06.14"],
        ["01/06/2024", "14/06/2024"],
        ["6/1/2024", "6/14/2024"],
        ["6/1/24 12:00 AM", "6/14/24 3:30 PM"],
        ["1.6.2024", "14.6.24"],
        ["20240601", "20240614"],
        ["45444", "45457.5"],
        ["2024-06-01 00:00:00", "2024-06-14T23:30:00-05:00"],
        ["1 June 2024", "14-Jun-24"],
        ["Saturday, June 1st, 2024", "Fri 14 Jun 2024"],
        ["1 de junio de 2024", "14. Juni 2024"],
        ["2024年6月1日", "2024-06-14"],
    ],
)
def test_dates(tmp_path, cells):
    assert [day.name for day in read_quietly(dated(tmp_path, cells)).days] == ["2024-06-01", "2024-06-14"]


@pytest.mark.parametrize("labels", [["1", "2"], ["Monday", "Tuesday"], ["high", "low"], ["1", "45444"]])
def test_days_may_be_labels(tmp_path, labels):
    assert [day.name for day in read_quietly(dated(tmp_path, labels)).days] == labels


def test_an_ambiguous_date_names_the_setting(tmp_path):
    cells = ["04/04/2024", "03/04/2024"]
    assert_fault(dated(tmp_path, cells), "row 3", "3 April 2024 or 4 March 2024", 'date_order = "dmy" or "mdy"')
    assert read_quietly(dated(tmp_path, cells, 'date_order = "dmy"')).orders[1].day == "2024-04-03"
    assert read_quietly(dated(tmp_path, cells, 'date_order = "mdy"')).orders[1].day == "2024-03-04"


def test_dates_with_points_are_day_first(tmp_path):
    assert read_quietly(dated(tmp_path, ["03.04.2024"])).orders[0].day == "2024-04-03"


def test_a_short_year_in_front_is_not_taken_for_the_day(tmp_path):
    cells = ["24/06/01", "24/06/14"]
    assert_fault(dated(tmp_path, cells), '"ymd"')
    assert read_quietly(dated(tmp_path, cells, 'date_order = "ymd"')).orders[1].day == "2024-06-14"


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2024-02-01", "2024-02-30"], "no such date"),
        (["2024-02-01", "soon"], "other rows hold dates"),
        (["13/02/2024", "02/14/2024", "15/02/2024"], "does not fit the order dmy"),
    ],
)
def test_faulty_dates(tmp_path, cells, cause):
    assert_fault(dated(tmp_path, cells), "row 3, column date", cells[1], cause)


def test_two_columns_that_could_be_the_quantity_name_the_setting(tmp_path):
    orders = "date,customer,x,y,Kg,Units\n1,a,3,4,5,9\n"
    assert_fault(
        flat_case(tmp_path, orders=orders), "'Kg' and 'Units'", 'quantity = "Kg" or "Units" under [columns.orders]'
    )
    case = flat_case(tmp_path, '[columns.orders]\nquantity = "units"', orders=orders)
    assert read_quietly(case).orders[0].quantity == 9


def test_the_quantity_column_wins_over_a_synonym_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="'Kg' is not used"):
        assert read(flat_case(tmp_path, orders="date,customer,x,y,Kg,quantity\n1,a,3,4,5,9\n")).orders[0].quantity == 9


def test_identifiers_stay_text(tmp_path):
    orders = 'date,customer,x,y,quantity\n1,007,3,4,5\n1,7,3,4,5\n1,7.0,3,4,5\n1,="008",3,4,5\n1,NA,3,4,5\n1,=1+1,3,4,5'
    customers = [order.customer for order in read_quietly(flat_case(tmp_path, orders=orders)).orders]
    assert customers == ["007", "7", "7.0", "008", "NA", "=1+1"]


def test_degrees_with_compass_points(tmp_path):
    orders = "date;customer;lat;lon;quantity;product\n1;a;4°45'N;74,25° W;5;Dry\n"
    assert read_quietly(make_case(tmp_path, orders=orders)).locations["a"] == (4.75, -74.25)


def test_settings_may_be_typed_loosely_or_added_at_the_end(tmp_path):
    depot = '[Depot]\nLatitude\xa0= "4,7"\nlng = -74.1\nmax_fleet = 3\nspeed_kmh = "30"\n'
    problem = read_quietly(make_case(tmp_path, depot=depot))
    assert (problem.locations["depot"], problem.max_fleet, problem.speed_kmh) == ((4.7, -74.1), 3, 30)
