"""Plots of the traffic model and of its fit to counts."""

from typing import Any

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.errors import InputError, check_choice, check_count, check_positive
from netroute.network.tags import ROAD_CLASSES
from netroute.traffic.calibration import Calibration
from netroute.traffic.demand import DAY_TYPES, SLOT_HOURS, demand_curve
from netroute.traffic.queueing import INTENSITIES, Queue, speed_share
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import lone_road_speeds

try:
    from matplotlib.figure import Figure
except ImportError as error:
    raise InputError("Plots need matplotlib: pip install matplotlib") from error

# From Okabe and Ito's palette.
_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#777777"
_LABELS = {
    "density": "Density / jam density",
    "flow": "Flow / capacity",
    "speed": "Speed / free speed",
}
_PAIRS = (("flow", "speed"), ("density", "speed"), ("density", "flow"))
_MOST_DOTS = 20_000


def plot_diagram(traffic: Traffic, road_class: str, lanes: int) -> Figure:
    check_choice("road_class", road_class, ROAD_CLASSES)
    check_count("lanes", lanes)
    figure, panels = _figure(
        3, f"Modelled {road_class} road, {lanes} lane{'s' * (lanes > 1)}, {traffic.model} queue"
    )
    for panel, pair in zip(panels, _PAIRS, strict=True):
        _draw_branches(panel, traffic.queue(road_class, lanes), *pair)
    panels[0].legend(frameon=False)
    return figure


def plot_day(traffic: Traffic, road_class: str, limit_kph: float) -> Figure:
    check_choice("road_class", road_class, ROAD_CLASSES)
    check_positive("limit_kph", limit_kph)
    speeds = lone_road_speeds(traffic, road_class, limit_kph, inbound=(1, -1))
    leaning = traffic.commute * np.array([1.0, -1.0])
    demand = demand_curve(traffic.day, leaning, traffic.demand.get(traffic.day))
    figure, (left, right) = _figure(2, f"A {road_class} road without lights in {traffic}")
    for k, (label, colour) in enumerate((("towards the centre", _BLUE), ("outwards", _ORANGE))):
        left.plot(SLOT_HOURS, demand[k], color=colour, label=label)
        right.plot(SLOT_HOURS, 3.6 / speeds.mean[k], color=colour)
        right.fill_between(
            SLOT_HOURS, 3.6 / speeds.high[k], 3.6 / speeds.low[k], color=colour, alpha=0.15, lw=0
        )
    _label_day(left, "Flow / weekday peak")
    _label_day(right, "km/h (band: quiet to busy day)")
    left.legend(frameon=False)
    return figure


def plot_calibration(fit: Calibration) -> Figure:
    observed, queue = fit.observed[:: 1 + len(fit.observed) // _MOST_DOTS], fit.queue
    title = f"Fitted to {fit.settings['calibrated_on']}"
    if queue is not None and "rho" in observed:
        figure, panels = _figure(3, title)
        rho, share = observed["rho"].to_numpy(), observed["share"].to_numpy()
        dots = {"density": rho, "speed": share, "flow": rho * share / _curves(queue)[1]}
        for panel, (x, y) in zip(panels, _PAIRS, strict=True):
            _draw_dots(panel, dots[x], dots[y])
            _draw_branches(panel, queue, x, y)
            panel.set_xlim(0, 1.05 * dots[x].max())
    else:
        figure, panels = _figure(1 if queue is None else 2, title)
        for day, colour in zip(DAY_TYPES, (_BLUE, _ORANGE, _GREY), strict=True):
            if curve := fit.traffic.demand.get(day):
                panels[-1].plot(np.arange(24) + 0.5, curve, color=colour, label=day)
        _label_day(panels[-1], "Measured flow / weekday peak")
        panels[-1].legend(frameon=False, loc="lower center")
        if queue is not None:
            _draw_dots(panels[0], observed["load"], observed["share"])
            _draw_branches(panels[0], queue._replace(servers=2), "flow", "speed")
            panels[0].set(xlim=(0, 1.2), ylim=(0, 1.4))
    if queue is not None:
        panels[0].legend(frameon=False)
    return figure


def _figure(count: int, title: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(max(7, 4.2 * count), 3.8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(1, count, squeeze=False)[0]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _curves(queue: Queue) -> tuple[dict[str, Floats], float]:
    """The three quantities by intensity, and the capacity in units of jam density x free speed."""
    speed = speed_share(INTENSITIES, queue)
    capacity = float((INTENSITIES * speed).max())
    return {
        "density": INTENSITIES,
        "speed": speed,
        "flow": INTENSITIES * speed / capacity,
    }, capacity


def _draw_branches(panel: Any, queue: Queue, x: str, y: str) -> None:
    curves = _curves(queue)[0]
    top = int(curves["flow"].argmax())
    panel.plot(curves[x][: top + 1], curves[y][: top + 1], color=_BLUE, label="free branch")
    panel.plot(curves[x][top:], curves[y][top:], color=_ORANGE, label="congested branch")
    panel.set(xlabel=_LABELS[x], ylabel=_LABELS[y])


def _draw_dots(panel: Any, x: Any, y: Any) -> None:
    panel.scatter(x, y, s=2, color=_GREY, alpha=0.15, linewidths=0, rasterized=True)


def _label_day(panel: Any, quantity: str) -> None:
    panel.set(xlabel="Hour", ylabel=quantity, xticks=range(0, 25, 4), xlim=(0, 24), ylim=(0, None))
