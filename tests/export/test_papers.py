import datetime
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

import netroute as nr
from netroute.common.clock import parse_clock
from tests.export.conftest import HOSTILE
from tests.export.test_browser import PHONE, in_leaflet
from tests.oracles.towns import lat_lon, stops_at

STOPS = stops_at(
    (0, 0), (600, 10), (900, 10), (900, 10), (2100, 1500),
    name=["Depot", "Søren's Client 23", "Client 3", "Großmann", HOSTILE[1]],
    demand=[0, 6, 3, 3, 6],
    service=[15, 10, 10, 10, 10],
    windows=["", "09:05-09:50", "", "", ""],
    Street=["", "Mill Lane 4", "High Street 9", "High Street 9", ""],
    Phone=["", "+44 (0)20 7946 0000", "", "", ""],
    Note=["", "Door code 4471", "", "", ""],
).assign(id=list("dabce"))  # fmt: skip
FLEET = pd.DataFrame(
    [
        {
            "id": "van/1",
            "capacity": 12,
            "max_trips": 2,
            "leave_by": "08:55",
            "breaks": "30 min 09:00-09:45",
        }
    ]
)


@pytest.fixture(scope="module")
def plan(town):
    return nr.plan_tours(STOPS, network=town, fleet=FLEET, iterations=200)


@pytest.fixture(scope="module")
def later(plan):
    lat, lon = lat_lon((300, 10))
    last, first = plan.routes[0].stops[-1], plan.routes[0].stops[0]
    events = [
        {"type": "cancel", "id": last.id},
        {"type": "order", "id": "x", "pickup": 1, "lat": lat, "lon": lon},
    ]
    return nr.replan(plan, first.start_s + 60, events, iterations=100)


@pytest.fixture
def paper(page, tmp_path):
    def open_paper(plan, kind, name):
        plan.export(tmp_path, [kind])
        page.goto((tmp_path / name).as_uri())
        return page

    return open_paper


def test_a_sheet_has_each_rows_start_in_order_and_a_location_for_all(plan, paper):
    sheet = paper(plan, "sheets", "drivers.html")
    times = list(map(parse_clock, sheet.locator("tbody td:nth-child(2)").all_inner_texts()))
    starts = [own.start_s for own in (*plan.routes[0].visits, *plan.routes[0].breaks)]
    assert times == pytest.approx(sorted(starts), abs=30)
    for text in (
        "Load at Depot, leave at",
        "Reload at Depot",
        "Mill Lane 4",
        "Door code 4471",
        "45.01",
    ):
        expect(sheet.locator("tbody")).to_contain_text(text)
    expect(sheet.locator("thead")).to_contain_text("van/1")


def test_a_replanned_sheet_says_so(later, paper):
    for text in ("Re-planned at", "Cancelled: ", "New x", "Done "):
        expect(paper(later, "sheets", "drivers.html").locator("section")).to_contain_text(text)


def test_the_phone_page_fits_links_and_keeps_its_ticks(plan, paper):
    phone = paper(plan, "phones", "phones/van_1.html")
    phone.set_viewport_size(PHONE)
    assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    stop = phone.locator("article", has_text="Mill Lane")
    expect(stop.get_by_text("Call")).to_have_attribute("href", "tel:+442079460000")
    assert (
        stop.get_by_text("Navigate")
        .get_attribute("href")
        .endswith("{:.6f},{:.6f}".format(*lat_lon((600, 10))))
    )
    stop.get_by_label("Done").check()
    phone.reload()
    assert [box.get_attribute("name") for box in phone.locator(":checked").all()] == ["a"]


def test_the_loading_list_has_each_trips_last_stop_first(plan, paper):
    listed = (
        paper(plan, "loading", "loading.html").locator("tbody td:nth-child(2)").all_inner_texts()
    )
    assert listed == [v.id for trip in plan.routes[0].trips for v in trip[::-1] if v.kind == "stop"]


def test_a_slot_holds_the_arrivals_range_and_lies_in_the_window(plan, tmp_path):
    plan.export(tmp_path, "customers")
    slots = pd.read_csv(tmp_path / "customers.csv", index_col="id")[["slot_start", "slot_end"]].map(
        parse_clock
    )
    for visit in plan.routes[0].stops:
        first, last = slots.loc[visit.id]
        assert first <= visit.start_s <= last
        if visit.id == "a":
            assert parse_clock("09:05") <= first < last <= parse_clock("09:50")
        else:
            assert (first % 900, last % 900, last >= visit.arrival_p95_s) == (0, 0, True)


def test_gpx_points_have_times_and_addresses(plan, tmp_path):
    plan.export(tmp_path, "gpx")
    points = ElementTree.parse(tmp_path / "route-van_1.gpx").findall("{*}wpt")
    times = [datetime.datetime.fromisoformat(own.findtext("{*}time")) for own in points]
    assert (times[-1] - times[0]).seconds == pytest.approx(plan.routes[0].duration_s + 900, abs=1)
    assert "Mill Lane 4" in [own.findtext("{*}cmt") for own in points]


@pytest.mark.filterwarnings("ignore:.*unserved")
def test_a_plan_without_routes_says_so(town, paper):
    empty = nr.plan_tours(STOPS, network=town, capacity=1, iterations=5)
    expect(paper(empty, "sheets", "drivers.html").locator("body")).to_contain_text("no routes")


class TestTheMap:
    @pytest.mark.parametrize(
        ("query", "name"),
        [
            ("client 3", "Client 3"),
            ("sorens", "Søren"),
            ("grossmann", "Großmann"),
            ("mill", "Søren"),
        ],
    )
    def test_the_search_comes_first_and_its_find_leads_the_popup(
        self, plan, show, page, query, name
    ):
        show(plan)
        for _ in range(2):  # The map itself takes the first Tab.
            page.keyboard.press("Tab")
        page.keyboard.type(query)
        page.keyboard.press("Enter")
        expect(page.locator(".nr-popup b").first).to_contain_text(name)

    def test_a_tour_lists_its_break_and_comes_into_view(self, plan, show, page):
        show(plan)
        in_leaflet(page, "void map.setView([46, 12], 17, {animate: false})")
        page.locator("summary").click()
        expect(page.locator(".nr-pause")).to_contain_text("Break")
        page.wait_for_function(
            "window[document.querySelector('.nr-map').id].getCenter().lat < 45.1"
        )

    def test_a_replanned_day_shows_what_is_done_new_and_cancelled(self, later, show, page):
        show(later)
        page.locator("summary").click()
        assert {"Done", "New"} <= set(page.locator("details mark").all_inner_texts())
        expect(
            page.locator(".nr-pin .nr-cancelled, .nr-unfold .nr-cancelled").first
        ).to_be_visible()

    def test_a_broken_rule_is_listed_and_ringed(self, plan, show, page):
        show(nr.evaluate(plan, stops=STOPS.assign(latest=["", "", "", "", "08:01"])).plan)
        expect(page.locator(".nr-panel")).to_contain_text("after its window closes")
        expect(page.locator(".nr-pin .nr-late")).to_have_count(1)
