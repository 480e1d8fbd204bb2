"""Runs the Python blocks and `fleetfit` commands of the README and the manual, page by page, on a short budget."""

import re
import shlex
import shutil

import pytest

from fleetfit.cli import COMMANDS, cli
from fleetfit.core.budget import Budget
from fleetfit.methods import DAY_SOLVERS, METHODS, load_method, options_of
from support.commands import invoke
from support.shared import ROOT

PAGES = [
    "README.md",
    "docs/tutorial.md",
    "docs/baseline.md",
    "docs/cli.md",
    "docs/python.md",
    "docs/report.md",
    "docs/routes.md",
    "docs/drivers.md",
    "docs/models.md",
    "docs/research.md",
    "docs/runs.md",
    "docs/experiments.md",
    "docs/steering.md",
]
BLOCK = re.compile(r"^```(python|sh|bash|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"^(?:\$ )?(?:\S*/)?fleetfit (.*)", re.MULTILINE)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, tmp_path, monkeypatch):
    def limit_to(iterations):
        monkeypatch.setattr(Budget, "of", lambda *_, seed=0, **__: Budget(iterations=iterations, seed=seed))

    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    namespace, ran = {}, 0
    for language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            limit_to(20)
            exec(compile(code, page, "exec"), namespace)
            ran += 1
            continue
        for arguments in COMMAND.findall(code.replace("\\\n", " ")):
            if "../" not in arguments:  # public data is not part of the checkout
                limit_to(1 if arguments.startswith("gap ") else 20)  # an iteration of gap is a pass over all days
                invoke(*shlex.split(arguments, comments=True))
                ran += 1
    assert ran


@pytest.mark.parametrize(
    "page", sorted(str(path.relative_to(ROOT)) for path in [ROOT / PAGES[0], *ROOT.glob("docs/*.md")])
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_command_line_page_is_complete():
    page = text_of("docs/cli.md")
    flags = [p.opts for name in ("plan", "evaluate", "what-if", "compare") for p in cli.get_command(None, name).params]
    assert [names for names in flags if names[0].startswith("-") and not any(name in page for name in names)] == []
    assert [name for name in (*COMMANDS, *METHODS, *DAY_SOLVERS) if f"`{name}" not in page] == []


def test_the_python_page_lists_every_option_of_a_method():
    page = text_of("docs/python.md")
    options = {option for method in METHODS for option in options_of(load_method(method))}
    assert [name for name in options if not re.search(rf"\b{name}\b", page)] == []
