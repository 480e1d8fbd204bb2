"""What a second buys in the plan and in the bound, as predicted from what the last ones have bought.

A search that has had t seconds is taken to end `E(t) = E(s) (s / t)^a` above its limit. The second half of a turn of s
seconds gained `E(s / 2) - E(s)`, which gives E(s). So one more second buys `a E(t) / t`. A prover is expected to gain
at a part of the rate of the second half of its own time. These are estimates: they choose what runs next, and no bound
rests on them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fleetfit.core.parameters import Parameters, Positive, Share

_INSTANT = 1e-6
"""Stands in for a time of 0."""


@dataclass(frozen=True, kw_only=True)
class ReturnParameters(Parameters):
    """The numbers of the prediction.

    Attributes:
        exponent: a.
        lasting: The share of a turn's late gain that more time would add to. The rest came from cooling.
        least_excess: The least share of the gap that E counts as, since a search may jump after a lull.
        most_excess: The most.
        fading: The part of its latest rate that a prover is expected to keep up.
        hope: The share of the gap that a stalled prover is still expected to close in as much time again.
    """

    exponent: Positive = 0.5
    lasting: Share = 0.75
    least_excess: Share = 0.005
    most_excess: Share = 0.5
    fading: Share = 0.5
    hope: Share = 0.03


@dataclass
class SearchReturns:
    """The prediction for the search.

    Attributes:
        seconds: The time that it has had.
    """

    parameters: ReturnParameters
    seconds: float = 0.0
    _excess: float = 0.0

    def add_turn(self, seconds: float, trail: Sequence[tuple[float, float]]) -> None:
        """Takes in a turn, with the seconds into it and the cost at its start, and whenever the cost fell."""
        p, self.seconds = self.parameters, self.seconds + max(seconds, _INSTANT)
        if trail:
            earlier = [cost for moment, cost in trail if moment <= seconds / 2] or [trail[0][1]]
            self._excess = p.lasting * (earlier[-1] - trail[-1][1]) / (2**p.exponent - 1)

    def excess(self, more: float) -> float:
        """E, after so many more seconds."""
        return float(self._excess * (self.seconds / (self.seconds + more or _INSTANT)) ** self.parameters.exponent)

    def rate(self, more: float, gap: float) -> float:
        """What the last of so many more seconds takes off the gap. That is 0 before the first turn."""
        if not self.seconds:
            return 0.0
        p = self.parameters
        return (
            p.exponent * min(max(self.excess(more), p.least_excess * gap), p.most_excess * gap) / (self.seconds + more)
        )

    def spare(self, more: float, loss: float) -> float:
        """How many of so many more seconds it can do without, if the plan may end dearer by `loss`."""
        excess = self.excess(more)
        kept = (excess / (excess + loss)) ** (1 / self.parameters.exponent) if excess else 0.0
        return float((1 - kept) * (self.seconds + more))


@dataclass
class ProverReturns:
    """The prediction for one prover."""

    parameters: ReturnParameters
    _seconds: list[float] = field(default_factory=lambda: [0.0])
    _gained: list[float] = field(default_factory=lambda: [0.0])

    @property
    def seconds(self) -> float:
        """The time that it has had."""
        return self._seconds[-1]

    def add_turn(self, seconds: float, gain: float) -> None:
        """Takes in a turn, and by how much it narrowed the gap."""
        self._seconds.append(self.seconds + max(seconds, _INSTANT))
        self._gained.append(self._gained[-1] + gain)

    def rate(self, gap: float) -> float:
        """What the next second takes off the gap. That is infinite before the first turn."""
        if not self.seconds:
            return math.inf
        p, half = self.parameters, self.seconds / 2
        lately = self._gained[-1] - float(np.interp(half, self._seconds, self._gained))
        return p.fading * min(lately / half, gap / self.seconds) + p.hope * gap / self.seconds
