"""A plan as a still figure."""

import math
from typing import Any

import numpy as np
import shapely

from netroute.common.arrays import Floats
from netroute.common.errors import InputError
from netroute.common.figures import axes_of
from netroute.common.geo import plane_scale
from netroute.export.gis import OSM_CREDIT
from netroute.export.map import can_be_drawn
from netroute.inputs.stops import positions_of
from netroute.network.landscape.scenery import KINDS
from netroute.network.roads import Roads
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.planning.records import PlanRecord

# The map's colours: Okabe and Ito's palette, and Tol's muted one.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#aa4499", "#b97f00", "#332288", "#882255", "#3a9bd0")
_WATER, _ZONE = "#d5e5f0", "#b3261e"
_MARGIN, _LEAST_MARGIN_DEGREES = 0.06, 0.001


def plot_plan(plan: PlanRecord, roads: Roads | None, ax: Any) -> Any:
    """Draw in degrees, so that users can add their own layers."""
    if not can_be_drawn(plan):
        raise InputError("This plan cannot be drawn: its stops have no lat and lon.")
    ax, at = axes_of(ax, (7, 7)), dict(zip(plan.stops["id"], positions_of(plan.stops), strict=True))
    depots = [at[name] for name in plan.stops["id"][plan.stops["type"] == "depot"]]
    points = np.vstack([*depots, *_draw_routes(ax, plan, at)])
    margin = max(_MARGIN * np.ptp(points, axis=0).max(), _LEAST_MARGIN_DEGREES)
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    ax.plot(
        *np.transpose(depots), "ks", markersize=7, markeredgecolor="white", zorder=5, label="Depot"
    )
    if plan.unserved:
        unserved = np.transpose([at[name] for name in plan.unserved])
        ax.plot(*unserved, "x", color=_ZONE, zorder=5, label="Unserved")
    for zone in plan.settings.traffic.zones_today if plan.settings.traffic else ():
        for part in shapely.get_parts(zone.area):
            ax.fill(
                *part.exterior.xy, facecolor=f"{_ZONE}12", edgecolor=_ZONE, linestyle="--", lw=0.8
            )
    if roads:
        _draw_roads(ax, roads, low, high)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
    ax.set_aspect((scale := plane_scale(points))[1] / scale[0])
    _draw_scale_bar(ax, (high[0] - low[0]) * scale[0])
    credit = f"\nRoads {OSM_CREDIT}" if plan.settings.map else ""
    ax.set_xlabel(f"Times in {plan.settings.traffic_label}{credit}", fontsize=7, loc="right")
    for text in ax.legend(fontsize=8, framealpha=0.9, edgecolor="none").get_texts():
        text.set_parse_math(False)
    return ax


def _draw_routes(ax: Any, plan: PlanRecord, at: dict[str, Floats]) -> list[Floats]:
    """Draw each route with its stops, and return its points. Of many, the legend names none."""
    tracks = []
    for number, route in enumerate(plan.routes):
        lines = [np.array(leg.geometry) for leg in route.legs if leg.geometry]
        track = np.vstack(lines or [at[visit.id] for visit in route.visits])
        colour, is_named = _COLOURS[number % len(_COLOURS)], len(plan.routes) <= len(_COLOURS)
        ax.plot(*track.T, color=colour, linewidth=1.4, label=route.vehicle if is_named else None)
        stops = np.reshape([at[visit.id] for visit in route.stops], (-1, 2))
        ax.plot(
            *stops.T, "o", color=colour, markersize=4.5, markeredgecolor="white", mew=0.6, zorder=4
        )
        tracks += [track, stops]
    return tracks


def _draw_roads(ax: Any, roads: Roads, low: Floats, high: Floats) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    offsets, points, kinds = roads.scenery
    rings = np.split(points, offsets[1:-1])
    for name in ("sea", "water"):
        if paths := [
            Path(rings[k], closed=True) for k in np.flatnonzero(kinds == KINDS.index(name))
        ]:
            ax.add_patch(PathPatch(Path.make_compound_path(*paths), color=_WATER, lw=0, zorder=0))
    edges = np.intersect1d(roads.edges_near(low, high, 0), roads.streets)
    is_main = roads.edges.road_class[edges] <= ROAD_CLASSES.index("tertiary")
    widths = np.where(is_main, 0.8, 0.35).tolist()
    lines = list(map(roads.shape, edges))
    ax.add_collection(LineCollection(lines, colors="#c9c7c0", linewidths=widths, zorder=0.5))


def _draw_scale_bar(ax: Any, width_m: float) -> None:
    power = 10 ** math.floor(math.log10(width_m / 4))
    metres = power * max(step for step in (1, 2, 5) if step * power <= width_m / 4)
    ends = 0.04, 0.04 + metres / width_m
    ax.plot(ends, (0.035, 0.035), color="black", linewidth=1.5, transform=ax.transAxes)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    ax.text(
        sum(ends) / 2, 0.045, label, fontsize=8, ha="center", va="bottom", transform=ax.transAxes
    )
