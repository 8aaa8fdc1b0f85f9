"""Drives paths through traffic whose speed changes mid-edge when a slot ends.

Driving every edge for every leaving time is most of the work of making arcs. So for arcs, edges are
gathered into stretches of about a minute, each driven as if its speed were even along it.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags, Floats, Ints, Record, Records, records
from netroute.common.clock import DAY
from netroute.common.jit import helper, inline, kernel
from netroute.paths.dijkstra import Tree
from netroute.traffic.demand import SLOT_S, SLOTS

STRETCH_S = 45.0  # At night, when a stretch is quickest.

# Added to the clock of a van that meets a closed road. Whole days keep its arithmetic sound.
_BLOCKED = 1000.0 * DAY


_SUM_FIELDS = [
    ("distance", float),
    ("citywide_sd", float),
    ("local_variance", float),
    ("mark", np.int64),
]
_MARK_FACTOR = 6364136223846793005  # Knuth's, for a 64-bit congruential generator.


class VertexCosts(NamedTuple):
    """What it takes to drive each vertex."""

    length: Floats
    profile: Ints
    pace: Floats  # By profile and slot.
    closure: Ints  # The row of `next_closed`, or -1 for a road that never closes.
    next_closed: Floats  # By minute of the day: when the next closed minute starts, this included.


class _Branches(NamedTuple):
    """Scratch for `drive_tree`. A sink's branch is the part of its path that no earlier one has."""

    taken: Ints  # By vertex: whether a branch holds it.
    first_fork: Ints  # By vertex: a sink whose branch starts right after it, or -1.
    next_fork: Ints  # By sink: another whose branch starts at the same place, or -1.
    length: Ints  # By sink: the vertices in its branch.
    path: Ints
    stretches: Floats  # By sink and slot: the time of the edges gathered so far.


def drive_tree(costs: VertexCosts, tree: Tree, sinks: Ints, times: Floats) -> Floats:
    """The arrival at each sink for each leaving time.

    Paths share their beginnings, and each shared part is driven once.
    """
    size, count = len(costs.length), len(sinks)
    branches = _Branches(
        taken=np.zeros(size, np.int8),
        first_fork=np.full(size, -1, np.int32),
        next_fork=np.zeros(count, np.int32),
        length=np.zeros(count, np.int32),
        path=np.empty(size, np.int32),
        stretches=np.zeros((count, SLOTS + 1)),
    )
    reachable = tree.time[sinks] < np.inf
    arrivals = np.empty((count, len(times)))
    # All other rows are copied from an earlier one, where their branches fork off.
    arrivals[reachable.argmax()] = times
    arrivals[~reachable] = np.inf
    _drive_tree(costs, tree.parent, sinks, branches, arrivals)
    return _unless_blocked(costs, arrivals)


def drive_path(costs: VertexCosts, path: Ints, times: Floats, stretch_s: float = 0.0) -> Floats:
    """The arrival for each leaving time. Exact, edge by edge, unless `stretch_s` is given."""
    clocks = np.array(times, np.float64)
    _drive_path(costs, path, stretch_s, np.zeros(SLOTS + 1), clocks)
    return _unless_blocked(costs, clocks)


def _unless_blocked(costs: VertexCosts, clocks: Floats) -> Floats:
    """A van never waits by the roadside for a road to open. It does not arrive at all."""
    if len(costs.next_closed):
        clocks[clocks >= _BLOCKED] = np.inf
    return clocks


@inline
def _enter(costs: VertexCosts, vertex: int, stretch: Floats, clocks: Floats) -> None:
    if costs.closure[vertex] < 0:
        _gather(costs, vertex, stretch)
    else:
        _pass_gate(costs, vertex, stretch, clocks)


@helper
def _pass_gate(costs: VertexCosts, vertex: int, stretch: Floats, clocks: Floats) -> None:
    """Block the vans that would not be off the vertex by the time it closes."""
    _advance(stretch, clocks)
    _gather(costs, vertex, stretch)
    next_closed, longest = costs.next_closed[costs.closure[vertex]], _longest(stretch)
    for k in range(len(clocks)):
        of_day = clocks[k] - DAY * np.floor(clocks[k] / DAY)
        minute = min(max(int(of_day / 60), 0), len(next_closed) - 1)
        if clocks[k] < _BLOCKED and of_day + longest > next_closed[minute]:
            clocks[k] += _BLOCKED


@inline
def _longest(stretch: Floats) -> float:
    longest = 0.0
    for slot in range(SLOTS):
        longest = max(longest, stretch[slot])
    return longest


@inline
def _gather(costs: VertexCosts, vertex: int, stretch: Floats) -> None:
    length, pace = costs.length[vertex], costs.pace[costs.profile[vertex]]
    for slot in range(SLOTS):
        stretch[slot] += length * pace[slot]


