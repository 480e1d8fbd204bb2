"""Names in cells: they stay text, and no spreadsheet takes one for a formula."""

import re
import unicodedata
from collections.abc import Iterable
from urllib.parse import quote, unquote

from fleetfit.formats.tables.context import CellError
from fleetfit.formats.tables.grid import UNCALCULATED, Cell, Formatted

_ERRORS = frozenset({"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"})
NO_RESULT = _ERRORS | {UNCALCULATED}
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")
_GUARDED = re.compile(r"'[-=+@\d]")
_RISKY = re.compile(r"[=+@]|-(?![\d.]+$)")


def check_result(cell: Cell) -> None:
    """Refuse what a spreadsheet left in place of a value."""
    if cell == UNCALCULATED:
        raise CellError("its result was not saved; open the workbook in Excel or LibreOffice, and save it")
    if cell in _ERRORS:
        raise CellError("that is a spreadsheet error; correct the formula, or type the value")


def parse_name(cell: Cell, exact: bool = False) -> str:
    """The name in a cell, without stray spaces and the marks that keep it text in a spreadsheet."""
    if not isinstance(cell, str):
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if isinstance(cell, Formatted):
        return str(cell).strip()
    if exact:
        return unquote(cell.strip(), errors="replace")
    text = cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell.replace("\u200b", "")).strip()
    if text.isalnum() and text not in ("NaN", "nan", "NULL"):
        return text
    check_result(text)
    if text in ("NaN", "nan", "NULL"):
        raise CellError("that marks a lost value; fill it in, or leave it empty")
    if _ROUNDED.fullmatch(text):
        raise CellError("a spreadsheet has rounded this long number; export the column again as text")
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text[1:] if _GUARDED.match(text) else " ".join(text.split())


def guarded(name: str) -> str:
    """A name for a CSV cell, behind an apostrophe if it would start a formula. `parse_name` takes that off."""
    return f"'{name}" if _RISKY.match(name) else name


def encoded(name: str) -> str:
    """A name as `exact_names` reads it."""
    text = quote(name, safe="", errors="replace")
    return f"%2D{text[1:]}" if text.startswith("-") else text


class Spellings:
    """Known names, to which another spelling is matched if it differs only in letter case."""

    def __init__(self, names: Iterable[str], exact: bool = False) -> None:
        self.names = dict.fromkeys(names)
        self._folded: dict[str, str | None] = {}
        self._members: dict[str, dict[str, None]] = {}
        if not exact:
            for name in self.names:
                self._folded[name.casefold()] = None if name.casefold() in self._folded else name

    def find(self, name: str) -> str | None:
        """The known name that `name` stands for."""
        return name if name in self.names else self._folded.get(name.casefold())

    def add_member(self, group: str, name: str) -> None:
        """Lets a name stand for a known one too, as a model does for each type that its vehicles became."""
        self._members.setdefault(group.casefold(), {})[name] = None

    def find_all(self, name: str) -> list[str]:
        """All known names that `name` stands for."""
        return list(self._members.get(name.casefold()) or filter(None, [self.find(name)]))

    def respelt(self, names: Iterable[str | None]) -> list[str | None]:
        """The names, each in its known spelling if it has one."""
        return [(self.find(name) or name) if name else name for name in names]
