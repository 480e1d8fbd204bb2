"""How reading time grows with the number of rows: the Bogotá orders, repeated on later dates for new customers."""

import csv
import datetime as dt
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import openpyxl
from common import Table, parser

from fleetfit import read

Rows = list[list[str]]


def repeated(rows: Rows, times: int) -> Rows:
    """The rows, followed by copies that are each 70 days later and have customers of their own."""
    return [
        [str(dt.date.fromisoformat(date) + dt.timedelta(days=70 * copy)), f"{customer}-{copy}", *rest]
        for copy in range(times)
        for date, customer, *rest in rows
    ]


def write_csv(path: Path, rows: Rows, separator: str = ",", encoding: str = "utf-8") -> None:
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=separator).writerows(rows)


def daily_files(folder: Path, header: list[str], rows: Rows) -> None:
    days: dict[str, Rows] = {}
    for row in rows:
        days.setdefault(row[0], [header]).append(row)
    for day, lines in days.items():
        write_csv(folder / f"{day}.csv", lines)


def one_file(folder: Path, header: list[str], rows: Rows) -> None:
    write_csv(folder / "all.csv", [header, *rows])


def european_file(folder: Path, header: list[str], rows: Rows) -> None:
    lines = [[".".join(reversed(date.split("-"))), *(cell.replace(".", ",") for cell in rest)] for date, *rest in rows]
    write_csv(folder / "all.csv", [header, *lines], ";", "utf-16")


def workbook(folder: Path, header: list[str], rows: Rows) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(header)
    for date, customer, *numbers, product in rows:
        sheet.append([dt.date.fromisoformat(date), customer, *map(float, numbers), product])
    book.save(folder / "all.xlsx")


FORMS: dict[str, Callable[[Path, list[str], Rows], None]] = {
    "a CSV file a day": daily_files,
    "one CSV file": one_file,
    "UTF-16, semicolons, decimal commas": european_file,
    "Excel": workbook,
}


def seconds_to_read(case: Path, form: str, header: list[str], rows: Rows, repeats: int) -> float:
    """The least processor time over `repeats` readings."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in ("case.toml", "vehicles.csv"):
            shutil.copyfile(case / file, folder / file)
        (folder / "orders").mkdir()
        FORMS[form](folder / "orders", header, rows)
        times = []
        for _ in range(repeats):
            start = time.process_time()
            count = len(read(folder).orders)
            times.append(time.process_time() - start)
            if count != len(rows):
                raise RuntimeError(f"{form}: read {count} of {len(rows)} rows")
    return min(times)


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--times", type=int, default=10, help="how many times the rows are repeated")
    arguments.add_argument("--repeats", type=int, default=2, help="readings of each case; the fastest counts")
    options = arguments.parse_args()
    case, header, rows = options.data / "bogota", [], []
    for path in sorted((case / "orders").glob("*.csv")):
        with path.open(newline="", encoding="utf-8") as file:
            header, *lines = csv.reader(file)
        rows += lines
    rows = rows[:500] if options.quick else rows
    columns = ["Form", f"{len(rows):,} rows (s)", f"{options.times * len(rows):,} rows (s)", "Ratio"]
    table = Table(options.out / "reading.md", columns, "Processor time to read a case")
    for form in FORMS:
        small, large = (
            seconds_to_read(case, form, header, repeated(rows, times), options.repeats) for times in (1, options.times)
        )
        table.row(form, small, large, large / small)


if __name__ == "__main__":
    main()
