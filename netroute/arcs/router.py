"""Chooses the paths between stops, period by period, and drives them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netroute.arcs.driving import STRETCH_S, Course, drive_path, drive_tree
from netroute.arcs.folding import SWITCH_S, fold
from netroute.arcs.functions import Functions
from netroute.arcs.graph import Tree, path_in, shortest_tree
from netroute.arcs.ground import Ground
from netroute.arcs.periods import course_of, lent_paths, period_of, period_starts, search_times
from netroute.arcs.robust import Budget, Outcome, RobustSearch
from netroute.arcs.stop_graph import stop_graph
from netroute.common.arrays import Flags, Floats, Ints, Records, records
from netroute.common.clock import DAY
from netroute.traffic.closures import closures_of

PATH_CHOICES = ("robust", "fastest")
# Regret and bound are NaN where branch and bound was not spent.
FACT_FIELDS = [("distance", np.float32), ("regret", np.float32), ("bound", np.float32)]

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


class Router:
    """The same stops, roads and speeds always give the same paths, so none need be stored."""

    def __init__(self, ground: Ground, snaps: Records, depots: Flags, paths: str) -> None:
        self.roads, speeds = ground.view.roads, ground.speeds
        self._snaps, self._depots, self.is_robust = snaps, depots, paths == "robust"
        self._stop_graph = stop_graph(self.roads, snaps)
        self._count = len(snaps)
        closures = closures_of(ground.view, ground.zones, self._stop_graph.pieces)
        self.period_starts = period_starts(
            ground, self._stop_graph, closures, snaps, self._is_small
        )
        self._bounds = np.append(self.period_starts, DAY)
        self._periods = range(len(self.period_starts))
        self._course: Course = course_of(self._stop_graph, speeds, closures)
        self._mean, self._low, self._high = (
            search_times(self._course, pace, closures, self._bounds)
            for pace in (speeds.mean, speeds.low, speeds.high)
        )
        self._has_closures = len(closures.timetables) > 1
        self._lent = lent_paths(closures, self._bounds)
        self._paths: dict[tuple[int, int, int], Outcome] = {}

    @property
    def _is_small(self) -> bool:
        return self._count <= _SMALL_JOB

    def _sample_times(self, period: int) -> Floats:
        return np.arange(self._bounds[period], self._bounds[period + 1], _SAMPLE_S)

    def arcs_from(self, source: int) -> SourceArcs:
        """One unit of work. It changes nothing, so any thread may do it."""
        facts = records((self._count, len(self._periods)), FACT_FIELDS)
        facts.regret = facts.bound = np.nan
        sample = self._sample_robust if self.is_robust else self._sample_fastest
        times, arrivals = sample(source, facts)
        functions = fold(times, arrivals - times, _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE_S)
        return SourceArcs(functions, facts)

    def _sample_fastest(self, source: int, facts: Records) -> tuple[Floats, Floats]:
        by_period = [self._sample_times(period) for period in self._periods]
        times = np.concatenate([*by_period, [DAY]])
        soonest = None
        for period in self._periods:
            tree = self._tree(source, period)
            arrivals, facts.distance[:, period] = drive_tree(self._course, tree, self._sinks, times)
            if self._has_closures:
                allowed = np.repeat(self._lent[period], list(map(len, by_period)))
                arrivals = _at_both_ends(arrivals, allowed)
            soonest = arrivals if soonest is None else np.minimum(soonest, arrivals, out=soonest)
        assert soonest is not None
        if self._has_closures:
            return np.column_stack([times[:-1], times[1:] - SWITCH_S]).ravel(), soonest
        return times[:-1], soonest[:, :-1]

    def _sample_robust(self, source: int, facts: Records) -> tuple[Floats, Floats]:
        all_times, all_arrivals = [], []
        for period in self._periods:
            times = np.append(self._sample_times(period), self._bounds[period + 1] - SWITCH_S)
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
        chosen = self._depots | self._depots[source] | self._is_small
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
        best = Trip(ready, np.inf, period_of(ready, self.period_starts))
        for times, present in self._leaving_times(ready):
            if times[0] >= best.arrival:
                break
            for period in (
                [present] if self.is_robust else self._lent[:, present].nonzero()[0].tolist()
            ):
                path = self.path(source, target, period).path
                arrivals = drive_path(self._course, path, times)
                if path[0] == source and arrivals.min() < best.arrival:
                    best = Trip(float(times[arrivals.argmin()]), float(arrivals.min()), period)
        return best

    def _leaving_times(self, ready: float) -> Iterator[tuple[Floats, int]]:
        """For each period of the next day, the times that may be worth waiting for, and itself."""
        midnight, first = ready - ready % DAY, period_of(ready, self.period_starts)
        for step in range(len(self._periods) + 1):
            days, period = divmod(first + step, len(self._periods))
            samples = midnight + days * DAY + self._sample_times(period)
            times = np.append([] if step else [ready], samples[samples > ready])
            yield times if self._has_closures else times[:1], period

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


def _at_both_ends(arrivals: Floats, allowed: Flags) -> Floats:
    """Two samples for each span between samples. A path counts only if it is open for all of it.

    Otherwise the line from a path's last open sample to a detour's would promise too much.
    """
    ends = np.stack([arrivals[:, :-1], arrivals[:, 1:]], axis=2)
    ends[np.isinf(ends).any(axis=2) | ~allowed] = np.inf
    return ends.reshape(len(arrivals), -1)
