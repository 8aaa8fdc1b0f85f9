"""The travel times from some places to others, block by block of origins."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from netroute.arcs.filling.rows import deviation_shape
from netroute.common.arrays import Floats, Ints, Records
from netroute.common.clock import DAY, format_clock
from netroute.common.memo import Memo
from netroute.common.progress import stage
from netroute.common.workers import Workers
from netroute.inputs.places import Places
from netroute.network.snapping import points_of
from netroute.questions.setting import Setting
from netroute.routing.graph.prices import slots_in
from netroute.routing.path_facts import geometry_of
from netroute.routing.sweeps.sampler import Sampler
from netroute.routing.sweeps.shortcut_times import CITYWIDE_SD, LOCAL_VARIANCE, METRES, SUMS
from netroute.routing.time_steps import grid_step
from netroute.traffic.days import own_variance
from netroute.traffic.demand import SLOT_S, SLOTS
from netroute.traffic.ranges import measure_columns

_MOST_SOURCES, _MOST_CELLS = 16, 400_000  # In a block of origins.
_WAITS_PER_SWEEP = 40


class Request(NamedTuple):
    """What a table is asked for."""

    origins: Places
    destinations: Places | None  # None for the origins themselves.
    times: Floats
    nearest: int | None = None
    geometry: bool = False
    paths: str = "robust"

    @property
    def cells(self) -> int:
        """The pairs and times that are computed."""
        return (
            len(self.origins.ids) * len((self.destinations or self.origins).ids) * len(self.times)
        )

    @property
    def rows(self) -> int:
        return min(
            self.cells, len(self.origins.ids) * (self.nearest or self.cells) * len(self.times)
        )


class _Cells(NamedTuple):
    """Arrays by [origin, destination, time]."""

    wait: NDArray[np.floating]  # Before leaving.
    drive: NDArray[np.floating]  # inf if there is no way.
    choice: Ints
    sums: NDArray[np.floating]  # With a last axis as in `Sampled`.


class TravelTable:
    """Computes a table. A vehicle leaves at the stated time, and waits only if no way is open."""

    def __init__(self, setting: Setting, request: Request) -> None:
        self._request, origins = request, request.origins
        self._destinations, count = request.destinations or origins, len(origins.ids)
        lists = [origins, *filter(None, [request.destinations])]
        setting, snaps = setting.snap_from(np.vstack([own.positions for own in lists]), count)
        groups = {"origins": (origins, snaps[:count])}
        if request.destinations:
            groups["destinations"] = (request.destinations, snaps[count:])
        setting.warn_of_off_road("their cells are empty", **groups)
        self.traffic, self._router = setting.model.traffic, setting.router(snaps, request.paths)
        self._first_target, place_of = (
            len(snaps) - len(self._destinations.ids),
            self._router.place_of,
        )
        self._targets, self._column_of = np.unique(
            place_of[self._first_target :], return_inverse=True
        )
        self._times, self._time_of = np.unique(request.times % DAY, return_inverse=True)
        self._labels = pd.Index([format_clock(time, exact=True) for time in request.times])
        self._samplers, self._shape = Memo(DAY // 180), deviation_shape(setting.model.speeds)
        hours = (choice.metric.hours for choice in self._router.choices)
        self._levels = np.array([self._shape[slots_in(own), 0].mean() for own in hours])

    def blocks(self) -> Iterator[pd.DataFrame]:
        """Yield the table's rows in order: by origin, destination and time."""
        request, workers = self._request, Workers()
        count = len(request.origins.ids)
        size = max(min(_MOST_SOURCES, _MOST_CELLS * count // request.cells, -(-count // 3)), 1)
        parts = np.split(np.arange(count), range(size, count, size))
        with stage(f"Timing {request.cells:,} trips in {self.traffic}") as report:
            self._sampler(self._times).prepare(workers)
            ahead = 1 + (os.cpu_count() or 1)
            blocks = workers.map(lambda k: self._block(parts[k]), len(parts), ahead=ahead)
            for done, block in enumerate(blocks, start=1):
                yield block
                report(done / len(parts), "")

    def _sampler(self, times: Floats) -> Sampler:
        def make() -> Sampler:
            step = grid_step(self._router.model.pace_changes, (0, DAY))
            return Sampler(self._router, times, is_interpolated=False, step_s=step)

        return self._samplers.get(times.tobytes(), make)

    def _sample(self, times: Floats, sources: Ints, targets: Ints) -> _Cells:
        sampled = self._sampler(times).sample(sources, targets)
        pairs = np.ogrid[: len(sources), : len(targets), :1][:2]
        choice = np.where(
            sampled.travel < np.inf, sampled.chosen, self._sampler(times).sweeps[0].choice
        )
        flat = np.ravel_multi_index((choice, *pairs), sampled.sums.shape[:3])
        sums = sampled.sums.reshape(-1, SUMS).take(flat, axis=0)
        return _Cells(np.zeros_like(sampled.travel), sampled.travel, choice, sums)

    def _wait_for_roads(self, cells: _Cells, sources: Ints) -> None:
        """Give the pairs whose paths are all closed the first leaving time at which one is open."""
        is_shut = np.isinf(cells.drive) & np.isfinite(cells.sums[..., METRES])
        if not is_shut.any():
            return
        starts = np.concatenate(self._router.leaving_times)
        later = np.split(starts, range(_WAITS_PER_SWEEP, len(starts), _WAITS_PER_SWEEP))
        for day, times in ((day, times) for day in (0, DAY) for times in later):
            is_due = (
                is_shut & (self._times < day + times[-1]) & (day + times[0] <= self._times + DAY)
            )
            if not len(columns := np.flatnonzero(is_due.any(axis=(0, 2)))):
                continue
            found = self._sample(times, sources, self._targets[columns])
            for k in np.flatnonzero(is_due.any(axis=(0, 1))):
                is_open = (found.drive < np.inf) & (day + times > self._times[k])
                row, column = np.nonzero(is_open.any(axis=2) & is_due[:, columns, k])
                cell, first = (row, columns[column], k), is_open[row, column].argmax(axis=1)
                for array, new in zip(cells[1:], found[1:], strict=True):
                    array[cell] = new[row, column, first]
                cells.wait[cell], is_shut[cell] = day + times[first] - self._times[k], False

    def _block(self, origins: Ints) -> pd.DataFrame:
        sources = self._router.place_of[origins]
        cells = self._sample(self._times, sources, self._targets)
        self._wait_for_roads(cells, sources)
        row, destination, time = self._choose_rows(cells.wait + cells.drive)
        flat = np.ravel_multi_index(
            (row, self._column_of[destination], self._time_of[time]), cells.drive.shape
        )
        own = _Cells._make(
            part.reshape(cells.drive.size, *part.shape[3:]).take(flat, axis=0) for part in cells
        )
        is_off = self._router.snaps["edge"][origins[row]] < 0  # Such a place is no way from itself.
        own.drive[is_off] = np.inf
        columns = {
            "from_id": self._request.origins.ids.take(origins[row]),
            "to_id": self._destinations.ids.take(destination),
            "departure": self._labels.take(time),
            **self._measures(own, self._times[self._time_of[time]]),
        }
        if not self._request.geometry:
            return pd.DataFrame(columns)
        lines = self._lines(origins[row], self._first_target + destination, own)
        return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(lines, crs="EPSG:4326"))

    def _choose_rows(self, seconds: Floats) -> tuple[Ints, Ints, Ints]:
        """List the origin, destination and time of each row. The nearest come by time and rank."""
        shape = len(seconds), len(self._column_of), len(self._time_of)
        if self._request.nearest is None:
            row, destination, time = np.indices(shape, np.int32).reshape(3, -1)
            return row, destination, time
        by_time = seconds[:, self._column_of][:, :, self._time_of].swapaxes(1, 2)
        ranked = np.argsort(by_time, axis=2, kind="stable")[..., : self._request.nearest]
        row, time, _ = np.indices(ranked.shape, np.int32).reshape(3, -1)
        return row, ranked.ravel(), time

    def _measures(self, cells: _Cells, times: Floats) -> dict[str, Floats]:
        model, drive, sums = self._router.model, cells.drive.astype(float), cells.sums
        slots = ((times + cells.wait) // SLOT_S).astype(int) % SLOTS
        citywide_sd = sums[:, CITYWIDE_SD] * self._shape[slots, 0] / self._levels[cells.choice]
        own = own_variance(model.variation, np.where(drive < np.inf, drive, 0))
        deviations = citywide_sd, np.sqrt(sums[:, LOCAL_VARIANCE] + own)
        return measure_columns(
            model.speeds.quantiles, drive, deviations, sums[:, METRES].astype(float), cells.wait
        )

    def _lines(self, sources: Ints, targets: Ints, cells: _Cells) -> list[Any]:
        router, lines = self._router, dict[tuple[int, int, int], Any]()
        keys = list(zip(sources.tolist(), targets.tolist(), cells.choice.tolist(), strict=True))
        for key in {key for key, drive in zip(keys, cells.drive, strict=True) if drive < np.inf}:
            steps: Records = router.find_path(*key, False).steps
            ends = points_of(router.snaps[list(key[:2])])
            lines[key] = shapely.LineString(geometry_of(router.model.roads, steps, ends))
        return [
            lines[key] if drive < np.inf else None
            for key, drive in zip(keys, cells.drive, strict=True)
        ]
