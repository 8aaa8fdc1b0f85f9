"""Vehicles' positions as rows of a stop table: the artificial nodes of Okhrin and Richter."""

from collections.abc import Iterable, Sequence

import pandas as pd

# No id that a user types starts with this invisible separator.
OURS = "\u2063"


def with_points(
    stops: pd.DataFrame, ids: Iterable[str], positions: Sequence[Sequence[float]]
) -> tuple[pd.DataFrame, list[str]]:
    """The places with these ids and then the (lon, lat) positions, and the ids of the latter."""
    names = [f"{OURS}{number}" for number in range(len(positions))]
    points = pd.DataFrame(list(positions), columns=["lon", "lat"], dtype=float).assign(
        id=names, type="point"
    )
    places = stops.set_index("id", drop=False).loc[list(ids), ["id", "type", "lat", "lon"]]
    return pd.concat([places, points], ignore_index=True), names
