"""What trips have shown about a city: factors on the modelled times, by hour and by place.

The factors lie on grids around a latitude and longitude, so they fit any map of the city. Coarse
and fine grids overlap, and an edge's logarithms add up over all of them.
"""

import io
import math
import numbers
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.common.errors import InputError, check_choice
from netroute.common.geo import check_position, plane_scale
from netroute.network.roads import Roads
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.traffic.demand import DAY_TYPES, SLOT_HOURS, by_slot
from netroute.traffic.parameters import check_keys, checked_curves, checked_number

# A timed cell has a value for each of these hours of a weekday, and one for the weekend's daytime.
_PHASE_HOURS = (3, 8.5, 13, 17.5, 21.5)
PHASES = len(_PHASE_HOURS) + 1
_DAYTIME_PHASES = slice(1, 4)
_GROUP_STARTS = [ROAD_CLASSES.index(name) for name in ("primary", "unclassified")]
_KEY_COLUMNS = 4  # East, north, roads and heading.
_UNIT = 0.002  # Logarithms are stored as whole multiples of this.
_MOST_LOG = 3.0
_PATTERN_STEP = 0.04  # Courses over the day are rounded to this, so that edges share profiles.
_KEYS = ("trips", "origin", "hours", "grids")


class Grid(NamedTuple):
    """A way of sorting edges into cells."""

    cell_m: float = 0.0  # 0 puts the whole city into one cell.
    roads: str = "all"  # A cell is split by "class", by "group" of classes, or not at "all".
    headings: bool = False  # Whether a cell is split by the four points of the compass.
    shifted: bool = False  # Whether the borders lie half a step from the usual ones.

    def cells_of(self, roads: Roads, origin: tuple[float, float]) -> Ints:
        """Return a row of (east, north, roads, heading) for each edge."""
        anchor, edges, shift = np.array([origin[::-1]]), roads.edges, self.shifted / 2
        metres = (roads.junction_positions - anchor) * plane_scale(anchor)
        tails, heads = metres[edges.tail], metres[edges.head]
        cells = np.zeros((len(edges), _KEY_COLUMNS), np.int64)
        if self.cell_m:
            cells[:, :2] = np.floor((tails + heads) / 2 / self.cell_m + shift)
        if self.roads != "all":
            groups = np.digitize(edges.road_class, _GROUP_STARTS)
            cells[:, 2] = edges.road_class if self.roads == "class" else groups
        if self.headings:
            quarters = np.arctan2(*(heads - tails).T) / (np.pi / 2)
            cells[:, 3] = np.floor(quarters + 0.5 + shift) % 4
        return cells


def number_cells(cells: Ints) -> tuple[Ints, Ints]:
    """Return the distinct rows of `cells`, and each row's index among them."""
    lowest = cells.min(axis=0, initial=0)
    sizes = cells.max(axis=0, initial=0) - lowest + 1
    fits = math.prod(sizes.tolist()) < 2**62  # One number for each row sorts much sooner.
    codes = np.ravel_multi_index(tuple((cells - lowest).T), sizes) if fits else cells
    _, first, index = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    return cells[first], index.ravel()


def phase_weights(day: str) -> Floats:
    """Return the weight of each of the PHASES in each slot of a type of day."""
    knots = np.eye(len(_PHASE_HOURS), PHASES)
    weights = np.column_stack([np.interp(SLOT_HOURS, _PHASE_HOURS, k, period=24) for k in knots.T])
    if day != "weekday":
        weights[:, -1], weights[:, _DAYTIME_PHASES] = weights[:, _DAYTIME_PHASES].sum(axis=1), 0
    return weights


