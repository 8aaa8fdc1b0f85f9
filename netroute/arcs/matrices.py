"""A user's own travel-time matrices, as FIFO functions of the day."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netroute.arcs.folding import SWITCH_S, fold
from netroute.arcs.functions import Functions, constant_functions
from netroute.common.arrays import Floats
from netroute.common.clock import DAY, HOUR, format_clock, to_seconds
from netroute.common.errors import InputError, some_of
from netroute.inputs.cells import text_of

# A DataFrame labelled with stop ids, or any square array.
Matrix = Any


def ids_of(times: Matrix | Mapping[Any, Matrix], ids: Sequence[object] | None) -> list[str]:
    """The given ids, or else the labels of the first matrix, or else 0, 1, 2, ..."""
    first: Matrix = next(iter(times.values()), []) if isinstance(times, Mapping) else times
    if ids is None:
        labels = _labels(first) if isinstance(first, pd.DataFrame) else []
        ids = labels[0] if labels else range(len(first))
    names = [text_of(name) for name in ids]
    if not names or len(set(names)) < len(names):
        raise InputError("The matrices need at least one stop, and an id of its own for each.")
    return names


def _labels(matrix: pd.DataFrame) -> list[list[str]]:
    """Those of the rows and of the columns. If only one has any, they serve for both."""
    axes = [axis for axis in matrix.axes if not axis.equals(pd.RangeIndex(len(axis)))]
    return [list(map(text_of, axis)) for axis in axes] if len(set(matrix.shape)) == 1 else []


def square(matrix: Matrix, ids: list[str], what: str) -> Floats:
    """The matrix in the order of the ids, checked."""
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


def functions_of(
    times: Matrix | Mapping[Any, Matrix], ids: list[str], factors: Sequence[float] | None
) -> Functions:
    if isinstance(times, Mapping):
        if factors is not None:
            raise InputError("Give either one matrix for each time band, or hourly factors.")
        return _banded(_bands(times, ids))
    base = square(times, ids, "The time matrix")
    if factors is None:
        return constant_functions(base)
    if len(factors) != 24 or not all(0 < factor < np.inf for factor in factors):
        raise InputError("factors must be 24 numbers above 0, one for each hour from midnight.")
    return _banded({float(hour * HOUR): base * factor for hour, factor in enumerate(factors)})


def _bands(times: Mapping[Any, Matrix], ids: list[str]) -> dict[float, Floats]:
    bands: dict[float, Floats] = {}
    for moment, matrix in times.items():
        start = to_seconds(moment) % DAY
        if 0 < start < 24 or start in bands:
            raise InputError(f"The band {moment!r} needs a start of its own, such as '07:00'.")
        bands[start] = square(matrix, ids, f"The matrix for {format_clock(start)}")
    if len({np.isinf(matrix).tobytes() for matrix in bands.values()}) > 1:
        raise InputError("A pair with no way (inf) must have none in every band.")
    return bands


def _banded(bands: dict[float, Floats]) -> Functions:
    """Each matrix holds from its start to the next one's, and the last one through midnight."""
    bands = dict(sorted(({0.0: bands[max(bands)]} | bands).items()))
    starts = np.array(list(bands))
    times = np.column_stack([starts, np.append(starts[1:], DAY) - SWITCH_S]).ravel()
    travel = np.column_stack([matrix.ravel() for matrix in bands.values()])
    return fold(times, np.repeat(travel, 2, axis=1), 0.0, 1e-9)
