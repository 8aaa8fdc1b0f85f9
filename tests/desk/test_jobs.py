"""A dispatcher's jobs, in headless Chromium."""

import pytest
from playwright.sync_api import expect

from tests.desk.conftest import STOPS, calls, saved
from tests.export.conftest import HOSTILE
from tests.oracles.towns import lat_lon

PATIENCE_MS = 300_000  # The first change may have to compile.


@pytest.fixture
def open_tab(browser, address):
    context, complaints = browser.new_context(viewport={"width": 1366, "height": 768}), []

    def open_tab():
        page = context.new_page()
        page.on("pageerror", complaints.append)
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith(address) or complaints.append(sent.url))
        page.goto(address)
        page.locator("summary").first.wait_for()
        return page

    yield open_tab
    context.close()
    assert complaints == []


@pytest.fixture
def page(open_tab):
    return open_tab()


def told(page, text):
    expect(page.get_by_role("status")).to_contain_text(text, timeout=PATIENCE_MS)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def vehicle(page, name):
    return page.locator("summary", has_text=name)


def row(page, name):
    return page.locator(f"[data-stop={name}]").last


def pixel(page, point):
    corner = page.locator("#map").bounding_box()
    x, y = page.evaluate(
        "async (at) => Object.values((await desk).map.latLngToContainerPoint(at))",
        list(lat_lon(point)),
    )
    return corner["x"] + x, corner["y"] + y


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=8)
    page.mouse.up()


def test_a_row_is_dragged_to_a_vehicle_and_that_is_undone_and_redone(page, plan_file):
    vehicle(page, "east").click()
    row(page, "e2").drag_to(vehicle(page, "north"))
    told(page, "north: Take over Butcher")
    told(page, "of work")
    press(page, "Undo")
    told(page, "Undone: Move e2 to north")
    assert calls(plan_file)["east"] == ["e1", "e2", "e3"]
    page.keyboard.press("Control+y")
    told(page, "Redone")
    page.reload()
    expect(vehicle(page, "north")).to_contain_text("4 stops")


def test_a_row_is_dragged_within_its_route_and_the_broken_rule_is_named(page, plan_file):
    vehicle(page, "east").click()
    row(page, "e1").drag_to(row(page, "e3"))
    told(page, "after its window closes")
    assert calls(plan_file)["east"] == ["e2", "e3", "e1"]
    expect(page.locator(".nr-pin .nr-late")).to_have_count(1)


def test_a_pin_is_dragged_onto_another(page, plan_file):
    drag(page, pixel(page, (1500, 10)), pixel(page, (10, 1500)))
    told(page, "Move e2 to north")
    assert calls(plan_file)["north"] == ["n1", "n2", "e2", "n3"]


def test_the_pin_of_an_open_route_is_dragged_onto_another_line(page, plan_file):
    vehicle(page, "east").click()
    drag(page, pixel(page, (2100, 10)), pixel(page, (0, 1200)))
    told(page, "Move e3 to north")
    press(page, "Improve")
    press(page, "Stop")
    told(page, "What you moved stays with its vehicle: e3")
    assert "e3" in calls(plan_file)["north"]


def test_the_keyboard_alone_moves_a_stop_whose_name_stays_text(page, plan_file):
    vehicle(page, "east").press("Enter")
    page.get_by_label(f"Change {HOSTILE[1]} (e3)").press("Enter")
    expect(page.get_by_role("dialog").locator("h2")).to_contain_text(HOSTILE[1])
    page.keyboard.type("spare")
    page.keyboard.press("Enter")
    told(page, f"Take over {HOSTILE[1]}")
    assert calls(plan_file)["spare"] == ["e3"]


def test_an_unserved_stop_has_its_reason_and_is_dragged_in(page, plan_file):
    expect(row(page, "big")).to_contain_text("too heavy")
    row(page, "big").drag_to(page.locator(".nr-spare"))
    told(page, "with a load of 20")
    assert saved(plan_file).unserved == {}


