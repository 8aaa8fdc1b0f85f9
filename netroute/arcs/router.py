"""Chooses the paths between stops, period by period, and drives them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netroute.arcs.driving import STRETCH_S, Course, drive_path, drive_tree
from netroute.arcs.folding import SWITCH_S, fold
from netroute.arcs.functions import Functions
from netroute.arcs.graph import Tree, path_in, shortest_tree
from netroute.arcs.robust import Budget, Outcome, RobustSearch
from netroute.arcs.stop_graph import stop_graph
from netroute.common.arrays import Flags, Floats, Ints, Records, records
from netroute.common.clock import DAY, HOUR
from netroute.network.roads import Roads
from netroute.traffic.demand import SLOT_S
from netroute.traffic.speeds import Speeds

PATH_CHOICES = ("robust", "fastest")
# Night, morning peak, midday, evening peak, evening.
PERIOD_STARTS = HOUR * np.array([0.0, 6.0, 10.0, 15.0, 19.0])
# Regret and bound are NaN where branch and bound was not spent.
FACT_FIELDS = [("distance", np.float32), ("regret", np.float32), ("bound", np.float32)]

_PERIOD_BOUNDS = np.append(PERIOD_STARTS, DAY)
_SAMPLE_S = 180.0
_RELATIVE_TOLERANCE = 0.0025
_ABSOLUTE_TOLERANCE_S = 1.0

_SMALL_JOB = 80
_BUDGET = Budget(nodes=32, steps=4000)
_NEIGHBOURS = 10


class SourceArcs(NamedTuple):
    """The arcs from one stop to all."""

    functions: Functions
    facts: Records  # By target and period.


class Trip(NamedTuple):
    """A path as driven. It leaves later than asked where the next period's path arrives sooner."""

    departure: float
    arrival: float
    period: int


def period_of(time: float, starts: Floats = PERIOD_STARTS) -> int:
    return int(np.searchsorted(starts, time % DAY, side="right")) - 1


