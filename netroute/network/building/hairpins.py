"""Bans turning back where the two carriageways of a road meet, which mappers seldom tag."""

from dataclasses import replace

import numpy as np

from netroute.network.headings import angle_between, end_headings
from netroute.network.reach import classify_states
from netroute.network.roads import Roads
from netroute.network.rules.tags import ROAD_CLASSES

_HAIRPIN_DEGREES = 150.0


def without_hairpins(roads: Roads) -> Roads:
    """Remove the hairpin turns between one-ways of one street, where a public road leads on."""
    edges, turns = roads.edges, roads.turns
    before, after = roads.states.edge[turns].T
    starts, ends = end_headings(roads)
    is_carriageway = (edges.twin < 0) & (edges.road_class < ROAD_CLASSES.index("service"))
    is_hairpin = (
        (np.abs(angle_between(ends[before], starts[after])) > _HAIRPIN_DEGREES)
        & is_carriageway[before]
        & is_carriageway[after]
        & (edges.name[before] == edges.name[after])
        & (edges.road_class[before] == edges.road_class[after])
    )
    leads_on = ~is_hairpin & ~edges.local[after] & roads.states.to_core[turns[:, 1]]
    is_banned = is_hairpin & np.isin(turns[:, 0], turns[leads_on, 0])
    if not is_banned.any():
        return roads
    kept = turns[~is_banned]
    return replace(roads, turns=kept, states=classify_states(edges, roads.states.edge, kept))
