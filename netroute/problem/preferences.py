"""Gives customers the vehicles that they had in an earlier plan."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from netroute.common.geo import plane_scale
from netroute.inputs.fleet import Fleet
from netroute.inputs.stops import positions_of

_SAME_CUSTOMER_M = 10.0


def with_preferences(stops: pd.DataFrame, fleet: Fleet, visits: pd.DataFrame) -> pd.DataFrame:
    """Fill the empty cells of prefer_vehicle from a plan's visits at the same positions."""
    visits = visits[
        (visits["kind"] == "stop") & visits["vehicle"].map(fleet.has).astype(bool)
    ].dropna(subset="lat")
    is_placed = stops["lat"].notna() & (stops["type"] == "stop")
    preferred = stops.get("prefer_vehicle", pd.Series("", stops.index)).fillna("").astype(str)
    if len(visits) and is_placed.any():
        scale = plane_scale(positions_of(visits))
        near = KDTree(positions_of(visits) * scale).query_ball_point(
            positions_of(stops[is_placed]) * scale, _SAME_CUSTOMER_M
        )
        usual = [visits["vehicle"].iloc[own].mode().iat[0] if own else "" for own in near]
        preferred[is_placed] = np.where(preferred[is_placed] == "", usual, preferred[is_placed])
    return stops.assign(prefer_vehicle=preferred)
