"""The planner's own units of money, load and distance."""

from dataclasses import dataclass

from fleetfit.core.problem.inspection import Inspection
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import money

_KM_A_MILE = 1.609344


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
        read = problem.inspection or Inspection()
        return cls(problem.currency, read.load_unit, read.distance_unit)

    @property
    def prefix(self) -> str:
        """What stands before an amount: a sign such as "$", or a name such as "EUR" and a space."""
        return self.currency + "\N{NO-BREAK SPACE}" if self.currency[-1:].isalpha() else self.currency

    @property
    def speed(self) -> str:
        """The unit of speed that goes with `distance`."""
        return "mph" if self.distance == "miles" else "km/h"

    def money(self, value: float, *, signed: bool = False, decimals: int = 2) -> str:
        """An amount with its currency, behind any sign."""
        text = money(value, signed=signed, decimals=decimals)
        return self.prefix + text if text[0].isdigit() else text[0] + self.prefix + text[1:]

    def length(self, km: float) -> float:
        """A distance in the unit of `distance`."""
        return km / _KM_A_MILE if self.distance == "miles" else km
