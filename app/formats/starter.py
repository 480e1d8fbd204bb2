"""The commented starter case of `fleetfit init`. The folder and the workbook come from the same rows."""

import io
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from fleetfit.core.errors import InputError
from fleetfit.formats.atomic import write_atomic
from fleetfit.formats.case_writer import csv_text


class _Setting(NamedTuple):
    key: str
    value: str | float | bool
    note: str
    active: bool = False


_SETTINGS = (
    _Setting("name", "Starter case", "The title of the report.", True),
    _Setting("service_minutes", 15, "Time at each stop, unless the order has its own.", True),
    _Setting("service_minutes_per_unit", 0.01, "Further time for each unit delivered."),
    _Setting("max_fleet", 5, "The most vehicles owned, over all types."),
    _Setting("max_hired", 3, "The most vehicles hired on one day, over all types."),
    _Setting("horizon_days", 7, "Days on which fixed costs are paid. Default: the days with orders."),
    _Setting("split_deliveries", True, "Several vehicles may share one customer's order."),
    _Setting("date_order", "dmy", "Only for dates such as 03/04/2025: dmy or mdy."),
    _Setting("decimal", ",", "Only for numbers such as 1,234 that could be read in two ways."),
    _Setting("depot.lat", 52.09, "Degrees. For a flat map in km, use x and y here and in the orders.", True),
    _Setting("depot.lon", 5.11, "Negative west of Greenwich.", True),
    _Setting("depot.opens", "06:00", "The earliest departure."),
    _Setting("depot.closes", "20:00", "The latest return."),
    _Setting("travel.speed_kmh", 45, "The average speed on the road.", True),
    _Setting("travel.detour", 1.3, "Road distance over straight-line distance.", True),
    _Setting("finance.days_per_year", 250, "Working days in a year. Default: from the weekdays in the orders."),
    _Setting("finance.years", 5, "Spreads purchase_cost and sale_value over so many years."),
    _Setting("drivers.cost_per_day", 180, "Chooses the number of drivers too. Take the wage out of cost_per_hour."),
    _Setting("carrier.per_stop", 60, "Any stop may go by carrier at this price."),
)
_COLUMN_NOTES = {
    "orders": {
        "date": "The day of delivery. One customer's rows on one date are one stop.",
        "customer": "Any name or number.",
        "lat": "The customer's latitude in degrees.",
        "lon": "The customer's longitude in degrees.",
        "quantity": "In the same unit as the vehicles' capacity.",
        "product": "Optional. Only types that carry it may deliver it.",
    },
    "vehicles": {
        "type": "The name of a kind of vehicle. fleetfit chooses how many to own.",
        "capacity": "The most that one trip carries.",
        "fixed_cost": "Paid every day for each vehicle owned, used or not. Or call it fixed_cost_per_month.",
        "use_cost": "Paid for each day on which an owned vehicle goes out.",
        "hire_cost": "Paid for each day of a hired vehicle. Empty: it cannot be hired.",
        "cost_per_km": "Paid by owned and hired vehicles alike.",
        "cost_per_hour": "For driving, service and waiting.",
        "max_hours": "The longest route. Empty: no limit.",
        "products": "What it may carry, with | between names. Empty: everything.",
    },
}
_MORE_COLUMNS = {
    "orders": "earliest, latest, service_minutes, vehicles, load_volume, pickup, carrier_cost",
    "vehicles": "owned, sale_value, max_owned, max_hired, shift_start, max_trips, max_km, capacity_volume",
}
_VEHICLES = (
    ("van", 900, 38, 12, 105, 0.22, 24, 9, "dry"),
    ("cool_van", 800, 49, 14, 135, 0.27, 24, 9, "dry|chilled"),
    ("truck", 2400, 96, 25, 240, 0.48, 27, 9, "dry|chilled"),
)
_CUSTOMERS = (
    ("Bakery", 52.156, 5.388, "dry", (420, 0, 380, 0, 610)),
    ("Canteen", 52.029, 5.081, "chilled", (150, 180, 160, 170, 240)),
    ("Deli", 52.223, 5.176, "chilled", (0, 260, 0, 220, 390)),
    ("Grocer", 52.086, 4.884, "dry", (510, 0, 470, 0, 820)),
    ("Hotel", 52.091, 5.233, "chilled", (210, 0, 0, 190, 450)),
    ("Kiosk", 52.139, 5.041, "dry", (0, 90, 110, 0, 140)),
    ("Market", 51.955, 5.228, "dry", (0, 340, 0, 300, 760)),
    ("School", 52.174, 5.292, "chilled", (130, 120, 140, 110, 0)),
)
_ROWS: dict[str, list[tuple[Any, ...]]] = {
    "orders": [
        (f"2025-03-{17 + day}", name, lat, lon, week[day], product)
        for day in range(5)
        for name, lat, lon, product, week in _CUSTOMERS
        if week[day]
    ],
    "vehicles": list(_VEHICLES),
}


