"""The graph of branch and bound: vertex times in [low, high], and distances from a source.

A vertex is loaded when a search first meets it, and its distances then come from the hierarchy. So
a query costs only what it touches. A query's own vertices, such as the part of a road up to a stop,
are added after the graph's, with their links.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records, sparse_room
from netroute.common.jit import helper, inline
from netroute.common.scalars import unsigned
from netroute.paths.customization import HOP_FIELDS, Customization
from netroute.paths.dijkstra import Links, build_links, shortest_tree
from netroute.paths.search import Search, SearchSpace, distance_to

_VERTEX_FIELDS = [
    ("low", np.float64),
    ("high", np.float64),
    ("least_before", np.float64),  # From the source to the vertex's start, all at `low`.
    ("midpoint", np.float64),  # From the source to its end on the midpoint times. NaN until known.
    ("cost", np.float64),  # The time in the current inner search. Between searches, `low`.
    ("label", np.float64),  # The best time found from the vertex to where the inner search began.
    ("search", np.int64),  # The number of the inner search for which `label` and `next` are valid.
    ("query", np.int64),  # The number of the query for which the vertex is loaded.
    ("first_link", np.uint32),  # The links from its predecessors, as `link_at` numbers them.
    ("end_link", np.uint32),
    ("parent", np.int32),  # The vertex before it on the midpoint path, -1, or `_UNKNOWN`.
    ("next", np.int32),  # The next vertex towards the sink, or -1.
    ("rivals", np.int32),  # How many of the two rivals use it.
    ("on_path", np.int32),  # Above 0 while the vertex is on the path being examined.
]
_LINK_FIELDS = [("tail", np.int64), ("delay", np.float64)]
# `vertices` counts the graph's own and the added ones, and `links` only the added ones.
_STATE_FIELDS = [(name, np.int64) for name in ("query", "source", "vertices", "links")]
_UNKNOWN = -2


class IntervalGraph(NamedTuple):
    """A graph with the distances from one source. Make one with `IntervalSpace.graph`."""

    predecessors: Links
    times: Floats  # [vertex, low or high]
    midpoint: Search  # From the source to each vertex's start, on the midpoint times.
    least: Search  # The same at `low`.
    vertices: Records  # With `_VERTEX_FIELDS`.
    added_links: Records
    state: Record


class IntervalSpace:
    """The memory for one query at a time, with room for so many vertices and added links."""

    def __init__(self, vertices: int, added_links: int) -> None:
        self._arrays = (
            sparse_room(vertices, _VERTEX_FIELDS),
            sparse_room(added_links, _LINK_FIELDS),
            records(1, _STATE_FIELDS)[0],
        )

    def graph(self, links: Links, times: Floats, midpoint: Search, least: Search) -> IntervalGraph:
        return IntervalGraph(links, times, midpoint, least, *self._arrays)


def guided_by_dijkstra(
    pairs: Ints, delays: Floats, low: Floats, high: Floats, source: int
) -> IntervalGraph:
    """Load a whole graph that has no hierarchy. Its links are rows of (from, to)."""
    forward, backward = (build_links(rows, len(low), delays) for rows in (pairs, pairs[:, ::-1]))
    no_weights = Customization(np.empty((2, 0), "u4"), records(0, HOP_FIELDS))
    unused = SearchSpace(0, 0).on(no_weights)
    graph = IntervalSpace(len(low), 0).graph(backward, np.column_stack([low, high]), unused, unused)
    vertices, graph.state.source = graph.vertices, source
    vertices.low, vertices.high, vertices.cost = low, high, low
    vertices.least_before = shortest_tree(forward, low, source).time - low
    vertices.midpoint, vertices.parent = shortest_tree(forward, (low + high) / 2, source)
    vertices.first_link, vertices.end_link = backward.first[:-1], backward.first[1:]
    return graph


@helper
def begin_query(graph: IntervalGraph) -> int:
    """Unload all vertices, drop the added ones, and add a source that takes no time."""
    state = graph.state
    state.query += 1
    state.vertices, state.links = len(graph.times), 0
    state.source = add_vertex(graph, 0.0, 0.0)
    graph.vertices[state.source].least_before = graph.vertices[state.source].midpoint = 0.0
    return int(state.source)


@inline
def _reset(graph: IntervalGraph, record: Record, low: float, high: float) -> None:
    record.low, record.high, record.cost = low, high, low
    record.query, record.parent = graph.state.query, _UNKNOWN
    record.search = record.rivals = record.on_path = 0


@helper
def add_vertex(graph: IntervalGraph, low: float, high: float) -> int:
    """Add a vertex with no predecessors yet, and return its number."""
    record = graph.vertices[graph.state.vertices]
    _reset(graph, record, low, high)
    record.least_before = record.midpoint = np.inf
    record.first_link = record.end_link = 0
    graph.state.vertices += 1
    return int(graph.state.vertices - 1)


@helper
def add_link(graph: IntervalGraph, tail: int, head: int, delay: float) -> None:
    """Add a link. One into the graph's own vertices must be a seed of both its searches already."""
    record, state, own = load_vertex(graph, head), graph.state, len(graph.predecessors.others)
    if record.end_link != own + state.links or record.first_link < own:  # Move its list to the end.
        first = own + state.links
        for link in range(record.first_link, record.end_link):
            copy = graph.added_links[state.links]
            copy.tail, copy.delay = link_at(graph, link)
            state.links += 1
        record.first_link = first
    graph.added_links[state.links].tail, graph.added_links[state.links].delay = tail, delay
    state.links += 1
    record.end_link = own + state.links
    if head >= len(graph.times):
        before = load_vertex(graph, tail)
        record.least_before = min(record.least_before, before.least_before + before.low + delay)
        at_midpoint = midpoint_time(graph, tail) + delay + (record.low + record.high) / 2
        record.midpoint = min(record.midpoint, at_midpoint)


