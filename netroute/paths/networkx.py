"""The robust path on any networkx graph."""

import math
import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from netroute.common.arrays import Ints
from netroute.common.errors import InputError, check_count
from netroute.common.jit import kernel
from netroute.paths.interval_graph import IntervalGraph, guided_by_dijkstra
from netroute.paths.minmax_regret import (
    BEST,
    Budget,
    RegretSearch,
    begin_branching,
    branch_and_bound,
    lower_bound,
    new_regret_search,
    with_room_for_nodes,
)

_INITIAL_NODES = 2048  # The room for nodes at first. It grows as needed.


@dataclass(frozen=True)
class RobustPath:
    """The result of `robust_path`.

    Attributes
    ----------
    nodes
        The nodes of the path, from the source to the target.
    regret
        The most that the path can lose against the best path in hindsight, in the edges' unit.
    lower_bound
        No path from the source to the target has less regret than this.
    """

    nodes: list[Hashable]
    regret: float
    lower_bound: float

    @property
    def proven(self) -> bool:
        """Whether the lower bound proves that no path has less regret."""
        return self.lower_bound >= self.regret


def robust_path(
    graph: nx.Graph,
    source: Hashable,
    target: Hashable,
    low: str = "low",
    high: str = "high",
    *,
    budget: int | None = None,
) -> RobustPath:
    """Find the path of least regret in a graph whose edge times are intervals.

    A path's regret is the most it can lose against the best path in hindsight: its time with its
    edges at `high`, less the shortest time when its edges are at `high` and all others at `low`.

    Parameters
    ----------
    graph
        A networkx graph, directed or not, with parallel edges or not.
    source, target
        The nodes at which the path starts and ends.
    low, high
        The names of the edge attributes that hold each edge's least and greatest time.
    budget
        The most nodes of the branch-and-bound tree to examine. If omitted, the search goes on until
        the path is proven, which on a large graph with wide intervals can take very long.

    Returns
    -------
    RobustPath
        The best path found, with its regret and a lower bound that holds whatever the budget.

    Raises
    ------
    InputError
        If the source or the target is not in the graph, no path joins them, `budget` is not a
        whole number above 0, or an edge lacks finite times with 0 <= low <= high.

    Examples
    --------
    The direct edge may be the fastest, but it can lose 6. The path through "b" can lose only 3.

    >>> import networkx as nx
    >>> import netroute as nr
    >>> graph = nx.DiGraph()
    >>> graph.add_edge("a", "c", low=5, high=12)
    >>> graph.add_edges_from([("a", "b"), ("b", "c")], low=3, high=4)
    >>> path = nr.robust_path(graph, "a", "c")
    >>> print(path.nodes, path.regret, path.proven)
    ['a', 'b', 'c'] 3.0 True
    """
    for node in (source, target):
        if node not in graph:
            raise InputError(f"The graph has no node {node!r}.")
    if budget is not None:
        check_count("budget", budget)
    nodes = list(graph)
    number = {node: index for index, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    # The search puts times on vertices, so the graph's nodes and edges both become vertices.
    links = []
    for vertex, (u, v, _) in enumerate(edges, start=len(nodes)):
        for tail, head in ((u, v),) if graph.is_directed() else ((u, v), (v, u)):
            links += [(number[tail], vertex), (vertex, number[head])]
    times = [(0.0, 0.0)] * len(nodes) + [_read_interval(edge, low, high) for edge in edges]
    lows, highs = np.array(times).T.copy()
    pairs = np.array(links, np.int64).reshape(-1, 2)
    guided = guided_by_dijkstra(pairs, np.zeros(len(pairs)), lows, highs, number[source])
    if guided.vertices.midpoint[number[target]] == np.inf:
        raise InputError(f"No path leads from {source!r} to {target!r}.")
    path, regret, bound = find_least_regret(guided, number[target], budget or math.inf)
    return RobustPath([nodes[v] for v in path if v < len(nodes)], regret, bound)


def find_least_regret(graph: IntervalGraph, sink: int, nodes: float) -> tuple[Ints, float, float]:
    """Return the best path after examining at most so many nodes, its regret and a lower bound."""
    search, budget = new_regret_search(graph, _INITIAL_NODES), Budget(float(nodes))
    while math.isnan(bound := _go_on(search, sink, budget)):
        search = with_room_for_nodes(search)
    return search.paths[BEST, : search.state.length][::-1], float(search.state.regret), bound


@kernel
def _go_on(search: RegretSearch, sink: int, budget: Budget) -> float:
    """Start or resume the search. Returns the lower bound once it is over, and else NaN."""
    if not search.state.nodes:
        begin_branching(search, sink)
    return lower_bound(search) if branch_and_bound(search, budget) else np.nan


def _read_interval(
    edge: tuple[Any, Any, dict[str, Any]], low: str, high: str
) -> tuple[float, float]:
    """Return an edge's least and greatest time. Refuses missing or invalid values."""
    least, most = edge[2].get(low), edge[2].get(high)
    numeric = isinstance(least, numbers.Real) and isinstance(most, numbers.Real)
    if least is None or most is None or not (numeric and 0 <= least <= most < math.inf):
        raise InputError(
            f"The edge {edge[:2]} has {low} = {least!r} and {high} = {most!r}. "
            f"Both must be finite numbers, with 0 <= {low} <= {high}."
        )
    return float(least), float(most)
