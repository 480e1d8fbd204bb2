from dataclasses import replace

import pytest

from fleetfit import Budget, InputError, generate
from fleetfit.core.plan.offers import standalone_offers
from fleetfit.heuristics.engine.lean.search import LeanSearch
from fleetfit.heuristics.engine.rich.search import RichSearch
from fleetfit.heuristics.engine.tuning import LeanMoves, RichMoves, Schedule, Tuning


def anneal(engine, tuning):
    problem = generate.golden(40)
    (day,) = problem.days
    search = engine(day, standalone_offers(problem, day), 1, lambda tours: None, tuning)
    return search.run((), Budget(iterations=300), 1.0, strict=True)


@pytest.mark.parametrize(
    ("engine", "change"),
    [
        (LeanSearch, {"lean_moves": LeanMoves(blink_rate=0.5)}),
        (LeanSearch, {"lean": Schedule(final_temperature=0.9)}),
        (RichSearch, {"rich_moves": RichMoves(close_route_rate=0.9)}),
        (RichSearch, {"rich": replace(Tuning().rich, final_temperature=0.9)}),
    ],
)
def test_an_engine_follows_the_parameters_that_it_is_given(engine, change):
    usual = anneal(engine, Tuning())
    assert anneal(engine, Tuning(**change)) != usual
    assert anneal(engine, Tuning()) == usual


def test_a_rate_above_one_is_refused_by_name():
    with pytest.raises(InputError, match="RichMoves: blink_rate is 2"):
        RichMoves(blink_rate=2)
