"""A plot of predicted trips against measured ones."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from netroute.common.figures import BLUE, GREY, ORANGE, label_day, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOTS = 5000


def plot_trips(trips: pd.DataFrame, traffic: str) -> "Figure":
    """Plot predicted against measured times, if there are any, and the mean times by the hour."""
    trips = trips.dropna(subset="predicted_s")
    measured = trips[trips["duration_s"] > 0]
    shown = measured if len(measured) else trips
    figure, panels = new_figure(2 if len(measured) else 1, f"{len(shown):,} trips in {traffic}")
    minutes = shown[["predicted_s", "duration_s"]] / 60
    by_hour = minutes.groupby(shown["start"].dt.hour).mean().reindex(range(24))
    hours = by_hour.index + 0.5
    panels[-1].plot(hours, by_hour["predicted_s"], ".-", color=BLUE, label="predicted")
    if len(measured):
        panels[-1].plot(hours, by_hour["duration_s"], ".-", color=ORANGE, label="measured")
        _draw_dots(panels[0], minutes[:: 1 + len(minutes) // _MOST_DOTS])
    label_day(panels[-1], "Mean trip, minutes")
    panels[-1].legend(frameon=False, loc="lower center")
    return figure


def _draw_dots(panel: Any, minutes: pd.DataFrame) -> None:
    top = 1.1 * minutes.quantile(0.995).max()
    panel.scatter(*minutes.to_numpy().T, s=5, color=BLUE, alpha=0.25, linewidths=0, rasterized=True)
    panel.plot([0, top], [0, top], color=GREY, linewidth=1)
    panel.set(xlim=(0, top), ylim=(0, top), xlabel="Predicted, minutes", ylabel="Measured, minutes")
