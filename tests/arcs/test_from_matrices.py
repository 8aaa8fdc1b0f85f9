import numpy as np
import pandas as pd
import pytest

import netroute as nr

BASE = np.array([[0, 600], [900, 0]])


def test_each_band_holds_from_its_start_and_the_last_through_midnight():
    arcs = nr.VirtualArcs.from_matrices({"07:00": 3 * BASE, "10:00": BASE}, ids=["a", "b"])
    times = ("03:00", "06:59", "07:00", "09:00", "10:00", "23:59", "07:30 +1")
    assert [arcs.travel_time("a", "b", t) for t in times] == pytest.approx(
        [600, 600, 1800, 1800, 600, 600, 1800]
    )


def test_a_van_waits_for_a_faster_band():
    arcs = nr.VirtualArcs.from_matrices({"07:00": 3 * BASE, "10:00": BASE}, ids=["a", "b"])
    assert arcs.travel_time("a", "b", "09:50") == pytest.approx(600 + 600)
    assert arcs.travel_time("a", "b", "09:40") == pytest.approx(1800)


def test_hourly_factors_scale_one_matrix():
    arcs = nr.VirtualArcs.from_matrices(BASE, factors=[1] * 8 + [1.5] * 16, distances=10 * BASE)
    assert arcs.matrix("08:30").to_numpy() == pytest.approx(1.5 * BASE)
    assert arcs.matrix("08:30", "distance").loc["1", "0"] == 9000


def test_labels_align_the_bands():
    frame = pd.DataFrame(BASE, index=["a", "b"], columns=["a", "b"])
    arcs = nr.VirtualArcs.from_matrices({"00:00": frame, "12:00": frame.loc[::-1, ::-1]})
    assert arcs.travel_time("a", "b", "15:00") == 600


def test_labels_on_one_axis_serve_for_both():
    for frame in (pd.DataFrame(BASE, index=["a", "b"]), pd.DataFrame(BASE, columns=["a", "b"])):
        assert nr.VirtualArcs.from_matrices(frame, ids=["b", "a"]).travel_time("a", "b", 0) == 600


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (np.ones((2, 3)), {}, "shape"),
        (-BASE, {}, "holds -600.0 from '0' to '1'"),
        (np.full((2, 2), np.nan), {}, "holds nan"),
        (BASE, {"factors": [1, 2]}, "24 numbers"),
        (BASE, {"ids": ["a", "a"]}, "an id of its own"),
        ({7: BASE, 10: BASE}, {}, "such as '07:00'"),
        ({}, {}, "at least one stop"),
    ],
)
def test_bad_matrices_are_refused(times, options, message):
    with pytest.raises(nr.InputError, match=message):
        nr.VirtualArcs.from_matrices(times, **options)
