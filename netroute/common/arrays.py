"""Array types, and helpers for runs of different lengths that are packed into one array."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
# A record array, or one record of it. Kernels read fields as attributes, which numpy cannot type.
Records = Any
Record = Any
Columns = TypeVar("Columns", bound=tuple[Any, ...])


def records(shape: int | tuple[int, ...], fields: list[tuple[str, Any]]) -> Records:
    """Return a zeroed record array with these fields."""
    return np.zeros(shape, np.dtype(fields, align=True)).view(np.recarray)


def offsets_of(counts: ArrayLike) -> Ints:
    """Return the start of each packed run with these lengths, and then the end of the last."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def ranks_within(counts: Ints) -> Ints:
    """Return each element's index within its run: the counts [2, 3] give [0, 1, 0, 1, 2]."""
    offsets = offsets_of(counts)
    return np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)


def select_rows(columns: Columns, chosen: Ints) -> Columns:
    """Return the chosen rows of a named tuple whose fields all have a row for each item."""
    return type(columns)(*(column[chosen] for column in columns))
