"""Every sum of money that a report may show, worked out from plan.json and the input alone, and a page's own sums."""

import html
import json
import re

import fleetfit
from fleetfit.analysis.baseline import has_driven_routes
from fleetfit.analysis.what_if import write_what_ifs

AMOUNT = re.compile(r'<span data-amount="([^"]*)">([^<]*)</span>')
PARTS = "fixed trade use hire distance time tolls overtime carrier emissions surcharges drivers agency".split()  # noqa: SIM905


def saved_ledger(folder, problem, plan, what_ifs=()):
    """The ledger of a plan and its what-if rows, after they have gone through their files."""
    fleetfit.write_plan(plan, folder / "plan.json")
    write_what_ifs(what_ifs, folder)
    saved, rows = (json.loads((folder / name).read_text(encoding="utf-8")) for name in ("plan.json", "what-if.json"))
    return _ledger(problem, saved, rows["rows"])


def _ledger(problem, saved, what_ifs):
    """By the name that the page gives it. `saved` is plan.json, and `what_ifs` are the rows of what-if.json."""
    to_year, cost, estimates = problem.days_per_year / problem.horizon, saved["cost"], saved.get("estimates", {})
    sums = {"plan cost": cost, **{f"plan {part}": saved["costs"].get(part, 0) for part in PARTS}}
    if (today := estimates.get("existing_fleet_cost")) is not None:
        for part in ("cost", *PARTS):
            sums[f"today {part}"] = estimates.get(f"existing_fleet_{part}", 0)
            sums[f"change {part}"] = sums[f"plan {part}"] - sums[f"today {part}"]
        sums["saving"], sums["extra cost"] = today - cost, cost - today
        sums["running saving"] = today - cost + sums["change trade"]
        sums["running extra"] = -sums["running saving"]
    if has_driven_routes(problem):
        driven = fleetfit.baseline(problem)
        for part in ("cost", *PARTS):
            sums[f"driven {part}"] = getattr(driven if part == "cost" else driven.costs, part)
            sums[f"change {part}"] = sums[f"plan {part}"] - sums[f"driven {part}"]
        sums["saving"], sums["extra cost"] = driven.cost - cost, cost - driven.cost
        if today is not None:
            sums["routes saving"], sums["fleet saving"] = driven.cost - today, today - cost
    for n, row in enumerate(what_ifs):
        sums[f"what-if {n} cost"], sums[f"what-if {n} difference"] = row["cost"] or 0, row["difference"] or 0
    for n, other in enumerate(sorted(each["cost"] for each in saved.get("alternatives", ()))):
        sums[f"alternative {n}"], sums[f"alternative {n} difference"] = other, other - cost
    sums |= {f"{name} a year": value * to_year for name, value in sums.items()}
    stops = sum(day.weight * len(day.stops) for day in problem.days)
    sums |= {"plan cost a stop": cost / stops, "bound": saved["lower_bound"]}
    return sums | _cash(problem, saved) | _days(problem, saved)


def _cash(problem, saved):
    sums, spent = {}, 0
    for vehicle in problem.vehicles:
        added = saved["fleet"][vehicle.name] - vehicle.owned
        price = vehicle.buying_price if added > 0 else vehicle.sale_value
        sums |= {f"price of {vehicle.name}": price, f"cash for {vehicle.name}": -added * price}
        sums[f"residual of {vehicle.name}"] = vehicle.residual_value
        spent += added * price
    return sums | {"cash spent": spent, "cash raised": -spent}


def _days(problem, saved):
    sums, position = {}, {day.name: d for d, day in enumerate(problem.days)}
    for entry in saved["days"]:
        day = problem.days[d := position[entry["day"]]]
        figures = [route["figures"] for route in entry["routes"]]
        costs = [
            sum(x for name, x in each.items() if name.endswith(("_cost", "tolls", "surcharge"))) for each in figures
        ]
        sums[f"routes {d}"] = sum(costs)
        for r, (each, cost) in enumerate(zip(figures, costs, strict=True)):
            sums[f"route {d} {r}"], sums[f"overtime {d} {r}"] = cost, each.get("overtime_cost")
        for n, customer in enumerate(entry.get("carried", ())):
            sums[f"carried {d} {n}"] = day.stops[day.node_of[customer] - 1].carrier_cost
    return sums


def shown(markup):
    """Each tagged amount as its name, its value, and the size of its last digit."""
    for name, text in AMOUNT.findall(markup):
        digits = re.search(r"[\d,]+(?:\.(\d+))?$", text)
        value = float(digits[0].replace(",", "")) * (-1 if text.startswith("\N{MINUS SIGN}") else 1)
        yield html.unescape(name), value, 10 ** -len(digits[1] or "")


def reconcile(markup, sums):
    """Fails on an amount that is not in the ledger, or differs by more than rounding. Returns those shown, by name."""
    found = {}
    for name, value, digit in shown(markup):
        assert name in sums, f"{name} is not accounted for"
        roundings = 2 if name.startswith("change") else 1
        assert abs(value - sums[name]) <= roundings * digit + 1e-9, f"{name} is {value}, not {sums[name]}"
        assert found.setdefault(name, value) == value, f"{name} is shown as {found[name]} and as {value}"
    return found


def untagged(markup):
    """The words of a page without its tagged amounts, and without the scale of the search's chart."""
    markup = re.sub(r'(?s)<(style|script).*?</\1>|<svg [^>]*"Best cost.*?</svg>', "", AMOUNT.sub("", markup))
    return html.unescape(re.sub(r"<[^>]+>", " ", markup)).split()
