"""Fills the four-byte arcs of a large plan from sweeps over the working hours.

Every arc is sampled on one path for each set of closures. Its day is then replaced by the nearest
of a few shapes. The shapes are the leaves of a tree that splits a sample of days again
and again across their principal axis, so that finding the nearest takes a few dot products.
"""

from collections.abc import Callable
from contextlib import closing
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.arcs.filling.rows import deviation_shape
from netroute.arcs.placement import Placement
from netroute.arcs.tables.folding import fold
from netroute.arcs.tables.scaled_table import ScaledTable
from netroute.common.arrays import Flags, Floats, Ints
from netroute.common.clock import DAY, Window
from netroute.common.jit import inline, kernel
from netroute.common.scalars import unsigned
from netroute.common.workers import Workers
from netroute.routing.periods import merge_periods
from netroute.routing.router import Router
from netroute.routing.sweeps.sampler import Sampler
from netroute.routing.sweeps.shortcut_times import CLOSABLE_S, METRES
from netroute.routing.time_steps import LEAVING_STEP_S
from netroute.timefunctions import SHAPES, Codes, TimeFunctions, encode_scaled

_SAMPLE_S = 2700.0  # The longest step between leaving times.
_RAMP_S = 600.0  # A detour starts and ends over this time, so that the shapes stay FIFO.
_TRAINING_SOURCES, _TRAINING_TARGETS = 64, 200
_SHAPE_TOLERANCE = 0.001
_WAY_OUT_QUANTILE = 0.9  # Of the paths from a closed stop: so many are out before it closes.


class _ShapeTree(NamedTuple):
    """A day goes to a node's second child if it lies beyond the node's plane."""

    normals: NDArray[np.float32]  # [node, leaving time]
    thresholds: NDArray[np.float32]
    children: Ints  # [node, side]: a node, or ~shape.


class _ScaledRow(NamedTuple):
    """The arcs from one place to `_ScaledRows.targets`, and its seconds on closable roads."""

    codes: Codes
    metres: NDArray[np.float32]
    way_out_s: float  # From this place, if it ever closes.
    ways_in_s: Floats  # To each place that ever closes.


class _ScaledRows:
    """Makes the rows. `closes` flags the places that have closed hours."""

    def __init__(self, router: Router, hours: Window, closes: Flags, workers: Workers) -> None:
        times, router = _leaving_times(router, hours), copy(router)
        merged, minutes = merge_periods(router.model, router.choices, hours), times // 60
        router.choices = [choice for choice in merged if choice.usable[minutes.astype(int)].any()]
        self._sampler = Sampler(router, times, minds_closures=False)
        self._sampler.prepare(workers)
        self.blocks = self._sampler.blocks()
        # Targets that lie near each other share branches, which are then still in the CPU's cache.
        self.targets = np.concatenate(self.blocks)
        self._closes, self._target_closes = closes, closes[self.targets]
        sources = np.unique(np.linspace(0, len(closes) - 1, _TRAINING_SOURCES).astype(int))
        blocks = np.array_split(sources, min(len(sources), 4))
        days = np.vstack([own for _, own in workers.map_blocks(self._training_days, blocks)])
        self._tree, centres = _grow_shape_tree(days)
        self.shapes = _daily_shapes(self._sampler.times, centres)

    def _training_days(self, sources: Ints) -> list[NDArray[np.float32]]:
        return list(map(_some_days, self._sampler.sample(sources).travel))

    def __call__(self, sources: Ints) -> list[_ScaledRow]:
        sampled = self._sampler.sample(sources, self.targets)
        sums = sampled.sums.swapaxes(0, 1)
        return list(map(self._row, sources, sampled.travel, sums))

    def _row(
        self, source: int, travel: NDArray[np.float32], sums: NDArray[np.float32]
    ) -> _ScaledRow:
        seconds, shapes = np.empty(len(travel)), np.empty(len(travel), np.uint32)
        _find_shapes(self._tree, travel, seconds, shapes)
        closes, closable_s = self._target_closes, sums[:, :, CLOSABLE_S]
        way_out, ways_in = 0.0, closable_s[:, closes].min(axis=0)
        if self._closes[source] and not closes.all():
            way_out = np.quantile(closable_s[:, ~closes].max(axis=0), _WAY_OUT_QUANTILE)
        metres = sums[:, :, METRES].max(axis=0).astype(np.float32)
        return _ScaledRow(encode_scaled(seconds, shapes), metres, way_out, ways_in)


def scale_table(
    placement: Placement,
    ids: list[str],
    depots: Flags,
    hours: Window,
    workers: Workers,
    report: Callable[[float], None],
) -> ScaledTable:
    """Compute a table for these working hours. `report` takes the share that is done."""
    router, count = placement.router, len(ids)
    assert router is not None
    place_of = router.place_of
    closes = np.bincount(place_of, [name in placement.closed for name in ids]) > 0
    rows = _ScaledRows(router, hours, closes, workers)
    codes, metres = np.empty((count, count), np.uint32), np.empty((count, count), np.float32)
    way_out, way_in = np.zeros((2, len(closes)))
    column_of, closing_places = (
        np.argsort(rows.targets)[place_of],
        rows.targets[closes[rows.targets]],
    )
    with closing(workers.map_blocks(rows, rows.blocks)) as results:
        for done, (place, row) in enumerate(results, start=1):
            own, way_out[place] = place_of == place, row.way_out_s
            codes[own], metres[own] = row.codes[column_of], row.metres[column_of]
            way_in[closing_places] += row.ways_in_s * (not closes[place]) / max((~closes).sum(), 1)
            report(done / len(closes))
    # The arcs never wait, so a stop's closed hours also cover the drive out and the drive in.
    closed = {
        name: [(start - way_out[place], end + way_in[place] + LEAVING_STEP_S) for start, end in own]
        for name, place in zip(ids, place_of, strict=True)
        if (own := placement.closed.get(name))
    }
    speeds = router.model.speeds
    return ScaledTable(
        period_starts=np.zeros(1),
        shape=deviation_shape(speeds),
        quantiles=speeds.quantiles,
        placement=placement,
        shapes=rows.shapes,
        codes=codes,
        metres=metres,
        is_depot=depots,
        citywide_share=float(
            (speeds.use @ speeds.citywide_sd).mean() / (speeds.use @ speeds.mean).mean()
        ),
        variation=router.model.variation,
        closed_for_search=closed,
    )


