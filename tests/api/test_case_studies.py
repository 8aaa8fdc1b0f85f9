"""Exemptions, CO2, flows and variants."""

import json

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

import netroute as nr
from netroute.common.vehicle_profile import Profile
from netroute.planning.emissions import co2_g_per_km
from netroute.planning.flows import flow_changes
from tests.oracles.towns import Town, lat_lon, lon_lat, metres, stops_at

CENTRE = shapely.box(*lon_lat((400, -50)), *lon_lat((600, 50)))
FLEET = pd.DataFrame({"id": ["old", "new"], "fuel": ["", "Electric"]})


@pytest.fixture(scope="module")
def street():
    """A street through the centre, which is way 2, and a bypass."""
    town = Town()
    town.way((0, 0), (200, 0), name="West")
    town.way((200, 0), (500, 0), (800, 0), name="Centre")
    town.way((800, 0), (1000, 0), name="East")
    town.way((200, 0), (500, 600), (800, 0), name="Bypass")
    return town.network()


def closed(*exempt):
    return nr.Traffic(zones=[nr.Zone(CENTRE, "00:00-24:00", exempt=exempt)])


class TestExemptions:
    @pytest.mark.parametrize("exempt", ["electric", "NEW"])
    def test_only_the_exempt_drive_through_and_serve(self, street, exempt, tmp_path):
        stops = stops_at((50, 0), (950, 0), (500, 0))
        nr.virtual_arcs(street, stops, closed(exempt), fleet=FLEET).save(tmp_path / "arcs.npz")
        arcs = nr.VirtualArcs.load(tmp_path / "arcs.npz", street)
        lengths = [arcs.path("a", "b", "12:00", vehicle=own).distance_m for own in FLEET["id"]]
        assert lengths == pytest.approx([1642, 900], abs=2)
        nr.solve(nr.Problem(stops, FLEET, arcs), iterations=100).save(tmp_path)
        again = nr.evaluate(tmp_path / "plan.json", network=street)
        assert again.plan.visits.set_index("id")["vehicle"]["c"] == "new"
        assert again.violations == []
        with pytest.raises(nr.InputError, match="exemptions of 'other'"):
            nr.Problem(
                stops,
                FLEET[:1].assign(id="other"),
                nr.virtual_arcs(street, stops, closed(exempt), fleet=FLEET[1:]),
            )

    def test_a_route_takes_the_fuel(self, street):
        ends, traffic = (lat_lon((50, 0)), lat_lon((950, 0))), closed("electric")
        path = nr.route(street, *ends, at="12:00", traffic=traffic, vehicle={"fuel": "electric"})
        assert (500, 0) in metres(path.geometry.coords)

    def test_ids_and_fuels_do_not_matter_to_arcs_without_exemptions(self, town_arcs, town_stops):
        assert nr.Problem(town_stops, FLEET, town_arcs).table_of_kind == [0, 0]

    def test_a_zone_file_has_them(self, tmp_path):
        zones = gpd.GeoDataFrame(
            {"closed": ["07:00-10:00"], "exempt": "van; electric"}, geometry=[CENTRE], crs=4326
        )
        zones.to_file(tmp_path / "zone.geojson")
        (tmp_path / "traffic.toml").write_text('[[zones]]\nfile = "zone.geojson"')
        assert nr.Traffic.from_file(tmp_path / "traffic.toml").zones[0].exempt == (
            "electric",
            "van",
        )

    def test_mistakes_get_warnings(self, street):
        with pytest.warns(nr.NetrouteWarning, match="exempts 'electirc'"):
            nr.virtual_arcs(street, stops_at((50, 0), (950, 0)), closed("electirc"))
        with pytest.warns(nr.NetrouteWarning, match="depot 'a' lies in a zone .* 00:00-24:00"):
            nr.virtual_arcs(street, stops_at((500, 0), (950, 0)), closed())
        with pytest.warns(nr.NetrouteWarning, match="'half a tank' is none of"):
            nr.Fleet.from_table(FLEET.assign(fuel="half a tank"))


class TestCo2:
    @pytest.mark.parametrize(("tonnes", "grams"), [(None, [274, 228, 193]), (7.5, [387, 330, 285])])
    def test_the_curves_give_the_guidebooks_values(self, tonnes, grams):
        found = [co2_g_per_km(Profile(weight_t=tonnes), kph) for kph in (20, 30, 50)]
        assert found == pytest.approx(grams, abs=0.6)

    def test_it_grows_with_weight_and_is_clamped_in_speed(self):
        by_weight = [co2_g_per_km(Profile(weight_t=t), 30) for t in (3.5, 5, 7.5, 12, 20, 40)]
        assert by_weight == sorted(set(by_weight))
        assert co2_g_per_km(Profile(), 0.1) == co2_g_per_km(Profile(), 10)

    def test_each_vehicle_has_its_own(self, street):
        stops = stops_at((50, 0), (950, 0), (700, 0), demand=[0, 1, 1])
        plan = nr.plan_tours(stops, network=street, fleet=FLEET.assign(capacity=1), iterations=50)
        old, new = (plan.legs[plan.legs["vehicle"] == name] for name in FLEET["id"])
        leg = old.iloc[0]
        per_km = co2_g_per_km(Profile(), 3.6 * leg["distance_m"] / leg["travel_s"])
        assert leg["co2_kg"] == pytest.approx(per_km * leg["distance_m"] / 1e6, abs=1e-4)
        assert new["co2_kg"].tolist() == [0, 0]
        assert plan.summary["co2_kg"] == pytest.approx(old["co2_kg"].sum(), abs=1e-3)


