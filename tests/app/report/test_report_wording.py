"""What the report says, read from its HTML."""

import html
import re
from dataclasses import replace

import pytest

from fleetfit.analysis.insight import critical_days
from fleetfit.analysis.what_if import WhatIf
from fleetfit.cli.summary import print_reading, print_summary
from fleetfit.core.plan.check import priced, with_bound
from fleetfit.core.plan.plan import Progress
from fleetfit.core.problem.finance import Finance
from fleetfit.core.problem.inspection import Inspection, Section
from fleetfit.core.problem.order import Order
from fleetfit.report.page import report_html
from support.amounts import AMOUNT
from support.report_cases import long_horizon, network_day, planned, renewal, three_days, toll_day


def words(problem, plan, what_ifs=()):
    page = re.sub(r"<(style|script).*?</\1>", "", report_html(problem, plan, what_ifs), flags=re.DOTALL)
    text = " ".join(html.unescape(re.sub(r"<[^>]+>", " ", AMOUNT.sub(r"\2", page))).split())
    return text.replace("\N{MULTIPLICATION SIGN}", "x").replace("\N{MINUS SIGN}", "-")


def test_it_opens_with_the_decision_and_then_gives_the_figures():
    text = words(*three_days())
    parts = [
        "Own 1 vehicle and hire on 1 of 3 days. Own 1 x van Hire 1 vehicle-day of van",
        "Total cost for 3 days 195.00 That is 48.75 a stop.",
        "Total cost a year 16,900 An estimate, from these days scaled to 260 working days.",
        "Valid, not proven",
        "What it rests on Orders. 3 days, with 1.3 stops and a load of 9.33 a day.",
        "Owning 90.00 46% Hiring 65.00 33% Distance 40.00 21% Total 195.00",
        "van 1 1 100% 70% 0.2 10.0",
        "Neither owned nor hired: bus.",
        "3: 1 owned, 1 hired",
        "Busiest days",
    ]
    positions = [text.index(part) for part in parts]
    assert positions == sorted(positions)
    assert "What if" not in text


def test_an_existing_fleet_gives_keep_sell_and_the_saving():
    problem, plan = three_days(owned=3, sale_value=10)
    text = words(problem, replace(plan, estimates={"existing_fleet_cost": 350}))
    assert "Keep 1 x van Sell 2 x van" in text
    assert "Net saving for 3 days 175.00 50.0% less than the 350.00" in text
    assert "Cash raised 20 Once" in text
    assert "Purchases less sales -20.00" in text
    assert "Net saving Not known" in words(problem, plan)
    problem, plan = three_days(owned=1)
    assert "Keep 1 x van Buy 1 x van" in words(problem, priced(problem, replace(plan, fleet={"van": 2})))


@pytest.mark.parametrize(
    ("bound", "method", "claim"),
    [
        (195, "exact", "Proven optimal No plan costs less."),
        (195, "evaluate", "Proven optimal No plan with this fleet costs less."),
        (194.999, "exact", "Within 0.01% Proven: no plan costs less than 194.99 for 3 days."),
        (156, "auto", "Within 20.00% Proven: no plan costs less than 156.00 for 3 days."),
    ],
)
def test_only_what_is_proven_is_claimed(bound, method, claim):
    problem, plan = three_days()
    assert claim in words(problem, replace(with_bound(plan, bound), method=method))


def test_an_estimate_never_passes_for_a_bound():
    problem, plan = three_days()
    text = words(problem, replace(plan, estimates={"lagrangian_estimate": 190.25}))
    assert "Valid, not proven" in text
    assert "190.25" not in text


@pytest.mark.parametrize(("routes", "days"), [([[(0, [1])], [(0, [1])], None], "3"), ([None] * 3, "1, 2, 3")])
def test_unserved_days_come_first(routes, days):
    text = words(*planned(three_days()[0], routes, [1, 0]))
    assert f"This fleet of 1 vehicle leaves {routes.count(None)} of 3 days unserved." in text
    assert f"No routes were found for {days}." in text
    assert "Cost of the served days" in text
    assert "How sure" not in text


def test_weights_count_in_hires_and_utilisation():
    problem, _ = three_days()
    problem = replace(problem, day_weights={"3": 4}, orders=[*problem.orders, Order("4", "a", 0)])
    text = words(*planned(problem, [[(0, [1])], [(0, [1])], [(0, [1]), (0, [2])], []], [1, 0]))
    assert "Hire 4 vehicle-days of van" in text
    assert "van 1 4 86% 76%" in text


