"""Which path a vehicle takes in each period: robust, fastest, or found quickly for re-planning."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from netroute.arcs.periods import find_reusable_paths, period_of
from netroute.arcs.roads_and_speeds import VehicleRoadsAndSpeeds
from netroute.arcs.router import BUDGET, Router, record_sums
from netroute.arcs.traversal import (
    STRETCH_S,
    VertexCosts,
    drive_path,
    drive_tree,
    sum_over_path,
    sum_over_tree,
)
from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.common.clock import DAY, Window
from netroute.paths.dijkstra import Links, Tree, shortest_tree, trace_path
from netroute.paths.minmax_regret import RegretPath
from netroute.paths.warm_dijkstra import pack_in_lanes, regrow_trees
from netroute.timefunctions import SWITCH_S
from netroute.traffic.closures import edges_in
from netroute.traffic.zones import Zone

_NEIGHBOURS = 10


class RobustRouter(Router):
    """Drives the path of least regret for the period in which a leg starts."""

    is_robust = True

    def _sample(self, source: int, targets: Ints, attributes: Records) -> tuple[Floats, Floats]:
        all_times, all_arrivals, sinks = [], [], self._sinks[targets]
        for period in self._periods:
            times = np.append(self._sample_times(period), self._bounds[period + 1] - SWITCH_S)
            search = self._search(source, period)
            arrivals = drive_tree(self._costs, search.midpoint, sinks, times)
            spread = self._spreads[period]
            sums = sum_over_tree(self._costs, spread, search.midpoint, sinks)
            for k in np.flatnonzero(np.isin(targets, self._examined(source, search.midpoint))):
                path, regret, bound, is_midpoint = search.to(int(sinks[k]), BUDGET)
                attributes.regret[k, period], attributes.bound[k, period] = regret, bound
                if not is_midpoint:
                    arrivals[k] = drive_path(self._costs, path, times, STRETCH_S)
                    sums[k] = sum_over_path(self._costs, spread, path)
            record_sums(attributes, np.s_[:, period], sums)
            all_times.append(times)
            all_arrivals.append(arrivals)
        return np.concatenate(all_times), np.hstack(all_arrivals)

    def _examined(self, source: int, midpoint: Tree) -> Ints:
        """The targets worth branch and bound: in a large job, those a plan is likely to use."""
        times = midpoint.time[self._sinks]
        chosen = self._depots | self._depots[source] | self._is_small
        chosen[np.argsort(times, kind="stable")[: _NEIGHBOURS + 1]] = True
        chosen[source] = False
        return np.flatnonzero(chosen & (times < np.inf))

    def _find_paths(self, source: int, target: int, period: int) -> dict[int, RegretPath]:
        sink, search = self._count + target, self._search(source, period)
        if target in self._examined(source, search.midpoint):
            return {period: search.to(sink, BUDGET)}
        return {period: RegretPath(trace_path(search.midpoint, sink), np.nan, np.nan, True)}

    def _candidates(self, period: int) -> list[int]:
        return [period]


class FastestRouter(Router):
    """Drives whichever of the periods' fastest paths arrives first."""

    def __init__(
        self, roads_and_speeds: VehicleRoadsAndSpeeds, snaps: Records, depots: Flags
    ) -> None:
        super().__init__(roads_and_speeds, snaps, depots)
        means = self._search_times(roads_and_speeds.speeds.mean)
        self._midday = period_of(DAY / 2, self.period_starts)
        self._midday_times, self._other_times = means.pop(self._midday), pack_in_lanes(means)
        self._lent = find_reusable_paths(self._closures, self._bounds)
        by_period = [self._sample_times(period) for period in self._periods]
        self._times = np.concatenate([*by_period, [DAY]])
        self._period_of_sample = np.repeat(self._periods, list(map(len, by_period)))

    def _sample(self, source: int, targets: Ints, attributes: Records) -> tuple[Floats, Floats]:
        times, trees, sinks = self._times[:-1], self._trees(source), self._sinks[targets]
        if self._has_closures:
            times = np.column_stack([times, self._times[1:] - SWITCH_S]).ravel()
        soonest = np.full((len(sinks), len(times)), np.inf)
        marks = np.zeros((len(trees), len(sinks)), np.int64)
        for period, tree in enumerate(trees):
            sums = sum_over_tree(self._costs, self._spreads[period], tree, sinks)
            record_sums(attributes, np.s_[:, period], sums)
            marks[period] = sums.mark
            # Periods share most of their paths, and each is driven through the whole day once.
            as_welcome = (self._lent >= self._lent[period]).all(axis=1)
            first = ((marks == marks[period]) & as_welcome[:, None]).argmax(axis=0)
            if len(new := np.flatnonzero(first == period)):
                arrivals = drive_tree(self._costs, tree, sinks[new], self._times)
                soonest[new] = np.minimum(soonest[new], self._usable(arrivals, period))
        return times, soonest

    def _usable(self, arrivals: Floats, period: int) -> Floats:
        """Where roads close, each span between samples gets both its ends, from paths that are open
        for all of it. The line from a path's last open sample to a detour's would promise too much.
        """
        if not self._has_closures:
            return arrivals[:, :-1]
        ends = np.stack([arrivals[:, :-1], arrivals[:, 1:]], axis=2)
        ends[np.isinf(ends).any(axis=2) | ~self._lent[period, self._period_of_sample]] = np.inf
        return ends.reshape(len(arrivals), -1)

    def _trees(self, source: int) -> list[Tree]:
        """The fastest paths of each period. Midday's are the most like all the others."""
        graph = self._stop_graph.graph
        model = shortest_tree(graph, self._midday_times, source)
        others = [tree for pack in self._other_times for tree in regrow_trees(graph, pack, model)]
        return [*others[: self._midday], model, *others[self._midday : len(self._periods) - 1]]

    def _find_paths(self, source: int, target: int, period: int) -> dict[int, RegretPath]:
        paths = (trace_path(tree, self._count + target) for tree in self._trees(source))
        return dict(enumerate(RegretPath(path, np.nan, np.nan, False) for path in paths))

    def _candidates(self, period: int) -> list[int]:
        return list(np.flatnonzero(self._lent[:, period]).tolist())


