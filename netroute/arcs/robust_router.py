"""The router that drives the path of least regret for the period in which a leg starts."""

from collections.abc import Iterator

import numpy as np

from netroute.arcs.periods import periods_within
from netroute.arcs.roads_and_speeds import VehicleRoadsAndSpeeds
from netroute.arcs.router import BUDGET, EXAMINED, PROVEN, Router
from netroute.arcs.traversal import STRETCH_S, drive_path, drive_tree, sum_over_path, sum_over_tree
from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.common.clock import DAY, Window
from netroute.paths.dijkstra import Tree, shortest_tree, trace_path
from netroute.paths.minmax_regret import (
    Guides,
    RegretPath,
    RegretSearch,
    grow_guides,
    grow_guides_to,
    grow_least_tree,
)

_NEIGHBOURS = 10  # In a large job, branch and bound examines the arcs to this many nearest stops.
# With up to this many depots, a large job searches the paths to them backwards. All stops then
# share a depot's guide trees, which take some 40 MB in a large city.
_FEW_DEPOTS = 8


class RobustRouter(Router):
    """A router on the paths of least regret.

    For periods outside `hours`, its arcs have the times of the midpoint paths, which saves branch
    and bound. What it drives does not depend on `hours`.
    """

    is_robust = True

    def __init__(
        self,
        roads_and_speeds: VehicleRoadsAndSpeeds,
        snaps: Records,
        depots: Flags,
        hours: Window = (0, DAY),
    ) -> None:
        super().__init__(roads_and_speeds, snaps, depots)
        self._middle = [(low + high) / 2 for low, high in zip(self._low, self._high, strict=True)]
        self._examined_periods = periods_within(self._bounds, hours)
        self._trees = self._similar_trees(self._middle)
        self._has_shared_guides = depots & (depots.sum() <= _FEW_DEPOTS and not self._is_small)
        self._shared_guides: dict[tuple[int, int], Guides] = {}

    def _sample_arrivals(
        self, source: int, targets: Ints, attributes: Records
    ) -> tuple[Floats, Floats]:
        times = [self._sample_times_to_end(period) for period in self._periods]
        # A warm start would save a small job less time than its kernel takes to compile.
        trees = (
            [self._grow_tree(source, period) for period in self._periods]
            if self._is_small
            else self._trees.grow(source)
        )
        arrivals = [
            self._drive_from(tree, targets, period, times[period], attributes[:, period])
            for period, tree in enumerate(trees)
        ]
        return np.concatenate(times), np.hstack(arrivals)

    def _drive_period(
        self, source: int, targets: Ints, period: int, times: Floats, attributes: Records
    ) -> Floats:
        return self._drive_from(self._grow_tree(source, period), targets, period, times, attributes)

    def _grow_tree(self, source: int, period: int, sink: int = -1) -> Tree:
        return shortest_tree(self._stop_graph.graph, self._middle[period], source, sink=sink)

    def _drive_from(
        self, midpoint: Tree, targets: Ints, period: int, times: Floats, attributes: Records
    ) -> Floats:
        """Drive the midpoint tree's paths, or the better ones that branch and bound finds."""
        sinks, spread = self._sinks[targets], self._spreads[period]
        arrivals = drive_tree(self._costs, midpoint, sinks, times)
        sums = sum_over_tree(self._costs, spread, midpoint, sinks)
        is_chosen = np.isin(targets, self._targets_to_examine(midpoint))
        examined = np.flatnonzero(is_chosen & (period in self._examined_periods))
        paths = self._examine(midpoint, targets[examined], period)
        for k, (path, regret, bound, is_midpoint) in zip(examined, paths, strict=True):
            attributes.proof[k] = PROVEN if bound >= regret else EXAMINED
            if not is_midpoint:
                arrivals[k] = drive_path(self._costs, path, times, STRETCH_S)
                sums[k] = sum_over_path(self._costs, spread, path)
        self._record_sums(attributes, sums)
        return arrivals

    def _targets_to_examine(self, midpoint: Tree) -> Ints:
        """Return the reachable targets whose paths get branch and bound.

        In a small job that is all of them. In a large job it is the arcs that a plan is likely to
        use: those from and to depots, and those to the nearest stops.
        """
        source, times = midpoint.order[0], midpoint.time[self._sinks]
        chosen = self.is_depot | self.is_depot[source] | self._is_small
        reached = np.flatnonzero(times < np.inf)
        chosen[reached[np.argsort(times[reached], kind="stable")[: _NEIGHBOURS + 1]]] = True
        chosen[source] = False
        return np.asarray(reached[chosen[reached]])

    def _examine(self, midpoint: Tree, targets: Ints, period: int) -> Iterator[RegretPath]:
        """Run branch and bound from the source of a whole midpoint tree to each target."""
        source, inputs = int(midpoint.order[0]), self._regret_inputs(period)
        if len(forward := self._sinks[targets[~self._has_shared_guides[targets]]]):
            least, _ = grow_least_tree(*inputs, [trace_path(midpoint, sink) for sink in forward])
            search = RegretSearch(*inputs, Guides(midpoint, least))
        for target in targets.tolist():
            if self._has_shared_guides[target]:
                yield self._search_from_depot(source, target, period)
            else:
                yield search.to(self._count + target, BUDGET)

    def _search_from_depot(self, source: int, target: int, period: int) -> RegretPath:
        """Find a path from or to a depot with its shared guides: to it, on the reversed graph."""
        graph, low, high = self._regret_inputs(period)
        start, end, step = source, self._count + target, 1
        if self._has_shared_guides[target]:
            graph, start, end, step = graph.reverse(), end, start, -1
        if (start, period) not in self._shared_guides:
            self._shared_guides[start, period] = grow_guides(graph, low, high, start)
        guides = self._shared_guides[start, period]
        if guides.midpoint.time[end] == np.inf:
            return RegretPath(np.array([self._count + target], np.int32), np.nan, np.nan, True)
        path, regret, bound, _ = RegretSearch(graph, low, high, guides).to(end, BUDGET)
        return RegretPath(path[::step].copy(), regret, bound, False)

    def _find_path(self, source: int, target: int, period: int) -> RegretPath:
        if self._has_shared_guides[[source, target]].any() and source != target:
            return self._search_from_depot(source, target, period)
        sink, inputs = self._count + target, self._regret_inputs(period)
        midpoint = self._grow_tree(source, period, sink)
        path = trace_path(midpoint, sink)
        if target not in self._targets_to_examine(midpoint):
            return RegretPath(path, np.nan, np.nan, True)
        return RegretSearch(*inputs, grow_guides_to(*inputs, path)).to(sink, BUDGET)

    def _usable_periods(self, period: int) -> list[int]:
        return [period]