def test_critical_days_follow_the_prices():
    problem, plan = three_days()
    text = words(problem, replace(plan, day_prices={"1": {"van": 25}, "2": {"van": 0}, "3": {"van": 65}}))
    assert "Share 3 2 16 1 1 72% 1 1 8 1 0 28% Routes" in text


def test_the_shares_of_the_critical_days_add_up_with_those_of_the_other_days():
    problem, plan = long_horizon(9, 3)
    text = words(problem, replace(plan, day_prices={day.name: {"van": 1000} for day in problem.days}))
    table = text[text.index("Hired Share") : text.index(" Routes ")]
    assert "3 other days 34%" in table
    assert sum(map(int, re.findall(r"(\d+)%", table))) == 100


@pytest.mark.parametrize(
    "history",
    [
        [Progress(0, "a", 195)],
        [Progress(0.1, "a", None, -1e9), Progress(0.2, "a", 1e9, 0), Progress(2, "a", 195, 195)],
    ],
)
def test_convergence_is_drawn_on_a_scale_that_shows_the_end(history):
    problem, plan = three_days()
    text = words(problem, replace(plan, history=history))
    ticks = [float(tick) for tick in re.search(r"3 days\. ([\d. ]+) 0 s", text)[1].split()]
    assert 150 < min(ticks) < 195 < max(ticks) < 240
    assert ("Proven lower bound" in text) == (len(history) > 1)


def test_what_ifs_are_listed_with_those_that_have_no_plan():
    rows = [
        WhatIf("demand", 1.2, cost=250, difference=55, fleet={"van": 2, "bus": 0}, hired_days=0),
        WhatIf("fleet", -1, vehicle="van", note="<b> cannot be served"),
    ]
    text = words(*three_days(), rows)
    assert "Demand up 20% +55.00 +4,767 250.00 2 x van 0 One van fewer No plan: <b> cannot be served" in text


def test_what_ifs_follow_the_first_page_in_plain_words_and_show_the_plan_once():
    problem, plan, rows = renewal()
    text = words(problem, plan, rows)
    chart = text[text.index("What if") : text.index("Where the money goes")]
    labels = ["This plan", "Demand down 10%", "Demand up 20%", "One van more at west", "One e_van fewer at east"]
    assert re.findall("|".join(labels), chart) == labels
    assert "the fleet has 0 e_van at east" in chart
    assert (chart.count(f"{plan.cost:,.2f}"), "@" in text, "unchanged" in text) == (1, False, False)


def test_a_group_that_was_planned_again_shows_what_it_is_compared_with():
    rows = [WhatIf("demand", 1, cost=190, difference=0), WhatIf("demand", 2, cost=250, difference=60)]
    text = words(*three_days(), rows)
    assert "Demand unchanged, planned again 0.00 0 190.00 no vehicles 0 Demand up 100% +60.00" in text
    assert "where its group was planned again, with that row" in text


def test_one_day_needs_no_daily_chart_and_the_page_needs_no_network():
    assert "Own 1 vehicle. Own 1 x van Total cost for 1 day 21.00" in words(*toll_day())
    page = report_html(*toll_day())
    assert 'id="daily"' not in page
    assert not re.search(r"https?:|\bsrc=|@import|<link", page)


@pytest.fixture
def both(capsys):
    """The text of the report, and that of the closing summary."""

    def texts(problem, plan):
        print_reading(problem)
        print_summary(problem, plan)
        return words(problem, plan), " ".join(capsys.readouterr().out.split())

    return texts


def test_the_network_rules_are_shown(both):
    page, summary = both(*network_day())
    assert "Own 2 vehicles. Send 1 stop by carrier." in page
    assert "Depot Plan Today west 1 x van no vehicles east 1 x e_van 1 x van" in page
    assert re.search(r"Based at west east \S+ van 1 0 e_van - 1", summary)
    assert "van 1 1 0 100% 90%" in page  # the pickup fills it
    for text in (page, summary):
        assert "Overtime 10.00 9% Carriers 25.00 23% Emissions 6.00 6% Total 108.00" in text
        assert "emit 12.0 kg" in text


def test_cautions_come_before_the_figures(both):
    problem, plan = three_days()
    problem = replace(problem, vehicles=[replace(problem.vehicles[0], capacity=700), problem.vehicles[1]])
    plan = replace(plan, unsettled="fleet", left_out=["row 7: too heavy"], notes=["A worker was lost."])
    for text in both(problem, plan):
        for caution in ("The fleet was still changing", "its cost: 1 order", "the average trip is 1.0% full"):
            assert text.index(caution) < text.index("Total")
        assert "row 7: too heavy" in text
        assert "A worker was lost." in text
    assert not any("Warning" in text or "Before you" in text for text in both(*three_days()))


