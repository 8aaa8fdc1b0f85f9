"""Finds and drives single paths between stops."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Records, records
from netroute.common.clock import DAY
from netroute.common.workers import Workers
from netroute.routing.graph.driving import STEP_FIELDS, drive_path
from netroute.routing.graph.prices import Metric
from netroute.routing.periods import Periods, closing_times, period_of
from netroute.routing.queries.places import build_places, number_places
from netroute.routing.queries.robust import (
    BUDGET,
    FOUND_FIELDS,
    RobustQuery,
    find_robust_paths,
    rate_path,
)
from netroute.routing.queries.seeds import Query
from netroute.routing.queries.steps import find_shortest_path
from netroute.routing.queries.workspace import Workspace
from netroute.routing.road_model import RoadModel

# Stored arcs hold no paths. Raise this when the same roads and traffic come to give other paths.
EDITION = 2
# Up to this many stops, all arcs get branch and bound, and any timed closure may start a period.
_SMALL_JOB = 80


class Path(NamedTuple):
    """A way from one stop to another."""

    steps: Records | None  # With `STEP_FIELDS`. None if there is no way.
    regret: float = math.nan  # NaN unless branch and bound has examined the path.
    lower_bound: float = math.nan  # No path has less regret.


class Traversal(NamedTuple):
    """The times of a path as driven."""

    departure: float  # Later than asked if the vehicle arrives sooner that way.
    arrival: float
    choice: int  # The number of the path that is driven, among those of its pair of stops.


class Router:
    """The paths between some stops, for one kind of vehicle. It may be shared by threads.

    A pair of stops has a path for each of `choices`, of which the first are those of the periods.
    The same stops and model always give the same paths, so arcs need not store any. `source` and
    `target` are numbers of stops.
    """

    def __init__(
        self, model: RoadModel, snaps: Records, paths: str, periods: Periods | None = None
    ) -> None:
        self.model, self.snaps, self.is_robust = model, snaps, paths == "robust"
        self.place_of, firsts = number_places(snaps)
        delays = model.traffic.all_delays
        self.places = build_places(model.roads, model.graph.vertex_of, snaps[firsts], delays)
        self.is_small = len(snaps) <= _SMALL_JOB
        periods = periods or Periods(model, closing_times(model, snaps, self.is_small), paths)
        self.has_closures, self.period_starts = periods.has_closures, periods.starts
        self.choices, self.leaving_times = periods.choices, periods.leaving_times
        self._spots, self._usable = self.places.rows["spot"][self.place_of], periods.usable
        self._paths: dict[tuple[int, int, int, bool], Path] = {}

    def prepare(self, times: Floats, workers: Workers, *, examine: bool = False) -> None:
        """Customize side by side what leaving at these times needs. Else that happens on demand."""
        usable = self._usable[:, (times % DAY // 60).astype(int)].any(axis=1)
        metrics = [choice.metric for choice in compress(self.choices, np.ravel(usable))]
        if examine and self.is_robust:
            metrics += [metric._replace(pace="low") for metric in metrics]
        if workers.client is None:
            list(workers.map(lambda k: self.model.customization(metrics[k]), len(metrics)))

    def query(self, space: Workspace, metric: Metric) -> Query:
        """Gather what a search on a metric reads."""
        model = self.model
        search, memory = space.search.on(model.customization(metric)), (space.seeds, space.seed_of)
        prices = model.prices(metric)
        return Query(model.streets, model.turns, self.places, prices, search, *memory, space.heap)

    def robust_query(self, space: Workspace, period: int) -> RobustQuery:
        """Gather what branch and bound reads for a period."""
        hours = self.choices[period].metric.period
        low, high, least, times, links = self.model.intervals(hours)
        query = self.query(space, Metric("midpoint", hours, hours))
        graph = space.intervals.graph(links, times, query.search, space.least_search.on(least))
        return RobustQuery(query, low, high, space.regret_search(graph))

    def path(self, source: int, target: int, choice: int, *, examine: bool = True) -> Path:
        """Return one of the paths between two stops. It is kept for the next time.

        A robust path gets its branch and bound unless `examine` is False.
        """
        examine &= self.is_robust
        if (key := (source, target, choice, examine)) not in self._paths:
            self._paths[key] = self.find_path(*key)
        return self._paths[key]

    def is_one_spot(self, source: int, target: int) -> bool:
        return bool(self._spots[source] == self._spots[target])

    def find_path(self, source: int, target: int, choice: int, examine: bool) -> Path:
        """Find a path, without keeping it."""
        if self.is_one_spot(source, target):
            return Path(records(0, STEP_FIELDS), 0.0, 0.0)
        source, target = self.place_of[source], self.place_of[target]
        with self.model.workspaces.borrow() as space:
            if examine and (path := self._branch_and_bound(space, source, target, choice)):
                return path
            query = self.query(space, self.choices[choice].metric)
            hierarchy, room = self.model.graph.hierarchy, (space.vertices, space.steps)
            count = find_shortest_path(query, hierarchy, source, target, *room)
            return Path(space.steps[:count].copy() if count else None)

    def _branch_and_bound(
        self, space: Workspace, source: int, target: int, period: int
    ) -> Path | None:
        """Return the best path between two places that the budget finds, if any."""
        robust, found = self.robust_query(space, period), records(1, FOUND_FIELDS)
        targets = np.array([target])
        find_robust_paths(robust, source, targets, BUDGET, space.vertices, space.steps, found)
        _, count, regret, bound = found.item()
        return Path(space.steps[:count].copy(), regret, bound) if count else None

    def regret_of(
        self, source: int, target: int, steps: Records, period: int
    ) -> tuple[float, float]:
        """Return the regret in a period of a path with steps, and a lower bound on any path's."""
        ends = self.place_of[source], self.place_of[target]
        with self.model.workspaces.borrow() as space:
            best = self._branch_and_bound(space, *ends, period)
            regret = rate_path(self.robust_query(space, period), *ends, steps)
        bound = best.lower_bound if best else 0.0
        return regret, regret if bound > regret - 1e-6 else bound

    def drive(self, source: int, target: int, ready: float) -> Traversal:
        """Drive a leg edge by edge, with the path and departure from `ready` that arrive first."""
        best = Traversal(ready, math.inf, period_of(ready, self.period_starts))
        for times in self.times_by_period(ready):
            if times[0] >= best.arrival:
                break
            for choice in np.flatnonzero(self._usable[:, int(times[0] % DAY // 60)]).tolist():
                if (steps := self.path(source, target, choice).steps) is None:
                    return best
                best = min(best, self._drive_from(steps, choice, times), key=lambda t: t.arrival)
        return best

    def drive_choice(self, steps: Records, choice: int, ready: float) -> Traversal:
        """Drive one choice's path at the first time from `ready` when it is usable and open."""
        tried = (self._drive_from(steps, choice, times) for times in self.times_by_period(ready))
        return next((t for t in tried if t.arrival < math.inf), Traversal(ready, math.inf, choice))

    def _drive_from(self, steps: Records, choice: int, times: Floats) -> Traversal:
        """Drive a path at the first of the times at which it is usable and meets no closure."""
        times = times[self._usable[choice, (times % DAY // 60).astype(int)]]
        for some in (times[:1], times[1:]):
            arrivals = drive_path(self.model.streets, steps, some)
            if (arrival := float(arrivals.min(initial=math.inf))) < math.inf:
                return Traversal(float(some[arrivals.argmin()]), arrival, choice)
        return Traversal(math.nan, math.inf, choice)

    def times_by_period(self, ready: float) -> Iterator[Floats]:
        """Yield the leaving times worth trying in each period, from `ready` to a day later."""
        midnight, first = ready - ready % DAY, period_of(ready, self.period_starts)
        for step in range(len(self.leaving_times) + 1):
            days, period = divmod(first + step, len(self.leaving_times))
            times = midnight + days * DAY + self.leaving_times[period]
            yield times if step else np.append(ready, times[times > ready])
