"""Adjacent string removal, the ruin of SISR (Christiaens and Vanden Berghe 2020).

With the maximum string length l = `longest` and the average number of removed customers c = `mean_removed`, it removes
one string from each of up to 4 c / (1 + l) - 1 routes, taken in the order of their customers' distance from a seed.
Unlike in the paper, each ruin draws its own l.
"""

from fleetfit.heuristics.common.chance import uniform
from fleetfit.heuristics.common.jit import inlined
from fleetfit.heuristics.common.records import Record


@inlined
def draw_length(control: Record) -> float:
    """The maximum string length of one ruin, with short ones more likely."""
    return control.shortest_limit + uniform(control) ** 2 * (control.longest_string - control.shortest_limit)


@inlined
def draw_strings(control: Record, longest: float) -> int:
    """How many strings one ruin removes."""
    return 1 + int(uniform(control) * max(control.least_strings, 4 * control.mean_removed / (1 + longest) - 1))
