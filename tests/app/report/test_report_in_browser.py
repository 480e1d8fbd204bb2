"""The report in headless Chromium, opened as a local file."""

import base64
import os
import re
import shutil
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import combinations

import numpy as np
import pytest

from fleetfit.analysis.baseline import baseline_if_any
from fleetfit.core.plan.check import priced
from fleetfit.core.problem.inspection import Inspection, Section
from fleetfit.core.problem.vehicle import VehicleType
from fleetfit.report import page as report_page
from fleetfit.report.page import report_html
from fleetfit.roads.streets import Streets
from support.amounts import reconcile, saved_ledger, untagged
from support.report_cases import (
    AWKWARD_NAMES,
    awkward_names,
    fuel_day,
    long_horizon,
    network_day,
    planned,
    renewal,
    split_tankers,
    three_days,
    toll_day,
)
from support.shared import ROOT

webdriver = pytest.importorskip("selenium.webdriver")

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--window-size=1200,1000",
]
A4, LETTER = (8.27, 11.69), (8.5, 11)
PRINTED_WIDTH = 703
"""A4 within its margins, in CSS pixels."""

LOST_TEXT = """
const isLabelled = (label) => (cell) => getComputedStyle(cell, "::before").content.includes(label);
const lost = [], texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
while (texts.nextNode()) {
  const text = texts.currentNode, parent = text.parentElement, range = document.createRange();
  const apart = "svg, #map, noscript, select, button, [hidden], .screen, .phone, .paper";
  if (!text.data.trim() || parent.closest(apart)) continue;
  range.selectNode(text);
  const box = range.getBoundingClientRect(), frame = parent.closest(".card, section, .page").getBoundingClientRect();
  const heading = parent.closest("th"), cells = heading && [...heading.closest("table").querySelectorAll("td")];
  const labelled = heading && (heading.matches(".plot, .lead, :first-child") || cells.some(isLabelled(text.data)));
  const outside = box.left < frame.left || box.right > Math.min(frame.right, innerWidth) || box.bottom > frame.bottom;
  if (box.width ? outside : !labelled) lost.push(text.data);
}
return lost;
"""
"""The texts that are hidden, or stick out of their section. A heading may give way to a label in each row."""


class Page:
    def __init__(self, browser):
        self.browser = browser

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def click(self, selector):
        self.all(selector)[0].click()

    def text(self, selector):
        return " ".join(self.all(selector)[0].text.split())

    def rows(self, selector):
        return [" ".join(row.text.split()).replace("\N{EN DASH}", "-") for row in self.all(f"{selector} tbody tr")]

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def press(self, key):
        webdriver.ActionChains(self.browser).send_keys(key).perform()

    def resize(self, width, media="screen"):
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})

    def printed_pages(self, inches):
        paper = dict(zip(("paperWidth", "paperHeight"), inches, strict=True))
        pdf = base64.b64decode(self.browser.execute_cdp_cmd("Page.printToPDF", paper)["data"])
        return len(re.findall(rb"/Type /Page\b", pdf))

    def overlaps(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.getBoundingClientRect().toJSON())"
        return [
            (a, b)
            for a, b in combinations(self.run(script, selector), 2)
            if a["left"] < b["right"] and b["left"] < a["right"] and a["top"] < b["bottom"] and b["top"] < a["bottom"]
        ]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}", *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


@pytest.fixture
def show(browser, tmp_path):
    def opened(problem, plan, streets=None, what_ifs=()):
        (path := tmp_path / "report.html").write_text(
            report_html(problem, plan, what_ifs, streets, baseline_if_any(problem)), encoding="utf-8"
        )
        browser.get(path.as_uri())
        return Page(browser)

    yield opened
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert browser.get_log("browser") == []


def test_the_day_picker_changes_the_map_and_the_list(show):
    page = show(*three_days())
    assert page.text("#day-summary").startswith("2 routes (1 hired), 2 stops, 20.0 km. They cost 85.00")
    assert page.rows("#route-list") == [
        "1 van 08:00-08:10 1 80% 10.0 10.00",
        "2 van hired 08:00-08:10 1 80% 10.0 75.00",
    ]
    assert (len(page.all("#map .stop")), page.all("#next")[0].is_enabled()) == (2, False)
    page.click("#previous")
    assert (page.rows("#route-list"), len(page.all("#map .stop"))) == (["1 van 08:00-08:10 1 40% 10.0 10.00"], 1)
    page.click("#day option")
    assert page.rows("#schedule")[1] == "1 a 08:05 8"
    page.click('#daily [data-day="2"]')
    assert len(page.rows("#route-list")) == 2


