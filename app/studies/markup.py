"""Tables in Markdown and LaTeX whose cells stay plain text. The first column is a label, and the others are figures."""

import re
from collections.abc import Sequence

_MARKDOWN = str.maketrans({c: f"\\{c}" for c in "\\`*_[]"} | {c: f"&#{ord(c)};" for c in "|<>&$~"})
"""Only the first group can be escaped by a backslash in every dialect."""

_LATEX = str.maketrans(
    {c: f"\\{c}" for c in "#$%&_{}"}
    | {c: f"{{{c}}}" for c in "[]*"}  # at the start of a row, they would be read as arguments of the line break
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
    }
)
_LIGATURE = re.compile(r"([-',])(?=\1)")


def markdown_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table with its columns lined up, so that it can be read as it is."""
    texts = [[one_line(cell).translate(_MARKDOWN) for cell in row] for row in (headers, *rows)]
    first, *others = (max(map(len, column)) for column in zip(*texts, strict=True))
    lines = [[label.ljust(first), *map(str.rjust, figures, others)] for label, *figures in texts]
    lines.insert(1, ["-" * first, *(":".rjust(width, "-") for width in others)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def latex_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A `tabular` with the rules of booktabs. Headers are set in two lines, so that it fits the width of a page."""
    head = " & ".join(map(_stacked, headers))
    body = [" & ".join(map(_latex, row)) + r" \\" for row in rows]
    begin = rf"\begin{{tabular}}{{l{'r' * (len(headers) - 1)}}}"
    return "\n".join([begin, r"\toprule", head + r" \\", r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""])


def one_line(text: str) -> str:
    """The text with line breaks and other control characters spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _latex(text: str) -> str:
    return _LIGATURE.sub(r"\1{}", one_line(text).translate(_LATEX))


def _stacked(header: str) -> str:
    words = _latex(header).split()
    if len(words) < 2:
        return "".join(words)
    half = (len(words) + 1) // 2
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{' '.join(words[:half])}\\{' '.join(words[half:])}\end{{tabular}}"
