"""Drives paths through traffic whose speed changes mid-edge when a time slot ends.

Driving every edge for every leaving time would be most of the work of making arcs. So for arcs,
consecutive edges are merged into stretches of about a minute, each driven as if its speed were even
along it. A `stretch` array holds the seconds that the stretch takes in each slot. `clocks` holds
the time so far for each leaving time.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags, Floats, Ints, Record, Records, records
from netroute.common.clock import DAY
from netroute.common.jit import helper, inline, kernel
from netroute.paths.dijkstra import Links, Tree, delays_along, link_delay
from netroute.traffic.demand import SLOT_S, SLOTS

STRETCH_S = 45.0  # A stretch ends once it takes longer than this at midnight's speeds.

# Added to the clock of a vehicle that meets a closed road. It is a whole number of days, so the
# clock still gives a valid slot.
_BLOCKED_S = 1000.0 * DAY

# What is summed along a path.
_SUM_FIELDS = [
    ("distance", float),
    ("time", float),  # At the mean paces of a period.
    ("citywide_sd", float),  # Citywide delays come together, so their deviations add up.
    ("local_variance", float),  # Local delays are independent, so their variances add up.
    ("path_hash", np.int64),  # A hash of the vertices, to recognise equal paths.
]
_HASH_FACTOR = 6364136223846793005  # Knuth's, for a 64-bit congruential generator.


class VertexCosts(NamedTuple):
    """The length, speeds and closed hours of each vertex of the stop graph."""

    length: Floats  # By vertex: metres.
    weighted_length: Floats  # By vertex: its metres times its own factor on the profile's pace.
    links: Links  # Each vertex's predecessors, with the delays of the turns from them.
    profile: Ints  # By vertex: its speed profile, a row of `pace`.
    pace: Floats  # [profile, slot]: seconds per metre.
    closure: Ints  # By vertex: its row of `next_closed`, or -1 for a road that never closes.
    # [row, minute of the day]: when the first closed minute from this one on starts, in seconds.
    next_closed: Floats


class _Branches(NamedTuple):
    """The workspace of `drive_tree`.

    A sink's branch is the part of its path that is not on the path to any earlier sink.
    """

    taken: Ints  # By vertex: whether a branch holds it.
    first_fork: Ints  # By vertex: a sink whose branch starts right after it, or -1.
    next_fork: Ints  # By sink: another whose branch starts after the same vertex, or -1.
    length: Ints  # By sink: the number of vertices in its branch.
    path: Ints  # The vertices of the branch that is being driven.
    stretches: Floats  # [sink, slot]: the time of the unfinished stretch.


def drive_tree(costs: VertexCosts, tree: Tree, sinks: Ints, times: Floats) -> Floats:
    """Return the arrival at each sink (row) for each leaving time (column), along a tree's paths.

    Paths share their beginnings, and each common part is driven once. The arrival is infinite if
    the sink is unreachable or the vehicle meets a closed road.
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
    return _set_blocked_to_inf(costs, arrivals)


def drive_path(costs: VertexCosts, path: Ints, times: Floats, stretch_s: float = 0.0) -> Floats:
    """Return the arrival at the end of a path for each leaving time, or inf if a road is closed.

    The path is driven exactly, edge by edge, unless `stretch_s` gives a length for stretches.
    """
    clocks = np.array(times, np.float64)
    _drive_path(costs, path, stretch_s, np.zeros(SLOTS + 1), clocks)
    return _set_blocked_to_inf(costs, clocks)


def _set_blocked_to_inf(costs: VertexCosts, clocks: Floats) -> Floats:
    """Make the arrivals that met a closed road infinite: no vehicle waits by the roadside."""
    if len(costs.next_closed):
        clocks[clocks >= _BLOCKED_S] = np.inf
    return clocks


@inline
def _enter_vertex(
    costs: VertexCosts, before: int, vertex: int, stretch: Floats, clocks: Floats
) -> None:
    """Add a vertex and the turn into it to the stretch. Check for a closure if it ever closes."""
    delay = link_delay(costs.links, before, vertex)
    if costs.closure[vertex] < 0:
        _extend_stretch(costs, vertex, delay, stretch)
    else:
        _enter_closable_vertex(costs, vertex, delay, stretch, clocks)


@helper
def _enter_closable_vertex(
    costs: VertexCosts, vertex: int, delay: float, stretch: Floats, clocks: Floats
) -> None:
    """Start a stretch at the vertex, and block the clocks that may not clear it while open."""
    _drive_stretch(stretch, clocks)
    _extend_stretch(costs, vertex, delay, stretch)
    next_closed, longest = costs.next_closed[costs.closure[vertex]], _longest_time(stretch)
    for k in range(len(clocks)):
        of_day = clocks[k] - DAY * np.floor(clocks[k] / DAY)
        minute = min(max(int(of_day / 60), 0), len(next_closed) - 1)
        if clocks[k] < _BLOCKED_S and of_day + longest > next_closed[minute]:
            clocks[k] += _BLOCKED_S


@inline
def _longest_time(stretch: Floats) -> float:
    """Return the time that the stretch takes in its slowest slot."""
    longest = 0.0
    for slot in range(SLOTS):
        longest = max(longest, stretch[slot])
    return longest


@inline
def _extend_stretch(costs: VertexCosts, vertex: int, delay: float, stretch: Floats) -> None:
    """Add a delay, and the vertex's time in each slot, to the stretch."""
    length, pace = costs.weighted_length[vertex], costs.pace[costs.profile[vertex]]
    for slot in range(SLOTS):
        stretch[slot] += delay + length * pace[slot]


