"""Turns a user's travel-time matrices into an arc table."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from netroute.arcs.tables.folding import fold
from netroute.arcs.tables.table import ATTRIBUTES, WholeTable
from netroute.common.arrays import Floats
from netroute.common.clock import DAY, HOUR, format_clock, to_seconds
from netroute.common.errors import InputError, some_of
from netroute.inputs.cells import text_of
from netroute.timefunctions import SWITCH_S, TimeFunctions, constant_functions
from netroute.traffic.days import PROBABILITIES
from netroute.traffic.demand import SLOTS

# A DataFrame labelled with stop ids, or any square array.
Matrix = Any


def read_ids(times: Matrix | Mapping[Any, Matrix], ids: Sequence[object] | None) -> list[str]:
    """Return the given ids, or else the labels of the first matrix, or else "0", "1", "2", ..."""
    first: Matrix = next(iter(times.values()), []) if isinstance(times, Mapping) else times
    if ids is None:
        labels = _labels(first) if isinstance(first, pd.DataFrame) else []
        ids = labels[0] if labels else range(len(first))
    names = [text_of(name) for name in ids]
    if not names or len(set(names)) < len(names):
        raise InputError("The matrices need at least one stop, and an id of its own for each.")
    return names


def _labels(matrix: pd.DataFrame) -> list[list[str]]:
    """Return the labels of a square matrix's rows and columns, skipping an axis without any."""
    axes = [axis for axis in matrix.axes if not axis.equals(pd.RangeIndex(len(axis)))]
    return [list(map(text_of, axis)) for axis in axes] if len(set(matrix.shape)) == 1 else []


def read_square(matrix: Matrix, ids: list[str], what: str) -> Floats:
    """Check a matrix, and return it in the order of the ids with a zero diagonal.

    If only one axis of a DataFrame has labels, they serve for both. `what` names the matrix in
    errors.
    """
    if isinstance(matrix, pd.DataFrame) and (labels := _labels(matrix)):
        matrix = matrix.set_axis(labels[0], axis=0).set_axis(labels[-1], axis=1)
        if missing := [name for name in ids if name not in matrix.index or name not in matrix]:
            raise InputError(f"{what} has no row or no column for {some_of(missing)}.")
        matrix = matrix.loc[ids, ids]
    try:
        values = np.array(matrix, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} is not a table of numbers: {error}") from error
    if values.shape != (len(ids), len(ids)):
        raise InputError(f"{what} has the shape {values.shape}, but there are {len(ids)} stops.")
    np.fill_diagonal(values, 0)
    if len(bad := np.argwhere(~(values >= 0))):
        row, column = bad[0]
        raise InputError(
            f"{what} holds {values[row, column]} from {ids[row]!r} to {ids[column]!r}. "
            "Values must be 0 or more; use inf where there is no way."
        )
    return values


def build_arc_table(
    functions: TimeFunctions,
    ids: list[str],
    distances: Matrix | None,
    deviations: Matrix | Mapping[Any, Matrix] | None,
    correlation: float,
) -> WholeTable:
    """Add distances and deviations to the functions. Those that are not given become NaN.

    The deviations' time bands are the table's periods. `correlation` is the citywide share of each
    variance.
    """
    if not (isinstance(correlation, numbers.Real) and 0 <= correlation <= 1):
        raise InputError(f"correlation must be from 0 to 1, not {correlation!r}.")
    bands = {0.0: np.full((len(ids), len(ids)), np.nan)}
    if isinstance(deviations, Mapping):
        bands = _start_at_midnight(_read_bands(deviations, ids))
    elif deviations is not None:
        bands = {0.0: read_square(deviations, ids, "The matrix of deviations")}
    attributes = np.zeros((len(ids), len(ids), len(bands)), ATTRIBUTES).view(np.recarray)
    attributes.distance = np.nan
    if distances is not None:
        attributes.distance = read_square(distances, ids, "The distance matrix")[:, :, None]
    by_band = np.nan_to_num(np.stack(list(bands.values()), axis=2), nan=np.nan, posinf=0)
    attributes.citywide_sd = by_band * np.sqrt(correlation)
    attributes.local_sd = by_band * np.sqrt(1 - correlation)
    return WholeTable(
        functions=functions,
        attributes=attributes,
        period_starts=np.array(list(bands)),
        shape=np.ones((SLOTS, 2)),
        quantiles=ndtri(PROBABILITIES),
    )


def build_functions(
    times: Matrix | Mapping[Any, Matrix], ids: list[str], factors: Sequence[float] | None
) -> TimeFunctions:
    """Build travel-time functions from one matrix, from time bands, or from hourly factors."""
    if isinstance(times, Mapping):
        if factors is not None:
            raise InputError("Give either one matrix for each time band, or hourly factors.")
        return _fold_bands(_read_bands(times, ids))
    base = read_square(times, ids, "The time matrix")
    if factors is None:
        return constant_functions(base)
    if len(factors) != 24 or not all(0 < factor < np.inf for factor in factors):
        raise InputError("factors must be 24 numbers above 0, one for each hour from midnight.")
    return _fold_bands({float(hour * HOUR): base * factor for hour, factor in enumerate(factors)})


def _read_bands(times: Mapping[Any, Matrix], ids: list[str]) -> dict[float, Floats]:
    """Check the matrix of each time band, and key it by the band's start in seconds."""
    bands: dict[float, Floats] = {}
    for moment, matrix in times.items():
        start = to_seconds(moment) % DAY
        # A start below 24 was probably meant as an hour, not as seconds.
        if 0 < start < 24 or start in bands:
            raise InputError(f"The band {moment!r} needs a start of its own, such as '07:00'.")
        bands[start] = read_square(matrix, ids, f"The matrix for {format_clock(start)}")
    if len({np.isinf(matrix).tobytes() for matrix in bands.values()}) > 1:
        raise InputError("A pair with no way (inf) must have none in every band.")
    return bands


def _start_at_midnight(bands: dict[float, Floats]) -> dict[float, Floats]:
    """Sort the bands. If none starts at midnight, the day's last band continues there."""
    return dict(sorted(({0.0: bands[max(bands)]} | bands).items()))


def _fold_bands(bands: dict[float, Floats]) -> TimeFunctions:
    """Build FIFO functions in which each matrix holds from its band's start to the next band's."""
    bands = _start_at_midnight(bands)
    starts = np.array(list(bands))
    times = np.column_stack([starts, np.append(starts[1:], DAY) - SWITCH_S]).ravel()
    travel = np.column_stack([matrix.ravel() for matrix in bands.values()])
    return fold(times, np.repeat(travel, 2, axis=1), 0.0, 1e-9)
