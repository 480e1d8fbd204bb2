"""The decision in plain words."""

from collections.abc import Sequence
from typing import NamedTuple

from fleetfit.analysis.insight import is_evaluation
from fleetfit.analysis.usage import Usage
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.formats.wording import money, number, some
from fleetfit.report.accounts import Accounts, has_year
from fleetfit.report.findings import cash_sentence, for_reading, guarantee, is_proven, scope


class Card(NamedTuple):
    """A headline figure. `tone` is "", "good" or "warn"."""

    label: str
    figure: str
    note: str
    tone: str = ""


def headline(problem: Problem, plan: Plan) -> str:
    """What to own, how often to hire, and what goes by carrier."""
    carried = sum(len(day.carried) for day in plan.days)
    return _own_and_hire(problem, plan) + (f" Send {some(carried, 'stop')} by carrier." if carried else "")


def _own_and_hire(problem: Problem, plan: Plan) -> str:
    size, days = sum(plan.fleet.values()), len(problem.days)
    hiring = [hires for day in plan.days if (hires := sum(route.hired for route in day.routes))]
    how_often = "every day" if len(hiring) == days else f"on {len(hiring)} of {days} days"
    if plan.unserved:
        return f"This fleet of {some(size, 'vehicle')} leaves {len(plan.unserved)} of {some(days, 'day')} unserved."
    if is_evaluation(plan):
        how = "without hiring" if not hiring else "with hiring" if days == 1 else f"with hiring {how_often}"
        orders = "the orders" if plan.left_out or any(day.carried for day in plan.days) else "every order"
        return f"This fleet of {some(size, 'vehicle')} serves {orders}, {how}."
    own = f"Own {some(size, 'vehicle')}" if size else "Own no vehicles"
    if not hiring:
        return f"{own} and hire none." if any(vehicle.can_hire for vehicle in problem.vehicles) else f"{own}."
    return f"{own} and hire {hiring[0] if days == 1 else how_often}."


def actions(usage: Sequence[Usage]) -> list[tuple[str, list[tuple[str, str]]]]:
    """Each verb that applies, with the (amount, type) pairs that it applies to."""
    verbs = {"Own": "owned"}
    if any(use.vehicle.owned for use in usage):
        verbs = {"Keep": "kept", "Buy": "bought", "Sell": "sold"}
    found = {
        verb: [(f"{n} \N{MULTIPLICATION SIGN}", use.vehicle.name) for use in usage if (n := getattr(use, count))]
        for verb, count in verbs.items()
    }
    found["Hire"] = [(f"{some(u.hired_days, 'vehicle-day')} of", u.vehicle.name) for u in usage if u.hired_days]
    return [(verb, items) for verb, items in found.items() if items]


def cards(problem: Problem, plan: Plan, books: Accounts) -> list[Card]:
    """The cost, the saving if there is a fleet today, the cash, and how sure the answer is."""
    if plan.unserved:
        note = "This leaves out the unserved days, so it cannot be compared with a full plan."
        return [Card("Cost of the served days", money(plan.cost), note, "warn")]
    label = "Running cost" if books.trades else "Total cost"
    span = f"{money(books.running / problem.horizon)} a day over {some(problem.horizon, 'day')}."
    note = "For one day." if problem.horizon == 1 else span
    found = [Card(label, money(books.running), note + (f" {money(books.per_stop)} a stop." if books.per_stop else ""))]
    if has_year(problem, plan):
        note = f"An estimate, from these days scaled to {number(problem.days_per_year)} working days."
        found.append(Card(f"{label} a year", money(books.running * books.to_year, decimals=0), note))
    found += _saving(problem, plan, books)
    if books.trades:
        label = "Cash to spend" if books.cash > 0 else "Cash raised"
        found.append(Card(label, money(abs(books.cash)), f"Once, apart from running costs. {cash_sentence(books)}"))
    return [*found, _certainty(plan)]


def _saving(problem: Problem, plan: Plan, books: Accounts) -> list[Card]:
    label, saving, share = "Saving on today's fleet", books.saving, books.saving_share
    if not any(vehicle.owned for vehicle in problem.vehicles):
        return []
    if all(plan.fleet[v.name] == v.owned for v in problem.vehicles) and not round(saving or 0, 2):
        return [Card(label, "No change", "This is the fleet that is owned today.")]
    if books.today is None or saving is None:
        note = "No plan that serves every day with today's fleet was found to compare with."
        return [] if is_evaluation(plan) else [Card(label, "Not known", note)]
    against = "Against" if share is None else f"{abs(share):.1%} {'less' if saving >= 0 else 'more'} than"
    note = f"{against} the {money(books.today)} that it costs to run today's fleet, in the best plan found for it."
    if has_year(problem, plan):
        note += f" About {money(abs(saving) * books.to_year, decimals=0)} a year"
        if books.trades and (annuity := problem.finance.annuity):
            net = saving * books.to_year - books.cash * annuity
            effect = f"{'saves' if net >= 0 else 'loses'} {money(abs(net), decimals=0)}"
            note += f"; with purchases and sales spread over {some(problem.finance.years or 0, 'year')}, it {effect}"
        note += "."
    label = label if saving >= 0 else "Running cost above today's"
    return [Card(label, money(abs(saving)), note, "good" if saving > 0 else "warn")]


def _certainty(plan: Plan) -> Card:
    label = "How sure we are"
    if is_proven(plan) and plan.draft:
        return Card(
            label, "Optimal as read", f"No plan{scope(plan)} costs less. That holds{for_reading(plan)}.", "warn"
        )
    if is_proven(plan):
        return Card(label, "Proven optimal", f"No plan{scope(plan)} costs less.", "good")
    if (proven := guarantee(plan)) is None:
        return Card(label, "Valid, not proven", "Every route was checked against every rule. A cheaper plan may exist.")
    counted = f", against {money(plan.cost)} with purchases and sales" if plan.costs and plan.costs.trade else ""
    lead = "For this draft reading only" if plan.draft else "Proven"
    note = f"{lead}: no plan{scope(plan)} costs less than {proven[1]}{counted}. The best may well be closer than that."
    return Card(label, f"Within {proven[0]}", note, "warn" if plan.draft else "")
