import threading

import pytest

import fleetfit
from fleetfit import InputError, Trial
from fleetfit.studies.trial import measured
from support.commands import write_small_case

QUICK = {"iterations": 300, "workers": 1}


@pytest.fixture
def problem(tmp_path):
    return fleetfit.read(write_small_case(tmp_path / "case"))


def test_gaps_use_the_best_plan_and_the_best_bound_of_the_same_problem():
    figures = [("p", 100, 80), ("p", 125, 90), ("p", None, None), ("q", 10, None)]
    trials = [Trial(name, "m", 0, status="", seconds=0, cost=cost, lower_bound=bound) for name, cost, bound in figures]
    assert [t.gap_to_best for t in measured(trials)] == pytest.approx([0, 0.25, None, 0])
    assert [t.gap_to_bound for t in measured(trials)] == pytest.approx([0.1, 0.28, None, None])


def test_a_refusal_is_a_row(problem):
    heard = []
    trials = fleetfit.compare(problem, ["rmh", "tabu"], seeds=[1, 2], on_trial=heard.append, **QUICK)
    assert [(t.method, t.seed) for t in trials] == [("rmh", 1), ("rmh", 2), ("tabu", 1), ("tabu", 2)]
    assert [t.cost for t in trials] == [t.cost for t in heard] == pytest.approx([195, 195, None, None])
    assert trials[2].status == "refused"
    assert "more than one day" in trials[2].note


def test_problems_with_one_name_stay_apart(problem):
    assert len({trial.problem for trial in fleetfit.compare([problem, problem], ["rmh"], **QUICK)}) == 2


def test_an_option_goes_to_the_methods_that_take_it(problem):
    assert [t.status for t in fleetfit.compare(problem, ["rmh", "subset"], sizes=[1], **QUICK)] == ["feasible"] * 2
    with pytest.raises(InputError, match="none of the methods compared takes the option sizes"):
        fleetfit.compare(problem, ["rmh"], sizes=[1])


def test_a_misspelt_method_is_refused_before_any_run(problem):
    with pytest.raises(InputError, match="did you mean union"):
        fleetfit.compare(problem, ["rmh", "unoin"], on_trial=lambda _: pytest.fail("it ran"), **QUICK)


def test_a_stop_ends_the_whole_series(problem):
    stop = threading.Event()
    trials = fleetfit.compare(problem, ["rmh"], seeds=range(50), stop=stop, on_trial=lambda _: stop.set(), **QUICK)
    assert [trial.seed for trial in trials] == [0]
