"""Matches places with measured speeds or flows to edges, by direction."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely

from netroute.common.arrays import Floats, Ints
from netroute.common.geo import plane_scale
from netroute.network.roads import Roads
from netroute.traffic.demand import SLOTS, by_slot
from netroute.traffic.settings import Traffic

MATCH_M = 50.0
_MATCH_DEGREES = 60.0
# In choosing an edge, a degree off its bearing counts as this many metres off its line.
_METRES_A_DEGREE = 0.3
_TANGENT_M = 5.0


class Measured(NamedTuple):
    """The sites that are on the map and have values for the day. A row is NaN if not measured."""

    of_edges: Ints  # Each edge's row, or -1.
    speed_kph: Floats  # By row and slot.
    flow: Floats
    unmatched: list[str]


def measured_on(roads: Roads, traffic: Traffic) -> Measured:
    today = [
        site
        for site in traffic.sites
        if any(traffic.day in site.get(name, ()) for name in ("speed_kph", "flow"))
    ]
    matches = _edges_of(roads, today) if today else []
    matched = [site for site, edges in zip(today, matches, strict=True) if edges]
    of_edges = np.full(len(roads.edges), -1)
    for row, edges in enumerate(filter(None, matches)):
        of_edges[edges] = row

    def rows(name: str) -> Floats:
        curves = (site.get(name, {}).get(traffic.day, [np.nan]) for site in matched)
        return np.reshape([by_slot(curve) for curve in curves], (-1, SLOTS))

    unmatched = [site["name"] for site, edges in zip(today, matches, strict=True) if not edges]
    return Measured(of_edges, rows("speed_kph"), rows("flow"), unmatched)


def _edges_of(roads: Roads, sites: list[Mapping[str, Any]]) -> list[list[int]]:
    """A site without a bearing measures both directions of the nearest road."""
    scale, public = plane_scale(roads.junction_positions), np.flatnonzero(~roads.edges.local)
    lines = roads.lines(public, scale)
    tree, matches = shapely.STRtree(lines), []
    for site in sites:
        point = shapely.Point(np.array([site["lon"], site["lat"]]) * scale)
        near = np.sort(tree.query(point, "dwithin", MATCH_M))
        off = _degrees_off(lines[near], point, site["bearing"]) if "bearing" in site else 0.0 * near
        misfit = shapely.distance(lines[near], point) + _METRES_A_DEGREE * off
        fitting = np.flatnonzero(off <= _MATCH_DEGREES)
        edges = public[near[fitting[np.argsort(misfit[fitting], kind="stable")[:1]]]].tolist()
        if edges and "bearing" not in site and roads.edges.twin[edges[0]] >= 0:
            edges.append(int(roads.edges.twin[edges[0]]))
        matches.append(edges)
    return matches


def _degrees_off(lines: Any, point: shapely.Point, bearing: float) -> Floats:
    along = shapely.line_locate_point(lines, point)
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + step, 0)))
        for step in (-_TANGENT_M, _TANGENT_M)
    )
    heading = np.degrees(np.arctan2(*(ahead - behind).T))
    return np.asarray(np.abs((heading - bearing + 180) % 360 - 180))
