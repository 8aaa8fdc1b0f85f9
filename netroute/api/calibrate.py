"""The public call that fits the traffic model to measurements."""

import datetime
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import pandas as pd

from netroute.api.sources import open_network_around, open_network_for_trips
from netroute.calibration.counts import CountFit, fit_counts
from netroute.calibration.gps_log import cut_into_trips
from netroute.calibration.hold_out import parse_first_day
from netroute.calibration.road_speeds import fit_speeds
from netroute.calibration.trips import fit_trips
from netroute.common.dates import LocalDay
from netroute.common.errors import InputError, check_choice
from netroute.common.files import FilePath
from netroute.common.progress import stage
from netroute.export.wording import describe_calibration
from netroute.inputs.counts import COUNT_LAYOUT
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.speeds import (
    SPEED_LAYOUT,
    SpeedTable,
    holds_speeds,
    is_speed_header,
    parse_speeds,
    read_headerless,
)
from netroute.inputs.table import Table
from netroute.inputs.trips import MEASUREMENT_LAYOUT, kind_of, parse_gps_log, parse_trips
from netroute.network.network import Network
from netroute.traffic.queueing import MODELS, Queue
from netroute.traffic.settings import Traffic
from netroute.traffic.traffic_file import write_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_LEARNT_SETTINGS = ("model", "centre", "variation", "delays", "learnt")


