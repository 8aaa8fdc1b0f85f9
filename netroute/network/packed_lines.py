"""Many lines in two arrays: line k has the points from offsets[k] to offsets[k + 1]."""

import numpy as np
import shapely
from numpy.typing import NDArray

from netroute.common.arrays import Floats, Ints


def unpack_lines(offsets: Ints, points: Floats) -> NDArray[np.object_]:
    """Make a shapely line of each packed one."""
    owners = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    return np.asarray(shapely.linestrings(points, indices=owners))