def test_choosing_a_route_shows_its_schedule(show):
    page = show(*three_days())
    page.click('#route-list [data-route="1"]')
    assert page.text("#schedule h3") == "Route 2: hired van"
    assert page.rows("#schedule") == ["Leave depot 08:00 8 on board 80%", "1 b 08:05 8", "End at depot 08:10"]
    page.click("#map .order")
    assert page.rows("#schedule") == []


def test_the_map_has_north_up_and_can_be_zoomed_and_dragged(show):
    page = show(*fuel_day())
    page.click("#zoom-fit")

    def spots():
        return [(mark.rect["x"], mark.rect["y"]) for mark in page.all("#map .order")]

    north, east = fitted = spots()
    assert (east[0] - north[0]) / (east[1] - north[1]) == pytest.approx(20 / 30, abs=0.01)
    assert north[1] < east[1]
    page.click("#zoom-in")
    north, east = spots()
    assert east[0] - north[0] == pytest.approx(2 * (fitted[1][0] - fitted[0][0]), abs=2)
    webdriver.ActionChains(page.browser).drag_and_drop_by_offset(page.all("#map")[0], 50, 0).perform()
    assert spots()[0][0] > north[0] + 30
    page.click("#zoom-fit")
    assert spots() == fitted


def test_trips_compartments_and_waiting_are_in_the_schedule(show):
    assert show(*fuel_day()).rows("#schedule") == [
        "Leave depot 07:30 9 on board 90% 6 of 6 diesel 3 of 4 petrol",
        "1 north 08:00 08:00 00:00 to 08:00 9 6 diesel, 3 petrol",
        "Reload at depot for trip 2, until 08:45 08:30 5 on board 50% 5 of 6 petrol empty",
        "2 east 09:05 10:00 10:00 to 11:00 5 petrol",
        "End at depot 10:20",
    ]


def test_without_coordinates_there_is_no_map_but_the_arcs_are_named(show):
    page = show(*toll_day())
    assert not page.all("#map")[0].is_displayed()
    assert page.rows("#schedule")[1:] == ["1 a +0:10 2 bridge", "End at depot +0:30 in"]


def test_an_unserved_day_says_so(show):
    page = show(*planned(three_days()[0], [[(0, [1])], None, None], [1, 0]))
    page.click("#next")
    assert page.text("#day-summary") == "No routes were found for day 2 with this fleet."
    assert page.rows("#route-list") == []


def test_depots_breaks_pickups_and_carried_stops_are_drawn(show):
    page = show(*network_day())
    assert [len(page.all(f"#map .{mark}")) for mark in ("depot", "stop", "carried")] == [2, 2, 1]
    assert page.rows("#carried") == ["far 1 25.00"]
    page.click('#route-list [data-route="0"]')
    assert page.rows("#schedule") == [
        "Leave west 08:00 2 on board 90%",
        "1 a 08:30 09:00 00:00 to 00:10 or 08:30 to 09:00 2 9",
        "Break until 09:00 08:30",
        "End at west 10:30",
    ]


def test_a_leg_follows_its_street(show):
    problem, plan = long_horizon(1, 2)
    corner = np.array([[4.6, -74.08], [4.605, -74.08]])

    def width(page):
        return page.browser.execute_script("return arguments[0].getBBox().width", page.all("#map .between")[0])

    assert width(show(problem, plan)) < 5
    page = show(problem, plan, Streets({("c0", "c1"): corner}))
    assert width(page) > 50
    assert "OpenStreetMap contributors" in page.text("#map-note")


def test_the_street_background_loads_only_when_asked_for(show, monkeypatch):
    asked, image = [], (ROOT / "docs/images/report.png").read_bytes()

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(image)

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setattr(report_page, "TILE_SERVER", f"http://127.0.0.1:{server.server_port}")
        try:
            page = show(*long_horizon(1, 5))
            assert (asked, page.browser.execute_script("return performance.getEntriesByType('resource')")) == ([], [])
            page.click("#background")
            wait = pytest.importorskip("selenium.webdriver.support.wait").WebDriverWait(page.browser, 30)
            wait.until(lambda _: len(page.all(".leaflet-tile-loaded")) == len(page.all(".leaflet-tile")) > 0)
        finally:
            server.shutdown()
    assert all(re.fullmatch(r"/\d+/\d+/\d+\.png", path) for path in asked)
    assert "OpenStreetMap contributors" in page.text(".leaflet-control-attribution")