def write_starter(target: Path) -> list[Path]:
    """Write the starter case as a workbook if `target` ends in .xlsx, or else as a folder. Nothing is overwritten."""
    files: dict[Path, str | bytes]
    if target.suffix.casefold() == ".xlsx":
        files = {target: _workbook()}
    else:
        files = {target / "case.toml": _toml()}
        files |= {target / f"{name}.csv": csv_text([list(_COLUMN_NOTES[name]), *rows]) for name, rows in _ROWS.items()}
        if os.path.lexists(target) and not target.is_dir():
            raise InputError(f"{target} is a file; choose another name for the folder")
    if taken := [path for path in files if os.path.lexists(path)]:
        raise InputError(*(f"{path} exists already, and is left as it is; choose another name" for path in taken))
    for path, content in files.items():
        write_atomic(path, content)
    return list(files)


def _toml() -> str:
    lines = ["# A fleetfit case. Replace the rows of orders.csv and vehicles.csv with your own.", "#"]
    for name, notes in _COLUMN_NOTES.items():
        lines += [f"# {name}.csv", *(f"#   {column:<14} {note}" for column, note in notes.items())]
        lines += [f"#   Also possible: {_MORE_COLUMNS[name]}", "#"]
    lines += ["# To use a setting, remove the # in front of it.", ""]
    lines.append('# orders = "orders"'.ljust(34) + "# Another file, or a folder with a file for each day.")
    heading = ""
    for key, value, note, active in _SETTINGS:
        group, _, name = key.rpartition(".")
        if group != heading:
            heading = group
            lines += ["", f"[{heading}]"]
        lines.append(f"{'' if active else '# '}{name} = {json.dumps(value)}".ljust(34) + f"# {note}")
    return "\n".join(lines) + "\n"


def _workbook() -> bytes:
    from openpyxl import Workbook
    from openpyxl.comments import Comment
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    settings = [(key if active else f"# {key}", value, note) for key, value, note, active in _SETTINGS]
    notes = {"setting": "To use a setting, remove the # in front of it.", "value": "", "note": ""}
    for name, rows in {"settings": settings, **_ROWS}.items():
        sheet, columns = book.create_sheet(name), _COLUMN_NOTES.get(name, notes)
        for row in (list(columns), *rows):
            sheet.append(row)
        for cell, note in zip(sheet[1], columns.values(), strict=True):
            cell.font = Font(bold=True)
            cell.comment = Comment(note, "fleetfit", width=280) if note else None
            sheet.column_dimensions[cell.column_letter].width = {"setting": 28, "note": 75}.get(cell.value, 15)
        if name == "orders":
            sheet.column_dimensions["B"].number_format = "@"  # so that a customer typed as 007 keeps its zeros
        sheet.freeze_panes = "A2"
    for name, more in _MORE_COLUMNS.items():
        book["settings"].append((f"# more columns for {name}", None, more))
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
