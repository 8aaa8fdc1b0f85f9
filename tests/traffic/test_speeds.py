import numpy as np
import pytest

import netroute as nr
from netroute.traffic.queueing import Queue, backlog, slowdown, whitt_wait
from netroute.traffic.speeds import edge_speeds
from tests.towns import Town, lon_lat

NIGHT, MORNING, EVENING = 12, 33, 69


@pytest.mark.parametrize(
    ("rho", "queue", "wait"),
    [
        (0.5, Queue(1, 0.25, 1), 0.6159),
        (0.7, Queue(0.5, 0.5, 1), 1.0217),
        (0.7, Queue(0.5, 0.5, 2), 0.4095),
        (0.85, Queue(0.25, 1, 3), 0.9201),
        (0.8, Queue(2, 0.5, 1), 5.0),
    ],
)
def test_whitt_reference_values(rho, queue, wait):
    assert whitt_wait(np.array([rho]), queue)[0] == pytest.approx(wait, abs=1e-4)


def test_a_markovian_queue_gives_greenshields_free_branch():
    load = np.linspace(0, 0.99, 30)
    expected = (1 + np.sqrt(1 - load)) / 2
    np.testing.assert_allclose(1 / slowdown(load, Queue(1, 1, 1)), expected, atol=1e-3)


def test_excess_demand_queues_into_the_next_slots_and_past_midnight():
    assert backlog(np.array([0.9, 0.5, 0.5, 1.2]), 100) == pytest.approx([15, 5, 0, 10])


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
    assert np.all(3.6 / speeds.low[speeds.profile].min(axis=1) <= town.roads.edges.limit_kph)
    assert len(speeds.mean) < len(town.roads.edges) / 2


def test_a_misspelt_setting_is_refused_with_a_guess():
    with pytest.raises(nr.InputError, match="Did you mean 'saturday'"):
        nr.Traffic(day="saterday")
