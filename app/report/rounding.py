"""Rounds the parts of a sum so that a reader who adds them up gets the rounded sum."""

import math
from collections.abc import Sequence


def apportioned(parts: Sequence[float], decimals: int, total: float | None = None) -> list[float]:
    """Each part rounded up or down, by the largest remainder method. A part that is round already stays as it is.

    `total` is the sum as it was worked out elsewhere, which may round the other way at a half.
    """
    scale = 10**decimals
    exact = [round(part * scale, 6) for part in parts]
    whole = [math.floor(part) for part in exact]
    missing = round(round(sum(parts) if total is None else total, decimals) * scale) - sum(whole)
    broken = [n for n in range(len(parts)) if whole[n] != exact[n]]
    for n in sorted(broken, key=lambda n: whole[n] - exact[n])[: max(0, missing)]:
        whole[n] += 1
    return [part / scale for part in whole]


def percentages(amounts: Sequence[float]) -> list[int | None]:
    """Each amount above 0 as a whole percentage of all such amounts. They add up to 100."""
    spent = sum(amount for amount in amounts if amount > 0)
    shares = apportioned([100 * amount / spent if amount > 0 else 0.0 for amount in amounts], 0)
    return [round(share) if amount > 0 else None for share, amount in zip(shares, amounts, strict=True)]
