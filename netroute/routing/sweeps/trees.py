"""The trees of shortcuts from some places to many."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, records
from netroute.common.jit import inline, kernel
from netroute.common.scalars import signed
from netroute.paths.many_to_many import Lanes, Selection, enter_lane, new_lanes, sweep
from netroute.routing.queries.seeds import Query, ending_price, root_before, start_from
from netroute.routing.sweeps.shortcut_times import LAST_PIECE, shortcut_key

# A node is a shortcut; or the way from the place to a seed; or the last piece of road to a target.
_NODE_FIELDS = [
    ("shortcut", np.int64),  # Its `shortcut_key`, or -1 to drive the node edge by edge.
    ("seed", np.int32),  # To which the node leads, or from which its target lies ahead, or -1.
    ("target", np.int32),  # Its index among the targets, or -1.
    ("side", np.int32),  # Of that target, or -1 if it is no distance away.
    ("depth", np.int32),
]
_GROWING_FIELDS = [*_NODE_FIELDS, ("vertex", np.int32), ("child", np.int32), ("sibling", np.int32)]


class Forest(NamedTuple):
    """A tree for each source."""

    first: Ints  # Tree k has `nodes[first[k] : first[k + 1]]`, depth first.
    nodes: Records  # With `_NODE_FIELDS`.
    prices: Floats  # [source, target]: of the path. 0 for the same spot, and inf if there is none.


class _Growth(NamedTuple):
    """The tree that is being grown. Node 0 is its place, and stands for none in lists."""

    nodes: Records  # With `_GROWING_FIELDS`.
    node_of: Ints  # By vertex: its node, if that node is current and has this vertex.


def grow_forest(
    query: Query,
    selection: Selection,
    sources: Ints,
    targets: Ints,
    node_of: Ints,
) -> Forest:
    """Find the cheapest path from each source to each target. `node_of` is room for each vertex."""
    lanes = new_lanes(selection, len(sources))
    most = _sweep_from(query, selection, lanes, sources) + len(lanes.via) + len(targets)
    nodes = np.empty(most * len(sources), np.dtype(_NODE_FIELDS, align=True)).view(np.recarray)
    forest = Forest(
        np.zeros(len(sources) + 1, np.int64), nodes, np.empty((len(sources), len(targets)))
    )
    growth = _Growth(records(most + 1, _GROWING_FIELDS), node_of)
    _grow_trees(query, selection, lanes, sources, targets, growth, forest)
    return forest._replace(nodes=nodes[: forest.first[-1]])


@kernel
def _sweep_from(query: Query, selection: Selection, lanes: Lanes, sources: Ints) -> int:
    """Fill the lanes, and return the most vertices that a source's climb has reached."""
    most = 0
    for lane, source in enumerate(sources):
        reached = start_from(query, source)[1]
        enter_lane(query.search, reached, selection, lanes, lane)
        most = max(most, reached)
    sweep(selection, lanes)
    return most


@kernel
def _grow_trees(
    query: Query,
    selection: Selection,
    lanes: Lanes,
    sources: Ints,
    targets: Ints,
    growth: _Growth,
    forest: Forest,
) -> None:
    for lane, source in enumerate(sources):
        seeds, count, spots = start_from(query, source)[0], 1, query.places.rows
        growth.nodes[0].child = 0
        for number, place in enumerate(targets):
            price, side, root = _cheapest_ending(query, seeds, place, selection, lanes, lane)
            if spots[place].spot == spots[source].spot:
                price, side, root = 0.0, -1, -1
            forest.prices[lane, number] = price
            if price == np.inf:
                continue
            node, vertex = growth.nodes[count], -1
            node.shortcut, node.seed, node.target, node.side = -1, root, number, side
            if side >= 0 and root < 0:
                vertex = query.places.sides[side].vertex
                edge = query.streets.edges[query.places.sides[side].edge]
                if edge.first_span == edge.end_span:
                    node.shortcut = shortcut_key(LAST_PIECE, side)
            count = _add_branch(query, selection, lanes, lane, growth, count, vertex)
        end = _list_depth_first(growth.nodes, query.search.stack, forest.nodes, forest.first[lane])
        forest.first[lane + 1] = end


@inline
def _cheapest_ending(
    query: Query, seeds: int, place: int, selection: Selection, lanes: Lanes, lane: int
) -> tuple[float, int, int]:
    """Return what `seeds.cheapest_ending` does, from the distances of a lane."""
    row, best, best_side, best_root = query.places.rows[place], np.inf, -1, -1
    for number in range(row.first_side, row.end_side):
        side = query.places.sides[number]
        root = root_before(query, seeds, side)
        distance = lanes.distance[selection.number_of[side.vertex], lane]
        price = ending_price(query, side, root, distance)
        if price < best:
            best, best_side, best_root = price, signed(number), root
    return best, best_side, best_root


@inline
def _add_branch(
    query: Query,
    selection: Selection,
    lanes: Lanes,
    lane: int,
    growth: _Growth,
    last: int,
    vertex: int,
) -> int:
    """Hang the node `last` from a vertex, with the nodes on the way there that the tree lacks.

    Returns the new number of nodes.
    """
    nodes, parent, is_descent = growth.nodes, 0, True
    nodes[last].vertex, nodes[last].child = -1, 0
    while vertex >= 0:
        known = growth.node_of[vertex]
        if 0 < known <= last and nodes[known].vertex == vertex:
            parent = known
            break
        via = lanes.via[selection.number_of[vertex], lane] if is_descent else -1
        is_descent = via >= 0
        via = selection.vertices[via] if is_descent else query.search.labels[vertex].via
        nodes[last].sibling, last = 0, last + 1
        node, growth.node_of[vertex] = nodes[last], last
        node.shortcut = shortcut_key(via, vertex) if via >= 0 else -1
        node.seed, node.target = max(~via, -1), -1
        node.vertex, node.child = vertex, last - 1
        vertex = via
    nodes[last].sibling, nodes[parent].child = nodes[parent].child, last
    return last + 1


@inline
def _list_depth_first(nodes: Records, stack: Ints, listed: Records, count: int) -> int:
    number, depth = np.int64(nodes[0].child), 1
    while number:
        node, copy = nodes[number], listed[count]
        copy.shortcut, copy.seed = node.shortcut, node.seed
        copy.target, copy.side = node.target, node.side
        copy.depth, count = depth, count + 1
        stack[depth], number, depth = node.sibling, np.int64(node.child), depth + 1
        while not number and depth > 1:
            depth -= 1
            number = np.int64(stack[depth])
    return count
