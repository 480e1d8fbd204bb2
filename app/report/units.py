"""The planner's own units of money, load and distance."""

from dataclasses import dataclass

from fleetfit.core.problem.problem import Problem
from fleetfit.formats.cases.schemas import MILE


@dataclass(frozen=True)
class Units:
    """What the figures of a report are given in. An empty name is a unit that the input does not state.

    Attributes:
        distance: "km" or "miles". Plans always count in km.
    """

    currency: str = ""
    load: str = ""
    distance: str = "km"

    @classmethod
    def of(cls, problem: Problem) -> "Units":
        """The units in which a problem was given."""
        return cls()

    @property
    def prefix(self) -> str:
        """What stands before an amount: a sign such as "$", or a name such as "EUR" and a space."""
        return self.currency + "\N{NO-BREAK SPACE}" if self.currency[-1:].isalpha() else self.currency

    def length(self, km: float) -> float:
        """A distance in the unit of `distance`."""
        return km / MILE if self.distance == "miles" else km
