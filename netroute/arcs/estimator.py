"""Estimates the arcs of a large job, with a small fraction of a path search for each stop.

A search from a stop ends once it has passed the stop's neighbours. Only a few stops, the anchors,
get whole searches, both from and to them. With a and b the anchors of i and j, a far arc is then

    (i to b) + (a to j) - (a to b)

The same sum gives the time at midday and in both peaks, and those choose the arc's shape of day.
"""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from netroute.arcs.router import Router
from netroute.arcs.traversal import drive_tree
from netroute.common.arrays import Flags, Floats, Ints
from netroute.common.clock import DAY, HOUR
from netroute.paths.dijkstra import Tree, shortest_tree, sum_to_targets
from netroute.timefunctions import SHAPES, Codes, TimeFunctions, encode_scaled, fold
from netroute.traffic.demand import SLOT_S

# What is summed along a path: its time in these hours, and last its length.
_HOURS = ((10, 15), (7.5, 9.5), (16.5, 18.5))
_MIDDAY, _MORNING, _EVENING, _METRES = range(4)
_DELAY_SHARES = np.array([1.0, 1.0, 1.0, 0.0])

_STOPS_PER_ANCHOR = 12
_ANCHORS = (30, 250)  # The fewest and the most, besides the depots.
_NEIGHBOURS_PER_ANCHOR_CELL = 6  # A search covers so many times the stops that share an anchor.
_SAMPLED_ANCHORS, _SAMPLED_TARGETS = 12, 40  # Their paths are driven all day, to fit the shapes.
_SHAPE_TIMES = np.append(0.0, np.arange(SLOT_S / 2, DAY, SLOT_S))
_SHAPE_TOLERANCE = 0.004
_RIDGE = 1e-3  # Keeps the shapes sane where the sample has no such arcs.
_FLOOR_SHARE = 0.5
# A search favours the far arcs whose estimates happen to be short, and those make stops late.
_FAR_FACTOR = 1.05
_STEPS = int(SHAPES**0.5)  # Of each of the two numbers that choose a shape.

# Runs a job for each number below a count, and yields the results in order.
Mapper = Callable[[Callable[[int], Any], int], Iterable[Any]]


class EstimatedRow(NamedTuple):
    """The arcs from one stop."""

    codes: Codes
    metres: Floats


class _AnchorSums(NamedTuple):
    """The sums of the paths between one anchor and every stop."""

    outward: Floats
    inward: Floats
    # For some stops: the sums, and the travel time at each of _SHAPE_TIMES.
    sample: Floats
    travel: Floats