@helper
def _drive_stretch(stretch: Floats, clocks: Floats) -> None:
    """Move each clock on to the end of the stretch, and empty the stretch."""
    longest = _longest_time(stretch)
    stretch[SLOTS] = stretch[0]  # The slot after the day's last is its first.
    if longest == 0:
        return
    # In parts shorter than a slot, a vehicle meets at most one change of speed.
    parts = int(longest / SLOT_S) + 1
    share = 1 / parts
    for _ in range(parts):
        for k in range(len(clocks)):
            slots = np.uint32(clocks[k] * (1 / SLOT_S))
            of_day = slots % np.uint32(SLOTS)
            time_now, time_next = stretch[of_day] * share, stretch[of_day + np.uint32(1)] * share
            overrun = max(0.0, clocks[k] + time_now - (slots + 1.0) * SLOT_S)
            clocks[k] += time_now + overrun * (time_next / time_now - 1)
    for slot in range(SLOTS):
        stretch[slot] = 0.0


@kernel
def _drive_path(
    costs: VertexCosts, path: Ints, stretch_s: float, stretch: Floats, clocks: Floats
) -> None:
    """Move each clock on from the start of the path to its end."""
    for k in range(len(path)):
        _enter_vertex(costs, path[k - 1] if k else -1, path[k], stretch, clocks)
        if stretch[0] > stretch_s:
            _drive_stretch(stretch, clocks)
    _drive_stretch(stretch, clocks)


@helper
def _find_branches(parent: Ints, sinks: Ints, branches: _Branches) -> None:
    """Measure each sink's branch, and list it at the vertex where it forks off an earlier one."""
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
    """Drive each sink's branch, and hand the clocks on to the branches that fork off it."""
    _find_branches(parent, sinks, branches)
    for index in range(len(sinks)):
        vertex = sinks[index]
        for step in range(branches.length[index] - 1, -1, -1):
            branches.path[step] = vertex
            vertex = parent[vertex]
        stretch = branches.stretches[index]
        for vertex in branches.path[: branches.length[index]]:
            _enter_vertex(costs, parent[vertex], vertex, stretch, clocks[index])
            if vertex == sinks[index] or stretch[0] > STRETCH_S:
                _drive_stretch(stretch, clocks[index])
            fork = branches.first_fork[vertex]
            while fork >= 0:
                _copy(clocks[index], clocks[fork])
                _copy(stretch, branches.stretches[fork])
                fork = branches.next_fork[fork]


@inline
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


class _SumWorkspace(NamedTuple):
    """The workspace of `sum_over_tree`."""

    known: Flags  # By vertex: whether its sums have been computed.
    sums: Records  # By vertex: the sums from the source to its end.
    stack: Ints  # The vertices between a sink and the nearest known vertex.


def sum_over_tree(costs: VertexCosts, spread: Floats, tree: Tree, sinks: Ints) -> Records:
    """Return the `_SUM_FIELDS` of the tree's path to each sink.

    `spread` holds for each speed profile the pace's citywide and local standard deviation, and its
    mean.
    """
    size = len(costs.length)
    blank = np.empty(size, np.dtype(_SUM_FIELDS, align=True)).view(np.recarray)
    workspace = _SumWorkspace(np.zeros(size, np.bool_), blank, np.empty(size, np.int32))
    _sum_to_sinks(costs, spread, tree.parent, sinks, workspace)
    sums = workspace.sums[sinks]
    sums.distance[tree.time[sinks] == np.inf] = np.inf
    return sums


def sum_over_path(costs: VertexCosts, spread: Floats, path: Ints) -> Record:
    """Return the sums that `sum_over_tree` gives, for one path and without its hash."""
    citywide_sd, local_sd, times = costs.weighted_length[path] * spread[costs.profile[path]].T
    time = times.sum() + delays_along(costs.links, path).sum()
    sums = records(1, _SUM_FIELDS)
    sums[0] = costs.length[path].sum(), time, citywide_sd.sum(), local_sd @ local_sd, 0
    return sums[0]


@kernel
def _sum_to_sinks(
    costs: VertexCosts, spread: Floats, parent: Ints, sinks: Ints, workspace: _SumWorkspace
) -> None:
    """Climb from each sink to a vertex whose sums are known, and add up on the way back."""
    for vertex in sinks:
        depth = 0
        while vertex >= 0 and not workspace.known[vertex]:
            workspace.stack[depth], workspace.known[vertex] = vertex, True
            depth, vertex = depth + 1, parent[vertex]
        for k in range(depth - 1, -1, -1):
            _add_vertex(costs, spread, workspace.sums, vertex, workspace.stack[k])
            vertex = workspace.stack[k]


@inline
def _add_vertex(
    costs: VertexCosts, spread: Floats, sums: Records, before: int, vertex: int
) -> None:
    """Set a vertex's sums to its share plus the sums of its parent `before`, if it has one."""
    total, length, profile = sums[vertex], costs.weighted_length[vertex], costs.profile[vertex]
    total.distance, total.path_hash = costs.length[vertex], vertex + 1
    total.time = link_delay(costs.links, before, vertex) + length * spread[profile, 2]
    total.citywide_sd = length * spread[profile, 0]
    total.local_variance = (length * spread[profile, 1]) ** 2
    if before >= 0:
        total.distance += sums[before].distance
        total.time += sums[before].time
        total.citywide_sd += sums[before].citywide_sd
        total.local_variance += sums[before].local_variance
        total.path_hash += sums[before].path_hash * _HASH_FACTOR