def test_a_locked_route_outlasts_improving_which_can_be_stopped(page, plan_file):
    vehicle(page, "east").click()
    press(page, "Lock")
    expect(vehicle(page, "east")).to_contain_text("Locked", timeout=PATIENCE_MS)
    press(page, "Improve")
    page.wait_for_function(
        "() => document.querySelector('progress').value > 0", timeout=PATIENCE_MS
    )
    press(page, "Stop")
    told(page, "Improve")
    assert page.locator("progress").evaluate("bar => bar.value") < 1
    assert calls(plan_file)["east"] == ["e1", "e2", "e3"]


def test_orders_come_by_a_click_an_address_and_a_sheet(page, plan_file):
    press(page, "Add an order")
    page.get_by_label("Customer", exact=True).fill("Kiosk")
    press(page, "Place it on the map")
    page.mouse.click(*pixel(page, (600, 610)))
    told(page, "Add Kiosk at")
    assert saved(plan_file).stops["service"].iloc[-1] == 10  # As at the other stops.
    press(page, "Add an order")
    page.get_by_label("Address").fill("Nowhere Lane 1")
    page.get_by_label("Until").fill("teatime")
    press(page, "Add at this address")
    expect(page.get_by_role("dialog")).to_contain_text("not a time of day")
    page.get_by_label("Until").fill("")
    press(page, "Add at this address")
    told(page, "Cannot serve new-2: address not found")
    expect(row(page, "new-2")).to_contain_text("address not found")
    sheet = STOPS[2:3].assign(id="s1", demand=1).to_csv(index=False).encode()
    page.locator("#sheet").set_input_files(
        {"name": "more.csv", "mimeType": "text/csv", "buffer": sheet}
    )
    told(page, "Add more.csv")
    assert {"new-1", "s1"} <= set(saved(plan_file).visits["id"])


def test_a_stop_is_cancelled_another_corrected_and_a_vehicle_taken_out(page, plan_file):
    vehicle(page, "east").click()
    row(page, "e3").locator(".nr-more").click()
    press(page, "Cancel the order")
    told(page, "Cancelled:")
    row(page, "e2").locator(".nr-more").click()
    press(page, "Correct its position")
    drag(page, pixel(page, (1500, 10)), pixel(page, (1400, 290)))
    told(page, "At another place: Butcher")
    press(page, "Take out")
    press(page, "Take it out")
    told(page, "east: Out of service")
    plan = saved(plan_file)
    assert (plan.cancelled, "east" in calls(plan_file)) == (["e3"], False)
    assert plan.stops.set_index("id").loc["e2", ["lat", "lon"]].tolist() == pytest.approx(
        lat_lon((1400, 290)), abs=5e-5
    )


def test_after_the_clock_is_set_the_past_is_fixed(page):
    press(page, "Clock: before the day")
    page.get_by_label("Time now").fill("08:20")
    press(page, "Set")
    told(page, "Set the clock to 08:20")
    vehicle(page, "east").click()
    expect(page.locator("details[open] mark")).to_have_text(["Done"])
    expect(page.locator("details[open] .nr-more")).to_have_count(2)


def test_the_papers_open(page):
    vehicle(page, "east").click()
    for link, text in (
        ("Sheets", "Load at Depot"),
        ("Loading list", "in all"),
        ("Phone page", "Navigate"),
    ):
        with page.context.expect_page() as opened:
            page.get_by_role("link", name=link).first.click()
        expect(opened.value.locator("body")).to_contain_text(text)


def test_a_stale_tab_is_told_so_and_overwrites_nothing(open_tab, plan_file):
    tabs = open_tab(), open_tab()
    for page, name in zip(tabs, ("e2", "e3"), strict=True):
        page.bring_to_front()
        vehicle(page, "east").click()
        row(page, name).drag_to(vehicle(page, "north"))
        told(page, "Move e2" if name == "e2" else "changed in another tab")
    assert calls(plan_file)["east"] == ["e1", "e3"]
    expect(vehicle(tabs[1], "north")).to_contain_text("4 stops")
