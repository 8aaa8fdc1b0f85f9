"""Chooses the paths between stops, period by period, and drives them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netroute.arcs.periods import (
    build_vertex_costs,
    choose_period_starts,
    period_of,
    search_times,
    slots_between,
    spreads_by_period,
)
from netroute.arcs.roads_and_speeds import VehicleRoadsAndSpeeds
from netroute.arcs.stop_graph import build_stop_graph, count_delays
from netroute.arcs.traversal import VertexCosts, drive_path
from netroute.common.arrays import Flags, Floats, Ints, Records, records
from netroute.common.clock import DAY
from netroute.paths.dijkstra import Graph, delays_along, shortest_tree
from netroute.paths.minmax_regret import Budget, RegretPath, RegretSearch, grow_guides
from netroute.paths.warm_dijkstra import SimilarTrees
from netroute.timefunctions import SWITCH_S, TimeFunctions, fold
from netroute.traffic.closures import closures_of
from netroute.traffic.days import own_variance
from netroute.traffic.demand import SLOT_S, SLOTS
from netroute.traffic.speeds import FLOW

# What is kept about an arc's path in each period.
ATTRIBUTE_FIELDS = [
    ("distance", np.float32),  # Metres.
    # The travel time's standard deviation that the whole city shares, as a mean over the period.
    ("citywide_sd", np.float32),
    ("local_sd", np.float32),  # The same for the rest, which is independent between legs.
    ("proof", np.uint8),  # How far branch and bound came with the path.
]
UNEXAMINED, EXAMINED, PROVEN = range(3)
BUDGET = Budget(nodes=32, steps=4000)  # For the branch and bound of one arc in one period.

_SAMPLE_S = 180.0  # The step at which the leaving time is sampled.
_PROGRESS_S = 30.0  # The step at which the progress along a leg is recorded.
_RELATIVE_TOLERANCE = 0.0025  # A simplified function may miss a sample by the larger of these two.
_ABSOLUTE_TOLERANCE_S = 1.0

# Up to this many stops, all arcs get branch and bound, and any timed closure may start a period.
_SMALL_JOB = 80


class SourceArcs(NamedTuple):
    """The arcs from one stop to several targets."""

    functions: TimeFunctions  # By target.
    attributes: Records  # By target and period.


class Traversal(NamedTuple):
    """The times of a path as driven."""

    departure: float  # Later than asked if the vehicle arrives sooner that way.
    arrival: float
    period: int  # The period whose path is driven.


class Router(ABC):
    """A finder and driver of the paths between stops, for one kind of vehicle.

    The same stops, roads and speeds always give the same paths, so arcs need not store any.
    `source` and `target` are numbers of stops, and a path is an array of the stop graph's vertices.
    """

    is_robust = False

    def __init__(
        self, roads_and_speeds: VehicleRoadsAndSpeeds, snaps: Records, depots: Flags
    ) -> None:
        self.roads, self._snaps, self.is_depot = roads_and_speeds.vehicle_roads.roads, snaps, depots
        self._turns, self.variation = roads_and_speeds.turns, roads_and_speeds.variation
        graph = build_stop_graph(self.roads, snaps, self._turns, roads_and_speeds.delays)
        self._stop_graph = graph
        self._count, self._sinks = len(snaps), len(snaps) + np.arange(len(snaps))
        self._closures = closures_of(
            roads_and_speeds.vehicle_roads, roads_and_speeds.zones, graph.pieces
        )
        self._has_closures = len(self._closures.timetables) > 1
        self.period_starts = choose_period_starts(
            roads_and_speeds, graph, self._closures, snaps, self._is_small
        )
        self._bounds = np.append(self.period_starts, DAY)
        self._periods = range(len(self.period_starts))
        self._costs = build_vertex_costs(graph, roads_and_speeds.speeds, self._closures)
        self._low = self._search_times(roads_and_speeds.speeds.low)
        self._high = self._search_times(roads_and_speeds.speeds.high)
        self.speeds = roads_and_speeds.speeds
        self._spreads, self.shape = spreads_by_period(roads_and_speeds.speeds, self._bounds)
        self._paths: dict[tuple[int, int, int], RegretPath] = {}

    @abstractmethod
    def _sample_arrivals(
        self, source: int, targets: Ints, attributes: Records
    ) -> tuple[Floats, Floats]:
        """Return leaving times and the arrivals as [target, time], and fill in `attributes`."""

    @abstractmethod
    def _drive_period(
        self, source: int, targets: Ints, period: int, times: Floats, attributes: Records
    ) -> Floats:
        """Return the arrivals as [target, time] for times in one period. Fills `attributes` too."""

    @abstractmethod
    def _find_path(self, source: int, target: int, period: int) -> RegretPath:
        """Search for the period's path between two stops."""

    @abstractmethod
    def _usable_periods(self, period: int) -> list[int]:
        """Return the periods whose paths a vehicle may take if it leaves in this period."""

    def _search_times(self, pace: Floats) -> list[Floats]:
        return search_times(self._costs, pace, self._closures, self._bounds)

    @property
    def _is_small(self) -> bool:
        return self._count <= _SMALL_JOB

    def _sample_times(self, period: int) -> Floats:
        """Return the leaving times at which a period is sampled."""
        return np.arange(self._bounds[period], self._bounds[period + 1], _SAMPLE_S)

    def _sample_times_to_end(self, period: int) -> Floats:
        """Return a period's sample times, and the last moment before the next period."""
        return np.append(self._sample_times(period), self._bounds[period + 1] - SWITCH_S)

    def arcs_from(self, source: int) -> SourceArcs:
        """Compute the arcs from one stop to all. Changes no state, so it is thread-safe."""
        return self.arcs_to(source, np.arange(self._count))

    def arcs_to(self, source: int, targets: Ints) -> SourceArcs:
        """Compute the arcs from one stop to the given targets."""
        attributes = records((len(targets), len(self._periods)), ATTRIBUTE_FIELDS)
        times, arrivals = self._sample_arrivals(source, targets, attributes)
        functions = fold(times, arrivals - times, _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE_S)
        return SourceArcs(functions, attributes)

    def arcs_at(self, source: int, ready: float) -> tuple[Floats, Records]:
        """Return the seconds from one stop to all at one leaving time, and the paths' attributes.

        Later periods are looked at only for the targets for which waiting might pay.
        """
        attributes, pending = records(self._count, ATTRIBUTE_FIELDS), np.arange(self._count)
        (times, period), *later = self._leaving_times(ready)
        soonest = self._drive_period(source, pending, period, times, attributes).min(axis=1)
        pending = pending[attributes.distance < np.inf]
        for times, period in later:
            if not len(pending := pending[soonest[pending] > times[0]]):
                break
            unused = records(len(pending), ATTRIBUTE_FIELDS)
            arrivals = self._drive_period(source, pending, period, times, unused)
            soonest[pending] = np.minimum(soonest[pending], arrivals.min(axis=1))
        return soonest - ready, attributes

    def guide(self) -> tuple[Graph, VertexCosts, Floats]:
        """Return the graph, its costs, and times that find a pair's usual path, for estimates.

        A road that is open in any period counts as always open.
        """
        speeds, period = self.speeds, period_of(DAY / 2, self.period_starts)
        paces = (speeds.low + speeds.high) / 2 if self.is_robust else speeds.mean
        midday = paces[:, slots_between(*self._bounds[period : period + 2].astype(int))].mean(
            axis=1
        )
        times = np.min(self._search_times(np.tile(midday[:, None], SLOTS)), axis=0)
        always_open = self._costs._replace(closure=np.full_like(self._costs.closure, -1))
        return self._stop_graph.graph, always_open, times

    def _regret_inputs(self, period: int) -> tuple[Graph, Floats, Floats]:
        """Return the graph, and the low and the high ends of its vertices' times."""
        return self._stop_graph.graph, self._low[period], self._high[period]

    def _similar_trees(self, times: list[Floats]) -> SimilarTrees:
        """Prepare to grow all periods' trees. The midday tree is the most like the others."""
        return SimilarTrees(self._stop_graph.graph, times, period_of(DAY / 2, self.period_starts))

    def _record_sums(self, attributes: Records, sums: Records) -> None:
        """Store the paths' distances and deviations, from their sums."""
        attributes.distance, attributes.citywide_sd = sums.distance, sums.citywide_sd
        attributes.local_sd = np.sqrt(sums.local_variance + own_variance(self.variation, sums.time))

    def path(self, source: int, target: int, period: int) -> RegretPath:
        """Return the period's path between two stops that are on the roads. Paths are cached."""
        if (key := (source, target, period)) not in self._paths:
            self._paths[key] = self._find_path(*key)
        return self._paths[key]

    def regret_of(self, source: int, target: int, period: int) -> tuple[float, float]:
        """Return the regret of the period's path, and a lower bound on any path's regret.

        Both are computed here if branch and bound did not examine the path.
        """
        path, regret, bound, _ = self.path(source, target, period)
        if np.isnan(regret):
            times = self._low[period].copy()
            times[path] = self._high[period][path]
            rival = shortest_tree(self._stop_graph.graph, times, source).time[path[-1]]
            regret = max(0.0, float(times[path].sum() + self.delays_of(path).sum() - rival))
            inputs = self._regret_inputs(period)
            search = RegretSearch(*inputs, grow_guides(*inputs, source))
            bound = search.to(int(path[-1]), BUDGET).lower_bound
        return regret, regret if bound > regret - 1e-6 else bound

    def drive(self, source: int, target: int, ready: float) -> Traversal:
        """Drive an arc edge by edge, with the path and departure from `ready` that arrive first."""
        best = Traversal(ready, np.inf, period_of(ready, self.period_starts))
        for times, leaving_period in self._leaving_times(ready):
            if times[0] >= best.arrival:
                break
            for period in self._usable_periods(leaving_period):
                path = self.path(source, target, period).path
                arrivals = drive_path(self._costs_along(path), path, times)
                if path[0] == source and arrivals.min() < best.arrival:
                    best = Traversal(float(times[arrivals.argmin()]), float(arrivals.min()), period)
        return best

    def _costs_along(self, path: Ints) -> VertexCosts:
        """Return the vertex costs for driving a path. A subclass may lift closures on it."""
        return self._costs

    def _leaving_times(self, ready: float) -> Iterator[tuple[Floats, int]]:
        """Yield (leaving times worth trying, period) for each period from `ready` to a day later.

        Without closures, waiting within a period never pays, so only its first time is given.
        """
        midnight, first = ready - ready % DAY, period_of(ready, self.period_starts)
        for step in range(len(self._periods) + 1):
            days, period = divmod(first + step, len(self._periods))
            samples = midnight + days * DAY + self._sample_times(period)
            times = np.append([] if step else [ready], samples[samples > ready])
            yield times if self._has_closures else times[:1], period

    def length_of(self, path: Ints) -> float:
        """Return the length of a path in metres."""
        return float(self._costs.length[path].sum())

    def delays_of(self, path: Ints) -> Floats:
        """Return the seconds lost before each vertex of a path: to turn, set off or pull up."""
        return delays_along(self._costs.links, path)

    def count_delays(self, tails: Ints, heads: Ints) -> Floats:
        """Count how often each of the `Delays` is met on the links between these vertices."""
        links = np.column_stack([tails, heads])
        return count_delays(self._stop_graph.pieces, self._snaps, self._turns, links)

    def deviations_of(self, path: Ints, traversal: Traversal) -> tuple[float, float]:
        """Return a leg's citywide and local standard deviation, with each edge in its slot."""
        lengths, profiles, slots = self._lengths_profiles_slots(path, traversal)
        local_sd = lengths * self.speeds.local_sd[profiles, slots]
        citywide_sd = float(lengths @ self.speeds.citywide_sd[profiles, slots])
        own = own_variance(self.variation, traversal.arrival - traversal.departure)
        return citywide_sd, float(np.sqrt(local_sd @ local_sd + own))

    def progress_of(self, path: Ints, traversal: Traversal) -> Floats:
        """Return rows of (seconds since leaving, metres driven), about every half minute."""
        lengths, profiles, slots = self._lengths_profiles_slots(path, traversal)
        seconds = np.cumsum(self.delays_of(path) + lengths * self.speeds.mean[profiles, slots])
        seconds *= (traversal.arrival - traversal.departure) / (seconds[-1] or 1)
        kept = np.append(np.unique(seconds[:-1] // _PROGRESS_S, return_index=True)[1], -1)
        return np.column_stack([seconds[kept], np.cumsum(self._costs.length[path])[kept]])

    def _lengths_profiles_slots(
        self, path: Ints, traversal: Traversal
    ) -> tuple[Floats, Ints, Ints]:
        """Return each vertex's weighted length, its speed profile, and about its time slot."""
        lengths = self._costs.weighted_length[path]
        times = np.interp(
            np.cumsum(lengths), (0, lengths.sum()), (traversal.departure, traversal.arrival)
        )
        return lengths, self._costs.profile[path], (times // SLOT_S).astype(int) % SLOTS

    def measured_length_of(self, path: Ints) -> float:
        """Return the metres of a path on edges whose speed or flow was measured."""
        return float(
            self._costs.length[path] @ (self.speeds.source[self._costs.profile[path]] >= FLOW)
        )

    def pieces_of(self, path: Ints) -> Records:
        """Return the pieces of road (edge, start, end) along a path."""
        return self.pieces_at(path[1:-1])

    def pieces_at(self, vertices: Ints) -> Records:
        """Return the piece of road behind each vertex. A stop's own vertices have the edge -1."""
        return self._stop_graph.pieces[vertices]

    def geometry_of(self, path: Ints) -> Floats:
        """Return a path's (lon, lat) points: the two snap points, and every OSM node between."""
        stretches: list[tuple[int, float, float]] = []
        for _, edge, start, end, _ in self.pieces_of(path).tolist():
            passes_stop = bool(stretches) and stretches[-1][::2] == (edge, start)
            stretches.append((edge, stretches.pop()[1] if passes_stop else start, end))
        ends = self._snaps[[path[0], path[-1] - self._count]]
        shapes = [self.roads.shape_between(*stretch)[1:] for stretch in stretches]
        first, last = np.column_stack([ends.lon, ends.lat])
        points = np.vstack([first, *shapes, last]).round(7)
        distinct = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
        return distinct if len(distinct) > 1 else points[[0, -1]]
