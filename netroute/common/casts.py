"""numpy's casts for use in kernels, typed as the Python numbers that kernels treat them as."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)  # As an index, it saves numba's test for < 0.
single = cast(Callable[[Any], float], np.float32)
