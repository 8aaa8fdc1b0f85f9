"""The time that a vehicle loses in getting from one edge onto the next."""

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.network.headings import angle_between, end_headings
from netroute.network.roads import Roads
from netroute.traffic.parameters import Delays

_STRAIGHT_DEGREES = 20.0  # A smaller bend needs no braking.
_ACROSS_DEGREES = 45.0  # A sharper turn to the far side crosses the oncoming lane.


class TurnCounter:
    """Counts how often each of the `Delays` is met in a turn. A turn's time is linear in them."""

    def __init__(self, roads: Roads, on_left: bool) -> None:
        self._roads, edges = roads, roads.edges
        self._starts, self._ends = end_headings(roads)
        self.on_left, self._far_side = on_left, 1.0 if on_left else -1.0
        junctions = len(roads.junctions)
        self._has_lights = np.bincount(edges.head, edges.signals, junctions) > 0
        # A ramp merges, so it neither gives way nor has to be given way to.
        self._greatest = np.full(junctions, np.iinfo(np.int8).max)
        np.minimum.at(self._greatest, edges.head[~edges.ramp], edges.road_class[~edges.ramp])

    def count(self, before: Ints, after: Ints) -> Floats:
        """Return a row for each turn from an edge onto the next, with a column for each delay."""
        edges, controls = self._roads.edges, self._roads.controls
        junction = edges.head[before]
        on_ring, onto_ring = controls.roundabout[before], controls.roundabout[after]
        turns_round = edges.twin[before] == after
        is_plain = ~(on_ring | onto_ring | turns_round)
        angle = is_plain * angle_between(self._ends[before], self._starts[after])
        has_streets, is_unlit = self._roads.branches[junction] > 2, ~self._has_lights[junction]
        is_two_way = (edges.twin[before] >= 0) | (edges.twin[after] >= 0)
        is_minor = (edges.road_class[before] > self._greatest[junction]) & ~edges.ramp[before]
        counts = {
            "junction_s": is_plain & has_streets & is_unlit,
            "turn_s": np.maximum(np.abs(angle) - _STRAIGHT_DEGREES, 0) / (90 - _STRAIGHT_DEGREES),
            "across_s": is_two_way & has_streets & (self._far_side * angle > _ACROSS_DEGREES),
            "greater_road_s": is_plain & is_minor & is_unlit,
            "stop_sign_s": controls.stop_signs[before],
            "give_way_s": controls.give_way_signs[before],
            "roundabout_s": onto_ring & ~on_ring,
            "turn_round_s": turns_round,
            "start_stop_s": np.zeros(len(before)),
        }
        return np.column_stack([counts[name] for name in Delays._fields])
