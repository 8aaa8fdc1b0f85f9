"""Casts and comparisons of single numbers, for kernels."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from netroute.common.jit import inline

# numpy's casts, typed as the Python numbers that kernels treat them as.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)  # As an index, it saves numba's test for < 0.
single = cast(Callable[[Any], float], np.float32)


@inline
def lesser(first: float, second: float) -> float:
    """Return `min` in one instruction, where numba's also minds NaN."""
    return first if first < second else second


@inline
def greater(first: float, second: float) -> float:
    """Return `max` in one instruction."""
    return first if first > second else second
