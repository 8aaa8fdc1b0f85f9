"""The public call that predicts single trips."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from netroute.api.sources import open_network_for_trips
from netroute.common.errors import check_choice, warn
from netroute.common.files import FilePath, atomic
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.table import Table
from netroute.inputs.trips import POSITIONS, TRIP_LAYOUT, parse_trips
from netroute.network.network import Network
from netroute.planning.trip_times import PREDICTIONS, predict_trips, score_predictions
from netroute.routing.periods import PATHS
from netroute.routing.trips import snap_trips
from netroute.traffic.demand import DAY_TYPES
from netroute.traffic.settings import TrafficSource, describe_traffic, traffic_of


def eta(
    trips: TableSource,
    network: Network | FilePath | None = None,
    traffic: TrafficSource = None,
    *,
    place: str | None = None,
    day: str | None = None,
    paths: str = "robust",
    columns: Mapping[str, str] | None = None,
    plot: FilePath | None = None,
) -> pd.DataFrame:
    """Predict the time that a plan would give each trip as one of its legs, with a 90% range.

    Parameters
    ----------
    trips
        A file or a DataFrame with start (local date and time), from_lat, from_lon, to_lat and
        to_lon. With duration_s or end, the predictions are scored.
    network
        A `Network` or a map file. If omitted, the area around the trips is downloaded.
    traffic
        A `Traffic`, a traffic file or a preset's name. If omitted, the default model. Its
        `time_zone` brings times in UTC to local time.
    place
        A town to download instead.
    day
        "weekday", "saturday" or "sunday", for all trips, as on a holiday. If omitted, each trip's
        date decides.
    paths
        "robust" or "fastest".
    columns
        The table's header for each column that it names differently: ``{"start": "picked_up"}``.
    plot
        A picture to write, of predicted against measured times and of both by the hour. It needs
        matplotlib.

    Returns
    -------
    pandas.DataFrame
        The given rows and columns, with `predicted_s` (the mean), `p05_s`, `p95_s` and
        `predicted_m`. These are NaN for a trip off the roads. ``attrs`` holds the summary: `trips`,
        `predicted` and `traffic`, and with measured times `scored`, `error` (the sum of absolute
        errors over the measured sum), `total` (the predicted sum over the measured one) and
        `within_range`.

    Raises
    ------
    InputError
        If the table is malformed, or an argument is invalid.
    DownloadError
        If a map is needed and cannot be downloaded.

    Examples
    --------
    >>> import netroute as nr
    >>> import pandas as pd
    >>> from netroute import samples
    >>> depot, stop = nr.read_stops(samples.ORDERS)[["lat", "lon"]].to_numpy()[:2]
    >>> ends = ["from_lat", "from_lon", "to_lat", "to_lon"]
    >>> trips = pd.DataFrame([[*depot, *stop]], columns=ends)
    >>> trip = nr.eta(trips.assign(start="2024-03-05 08:15"), samples.CITY).iloc[0]
    >>> bool(trip["p05_s"] < trip["predicted_s"] < trip["p95_s"])
    True
    """
    check_choice("paths", paths, PATHS)
    traffic = traffic_of(traffic, day=day)
    if plot is not None:
        from netroute.export.trip_plots import plot_trips  # Fails early without matplotlib.
    table = read_table(trips, TRIP_LAYOUT.with_headers(columns or {}))
    parsed = parse_trips(table, columns or {}, traffic.local_day.zone)
    roads = open_network_for_trips(network, place, parsed).roads
    snapped = snap_trips(roads, parsed, traffic.drive_on)
    if day is not None:
        snapped = snapped._replace(day=np.full_like(snapped.day, DAY_TYPES.index(day)))
    predictions = predict_trips(roads, traffic, snapped, paths).reindex(parsed.index)
    _warn_of_gaps(table, predictions)
    result = trips.copy() if isinstance(trips, pd.DataFrame) else _frame_of(table, parsed)
    result[PREDICTIONS] = predictions.to_numpy()
    label = describe_traffic(traffic, day or "by date")
    result.attrs = {
        "trips": len(result),
        "predicted": int(predictions["predicted_s"].count()),
        "traffic": label,
        **score_predictions(predictions, parsed["duration_s"]),
    }
    if plot is not None:
        with atomic(Path(plot).expanduser()) as scratch:
            plot_trips(parsed.join(predictions), label).savefig(scratch, dpi=120)
    return result


def _warn_of_gaps(table: Table, predictions: pd.DataFrame) -> None:
    if len(missing := np.flatnonzero(predictions["predicted_s"].isna())):
        warn(
            f"{table.label}: {len(missing):,} of {len(predictions):,} trips have no prediction, as "
            f"in row {table.rows[missing[0]]}. They lie off the roads, or have an empty cell."
        )


def _frame_of(table: Table, parsed: pd.DataFrame) -> pd.DataFrame:
    """Return a file's cells under its own headers. Only our own numeric columns become numbers."""
    numeric = {*POSITIONS, "duration_s", "distance_m"}
    cells = (parsed[name] if name in numeric else own for name, own in table.columns.items())
    return pd.DataFrame(dict(zip(table.headers.values(), cells, strict=False)))
