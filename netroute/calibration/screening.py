"""Sets aside the measured trips that say nothing about traffic, and counts them by reason."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netroute.common.arrays import Flags, Floats
from netroute.common.geo import great_circle
from netroute.inputs.trips import POSITIONS, ends_of
from netroute.routing.trips import SnappedTrips
from netroute.traffic.days import own_log_variance
from netroute.traffic.parameters import Variation

_LEAST_M = 100.0  # Between a trip's ends. Less is GPS noise, or a round trip.
_MOST_M_PER_S = 50.0
_MOST_S = 12 * 3600
_MOST_GAP_M = 150.0  # From a trip's end to its road.
_DETOUR_FACTOR, _DETOUR_M = 2.0, 500.0
# A stretch is too short for a choice of ways, so a length unlike its path's means a wrong road.
_STRETCH_FACTOR, _STRETCH_M = 1.25, 30.0
_OUTLIER_DEVIATIONS = 3.5
_MAD_TO_SD = 1.4826


def drop(trips: pd.DataFrame, faults: dict[str, Any], set_aside: Counter[str]) -> Flags:
    """Return which trips have none of the faults, and count the others under their first one.

    Stretches of a GPS log are not counted, as they are no rows of the user's.
    """
    kept, is_whole = np.ones(len(trips), np.bool_), ~trips["is_stretch"].to_numpy()
    for reason, is_faulty in faults.items():
        set_aside[reason] += int((kept & is_whole & np.asarray(is_faulty)).sum())
        kept &= ~np.asarray(is_faulty)
    return kept


def find_record_faults(trips: pd.DataFrame) -> dict[str, Any]:
    """Flag the faults that show without a map."""
    needed, seconds = ["start", "duration_s", *POSITIONS], trips["duration_s"]
    metres = great_circle(*ends_of(trips))
    return {
        "an empty cell": trips[needed].isna().any(axis=1),
        "a repeated row": trips.duplicated(needed),
        "ends at one place": metres < _LEAST_M,
        "a wrong clock": (seconds * _MOST_M_PER_S < metres) | (seconds > _MOST_S),
    }


def find_map_faults(trips: pd.DataFrame, snapped: SnappedTrips) -> dict[str, Any]:
    is_off = np.ones(len(trips), np.bool_)
    is_off[snapped.rows] = np.maximum(snapped.origins.gap, snapped.destinations.gap) > _MOST_GAP_M
    return {"off the roads": is_off}


def find_path_faults(trips: pd.DataFrame, path_m: Floats) -> dict[str, Any]:
    """Compare the distances driven, where the table has them, with those of our paths."""
    driven = trips["distance_m"].to_numpy()
    longer, shorter = np.maximum(driven, path_m), np.minimum(driven, path_m)
    return {
        "no road between the ends": path_m == 0,
        "a detour": driven > _DETOUR_FACTOR * path_m + _DETOUR_M,
        "a wrong road": trips["is_stretch"] & (longer > _STRETCH_FACTOR * shorter + _STRETCH_M),
    }


def find_outliers(measured: Floats, predicted: Floats, variation: Variation) -> dict[str, Any]:
    """Flag the times that lie far outside the scatter of the others."""
    deviation = np.sqrt(own_log_variance(variation, predicted))
    scores = np.log(measured / predicted) / deviation
    scores -= np.median(scores)
    limit = _OUTLIER_DEVIATIONS * max(_MAD_TO_SD * float(np.median(np.abs(scores))), 1.0)
    return {"far too slow, as with a long halt": scores > limit, "far too fast": scores < -limit}


def describe(set_aside: Mapping[str, int]) -> str:
    return "; ".join(f"{reason}: {count:,}" for reason, count in set_aside.items() if count)
