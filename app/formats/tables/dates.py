"""Dates in any common spelling, turned into ISO day names. A column with no date in it holds plain labels."""

import datetime as dt
import re
import unicodedata
from collections.abc import Collection

from fleetfit.formats.tables.context import CellError

ORDERS = ("dmy", "mdy", "ymd")

_ZONE = r"(?: ?(?:[ap]\.? ?m\b\.?|(?:uhr|uur|hs?|hrs?)\b\.?))? ?"
_ZONE += r"(?:\(?(?-i:[A-Z]{1,5})\b\)?)? ?(?:[-+]\d\d?:?\d*(?: (?-i:[A-Z]{2,5})\b)?)?"
_TIME = re.compile(
    r"(?:^|(?<=\d)[T:_]|,? +(?:(?:at|um|om|à|a las|alle|ore|às|[-@]) +)?)"
    rf"(?:\d{{1,2}}[:h]\d\d(?::\d\d(?:[.,:]\d+)?)?|(?<= )\d\d?\.\d\d\.\d\d(?:\.\d{{3,}}|(?= ?[ap]m))"
    rf"|\d{{1,2}}(?= ?(?:[ap]\.? ?m|uhr)\b)){_ZONE}"
    r"(?: ?[\[(]?[A-Za-z]+/[A-Za-z_]+[\])]?| \([A-Za-z ]+\))?",
    re.I,
)
_BARE_TIME = re.compile(
    rf"(?:,?[T _-]\d\d?\.\d\d(?:\.\d+){{0,2}}|[T _]\d{{4}}(?:\d\d)?(?:\.\d+)?|(?<=\d{{8}})\d{{4}}(?:\d\d)?){_ZONE}"
)
_EPOCH = re.compile(r"(?:/Date\()?(1\d{9})(?:\d{3}|\.\d+)?(?:\)/)?")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. 年]) ?(\d{1,2}) ?[-/. 月] ?(\d{1,4})[.日]?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_WHOLE_DATE = re.compile(r"(?<!\d)(?:(?:19|20)\d\d([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:19|20)\d\d)(?!\d)")
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_WEEKDAY = re.compile(r"^[^\W\d]{2,10}(?:-feira)?\.?,? +(?=\d+[-/.]\d+[-/.]\d)|,? +\(?[^\W\d]{2,10}\.?\)?$")
_WEEKDAYS = "mo tu we th fr sa su di mi do so lu ma ju vi me je ve wo vr za zo gi se te qu sá"
_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mars marzo marco maart mrz mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}

Readings = dict[str, dt.date]
"""The date that a text means under each order of day, month and year in which it is valid."""


class DateOrderError(CellError):
    """The dates can be read in more than one order."""

    def __init__(self, text: str, readings: Readings) -> None:
        super().__init__("it could be " + " or ".join(f"{d.day} {d:%B} {d.year}" for d in readings.values()))
        self.text, self.orders = text, list(readings)


def day_names(texts: Collection[str], order: str | None) -> dict[str, str | CellError]:
    """For each distinct text, its day's name, or what is wrong with it. All texts settle the order together."""
    found_in = {text: readings(text) for text in texts}
    if any(r is None for r in found_in.values()) and all(r is None or t.isdigit() for t, r in found_in.items()):
        return {text: _label(text) for text in texts}
    dates = {text: found for text, found in found_in.items() if found}
    chosen = order or _settle_order(dates)
    names: dict[str, str | CellError] = {}
    for text, found in found_in.items():
        if found is None:
            names[text] = CellError("other rows hold dates; give one such as 2024-06-01")
        elif not found:
            names[text] = CellError("there is no such date; give just a date, such as 2024-06-01")
        elif chosen in found:
            names[text] = found[chosen].isoformat()
        else:
            names[text] = CellError(f"it does not fit the order {chosen} of the other dates; write it as 2024-06-01")
    return names


