"""Linear limits on the vehicles that go out on one day, owned or hired."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from fleetfit.core.arrays import Floats
from fleetfit.core.problem.day import Day


class DailyRow(NamedTuple):
    """The owned and the hired vehicles that go out, each at its kind's weight, add up to at most `most`.

    Attributes:
        family: The row's name in a model, where its index is the day and then `position`.
        owned: Weights by kind. Other kinds count for 0, here and in `hired`.
        base: For a row of crews, the base whose employed and agency drivers are added to `most`.
    """

    family: str
    owned: Mapping[int, float]
    hired: Mapping[int, float]
    most: float
    position: tuple[int, ...] = ()
    base: int | None = None

    def hiring(self, kind: int) -> float:
        """What the row gains when a hired vehicle of a kind takes the place of an owned one."""
        return self.hired.get(kind, 0) - self.owned.get(kind, 0)

    def slack(self, sent: Floats, hired: Floats) -> Floats:
        """What is left of `most` for each row of the counts by [row, kind]. `hired` is a part of `sent`."""
        kinds = range(sent.shape[1])
        return self.most - sent @ [self.owned.get(k, 0) for k in kinds] - hired @ [self.hiring(k) for k in kinds]


def daily_rows(day: Day) -> Iterator[DailyRow]:
    """The limits that link the kinds on a day."""
    if day.max_hired is not None:
        yield DailyRow("max_hired", {}, dict.fromkeys(range(len(day.vehicles)), 1), day.max_hired)
    for number, (kinds, most) in enumerate(day.hire_groups):
        yield DailyRow("shared_hire_limit", {}, dict.fromkeys(kinds, 1), most, (number,))
    for base in range(day.bases):
        based = {k: vehicle for k, vehicle in enumerate(day.vehicles) if day.roles[k].home == base}
        owned, hired = ({k: v.drivers(hired=is_hired) for k, v in based.items()} for is_hired in (False, True))
        yield DailyRow("crews", owned, hired, 0, (base,), base)