def learnt_factors(
    roads: Roads, learnt: Mapping[str, Any], day: str
) -> tuple[Floats, Ints, Floats]:
    """Return each edge's factor for the whole day, its row of further ones, and those by slot."""
    logs, weights = np.zeros((len(roads.edges), PHASES)), phase_weights(day)
    for entry in learnt["grids"]:
        grid, stored = Grid(*(entry[name] for name in Grid._fields)), _parse_cells(entry["cells"])
        of_edges = grid.cells_of(roads, learnt["origin"])
        distinct, index = number_cells(np.vstack([stored[:, :_KEY_COLUMNS], of_edges]))
        values = np.zeros((len(distinct), PHASES))
        values[index[: len(stored)]] = _UNIT * stored[:, _KEY_COLUMNS:]
        logs += values[index[len(stored) :]]
    today = weights.any(axis=0)
    logs = logs[:, today].clip(-_MOST_LOG, _MOST_LOG)
    steps = np.round((logs - logs.mean(axis=1, keepdims=True)) / _PATTERN_STEP).astype(np.int64)
    patterns, rows = number_cells(steps)
    by_place = np.exp(_PATTERN_STEP * patterns) @ weights[:, today].T
    factors = np.exp((logs - _PATTERN_STEP * steps).mean(axis=1))
    return factors, rows, by_place * by_slot(learnt["hours"][day])


def grid_entry(grid: Grid, cells: Ints, logs: Floats) -> dict[str, Any]:
    """Return a grid as a traffic file holds it. `logs` has one column, or one for each phase."""
    units = np.round(logs / _UNIT).astype(np.int64)
    rows = np.hstack([cells, units])[units.any(axis=1)].tolist()
    return grid._asdict() | {"cells": "".join(" ".join(map(str, row)) + "\n" for row in rows)}


@lru_cache(maxsize=64)
def _parse_cells(text: str) -> Ints:
    """Parse a grid's lines. Raises ValueError if they are not what `grid_entry` writes."""
    if not text.strip():
        return np.zeros((0, _KEY_COLUMNS + 1), np.int64)
    rows = np.loadtxt(io.StringIO(text), np.int16, ndmin=2).astype(np.int64)
    if rows.shape[1] - _KEY_COLUMNS not in (1, PHASES):
        raise ValueError(f"a line has {rows.shape[1]} numbers")
    return rows


def checked_learnt(learnt: object) -> dict[str, Any]:
    """Check the setting `learnt`, and return it in the form that JSON keeps."""
    if not (given := check_keys(learnt, _KEYS, "learnt")):
        return {}
    if missing := [key for key in _KEYS if key not in given]:
        raise InputError(f"learnt has no {missing[0]}. Run netroute calibrate again.")
    if not isinstance(given["trips"], numbers.Integral) or not isinstance(given["grids"], list):
        raise InputError("learnt: trips must be a whole number, and grids a list.")
    hours = checked_curves(given["hours"], "hours", "learnt: ")
    return {
        "trips": int(given["trips"]),
        "origin": list(check_position("learnt: origin", given["origin"])),
        "hours": {day: hours.get(day, [1.0] * 24) for day in DAY_TYPES},
        "grids": [_checked_grid(entry, k) for k, entry in enumerate(given["grids"], start=1)],
    }


def _checked_grid(entry: object, number: int) -> dict[str, Any]:
    where = f"learnt, grid {number}"
    given = Grid()._asdict() | {"cells": "", **check_keys(entry, (*Grid._fields, "cells"), where)}
    check_choice(f"{where}: roads", given["roads"], ("all", "group", "class"))
    try:
        _parse_cells(str(given["cells"]))
    except ValueError as error:
        raise InputError(f"{where}: its cells are damaged ({error}).") from error
    cell_m = checked_number("cell_m", given["cell_m"], f"{where}: ")
    if 0 < cell_m < 1:
        raise InputError(f"{where}: cell_m must be 0 for the whole city, or at least 1.")
    grid = Grid(cell_m, given["roads"], bool(given["headings"]), bool(given["shifted"]))
    return grid._asdict() | {"cells": str(given["cells"])}
