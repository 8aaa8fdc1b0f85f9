import numpy as np
import pytest

import netroute as nr
from netroute.traffic.days import level_of
from netroute.traffic.speeds import SOURCES, edge_speeds, typical_road_speeds
from tests.oracles.towns import Town, lon_lat

NIGHT, MORNING, EVENING = 12, 33, 69


def speeds_kph(traffic=None, signal=False, **tags):
    """By direction (to the centre, away) and slot, for one street."""
    town = Town()
    town.way((1000, 0), (700, 0), (400, 0), **{"highway": "primary", **tags})
    town.node((700, 0), **({"highway": "traffic_signals"} if signal else {}))
    settings = nr.Traffic(centre=lon_lat((0, 0))[::-1], **(traffic or {}))
    speeds = edge_speeds(town.network().roads, settings)
    return 3.6 / speeds.mean[speeds.profile]


def test_peaks_have_a_direction():
    inbound, outbound = speeds_kph()
    assert inbound[MORNING] < outbound[MORNING] < outbound[NIGHT]
    assert outbound[EVENING] < inbound[EVENING] < inbound[NIGHT]


@pytest.mark.parametrize(
    "slower",
    [
        {"signal": True},
        {"maxspeed": "30"},
        {"highway": "residential"},
        {"traffic": {"weather": "bad"}},
        {"traffic": {"service_rate": "linear"}},
        {"traffic": {"classes": {"all": {"arrival": 2}}}},
        {"traffic": {"classes": {"primary": {"peak_load": 0.95}}}},
        {"traffic": {"variation": {"bad_weather_share": 0.5}}},
    ],
    ids=str,
)
def test_what_slows_a_road_all_day(slower):
    assert np.all(speeds_kph(**slower) < speeds_kph())


def test_lanes_and_sundays_ease_the_peak():
    usual = speeds_kph()[0, MORNING]
    assert speeds_kph(lanes="4")[0, MORNING] > usual
    assert speeds_kph({"day": "sunday"})[0, MORNING] > usual


@pytest.mark.parametrize("weather", [None, "good", "bad"])
def test_speeds_stay_under_the_limit_and_the_mean_inside_the_interval(town, weather):
    speeds = edge_speeds(town.roads, nr.Traffic(weather=weather))
    assert np.all((speeds.low <= speeds.mean) & (speeds.mean <= speeds.high) & (speeds.high < 9))
    assert np.all(3.6 / speeds.mean[speeds.profile].min(axis=1) <= town.roads.edges.limit_kph)
    assert len(speeds.mean) < len(town.roads.edges) / 2


def test_a_misspelt_setting_is_refused_with_a_guess():
    with pytest.raises(nr.InputError, match="Did you mean 'saturday'"):
        nr.Traffic(day="saterday")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('model = "whit"', "Did you mean 'whitt'"),
        ("[classes.primry]", "Did you mean 'primary'"),
        ("[classes.all]\npeak_lod = 1", "Did you mean 'peak_load'"),
        ("[classes.all]\npeak_load = 85", "peak_load must be a number from 0 to 2"),
        ("[variation]\ndemand_sd = nan", "demand_sd is not a number"),
        ("classes = 3", "classes must be a table"),
        ("[demand]\nweekday = [1, 2]", "24, 48 or 96 numbers"),
        ('service_rate = "linear"\ndecline = 1', "decline below 1"),
        ('preset = "congested"', "Did you mean 'congested-"),
        ("[[sites]]\nlat = 45\nlon = 11", "neither speed_kph nor flow"),
        ("[[sites]]\nflow = [1]", "site 1 must be a latitude"),
    ],
)
def test_a_bad_setting_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "traffic.toml").write_text(text)
    with pytest.raises(nr.InputError, match=f"traffic.toml.*{message}"):
        nr.Traffic.from_file(tmp_path / "traffic.toml")


