"""The primal integral, and the summary by method in its three forms."""

import html
import math
import re
import string
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from fleetfit import InputError, Plan, Progress, Trial, summarise
from fleetfit.studies.trial import measured


def run(method, *history, seconds=10.0, problem="p", **more):
    """A trial whose costs over time are `history`."""
    if not history:
        return Trial(problem, method, 0, **{"status": "no plan", "seconds": seconds} | more)
    steps = [Progress(moment, "", cost) for moment, cost in history]
    plan = Plan(fleet={}, days=[], cost=history[-1][1], history=steps, seconds=seconds)
    return Trial(problem, method, 0, **{"status": "feasible", "cost": plan.cost, "seconds": seconds} | more, plan=plan)


@settings(max_examples=40)
@given(st.lists(st.lists(st.tuples(st.integers(0, 12), st.integers(-3, 9)), max_size=4), min_size=1, max_size=3))
def test_the_primal_integral_is_the_sum_over_each_second(histories):
    histories = [sorted(history, key=lambda point: -point[1]) for history in histories]
    trials = [run("m", *history, seconds=12, settings={"time_limit": 10}) for history in histories]
    best = min((cost for history in histories for _, cost in history), default=None)
    for history, trial in zip(histories, measured(trials), strict=True):
        if best is None:
            assert trial.primal_integral is None
            continue
        costs = [min((cost for moment, cost in history if moment <= second), default=None) for second in range(10)]
        gaps = [1 if c is None or c * best < 0 else abs(c - best) / (max(abs(c), abs(best)) or 1) for c in costs]
        assert trial.primal_integral == pytest.approx(sum(gaps))


def test_a_history_cannot_flatter_its_function():
    honest = run("m", (1, 200), (4, 100))
    boastful = run("m", (0, 50), (0, math.nan), (0, math.inf), (1, 200), (4, 100))
    late = replace(honest, plan=replace(honest.plan, seconds=7))  # its own clock began 3 s into the trial
    silent = replace(honest, plan=replace(honest.plan, history=()))
    assert [t.primal_integral for t in measured([honest, boastful, late, silent])] == [2.5, 2.5, 5.5, 10]


TRIALS = [
    run("a", (1, 100), seconds=2, status="optimal", lower_bound=100),
    run("b", (2, 125), seconds=4),
    run("a", (1, 10), seconds=4, problem="q"),
    run("b", seconds=6, problem="q"),
    run("c", seconds=0, status="refused"),
]


def test_the_summary_counts_and_averages():
    summary = summarise(TRIALS)
    assert summary.rows == (
        ("a", 2, 2, 1, 2, 3, 0, None, 1),
        ("b", 2, 1, 0, 0, 4, 0.25, 0.2, pytest.approx((2 + 2 * 0.2 + 6) / 2)),
        ("c", 1, 0, 0, 0, None, None, None, None),
    )
    frame = summary.to_frame()
    assert frame.loc["b", "gap_to_best"] == 0.25
    assert math.isnan(frame.loc["c", "seconds"])
    assert r"b & 1/2 & 0 & 0 & 4.0 & 25.00\% & 20.00\% & 4.200 \\" in summary.to_latex().splitlines()
    assert len(summarise([]).to_markdown().splitlines()) == 2


def test_only_trials_of_one_problem_are_measured_against_each_other():
    with pytest.raises(InputError, match="different problems"):
        summarise([run("a", settings={"problem": "1"}), run("b", settings={"problem": "2"})])
    with pytest.raises(InputError, match="not str"):
        summarise("out/compare")


NAMES = st.text(string.punctuation + "ab", min_size=1) | st.sampled_from(["<b>x</b>", "&amp;", "[a](b)", r"a\|b"])


@given(NAMES)
def test_a_name_stays_text_in_markdown(name):
    page = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(summarise([run(name)]).to_markdown())
    first, *others = re.findall(r"<td.*?>(.*?)</td>", page)
    assert "<" not in first
    assert (html.unescape(first), others) == (name, ["0/1", "0", "0", "-", "-", "-", "-"])


def test_a_name_stays_text_in_latex():
    row = summarise([run("[a]_1 & 5% \\input{x} $^~#--\n")]).to_latex().splitlines()[4]
    assert row.partition(" & 0/1")[0] == (
        r"{[}a{]}\_1 \& 5\% \textbackslash{}input\{x\} \$\textasciicircum{}\textasciitilde{}\#-{}-\textbackslash{}n"
    )
