"""What all plots share: the axes, colours, and labels that stay plain text."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from fleetfit.core.errors import InputError, UnsupportedError
from fleetfit.studies.markup import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLAIN: Mapping[str, Any] = {"parse_math": False, "usetex": False}
"""Without these, matplotlib reads a name between dollar signs as a formula."""

GREY = "#555555"
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c564b")
_MARKERS = "os^vPX*"
"""One fewer than the colours, so that a pair of both comes round only after 56 series."""


def axes(given: "Axes | None", size: tuple[float, float] = (7.5, 4.5)) -> "Axes":
    """The given axes, or those of a new figure of so many inches."""
    try:
        from matplotlib.axes import Axes
    except ImportError:
        raise UnsupportedError('plots need matplotlib; install it with: pip install "fleetfit[plots]"') from None
    if given is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(given, Axes):
        raise InputError(f"ax is a {type(given).__name__}; give matplotlib axes, or none for a new figure")
    return given


def style(number: int) -> dict[str, Any]:
    """The colour and the marker of a series. The markers tell series apart in print too."""
    return {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def legend(ax: "Axes", entries: Mapping[str, Mapping[str, Any]]) -> None:
    """A legend to the right of the axes, from each label and the style of its line."""
    from matplotlib.lines import Line2D

    if not entries:
        return
    handles = [Line2D([], [], **line) for line in entries.values()]
    # The labels are set afterwards, as matplotlib hides one that begins with an underscore.
    box = ax.legend(handles, ["."] * len(handles), loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    for text, label in zip(box.get_texts(), entries, strict=True):
        text.set(text=one_line(label), **PLAIN)


def label_chart(ax: "Axes", title: str, x: str, y: str) -> None:
    """Names a chart and its axes."""
    ax.set_title(one_line(title), **PLAIN)
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
