"""An arc table as DataFrames: its breakpoints, or its figures at some times."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netroute.arcs.tables.table import WholeTable
from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.common.clock import DAY, format_clock
from netroute.timefunctions import TimeFunctions, arc_index
from netroute.traffic.ranges import measure_columns

_ARCS_PER_BLOCK = 20_000


def over_the_day(table: WholeTable, arcs: Ints) -> TimeFunctions:
    """Return the functions of some arcs, each with a first point at 0 and a last at midnight."""
    offsets, points = table.select(arcs)
    firsts, lasts = offsets[:-1], offsets[1:] - 1
    repeats = np.ones(len(points), np.int64)
    repeats[firsts] += points[firsts, 0] > 0
    repeats[lasts] += points[lasts, 0] < DAY
    offsets, points = offsets_of(repeats)[offsets], np.repeat(points, repeats, axis=0)
    points[offsets[:-1], 0], points[offsets[1:] - 1, 0] = 0, DAY
    return TimeFunctions(offsets, points)


def breakpoint_blocks(table: WholeTable, ids: list[str]) -> Iterator[pd.DataFrame]:
    """Yield every arc's breakpoints, by origin and destination."""
    for origins, targets in _pair_blocks(table.size):
        offsets, points = over_the_day(table, arc_index(table.size, origins, targets))
        times = {"departure_s": points[:, 0], "travel_s": points[:, 1]}
        yield pd.DataFrame(_ends(ids, origins, targets, np.diff(offsets)) | times)


def table_blocks(table: WholeTable, ids: list[str], times: Floats) -> Iterator[pd.DataFrame]:
    """Yield the rows of `travel_times`, by origin, destination and time."""
    labels = pd.Index([format_clock(time, exact=True) for time in times])
    for origins, targets in _pair_blocks(table.size):
        rows = {"departure": labels.take(np.tile(np.arange(len(times)), len(origins)))}
        figures = figures_of(table, (origins, targets), times)
        yield pd.DataFrame(_ends(ids, origins, targets, len(times)) | rows | figures)


def figures_of(table: WholeTable, pairs: tuple[Ints, Ints], times: Floats) -> dict[str, Floats]:
    """Return the `measure_columns` of some arcs, by arc and time."""
    arcs = arc_index(table.size, *pairs)
    by_time = [
        (table.travel_times(arcs, at), *table.deviations(at, pairs), table.distances_at(at, pairs))
        for at in times
    ]
    travel, citywide_sd, local_sd, metres = np.transpose(by_time, (1, 2, 0)).reshape(4, -1)
    return measure_columns(table.quantiles, travel, (citywide_sd, local_sd), metres)


def _pair_blocks(size: int) -> Iterator[tuple[Ints, Ints]]:
    for first in range(0, size * size, _ARCS_PER_BLOCK):
        yield np.divmod(np.arange(first, min(first + _ARCS_PER_BLOCK, size * size)), size)


def _ends(ids: list[str], origins: Ints, targets: Ints, rows: Ints | int) -> dict[str, pd.Index]:
    ends = {"from_id": origins, "to_id": targets}
    return {name: pd.Index(ids).take(np.repeat(own, rows)) for name, own in ends.items()}
