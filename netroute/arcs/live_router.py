"""The router for re-planning, which must answer in a moment.

It takes the path on the intervals' midpoints, or with `fastest` on the mean times, and spends
nothing on proofs or on periods that are over.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from netroute.arcs.driving import Course, drive_tree
from netroute.arcs.ground import Ground
from netroute.arcs.path_sums import sums_in_tree
from netroute.arcs.router import Router, record_sums
from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.common.clock import DAY, Window
from netroute.paths.dijkstra import Links, Tree, path_in, shortest_tree
from netroute.paths.minmax_regret import RegretPath
from netroute.timefunctions import SWITCH_S
from netroute.traffic.closures import edges_in
from netroute.traffic.zones import Zone


class LiveRouter(Router):
    def __init__(
        self, ground: Ground, snaps: Records, depots: Flags, *, paths: str, hours: Window
    ) -> None:
        super().__init__(ground, snaps, depots)
        self.is_robust, speeds = paths == "robust", ground.speeds
        self._times = self._search_times(
            (speeds.low + speeds.high) / 2 if self.is_robust else speeds.mean
        )
        days = DAY * np.arange(3)[:, None]
        ahead = (self._bounds[:-1] + days <= hours[1]) & (self._bounds[1:] + days > hours[0])
        self._ahead = np.flatnonzero(ahead.any(axis=0)).tolist()

    def metres_via(self, zones: list[Zone]) -> Floats:
        """For each pair, a length that no path through one of the zones undercuts."""
        if not zones:
            return np.full((self._count, self._count), np.inf)
        edges, graph = self._stop_graph.pieces.edge, self._stop_graph.graph
        inside = np.any(
            [edges_in(self.roads, zone)[edges] & (edges >= 0) for zone in zones], axis=0
        )
        there, onward = (
            self._metres_from(links, inside) for links in (graph.backward, graph.forward)
        )
        return np.asarray(there[: self._count, None] + onward[self._sinks])

    def _metres_from(self, links: Links, starts: Flags) -> Floats:
        size, lengths = len(starts), self._course.length[links.others] + 1e-9
        if not starts.any():
            return np.full(size, np.inf)
        matrix = csr_array((lengths, links.others, links.first), shape=(size, size))
        return np.asarray(csgraph.dijkstra(matrix, indices=np.flatnonzero(starts), min_only=True))

    def _sample(self, source: int, targets: Ints, facts: Records) -> tuple[Floats, Floats]:
        all_times: list[Floats] = []
        all_arrivals, sinks = [], self._sinks[targets]
        for period in self._ahead:
            times = np.append(self._sample_times(period), self._bounds[period + 1] - SWITCH_S)
            tree = self._tree(source, period)
            sums = sums_in_tree(self._course, self._spreads[period], tree, sinks)
            # Periods that are over get the first one's facts, so that none stands at zero.
            record_sums(facts.T, period if all_times else ..., sums)
            all_times.append(times)
            all_arrivals.append(drive_tree(self._course_from(tree, source), tree, sinks, times))
        return np.concatenate(all_times), np.hstack(all_arrivals)

    def _course_from(self, tree: Tree, source: int) -> Course:
        """A vehicle that is on a road when it closes may drive out."""
        if not self._snaps.vehicle[source]:
            return self._course
        closure, trapped = self._course.closure.copy(), {source}
        closing = np.flatnonzero(closure >= 0)
        for vertex in closing[np.argsort(tree.time[closing], kind="stable")].tolist():
            if tree.parent[vertex] in trapped:
                closure[vertex] = -1
                trapped.add(vertex)
        return self._course._replace(closure=closure)

    def _course_along(self, path: Ints) -> Course:
        if not self._snaps.vehicle[path[0] % self._count]:
            return self._course
        closure = self._course.closure.copy()
        closure[path[1:][np.logical_and.accumulate(closure[path[1:]] >= 0)]] = -1
        return self._course._replace(closure=closure)

    def _tree(self, source: int, period: int) -> Tree:
        return shortest_tree(self._stop_graph.graph, self._times[period], source)

    def _find_paths(self, source: int, target: int, period: int) -> dict[int, RegretPath]:
        path = path_in(self._tree(source, period), self._count + target)
        return {period: RegretPath(path, np.nan, np.nan, True)}

    def _candidates(self, period: int) -> list[int]:
        return [period]