@inline
def load_vertex(graph: IntervalGraph, vertex: int) -> Record:
    """Return a vertex's record, filled in for this query."""
    record = graph.vertices[vertex]
    if record.query != graph.state.query:
        _reset(graph, record, graph.times[vertex, 0], graph.times[vertex, 1])
        record.least_before, record.midpoint = distance_to(graph.least, vertex), np.nan
        record.first_link = graph.predecessors.first[vertex]
        record.end_link = graph.predecessors.first[vertex + 1]
    return record


@inline
def link_at(graph: IntervalGraph, link: int) -> tuple[int, float]:
    """Return the tail and the delay of a link. The added links come after the graph's own."""
    _, tails, delays = graph.predecessors
    if link < len(tails):
        return unsigned(tails[link]), delays[link]
    added = graph.added_links[np.int64(link) - len(tails)]
    return unsigned(added.tail), added.delay


@inline
def link_delay(graph: IntervalGraph, tail: int, head: int) -> float:
    """Return the delay of the link to a loaded vertex, or 0 if there is none."""
    for link in range(graph.vertices[head].first_link, graph.vertices[head].end_link):
        other, delay = link_at(graph, link)
        if other == tail:
            return delay
    return 0.0


@inline
def midpoint_time(graph: IntervalGraph, vertex: int) -> float:
    """Load a vertex, and return the least time from the source to its end on the midpoint times."""
    record = load_vertex(graph, vertex)
    if np.isnan(record.midpoint):
        record.midpoint = distance_to(graph.midpoint, vertex) + (record.low + record.high) / 2
    return float(record.midpoint)


@inline
def midpoint_parent(graph: IntervalGraph, vertex: int) -> int:
    """Return the vertex before a loaded one on its midpoint path, or -1 for the source."""
    record = graph.vertices[vertex]
    if record.parent == _UNKNOWN:
        record.parent, best = -1, np.inf
        for link in range(record.first_link, record.end_link):
            tail, delay = link_at(graph, link)
            time = midpoint_time(graph, tail) + delay
            if time < best:
                record.parent, best = tail, time
    return int(record.parent)
