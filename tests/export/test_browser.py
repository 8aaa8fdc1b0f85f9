"""The pages in headless Chromium, with the network blocked."""

from base64 import b64decode
from io import BytesIO

import folium
import pandas as pd
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import netroute as nr
from tests.export.conftest import HOSTILE
from tests.oracles.towns import add_scenery, grid_town, lat_lon, lon_lat, stops_at
from tests.routing.test_paths import EAST, WEST, bypassed

PHONE = {"width": 390, "height": 760}


def in_leaflet(page, code):
    """folium keeps its map in a global that is named like the container."""
    return page.evaluate(f"(map => {code})(window[document.querySelector('.nr-map').id])")


def click_on(page, lon, lat):
    page.mouse.click(
        *in_leaflet(page, f"Object.values(map.latLngToContainerPoint([{lat}, {lon}]))")
    )


def slide_to(page, seconds):
    page.get_by_label("Time of day").fill(str(60 * round(seconds / 60)))


def await_drawing(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def look_at(page, point, zoom):
    in_leaflet(page, f"void map.setView({list(lon_lat(point)[::-1])}, {zoom}, {{animate: false}})")
    await_drawing(page)


def scenery_colour_at(page, point):
    look_at(page, point, 17)
    url = page.locator(".leaflet-scenery-pane canvas").evaluate("canvas => canvas.toDataURL()")
    picture = imread(BytesIO(b64decode(url.partition(",")[2])))
    return picture[len(picture) // 2, picture.shape[1] // 2].tolist()


def roads_picture(page):
    await_drawing(page)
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


def test_scenery_lies_under_the_roads_and_names_show_when_zoomed_in(page, show, tmp_path):
    town = add_scenery(grid_town(1, 4))
    town.way((0, 900), (0, 1200), (600, 1200), highway="primary", name=HOSTILE[1])
    town.way((600, 1200), (900, 1200), name="Back Lane")
    network = town.write(tmp_path / "town.osm")
    show(nr.plan_tours(stops_at((0, 10), (900, 890)), network=network, iterations=10))
    sea, park, lake, island = (
        scenery_colour_at(page, at) for at in ((500, -400), (170, 170), (410, 410), (480, 480))
    )
    assert sea == lake != park
    assert [colour[3] for colour in (lake, park, island)] == [1, 1, 0]
    look_at(page, (500, 1200), 16)
    expect(page.locator(".nr-street")).to_have_text([HOSTILE[1]])
    look_at(page, (500, 1200), 13)
    expect(page.locator(".nr-street")).to_have_count(0)


@pytest.fixture(scope="module")
def busy_plan(town):
    """One van reloads, carries a pair from e to f, and serves b, c and d at one address."""
    stops = stops_at(
        (0, 10), *[(600, 10)] * 3, (900, 310), (1500, 610), (2000, 1810),
        demand=[0, 4, 4, 4, 0, 1, 1], pickup=[0, 0, 0, 0, 1, 0, 0],
        pair=["", "", "", "", "box", "box", ""], latest=[""] * 6 + ["08:09"],
        name=["", "Zoë", "", "", "", "", ""], Address=[""] * 6 + ["1 High Street"],
    )  # fmt: skip
    fleet = pd.DataFrame({"id": ["van"], "capacity": [10], "max_trips": [2]})
    return nr.plan_tours(stops, network=town, fleet=fleet, iterations=500)


def test_orders_at_one_address_share_a_pin_that_lists_them(page, show, busy_plan):
    show(busy_plan)
    expect(page.locator(".nr-pin")).to_have_count(5)
    page.locator(".nr-pin[title*='Zoë']").click()
    assert sorted(page.locator(".nr-popup b").all_text_contents()) == ["Zoë (b)", "c", "d"]


def test_pairs_reloads_and_stops_at_risk_can_be_seen(page, show, busy_plan):
    show(busy_plan)
    for stop, mark in (("e", "pickup"), ("f", "drop"), ("g", "risk")):
        expect(page.locator(f".nr-pin[title='{stop}'] .nr-{mark}")).to_be_visible()
    expect(page.locator(".nr-pin[title='a'] .nr-count")).to_have_text("R")
    expect(page.locator(".nr-timeline .nr-reload")).to_have_count(1)
    page.get_by_role("button", name="1 at risk").click()
    page.get_by_role("button", name="on time").click()
    expect(page.locator(".nr-popup")).to_contain_text("1 High Street")
    page.locator("summary").click()
    rows = page.locator("details .nr-row")
    assert ["Reload" in row for row in rows.all_text_contents()] == [
        visit.kind == "depot" for visit in busy_plan.routes[0].visits[1:-1]
    ]
    rows.filter(has_text="Reload").click()
    expect(page.locator(".nr-popup").last).to_contain_text("Reloads")


@pytest.mark.parametrize(("typed", "found"), [("zoe", "Zoë"), ("street high", "1 High Street")])
def test_the_search_ignores_accents_and_the_order_of_words(page, show, busy_plan, typed, found):
    show(busy_plan)
    page.get_by_label("Find a stop").fill(typed)
    page.locator(".nr-found .nr-row").click()
    expect(page.locator(".nr-popup")).to_contain_text(found)
    page.get_by_label("Find a stop").fill("nobody")
    expect(page.locator(".nr-found")).to_have_text("No such stop")


def test_on_a_phone_the_search_shows_a_stop_of_a_hidden_tour(page, show, town_plan):
    page.set_viewport_size(PHONE)
    show(town_plan)
    page.locator("summary").first.click()
    wanted = town_plan.routes[1].stops[0].id
    expect(page.locator(f".nr-pin[title='{wanted}']")).to_have_count(0)
    page.get_by_label("Find a stop").fill(wanted)
    page.keyboard.press("Enter")
    expect(page.locator(".nr-popup b")).to_have_text(wanted)
    pin = page.locator(f".nr-pin[title='{wanted}']").bounding_box()
    assert 0 < pin["y"] < page.locator(".nr-panel").bounding_box()["y"]


def test_what_users_add_with_folium_works_offline(page, town_plan, tmp_path):
    drawn = town_plan.to_map()
    folium.Marker(lon_lat((450, 450))[::-1], popup="Plain", title="plain").add_to(drawn)
    popup = folium.GeoJsonPopup(["vehicle"])
    folium.GeoJson(town_plan.legs[["vehicle", "geometry"]], name="Legs", popup=popup).add_to(drawn)
    folium.LayerControl().add_to(drawn)
    drawn.get_root().render()  # As showing it in a notebook does.
    drawn.save(tmp_path / "map.html")
    page.goto((tmp_path / "map.html").as_uri())
    assert page.get_by_title("plain").evaluate("image => image.naturalWidth") > 0
    page.get_by_title("plain").click()
    expect(page.locator(".leaflet-popup-content")).to_contain_text("Plain")
    page.locator(".leaflet-control-layers").hover()
    page.get_by_label("Legs").uncheck()


def test_a_folium_icon_lacks_only_its_font_offline(browser, town_plan, tmp_path):
    drawn, group = town_plan.to_map(), folium.FeatureGroup()
    icon = folium.Icon(color="red")
    folium.Marker(lon_lat((450, 450))[::-1], popup="Mine", icon=icon).add_to(group.add_to(drawn))
    drawn.save(tmp_path / "map.html")
    with browser.new_context(offline=True) as context:
        page, errors, fetched = context.new_page(), [], []
        page.on("pageerror", errors.append)
        page.on("request", lambda sent: sent.url.startswith("http") and fetched.append(sent))
        page.goto((tmp_path / "map.html").as_uri())
        expect(page.locator(".nr-added-pin span")).to_have_css("background-color", "rgb(255, 0, 0)")
        page.locator(".nr-added-pin").click()
        expect(page.locator(".leaflet-popup-content")).to_contain_text("Mine")
        assert errors == []
        assert {sent.resource_type for sent in fetched} - {"font"} == {"stylesheet"}


def test_the_map_of_a_route_lists_its_roads_as_text(page, tmp_path):
    ends = map(lat_lon, (WEST, EAST))
    path = nr.route(bypassed(name=HOSTILE[0]).network(), *ends, at="08:15")
    path.to_map().save(tmp_path / "map.html")
    page.goto((tmp_path / "map.html").as_uri())
    expect(page.locator(".nr-pin")).to_have_count(2)
    expect(page.locator(".nr-row").nth(1)).to_contain_text(HOSTILE[0])


def test_the_congestion_map_opens_on_the_main_network_and_follows_the_clock(page, tmp_path):
    town = grid_town(1, 8)
    town.way((90_000, 0), (90_500, 0))
    town.network().to_map().save(tmp_path / "map.html")
    page.goto((tmp_path / "map.html").as_uri())
    assert in_leaflet(page, "map.getBounds().getEast()") < lon_lat((6000, 0))[0]
    morning = roads_picture(page)
    slide_to(page, 3 * 3600)
    assert roads_picture(page) != morning
