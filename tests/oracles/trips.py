"""Made-up trips through the grid town, with times from a known traffic."""

import numpy as np
import pandas as pd

import netroute as nr
from tests.oracles.towns import BLOCK_M, lon_lat


def random_trips(seed, count, days=5):
    """From Monday 4 March 2024 on, between the town's streets, and at least 600 m long."""
    random = np.random.default_rng(seed)
    ends = random.uniform(0, 7 * BLOCK_M, (3 * count, 2, 2))
    ends[..., 1] = BLOCK_M * np.round(ends[..., 1] / BLOCK_M) + 5
    ends = ends[np.hypot(*(ends[:, 0] - ends[:, 1]).T) > 600][:count]
    rows = [(*lon_lat(start), *lon_lat(end)) for start, end in ends]
    seconds = 86400 * random.integers(0, days, count) + random.integers(6 * 3600, 20 * 3600, count)
    trips = pd.DataFrame(rows, columns=["from_lon", "from_lat", "to_lon", "to_lat"])
    return trips.assign(start=pd.Timestamp("2024-03-04") + pd.to_timedelta(seconds, "s"))


def measured_trips(town, traffic, seed, count, scatter=0.2):
    trips = random_trips(seed, count)
    luck = np.random.default_rng(seed).lognormal(-(scatter**2) / 2, scatter, count)
    return trips.assign(duration_s=(luck * nr.eta(trips, town, traffic)["predicted_s"]).round())