class Estimator:
    """The estimates for one router's stops. `shapes` are the shapes of the day."""

    def __init__(self, router: Router, is_depot: Flags, is_on_road: Flags, run: Mapper) -> None:
        self._graph, self._costs, self._weights = router.guide()
        self._count, costs = len(is_depot), self._costs
        slots = (slice(int(HOUR * a / SLOT_S), int(HOUR * b / SLOT_S)) for a, b in _HOURS)
        times = [
            costs.weighted_length * costs.pace[:, s].mean(axis=1)[costs.profile] for s in slots
        ]
        self._values: Any = np.column_stack([*times, costs.length]).astype(np.float32)
        self._anchors = _choose_anchors(is_depot, is_on_road)
        self._is_anchor = np.isin(np.arange(self._count), self._anchors)
        outward, inward, samples, travels = zip(
            *run(self._search_anchor, len(self._anchors)), strict=True
        )
        self._outward, self._inward = np.array(outward), np.array(inward)
        self._anchor_of = (self._outward + self._inward)[:, :, _MIDDAY].argmin(axis=0)
        self._anchor_of[self._anchors] = np.arange(len(self._anchors))
        self._neighbours = min(
            _NEIGHBOURS_PER_ANCHOR_CELL * self._count // len(self._anchors), self._count - 1
        )
        is_empty = int(not any(map(len, samples)))  # All stops at one point get a flat day.
        sample = np.vstack([*samples, np.ones((is_empty, 4))])
        travel = np.vstack([*travels, np.ones((is_empty, len(_SHAPE_TIMES)))])
        self._range = np.quantile(_peakiness(sample), (0.005, 0.995), axis=0) + np.array(
            [[0], [1e-3]]
        )
        self.shapes = _fit_shapes(sample, travel, self._range)

    def _sum(self, tree: Tree, targets: Ints) -> Floats:
        return sum_to_targets(tree, self._weights, self._values, _DELAY_SHARES, targets)

    def _search_anchor(self, number: int) -> _AnchorSums:
        anchor, stops = int(self._anchors[number]), np.arange(self._count)
        tree = shortest_tree(self._graph, self._weights, anchor)
        outward = self._sum(tree, self._count + stops)
        backwards = self._graph.reverse()
        inward = self._sum(shortest_tree(backwards, self._weights, self._count + anchor), stops)
        # Plans mostly use near arcs, so the sample thins out with the distance.
        order = np.argsort(outward[:, _MIDDAY], kind="stable")
        ranks = np.geomspace(1, self._count - 1, _SAMPLED_TARGETS * (number < _SAMPLED_ANCHORS))
        targets = order[np.unique(ranks.astype(int))]
        targets = targets[(outward[targets, _MIDDAY] > 0) & np.isfinite(outward[targets, _MIDDAY])]
        travel = np.empty((0, len(_SHAPE_TIMES)))
        if len(targets):
            travel = (
                drive_tree(self._costs, tree, self._count + targets, _SHAPE_TIMES) - _SHAPE_TIMES
            )
        return _AnchorSums(outward, inward, outward[targets], travel)

    def arcs_from(self, source: int) -> EstimatedRow:
        """Estimate the arcs from one stop. Changes no state, so it is thread-safe."""
        own, theirs = self._outward[self._anchor_of[source]], self._anchor_of
        with np.errstate(invalid="ignore"):
            far = own + (self._inward[:, source] - own[self._anchors])[theirs]
        far[~np.isfinite(far[:, _MIDDAY])] = np.inf
        limit = float(np.partition(far[:, _MIDDAY], self._neighbours)[self._neighbours])
        tree = shortest_tree(self._graph, self._weights, source, limit=max(limit, 0.0))
        near = self._sum(tree, self._count + np.arange(self._count))
        is_near = np.isfinite(near[:, _MIDDAY])
        if not self._is_anchor[source]:  # An anchor's arcs are known.
            far[~self._is_anchor] *= _FAR_FACTOR
        # What the search has not reached cannot be much nearer than what it has.
        sums = np.where(
            is_near[:, None],
            near,
            np.maximum(far, near[is_near].max(axis=0, initial=0) * _FLOOR_SHARE),
        )
        shape = np.rint(
            (_STEPS - 1) * (_peakiness(sums) - self._range[0]) / np.diff(self._range, axis=0)
        )
        numbers = np.clip(shape, 0, _STEPS - 1).astype(np.int64) @ (_STEPS, 1)
        return EstimatedRow(encode_scaled(sums[:, _MIDDAY], numbers), sums[:, _METRES].copy())


def _choose_anchors(is_depot: Flags, is_on_road: Flags) -> Ints:
    """Draw stops at random, so that anchors are dense where stops are. All depots are anchors."""
    stops = np.random.default_rng(0).permutation(np.flatnonzero(is_on_road & ~is_depot))
    count = int(np.clip(len(stops) // _STOPS_PER_ANCHOR, *_ANCHORS))
    return np.append(stops[:count], np.flatnonzero(is_depot & is_on_road))


def _peakiness(sums: Floats) -> Floats:
    """Return how much slower than at midday the peaks are, and the morning than the evening."""
    with np.errstate(invalid="ignore", divide="ignore"):
        morning, evening = (sums[:, peak] / sums[:, _MIDDAY] for peak in (_MORNING, _EVENING))
    return np.nan_to_num(
        np.column_stack([(morning + evening) / 2 - 1, morning - evening]), posinf=0, neginf=0
    )


def _fit_shapes(sums: Floats, travel: Floats, extent: Floats) -> TimeFunctions:
    """Regress the sampled arcs' days on their peakiness, and evaluate that on a grid of shapes."""
    features, centre = _peakiness(sums), extent.mean(axis=0)
    design = np.column_stack([np.ones(len(sums)), features - centre])
    normal = design.T @ design + _RIDGE * np.diag([0.0, 1.0, 1.0])
    fitted = np.linalg.solve(normal, design.T @ (travel / sums[:, [_MIDDAY]]))
    grid = np.array(list(product(*np.linspace(extent[0], extent[1], _STEPS).T)))
    shapes = np.column_stack([np.ones(SHAPES), grid - centre]) @ fitted
    return fold(_SHAPE_TIMES, np.maximum(shapes, 0.1), _SHAPE_TOLERANCE, 0.0)
