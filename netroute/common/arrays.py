"""Array types, and the packed layout that all layers share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
# A record array, or one record of it. Kernels read fields as attributes, which numpy cannot type.
Records = Any
Record = Any


def records(shape: int | tuple[int, ...], fields: list[tuple[str, Any]]) -> Records:
    """A zeroed record array."""
    return np.zeros(shape, np.dtype(fields, align=True)).view(np.recarray)


def offsets_of(counts: ArrayLike) -> Ints:
    """Where each run starts, and the last one ends, when runs of these lengths are packed."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def ranks_within(counts: Ints) -> Ints:
    """0, 1, 2, ... afresh for each packed run."""
    offsets = offsets_of(counts)
    return np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)
