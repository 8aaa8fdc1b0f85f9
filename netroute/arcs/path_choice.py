"""Routers on plain shortest paths: the fastest, and those found quickly for re-planning."""

from functools import reduce

import numpy as np
from scipy.sparse import csgraph, csr_array

from netroute.arcs.periods import find_reusable_paths, periods_within
from netroute.arcs.roads_and_speeds import VehicleRoadsAndSpeeds
from netroute.arcs.router import Router
from netroute.arcs.traversal import (
    VertexCosts,
    drive_tree,
    sum_over_tree,
)
from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.common.clock import DAY, Window
from netroute.paths.dijkstra import Links, Tree, shortest_tree, trace_path
from netroute.paths.minmax_regret import RegretPath
from netroute.timefunctions import SWITCH_S
from netroute.traffic.closures import edges_in
from netroute.traffic.zones import Zone


class FastestRouter(Router):
    """A router that drives whichever of the periods' fastest paths arrives first."""

    def __init__(
        self, roads_and_speeds: VehicleRoadsAndSpeeds, snaps: Records, depots: Flags
    ) -> None:
        super().__init__(roads_and_speeds, snaps, depots)
        self._means = self._search_times(roads_and_speeds.speeds.mean)
        self._trees = self._similar_trees(self._means)
        self._reusable = find_reusable_paths(self._closures, self._bounds)
        by_period = [self._sample_times(period) for period in self._periods]
        self._times = np.concatenate([*by_period, [DAY]])
        self._period_of_sample = np.repeat(self._periods, list(map(len, by_period)))

    def _sample_arrivals(
        self, source: int, targets: Ints, attributes: Records
    ) -> tuple[Floats, Floats]:
        times, trees, sinks = self._times[:-1], self._trees.grow(source), self._sinks[targets]
        if self._has_closures:
            times = np.column_stack([times, self._times[1:] - SWITCH_S]).ravel()
        soonest = np.full((len(sinks), len(times)), np.inf)
        hashes = np.zeros((len(trees), len(sinks)), np.int64)
        for period, tree in enumerate(trees):
            sums = sum_over_tree(self._costs, self._spreads[period], tree, sinks)
            self._record_sums(attributes[:, period], sums)
            hashes[period] = sums.path_hash
            # Periods share most of their paths. Skip a path that an earlier period has driven
            # through the whole day, if that period's paths are reusable wherever this one's are.
            as_reusable = (self._reusable >= self._reusable[period]).all(axis=1)
            first = ((hashes == hashes[period]) & as_reusable[:, None]).argmax(axis=0)
            if len(new := np.flatnonzero(first == period)):
                arrivals = drive_tree(self._costs, tree, sinks[new], self._times)
                soonest[new] = np.minimum(
                    soonest[new], self._keep_usable_arrivals(arrivals, period)
                )
        return times, soonest

    def _keep_usable_arrivals(self, arrivals: Floats, period: int) -> Floats:
        """Turn the arrivals on one period's paths into the samples that the arcs may use.

        If any road closes, each span between two leaving times gets a sample at both ends, and both
        are infinite unless the path is usable at both. Otherwise the function would interpolate
        from a path's last open sample to a detour's, and promise too early an arrival.
        """
        if not self._has_closures:
            return arrivals[:, :-1]
        ends = np.stack([arrivals[:, :-1], arrivals[:, 1:]], axis=2)
        ends[np.isinf(ends).any(axis=2) | ~self._reusable[period, self._period_of_sample]] = np.inf
        return ends.reshape(len(arrivals), -1)

    def _drive_period(
        self, source: int, targets: Ints, period: int, times: Floats, attributes: Records
    ) -> Floats:
        trees, sinks = self._trees.grow(source), self._sinks[targets]
        sums = sum_over_tree(self._costs, self._spreads[period], trees[period], sinks)
        self._record_sums(attributes, sums)
        usable = self._usable_periods(period)
        return reduce(np.minimum, (drive_tree(self._costs, trees[k], sinks, times) for k in usable))

    def _find_path(self, source: int, target: int, period: int) -> RegretPath:
        sink = self._count + target
        tree = shortest_tree(self._stop_graph.graph, self._means[period], source, sink=sink)
        return RegretPath(trace_path(tree, sink), np.nan, np.nan, False)

    def _usable_periods(self, period: int) -> list[int]:
        return list(np.flatnonzero(self._reusable[:, period]).tolist())


