"""The pages in headless Chromium, with the network blocked."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import netroute as nr
from tests.export.conftest import HOSTILE

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
PHONE = {"width": 390, "height": 760}


@pytest.fixture(scope="module")
def browser():
    """That in CHROMIUM or on the PATH, or else the one that `playwright install` fetched."""
    found = os.environ.get("CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture
def page(browser):
    """Any error, dialog or outside request fails the test."""
    context, complaints = browser.new_context(offline=True), []
    page = context.new_page()
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith("file:") or complaints.append(sent.url))
    yield page
    context.close()
    assert complaints == []


@pytest.fixture
def show(page, tmp_path):
    def open_map(result):
        result.save(tmp_path)
        page.goto((tmp_path / "map.html").as_uri())

    return open_map


def in_leaflet(page, code):
    """folium keeps its map in a global that is named like the container."""
    return page.evaluate(f"(map => {code})(window[document.querySelector('.nr-map').id])")


def click_on(page, lon, lat):
    page.mouse.click(
        *in_leaflet(page, f"Object.values(map.latLngToContainerPoint([{lat}, {lon}]))")
    )


def slide_to(page, seconds):
    page.get_by_label("Time of day").fill(str(60 * round(seconds / 60)))


def roads_picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.querySelector('.leaflet-roads-pane canvas').toDataURL()")


def test_the_panel_singles_out_one_tour(page, show, town_plan):
    show(town_plan)
    pins, entries = page.locator(".nr-pin"), page.locator("summary")
    expect(pins).to_have_count(len(town_plan.stops))
    for k, route in enumerate(town_plan.routes):
        entries.nth(k).click()
        expect(pins).to_have_count(len(route.stops) + 1)
        expect(entries.nth(k).locator(".nr-service")).to_have_count(len(route.stops))
    entries.last.click()
    expect(pins).to_have_count(len(town_plan.stops))
    expect(page.locator(".leaflet-control-attribution")).to_contain_text("OpenStreetMap")


def test_clicking_a_line_singles_out_its_tour(page, show, hostile_plan):
    show(hostile_plan)
    click_on(page, *hostile_plan.legs.geometry[0].interpolate(0.3, normalized=True).coords[0])
    expect(page.locator("details[open]")).to_have_count(1)


def test_the_slider_moves_the_vehicles_and_colours_the_roads(page, show, town_plan):
    show(town_plan)
    plain, route = roads_picture(page), town_plan.routes[0]
    van = page.locator(".nr-vehicle", has_text=route.vehicle)
    expect(van).to_have_count(0)
    for visit in (v for v in route.stops if v.departure_s - v.arrival_s > 120):
        slide_to(page, visit.arrival_s + 60)
        stop = page.locator(f".nr-pin[title='{visit.id}']").bounding_box()
        assert van.bounding_box() == pytest.approx(stop, abs=8)
    assert van.count() == 1
    assert roads_picture(page) != plain
    page.get_by_role("button", name="Whole day").click()
    expect(van).to_have_count(0)
    page.get_by_role("button", name="Play").click()
    expect(page.locator(".nr-vehicle").first).to_be_visible(timeout=60_000)


def test_hostile_names_appear_as_typed(page, show, hostile_plan, tmp_path):
    show(hostile_plan)
    page.locator("summary").click()
    assert all(name in page.locator(".nr-panel").text_content() for name in HOSTILE[1:])
    page.locator("details .nr-row", has_text=HOSTILE[1]).click()
    for text in (HOSTILE[1], "Window", "on 9 days of 10", "Load"):
        expect(page.locator(".nr-popup")).to_contain_text(text)
    expect(page.locator(".nr-panel")).to_contain_text(hostile_plan.unserved["g"])

    hostile_plan.export(tmp_path, ["sheets"])
    page.goto((tmp_path / "drivers.html").as_uri())
    assert all(name in page.locator("table").text_content() for name in HOSTILE)


def test_each_drivers_sheet_prints_on_a_page_of_its_own(page, town_plan, tmp_path):
    town_plan.export(tmp_path, ["sheets"])
    page.goto((tmp_path / "drivers.html").as_uri())
    assert page.pdf().count(b"/Type /Page\n") == len(town_plan.routes) > 1


def test_on_a_phone_no_box_covers_a_stop(page, show, town_plan):
    page.set_viewport_size(PHONE)
    show(town_plan)
    clock, panel = (page.locator(name).bounding_box() for name in (".nr-clock", ".nr-panel"))
    for box in (pin.bounding_box() for pin in page.locator(".nr-pin").all()):
        assert clock["y"] + clock["height"] < box["y"] < panel["y"] - box["height"]
        assert 0 < box["x"] < PHONE["width"] - box["width"]


def test_a_comparison_shows_both_plans(page, show, town_stops, town_arcs):
    show(nr.compare(nr.Problem(town_stops, nr.Fleet(capacity=30), town_arcs), iterations=100))
    page.get_by_label("Time-dependent").uncheck()
    expect(page.locator(".nr-pin")).to_have_count(len(town_stops))
    page.get_by_label("Constant speeds").uncheck()
    expect(page.locator(".nr-pin")).to_have_count(1)


@pytest.mark.filterwarnings("ignore::netroute.NetrouteWarning")
def test_a_replanned_day_and_an_empty_one_draw(page, show, town, town_plan):
    route = town_plan.routes[0]
    events = [{"type": "breakdown", "vehicle": route.vehicle}]
    show(nr.replan(town_plan, route.leave_s + 20, events, iterations=50))
    expect(page.locator(f".nr-pin[title='{route.vehicle}']")).to_have_count(1)
    show(nr.plan_tours(town_plan.stops[:1], network=town, iterations=1))
    expect(page.locator("h1")).to_have_text("0 vehicles")