@helper
def _advance(stretch: Floats, clocks: Floats) -> None:
    """Move each clock on to the end of the stretch, and begin a new one."""
    longest, stretch[SLOTS] = _longest(stretch), stretch[0]
    if longest == 0:
        return
    # In parts shorter than a slot, a van meets at most one change of speed.
    parts = int(longest / SLOT_S) + 1
    share = 1 / parts
    for _ in range(parts):
        for k in range(len(clocks)):
            slots = np.uint32(clocks[k] * (1 / SLOT_S))
            of_day = slots % np.uint32(SLOTS)
            now, then = stretch[of_day] * share, stretch[of_day + np.uint32(1)] * share
            beyond = max(0.0, clocks[k] + now - (slots + 1.0) * SLOT_S)
            clocks[k] += now + beyond * (then / now - 1)
    for slot in range(SLOTS):
        stretch[slot] = 0.0


@kernel
def _drive_path(
    costs: VertexCosts, path: Ints, stretch_s: float, stretch: Floats, clocks: Floats
) -> None:
    for vertex in path:
        _enter(costs, vertex, stretch, clocks)
        if stretch[0] > stretch_s:
            _advance(stretch, clocks)
    _advance(stretch, clocks)


@helper
def _find_branches(parent: Ints, sinks: Ints, branches: _Branches) -> None:
    for index in range(len(sinks)):
        vertex = sinks[index]
        while vertex >= 0 and not branches.taken[vertex]:
            branches.taken[vertex] = 1
            branches.length[index] += 1
            vertex = parent[vertex]
        if vertex >= 0:
            branches.next_fork[index] = branches.first_fork[vertex]
            branches.first_fork[vertex] = index


@kernel
def _drive_tree(
    costs: VertexCosts, parent: Ints, sinks: Ints, branches: _Branches, clocks: Floats
) -> None:
    _find_branches(parent, sinks, branches)
    for index in range(len(sinks)):
        vertex = sinks[index]
        for step in range(branches.length[index] - 1, -1, -1):
            branches.path[step] = vertex
            vertex = parent[vertex]
        stretch = branches.stretches[index]
        for vertex in branches.path[: branches.length[index]]:
            _enter(costs, vertex, stretch, clocks[index])
            if vertex == sinks[index] or stretch[0] > STRETCH_S:
                _advance(stretch, clocks[index])
            fork = branches.first_fork[vertex]
            while fork >= 0:
                _copy(clocks[index], clocks[fork])
                _copy(stretch, branches.stretches[fork])
                fork = branches.next_fork[fork]


@inline
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


class _Walk(NamedTuple):
    known: Flags
    sums: Records  # By vertex, where known.
    stack: Ints


def sum_over_tree(costs: VertexCosts, spread: Floats, tree: Tree, sinks: Ints) -> Records:
    """For each sink. `spread` has each profile's shared and local deviation of the pace."""
    size = len(costs.length)
    blank = np.empty(size, np.dtype(_SUM_FIELDS, align=True)).view(np.recarray)
    walk = _Walk(np.zeros(size, np.bool_), blank, np.empty(size, np.int32))
    _add_up(costs, spread, tree.parent, sinks, walk)
    sums = walk.sums[sinks]
    sums.distance[tree.time[sinks] == np.inf] = np.inf
    return sums


def sum_over_path(costs: VertexCosts, spread: Floats, path: Ints) -> Record:
    lengths, sums = costs.length[path], records(1, _SUM_FIELDS)
    citywide_sd, local_sd = lengths * spread[costs.profile[path]].T
    sums[0] = lengths.sum(), citywide_sd.sum(), local_sd @ local_sd, 0
    return sums[0]


@kernel
def _add_up(costs: VertexCosts, spread: Floats, parent: Ints, sinks: Ints, walk: _Walk) -> None:
    """Climb from each sink to a vertex whose sums are known, and add up on the way back."""
    for vertex in sinks:
        depth = 0
        while vertex >= 0 and not walk.known[vertex]:
            walk.stack[depth], walk.known[vertex] = vertex, True
            depth, vertex = depth + 1, parent[vertex]
        for k in range(depth - 1, -1, -1):
            _extend(costs, spread, walk.sums, vertex, walk.stack[k])
            vertex = walk.stack[k]


@inline
def _extend(costs: VertexCosts, spread: Floats, sums: Records, before: int, vertex: int) -> None:
    own, length, profile = sums[vertex], costs.length[vertex], costs.profile[vertex]
    own.distance, own.mark = length, vertex + 1
    own.citywide_sd, own.local_variance = (
        length * spread[profile, 0],
        (length * spread[profile, 1]) ** 2,
    )
    if before >= 0:
        own.distance += sums[before].distance
        own.citywide_sd += sums[before].citywide_sd
        own.local_variance += sums[before].local_variance
        own.mark += sums[before].mark * _MARK_FACTOR