def test_names_stay_text(show):
    page = show(*awkward_names())
    assert page.browser.title.startswith(AWKWARD_NAMES[0])
    assert [cell.text for cell in page.all("#schedule tbody td:nth-child(2)")][1:-1] == AWKWARD_NAMES
    webdriver.ActionChains(page.browser).move_to_element(page.all("#map .order")[2]).perform()
    assert page.text(".leaflet-tooltip").startswith(AWKWARD_NAMES[2])
    assert (len(page.all("script")), page.all("img")) == (2, [])


def test_a_year_draws_only_one_day_and_fits_a_phone(show):
    page = show(*long_horizon(365, 30))
    assert len(page.all("#day option")) == 365
    assert 20 <= len(page.all("#map .stop")) <= 30
    page.resize(380)
    assert page.run("return document.documentElement.scrollWidth") <= 380


def test_back_and_reload_return_to_the_day_and_the_route_that_were_picked(show):
    page = show(*long_horizon(4, 40))
    page.click('#day [value="2"]')
    page.click('#route-list [data-route="1"]')

    def seen():
        return page.run("return document.getElementById('day').value"), page.rows("#route-list"), page.text("#schedule")

    picked = seen()
    page.browser.get("about:blank")
    page.browser.back()
    assert (picked[0], seen()) == ("2", picked)
    page.browser.refresh()
    assert seen() == picked


def test_the_keyboard_reaches_the_routes_in_a_few_presses_and_skips_the_dots(show):
    page, reached = show(*long_horizon(8, 40)), []
    focus = """const e = document.activeElement, mark = e.closest("svg, .leaflet-marker-pane");
        return [e.dataset.route ?? null, mark !== null, getComputedStyle(e).outlineStyle]"""
    for _ in range(9):
        page.press(webdriver.Keys.TAB)
        reached.append(page.run(focus))
    routes, on_dot, outlines = zip(*reached, strict=True)
    assert routes.index("0") < 5
    assert not any(on_dot)
    assert "none" not in outlines
    page.run("document.querySelector('[data-route]').focus()")
    page.press(webdriver.Keys.ARROW_DOWN + webdriver.Keys.SPACE)
    assert page.text("#schedule h3").startswith("Route 2:")


def test_a_split_stop_names_its_order_and_a_tanker_is_full_by_its_compartments(show):
    page = show(*split_tankers())
    assert page.rows("#route-list") == [
        "1 tanker 06:00-08:20 2 2 53% 60.0 60.00",
        "2 tanker 06:00-07:00 1 1 100% 30.0 30.00",
    ]
    page.click('#route-list [data-route="0"]')
    assert page.text("#schedule h3") == "Route 1: owned tanker, 2 trips"
    assert page.rows("#schedule")[:4] == [
        "Leave depot 06:00 8,800 on board 100% by compartments 5,280 of 5,280 diesel 3,520 of 3,520 diesel",
        "1 mine 06:30 8,800 of 18,120 520 on route 1, trip 2; 8,800 on route 2 diesel",
        "Reload at depot for trip 2, until 07:20 07:00 520 on board 6% by compartments 520 of 5,280 diesel empty",
        "2 mine 07:50 520 of 18,120 8,800 on route 1, trip 1; 8,800 on route 2 diesel",
    ]


def test_all_of_many_routes_can_be_found_and_told_apart(show):
    page = show(*long_horizon(1, 21 * 12, length=12))
    assert page.run("const e = document.getElementById('route-list'); return e.scrollHeight - e.clientHeight") == 0
    colours = "return [...document.querySelectorAll('.chip')].map((e) => getComputedStyle(e).backgroundColor)"
    assert len(set(page.run(colours))) == 21
    assert page.run("return [...document.querySelectorAll('.route-number')].map((e) => +e.innerText)") == [
        *range(1, 22)
    ]
    assert page.overlaps("#map .route-number, #map .depot") == []
    page.all("#map .route-number")[20].click()
    assert page.text("#schedule h3").startswith("Route 21:")
    for _ in range(2):
        page.click("#zoom-out")
        assert (len(page.all("#map .order")), page.overlaps("#map .order, #map .depot")) == (12, [])


def test_without_opening_hours_times_count_from_departure(show):
    problem, plan = three_days()
    orders = [*problem.orders[:-1], replace(problem.orders[-1], latest=600)]
    problem = replace(problem, depot_opens=0, orders=orders)
    page = show(problem, priced(problem, plan))
    page.click('#route-list [data-route="0"]')
    assert page.rows("#schedule") == ["Leave depot +0:00 8 on board 80%", "1 a +0:05 8", "End at depot +0:10"]
    assert "times are hours and minutes after departure" in page.text("#schedule")
    assert page.rows("#route-list")[0].startswith("1 van 0:10 h")
    page.click('#route-list [data-route="1"]')  # its time window ties it to the clock
    assert "1 b 00:05 00:00 to 10:00" in page.text("#schedule")
    assert "may leave at any time from midnight" in page.text("#schedule")


