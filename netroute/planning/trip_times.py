"""Predicts single trips as a plan predicts its legs, and scores that against measured times."""

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats
from netroute.network.roads import Roads
from netroute.routing.path_facts import deviations_of, length_of
from netroute.routing.router import Router
from netroute.routing.trips import SnappedTrips, route_trips
from netroute.traffic.ranges import RANGE, leg_quantile
from netroute.traffic.settings import Traffic

PREDICTIONS = ["predicted_s", "p05_s", "p95_s", "predicted_m"]


def predict_trips(
    roads: Roads, traffic: Traffic, trips: SnappedTrips, paths: str = "robust"
) -> pd.DataFrame:
    """Return the PREDICTIONS by the trips' rows. They are NaN where no road is ever open."""
    values = np.full((len(trips.rows), len(PREDICTIONS)), np.nan)
    for batch, router, results in route_trips(roads, traffic, trips, paths, _drive):
        mean, citywide_sd, local_sd, metres = np.transpose(results)
        quantiles = router.model.speeds.quantiles
        ends = (leg_quantile(quantiles, mean, citywide_sd, local_sd, chance) for chance in RANGE)
        values[batch] = np.column_stack([mean, *ends, metres])
    return pd.DataFrame(values.round(1), trips.rows, PREDICTIONS)


def _drive(router: Router, origin: int, destination: int, start_s: float) -> Floats:
    """Return a trip's mean time, its citywide and local deviation, and its length."""
    traversal = router.drive(origin, destination, start_s)
    if traversal.arrival == np.inf:
        return np.full(4, np.nan)
    steps = router.path(origin, destination, traversal.choice).steps
    seconds = traversal.arrival - traversal.departure
    return np.array([seconds, *deviations_of(router.model, steps, traversal), length_of(steps)])


def score_predictions(
    predictions: pd.DataFrame, measured_s: "pd.Series[float]"
) -> dict[str, float]:
    """Score the trips that have both a prediction and a measured time. Empty if none has.

    `error` is the sum of the absolute errors over the sum of the measured times, `total` the
    predicted sum over the measured sum, and `within_range` the share from `p05_s` to `p95_s`.
    """
    trips = predictions.assign(measured_s=measured_s).query("measured_s > 0 and predicted_s >= 0")
    if trips.empty:
        return {}
    predicted, measured = trips["predicted_s"], trips["measured_s"]
    scores = {
        "error": (predicted - measured).abs().sum() / measured.sum(),
        "total": predicted.sum() / measured.sum(),
        "within_range": measured.between(trips["p05_s"], trips["p95_s"]).mean(),
    }
    return {"scored": len(trips)} | {name: round(float(v), 4) for name, v in scores.items()}
