"""Matches places with measured speeds or flows to edges, by direction."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.network.roads import Roads
from netroute.network.snapping import edge_along
from netroute.traffic.demand import SLOTS, by_slot
from netroute.traffic.settings import Traffic

MATCH_M = 50.0


class Measured(NamedTuple):
    """The sites that are on the map and have values for the day. A row is NaN if not measured."""

    of_edges: Ints  # Each edge's row, or -1.
    speed_kph: Floats  # By row and slot.
    flow: Floats
    unmatched: list[str]


def match_sites(roads: Roads, traffic: Traffic) -> Measured:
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
    """A site without a bearing measures both directions of the nearest road."""
    position = np.array([site["lon"], site["lat"]])
    near = roads.edges_near(position, position, MATCH_M)
    edge = edge_along(roads, near[~roads.edges.local[near]], position, site.get("bearing"), MATCH_M)
    if edge is None:
        return []
    twin = int(roads.edges.twin[edge])
    return [edge] if "bearing" in site or twin < 0 else [edge, twin]
