"""The public call that fits the traffic model to measurements."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from netroute.calibration.counts import CountFit, fit_counts
from netroute.common.files import FilePath
from netroute.inputs.reader import TableSource
from netroute.traffic.queueing import Queue
from netroute.traffic.settings import Traffic
from netroute.traffic.traffic_file import write_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Calibration:
    """A traffic model fitted to detector counts.

    Attributes
    ----------
    summary
        The counts of rows, sites and days that were read, and `held_out_mae_kph`: the mean absolute
        error of the speeds that `queueing`, `bpr` and `constant` predict for the held-out days.
        Each error is None if there were no speeds to test on.
    """

    summary: dict[str, Any]
    settings: dict[str, Any] = field(repr=False)  # The arguments of `Traffic`.
    observed: pd.DataFrame = field(repr=False)  # Measurements, relative to the fitted values.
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
            The file to write.
        """
        errors = self.summary["held_out_mae_kph"]
        notes = [f"Fitted by netroute calibrate to counts at {self.summary['sites']} sites."]
        if errors["queueing"] is not None:
            error_list = ", ".join(f"{name} {error}" for name, error in errors.items())
            notes.append(
                f"Mean error in km/h from {self.summary['held_out_from']} on: {error_list}."
            )
        write_settings(Path(path).expanduser(), self.settings, notes)

    def plot(self) -> "Figure":
        """Plot the fitted curves over the observations. Needs matplotlib.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from netroute.export.calibration_plots import plot_calibration

        return plot_calibration(CountFit(self.summary, self.settings, self.observed, self.queue))


def calibrate(
    counts: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    hold_out_from: str | datetime.date | None = None,
    model: str = "whitt",
) -> Calibration:
    """Fit the queueing model and the demand curves to detector counts. A truck counts as two cars.

    Parameters
    ----------
    counts
        A file or a DataFrame with site, time and flow, and optionally speed, trucks, lanes, lat,
        lon and bearing. Without speeds, only the demand is fitted. Without times, only the speed
        curve is fitted.
    columns
        The table's header for each column that it names differently, such as
        ``{"flow": "q_kfz", "date": "tag", "hour": "stunde"}``.
    hold_out_from
        The first day to test on instead of fitting on. If omitted, the last 30% of the days are
        held out, provided that the table has speeds.
    model
        The formula for the wait in the queue: "whitt", "kingman", "klb", "mg1" or "mm1".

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
    return Calibration(*fit_counts(counts, columns or {}, hold_out_from, model))
