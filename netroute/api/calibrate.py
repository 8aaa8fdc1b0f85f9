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
    """A traffic model fitted to counts.

    Attributes
    ----------
    summary
        What was read, and `held_out_mae_kph`: the mean absolute error on the held-out days of
        `queueing`, `bpr` and `constant`, each None if there were no speeds to test on.
    """

    summary: dict[str, Any]
    settings: dict[str, Any] = field(repr=False)
    observed: pd.DataFrame = field(repr=False)  # Speed and flow relative to the fitted ones.
    queue: Queue | None = field(repr=False)

    @property
    def traffic(self) -> Traffic:
        return Traffic(**self.settings)

    def save(self, path: FilePath) -> None:
        """Write the traffic file."""
        errors = self.summary["held_out_mae_kph"]
        notes = [f"Fitted by netroute calibrate to counts at {self.summary['sites']} sites."]
        if errors["queueing"] is not None:
            each = ", ".join(f"{name} {error}" for name, error in errors.items())
            notes.append(f"Mean error in km/h from {self.summary['held_out_from']} on: {each}.")
        write_settings(Path(path).expanduser(), self.settings, notes)

    def plot(self) -> "Figure":
        """The fitted curves over the observations. Needs matplotlib."""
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
        A table with site, time and flow, and maybe speed, trucks, lanes, lat, lon and bearing.
        Without speeds, only the demand is fitted. Without times, only the speed curve is.
    columns
        The table's own headers, such as ``{"flow": "q_kfz", "date": "tag", "hour": "stunde"}``.
    hold_out_from
        The first day to test on and not to fit on. If omitted, the last 30% of the days.
    """
    return Calibration(*fit_counts(counts, columns or {}, hold_out_from, model))
