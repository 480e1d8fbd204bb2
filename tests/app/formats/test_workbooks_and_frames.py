import datetime as dt
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, table, text
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from fleetfit.core.errors import InputError, InputWarning
from fleetfit.core.travel.direct import TravelMatrix
from fleetfit.formats.frames import from_frames
from fleetfit.formats.reading import read
from support.cases import (
    ORDERS,
    PROBLEM,
    VEHICLES,
    assert_fault,
    flat_case,
    make_case,
    make_workbook,
    read_quietly,
    rows_of,
)

SETTINGS = [["setting", "value"], ["depot.lat", 4.7], ["Depot lon", -74.1], ["# max_fleet", 1], ["max_hired", None]]
DEPOT = {"lat": 4.7, "lon": -74.1}


def typed_orders():
    head, *rows = rows_of(ORDERS)
    return [head, *([dt.date.fromisoformat(r[0]), r[1], *map(float, r[2:5]), r[5]] for r in rows)]


def whole_case(tmp_path, **sheets):
    sheets = {"Settings": SETTINGS, "Orders": typed_orders(), "Fleet": VEHICLES} | sheets
    return make_workbook(tmp_path / "case.xlsx", **sheets)


def edited(path, change):
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path)
    return path


def patched(path, old, new):
    """Changes the XML inside, to give what other programs save."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))
    return path


def test_one_workbook_holds_the_whole_case(tmp_path):
    path = whole_case(tmp_path, Orders=[["June"], [], *([None, *row] for row in typed_orders())], Notes=[["x", "y"]])
    assert read_quietly(path) == PROBLEM
    assert read_quietly(tmp_path) == PROBLEM


def test_a_settings_sheet_needs_no_header_and_names_its_rows(tmp_path):
    assert read_quietly(whole_case(tmp_path, Settings=SETTINGS[1:])) == PROBLEM
    path = whole_case(tmp_path, Settings=[*SETTINGS[1:3], ["max_flet", 2]])
    assert_fault(path, "case.xlsx, sheet Settings, row 3", "did you mean 'max_fleet'?")


def test_a_fault_names_the_sheet_and_a_doubt_names_the_settings_sheet(tmp_path):
    assert_fault(whole_case(tmp_path, Orders=ORDERS.replace("2.5", "-2")), "sheet Orders, row 3, column quantity")
    orders = "date,customer,lat,lon,quantity,product\n03/04/2024,a,4.7,-74,1,Dry"
    assert_fault(whole_case(tmp_path, Orders=orders), 'set date_order to "dmy" or "mdy" on the settings sheet')


def test_a_missing_sheet(tmp_path):
    sheets = {"June": typed_orders(), "vehicles": VEHICLES}
    assert_fault(make_workbook(tmp_path / "a.xlsx", settings=SETTINGS, **sheets), "no sheet is called orders", "June")
    assert (
        read_quietly(make_workbook(tmp_path / "a.xlsx", settings=[*SETTINGS, ["orders", "june"]], **sheets)) == PROBLEM
    )


def test_a_workbook_in_a_folder_with_several_tables_needs_its_sheet_named(tmp_path):
    make_workbook(tmp_path / "orders.xlsx", May=ORDERS.replace("2.5", "9"), June=ORDERS)
    assert_fault(make_case(tmp_path, orders=None), "May, June", '"orders.xlsx#May"')
    assert read_quietly(make_case(tmp_path, 'orders = "orders.xlsx#June"', orders=None)) == PROBLEM


def test_numbers_as_identifiers_keep_the_zeros_that_excel_shows(tmp_path):
    def change(book):
        for cell in (book["Orders"]["B2"], book["Orders"]["B5"]):
            cell.value, cell.number_format = 7, "000"
        book["Orders"]["B3"] = 7194681726.0

    orders = read_quietly(edited(whole_case(tmp_path), change)).orders
    assert [order.customer for order in orders] == ["007", "7194681726", "Peña", "007"]


def test_excel_times_and_durations(tmp_path):
    head, first, *_ = typed_orders()
    times = [dt.time(8, 30), dt.timedelta(hours=25, minutes=30), dt.time(0, 15)]
    orders = [[*head, "earliest", "latest", "service_minutes"], [*first, *times]]
    problem = read_quietly(whole_case(tmp_path, Orders=orders, Settings=[*SETTINGS, ["depot.opens", dt.time(6)]]))
    (order,) = problem.orders
    assert (order.earliest, order.latest, order.service_minutes, problem.depot_opens) == (510, 1530, 15, 360)


def test_a_cell_merged_over_rows_holds_for_each(tmp_path):
    def change(book):
        book["Orders"].merge_cells("A2:A3")
        book["Fleet"].merge_cells("D2:D3")

    problem = read_quietly(edited(whole_case(tmp_path), change))
    assert (problem.orders, problem.vehicles[1].hire_cost) == (PROBLEM.orders, 75)


def test_a_formula_needs_its_saved_result(tmp_path):
    path = whole_case(tmp_path, Fleet=VEHICLES.replace("30,75", "30,=25*3"))
    assert_fault(path, "sheet Fleet, row 2, column hire_cost", "formula", "open the workbook")
    assert_fault(patched(path, b"25*3</f><v />", b"25*3</f><v>0</v>"), "column hire_cost", "formula")
    assert read_quietly(patched(path, b"25*3</f><v>0</v>", b"25*3</f><v>75</v>")) == PROBLEM


def test_a_sheet_that_understates_its_size_loses_no_row(tmp_path):
    assert read_quietly(patched(whole_case(tmp_path), b'ref="A1:F5"', b'ref="A1:B2"')) == PROBLEM


def test_damaged_workbooks(tmp_path):
    path = whole_case(tmp_path)
    path.write_bytes(path.read_bytes()[:900])
    assert_fault(path, "damaged")
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    assert_fault(path, "damaged or has a password", "save it again as .xlsx")


def test_a_stray_value_in_the_far_corner_is_refused_before_it_fills_the_memory(tmp_path):
    path = edited(whole_case(tmp_path), lambda book: book["Orders"].cell(1_048_576, 16_384, "x"))
    assert_fault(path, "row 1,048,576 and column 16,384", "stray value")


def test_times_from_24_hours_on_in_a_clock_format(tmp_path):
    def change(book):
        book["Orders"]["G1"] = "latest"
        for row, days in enumerate((1, 1.0625, 0.5), 2):
            book["Orders"].cell(row, 7, days).number_format = "h:mm"

    assert [o.latest for o in read_quietly(edited(whole_case(tmp_path), change)).orders] == [1440, 1530, 720, None]


ROWS = [["date", "customer", "x", "y", "quantity"], [44271, 7, 3, 4, 5], [44271, 7, 6, 8, 7], [44272, "b", 1, 1, 2]]
FORMATS = {(1, 1): '"C"000', (2, 1): '"D"000', (2, 4): '0" kg"'}


def write_xlsx(path, error=False):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in ROWS:
        book.active.append(row)
    for (row, column), pattern in FORMATS.items():
        book.active.cell(row + 1, column + 1).number_format = pattern
    book.active.row_dimensions[4].hidden = True
    if error:
        book.active["C2"] = "#REF!"
    book.save(path)


def write_terse_xlsx(path, error=False):
    """As some programs write it: with a prefix on each tag, and cells that do not name their place."""
    write_xlsx(path, error)
    with zipfile.ZipFile(path) as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml")
    terse = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", re.sub(rb' r="\w+"', b"", sheet)).replace(b"xmlns=", b"xmlns:x=")
    patched(path, sheet, terse)


def write_xls(path, error=False):
    book = xlwt.Workbook()
    book.dates_1904, sheet = True, book.add_sheet("June", cell_overwrite_ok=True)
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, xlwt.easyxf(num_format_str=FORMATS.get((row, column), "General")))
    sheet.row(3).hidden = True
    if error:
        sheet.row(1).set_cell_error(2, "#REF!")
    book.save(str(path))


def write_ods(path, error=False):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="June")
    book.spreadsheet.addElement(settings := table.CalculationSettings())
    settings.addElement(table.NullDate(datevalue="1904-01-01"))
    shown = {(1, 1): "C007", (2, 1): "D007", (2, 4): "7 kg"} | ({(1, 2): "#REF!"} if error else {})
    for row, cells in enumerate(ROWS):
        sheet.addElement(line := table.TableRow(visibility="filter" if row == 3 else "visible"))
        for column, value in enumerate(cells):
            terms = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
            if shown.get((row, column)) == "#REF!":
                terms = {"valuetype": "string", "formula": "of:=#REF!"}
            line.addElement(cell := table.TableCell(**terms))
            cell.addElement(text.P(text=shown.get((row, column), str(value))))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.mark.parametrize(
    ("suffix", "write"), [("xlsx", write_xlsx), ("xlsx", write_terse_xlsx), ("xls", write_xls), ("ods", write_ods)]
)
def test_every_format_is_read_as_it_is_shown(tmp_path, suffix, write):
    write(path := tmp_path / f"orders.{suffix}")
    with pytest.warns(InputWarning, match='row 4: this row is hidden.*hidden_rows = "skip"'):
        orders = read(flat_case(tmp_path, orders=None)).orders
    wanted = [("2025-03-17", "C007", 5), ("2025-03-17", "D007", 7), ("2025-03-18", "b", 2)]
    assert [(order.day, order.customer, order.quantity) for order in orders] == wanted
    assert read_quietly(flat_case(tmp_path, 'hidden_rows = "skip"', orders=None)).orders == orders[:2]
    write(path, error=True)
    assert_fault(tmp_path, "row 2, column x", "spreadsheet error")


def frames():
    return pd.read_csv(io.StringIO(ORDERS), parse_dates=["date"]), pd.read_csv(io.StringIO(VEHICLES))


def test_frames_give_the_same_problem_in_any_dtype():
    orders, vehicles = frames()
    assert from_frames(orders, vehicles, depot=DEPOT) == PROBLEM
    assert from_frames(orders.convert_dtypes(), vehicles.convert_dtypes(), depot=DEPOT) == PROBLEM
    orders = orders.astype({"lat": "float32", "product": "category"}).set_index(["date", "customer"])
    vehicles = vehicles.assign(products=[["Dry"], ["Dry", "Chilled"]]).set_index("type")
    assert from_frames(orders, vehicles, depot=DEPOT) == PROBLEM


def test_faults_in_frames_name_the_index_and_the_argument():
    orders, vehicles = frames()
    orders.loc[2, "quantity"] = float("nan")
    with pytest.raises(InputError) as raised:
        from_frames(orders, vehicles, depot=DEPOT, max_flet=3)
    assert raised.value.faults == (
        "from_frames: 'max_flet' is not a setting; did you mean 'max_fleet'?",
        "orders, row 2, column quantity: the value is missing; fill it in, or delete the row",
    )
    with pytest.raises(InputError, match=r'pass columns=\{"orders": \{"quantity": "kg"\}\} or '):
        from_frames(orders.rename(columns={"quantity": "kg"}).assign(units=1), vehicles, depot=DEPOT)
    with pytest.raises(InputError, match="orders is a list; pass a pandas DataFrame"):
        from_frames([], vehicles, depot=DEPOT)


def test_a_square_frame_is_a_matrix_and_a_path_may_stand_in(tmp_path):
    orders = pd.DataFrame({"date": [1], "customer": [17], "quantity": [5], "product": ["Dry"]})
    km = pd.DataFrame([[0, 5], [6, 0]], index=["depot", 17], columns=["depot", 17])
    problem = from_frames(orders, make_case(tmp_path) / "vehicles.csv", distances=km, speed_kmh=30)
    assert (problem.travel, problem.speed_kmh) == (TravelMatrix(["depot", "17"], [[0, 5], [6, 0]]), 30)


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_a_number_that_is_too_large_for_its_date_format_is_read_as_a_number(tmp_path, suffix):
    rows = [["date", "customer", "x", "y", "quantity"], [20250102, "a", 3, 4, 5], [45660, "b", 6, 8, 1e12]]
    dated = {(1, 0): "yyyy-mm-dd", (2, 0): "yyyy-mm-dd", (2, 4): "[h]:mm"}
    if suffix == "xlsx":
        book = openpyxl.load_workbook(make_workbook(tmp_path / "orders.xlsx", orders=rows))
        for (row, column), pattern in dated.items():
            book.active.cell(row + 1, column + 1).number_format = pattern
    else:
        sheet = (book := xlwt.Workbook()).add_sheet("orders")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, xlwt.easyxf(num_format_str=dated.get((row, column), "General")))
    book.save(tmp_path / f"orders.{suffix}")
    orders = read_quietly(flat_case(tmp_path, orders=None)).orders
    assert [(order.day, order.quantity) for order in orders] == [("2025-01-02", 5), ("2025-01-03", 1e12)]
