"""Plots of the traffic model: the fundamental diagram, and a road's speed over the day."""

from typing import TYPE_CHECKING, Any

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.errors import check_choice, check_count, check_positive
from netroute.common.figures import BLUE, ORANGE, label_day, new_figure
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.traffic.demand import SLOT_HOURS, demand_curve
from netroute.traffic.queueing import INTENSITIES, Queue, speed_share
from netroute.traffic.speeds import typical_road_speeds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from netroute.traffic.settings import Traffic

_LABELS = {
    "density": "Density / jam density",
    "flow": "Flow / capacity",
    "speed": "Speed / free speed",
}
# The (x, y) quantities of the fundamental diagram's three panels.
DIAGRAM_AXES = (("flow", "speed"), ("density", "speed"), ("density", "flow"))


def plot_diagram(traffic: "Traffic", road_class: str, lanes: int) -> "Figure":
    """Plot the fundamental diagram of a road class: speed, flow and density against each other."""
    check_choice("road_class", road_class, ROAD_CLASSES)
    check_count("lanes", lanes)
    figure, panels = new_figure(
        3, f"Modelled {road_class} road, {lanes} lane{'s' * (lanes > 1)}, {traffic.model} queue"
    )
    for panel, pair in zip(panels, DIAGRAM_AXES, strict=True):
        draw_branches(panel, traffic.queue(road_class, lanes), *pair)
    panels[0].legend(frameon=False)
    return figure


def plot_day(traffic: "Traffic", road_class: str, limit_kph: float) -> "Figure":
    """Plot demand and speed over the day, towards the centre and away from it."""
    check_choice("road_class", road_class, ROAD_CLASSES)
    check_positive("limit_kph", limit_kph)
    speeds = typical_road_speeds(traffic, road_class, limit_kph, inbound=(1, -1))
    inbound = traffic.commute * np.array([1.0, -1.0])
    demand = demand_curve(traffic.day, inbound, traffic.demand.get(traffic.day))
    figure, (left, right) = new_figure(2, f"A {road_class} road without lights in {traffic}")
    for k, (label, colour) in enumerate((("towards the centre", BLUE), ("outwards", ORANGE))):
        left.plot(SLOT_HOURS, demand[k], color=colour, label=label)
        right.plot(SLOT_HOURS, 3.6 / speeds.mean[k], color=colour)
        right.fill_between(
            SLOT_HOURS, 3.6 / speeds.high[k], 3.6 / speeds.low[k], color=colour, alpha=0.15, lw=0
        )
    label_day(left, "Flow / weekday peak")
    label_day(right, "km/h (band: quiet to busy day)")
    left.legend(frameon=False)
    return figure


def diagram_curves(queue: Queue) -> tuple[dict[str, Floats], float]:
    """Compute the relative density, speed and flow at each of the INTENSITIES.

    Also returns the capacity, in units of jam density x free speed.
    """
    speed = speed_share(INTENSITIES, queue)
    capacity = float((INTENSITIES * speed).max())
    return {
        "density": INTENSITIES,
        "speed": speed,
        "flow": INTENSITIES * speed / capacity,
    }, capacity


def draw_branches(panel: Any, queue: Queue, x: str, y: str) -> None:
    """Draw quantity `y` against `x`, with the free and the congested branch in two colours."""
    curves = diagram_curves(queue)[0]
    top = int(curves["flow"].argmax())
    panel.plot(curves[x][: top + 1], curves[y][: top + 1], color=BLUE, label="free branch")
    panel.plot(curves[x][top:], curves[y][top:], color=ORANGE, label="congested branch")
    panel.set(xlabel=_LABELS[x], ylabel=_LABELS[y])
