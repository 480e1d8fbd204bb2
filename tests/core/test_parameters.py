import math
from dataclasses import dataclass

import pytest

from fleetfit import InputError
from fleetfit.core.parameters import Count, Parameters, Positive, Share


@dataclass(frozen=True, kw_only=True)
class Example(Parameters):
    share: Share = 1.0
    rate: Positive = math.inf
    rounds: Count = 1
    slack: float = 0
    retries: int = 0
    steps: tuple[float, ...] = (-1.0,)


def test_values_at_the_ends_of_their_ranges_are_kept():
    assert Example(share=0).share == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("share", 1.01),
        ("share", math.nan),
        ("rate", 0),
        ("rounds", 0),
        ("rounds", 1.5),
        ("slack", -1),
        ("retries", "2"),
    ],
)
def test_a_value_outside_its_range_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"Example: {name} is "):
        Example(**{name: value})
