"""Chooses the part of a divided network that a day is driven in: the depot's."""

from dataclasses import replace

import numpy as np

from netroute.common.arrays import Floats
from netroute.network.reach import classify_states, strong_components
from netroute.network.roads import Roads
from netroute.network.snapping import MAX_SNAP_M, nearest_points, usable_edges


def with_core_at(roads: Roads, depot: Floats, positions: Floats) -> Roads:
    """Return the roads with their core in the depot's strongly connected part.

    Of the parts near the depot, that is the one nearest to most `positions`, which include the
    depot's. A yard that the map joins to nothing thus does not count.
    """
    near = roads.edges_near(depot, depot, MAX_SNAP_M)
    near = near[roads.edges.standable[near]]
    if not len(near) or usable_edges(roads)[nearest_points(roads, near, depot[None]).edge[0]]:
        return roads
    of_states = strong_components(roads.turns, len(roads.states))
    part = of_states[: len(roads.edges)]
    candidates = np.flatnonzero(roads.edges.standable & (part >= 0) & np.isin(part, part[near]))
    if not len(candidates):
        return roads
    snaps = nearest_points(roads, candidates, positions)
    votes = np.bincount(part[snaps.edge], snaps.gap <= MAX_SNAP_M, part.max() + 1)
    lengths = np.bincount(part[candidates], roads.edges.length[candidates], len(votes))
    home = np.lexsort((lengths, votes))[-1]
    if votes[home] < 2:
        return roads
    states = classify_states(roads.edges, roads.states.edge, roads.turns, of_states == home)
    return replace(roads, states=states)
