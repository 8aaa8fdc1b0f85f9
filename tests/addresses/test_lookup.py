import json
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.export.change_notes import describe_changes
from tests.cli.test_commands import run
from tests.oracles.replan_checker import in_metres
from tests.oracles.towns import lon_lat

ALTON, BURY = (
    {"addr:city": "Alton", "addr:postcode": "10100"},
    {"addr:city": "Bury", "addr:postcode": "20200"},
)
# Streets run east from x = 0, at these y. The lane joins their western ends.
STREETS = {
    "Hauptstraße": 0, "East 3rd Avenue": 60, "West 3rd Avenue": 300, "East 33rd Avenue": 600,
    "Via IV Novembre": 900, "H.C. Andersens Boulevard": 1200, "Kongevej": 1500,
}  # fmt: skip


def write_map(file):
    parts, ids = {"node": [], "way": [], "relation": []}, {}

    def add(kind, body, tags, **attributes):
        text = "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())
        head = "".join(f' {key}="{value}"' for key, value in attributes.items())
        number = len(parts[kind]) + 1
        parts[kind].append(f'<{kind} id="{number}" version="1"{head}>{body}{text}</{kind}>')
        return number

    def node(point, **tags):
        if point not in ids:
            ids[point] = add(
                "node", "", tags, **dict(zip(("lon", "lat"), lon_lat(point), strict=True))
            )
        return ids[point]

    def way(*points, **tags):
        return add("way", "".join(f'<nd ref="{node(own)}"/>' for own in points), tags)

    def house(street, number, point, town=ALTON):
        return node(point, **{"addr:street": street, "addr:housenumber": number}, **town)

    for name, y in STREETS.items():  # In two pieces, drawn towards each other.
        for x in (0, 600):
            way((x, y), (300, y), highway="residential", name=name)
        house(name, "12", (100, y + 15))
    way(*((0, y) for y in STREETS.values()), (0, 5000), highway="residential", name="Long Lane")
    way((0, 5000), (200, 5000), highway="residential", name="Hauptstraße")
    way(
        (600, 0),
        (600, -100),
        highway="residential",
        name="Short Close",
        **{"name:fr": "Impasse Courte"},
    )
    house("Hauptstraße", "99", (100, 5015), BURY)
    for number, point in {
        "2": (20, 15),
        "22": (200, 15),
        "42": (400, 15),
        "32": (590, 15),
        "5;7": (50, -15),
        "2531/80": (580, -15),
        "44B": (420, 40),
    }.items():
        house("Hauptstraße", number, point)
    house("East 3rd Avenue", "1200", (500, 45))
    house("Kongevej", "1", (20, 1485)), house("Kongevej", "11", (520, 1485))
    way((20, 1485), (520, 1485), **{"addr:interpolation": "odd"})
    building = way(
        (200, 910), (220, 910), (220, 930), (200, 910), building="yes", **{"addr:housenumber": "30"}
    )
    add(
        "relation",
        f'<member type="way" ref="{building}" role="house"/>',
        {"type": "associatedStreet", "name": "Via IV Novembre"},
    )
    node((400, 320), amenity="theatre", name="Grand Théâtre")
    file.write_text(f'<osm version="0.6">{"".join(map("".join, parts.values()))}</osm>', "utf-8")
    return file


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return nr.Network.from_file(write_map(tmp_path_factory.mktemp("addresses") / "city.osm"))


def found(city, **columns):
    row = nr.geocode(pd.DataFrame([columns]), city).iloc[0]
    return row["match"], in_metres([row["lon"], row["lat"]]).round().tolist()


@pytest.mark.parametrize(
    ("address", "point"),
    [
        ("Hauptstr. 12, 10100 Alton", (100, 15)),
        ("HAUPT STRASSE 12b, 3. OG, Alton", (100, 15)),
        ("Bäckerei Korn, Hauptsrtaße 7, Alton", (50, -15)),
        ("Hauptstraße 80, Alton", (580, -15)),
        ("Hauptstraße 22-26 (Hinterhof), 10100", (200, 15)),
        ("Hauptstraße 99, Bury", (100, 5015)),
        ("12 E 3RD AV", (100, 75)),
        ("12 West Third Ave., Suite 5", (100, 315)),
        ("#305-1200 East 3rd Avenue Alton", (500, 45)),
        ("V. 4 Novembre, 12", (100, 915)),
        ("Via IV Novembre n. 30", (213, 917)),
        ("H C Andersens Blvd. 12, 2. th", (100, 1215)),
        ("grand theatre", (400, 320)),
    ],
)
def test_a_house_is_found_as_people_write(city, address, point):
    assert found(city, address=address) == ("house", pytest.approx(point, abs=1))


@pytest.mark.parametrize(
    ("address", "point"),
    [
        ("Hauptstraße 16, Alton", (140, 15)),
        ("Hauptstraße 36, Alton", (340, 15)),
        ("Kongevej 5", (220, 1485)),
    ],
)
def test_a_number_between_two_is_on_their_side_and_an_outlier_anchors_none(city, address, point):
    assert found(city, address=address) == ("interpolated", pytest.approx(point, abs=1))


@pytest.mark.parametrize(
    ("address", "match"),
    [
        ("Hauptstraße 12", "ambiguous"),
        ("Hauptstraße 99, Alton", "street"),
        ("Hauptstraße 12, 30300 Crewe", "none"),
        ("Kongevej 12, Crewe", "none"),
        ("12 West 33rd Avenue", "none"),
        ("12 East 8th Avenue", "none"),
        ("12 3rd Avenue", "none"),
        ("Gammel Kongevej 12", "none"),
        ("Impasse Courte 3", "street"),
        ("?", "none"),
    ],
)
def test_doubt_is_stated(city, address, match):
    kind, point = found(city, address=address)
    assert (kind, np.isnan(point).all()) == (match, match != "street")


