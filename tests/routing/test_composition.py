import numpy as np
import pytest

from netroute.routing.sweeps.composition import WIDTH, compose, compose_slowly
from tests.oracles.helpers import callable_from_python

compose_quickly = callable_from_python(compose)


@pytest.mark.parametrize("seed", range(5))
def test_the_vector_code_equals_interpolation_also_beyond_the_grid(seed):
    random = np.random.default_rng(seed)
    arrivals = (np.arange(40) + random.uniform(0, 5, 40)).astype(np.float32)
    clocks = np.append([0, 38, 39, 1e5], random.uniform(0, 60, 3 * WIDTH - 4)).astype(np.float32)
    quick, slow = np.empty((2, len(clocks)), np.float32)
    compose_quickly(arrivals, clocks, quick)
    for first in range(0, len(clocks), WIDTH):
        compose_slowly(arrivals, clocks, slow, first)
    np.testing.assert_allclose(quick, slow, rtol=1e-5)