def test_a_vehicle_that_is_full_by_volume_is_not_nearly_empty():
    problem, plan = three_days()
    van = replace(problem.vehicles[0], capacity=700, capacities={"volume": 2})
    orders = [replace(order, loads={"volume": 1}) for order in problem.orders]
    assert "nearly empty" not in words(replace(problem, vehicles=[van, problem.vehicles[1]], orders=orders), plan)


def test_a_proof_needs_its_bound_and_says_what_it_covers(both):
    problem, plan = three_days()
    assert not any("Proven" in text for text in both(problem, replace(plan, status="optimal")))
    assert "proven optimal" not in replace(plan, status="optimal")._repr_html_()
    page, summary = both(problem, replace(with_bound(plan, 195), relative_to="the extended model"))
    assert "No plan for the extended model costs less." in page
    assert "Proven optimal for the extended model." in summary


def test_ranges_are_proven_and_resampling_is_an_estimate(both):
    problem, plan = three_days()
    plan = replace(plan, fleet_ranges={"van": (1, 2), "bus": (0, 0)}, estimates={"resampled_same_fleet": 0.85})
    page, summary = both(problem, replace(plan, alternatives=[({"van": 2}, 230), ({"van": 2}, 220), ({"van": 1}, 200)]))
    assert "Estimated cost Difference 2 x van 220.00 +25.00 These costs are estimates" in page
    assert "Estimate: nearly as good are 2 van (220.00)." in summary
    for text in (page, summary):
        assert "Proven: any plan as cheap as this one owns 1 to 2 van, 0 bus." in text
        assert "Estimate: the fleet stays the same in 85% of resamplings" in text


def test_the_reading_is_shown_in_short_and_in_full(both):
    problem, plan = three_days()
    sections = [Section("Columns", ("Field", "Column"), [("quantity", "<b>kg")])]
    read = Inspection(summary=["4 orders."], sections=sections, warnings=["Hiring is free."], assumptions=["60 km/h."])
    page, summary = both(replace(problem, inspection=read), plan)
    assert summary.startswith("4 orders.")
    assert "Before you decide Hiring is free." in page
    assert "4 orders. Assumed 60 km/h. Columns Field Column quantity <b>kg" in page


def test_a_large_sale_is_cash_and_never_a_saving_above_all_costs(both):
    problem, plan = three_days(owned=3, sale_value=40_000)
    today = {"existing_fleet_cost": 310, "existing_fleet_fixed": 270, "existing_fleet_distance": 40}
    page, summary = both(problem, replace(plan, estimates=today))
    assert "Against the 310.00 of today's fleet, after purchases and sales, which count once and in full." in page
    assert "Cash raised 80,000 Once" in page
    for text in (page, summary):
        assert "a year" not in text.replace("a yearly", "")  # a sale is not made again every three days
        assert max(float(share) for share in re.findall(r"([\d.]+)%", text)) <= 100
        assert "Spread them with years under [finance]." in text


def test_a_purchase_is_paid_back_from_the_yearly_saving(both):
    problem, plan = three_days(owned=1, purchase_cost=3000)
    problem = replace(problem, finance=Finance(days_per_year=300, years=5))
    plan = priced(problem, replace(plan, fleet={"van": 2}))  # 180 + 65 + 40 to run
    parts = {"cost": 300, "fixed": 90, "hire": 170, "distance": 40}
    page, summary = both(problem, replace(plan, estimates={f"existing_fleet_{k}": v for k, v in parts.items()}))
    assert "Owning 9,000 18,000 +9,000 Purchases less sales 0 600 +600 Hiring 17,000 6,500 -10,500" in page
    assert "Total 30,000 29,100 -900" in page
    assert "spread over 5 years at 0% interest: 600 a year, or 6.00 for 3 days" in page
    assert "Net saving a year 900 3.0% less than the 30,000 of today's fleet, after purchases and sales." in page
    assert "The plan saves 9.00 (3.0%), net of purchases and sales: about 900 a year." in summary
    for text in (page, summary):
        assert "pay it back in 2.0 years" in text
        assert "outweigh" not in text


def test_critical_days_count_the_vehicles_at_each_depot():
    plan = replace(network_day()[1], day_prices={"1": {"van@west": 5, "van@east": 100, "e_van": 2}})
    assert critical_days(plan) == [("1", 7)]
