"""The robust path on any networkx graph."""

import math
import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from netroute.common.errors import InputError, check_count
from netroute.paths.dijkstra import build_graph
from netroute.paths.minmax_regret import Budget, RegretSearch


@dataclass(frozen=True)
class RobustPath:
    """A path, its greatest regret, and a regret that no path can beat."""

    nodes: list[Hashable]
    regret: float
    lower_bound: float

    @property
    def proven(self) -> bool:
        """Whether no path has less regret."""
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
    """The path of least regret, when each edge's time lies between two of its attributes.

    A path's regret is its time with its own edges at `high`, less the shortest time when its edges
    are at `high` and all others at `low`.

    Parameters
    ----------
    graph
        Directed or not, with parallel edges or not.
    budget
        The most nodes of the branch-and-bound tree to examine. If omitted, the search goes on until
        the path is proven, which on a large graph with wide intervals can take very long.
    """
    for node in (source, target):
        if node not in graph:
            raise InputError(f"The graph has no node {node!r}.")
    if budget is not None:
        check_count("budget", budget)
    nodes = list(graph)
    number = {node: index for index, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    # Times belong to vertices here, so nodes and edges both become vertices.
    links = []
    for vertex, (u, v, _) in enumerate(edges, start=len(nodes)):
        for tail, head in ((u, v),) if graph.is_directed() else ((u, v), (v, u)):
            links += [(number[tail], vertex), (vertex, number[head])]
    times = [(0.0, 0.0)] * len(nodes) + [_interval(edge, low, high) for edge in edges]
    lows, highs = np.array(times).T.copy()
    vertices = build_graph(np.array(links, np.int64).reshape(-1, 2), len(times))

    search = RegretSearch(vertices, lows, highs, number[source])
    if search.midpoint.time[number[target]] == np.inf:
        raise InputError(f"No path leads from {source!r} to {target!r}.")
    path, regret, bound, _ = search.to(number[target], Budget(budget or math.inf))
    return RobustPath([nodes[v] for v in path if v < len(nodes)], regret, bound)


def _interval(edge: tuple[Any, Any, dict[str, Any]], low: str, high: str) -> tuple[float, float]:
    least, most = edge[2].get(low), edge[2].get(high)
    numeric = isinstance(least, numbers.Real) and isinstance(most, numbers.Real)
    if least is None or most is None or not (numeric and 0 <= least <= most < math.inf):
        raise InputError(
            f"The edge {edge[:2]} has {low} = {least!r} and {high} = {most!r}. "
            f"Both must be finite numbers, with 0 <= {low} <= {high}."
        )
    return float(least), float(most)
