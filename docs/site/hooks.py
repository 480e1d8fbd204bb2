"""MkDocs hooks that make a site of pages which are written to be read in the repository too."""

import html
import logging
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from latex2mathml.symbols_parser import convert_symbol
from mkdocs.structure.files import File, Files

import fleetfit

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
EXPORTS = "<!-- exported names -->"
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_log = logging.getLogger("mkdocs.hooks")


def on_config(config: Any) -> None:
    """Takes the navigation from the README's table of pages."""
    rows = re.findall(r"^\| \[(.+?)\]\(docs/(.+?)\) \|", README.read_text(encoding="utf-8"), re.MULTILINE)
    config.nav = [{"Overview": "index.md"}, *({title: page} for title, page in rows)]


def on_files(files: Files, config: Any) -> None:
    """Adds the README as the front page, and a copy of each file outside docs/ that a page links to."""
    front = re.sub(r"\]\((?!\w+:|#)", "](../", README.read_text(encoding="utf-8")).replace("](../docs/", "](")
    files.append(File.generated(config, "index.md", content=front))
    pages = [file.content_string for file in files.documentation_pages()]
    for path in {path for page in pages for path in re.findall(r"\]\(\.\./([^)#]+)", page)} - {README.name}:
        if (ROOT / path).is_file():
            files.append(File.generated(config, _copy_of(path), abs_src_path=str(ROOT / path)))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Points links that leave docs/ at those copies, and lists the exported names where a page asks for them."""
    markdown = re.sub(r"\]\(\.\./([^)#]+)", lambda link: f"]({_copy_of(link[1])}", markdown)
    names = [name for name in fleetfit.__all__ if name not in ("generate", "plots")]
    names += [f"generate.{name}" for name in fleetfit.generate.__all__]
    names += [f"plots.{name}" for name in fleetfit.plots.__all__]
    names.sort(key=lambda name: ("." in name, name[0].isupper(), name))
    return markdown.replace(EXPORTS, "\n\n".join(f"::: fleetfit.{name}" for name in names))


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """Turns each formula into MathML, which a browser shows without a script. An unknown command is a warning."""

    def rendered(formula: re.Match[str]) -> str:
        # latex2mathml knows the environment aligned only as align*.
        latex = html.unescape(formula[2]).replace("{aligned}", "{align*}")
        mathml = convert(latex, display="block" if formula[1] == "div" else "inline")
        # It also leaves a delimiter behind \big, such as \lceil, as a command.
        mathml = re.sub(r"(?<=>)\\[^<]+", _as_symbol, mathml)
        for command in re.findall(r"\\[^<]+", mathml):
            _log.warning("%s: the formula %r has the unknown command %s", page.file.src_uri, latex, command)
        return mathml

    return _FORMULA.sub(rendered, content)


def _as_symbol(command: re.Match[str]) -> str:
    code = convert_symbol(command[0])
    return f"&#x{code};" if code else command[0]


def _copy_of(path: str) -> str:
    """Where a file of the repository is in the site. A browser shows source as text only under the ending .txt."""
    if path == README.name:
        return "index.md"
    return f"repository/{path}" if path.endswith((".ipynb", ".png")) else f"repository/{path}.txt"
