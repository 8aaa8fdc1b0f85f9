"""The turns of the prepared city that one vehicle may make, with their delays and bans.

Private and destination-only roads must not serve as short cuts. So the hierarchy gets no exits: no
turns from a road that can be reached only over such roads back onto the public ones. A path may
thus enter them, but not come out again. A path that starts there leaves by `seeds.py`.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, offsets_of, records
from netroute.common.jit import inline
from netroute.network.vehicle_roads import VehicleRoads
from netroute.routing.graph.turn_graph import TurnGraph

# What it takes to get from a vertex to the core of public roads.
IN_CORE, BY_PUBLIC_ROADS, BY_LOCAL_ROADS = range(3)

_VERTEX_FIELDS = [
    ("edge", np.int32),
    ("first_turn", np.uint32),
    ("end_turn", np.uint32),
    ("way_out", np.int8),
]
_TURN_FIELDS = [
    ("tail", np.int32),
    ("head", np.int32),
    ("delay", float),
    ("ban", np.int32),  # A row of `Closures.timetables`, or -1.
    ("shortcut", np.int32),  # The one along it, or -1 if the hierarchy does not get the turn.
]


class Turns(NamedTuple):
    """One vehicle's graph, as kernels read it."""

    vertices: Records  # With `_VERTEX_FIELDS`.
    turns: Records  # With `_TURN_FIELDS`, sorted by tail.


def build_turns(graph: TurnGraph, vehicle_roads: VehicleRoads, delays: Floats, bans: Ints) -> Turns:
    """Number the vehicle's turns as the graph does. `bans` is by timed turn, `delays` by turn."""
    states, allowed = vehicle_roads.roads.states, vehicle_roads.roads.turns
    links, ban_of_link = graph.links_of(allowed), np.full(len(graph.links), -1)
    ban_of_link[graph.links_of(vehicle_roads.timed_turns)] = bans
    is_exit = ~states.public_from_core[allowed[:, 0]] & states.public_from_core[allowed[:, 1]]
    order, turns = np.argsort(links), records(len(links), _TURN_FIELDS)
    links = links[order]
    turns.tail, turns.head = graph.links[links].T
    turns.delay, turns.ban = delays[order], ban_of_link[links]
    turns.shortcut = np.where(is_exit[order], -1, graph.shortcuts[links])

    vertices = records(len(states), _VERTEX_FIELDS)
    vertices.edge[graph.vertex_of] = states.edge
    vertices.way_out[graph.vertex_of] = np.select(
        [~states.public_to_core, ~states.public_from_core], [BY_LOCAL_ROADS, BY_PUBLIC_ROADS]
    )
    first = offsets_of(np.bincount(turns.tail, minlength=len(vertices)))
    vertices.first_turn, vertices.end_turn = first[:-1], first[1:]
    return Turns(vertices, turns)


@inline
def turn_between(graph: Turns, tail: int, head: int) -> int:
    """Return the number of the turn from one vertex to another, which must exist."""
    number = np.int64(graph.vertices[tail].first_turn)
    while graph.turns[number].head != head:
        number += 1
    return int(number)
