"""Rounds the parts of a sum so that a reader who adds them up gets the rounded sum."""

import math
from collections.abc import Sequence


def apportioned(parts: Sequence[float], decimals: int) -> list[float]:
    """Each part rounded up or down, by the largest remainder method. A part that is round already stays as it is."""
    scale = 10**decimals
    exact = [round(part * scale, 6) for part in parts]
    whole = [math.floor(part) for part in exact]
    missing = round(round(sum(parts), decimals) * scale) - sum(whole)
    for n in sorted(range(len(parts)), key=lambda n: whole[n] - exact[n])[: max(0, missing)]:
        whole[n] += 1
    return [part / scale for part in whole]