def test_presets_have_two_peaks_or_one_long_one(tmp_path):
    rush, jammed, wet = (
        3.6 / typical_road_speeds(nr.Traffic.preset(name), "primary", 50).mean[0]
        for name in ("rush-hours-good", "congested-good", "congested-bad")
    )
    assert rush[48] > 1.15 * max(rush[MORNING], rush[EVENING], jammed[48])
    assert np.all(wet < jammed)
    (tmp_path / "traffic.toml").write_text('preset = "congested-good"\nweather = "bad"')
    assert nr.Traffic.from_file(tmp_path / "traffic.toml") == nr.Traffic.preset("congested-bad")


def test_means_and_deviations_are_those_of_drawn_days():
    traffic, random = nr.Traffic(), np.random.default_rng(0)
    speeds = typical_road_speeds(traffic, "primary", 50)
    city, wet = random.standard_normal((4000, 1)), random.random((4000, 1)) < 0.15
    levels = level_of(traffic.day_variation, city, random.standard_normal((4000, 100)))
    for slot in (NIGHT, EVENING):
        good, bad = (
            np.interp(levels, range(10), paces)
            for paces in speeds.by_weather_and_level[:, :, 0, slot]
        )
        days = np.where(wet, bad, good)
        drawn = days.mean(), days.mean(axis=1).std(), np.sqrt(days.var(axis=1).mean())
        stated = [moment[0, slot] for moment in (speeds.mean, speeds.citywide_sd, speeds.local_sd)]
        assert stated == pytest.approx(drawn, rel=0.1)


def two_streets(**site):
    """The speeds and sources of a street eastwards and westwards, and of another eastwards."""
    town = Town()
    town.way((0, 0), (500, 0), highway="primary")
    town.way((0, 300), (500, 300), highway="primary")
    lon, lat = lon_lat((200, 12))
    traffic = nr.Traffic(commute=0, sites=[{"lat": lat, "lon": lon, **site}])
    speeds = edge_speeds(town.network().roads, traffic)
    rows = speeds.profile[:3]
    return 3.6 / speeds.mean[rows], [SOURCES[k] for k in speeds.source[rows]], speeds.unmatched


NOON_DIP = [40] * 11 + [20] * 3 + [40] * 10


def test_a_measured_speed_holds_in_its_direction_and_lends_its_shape_to_the_rest():
    (east, west, other), sources, _ = two_streets(bearing=80, speed_kph=NOON_DIP)
    assert east[[NIGHT, 50]] == pytest.approx([40, 20])
    assert sources == ["measured speed", "measured shape", "measured shape"]
    np.testing.assert_allclose(west, other)
    assert other[50] == pytest.approx(other[36] / 2)
    assert two_streets(bearing=-90, speed_kph=NOON_DIP)[1][:2] == sources[1::-1]
    assert two_streets(speed_kph=NOON_DIP)[1][:2] == [sources[0]] * 2


def test_a_counted_flow_goes_through_the_queue():
    (east, _, other), sources, _ = two_streets(bearing=90, flow=[900] * 6 + [100] * 18)
    assert sources == ["measured flow", "measured shape", "measured shape"]
    assert max(east[NIGHT] / east[EVENING], other[NIGHT] / other[EVENING]) < 0.85


def test_a_site_across_the_road_or_for_another_day_changes_nothing():
    _, sources, unmatched = two_streets(bearing=0, speed_kph=NOON_DIP, name="north")
    assert (set(sources), unmatched) == ({"modelled"}, ["north"])
    assert set(two_streets(speed_kph={"sunday": NOON_DIP})[1]) == {"modelled"}


def test_the_plots_draw_the_model():
    diagram = nr.Traffic(model="mm1").plot_diagram()
    density, speed = np.vstack([line.get_xydata() for line in diagram.axes[1].lines]).T
    np.testing.assert_allclose(speed, 1 - density)
    inbound = nr.Traffic().plot_day().axes[1].lines[0].get_ydata()
    assert 30 < inbound.argmin() < 40
