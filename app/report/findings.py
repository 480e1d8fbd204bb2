"""The sentences that the closing summary and the report share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fleetfit.analysis.common_sense import surprises
from fleetfit.analysis.insight import is_evaluation
from fleetfit.analysis.usage import Usage, average_fill
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import number, some
from fleetfit.report.accounts import Accounts

NEARLY_EMPTY = 0.05
"""Few real fleets run this empty, while a load read in the wrong unit usually does."""


class Guarantee(NamedTuple):
    """The proven gap and the bound, neither rounded in its own favour."""

    share: str
    bound: float


def for_reading(plan: Plan) -> str:
    """Words to follow a claim about a plan, if its input was read as a draft."""
    return " for this draft reading only" if plan.draft else ""


def is_proven(plan: Plan) -> bool:
    """Whether the plan is called optimal and has the bound that shows it."""
    return plan.status == "optimal" and plan.gap is not None and plan.gap <= 1e-4


def scope(plan: Plan) -> str:
    """Which plans the status and the bound speak of, as words to follow "no plan"."""
    relative_to = plan.relative_to or ("this fleet" if is_evaluation(plan) else "")
    return f" {'with' if relative_to == 'this fleet' else 'for'} {relative_to}" if relative_to else ""


def guarantee(plan: Plan) -> Guarantee | None:
    """What is proven of a plan's distance from the optimum."""
    if plan.lower_bound is None or plan.gap is None:
        return None
    return Guarantee(f"{math.ceil(1e4 * plan.gap - 1e-9) / 1e4:.2%}", math.floor(100 * plan.lower_bound) / 100)


def basis(problem: Problem) -> str:
    """Words to follow "total cost". They are empty if no vehicle has a price."""
    return "with purchases and sales" if any(vehicle.buying_price for vehicle in problem.vehicles) else ""


def cautions(problem: Problem, plan: Plan, usage: Sequence[Usage], books: Accounts) -> Iterator[str]:
    """What a reader must know before acting on the plan, beyond the warnings about its input."""
    if plan.unsettled and not is_proven(plan):
        moving = "The fleet was still changing" if plan.unsettled == "fleet" else "The cost was still falling"
        yield f"{moving} when time ran out. Run again with a longer --time-limit before you decide."
    if plan.left_out:
        yield f"Left out of the plan and its cost: {some(len(plan.left_out), 'order')}, listed in left_out.csv."
    if (share := average_fill(usage)) is not None and share < NEARLY_EMPTY:
        yield (
            f"Vehicles run nearly empty: the average trip is {share:.1%} full. Check that quantities and capacities "
            "are in the same unit; fleetfit inspect shows how they were read."
        )
    yield from surprises(problem, plan)
    yield from _baseline_cautions(problem, books)
    # A case's reader warns of this itself, and can be answered.
    judged = problem.inspection is not None and bool(problem.inspection.summary)
    traded = sum(abs(trade.number) * trade.price for trade in books.trades)
    if problem.finance.years is None and traded > books.running and not judged:
        yield (
            f"Purchases and sales count once and in full, and outweigh the running costs of these "
            f"{some(problem.horizon, 'day')}, so they decide the fleet. Spread them with years under [finance]."
        )


def _baseline_cautions(problem: Problem, books: Accounts) -> Iterator[str]:
    if books.baseline is None or books.horizon.driven is None:
        return
    owned = sum(vehicle.owned for vehicle in problem.vehicles)
    if not owned or sum(books.baseline.fleet.values()) > owned:
        yield (
            "The routes as driven need vehicles that the case does not list as owned today. They are priced as hired "
            "or as owned, so the saving may be misstated. Check the column owned."
        )
    if books.baseline.misstated:
        yield "The routes as driven break a limit so often that it may be misstated; fleetfit baseline shows which."
    if (split := books.horizon.split) and split.routes < 0 and not books.baseline.breaches:
        yield (
            "The routes as driven keep every rule, and cost less than those found for today's fleet. So the saving "
            "from a better fleet is overstated. Run again with a longer --time-limit."
        )


def split_labels(books: Accounts) -> tuple[str, str]:
    """What the two parts of a saving on the routes as driven come from. Only one that saves is called better."""
    split = books.horizon.split
    assert split is not None
    assert books.baseline is not None
    dearer = "routes that keep every rule" if books.baseline.breaches else "other routes"
    return "better routes" if split.routes >= 0 else dearer, "a better fleet" if split.fleet >= 0 else "another fleet"


def cash_sentence(books: Accounts) -> str:
    """What is paid or raised once, and how long the change in running costs takes to match it."""
    years = books.payback_years
    if books.cash > 0:
        if years is not None:
            return f"Lower running costs pay it back in {_duration(years)}."
        if books.running_saving is None:
            return "There is no cost of today's fleet to compare."
        return "Running costs do not pay it back."
    return "" if years is None else f"Higher running costs use it up in {_duration(years)}."


def steadiness(plan: Plan) -> Iterator[str]:
    """What is proven and what is estimated about other fleets."""
    if plan.fleet_ranges:
        spans = (f"{a if a == b else f'{a} to {b}'} {name}" for name, (a, b) in plan.fleet_ranges.items())
        lead = "For this draft reading only" if plan.draft else "Proven"
        yield f"{lead}: any plan{scope(plan)} as cheap as this one owns {', '.join(spans)}."
    if (share := plan.estimates.get("resampled_same_fleet")) is not None:
        yield f"Estimate: the fleet stays the same in {share:.0%} of resamplings of the days."


def near_fleets(plan: Plan) -> list[tuple[Mapping[str, int], float]]:
    """The other fleets that the search tried, cheapest first. Of those that differ only in their bases, the best."""
    best: dict[str, tuple[Mapping[str, int], float]] = {}
    for fleet, cost in sorted(plan.alternatives, key=lambda pair: pair[1]):
        best.setdefault(fleet_words(fleet), (fleet, cost))
    return [pair for words, pair in best.items() if words != fleet_words(plan.fleet)]


def based_today(problem: Problem, depot: str) -> dict[str, int]:
    """Today's vehicles at a depot, of the types that say where they are."""
    return {vehicle.name: vehicle.owned_at.get(depot, 0) for vehicle in problem.vehicles}


def fleet_words(fleet: Mapping[str, int]) -> str:
    """The types that are owned, with their counts."""
    return ", ".join(f"{count} {name}" for name, count in fleet.items() if count) or "no vehicles"


def _duration(years: float) -> str:
    if years >= 2:
        return f"{years:,.1f} years"
    return "under a month" if years < 1 / 12 else f"{number(round(12 * years, 1))} months"