def _leaving_times(router: Router, hours: Window) -> Floats:
    """Return times of day throughout the hours, and on both sides of each change of closures."""
    first, last = hours[0], min(hours[1], hours[0] + DAY - _RAMP_S)
    times = np.linspace(first, last, int((last - first) / _SAMPLE_S) + 2)
    periods = router.choices[: len(router.period_starts)]
    avoided = np.array([router.model.prices(choice.metric).avoided for choice in periods])
    changes = router.period_starts[(avoided != np.roll(avoided, 1, axis=0)).any(axis=1)]
    changes = changes[(changes - first) % DAY < last - first]
    is_clear = (np.abs((times[:, None] - changes + DAY / 2) % DAY - DAY / 2) > 2 * _RAMP_S).all(1)
    return np.unique(np.concatenate([times[is_clear], changes, changes - _RAMP_S]) % DAY)


def _some_days(travel: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return the days of some arcs from a place, over their means. As in plans, most are near."""
    means = travel.mean(axis=1, keepdims=True)
    driven = np.flatnonzero((means > 0) & (means < np.inf))
    driven = driven[np.argsort(means[driven, 0], kind="stable")]
    ranks = np.geomspace(1, max(len(driven), 1), _TRAINING_TARGETS * bool(len(driven)))
    some = driven[np.unique(ranks.astype(int)) - 1]
    return np.asarray(travel[some] / means[some])


def _grow_shape_tree(days: NDArray[np.float32]) -> tuple[_ShapeTree, Floats]:
    """Split the most varied group of days until there are `SHAPES`. Also returns their means."""
    days = np.vstack([days, np.ones(days.shape[1], np.float32)])
    normals, thresholds = np.zeros((SHAPES, days.shape[1]), "f4"), np.zeros(SHAPES, "f4")
    children = np.full((SHAPES, 2), ~0, np.int32)
    groups, scatter = [days], [_scatter(days)]
    hung_from = [(0, 0)]  # Node 0 only leads to the root.
    while len(groups) < SHAPES and max(scatter) > 1e-9:
        shape, node = int(np.argmax(scatter)), len(groups)
        group, centre = groups[shape], groups[shape].mean(axis=0)
        normals[node] = np.linalg.eigh(np.atleast_2d(np.cov(group.T)))[1][:, -1]
        thresholds[node] = centre @ normals[node]
        is_beyond = group @ normals[node] > thresholds[node]
        if is_beyond.all() or not is_beyond.any():
            scatter[shape] = 0.0
            continue
        children[hung_from[shape]], children[node] = node, (~shape, ~node)
        groups[shape], hung_from[shape] = group[~is_beyond], (node, 0)
        groups.append(group[is_beyond])
        hung_from.append((node, 1))
        scatter[shape] = _scatter(groups[shape])
        scatter.append(_scatter(groups[node]))
    centres = np.array([group.mean(axis=0) for group in groups], float)
    return _ShapeTree(normals, thresholds, children), np.resize(centres, (SHAPES, days.shape[1]))


def _scatter(days: NDArray[np.float32]) -> float:
    return float(len(days) * days.var(axis=0).sum())


def _daily_shapes(times: Floats, centres: Floats) -> TimeFunctions:
    """Make functions of the whole day, which run straight through the unsampled hours."""
    all_times = np.union1d(times, [0.0])
    values = np.array([np.interp(all_times, times, centre, period=DAY) for centre in centres])
    return fold(all_times, values.astype(np.float32), _SHAPE_TOLERANCE, 0.0)


@kernel
def _find_shapes(
    tree: _ShapeTree, travel: NDArray[np.float32], seconds: Floats, shapes: Codes
) -> None:
    """Find each arc's mean time and its shape."""
    for arc, day in enumerate(travel):
        mean = np.float32(0)
        for time in day:
            mean += time
        mean, node = mean / np.float32(len(day)), tree.children[0, 0]
        while node >= 0:
            along = _dot(tree.normals[node], day)
            node = tree.children[node, int(along > mean * tree.thresholds[node])]
        seconds[arc], shapes[arc] = mean, ~node


@inline
def _dot(normal: NDArray[np.float32], day: NDArray[np.float32]) -> float:
    """Sum in four parts, as each addition to one sum would wait for the one before."""
    a = b = c = d = np.float32(0)
    for first in range(0, len(day) - 3, 4):
        k = unsigned(first)
        a, b = a + normal[k] * day[k], b + normal[k + unsigned(1)] * day[k + unsigned(1)]
        c += normal[k + unsigned(2)] * day[k + unsigned(2)]
        d += normal[k + unsigned(3)] * day[k + unsigned(3)]
    for rest in range(len(day) - len(day) % 4, len(day)):
        a += normal[rest] * day[rest]
    return a + b + (c + d)  # type: ignore[return-value]
