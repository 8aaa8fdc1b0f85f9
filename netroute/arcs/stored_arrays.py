"""Checks the arrays of an arcs file. Kernels check no bounds, so a bad value could crash them."""

from typing import Any

import numpy as np

from netroute.arcs.tables.compact import CompactFunctions, expand
from netroute.common.clock import DAY
from netroute.common.errors import InputError
from netroute.timefunctions import TimeFunctions

_ARCS_PER_STEP = 20_000
_SLACK_S = 0.1  # For the rounding of stored times.


class StoredArrays:
    """The arrays of an open .npz whose names end in a suffix."""

    def __init__(self, file: Any, suffix: str) -> None:
        self._file, self._suffix = file, suffix

    def __contains__(self, name: str) -> bool:
        return name + self._suffix in self._file

    def fault(self, name: str, words: str) -> InputError:
        return InputError(f"{name}{self._suffix} {words}.")

    def read(
        self,
        name: str,
        dtype: Any,
        shape: tuple[int | None, ...],
        low: Any,
        high: Any,
        *,
        gaps: bool = False,
    ) -> Any:
        """Return an array of this shape and range. None allows any length, and `gaps` NaN."""
        if name not in self:
            raise self.fault(name, "is missing")
        array = np.asarray(self._file[name + self._suffix])
        sizes = zip(shape, array.shape, strict=False)
        if array.ndim != len(shape) or any(size not in (None, found) for size, found in sizes):
            raise self.fault(name, f"has the wrong shape, {array.shape}")
        if array.dtype.kind not in ("biuf" if np.dtype(dtype).kind == "f" else "biu"):
            raise self.fault(name, f"holds the wrong type, {array.dtype}")
        is_fine = (low <= array) & (array <= high)
        if not (is_fine | np.isnan(array) if gaps else is_fine).all():
            raise self.fault(name, f"holds {array[~is_fine][0]}, which is out of range")
        return np.ascontiguousarray(array, dtype)


def read_functions(arrays: StoredArrays, count: int) -> TimeFunctions | CompactFunctions:
    """Read so many travel-time functions."""
    offsets = arrays.read("offsets", np.int64, (count + 1,), 0, 2**40)
    if offsets[0] or (np.diff(offsets) <= 0).any():
        raise arrays.fault("offsets", "are damaged")
    if "high" not in arrays:
        points = arrays.read("points", np.float64, (offsets[-1], 2), -1e-6, np.inf)
        _check_order(arrays, "points", TimeFunctions(offsets, points))
        return TimeFunctions(offsets, points)
    high = arrays.read("high", np.uint32, (offsets[-1],), 0, 2**32 - 1)
    low = arrays.read("low", np.uint16, (offsets[-1],), 0, 2**16 - 1)
    functions = CompactFunctions(offsets, high, low)
    for first in range(0, count, _ARCS_PER_STEP):
        some = expand(functions, np.arange(first, min(first + _ARCS_PER_STEP, count)))
        _check_order(arrays, "high", some)
    return functions


def _check_order(arrays: StoredArrays, name: str, functions: TimeFunctions) -> None:
    """Refuse functions whose times leave the day or go back, or that are not FIFO."""
    times, travel = functions.points.T
    arrivals, is_first = times + travel, np.zeros(len(times), np.bool_)
    is_first[functions.offsets[:-1]] = True
    is_in_order = (times[1:] >= times[:-1]) & (arrivals[1:] >= arrivals[:-1] - _SLACK_S)
    if times.max() > DAY + _SLACK_S or not (is_in_order | is_first[1:]).all():
        raise arrays.fault(name, "holds damaged travel-time functions")
