import numba
import numpy as np
import pytest

from netroute.arcs.tables.folding import fold
from netroute.solver.travel import clip_functions
from netroute.timefunctions import evaluate_functions, latest_departure, pack
from tests.oracles import naive

DAY = 86400


@numba.njit
def leave_by(functions, deadline):
    return latest_departure(functions.offsets, functions.points, 0, 1.0, deadline)


def value(functions, time, arc=0):
    travel = np.empty(1)
    evaluate_functions(functions, np.array([arc]), float(time), travel)
    return travel[0]


def random_function(random, count):
    """FIFO, with flat arrivals and jumps among its pieces."""
    times = np.cumsum(random.choice([0, 20, 45], count, p=[0.15, 0.5, 0.35])).astype(float)
    arrivals = np.maximum.accumulate(times + random.uniform(5, 60, count))
    return np.column_stack([times, arrivals - times])


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_lookup_equals_plain_interpolation(count):
    random = np.random.default_rng(count)
    points = random_function(random, count)
    for time in [*random.uniform(-50, points[-1, 0] + 50, 200), *points[:, 0]]:
        assert value(pack([points]), time) == pytest.approx(naive.travel_time(points, time))


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_latest_departure_inverts_arrival(count):
    random = np.random.default_rng(count)
    points = random_function(random, count)
    for deadline in [*random.uniform(-50, points[-1, 0] + 150, 200), *points.sum(axis=1)]:
        leave = leave_by(pack([points]), deadline)
        assert leave - 1e-8 + naive.travel_time(points, leave - 1e-8) <= deadline + 1e-7
        assert leave + 1e-5 + naive.travel_time(points, leave + 1e-5) > deadline


@pytest.mark.parametrize("seed", range(5))
def test_folding_waits_for_the_soonest_later_arrival_across_midnight(seed):
    random = np.random.default_rng(seed)
    times = np.arange(0.0, DAY, 1200)
    travel = random.uniform(100, 4000, len(times))
    folded = fold(times, travel[None], 0.0, 1e-9)
    fine = np.arange(0.0, 2 * DAY, 30)
    arrivals = fine + np.interp(fine, times, travel, period=DAY)
    expected = np.minimum.accumulate(arrivals[::-1])[::-1] - fine
    today = fine <= DAY
    np.testing.assert_allclose(np.interp(fine[today], *folded.points.T), expected[today], atol=1e-6)


def test_simplifying_drops_most_points_and_keeps_the_tolerance():
    times = np.arange(0.0, DAY, 180)
    travel = 900 + 300 * np.sin(times * 6 * np.pi / DAY)
    points = fold(times, travel[None], 0.002, 1.0).points
    assert len(points) < len(times) / 4
    assert np.all(np.abs(np.interp(times, *points.T) - travel) <= 0.002 * travel + 1e-9)


@pytest.mark.parametrize("hours", [(8, 12), (20, 30), (26, 27), (9, 9)])
def test_clipping_keeps_the_values_and_unrolls_midnight(hours):
    times = np.arange(0.0, DAY, 3600)
    travel = np.random.default_rng(0).uniform(100, 900, (1, 24))
    daily, (first, last) = fold(times, travel, 0.0, 1e-9), 3600.0 * np.array(hours)
    clipped = clip_functions(daily, np.array([0]), np.array([[first, last]]), repeats_daily=True)
    assert first <= clipped.points[:, 0].min() <= clipped.points[:, 0].max() <= last
    for time in np.linspace(first, last, 50):
        assert value(clipped, time) == pytest.approx(value(daily, time % DAY))
