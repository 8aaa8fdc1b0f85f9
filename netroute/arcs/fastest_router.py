"""Drives whichever of the periods' fastest paths arrives first."""

import numpy as np

from netroute.arcs.driving import drive_tree
from netroute.arcs.ground import Ground
from netroute.arcs.path_sums import sums_in_tree
from netroute.arcs.periods import lent_paths, period_of
from netroute.arcs.router import Router, record_sums
from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.common.clock import DAY
from netroute.paths.dijkstra import Tree, path_in, shortest_tree
from netroute.paths.minmax_regret import RegretPath
from netroute.paths.warm_dijkstra import in_lanes, regrown
from netroute.timefunctions import SWITCH_S


class FastestRouter(Router):
    def __init__(self, ground: Ground, snaps: Records, depots: Flags) -> None:
        super().__init__(ground, snaps, depots)
        means = self._search_times(ground.speeds.mean)
        self._midday = period_of(DAY / 2, self.period_starts)
        self._midday_times, self._other_times = means.pop(self._midday), in_lanes(means)
        self._lent = lent_paths(self._closures, self._bounds)
        by_period = [self._sample_times(period) for period in self._periods]
        self._times = np.concatenate([*by_period, [DAY]])
        self._period_of_sample = np.repeat(self._periods, list(map(len, by_period)))

    def _sample(self, source: int, targets: Ints, facts: Records) -> tuple[Floats, Floats]:
        times, trees, sinks = self._times[:-1], self._trees(source), self._sinks[targets]
        if self._has_closures:
            times = np.column_stack([times, self._times[1:] - SWITCH_S]).ravel()
        soonest = np.full((len(sinks), len(times)), np.inf)
        marks = np.zeros((len(trees), len(sinks)), np.int64)
        for period, tree in enumerate(trees):
            sums = sums_in_tree(self._course, self._spreads[period], tree, sinks)
            record_sums(facts, np.s_[:, period], sums)
            marks[period] = sums.mark
            # Periods share most of their paths, and each is driven through the whole day once.
            as_welcome = (self._lent >= self._lent[period]).all(axis=1)
            first = ((marks == marks[period]) & as_welcome[:, None]).argmax(axis=0)
            if len(new := np.flatnonzero(first == period)):
                arrivals = drive_tree(self._course, tree, sinks[new], self._times)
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
        others = [tree for pack in self._other_times for tree in regrown(graph, pack, model)]
        return [*others[: self._midday], model, *others[self._midday : len(self._periods) - 1]]

    def _find_paths(self, source: int, target: int, period: int) -> dict[int, RegretPath]:
        paths = (path_in(tree, self._count + target) for tree in self._trees(source))
        return dict(enumerate(RegretPath(path, np.nan, np.nan, False) for path in paths))

    def _candidates(self, period: int) -> list[int]:
        return list(np.flatnonzero(self._lent[:, period]).tolist())
