"""Sums along the paths of a tree: their lengths, their deviations, and a fingerprint of each."""

from typing import NamedTuple

import numpy as np

from netroute.arcs.driving import Course
from netroute.common.arrays import Flags, Floats, Ints, Record, Records, records
from netroute.common.jit import inline, kernel
from netroute.paths.dijkstra import Tree

_SUM_FIELDS = [("distance", float), ("shared", float), ("variance", float), ("mark", np.int64)]
_MARK_FACTOR = 6364136223846793005  # Knuth's, for a 64-bit congruential generator.


class _Walk(NamedTuple):
    known: Flags
    sums: Records  # By vertex, where known.
    stack: Ints


def sums_in_tree(course: Course, spread: Floats, tree: Tree, sinks: Ints) -> Records:
    """For each sink. `spread` has each profile's shared and local deviation of the pace."""
    size = len(course.length)
    blank = np.empty(size, np.dtype(_SUM_FIELDS, align=True)).view(np.recarray)
    walk = _Walk(np.zeros(size, np.bool_), blank, np.empty(size, np.int32))
    _add_up(course, spread, tree.parent, sinks, walk)
    sums = walk.sums[sinks]
    sums.distance[tree.time[sinks] == np.inf] = np.inf
    return sums


def sums_on_path(course: Course, spread: Floats, path: Ints) -> Record:
    lengths, sums = course.length[path], records(1, _SUM_FIELDS)
    shared, local = lengths * spread[course.profile[path]].T
    sums[0] = lengths.sum(), shared.sum(), local @ local, 0
    return sums[0]


@kernel
def _add_up(course: Course, spread: Floats, parent: Ints, sinks: Ints, walk: _Walk) -> None:
    """Climb from each sink to a vertex whose sums are known, and add up on the way back."""
    for vertex in sinks:
        depth = 0
        while vertex >= 0 and not walk.known[vertex]:
            walk.stack[depth], walk.known[vertex] = vertex, True
            depth, vertex = depth + 1, parent[vertex]
        for k in range(depth - 1, -1, -1):
            _extend(course, spread, walk.sums, vertex, walk.stack[k])
            vertex = walk.stack[k]


@inline
def _extend(course: Course, spread: Floats, sums: Records, before: int, vertex: int) -> None:
    own, length, profile = sums[vertex], course.length[vertex], course.profile[vertex]
    own.distance, own.mark = length, vertex + 1
    own.shared, own.variance = length * spread[profile, 0], (length * spread[profile, 1]) ** 2
    if before >= 0:
        own.distance += sums[before].distance
        own.shared += sums[before].shared
        own.variance += sums[before].variance
        own.mark += sums[before].mark * _MARK_FACTOR
