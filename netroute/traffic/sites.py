"""Matches detector sites to edges, by position and direction."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.network.roads import Roads
from netroute.network.snapping import edge_along
from netroute.traffic.demand import SLOTS, by_slot
from netroute.traffic.settings import Traffic

MATCH_M = 50.0  # The greatest distance between a site and its edge.


class Measured(NamedTuple):
    """The measurements of the sites that are on the map and have values for the day."""

    of_edges: Ints  # For each edge, the row of its site, or -1.
    speed_kph: Floats  # By row and slot. NaN for a site without speeds.
    flow: Floats  # Cars an hour, by row and slot. NaN for a site without flows.
    unmatched: list[str]  # The names of the sites that match no edge.


def match_sites(roads: Roads, traffic: Traffic) -> Measured:
    """Match the sites that have values for the day to edges, and resample their curves to slots."""
    today = [
        site
        for site in traffic.sites
        if any(traffic.day in site.get(name, ()) for name in ("speed_kph", "flow"))
    ]
    matches = [_edges_of(roads, site) for site in today]
    matched = [site for site, edges in zip(today, matches, strict=True) if edges]
    of_edges = np.full(len(roads.edges), -1)
    for row, edges in enumerate(filter(None, matches)):
        of_edges[edges] = row

    def rows(name: str) -> Floats:
        curves = (site.get(name, {}).get(traffic.day, [np.nan]) for site in matched)
        return np.reshape([by_slot(curve) for curve in curves], (-1, SLOTS))

    unmatched = [site["name"] for site, edges in zip(today, matches, strict=True) if not edges]
    return Measured(of_edges, rows("speed_kph"), rows("flow"), unmatched)


def _edges_of(roads: Roads, site: Mapping[str, Any]) -> list[int]:
    """Find the edges that a site measures: without a bearing, both directions of its road."""
    position = np.array([site["lon"], site["lat"]])
    near = roads.edges_near(position, position, MATCH_M)
    edge = edge_along(roads, near[~roads.edges.local[near]], position, site.get("bearing"), MATCH_M)
    if edge is None:
        return []
    twin = int(roads.edges.twin[edge])
    return [edge] if "bearing" in site or twin < 0 else [edge, twin]
