"""The marks of an .xlsx sheet. Its XML is searched, not parsed, since most sheets have none and parsing is slow."""

import io
import posixpath
import re
import zipfile
from xml.etree.ElementTree import fromstring

from fleetfit.formats import limits
from fleetfit.formats.tables.grid import UNCALCULATED
from fleetfit.formats.tables.marks import Marks, shows_name

_PREFIX = re.compile(rb"(</?)\w+:")
_UNPLACED = re.compile(rb'<(?:c|row)(?! r=")[ >/]')
_ROW_OR_CELL = re.compile(rb"<(row|c)\b([^>]*)>")
_ERROR = re.compile(rb' t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)')
_FORMULA = re.compile(rb"<f\b(?:[^>]*/>|[^>]*>[^<]*</f>)\s*(?:<v>([^<]*))?")
_HIDDEN = re.compile(rb' hidden="(?:1|true)"')
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_FAR_RIGHT = re.compile(rb'<c r="([A-Z]{2,})\d+"[^>/]*>')
_PLACE = re.compile(rb' r="([A-Z]*)(\d+)"')
_LETTERS = 26
_DATE_FORMATS = frozenset(map(str, (*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59))))
"""The built-in number formats that show a date or a time."""


class Excel:
    """An .xlsx or .xlsm file."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").casefold(): name for name in archive.namelist()}
        book = fromstring(self._read("xl/workbook.xml"))
        links = fromstring(self._read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self._paths = {
            sheet.get("name"): posixpath.join("/xl", targets[link]).lstrip("/")
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for name, link in sheet.attrib.items()
            if name.endswith("}id")
        }
        flags = {name for part in book for name, value in part.attrib.items() if value in ("1", "true")}
        self._from_1904, self._recalculates = "date1904" in flags, "fullCalcOnLoad" in flags
        styles = fromstring(self._read("xl/styles.xml") if "xl/styles.xml" in self._names else "<none/>")
        codes = {f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/{*}numFmt")}
        patterns = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        self._formats = {number: pattern for number, pattern in enumerate(patterns) if shows_name(pattern)}
        used = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        dated = [b"%d" % n for n, code in enumerate(used) if code in _DATE_FORMATS or _shows_date(codes.get(code, ""))]
        self._large_date = re.compile(
            rb' s="(?:%s)"(?=[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>(?:\d{7}|[\d.]+[eE]\+?\d))' % b"|".join(dated)
        )

    def of(self, title: str) -> Marks:
        """The marks of a sheet."""
        xml = self._sheet(title)
        if _UNPLACED.search(xml):
            xml = _with_places(xml)
        marks = Marks(from_1904=self._from_1904, extent=_extent(xml))
        marks.has_large_dates = bool(self._large_date.search(xml))
        marks.merged = [(int(top) - 1, int(bottom) - 1, _column(name)) for name, top, bottom in _MERGED.findall(xml)]
        tags = (_tag(xml, found.start()) for found in _HIDDEN.finditer(xml))
        marks.hidden = {_place(tag, len(tag))[0] for tag in tags if tag.startswith(b"<row ")}
        marks.texts = {_place(xml, found.start()): found[1].decode() for found in _ERROR.finditer(xml)}
        for number, pattern in self._formats.items():
            styled = (found.start() for found in re.finditer(b' s="%d"' % number, xml))
            marks.formats |= {_place(xml, at): pattern for at in styled if _tag(xml, at).startswith(b"<c ")}
        # Programs that write formulas save no result, or a 0 and a request to calculate on opening.
        for found in _FORMULA.finditer(xml):
            is_placeholder = self._recalculates and found[1] == b"0"
            if is_placeholder or (not found[1] and b' t="str"' not in _tag(xml, found.start())):
                marks.texts[_place(xml, found.start())] = UNCALCULATED
        return marks

    def without_large_dates(self, title: str) -> bytes:
        """The workbook, with a sheet's numbers that are too large for a date no longer formatted as one."""
        changed = self._names[posixpath.normpath(self._paths[title]).casefold()]
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
            for name in self._archive.namelist():
                data = self._large_date.sub(b"", self._sheet(title)) if name == changed else self._archive.read(name)
                archive.writestr(name, data)
        return copy.getvalue()

    def _sheet(self, title: str) -> bytes:
        xml = self._read(self._paths[title])
        return xml if b"<sheetData" in xml else _PREFIX.sub(rb"\1", xml)

    def _read(self, path: str) -> bytes:
        return self._archive.read(self._names[posixpath.normpath(path).casefold()])


def _shows_date(pattern: str) -> bool:
    return bool(re.search("(?i)[dmyhs]", re.sub(r'"[^"]*"|\\.|\[[^\]]{3,}\]', "", pattern)))


def _tag(xml: bytes, at: int) -> bytes:
    """The last tag that opens before a position, up to it."""
    return xml[xml.rfind(b"<", 0, at) : at]


def _place(xml: bytes, at: int) -> tuple[int, int]:
    found = _PLACE.search(_tag(xml, at))
    assert found is not None
    return int(found[2]) - 1, _column(found[1])


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * _LETTERS + letter - ord("@")
    return number - 1


def _extent(xml: bytes) -> tuple[int, int]:
    if (last := max(xml.rfind(b"</v>"), xml.rfind(b"</is>"))) < 0:
        return 0, 0
    cell = xml.rfind(b"<c ", 0, last)
    rows = _place(xml, xml.index(b">", cell))[0] + 1
    if rows * _LETTERS**3 <= limits.SHEET_CELLS:
        return rows, _LETTERS
    return rows, max((_column(letters) + 1 for letters in set(_FAR_RIGHT.findall(xml))), default=_LETTERS)


def _with_places(xml: bytes) -> bytes:
    """The XML with each row and cell naming its place first, which a program may leave out or put last."""
    from xlsxwriter.utility import xl_col_to_name  # slow to import, and seldom needed

    row, column = 0, -1

    def placed(found: re.Match[bytes]) -> bytes:
        nonlocal row, column
        stated, rest = _PLACE.search(found[2]), _PLACE.sub(b"", found[2])
        if found[1] == b"row":
            row, column = int(stated[2]) if stated else row + 1, -1
            return b'<row r="%d"%s>' % (row, rest)
        column = _column(stated[1]) if stated else column + 1
        return b'<c r="%s%d"%s>' % (xl_col_to_name(column).encode(), int(stated[2]) if stated else row, rest)

    return _ROW_OR_CELL.sub(placed, xml)
