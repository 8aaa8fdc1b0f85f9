"""Drives the path of least regret for the period in which a leg starts."""

import numpy as np

from netroute.arcs.driving import STRETCH_S, drive_path, drive_tree
from netroute.arcs.path_sums import sums_in_tree, sums_on_path
from netroute.arcs.router import BUDGET, Router, record_sums
from netroute.common.arrays import Floats, Ints, Records
from netroute.paths.dijkstra import Tree, path_in
from netroute.paths.minmax_regret import RegretPath
from netroute.timefunctions import SWITCH_S

_NEIGHBOURS = 10


class RobustRouter(Router):
    is_robust = True

    def _sample(self, source: int, targets: Ints, facts: Records) -> tuple[Floats, Floats]:
        all_times, all_arrivals, sinks = [], [], self._sinks[targets]
        for period in self._periods:
            times = np.append(self._sample_times(period), self._bounds[period + 1] - SWITCH_S)
            search = self._search(source, period)
            arrivals = drive_tree(self._course, search.midpoint, sinks, times)
            spread = self._spreads[period]
            sums = sums_in_tree(self._course, spread, search.midpoint, sinks)
            for k in np.flatnonzero(np.isin(targets, self._examined(source, search.midpoint))):
                path, regret, bound, is_midpoint = search.to(int(sinks[k]), BUDGET)
                facts.regret[k, period], facts.bound[k, period] = regret, bound
                if not is_midpoint:
                    arrivals[k] = drive_path(self._course, path, times, STRETCH_S)
                    sums[k] = sums_on_path(self._course, spread, path)
            record_sums(facts, np.s_[:, period], sums)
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
        return {period: RegretPath(path_in(search.midpoint, sink), np.nan, np.nan, True)}

    def _candidates(self, period: int) -> list[int]:
        return [period]
