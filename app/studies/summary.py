"""A comparison by method, as a data frame, Markdown or LaTeX."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from fleetfit.core.plan.tables import Table, frame
from fleetfit.studies.markup import latex_table, markdown_table
from fleetfit.studies.trial import Trial, grouped, measured

HEADERS = (
    "Method",
    "Plans",
    "Optimal",
    "Best",
    "Mean seconds",
    "Mean gap to best",
    "Mean gap to bound",
    "Mean primal integral",
)
_MEANS = {"seconds": ",.1f", "gap_to_best": ".2%", "gap_to_bound": ".2%", "primal_integral": ",.3f"}
"""The figures of a trial that are averaged, each with its format."""


@dataclass(frozen=True, repr=False)
class Summary:
    """One row for each method of a comparison. Printed, it is a Markdown table.

    Attributes:
        columns: `method`; the counts `runs`, `plans`, `optimal` and `best`; and the means `seconds`, `gap_to_best`,
            `gap_to_bound` and `primal_integral`.
        rows: The values. A mean is None unless every run that it covers has the figure.
    """

    columns: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...]

    def to_frame(self) -> Any:
        """The summary as a pandas data frame, indexed by method. Gaps are shares, and a missing mean is NaN.

        Raises:
            UnsupportedError: pandas is not installed.
        """
        return frame(Table(self.columns, self.rows)).astype(dict.fromkeys(_MEANS, float)).set_index("method")

    def to_markdown(self) -> str:
        """The summary as a Markdown table."""
        return markdown_table(HEADERS, cells(self))

    def to_latex(self) -> str:
        """The summary as a LaTeX `tabular`, for the package booktabs."""
        return latex_table(HEADERS, cells(self))

    def __repr__(self) -> str:
        return self.to_markdown()

    def _repr_markdown_(self) -> str:
        return self.to_markdown()


def summarise(trials: Iterable[Trial]) -> Summary:
    """Counts and averages the trials of each method, over all problems and seeds.

    The seconds and the gaps are means over the runs that gave a plan. The primal integral also covers the runs that
    found none, which have a primal gap of 1 throughout.

    Args:
        trials: From `compare` or `read_trials`, or any choice of those. They are measured anew against each other.

    Returns:
        A row for each method.

    Raises:
        InputError: These are not trials, or two different problems have one name.
    """
    rows = []
    for method, runs in grouped(measured(trials), "method").items():
        planned = [trial for trial in runs if trial.cost is not None]
        optimal = sum(trial.status == "optimal" for trial in planned)
        best = sum(trial.gap_to_best == 0 for trial in planned)
        means = [_mean([getattr(t, name) for t in planned]) for name in ("seconds", "gap_to_best", "gap_to_bound")]
        integral = _mean([trial.primal_integral for trial in runs if trial.primal_integral is not None])
        rows.append((method, len(runs), len(planned), optimal, best, *means, integral))
    return Summary(("method", "runs", "plans", "optimal", "best", *_MEANS), tuple(rows))


def cells(summary: Summary) -> list[list[str]]:
    """The rows as text, under `HEADERS`."""
    rows = []
    for method, runs, plans, optimal, best, *means in summary.rows:
        styled = zip(means, _MEANS.values(), strict=True)
        figures = ["-" if mean is None else format(mean, style) for mean, style in styled]
        rows.append([method, f"{plans}/{runs}", str(optimal), str(best), *figures])
    return rows


def _mean(values: Sequence[Any]) -> float | None:
    return fmean(values) if values and None not in values else None