def test_every_amount_of_every_day_and_route_is_in_the_saved_plan(show, tmp_path):
    walk = """const seen = [];
        data.days.forEach((day, d) => day.routes.forEach((_, r) => {
          showDay(d, r);
          seen.push(...["day-summary", "route-list", "schedule", "carried"].map((id) => byId(id).innerHTML));
        }));
        return seen.join(" ")"""
    problem, plan, _ = renewal()
    markup = show(problem, plan).run(walk)
    found = reconcile(markup, saved_ledger(tmp_path, problem, plan))
    assert {name.split()[0] for name in found} == {"routes", "route", "overtime", "carried"}
    assert found["routes 1"] == pytest.approx(sum(found[f"route 1 {r}"] for r in range(3)), abs=1e-9)
    assert untagged(markup) == untagged(show(*renewal(7)[:2]).run(walk))


def crowded():
    """Large sums, many types with long names, and long lists of long warnings."""
    problem, plan, rows = renewal(
        4321, staffed=True, driven=True, currency="COP", name="A name that goes on and on " * 9
    )
    prices = {"fixed_cost": 1, "sale_value": 9, "purchase_cost": 99}
    more = [
        VehicleType(f"refrigerated_rigid_with_tail_lift_and_sleeper_cab_{n}", 1, owned=n % 3, **prices)
        for n in range(18)
    ]
    wide = Section("Vehicles", ("Field", *"abcdefg"), [("compartments", *["diesel:3,520/petrol:4,000|" * 4] * 7)])
    lines = [f"{n} " + "This is a warning in many words. " * 6 for n in range(20)]
    read = Inspection(doubts=["A doubt. " * 90, *lines], warnings=lines[::-1], sections=[wide], suggestions=lines)
    problem = replace(problem, vehicles=[*problem.vehicles, *more], inspection=read)
    fleet = {**plan.fleet, **{vehicle.name: 1 for vehicle in more}}
    bases = {**plan.bases, "west": {name: n for name, n in fleet.items() if name != "e_van"}}
    return problem, priced(problem, replace(plan, fleet=fleet, bases=bases)), rows


@pytest.mark.parametrize("case", [crowded, lambda: (*split_tankers(), ())])
def test_nothing_is_lost_on_a_phone_or_on_paper(show, case):
    problem, plan, rows = case()
    page = show(problem, plan, what_ifs=rows)
    page.run("showRoute(0); document.querySelectorAll('details').forEach((part) => (part.open = true))")
    assert page.run(LOST_TEXT) == []
    page.resize(390)
    assert page.run(LOST_TEXT) == []
    page.run("document.querySelectorAll('details').forEach((part) => (part.open = false))")
    page.run("dispatchEvent(new Event('beforeprint'))")
    page.resize(PRINTED_WIDTH, "print")
    assert page.run(LOST_TEXT) == []
    assert page.all("details:not([open])") == []


def test_the_first_printed_page_holds_an_ordinary_case_in_larger_type(show):
    read = Inspection(doubts=["A doubt. " * 11], warnings=["A warning. " * 9])
    problem, plan, _ = renewal(staffed=True, driven=True, inspection=read)
    page = show(problem, replace(plan, estimates={**plan.estimates, "resampled_same_fleet": 0.5}))
    page.run("document.querySelectorAll('main > .page').forEach((part) => (part.hidden = true))")
    assert (page.all(".crowded"), page.printed_pages(LETTER)) == ([], 1)


def test_the_first_printed_page_stands_alone_however_much_there_is_to_say(show):
    problem, plan, rows = crowded()
    page = show(problem, plan, what_ifs=rows)
    first = page.text("#first-page")
    for subject in (
        "Draft",
        "Own 20 vehicles",
        "Before you decide",
        "Net saving a year",
        "Cash to",
        "How sure",
        "rests on",
    ):
        assert subject in first
    assert all(line.strip() in page.text("#warnings") for line in problem.inspection.doubts)
    page.run("document.querySelectorAll('main > .page').forEach((part) => (part.hidden = true))")
    assert [page.printed_pages(paper) for paper in (A4, LETTER)] == [1, 1]
    page.run("byId('first-page').replaceChildren('Short'); byId('warnings').parentElement.hidden = false")
    page.run("byId('warnings').replaceChildren('Short too')")
    assert page.printed_pages(A4) == 2  # nothing else shares the first page