def date_in(text: str) -> str | None:
    """The part of a file's name that is a date."""
    found = re.search(r"(?<!\d)(\d{4}[-_.]\d\d?[-_.]\d\d?|\d\d?[-_.]\d\d?[-_.]\d{4}|20\d{6})(?!\d)", text)
    return found[1].replace("_", "-") if found else None


def counted_from_1904(text: str) -> str:
    """The date of a serial number in a workbook whose day 0 is 1 January 1904. Any other text stays."""
    return str(dt.date(1904, 1, 1) + dt.timedelta(days=int(text[:5]))) if _SERIAL.fullmatch(text) else text


def is_date(text: str) -> bool:
    """Whether a text is a date, and could hardly be a plain number."""
    if len(text) < 6 or (text.lstrip("-").replace(".", "", 1).isdigit() and not _COMPACT.fullmatch(text)):
        return False
    return not _SERIAL.fullmatch(text) and bool(readings(text))


def _label(text: str) -> str:
    """A day and a month without a year name their day, whatever time follows."""
    bare = _TIME.sub("", text[:80]).strip(" ,")
    return bare if ":" in text and re.search(r"\d[-/.]\d|\d\W*[^\W\d]{3}|[^\W\d]{3}\W*\d", bare) else text


def _settle_order(dates: dict[str, Readings]) -> str:
    """The order under which most dates are valid. A tie that changes any date is for the user to break."""
    valid = {order: [found[order] for found in dates.values() if order in found] for order in ORDERS}
    most = max(map(len, valid.values()))
    best = [order for order in ORDERS if len(valid[order]) == most]
    years = {order: len({date.year for date in valid[order]}) for order in best}
    if "ymd" in best and len(best) > 1 and years["ymd"] >= years[best[0]]:
        best.remove("ymd")  # 24/06/01 is rare, so it is in question only where it keeps the dates closer together
    for text, found in dates.items():
        differing = {order: found[order] for order in best if order in found}
        if len(set(differing.values())) > 1 and not (best == ["dmy", "mdy"] and re.match(r"\d+\.", text)):
            raise DateOrderError(text, differing)
    return best[0]


def readings(text: str) -> Readings | None:
    """The dates that a text may mean. None if it is not meant as a date, and nothing if it is an impossible one."""
    if len(text) > 80:
        return None
    text = _TIME.sub(" ", unicodedata.normalize("NFKC", text)).strip(" ,")
    text = _WEEKDAY.sub(lambda word: "" if word[0].strip(" ,(")[:2].lower() in _WEEKDAYS.split() else word[0], text)
    if _SERIAL.fullmatch(text):
        return dict.fromkeys(ORDERS, dt.date(1899, 12, 30) + dt.timedelta(days=int(text[:5])))
    if found := _EPOCH.fullmatch(text):
        return dict.fromkeys(ORDERS, dt.datetime.fromtimestamp(int(found[1]), dt.UTC).date())
    if (found := _COMPACT.match(text)) and _ends_at(text, found.end()):
        return _certain(*found.groups())
    if (found := _NUMERIC.match(text)) and _ends_at(text, found.end()):
        first, _, middle, last = found.groups()
        if len(first) > 2:
            return _certain(first, middle, last)
        parts = {"dmy": (last, middle, first), "mdy": (last, first, middle), "ymd": (first, middle, last)}
        return {order: date for order, ymd in parts.items() if (date := _date(*ymd))}
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    months, numbers = [_MONTHS[w] for w in re.findall("[a-z]+", plain) if w in _MONTHS], re.findall(r"\d+", plain)
    if months and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _certain(year, str(months[-1]), day)
    return {} if _WHOLE_DATE.search(text) or (months and len(numbers) > 2) else None


def _ends_at(text: str, end: int) -> bool:
    return end == len(text) or bool(_BARE_TIME.fullmatch(text, end))


def _certain(year: str, month: str, day: str) -> Readings:
    date = _date(year, month, day)
    return dict.fromkeys(ORDERS, date) if date else {}


def _date(year: str, month: str, day: str) -> dt.date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day))
    except ValueError:
        return None
