"""Samples the travel times from some places to many, at many leaving times."""

import math
from typing import NamedTuple

import numpy as np
from geopandas import GeoSeries
from numpy.typing import NDArray

from netroute.common.arrays import Flags, Floats, Ints, ranks_within, records, release_free_memory
from netroute.common.clock import DAY, Window
from netroute.common.memo import Memo
from netroute.common.workers import Workers
from netroute.paths.many_to_many import Selection, select_for
from netroute.routing.graph.prices import slots_in
from netroute.routing.queries.robust import BUDGET, FOUND_FIELDS, find_robust_paths
from netroute.routing.queries.workspace import Workspace
from netroute.routing.router import Router
from netroute.routing.sweeps.composition import padded
from netroute.routing.sweeps.shortcut_times import (
    CITYWIDE_SD,
    LOCAL_VARIANCE,
    METRES,
    SECONDS,
    SUMS,
    ShortcutRows,
    ShortcutSource,
    ShortcutTimes,
)
from netroute.routing.sweeps.tree_driving import Samples, drive_forest, drive_found_paths
from netroute.routing.sweeps.trees import grow_forest
from netroute.routing.time_steps import grid_step
from netroute.traffic.speeds import Speeds

UNEXAMINED, EXAMINED, PROVEN = range(3)  # How far branch and bound came with a path.

_NEIGHBOURS = 10  # In a large job, branch and bound examines the paths to this many nearest places.
_PATHS_PER_CALL = 100  # Of branch and bound, so that Python can handle Ctrl-C in between.
_HORIZON_FACTOR = 1.5  # On the longest path at mean paces, for how far the grid must reach.
_MOST_SOURCES, _MOST_SAMPLES = 16, 12_000_000  # In a block. The samples take 5 bytes each.
_LEAST_BLOCKS = 6  # So that a small job keeps all threads busy.


class Sampled(NamedTuple):
    """The paths from some places to others."""

    travel: NDArray[np.float32]  # [source, target, time]: seconds, or inf if all paths are closed.
    chosen: NDArray[np.uint8]  # [source, target, time]: the choice that is driven.
    # [choice, source, target, sum]. The metres are inf if there is no path, and NaN if unused.
    sums: NDArray[np.float32]
    proof: NDArray[np.uint8]  # [choice, source, target]


class _Sweep(NamedTuple):
    """The work for one choice of paths."""

    choice: int
    times: Floats  # Ascending, and so past midnight if the choice's hours are.
    runs: Ints  # As in `Samples`.


class _Grid(NamedTuple):
    shortcuts: ShortcutTimes
    start: NDArray[np.float32]  # As in `Samples`.


class _Driven(NamedTuple):
    """What driving a forest leaves for branch and bound."""

    prices: Floats
    rows: ShortcutRows
    parts: ShortcutSource


