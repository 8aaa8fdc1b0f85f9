"""The memory of searches, which is allocated once and lent to one thread at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import numpy as np

from netroute.common.arrays import sparse_room
from netroute.paths.dijkstra import new_heap
from netroute.paths.interval_graph import IntervalGraph, IntervalSpace
from netroute.paths.minmax_regret import RegretSearch, new_regret_search
from netroute.paths.search import SearchSpace
from netroute.routing.graph.driving import STEP_FIELDS
from netroute.routing.queries.seeds import SEED_FIELDS
from netroute.routing.queries.timed import LABEL_FIELDS

_SPARE = 64  # Room beyond what grows with the graph.
_REGRET_NODES = 1 << 17  # With these used up, branch and bound ends before its budget does.


class Workspace:
    """Room for the worst query on a graph. Pages that no query touches take no memory."""

    def __init__(self, vertices: int, links: int, pairs: int) -> None:
        self.search, self.least_search = SearchSpace(vertices, pairs), SearchSpace(vertices, pairs)
        self.seeds = sparse_room(3 * links + _SPARE, SEED_FIELDS)
        self.seed_of, self.node_of = sparse_room(2 * vertices, np.int32).reshape(2, -1)
        self.heap = new_heap(len(self.seeds) + vertices)
        self.vertices = sparse_room(2 * vertices + _SPARE, np.int32)
        self.steps = sparse_room(3 * len(self.vertices), STEP_FIELDS)
        self.shortcuts = sparse_room(4 * vertices + _SPARE, np.int64)
        self.intervals = IntervalSpace(3 * vertices + _SPARE, 2 * links + 4 * vertices + _SPARE)
        self.timed = sparse_room(vertices + 1, LABEL_FIELDS)
        self._links = links
        self._regret_search: RegretSearch | None = None

    def regret_search(self, graph: IntervalGraph) -> RegretSearch:
        if self._regret_search is None:
            self._regret_search = new_regret_search(graph, self._links + _REGRET_NODES)
        return RegretSearch(graph, *self._regret_search[1:])


class Workspaces:
    """The idle workspaces of one graph. A copy or a pickle starts with none."""

    def __init__(self, vertices: int, links: int, pairs: int) -> None:
        self._sizes, self._idle = (vertices, links, pairs), list[Workspace]()

    @contextmanager
    def borrow(self) -> Iterator[Workspace]:
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = Workspace(*self._sizes)
        yield workspace
        self._idle.append(workspace)

    def __reduce__(self) -> tuple[type[Self], tuple[int, int, int]]:
        return type(self), self._sizes
