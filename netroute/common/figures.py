"""What all plots share. Importing this fails clearly if the optional matplotlib is missing."""

from typing import Any

from netroute.common.errors import InputError

try:
    from matplotlib.figure import Figure
except ImportError as error:
    raise InputError("Plots need matplotlib: pip install matplotlib") from error

# From Okabe and Ito's palette.
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"


def new_figure(count: int, title: str) -> tuple[Figure, Any]:
    """Create a figure with a row of `count` panels, and return the figure and the panels."""
    figure = Figure(figsize=(max(7, 4.2 * count), 3.8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(1, count, squeeze=False)[0]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def label_day(panel: Any, quantity: str) -> None:
    """Label a panel that shows `quantity` over the hours of the day."""
    panel.set(xlabel="Hour", ylabel=quantity, xticks=range(0, 25, 4), xlim=(0, 24), ylim=(0, None))


def axes_of(given: Any, inches: tuple[float, float]) -> Any:
    """Return the user's axes, or else those of a new pyplot figure, which a notebook shows."""
    if given is not None:
        return given
    from matplotlib import pyplot  # It chooses a backend, so only on demand.

    return pyplot.subplots(figsize=inches, layout="constrained")[1]
