"""A Pyomo model as the text of an LP or MPS file."""

import re
import tempfile
import unicodedata
from pathlib import Path
from typing import Any

from pyomo.core import Objective

_OTHER = re.compile(r"[^A-Za-z0-9_]")
_NO_UPPER_BOUND = re.compile(r"^ UI BOUND (\S+) 10E20$", re.MULTILINE)
"""Pyomo's spelling of an integer without a limit, which some readers warn of."""
_LONGEST_LABEL = 90
"""Leaves room for the writers' own affixes within the 100 characters that the strictest readers take."""


def model_text(model: Any, file_format: str, names: dict[int, str] | None = None) -> str:
    """The model in the format "lp" or "mps", with names such as `drive(2025_03_15,depot,c7,0,van)`.

    `names` receives the name of each variable and row, under its `id`.
    """
    import pyomo.environ  # noqa: F401  (registers the writers)

    options: dict[str, Any] = {"labeler": _Labeler({} if names is None else names)}
    minimises = all(goal.is_minimizing() for goal in model.component_data_objects(Objective, active=True))
    if file_format == "mps" and minimises:
        options["skip_objective_sense"] = True  # minimising is the default, and not every reader knows the section
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model.{file_format}")
        model.write(str(path), io_options=options, int_marker=file_format == "mps")
        text = path.read_text(encoding="utf-8")
    return _NO_UPPER_BOUND.sub(r" PL BOUND \1", text) if file_format == "mps" else text


class _Labeler:
    """Names that every solver reads. Names that differ only in other characters get a number to tell them apart."""

    def __init__(self, names: dict[int, str]) -> None:
        self._names = names
        self._count: dict[str, int] = {}

    def __call__(self, component: Any) -> str:
        label = _plain(component.parent_component().local_name)
        if (index := component.index()) is not None:
            label += f"({','.join(map(_plain, index if isinstance(index, tuple) else (index,)))})"
        label = label[:_LONGEST_LABEL]
        self._count[label] = count = self._count.get(label, 0) + 1
        self._names[id(component)] = name = label if count == 1 else f"{label}#{count}"
        return name


def _plain(name: object) -> str:
    if (text := str(name)).isascii():
        return _OTHER.sub("_", text)
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return _OTHER.sub("_", "".join(letters))
