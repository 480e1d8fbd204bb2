"""From a file to its text, in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from fleetfit.core.errors import InputError
from fleetfit.formats import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)]
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|(?<![\x41-\x7a])[\x80-\xff]{3}")


def read_bytes(path: Path) -> bytes:
    """The content of a file that is within the size limit."""
    try:
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            raise InputError(
                f"{path}: the file has {size / 1e6:,.0f} MB, and the limit is {limits.FILE_BYTES / 1e6:,.0f} MB; "
                "check that it is the right one"
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file or folder; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}); check the path") from None


def decode(
    data: bytes,
    source: str,
    encoding: str | None = None,
    *,
    guessed: Callable[[str, str], None] | None = None,
) -> str:
    """The text, with every line ending as a newline.

    A file's own mark comes first, then UTF-8, then `encoding`, so one setting serves a case whose files differ.
    A code page that has to be guessed is given to `guessed`, with words that show its effect.
    """
    text = _decoded(data, source, encoding, guessed)
    if "\0" in (text := text.rstrip("\0\x1a")):
        raise InputError(f"{source}: this is not a text file; save it as text in UTF-8")
    text = text.replace("\ufeff", "")
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    return re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text  # as copied from a web page


def _decoded(data: bytes, source: str, encoding: str | None, guessed: Callable[[str, str], None] | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        chosen = marked or encoding or ("utf-8" if guessed and _is_mostly_utf8(data) else _code_page(data))
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{source}, line {line}: this is not {chosen} text; save the file as UTF-8") from None
    if guessed and not encoding and "\0" not in text:
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
        example = f", which gives {word[0]!r}" if word else ""
        guessed(chosen, example)
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd) and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) and not odd.count(0) else None


def _is_mostly_utf8(data: bytes) -> bool:
    """A stray byte in UTF-8 text must not turn every accent in it into two wrong letters."""
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > 2 * broken


def _code_page(data: bytes) -> str:
    """Western European, unless whole words are beyond ASCII. Statistics cannot tell the Latin pages apart."""
    if _NOT_WESTERN.search(data) or re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[^\n,;\t]{0,40}[\x80-\xff][^\n,;\t]*", data[:1_000_000])[:2000])
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        return best.encoding if best else "latin-1"
    return "cp1252"
