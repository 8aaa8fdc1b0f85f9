"""Drives paths through traffic whose speed changes mid-edge when a slot ends."""

from typing import NamedTuple

import numpy as np

from netroute.arcs.graph import Tree
from netroute.common.arrays import Floats, Ints
from netroute.common.jit import helper, kernel
from netroute.traffic.demand import SLOT_S, SLOTS


class Course(NamedTuple):
    """The length and speed profile of each vertex, and the pace by profile and slot."""

    length: Floats
    profile: Ints
    pace: Floats


class _Branches(NamedTuple):
    """Scratch for `drive_tree`. A sink's branch is the part of its path that no earlier one has."""

    taken: Ints  # By vertex: whether a branch holds it.
    first_fork: Ints  # By vertex: a sink whose branch starts right after it, or -1.
    next_fork: Ints  # By sink: another whose branch starts at the same place, or -1.
    length: Ints  # By sink: the vertices in its branch.
    path: Ints


def drive_tree(course: Course, tree: Tree, sinks: Ints, times: Floats) -> tuple[Floats, Floats]:
    """The arrival at each sink for each leaving time, and the distance to it.

    Paths share their beginnings, and each shared part is driven once.
    """
    size, count = len(course.length), len(sinks)
    branches = _Branches(
        taken=np.zeros(size, np.int32),
        first_fork=np.full(size, -1, np.int32),
        next_fork=np.zeros(count, np.int32),
        length=np.zeros(count, np.int32),
        path=np.empty(size, np.int32),
    )
    arrivals, distances = np.tile(times, (count, 1)), np.zeros(count)
    _drive_tree(course, tree.parent, sinks, branches, arrivals, distances)
    unreachable = tree.time[sinks] == np.inf
    arrivals[unreachable] = distances[unreachable] = np.inf
    return arrivals, distances


def drive_path(course: Course, path: Ints, times: Floats) -> Floats:
    """The arrival for each leaving time."""
    clocks = np.array(times, np.float64)
    _drive_path(course, path, clocks)
    return clocks


@helper
def _advance(course: Course, vertex: int, clocks: Floats) -> None:
    """Move each clock on to the end of the vertex."""
    length, profile = course.length[vertex], course.profile[vertex]
    k = 0
    while k < len(clocks):
        slot = int(clocks[k] / SLOT_S)
        slot_end = (slot + 1.0) * SLOT_S
        needed = length * course.pace[profile, slot % SLOTS]
        if clocks[k] + needed > slot_end:
            clocks[k] = _across_slots(course, vertex, slot, clocks[k])
            k += 1
        # Clocks ascend, so those that stay within this slot come in one run.
        while k < len(clocks) and clocks[k] + needed <= slot_end:
            clocks[k] += needed
            k += 1


@helper
def _across_slots(course: Course, vertex: int, slot: int, time: float) -> float:
    left = course.length[vertex]
    while True:
        pace, slot_end = course.pace[course.profile[vertex], slot % SLOTS], (slot + 1.0) * SLOT_S
        if time + left * pace <= slot_end:
            return float(time + left * pace)
        left -= (slot_end - time) / pace
        time, slot = slot_end, slot + 1


@kernel
def _drive_path(course: Course, path: Ints, clocks: Floats) -> None:
    for vertex in path:
        _advance(course, vertex, clocks)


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
    course: Course,
    parent: Ints,
    sinks: Ints,
    branches: _Branches,
    clocks: Floats,
    distances: Floats,
) -> None:
    _find_branches(parent, sinks, branches)
    for index in range(len(sinks)):
        vertex = sinks[index]
        for step in range(branches.length[index] - 1, -1, -1):
            branches.path[step] = vertex
            vertex = parent[vertex]
        for step in range(branches.length[index]):
            vertex = branches.path[step]
            _advance(course, vertex, clocks[index])
            distances[index] += course.length[vertex]
            fork = branches.first_fork[vertex]
            while fork >= 0:
                distances[fork] = distances[index]
                for k in range(clocks.shape[1]):
                    clocks[fork, k] = clocks[index, k]
                fork = branches.next_fork[fork]
