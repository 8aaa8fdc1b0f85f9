"""The road network for one vehicle profile on one day."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.common.vehicle_profile import Profile
from netroute.network.reach import classify_states
from netroute.network.roads import Roads
from netroute.network.rules.access import Access, Timetable, timetable
from netroute.network.rules.restrictions import binding_minutes
from netroute.network.rules.road_day import RoadDay
from netroute.network.rules.speed_limits import own_limit
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.network.rules.weekly_hours import WEEK_SHAPE


class VehicleRoads(NamedTuple):
    """The roads, speed caps and access hours of one vehicle profile."""

    # Edges keep their numbers, but no turn leads onto an edge that the vehicle may never drive.
    roads: Roads
    top_kph: Floats  # The vehicle's top speed on each edge.
    # By `edges.rules` and minute. Each row's most open level is stored as OPEN, because `roads`
    # already accounts for that level.
    timetables: Timetable
    timed_turns: Ints  # Rows of (state, next state) that are banned for a part of the day.
    banned_minutes: Flags  # By timed turn and minute.


def roads_for(roads: Roads, vehicle: Profile, day: RoadDay) -> VehicleRoads:
    """Apply the roads' rules on kinds, sizes and hours to a vehicle, and close what it avoids."""
    vehicle = vehicle.physical
    return roads.memo.get(("roads", vehicle, day), lambda: _apply_rules(roads, vehicle, day))


def _apply_rules(roads: Roads, vehicle: Profile, day: RoadDay) -> VehicleRoads:
    timetables = np.array([timetable(rules, vehicle, day) for rules in roads.rules])
    best = timetables.max(axis=1)
    timetables[timetables == best[:, None]] = Access.OPEN
    limits = np.array([own_limit(rules, vehicle, day) for rules in roads.rules])
    top_kph = np.minimum(limits, vehicle.max_kph or np.inf)[roads.edges.rules]
    access = best[roads.edges.rules]
    if "motorways" in vehicle.avoid:
        access[roads.edges.road_class == ROAD_CLASSES.index("motorway")] = Access.CLOSED
    turns, minutes = _turn_bans(roads, vehicle, day)
    is_timed = minutes.any(axis=1) & ~minutes.all(axis=1)
    restricted = _restrict_roads(roads, access, turns[minutes.all(axis=1)])
    return VehicleRoads(restricted, top_kph, timetables, turns[is_timed], minutes[is_timed])


def _turn_bans(roads: Roads, vehicle: Profile, day: RoadDay) -> tuple[Ints, Flags]:
    """Return the distinct restricted turns, and the minutes in which each is banned."""
    turns, turn_of_row = np.unique(roads.restricted_turns[:, :2], axis=0, return_inverse=True)
    minutes = np.zeros((len(turns), WEEK_SHAPE[1]), np.bool_)
    for number, rule in enumerate(roads.turn_rules):
        own = turn_of_row.ravel()[roads.restricted_turns[:, 2] == number]
        minutes[own] |= binding_minutes(*rule, vehicle, day)[day.weekdays].any(axis=0)
    return turns, minutes


def _restrict_roads(roads: Roads, access: Timetable, banned_turns: Ints) -> Roads:
    """Remove the closed edges' turns and the banned turns, and mark local-access edges.

    `access` is the vehicle's access to each edge at the most open hour.
    """
    barred, local = access == Access.CLOSED, roads.edges.local | (access == Access.LOCAL)
    if not (barred.any() or (local != roads.edges.local).any() or len(banned_turns)):
        return roads
    edges = roads.edges.copy()
    edges.local, edges.standable = local, edges.standable & ~barred
    edges.twin[barred | barred[edges.twin]] = -1
    is_banned = _pairs_in(roads.turns, banned_turns, len(roads.states))
    turns = roads.turns[~(barred[roads.states.edge[roads.turns]].any(axis=1) | is_banned)]
    turns = np.vstack(
        [turns, _turns_at_new_dead_ends(edges, roads.states.edge, turns, roads.turns)]
    )
    states = classify_states(edges, roads.states.edge, turns)
    return replace(roads, edges=edges, states=states, turns=turns)


def _turns_at_new_dead_ends(edges: Records, state_edges: Ints, turns: Ints, before: Ints) -> Ints:
    """Return U-turns for the states from which the vehicle cannot go on along a public road.

    `before` and `turns` are the turns before and after the vehicle's restrictions.
    """
    local = edges.local[state_edges]
    onward = turns[local[turns[:, 0]] | ~local[turns[:, 1]]]
    stuck = np.setdiff1d(before[:, 0], onward[:, 0])
    u_turns = np.column_stack([stuck, edges.twin[state_edges[stuck]]])
    return u_turns[(u_turns[:, 1] >= 0) & ~_pairs_in(u_turns, turns, len(state_edges))]


def _pairs_in(pairs: Ints, others: Ints, size: int) -> Flags:
    """Flag the rows of `pairs` that are also rows of `others`. All values are below `size`."""
    weights = np.array([size, 1], np.int64)
    return np.isin(pairs @ weights, others @ weights)