class TestFlows:
    def test_a_stop_on_a_road_is_one_pass(self, street):
        stops = stops_at(
            (50, 0), (300, 0), (950, 0), latest=["", "09:00", ""], earliest=["08:00", "", "13:00"]
        )
        plan = nr.plan_tours(stops, network=street, iterations=50)
        flows = plan.flows(by="hour").set_index(["name", "direction"])
        assert flows.loc[("Centre", "forward"), ["osmid", "passes", "hour"]].tolist() == [2, 1, 8]
        assert flows.loc[("Centre", "backward"), "hour"] == 13
        assert flows.loc["Centre", "vehicle_km"].tolist() == pytest.approx([0.6, 0.6], abs=1e-3)
        assert "Bypass" not in flows.index

    @pytest.mark.parametrize("by", [None, "hour"])
    def test_they_add_up(self, town_plan, by):
        flows, summary = town_plan.flows(by), town_plan.summary
        assert 1000 * flows["vehicle_km"].sum() == pytest.approx(summary["distance_m"], abs=0.1)
        assert flows["co2_kg"].sum() == pytest.approx(summary["co2_kg"], abs=1e-3)
        assert flows.union_all().buffer(1e-6).covers(town_plan.legs.union_all())

    def test_a_saved_plan_finds_its_map(self, town_plan, tmp_path):
        town_plan.save(tmp_path)
        assert json.loads((tmp_path / "plan.json").read_text())["netroute"] == nr.__version__
        nr.Plan.load(tmp_path / "plan.json").export(tmp_path, ["gpkg"])
        layer = gpd.read_file(tmp_path / "plan.gpkg", layer="flows")
        assert layer["passes"].tolist() == town_plan.flows()["passes"].tolist()
        assert layer.filter(like="passes_").sum(axis=1).equals(layer["passes"])

    @pytest.mark.parametrize("name", ["plan-v1.json", "plan-v2.json"])
    def test_an_earlier_releases_plan_has_them(self, fixtures, town, street, name, tmp_path):
        plan = nr.Plan.load(fixtures / name, town)
        assert 1000 * plan.flows()["vehicle_km"].sum() == pytest.approx(plan.summary["distance_m"])
        with pytest.raises(nr.InputError, match="do not run on this map"):
            nr.Plan.load(fixtures / name, street).flows()
        with pytest.warns(nr.NetrouteWarning, match="no layer of flows"):
            nr.Plan.load(fixtures / name).export(tmp_path)


class TestWhatIf:
    def test_variants_stand_side_by_side(self, street):
        variants = {"today": {}, "shut": {"network": street.edit({"osmid": 2, "access": "no"})}}
        study = nr.what_if(
            stops_at((50, 0), (950, 0)), variants, seeds=2, network=street, iterations=20
        )
        assert study.table["distance_m"].tolist() == pytest.approx([1800, 3283], abs=2)
        assert study.table["distance_m_sd"].tolist() == [0, 0]
        assert [plan.settings.search.settings.seed for plan in study.plans["shut"]] == [0, 1]
        changes = flow_changes(*study.plans.values())["passes"]
        on_bypass = (
            changes.index.to_frame()[["from_lat", "to_lat"]].max(axis=1) > lat_lon((0, 9))[0]
        )
        assert (changes[on_bypass].tolist(), changes[~on_bypass].tolist()) == ([2, 2], [-2, -2])

    def test_other_served_stops_get_a_warning(self, street):
        variants, stops = {"today": {}, "shut": {"traffic": closed()}}, stops_at((50, 0), (500, 0))
        with pytest.warns(nr.NetrouteWarning, match="'shut' lacks b|unserved") as caught:
            study = nr.what_if(stops, variants, seeds=1, network=street, iterations=20)
        assert "'shut' lacks b" in str(caught[-1].message)
        assert "-100.0% driving" in study.to_map().get_root().render()
        assert study.plans["shut"][0].flows().empty

    def test_a_misspelt_argument_is_refused_at_once(self):
        with pytest.raises(nr.InputError, match="traffic"):
            nr.what_if("absent.csv", {"today": {}, "rain": {"trafic": None}})


def test_a_plot_draws_each_route_on_the_users_axes(town_plan):
    panel = Figure().subplots()
    assert town_plan.plot(panel) is panel
    lines = {line.get_label(): line.get_xydata() for line in panel.lines}
    for route in town_plan.routes:
        assert lines[route.vehicle][0].tolist() == route.legs[0].geometry[0]
    assert "OpenStreetMap" in panel.get_xlabel()
