import numpy as np
import pytest

from netroute.arcs.tables.compact import compact, evaluate_compact, expand
from netroute.arcs.tables.folding import fold
from netroute.timefunctions import SWITCH_S

TIMES = np.union1d(np.arange(0, 86400, 1800.0), [36000 - SWITCH_S])


@pytest.mark.parametrize("seed", range(5))
def test_compact_functions_stay_fifo_and_within_a_tick(seed):
    random = np.random.default_rng(seed)
    travel = random.uniform(0, 4000, (20, len(TIMES)))
    travel[random.random(travel.shape) < 0.2] = np.inf  # Closed for a while.
    travel[0], travel[1] = np.inf, 0
    exact, order = fold(TIMES, travel, 0.0, 0.0), random.permutation(20)
    stored = compact(exact)
    expanded, times = expand(stored, order), random.uniform(0, 86400, 50)
    looked_up = np.empty((len(times), 20))
    for time, row in zip(times, looked_up, strict=True):
        evaluate_compact(stored, order, time, row)
    for k, number in enumerate(order):
        before = exact.points[slice(*exact.offsets[number : number + 2])]
        after = expanded.points[slice(*expanded.offsets[k : k + 2])]
        np.testing.assert_allclose(after, before, rtol=0, atol=1 / 16)
        np.testing.assert_allclose(looked_up[:, k], np.interp(times, *after.T), atol=1e-6)
        assert np.all(np.diff(after.sum(axis=1)) > -1e-9)
    assert not looked_up[:, order == 1].any()