class Router:
    """The same stops, roads and speeds always give the same paths, so none need be stored."""

    def __init__(
        self, roads: Roads, speeds: Speeds, snaps: Records, depots: Flags, paths: str
    ) -> None:
        self.roads = roads
        self._snaps, self._depots, self.is_robust = snaps, depots, paths == "robust"
        self._stop_graph = stop_graph(roads, snaps)
        self._count = len(snaps)
        self._course = Course(
            self._stop_graph.lengths, speeds.profile[self._stop_graph.pieces.edge], speeds.mean
        )
        self._mean, self._low, self._high = map(
            self._period_times, (speeds.mean, speeds.low, speeds.high)
        )
        self._paths: dict[tuple[int, int, int], Outcome] = {}

    def _period_times(self, pace: Floats) -> list[Floats]:
        slots = pairwise((_PERIOD_BOUNDS // SLOT_S).astype(int))
        means = (pace[:, first:end].mean(axis=1) for first, end in slots)
        return [self._course.length * mean[self._course.profile] for mean in means]

    def arcs_from(self, source: int) -> SourceArcs:
        """One unit of work. It changes nothing, so any thread may do it."""
        facts = records((self._count, len(PERIOD_STARTS)), FACT_FIELDS)
        facts.regret = facts.bound = np.nan
        sample = self._sample_robust if self.is_robust else self._sample_fastest
        times, arrivals = sample(source, facts)
        functions = fold(times, arrivals - times, _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE_S)
        return SourceArcs(functions, facts)

    def _sample_fastest(self, source: int, facts: Records) -> tuple[Floats, Floats]:
        times = np.arange(0, DAY, _SAMPLE_S)
        soonest = np.full((self._count, len(times)), np.inf)
        for period in range(len(PERIOD_STARTS)):
            tree = self._tree(source, period)
            arrivals, facts.distance[:, period] = drive_tree(self._course, tree, self._sinks, times)
            np.minimum(soonest, arrivals, out=soonest)
        return times, soonest

    def _sample_robust(self, source: int, facts: Records) -> tuple[Floats, Floats]:
        all_times, all_arrivals = [], []
        for period, (start, end) in enumerate(pairwise(_PERIOD_BOUNDS)):
            times = np.append(np.arange(start, end, _SAMPLE_S), end - SWITCH_S)
            search = self._search(source, period)
            arrivals, distances = drive_tree(self._course, search.midpoint, self._sinks, times)
            for target in self._examined(source, search.midpoint).tolist():
                path, regret, bound, is_midpoint = search.to(self._count + target, _BUDGET)
                facts.regret[target, period], facts.bound[target, period] = regret, bound
                if not is_midpoint:
                    arrivals[target] = drive_path(self._course, path, times, STRETCH_S)
                    distances[target] = self.length_of(path)
            facts.distance[:, period] = distances
            all_times.append(times)
            all_arrivals.append(arrivals)
        return np.concatenate(all_times), np.hstack(all_arrivals)

    @property
    def _sinks(self) -> Ints:
        return np.arange(self._count, 2 * self._count)

    def _tree(self, source: int, period: int) -> Tree:
        return shortest_tree(self._stop_graph.graph, self._mean[period], source)

    def _search(self, source: int, period: int) -> RobustSearch:
        return RobustSearch(self._stop_graph.graph, self._low[period], self._high[period], source)

    def _examined(self, source: int, midpoint: Tree) -> Ints:
        """The targets worth branch and bound: in a large job, those a plan is likely to use."""
        times = midpoint.time[self._sinks]
        chosen = self._depots | self._depots[source] | (self._count <= _SMALL_JOB)
        chosen[np.argsort(times, kind="stable")[: _NEIGHBOURS + 1]] = True
        chosen[source] = False
        return np.flatnonzero(chosen & (times < np.inf))

    def path(self, source: int, target: int, period: int) -> Outcome:
        """The period's path between two stops that are on the roads."""
        key = (source, target, period)
        if key not in self._paths:
            self._paths[key] = self._find_path(*key)
        return self._paths[key]

    def _find_path(self, source: int, target: int, period: int) -> Outcome:
        sink = self._count + target
        if not self.is_robust:
            return Outcome(path_in(self._tree(source, period), sink), np.nan, np.nan, False)
        search = self._search(source, period)
        if target in self._examined(source, search.midpoint):
            return search.to(sink, _BUDGET)
        return Outcome(path_in(search.midpoint, sink), np.nan, np.nan, True)

    def regret_of(self, source: int, target: int, period: int) -> tuple[float, float]:
        """That of the period's path and a lower bound, also where the arcs hold none."""
        path, regret, bound, _ = self.path(source, target, period)
        if np.isnan(regret):
            times = self._low[period].copy()
            times[path] = self._high[period][path]
            rival = shortest_tree(self._stop_graph.graph, times, source).time[path[-1]]
            regret = max(0.0, float(times[path].sum() - rival))
            bound = self._search(source, period).to(int(path[-1]), _BUDGET).lower_bound
        return regret, regret if bound > regret - 1e-6 else bound

    def drive(self, source: int, target: int, ready: float) -> Trip:
        """The trip that the arc stands for, edge by edge, for a van that may leave at `ready`."""
        if not self.is_robust:
            trips = (self._trip(source, target, p, ready) for p in range(len(PERIOD_STARTS)))
            return min(trips, key=lambda trip: trip.arrival)
        best = self._trip(source, target, period_of(ready), ready)
        switch = _next_switch(ready)
        while switch < best.arrival:
            later = self._trip(source, target, period_of(switch), switch)
            best, switch = min(best, later, key=lambda trip: trip.arrival), _next_switch(switch)
        return best

    def _trip(self, source: int, target: int, period: int, departure: float) -> Trip:
        path = self.path(source, target, period).path
        arrival = drive_path(self._course, path, np.array([departure]))[0]
        return Trip(departure, float(arrival), period)

    def length_of(self, path: Ints) -> float:
        return float(self._course.length[path].sum())

    def pieces_of(self, path: Ints) -> Records:
        """The stretches of road (edge, start, end) along a path."""
        return self._stop_graph.pieces[path[1:-1]]

    def geometry_of(self, path: Ints) -> Floats:
        """(lon, lat) from one snap point to the next, through every OSM vertex between."""
        stretches: list[tuple[int, float, float]] = []
        for _, edge, start, end in self.pieces_of(path).tolist():
            passes_stop = bool(stretches) and stretches[-1][::2] == (edge, start)
            stretches.append((edge, stretches.pop()[1] if passes_stop else start, end))
        ends = self._snaps[[path[0], path[-1] - self._count]]
        shapes = [self.roads.shape_between(*stretch)[1:] for stretch in stretches]
        first, last = np.column_stack([ends.lon, ends.lat])
        points = np.vstack([first, *shapes, last]).round(7)
        distinct = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
        return distinct if len(distinct) > 1 else points[[0, -1]]


def _next_switch(time: float) -> float:
    return float(time - time % DAY + _PERIOD_BOUNDS[period_of(time) + 1])
