"""Tables of requirements from Section 5 of Loxton and Lin."""

from fleetfit.core.errors import InputError
from fleetfit.generate import draws
from fleetfit.heuristics.papers.sizing.requirements import MOST_VEHICLES, Requirements


def loxton(types: int = 3, periods: int = 50, max_fleet: int = 50, seed: int = 0) -> Requirements:
    """Needs from 0 to `max_fleet`, fixed and use costs up to 50, and a hire cost of up to twice their sum.

    Args:
        types: The number of vehicle types.
        periods: The number of periods.
        max_fleet: The most vehicles owned, and the largest need.
        seed: The same seed and arguments give the same case.

    Returns:
        The input of `size`.

    Raises:
        InputError: A size or the seed is not a whole number in its range.
    """
    draws.require_sizes("loxton", types=types, periods=periods)
    draws.require_sizes("loxton", least=0, max_fleet=max_fleet)
    if max_fleet > MOST_VEHICLES:
        raise InputError(f"loxton: max_fleet is {max_fleet}; give at most {MOST_VEHICLES:,}")
    rng = draws.stream("loxton", seed)
    fixed, use = rng.integers(1, 5001, (2, types))  # in hundredths
    return Requirements(
        [f"type-{k + 1}" for k in range(types)],
        rng.integers(0, max_fleet + 1, (types, periods)),
        fixed_cost=fixed / 100,
        use_cost=use / 100,
        hire_cost=rng.integers(fixed + use + 1, 2 * (fixed + use) + 1) / 100,
        max_fleet=max_fleet,
    )
