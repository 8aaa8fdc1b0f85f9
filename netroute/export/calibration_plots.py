"""Plots of a calibration's fitted curves, with the measurements behind them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netroute.calibration.counts import CountFit
from netroute.common.figures import BLUE, GREY, ORANGE, label_day, new_figure
from netroute.export.traffic_plots import DIAGRAM_AXES, diagram_curves, draw_branches
from netroute.traffic.demand import DAY_TYPES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOTS = 20_000


def plot_calibration(fit: CountFit) -> "Figure":
    """Plot the fundamental diagram for counts without times, else the speed and demand curves."""
    observed, queue = fit.observed[:: 1 + len(fit.observed) // _MOST_DOTS], fit.queue
    title = f"Fitted to {fit.settings['calibrated_on']}"
    if queue is not None and "rho" in observed:
        figure, panels = new_figure(3, title)
        rho, share = observed["rho"].to_numpy(), observed["share"].to_numpy()
        dots = {"density": rho, "speed": share, "flow": rho * share / diagram_curves(queue)[1]}
        for panel, (x, y) in zip(panels, DIAGRAM_AXES, strict=True):
            _draw_dots(panel, dots[x], dots[y])
            draw_branches(panel, queue, x, y)
            panel.set_xlim(0, 1.05 * dots[x].max())
    else:
        figure, panels = new_figure(1 if queue is None else 2, title)
        for day, colour in zip(DAY_TYPES, (BLUE, ORANGE, GREY), strict=True):
            if curve := fit.settings.get("demand", {}).get(day):
                panels[-1].plot(np.arange(24) + 0.5, curve, color=colour, label=day)
        label_day(panels[-1], "Measured flow / weekday peak")
        panels[-1].legend(frameon=False, loc="lower center")
        if queue is not None:
            _draw_dots(panels[0], observed["load"], observed["share"])
            draw_branches(panels[0], queue._replace(servers=2), "flow", "speed")
            panels[0].set(xlim=(0, 1.2), ylim=(0, 1.4))
    if queue is not None:
        panels[0].legend(frameon=False)
    return figure


def _draw_dots(panel: Any, x: Any, y: Any) -> None:
    panel.scatter(x, y, s=2, color=GREY, alpha=0.15, linewidths=0, rasterized=True)


def plot_road_speeds(kph: pd.DataFrame, summary: Mapping[str, Any]) -> "Figure":
    """Plot the mean speed of the matched roads by the hour, for each type of day."""
    figure, (panel,) = new_figure(1, f"Measured speeds on {summary['matched_roads']:,} roads")
    for day in kph:
        panel.plot(kph.index + 0.5, kph[day], ".-", label=day)
    label_day(panel, "km/h")
    panel.legend(frameon=False)
    return figure
