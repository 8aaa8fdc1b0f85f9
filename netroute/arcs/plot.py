"""The plot of one arc's day."""

from typing import Any

import numpy as np

from netroute.arcs.frames import figures_of, over_the_day
from netroute.arcs.tables.switches import SAME_LENGTH_M
from netroute.arcs.tables.table import WholeTable
from netroute.common.clock import DAY, HOUR
from netroute.common.figures import BLUE, GREY, axes_of
from netroute.timefunctions import arc_index


def plot_arc(table: WholeTable, ends: tuple[int, int], title: str, ax: Any) -> Any:
    """Draw the travel time, its range, and a line wherever the path's length changes."""
    pair, times = (np.array(ends[:1]), np.array(ends[1:])), np.arange(0.0, DAY, 60)
    points, ax = over_the_day(table, arc_index(table.size, *pair)).points, axes_of(ax, (8, 3.5))
    figures, hours = figures_of(table, pair, times), times / HOUR
    ax.plot(points[:, 0] / HOUR, points[:, 1] / 60, color=BLUE, label="Mean")
    if np.isfinite(figures["p95_s"]).any():
        band = figures["p05_s"] / 60, figures["p95_s"] / 60
        ax.fill_between(hours, *band, color=BLUE, alpha=0.15, linewidth=0, label="18 days of 20")
    changes = hours[1:][np.abs(np.diff(figures["distance_m"])) > 3 * SAME_LENGTH_M]
    for number, hour in enumerate(changes):
        ax.axvline(hour, color=GREY, linestyle=":", label=None if number else "Another path")
    ax.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel="Leaving at", ylabel="Minutes", ylim=0)
    ax.set_title(title, parse_math=False)
    ax.legend(frameon=False, ncols=3, loc="lower right")
    return ax