class LiveRouter(Router):
    """The router for re-planning, which must answer in a moment.

    It takes the path on the intervals' midpoints, or with `fastest` on the mean times, and spends
    nothing on proofs or on periods that are over.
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
        size, lengths = len(starts), self._costs.length[links.others] + 1e-9
        if not starts.any():
            return np.full(size, np.inf)
        matrix = csr_array((lengths, links.others, links.first), shape=(size, size))
        return np.asarray(csgraph.dijkstra(matrix, indices=np.flatnonzero(starts), min_only=True))

    def _sample(self, source: int, targets: Ints, attributes: Records) -> tuple[Floats, Floats]:
        all_times: list[Floats] = []
        all_arrivals, sinks = [], self._sinks[targets]
        for period in self._ahead:
            times = np.append(self._sample_times(period), self._bounds[period + 1] - SWITCH_S)
            tree = self._tree(source, period)
            sums = sum_over_tree(self._costs, self._spreads[period], tree, sinks)
            # Periods that are over get the first one's facts, so that none stands at zero.
            record_sums(attributes.T, period if all_times else ..., sums)
            all_times.append(times)
            all_arrivals.append(drive_tree(self._costs_from(tree, source), tree, sinks, times))
        return np.concatenate(all_times), np.hstack(all_arrivals)

    def _costs_from(self, tree: Tree, source: int) -> VertexCosts:
        """A vehicle that is on a road when it closes may drive out."""
        if not self._snaps.vehicle[source]:
            return self._costs
        closure, trapped = self._costs.closure.copy(), {source}
        closing = np.flatnonzero(closure >= 0)
        for vertex in closing[np.argsort(tree.time[closing], kind="stable")].tolist():
            if tree.parent[vertex] in trapped:
                closure[vertex] = -1
                trapped.add(vertex)
        return self._costs._replace(closure=closure)

    def _costs_along(self, path: Ints) -> VertexCosts:
        if not self._snaps.vehicle[path[0] % self._count]:
            return self._costs
        closure = self._costs.closure.copy()
        closure[path[1:][np.logical_and.accumulate(closure[path[1:]] >= 0)]] = -1
        return self._costs._replace(closure=closure)

    def _tree(self, source: int, period: int) -> Tree:
        return shortest_tree(self._stop_graph.graph, self._times[period], source)

    def _find_paths(self, source: int, target: int, period: int) -> dict[int, RegretPath]:
        path = trace_path(self._tree(source, period), self._count + target)
        return {period: RegretPath(path, np.nan, np.nan, True)}

    def _candidates(self, period: int) -> list[int]:
        return [period]