def test_the_parts_may_have_columns_under_foreign_headers(city):
    cells = {
        "Straße": "Hauptstr.",
        "Nr.": 12.0,
        "PLZ": 10100,
        "Ort": "Alton",
        "E-Mail-Adresse": "a@b.example",
    }
    assert found(city, **cells) == ("house", [100, 15])


def test_a_given_position_wins_and_an_empty_row_is_refused(city):
    lon, lat = lon_lat((7, 7))
    assert found(city, address="Kongevej 12", Latitude=lat, Longitude=lon) == ("given", [7, 7])
    with pytest.raises(nr.InputError, match="row 1: it has neither"):
        nr.geocode(pd.DataFrame({"id": [1, 2], "address": ["Kongevej 12", ""]}), city)


@pytest.mark.parametrize("positions", [{}, {"lat": "", "lon": ""}])
@pytest.mark.parametrize("last_row", [("Sum", ""), ("", "Total:"), ("Total", "1")])
def test_a_row_of_totals_is_skipped_but_not_a_shop_of_that_name(city, last_row, positions):
    sheet = pd.DataFrame([("Total", "Kongevej 12"), last_row], columns=["id", "address"])
    sheet = sheet.assign(demand=4, **positions)
    with pytest.warns(nr.NetrouteWarning, match="row 1: skipped, as it holds totals"):
        plan = nr.plan_tours(sheet, network=city, depot="Kongevej 1", iterations=20)
    assert ([stop.id for stop in plan.routes[0].stops], plan.unserved) == (["Total"], {})
    with pytest.warns(nr.NetrouteWarning, match="row 1: skipped, as it holds totals"):
        assert nr.geocode(sheet, city)["match"].tolist() == ["house"]


def test_a_row_that_sums_the_positions_holds_totals_whatever_its_address():
    sheet = pd.DataFrame(
        [("a", "Kongevej 1", 55, 12), ("b", "Kongevej 3", 56, 12), ("Sum", "2 addresses", 111, 24)],
        columns=["id", "address", "lat", "lon"],
    )
    with pytest.warns(nr.NetrouteWarning, match="row 2: skipped, as it holds totals"):
        assert nr.read_stops(sheet)["id"].tolist() == ["a", "b"]


SHEET = pd.DataFrame(
    {
        "id": ["corner", "vague", "long", "lost"],
        "address": ["Hauptstraße 44B, Alton", "Short Close 3", "Long Lane 7", "Kongsvei 12"],
    }
)


@pytest.fixture(scope="module")
def plan(city):
    with pytest.warns(
        nr.NetrouteWarning, match="Only the street.*Short Close|not found: long, lost"
    ):
        return nr.plan_tours(SHEET, network=city, depot="Kongevej 12", iterations=20)


def test_the_van_stands_in_the_addresss_own_street(plan):
    (route,) = plan.routes
    leg = route.legs[route.calls.index("corner")]
    assert in_metres(leg.geometry[-1]).round().tolist() == [420, 0]


@pytest.mark.filterwarnings("ignore:.*edited")
def test_stops_that_are_not_found_are_unserved_and_all_else_works(plan, city, tmp_path):
    assert plan.unserved["lost"] == "address not found: the map has Kongevej"
    plan.save(tmp_path)
    (loaded := nr.Plan.load(tmp_path / "plan.json")).export(
        tmp_path, ["gpkg", "gpx", "sheets", "phones", "xlsx", "vroom"]
    )
    assert "only its street" in (tmp_path / "drivers.html").read_text("utf-8")
    assert (tmp_path / "map.html").exists()
    assert nr.evaluate(loaded).plan.unserved == plan.unserved
    lon, lat = lon_lat((100, 1510))
    events = [
        {"type": "relocate", "id": "lost", "lat": lat, "lon": lon},
        {"type": "order", "address": "12 E 3rd Ave"},
    ]
    later = nr.replan(loaded, None, events, iterations=20)
    assert (set(later.unserved), later.summary["served"]) == ({"long"}, 4)
    assert describe_changes(later)[-1].startswith("Found in the map: new-1 at East 3rd Avenue 12")


def test_questions_take_addresses(city):
    path = nr.route(city, "Kongevej 1", "Kongevej 11", at="08:00")
    table = nr.travel_times(
        city, "Kongevej 1", pd.DataFrame({"address": ["Kongevej 11"]}), at="08:00"
    )
    assert path.distance_m == pytest.approx(500, abs=1) == table["distance_m"][0]
    with pytest.raises(nr.InputError, match="The origin, 'Nowhere 1': address not found"):
        nr.route(city, "Nowhere 1", "Kongevej 11", at="08:00")


def test_without_a_map_addresses_are_refused():
    with pytest.raises(nr.InputError, match="To look up addresses, give a map"):
        nr.plan_tours(SHEET)


def test_the_command_writes_a_sheet_that_can_be_planned(city, tmp_path):
    SHEET.assign(note="=1+1").to_csv(tmp_path / "in.csv", sep=";", index=False, encoding="utf-16")
    file, out = city.source["file"], tmp_path / "out.csv"
    result = run("geocode", tmp_path / "in.csv", file, "--out", out, "--json")
    assert json.loads(result.stdout) == {"street": 2, "house": 1, "none": 1}
    assert list(pd.read_csv(out)["note"]) == ["'=1+1"] * 4
    planned = run(
        "plan",
        out,
        "--network",
        file,
        "--depot",
        "Kongevej 12",
        "--iterations",
        9,
        "--out",
        tmp_path,
    )
    assert "Unserved: lost, address not found" in planned.stdout
