"""The roads as one kind of vehicle finds them on one kind of day."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.inputs.fleet_table import Profile
from netroute.network.access import HEAVY_ABOVE_T, Access, Timetable, timetable
from netroute.network.reach import classify_states
from netroute.network.roads import Roads


class VehicleRoads(NamedTuple):
    """Edges keep their numbers. No turn leads onto one that the vehicle may never drive."""

    roads: Roads
    top_kph: Floats  # By edge.
    timetables: Timetable  # [edge.rules, minute]. OPEN wherever the edge is as open as it gets.


def roads_for(roads: Roads, vehicle: Profile, day: str) -> VehicleRoads:
    timetables = np.array([timetable(rules, vehicle, day) for rules in roads.rules])
    best = timetables.max(axis=1)
    timetables[timetables == best[:, None]] = Access.OPEN
    heavy = (vehicle.weight_t or 0) > HEAVY_ABOVE_T
    limits = np.array([rules.hgv_kph if heavy else np.inf for rules in roads.rules])
    top_kph = np.minimum(limits, vehicle.max_kph or np.inf)[roads.edges.rules]
    banned_turns = roads.heavy_banned_turns if heavy else roads.heavy_banned_turns[:0]
    narrowed = _narrowed(roads, best[roads.edges.rules], banned_turns)
    return VehicleRoads(narrowed, top_kph, timetables)


def _narrowed(roads: Roads, access: Timetable, banned_turns: Ints) -> Roads:
    barred, local = access == Access.CLOSED, roads.edges.local | (access == Access.LOCAL)
    if not (barred.any() or (local != roads.edges.local).any() or len(banned_turns)):
        return roads
    edges = roads.edges.copy()
    edges.local, edges.standable = local, edges.standable & ~barred
    edges.twin[barred | barred[edges.twin]] = -1
    steps = roads.states.edge[roads.turns]
    turns = roads.turns[~(barred[steps].any(axis=1) | _among(steps, banned_turns, len(edges)))]
    turns = np.vstack(
        [turns, _turns_at_new_dead_ends(edges, roads.states.edge, turns, roads.turns)]
    )
    states = classify_states(edges, roads.states.edge, turns)
    return replace(roads, edges=edges, states=states, turns=turns)


def _turns_at_new_dead_ends(edges: Records, state_edges: Ints, turns: Ints, before: Ints) -> Ints:
    """Where the vehicle can go no further on public roads, it may turn round."""
    local = edges.local[state_edges]
    onward = turns[local[turns[:, 0]] | ~local[turns[:, 1]]]
    stuck = np.setdiff1d(before[:, 0], onward[:, 0])
    u_turns = np.column_stack([stuck, edges.twin[state_edges[stuck]]])
    return u_turns[(u_turns[:, 1] >= 0) & ~_among(u_turns, turns, len(state_edges))]


def _among(pairs: Ints, others: Ints, size: int) -> Flags:
    weights = np.array([size, 1], np.int64)
    return np.isin(pairs @ weights, others @ weights)
