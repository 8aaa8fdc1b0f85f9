"""Reads the model's travel-time functions, and cuts them down to the hours that matter.

Clipped functions have fewer points to look through, a tighter minimum, and no midnight to wrap.
"""

import math
from functools import reduce

import numpy as np

from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.common.clock import DAY
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model
from netroute.timefunctions import (
    SHAPES,
    TimeFunctions,
    all_arcs,
    arc_index,
    decode_scaled,
    latest_departure,
    least_travel,
    pack,
    travel_time,
)

# In `rows`, an open start or end of a route. Every arc at it is the table's first arc, from a stop
# to itself, and so takes no time.
NOWHERE = -1


@inline
def arc_of(model: Model, route: int, origin: int, target: int) -> tuple[int, float]:
    """Return the number of the route's travel-time function for an arc, and the factor on it."""
    table = model.vehicles[route].arc_table
    arc = arc_index(len(model.locations), origin, target, table)
    if len(model.codes) == 0:
        return int(arc), 1.0
    seconds, shape = decode_scaled(np.int64(model.codes[arc]))
    return int(table * SHAPES + shape), float(seconds)


@inline
def leg_time(model: Model, route: int, origin: int, target: int, depart: float) -> float:
    """Return the travel time between two locations for a departure at `depart`."""
    if model.flags.time_dependent:
        arc, scale = arc_of(model, route, origin, target)
        return scale * travel_time(model.offsets, model.points, arc, depart)
    return float(model.least[origin, target])


@inline
def leave_by(model: Model, route: int, origin: int, target: int, deadline: float) -> float:
    """Return the latest departure from the origin that reaches the target by the deadline."""
    if model.flags.time_dependent:
        arc, scale = arc_of(model, route, origin, target)
        return latest_departure(model.offsets, model.points, arc, scale, deadline)
    return float(deadline - model.least[origin, target])


def arc_ends(rows: Ints) -> tuple[Ints, Ints]:
    """Return two matrices: the origin and the target of the arc for each pair of `rows`."""
    ends = np.array(np.meshgrid(rows, rows, indexing="ij"), np.int64)
    origins, targets = np.where((ends == NOWHERE).any(axis=0), 0, ends)
    return origins, targets


def clip_functions(
    functions: TimeFunctions, rows: Ints, leaving: Floats, repeats_daily: bool
) -> TimeFunctions:
    """Select the functions between `rows`, clipped to the hours in which each origin can be left.

    `leaving` has the first and the last leaving time of each row.
    """
    size, arcs = math.isqrt(len(functions.offsets) - 1), np.empty(len(rows) ** 2, np.int64)
    arcs[all_arcs(len(rows))] = arc_index(size, *arc_ends(rows))
    if len(functions.points) == size * size:
        return TimeFunctions(np.arange(len(arcs) + 1), functions.points[arcs])
    day = float(DAY) if repeats_daily else 0.0
    counts = np.zeros(len(arcs), np.int64)
    _clip_all(functions, arcs, leaving, day, counts, np.empty((0, 2)))
    offsets = offsets_of(counts)
    points = np.empty((offsets[-1], 2))
    _clip_all(functions, arcs, leaving, day, counts, points)
    return TimeFunctions(offsets, points)


@kernel
def _clip_all(
    functions: TimeFunctions, arcs: Ints, leaving: Floats, day: float, counts: Ints, out: Floats
) -> None:
    """Clip each arc's function into `out`, and fill in `counts`. An empty `out` only counts."""
    end = 0
    for origin in range(len(leaving)):
        first, last = leaving[origin, 0], leaving[origin, 1]
        for target in range(len(leaving)):
            index, start = arc_index(len(leaving), origin, target), end
            end = _clip(functions, arcs[index], first, last, day, out, end)
            counts[index] = end - start


@helper
def _clip(
    functions: TimeFunctions,
    arc: int,
    first: float,
    last: float,
    day: float,
    out: Floats,
    count: int,
) -> int:
    """Append an arc's breakpoints from `first` to `last` to `out`, and return the new count.

    The function repeats every `day` seconds, unless `day` is 0.
    """
    offsets, points = functions
    midnight = day * math.floor(first / day) if day else 0.0
    at_first = travel_time(offsets, points, arc, first - midnight)
    count = _append(out, count, first, at_first)
    if offsets[arc + 1] - offsets[arc] == 1 or last <= first:
        return count
    while True:
        for k in range(offsets[arc], offsets[arc + 1]):
            time = midnight + points[k, 0]
            if first < time < last or (time == first and points[k, 1] > at_first):
                count = _append(out, count, time, points[k, 1])
        if not day or midnight + day >= last:
            return _append(out, count, last, travel_time(offsets, points, arc, last - midnight))
        midnight += day


@helper
def _append(out: Floats, count: int, time: float, travel: float) -> int:
    """Write a breakpoint at index `count`, unless `out` is empty. Return the new count."""
    if len(out):
        out[count, 0], out[count, 1] = time, travel
    return count + 1


def add_setup(functions: TimeFunctions, setup: Floats) -> None:
    """Lengthen each arc from i to j by `setup[i, j]`, in place and in every arc table."""
    by_arc, counts = np.empty(setup.size), np.diff(functions.offsets)
    by_arc[all_arcs(len(setup))] = setup
    functions.points[:, 1] += np.repeat(np.resize(by_arc, len(counts)), counts)


def least_matrix(functions: TimeFunctions, size: int, tables: int) -> Floats:
    """Return the least travel time between each two locations, over all hours and arc tables."""
    least, locations = least_travel(functions), np.arange(size)
    by_table = (
        least[arc_index(size, locations[:, None], locations, table)] for table in range(tables)
    )
    return np.asarray(reduce(np.minimum, by_table))


def clip_shapes(shapes: TimeFunctions, first: float, last: float) -> TimeFunctions:
    """Return daily shapes over the hours from `first` to `last`."""
    count, parts = len(shapes.offsets) - 1, []
    for shape in range(count):
        out, counts = (
            np.empty((4 * int(np.diff(shapes.offsets).max()) + 2, 2)),
            np.zeros(1, np.int64),
        )
        _clip_all(shapes, np.array([shape]), np.array([[first, last]]), float(DAY), counts, out)
        parts.append(out[: counts[0]])
    return pack(parts)
