"""The prepared city: the graph of all turns with its contraction hierarchy, and their cache.

The graph depends on the roads' shape alone. It holds every turn and U-turn that any vehicle may
make, and knows no stop, no depot and no traffic.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.array_cache import Arrays, cached_arrays
from netroute.common.arrays import Ints
from netroute.common.cache import digest, source_digest
from netroute.common.progress import Report, stage
from netroute.network.roads import Roads
from netroute.network.segments import find_segments, segments_of
from netroute.paths.dissection import order_streets
from netroute.paths.hierarchy import Hierarchy, contract, shortcuts_of

_ORDERING_SHARE = 0.7  # Of the time that preparing takes.
_MOST_NEW_STREETS = 40  # Each may add a shortcut for every level of the hierarchy.


class TurnGraph(NamedTuple):
    """A vertex is one of `Roads.states`, numbered by its rank in the hierarchy."""

    vertex_of: Ints  # By state.
    links: Ints  # Sorted rows of (vertex, next vertex).
    shortcuts: Ints  # By link: the shortcut along it.
    hierarchy: Hierarchy
    key: str  # In the cache.

    def links_of(self, turns: Ints) -> Ints:
        """Return the link of each row of (state, next state)."""
        size = len(self.vertex_of)
        return np.searchsorted(_keys(self.links, size), _keys(self.vertex_of[turns], size))


def turn_graph_of(roads: Roads) -> TurnGraph:
    """Return the graph of a network's own roads: from memory, from the cache, or newly prepared."""

    def load() -> TurnGraph:
        key = digest(roads.fingerprint, source_digest(__name__))
        arrays = cached_arrays("hierarchies", key, lambda: prepare_graph(roads))
        hierarchy = Hierarchy._make(arrays.pop(name) for name in Hierarchy._fields)
        return TurnGraph(**arrays, hierarchy=hierarchy, key=key)

    return roads.memo.get("turn graph", load)


def prepare_graph(roads: Roads) -> Arrays:
    with stage("Preparing the roads for routing, once for this map") as report:
        vertex_of, size = _rank_states(roads, report), len(roads.states)
        u_turns = np.column_stack([np.arange(size), roads.edges.twin[roads.states.edge]])
        turns = np.vstack([roads.turns, u_turns[u_turns[:, 1] >= 0]])
        links = np.column_stack(np.divmod(np.unique(_keys(vertex_of[turns], size)), size))
        hierarchy = contract(links, size)
        return hierarchy._asdict() | {
            "vertex_of": vertex_of,
            "links": links.astype(np.int32),
            "shortcuts": shortcuts_of(hierarchy, links),
        }


def _rank_states(roads: Roads, report: Report) -> Ints:
    """Rank the states as their streets. To cut a street costs as much as it has states."""
    edges, streets = roads.edges, roads.streets
    street_of_edge = np.searchsorted(streets, np.maximum(np.arange(len(edges)), edges.twin))
    street = street_of_edge[roads.states.edge]
    if (order := _order_before_edit(roads, street_of_edge)) is None:
        order = order_streets(
            np.column_stack([edges.tail[streets], edges.head[streets]]),
            np.bincount(street),
            roads.junction_positions * roads.scale,
            lambda share: report(_ORDERING_SHARE * share, ""),
        )
    return np.argsort(np.argsort(np.argsort(order)[street], kind="stable")).astype(np.int32)


def _order_before_edit(roads: Roads, street_of_edge: Ints) -> Ints | None:
    """Order an edited map's streets as they were before, if few are new.

    Any order gives exact paths. A new street comes last, where it keeps every separator whole.
    """
    before: Roads | None = roads.memo.get("edited from", lambda: None)
    if before is None:
        return None
    old, new, ranks = segments_of(before), segments_of(roads), np.full(len(roads.streets), -1)
    same = find_segments(new.ends, old.ends)
    known = same >= 0
    old_ranks = turn_graph_of(before).vertex_of[old.edge[same[known]]]
    np.maximum.at(ranks, street_of_edge[new.edge[known]], old_ranks)
    if np.sum(ranks < 0) > _MOST_NEW_STREETS:
        return None
    return np.argsort(np.where(ranks < 0, len(before.states), ranks), kind="stable")


def _keys(pairs: Ints, size: int) -> Ints:
    return pairs[:, 0].astype(np.int64) * size + pairs[:, 1]
