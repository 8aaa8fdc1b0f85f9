"""Array types, and helpers for runs of different lengths that are packed into one array."""

import ctypes
import mmap
import platform
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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

Result = TypeVar("Result")

_CELLS_PER_BLOCK = 250_000
_FEW_BLOCKS = 8


def records(shape: int | tuple[int, ...], fields: list[tuple[str, Any]]) -> Records:
    """Return a zeroed record array with these fields."""
    return np.zeros(shape, np.dtype(fields, align=True)).view(np.recarray)


def sparse_room(count: int, kind: Any) -> Any:
    """Return zeros of a type or of record fields, of which only the pages in use take memory.

    numpy would ask for huge pages, and malloc might hand out memory that is in use already.
    """
    dtype = np.dtype(kind, align=True)
    pages = mmap.mmap(-1, max(count * dtype.itemsize, 1), access=mmap.ACCESS_COPY)
    array = np.frombuffer(pages, dtype, count)
    return array.view(np.recarray) if dtype.names else array


def release_free_memory() -> None:
    """Hand back to the system what glibc keeps of large temporary arrays. Others keep little."""
    if platform.system() == "Linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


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


def row_blocks(rows: int, columns: int) -> list[slice]:
    """Split a matrix's rows into blocks that are small enough to compute with."""
    step = max(1, _CELLS_PER_BLOCK // max(columns, 1))
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]


def map_row_blocks(work: Callable[[slice], Result], size: int) -> list[Result]:
    """Return the work's result for each block of a square matrix. A large one gets two threads."""
    blocks = row_blocks(size, size)
    with ThreadPoolExecutor(2 if len(blocks) > _FEW_BLOCKS else 1) as threads:
        return list(threads.map(work, blocks))