@dataclass(frozen=True)
class Calibration:
    """A traffic model fitted to trips, to a GPS log, to detector counts or to speeds by road.

    Attributes
    ----------
    summary
        For trips: the `rows` read, the `trips` learnt from, the counts `set_aside` by reason,
        `held_out_from`, and the scores of `eta` on the held-out trips `before` and `after`.
        For counts: the rows, sites and days that were read, and `held_out_mae_kph`: the mean
        absolute error of the speeds that `queueing`, `bpr` and `constant` predict for the held-out
        days. Each error is None if there were no speeds to test on.
        For speeds by road: the `rows` and `roads` read, `matched_roads`, their length `matched_m`
        and its `matched_share` of the map, the `days` with speeds, and the counts `set_aside`.
    """

    summary: dict[str, Any]
    settings: dict[str, Any] = field(repr=False)  # The arguments of `Traffic`.
    observed: pd.DataFrame = field(repr=False)  # Measurements, beside the fitted values.
    queue: Queue | None = field(repr=False)  # The fitted queueing model. None without speeds.

    @property
    def traffic(self) -> Traffic:
        """The fitted model, to pass wherever a `Traffic` is asked for."""
        return Traffic(**self.settings)

    def save(self, path: FilePath) -> None:
        """Write the fitted model as a traffic file, which `Traffic.from_file` reads.

        Parameters
        ----------
        path
            The file to write. Many speeds by road go into a file of their own beside it.
        """
        notes = ["Written by netroute calibrate.", *describe_calibration(self.summary)]
        write_settings(Path(path).expanduser(), self.settings, notes)

    def plot(self) -> "Figure":
        """Plot the fit beside the counts, or beside the held-out trips, or else the speeds by hour.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from netroute.export.calibration_plots import plot_calibration, plot_road_speeds
        from netroute.export.trip_plots import plot_trips

        if "speeds" in self.settings:
            return plot_road_speeds(self.observed, self.summary)
        if "learnt" in self.settings:
            return plot_trips(self.observed, "modelled traffic, learnt without them")
        return plot_calibration(CountFit(self.summary, self.settings, self.observed, self.queue))


def calibrate(
    counts: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    hold_out_from: str | datetime.date | None = None,
    model: str = "whitt",
    network: Network | FilePath | None = None,
    place: str | None = None,
    time_zone: str | None = None,
) -> Calibration:
    """Learn a city's traffic from measured trips, a GPS log, detector counts or speeds by road.

    Trips teach the level of times, the hours, and districts and roads as far as the data bear.
    Counts teach the queueing model and the demand curves, with a truck counting as two cars.
    Speeds by road are driven as they are, and the roads near them follow.

    Parameters
    ----------
    counts
        A file or a DataFrame, whose columns tell its kind. Trips have start, from_lat, from_lon,
        to_lat, to_lon, and duration_s or end. A GPS log has trip or vehicle, time, lat and lon.
        Counts have site, time and flow, and optionally speed, trucks, lanes, lat, lon and bearing.
        Without speeds, only their demand is fitted, and without times only the speed curve.
        Speeds by road have osmid and direction, from_node and to_node, from_lat to to_lon, or
        lines; speed_kph or speed_mph; and optionally hour or time, and day. The files of OSRM,
        Mapbox and Uber Movement are read as they are.
    columns
        The table's header for each column that it names differently, such as
        ``{"flow": "q_kfz", "date": "tag", "hour": "stunde"}``.
    hold_out_from
        The first day to test on instead of fitting on. If omitted, about the last 30% are held
        out: of counts if they have speeds, and of trips only for the test, after which all are
        learnt from.
    model
        The formula for the wait in the queue: "whitt", "kingman", "klb", "mg1" or "mm1".
    network
        For trips and speeds: a `Network` or a map file. If omitted, their area is downloaded.
    place
        For trips and speeds: a town to download instead.
    time_zone
        The city's zone, such as "Europe/Lisbon", for times that state an offset or are epoch
        seconds.

    Returns
    -------
    Calibration

    Raises
    ------
    InputError
        If the table is malformed or has too little to fit on, the model is unknown, or
        `hold_out_from` leaves no days to fit on or to test on.

    Examples
    --------
    >>> import netroute as nr
    >>> import pandas as pd
    >>> times = [f"2024-03-05 {hour:02}:00" for hour in range(24)]
    >>> flows = [900 if hour in (8, 17) else 400 for hour in range(24)]
    >>> calibration = nr.calibrate(pd.DataFrame({"site": "A", "time": times, "flow": flows}))
    >>> calibration.summary["rows"]
    24
    >>> calibration.save("traffic.toml")
    """
    check_choice("model", model, MODELS)
    columns, first_held_out = columns or {}, parse_first_day(hold_out_from)
    zone = LocalDay.of(None, time_zone).zone
    table = _read_unless_counts(counts, columns, zone)
    if table is None:
        return Calibration(*fit_counts(counts, columns, first_held_out, model, zone))
    if isinstance(table, SpeedTable):
        if first_held_out is not None:
            raise InputError("Speeds by road are not fitted, so none are held out. Test with eta.")
        points = [point for link in table.links for point in link.points]
        summary, settings, observed = fit_speeds(
            table, open_network_around(network, place, points).roads
        )
        return Calibration(summary, settings | {"model": model}, observed, None)
    set_aside, rows = Counter[str](), len(table.rows)
    trips = _parse_measured_trips(table, columns, zone, set_aside)
    del table  # Its cells take ten times the memory of the trips.
    roads = open_network_for_trips(network, place, trips).roads
    fit = fit_trips(trips, roads, Traffic(model=model), first_held_out, set_aside)
    settings = {name: getattr(fit.traffic, name) for name in _LEARNT_SETTINGS}
    return Calibration({"rows": rows} | fit.summary, settings, fit.tested, None)


def _read_unless_counts(
    source: TableSource, columns: Mapping[str, str], zone: ZoneInfo | None
) -> Table | SpeedTable | None:
    """Read speeds by road, or the cells of trips or a GPS log."""
    of_counts = columns.keys() & (COUNT_LAYOUT.spellings.keys() - {"time", "lat", "lon"})
    if of_counts - SPEED_LAYOUT.spellings.keys():
        return None
    with stage("Reading the table"):
        if speeds := read_headerless(source):
            return speeds
        named = {k: v for k, v in columns.items() if MEASUREMENT_LAYOUT.has_column(k)}
        layout = replace(MEASUREMENT_LAYOUT.with_headers(named), also_knows=is_speed_header)
        table = read_table(source, layout)
        is_other = "flow" in table.columns or table.columns.keys() & {"duration_s", "end"}
        if not is_other and kind_of(table) != "gps log" and holds_speeds(table, columns):
            return parse_speeds(table, columns, zone)
    if of_counts or kind_of(table) == "counts":
        return None
    MEASUREMENT_LAYOUT.with_headers(columns)  # It refuses the names that are not its own.
    return table


def _parse_measured_trips(
    table: Table, columns: Mapping[str, str], zone: ZoneInfo | None, set_aside: Counter[str]
) -> pd.DataFrame:
    if kind_of(table) == "gps log":
        return cut_into_trips(parse_gps_log(table, columns, zone), set_aside)
    trips = parse_trips(table, columns, zone)
    table.require([] if "end" in table.columns else ["duration_s"], {})
    return trips.assign(drive=trips.index, is_stretch=False)
