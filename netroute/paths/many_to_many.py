"""Shortest paths from several sources at once to many targets, in a customized hierarchy.

This is RPHAST (Delling, Goldberg and Werneck 2011): select the vertices that the targets' distances
depend on, and sweep them from the top down. Each source has a lane, so that the processor's vector
units serve many. Ties are broken as in `search.py`, so both find the same paths.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Records, offsets_of, ranks_within
from netroute.common.jit import helper, inline, kernel
from netroute.paths.customization import DOWN, Weights
from netroute.paths.search import Search, begin_search, distance_to


class Selection(NamedTuple):
    """The vertices that some targets need, numbered from the highest down."""

    vertices: Ints  # By number.
    number_of: Ints  # By vertex, or -1.
    first: Ints  # Number k has `hops[first[k] : first[k + 1]]` down to it.
    hops: Records  # As in `Customization`, but `upper` is a number.


class Lanes(NamedTuple):
    """The labels of the selected vertices, by number and source."""

    distance: Weights
    via: Ints  # The number from which a shortcut leads here, or -1 if the climb set the label.


def select_for(search: Search, targets: Ints) -> Selection:
    """Select what the distances to some vertices depend on. This ends the current search."""
    _settle_targets(search, targets)
    stamps, first = search.labels["stamp"], search.customization.first[DOWN].astype(np.int64)
    vertices = np.flatnonzero(stamps[:-1] > stamps[-1])[::-1]
    number_of, counts = np.full(len(stamps) - 1, -1, np.int32), np.diff(first)[2 * vertices]
    number_of[vertices] = np.arange(len(vertices))
    hops = search.customization.hops[np.repeat(first[2 * vertices], counts) + ranks_within(counts)]
    hops["upper"] = number_of[hops["upper"]]
    return Selection(
        vertices.astype(np.int32), number_of, offsets_of(counts).astype(np.uint32), hops
    )


@kernel
def _settle_targets(search: Search, targets: Ints) -> None:
    begin_search(search)
    for vertex in targets:
        distance_to(search, vertex)


def new_lanes(selection: Selection, sources: int) -> Lanes:
    shape = len(selection.first) - 1, sources
    return Lanes(np.full(shape, np.inf, np.float32), np.full(shape, -1, np.int32))


@inline
def enter_lane(search: Search, reached: int, selection: Selection, lanes: Lanes, lane: int) -> None:
    """Copy the labels of a search that has just climbed, and reached so many vertices."""
    for vertex in search.stack[:reached]:
        if selection.number_of[vertex] >= 0:
            lanes.distance[selection.number_of[vertex], lane] = search.labels[vertex].distance


@helper
def sweep(selection: Selection, lanes: Lanes) -> None:
    """Make all distances final, once every lane is entered."""
    for number in range(len(lanes.distance)):
        best, via = lanes.distance[number], lanes.via[number]
        for hop in selection.hops[selection.first[number] : selection.first[number + 1]]:
            above, weight, upper = lanes.distance[hop.upper], hop.weight, np.int32(hop.upper)
            for lane in range(len(best)):
                distance, known = above[lane] + weight, best[lane]
                via[lane] = upper if distance < known else via[lane]
                best[lane] = distance if distance < known else known