class LiveRouter(Router):
    """The router for re-planning, which must answer quickly.

    It takes the shortest path on the midpoints of the quiet and busy times, or with
    `paths="fastest"` on the mean times. It runs no branch and bound, and samples only the periods
    that overlap `hours`.
    """

    def __init__(
        self,
        roads_and_speeds: VehicleRoadsAndSpeeds,
        snaps: Records,
        depots: Flags,
        *,
        paths: str,
        hours: Window,
    ) -> None:
        super().__init__(roads_and_speeds, snaps, depots)
        self.is_robust, speeds = paths == "robust", roads_and_speeds.speeds
        self._times = self._search_times(
            (speeds.low + speeds.high) / 2 if self.is_robust else speeds.mean
        )
        self._remaining_periods = periods_within(self._bounds, hours)

    def metres_via(self, zones: list[Zone]) -> Floats:
        """Return for each pair of stops a lower bound on the length of a path through any zone."""
        if not zones:
            return np.full((self._count, self._count), np.inf)
        edges, graph = self._stop_graph.pieces.edge, self._stop_graph.graph
        inside = np.any(
            [edges_in(self.roads, zone)[edges] & (edges >= 0) for zone in zones], axis=0
        )
        to_zone, from_zone = (
            self._metres_from(links, inside) for links in (graph.backward, graph.forward)
        )
        return np.asarray(to_zone[: self._count, None] + from_zone[self._sinks])

    def _metres_from(self, links: Links, starts: Flags) -> Floats:
        """Return each vertex's distance along `links` from the nearest of the flagged vertices."""
        size, lengths = len(starts), self._costs.length[links.others] + 1e-9
        if not starts.any():
            return np.full(size, np.inf)
        matrix = csr_array((lengths, links.others, links.first), shape=(size, size))
        return np.asarray(csgraph.dijkstra(matrix, indices=np.flatnonzero(starts), min_only=True))

    def _sample_arrivals(
        self, source: int, targets: Ints, attributes: Records
    ) -> tuple[Floats, Floats]:
        all_times: list[Floats] = []
        all_arrivals = []
        for period in self._remaining_periods:
            times, own = self._sample_times_to_end(period), attributes[:, period]
            all_arrivals.append(self._drive_period(source, targets, period, times, own))
            if not all_times:  # The skipped periods get the attributes of the first.
                attributes[:] = own[:, None].copy()
            all_times.append(times)
        return np.concatenate(all_times), np.hstack(all_arrivals)

    def _drive_period(
        self, source: int, targets: Ints, period: int, times: Floats, attributes: Records
    ) -> Floats:
        tree, sinks = self._grow_tree(source, period), self._sinks[targets]
        self._record_sums(
            attributes, sum_over_tree(self._costs, self._spreads[period], tree, sinks)
        )
        return drive_tree(self._costs_from(tree, source), tree, sinks, times)

    def _costs_from(self, tree: Tree, source: int) -> VertexCosts:
        """Return the vertex costs for driving a tree.

        A vehicle that is on a road when it closes may drive out. So if the source is a vehicle's
        position, closures are lifted along each path up to its first road that never closes.
        """
        if not self._snaps.vehicle[source]:
            return self._costs
        closure, way_out = self._costs.closure.copy(), {source}
        closing = np.flatnonzero(closure >= 0)
        for vertex in closing[np.argsort(tree.time[closing], kind="stable")].tolist():
            if tree.parent[vertex] in way_out:
                closure[vertex] = -1
                way_out.add(vertex)
        return self._costs._replace(closure=closure)

    def _costs_along(self, path: Ints) -> VertexCosts:
        """Return the vertex costs for driving a path, with closures lifted as in `_costs_from`."""
        if not self._snaps.vehicle[path[0] % self._count]:
            return self._costs
        closure = self._costs.closure.copy()
        closure[path[1:][np.logical_and.accumulate(closure[path[1:]] >= 0)]] = -1
        return self._costs._replace(closure=closure)

    def _grow_tree(self, source: int, period: int, sink: int = -1) -> Tree:
        return shortest_tree(self._stop_graph.graph, self._times[period], source, sink=sink)

    def _find_path(self, source: int, target: int, period: int) -> RegretPath:
        sink = self._count + target
        path = trace_path(self._grow_tree(source, period, sink), sink)
        return RegretPath(path, np.nan, np.nan, True)

    def _usable_periods(self, period: int) -> list[int]:
        return [period]