class Sampler:
    """Drives the paths between a router's places at these `times` of day. Threads may share it.

    With `depots`, which flags places, robust paths get branch and bound: all in a small job, and
    else those that a plan is likely to use, which are from and to depots and to the nearest places.
    Unless `minds_closures`, paths still avoid closed roads, but never wait for one. With
    `step_s` for the grid, a pair's times do not depend on the other places.
    """

    def __init__(
        self,
        router: Router,
        times: Floats,
        depots: Flags | None = None,
        *,
        minds_closures: bool = True,
        is_interpolated: bool = True,
        step_s: float | None = None,
    ) -> None:
        self.router, self.times, self.sweeps = router, times, _plan_sweeps(router, times)
        self._depots = depots if router.is_robust else None
        self._options, self._step_s = (minds_closures, is_interpolated), step_s
        self._everywhere = np.arange(len(router.places.rows))
        self._memo = Memo(4 * len(router.choices))

    def blocks(self) -> list[Ints]:
        """Split the places into the blocks of sources that `sample` is quickest for.

        Sources that lie near each other read the same shortcuts, so they come one after another.
        """
        snaps = self.router.snaps[np.unique(self.router.place_of, return_index=True)[1]]
        order = np.argsort(np.asarray(GeoSeries.from_xy(snaps.lon, snaps.lat).hilbert_distance()))
        fitting = _MOST_SAMPLES // (len(order) * len(self.times))
        size = max(min(_MOST_SOURCES, fitting, len(order) // _LEAST_BLOCKS), 1)
        return np.split(order, range(size, len(order), size))

    def prepare(self, workers: Workers) -> None:
        """Customize the metrics side by side. A cluster's workers do so when they need one."""
        if workers.client is None:
            list(workers.map(lambda k: self._grid(self.sweeps[k]), len(self.sweeps)))
            release_free_memory()

    def sample(self, sources: Ints, targets: Ints | None = None) -> Sampled:
        """Sample the paths from some places to others, by default to all."""
        targets = self._everywhere if targets is None else targets
        pairs, choices = (len(sources), len(targets)), len(self.router.choices)
        sampled = Sampled(
            np.full((*pairs, len(self.times)), np.inf, np.float32),
            np.zeros((*pairs, len(self.times)), np.uint8),
            np.zeros((choices, *pairs, SUMS), np.float32),
            np.zeros((choices, *pairs), np.uint8),
        )
        sampled.sums[..., METRES] = np.nan
        for sweep in self.sweeps:
            grid, sums = self._grid(sweep), sampled.sums[sweep.choice]
            sums[..., METRES] = np.inf
            out = Samples(sweep.choice, grid.start, sweep.runs, *sampled[:2], sums, *self._options)
            with self.router.model.workspaces.borrow() as space:
                driven = self._drive(space, sources, targets, grid.shortcuts, out)
                if self._depots is not None:
                    chosen = self._choose_examined(self._depots, sources, targets, driven.prices)
                    sampled.proof[sweep.choice] = self._examine(
                        space, sources, targets, chosen, driven, out
                    )
        return sampled

    def _drive(
        self, space: Workspace, sources: Ints, targets: Ints, shortcuts: ShortcutTimes, out: Samples
    ) -> _Driven:
        """Drive the cheapest path from each source to each target."""
        model, metric = self.router.model, self.router.choices[out.choice].metric
        query, hierarchy = self.router.query(space, metric), model.graph.hierarchy

        def select() -> Selection:
            rows, sides = query.places.rows[targets], query.places.sides
            counts = (rows.end_side - rows.first_side).astype(np.int64)
            own = np.repeat(rows.first_side, counts) + ranks_within(counts)
            return select_for(query.search, sides.vertex[own])

        selection = self._memo.get((out.choice, targets.tobytes()), select)
        forest = grow_forest(query, selection, sources, targets, space.node_of)
        room = space.shortcuts, space.steps, np.empty(max(shortcuts.size, len(out.start)))
        weights, sides = query.search.customization, query.places.sides
        parts = ShortcutSource(model.streets, model.turns, sides, hierarchy, weights, *room)
        rows, row_of = shortcuts.look_up(forest.nodes["shortcut"], parts)
        states = np.empty((forest.nodes["depth"].max(initial=0) + 1, len(out.start)), np.float32)
        drive_forest(query, sources, forest, row_of, rows, parts, out, states)
        return _Driven(forest.prices, rows, parts)

    def _choose_examined(
        self, depots: Flags, sources: Ints, targets: Ints, prices: Floats
    ) -> Flags:
        """Flag by source and target the paths that get branch and bound."""
        # Of a few targets, only their share are likely to be among a source's nearest places.
        count = min(_NEIGHBOURS * len(targets) // len(self._everywhere), len(targets) - 1)
        spots = self.router.places.rows["spot"]
        prices = np.where(spots[sources, None] == spots[targets], np.inf, prices)
        is_near = prices < np.partition(prices, count, axis=1)[:, [count]]
        is_chosen = is_near | depots[sources, None] | depots[targets] | self.router.is_small
        return np.asarray(is_chosen & (prices < np.inf))

    def _examine(
        self,
        space: Workspace,
        sources: Ints,
        targets: Ints,
        chosen: Flags,
        driven: _Driven,
        out: Samples,
    ) -> NDArray[np.uint8]:
        """Replace the chosen paths by those of branch and bound, and return their proofs."""
        query, state = self.router.robust_query(space, out.choice), np.empty_like(out.start)
        found, proof = records(_PATHS_PER_CALL, FOUND_FIELDS), np.zeros(chosen.shape, np.uint8)
        budget = BUDGET._replace(ends_node=self.router.is_small)
        for number, source in enumerate(sources.tolist()):
            left = np.flatnonzero(chosen[number])
            while len(left):
                some = targets[left[:_PATHS_PER_CALL]]
                count = find_robust_paths(
                    query, source, some, budget, space.vertices, space.steps, found
                )
                own, done, left = np.asarray(found)[:count], left[:count], left[count:]
                drive_found_paths(driven.rows, driven.parts, own, number, done, out, state)
                is_found = own["first_step"] < own["end_step"]
                proof[number, done] = is_found * np.where(
                    own["bound"] >= own["regret"], PROVEN, EXAMINED
                )
        return proof

    def _grid(self, sweep: _Sweep) -> _Grid:
        return self._memo.get(sweep.choice, lambda: self._lay_out_grid(sweep))

    def _lay_out_grid(self, sweep: _Sweep) -> _Grid:
        """Make a grid from the first leaving time to beyond the last arrival."""
        model, metric = self.router.model, self.router.choices[sweep.choice].metric
        spread = _spread_in(model.speeds, metric.hours)
        longest = self._probe_longest(sweep.choice, ShortcutTimes(spread, 0.0, DAY, 2))
        first, last = sweep.times[0], sweep.times[-1] + _HORIZON_FACTOR * longest
        step = self._step_s or grid_step(model.pace_changes, (first, last + 1))
        # Speeds change between two times of the grid, so that interpolating has no bias.
        origin = step * (first // step - 0.5)
        # The clocks end in a copy of the last, which `Samples.is_interpolated` looks ahead to.
        clocks = np.pad(sweep.times, (0, padded(len(sweep.times) + 1) - len(sweep.times)), "edge")
        if self._depots is not None:
            model.intervals(metric.period)
        shortcuts = ShortcutTimes(spread, origin, step, math.ceil((last - origin) / step) + 2)
        return _Grid(shortcuts, np.append(np.zeros(SUMS), (clocks - origin) / step).astype("f4"))

    def _probe_longest(self, choice: int, shortcuts: ShortcutTimes) -> float:
        """Return the seconds of the longest path from the outermost places, at mean paces."""
        snaps = self.router.snaps
        stops = np.flatnonzero(snaps.edge >= 0)
        axes = (snaps.lon[stops], snaps.lat[stops]) if len(stops) else ()
        outermost = [stops[k] for axis in axes for k in (axis.argmin(), axis.argmax())]
        sources = np.unique(self.router.place_of[outermost])
        pairs = len(sources), len(self._everywhere)
        sums, no_times = np.zeros((*pairs, SUMS), np.float32), np.empty((0, 3), np.int64)
        results = np.empty((*pairs, 0), np.float32), np.empty((*pairs, 0), np.uint8), sums
        out = Samples(choice, np.zeros(SUMS, np.float32), no_times, *results, False, False)
        with self.router.model.workspaces.borrow() as space:
            self._drive(space, sources, self._everywhere, shortcuts, out)
        return float(sums[..., SECONDS].max(initial=0))


def _plan_sweeps(router: Router, times: Floats) -> list[_Sweep]:
    """List the choices that are usable at any of the times: first those that avoid the most."""
    sweeps, minutes = [], (times % DAY // 60).astype(int)
    for number, (_, usable, opens) in enumerate(router.choices):
        if len(columns := np.flatnonzero(usable[minutes])):
            own = times[columns] % DAY + DAY * (times[columns] % DAY < opens)
            columns = columns[order := np.argsort(own, kind="stable")]
            firsts = np.flatnonzero(np.diff(columns, prepend=-2) != 1)
            runs = np.column_stack([firsts, columns[firsts], np.diff(firsts, append=len(columns))])
            sweeps.append(_Sweep(number, own[order], runs))
    model, choices = router.model, router.choices
    return sorted(sweeps, key=lambda own: -model.prices(choices[own.choice].metric).avoided.sum())


def _spread_in(speeds: Speeds, hours: Window) -> Floats:
    """Return `ShortcutRows.spread` for some hours."""
    spread, slots = np.ones((len(speeds.mean), SUMS)), slots_in(hours)
    paces = {SECONDS: speeds.mean, CITYWIDE_SD: speeds.citywide_sd, LOCAL_VARIANCE: speeds.local_sd}
    for column, pace in paces.items():
        spread[:, column] = pace[:, slots].mean(axis=1)
    return spread
