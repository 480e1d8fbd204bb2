"""The search tree in a plan's trace."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any

from fleetfit.core.errors import InputError
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.trace import Node, Round
from fleetfit.formats.wording import some
from fleetfit.plots.canvas import GREY, PLAIN, axes, label_chart, legend, style
from fleetfit.studies.markup import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELLED = 40
"""A tree of more nodes has no room for their decisions."""
_LONGEST_DECISION = 70
_ROW_INCHES = 0.24
_LABEL_LEVELS = 24
"""The room for the labels of an outline, in levels of depth."""

Places = dict[int, tuple[float, float]]


def tree(run: Plan | Iterable[Round | Node], *, ax: "Axes | None" = None) -> "Axes":
    """Draws the nodes that a search worked on, each marked by how it ended.

    Up to 40 nodes are an outline, with each node's number, decision and own bound. A bound that is not proven is
    called an estimate. A larger tree is drawn from the root down, without labels. To read a part of it, pass those
    nodes: one whose parent is missing is drawn as a root.

    Args:
        run: A plan from `bap` or `exact`, or steps of its `trace`.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: There is no node to draw.
        UnsupportedError: matplotlib is not installed.
    """
    steps = run.trace if isinstance(run, Plan) else run
    nodes = {step.number: step for step in steps if isinstance(step, Node)} if isinstance(steps, Iterable) else {}
    if not nodes:
        raise InputError("there is no node to draw: only bap and exact branch, if they must, and a trace is not saved")
    parents = {n: node.parent for n, node in nodes.items() if node.parent in nodes and node.parent is not None}
    levels = _depth_first(nodes, parents)
    if is_outline := len(nodes) <= MOST_LABELLED:
        ax = axes(ax, (10, 1.5 + _ROW_INCHES * len(nodes)))
        places: Places = {number: (level, row) for row, (number, level) in enumerate(levels.items())}
        for number, place in places.items():
            offset: dict[str, Any] = {"xytext": (9, 0), "textcoords": "offset points", "va": "center", "fontsize": 9}
            ax.annotate(_label(nodes[number]), place, **offset, **PLAIN)
        ax.set(xlim=(-0.5, max(levels.values()) + _LABEL_LEVELS), ylim=(len(nodes) - 0.5, -0.5))
        ax.set_axis_off()
    else:
        ax, places = axes(ax, (10, 5.5)), _from_the_root_down(levels, parents)
        ax.invert_yaxis()
        ax.set_xticks([])
        ax.locator_params(axis="y", integer=True)
        ax.spines["bottom"].set_visible(False)
    _draw(ax, nodes, parents, places, is_outline=is_outline)
    bound = run.lower_bound if isinstance(run, Plan) else nodes[max(nodes)].global_bound
    title = f"{some(len(nodes), 'node')}; " + ("no proven bound" if bound is None else f"global bound {bound:,.2f}")
    label_chart(ax, title + (f"; best plan {run.cost:,.2f}" if isinstance(run, Plan) else ""), "", "Depth")
    return ax


def _depth_first(nodes: Mapping[int, Node], parents: Mapping[int, int]) -> dict[int, int]:
    """Each node's level below its root, in depth-first order."""
    children: dict[int | None, list[int]] = {}
    for number in sorted(nodes, reverse=True):
        children.setdefault(parents.get(number), []).append(number)
    levels, stack = {}, [(root, 0) for root in children.get(None, [])]
    while stack:
        number, level = stack.pop()
        levels[number] = level
        stack += [(child, level + 1) for child in children.get(number, [])]
    if len(levels) < len(nodes):
        raise InputError("these nodes are not a tree: one of them is its own ancestor")
    return levels


def _from_the_root_down(levels: Mapping[int, int], parents: Mapping[int, int]) -> Places:
    """The leaves stand side by side, and each other node above the middle of its children."""
    below: dict[int, list[float]] = {}
    places: Places = {}
    leaves = 0
    for number in reversed(list(levels)):
        if number not in below:
            leaves += 1
        x = fmean(below.get(number, [-leaves]))
        places[number] = x, levels[number]
        if number in parents:
            below.setdefault(parents[number], []).append(x)
    return places


def _draw(
    ax: "Axes", nodes: Mapping[int, Node], parents: Mapping[int, int], places: Places, *, is_outline: bool
) -> None:
    from matplotlib.collections import LineCollection

    edges: list[Sequence[tuple[float, float]]] = []
    for child, parent in parents.items():
        corner = [(places[parent][0], places[child][1])] if is_outline else []
        edges.append([places[parent], *corner, places[child]])
    ax.add_collection(LineCollection(edges, colors=GREY, linewidths=0.6, zorder=1))
    entries = {}
    for index, (outcome, count) in enumerate(Counter(node.outcome for node in nodes.values()).items()):
        line: dict[str, Any] = style(index) | {"linestyle": "", "markersize": 7 if is_outline else 4}
        entries[f"{outcome} ({count:,})"] = line
        ax.plot(*zip(*(places[n] for n, node in nodes.items() if node.outcome == outcome), strict=True), **line)
    legend(ax, entries)


def _label(node: Node) -> str:
    decision = one_line(node.branch)
    if len(decision) > _LONGEST_DECISION:
        decision = decision[: _LONGEST_DECISION - 1] + "\N{HORIZONTAL ELLIPSIS}"
    bound = "" if node.bound is None else f"   ({'bound' if node.proven else 'estimate'} {node.bound:,.2f})"
    return f"{node.number}: {decision}{bound}"
